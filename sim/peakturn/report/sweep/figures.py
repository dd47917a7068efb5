"""The figures of a sweep: lines and a heat map for a grid, and points for a sample."""

from __future__ import annotations

from itertools import product
from math import ceil
from textwrap import fill
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from peakturn.report import style
from peakturn.report.sweep.text import Swept
from peakturn.report.words import amount, is_share, key_label, listed, percent, value_words

if TYPE_CHECKING:
    from peakturn.commands.sweep import Sweep

_MAX_PANELS, _MAX_LINES = 12, 12
_MAX_WRITTEN_CELLS, _MAX_TICKS, _MAX_SAMPLE_TICKS = 10, 24, 12  # along an axis
_MARKERS = "os^Dv<>"
_BINS, _LEAST_IN_A_BIN = 10, 5


def sweep_figures(result: Sweep) -> dict[str, Figure]:
    """A key with a single value takes no axis. Keys after the second make panels."""
    vary, keys = result.summary["vary"], (swept := Swept(result)).keys
    if result.summary["points"]:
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
    vary, metric = swept.result.summary["vary"], swept.metric.name
    figure, parts = _grid_panels(swept, keys, "with 95% intervals")
    values, series = vary[keys[0]], vary[keys[1]] if len(keys) > 1 else [None]
    is_numeric = _are_numbers(values)
    few = len(series) < len(style.PALETTE)
    colours = style.PALETTE if few else mpl.colormaps["viridis"](np.linspace(0, 0.9, len(series)))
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
        if swept.yardstick:
            other = swept.yardstick.values[means.index]
            if np.allclose(other, other.mean()):  # Nothing that is varied bears on it.
                axes.axhline(other.mean(), color=style.GREY, ls=":", label=swept.yardstick.words)
        if not is_numeric:
            _name_ticks(axes, keys[0], values, offset=0)
        elif min(values) > 0 and max(values) >= 100 * min(values):
            axes.set_xscale("log")
        axes.set(
            xlabel=style.literal(key_label(keys[0])), ylabel=style.axis_label(metric, swept.money)
        )
        if is_numeric and is_share(keys[0]):
            axes.xaxis.set_major_formatter(FuncFormatter(_as_percent))
        if swept.metric.unit.is_percentage:
            axes.yaxis.set_major_formatter(FuncFormatter(_as_percent))
    if (entries := figure.axes[0].get_legend_handles_labels())[1]:
        title = style.literal(key_label(keys[1])) if len(keys) > 1 else None
        figure.legend(*entries, title=title, loc="outside right center")
    return figure


def _heat_map(swept: Swept, keys: list[str]) -> Figure:
    vary, metric = swept.result.summary["vary"], swept.metric.name
    write = percent if swept.metric.unit.is_percentage else amount
    across, up = vary[keys[0]], vary[keys[1]]
    is_written = max(len(across), len(up)) <= _MAX_WRITTEN_CELLS
    figure, parts = _grid_panels(
        swept, keys, "± half the 95% interval" if is_written else "no intervals"
    )
    defined = swept.means[metric].dropna()
    least, most = (defined.min(), defined.max()) if len(defined) else (0, 1)
    for axes, means in parts:
        mean, low, high = (
            means[name].to_numpy(float).reshape(-1, len(up)) for name in (metric, "low", "high")
        )
        cells = axes.pcolormesh(mean.T, cmap="viridis", vmin=least, vmax=most)
        for x, y in np.argwhere(np.isfinite(mean)) if is_written else ():
            half = max(high[x, y] - mean[x, y], mean[x, y] - low[x, y])
            text = write(mean[x, y]) + (f"\n±{write(float(f'{half:.2g}'))}" if half >= 0 else "")
            ink = "black" if np.asarray(cells.norm(mean[x, y])) > 0.55 else "white"
            axes.text(x + 0.5, y + 0.5, text, ha="center", va="center", color=ink, size=7)
        _name_ticks(axes, keys[0], across, offset=0.5)
        axes.set_yticks(*_ticks(keys[1], up, offset=0.5))
        axes.set(xlabel=style.literal(key_label(keys[0])), ylabel=style.literal(key_label(keys[1])))
        axes.grid(False)
    ticks = FuncFormatter(_as_percent) if swept.metric.unit.is_percentage else None
    figure.colorbar(
        cells, ax=figure.axes, label=style.axis_label(metric, swept.money), format=ticks
    )
    return figure


