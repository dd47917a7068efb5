"""The game in plain words: whether it is a dilemma, and its equilibria."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from peakturn.report.episodes.text import unmoved
from peakturn.report.topic import Topic
from peakturn.scenario.derived import device_plays, group_size
from peakturn.theory.rest_points import MAX_REST_STRATEGIES

if TYPE_CHECKING:
    from peakturn.commands.game import GameReport

_MOST_PAIRS = 24


def _findings(result: GameReport) -> Iterator[str]:
    scenario, summary = result.scenario, result.summary
    yield _dilemma(summary)
    yield from unmoved(summary.get("unmoved_share", 0))
    whose = " for every segment" * bool(scenario.population.segments)
    yield f"Pure equilibria of the real costs{whose}: {_pairs(summary['nash'])}."
    if plays := device_plays(scenario):
        yield from _committed(summary, *plays)
        return
    device = f"with {scenario.device.kind}"
    if scenario.device.kind == "bonus":
        own = scenario.device.options or any(
            segment.omega is not None for segment in scenario.population.segments
        )
        device = "with their bonus" if own else f"at Ω = {scenario.game.omega:g}"
    yield f"Pure equilibria as adopters feel them, {device}: {_pairs(summary['shaped_nash'])}."


def _notes(result: GameReport) -> Iterator[str]:
    scenario = result.scenario
    if result._is_mean:
        yield (
            "Costs, equilibria and rest points are those of the mean household on the mean day; "
            "a given group may face a different game."
        )
    if group_size(scenario) > 2:
        yield (
            "They are an approximation for two households, with the rest of their group sampled "
            "from population.initial."
        )
    if scenario.changes:
        yield "This is the game at the start, before any of the scenario's changes."
    if len(scenario.game.strategies) > MAX_REST_STRATEGIES:
        yield (
            f"Rest points are listed for up to {MAX_REST_STRATEGIES} strategies: each one more "
            "makes four times as many sets of strategies to try."
        )
        return
    if scenario.population.segments:
        yield (
            "Segments that copy each other follow no replicator, so each segment's rest points "
            "are those of a market made of it alone."
        )
    if device_plays(scenario):
        yield "Committed adopters do not imitate, so there are rest points only when nobody adopts."
    if scenario.learning.rule != "proportional":
        yield (
            f"The rest points are the replicator's. Under the rule {scenario.learning.rule} the "
            "pure ones still rest, but the others, and the stability of any, can differ."
        )


def _dilemma(summary: dict[str, Any]) -> str:
    if not summary["dilemma"]:
        return "There is no dilemma."
    if "dilemma_share" in summary:
        return (
            f"There is a dilemma on {summary['dilemma_share']:.1%} of group-days. Taking turns on "
            f"all of those would save {summary['possible_saving']:.2%} of the cost of holding."
        )
    segments = summary.get("segments", {})
    facing = [name for name, segment in segments.items() if segment["dilemma"]]
    whom = f" for {', '.join(facing)}" * (len(facing) < len(segments))
    return f"There is a dilemma{whom}: taking turns is cheaper for both, but giving way costs more."


def _pairs(pairs: list[list[str]]) -> str:
    shown = ", ".join(f"({one}, {other})" for one, other in pairs[:_MOST_PAIRS]) or "none"
    return shown + f" and {len(pairs) - _MOST_PAIRS:,} more" * (len(pairs) > _MOST_PAIRS)


def _committed(summary: dict[str, Any], first: int, second: int) -> Iterator[str]:
    names = summary["strategies"]
    for side, key, own, other in ((1, "cost", first, second), (2, "cost_side_2", second, first)):
        costs = np.array(summary[key])[:, other]
        best, reply = int(costs.argmin()), "No strategy in play would pay less."
        if costs[best] < costs[own] - 1e-9:
            reply = f"{names[best]} would pay {costs[best]:.4g}."
        yield (
            f"When everyone adopts, side {side} plays {names[own]} and pays {costs[own]:.4g} a "
            f"day. {reply}"
        )


GAME = Topic(answer=_findings, notes=_notes, figures=("costs", "rest_points"))
