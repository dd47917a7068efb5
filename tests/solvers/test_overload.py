import numpy as np
import pytest

from peakturn.solvers.batteries import overload
from peakturn.solvers.batteries.overload import avoid_overload
from peakturn.solvers.batteries.plans import owners_of
from peakturn.solvers.batteries.quoted import plan_at_prices
from tests.solvers.homes import Program, checked_end, each, powers, random_house, street_of


def timers(seed, batteries, sun=0, homes=5):
    """Homes, with their load by slot when nothing is stored."""
    houses = [
        random_house(10 * seed + n, ("night", "spot")[seed % 2], battery=n < batteries, slots=24)
        for n in range(homes)
    ]
    solar = sun * np.cos(np.arange(48) * np.pi / 12).clip(0) ** 2
    houses = [house._replace(net=house.net - solar) for house in houses]
    outlook, plans = street_of(houses)
    plan_at_prices(outlook, plans, owners_of(plans.stores))
    return outlook, plans, outlook.fixed.base.sum(axis=0)


def lowest_rating(stores, fixed):
    program = Program()
    balance, load = program.require(48, -fixed, -fixed), program.add(48, low=-np.inf)
    program.put(balance, load, -1)
    rating = program.add(1, 1.0)
    for sign in (1, -1):
        rows = program.require(48, -np.inf, 0)
        program.put(rows, load, sign)
        program.put(rows, rating, -1)
    for store in each(stores):
        _, given = program.add_store(store._replace(waiting=0), 1.0, balance)
        # Or it would waste the surplus, by charging and discharging at once.
        wasted = given[fixed[store.start : store.end] < 0]
        program.put(program.require(len(wasted), 0, 0), wasted, 1)
    return program.least()


def least_moved(stores, fixed, wished, rating):
    program = Program()
    balance = program.require(48, -rating - fixed, rating - fixed)
    for store, kw in zip(each(stores), wished, strict=True):
        drawn, given = program.add_store(store._replace(waiting=0), 1.0, balance)
        rows = program.require(len(drawn), kw[store.start : store.end], np.inf)
        for columns, sign in ((drawn, 1), (given, -1), (program.add(len(drawn), 1.0), 1)):
            program.put(rows, columns, sign)
    return program.least()


def relieved(outlook, plans, fixed, rating):
    plans = plans.copy()
    load = fixed + powers(plans, 48).sum(axis=0, keepdims=True)
    avoid_overload(
        outlook, plans, owners_of(plans.stores), load, np.array([rating]), np.random.default_rng(1)
    )
    kw = powers(plans, 48)
    for store, row in zip(each(plans.stores), kw, strict=True):
        checked_end(store, row, 1.0)
    assert load[0] == pytest.approx(fixed + kw.sum(axis=0))
    return kw


@pytest.mark.slow
@pytest.mark.parametrize("batteries", [0, 2, 5])
@pytest.mark.parametrize("room", [1.0001, 1.3])
def test_the_rating_is_kept_wherever_it_can_be_by_moving_the_least(batteries, room):
    for seed in range(8):
        outlook, plans, fixed = timers(seed, batteries)
        rating, wished = room * lowest_rating(plans.stores, fixed), powers(plans, 48)
        kw = relieved(outlook, plans, fixed, rating)
        assert np.abs(fixed + kw.sum(axis=0)).max() <= rating
        least = least_moved(plans.stores, fixed, wished, rating)
        assert (wished - kw).clip(0).sum() == pytest.approx(least, rel=0.01, abs=1e-3)


@pytest.fixture
def programs(monkeypatch):
    """How many homes each linear program plans."""
    sizes, solve = [], overload._solve

    def counted(outlook, each, *rest):
        sizes.append(len(set(each.home)))
        return solve(outlook, each, *rest)

    monkeypatch.setattr(overload, "_solve", counted)
    return sizes


@pytest.mark.parametrize(("seed", "batteries"), [(0, 0), (1, 40)])
def test_a_group_that_is_planned_in_parts_keeps_a_tight_rating(programs, seed, batteries):
    outlook, plans, fixed = timers(seed, batteries, homes=250)
    rating = 1.002 * lowest_rating(plans.stores, fixed)
    assert np.abs(fixed + relieved(outlook, plans, fixed, rating).sum(axis=0)).max() <= rating
    assert max(programs) <= 100


def test_a_rating_far_out_of_reach_has_each_home_in_one_small_program(programs):
    outlook, plans, fixed = timers(0, batteries=0, homes=250)
    lowest = lowest_rating(plans.stores, fixed)
    kw = relieved(outlook, plans, fixed, 0.7 * lowest)
    assert max(programs) <= 100 < sum(programs) <= 250
    assert (fixed + kw.sum(axis=0)).max() < 1.1 * lowest


def test_reverse_flow_is_kept_within_the_rating_too():
    helped = 0
    for seed in range(8):
        outlook, plans, fixed = timers(seed, batteries=5, sun=7)
        rating = 1.001 * lowest_rating(plans.stores, fixed)
        helped += (fixed + powers(plans, 48).sum(axis=0)).min() < -rating
        assert np.abs(fixed + relieved(outlook, plans, fixed, rating).sum(axis=0)).max() <= rating
    assert helped > 3


def test_a_rating_that_cannot_be_kept_is_exceeded_evenly_and_every_car_is_charged():
    for seed in range(4):
        outlook, plans, fixed = timers(seed, batteries=0)
        lowest = lowest_rating(plans.stores, fixed)
        kw = relieved(outlook, plans, fixed, 0.8 * lowest)
        assert (fixed + kw.sum(axis=0)).max() < 1.05 * lowest
