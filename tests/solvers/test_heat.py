"""A heat pump's store, planned alone and beside a car and a battery, against HiGHS."""

import numpy as np
import pytest

from tests.solvers import homes
from tests.solvers.homes import cost_of, planned, program_of, random_house, ruled, with_pump


def lone_pump(seed, tariff):
    return with_pump(random_house(seed, tariff, car=False, battery=False, slots=24), seed)


@pytest.mark.parametrize("tariff", homes.TARIFFS + homes.AWKWARD_TARIFFS)
def test_a_lone_pump_is_planned_as_highs_plans_it(tariff):
    for seed in range(30 if tariff in homes.TARIFFS else 6):
        house = lone_pump(seed, tariff)
        least = program_of(house)[0].least()
        assert cost_of(house, planned(house)) == pytest.approx(least, abs=1e-3)


def test_with_no_device_a_pump_uses_up_its_store_and_then_draws_its_need():
    house = lone_pump(0, "night")
    (kw,), (store,) = ruled(house), homes.each(house.stores)
    assert homes.checked_end(store, kw, house.hours, house.need) == pytest.approx(0, abs=1e-9)
    last = np.flatnonzero(kw)[-1]
    assert last > 0
    assert kw[:last] == pytest.approx(-house.need[:last])


@pytest.mark.parametrize("tariff", ["night", "spot"])
def test_a_car_a_pump_and_a_battery_in_turn_keep_most_of_the_best_saving(tariff):
    houses = [with_pump(random_house(seed, tariff), seed) for seed in range(20)]
    usual, ours = (np.array([cost_of(h, way(h)) for h in houses]) for way in (ruled, planned))
    least = np.array([program_of(house)[0].least() for house in houses])
    assert (ours >= least - 1e-3).all()
    assert (usual - ours).sum() > 0.9 * (usual - least).sum()
