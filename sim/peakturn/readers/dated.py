"""Series as a scenario takes them: by date and by the slot of the day."""

from typing import Any, NamedTuple

import numpy as np

from peakturn._arrays import Floats
from peakturn.scenario.clock import ClockChange

_DAYS_A_MONTH = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


class Dated(NamedTuple):
    """``values[column, day, slot]`` are means over real time, by the clock from midnight.

    They are NaN where a column lacks that whole day. ``dates`` are rising ISO dates. A skipped
    hour holds its neighbour's value, and a repeated hour its first pass. For each date on which
    the clock goes back, ``second_pass`` has that day again, as ``[column, slot]``, with the other.
    """

    dates: tuple[str, ...]
    values: Floats
    clock_changes: dict[str, ClockChange]
    second_pass: dict[str, Floats]
    facts: dict[str, Any]
    notes: tuple[str, ...] = ()
    seconds: float = np.inf  # between the readings of its finest meter

    def divided(self, by: float) -> "Dated":
        second_pass = {date: day / by for date, day in self.second_pass.items()}
        return self._replace(values=self.values / by, second_pass=second_pass)


class Weekly(NamedTuple):
    """Prices that have no dates, as ``values[month, weekday, slot]``. January and Monday are 0."""

    values: Floats
    facts: dict[str, Any]
    notes: tuple[str, ...] = ()

    def divided(self, by: float) -> "Weekly":
        return self._replace(values=self.values / by)

    def mean_day(self) -> Floats:
        """Each slot's mean over a year."""
        return np.asarray(np.average(self.values.mean(axis=1), axis=0, weights=_DAYS_A_MONTH))
