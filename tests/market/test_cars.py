import numpy as np
import pytest

from peakturn.market.drivers import RecordedDrivers, TypicalDrivers, Visits
from peakturn.market.vehicles import Cars, sessions_of


def visits(*rows):
    """Rows of car, arrival, stay, kWh and the charger's kW."""
    car, *columns = np.array(rows, float).T.copy()
    return Visits(car.astype(np.int64), *columns)


def arriving(*dates, slots=48, busy=0):
    """The sessions of one car, on a day from midnight."""
    empty = Visits(np.empty(0, np.int64), *np.empty((4, 0)))
    three = [*(visits(*((0, *row) for row in rows)) for rows in dates), empty, empty][:3]
    car, clock = Cars(np.zeros(1, int), np.full(1, 6.0)), np.arange(3 * slots + 1)
    return sessions_of(car, three, clock, slots, np.full(1, busy, np.int32))


def block(*session):
    return [column[0] for column in arriving([session]).blocks[1:]]


def test_a_session_is_whole_slots_at_the_power_that_delivers_its_energy():
    # 10 kWh need 2.78 half hours at 7.2 kW. The car is there from 6:15 to 12:45.
    assert block(6.25, 6.5, 10, 7.2) == pytest.approx([10 / 1.5, 3, 12, 12, 22, 3])
    assert block(6, 6, 10.8, 7.2)[:2] == pytest.approx([7.2, 3])


def test_a_session_may_wait_into_the_next_day_and_a_short_stay_not_at_all():
    assert block(20, 12, 7.2, 7.2)[4] == 62
    assert block(20, 0.5, 7.2, 7.2)[4] == 40


def test_a_cars_sessions_queue_for_its_charger_and_leave_when_the_next_arrives():
    made = arriving([(18, 4, 21, 7), (19, 20, 35, 7)], [(10, 2, 7, 7)], slots=24)
    assert made.blocks.earliest.tolist() == [18, 21]
    assert made.blocks.latest.tolist() == [18, 24 + 10 - 5]
    assert made.busy.tolist() == [2]
    assert arriving([(1, 9, 7, 7)], slots=24, busy=2).blocks.earliest.tolist() == [2]


def test_a_driver_who_joins_late_charges_as_often_as_while_watched():
    every_day = [(0, 24 * day + 18, 9, 10, 7) for day in range(200)]
    every_other = [(1, 24 * day + 18, 9, 20, 7) for day in range(140, 200, 2)]
    rng = np.random.default_rng(0)
    drivers = RecordedDrivers(visits(*every_day, *every_other), 200, 2, True, rng)
    kwh = np.concatenate([drivers.on(day).kwh for day in range(120)])
    assert [(kwh == 10).sum(), (kwh == 20).sum()] == [120, 60]
    assert [20 in drivers.on(day).kwh for day in (140, 141)] == [True, False]


def test_further_cars_of_a_long_record_keep_its_weekdays():
    mondays = [(0, 24 * day + 18, 9, 10, 7) for day in range(0, 200, 7)]
    drivers = RecordedDrivers(visits(*mondays), 200, 50, False, np.random.default_rng(0))
    assert [len(drivers.on(day).car) for day in range(200)] == ([50] + [0] * 6) * 28 + [50, 0, 0, 0]


def test_typical_drivers_charge_as_often_and_as_much_as_published():
    day = TypicalDrivers(200_000, 7.2, seed=1, replicate=0).on(0)
    assert 7 * len(day.car) / 200_000 == pytest.approx(3, abs=0.03)
    assert day.kwh.sum() / 200_000 == pytest.approx(6.6, abs=0.1)
