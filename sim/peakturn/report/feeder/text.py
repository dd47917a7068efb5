"""What the load did to the transformers and cables, and how many cars they can host."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from peakturn.metrics import metric
from peakturn.report import setting
from peakturn.report.alternatives import vary_arguments
from peakturn.report.load.text import (
    PAST_ANY_LIFE,
    adoption_varies,
    extreme,
    has_other_twin,
    last_days,
    repeated_days_notes,
)
from peakturn.report.topic import Page, ReportPart, Topic, fitting
from peakturn.report.words import (
    amount,
    counted,
    in_brackets,
    interval,
    key_label,
    listed,
    percent,
    quantity,
    scaled_up,
    settings_words,
    supported,
    whole_percent,
)
from peakturn.scenario import Scenario
from peakturn.scenario.derived import fleet_of, group_size
from peakturn.scenario.feeder import FeederSettings
from peakturn.scenario.heat import SAME_AIR
from peakturn.scenario.market import TYPICAL
from peakturn.summary.by_adoption import Overload, Unsolved
from peakturn.summary.crossings import HOSTING_SCAN, HOURS, OUTSIDE, capacity, later_window
from peakturn.summary.days import Days, different_days
from peakturn.summary.estimates import ROUNDING, Estimate
from peakturn.summary.parts import DAYS_A_YEAR, Columns

if TYPE_CHECKING:
    from peakturn.commands.hosting import Alternative, Hosting
    from peakturn.commands.run import RunResult


_HOTTEST_IN_NORMAL_USE = 120  # °C, by IEC 60076-7
_MOST_SAID = 3  # of the answers of hosting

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


def part_of_a_year(scenario: Scenario, days: int) -> Iterator[str]:
    if (different := different_days(scenario, days)) < days:
        yield from repeated_days_notes(different)
    elif scaled_up(days):
        yield f"Figures a year are scaled up from {counted(days)}."


def _feeder_answer(result: RunResult) -> Iterator[str]:
    if Unsolved in result._parts:
        yield (
            f"At step {result._parts[Unsolved].unsolved_step:,} the power flow has no solution: "
            "the network cannot carry the load."
        )
    scaled = scaled_up(result._parts[Days]._different)
    yield from (_at_worst(result), _time_over(result, scaled))
    if result.summary.get(OUTSIDE, 0) > result.summary[HOURS] + ROUNDING:
        yield (
            "Counting its cables and voltages too, the average group is outside its limits for "
            f"{_a_year(result._parts[Columns][OUTSIDE])}{scaled}."
        )


def _at_worst(result: RunResult) -> str:
    """The highest loading, and each limit of a network that is passed."""
    worst, feeder = worst_day(result), feeder_of(result.scenario)
    which = f"the transformer {worst.name}" if worst.name else "a transformer"
    said = (
        f"At worst, {'one phase of ' * feeder.phases}{which} carries "
        f"{abs(worst.kw) / worst.rating_kw:.0%} of its rating{' in reverse' * (worst.kw < 0)}"
    )
    if has_other_twin(result):
        twin = worst_day(result, is_twin=True)
        where = f" at {twin.name}" * (twin.name != worst.name)
        said += f", against {abs(twin.kw) / twin.rating_kw:.0%}{where} with no device"
    passed, (low, high) = [], feeder.voltage_limits
    if (loading := extreme(result, "cable_loading")) > 1:
        passed.append(f"a cable carries {loading:.0%} of its rated current")
    if (voltage := extreme(result, "lowest_voltage")) < low:
        passed.append(f"a home's voltage falls to {voltage:.3f} per unit (the limit is {low:g})")
    if (voltage := extreme(result, "highest_voltage")) > high:
        passed.append(f"a home's voltage rises to {voltage:.3f} per unit (the limit is {high:g})")
    return ", and ".join([said, *passed]) + "."


def _time_over(result: RunResult, scaled: str) -> str:
    columns = result._parts[Columns]
    hours, twin, change = columns[HOURS], columns[f"twin_{HOURS}"], columns.above_twin[HOURS]
    twins = _a_year(Estimate(supported(twin, metric(HOURS).bounds).value))
    has_twin = has_other_twin(result)
    if not hours.value:
        other = f", where with no device the average one is for {twins}{scaled}"
        return f"No transformer is ever over its rating{other * bool(has_twin and twin.value)}."
    lead = "Over the whole run, the" if adoption_varies(result) else "The"
    said = f"{lead} average transformer is over its rating for {_a_year(hours)}{scaled}"
    if not has_twin:
        return f"{said}."
    if abs(change.value) <= ROUNDING:
        return f"{said}, as it is with no device."
    how = "against" if change.is_clear else "within the noise of"
    against = f"{how} {twins.removesuffix(' a year')}" if twin.value else "and never"
    return f"{said}, {against} with no device."


def _a_year(hours: Estimate) -> str:
    return re.sub("hours?", r"\g<0> a year", quantity(HOURS, hours))


def _feeder_findings(result: RunResult) -> Iterator[str]:
    kw, time, _, rating_kva, _, _ = worst_day(result)
    by_phase = feeder_of(result.scenario).phases
    load = amount(abs(kw) / (3 if by_phase else 1), "kW") + " of reverse flow" * (kw < 0)
    yield (
        f"The highest loading comes on {time}, with {load} on {'one phase of ' * by_phase}a "
        f"transformer of {amount(rating_kva, 'kVA', 4)}."
    )
    end = result._parts[Overload].end_hours_over_rating_a_year
    if adoption_varies(result) and result.summary[HOURS]:
        yield (
            f"At the final adoption of {whole_percent(result.summary['adoption'])}, the average "
            f"transformer is over its rating for {_a_year(end)}, scaled up from "
            f"{last_days(result)}."
        )
    if result.summary["ageing_days_a_year"] > PAST_ANY_LIFE:
        yield "By IEC 60076-7, the transformer would not last a year at these loads."
    if (hottest := extreme(result, "hot_spot")) > _HOTTEST_IN_NORMAL_USE:
        yield (
            f"The hot spot of a transformer's winding reaches {hottest:,.0f} °C, past the "
            f"{_HOTTEST_IN_NORMAL_USE} °C that IEC 60076-7 allows in normal use."
        )


def _feeder_notes(result: RunResult) -> Iterator[str]:
    is_earlier = result.metrics.reindex(columns=["hot_spot"])["hot_spot"].isna()
    if len(earlier := result.metrics.loc[is_earlier, "step"]):
        yield (
            f"An earlier release played the days up to step {earlier.max():,}. It aged the "
            "transformer by the heat at each slot's end. The hot spot and the hours outside the "
            "limits leave those days out."
        )


def _feeder_assumptions(scenario: Scenario) -> Iterator[str]:
    feeder = feeder_of(scenario)
    size = f"of {feeder.rating_kva:,g} kVA" if feeder.rating_kva else "as in its network"
    if fleet := fleet_of(scenario):
        ends = dict.fromkeys(f"{end(fleet.rating_kva):,g}" for end in (min, max))
        size = f"of {' to '.join(ends)} kVA"
    air = f"at {feeder.ambient:g} °C" if isinstance(feeder.ambient, float) else "as in its file"
    if feeder.ambient == SAME_AIR:
        air = "that of the heat pumps" if scenario.heat else "at 20 °C"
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
        "ageing": "The days of a transformer's life that are used, by IEC 60076-7. Its normal life "
        f"allows {DAYS_A_YEAR} a year.",
    },
    figures=("worst-day", "duration", "overload", "voltages"),
)


class Case(NamedTuple):
    """One answer, and one line of the figure."""

    name: str
    curve: pd.DataFrame
    alternative: Alternative
    is_twin: bool


def headline_cases(result: Hosting) -> list[Case]:
    """All the answers if they are few, and else the first, the highest and the lowest."""
    if len(every := cases(result)) <= _MOST_SAID:
        return every
    shares = [capacity(case.curve, result.summary["max_hours"]).share for case in every]
    order = np.argsort(np.nan_to_num(shares, nan=-1), kind="stable")
    with_device = [n for n in order if not every[n].is_twin] or order
    return [every[n] for n in dict.fromkeys((0, with_device[-1], with_device[0]))]


def _headlines(result: Hosting) -> Iterator[str]:
    shown, most = headline_cases(result), result.summary["max_hours"]
    yield from (_capacity(result, case, is_first=case is shown[0]) for case in shown)
    limits = {_LIMIT_WORDS.get(_binding(case, most)) for case in shown} - {None}
    if limits:
        yield f"What binds is {listed(sorted(map(str, limits)), 'or')}."
    if weakest := _weakest(shown[0], most):
        yield f"With {shown[0].name}, the transformer that hosts fewest is {weakest}."
    if (count := len(cases(result))) > len(shown):
        yield f"A table has all {count} answers."


def _hosting_findings(result: Hosting) -> Iterator[str]:
    most, things = result.summary["max_hours"], what_is_hosted(result)
    headlines = list(_headlines(result))
    yield from (line for line in headlines if line not in fitting(headlines))
    for case in cases(result):
        if stretch := later_window(case.curve, most):
            span = listed(list(dict.fromkeys(map("{:.0%}".format, stretch))), "to")
            yield f"With {case.name}, it is back within the limit with {things} in {span} of homes."


def _hosting_tables(result: Hosting) -> dict[str, pd.DataFrame]:
    most, rows = result.summary["max_hours"], []
    for case in cases(result):
        share, *ends = capacity(case.curve, most)
        hosted = in_brackets(Estimate(share, (ends[0], ends[1])), whole_percent)
        rows.append(
            {
                "with": case.name,
                "share of homes": "none" if isnan(share) else hosted,
                "what binds": _LIMIT_WORDS.get(_binding(case, most), ""),
                "the transformer that hosts fewest": _weakest(case, most),
            }
        )
    table = pd.DataFrame(rows)
    title = (
        f"How many homes can have {what_is_hosted(result)}, with at most {_allowed(result)} "
        "(95% intervals in brackets)"
    )
    return {title: table.loc[:, table.ne("").any()]} if len(rows) > 1 else {}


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
        if (days := different_days(each.scenario, each.scenario.steps + 1)) <= each.scenario.steps:
            yield from repeated_days_notes(days)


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
    return _HOSTED.get(result.summary["of"], key_label(result.summary["of"]))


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
    name = (
        f"no device, where {settings_words(shared)}"
        if shared and is_one_of_several
        else "no device"
    )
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
    return f"{name}, where {settings_words(rest)}" if rest else name


def hosting_scaled_up(result: Hosting) -> str:
    scenarios = (each.scenario for each in result._alternatives)
    return scaled_up(min(different_days(each, each.steps + 1) for each in scenarios))


def _allowed(result: Hosting) -> str:
    most = result.summary["max_hours"]
    hours = f"{most:g} hour{'s' * (most != 1)} a year"
    return f"{hours} {where_outside(result)}{hosting_scaled_up(result)}"


def _capacity(result: Hosting, case: Case, is_first: bool = False) -> str:
    most, things = result.summary["max_hours"], what_is_hosted(result)
    (share, *ends), homes = capacity(case.curve, most), group_size(case.alternative.scenario)
    said = f"With {case.name}, a {amount(case.alternative.rating_kva, 'kVA', 4)} transformer"
    if fleet := fleet_of(case.alternative.scenario):
        said = f"With {case.name}, the average of {counted(len(fleet.names), 'transformer')}"
    if isnan(share):
        _, hours, low, high = case.curve.iloc[0]
        return (
            f"{said} spends {_a_year(Estimate(hours, (low, high)))} {where_outside(result)} even "
            f"with {things} in no home{hosting_scaled_up(result)}, where {most:g} are allowed."
        )
    write: Callable[[float], str] = whole_percent if fleet else lambda end: _homes(end * homes)
    some = (
        f"{'all' if share == 1 else write(share)} of {'the' if fleet else f'its {homes:,}'} homes"
    )
    within = f", with at most {_allowed(result)}" * is_first
    return f"{said} hosts {things} in {some}{interval(ends, write)}{within}."


def _binding(case: Case, most: float) -> str:
    """The limit that is passed first, if there are several."""
    each = case.alternative
    return each.binding("twin_" * case.is_twin, most) or "" if each.has_flows else ""


def _weakest(case: Case, most: float) -> str:
    """The transformer of a fleet that passes the allowed hours first, and its share."""
    if not fleet_of(case.alternative.scenario):
        return ""
    shares = case.alternative.by_transformer(most)["twin_" * case.is_twin + "share"]
    share = shares[name := str(shares.fillna(-1).idxmin())]
    return "" if share == 1 else f"{name} ({'none' if isnan(share) else whole_percent(share)})"


def _homes(count: float) -> str:
    """A mean over the groups, so it need not be whole."""
    return amount(count, digits=2) if count < 10 else f"{count:,.0f}"


HOSTING = Topic(
    answer=lambda result: fitting(_headlines(result)),
    findings=_hosting_findings,
    tables=_hosting_tables,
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
