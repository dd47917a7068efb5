"""What the load did to the transformers and cables, and how many cars they can host."""

from __future__ import annotations

from collections.abc import Iterator
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from peakturn.execution.points import describe
from peakturn.market.inputs import market_inputs
from peakturn.report import setting
from peakturn.report.sweep.text import vary_arguments
from peakturn.report.topic import Page, ReportPart, Topic
from peakturn.report.words import amount, counted, interval, listed, percent, quantity
from peakturn.scenario import Scenario
from peakturn.scenario.derived import fleet_of, group_size
from peakturn.scenario.feeder import FeederSettings
from peakturn.scenario.heat import SAME_AIR
from peakturn.scenario.market import TYPICAL
from peakturn.summary.by_adoption import Overload, Unsolved
from peakturn.summary.crossings import HOSTING_SCAN, LIMITS, OUTSIDE, capacity, later_window
from peakturn.summary.days import Days
from peakturn.summary.estimates import ROUNDING
from peakturn.summary.parts import DAYS_A_YEAR, Columns, Extent

if TYPE_CHECKING:
    from peakturn.commands.hosting import Alternative, Hosting
    from peakturn.commands.run import RunResult


_HOTTEST_IN_NORMAL_USE = 120  # °C, by IEC 60076-7
_MOST_OF_A_YEAR = 330
# Days a year. A transformer would fail long before, and the formula of ageing no longer holds.
_PAST_ANY_LIFE = 100 * DAYS_A_YEAR

_HOSTING_PURPOSE = (
    "A share of the homes is raised until the feeder is outside its limits too often."
)
_HOSTING_GLOSSARY = {
    "hosts": "Up to that share, the mean over the groups and replicates stays within the allowed "
    "hours a year outside the limits. Single groups pass them sooner.",
    "limits": "The transformer's rating. With a network, also each cable's rated current, and the "
    "lowest and highest voltage that a home may have.",
}
_LIMIT_WORDS = {
    "rating": "the transformer's rating",
    "cable": "a cable's rated current",
    "voltage": "the voltage at the homes",
}
_HOSTED = {
    "market.vehicle_share": "cars",
    "market.solar_share": "solar panels",
    "market.battery_share": "batteries",
    "heat.share": "heat pumps",
    "adoption.share": "the device",
}


class WorstDay(NamedTuple):
    """The day of the highest loading in any group and replicate."""

    kw: float  # below 0 if it is sent out; by phase, three times the most loaded phase's
    time: str  # its date and time, which may be after midnight
    load: pd.DataFrame
    rating_kva: float
    rating_kw: float
    name: str  # of its transformer, in a fleet


def feeder_of(scenario: Scenario) -> FeederSettings:
    assert scenario.feeder
    return scenario.feeder


def worst_day(result: RunResult, is_twin: bool = False) -> WorstDay:
    days, feeder = result._totals["_worst_day"], result._parts[Overload]._feeder
    days = days[days["is_twin"] == is_twin]
    worst = days.iloc[int((days["kw"].abs() / feeder.rating_kw[days["group"]]).argmax())]
    market = result.scenario.market
    later = (market.first_slot + int(worst["slot"])) // market.slots
    date = np.datetime64(worst["day"]) + np.timedelta64(later, "D")
    time = f"{date} at {market.clock(worst['slot'])}"
    group, fleet = int(worst["group"]), fleet_of(result.scenario)
    load, name = days[days["replicate"] == worst["replicate"]], fleet.names[group] if fleet else ""
    ratings = float(feeder.rating_kva[group]), float(feeder.rating_kw[group])
    return WorstDay(float(worst["kw"]), time, load, *ratings, name)


def has_other_twin(result: RunResult) -> bool:
    """Whether there is a twin, and the run's load is not simply the same."""
    peaks = result.metrics[["peak_kw", "twin_peak_kw"]].to_numpy()
    return result.scenario.twin and bool(result.metrics["adoption"].any() or np.diff(peaks).any())


