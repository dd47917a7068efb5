"""The figure of a search on scheduling days: each alternative's saving, and who bears it."""

from __future__ import annotations

from textwrap import fill, shorten
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from peakturn.report import style
from peakturn.report.tariffs.text import alternative_name, first_rows
from peakturn.report.words import cost_unit
from peakturn.summary.crossings import OUTSIDE

if TYPE_CHECKING:
    from peakturn.commands.design import Design

_MOST_SHOWN = 24
_WITHIN, _OUTSIDE = "within the caps", "outside the caps"
_COLOURS = {"best": style.GREEN, "nearest": style.ORANGE, _WITHIN: style.BLUE, _OUTSIDE: style.GREY}


def tariff_design_figures(result: Design) -> dict[str, Figure]:
    summary, unit = result.summary, cost_unit(result.scenario, result.summary)
    rows = first_rows(result.tried[result.tried["error"].isna()], _MOST_SHOWN)
    caps = {"mean_saving": None, "worst_loss": summary["max_loss"]}
    caps |= {OUTSIDE: summary["max_hours"]} if rows[OUTSIDE].notna().any() else {"highest_kw": None}
    title = f"{result.scenario.name[:40]}: {summary['tried']:,} alternatives, best first"
    figure, panels = style.panels(title, columns=len(caps), sharey=True)
    names = [shorten(alternative_name(result, row), 100) for row in rows.to_dict("records")]
    names = [style.literal(fill(name, 50)) for name in names]
    lines = 1 + max(name.count("\n") for name in names)
    figure.set_size_inches(11, 2.2 + (0.1 + 0.17 * lines) * len(rows))
    kinds = np.where(rows["within_cap"], _WITHIN, _OUTSIDE).tolist()
    kinds[0] = "best" if summary["meets_cap"] else "nearest"
    for axes, (column, cap) in zip(panels, caps.items(), strict=True):
        error = (rows["mean_saving_high"] - rows["mean_saving"]).fillna(0)
        colours = [_COLOURS[kind] for kind in kinds]
        own = error if column == "mean_saving" else None
        axes.barh(range(len(rows)), rows[column], color=colours, xerr=own)
        axes.axvline(0, color=style.BLACK, lw=0.8)
        if cap is not None:
            axes.axvline(cap, color=style.VERMILLION, ls=":")
        capped = "" if cap is None else f"\ndotted: the cap of {cap:g}"
        axes.set_xlabel(style.axis_label(column, unit) + capped)
        if column != "mean_saving":
            axes.set_xlim(left=-0.02 * axes.get_xlim()[1])
        axes.grid(axis="y", visible=False)
    panels[0].set_yticks(range(len(rows)), names)
    panels[0].set_ylim(len(rows) - 0.4, -0.6)
    shown = [Patch(color=colour, label=kind) for kind, colour in _COLOURS.items() if kind in kinds]
    panels[-1].legend(
        handles=shown, loc="lower right", bbox_to_anchor=(1, 1), ncols=3
    ).set_in_layout(False)
    style.caption(
        figure,
        "Savings are means over all homes against the twin, with 95% intervals over replicates. "
        "The worst loss is that of the type of home that fares worst.",
    )
    return {"frontier": figure}
