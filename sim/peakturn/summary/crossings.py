"""Reading a share off a curve, with its interval: a tipping share, or a hosting capacity."""

from collections.abc import Mapping
from itertools import combinations, groupby
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import bdtr

from peakturn._arrays import Flags, Floats
from peakturn._errors import InputError
from peakturn.metrics import metric
from peakturn.summary.estimates import ROUNDING, over_replicates, share_interval

# By adopter share, whether each start won. The starts are the same at every share.
Wins = Mapping[float, Flags]

HOSTING_SCAN = tuple(n / 10 for n in range(11))
# Two halvings of the scan's steps. A straight line joins shares so near.
_HOSTING_RESOLUTION = 0.025
HOURS = "hours_over_rating_a_year"
OUTSIDE = "hours_outside_limits_a_year"
# The hours outside each limit that can bind.
LIMITS = {
    "rating": HOURS,
    "cable": "hours_over_cable_rating_a_year",
    "voltage": "hours_outside_voltage_a_year",
}


def check_max_hours(max_hours: float) -> None:
    """Refuse a limit on the hours a year outside the limits that no year can pass."""
    if not isinstance(max_hours, Real) or not 0 <= max_hours < 24 * 365:
        raise InputError(f"max_hours: must be at least 0, and under a year, not {max_hours}")


def win_curve(wins: Wins) -> pd.DataFrame:
    """By rising share, the rate of winning and its 95% interval."""
    rows = [
        (share, won.mean(), *share_interval(int(won.sum()), len(won)))
        for share, won in sorted(wins.items())
    ]
    return pd.DataFrame(rows, columns=["share", "turn_taking", "low", "high"])


def last_crossing(curve: pd.DataFrame, column: str, target: float) -> tuple[float, float]:
    """The largest share that falls short of the target, and the next one; NaN for none."""
    shares = np.array([np.nan, *curve["share"], np.nan])
    last = np.flatnonzero([True, *(curve[column] < target)])[-1]
    return float(shares[last]), float(shares[last + 1])


def tipping_interval(curve: pd.DataFrame, target: float) -> tuple[float, float]:
    """From the last share that surely falls short, to the first from which all surely win."""
    low, high = last_crossing(curve, "high", target)[0], last_crossing(curve, "low", target)[1]
    return 0.0 if np.isnan(low) else low, 1.0 if np.isnan(high) else high


def lower_windows(curve: pd.DataFrame, target: float) -> list[tuple[float, float]]:
    """The first and last share of each winning stretch that a losing share follows."""
    rows = zip(curve["share"], curve["turn_taking"] >= target, strict=True)
    stretches = [(won, [row[0] for row in run]) for won, run in groupby(rows, lambda row: row[1])]
    return [(shares[0], shares[-1]) for won, shares in stretches[:-1] if won]


def open_brackets(curve: pd.DataFrame, target: float, resolution: float) -> Floats:
    """``[bracket, end]``: the crossings that the report needs, while wider than ``resolution``."""
    shares, wins = curve["share"].to_numpy(), (curve["turn_taking"] >= target).to_numpy()
    brackets = [(shares[n], shares[n + 1]) for n in np.flatnonzero(wins[1:] != wins[:-1])]
    brackets += [last_crossing(curve, column, target) for column in ("low", "high")]
    return np.array([ends for ends in set(brackets) if ends[1] - ends[0] > resolution + 1e-12])


def largest_setback(wins: Wins) -> tuple[float, float] | None:
    """Two shares between which winning falls the most, of those falls that are beyond chance.

    Each pair gets McNemar's exact test, one-sided, at 5% divided by the number of pairs.
    """
    pairs = list(combinations(sorted(wins), 2))
    lost = np.array([np.sum(wins[fewer] & ~wins[more]) for fewer, more in pairs])
    gained = np.array([np.sum(~wins[fewer] & wins[more]) for fewer, more in pairs])
    is_real = bdtr(gained, lost + gained, 0.5) < 0.05 / len(pairs)
    return pairs[np.argmax((lost - gained) * is_real)] if is_real.any() else None


class Capacity(NamedTuple):
    """A share with its 95% interval. NaN is for a transformer over the limit at a share of 0."""

    share: float
    low: float
    high: float


def hours_curve(hours: Mapping[float, Floats]) -> pd.DataFrame:
    """By rising share, the mean over the replicates and its 95% interval."""
    bounds = metric(HOURS).bounds
    means = {share: over_replicates(own).within(*bounds) for share, own in sorted(hours.items())}
    rows = [(share, mean.value, *(mean.interval or ())) for share, mean in means.items()]
    return pd.DataFrame(rows, columns=["share", "hours", "low", "high"])


def capacity(curve: pd.DataFrame, most: float) -> Capacity:
    """Where the mean first passes the limit. The ends of its interval give those of the share's."""
    hours = curve[["hours", "high", "low"]].to_numpy(float)
    share, low, high = first_crossings(curve["share"], hours, most).tolist()
    return Capacity(share, 0.0 if np.isnan(low) and not np.isnan(high) else low, high)


def first_crossings(shares: ArrayLike, hours: Floats, most: float) -> Floats:
    """Where each column of ``hours[share]`` first passes ``most``, on a straight line.

    That is 1 if it never does, and NaN if it does from the start.
    """
    at, is_over, column = np.asarray(shares, float), hours > most, np.arange(hours.shape[1])
    after = is_over.argmax(axis=0)
    below, above = hours[after - 1, column], hours[after, column]
    with np.errstate(all="ignore"):
        found = (at[after] - at[after - 1]) / (above - below) * (most - below) + at[after - 1]
    return np.asarray(np.select([~is_over.any(axis=0), after == 0], [1.0, np.nan], found))


def binding(curve: pd.DataFrame, by_limit: Mapping[str, pd.DataFrame], most: float) -> str | None:
    """The limit that is passed longest at the first share with too many hours, if there is one."""
    if (first := _first_over(curve, "hours", most)) is None:
        return None
    return max(by_limit, key=lambda limit: by_limit[limit]["hours"].iloc[first])


def shares_to_try(curve: pd.DataFrame, most: float) -> set[float]:
    """The middle of each step that holds one of those crossings, while it is too wide."""
    shares = curve["share"].to_numpy()
    firsts = {_first_over(curve, column, most) for column in ("hours", "low", "high")}
    steps = [shares[first - 1 : first + 1] for first in firsts if first]
    return {
        round(float(ends.mean()), 4)
        for ends in steps
        if np.ptp(ends) > _HOSTING_RESOLUTION + ROUNDING
    }


def later_window(curve: pd.DataFrame, most: float) -> tuple[float, float] | None:
    """The first stretch of shares that is clearly within the limit, after one clearly over it."""
    if (first := _first_over(curve, "low", most)) is None:
        return None
    later = curve[first:]
    is_within = later["high"] <= most
    stretch = later["share"][is_within & (is_within.ne(is_within.shift()).cumsum() == 2)]
    return (float(stretch.iloc[0]), float(stretch.iloc[-1])) if len(stretch) else None


def _first_over(curve: pd.DataFrame, column: str, most: float) -> int | None:
    over = np.flatnonzero(curve[column] > most)
    return int(over[0]) if len(over) else None
