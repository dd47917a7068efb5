"""The load on scheduling days: its peak, its lowest, the last day's, and one home's."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from math import isnan
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from peakturn.market.bands import PriceTable
from peakturn.metrics import Over, Unit, metric
from peakturn.report import style
from peakturn.report.days import (
    PAST_ANY_LIFE,
    TWIN,
    both_lines,
    by_adoption,
    by_day,
    extreme,
    from_the_runs_days,
    has_curve,
    has_other_twin,
    last_days,
    points_explained,
    repeated_days_notes,
    run_caption,
)
from peakturn.report.setting import device_name
from peakturn.report.topic import ReportPart
from peakturn.report.words import (
    amount,
    from_adoption,
    in_brackets,
    money_of,
    number,
    percent,
    supported,
    whole_percent,
    with_unit,
)
from peakturn.scenario import Scenario
from peakturn.scenario.checks import stores_heat
from peakturn.scenario.clock import clock_text
from peakturn.scenario.derived import (
    BATTERY,
    HEAT_PUMP,
    SOLAR,
    heat_share,
    mean_group_size,
    settings_at,
)
from peakturn.scenario.heat import HeatSettings
from peakturn.scenario.market import NONE, TYPICAL, MarketSettings
from peakturn.scenario.tariff_assignment import tariff_assignment
from peakturn.summary.by_adoption import Peak, last_device_from
from peakturn.summary.crossings import LIMITS, OUTSIDE
from peakturn.summary.days import Days, Meters
from peakturn.summary.estimates import ROUNDING, Estimate
from peakturn.summary.parts import Columns, Extent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from peakturn.commands.run import RunResult


# If the twin's peak drifts by more than this share, the seasons blur what adoption does.
SEASONAL = 0.1
_PEAK_LABEL = "daily peak (kW a home)"


def has_sun_or_stores(scenario: Scenario) -> bool:
    return may_export(scenario.market) or bool(scenario.market.storage_key or heat_share(scenario))


def may_export(market: MarketSettings) -> bool:
    return bool(market.share_with_solar or market.net_meters or market.battery_share)


def moved_name(market: MarketSettings) -> str:
    """What a home's loads are, apart from its base load, heat pump and battery."""
    if not market.vehicles:
        return "appliances"
    return "car" if market.homes == NONE else "car and appliances"


def _peak_at_the_end(result: RunResult) -> Iterator[str]:
    scenario, end = result.scenario, result._parts[Columns]
    peak, twin = (
        end[name].times(1 / mean_group_size(scenario)) for name in ("peak_kw", "twin_peak_kw")
    )
    said = f"Over {last_days(result)}, "
    if adoption := end["adoption"].value:
        device = device_name(settings_at(scenario, result._parts[Extent].steps))
        said += f"with {device} in {whole_percent(adoption)} of homes, "
    said += f"the daily peak is {amount(supported(peak).value)} kW a home"
    change, base = result._parts[Peak].peak_change_kw, end["twin_peak_kw"].value
    if not (twin.is_measured and has_other_twin(result)):
        yield f"{said}."
    elif abs(change.value) <= ROUNDING:
        yield f"{said}, as it is with no device."
    else:
        how = {1: "above", -1: "below", 0: "within the noise of"}[change.sign]
        if change.is_clear and base > 0:
            how = f"{whole_percent(supported(change.times(change.sign / base)).value)} {how}"
        yield f"{said}, {how} the {amount(supported(twin).value, 'kW')} with no device."


def _turning_points(result: RunResult) -> Iterator[str]:
    peak = result._parts[Peak]
    step = last_device_from(result.scenario, result._parts[Extent].steps)
    since = f", counting from day {step} on, after the last change of device" * bool(step)
    if peak.harm_adoption.is_measured:
        yield f"The device raises the peak {from_adoption(peak.harm_adoption)}{since}."
    if (lowest := peak.lowest_peak_adoption).interval:
        first, last = (f"{share:.0%}" for share in lowest.interval)
        alike = "" if first == last else f" (or, within the noise, anywhere from {first} to {last})"
        yield (
            f"The device lowers the peak most, by {whole_percent(-peak.lowest_peak_change)}, at "
            f"{lowest.value:.0%} adoption{alike}{since}."
        )


def _peak_notes(result: RunResult) -> Iterator[str]:
    if (drift := result._parts[Peak].twin_peak_drift) > SEASONAL:
        yield (
            f"The days change along with adoption: the peak with no device moves by {drift:.0%}. "
            "To tell the two apart, sweep over fixed shares of adopters."
        )
    if (days := result._parts[Days]._different) <= result._parts[Extent].steps:
        yield from repeated_days_notes(days)
    if Meters in result._parts and (meters := result._parts[Meters])._is_borrowed:
        yield (
            f"The meters use {amount(meters.meter_kwh, 'kWh')} a home and day, and the model's "
            f"base load {amount(meters.base_kwh)}. A group's base load reaches "
            f"{amount(meters.base_peak_kw, 'kW')}; if every home followed its meter exactly, it "
            f"would reach {amount(meters.meter_peak_kw)}."
        )


