"""The figure of a search: each device's saving against its adopters' worst loss."""

from __future__ import annotations

from math import floor, log10
from typing import TYPE_CHECKING

from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from peakturn.report import style
from peakturn.report.design.text import NEGLIGIBLE
from peakturn.report.setting import device_name
from peakturn.report.words import money_unit

if TYPE_CHECKING:
    from peakturn.commands.design import Design


def design_figures(result: Design) -> dict[str, Figure]:
    summary, tried, frontier = result.summary, result.tried, result.frontier
    best, own, cap = summary["best"], summary["baseline"], summary["max_loss"]
    figure, (axes,) = style.panels(f"{result.scenario.name[:40]}: {len(tried):,} devices tried")
    figure.set_size_inches(7.6, 5.2)
    for kind, label, colour, size in (
        ("committed", "committed devices", style.GREY, 3),
        ("bonus", "bonus sizes", style.ORANGE, 7),
    ):
        rows = tried[tried["kind"] == kind]
        marks = rows["worst_loss"], rows["mean_saving"]
        axes.plot(*marks, ".", color=colour, ms=size, mew=0, alpha=0.8, label=label)
    marks = frontier["worst_loss"], frontier["mean_saving"]
    axes.step(*marks, where="post", color=style.BLUE, label="frontier")
    chosen = "best" if summary["meets_cap"] else "nearest"
    for record, label, marker, colour, size in (
        (own, f"the scenario's own: {device_name(result.scenario)}", "D", style.VERMILLION, 8),
        (best, f"{chosen}: {device_name(result.best)}", "*", style.GREEN, 15),
    ):
        at = record["worst_loss"], record["mean_saving"]
        axes.plot(*at, marker, color=colour, ms=size, mec="white", label=style.literal(label[:48]))

    linear = 10.0 ** floor(log10(max(cap / 2, tried["worst_loss"].max() / 1000, NEGLIGIBLE)))
    axes.set_xscale("symlog", linthresh=linear, linscale=0.6)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.set_xlim(-0.1 * linear, 1.5 * max(tried["worst_loss"].max(), cap, linear))
    # Devices that do great harm would squeeze out those worth choosing between.
    shown = [0, own["mean_saving"], *frontier["mean_saving"]]
    span = max(max(shown) - min(shown), 10 * NEGLIGIBLE)
    axes.set_ylim(bottom := min(shown) - 0.3 * span, max(shown) + 0.12 * span)
    axes.axhline(0, color=style.BLACK, lw=0.8)
    axes.axvline(cap, color=style.BLACK, ls=":", label=f"cap of {cap:g}")
    unit = f", {unit}" if (unit := money_unit(summary.get("prices"))) else ""
    axes.set(xlabel=f"adopters' worst loss a day{unit}", ylabel=f"mean saving a day{unit}")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
    hidden = int((tried["mean_saving"] < bottom).sum())
    style.caption(
        figure,
        "Up and to the left is better. Both are against the same market with no adopters, in the "
        f"limit. The scale of losses is logarithmic above {linear:g}."
        + f" Below the picture: {hidden:,} more that raise costs."
        * (hidden > 0),
    )
    return {"frontier": figure}
