"""Scheduling days by their adoption: from what share on the peak, gains and overload change."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import nan
from statistics import mean
from typing import Any

import numpy as np
import pandas as pd

from peakturn._arrays import Floats, Ints
from peakturn.metrics import Over, metric
from peakturn.scenario import Scenario
from peakturn.street.feeders.feeder import Feeder, build_feeder
from peakturn.summary.estimates import (
    NOT_MEASURED,
    ROUNDING,
    Estimate,
    half_width,
    over_days,
    persistence,
)
from peakturn.summary.parts import DAYS_A_YEAR, Part, RunData, pooled

_BINS = 20
_OF_THE_FLOWS = ("lowest_voltage", "highest_voltage", "cable_loading", "losses_kwh_a_year")


def by_adoption(
    scenario: Scenario,
    metrics: pd.DataFrame,
    columns: Sequence[str],
    rho: float | None = None,
    run: RunData | None = None,
) -> pd.DataFrame:
    """Means over the days in each twentieth of adoption, since the last change of device.

    Beside each column is half of its 95% interval, as ``<column>_error``: over replicates, or over
    the days of a single one. Where the days differ, a point of a single day gets its interval from
    how the column moves from one day to the next. ``rho`` takes the place of the measured
    correlation of a day with the last. With ``run``, the days of its end stand for their
    twentieth, so that the curve passes through the summary's own estimate.
    """
    table = metrics[metrics["step"] >= last_device_from(scenario, int(metrics["step"].max()))]
    replicate, adoption = table["replicate"].to_numpy(), table["adoption"].to_numpy()
    level, is_single = np.ceil(adoption * _BINS - ROUNDING), not np.ptp(replicate)
    points = [np.flatnonzero(level == each) for each in np.unique(level)]
    # One stray replicate among several has no interval like the others'.
    points = [rows for rows in points if is_single or np.ptp(replicate[rows])]
    at_end = np.flatnonzero(table["step"] > run.last_step - run.end_steps) if run else None
    if at_end is not None:
        own = np.ceil(adoption[at_end].mean() * _BINS - ROUNDING)
        points = [at_end, *(rows for rows in points if level[rows[0]] != own)]
    days_differ = np.ptp(table[["twin_cost", "twin_peak_kw"]].to_numpy(), axis=0).max() > ROUNDING
    curve = {"adoption": [adoption[rows].mean() for rows in points]}
    for name in columns:
        values = table[name].to_numpy(float)
        if is_single:
            estimates = _in_one_run(values, points, days_differ, rho)
        else:
            estimates = [pooled(values[r], np.ones(len(r)), replicate[r]) for r in points]
        if run and (end := run.estimate(metrics[name], Over.END)).interval:
            estimates[0] = end
        curve[name] = [estimate.value for estimate in estimates]
        curve[f"{name}_error"] = [estimate.margin for estimate in estimates]
    return pd.DataFrame(curve, dtype=float).sort_values("adoption", ignore_index=True)


def last_device_from(scenario: Scenario, steps: int) -> int:
    """The first step that the run's last device plays."""
    return max((c.step + 1 for c in scenario.changes if c.device and c.step < steps), default=0)


def _above_zero_from(curve: pd.DataFrame, column: str, sign: int = 1) -> Estimate:
    """From what adoption a column, times a sign, stays above 0; NaN unless it ends clear of 0."""
    known = curve.dropna(subset=column).fillna(0).replace(np.inf, np.nan).dropna()
    x, y, error = known[["adoption", column, f"{column}_error"]].to_numpy().T
    if len(curve) < 2 or not len(x) or Estimate.around(y[-1], error[-1]).sign != sign:
        return NOT_MEASURED
    y = sign * y
    first, last = (_last_rise(x, y + edge) for edge in (error, -error))
    first = min(first, float(x[y - error > ROUNDING][0]))
    return Estimate(_last_rise(x, y), (first, last) if error.any() else None)