def _grid_panels(
    swept: Swept, keys: list[str], spread: str
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """A panel, and its rows of means, for each combination of the keys after the second."""
    means, vary, others = swept.means, swept.result.summary["vary"], keys[2:]
    choices = list(product(*(vary[key] for key in others)))
    by = listed([key_label(key) for key in keys[:2]])
    figure, panels, _ = _panels(f"{swept.label}, by {by}", min(len(choices), _MAX_PANELS))
    parts = []
    for axes, choice in zip(panels, choices, strict=False):
        named = (f"{key_label(k)}: {_text(k, v)}" for k, v in zip(others, choice, strict=True))
        axes.set_title(", ".join(named))
        parts.append((axes, means[(means[others] == list(choice)).all(axis="columns")]))
    footnote = [swept.metric.meaning]
    if (replicates := means["runs"].max()) > 1:
        some = "" if means["runs"].min() == replicates else "up to "
        footnote.append(f"Means of {some}{replicates} replicates, {spread}.")
    if len(choices) > _MAX_PANELS:
        footnote.append(f"These are the first {_MAX_PANELS} of {len(choices)} panels.")
    style.caption(figure, f"{' '.join(footnote)}\n{style.source(swept.result.scenario)}")
    return figure, parts


def _panels(title: str, count: int) -> tuple[Figure, list[Axes], int]:
    """A figure with so many panels, and how many of them stand in a row."""
    columns = 2 if count == 4 else min(count, 3)
    title = fill(title[0].upper() + title[1:], 56 * columns)
    figure, panels = style.panels(title, ceil(count / columns), columns, sharey=True)
    for axes in panels[count:]:
        axes.remove()
    return figure, panels[:count], columns


def _as_percent(share: float, _: int) -> str:
    return percent(share)


def _name_ticks(axes: Axes, key: str, values: list[Any], offset: float) -> None:
    places, names = _ticks(key, values, offset)
    is_crowded = len(names) * max(map(len, names)) > 48
    axes.set_xticks(places, names, rotation=30 * is_crowded, ha="right" if is_crowded else "center")


def _ticks(key: str, values: list[Any], offset: float) -> tuple[list[float], list[str]]:
    shown = range(0, len(values), ceil(len(values) / _MAX_TICKS))
    return [n + offset for n in shown], [_text(key, values[n]) for n in shown]


def _text(key: str, value: Any) -> str:
    """A value as a label. Of a long one, the end tells most."""
    text = value_words(key, value)
    text = text if len(text) <= 24 else f"…{text[-23:]}"
    # A legend would skip a label that starts with an underscore.
    return style.literal(f" {text}" if text.startswith("_") else text)


def _scatter(swept: Swept) -> Figure:
    keys, metric = swept.keys[:_MAX_PANELS], swept.metric
    figure, panels, columns = _panels(f"{swept.label}, against each setting", len(keys))
    has_means = [
        _scatter_panel(axes, key, swept.means[key], swept.means[metric.name])
        for axes, key in zip(panels, keys, strict=False)
    ]
    for axes in panels[::columns]:
        axes.set_ylabel(style.axis_label(metric.name, swept.money))
        if metric.unit.is_percentage:
            axes.yaxis.set_major_formatter(FuncFormatter(_as_percent))
    footnote = [metric.meaning, f"A dot is one of {len(swept.means):,} points."]
    if any(has_means):
        footnote.append(
            "Orange marks the mean of neighbouring points, whatever their other settings."
        )
    if len(swept.keys) > _MAX_PANELS:
        footnote.append(f"These are the first {_MAX_PANELS} of {len(swept.keys)} settings.")
    style.caption(figure, f"{' '.join(footnote)}\n{style.source(swept.result.scenario)}")
    return figure


def _scatter_panel(axes: Axes, key: str, x: pd.Series[float], y: pd.Series[float]) -> bool:
    """Returns whether there were enough points to draw means."""
    is_numeric = x.dtype.kind in "iuf"
    if not is_numeric:
        codes, values = pd.factorize(x)
        x, shown = pd.Series(codes), range(0, len(values), ceil(len(values) / _MAX_SAMPLE_TICKS))
        names = [style.literal(value_words(key, values[n])[-24:]) for n in shown]
        axes.set_xticks(shown, names, rotation=30, ha="right")
        axes.set_xlim(-0.5, len(values) - 0.5)
    elif x.min() > 0 and x.max() >= 100 * x.min() and x.median() < 0.2 * x.max():
        axes.set_xscale("log")
    elif is_share(key):
        axes.xaxis.set_major_formatter(FuncFormatter(_as_percent))
    opacity = float(np.clip(10 / np.sqrt(len(x)), 0.1, 1))
    axes.plot(x, y, ".", color=style.BLUE, alpha=opacity, mew=0, ms=3 + 6 * opacity)
    axes.set_xlabel(style.literal(key_label(key)))
    bins = pd.qcut(x, _BINS, duplicates="drop") if is_numeric and x.nunique() > _BINS else x
    groups = pd.DataFrame({"x": x, "y": y}).dropna().groupby(bins, observed=True)
    means = groups.mean()[groups.size() >= _LEAST_IN_A_BIN]
    axes.plot(means["x"], means["y"], "o-" if is_numeric else "o", color=style.ORANGE, ms=5)
    return not means.empty
