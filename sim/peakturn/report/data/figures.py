"""The mean day of a user's files, in which a misread shows at a glance."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from peakturn.report import style

if TYPE_CHECKING:
    from peakturn.commands.data import DataResult

_METERS = 30
_DASHES = ("-", "--", ":", "-.")


def data_figures(result: DataResult) -> dict[str, Figure]:
    day, currency = result.mean_day, result.summary.get("currency")
    kinds = {
        "load_kw": ("Load", "kW a home"),
        "price": ("Price", f"{currency}/MWh" if currency else "per MWh"),
        "lowest_band_rate": ("Rate of the lowest band", "cents a kWh"),
        "demand_mw": ("Demand", "MW"),
        "solar_kw": ("Solar output", "kW, or per unit"),
        "temperature": ("Temperature", "°C"),
        "arrival_share": ("Charging sessions", "share of sessions"),
    }
    if not (shown := [name for name in kinds if name in day]):
        return {}
    figure, panels = style.panels("The mean day, as the files were read", len(shown), sharex=True)
    edges = np.linspace(0, 24, len(day) + 1)
    meters = result.homes.filter(like="slot_").dropna(how="all")
    kinds_of_day = result.summary.get("tariff_for", ())
    for name, axes in zip(shown, panels, strict=True):
        stairs = partial(axes.stairs, edges=edges, baseline=None)
        label = "arrivals" if name == "arrival_share" else "mean"
        stairs(day[name], color=style.BLUE, lw=2, label=label, zorder=3)
        if name == "load_kw" and len(meters) > 1:
            some = "each meter" if len(meters) <= _METERS else f"the first {_METERS} meters"
            for n, kw in enumerate(meters.to_numpy()[:_METERS]):
                stairs(kw, color=style.GREY, lw=0.6, label="" if n else some)
            axes.legend()
        if name == "price" and 1 < len(kinds_of_day) <= len(_DASHES):
            rates = result.tariff.filter(like="slot_").to_numpy()
            for days, day_rates, dashes in zip(kinds_of_day, rates, _DASHES, strict=False):
                stairs(day_rates, color=style.ORANGE, ls=dashes, label=days, zorder=4)
            axes.legend()
        if name == "arrival_share":
            if "departure_share" in day:
                stairs(day["departure_share"], color=style.ORANGE, lw=2, label="departures")
            axes.yaxis.set_major_formatter(PercentFormatter(1))
            axes.legend()
        axes.set(title=kinds[name][0], ylabel=style.literal(kinds[name][1]))
        axes.set_ylim(bottom=min(0, axes.get_ylim()[0]), top=max(0, 1.05 * axes.get_ylim()[1]))
    ticks = range(0, 25, 3)
    panels[-1].set_xticks(ticks, [f"{hour:02}:00" for hour in ticks])
    panels[-1].set(xlim=(0, 24), xlabel="Time of day")
    return {"mean-day": figure}