def _against_the_twin(result: RunResult) -> dict[str, pd.DataFrame]:
    """A row for each metric that the twin has too, unless both are 0 or it repeats another."""
    unsaid, of_a_network = ["habit_"], (LIMITS["cable"], LIMITS["voltage"])
    if not any(result.summary.get(side + name) for side in ("", "twin_") for name in of_a_network):
        unsaid.append(OUTSIDE)  # which are then the hours over the rating
    if not may_export(result.scenario.market):
        unsaid.append("lowest_kw")
    names = [name for name in result._parts[Columns].above_twin if not name.startswith((*unsaid,))]
    table = pd.DataFrame(filter(None, (_row(result, name) for name in names)))
    if not has_other_twin(result):
        table = table.drop(columns=["with no device", "difference"], errors="ignore")
    title = "Money for a home, and load for a group (95% intervals in brackets)"
    return {title: table} if len(table) else {}


def _row(result: RunResult, name: str) -> dict[str, str] | None:
    columns, declared = result._parts[Columns], metric(name)
    names, write = (name, f"twin_{name}"), partial(number, name)
    if declared.over in (Over.HIGHEST, Over.LOWEST):
        both = [Estimate(extreme(result, each)) for each in names]
        over, change = "any day", ""
    else:
        both = [supported(columns[each], declared.bounds) for each in names]
        over = last_days(result) if declared.over is Over.END else "the whole run"
        over = f"a year{from_the_runs_days(result)}" if declared.over is Over.A_YEAR else over
        change = in_brackets(supported(columns.above_twin[name]), write)
    is_absurd = declared.unit is Unit.DAYS and both[0].value > PAST_ANY_LIFE
    if is_absurd or isnan(both[0].value) or not any(abs(each.value) > ROUNDING for each in both):
        return None
    return {
        "measure": with_unit(name, money_of(result)).replace(" a year", ""),
        "over": over,
        "this run": in_brackets(both[0], write),
        "with no device": in_brackets(both[1], write),
        "difference": change,
    }


def _storage_findings(result: RunResult) -> Iterator[str]:
    if may_export(result.scenario.market) and (kw := extreme(result, "lowest_kw")) < -ROUNDING:
        yield f"Power flowed back into the grid, at up to {amount(-kw, 'kW')} from one group."


def _storage_notes(result: RunResult) -> Iterator[str]:
    has_stores = result.scenario.market.storage_key or stores_heat(result.scenario)
    if has_stores and result.metrics["adoption"].any():
        yield (
            "Devices plan with exact knowledge of their home's load and sun, today and tomorrow. "
            "That foresight flatters them: a real one would save less."
        )


def _storage_assumptions(scenario: Scenario) -> Iterator[str]:
    market = scenario.market
    if share := market.share_with_solar:
        is_made_up = market.solar in (None, TYPICAL)
        place = f"latitude {market.latitude:g}°"
        place += "" if market.longitude is None else f" and longitude {market.longitude:g}°"
        sun = f"a made-up year at {place}" if is_made_up else "the output given"
        yield f"{percent(share)} of homes have {market.solar_kw:g} kW of solar, by {sun}."
    if (limit := market.export_limit_kw) is not None:
        yield f"A home sends out at most {limit:g} kW. What it cannot use or store is curtailed."
    if market.vehicles and market.charging == "flexible":
        yield "A charger can pause and throttle. With no device, it runs at full power."
    if market.battery_share:
        yield (
            f"{percent(market.battery_share)} of homes have a battery of {market.battery_kwh:g} "
            f"kWh and {market.battery_kw:g} kW. It starts empty, and gives back "
            f"{percent(market.battery_efficiency)} of what it takes. With no device, it stores any "
            "surplus and covers any need. Its price and its wear are not counted."
        )
    if scenario.heat and scenario.heat.share:
        yield from _heat_assumptions(scenario.heat, market)


def _heat_assumptions(heat: HeatSettings, market: MarketSettings) -> Iterator[str]:
    need = "Its need is that of one of the heat pumps' meters."
    if heat.pumps == TYPICAL:
        air = "the temperatures given"
        if heat.temperature == TYPICAL:
            air = f"a made-up year at latitude {market.latitude:g}°"
        need = (
            f"Its need is made up, and the same in each home: hot water, and {heat.loss_kw:g} kW "
            f"of heat for each degree below 15.5 °C, by {air}."
        )
    yield f"{percent(heat.share)} of homes have a heat pump. {need}"
    if heat.store_kwh:
        yield (
            f"With no device, a heat pump draws its need. A device may draw {heat.store_kwh:g} kWh "
            f"ahead, at up to {heat.pump_kw:g} kW in all, and leaves no home colder. Stored heat "
            f"leaks with a time constant of {heat.leak_hours:g} hours."
        )


def _peak_figures(result: RunResult) -> dict[str, Figure]:
    load = {} if result.load is None else {"load": _load(result, result.load)}
    if has_curve(result._parts[Peak]._curve):
        return {"peak": _peak_by_adoption(result), **load, "adoption": _peak_by_day(result)}
    return {**load, "peak": _highest_first(result), "adoption": _peak_by_day(result)}


