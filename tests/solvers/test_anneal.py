import numpy as np
import pytest

from peakturn.market.bands import price_table
from peakturn.market.day import one_group
from peakturn.solvers.appliances.anneal import AWAY_SWEEPS, anneal
from peakturn.solvers.appliances.selfish import selfish_starts
from tests.solvers import plain
from tests.solvers.days import generated, tiny, total, with_many_bands, worked_example


def side(day, number):
    return np.flatnonzero(day.appliances.home % 2 == number)


def away(day, movable, seed=0, sweeps=AWAY_SWEEPS):
    hold = selfish_starts(day)[0]
    return hold, anneal(day, hold, movable, sweeps, np.random.default_rng(seed))


def test_giving_way_in_the_worked_example_always_means_slot_12():
    day = worked_example()
    assert {tuple(away(day, side(day, 1), seed)[1]) for seed in range(200)} == {(2, 12)}


@pytest.mark.parametrize("movable", [[1], [0, 2, 4], [0, 1, 2, 3, 4]])
def test_tiny_days_match_brute_force(movable):
    for seed in range(40):
        day = tiny(seed)
        hold, starts = away(day, np.array(movable), seed)
        best = plain.brute_force(plain.from_arrays(day), hold, movable)
        assert total(day, starts) == pytest.approx(total(day, best), abs=1e-9)


@pytest.mark.parametrize("many_bands", [False, True])
def test_a_generated_pair_matches_brute_force_even_with_no_sweeps(many_bands):
    for seed in range(6):
        day = with_many_bands(generated(2, seed), seed) if many_bands else generated(2, seed)
        movable = side(day, 0)[:3]
        hold, starts = away(day, movable, sweeps=0)
        best = plain.brute_force(plain.from_arrays(day), hold, movable.tolist())
        assert total(day, starts) == pytest.approx(total(day, best), abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("homes", "many_bands"), [(6, False), (6, True), (30, False)])
def test_it_agrees_draw_for_draw_with_plain_python(homes, many_bands):
    moves = 0
    for seed in range(3):
        day = generated(homes, seed)
        day = with_many_bands(day, seed) if many_bands else day
        hold, starts = away(day, side(day, 0), seed)
        given = (plain.from_arrays(day), hold.tolist(), side(day, 0).tolist())
        assert starts.tolist() == plain.anneal(*given, AWAY_SWEEPS, np.random.default_rng(seed))
        moves += (starts != hold).sum()
    assert moves


def test_only_the_movable_move_and_each_move_is_needed():
    for seed in range(30):
        day = generated(6, seed) if seed % 2 else tiny(seed, count=20)
        hold, starts = away(day, side(day, 1), seed)
        assert total(day, starts) <= total(day, hold)
        assert all((day.appliances.earliest <= starts) & (starts <= day.appliances.latest))
        for a in np.flatnonzero(starts != hold):
            assert a in side(day, 1)
            undone = np.where(np.arange(len(hold)) == a, hold, starts)
            assert total(day, undone) > total(day, starts)


@pytest.mark.parametrize("rate", [0.0, 7.3, -1e6 / 3])
def test_nothing_moves_when_every_schedule_costs_the_same(rate):
    appliances = generated(6, 0).appliances._replace(inconvenience=np.zeros(30))
    day = one_group(appliances, price_table([[]] * 24, [[rate]] * 24))
    hold, starts = away(day, np.arange(30))
    assert starts.tolist() == hold.tolist()


def test_with_nothing_movable_the_schedule_stands():
    assert away(worked_example(), np.arange(0))[1].tolist() == [2, 2]
