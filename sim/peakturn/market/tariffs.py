"""What each home pays on top of its group's band: a tariff's rates by the clock, on every day."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn.market.calendar import Calendar, Horizon
from peakturn.market.daily import Daily, EveryDay, EveryWeek, Replay
from peakturn.market.demand import DATES, EVERY_SLOT, Demand, DemandTerms, demand_terms
from peakturn.market.inputs import EXPORTS, PriceFile
from peakturn.scenario import Scenario
from peakturn.scenario.clock import DAY, clock_minutes
from peakturn.scenario.fields import shape_of
from peakturn.scenario.market import MarketSettings
from peakturn.scenario.tariff_assignment import assignment_in_force
from peakturn.scenario.tariffs import DemandSettings, PeriodSettings, TariffSettings, TurnSettings

if TYPE_CHECKING:
    from peakturn.readers.dated import Dated


_NO_TURNS = TurnSettings(groups=1)

_DAYS_A_MONTH = 365.25 / 12
# A run's demand charges may be so much above what its length is worth before a note says so.
_MONTHS_OVER = 1.05


def clock_tariff(prices: Mapping[str, float], market: MarketSettings) -> Floats:
    """Each slot's mean price, when each price holds from its time until the next one's."""
    changes = sorted((market.slot_at(clock_minutes(time)), price) for time, price in prices.items())
    times, rates = np.array([(0, changes[-1][1]), *changes]).T
    slot = np.arange(market.slots)[:, None]
    shares = np.diff(np.clip(np.append(times, market.slots) - slot, 0, 1))
    return np.asarray(shares @ rates)


def turn_groups(tariff: TariffSettings) -> int:
    """Home ``i`` is in group ``i`` modulo this."""
    return (tariff.turns or _NO_TURNS).groups


def is_steady(tariff: TariffSettings) -> bool:
    """Whether ``clock_prices`` are the same on every day."""
    always = all(period.is_daily for period in tariff.periods)
    return always and not (tariff.turns or _NO_TURNS).rotate


def clock_prices(tariff: TariffSettings, on: date, day: int, slots: int) -> tuple[Floats, Floats]:
    """The prices of imports and of exports as ``[group, slot]``, from midnight on one date.

    ``day`` counts the run's dates from 0, for turns that rotate. Price files are left out.
    The arrays are shared, so leave them as they are.
    """
    turns = tariff.turns or _NO_TURNS
    return _prices(tariff, on.weekday(), on.month, day % turns.groups * turns.rotate, slots)


@lru_cache(maxsize=128)
def _prices(
    tariff: TariffSettings, weekday: int, month: int, day: int, slots: int
) -> tuple[Floats, Floats]:
    shape = turn_groups(tariff), slots
    imports, exports = np.full(shape, tariff.rate or 0.0), np.full(shape, tariff.export)
    turns, changeover = tariff.turns or _NO_TURNS, _changeover(tariff.periods)
    for period in tariff.periods:
        if period.holds_on(weekday, month):
            inside = _covered(period, turns, changeover, day, slots)
            if period.rate is not None:
                imports[inside] = period.rate
            if period.export is not None:
                exports[inside] = period.export
    return imports, exports


def _covered(
    period: PeriodSettings, turns: TurnSettings, changeover: int, day: int, slots: int
) -> Flags:
    """A window keeps the turn of the day that it belongs to, so midnight never splits it."""
    if period.minutes == DAY:
        return np.ones((turns.groups, slots), bool)
    middle = (np.arange(slots) + 0.5) * DAY / slots
    opens = changeover + (period.opens - changeover) % DAY
    covered = np.zeros((turns.groups, slots), bool)
    for ago in range(4):  # It may open on the next date, be moved by a day, and last one.
        turn = (np.arange(turns.groups) + (day - ago) * turns.rotate) % turns.groups
        since = middle + ago * DAY - (opens + turn[:, None] * turns.minutes)
        covered |= (since >= 0) & (since < period.minutes)
    return covered


def _changeover(periods: tuple[PeriodSettings, ...]) -> int:
    """When a day's turn begins: with the first period that carries on from no other.

    So a night that is written as two periods, before and after midnight, moves as one.
    """
    timed = [period for period in periods if period.minutes < DAY]
    firsts = [
        period.opens
        for period in timed
        if not any(0 < (period.opens - other.opens) % DAY <= other.minutes for other in timed)
    ]
    return min(firsts or [period.opens for period in timed], default=0)


class _Tariff(NamedTuple):
    """One tariff, with a row for each group of its turns."""

    terms: TariffSettings
    added: list[Daily]  # to the price of imports
    earned: list[Daily]  # added to that of exports
    rows: Ints  # [home]


class DemandIntervals(Daily):
    """The ``width`` of a ``Demand``, as ``[row, slot]``."""

    def __init__(self, calendar: Calendar, charges: Sequence[DemandSettings | None]) -> None:
        super().__init__(calendar)
        self._charges = [charge or DemandSettings(rate=0) for charge in charges]
        self.is_steady = all(charge.is_daily for charge in self._charges)
        self.is_every_slot = self.is_steady and all(
            charge.minutes == DAY and charge.slots_an_interval(calendar.slots) == 1
            for charge in self._charges
        )

    def _values(self, day: int) -> Floats:
        today, clock, slots = self.calendar.date(day), self.calendar.clock(day), self.calendar.slots
        goes_back, rows = np.diff(clock, prepend=-1) <= 0, []
        for charge in self._charges:
            by_clock = clock // charge.slots_an_interval(slots)
            interval = np.cumsum((np.diff(by_clock, prepend=-1) > 0) | goes_back)
            is_inside = ((clock + 0.5) * DAY / slots - charge.opens) % DAY < charge.minutes
            holds = charge.holds_on(today.weekday(), today.month)
            rows.append(np.bincount(interval)[interval] * is_inside * holds)
        return np.array(rows)


class Tariffs(Daily):
    """The prices of imports and of exports, as ``[2, row, slot]``. Row 0 is ``market.tariff``."""

    def __init__(
        self, calendar: Calendar, scenario: Scenario, files: Sequence[PriceFile], homes: int
    ) -> None:
        super().__init__(calendar)
        self.files, self._tariffs = files, list[_Tariff]()
        assignment, by_row = assignment_in_force(scenario), list[TariffSettings]()
        distinct = [
            assigned for n, assigned in enumerate(assignment) if assigned not in assignment[:n]
        ]
        for assigned in distinct:
            terms = assigned.named or TariffSettings()
            rows = len(by_row) + np.arange(homes) % turn_groups(terms)
            key = f"tariffs.{assigned.name}.prices" if assigned.named else f"market.{assigned.key}"
            added = prices_of(key, assigned.given, scenario.market, calendar, files)
            key = f"tariffs.{assigned.name}{EXPORTS}"
            earned = prices_of(key, None, scenario.market, calendar, files)
            self._tariffs.append(_Tariff(terms, added, earned, rows))
            by_row += [terms] * turn_groups(terms)
        self._others, self._adopters, self.twin_rows = (
            self._tariffs[distinct.index(assigned)].rows for assigned in assignment
        )
        self.standing: Floats = np.array([terms.standing for terms in by_row])
        self.demand: DemandTerms | None = demand_terms([terms.demand for terms in by_row])
        self.intervals = DemandIntervals(calendar, [terms.demand for terms in by_row])
        self.is_steady = all(
            is_steady(terms) and all(prices.is_steady for prices in (*added, *earned))
            for terms, added, earned, _ in self._tariffs
        )
        self.notes = tuple(_notes(scenario, calendar))

    @property
    def adopters_row(self) -> int:
        """That of the first group of any turns. These are the prices that figures show."""
        return int(self._adopters[0])

    def rows(self, adopter: Ints) -> Ints:
        """Each home's row in the run. If all are the twin's, this is ``twin_rows`` itself."""
        if self._adopters is self._others or not adopter.any():
            return self._others
        return np.where(adopter, self._adopters, self._others)

    def demand_over(self, horizon: Horizon, peaks: Floats) -> Demand | None:
        """For homes with these ``peaks`` so far, if any tariff has a demand charge."""
        if not self.demand:
            return None
        later = (self.calendar.begins_month(horizon.step + ahead) for ahead in range(1, DATES))
        width = EVERY_SLOT if self.intervals.is_every_slot else self.intervals.over(horizon)
        return Demand(
            terms=self.demand,
            date=horizon.date,
            new_month=np.array([False, *later]),
            peaks=peaks,
            width=width.astype(np.int64),
            days_left=self.calendar.days_left(horizon.step),
        )

    def _values(self, day: int) -> Floats:
        calendar, blocks = self.calendar, []
        for terms, added, earned, _ in self._tariffs:
            by_clock = np.stack(clock_prices(terms, calendar.date(day), day, calendar.slots))
            blocks.append(prices := by_clock[..., calendar.clock(day)])
            prices[0] += sum(each.on(day) for each in added)
            prices[1] += sum(each.on(day) for each in earned)
        return np.concatenate(blocks, axis=1)


def prices_of(
    key: str, given: Any, market: MarketSettings, calendar: Calendar, files: Sequence[PriceFile]
) -> list[Daily]:
    """The prices that add up to what a key gives: files, a table of times, or numbers."""
    if given is None or shape_of(given) == "<text>":
        return [_on_calendar(calendar, file) for file in files if file.key == key]
    daily = clock_tariff(given, market) if isinstance(given, dict) else np.array(given, float)
    by_clock = np.roll(np.broadcast_to(daily, (1, market.slots)), market.first_slot)
    return [EveryDay(calendar, by_clock)]


def _on_calendar(calendar: Calendar, file: PriceFile) -> Daily:
    if file.dates:
        return Replay(calendar, cast("Dated", file.prices))
    return EveryWeek(calendar, file.prices.values)


def interval_notes(scenario: Scenario, meters: "Dated | None") -> tuple[str, ...]:
    """Slots smooth a finer meter's peaks, which a demand charge may be meant to see."""
    slot = DAY / scenario.market.slots
    if not meters or (minutes := meters.seconds / 60) >= slot:
        return ()
    return tuple(
        f"The meters are read every {minutes:.4g} minutes, but the demand charge of {name} is on "
        f"the means of {slot:.4g}-minute slots, whose peaks are lower. Give its interval as "
        f"tariffs.{name}.demand.interval, with market.slots to match."
        for name, tariff in {
            each.name: each.named for each in assignment_in_force(scenario)
        }.items()
        if tariff and tariff.demand and not tariff.demand.interval
    )


def _notes(scenario: Scenario, calendar: Calendar) -> Iterator[str]:
    named = [assigned.named for assigned in assignment_in_force(scenario) if assigned.named]
    if scenario.tariffs and not named:
        yield "Nobody pays any of [tariffs]. Name one in market.tariff or market.adopter_tariff."
    if not any(tariff.demand for tariff in named):
        return
    days = scenario.steps + 1
    dates = days + bool(scenario.market.first_slot)
    months = 1 + sum(map(calendar.begins_month, range(1, dates)))
    if months > _MONTHS_OVER * max(days / _DAYS_A_MONTH, 1) or days < 28:
        yield (
            f"A part of a month bears a whole month's demand charge. This run bears {months:,} in "
            f"{days:,} days, so its figures a day and a year count {months * 365 / days:.3g} a "
            'year, not 12. Run whole months, with market.day_starts = "00:00".'
        )
