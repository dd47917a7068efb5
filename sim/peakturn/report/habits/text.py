"""What the homes without the device came to do, in a run and in the limit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from peakturn.report.topic import ReportPart
from peakturn.report.words import amount, cost_unit, interval, listed, percent
from peakturn.scenario import Scenario
from peakturn.scenario.derived import group_size, has_habits
from peakturn.scenario.population import ARRIVAL, TIMER
from peakturn.summary.estimates import ROUNDING
from peakturn.summary.parts import Columns

if TYPE_CHECKING:
    from peakturn.commands.limit import Limit
    from peakturn.commands.run import RunResult


def habit_words(name: str) -> str:
    """As in "they start on arrival"."""
    return {ARRIVAL: "on arrival", TIMER: "at the cheapest published time"}.get(
        name, f"near {name}"
    )


def _findings(result: RunResult) -> Iterator[str]:
    names, end = result.scenario.population.habits, result._parts[Columns]
    if len(names) < 2:
        return
    shares = {name: end[f"habit_{name}"] for name in names}
    if not all(share.is_measured for share in shares.values()):
        return
    parts = [f"{percent(share.value)} {habit_words(name)}" for name, share in shares.items()]
    yield f"At the end, non-adopters start their loads {listed(parts)}."
    changes = {name: end.above_twin[f"habit_{name}"] for name in names}
    name = max(changes, key=lambda name: changes[name].value)
    # Habits drift for months, so one run cannot tell a change from chance.
    if (change := changes[name]).sign > 0 and result.summary["replicates"] > 1:
        points = change.times(100)
        yield (
            f"The share who start {habit_words(name)} is {points.value:.2g} points higher"
            f"{interval(points.interval)} than with no device."
        )


def _assumptions(scenario: Scenario) -> Iterator[str]:
    habits, learning = scenario.population.habits, scenario.learning
    parts = [f"{percent(share)} {habit_words(name)}" for name, share in habits.items()]
    yield f"Homes without the device start their loads by habit: at first, {listed(parts)}."
    if len(habits) > 1:
        yield (
            "Each day, each looks at one other, and may copy its habit by what that would have "
            f"cost it. The rule is {learning.rule}, at a speed of {learning.speed:g}. Homes in the "
            "twin do the same."
        )


HABITS = ReportPart(
    applies=has_habits,
    findings=_findings,
    assumptions=_assumptions,
    glossary={"habit": "When a home without the device starts its loads."},
    figures=("habits",),
)


def limit_findings(result: Limit) -> Iterator[str]:
    scenario, last = result.scenario, result.metrics.iloc[-1]
    habits = scenario.population.habits
    said = f"In the limit, on day {last['step']:,.0f}, {last['adoption']:.1%} have adopted"
    if len(habits) > 1 and last["adoption"] < 1:
        parts = [f"{percent(last[f'habit_{name}'])} {habit_words(name)}" for name in habits]
        said += f", and the others start their loads {listed(parts)}"
    yield f"{said}."
    peak, twin = (last[name] / group_size(scenario) for name in ("peak_kw", "twin_peak_kw"))
    compared = f", against {amount(twin)} with no device" * bool(scenario.twin and last["adoption"])
    yield f"That day's peak is {amount(peak, 'kW')} a home{compared}."
    if abs(saving := result.summary["mean_saving"]) > ROUNDING:
        money = amount(abs(saving), cost_unit(scenario, result.summary))
        yield (
            f"On average over the run, a home pays {money} a day "
            f"{'less' if saving > 0 else 'more'} than if nobody adopted."
        )
