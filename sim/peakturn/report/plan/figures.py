"""The replacements of a plan, over the years."""

from __future__ import annotations

from itertools import cycle
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from peakturn.report import style
from peakturn.report.plan.text import cases, have_one_twin

if TYPE_CHECKING:
    from peakturn.commands.plan import Plan

_MOST_CASES = 7


def plan_figures(result: Plan) -> dict[str, Figure]:
    summary, every = result.summary, cases(result)
    shown, is_shared = every[:_MOST_CASES], have_one_twin(every)
    years = np.arange(summary["first_year"], summary["last_year"] + 1)
    figure, (axes,) = style.panels("Transformers that are due to be replaced")
    colours, markers = (style.VERMILLION, style.BLUE, *style.PALETTE[2:]), cycle("osD^v<>")
    for n, (case, colour, marker) in enumerate(zip(shown, colours, markers, strict=False)):
        run, twin = (
            (case.due[side].to_numpy(float, na_value=np.inf) <= years[:, None]).sum(axis=1)
            for side in ("due", "twin_due")
        )
        if not (is_shared and n):
            ink, width, name = (style.GREY, 2.5, "no device") if is_shared else (colour, 1, None)
            axes.plot(years, twin, ls="--", color=ink, lw=width, label=name)
        label = style.literal(fill(case.name, 80))
        axes.plot(years, run, marker=marker, mfc="none", color=colour, label=label)
    total = max(case.answer["transformers"] for case in shown)
    axes.set(ylim=(-0.03 * total, 1.03 * total), xlabel="year")
    axes.set_ylabel(f"due by that year, of {total:,}")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.ticklabel_format(axis="x", useOffset=False)
    style.legend_below(axes, columns=1)
    figure.set_figheight(4.4 + 0.22 * len(shown))
    left_out = f"The first {_MOST_CASES} alternatives are drawn. " * (len(every) > _MOST_CASES)
    twins = "Dashed lines are the same with no device. " * (not is_shared)
    style.caption(
        figure,
        f"{left_out}{twins}A transformer is due once it is outside its limits for over "
        f"{summary['max_hours']:g} hours a year. {style.source(result.scenario)}",
    )
    return {"replacements": figure}
