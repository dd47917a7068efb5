"""What the homes without the device came to do."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from peakturn.report.topic import ReportPart
from peakturn.report.words import interval, listed, percent, supported
from peakturn.scenario import Scenario
from peakturn.scenario.derived import has_habits
from peakturn.scenario.population import ARRIVAL, TIMER
from peakturn.summary.parts import Columns

if TYPE_CHECKING:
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


HABITS = ReportPart(
    applies=has_habits,
    follow_ups=_at_the_end,
    assumptions=_assumptions,
    glossary={"habit": "When a home without the device starts its loads."},
    figures=("habits",),
)
