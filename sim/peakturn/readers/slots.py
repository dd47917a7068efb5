"""From a file's intervals to a scenario's slots."""

from typing import Any

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn.readers.dates import DAY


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


def seconds_of_day(times: Any) -> Ints:
    return np.asarray(times, "datetime64[s]").astype(np.int64) % DAY


def market_cover(ends: Any, slots: int) -> Floats:
    """``overlap`` for one day's market intervals, as long as their distinct end times allow."""
    seconds = seconds_of_day(ends)
    length = int(np.gcd.reduce(seconds, initial=3600))
    return overlap((seconds - length) % DAY, length, slots)


def is_whole(cover: Floats) -> bool:
    return bool(np.allclose(cover.sum(axis=1), 1))
