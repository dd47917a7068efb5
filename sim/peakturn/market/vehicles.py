"""A market's cars: whose days they live through, and their sessions as appliances or storage."""

import datetime
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn._numba.jit import jit_inline, jit_no_refcount
from peakturn._seeds import stream
from peakturn.market.appliances import Appliances, immovable, joined, no_appliances, selected
from peakturn.market.calendar import Calendar, Horizon
from peakturn.market.daily import FileDates
from peakturn.market.demand import DATES
from peakturn.market.drivers import (
    Drivers,
    Record,
    RecordedDrivers,
    ReplayedDrivers,
    TypicalDrivers,
    Visits,
)
from peakturn.market.storage_units import StorageUnits, cars_to_charge
from peakturn.scenario import Scenario

WAITING_SPREAD = 0.5  # the deviation of the logarithm of drivers' waiting costs
_ROUNDING = 1e-9
_REPEATED = (
    "Sessions are repeated, as a driver's record is shorter than the run or serves several cars. "
    "So the cars' energy is not the files'. With market.replay = true, each is played once."
)


class Sessions(NamedTuple):
    """The sessions that arrive on one day, in order of home and time.

    As a block, each is whole slots at the power that delivers its kWh, and may start from its
    arrival until it would no longer end in time. The windows of one car never overlap.
    """

    blocks: Appliances
    charger_kw: Floats
    busy: Ints  # [car]: for how many of tomorrow's slots it would still charge, if it never waits


NO_SESSIONS = Sessions(no_appliances(), np.empty(0), np.empty(0, np.int32))


class Cars(NamedTuple):
    home: Ints
    waiting_cost: Floats  # for an hour


class _Clock(NamedTuple):
    slot_at: Ints  # the real slot of each slot by the clock, over three dates
    slots: int  # of a date, by the clock
    today: int


