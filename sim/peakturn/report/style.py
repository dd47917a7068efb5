"""One look for every figure, and for the browser page. Matplotlib is loaded only to draw."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from textwrap import fill
from threading import RLock
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from peakturn.metrics import find_metric
from peakturn.report.words import change_words, percent, with_unit
from peakturn.scenario import Scenario
from peakturn.summary.estimates import half_width

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct with any common colour blindness.
ORANGE, SKY, GREEN, YELLOW = "#E69F00", "#56B4E9", "#009E73", "#F0E442"
BLUE, VERMILLION, PURPLE, BLACK = "#0072B2", "#D55E00", "#CC79A7", "#222222"
GREY = "#8C8C8C"
PALETTE = (BLUE, VERMILLION, GREEN, ORANGE, PURPLE, SKY, BLACK, YELLOW)

ADOPTERS, NON_ADOPTERS, EVERYONE, COOPERATION = VERMILLION, BLUE, BLACK, GREEN
_STRATEGY_COLOURS = {
    "PPP": GREY,
    "PPA": SKY,
    "APA": ORANGE,
    "PAP": GREEN,
    "PAA": BLUE,
    "APP": PURPLE,
    "AAP": YELLOW,
    "AAA": VERMILLION,
}

FAMILY = "DejaVu Sans"
BESIDE: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}  # for a legend

_SETTINGS: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": "#CCCCCC",
    "axes.facecolor": "white",
    "axes.grid": True,
    "axes.prop_cycle": f"cycler(color={PALETTE})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": "medium",
    "figure.facecolor": "white",
    "font.family": FAMILY,
    "font.size": 10.8,
    "grid.color": "#E8E8E8",
    "legend.frameon": False,
    "patch.edgecolor": "white",
    "patch.force_edgecolor": True,
    "xtick.bottom": False,
    "ytick.left": False,
    **dict.fromkeys(("legend.fontsize", "xtick.labelsize", "ytick.labelsize"), 9.9),
    **dict.fromkeys(("axes.labelcolor", "text.color", "xtick.color", "ytick.color"), BLACK),
}
_MOST_NAMED_CHANGES = 4
# Matplotlib's settings are global, and a program may draw from several threads.
_SETTINGS_IN_USE = RLock()


@contextmanager
def styled(bare: bool = False) -> Iterator[None]:
    """Draw inside this. The user's own Matplotlib settings stay, and if ``bare`` they apply."""
    from matplotlib import rc_context

    with _SETTINGS_IN_USE, rc_context({} if bare else _SETTINGS):
        yield


def strategy_colours(names: Sequence[str]) -> dict[str, str]:
    """The eight keep their own. Custom strategies take those left over, and then others."""
    from matplotlib import colormaps, colors

    taken = {_STRATEGY_COLOURS.get(name) for name in names}
    spare = [c for c in (GREEN, BLUE, VERMILLION, PURPLE, BLACK, ORANGE, SKY) if c not in taken]
    more = (colors.to_hex(colormaps["turbo"](n * 0.382 % 1)) for n in range(1, len(names) + 1))
    colours = iter([*spare, *more])
    return {name: _STRATEGY_COLOURS.get(name) or next(colours) for name in names}


def segment_lines(scenario: Scenario, column: str = "cost") -> dict[str, dict[str, Any]]:
    """By each segment's own column of that name, the look of its line."""
    return {
        f"segment_{segment.name}_{column}": {
            "color": PALETTE[n % len(PALETTE)],
            "ls": "--" if n >= len(PALETTE) else "-",
            "label": f" {segment.name}",
        }
        for n, segment in enumerate(scenario.population.segments)
    }


def panels(
    title: str, rows: int = 1, columns: int = 1, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """A titled figure and its axes, row by row. pyplot is not involved, so nothing leaks."""
    from peakturn.report.bare import Sheet

    figure = Sheet(figsize=(2.6 + 4.4 * columns, 1.4 + 3 * rows), layout="constrained")
    figure.suptitle(title, x=0.01, ha="left", weight="bold", parse_math=False, wrap=False)
    return figure, list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)


