"""The game itself: whether it is a dilemma, its costs, its equilibria and its rest points."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from peakturn.readers.content import some
from peakturn.report import simplex, style
from peakturn.report.episodes import unmoved
from peakturn.report.setting import device_name
from peakturn.report.topic import Topic
from peakturn.report.words import percent
from peakturn.scenario.derived import device_plays, group_size
from peakturn.theory.rest_points import MAX_REST_STRATEGIES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from peakturn.commands.game import GameReport

_MOST_PAIRS, _MOST_REST_POINTS, _MOST_STRATEGIES, _MOST_SEGMENTS = 5, 20, 10, 4
_TITLES = {"cost": "Real cost", "shaped_cost": "Felt cost"}


def _answer(result: GameReport) -> Iterator[str]:
    scenario, summary = result.scenario, result.summary
    yield _dilemma(summary)
    whose = " in any segment" * bool(scenario.population.segments)
    yield (
        f"By real costs, the pure equilibria, which neither side{whose} would leave, are "
        f"{_pairs(summary['nash'])}."
    )
    if plays := device_plays(scenario):
        yield from _committed(summary, *plays)
    else:
        same = summary["shaped_nash"] == summary["nash"]
        pairs = "the same" if same else _pairs(summary["shaped_nash"])
        yield f"As adopters feel the costs, with {device_name(scenario)}, they are {pairs}."
    yield (
        "Three letters give a strategy's first move, and its replies to holding and to giving way: "
        "P holds, and A gives way."
    )


def _findings(result: GameReport) -> Iterator[str]:
    for key, costs in (("nash", "real"), ("shaped_nash", "felt")):
        if len(pairs := result.summary[key]) > _MOST_PAIRS:
            yield f"All the pure equilibria by {costs} costs are {_pairs(pairs, len(pairs))}."
    yield from unmoved(result.summary.get("unmoved_share", 0))


def _cost_tables(summary: dict[str, Any]) -> Iterator[tuple[str, pd.DataFrame]]:
    names = summary["strategies"]
    segments = summary.get("segments", {"": summary}) if len(names) <= _MOST_STRATEGIES else {}
    for segment, own in segments.items():
        for key in ["cost"] if own["shaped_cost"] == own["cost"] else _TITLES:
            matrices = {"side 1": own[key], "side 2": own[f"{key}_side_2"]}
            if np.allclose(matrices["side 1"], matrices["side 2"]):
                matrices = {"either side": matrices["side 1"]}
            for side, matrix in matrices.items():
                table = pd.DataFrame(matrix, names, names).map(lambda cost: float(f"{cost:.4g}"))
                heading = ", ".join(filter(None, (_TITLES[key], segment, side)))
                yield heading, table.rename_axis("plays").reset_index(allow_duplicates=True)


def _rest_point_tables(every: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    cases = [name for name in ("segment", "adopters") if name in every]
    for (*segment, who), points in every.groupby(cases, sort=False):
        title = "".join(["Rest points", *(f" of {name} alone," for name in segment)])
        title += f" when {who} adopts"
        if len(points) > _MOST_REST_POINTS or segment:
            holding = ~points["stability"].isin(["unstable", "saddle"])
            title += f", without {(~holding).sum()} that repel (--out saves all)"
            points = points[holding]
        yield title, points[["kind", "side_1", "side_2", "stability", "eigenvalues"]]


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
    if (count := len(result.summary["strategies"])) > _MOST_STRATEGIES:
        yield f"The costs of {count} strategies are too many to show; --out saves them."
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
            f"There is a dilemma on {percent(summary['dilemma_share'])} of group-days, and taking "
            f"turns on those would save {percent(summary['possible_saving'])} of the cost."
        )
    segments = summary.get("segments", {})
    facing = [name for name, segment in segments.items() if segment["dilemma"]]
    whom = f" for {some(facing, 3)}" * (len(facing) < len(segments))
    return f"There is a dilemma{whom}: taking turns is cheaper for both, but giving way costs more."


def _pairs(pairs: list[list[str]], most: int = _MOST_PAIRS) -> str:
    return some((f"({one}, {other})" for one, other in pairs), most) or "none"


def _committed(summary: dict[str, Any], first: int, second: int) -> Iterator[str]:
    names = summary["strategies"]
    for side, key, own, other in ((1, "cost", first, second), (2, "cost_side_2", second, first)):
        costs = np.array(summary[key])[:, other]
        best, reply = int(costs.argmin()), "and no strategy in play would pay less"
        if costs[best] < costs[own] - 1e-9:
            reply = f"but {names[best]} would pay {costs[best]:.4g}"
        yield (
            f"When everyone adopts, side {side} plays {names[own]} and pays {costs[own]:.4g} a "
            f"day, {reply}."
        )


def _draw(result: GameReport) -> dict[str, Figure]:
    every = result.summary.get("segments", {"": result.summary})
    shown = {f"{name}: " * bool(name): every[name] for name in list(every)[:_MOST_SEGMENTS]}
    drawn = {"costs": _costs(result.summary["strategies"], shown)}
    if len(result.rest_points):
        drawn["rest_points"] = _rest_points(result, shown)
    for figure in drawn.values() if len(every) > len(shown) else ():
        style.caption(figure, f"The first {len(shown)} of {len(every)} segments.")
    return drawn


def _costs(names: list[str], segments: dict[str, Any]) -> Figure:
    is_felt = any(one["shaped_cost"] != one["cost"] for one in segments.values())
    keys = list(_TITLES) if is_felt else ["cost"]
    figure, grid = style.panels("Side 1's cost per day", rows=len(segments), columns=len(keys))
    is_written, size = len(names) <= _MOST_STRATEGIES, "small" if len(names) <= 5 else "xx-small"
    look: dict[str, Any] = {"annot": is_written, "cbar": not is_written, "cmap": "Blues"}
    for axes, (segment, key) in zip(grid, product(segments, keys), strict=True):
        costs = pd.DataFrame(segments[segment][key], names, names)
        style.heat_map(axes, costs, fmt=".4g", annot_kws={"size": size}, **look)
        axes.set(title=(segment + _TITLES[key]) * (len(grid) > 1), xlabel="against", ylabel="plays")
    return figure


def _rest_points(result: GameReport, segments: dict[str, Any]) -> Figure:
    cases, names = result.rest_points["adopters"].unique(), result.summary["strategies"]
    title = "Rest points of the replicator" + ", for each segment alone" * ("" not in segments)
    figure, grid = style.panels(title, rows=2 * len(segments), columns=len(cases))
    for axes, (segment, side, who) in zip(grid, product(segments, (1, 2), cases), strict=True):
        simplex.draw_simplex(axes, names, f"{segment}Side {side}, when {who} adopts")
        points = [point for point in segments[segment]["rest_points"] if point["adopters"] == who]
        simplex.draw_rest_points(axes, points, side)
    simplex.name_rest_points(grid[0])
    return figure


GAME: Topic[GameReport] = Topic(
    answer=_answer,
    findings=_findings,
    tables=lambda game: dict([*_cost_tables(game.summary), *_rest_point_tables(game.rest_points)]),
    notes=_notes,
    draw=_draw,
    figures=("costs", "rest_points"),
)