def part_of_a_year(scenario: Scenario, days: int) -> Iterator[str]:
    dates = len(market_inputs(scenario).dates)
    if 0 < dates < min(days, _MOST_OF_A_YEAR):
        yield (
            f"The files have {counted(dates)}, so figures a year are as if every season were like "
            "those."
        )
    elif days < _MOST_OF_A_YEAR:
        yield f"Figures a year are scaled up from {counted(days)}."


def _highest_load(result: RunResult) -> str:
    kw, time, _, rating_kva, rating_kw, name = worst_day(result)
    by_phase = feeder_of(result.scenario).phases
    where, part, phases = ("one phase of ", "a third of ", 3) if by_phase else ("", "", 1)
    subject = f"The highest load on {where}any transformer is"
    if name:
        subject = f"The most loaded transformer is {name}, with"
    said = (
        f"{subject} {_kw(kw / phases)} on {time}, which is {abs(kw) / rating_kw:.0%} of {part}its "
        f"rating of {amount(rating_kva, 'kVA', 4)} ({amount(rating_kw, 'kW', 4)})"
    )
    if not has_other_twin(result):
        return f"{said}."
    twin = worst_day(result, is_twin=True)
    load = f"{twin.name}, with " * bool(name) + _kw(twin.kw / phases)
    return f"{said}; with no device it is {load} ({abs(twin.kw) / twin.rating_kw:.0%})."


def _kw(kw: float) -> str:
    return amount(abs(kw), "kW") + " of reverse flow" * (kw < 0)


def _time_over(result: RunResult) -> str:
    columns, name = result._parts[Columns], "hours_over_rating_a_year"
    if (hours := columns[name]).value:
        days = amount(columns["days_over_rating_a_year"].value)
        said = (
            f"The mean transformer is over its rating for {amount(hours.value)} hours a year"
            f"{interval(hours.interval)}, on {days} days a year"
        )
    else:
        said = "No transformer is ever over its rating"
    if not has_other_twin(result):
        return f"{said}."
    if not (twin := columns[f"twin_{name}"]).value:
        return f"{said}; with no device, none {'ever is' if hours.value else 'is either'}."
    if not hours.value:
        twins = f"{amount(twin.value)} hours a year{interval(twin.interval)}"
        return f"{said}; with no device, the mean one is for {twins}."
    return f"{said}{_against_twin(result, name)}."


def _against_twin(result: RunResult, name: str) -> str:
    if not has_other_twin(result):
        return ""
    twin, change = result._parts[Columns][f"twin_{name}"], result._parts[Columns].above_twin[name]
    value = quantity(name, twin._replace(interval=None))
    if change.is_clear or abs(change.value) <= ROUNDING:
        return f", against {value} with no device"
    return f", which is within the noise of the {value} with no device"


def _hot_spots(result: RunResult, side: str = "") -> pd.Series[float]:
    """NaN on the days of an earlier release, which had no hours outside the limits either."""
    name = f"{side}hot_spot"
    return result.metrics.reindex(columns=[name])[name]


def _feeder_answer(result: RunResult) -> Iterator[str]:
    yield from (_highest_load(result), _time_over(result))
    columns = result._parts[Columns]
    if not feeder_of(result.scenario).network or _hot_spots(result).isna().all():
        return
    hours = columns[OUTSIDE]
    passed = {limit: columns[name].value for limit, name in LIMITS.items() if columns[name].value}
    if passed.keys() - {"rating"}:
        parts = [f"{amount(own)} for {_LIMIT_WORDS[limit]}" for limit, own in passed.items()]
        yield (
            f"The mean group is outside its limits for {amount(hours.value)} hours a year"
            f"{interval(hours.interval)}{_against_twin(result, OUTSIDE)}. "
            f"By limit, the hours are {listed(parts)}."
        )


def _feeder_notes(result: RunResult) -> Iterator[str]:
    yield from part_of_a_year(result.scenario, result._parts[Extent].steps + 1)
    if len(earlier := result.metrics.loc[_hot_spots(result).isna(), "step"]):
        yield (
            f"An earlier release played the days up to step {earlier.max():,}. It aged the "
            "transformer by the heat at each slot's end. The hot spot and the hours outside the "
            "limits leave those days out."
        )


