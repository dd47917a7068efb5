from itertools import product

import numpy as np
import pytest

import peakturn as pt
from peakturn.games import build_game
from peakturn.games.dslm import is_dilemma, overall, prospect
from peakturn.games.group_episode import empty_history, play_groups, play_switch
from peakturn.market.day import home_costs
from peakturn.population.state import COOPERATION, COST, LOSS, PEAK_KW, SAVING
from tests.games.plain import Group, plan_and_play


def game(name, **changes):
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return build_game(pt.load_scenario(name, changes | {"population.initial": "equal"}))


def test_the_worked_example_costs_1000_then_505_then_800():
    day = game("worked-example").planner.market.day(0, 0)
    assert home_costs(day, np.array([2, 2])).sum() == 1000
    assert home_costs(day, np.array([3, 2]))[0] == 505
    assert home_costs(day, np.array([2, 12])).tolist() == [250, 550]


def test_the_worked_example_is_a_dilemma_with_the_papers_four_cells():
    costs = game("worked-example").side_costs(0)
    assert costs[0] == pytest.approx(np.array([[[500, 250], [550, 800]]] * 2))
    assert is_dilemma(costs).tolist() == [True]


@pytest.mark.parametrize("inconvenience", [20, 60])
def test_there_is_no_dilemma_when_moving_pays_for_itself_or_never_pays(inconvenience):
    home = dict(pt.load_scenario("worked-example").market.homes[0][0], inconvenience=inconvenience)
    pair = game("worked-example", market__homes=[[home], [home]], game__hold="preferred")
    assert is_dilemma(pair.side_costs(0)).tolist() == [False]


def test_the_worked_example_is_250_plus_250_times_pst_away():
    full = game("worked-example", game__strategies="all").outcome_table(0)
    simple = game({}, game__strategies="all", game__p=0.2).outcome_table(0)
    assert full[..., COST] == pytest.approx(250 + 250 * simple[..., COST])
    assert full[..., LOSS] == pytest.approx(simple[..., LOSS] - 1)
    assert (full[..., COOPERATION] == simple[..., COOPERATION]).all()


@pytest.mark.parametrize(("slots", "size"), [(24, 6), (48, 4), (24, 2)])
def test_group_episodes_equal_the_plain_version_played_day_after_day(slots, size):
    shape = {"game__group_size": size, "market__slots": slots, "population__households": 120}
    street = game("street", game__strategies="all", **shape)
    names, plans = pt.load_scenario({"game": {"strategies": "all"}}).game.strategies, street.planner
    rng = np.random.default_rng(0)
    turns = np.tile([1, 5], 60)
    cooperative = 0
    for strategy in (turns, np.where(rng.random(120) < 0.3, rng.integers(8, size=120), turns)):
        outcomes = street.group_outcomes(0, strategy)
        low, high = street.loss_range(0)
        assert low <= outcomes[:, LOSS].min() < outcomes[:, LOSS].max() <= high
        for number, first in enumerate(range(0, 120, size)):
            group = Group.from_plans(plans.plans(0), number)
            members = slice(first, first + size)
            plain = group.episode([names[s] for s in strategy[members]], 0.51)
            assert outcomes[members, COOPERATION:] == pytest.approx(np.array(plain), abs=1e-6)
        cooperative += outcomes[:, COOPERATION].sum()
    assert cooperative > 0


@pytest.mark.slow
def test_planning_gives_the_plain_versions_costs_draw_for_draw():
    scenario = pt.load_scenario("street", {"population.households": 60})
    plain = np.array(plan_and_play(scenario, ["AAA", "PPP"] * 3))
    ours = game("street", population__households=60, game__strategies=["AAA", "PPP"])
    outcomes = ours.group_outcomes(0, np.tile([0, 1], 30))
    cost, saving = outcomes[:, COST], outcomes[:, SAVING]
    assert cost + saving == pytest.approx(plain[:, 1] + plain[:, 2])
    assert cost == pytest.approx(plain[:, 1])


def test_giving_way_never_costs_the_group_more_than_holding():
    costs = game("street").side_costs(0)
    one_side_away = costs[:, :, 1, 0] + costs[:, ::-1, 0, 1]
    saved = costs[:, :, 0, 0].sum(axis=1, keepdims=True) - one_side_away
    assert saved.min() > -1e-9
    assert saved.max() > 1


