"""The figures of a sweep: lines and a heat map for a grid, and points for a sample."""

from __future__ import annotations

from itertools import product
from math import ceil
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from peakturn.report import style
from peakturn.report.alternatives import metric_cell
from peakturn.report.words import is_share, key_label, listed, value_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from peakturn.report.sweep import Swept

_MAX_PANELS, _MAX_LINES = 12, 12
_MAX_WRITTEN_CELLS, _MAX_TICKS, _MAX_SAMPLE_TICKS = 10, 24, 12  # along an axis
_MARKERS = "os^Dv<>"
_BINS, _LEAST_IN_A_BIN = 10, 5


def sweep_figures(swept: Swept) -> dict[str, Figure]:
    """A key with a single value takes no axis. Keys after the second make panels."""
    vary, keys = swept.result.summary["vary"], swept.keys
    if swept.result.summary["points"]:
        return {"points": _scatter(swept)}
    # Lines run along numbers, so that devices by adoption make a line for each device.
    along = next((key for key in keys if _are_numbers(vary[key])), keys[0])
    for_lines, drawn = [along, *(key for key in keys if key != along)], {}
    if len(keys) == 1 or len(vary[for_lines[1]]) <= _MAX_LINES:
        drawn["lines"] = _lines(swept, for_lines)
    if len(keys) > 1:
        drawn["heat-map"] = _heat_map(swept, keys)
    return drawn


