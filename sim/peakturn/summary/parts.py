"""A summary is a short list of parts. Each is a frozen dataclass, made from a run's metrics.

Outside, it is one dict with a key for each field. An ``Estimate`` gives its value there, and its
interval under ``intervals``. A field is left out if its name starts with an underscore, or if it
defaults to None and is None.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from math import isinf, nan
from typing import Any, ClassVar, TypeVar, cast

import numpy as np
import pandas as pd

from peakturn._arrays import Floats, Ints
from peakturn.metrics import Over, find_metric, where_measured
from peakturn.metrics.declaration import DAYS_A_YEAR as DAYS_A_YEAR
from peakturn.scenario import Scenario
from peakturn.scenario.kinds import kind_of
from peakturn.summary.estimates import NOT_MEASURED, Estimate, over_days, over_replicates

# Adoption has settled when it stays within this of its final value.
SETTLED = 0.02
_WAVES_OF_GROWTH = 3  # follow an S-curve
_STATISTICS = {Over.HIGHEST: "max", Over.LOWEST: "min"}


@dataclass(frozen=True, eq=False)
class RunData:
    """What a part is made from. Every replicate in ``metrics`` has the same steps."""

    scenario: Scenario
    metrics: pd.DataFrame
    end_steps: int
    """How many of the last steps count as the end."""

    @cached_property
    def last_step(self) -> int:
        return int(self.metrics["step"].max())

    @cached_property
    def replicates(self) -> int:
        return self.metrics["replicate"].nunique()

    def estimate(self, values: "pd.Series[float]", over: Over) -> Estimate:
        """One number from a value for each row of the metrics, such as a column less its twin's."""
        if over is Over.MIXED:
            # Adopters and others are compared on the same days, or the others get the early ones.
            mix = (self.metrics["adoption"] * (1 - self.metrics["adoption"])).to_numpy()
            return self.weighted(values, mix if mix.any() else np.ones(len(mix)))
        if self.replicates > 1 or over in _STATISTICS:
            return self.over_replicates(self.by_replicate(values, over))
        steps = np.asarray(values[self._counts(over)], float)
        has_trend = self._is_growing and over is not Over.END
        return self._of_one_run(steps, None, has_trend).times(self._factor(over))

    def weighted(self, values: "pd.Series[float]", weights: Floats) -> Estimate:
        """The mean over all rows of the metrics, each with a weight."""
        if self.replicates > 1:
            return pooled(np.asarray(values, float), weights, self.metrics["replicate"].to_numpy())
        return self._of_one_run(np.asarray(values, float), weights, self._is_growing)

    def by_replicate(self, values: "pd.Series[float]", over: Over) -> "pd.Series[float]":
        each = values[self._counts(over)].groupby(self.metrics["replicate"])
        return each.agg(_STATISTICS.get(over, "mean")) * self._factor(over)

    def over_replicates(self, each: "pd.Series[float]") -> Estimate:
        """From a value for each replicate. That of a single run is just what happened."""
        if self.replicates == 1:
            return Estimate(float(each.iloc[0]))
        known = np.asarray(each.dropna(), float)
        return over_replicates(known) if len(known) else Estimate(nan, (nan, nan))

    @cached_property
    def _is_growing(self) -> bool:
        return bool(np.ptp(self.metrics["adoption"].to_numpy()) > SETTLED)

    def _counts(self, over: Over) -> "pd.Series[bool]":
        steps = {Over.END: self.end_steps, Over.LAST: 1}.get(over, self.last_step + 1)
        return self.metrics["step"] > self.last_step - steps

    def _factor(self, over: Over) -> float:
        return {Over.TOTAL: self.last_step + 1, Over.A_YEAR: DAYS_A_YEAR}.get(over, 1)

    def _of_one_run(self, values: Floats, weights: Floats | None, has_trend: bool) -> Estimate:
        """Scheduling days are draws from a kind of day. The steps of learning are no sample."""
        weights = np.ones(len(values)) if weights is None else weights
        if not (known := np.isfinite(values) & (weights > 0)).any():
            return NOT_MEASURED
        if kind_of(self.scenario).has_strategies:
            return Estimate(float(np.average(values[known], weights=weights[known])))
        return over_days(values[known], weights[known], trend=_WAVES_OF_GROWTH * has_trend)


