"""Days of 23 or 25 hours: how a series or a meter shows them, and how they lie on a day's slots.

In a meter's row for such a day, a skipped hour is empty and a repeated hour holds both its passes.
The row's ``change`` is the ``ClockChange``, and its ``again`` is the second pass's kW in each slot.
Either is None where there is none.
"""

from collections import Counter
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from peakturn._arrays import Flags, Floats, Ints
from peakturn.readers.content import iso_dates, some
from peakturn.readers.tables.dates import DAY, HOUR
from peakturn.scenario.clock import ClockChange

# Midway between an hour like its neighbours and one that holds two.
_DOUBLED = 1.5


def changes_in(start: Ints, length: Ints, span: Ints, fold: Flags) -> dict[str, ClockChange]:
    """By ISO date, the changes that these ``Intervals`` show."""
    changes = {}
    for row in np.flatnonzero(span > length):
        day, at = divmod(int(start[row] + length[row]), DAY)
        changes[day] = ClockChange(at // 60, int(span[row] - length[row]) // 60)
    again, end = start[fold], start[fold] + length[fold]
    for day in np.unique(again // DAY).tolist():
        mine = again // DAY == day
        first, last = int(again[mine].min()), int(end[mine].max())
        changes[day] = ClockChange((last - day * DAY) // 60, (first - last) // 60)
    short = {day: change for day, change in changes.items() if abs(change.by) * 60 <= HOUR}
    return {str(np.datetime64(day, "D")): change for day, change in short.items()}


@lru_cache(maxsize=16_384)
def change_on(day: str, zone: str) -> ClockChange | None:
    """What a zone's clock does on an ISO date. A move across the date line counts as nothing."""
    midnight = datetime.combine(date.fromisoformat(day), time(), ZoneInfo(zone))
    if midnight.utcoffset() == midnight.replace(hour=23, minute=59, fold=1).utcoffset():
        return None
    for minute in range(0, 1440, 30):
        shown = midnight + timedelta(minutes=minute)
        if by := round(shown.timestamp() - shown.replace(fold=1).timestamp()) // 60:
            return ClockChange(minute + max(-by, 0), by) if abs(by) < 720 else None
    return None


def changed_slots(change: ClockChange, slots: int) -> slice | None:
    """The slots that are skipped or repeated, or None if the change cuts through one."""
    first, last = sorted((change.at * slots, (change.at + change.by) * slots))
    return None if first % 1440 or last % 1440 else slice(first // 1440, last // 1440)


def fitting(
    changes: dict[str, ClockChange], slots: int, notes: list[str]
) -> dict[str, ClockChange]:
    """The changes that take whole slots. The others are noted."""
    if cut := sorted(day for day, change in changes.items() if not changed_slots(change, slots)):
        notes.append(
            f"Clocks change within a slot on {some(cut)}, so those days are given 24 hours; a "
            "meter keeps their energy"
        )
    return {day: changes[day] for day in sorted(changes) if day not in cut}


def with_padded_days(rows: pd.DataFrame, kw: Floats, zone: str, is_known: bool) -> pd.DataFrame:
    """Mark the changes in a file that gives every day 24 hours, as Ausgrid's do.

    It writes zeros for the skipped hour, and the sum of both passes for the repeated one. Unless
    it ``is_known`` to do so, the readings must show it.
    """
    slots, dates = kw.shape[1], rows["date"].to_numpy("datetime64[D]")
    change, again = (rows[name].to_numpy(object, copy=True) for name in ("change", "again"))
    unmarked = pd.isna(change) & ~np.isnan(kw[:, 0])
    changes = {day: found for day in iso_dates(dates) if (found := change_on(day, zone))}
    # One empty hour in spring speaks for the file's autumns too.
    for day, found in sorted(changes.items(), key=lambda item: -item[1].by):
        mine = np.flatnonzero(unmarked & (dates == np.datetime64(day)))
        if not len(mine) or not (hour := changed_slots(found, slots)):
            continue
        total = np.abs(kw[mine]).sum(axis=0)
        within, around = total[hour].mean(), total[[hour.start - 1, hour.stop % slots]].mean()
        if found.by > 0:
            is_padded = within == 0 and (is_known or around > 0)
        else:
            is_padded = is_known or within > _DOUBLED * around > 0
        is_known = is_known or (is_padded and found.by > 0)
        for row in mine if is_padded else ():
            change[row] = found
            if found.by < 0:
                second = np.zeros(slots)
                second[hour] = kw[row, hour] / 2
                again[row] = tuple(second)
    return rows.assign(change=change, again=again)


def real_days(
    days: pd.DataFrame, slots: int, notes: list[str]
) -> tuple[Floats, Floats, dict[str, ClockChange]]:
    """Each row's mean kW with a repeated hour's first pass, with its second, and the changes."""
    first = days[list(range(slots))].to_numpy(float, copy=True)
    second = first.copy()
    marked = np.flatnonzero(days["change"].notna())
    dates = days["date"].to_numpy("datetime64[D]")
    own: Any = days["change"].to_numpy()
    votes = Counter((str(dates[row]), own[row]) for row in marked)
    changes = fitting(dict(reversed([vote for vote, _ in votes.most_common()])), slots, notes)
    for row, again in zip(marked, days["again"].to_numpy()[marked], strict=True):
        if not (hour := changed_slots(own[row], slots)):
            continue
        if own[row].by > 0:
            # Skipped slots hold the value before them, or at midnight the one after.
            beside = hour.start - 1 if hour.start else hour.stop
            first[row, hour] = second[row, hour] = first[row, beside]
        else:
            second[row, hour] = again[hour]
            first[row, hour] -= again[hour]
    counts = {day: (dates == np.datetime64(day)).sum() for day in changes}
    if mixed := [day for day, change in changes.items() if votes[day, change] < counts[day]]:
        notes.append(
            f"Only some meters show the change of clock on {some(mixed)}; the others keep their "
            "power at each time of day, and so gain or lose an hour's energy"
        )
    return first, second, changes
