"""The figures of a game: its cost matrices and its rest points."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from peakturn._arrays import Floats
from peakturn.report import style
from peakturn.report.simplex import draw_rest_points, draw_simplex, rest_point_legend

if TYPE_CHECKING:
    from peakturn.commands.game import GameReport

_MOST_SEGMENTS, _MOST_NUMBERED = 4, 10
_TITLES = {"cost": "Real", "shaped_cost": "As an adopter feels it"}


def game_figures(result: GameReport) -> dict[str, Figure]:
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
    for axes, (segment, key) in zip(grid, product(segments, keys), strict=True):
        _heat_map(axes, np.array(segments[segment][key]), names)
        axes.set(title=segment + _TITLES[key], xlabel="against", ylabel="plays")
    return figure


def _heat_map(axes: Axes, matrix: Floats, names: list[str]) -> None:
    image, is_small = axes.imshow(matrix, "Blues", aspect="auto"), len(names) <= _MOST_NUMBERED
    size, places = min(10, 48 / len(names) if is_small else 180 / len(names)), range(len(names))
    axes.set_xticks(places, names, size=size, rotation=0 if is_small else 90)
    axes.set_yticks(places, names, size=size)
    axes.grid(False)
    if not is_small:
        axes.figure.colorbar(image)
        return
    for (row, column), cost in np.ndenumerate(matrix):
        colour = "white" if cost - matrix.min() > 0.6 * np.ptp(matrix) else style.BLACK
        axes.text(column, row, f"{cost:.4g}", ha="center", va="center", size=size, color=colour)


def _rest_points(result: GameReport, segments: dict[str, Any]) -> Figure:
    cases, names = result.rest_points["adopters"].unique(), result.summary["strategies"]
    title = "Rest points of the replicator" + ", for each segment alone" * ("" not in segments)
    figure, grid = style.panels(title, rows=2 * len(segments), columns=len(cases))
    for axes, (segment, side, who) in zip(grid, product(segments, (1, 2), cases), strict=True):
        draw_simplex(axes, names, f"{segment}Side {side}, when {who} adopts")
        points = [point for point in segments[segment]["rest_points"] if point["adopters"] == who]
        draw_rest_points(axes, points, side)
    figure.legend(handles=rest_point_legend(), loc="outside right center")
    return figure
