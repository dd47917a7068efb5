"""Where populations end: the figures of the basins, the tipping share and the exact chain."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from peakturn.execution.end_states import LOST, UNSETTLED, WON
from peakturn.report import style
from peakturn.report.simplex import draw_simplex, leading, note_omitted, position, side_shares
from peakturn.report.style import BESIDE, segment_lines

if TYPE_CHECKING:
    from peakturn.commands.basins import Basins
    from peakturn.commands.exact import Exact
    from peakturn.commands.tipping import Tipping

_VERDICT_COLOURS = {WON: style.COOPERATION, LOST: style.VERMILLION, UNSETTLED: style.GREY}
_MOST_DOTS = 5000
_LEAST_CHANCE_LABELLED = 0.05
_AREA = 500  # of a certain state's dot, in square points
_CHANCE_LABEL: dict[str, Any] = {
    "textcoords": "offset points",
    "ha": "center",
    "va": "top",
    "size": 8,
}


def basins_figures(result: Basins) -> dict[str, Figure]:
    drawn = {"starts": _starts(result), "ends": _ends(result)}
    if result.scenario.population.segments:
        drawn["segments"] = _segments_by_verdict(result)
    return drawn


def _starts(result: Basins) -> Figure:
    names, starts = result.scenario.game.strategies, result.starts.head(_MOST_DOTS)
    figure, sides = style.panels("Random starts, by whether turn-taking won", columns=2)
    for side, axes in enumerate(sides, start=1):
        draw_simplex(axes, names, f"Side {side}")
        for verdict, colour in _VERDICT_COLOURS.items():
            shares = side_shares(starts[starts["verdict"] == verdict], names, side, "initial")
            x, y = position(shares).T
            axes.scatter(x, y, s=8, color=colour, linewidth=0, label=verdict)
    sides[1].legend(**BESIDE, markerscale=2)
    return figure


def _ends(result: Basins) -> Figure:
    names = leading(result.scenario, result.starts)
    title = f"Strategy shares at time {result.summary['horizon']:,g}"
    figure, sides = style.panels(title, columns=2, sharey=True)
    labels = [f" {name}" for name in names]
    colours = list(style.strategy_colours(names).values())
    for side, axes in enumerate(sides, start=1):
        shares = side_shares(result.starts, names, side).clip(0, 1)
        axes.hist(shares, np.linspace(0, 1, 11).tolist(), color=colours, label=labels, linewidth=0)
        axes.set(title=f"Side {side}", xlabel="share of the side")
    sides[0].set_ylabel("starts")
    sides[1].legend(**BESIDE)
    return note_omitted(figure, result.scenario)


def _segments_by_verdict(result: Basins) -> Figure:
    figure, (axes,) = style.panels(f"What each segment pays at time {result.summary['horizon']:,g}")
    for column, look in segment_lines(result.scenario).items():
        if len(costs := result.starts[column].dropna()):
            axes.ecdf(costs, **look)
    axes.set(xlabel="real cost per household and day", ylabel="share of starts that end below it")
    axes.legend(**BESIDE)
    return figure


def tipping_figures(result: Tipping) -> dict[str, Figure]:
    curve, summary = result.curve, result.summary
    title = f"{result.scenario.name[:40]} ({summary['starts']:,} starts a share, 95% bands)"
    figure, (axes,) = style.panels(title)
    share, colour = curve["share"], style.COOPERATION
    axes.plot(share, curve["turn_taking"], ".-", color=colour, label="turn-taking won")
    axes.fill_between(share, curve["low"], curve["high"], color=colour, alpha=0.2, lw=0)
    if curve["unsettled"].any():
        axes.plot(share, curve["unsettled"], color=style.GREY, lw=1, label="unsettled")
    axes.axhline(summary["target"], color=style.BLACK, ls=":", lw=1, label="target")
    verdict = "No share tips the market"
    if summary["share"] is not None:
        verdict = f"The market tips at {summary['share']:.1%}"
        axes.axvline(summary["share"], color=style.ADOPTERS, label="tipping share")
        axes.axvspan(*summary["interval"], color=style.ADOPTERS, alpha=0.15, lw=0)
    for n, window in enumerate(summary["windows"]):
        axes.axvspan(*window, color=style.SKY, alpha=0.4, label="" if n else "lower window")
    axes.set(title=verdict, xlabel="adopter share", ylabel="share of starts", ylim=(-0.02, 1.02))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="best")
    drawn = {"tipping": figure}
    if result.scenario.population.segments:
        drawn["segments"] = _segments_by_share(result)
    return drawn


def _segments_by_share(result: Tipping) -> Figure:
    figure, (axes,) = style.panels("What each segment pays in the end, over all starts")
    for column, look in segment_lines(result.scenario).items():
        axes.plot(result.curve["share"], result.curve[column], marker=".", **look)
    axes.set(xlabel="adopter share", ylabel="real cost per household and day")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(**BESIDE)
    return figure


def exact_figures(result: Exact) -> dict[str, Figure]:
    names, summary = leading(result.scenario, result.states), result.summary
    what = "Chance of ending" if summary["absorbed"] > 1 - 1e-9 else "Long-run share of time"
    title = f"{what} in each state, with {summary['households']} households"
    figure, sides = style.panels(title, columns=2)
    for side, axes in enumerate(sides, start=1):
        draw_simplex(axes, names, f"Side {side}")
        columns = [f"share_{side}_{name}" for name in names]
        states = result.states.round(dict.fromkeys(columns, 9)).groupby(columns)["chance"].sum()
        xs, ys = position(states.index.to_frame().to_numpy(float)).T
        axes.scatter(xs, ys, s=_AREA * states, color=style.BLUE, alpha=0.6, linewidth=0)
        for x, y, chance in zip(xs, ys, states, strict=True):
            if chance >= _LEAST_CHANCE_LABELLED:
                below = 0, -2 - (_AREA * chance) ** 0.5 / 2
                axes.annotate(f"{chance:.0%}", (x, y), below, **_CHANCE_LABEL)
    drawn = {"states": note_omitted(figure, result.scenario)}
    if result.scenario.population.segments:
        drawn["segments"] = _segments_in_the_long_run(result)
    return drawn


def _segments_in_the_long_run(result: Exact) -> Figure:
    figure, (axes,) = style.panels("What each segment pays in the long run")
    for column, look in segment_lines(result.scenario).items():
        axes.barh(
            look["label"], result.states["chance"] @ result.states[column], color=look["color"]
        )
    axes.invert_yaxis()
    axes.set_xlabel("mean real cost per household and day")
    return figure
