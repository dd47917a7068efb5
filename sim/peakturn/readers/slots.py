"""From a file's intervals to a scenario's slots."""

from typing import Any

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn._errors import InputError
from peakturn.readers.tables.dates import DAY

MAX_SLOTS = 100_000_000
_PART = 50_000


class Days:
    """The days that intervals touch. Each begins at ``start`` and lasts at most ``reach``.

    Times are seconds since 1970 on the households' clock, and ``place`` is each interval's day.
    """

    def __init__(self, start: Ints, reach: Ints, slots: int) -> None:
        self._lowest = int(start.min()) // DAY
        first, last = start // DAY - self._lowest, (start + reach - 1) // DAY - self._lowest
        touched = np.zeros(int(last.max()) + 2, bool)
        touched[first] = touched[last] = True
        self._index, self.start, self.slots = np.cumsum(touched) - 1, start, slots
        self.place = self._index.take(first)
        self.dates = ((np.flatnonzero(touched) + self._lowest) * DAY).astype("datetime64[s]")
        if len(self.dates) * slots > MAX_SLOTS:
            raise InputError(f"market.slots: the files' days have over {MAX_SLOTS:,} slots in all")

    def sums(self, length: Ints, values: Floats, slots: int = 0) -> Floats:
        """As ``[day, slot]``, each value times the share of the slot that its interval covers."""
        slots = slots or self.slots
        sums = np.zeros(len(self.dates) * slots)
        # A part at a time keeps the temporary arrays small.
        for part in (slice(at, at + _PART) for at in range(0, len(self.start), _PART)):
            cell, amount = self._pieces(self.start[part], length[part], values[part], slots)
            first = cell.min()
            sums[first : cell.max() + 1] += np.bincount(cell - first, amount)
        return sums.reshape(-1, slots)

    def _pieces(self, start: Ints, length: Ints, values: Floats, slots: int) -> tuple[Ints, Floats]:
        """Intervals cut at the edges of slots: each piece's place, and its share of the value."""
        low, high = start * slots, (start + length) * slots
        slot, share = low // DAY, high - low
        if ((pieces := np.maximum((high - 1) // DAY - slot + 1, 1)) > 1).any():
            row = np.repeat(np.arange(len(slot)), pieces)
            slot = slot[row] + np.arange(len(row)) - (np.cumsum(pieces) - pieces)[row]
            share = np.minimum(high[row], (slot + 1) * DAY) - np.maximum(low[row], slot * DAY)
            values = values[row]
        cell = slot + (self._index.take((day := slot // slots) - self._lowest) - day) * slots
        return cell, values * (share / DAY)

    def means(self, length: Ints, values: Floats, among: Flags | None = None) -> Floats:
        """As ``[day, slot]``, the mean over the time that the intervals cover; else NaN."""
        if among is None:
            cover = self.sums(length, np.broadcast_to(1.0, len(values)))
        else:
            cover, values = self.sums(length, among.astype(float)), among * values
        return self.sums(length, values) / np.where(cover > 0, cover, np.nan)

    def whole(self, span: Ints) -> Flags:
        """For each day, whether these moves of the clock take it from midnight to midnight."""
        return np.abs(self.sums(span, np.broadcast_to(1.0, len(span)), 1)[:, 0] - 1) < 0.1 / DAY


def mean_day(start: Ints, length: Ints, values: Floats, slots: int) -> Floats:
    """The mean in each slot of the day, or NaN unless the intervals cover every time of day."""
    start = start % DAY
    edges = np.zeros(2 * DAY + 1)
    np.add.at(edges, start, 1)
    np.add.at(edges, start + length, -1)
    if not edges.cumsum()[:-1].reshape(2, DAY).any(axis=0).all():
        return np.full(slots, np.nan)
    days = Days(start, length, slots)
    sums, cover = (days.sums(length, x).sum(axis=0) for x in (values, np.ones(len(values))))
    return np.asarray(sums / cover, float)


def overlap(starts: Ints, length: int, slots: int) -> Floats:
    """The share of each slot that each interval covers, as ``[slot, interval]``. In seconds."""
    edges = np.arange(slots + 1)[:, None] * DAY
    low, high = starts * slots, (starts + length) * slots
    shared: Ints = np.minimum(edges[1:], high) - np.maximum(edges[:-1], low)
    return np.maximum(shared, 0) / DAY


def resampled(values: Floats, slots: int) -> Floats:
    """Means per slot of whole days, which run along the last axis in equal intervals."""
    length = DAY // values.shape[-1]
    return values @ overlap(np.arange(0, DAY, length), length, slots).T


def market_cover(ends: Any, slots: int) -> Floats:
    """``overlap`` for one day's market intervals, as long as their distinct end times allow."""
    seconds = np.asarray(ends, "datetime64[s]").astype(np.int64) % DAY
    length = int(np.gcd.reduce(seconds, initial=3600))
    return overlap((seconds - length) % DAY, length, slots)


def is_whole(cover: Floats) -> bool:
    return bool(np.allclose(cover.sum(axis=1), 1))
