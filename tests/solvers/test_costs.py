import numpy as np
import pytest

from peakturn.market.bands import price_at, price_table, regional_day
from peakturn.market.day import home_costs
from peakturn.solvers.appliances.selfish import selfish_starts
from tests.solvers import plain
from tests.solvers.days import generated, tiny, with_many_bands, worked_example

DAYS = [tiny(seed, count=8) for seed in range(40)]
DAYS += [generated(6, seed) for seed in range(5)]
DAYS += [with_many_bands(generated(6, seed), seed) for seed in range(5)]


@pytest.mark.parametrize(
    ("starts", "expected"),
    [((2, 2), [500, 500]), ((2, 12), [250, 550]), ((12, 12), [800, 800])],
)
def test_the_worked_example_costs_what_the_paper_says(starts, expected):
    assert home_costs(worked_example(), np.array(starts)).tolist() == expected


def test_a_band_includes_its_limit_even_as_a_rounded_sum():
    table = price_table([[0.3]], [[1, 2]])
    assert 0.1 + 0.2 > 0.3
    assert price_at(table, 0, 0.1 + 0.2) == 1
    assert price_at(table, 0, 0.300001) == 2


def test_a_group_with_the_regions_shape_meets_the_regions_prices():
    demand = np.array([600.0, 1400.0])
    merit_order = price_table([[599, 601], [1399, 1401]], [[10, 50, 300], [20, 70, 900]])
    limits, rates = regional_day("2021-07-01", merit_order, demand, 0.2).table
    group_kw = demand / 100
    table = price_table(limits[:, :-1] * 12 * group_kw.sum(), rates)
    assert [price_at(table, slot, group_kw[slot]) for slot in (0, 1)] == [5, 7]


def test_costs_agree_with_plain_python():
    rng = np.random.default_rng(0)
    for day in DAYS:
        starts = rng.integers(day.appliances.earliest, day.appliances.latest, endpoint=True)
        assert home_costs(day, starts) == pytest.approx(plain.costs(plain.from_arrays(day), starts))


def test_best_replies_agree_with_plain_python():
    for day in DAYS:
        starts, settled = selfish_starts(day)
        assert (starts.tolist(), settled) == plain.selfish(plain.from_arrays(day))


def test_once_settled_no_home_gains_by_moving_one_appliance():
    settled_days = [day for day in DAYS if selfish_starts(day)[1]]
    assert len(settled_days) > len(DAYS) / 2
    for day in settled_days:
        starts = selfish_starts(day)[0]
        present = home_costs(day, starts)
        for a, appliance in enumerate(plain.from_arrays(day).appliances):
            for start in appliance.window:
                moved = np.where(np.arange(len(starts)) == a, start, starts)
                assert home_costs(day, moved)[appliance.home] > present[appliance.home] - 1e-8


def test_neither_home_of_the_worked_example_moves():
    starts, settled = selfish_starts(worked_example())
    assert (starts.tolist(), settled) == ([2, 2], True)
