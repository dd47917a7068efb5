"""The habits of non-adopters over time."""

from __future__ import annotations

from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from peakturn.report import style
from peakturn.report.axes import against_days, run_caption
from peakturn.report.habits.text import habit_words
from peakturn.scenario import Scenario

if TYPE_CHECKING:
    from peakturn.commands.run import RunResult


def habit_figures(result: RunResult) -> dict[str, Figure]:
    if len(result.scenario.population.habits) < 2:
        return {}
    figure, (axes,) = style.panels("When non-adopters start their loads")
    draw_habits(axes, result.scenario, result.metrics)
    against_days(axes, "share of non-adopters", result)
    twin = "Dashed lines are the twin, in which nobody adopts." * result.scenario.twin
    return {"habits": run_caption(figure, result, twin, bands=True)}


def habit_lines(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """By column, the look of each habit's line."""
    colours = zip(scenario.population.habits, cycle(style.PALETTE))
    return {f"habit_{n}": {"color": c, "label": habit_words(n)} for n, c in colours}


def draw_habits(axes: Axes, scenario: Scenario, metrics: pd.DataFrame) -> None:
    line = partial(style.mean_line, axes, metrics, "step")
    for column, look in habit_lines(scenario).items():
        line(column, **look)
        line(f"twin_{column}", shade=0, color=look["color"], ls="--", lw=1)
    line("adoption", shade=0, color=style.GREY, ls=":", label="adopters, of all homes")
    style.as_shares(axes)