def _in_one_run(
    values: Floats, points: Sequence[Ints], days_differ: bool, rho: float | None
) -> list[Estimate]:
    """A point has too few days to show how much they resemble one another, so the run says."""
    known = values[np.isfinite(values)]
    if rho is None:
        rho = persistence(known, trend=len(points) // 2) if days_differ and len(known) else 0.0
    estimates = []
    for rows in points:
        days = values[rows][np.isfinite(values[rows])]
        if len(days) == 1 and days_differ and len(known) > 2:
            changes = np.diff(known)
            deviation = changes.std(ddof=1) / np.sqrt(2 * (1 - rho))  # of one day
            margin = half_width(deviation * np.sqrt(len(changes)), len(changes))
            estimates.append(Estimate.around(days[0], float(margin)))
        else:
            estimates.append(over_days(days, rho=rho) if len(days) else NOT_MEASURED)
    return estimates


def _last_rise(x: Floats, y: Floats) -> float:
    """Where a line that ends above 0 rises through it for the last time."""
    if not len(below := np.flatnonzero(y <= ROUNDING)):
        return float(x[0])
    pair = slice(below[-1], below[-1] + 2)
    return float(np.interp(0, y[pair], x[pair]))


@dataclass(frozen=True, eq=False)
class Peak(Part):
    peak_change_kw: Estimate
    lowest_peak_adoption: Estimate
    """Its interval is where the peak is as low, within the noise."""
    lowest_peak_kw: float
    lowest_peak_change: float
    harm_adoption: Estimate
    twin_peak_drift: float
    _curve: pd.DataFrame
    """By adoption. ``peak_change`` is the excess over the twin's on the same days, as a share."""


def peak(run: RunData) -> Peak:
    change = run.metrics["peak_kw"] - run.metrics["twin_peak_kw"]
    table = run.metrics.assign(peak_change_kw=change)
    curve = by_adoption(run.scenario, table, ("peak_kw", "twin_peak_kw", "peak_change_kw"), run=run)
    twin = curve["twin_peak_kw"].where(curve["twin_peak_kw"] > 0)
    curve["peak_change"] = curve["peak_change_kw"] / twin
    curve["peak_change_error"] = curve["peak_change_kw_error"] / twin
    compared = curve.dropna(subset="peak_change")
    return Peak(
        run.estimate(change, Over.END),
        *_lowest_peak(compared),
        _above_zero_from(compared, "peak_change"),
        _twin_peak_drift(run),
        curve,
    )


def _lowest_peak(curve: pd.DataFrame) -> tuple[Estimate, float, float]:
    """The adoption, peak and change where the peak is furthest below the twin's, if clearly so."""
    if len(curve) < 2:
        return NOT_MEASURED, nan, nan
    adoption, change = curve["adoption"].to_numpy(), curve["peak_change"].to_numpy()
    error = curve["peak_change_error"].fillna(0).to_numpy()
    low = int(np.argmax(change <= change.min() + ROUNDING))
    if Estimate.around(change[low], error[low]).sign != -1:
        return NOT_MEASURED, nan, nan
    alike = adoption[change - change[low] <= np.hypot(error, error[low]) + ROUNDING]
    where = Estimate(float(adoption[low]), (float(alike[0]), float(alike[-1])))
    return where, float(curve["peak_kw"].iloc[low]), float(change[low])


def _twin_peak_drift(run: RunData) -> float:
    """Beyond the luck of single days. A spell of like days is the very thing looked for."""
    curve = by_adoption(run.scenario, run.metrics, ["twin_peak_kw"], rho=0)
    twin, error = curve["twin_peak_kw"], curve["twin_peak_kw_error"].fillna(0)
    drift = (twin - error).max() - (twin + error).min()
    return float(max(drift, 0) / twin.mean()) if twin.mean() > 0 else nan


@dataclass(frozen=True, eq=False)
class Gains(Part):
    mean_saving: Estimate
    saving: Estimate
    saving_adopters: Estimate
    free_riding_adoption: Estimate
    loss_adoption: Estimate
    _curve: pd.DataFrame


def gains(run: RunData) -> Gains:
    table = run.metrics.assign(saving=run.metrics["twin_cost"] - run.metrics["cost"])
    columns = ("saving", "entry_gain", "saving_non_adopters", "free_riding")
    curve = by_adoption(run.scenario, table, columns, run=run)
    counted = saving_days(run.scenario, table) & bool(table["saving"].notna().all())
    return Gains(
        mean_saving=run.weighted(table["saving"], np.asarray(counted, float)),
        saving=run.estimate(table["saving"], Over.END),
        saving_adopters=run.estimate(table["entry_gain"], Over.MIXED),
        free_riding_adoption=_above_zero_from(curve, "free_riding"),
        loss_adoption=_above_zero_from(curve, "entry_gain", sign=-1),
        _curve=curve,
    )


def saving_days(scenario: Scenario, metrics: pd.DataFrame) -> "pd.Series[bool]":
    """The rows that ``mean_saving`` counts. With tariffs, day 0 bears a month's demand charge."""
    return metrics["step"] >= (0 if scenario.tariffs else 1)


@dataclass(frozen=True, eq=False)
class Overload(Part):
    rating_kw: float
    """In a fleet, the mean."""
    end_hours_over_rating_a_year: Estimate
    _feeder: Feeder
    _curve: pd.DataFrame
    """By adoption, the hours a day over the rating."""


@dataclass(frozen=True)
class Unsolved(Part):
    """The days before a failed flow would flatter the network, so its numbers are withheld."""

    unsolved_step: int

    def items(self) -> Iterator[tuple[str, Any]]:
        yield from super().items()
        for name in _OF_THE_FLOWS:
            yield from ((name, NOT_MEASURED), (f"twin_{name}", NOT_MEASURED))


def overload(run: RunData) -> Overload | None:
    if not (feeder := build_feeder(run.scenario)):
        return None
    at_the_end = run.estimate(run.metrics["hours_over_rating"], Over.END).times(DAYS_A_YEAR)
    columns = ("hours_over_rating", "twin_hours_over_rating")
    curve = by_adoption(run.scenario, run.metrics, columns, run=run)
    bounds = metric("end_hours_over_rating_a_year").bounds
    return Overload(mean(feeder.rating_kw.tolist()), at_the_end.within(*bounds), feeder, curve)


def unsolved(run: RunData) -> Unsolved | None:
    columns = ["lowest_voltage", "twin_lowest_voltage"][: 1 + run.scenario.twin]
    if not (run.scenario.feeder and run.scenario.feeder.network):
        return None
    steps = run.metrics.loc[run.metrics[columns].isna().any(axis=1), "step"]
    return Unsolved(int(steps.min())) if len(steps) else None
