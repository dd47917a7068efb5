"""Things that have a value in every real slot of every day: loads, prices, sun and temperature."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn.market.bands import MarketDay, PriceTable
from peakturn.market.calendar import Calendar, Horizon

if TYPE_CHECKING:
    from peakturn.readers.dated import Dated


# A day stands in for any within so many days of its season, and else the nearest weeks take turns.
SEASON_DAYS, WEEKS_IN_TURN = 14, 4
_DAYS_KEPT = 4


class Daily(ABC):
    is_steady = False
    """Whether every day is the same by the clock."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar = calendar
        self._days: dict[int, Floats] = {}
        self._steady: dict[int, Floats] = {}

    @abstractmethod
    def _values(self, day: int) -> Floats:
        """As ``[..., real slot]``, for one calendar day."""

    def on(self, day: int) -> Floats:
        if day not in self._days:
            self._days = {n: v for n, v in self._days.items() if abs(n - day) < _DAYS_KEPT}
            self._days[day] = self._values(day)
        return self._days[day]

    def over(self, horizon: Horizon) -> Floats:
        """As ``[..., slot]``. The array may be shared, so leave it as it is."""
        is_usual = self.is_steady and horizon.is_regular
        if is_usual and horizon.slots in self._steady:
            return self._steady[horizon.slots]
        days = [self.on(horizon.step + ahead) for ahead in range(horizon.date[-1] + 1)]
        values = np.ascontiguousarray(np.concatenate(days, axis=-1)[..., horizon.cut])
        if is_usual:
            self._steady[horizon.slots] = values
        return values


class EveryDay(Daily):
    is_steady = True

    def __init__(self, calendar: Calendar, values: Floats) -> None:
        """From ``[..., slot]`` by the clock, from midnight."""
        super().__init__(calendar)
        self._by_clock = values

    def _values(self, day: int) -> Floats:
        return self._by_clock[..., self.calendar.clock(day)]


def written(calendar: Calendar, values: object, first_slot: int) -> Daily:
    """One number, or one for each slot from the day's start, as ``[1, slot]``."""
    by_slot = np.broadcast_to(np.array(values, float), (1, calendar.slots))
    return EveryDay(calendar, np.roll(by_slot, first_slot))


class EveryWeek(Daily):
    def __init__(self, calendar: Calendar, values: Floats) -> None:
        """From ``[month, weekday, slot]``. It has one column."""
        super().__init__(calendar)
        self._by_clock = values

    def _values(self, day: int) -> Floats:
        today = self.calendar.date(day)
        values: Floats = self._by_clock[today.month - 1, today.weekday()]
        return values[None, self.calendar.clock(day)]


class Replay(Daily):
    """A file's columns. Each lives through the calendar's date, or else its most similar day."""

    def __init__(self, calendar: Calendar, file: "Dated") -> None:
        super().__init__(calendar)
        self.file, self._dates = file, FileDates(file.dates)
        self.has: Flags = np.asarray(np.isfinite(file.values).all(axis=2))  # [column, file's day]

    def file_days(self, day: int) -> Ints:
        """For each column, the file's day that plays a calendar day."""
        return self._dates.nearest(self.calendar.date(day), self.has)

    def _values(self, day: int) -> Floats:
        days, clock = self.file_days(day), self.calendar.clock(day)
        values = self.file.values[np.arange(len(days)), days][:, clock]
        again = self.file.second_pass.get(self.calendar.date(day).isoformat())
        if again is None:
            return values
        is_known = self.calendar.is_repeated(day) & np.isfinite(again[:, clock])
        return np.where(is_known, again[:, clock], values)


class OwnDates(Replay):
    """A file's columns, each of which is 0 on the dates that it lacks."""

    def _values(self, day: int) -> Floats:
        own = self._dates.place(self.calendar.date(day))
        has = False if own is None else self.has[:, own, None]
        return np.where(has, super()._values(day), 0.0)


class FileDates:
    """Lines a file up with the calendar: by date if it can, or else by season and weekday."""

    def __init__(self, dates: Sequence[str]) -> None:
        days = [date.fromisoformat(day) for day in dates]
        self._place = {day: n for n, day in enumerate(days)}
        self._ordinal = np.array([day.toordinal() for day in days])

    def __len__(self) -> int:
        return len(self._ordinal)

    def __contains__(self, day: date) -> bool:
        return day in self._place

    def place(self, day: date) -> int | None:
        return self._place.get(day)

    def days_off_season(self, day: date) -> Floats:
        """How far each of the file's days is from that time of the year."""
        half_year = 365.2425 / 2
        apart = (self._ordinal - day.toordinal() + half_year) % (2 * half_year) - half_year
        return np.asarray(np.abs(apart))

    def nearest(self, day: date, has: Flags | None = None) -> Ints:
        """The file's day for each row of ``has``, which says what days that column has."""
        has = np.ones((1, len(self)), bool) if has is None else has
        if (own := self._place.get(day)) is not None and has[:, own].all():
            return np.full(len(has), own)
        return np.asarray(np.where(has, self._distance(day), np.inf).argmin(axis=1))

    def _distance(self, day: date) -> Floats:
        """The same weekday comes first, then the season, then the year."""
        apart, season = self._ordinal - day.toordinal(), self.days_off_season(day)
        if len(self) < 7:  # Too few to have every weekday, so they are taken in order.
            turn = (np.arange(len(self)) + apart[0]) % len(self)
            return np.where(apart == 0, -1.0, turn)
        out_of_turn = (season > SEASON_DAYS) & (apart // 7 % WEEKS_IN_TURN != 0)
        weeks = np.rint(season / 7) + 2 * WEEKS_IN_TURN * out_of_turn
        return np.asarray(1000 * (apart % 7 != 0) + weeks + np.abs(apart) / 1e6)


class Bands(Daily):
    """Limits and rates as ``[2, band, slot]``. A day with fewer bands repeats its last."""

    def __init__(self, calendar: Calendar, days: Sequence[MarketDay]) -> None:
        super().__init__(calendar)
        self._tables = [day.table for day in days]
        self.is_steady = all(table is self._tables[0] for table in self._tables)
        self._most = max(table.rates.shape[1] for table in self._tables)

    def table(self, horizon: Horizon) -> PriceTable:
        limits, rates = self.over(horizon)
        needed = int((limits < np.inf).any(axis=1).sum()) + 1
        return PriceTable(limits[:needed].T.copy(), rates[:needed].T.copy())

    def _values(self, day: int) -> Floats:
        table = np.array(self._tables[day % len(self._tables)])[:, self.calendar.clock(day)]
        return table.take(np.arange(self._most), axis=2, mode="clip").swapaxes(1, 2)
