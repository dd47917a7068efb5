"""The habits of non-adopters over time, in a run and in the limit."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING, Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from peakturn.report import axes as along
from peakturn.report import style
from peakturn.report.axes import TWIN
from peakturn.report.habits.text import habit_words
from peakturn.scenario import Scenario

if TYPE_CHECKING:
    from peakturn.commands.limit import Limit
    from peakturn.commands.run import RunResult


def habit_figures(result: RunResult) -> dict[str, Figure]:
    if len(result.scenario.population.habits) < 2:
        return {}
    figure, (axes,) = style.panels("When non-adopters start their loads")
    draw_habits(axes, result.scenario, result.metrics)
    along.against_days(axes, "share of non-adopters", result)
    twin = "Dashed lines are the twin, in which nobody adopts." * result.scenario.twin
    return {"habits": along.caption(figure, result, twin, bands=True)}


def habit_lines(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """By column, the look of each habit's line."""
    colours = zip(scenario.population.habits, cycle(style.PALETTE))
    return {f"habit_{n}": {"color": c, "label": habit_words(n)} for n, c in colours}


def draw_habits(axes: Axes, scenario: Scenario, metrics: pd.DataFrame) -> None:
    for column, look in habit_lines(scenario).items():
        style.mean_line(axes, metrics, "step", column, **look)
        style.mean_line(
            axes, metrics, "step", f"twin_{column}", 0, color=look["color"], ls="--", lw=1
        )
    style.mean_line(
        axes,
        metrics,
        "step",
        "adoption",
        0,
        color=style.GREY,
        ls=":",
        label="adopters, of all homes",
    )
    axes.set_ylim(-0.02, 1.02)
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def street_limit_figures(result: Limit) -> dict[str, Figure]:
    scenario, metrics = result.scenario, result.metrics
    figure, panels = style.panels("The limit's peak and cost, day by day", columns=2)
    for axes, name in zip(panels, ("peak_kw", "cost"), strict=True):
        style.mean_line(axes, metrics, "step", name, color=style.ADOPTERS, label="as adoption goes")
        style.mean_line(axes, metrics, "step", f"twin_{name}", **TWIN)
        axes.set(xlabel="day", ylabel=style.axis_label(name))
        style.legend_below(axes)
    if len(scenario.population.habits) < 2:
        return {"costs": figure}
    habits, (axes,) = style.panels("When non-adopters start their loads, in the limit")
    draw_habits(axes, scenario, metrics)
    axes.set(xlabel="day", ylabel="share of non-adopters")
    style.legend_below(axes)
    style.caption(habits, "Dashed lines are the twin, in which nobody adopts." * scenario.twin)
    return {"habits": habits, "costs": figure}
