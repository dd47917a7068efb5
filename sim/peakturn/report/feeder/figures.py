"""The transformer against its rating, the network's voltages, and the hosting capacity."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import cycle
from math import isnan
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from peakturn.report import style
from peakturn.report.axes import (
    FEWEST_POINTS,
    TWIN,
    against_adoption,
    against_the_clock,
    run_caption,
    run_look,
)
from peakturn.report.feeder.text import (
    cases,
    feeder_of,
    headline_cases,
    hosting_scaled_up,
    what_is_hosted,
    where_outside,
    worst_day,
)
from peakturn.report.load.figures import points_and_the_end
from peakturn.report.load.text import has_other_twin
from peakturn.report.words import scaled_up
from peakturn.street.feeders.feeder import build_feeder
from peakturn.summary.by_adoption import Overload, Unsolved
from peakturn.summary.crossings import capacity
from peakturn.summary.days import Days
from peakturn.summary.parts import DAYS_A_YEAR

if TYPE_CHECKING:
    from peakturn.commands.hosting import Hosting
    from peakturn.commands.run import RunResult


_RATING: dict[str, Any] = {"color": style.BLACK, "lw": 1}
_MOST_CASES = 12
_HOSTING_TOP = 5  # times the limit, so that the crossings are clear


def feeder_figures(result: RunResult) -> dict[str, Figure]:
    drawn = {"worst-day": _worst_day(result), "duration": _duration(result)}
    if len(result._parts[Overload]._curve) >= FEWEST_POINTS:
        drawn["overload"] = _by_adoption(result)
    if result.homes is not None and "voltage" in result.homes and Unsolved not in result._parts:
        drawn["voltages"] = _voltages(result, result.homes)
    return drawn


def _run_and_twin(result: RunResult) -> Iterator[tuple[bool, dict[str, Any]]]:
    """Whether it is the twin, and the look of its line."""
    if has_other_twin(result):
        yield True, TWIN
    look = run_look(result)
    yield False, look if result.metrics["adoption"].any() else look | {"label": "this run"}


def _rating(axes: Axes, level: float) -> None:
    """On the side of reverse flow too, if there is any."""
    is_reversed = axes.dataLim.y0 < 0
    axes.axhline(level, label="rating", **_RATING)
    if is_reversed:
        axes.axhline(-level, **_RATING)
    top = 1.08 * max(axes.dataLim.y1, level)
    axes.set_ylim(1.08 * min(axes.dataLim.y0, -level) if is_reversed else 0, top)
    style.legend_below(axes)


def _worst_day(result: RunResult) -> Figure:
    figure, (axes,) = style.panels("The worst day, against the transformer's rating")
    for is_twin, look in _run_and_twin(result):
        _, time, load, _, rating_kw, name = worst_day(result, is_twin)
        label = ", ".join(filter(None, (look["label"], style.literal(name), time.split()[0])))
        line: dict[str, Any] = look | {"label": label, "lw": 1.8}
        heights = load["kw"] / (rating_kw if name else 1)
        axes.stairs(heights, np.linspace(0, 24, len(load) + 1), baseline=None, **line)
    against_the_clock(axes, result.scenario.market, result.scenario.market.slots)
    by_phase = feeder_of(result.scenario).phases
    what = "3 × the most loaded phase" if by_phase else "net load on the transformer"
    axes.set_ylabel("loading" if name else f"{what} (kW)")
    if name:  # A fleet's two lines may be of unlike transformers.
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    _rating(axes, 1 if name else rating_kw)
    meaning = "Each line is its own day of highest loading, in any group and replicate."
    return run_caption(figure, result, meaning)


def _duration(result: RunResult) -> Figure:
    figure, (axes,) = style.panels("The load duration curve")
    table, least = result._totals["_duration"], 1.0
    for is_twin, look in _run_and_twin(result):
        own = table[table["is_twin"] == is_twin]
        by_replicate = own.pivot(index="loading", columns="replicate", values="hours")[::-1]
        hours = DAYS_A_YEAR * by_replicate.ffill().fillna(0).mean(axis=1)
        axes.step([hours.iloc[0] / 2, *hours], [hours.index[0], *hours.index], **look)
        least = min(least, hours.iloc[0] / 2)
    is_reversed = float(table["loading"].min()) < -0.01
    axes.set(xlabel="hours a year at this loading or above", ylabel="loading")
    if not is_reversed:  # whose hours lie at the other end
        axes.set(xscale="log", xlim=(max(least, 0.01), 24 * DAYS_A_YEAR))
        axes.xaxis.set_major_formatter("{x:,g}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _rating(axes, 1)
    meaning = f"The average transformer's hours{scaled_up(result._parts[Days]._different)}."
    meaning += " Below 0, the homes send power out." * is_reversed
    return run_caption(figure, result, meaning)


def _by_adoption(result: RunResult) -> Figure:
    figure, (axes,) = style.panels("Hours over the rating, against adoption")
    curve = result._parts[Overload]._curve
    for is_twin, look in _run_and_twin(result):
        column = "twin_" * is_twin + "hours_over_rating"
        hours, error = curve[column], curve[f"{column}_error"].replace(np.inf, 0).fillna(0)
        bars = DAYS_A_YEAR * np.minimum(error.to_numpy(), [hours, (24 - hours).clip(lower=0)])
        marks: dict[str, Any] = look | {"marker": "o", "ms": 3.5, "elinewidth": 1}
        axes.errorbar(curve["adoption"], DAYS_A_YEAR * hours, bars, **marks)
    top = max(axes.get_ylim()[1], 1)
    axes.set_ylim(-0.03 * top, top)
    against_adoption(axes, "hours a year over the rating")
    meaning = f"{points_and_the_end(result)} Each is scaled up from its days to a year."
    return run_caption(figure, result, meaning)


def _voltages(result: RunResult, homes: pd.DataFrame) -> Figure:
    from peakturn.street.feeders.network import layout

    feeder, sides = build_feeder(result.scenario), list(_run_and_twin(result))
    assert feeder
    assert feeder.network
    places = layout(feeder.network)
    title = "Each home's voltage at its worst"
    figure, panels = style.panels(title, columns=len(sides))
    low, high = feeder_of(result.scenario).voltage_limits
    norm = Normalize(low, high)
    for axes, (is_twin, look) in zip(panels, sides, strict=True):
        every = homes["twin_" * is_twin + "voltage"].to_numpy().reshape(-1, len(places.homes))
        voltage = np.take_along_axis(every, np.abs(every - 1).argmax(axis=0)[None], axis=0)[0]
        order = np.argsort(np.abs(voltage - 1))  # where homes share a node, the worst is on top
        x, y = places.nodes[places.homes[order]].T
        cables = list(places.nodes[places.cables])
        axes.add_collection(LineCollection(cables, colors=style.GREY, lw=1, zorder=1))
        marks: dict[str, Any] = {"s": 48, "cmap": "RdBu", "edgecolors": style.BLACK, "lw": 0.4}
        dots = axes.scatter(x, y, c=voltage[order], norm=norm, **marks)
        axes.plot(*places.nodes[places.transformer], "s", color=style.BLACK, ms=9)
        axes.set_title(f"{look['label']}: the worst is {voltage[order[-1]]:.3f}")
        axes.set_axis_off()
    figure.colorbar(dots, ax=panels, label="voltage (per unit)", extend="both", shrink=0.9)
    drawing = "The places are the file's." if places.is_map else "The drawing is not to scale."
    meaning = (
        "The voltage furthest from 1, in any slot, group and replicate. The colours end at the "
        f"limits. The square is the transformer. {drawing}"
    )
    return run_caption(figure, result, meaning)


def hosting_figures(result: Hosting) -> dict[str, Figure]:
    things, most, every = what_is_hosted(result), result.summary["max_hours"], cases(result)
    said = {case.name for case in headline_cases(result)}
    shown = sorted(every, key=lambda case: case.name not in said)[:_MOST_CASES]
    outside = where_outside(result)
    figure, (axes,) = style.panels(f"Hours {outside}, as more homes have {things}")
    colours = cycle((style.VERMILLION, style.BLUE, *style.PALETTE[2:]))
    dashes = cycle(("--", "-.", ":"))
    for name, curve, _, is_twin in shown:
        colour, line = (style.GREY, next(dashes)) if is_twin else (next(colours), "-")
        label = style.literal(fill(name, 80))
        axes.plot(curve["share"], curve["hours"], ls=line, marker=".", color=colour, label=label)
        axes.fill_between(
            curve["share"], curve["low"], curve["high"], color=colour, alpha=0.2, lw=0
        )
        if not isnan(share := capacity(curve, most).share) and share < 1:
            axes.plot(share, most, "o", color=colour, mec=style.BLACK, zorder=5)
    axes.axhline(most, color=style.BLACK, lw=1, label=f"allowed, {most:g} hours")
    lowest = max(case.curve["hours"].min() for case in shown)
    top = max(_HOSTING_TOP * most, 2 * lowest, 5)
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02 * top, top), ylabel=f"hours a year {outside}")
    axes.set_xlabel(style.literal(f"share of homes with {things}"))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    style.legend_below(axes, columns=1)
    figure.set_figheight(4.4 + 0.22 * len(shown))
    meaning = f"Only {_MOST_CASES} of the answers are drawn. " * (len(every) > _MOST_CASES)
    meaning += f"A ring marks where the mean meets the allowed hours{hosting_scaled_up(result)}."
    style.caption(figure, f"{meaning} {style.source(result.scenario, result.scenario.replicates)}")
    return {"hosting": figure}
