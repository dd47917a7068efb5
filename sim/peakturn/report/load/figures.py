"""The load on scheduling days: its peak, its lowest, the last day's, and one home's."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from peakturn.market.bands import PriceTable
from peakturn.report import style
from peakturn.report.axes import (
    FEWEST_POINTS,
    TWIN,
    adoption_points,
    against_adoption,
    against_days,
    against_the_clock,
    draw_bands,
    points_explained,
    run_caption,
    run_look,
)
from peakturn.report.load.text import SEASONAL, last_days, may_export, moved_name
from peakturn.report.words import money_of
from peakturn.scenario.clock import clock_text
from peakturn.scenario.derived import BATTERY, HEAT_PUMP, SOLAR, mean_group_size
from peakturn.scenario.market import MarketSettings
from peakturn.scenario.tariff_assignment import tariff_assignment
from peakturn.summary.by_adoption import Peak

if TYPE_CHECKING:
    from peakturn.commands.run import RunResult


_PEAK_LABEL = "daily peak (kW a home)"


def peak_figures(result: "RunResult") -> dict[str, Figure]:
    load = {} if result.load is None else {"load": _load(result, result.load)}
    if len(result._parts[Peak]._curve) >= FEWEST_POINTS:
        return {"peak": _by_adoption(result), **load, "adoption": _by_day(result)}
    return {**load, "peak": _highest_first(result), "adoption": _by_day(result)}


def points_and_the_end(result: "RunResult") -> str:
    """The caption of a curve against adoption."""
    return f"{points_explained(result)} That of the final adoption is of {last_days(result)}."


def _by_adoption(result: "RunResult") -> Figure:
    """Where the days differ by season, a second panel takes the twin's peak out."""
    peak, per_home = result._parts[Peak], 1 / mean_group_size(result.scenario)
    is_seasonal = peak.twin_peak_drift > SEASONAL
    figure, (left, *right) = style.panels("The peak against adoption", columns=1 + is_seasonal)
    adoption_points(left, peak._curve, "twin_peak_kw", per_home, **TWIN)
    adoption_points(left, peak._curve, "peak_kw", per_home, **run_look(result))
    left.set_ylim(0, 1.15 * left.get_ylim()[1])
    against_adoption(left, _PEAK_LABEL)
    for axes in right:
        axes.axhline(0, color=style.GREY, ls="--")
        adoption_points(axes, peak._curve, "peak_change", **run_look(result))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        against_adoption(axes, "change against no device")
    marks = {"lowest": peak.lowest_peak_adoption, "higher from here": peak.harm_adoption}
    for name, at in marks.items():
        if at.is_measured:
            style.mark(figure.axes[-1], at.value, name, at_top=False)
    meaning = "A group's daily peak, and that of the same days with no device."
    return run_caption(figure, result, f"{meaning} {points_and_the_end(result)}")


def _highest_first(result: "RunResult") -> Figure:
    figure, (axes,) = style.panels("The daily peaks, from the highest down")
    peaks = _per_home(result, "peak_kw")
    for column, look in (("twin_peak_kw", TWIN), ("peak_kw", run_look(result))):
        rank = peaks.groupby("replicate")[column].rank(method="first", ascending=False)
        style.mean_line(axes, peaks.assign(rank=rank), "rank", column, **look)
    axes.set(xlabel="days with a peak at least this high", ylabel=_PEAK_LABEL)
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    style.legend_below(axes)
    return run_caption(figure, result, "A day's peak is the mean over the groups.", bands=True)


def _by_day(result: "RunResult") -> Figure:
    figure, (top, bottom) = style.panels("Adoption and the peak, day by day", rows=2, sharex=True)
    figure.set_figheight(5.4)
    metrics = _per_home(result, "peak_kw")
    style.mean_line(top, metrics, "step", "adoption", color=style.ADOPTERS)
    style.as_shares(top)
    top.set_ylabel(style.axis_label("adoption"))
    style.mark_changes(top, result.scenario)
    style.mean_line(bottom, metrics, "step", "twin_peak_kw", lw=1, **TWIN)
    style.mean_line(bottom, metrics, "step", "peak_kw", lw=1, **run_look(result))
    bottom.set_ylim(bottom=0)
    against_days(bottom, _PEAK_LABEL, result)
    return run_caption(figure, result, bands=True)


def _per_home(result: "RunResult", name: str) -> pd.DataFrame:
    """The metrics, with a group's load of that name and the twin's in kW a home."""
    metrics, size = result.metrics, mean_group_size(result.scenario)
    return metrics.assign(**{column: metrics[column] / size for column in (name, f"twin_{name}")})


