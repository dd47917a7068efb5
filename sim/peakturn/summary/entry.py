"""What adoption did to the adopters, read from the metrics of one or more replicates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn._seeds import stream
from peakturn.summary.estimates import NOT_MEASURED, ROUNDING, Estimate, over_replicates
from peakturn.summary.parts import Part, RunData

_RESAMPLES = 400


@dataclass(frozen=True)
class Entry(Part):
    """NaN is never, or not measured. Several replicates give intervals."""

    worst_entry_gain: Estimate
    worst_entry_time: Estimate
    worst_entry_adoption: Estimate
    break_even_adoption: Estimate
    break_even_time: Estimate
    payback_time: Estimate
    peak_free_riding: Estimate
    peak_free_riding_time: Estimate
    subsidy: Estimate
    subsidy_over_run: Estimate


@dataclass(frozen=True)
class DeviceEffect(Part):
    mean_saving: Estimate
    worst_loss: Estimate


def entry(run: RunData) -> Entry:
    return entry_of(run.metrics, run.scenario.seed)


def entry_of(metrics: pd.DataFrame, seed: int) -> Entry:
    columns = ["entry_gain", "entry_gain_total", "free_riding"]
    return Entry(**_pooled(whole_gains(metrics), columns, _figures, seed))


def whole_gains(metrics: pd.DataFrame) -> pd.DataFrame:
    """With no entry gains at all if some are withheld: the worst of the rest is not the run's."""
    if not (metrics["entry_gain"].isna() & (metrics["adoption"] > 0)).any():
        return metrics
    return metrics.assign(entry_gain=np.nan, entry_gain_total=np.nan, adopter_loss=np.nan)


def device_effect(run: RunData) -> DeviceEffect:
    """``saving_and_loss``, with intervals."""
    figures = saving_and_loss(run.metrics)
    saving, loss = figures["mean_saving"], figures["worst_loss"]
    if np.isnan(loss):
        return DeviceEffect(NOT_MEASURED, NOT_MEASURED)
    if run.replicates == 1:
        return DeviceEffect(Estimate(saving), Estimate(loss))
    later = run.metrics[run.metrics["step"] > 0]
    savings = (later["twin_cost"] - later["cost"]).groupby(later["replicate"]).mean()
    resampled = _pooled(run.metrics, ["adopter_loss"], _worst_loss, run.scenario.seed)
    return DeviceEffect(
        Estimate.around(saving, over_replicates(savings.to_numpy()).margin),
        Estimate(loss, resampled["worst_loss"].interval),
    )


def saving_and_loss(metrics: pd.DataFrame) -> dict[str, float]:
    """``mean_saving`` and ``worst_loss``, with replicates pooled. NaN without a twin."""
    steps = metrics.assign(
        saving=metrics["twin_cost"] - metrics["cost"],
        loss=metrics["adopter_loss"] * metrics["adoption"],
    ).groupby("step")
    if metrics["twin_cost"].isna().any():
        return {"mean_saving": np.nan, "worst_loss": np.nan}
    loss = steps["loss"].sum() / steps["adoption"].sum()
    return {
        "mean_saving": float(steps["saving"].mean().iloc[1:].mean()),
        "worst_loss": float(np.fmax(loss.max(), 0.0)),
    }


def _pooled(
    metrics: pd.DataFrame, columns: list[str], read_off: Callable[..., dict[str, float]], seed: int
) -> dict[str, Estimate]:
    """Replicates are pooled first, each adopter counting once. Intervals are bootstrapped.

    ``read_off`` takes the curves of time, adoption and the columns.
    """
    columns = ["adoption", *columns]
    wide = metrics.pivot(index="replicate", columns="time", values=columns)
    time = wide["adoption"].columns.to_numpy(float)
    curves = np.stack([wide[name].to_numpy(float) for name in columns])
    weights = np.where(np.isnan(curves), 0.0, curves[0])
    weights[0] = ~np.isnan(curves[0])
    weighted = np.nan_to_num(curves) * weights

    def figures(copies: Floats) -> dict[str, float]:
        weight = copies @ weights
        return read_off(time, *(copies @ weighted / np.where(weight > 0, weight, np.nan)))

    count = len(wide)
    whole = figures(np.ones(count))
    if count == 1:
        return {name: Estimate(value) for name, value in whole.items()}
    draws = stream(seed, "bootstrap").multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    resampled = pd.DataFrame([figures(copies.astype(float)) for copies in draws])
    ends = np.sort(resampled.to_numpy(), axis=0)[[_RESAMPLES // 40, -1 - _RESAMPLES // 40]]
    intervals = zip(whole, ends.T.tolist(), strict=True)
    return {name: Estimate(whole[name], (low, high)) for name, (low, high) in intervals}


def _worst_loss(time: Floats, adoption: Floats, loss: Floats) -> dict[str, float]:
    return {"worst_loss": float(np.fmax.reduce(loss, initial=0.0))}


def _figures(
    time: Floats, adoption: Floats, gain: Floats, gain_total: Floats, free_riding: Floats
) -> dict[str, float]:
    worst, peak = _lowest(gain), _lowest(-free_riding)
    even, paid_back = _for_good(gain), _for_good(gain_total)
    measured = ~np.isnan(gain)
    mean = np.average(gain[measured], weights=adoption[measured]) if measured.any() else np.nan
    return {
        "worst_entry_gain": _at(gain, worst),
        "worst_entry_time": _at(time, worst),
        "worst_entry_adoption": _at(adoption, worst),
        "break_even_adoption": _at(adoption, even),
        "break_even_time": _at(time, even),
        "payback_time": _at(time, paid_back),
        "peak_free_riding": _at(free_riding, peak),
        "peak_free_riding_time": _at(time, peak),
        "subsidy": float(np.maximum(0.0, -_at(gain, worst))) + 0.0,
        "subsidy_over_run": float(np.maximum(0.0, -mean)) + 0.0,
    }


def _lowest(values: Floats) -> int | None:
    return None if np.isnan(values).all() else int(np.nanargmin(values))


def _for_good(values: Floats) -> int | None:
    """The first step from which the values are never again below zero."""
    below = np.flatnonzero(values < -ROUNDING)
    start = below[-1] + 1 if len(below) else 0
    later = np.flatnonzero(~np.isnan(values[start:]))
    return int(start + later[0]) if len(later) else None


def _at(values: Floats, step: int | None) -> float:
    return np.nan if step is None else float(values[step])