def test_flat_prices_leave_nothing_to_learn():
    changes = {"market.prices": {"limits": [], "rates": [20]}, "learning.mutation": 0, "steps": 5}
    result = pt.run(pt.load_scenario("street", changes))
    assert "nothing to learn" in " ".join(result.notes)
    assert (result.metrics.filter(like="share").nunique() == 1).all()


def test_expected_payoffs_need_one_repeated_pair():
    with pytest.raises(pt.InputError, match=r"street: learning\.payoffs"):
        game("street", learning__payoffs="expected")


def test_a_price_file_that_changes_is_read_again(tmp_path):
    path = tmp_path / "bands.csv"
    for top, cost in ((10, 500), (10.5, 525)):
        path.write_text(f"limit,rate\n5,5\n,{top}\n")
        assert game("worked-example", market__prices=path).side_costs(0)[0, 0, 0, 0] == cost


@pytest.mark.parametrize(("alone", "found"), [(499, False), (501, True), (749, True), (751, False)])
def test_a_dilemma_lies_between_moving_for_free_and_turns_that_save_nothing(alone, found):
    assert is_dilemma(np.array([[[[500, 250], [alone, 800]]] * 2])).tolist() == [found]


def test_taking_turns_saves_a_fifth_in_the_worked_example():
    day = prospect(game("worked-example"), 0)
    assert day[1:] == pytest.approx((1, 500, 100, 0))
    no_dilemma = day._replace(dilemma_share=0, all_hold_cost=300, possible_saving=0)
    assert overall([day, no_dilemma]) == pytest.approx(
        {
            "dilemma_share": 0.5,
            "all_hold_cost": 400,
            "possible_saving": 50 / 400,
            "unmoved_share": 0,
        }
    )


def test_the_range_of_losses_is_that_of_the_cheapest_and_dearest_prices():
    street = game("street", population__households=12)
    plans = street.planner.plans(0)
    assert plans.inconvenience[..., 0].any()
    losses = []
    for group, scale in enumerate(street.loss_per_cost.reshape(2, 6)):
        plain = Group.from_plans(plans, group)
        bills = [plain.day(moves)[0] for moves in product((0, 1), repeat=6)]
        bother = [plans.inconvenience[group, range(6), m] for m in product((0, 1), repeat=6)]
        costs = np.add(bills, bother)
        losses.append((costs - costs[0]) * scale)
    low, high = street.loss_range(0)
    assert low <= np.min(losses) + 1e-9 < np.max(losses) <= high + 1e-9
    assert game("street", market__prices={"limits": [1e6], "rates": [1, 2]}).loss_range(0) == (0, 0)


def test_too_many_starts_to_plan_are_refused(monkeypatch):
    monkeypatch.setattr("peakturn.games.dslm.MAX_PLANNED_STARTS", 59)
    with pytest.raises(pt.InputError, match="come to 60; the limit is 59"):
        game("street", population__households=12, seed=59)


@pytest.mark.slow
@pytest.mark.parametrize("size", [6, 8, 24])
def test_one_switch_after_another_gives_what_playing_anew_does(size):
    prices = {"limits_per_home": [0.7, 1.2, 1.7, 2.3], "rates": [10, 16, 26, 42, 68]}
    shape = {"game__group_size": size, "population__households": 48, "market__prices": prices}
    day, rng = game("street", game__strategies="all", **shape).on(0), np.random.default_rng(2)
    strategy, history = np.tile(np.int8([1, 5]), 24), empty_history(day, 48 // size)
    outcomes, touched = play_groups(day, strategy, history), set()
    for i in rng.integers(48, size=150):
        old, before = int(strategy[i]), outcomes.copy()
        strategy[i] = rng.integers(8) if rng.random() < 0.5 else (1, 5)[i % 2]
        first, last = play_switch(day, history, strategy, outcomes, i, old)
        costs = np.s_[:, :PEAK_KW]
        assert outcomes[costs] == pytest.approx(play_groups(day, strategy)[costs])
        assert set(np.flatnonzero((outcomes != before).any(axis=1))) <= set(range(first, last))
        touched.add(last - first)
    assert touched == ({size} if size == 6 else {1, size})