def _load(result: "RunResult", load: pd.DataFrame) -> Figure:
    scenario, size = result.scenario, mean_group_size(result.scenario)
    load = load[load["step"] == load["step"].max()]
    step, date = load.iloc[0][["step", "day"]]
    adoption = result.metrics.loc[result.metrics["step"] == step, "adoption"].mean()
    day = f"the last day, {date}" if isinstance(date, str) else "the last day"
    figure, (axes,) = style.panels(f"The load on {day}, at {adoption:.0%} adoption")
    mean = load.groupby("slot").mean(numeric_only=True)
    limits = np.pad(mean.filter(like="limit_") / size, ((0, 0), (0, 1)), constant_values=np.inf)
    lines = {TWIN["label"]: "twin_load_kw"} if scenario.twin else {}
    lines[run_look(result)["label"]] = "load_kw"
    prices = PriceTable(limits, mean.filter(like="rate_").to_numpy())
    loads = {name: mean[c].to_numpy() / size for name, c in lines.items()}
    draw_bands(axes, prices, loads, money_of(result))
    against_the_clock(axes, scenario.market, scenario.market.slots)
    axes.set_ylabel("load (kW a home)")
    meaning = (
        "The mean over groups and replicates, which is smoother than any one group's load. The "
        "shading is the price at that load and time, with any tariff."
    )
    others, adopters, _ = tariff_assignment(scenario)
    meaning += " It is the adopters' tariff." * (adopters != others)
    if adopters.named and adopters.named.turns:
        meaning += " With turns, it is the first group's."
    return run_caption(figure, result, meaning)


def storage_figures(result: "RunResult") -> dict[str, Figure]:
    days = result._totals.get("home_day")
    drawn = {} if days is None else {"home": _home(result, days)}
    return drawn | ({"lowest": _lowest(result)} if may_export(result.scenario.market) else {})


def home_parts(day: pd.DataFrame, market: MarketSettings) -> list[tuple[str, Any, str]]:
    """Each part of a home's net load that it has: its name, its kW and its colour."""
    owns = day["owns"].iloc[0]
    parts = [
        ("base load", day["base_kw"], style.GREY, True),
        ("solar", -day["solar_kw"], style.ORANGE, owns & SOLAR),
        (moved_name(market), day["moved_kw"], style.BLUE, day["moved_kw"].any()),
        ("heat pump", day.get("heat_kw"), style.VERMILLION, owns & HEAT_PUMP),
        ("battery", day["battery_kw"], style.GREEN, owns & BATTERY),
    ]
    return [(name, kw, colour) for name, kw, colour, is_shown in parts if is_shown]


def _home(result: "RunResult", days: pd.DataFrame) -> Figure:
    day = days[days["replicate"] == days["replicate"].min()]
    home, date, owns, adopter = day.iloc[0][["home", "day", "owns", "adopter"]]
    title = f"Home {home} on {date}, {'with' if adopter else 'without'} the device"
    heat, stores = result.scenario.heat, []
    if owns & BATTERY:
        stores.append((day["stored_kwh"], style.GREEN, result.scenario.market.battery_kwh))
    if owns & HEAT_PUMP and heat and heat.store_kwh:
        stores.append((day["stored_heat_kwh"], style.VERMILLION, heat.store_kwh))
    heights = [3, 1, 1] if stores else [3, 1]
    figure, (top, *rest) = style.panels(title, len(heights), sharex=True, height_ratios=heights)
    figure.set_figheight(2 + 0.9 * sum(heights))
    edges, (above, below) = np.arange(len(day) + 1), np.zeros((2, len(day)))
    for name, kw, colour in home_parts(day, result.scenario.market):
        base = np.where(kw < 0, below, above)
        top.stairs(base + kw, edges, baseline=base, fill=True, color=colour, alpha=0.6, label=name)
        above, below = above + kw.clip(lower=0), below + kw.clip(upper=0)
    top.stairs(day["net_kw"], edges, baseline=None, color=style.BLACK, lw=1.5, label="at the meter")
    if result.scenario.twin and adopter:
        look: dict[str, Any] = TWIN | {"color": style.BLACK}
        top.stairs(day["twin_net_kw"], edges, baseline=None, **look)
    top.set_ylabel("kW")
    top.use_sticky_edges = False
    top.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    for kwh, colour, _ in stores:
        rest[0].plot(edges[1:], kwh, color=colour)
        rest[0].set(ylabel="stored (kWh)", ylim=(0, 1.1 * max(most for *_, most in stores)))
    prices = rest[-1]
    prices.stairs(day["price"], edges, baseline=None, color=style.PURPLE, lw=1.5, label="import")
    if may_export(result.scenario.market):
        prices.stairs(day["export_price"], edges, baseline=None, color=style.SKY, label="export")
    ticks = edges[: -1 : max(len(day) // 8, 1)]
    prices.set_xticks(ticks, [clock_text(60 * hour) for hour in day["hour"].iloc[ticks]])
    prices.set(xlabel="time of day", xlim=(0, len(day)))
    prices.set_ylabel(style.literal(f"{money_of(result) or 'price'}\na kWh"))
    prices.margins(y=0.2)
    style.legend_below(prices)
    meaning = "The last day of one of the best equipped homes. Below 0, a part gives power."
    return run_caption(figure, result, meaning)


def _lowest(result: "RunResult") -> Figure:
    figure, (axes,) = style.panels("The lowest load, day by day")
    metrics = _per_home(result, "lowest_kw")
    axes.axhline(0, color=style.BLACK, lw=0.8)
    for name, look in (("twin_lowest_kw", TWIN), ("lowest_kw", run_look(result))):
        style.mean_line(axes, metrics, "step", name, lw=1, **look)
    against_days(axes, "lowest net load (kW a home)", result)
    meaning = "The lowest of any group. Below 0, power flows back through its transformer."
    return run_caption(figure, result, meaning, bands=True)
