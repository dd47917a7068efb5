"""What a ``@peakturn.price_signal`` is given, and the homes that plan against its prices."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from peakturn._arrays import Arrays, Floats, Ints
from peakturn._errors import InputError
from peakturn._seeds import stream
from peakturn.market.bands import PriceTable, prices_at, published_prices
from peakturn.market.bills import Rates
from peakturn.market.calendar import Horizon
from peakturn.market.day import Day
from peakturn.street.devices import Situation, at_quoted_prices
from peakturn.street.flexible import Schedule
from peakturn.street.schedulers import Calls

# A pattern of scatter for each home would cost more than the rest of a day. So they repeat, at a
# distance of at least so many homes, and there are more of them in a large population.
LEAST_PATTERNS, MOST_PATTERNS, HOMES_A_PATTERN = 256, 4096, 32

# Far above any price, and low enough that a sum over two days still tells the cents apart.
HIGHEST_PRICE = 1e12


@dataclass(eq=False)
class Broadcast:
    """What all of one day's signals can know. Times are by the clock, for today and tomorrow."""

    day: Day
    horizon: Horizon
    rows: Ints  # [home]: the row of tariffs that it has, or would have as an adopter
    load: Floats  # [group, slot]: yesterday's, in kW
    noise: float
    seed: tuple[int, int]  # the scenario's, and the replicate

    @cached_property
    def heard(self) -> Floats:
        if not self.noise:
            return self.load
        return self.load * (1 + self.noise * self._stream("heard").standard_normal(self.load.shape))

    @cached_property
    def bands(self) -> PriceTable:
        return PriceTable._make(self.horizon.by_clock(t.T, 2).T.copy() for t in self.day.prices)

    @cached_property
    def published(self) -> Floats:
        """As ``[row, slot]``."""
        prices = published_prices(self.day.prices) + self.day.rates.imports
        return self.horizon.by_clock(prices, 2)

    @cached_property
    def has_turns(self) -> bool:
        return bool(np.ptp(self.rows))

    @cached_property
    def scatter(self) -> tuple[Floats, Ints]:
        """Errors with mean 0 and variance 1 as ``[pattern, slot]``, and each home's pattern."""
        homes = self.day.homes
        count = min(homes, max(LEAST_PATTERNS, homes // HOMES_A_PATTERN), MOST_PATTERNS)
        shape = count, 2 * self.horizon.clock_slots
        errors = self._stream("scatter").uniform(-np.sqrt(3), np.sqrt(3), shape)
        return errors, np.resize(np.arange(count), homes)

    def homes_of(self, group: int) -> Ints:
        return np.arange(*self.day.groups.first[group : group + 2])

    def prices_of(self, homes: Ints) -> Floats:
        """One row for them all, or with turns one each."""
        return np.array(self.published[self.rows[homes if self.has_turns else 0]])

    def _stream(self, purpose: str) -> np.random.Generator:
        return stream(self.seed[0], purpose, self.seed[1], self.horizon.step % 2**32)


@dataclass(frozen=True, eq=False)
class SignalDay:
    """One group's morning. Slots go by the clock, so every day has as many."""

    prices: Floats
    """The published price of a kWh in each slot of today and tomorrow; with turns, a row a home."""
    heard: Floats
    """The group's kW in each slot of yesterday, off by ``device.noise``."""
    memory: Arrays
    """The group's own numbers and arrays, by name. They are here again tomorrow."""
    rng: np.random.Generator
    homes: Ints
    """The numbers of all the group's households."""
    group: int
    step: int
    _all: Broadcast = field(repr=False)

    @property
    def slots(self) -> int:
        """Of one day."""
        return int(self.heard.shape[-1])

    def prices_at(self, load: Floats) -> Floats:
        """What ``prices`` would really be at this load of the group, for one day or for two."""
        load, bands = np.asarray(load, float), self._all.bands
        if load.shape[-1:] == (self.slots,):
            load = np.concatenate([load, load], axis=-1)
        load = np.broadcast_to(load, (*self.heard.shape[:-1], 2 * self.slots))
        scale = self._all.day.limit_scale[self.group :]
        real = prices_at(bands, scale, np.array(load, ndmin=2)).reshape(load.shape)
        return np.asarray(self.prices + (real - published_prices(bands)))

    def scattered(self, prices: Floats, spread: float) -> Any:
        """A row for each home: ``prices``, with a random error of this standard deviation."""
        errors, pattern = self._all.scatter
        return prices + spread * errors[pattern[self.homes]]


class Scattered(NamedTuple):
    prices: Floats
    spread: float


class EveryGroup(SignalDay):
    """For a built-in signal: ``heard`` has a row for each group, and scatter is left for later."""

    def scattered(self, prices: Floats, spread: float) -> Scattered:
        return Scattered(prices, spread)


def signal_schedule(calls: Calls, situation: Situation, known: Broadcast) -> Schedule:
    """A timer's plans, with a surcharge by group or by home: what the signal adds to the prices."""
    if calls.plugin.is_built_in:
        surcharge, day = _ask_once(calls, situation, known)
    else:
        surcharge, day = _ask_each_group(calls, situation, known), situation.day
    if not situation.horizon.is_regular:
        surcharge = situation.horizon.from_clock(surcharge)
    surcharge += published_prices(day.prices)
    return at_quoted_prices(situation, day, surcharge)


def with_own_rates(day: Day, tariff: Ints, extra: Floats, row: Ints) -> Day:
    """Each home on a new ``row`` of rates: the old row ``tariff``, with ``extra`` on imports."""
    old = day.rates
    rates = Rates(row, old.imports[tariff] + extra, old.exports[tariff], old.standing[tariff])
    return day._replace(rates=rates, demand=day.demand and day.demand.on_rows(tariff))


def _ask_each_group(calls: Calls, situation: Situation, known: Broadcast) -> Floats:
    """Groups without an adopter are asked too, so a first adopter's device has a history."""
    surcharges, step = [], known.horizon.step
    for group, heard in enumerate(known.heard):
        homes, memory = known.homes_of(group), calls.memory(group)
        prices = known.prices_of(homes)
        day = SignalDay(
            prices.copy(), heard.copy(), memory, situation.rng, homes, group, step, known
        )
        shape = len(homes), 2 * day.slots
        surcharges.append(_checked(calls.ask(group, day), shape, calls.where(group)) - prices)
    if max(map(len, surcharges)) > 1:
        by_group = zip(surcharges, known.day.groups.sizes, strict=True)
        surcharges = [np.broadcast_to(each, (size, each.shape[1])) for each, size in by_group]
    return np.concatenate(surcharges)


def _ask_once(calls: Calls, situation: Situation, known: Broadcast) -> tuple[Floats, Day]:
    """A call for each group would take longer than the rest of the day.

    A built-in signal only adds to the prices, so the first home's stand for everyone's.
    """
    prices, homes, step = known.published[known.rows[0]], known.homes_of(0), known.horizon.step
    day = EveryGroup(prices, known.heard, calls.memory(0), situation.rng, homes, 0, step, known)
    answer, spread = calls.ask(0, day)
    return answer - prices, _with_scatter(known, spread)


def _with_scatter(known: Broadcast, spread: float) -> Day:
    """The day with a row of rates for each tariff and pattern of errors."""
    day, (errors, pattern) = known.day, known.scatter
    errors, tariffs = spread * known.horizon.from_clock(errors), len(day.rates.imports)
    if len(errors) == day.homes:
        return with_own_rates(day, day.rates.row, errors, pattern)
    tariff, row = np.repeat(np.arange(tariffs), len(errors)), day.rates.row * len(errors) + pattern
    return with_own_rates(day, tariff, np.tile(errors, (tariffs, 1)), row)


def _checked(answer: object, shape: tuple[int, int], where: str) -> Floats:
    """As one row, or one for each home."""
    try:
        prices = np.asarray(answer, float)
    except (TypeError, ValueError, OverflowError, RuntimeError):
        prices = np.array(np.nan)
    homes, slots = shape
    if prices.shape not in ((slots,), (1, slots), shape):
        got = f"shape {prices.shape}" if prices.ndim else " ".join(repr(answer).split())[:60]
        raise InputError(
            f"{where} returned {got}; return {slots} prices, for today and tomorrow, or a row of "
            f"them for each of the group's {homes} homes"
        )
    if not (is_price := np.abs(prices) <= HIGHEST_PRICE).all():
        raise InputError(
            f"{where} returned a price of {prices[~is_price][0]:g}; return finite prices, "
            f"within ±{HIGHEST_PRICE:g}"
        )
    return np.atleast_2d(prices)