def _feeder_findings(result: RunResult) -> Iterator[str]:
    end, days = result._parts[Overload].end_hours_over_rating_a_year, result._parts[Days].end_days
    if days <= result._parts[Extent].steps and result.summary["hours_over_rating_a_year"]:
        yield (
            "The hours over the rating are a mean over the whole run. At the final adoption of "
            f"{percent(result.summary['adoption'])}, over the last {counted(days)}, they come to "
            f"{amount(end.value)} a year{interval(end.interval)}."
        )
    yield _ageing(result)
    yield from _hot_spot(result)
    if feeder_of(result.scenario).network:
        yield from _network(result)


def _ageing(result: RunResult) -> str:
    ageing = result._parts[Columns][name := "ageing_days_a_year"]
    if ageing.value > _PAST_ANY_LIFE:
        return "By IEC 60076-7, the transformer would not last a year at these loads."
    return (
        f"In a year, a transformer ages by {quantity(name, ageing)}{_against_twin(result, name)}. "
        f"Its normal life allows {DAYS_A_YEAR}."
    )


def _hot_spot(result: RunResult) -> Iterator[str]:
    sides = ("", "twin_")[: 1 + has_other_twin(result)]
    own, *twin = hottest = [_hot_spots(result, side).max() for side in sides]
    if max(hottest) > _HOTTEST_IN_NORMAL_USE:
        where = "past" if own > _HOTTEST_IN_NORMAL_USE else "within"
        yield (
            f"The hot spot of any transformer's winding reaches {own:,.0f} °C, {where} the "
            f"{_HOTTEST_IN_NORMAL_USE} °C that IEC 60076-7 allows in normal use"
            f"{''.join(f'; with no device, {degrees:,.0f} °C' for degrees in twin)}."
        )


def _network(result: RunResult) -> Iterator[str]:
    if Unsolved in result._parts:
        yield (
            f"At step {result._parts[Unsolved].unsolved_step:,} the power flow has no solution: "
            "the network cannot carry the load."
        )
        return
    metrics, sides = result.metrics, ("", "twin_")[: 1 + has_other_twin(result)]
    ranges = [
        (metrics[f"{side}lowest_voltage"].min(), metrics[f"{side}highest_voltage"].max())
        for side in sides
    ]
    spans = [f"from {low:.3f} to {high:.3f}" for low, high in ranges]
    low, high = feeder_of(result.scenario).voltage_limits
    inside = "within" if low <= ranges[0][0] and ranges[0][1] <= high else "beyond"
    yield (
        f"Voltage at the homes runs {spans[0]} per unit, {inside} the limits of {low:g} to {high:g}"
        f"{''.join(f'; with no device, {span}' for span in spans[1:])}."
    )
    if metrics["cable_loading"].notna().any():
        most = [f"{metrics[f'{side}cable_loading'].max():.0%}" for side in sides]
        twin = "".join(f"; with no device, {share}" for share in most[1:])
        yield f"The most loaded cable reaches {most[0]} of its rated current{twin}."
    losses = quantity(name := "losses_kwh_a_year", result._parts[Columns][name])
    yield f"In a year, a group's cables and transformer lose {losses}{_against_twin(result, name)}."


def _feeder_assumptions(scenario: Scenario) -> Iterator[str]:
    feeder = feeder_of(scenario)
    size = f"of {feeder.rating_kva:,g} kVA" if feeder.rating_kva else "as in its network"
    if fleet := fleet_of(scenario):
        ends = dict.fromkeys(f"{end(fleet.rating_kva):,g}" for end in (min, max))
        size = f"of {' to '.join(ends)} kVA"
    air = f"at {feeder.ambient:g} °C" if isinstance(feeder.ambient, float) else "as in its file"
    if feeder.ambient == SAME_AIR:
        air = "that of heat.temperature" if scenario.heat else "at 20 °C"
    yield (
        f"Each group has a transformer {size}, and the air around it is {air}. Every load has a "
        f"power factor of {feeder.power_factor:g}. The loading leaves out the cables' losses."
    )
    if feeder.network:
        source = "made up" if feeder.network == TYPICAL else f"from {Path(feeder.network).name}"
        how = "by phase" if feeder.phases else "balanced, as if every home drew on all three phases"
        fed = f", and is fed at {feeder.source_voltage:g} per unit" if feeder.source_voltage else ""
        absorbs = f"absorbs reactive power, at a power factor of {feeder.export_power_factor:g}"
        yield (
            f"The network is {source}{fed}. Its power flow is {how}. In it, a home that exports "
            f"{absorbs if feeder.export_power_factor < 1 else 'has no reactive power'}."
        )


