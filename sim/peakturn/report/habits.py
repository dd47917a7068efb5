"""What the homes without the device came to do, and how their habits spread."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import pandas as pd

from peakturn.report import style
from peakturn.report.days import by_day, run_caption
from peakturn.report.topic import ReportPart
from peakturn.report.words import interval, listed, percent, supported
from peakturn.scenario import Scenario
from peakturn.scenario.derived import has_habits
from peakturn.scenario.population import ARRIVAL, TIMER
from peakturn.summary.parts import Columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from peakturn.commands.run import RunResult


def habit_words(name: str) -> str:
    """As in "they start on arrival"."""
    named = {ARRIVAL: "on arrival", TIMER: "at the cheapest published time"}
    return named.get(name, f"near {name}")


def habit_shares(shares: Mapping[str, float]) -> str:
    return listed([f"{percent(share)} {habit_words(name)}" for name, share in shares.items()])


def _at_the_end(result: RunResult) -> Iterator[str]:
    names, end = result.scenario.population.habits, result._parts[Columns]
    if len(names) < 2:
        return
    shares = {name: end[f"habit_{name}"] for name in names}
    if not all(share.is_measured for share in shares.values()):
        return
    found = habit_shares({name: supported(share).value for name, share in shares.items()})
    yield f"At the end, non-adopters start their loads {found}."
    changes = {name: end.above_twin[f"habit_{name}"] for name in names}
    name = max(changes, key=lambda name: changes[name].value)
    # Habits drift for months, so one run cannot tell a change from chance.
    if (change := changes[name]).sign > 0 and result.summary["replicates"] > 1:
        points = supported(change.times(100))
        yield (
            f"The share of non-adopters who start {habit_words(name)} is {points.value:.2g} "
            f"points higher{interval(points.interval)} than with no device."
        )


def _assumptions(scenario: Scenario) -> Iterator[str]:
    habits, learning = scenario.population.habits, scenario.learning
    yield f"Homes without the device start their loads by habit: at first, {habit_shares(habits)}."
    if len(habits) > 1:
        yield (
            "Each day, each looks at one other, and may copy its habit by what that would have "
            f"cost it. The rule is {learning.rule}, at a speed of {learning.speed:g}. Homes in the "
            "twin do the same."
        )


def _figures(result: RunResult) -> dict[str, Figure]:
    if len(result.scenario.population.habits) < 2:
        return {}
    figure, (axes,) = style.panels("When non-adopters start their loads")
    draw_habits(axes, result.scenario, result.metrics)
    by_day(axes, result, result.metrics, {}, "share of non-adopters")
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


HABITS = ReportPart(
    applies=has_habits,
    follow_ups=_at_the_end,
    assumptions=_assumptions,
    glossary={"habit": "When a home without the device starts its loads."},
    draw=_figures,
    figures=("habits",),
)