def sessions_of(
    cars: Cars, dates: Sequence[Visits], slot_at: Ints, today: int, busy: Ints
) -> Sessions:
    """Those of the visits of three ``dates`` that arrive in the first ``today`` real slots.

    A car has one charger. So a session begins once the one before could have ended, which is when
    it is no longer ``busy``, and it leaves at the latest when the next one arrives.
    """
    clock = _Clock(slot_at, (len(slot_at) - 1) // len(dates), today)
    most = len(dates[0].car) + len(dates[1].car)
    blocks = Appliances._make(np.empty(most, column.dtype) for column in NO_SESSIONS.blocks)
    sessions = Sessions(blocks, np.empty(most), busy.copy())
    next_arrival = np.full(len(busy), slot_at[-1], np.int32)
    for date in (2, 1):
        _find_next_arrivals(dates[date], date, clock, next_arrival)
    count = _make_blocks(cars, dates[0], dates[1], clock, next_arrival, sessions)
    left = np.maximum(sessions.busy - today, 0)
    return Sessions(selected(blocks, slice(count)), sessions.charger_kw[:count], left)


def flexible_sessions(
    sessions: Sessions, slots: int, hours: float
) -> tuple[StorageUnits, Appliances]:
    """Stores for the sessions that can end within so many slots. The rest run at full power."""
    fits = sessions.blocks.earliest + sessions.blocks.duration <= slots
    blocks, long = selected(sessions.blocks, fits), selected(sessions.blocks, ~fits)
    end, kwh = (
        np.minimum(blocks.latest + blocks.duration, slots),
        blocks.kw * blocks.duration * hours,
    )
    charger_kw, full_kw = sessions.charger_kw[fits], sessions.charger_kw[~fits]
    cars = cars_to_charge(blocks.home, blocks.earliest, end, kwh, charger_kw, blocks.inconvenience)
    whole = long.duration - 1
    last_kw = long.kw * long.duration - full_kw * whole
    rest = joined(
        immovable(long.home, full_kw, long.earliest, whole),
        immovable(long.home, last_kw, long.earliest + whole, np.ones_like(whole)),
    )
    return cars, selected(rest, rest.duration > 0)


@jit_no_refcount
def _find_next_arrivals(visits: Visits, date: int, clock: _Clock, next_arrival: Ints) -> None:
    for n, car in enumerate(visits.car):
        arrival = _arrival(visits, n, date, clock)
        if arrival >= clock.today:
            next_arrival[car] = min(next_arrival[car], arrival)


@jit_no_refcount
def _make_blocks(
    cars: Cars, first: Visits, second: Visits, clock: _Clock, next_arrival: Ints, made: Sessions
) -> int:
    """Both dates are in order of car, so they are merged as they are read."""
    i = j = count = 0
    while i < len(first.car) or j < len(second.car):
        if j == len(second.car) or (i < len(first.car) and first.car[i] <= second.car[j]):
            count += _add_block(cars, first, i, 0, clock, next_arrival, made, count)
            i += 1
        else:
            count += _add_block(cars, second, j, 1, clock, next_arrival, made, count)
            j += 1
    return count


@jit_inline
def _add_block(
    cars: Cars,
    visits: Visits,
    n: int,
    date: int,
    clock: _Clock,
    next_arrival: Ints,
    made: Sessions,
    a: int,
) -> bool:
    """Write visit ``n`` as block ``a``, if it arrives today."""
    arrival = _arrival(visits, n, date, clock)
    if not 0 <= arrival < clock.today:
        return False
    blocks, car, hours = made.blocks, visits.car[n], 24 / clock.slots
    if a and blocks.home[a - 1] == cars.home[car]:
        in_time = max(arrival - blocks.duration[a - 1], blocks.earliest[a - 1])
        blocks.latest[a - 1] = min(blocks.latest[a - 1], in_time)
    duration = max(math.ceil(visits.kwh[n] / (visits.charger_kw[n] * hours) - _ROUNDING), 1)
    leaves = date * clock.slots + (visits.arrival[n] + visits.stay[n]) / hours + _ROUNDING
    departure = min(clock.slot_at[int(min(leaves, len(clock.slot_at) - 1))], next_arrival[car])
    start = max(arrival, made.busy[car])
    blocks.home[a], blocks.kw[a] = cars.home[car], visits.kwh[n] / (duration * hours)
    blocks.duration[a], blocks.inconvenience[a] = duration, cars.waiting_cost[car] * hours
    blocks.earliest[a] = blocks.preferred[a] = start
    blocks.latest[a] = max(departure - duration, start)
    made.charger_kw[a], made.busy[car] = visits.charger_kw[n], start + duration
    return True


@jit_inline
def _arrival(visits: Visits, n: int, date: int, clock: _Clock) -> int:
    slot = min(int(visits.arrival[n] * (clock.slots / 24) + _ROUNDING), clock.slots - 1)
    return int(clock.slot_at[date * clock.slots + slot])


class Vehicles:
    """One replicate's cars.

    Every home is dealt a driver, and the share says only whose drivers have a car. So a higher
    share only adds cars. Unless ``is_nested``, only the owners are dealt one and made-up energies
    are not rounded, as in the releases that wrote such checkpoints.
    """

    def __init__(
        self,
        scenario: Scenario,
        replicate: int,
        calendar: Calendar,
        record: Record | None,
        is_nested: bool = True,
    ) -> None:
        market, homes, seed = scenario.market, scenario.population.households, scenario.seed
        rng, count = stream(seed, "cars", replicate), round(market.vehicle_share * homes)
        order, dealt = rng.permutation(homes), homes if is_nested else count
        waiting_cost = market.waiting_cost * rng.lognormal(0, WAITING_SPREAD, dealt)
        self._calendar, self._dates = calendar, FileDates(record.dates) if record else None
        self._drivers: Drivers
        self.notes: tuple[str, ...] = ()
        self._replay_from = record.dates[0] if record and market.replay else None
        if record and market.replay:
            self._drivers, order = ReplayedDrivers(record.visits), order[order < record.drivers]
            dealt = max(homes, record.drivers)
        elif record:
            drivers = RecordedDrivers(record.visits, len(record.dates), dealt, replicate == 0, rng)
            self._drivers = drivers
            if count > record.drivers or (count and scenario.steps >= drivers.shortest_record):
                self.notes = (_REPEATED,)
            if is_nested:  # Each real driver has one car before any has two.
                order = order[np.argsort(drivers.copy[order], kind="stable")]
        else:
            self._drivers = TypicalDrivers(dealt, market.charger_kw, seed, replicate, is_nested)
        home = np.sort(order[:count])
        driver = home if is_nested else np.arange(count)
        self.cars, self._car_of = Cars(home, waiting_cost[driver]), np.full(dealt, -1)
        self._car_of[driver] = np.arange(count)
        self.longest_charge_days = math.ceil(self._drivers.longest_charge / 24)
        self._visits: dict[int, Visits] = {}

    def on(self, horizon: Horizon, busy: Ints) -> Sessions:
        days = range(horizon.step, horizon.step + DATES)
        self._visits = {day: self._visits.get(day) or self._visits_on(day) for day in days}
        dates = list(self._visits.values())
        return sessions_of(self.cars, dates, horizon.slot_at, horizon.today, busy)

    def _visits_on(self, day: int) -> Visits:
        if self._replay_from:  # Before the first market day and after the last, time goes on.
            within = min(max(day, 0), len(self._calendar.dates) - 1)
            first = datetime.date.fromisoformat(self._replay_from)
            day += (self._calendar.date(within) - first).days - within
        elif self._dates:
            day = int(self._dates.nearest(self._calendar.date(day))[0])
        visits = self._drivers.on(day)
        if len(self.cars.home) == len(self._car_of):
            return visits
        rows = np.flatnonzero((car := self._car_of[visits.car]) >= 0)
        return Visits._make(column[rows] for column in visits._replace(car=car))
