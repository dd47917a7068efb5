"""What the parts of a run of scheduling days share: its end, its twin, and its axes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import isnan, nan
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from peakturn.metrics import Over, find_metric, metric
from peakturn.report import style
from peakturn.report.words import (
    counted,
    scaled_up,
)
from peakturn.scenario.derived import settings_at
from peakturn.summary.days import Days
from peakturn.summary.parts import DAYS_A_YEAR, Extent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from peakturn.commands.run import RunResult


TWIN: dict[str, Any] = {"color": style.GREY, "ls": "--", "label": "with no device"}
# Days a year. A transformer would fail long before, and the formula of ageing no longer holds.
PAST_ANY_LIFE = 100 * DAYS_A_YEAR

# By the name of a column, the look of its line.
Lines = Mapping[str, dict[str, Any]]


def has_other_twin(result: RunResult) -> bool:
    """Whether there is a twin, and the run's load is not simply the same."""
    metrics = result.metrics
    differs = metrics["adoption"].any() or (metrics["peak_kw"] != metrics["twin_peak_kw"]).any()
    return result.scenario.twin and bool(differs)


def extreme(result: RunResult, name: str) -> float:
    """The highest or lowest of a column in any replicate, which is what the figures show."""
    if isnan(result.summary.get(name, nan)):  # as when a power flow failed
        return nan
    return float(result.metrics[name].agg("max" if metric(name).over is Over.HIGHEST else "min"))


def adoption_varies(result: RunResult) -> bool:
    """Whether the end of the run, on which adoption has settled, is only a part of it."""
    return result._parts[Days].end_days <= result._parts[Extent].steps


def last_days(result: RunResult) -> str:
    """The days that count as the end of a run."""
    days, which = result._parts[Days].end_days, "the last" if adoption_varies(result) else "all"
    return "the last day" if days == 1 else f"{which} {counted(days)}"


def from_the_runs_days(result: RunResult) -> str:
    """The words that follow a figure a year, if the run has only part of one."""
    return scaled_up(result._parts[Days]._different)


def repeated_days_notes(days: int) -> Iterator[str]:
    """The note for a run that is longer than its files, which have so many days."""
    if scaled_up(days):
        yield (
            f"The files have {counted(days)}, so figures a year are as if every season were like "
            "those."
        )


def both_lines(result: RunResult, column: str = "") -> Lines:
    """The lines of the twin's column, if that differs, and of the run's."""
    device = settings_at(result.scenario, result.summary["steps"]).device.kind
    label = style.literal(f"with {device}") if result.metrics["adoption"].any() else "this run"
    twin = {f"twin_{column}": TWIN} if has_other_twin(result) else {}
    return twin | {column: {"color": style.ADOPTERS, "label": label}}


def has_curve(curve: pd.DataFrame) -> bool:
    """With fewer points, as when adoption is fixed, a curve against adoption shows nothing."""
    return len(curve) >= 3


def by_adoption(axes: Axes, curve: pd.DataFrame, lines: Lines, unit: str, scale: float = 1) -> None:
    """Draw a summary's curves against adoption, with their intervals as far as possible."""
    for column, look in lines.items():
        if not (known := curve.dropna(subset=column)).empty:
            value, error = known[column], known[f"{column}_error"].replace(np.inf, 0).fillna(0)
            declared = find_metric(column)
            least, most = declared.bounds_given(value.min()) if declared else (-np.inf, np.inf)
            reach = np.clip([value - least, most - value], 0, error) * scale
            marks: dict[str, Any] = {"marker": "o", "ms": 3.5, "elinewidth": 1} | look
            axes.errorbar(known["adoption"], value * scale, reach, **marks)
    axes.set(xlabel="share of homes with the device", ylabel=unit, xlim=(-0.02, 1.02))
    style.in_percent(axes.xaxis)
    style.legend_below(axes)


def points_explained(result: RunResult) -> str:
    """The caption of a curve against adoption."""
    over = "replicates" if result.summary["replicates"] > 1 else "days"
    return (
        f"A point is the mean over the days near that adoption, with its 95% interval over {over}. "
        f"That of the final adoption is of {last_days(result)}."
    )


def by_day(axes: Axes, result: RunResult, table: pd.DataFrame, lines: Lines, unit: str) -> None:
    """Draw the columns of a table like the metrics against the day, and mark any changes."""
    for column, look in lines.items():
        style.mean_line(axes, table, "step", column, **{"lw": 1} | look)
    axes.set(xlabel="day", ylabel=unit)
    axes.locator_params(axis="x", integer=True)
    style.mark_changes(axes, result.scenario)
    style.legend_below(axes)


def run_caption(
    figure: Figure, result: RunResult, text: str = "", *, bands: bool = False
) -> Figure:
    """``bands`` says that lines are means over any replicates, in their 95% bands."""
    source = style.source(result.scenario, result.summary["replicates"] if bands else 1)
    style.caption(figure, f"{text}\n{source}")
    return figure