def _are_numbers(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _lines(swept: Swept, keys: list[str]) -> Figure:
    from matplotlib import colormaps

    vary, metric = swept.result.summary["vary"], swept.metric.name
    figure, parts = _grid_panels(swept, keys, "with 95% intervals")
    values, series = vary[keys[0]], vary[keys[1]] if len(keys) > 1 else [None]
    is_numeric = _are_numbers(values)
    few = len(series) < len(style.PALETTE)
    colours = style.PALETTE if few else colormaps["viridis"](np.linspace(0, 0.9, len(series)))
    for axes, means in parts:
        for n, value in enumerate(series):
            line = means if value is None else means[means[keys[1]] == value]
            look: dict[str, Any] = {"color": colours[n], "ms": 4}
            look["label"] = "" if value is None else _text(keys[1], value)
            look["marker"] = _MARKERS[n % len(_MARKERS)]
            if is_numeric:
                line = line.sort_values(keys[0])
                axes.plot(x := line[keys[0]], line[metric], **look)
                axes.fill_between(x, line["low"], line["high"], color=colours[n], alpha=0.2, lw=0)
            else:
                places = np.arange(len(values)) + 0.6 * ((n + 0.5) / len(series) - 0.5)
                reach = (line[["low", "high"]].sub(line[metric], axis="index")).abs().to_numpy().T
                axes.errorbar(places, line[metric], reach, ls="", **look)
        other = swept.yardstick[means.index]
        if np.allclose(other, other.mean()):  # Nothing that is varied bears on it.
            axes.axhline(other.mean(), color=style.GREY, ls=":", label=swept.against)
        if not is_numeric:
            _name_ticks(axes, keys[0], values, _MAX_TICKS)
        elif min(values) > 0 and max(values) >= 100 * min(values):
            axes.set_xscale("log")
        _label(axes, swept, keys[0], is_numeric)
    if (entries := figure.axes[0].get_legend_handles_labels())[1]:
        title = style.literal(key_label(keys[1])) if len(keys) > 1 else None
        figure.legend(*entries, title=title, loc="outside right center")
    return figure


def _label(axes: Axes, swept: Swept, key: str, is_numeric: bool) -> None:
    """Name the axes of a panel that has the key across and the metric up."""
    axes.set_xlabel(style.literal(key_label(key)))
    if is_numeric and is_share(key):
        style.in_percent(axes.xaxis)
    if axes.yaxis.majorTicks[0].label1.get_visible():  # The panels of a row share the first's.
        axes.set_ylabel(style.axis_label(swept.metric.name, swept.money))
    if swept.metric.unit.is_percentage:
        style.in_percent(axes.yaxis)


def _heat_map(swept: Swept, keys: list[str]) -> Figure:
    vary, name = swept.result.summary["vary"], swept.metric.name
    across, up = ([_text(key, value) for value in vary[key]] for key in keys[:2])
    is_written = max(len(across), len(up)) <= _MAX_WRITTEN_CELLS
    spread = "with 95% intervals" if is_written else "no intervals"
    figure, parts = _grid_panels(swept, keys, spread)
    least, most = swept.means[name].agg(["min", "max"]).fillna(0)
    look: dict[str, Any] = {"cmap": "viridis", "vmin": least, "vmax": most, "cbar": False}
    for axes, means in parts:
        cells = pd.DataFrame(means[name].to_numpy(float).reshape(-1, len(up)).T, up, across)
        if is_written:
            words = [metric_cell(name, swept.at(point)) or "" for point in means.index]
            look["annot"] = np.char.replace(words, " (", "\n(").reshape(-1, len(up)).T
        style.heat_map(axes, cells, fmt="", annot_kws={"size": "xx-small"}, **look)
        axes.set(xlabel=style.literal(key_label(keys[0])), ylabel=style.literal(key_label(keys[1])))
        axes.set_ylim(0, len(up))
    label = style.axis_label(name, swept.money)
    bar = figure.colorbar(axes.collections[0], ax=figure.axes, label=label)
    if swept.metric.unit.is_percentage:
        style.in_percent(bar.ax.yaxis)
    return figure


def _grid_panels(
    swept: Swept, keys: list[str], spread: str
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """A panel, and its rows of means, for each combination of the keys after the second."""
    means, vary, others = swept.means, swept.result.summary["vary"], keys[2:]
    choices = list(product(*(vary[key] for key in others)))
    by = listed([key_label(key) for key in keys[:2]])
    figure, panels = _panels(f"{swept.label}{swept.scaled}, by {by}", len(choices))
    parts = []
    for axes, choice in zip(panels, choices, strict=False):
        named = (f"{key_label(k)}: {_text(k, v)}" for k, v in zip(others, choice, strict=True))
        axes.set_title(", ".join(named))
        parts.append((axes, means[(means[others] == list(choice)).all(axis="columns")]))
    said = ""
    if (replicates := means["runs"].max()) > 1:
        some = "" if means["runs"].min() == replicates else "up to "
        said = f"Means of {some}{replicates} replicates, {spread}."
    _caption(figure, swept, said, len(choices))
    return figure, parts


def _panels(title: str, count: int) -> tuple[Figure, list[Axes]]:
    count = min(count, _MAX_PANELS)
    columns = 2 if count == 4 else min(count, 3)
    title = fill(title[0].upper() + title[1:], 56 * columns)
    figure, panels = style.panels(title, ceil(count / columns), columns, sharey=True)
    for axes in panels[count:]:
        axes.remove()
    return figure, panels[:count]


def _caption(figure: Figure, swept: Swept, said: str, panels: int) -> None:
    said += f" These are the first {_MAX_PANELS} of {panels} panels." * (panels > _MAX_PANELS)
    style.caption(figure, f"{swept.metric.meaning} {said}\n{style.source(swept.result.scenario)}")


def _name_ticks(axes: Axes, key: str, values: list[Any], most: int) -> None:
    """Name at most so many of the values, which stand at 0, 1, 2 and so on."""
    places = range(0, len(values), ceil(len(values) / most))
    names = [_text(key, values[n]) for n in places]
    is_crowded = len(names) * max(map(len, names)) > 48
    axes.set_xticks(places, names, rotation=30 * is_crowded, ha="right" if is_crowded else "center")
    axes.set_xlim(-0.5, len(values) - 0.5)


def _text(key: str, value: Any) -> str:
    """A value as a label. Of a long one, the end tells most."""
    text = value_words(key, value)
    text = text if len(text) <= 24 else f"…{text[-23:]}"
    # A legend would skip a label that starts with an underscore.
    return style.literal(f" {text}" if text.startswith("_") else text)


def _scatter(swept: Swept) -> Figure:
    figure, panels = _panels(f"{swept.label}{swept.scaled}, against each setting", len(swept.keys))
    has_means = [_dots(axes, swept, key) for axes, key in zip(panels, swept.keys, strict=False)]
    said = f"A dot is one of {len(swept.means):,} points."
    if any(has_means):
        said += " Orange marks the mean of neighbouring points, whatever their other settings."
    _caption(figure, swept, said, len(swept.keys))
    return figure


def _dots(axes: Axes, swept: Swept, key: str) -> bool:
    """Returns whether there were enough points to draw means."""
    x, y = swept.means[key], swept.means[swept.metric.name]
    is_numeric = x.dtype.kind in "iuf"
    if not is_numeric:
        codes, values = pd.factorize(x)
        x = pd.Series(codes)
        _name_ticks(axes, key, list(values), _MAX_SAMPLE_TICKS)
    elif x.min() > 0 and x.max() >= 100 * x.min() and x.median() < 0.2 * x.max():
        axes.set_xscale("log")
    opacity = float(np.clip(10 / np.sqrt(len(x)), 0.1, 1))
    axes.plot(x, y, ".", color=style.BLUE, alpha=opacity, mew=0, ms=3 + 6 * opacity)
    _label(axes, swept, key, is_numeric)
    bins = pd.qcut(x, _BINS, duplicates="drop") if is_numeric and x.nunique() > _BINS else x
    groups = pd.DataFrame({"x": x, "y": y}).dropna().groupby(bins, observed=True)
    means = groups.mean()[groups.size() >= _LEAST_IN_A_BIN]
    axes.plot(means["x"], means["y"], "o-" if is_numeric else "o", color=style.ORANGE, ms=5)
    return not means.empty
