"""The date and the real slots of every day, and the paper's split into training and test days.

A **calendar day** runs from midnight to midnight, and may have any whole number. Step ``s`` plays
from ``market.day_starts`` on calendar day ``s`` to that time on the next. All that happens is laid
out on calendar days, so ``day_starts`` decides only where the steps are cut.
"""

import datetime
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn.market.demand import DATES
from peakturn.scenario.clock import DAY, ClockChange
from peakturn.scenario.market import MarketSettings

_SHORTEST_MONTH = 28


class Horizon(NamedTuple):
    """The real slots that a step looks at: today's, and on scheduling days tomorrow's too.

    A **place** counts slots by the clock, from the midnight before slot 0.
    """

    step: int
    today: int  # how many of the slots are today's
    cut: slice  # of the real slots of three calendar days
    place: Ints  # [slot]
    slot_at: Ints  # [place]: the first real slot at it or after; below 0 if that was yesterday
    first_place: int  # where the day begins
    is_regular: bool  # whether no clock is changed

    @property
    def slots(self) -> int:
        return len(self.place)

    @property
    def clock_slots(self) -> int:
        """How many slots a day has by the clock."""
        return (len(self.slot_at) - 1) // DATES

    @property
    def date(self) -> Ints:
        """For each slot, how many calendar days it lies after the step's."""
        return self.place // self.clock_slots

    @property
    def since_start(self) -> Ints:
        """For each slot, how many slots the clock shows since the day began."""
        return (self.place - self.first_place).clip(0)

    def real(self, slot: Ints) -> Ints:
        """The real slots of some that are counted by the clock from the day's start."""
        return self.slot_at.take(slot + self.first_place, mode="clip")

    def by_clock(self, values: Floats, days: int = 1) -> Floats:
        """Values for the real slots, on days of the usual length. A repeated hour counts once."""
        return values.take(self.real(np.arange(days * self.clock_slots)), axis=-1, mode="clip")

    def from_clock(self, values: Floats) -> Floats:
        """The reverse. One day's values serve for tomorrow too."""
        return values.take(self.since_start, axis=-1, mode="wrap")


class Clocks(NamedTuple):
    """When the clocks change: on the ISO dates that files show, or as a time zone's do."""

    changes: Mapping[str, ClockChange]
    zone: str | None = None


class Calendar:
    """Calendar day ``n`` is the ``n``-th of the ``dates``, which wrap round.

    Without any, it is ``n`` days after ``market.start``. Without ``clocks``, none is changed.
    """

    def __init__(
        self,
        market: MarketSettings,
        dates: Sequence[str] = (),
        clocks: Clocks | None = None,
    ) -> None:
        self.slots, self._first_slot = market.slots, market.first_slot
        self.dates = tuple(map(datetime.date.fromisoformat, dates))
        self._start = self.dates[0] if dates else datetime.date.fromisoformat(market.start)
        self._changes, self._zone = clocks or Clocks({})
        self._usual = np.arange(self.slots)
        self._regular: dict[int, Horizon] = {}

    def date(self, day: int) -> datetime.date:
        if self.dates:
            return self.dates[day % len(self.dates)]
        return self._start + timedelta(day)

    def begins_month(self, day: int) -> bool:
        """So does a return to the first date, unless the dates are too few to make a month."""
        if len(self.dates) < _SHORTEST_MONTH:
            return (self._start + timedelta(day)).day == 1
        before, today = self.date(day - 1), self.date(day)
        return today < before or today.replace(day=1) > before

    def days_left(self, day: int) -> int:
        """In a calendar day's month, with that day."""
        return next((ahead for ahead in range(1, 31) if self.begins_month(day + ahead)), 31)

    def clock(self, day: int) -> Ints:
        """For each real slot of a calendar day, its slot by the clock."""
        if not (self._changes or self._zone) or not (change := self._change_on(self.date(day))):
            return self._usual
        at, by = (minutes * self.slots // DAY for minutes in change)
        return np.append(self._usual[:at], self._usual[at + by :])

    def is_repeated(self, day: int) -> Flags:
        """For each real slot, whether the clock shows that time for the second time."""
        clock = self.clock(day)
        return np.append(False, clock[1:] <= np.maximum.accumulate(clock)[:-1])

    def horizon(self, step: int, days: int) -> Horizon:
        """Of one day, or two."""
        clocks = [self.clock(step + ahead) for ahead in range(DATES)]
        is_regular = all(clock is self._usual for clock in clocks)
        if is_regular and days in self._regular:
            return self._regular[days]._replace(step=step)
        place = np.concatenate([clock + n * self.slots for n, clock in enumerate(clocks)])
        slot_at = np.maximum.accumulate(place).searchsorted(np.arange(DATES * self.slots + 1))
        starts = slot_at[self._first_slot :: self.slots].tolist()
        cut, today = slice(starts[0], starts[days]), starts[1] - starts[0]
        horizon = Horizon(
            step, today, cut, place[cut], slot_at - cut.start, self._first_slot, is_regular
        )
        if is_regular:
            self._regular[days] = horizon
        return horizon

    def _change_on(self, day: datetime.date) -> ClockChange | None:
        """A change that is no whole number of slots is left out."""
        change = self._changes.get(day.isoformat())
        if self._zone:
            from peakturn.readers.clock_changes import change_on

            change = change_on(day.isoformat(), self._zone)
        fits = change and not any(minutes * self.slots % DAY for minutes in change)
        return change if fits else None


def split_days(labels: Sequence[str], rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Indices of the training days and of the test days, each in rising order.

    ``labels`` are ISO dates. A third of each month's days, rounded, are drawn for testing.
    Neither list is ever empty: a single day serves as both.
    """
    days = np.arange(len(labels))
    if len(days) == 1:
        return days, days.copy()
    months = np.array([label[: len("2021-07")] for label in labels])
    is_test = np.zeros(len(days), bool)
    for month in np.unique(months):
        its_days = days[months == month]
        is_test[rng.choice(its_days, round(len(its_days) / 3), replace=False)] = True
    if not is_test.any():
        is_test[rng.choice(days)] = True
    return days[~is_test], days[is_test]
