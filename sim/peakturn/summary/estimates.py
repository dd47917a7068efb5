"""The one rule for what is clear of the noise: an estimate whose 95% interval leaves out 0.

The interval comes from replicates where there are several. In a single run it comes from the days,
or from the households that are counted.
"""

from math import floor, inf, isnan, log10, nan
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from peakturn._arrays import Floats

ROUNDING = 1e-9
# For a mean over households, which is looked at after every step. That is 95% over 800 looks.
_STANDARD_ERRORS = 4
_PERSISTENCES = np.linspace(0, 0.98, 50)
_FEWEST_WAVES, _MOST_WAVES = 8, 2000
_Z95 = float(ndtri(0.975))


class Estimate(NamedTuple):
    """NaN is not measured. With no interval, the value is just what happened, with no sampling."""

    value: float
    interval: tuple[float, float] | None = None

    @classmethod
    def around(cls, value: float, margin: float) -> "Estimate":
        return cls(float(value), (float(value - margin), float(value + margin)))

    @property
    def is_measured(self) -> bool:
        return not isnan(self.value)

    @property
    def margin(self) -> float:
        """Half the interval's width; NaN if there is none."""
        return (self.interval[1] - self.interval[0]) / 2 if self.interval else nan

    @property
    def sign(self) -> int:
        """1 or −1 if it is clear of the noise, and else 0."""
        low, high = self.interval or (self.value, self.value)
        return int(low > ROUNDING) - int(high < -ROUNDING)

    @property
    def is_clear(self) -> bool:
        return self.sign != 0

    def is_above(self, other: "Estimate") -> bool:
        """Whether all of its interval lies above all of the other's."""
        return min(self.interval or [self.value]) > max(other.interval or [other.value]) + ROUNDING

    def times(self, factor: float) -> "Estimate":
        if not self.interval:
            return Estimate(self.value * factor)
        low, high = (end * factor for end in self.interval)
        return Estimate(self.value * factor, (high, low) if factor < 0 else (low, high))

    def rounded(self) -> "Estimate":
        """To the first digit of its margin, or to the second where the first is a 1."""
        if not (self.interval and 0 < self.margin < inf):
            return self
        places = -floor(log10(self.margin / 2))
        low, high, value = (round(each, places) + 0.0 for each in (*self.interval, self.value))
        return Estimate(value, (low, high))

    def within(self, least: float, most: float) -> "Estimate":
        """With its interval cut to what is possible."""
        if not self.interval:
            return self
        low, high = np.clip(self.interval, least, most).tolist()
        return Estimate(self.value, (low, high))


NOT_MEASURED = Estimate(nan)


def over_replicates(values: Floats, looks: int = 1) -> Estimate:
    """The mean of independent values, with Student's interval. One value alone is never clear.

    With ``looks``, that many such intervals all hold 95% of the time.
    """
    if (count := len(values)) < 2:
        return Estimate.around(values[0], inf) if count else NOT_MEASURED
    error = values.std(ddof=1) / np.sqrt(count)
    return Estimate.around(values.mean(), stdtrit(count - 1, 1 - 0.025 / looks) * error)


def mean_interval(values: Floats) -> tuple[float, float]:
    """Student's interval for the mean; NaN with fewer than two values."""
    if len(values) < 2:
        return np.nan, np.nan
    half = half_width(values.std(ddof=1), len(values))
    return float(values.mean() - half), float(values.mean() + half)


def half_width(deviation: Floats | float, count: Floats | float) -> Floats:
    """Half of Student's interval for a mean of ``count`` values; NaN for a single one."""
    return np.asarray(stdtrit(count - 1, 0.975) * deviation / np.sqrt(np.maximum(count, 1)))


