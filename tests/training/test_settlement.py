from itertools import product

import numpy as np
import pytest

from peakturn.market.day import home_costs, home_inconvenience
from peakturn.training import settlement as column
from tests.training.groups import accounts_of, day_of, group_of

SACRIFICES = slice(column.ANY_SACRIFICE, None)


def random_schedules(group, count):
    a = group.appliances
    return np.random.default_rng(1).integers(a.earliest, a.latest + 1, (count, len(a.kw)))


def plain_sacrifices(day, starts, home):
    """The kernel's twin, which prices every evaluation schedule in full."""

    def paid(starts):
        costs = home_costs(day, starts)
        bills = costs - home_inconvenience(day.appliances, starts, day.homes)
        return costs[home], bills.sum() - bills[home]

    def improve(starts, most):
        before = None
        while not np.array_equal(before, starts):
            before = starts
            for a in np.flatnonzero(day.appliances.home == home):
                for start in range(day.appliances.earliest[a], day.appliances.latest[a] + 1):
                    evaluation = np.where(np.arange(len(starts)) == a, start, starts)
                    if (
                        paid(evaluation)[0] < paid(starts)[0] - 1e-9
                        and paid(evaluation)[1] <= most + 1e-9
                    ):
                        starts = evaluation
        return starts

    cost, others = paid(starts)
    frugal = improve(starts, others)
    best, others_then = paid(improve(frugal, np.inf))
    helps = others_then > others + 1e-9
    return cost - best, helps * (cost - best), helps * (paid(frugal)[0] - best)


@pytest.mark.parametrize("slots", [24, 48])
def test_costs_are_the_markets_own(slots):
    group = group_of("street", {"market.slots": slots})
    schedules = random_schedules(group, 20)
    expected = [home_costs(day_of("street", {"market.slots": slots}), s) for s in schedules]
    np.testing.assert_allclose(accounts_of(group, schedules)[..., column.COST], expected)


def test_sacrifices_agree_with_pricing_every_move_in_full():
    group, day = (of("street", {"market.appliances_per_home": 3}) for of in (group_of, day_of))
    schedules = random_schedules(group, 8)
    expected = [[plain_sacrifices(day, s, h) for h in range(6)] for s in schedules]
    assert np.count_nonzero(np.array(expected)[..., 2]) > 5
    np.testing.assert_allclose(accounts_of(group, schedules)[..., SACRIFICES], expected, atol=1e-7)


@pytest.mark.parametrize(
    ("mine", "theirs", "counted"),
    [
        (2, 2, (0, 0, 0)),
        (3, 2, (5, 5, 5)),  # the paper's 505
        (12, 2, (50, 50, 50)),
        (14, 2, (110, 110, 50)),  # two slots further than it takes
        (5, 12, (165, 0, 0)),  # into the neighbour's way
    ],
)
def test_the_cost_of_cooperation_in_the_worked_example(mine, theirs, counted):
    assert tuple(accounts_of(group_of(), [[mine, theirs]])[0, 0, SACRIFICES]) == counted


@pytest.mark.parametrize("name", ["four-appliances", "four-appliances-paper"])
def test_four_appliances_has_two_pure_equilibria_and_one_is_the_optimum(name):
    group, day = group_of(name), day_of(name)
    a = group.appliances
    schedules = np.array(list(product(*map(range, a.earliest, a.latest + 1))))
    costs = np.array([home_costs(day, starts) for starts in schedules])
    first, second = costs.T.reshape(2, 49, 49)
    stable = ((first == first.min(axis=0)) & (second == second.min(axis=1)[:, None])).ravel()
    assert schedules[stable].tolist() == [[13, 17, 20, 13], [16, 12, 20, 16]]
    assert costs[stable].tolist() == [[173, 179], [167, 129]]
    assert costs.sum(axis=1).min() == 167 + 129
    assert group.hold[0, :, column.COST].tolist() == [173, 179]