FEEDER = ReportPart(
    applies=lambda scenario: scenario.feeder is not None,
    answer=_feeder_answer,
    findings=_feeder_findings,
    notes=_feeder_notes,
    assumptions=_feeder_assumptions,
    glossary={
        "rating": "The load that a transformer can carry all day, in either direction. Above it, "
        "the transformer ages faster.",
        "loading": "A transformer's load as a share of its rating. In a flow by phase, it is that "
        "of the most loaded phase, against a third of the rating.",
    },
    figures=("worst-day", "duration", "overload", "voltages"),
)


class Case(NamedTuple):
    """One answer, and one line of the figure."""

    name: str
    curve: pd.DataFrame
    alternative: Alternative
    is_twin: bool


def _hosting_findings(result: Hosting) -> Iterator[str]:
    most, things = result.summary["max_hours"], what_is_hosted(result)
    limit, answers = (
        f"{most:g} hour{'s' * (most != 1)} a year {where_outside(result)}",
        cases(result),
    )
    for n, case in enumerate(answers):
        yield _capacity(case, things, most, limit, is_first=not n)
    for case in answers:
        if stretch := later_window(case.curve, most):
            span = listed(list(dict.fromkeys(map("{:.0%}".format, stretch))), "to")
            yield f"With {case.name}, it is back within the limit with {things} in {span} of homes."


def held_steady_notes(given: Scenario, used: Scenario, each: str) -> Iterator[str]:
    if given.adoption.kind != used.adoption.kind:
        yield f"Adoption is held fixed, in place of {given.adoption.kind} adoption."
    if given.replicates != used.replicates:
        yield f"Each {each} has {used.replicates} replicates, as an interval needs several."


def _hosting_notes(result: Hosting) -> Iterator[str]:
    yield f"Each share is tried in turn, in place of the scenario's {result.summary['of']}."
    yield from held_steady_notes(result._given, result.scenario, "share")
    if any(feeder_of(a.scenario).network and not a.has_flows for a in result._alternatives):
        yield (
            "An earlier release began this folder, and tested only the transformer's rating. To "
            "test the cables and voltages too, overwrite it."
        )
    if "unsolved_step" in result.runs:
        share = result.runs.loc[result.runs["unsolved_step"].notna(), "share"].min()
        yield (
            f"Some power flows have no solution, first at a share of {percent(share)}. Their "
            "hours count as outside the voltage limits."
        )
    for each in result._alternatives:
        yield from part_of_a_year(each.scenario, each.scenario.steps + 1)


def _hosting_subtitle(result: Hosting) -> str:
    scenario = result.scenario
    runs = setting.extent(scenario, scenario.steps, scenario.replicates)
    return f"{setting.on_transformers(scenario, result.summary['vary'])}; {runs} at each share."


def _hosting_arguments(result: Hosting) -> Iterator[str]:
    """What follows the scenario in the command that repeats it."""
    yield from ("--of", result.summary["of"], "--max-hours", f"{result.summary['max_hours']:.10g}")
    yield from vary_arguments(result.summary["vary"])


def where_outside(result: Hosting) -> str:
    has_flows = any(each.has_flows for each in result._alternatives)
    return "outside the limits" if has_flows else "over the rating"


def what_is_hosted(result: Hosting) -> str:
    return _HOSTED.get(result.summary["of"], str(result.summary["of"]))