def pooled(values: Floats, weights: Floats, replicate: Ints) -> Estimate:
    """A weighted mean over all rows, with its interval from what each replicate adds to it."""
    if not (known := np.isfinite(values) & (weights > 0)).any():
        return NOT_MEASURED
    values, weights = values[known], weights[known]
    mean = np.average(values, weights=weights)
    place = np.unique(replicate[known], return_inverse=True)[1]
    added = np.bincount(place, weights * (values - mean)) / weights.sum()
    return Estimate.around(mean, over_replicates(len(added) * added).margin)


@dataclass(frozen=True)
class Part:
    under: ClassVar[str | None] = None
    """The key of a dict that holds its fields, if they are not to stand among the others."""

    def items(self) -> Iterator[tuple[str, Any]]:
        for field in fields(self):
            value = getattr(self, field.name)
            if not field.name.startswith("_") and not (value is None and field.default is None):
                yield field.name, value._asdict() if _is_record(value) else value


# It returns None for a run that has no such part.
PartMaker = Callable[[RunData], Part | None]

P = TypeVar("P", bound=Part)


class Summary:
    """The parts, by their class."""

    def __init__(self, parts: Iterable[Part | None]) -> None:
        self._parts = {type(part): part for part in parts if part}

    def __contains__(self, part: type[Part]) -> bool:
        return part in self._parts

    def __getitem__(self, part: type[P]) -> P:
        return cast(P, self._parts[part])

    def as_dict(self) -> dict[str, Any]:
        """Of two fields with one name, the later part's counts."""
        items: dict[str, Any] = {}
        for part in self._parts.values():
            items.update({part.under: dict(part.items())} if part.under else part.items())
        estimates = {name: each for name, each in items.items() if isinstance(each, Estimate)}
        intervals = {
            name: [nan if isinf(end) else end for end in each.interval]
            for name, each in estimates.items()
            if each.interval
        }
        return items | {n: each.value for n, each in estimates.items()} | {"intervals": intervals}


def _is_record(value: Any) -> bool:
    return hasattr(value, "_asdict") and not isinstance(value, Estimate)


@dataclass(frozen=True)
class Extent(Part):
    scenario: str
    steps: int
    time: float
    replicates: int


@dataclass(frozen=True)
class Columns(Part):
    """Each column as one number, by its name in the summary."""

    estimates: Mapping[str, Estimate]
    above_twin: Mapping[str, Estimate]
    """Of those that the twin has too: the run's less the twin's, on the same days."""

    def __getitem__(self, name: str) -> Estimate:
        return self.estimates[name]

    def items(self) -> Iterator[tuple[str, Any]]:
        yield from self.estimates.items()


def extent(run: RunData) -> Extent:
    return Extent(run.scenario.name, run.last_step, run.last_step * run.scenario.dt, run.replicates)


def columns(run: RunData) -> Columns:
    estimates, above_twin = {}, {}
    for name in map(str, run.metrics):
        metric, where = find_metric(name), where_measured(name)
        # A user's own reporter may have any name.
        if not (metric and metric.is_column and where and where.holds(run.scenario)):
            continue
        if metric.over and (own := metric.in_summary):
            estimate = run.estimate(run.metrics[name], metric.over)
            estimates[own.name] = estimate.within(*own.bounds_given(run.metrics[name].min()))
            if f"twin_{name}" in run.metrics:
                above_twin[own.name] = _above_twin(run, name, metric.over)
    return Columns(estimates, above_twin)


def _above_twin(run: RunData, name: str, over: Over) -> Estimate:
    here, there = run.metrics[name], run.metrics[f"twin_{name}"]
    if over in (Over.HIGHEST, Over.LOWEST):  # which need not come on the same day
        return run.over_replicates(run.by_replicate(here, over) - run.by_replicate(there, over))
    return run.estimate(here - there, over)