def share_interval(successes: int, trials: int) -> tuple[float, float]:
    """Wilson's interval for a proportion, which stays honest near 0 and 1."""
    centre = (successes + _Z95**2 / 2) / (trials + _Z95**2)
    half = _Z95 * np.sqrt(successes * (1 - successes / trials) + _Z95**2 / 4) / (trials + _Z95**2)
    low = 0.0 if successes == 0 else float(centre - half)
    return low, 1.0 if successes == trials else float(centre + half)


def over_households(value: float, count: float, among: Floats, spread: float = 0.0) -> Estimate:
    """A mean over ``count`` households, which by luck could have been any of ``among``.

    ``spread`` is a household's standard deviation, if that is known to be more than theirs.
    """
    if not count:
        return Estimate.around(value, inf)
    deviations = np.abs(among - among.mean())
    spread = max(spread, np.sqrt(deviations @ deviations / len(among)))
    return Estimate.around(value, household_margin(count, spread, deviations.max()))


def household_margin(count: Any, spread: Any, outlier: float) -> Any:
    """For a mean over so many. A rare, dear episode is far from normal, so one is allowed for."""
    return _STANDARD_ERRORS * spread / np.sqrt(count) + outlier / count


def over_days(
    values: Floats, weights: Floats | None = None, *, trend: int = 0, rho: float | None = None
) -> Estimate:
    """The mean of successive days, each of which may resemble the last.

    A mean is the slowest of a series' cosine waves, so the next slowest show how far it strays.
    Each is scaled up to the mean's variance, as in a first-order autoregression. With independent
    days, and few of them, that is Student's interval.

    Args:
        values: One for each day.
        weights: How much each day counts.
        trend: How many of the slowest waves are no noise, as when adoption grows.
        rho: The correlation of a day with the last, if a longer series has shown it.
    """
    mean, days = float(np.average(values, weights=weights)), len(values)
    if days < 2:
        return Estimate(mean)
    deviations = (values - mean) * (1 if weights is None else weights / weights.mean())
    rho = persistence(deviations, trend) if rho is None else rho
    # Lazarus, Lewis, Stock and Watson's number of waves, which keeps clear of the week's.
    count = max(_FEWEST_WAVES, int(0.4 * days ** (2 / 3)))
    power, frequency = (each[:count] for each in _waves(deviations, trend))
    daily_variance = np.mean(power / _spectrum(frequency, rho))
    lags = np.arange(1, days)
    variance = daily_variance * (1 + 2 * np.sum((1 - lags / days) * rho**lags)) / days
    return Estimate.around(mean, stdtrit(len(power), 0.975) * np.sqrt(variance))


def persistence(values: Floats, trend: int = 0) -> float:
    """The correlation of a day with the last, from 0 to 0.98.

    A short series fits many values, and too low a one would narrow the interval. So this is the
    upper quartile of them all, weighted by their (Whittle) likelihood.
    """
    power, frequency = _waves(values, trend)
    if len(power) < 2 or power.max() <= ROUNDING**2:
        return 0.0
    every = slice(None, None, -(-len(power) // _MOST_WAVES))
    spectra = _spectrum(frequency[every], _PERSISTENCES[:, None])
    scale = np.log(np.mean(power[every] / spectra, axis=1)) + np.log(spectra).mean(axis=1)
    likelihood = np.exp(-spectra.shape[1] / 2 * (scale - scale.min())).cumsum()
    return float(_PERSISTENCES[np.searchsorted(likelihood, 0.75 * likelihood[-1])])


def _waves(values: Floats, trend: int) -> tuple[Floats, Floats]:
    """The squared size and the frequency of each cosine wave after the mean and the trend."""
    from scipy.fft import dct

    first = 1 + min(trend, len(values) // 4)
    frequency = np.pi * np.arange(len(values)) / len(values)
    return np.asarray(dct(values, norm="ortho"), float)[first:] ** 2, frequency[first:]


def _spectrum(frequency: Floats, rho: Floats | float) -> Floats:
    """A wave's variance in a first-order autoregression whose days have variance 1."""
    return (1 - rho**2) / (1 - 2 * rho * np.cos(frequency) + rho**2)