def cases(result: Hosting) -> list[Case]:
    """No device comes first, once for all the alternatives that it is the same in."""
    of_device, runs = result.summary["of"] == "adoption.share", []
    twins: dict[tuple[float, ...], list[Alternative]] = {}
    for each in result._alternatives:
        curves, has_twin = each.curves(), each.scenario.twin and not of_device
        if has_twin:
            scan = curves["twin_"].set_index("share").loc[list(HOSTING_SCAN), "hours"]
            twins.setdefault((each.rating_kva, *scan), []).append(each)
        if not (has_twin and curves[""].equals(curves["twin_"]) and _has_no_adopters(each)):
            runs.append(Case(_case_name(each, of_device), curves[""], each, False))
    return [*(_twin_case(alike, len(twins) > 1) for alike in twins.values()), *runs]


def _twin_case(alike: list[Alternative], is_one_of_several: bool) -> Case:
    first = alike[0]
    shared = {k: v for k, v in first.labels.items() if all(a.labels[k] == v for a in alike)}
    name = f"no device and {describe(shared)}" if shared and is_one_of_several else "no device"
    return Case(name, first.curves()["twin_"], first, True)


def _has_no_adopters(each: Alternative) -> bool:
    return each.scenario.adoption.kind == "fixed" and not each.scenario.adoption.share


def _case_name(each: Alternative, of_device: bool) -> str:
    adoption, name = each.scenario.adoption, setting.device_name(each.scenario)
    told = {"device.kind", "device.delay"}
    if adoption.kind == "fixed" and isinstance(adoption.share, float) and not of_device:
        where = "every home" if adoption.share == 1 else f"{adoption.share:.0%} of homes"
        name = f"{name} in {where}" if adoption.share else "no device"
        told.add("adoption.share")
    if each.scenario.device.delay_minutes and not _has_no_adopters(each):
        name += f" and a delay of up to {each.scenario.device.delay}"
    rest = {key: value for key, value in each.labels.items() if key not in told}
    return f"{name} and {describe(rest)}" if rest else name


def _capacity(case: Case, things: str, most: float, limit: str, is_first: bool) -> str:
    (share, *ends), homes = capacity(case.curve, most), group_size(case.alternative.scenario)
    said = f"With {case.name}, a {amount(case.alternative.rating_kva, 'kVA', 4)} transformer"
    if fleet := fleet_of(case.alternative.scenario):
        said = f"With {case.name}, the mean one of {counted(len(fleet.names), 'transformer')}"
    binds = _weakest(case, most) if fleet else ""
    if case.alternative.has_flows:
        said += " with its network"
        first = case.alternative.binding("twin_" * case.is_twin, most)
        binds = f" What binds is {_LIMIT_WORDS[first]}." if first else ""
    if isnan(share):
        _, hours, low, high = case.curve.iloc[0]
        return (
            f"{said} is past the allowed {limit} even with {things} in no home: it spends "
            f"{amount(hours)} hours a year there{interval((low, high))}.{binds}"
        )
    count = "all" if share == 1 else _homes(share * homes)
    spread = interval(ends, lambda end: _homes(end * homes))
    within = f", with at most {limit}" if is_first else ""
    if fleet:
        some = f"{percent(share)} of homes{interval(ends, percent)}" if share < 1 else "all homes"
        return f"{said} hosts {things} in {some}{within}.{binds}"
    return f"{said} hosts {things} in {count} of its {homes:,} homes{spread}{within}.{binds}"


def _weakest(case: Case, most: float) -> str:
    """The transformer of a fleet that passes the allowed hours first."""
    shares = case.alternative.by_transformer(most)["twin_" * case.is_twin + "share"]
    name = str(shares.fillna(-1).idxmin())
    if isnan(share := shares[name]):
        return f" {name} is past that even at a share of 0."
    return f" {name} hosts fewest: {percent(share)}." if share < 1 else ""


def _homes(count: float) -> str:
    """A mean over the groups, so it need not be whole."""
    return amount(count, digits=2) if count < 10 else f"{count:,.0f}"


HOSTING = Topic(
    answer=_hosting_findings,
    notes=_hosting_notes,
    figures=("hosting",),
    page=Page(
        purpose=_HOSTING_PURPOSE,
        glossary=_HOSTING_GLOSSARY,
        subtitle=_hosting_subtitle,
        arguments=_hosting_arguments,
        variants=lambda result: [each.scenario for each in result._alternatives],
    ),
)
