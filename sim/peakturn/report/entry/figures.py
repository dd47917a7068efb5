"""Adoption and turns in the long run, against the fee."""

from __future__ import annotations

from math import ceil, log10
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from peakturn.report import style

if TYPE_CHECKING:
    from peakturn.commands.entry import MarketEntry

_ENDS: dict[float, dict[str, Any]] = {
    1.0: {"color": style.ADOPTERS, "marker": "o", "label": "from full adoption"},
    0.0: {"color": style.BLUE, "marker": "x", "ls": "--", "label": "from no adopters"},
}
_LINEAR = 1e-3  # of the fees' range, on either side of 0


def entry_figures(result: MarketEntry) -> dict[str, Figure]:
    starts, summary = result.starts, result.summary
    figure, panels = style.panels("Adoption and turns in the long run, by the fee", columns=2)
    for axes, name in zip(panels, ("adoption", "cooperation"), strict=True):
        for share, look in _ENDS.items():
            own = starts[starts["share"] == share]
            axes.plot(own["fee"], own[name], markersize=4, **look)
        axes.set_xscale("symlog", linthresh=_power_of_ten(_LINEAR * starts["fee"].max()))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.set(xlabel="daily fee; below 0, a subsidy", ylabel=style.axis_label(name))
        style.as_shares(axes)
    turns = panels[1]
    turns.axhline(summary["twin_cooperation"], color=style.GREY, ls="-.", lw=1, label="no device")
    half = summary["most_cooperation"] / 2
    turns.axhline(half, color=style.BLACK, lw=0.6, label="turns hold above this")
    if summary["highest_fee"] is not None:
        style.mark(turns, summary["highest_fee"], "highest fee")
    turns.legend(**style.BESIDE)
    style.caption(
        figure,
        f"Means over the last fifth of the time up to {summary['horizon']:,g}, in the limit. Each "
        f"mark is a fee that was tried; the axis is logarithmic away from 0.\n"
        f"{style.source(result.scenario)}",
    )
    return {"entry": figure}


def _power_of_ten(size: float) -> float:
    return float(10 ** ceil(log10(size)))
