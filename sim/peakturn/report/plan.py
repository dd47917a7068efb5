"""A plan's report: how many transformers are due by when, at what cost, and whose bills change."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from peakturn.market.inputs import market_inputs
from peakturn.report import setting, style
from peakturn.report.alternatives import (
    alternative_name,
    brief,
    from_its_days,
    in_words,
    vary_arguments,
)
from peakturn.report.bills import type_names
from peakturn.report.hosting import held_steady_notes
from peakturn.report.topic import Page, Topic, fitting
from peakturn.report.words import (
    about,
    amount,
    counted,
    in_brackets,
    key_label,
    listed,
    percent,
    supported,
    value_words,
)
from peakturn.summary.estimates import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from peakturn.commands.plan import Alternative, Plan

_MOST_COLUMNS, _MOST_NAMED = 4, 20  # alternatives and transformers, in the table of years
_COLOURS, _MARKERS = (style.VERMILLION, style.BLUE, *style.PALETTE[2:]), "osD^v<>"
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


def _name(each: Alternative) -> str:
    return alternative_name(each.points[-1].scenario, each.labels)


def _deferred(each: Alternative) -> Estimate:
    return Estimate(each.answer["deferred"], tuple(each.answer["interval"]))


def _has_one_twin(result: Plan) -> bool:
    """Whether no device gives the same transformers, years and cost in all alternatives."""
    twins = {
        (each.answer["twin_present_cost"], *each.due["name"], *each.due["twin_due"].fillna(0))
        for each in result._alternatives
    }
    return len(twins) == 1


def _currency(result: Plan) -> str:
    return market_inputs(result.scenario).facts.get("currency") or ""


def _whole(money: float) -> str:
    return amount(round(money))


def _headlines(result: Plan) -> Iterator[str]:
    every, by, currency = result._alternatives, result.summary["last_year"], _currency(result)
    if is_shared := _has_one_twin(result):
        twin, first = every[0].answer, every[0].due["twin_due"].min()
        cost = f"{_whole(twin['twin_present_cost'])} {currency}".strip()
        since = f", starting in {first}, at a cost today of {cost}" * bool(twin["twin_replaced"])
        yield f"With no device, {_replaced(every[0], 'twin_')} by {by}{since}."
    for each, rank in (told := _told(every)):
        replaced = f"{each.answer['replaced'] or 'none'} must be"
        replaced = replaced if is_shared else f"{_replaced(each, '')} by {by}"
        yield f"With {brief(_name(each))}{rank}, {replaced}, {_cost(_deferred(each), currency)}."
    yield f"{_rule(result)}."
    changed = [each for each, _ in told if _bill_changes(each, by)]
    changed = changed or [next((each for each in every if _bill_changes(each, by)), every[0])]
    yield from (_whose_bills(result, each) for each in changed)


def _told(every: Sequence[Alternative]) -> list[tuple[Alternative, str]]:
    """Of many alternatives, those that cost least and most, with the words that say so."""
    if len(every) <= 2:
        return [(each, "") for each in every]
    costs, told = [each.answer["present_cost"] for each in every], []
    if min(costs) == max(costs):
        return [(every[0], f" (all {len(every):,} alternatives cost the same)")]
    for cost, word in ((min(costs), "cheapest"), (max(costs), "dearest")):
        ties = costs.count(cost)
        rank = f"the {word} of {len(every):,}" if ties == 1 else f"one of the {ties:,} {word}"
        told.append((every[costs.index(cost)], f" ({rank})"))
    return told


def _bill_changes(each: Alternative, last: int) -> dict[str, Estimate]:
    """By type of home, the change in its mean bill in the last year, if that is clear."""
    names = type_names(each.points[-1].scenario)
    return {
        names[kind]: change
        for year, kind, value, low, high in each.bills.dropna().to_numpy()
        if year == last and (change := Estimate(value, (low, high))).is_clear and round(value)
    }


def _whose_bills(result: Plan, each: Alternative) -> str:
    """The largest fall and the largest rise."""
    year, said = result.summary["last_year"], []
    changes, currency = _bill_changes(each, year), _currency(result)
    for sign, way in ((-1, "fall"), (1, "rise")):
        if sizes := {who: c.times(sign) for who, c in changes.items() if c.sign == sign}:
            size = sizes[who := max(sizes, key=lambda who: sizes[who].value)]
            by = f"{about(size, _whole)} {currency}".strip()
            said.append(f"{way}{' most' * (len(sizes) > 1)} for {who}, by {by}")
    when = f"In {year}" + f", with {brief(_name(each))}," * (len(result._alternatives) > 1)
    if not said:
        return f"{when} no type of home's bill clearly changes."
    return f"{when} mean yearly bills {', and '.join(said)}{from_its_days(result.scenario)}."


def _cost(deferred: Estimate, currency: str) -> str:
    if sign := deferred.sign:
        size = in_words(deferred.times(sign), _whole, currency)
        return f"for {size} {'less' if sign > 0 else 'more'} than with no device"
    if deferred.value:
        return "at a cost within the noise of that with no device"
    return "at the same cost as with no device"


def _replaced(each: Alternative, side: str) -> str:
    count, total = each.answer[f"{side}replaced"], each.answer["transformers"]
    return f"{count or 'none'} of {counted(total, 'transformer')} must be replaced"


def _rule(result: Plan) -> str:
    return (
        f"A transformer is replaced once it is outside its limits for over "
        f"{result.summary['max_hours']:g} hours a year{from_its_days(result.scenario)}"
    )


def _findings(result: Plan) -> Iterator[str]:
    yield from (said for said in _headlines(result) if said not in result._answer)
    every = np.concatenate([each.costs(result.summary["cost"]) for each in result._alternatives])
    costs = listed([f"{cost:,.0f}" for cost in np.unique([every.min(), every.max()])], "to")
    yield (
        f"A replacement costs {f'{costs} {_currency(result)}'.strip()}, discounted by "
        f"{percent(result.summary['discount'])} a year."
    )


def _notes(result: Plan) -> Iterator[str]:
    if (result.due["due"].isna() != result.due["twin_due"].isna()).any():
        yield (
            f"A replacement that falls after {result.summary['last_year']} counts as avoided, "
            "which flatters whatever puts it off."
        )
    yield from held_steady_notes(result._given, result.scenario, "year")


def _tables(result: Plan) -> dict[str, pd.DataFrame]:
    every, last = result._alternatives, result.summary["last_year"]
    costs = [
        {
            "alternative": _name(each),
            f"due by {last}": each.answer["replaced"],
            "with no device": each.answer["twin_replaced"],
            "cost today": _whole(each.answer["present_cost"]),
            "cost with no device": _whole(each.answer["twin_present_cost"]),
            "deferred": in_brackets(supported(_deferred(each)), _whole),
        }
        for each in every
    ]
    bills = [
        (_name(each), who, in_brackets(supported(change), _whole))
        for each in every
        for who, change in _bill_changes(each, last).items()
    ]
    growth = {"year": list(map(str, range(result.summary["first_year"], last + 1)))} | {
        key_label(key): [value_words(key, value) for value in values.tolist()]
        for key, values in every[0].growing.items()
        if all(values.tolist() == list(each.growing.get(key, ())) for each in every)
    }
    money = f"in {_currency(result) or 'whole currency'}, with 95% intervals"
    tables = {
        f"Replacements, {money}": pd.DataFrame(costs),
        f"The first transformers that are due, of up to {_MOST_NAMED}": _first_due(result),
        f"Clear changes in a home's bill for {last}{from_its_days(result.scenario)}, {money}": (
            pd.DataFrame(bills, columns=["alternative", "homes", "change"])
        ),
        "What changes over the years": pd.DataFrame(growth),
    }
    return {title: table for title, table in tables.items() if table.shape[1] > 1 and len(table)}


def _first_due(result: Plan) -> pd.DataFrame:
    """By name, the year under each alternative. With unlike fleets, a name may be in only some."""
    shown = result._alternatives[:_MOST_COLUMNS]
    twin = {"no device": shown[0].due.set_index("name")["twin_due"]}
    sides = {_name(each): each.due.set_index("name")["due"] for each in shown}
    sides = twin | sides if _has_one_twin(result) else sides
    first = pd.DataFrame(sides).astype(float).min(axis=1).dropna().sort_values(kind="stable")
    words = {name: own.astype("string").fillna("not due") for name, own in sides.items()}
    years = pd.DataFrame(words).loc[first.index[:_MOST_NAMED]].fillna("")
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


def _draw(result: Plan) -> dict[str, Figure]:
    shown, is_shared = result._alternatives[: len(_MARKERS)], _has_one_twin(result)
    years = np.arange(result.summary["first_year"], result.summary["last_year"] + 1)
    figure, (axes,) = style.panels("Transformers that are due to be replaced")
    for each, colour, marker in zip(shown, _COLOURS, _MARKERS, strict=False):
        run, twin = (
            (each.due[side].to_numpy(float, na_value=np.inf) <= years[:, None]).sum(axis=1)
            for side in ("due", "twin_due")
        )
        if not is_shared:
            axes.plot(years, twin, ls="--", color=colour, lw=1)
        elif each is shown[0]:
            axes.plot(years, twin, ls="--", color=style.GREY, lw=2.5, label="no device")
        label = style.literal(fill(_name(each), 80))
        axes.plot(years, run, marker=marker, mfc="none", color=colour, label=label)
    total = max(each.answer["transformers"] for each in shown)
    axes.set(ylim=(-0.03 * total, 1.03 * total), xlabel="year")
    axes.set_ylabel(f"transformers due, of {total:,}")
    axes.locator_params(integer=True, min_n_ticks=1)
    axes.ticklabel_format(axis="x", useOffset=False)
    style.legend_below(axes, columns=1)
    figure.set_figheight(4.4 + 0.22 * len(shown))
    first = f"The first {len(shown)} are drawn. " * (len(shown) < len(result._alternatives))
    twins = "Dashed lines are the same with no device. " * (not is_shared)
    style.caption(figure, f"{first}{twins}{_rule(result)}. {style.source(result.scenario)}")
    return {"replacements": figure}


PLAN = Topic(
    answer=lambda result: fitting(_headlines(result)),
    findings=_findings,
    tables=_tables,
    notes=_notes,
    draw=_draw,
    figures=("replacements",),
    page=Page(
        purpose=_PURPOSE,
        glossary=_GLOSSARY,
        subtitle=_subtitle,
        arguments=_arguments,
        variants=lambda result: [p.scenario for a in result._alternatives for p in a.points],
    ),
)
