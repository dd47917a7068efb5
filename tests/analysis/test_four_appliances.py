from itertools import product

import numpy as np
import pandas as pd
import pytest

import peakturn
from analysis.paper import equilibrium_selection as selection
from analysis.paper.four_appliances import SEED, candidate, judge
from peakturn.scenario.training import TrainingSettings
from peakturn.training.reward import VARIANTS
from peakturn.training.settlement import COST, HELPFUL_SACRIFICE
from tests.training.groups import accounts_of, group_of

NAME = "four-appliances-turns"


def test_the_scenario_is_the_searchs_candidate_and_the_older_one_fails_its_criterion():
    rng = np.random.default_rng(SEED)
    drawn = [candidate(rng) for _ in range(23_499)][-1]
    np.testing.assert_array_equal(group_of(NAME).appliances, drawn)
    assert judge(drawn)
    assert judge(group_of("four-appliances").appliances) is None


def test_the_simulators_own_costs_bear_the_search_out():
    group = group_of(NAME)
    a, known = group.appliances, judge(group.appliances)
    schedules = np.array(list(product(*map(range, a.earliest, a.latest + 1))))
    days = accounts_of(group, schedules)
    first, second = days[..., COST].T.reshape(2, 49, 49)
    stable = ((first == first.min(axis=0)) & (second == second.min(axis=1)[:, None])).ravel()
    assert days[stable, :, COST].tolist() == [[247, 232], [265, 283]]
    assert (first + second).min() == 247 + 232
    assert group.hold[0, :, COST].tolist() == [265, 283]

    turns = accounts_of(group, known["turns"].starts)
    assert turns[..., COST].mean(axis=0).tolist() == [237, 252.5]
    assert turns[..., HELPFUL_SACRIFICE].diagonal().all()

    reward = VARIANTS["frugal"](TrainingSettings())
    earning = sum((reward(day + days, 2 * group.hold) > 0).sum(axis=0) for day in days)
    assert earning.tolist() == [508, 20_455]
    assert not reward(2 * days[stable], 2 * group.hold).any()


def test_plain_learners_find_the_optimum_and_the_reward_leads_adopters_just_off_it():
    summary = peakturn.train(NAME).summary
    assert round(summary["twin_cost"]) == summary["optimum"] == 479
    assert 480 < summary["cost"] < 490


def test_the_bundled_best_case_is_the_studys_game_and_has_its_two_equilibria():
    game, group = selection.game_of(selection.BUNDLED), group_of("four-appliances-averages")
    np.testing.assert_array_equal(group.appliances, game.appliances)
    a = group.appliances
    schedules = np.array(list(product(*map(range, a.earliest, a.latest + 1))))
    first, second = accounts_of(group, schedules)[..., COST].T.reshape(2, 49, 49)
    stable = ((first == first.min(axis=0)) & (second == second.min(axis=1)[:, None])).ravel()
    total = (first + second).ravel()
    found = dict(zip(map(tuple, schedules[stable].tolist()), total[stable], strict=True))
    assert found == {game.optimum: 321, game.worse: 358}
    assert total.min() == 321


@pytest.mark.slow
def test_in_it_plain_learners_end_at_the_worse_one_and_adopters_at_the_optimum():
    game = selection.game_of(selection.BUNDLED)
    plain, led = (selection.trained(game, selection.LEARNERS[n]) for n in ("plain", "averages"))
    assert min(plain["worse"], led["optimum"]) > 0.95
    assert (round(plain["cost"]), round(led["cost"])) == (358, 321)


def test_games_are_cheaper_or_dearer_against_their_own_plain_learners():
    costs = {"plain": [100, 200, 300], "averages": [90, 201, 330]}
    rows = [
        {"learners": name, "game": game, "worse": 1, "optimum": 0, "cost": cost}
        for name, own in costs.items()
        for game, cost in enumerate(own)
    ]
    row = selection.tabulate(pd.DataFrame(rows)).iloc[1]
    assert (row["games made cheaper"][:3], row["dearer"][:3]) == ("33%", "33%")
