"""One side's strategy shares as a point in a triangle.

With other than three strategies the corners make a regular polygon, where different mixes can
fall on one point.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn.report import style
from peakturn.scenario import Scenario
from peakturn.scenario.derived import strategies_in_play

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_STRATEGIES = 8
# From the back to the front, since one side's corner is shared by several rest points.
_MARKERS: dict[str, dict[str, Any]] = {
    "unstable": {"markerfacecolor": "white"},
    "saddle": {"markerfacecolor": style.BLACK, "markerfacecoloralt": "white", "fillstyle": "left"},
    "neutral": {"markerfacecolor": style.GREY},
    "stable": {"markerfacecolor": style.BLACK},
}
_DOT: dict[str, Any] = {"ls": "", "marker": "o", "markersize": 8, "markeredgecolor": style.BLACK}
_CONTINUUM: dict[str, Any] = {"color": style.PURPLE, "linewidth": 5, "alpha": 0.6}


def leading(scenario: Scenario, table: pd.DataFrame) -> list[str]:
    """The strategies in play, or of many those that reach the largest shares in the table."""
    names = strategies_in_play(scenario)
    reach = np.vstack([side_shares(table, names, side) for side in (1, 2)]).max(axis=0)
    return [names[k] for k in sorted(np.argsort(-reach, kind="stable")[:_MOST_STRATEGIES])]


def note_omitted(figure: Figure, scenario: Scenario) -> Figure:
    if (count := len(strategies_in_play(scenario))) > _MOST_STRATEGIES:
        style.caption(figure, f"Of {count} strategies, the {_MOST_STRATEGIES} that get furthest.")
    return figure


def side_shares(
    table: pd.DataFrame, strategies: Sequence[str], side: int, kind: str = "share"
) -> Floats:
    """``[row, strategy]`` of side 1 or 2, from columns such as ``share_1_PPP``."""
    return table[[f"{kind}_{side}_{name}" for name in strategies]].to_numpy(float)


def position(shares: Floats) -> Floats:
    """``[..., strategy]`` as ``[..., (x, y)]``."""
    count = shares.shape[-1]
    angles = -np.pi / 2 + np.pi * (2 * np.arange(count) - 1) / count
    return np.asarray(shares @ np.column_stack([np.cos(angles), np.sin(angles)]))


def draw_simplex(axes: Axes, strategies: Sequence[str], title: str) -> None:
    """The empty frame, with a strategy at each corner."""
    corners = position(np.eye(len(strategies)))
    axes.fill(*corners.T, facecolor="#F7F7F7", edgecolor=style.GREY, linewidth=1, zorder=0)
    size = "xx-small" if len(strategies) > _MOST_STRATEGIES else None
    for name, (x, y) in zip(strategies, 1.18 * corners, strict=True):
        axes.text(x, y, name[:12], ha="center", va="top" if y < 0 else "bottom", size=size)
    (left, bottom), (right, top) = corners.min(axis=0) - 0.35, corners.max(axis=0) + 0.35
    axes.set(title=title, xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.set_axis_off()


def draw_rest_points(axes: Axes, points: Iterable[Mapping[str, Any]], side: int) -> None:
    """Side 1's or 2's part of rest points, as listed in the summary of ``game``."""
    for point in points:
        if point["kind"] == "continuum":
            corners = position(np.array(point["corners"][side - 1]))
            around = np.argsort(np.arctan2(*(corners - corners.mean(axis=0)).T))
            axes.plot(*corners[[*around, around[0]]].T, zorder=1, **_CONTINUUM)
        else:
            depth = 3 + list(_MARKERS).index(point["stability"])
            x, y = position(np.array(point["shares"][side - 1]))
            axes.plot(x, y, zorder=depth, **_DOT, **_MARKERS[point["stability"]])


def name_rest_points(axes: Axes) -> None:
    """Give the figure a legend of every kind, whether or not this panel has one of each."""
    for name, look in reversed(_MARKERS.items()):
        axes.plot([], label=name, **_DOT, **look)
    axes.plot([], label="continuum", **_CONTINUUM)
    axes.figure.legend(loc="outside right center")
