"""How many cars, or anything else, a feeder can host."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import cycle
from math import isnan
from textwrap import fill
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from peakturn.report import setting, style
from peakturn.report.alternatives import vary_arguments
from peakturn.report.days import repeated_days_notes
from peakturn.report.feeder import feeder_of, hours_a_year
from peakturn.report.topic import Page, Topic, fitting
from peakturn.report.words import (
    amount,
    counted,
    in_brackets,
    interval,
    key_label,
    listed,
    percent,
    scaled_up,
    settings_words,
    whole_percent,
)
from peakturn.scenario import Scenario
from peakturn.scenario.derived import fleet_of, group_size
from peakturn.summary.crossings import HOSTING_SCAN, capacity, later_window
from peakturn.summary.days import different_days
from peakturn.summary.estimates import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from peakturn.commands.hosting import Alternative, Hosting


_MOST_CASES = 12
_TOP = 5  # times the limit, so that the crossings are clear
_MOST_SAID = 3  # of the answers

_PURPOSE = "A share of the homes is raised until the feeder is outside its limits too often."
_GLOSSARY = {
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


class Case(NamedTuple):
    """One answer, and one line of the figure."""

    name: str
    curve: pd.DataFrame
    alternative: Alternative
    is_twin: bool


def _headline_cases(result: Hosting) -> list[Case]:
    """All the answers if they are few, and else the first, the highest and the lowest."""
    if len(every := _cases(result)) <= _MOST_SAID:
        return every
    shares = [capacity(case.curve, result.summary["max_hours"]).share for case in every]
    order = np.argsort(np.nan_to_num(shares, nan=-1), kind="stable")
    with_device = [n for n in order if not every[n].is_twin] or order
    return [every[n] for n in dict.fromkeys((0, with_device[-1], with_device[0]))]


def _headlines(result: Hosting) -> Iterator[str]:
    shown, most = _headline_cases(result), result.summary["max_hours"]
    yield from (_capacity(result, case, is_first=case is shown[0]) for case in shown)
    limits = {_LIMIT_WORDS.get(_binding(case, most)) for case in shown} - {None}
    if limits:
        yield f"What binds is {listed(sorted(map(str, limits)), 'or')}."
    if weakest := _weakest(shown[0], most):
        yield f"With {shown[0].name}, the transformer that hosts fewest is {weakest}."
    if (count := len(_cases(result))) > len(shown):
        yield f"A table has all {count} answers."


def _findings(result: Hosting) -> Iterator[str]:
    most, things = result.summary["max_hours"], _what_is_hosted(result)
    yield from (said for said in _headlines(result) if said not in result._answer)
    for case in _cases(result):
        if stretch := later_window(case.curve, most):
            span = listed(list(dict.fromkeys(map("{:.0%}".format, stretch))), "to")
            yield f"With {case.name}, it is back within the limit with {things} in {span} of homes."


def _tables(result: Hosting) -> dict[str, pd.DataFrame]:
    most, rows = result.summary["max_hours"], []
    for case in _cases(result):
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
        f"How many homes can have {_what_is_hosted(result)}, with at most {_allowed(result)} "
        "(95% intervals in brackets)"
    )
    return {title: table.loc[:, table.ne("").any()]} if len(rows) > 1 else {}


def held_steady_notes(given: Scenario, used: Scenario, each: str) -> Iterator[str]:
    if given.adoption.kind != used.adoption.kind:
        yield f"Adoption is held fixed, in place of {given.adoption.kind} adoption."
    if given.replicates != used.replicates:
        yield f"Each {each} has {used.replicates} replicates, as an interval needs several."


def _notes(result: Hosting) -> Iterator[str]:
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
        if _days(each) <= each.scenario.steps:
            yield from repeated_days_notes(_days(each))


def _subtitle(result: Hosting) -> str:
    scenario = result.scenario
    runs = setting.extent(scenario, scenario.steps, scenario.replicates)
    return f"{setting.on_transformers(scenario, result.summary['vary'])}; {runs} at each share."


def _arguments(result: Hosting) -> Iterator[str]:
    """What follows the scenario in the command that repeats it."""
    yield from ("--of", result.summary["of"], "--max-hours", f"{result.summary['max_hours']:.10g}")
    yield from vary_arguments(result.summary["vary"])


def _where_outside(result: Hosting) -> str:
    has_flows = any(each.has_flows for each in result._alternatives)
    return "outside the limits" if has_flows else "over the rating"


def _what_is_hosted(result: Hosting) -> str:
    return _HOSTED.get(result.summary["of"], key_label(result.summary["of"]))


def _cases(result: Hosting) -> list[Case]:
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


def _days(each: Alternative) -> int:
    return different_days(each.scenario, each.scenario.steps + 1)


def _scaled_up(result: Hosting) -> str:
    return scaled_up(min(_days(each) for each in result._alternatives))


def _allowed(result: Hosting) -> str:
    most = result.summary["max_hours"]
    hours = f"{most:g} hour{'s' * (most != 1)} a year"
    return f"{hours} {_where_outside(result)}{_scaled_up(result)}"


def _capacity(result: Hosting, case: Case, is_first: bool = False) -> str:
    most, things = result.summary["max_hours"], _what_is_hosted(result)
    (share, *ends), homes = capacity(case.curve, most), group_size(case.alternative.scenario)
    said = f"With {case.name}, a {amount(case.alternative.rating_kva, 'kVA', 4)} transformer"
    if fleet := fleet_of(case.alternative.scenario):
        said = f"With {case.name}, the average of {counted(len(fleet.names), 'transformer')}"
    if isnan(share):
        _, hours, low, high = case.curve.iloc[0]
        spent = f"{hours_a_year(Estimate(hours, (low, high)))} {_where_outside(result)}"
        return (
            f"{said} spends {spent}{_scaled_up(result)}, even with {things} in no home; the most "
            f"allowed is {most:g}."
        )
    write: Callable[[float], str] = whole_percent if fleet else lambda end: _homes(end * homes)
    some, whose = "all" if share == 1 else write(share), "the" if fleet else f"its {homes:,}"
    within = f", with at most {_allowed(result)}" * is_first
    return f"{said} hosts {things} in {some} of {whose} homes{interval(ends, write)}{within}."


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


def _figures(result: Hosting) -> dict[str, Figure]:
    things, most, every = _what_is_hosted(result), result.summary["max_hours"], _cases(result)
    said = {case.name for case in _headline_cases(result)}
    shown = sorted(every, key=lambda case: case.name not in said)[:_MOST_CASES]
    outside = _where_outside(result)
    figure, (axes,) = style.panels(f"Hours {outside}, as more homes have {things}")
    colours = cycle((style.VERMILLION, style.BLUE, *style.PALETTE[2:]))
    dashes = cycle(("--", "-.", ":"))
    for name, curve, _, is_twin in shown:
        colour, line = (style.GREY, next(dashes)) if is_twin else (next(colours), "-")
        label = style.literal(fill(name, 80))
        axes.plot(curve["share"], curve["hours"], ls=line, marker=".", color=colour, label=label)
        axes.fill_between(
            curve["share"], curve["low"], curve["high"], color=colour, alpha=0.2, lw=0
        )
        if not isnan(share := capacity(curve, most).share) and share < 1:
            axes.plot(share, most, "o", color=colour, mec=style.BLACK, zorder=5)
    axes.axhline(most, color=style.BLACK, lw=1, label=f"allowed, {most:g} hours")
    lowest = max(case.curve["hours"].min() for case in shown)
    top = max(_TOP * most, 2 * lowest, 5)
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02 * top, top), ylabel=f"hours a year {outside}")
    axes.set_xlabel(style.literal(f"share of homes with {things}"))
    style.in_percent(axes.xaxis)
    style.legend_below(axes, columns=1)
    figure.set_figheight(4.4 + 0.22 * len(shown))
    meaning = f"Only {_MOST_CASES} of the answers are drawn. " * (len(every) > _MOST_CASES)
    meaning += f"A ring marks where the mean meets the allowed hours{_scaled_up(result)}."
    style.caption(figure, f"{meaning} {style.source(result.scenario, result.scenario.replicates)}")
    return {"hosting": figure}


HOSTING = Topic(
    answer=lambda result: fitting(_headlines(result)),
    findings=_findings,
    tables=_tables,
    notes=_notes,
    draw=_figures,
    figures=("hosting",),
    page=Page(
        purpose=_PURPOSE,
        glossary=_GLOSSARY,
        subtitle=_subtitle,
        arguments=_arguments,
        variants=lambda result: [each.scenario for each in result._alternatives],
    ),
)
