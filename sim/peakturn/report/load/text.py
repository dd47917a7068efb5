"""What the device did to the daily peak and, with solar and batteries, to the lowest load."""

from collections.abc import Iterator
from functools import partial
from math import isnan, nan
from typing import TYPE_CHECKING

import pandas as pd

from peakturn.metrics import Over, Unit, metric
from peakturn.report.setting import device_name
from peakturn.report.topic import ReportPart
from peakturn.report.words import (
    amount,
    counted,
    from_adoption,
    in_brackets,
    money_of,
    number,
    percent,
    scaled_up,
    supported,
    whole_percent,
    with_unit,
)
from peakturn.scenario import Scenario
from peakturn.scenario.checks import stores_heat
from peakturn.scenario.derived import heat_share, mean_group_size, settings_at
from peakturn.scenario.heat import HeatSettings
from peakturn.scenario.market import NONE, TYPICAL, MarketSettings
from peakturn.summary.by_adoption import Peak, last_device_from
from peakturn.summary.crossings import LIMITS, OUTSIDE
from peakturn.summary.days import Days, Meters
from peakturn.summary.estimates import ROUNDING, Estimate
from peakturn.summary.parts import DAYS_A_YEAR, Columns, Extent

if TYPE_CHECKING:
    from peakturn.commands.run import RunResult


# If the twin's peak drifts by more than this share, the seasons blur what adoption does.
SEASONAL = 0.1
# Days a year. A transformer would fail long before, and the formula of ageing no longer holds.
PAST_ANY_LIFE = 100 * DAYS_A_YEAR


def has_sun_or_stores(scenario: Scenario) -> bool:
    return may_export(scenario.market) or bool(scenario.market.storage_key or heat_share(scenario))


def may_export(market: MarketSettings) -> bool:
    return bool(market.share_with_solar or market.net_meters or market.battery_share)


def moved_name(market: MarketSettings) -> str:
    """What a home's loads are, apart from its base load, heat pump and battery."""
    if not market.vehicles:
        return "appliances"
    return "car" if market.homes == NONE else "car and appliances"


def has_other_twin(result: "RunResult") -> bool:
    """Whether there is a twin, and the run's load is not simply the same."""
    metrics = result.metrics
    differs = metrics["adoption"].any() or (metrics["peak_kw"] != metrics["twin_peak_kw"]).any()
    return result.scenario.twin and bool(differs)


def extreme(result: "RunResult", name: str) -> float:
    """The highest or lowest of a column in any replicate, which is what the figures show."""
    if isnan(result.summary.get(name, nan)):  # as when a power flow failed
        return nan
    return float(result.metrics[name].agg("max" if metric(name).over is Over.HIGHEST else "min"))


def adoption_varies(result: "RunResult") -> bool:
    """Whether the end of the run, on which adoption has settled, is only a part of it."""
    return result._parts[Days].end_days <= result._parts[Extent].steps


def last_days(result: "RunResult") -> str:
    """The days that count as the end of a run."""
    days, which = result._parts[Days].end_days, "the last" if adoption_varies(result) else "all"
    return "the last day" if days == 1 else f"{which} {counted(days)}"


def _peak_at_the_end(result: "RunResult") -> Iterator[str]:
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


def _turning_points(result: "RunResult") -> Iterator[str]:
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


def _peak_notes(result: "RunResult") -> Iterator[str]:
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


def repeated_days_notes(days: int) -> Iterator[str]:
    """The note for a run that is longer than its files, which have so many days."""
    if scaled_up(days):
        yield (
            f"The files have {counted(days)}, so figures a year are as if every season were like "
            "those."
        )


def _against_the_twin(result: "RunResult") -> dict[str, pd.DataFrame]:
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


def _row(result: "RunResult", name: str) -> dict[str, str] | None:
    columns, declared, days = result._parts[Columns], metric(name), result._parts[Days]._different
    names, write = (name, f"twin_{name}"), partial(number, name)
    if declared.over in (Over.HIGHEST, Over.LOWEST):
        both = [Estimate(extreme(result, each)) for each in names]
        over, change = "any day of any run", ""
    else:
        both = [supported(columns[each], declared.bounds) for each in names]
        over = last_days(result) if declared.over is Over.END else "the whole run"
        over = f"a year{scaled_up(days)}" if declared.over is Over.A_YEAR else over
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


PEAK = ReportPart(
    answer=_peak_at_the_end,
    follow_ups=_turning_points,
    notes=_peak_notes,
    tables=_against_the_twin,
    glossary={"peak": "A group's highest load in a day, averaged over the groups."},
    figures=("peak", "load"),
)


def _storage_findings(result: "RunResult") -> Iterator[str]:
    if may_export(result.scenario.market) and (kw := extreme(result, "lowest_kw")) < -ROUNDING:
        yield f"Power flowed back into the grid, at up to {amount(-kw, 'kW')} from one group."


def _storage_notes(result: "RunResult") -> Iterator[str]:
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
        sun = f"a made-up year at {place}" if is_made_up else "market.solar"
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


STORAGE = ReportPart(
    applies=has_sun_or_stores,
    findings=_storage_findings,
    notes=_storage_notes,
    assumptions=_storage_assumptions,
    figures=("home", "lowest"),
)
