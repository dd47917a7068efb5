from itertools import product

import numpy as np

import peakturn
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
