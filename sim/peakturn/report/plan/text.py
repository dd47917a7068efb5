"""A plan in words: how many transformers are due by when, at what cost, and whose bills change."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import floor, log10
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from peakturn.market.inputs import market_inputs
from peakturn.report import setting
from peakturn.report.bills.text import type_names
from peakturn.report.feeder.text import held_steady_notes, part_of_a_year
from peakturn.report.sweep.text import vary_arguments
from peakturn.report.topic import Page, Topic
from peakturn.report.words import counted, key_label, listed, percent, settings_words, value_words
from peakturn.summary.estimates import Estimate

if TYPE_CHECKING:
    from peakturn.commands.plan import Alternative, Plan

_MOST_IN_WORDS = 4  # alternatives; of more, only the cheapest and the dearest are told
_MOST_NAMED = 20
_PURPOSE = (
    "The same days are played once for each year, as the homes change, to find when each "
    "transformer must be replaced."
)
_GLOSSARY = {
    "due": "A transformer is due in the first year in which its hours outside the limits, as a "
    "mean over the replicates, pass those allowed. It is replaced once.",
    "cost today": "The sum of the replacements' costs, each discounted to the first year.",
    "deferred": "The cost today with no device, less that with it. It is the network's saving "
    "alone: it counts neither the devices' cost nor the homes' bills.",
}


class Case(NamedTuple):
    """An alternative, with its part of the summary and of the tables."""

    name: str
    alternative: Alternative
    answer: Mapping[str, Any]
    due: pd.DataFrame
    bills: pd.DataFrame  # in the last year

    @property
    def deferred(self) -> Estimate:
        return Estimate(self.answer["deferred"], tuple(self.answer["interval"]))


def cases(result: Plan) -> list[Case]:
    answers, found = result.summary.get("alternatives", [result.summary]), []
    last_bills = result.bills[result.bills["year"] == result.summary["last_year"]]
    for each, answer in zip(result._alternatives, answers, strict=True):
        due, bills = (_rows_of(table, each) for table in (result.due, last_bills))
        found.append(Case(_name(each), each, answer, due, bills))
    return found


def _rows_of(table: pd.DataFrame, each: Alternative) -> pd.DataFrame:
    return table[(table[list(each.labels)] == list(each.labels.values())).all(axis=1)]


def _name(each: Alternative) -> str:
    rest = {key: value for key, value in each.labels.items() if key != "device.kind"}
    device = setting.device_name(each.points[-1].scenario)
    return f"{device} where {settings_words(rest)}" if rest else device


def have_one_twin(shown: list[Case]) -> bool:
    """Whether no device gives the same transformers, years and cost in all alternatives."""
    twins = {
        (case.answer["twin_present_cost"], *case.due["name"], *case.due["twin_due"].fillna(0))
        for case in shown
    }
    return len(twins) == 1


def _findings(result: Plan) -> Iterator[str]:
    shown = cases(result)
    is_shared = have_one_twin(shown)
    if len(shown) > _MOST_IN_WORDS:
        by_cost = sorted(shown, key=lambda case: case.answer["present_cost"])
        shown = [by_cost[0], by_cost[-1]]
    yield f"With no device, {_due(result, shown[0], 'twin_')}. " * is_shared + _terms(result)
    yield " ".join(_with_device(result, case, is_shared) for case in shown)
    if changes := [said for case in shown if (said := _bills(result, case))]:
        yield " ".join(changes)


def _due(result: Plan, case: Case, side: str) -> str:
    count, last = case.answer[f"{side}replaced"], result.summary["last_year"]
    said = f"of {counted(case.answer['transformers'], 'transformer')}"
    if not count:
        return f"none {said} is due by {last}"
    first, cost = case.due[f"{side}due"].min(), _money(result, case.answer[f"{side}present_cost"])
    return (
        f"{count:,} {said} {'are' if count > 1 else 'is'} due by {last}, "
        f"{'the first ' * (count > 1)}in {first}, which costs {cost} today"
    )


def _terms(result: Plan) -> str:
    summary = result.summary
    every = np.concatenate([each.costs(summary["cost"]) for each in result._alternatives])
    costs = f"{_number(every.min(), 10)} to " * bool(np.ptp(every)) + _money(
        result, every.max(), 10
    )
    said = (
        f"A transformer is due once it is outside its limits for over {summary['max_hours']:g} "
        f"hours a year. It costs {costs}, discounted by "
        f"{percent(summary['discount'])} a year."
    )
    scenarios = (each.points[0].scenario for each in result._alternatives)
    scaled = (note for each in scenarios for note in part_of_a_year(each, each.steps + 1))
    return " ".join([said, *dict.fromkeys(scaled)])


def _with_device(result: Plan, case: Case, is_shared: bool) -> str:
    deferred = case.deferred
    against = "no device" if is_shared else f"the {_cost(result, case, 'twin_')} with no device"
    said = f"With {case.name}, {_due(result, case, '')}"
    if not deferred.is_clear:
        return f"{said}: no clear difference from {against}."
    size = _with_interval(result, deferred.times(deferred.sign))
    return f"{said}: {size} {'less' if deferred.sign > 0 else 'more'} than {against}."


def _cost(result: Plan, case: Case, side: str) -> str:
    return _money(result, case.answer[f"{side}present_cost"])


def _bills(result: Plan, case: Case) -> str:
    """The types of home whose bills fall most and rise most, of those clear of the noise."""
    names, parts = type_names(case.alternative.points[-1].scenario), []
    for sign, word in ((-1, "less"), (1, "more")):
        changes = [(name, change) for name, change in _changes(case) if change.sign == sign]
        if changes:
            name, change = max(changes, key=lambda each: abs(each[1].value))
            size = _with_interval(result, change.times(sign))
            parts.append(f"{names[name]} pay {size} a year {word}")
    if not parts:
        return ""
    lead = f"With {case.name}, the largest change{'s' * (len(parts) > 1)} in a bill"
    verb = "are" if parts[1:] else "is"
    return f"{lead} in {result.summary['last_year']} {verb} that {listed(parts)}."


def _changes(case: Case) -> Iterator[tuple[str, Estimate]]:
    for row in case.bills.dropna().to_dict("records"):
        yield row["type"], Estimate(row["bill_change"], (row["low"], row["high"]))


def _number(value: float, digits: int = 3) -> str:
    """Whole currency, to so many digits."""
    places = digits - 1 - floor(log10(max(abs(value), 1)))
    return f"{round(value, min(places, 0)) + 0.0:,.0f}"


def _money(result: Plan, value: float, digits: int = 3) -> str:
    currency = market_inputs(result.scenario).facts.get("currency")
    return f"{_number(value, digits)} {currency or ''}".strip()


def _with_interval(result: Plan, estimate: Estimate) -> str:
    low, high = map(_number, estimate.interval or (0, 0))
    return _money(result, estimate.value) + f" (95% interval {low} to {high})" * (low != high)


def _notes(result: Plan) -> Iterator[str]:
    last, shown = result.summary["last_year"], cases(result)
    if any((case.due["due"].isna() != case.due["twin_due"].isna()).any() for case in shown):
        yield (
            f"A replacement that falls after {last} counts as avoided, which flatters whatever "
            "puts it off."
        )
    if len(shown) > _MOST_IN_WORDS:
        yield f"Of {len(shown):,} alternatives, only the cheapest and the dearest are told here."
    yield from held_steady_notes(result._given, result.scenario, "year")


def _tables(result: Plan) -> dict[str, pd.DataFrame]:
    shown, summary = cases(result), result.summary
    costs = [
        {
            "alternative": case.name,
            f"due by {summary['last_year']}": case.answer["replaced"],
            "with no device": case.answer["twin_replaced"],
            "cost today": _cost(result, case, ""),
            "cost with no device": _cost(result, case, "twin_"),
            "deferred": _with_interval(result, case.deferred),
        }
        for case in shown
    ]
    bills = [
        {"alternative": case.name, "homes": names[name], "change": _with_interval(result, change)}
        for case in shown
        for names in [type_names(case.alternative.points[-1].scenario)]
        for name, change in _changes(case)
    ]
    years = range(summary["first_year"], summary["last_year"] + 1)
    growth = {"year": list(map(str, years))} | {
        key_label(key): [value_words(key, value) for value in values.tolist()]
        for key, values in shown[0].alternative.growing.items()
        if all(values.tolist() == list(case.alternative.growing.get(key, ())) for case in shown)
    }
    tables = {
        "Replacements": pd.DataFrame(costs),
        f"The first transformers that are due, of up to {_MOST_NAMED}": _first_due(shown),
        f"A home's bill for {years[-1]}, against no device": pd.DataFrame(bills),
        "What changes over the years": pd.DataFrame(growth),
    }
    return {title: table for title, table in tables.items() if table.shape[1] > 1 and len(table)}


def _first_due(shown: list[Case]) -> pd.DataFrame:
    """By name, the year under each alternative. With unlike fleets, a name may be in only some."""
    sides = (
        {"no device": shown[0].due.set_index("name")["twin_due"]} if have_one_twin(shown) else {}
    )
    sides |= {case.name: case.due.set_index("name")["due"] for case in shown[:_MOST_IN_WORDS]}
    due = pd.DataFrame(sides).astype(float)
    first = due.loc[due.min(axis=1).dropna().sort_values(kind="stable").index[:_MOST_NAMED]]
    years = first.map(lambda year: "not due" if np.isnan(year) else f"{year:.0f}")
    years = years.where(
        pd.DataFrame(
            {name: first.index.isin(own.index) for name, own in sides.items()}, first.index
        ),
        "",
    )
    return years.rename_axis("transformer").reset_index()


def _subtitle(result: Plan) -> str:
    scenario, summary = result.scenario, result.summary
    runs = setting.extent(scenario, scenario.steps, scenario.replicates)
    years = f"{summary['first_year']} to {summary['last_year']}"
    return f"{setting.on_transformers(scenario, summary['vary'])}; {runs} for each of {years}."


def _arguments(result: Plan) -> Iterator[str]:
    for name in ("max_hours", "discount", "cost"):
        yield from (f"--{name.replace('_', '-')}", f"{result.summary[name]:.12g}")
    yield from vary_arguments(result.summary["vary"])


PLAN = Topic(
    answer=_findings,
    tables=_tables,
    notes=_notes,
    figures=("replacements",),
    page=Page(
        purpose=_PURPOSE,
        glossary=_GLOSSARY,
        subtitle=_subtitle,
        arguments=_arguments,
        variants=lambda result: [p.scenario for a in result._alternatives for p in a.points],
    ),
)
