"""A register that was read at uneven times, as it stood at even ones in between."""

from collections.abc import Iterator

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn.readers.stated import Readings, owner_in
from peakturn.readers.tables.dates import DAY, HOUR
from peakturn.readers.tables.intervals import LONGEST
from peakturn.readers.tables.quantities import by_owner
from peakturn.readers.tables.times import MAX_STEPS, Stamps
from peakturn.readers.tables.zones import offsets_of

_STEPS = np.array([5, 10, 15, 30, 60]) * 60  # seconds


def evened(readings: Readings) -> Readings:
    """The counts at steps about as long as the usual one. Even readings are left as they are."""
    table, stamps = readings.table, readings.stamps
    steps = np.diff(np.unique(stamps.local))
    usual = np.median(steps) if len(steps) else HOUR
    if not (stamps.local % 60).any() and not DAY % usual and not (steps % usual).any():
        return readings
    offset = stamps.offset
    if stamps.zone and np.isnan(offset).all():
        is_again = np.maximum.accumulate(stamps.local) > stamps.local
        offset = offsets_of(stamps.local.astype(np.int64), is_again, stamps.zone)
    step = int(_STEPS[max(np.searchsorted(_STEPS, 1.1 * usual, "right") - 1, 0)])
    homes = _counts(readings, stamps.local - np.nan_to_num(offset), step)
    rows, times, counts = (np.concatenate(part, axis=-1) for part in zip(*homes, strict=True))
    if not len(rows):
        raise table.error("has too few readings for any interval")
    table.notes.append(f"the times are uneven, so counts were interpolated to {step // 60} minutes")
    return readings._replace(
        table=table.only(rows),
        stamps=Stamps(times + np.nan_to_num(offset[rows]), offset[rows], "start", None, ()),
        values=dict(zip(readings.values, counts, strict=True)),
    )


def _counts(
    readings: Readings, instants: Floats, step: int
) -> Iterator[tuple[Ints, Floats, Floats]]:
    """For each home, the row that holds at each even time, those times, and the counts then."""
    table, timed, total = readings.table, np.flatnonzero(~np.isnan(instants)), 0
    for _, places in by_owner(table, owner_in(table), timed):
        rows = timed[places][np.argsort(instants[timed[places]], kind="stable")]
        # A reading within a minute of an even time stands for it.
        first, last = (instants[rows[0]] - 60) // step + 1, (instants[rows[-1]] + 60) // step
        if (total := total + last - first) > MAX_STEPS:
            raise table.error(f"its rows span over {MAX_STEPS:,} steps; give fewer days")
        times = np.arange(first, last + 1) * step
        holding = rows[np.maximum(np.searchsorted(instants[rows], times, "right") - 1, 0)]
        counts = [_between(times, instants[rows], v[rows]) for v in readings.values.values()]
        yield holding, times, np.array(counts)


def _between(times: Floats, instants: Floats, counts: Floats) -> Floats:
    """The count at each time. It is unknown across a fall, or a long silence that hides a gain."""
    instants, counts = instants[~np.isnan(counts)], counts[~np.isnan(counts)]
    if len(counts) < 2:
        return times * np.nan
    gains = np.diff(counts)
    is_silent = (np.diff(instants) > LONGEST) & (gains > 2 * np.median(gains))
    is_unknown = np.concatenate([[False], is_silent | (gains < 0), [False]])
    is_read = np.isin(times, instants)
    is_beyond = (times <= instants[0] - 60) | (times > instants[-1] + 60)
    is_gap = is_beyond | (is_unknown[np.searchsorted(instants, times)] & ~is_read)
    return np.where(is_gap, np.nan, np.interp(times, instants, counts))
