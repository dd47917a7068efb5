"""What the device did to the daily peak and, with solar and batteries, to the lowest load."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from peakturn.report.topic import ReportPart
from peakturn.report.words import amount, counted, from_adoption, interval, percent
from peakturn.scenario import Scenario
from peakturn.scenario.checks import stores_heat
from peakturn.scenario.derived import fleet_of, heat_share, mean_group_size, settings_at
from peakturn.scenario.heat import HeatSettings
from peakturn.scenario.market import NONE, TYPICAL, MarketSettings
from peakturn.summary.by_adoption import Peak, last_device_from
from peakturn.summary.days import Days
from peakturn.summary.estimates import ROUNDING
from peakturn.summary.parts import Columns, Extent

if TYPE_CHECKING:
    from peakturn.commands.run import RunResult


# If the twin's peak drifts by more than this share, the seasons blur what adoption does.
SEASONAL = 0.1


def has_sun_or_stores(scenario: Scenario) -> bool:
    return may_export(scenario.market) or bool(scenario.market.storage_key or heat_share(scenario))


def may_export(market: MarketSettings) -> bool:
    return bool(market.share_with_solar or market.net_meters or market.battery_share)


def moved_name(market: MarketSettings) -> str:
    """What a home's loads are, apart from its base load, heat pump and battery."""
    if not market.vehicles:
        return "appliances"
    return "car" if market.homes == NONE else "car and appliances"


def _peak_at_the_end(result: "RunResult") -> Iterator[str]:
    scenario, end, days = result.scenario, result._parts[Columns], result._parts[Days].end_days
    peak, twin = (
        end[name].times(1 / mean_group_size(scenario)) for name in ("peak_kw", "twin_peak_kw")
    )
    steps = result._parts[Extent].steps
    device = settings_at(scenario, steps).device.kind
    when = f"over {'the last ' * (days <= steps)}{counted(days)} averages"
    said = (
        f"With the {device} device in {percent(end['adoption'].value)} of homes, the daily peak "
        f"{'on the last day is' if days == 1 else when} {amount(peak.value, 'kW')} a home"
    )
    change = result._parts[Peak].peak_change_kw
    if not twin.is_measured or not result.metrics["adoption"].any():
        yield f"{said}{interval(peak.interval)}."
        return
    if change.is_clear:
        way = "above" if change.sign > 0 else "below"
        base = end["twin_peak_kw"].value
        how = f"{percent(abs(change.value) / base)} {way}" if base > 0 else way
    else:
        how = "equal to" if abs(change.value) <= ROUNDING else "within the noise of"
    yield f"{said}, {how} the {amount(twin.value, 'kW')} of the same days with no device."


def _peak_findings(result: "RunResult") -> Iterator[str]:
    yield from (sentences := list(_turning_points(result)))
    if (drift := result._parts[Peak].twin_peak_drift) > SEASONAL:
        yield (
            f"The days change along with adoption: the twin's own peak moves by {drift:.0%}. To "
            "tell the two apart, sweep over fixed shares of adopters."
        )
    if sentences and (step := last_device_from(result.scenario, result._parts[Extent].steps)):
        yield f"That is from day {step} on, after the last change of device."


def _turning_points(result: "RunResult") -> Iterator[str]:
    peak = result._parts[Peak]
    if (lowest := peak.lowest_peak_adoption).interval:
        first, last = (f"{share:.0%}" for share in lowest.interval)
        alike = "" if first == last else f" (as low, within the noise, between {first} and {last})"
        kw = amount(peak.lowest_peak_kw / mean_group_size(result.scenario))
        yield (
            f"The peak is lowest at {lowest.value:.0%} adoption{alike}: {kw} kW a home, "
            f"{percent(-peak.lowest_peak_change)} below the twin's on the same days."
        )
    if peak.harm_adoption.is_measured:
        yield f"The peak is above the twin's {from_adoption(peak.harm_adoption)}."
    elif lowest.is_measured and peak.peak_change_kw.sign <= 0:
        how = "" if peak.peak_change_kw.sign else " by more than the noise"
        yield f"It does not end up above the twin's{how}."


PEAK = ReportPart(
    answer=_peak_at_the_end,
    findings=_peak_findings,
    glossary={"peak": "A group's highest load in a day, averaged over the groups."},
    figures=("peak", "load"),
)


def _lowest_load(result: "RunResult") -> Iterator[str]:
    columns, size = result._parts[Columns], mean_group_size(result.scenario)
    if not may_export(result.scenario.market) or not (lowest := columns["lowest_kw"]).is_measured:
        return
    flow = ", so power flowed back into the grid" * (lowest.value < 0)
    size, each = (1, "") if fleet_of(result.scenario) else (size, " a home")
    said = f"A group's lowest net load was {amount(lowest.value / size, 'kW')}{each}{flow}."
    if result.scenario.twin:
        said += f" With no device it was {amount(columns['twin_lowest_kw'].value / size, 'kW')}."
    yield said


def _curtailment(result: "RunResult") -> Iterator[str]:
    if (limit := result.scenario.market.export_limit_kw) is None:
        return
    own, twin = (result._parts[Columns][f"{side}curtailed_kwh_a_year"] for side in ("", "twin_"))
    said = f"The export limit of {limit:g} kW curtails {amount(own.value, 'kWh')} a year"
    said += ", as a mean over all homes."
    yield said + f" With no device it curtails {amount(twin.value, 'kWh')}." * twin.is_measured


def _storage_findings(result: "RunResult") -> Iterator[str]:
    yield from _lowest_load(result)
    yield from _curtailment(result)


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
    need = "Its need is that of a meter in heat.pumps."
    if heat.pumps == TYPICAL:
        air = "heat.temperature"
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