def caption(figure: Figure, text: str) -> None:
    """A footnote that says what the figure's words mean. The figure grows to hold it."""
    width, height = figure.get_size_inches()
    lines = "\n".join(fill(line, int(16 * width)) for line in text.splitlines() if line)
    figure.set_size_inches(width, height + 0.15 * (lines.count("\n") + 1))
    figure.supxlabel(lines, x=0.01, ha="left", size=8.2, color="#555555", parse_math=False)


def source(scenario: Scenario, replicates: int = 1) -> str:
    """For the end of a footnote."""
    bands = f"Lines are means of {replicates} replicates, in 95% bands." if replicates > 1 else ""
    return f"Scenario: {scenario.name[:40]}.\n{bands}"


def axis_label(metric: str, money: str | None = None) -> str:
    return literal(fill(with_unit(metric, money), 34))


def as_shares(axes: Axes) -> None:
    axes.set_ylim(-0.02, 1.02)
    in_percent(axes.yaxis)


def in_percent(*each: Axis) -> None:
    for axis in each:
        axis.set_major_formatter(as_percent)


def as_percent(share: float, _place: float) -> str:
    return percent(share)


def legend_below(axes: Axes, columns: int = 3) -> None:
    from matplotlib.transforms import ScaledTranslation

    if axes.get_legend_handles_labels()[1]:
        below = axes.transAxes + ScaledTranslation(0, -0.42, axes.figure.dpi_scale_trans)
        place: dict[str, Any] = {"bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        axes.legend(loc="upper center", ncols=columns, columnspacing=1.2, **place)


def mark(axes: Axes, x: float, label: str, dashes: str = ":", at_top: bool = True) -> None:
    """An upright line, with its name along its right, as curves often peak just before it."""
    axes.axvline(x, color=BLACK, ls=dashes, lw=1)
    axes.annotate(
        literal(label),
        (x, 0.98 if at_top else 0.02),
        (3, 0),
        xycoords=("data", "axes fraction"),
        textcoords="offset points",
        rotation=90,
        ha="left",
        va="top" if at_top else "bottom",
        size="x-small",
        color=BLACK,
        bbox={"facecolor": "white", "alpha": 0.7, "pad": 0.5, "lw": 0},
        in_layout=False,
    )


def mark_changes(axes: Axes, scenario: Scenario) -> None:
    """Mark the scenario's ``[[changes]]`` on an axis of time, as far as it has been drawn."""
    said: dict[float, list[str]] = {}
    for change in scenario.changes:
        if (time := change.step * scenario.dt) < axes.dataLim.x1:
            said.setdefault(time, []).append(change_words(change))
    for time, words in said.items():
        label = ", ".join(words)[:36] if len(said) <= _MOST_NAMED_CHANGES else ""
        mark(axes, time, label, dashes="-.", at_top=False)


def literal(text: str) -> str:
    """A user's text for a label or legend, where dollar signs would start a formula."""
    return text.replace("$", r"\$")


def heat_map(axes: Axes, cells: pd.DataFrame, **look: Any) -> None:
    import seaborn as sns

    # seaborn measures the labels before they have the fonts that their letters need.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        sns.heatmap(cells, ax=axes, **look)
    axes.tick_params(axis="y", rotation=0)


def mean_line(
    axes: Axes,
    table: pd.DataFrame,
    x: str,
    y: str,
    shade: float = 0.2,
    least: float = -np.inf,
    **line: Any,
) -> None:
    """The mean of ``y`` at each ``x``, in its 95% confidence band where rows repeat.

    The band stays within that metric's range, and above the ``least`` that is possible.
    """
    stats = table.groupby(x)[y].agg(["mean", "std", "count"]).astype(float)
    if not stats["count"].any():
        return
    mean = stats["mean"].to_numpy()
    (drawn,) = axes.plot(stats.index, mean, **{"marker": "o" if len(stats) == 1 else "", **line})
    half = half_width(stats["std"].to_numpy(), stats["count"].to_numpy())
    # Where only a few of many rows have a value, as before most have an adopter, it would be huge.
    half[stats["count"] < min(stats["count"].max(), 4)] = np.nan
    if np.isfinite(half).any():
        metric = find_metric(y)
        floor, ceiling = metric.bounds_given(table[y].min()) if metric else (-np.inf, np.inf)
        low, high = np.clip([mean - half, mean + half], np.fmax(floor, least), ceiling)
        axes.fill_between(stats.index, low, high, color=drawn.get_color(), alpha=shade, lw=0)