def _peak_by_adoption(result: RunResult) -> Figure:
    """Where the days differ by season, a second panel takes the twin's peak out."""
    peak, per_home = result._parts[Peak], 1 / mean_group_size(result.scenario)
    is_seasonal, lines = peak.twin_peak_drift > SEASONAL, both_lines(result, "peak_kw")
    figure, (left, *right) = style.panels("The peak against adoption", columns=1 + is_seasonal)
    by_adoption(left, peak._curve, lines, _PEAK_LABEL, per_home)
    left.set_ylim(0, 1.15 * left.get_ylim()[1])
    for axes in right:
        axes.axhline(0, color=style.GREY, ls="--")
        change = {"peak_change": lines["peak_kw"]}
        by_adoption(axes, peak._curve, change, "change against no device")
        style.in_percent(axes.yaxis)
    marks = {"lowest": peak.lowest_peak_adoption, "higher from here": peak.harm_adoption}
    for name, at in marks.items():
        if at.is_measured:
            style.mark(figure.axes[-1], at.value, name, at_top=False)
    meaning = "A group's daily peak, and that of the same days with no device."
    return run_caption(figure, result, f"{meaning} {points_explained(result)}")


def _highest_first(result: RunResult) -> Figure:
    figure, (axes,) = style.panels("The daily peaks, from the highest down")
    peaks = _per_home(result, "peak_kw")
    for column, look in both_lines(result, "peak_kw").items():
        rank = peaks.groupby("replicate")[column].rank(method="first", ascending=False)
        style.mean_line(axes, peaks.assign(rank=rank), "rank", column, **look)
    axes.set(xlabel="days with a peak at least this high", ylabel=_PEAK_LABEL)
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    style.legend_below(axes)
    return run_caption(figure, result, "A day's peak is the mean over the groups.", bands=True)


def _peak_by_day(result: RunResult) -> Figure:
    figure, (top, bottom) = style.panels("Adoption and the peak, day by day", rows=2, sharex=True)
    figure.set_figheight(5.4)
    metrics = _per_home(result, "peak_kw")
    by_day(top, result, metrics, {"adoption": {"color": style.ADOPTERS}}, "adoption")
    by_day(bottom, result, metrics, both_lines(result, "peak_kw"), _PEAK_LABEL)
    style.as_shares(top)
    top.set_xlabel("")
    bottom.set_ylim(bottom=0)
    return run_caption(figure, result, bands=True)


def _per_home(result: RunResult, name: str) -> pd.DataFrame:
    """The metrics, with a group's load of that name and the twin's in kW a home."""
    metrics, size = result.metrics, mean_group_size(result.scenario)
    return metrics.assign(**{column: metrics[column] / size for column in (name, f"twin_{name}")})


def _load(result: RunResult, load: pd.DataFrame) -> Figure:
    from peakturn.report.axes import against_the_clock, draw_bands

    scenario, size = result.scenario, mean_group_size(result.scenario)
    load = load[load["step"] == load["step"].max()]
    step, date = load.iloc[0][["step", "day"]]
    adoption = result.metrics.loc[result.metrics["step"] == step, "adoption"].mean()
    day = f"the last day, {date}" if isinstance(date, str) else "the last day"
    figure, (axes,) = style.panels(f"The load on {day}, at {adoption:.0%} adoption")
    mean = load.groupby("slot").mean(numeric_only=True)
    limits = np.pad(mean.filter(like="limit_") / size, ((0, 0), (0, 1)), constant_values=np.inf)
    prices = PriceTable(limits, mean.filter(like="rate_").to_numpy())
    lines = both_lines(result, "load_kw")
    loads = {look["label"]: mean[column].to_numpy() / size for column, look in lines.items()}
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


def _storage_figures(result: RunResult) -> dict[str, Figure]:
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


def _home(result: RunResult, days: pd.DataFrame) -> Figure:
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


def _lowest(result: RunResult) -> Figure:
    figure, (axes,) = style.panels("The lowest load, day by day")
    axes.axhline(0, color=style.BLACK, lw=0.8)
    metrics, lines = _per_home(result, "lowest_kw"), both_lines(result, "lowest_kw")
    by_day(axes, result, metrics, lines, "lowest net load (kW a home)")
    meaning = "The lowest of any group. Below 0, power flows back through its transformer."
    return run_caption(figure, result, meaning, bands=True)


PEAK = ReportPart(
    answer=_peak_at_the_end,
    follow_ups=_turning_points,
    notes=_peak_notes,
    tables=_against_the_twin,
    glossary={"peak": "A group's highest load in a day, averaged over the groups."},
    draw=_peak_figures,
    figures=("peak", "load"),
)
STORAGE = ReportPart(
    applies=has_sun_or_stores,
    findings=_storage_findings,
    notes=_storage_notes,
    assumptions=_storage_assumptions,
    draw=_storage_figures,
    figures=("home", "lowest"),
)
