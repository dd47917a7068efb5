"""The device and tariff that ``design`` chose on scheduling days.

The answer's numbers and the figure are both of the search's own runs. Fresh runs only confirm them.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import isnan
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from peakturn.report import style
from peakturn.report.alternatives import (
    alternative_name,
    brief,
    from_its_days,
    metric_cells,
    vary_arguments,
)
from peakturn.report.design import ONLY_FEES, VERDICTS, chosen, headline
from peakturn.report.setting import DEVICES, device_name
from peakturn.report.tariffs import price_words, tariff_words
from peakturn.report.topic import Page, Topic
from peakturn.report.words import a_day, amount, cost_unit, counted, listed, number, percent
from peakturn.scenario import Scenario
from peakturn.scenario.tariff_assignment import balanced_price, tariff_assignment
from peakturn.summary.crossings import OUTSIDE
from peakturn.summary.estimates import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from peakturn.commands.design.result import StreetDesign

Row = Mapping[Any, Any]  # of ``tried``, or a record of the summary

_PURPOSE = (
    "This is a search for the device and tariff that save most, with a cap on what any type of "
    "home may lose. The assumptions at the end are those of the scenario as written."
)
_GLOSSARY = {
    "saving": "What a home would pay with no device, less what it does pay, as a mean over the "
    "days. Payments from others do not count.",
    "worst loss": "The most that any type of home pays above its cost with no device, on average.",
}
NO_DEVICE = "no device"  # the last row of ``tried``
_MOST_LISTED, _MOST_DRAWN = 40, 24
_WITHIN, _OUTSIDE = "within the caps", "outside the caps"
_COLOURS = {"best": style.GREEN, "nearest": style.ORANGE, _WITHIN: style.BLUE, _OUTSIDE: style.GREY}


def name_of(scenario: Scenario, varied: Mapping[str, Any] | None) -> str:
    """``varied`` is ``None`` for the usual alternatives, which differ in device and tariff."""
    if varied is not None:
        return alternative_name(scenario, varied) if varied else "the scenario as written"
    tariff, extras = tariff_assignment(scenario).adopters.named, []
    if tariff and tariff.turns:
        extras.append("rotating turns" if tariff.turns.rotate else "fixed turns")
    if tariff and tariff.demand:
        extras.append("a demand charge")
    return device_name(scenario) + f" with {listed(extras)}" * bool(extras)


def _first_rows(result: StreetDesign, count: int) -> pd.DataFrame:
    """The best alternatives and no device, each with its ``name``."""
    named = result.tried.assign(name=result._names)
    return pd.concat([named.iloc[:-1].head(count), named.tail(1)])


def _answer(result: StreetDesign) -> Iterator[str]:
    summary, unit = result.summary, cost_unit(result.scenario, result.summary)
    best, others = summary["best"], result.tried.iloc[1:-1]
    caps = ["the supplier's margin"] * bool(balanced_price(result.scenario))
    caps.append(f"each type of home's loss within {amount(summary['max_loss'], unit)} a day")
    if (hours := summary["max_hours"]) is not None:
        caps.append(f"overload within {amount(hours)} hours a year")
    tried = counted(summary["tried"], "alternative")
    yield headline(summary, tried, listed(caps), brief(result._names[0]))
    yield f"It {_achieves(best, unit)}."
    if best[OUTSIDE] + summary["no_device"][OUTSIDE] > 0:
        yield (
            f"The feeder is outside its limits for {amount(best[OUTSIDE])} hours a year, against "
            f"{amount(summary['no_device'][OUTSIDE])} with no device{from_its_days(result.best)}."
        )
    yield _confirmation(summary)
    if alike := int((others["within_cap"] & others["like_best"]).sum()):
        yield f"Chance could explain its lead over {counted(alike, 'other')}."


def _saving(row: Row) -> Estimate:
    ends = row["mean_saving_low"], row["mean_saving_high"]
    return Estimate(row["mean_saving"], None if isnan(ends[0]) else ends)


def _achieves(row: Row, unit: str | None) -> str:
    sign = (saving := _saving(row)).sign
    fares = {1: "saves a home", -1: "costs a home", 0: "shows no clear saving, at"}[sign]
    said, loss = f"{fares} {a_day(saving.times(sign or 1), unit)}", round(row["worst_loss"], 4)
    if not loss:
        return f"{said}, and no type of home loses"
    return f"{said}, with a worst loss of {amount(loss, unit)}"


def _confirmation(summary: Row) -> str:
    if (fresh := summary["best"]["finite"])["error"]:
        return "Fresh runs to confirm it failed."
    over = ["margin"] * (not fresh["is_balanced"])
    over += ["hours"] * (summary["max_hours"] is not None and fresh[OUTSIDE] > summary["max_hours"])
    over += ["loss"] * (round(fresh["worst_loss"], 6) > summary["max_loss"])
    but = f", but fail on {listed(over)}" * bool(over and summary["meets_cap"])
    return f"{fresh['replicates']:,} fresh runs {VERDICTS[_saving(fresh).sign]}{but}."


def _findings(result: StreetDesign) -> Iterator[str]:
    summary, unit = result.summary, cost_unit(result.scenario, result.summary)
    kind, (others, adopters, _) = result.best.device.kind, tariff_assignment(result.best)
    does = DEVICES.get(kind, f"is the plug-in {kind}")
    who = "all homes" if adopters == others else "adopters"
    yield f"Its device {does}, and {who} pay {tariff_words(adopters)}."
    *rows, no_device = _first_rows(result, len(result.tried)).to_dict("records")
    sound = (row for row in rows if row["is_balanced"])
    richest = max(sound, key=lambda row: row["mean_saving"], default=rows[0])
    if richest["mean_saving"] > rows[0]["mean_saving"] and not richest["like_best"]:
        yield f"With no caps, the best is {richest['name']}, which {_achieves(richest, unit)}."
    yield f"With no device, a home pays {amount(no_device['cost'], unit)} a day."
    if no_device["within_cap"] and summary["meets_cap"] and rows[0]["mean_saving"] <= 0:
        yield "No alternative within the caps is cheaper."


def _notes(result: StreetDesign) -> Iterator[str]:
    scenario, summary, tried = result.scenario, result.summary, result.tried
    if not balanced_price(scenario):
        yield (
            "No price is balanced, so a saving may be only what the supplier loses. Give adopters "
            "a named tariff, and [supplier] its costs."
        )
    if share := summary["max_loss_share"]:
        yield (
            f"The cap on loss is {percent(share)} of what a home pays a day with no device. "
            "--max-loss sets another."
        )
    if unbalanced := int((~tried["is_balanced"] & tried["error"].isna()).sum()):
        yield f"No price balanced {counted(unbalanced, 'alternative')}, which come last."
    if summary["failed"]:
        first = tried["error"].dropna().index[0]
        yield f"{summary['failed']:,} failed, first {result._names[first]}: {tried['error'][first]}"
    if error := summary["best"]["finite"]["error"]:
        yield f"The fresh runs failed: {error}"
    if scenario.replicates == 1:
        yield "Each alternative had one run. Set replicates, so that less of their order is luck."
    if any(change.device for change in scenario.changes) and not summary["vary"]:
        yield ONLY_FEES


def _tables(result: StreetDesign) -> dict[str, pd.DataFrame]:
    summary, price = result.summary, balanced_price(result.scenario)

    def cells(row: Row) -> dict[str, str | None]:
        rest = {key: Estimate(round(row[key], 4)) for key in ("worst_loss", "highest_kw", OUTSIDE)}
        return metric_cells({"mean_saving": _saving(row), **rest}, cost_unit(result.best, summary))

    balanced = f"{price_words(price.key)}, balanced" if price else ""
    alternatives = [
        {"alternative": row["name"], **cells(row)}
        | {balanced: number("balanced", row["balanced"]) if price else None}
        | {_WITHIN: "yes" if row["within_cap"] else f"no: {row['fails']}"}
        for row in _first_rows(result, _MOST_LISTED).to_dict("records")
    ]
    harder = {"as in the search": summary["best"]} | {
        _harder_words(row): row for row in summary["robustness"] if row["device"] == "best"
    }
    fresh = {f"the {chosen(summary)}": summary["best"]["finite"]}
    if not summary["best_is_baseline"]:
        fresh["the scenario as written"] = summary["baseline"]["finite"]
    scaled = f". Hours are a year's{from_its_days(result.best)}" * bool(result.best.feeder)
    tables = {
        f"The alternatives, best first, with 95% intervals{scaled}": alternatives,
        f"The {chosen(summary)} in harder conditions, on the search's own days and seeds": [
            {"conditions": name} | cells(row) for name, row in harder.items()
        ],
        "Fresh runs with another seed, to be compared only with each other": [
            {"alternative": name} | cells(row) for name, row in fresh.items()
        ],
    }
    measured = (pd.DataFrame(rows).dropna(axis=1, how="all") for rows in tables.values())
    return {title: table.fillna("–") for title, table in zip(tables, measured, strict=True)}


def _harder_words(row: Row) -> str:
    if row["key"] == "device.opt_out":
        return f"adopters override it on {percent(row['value'])} of days"
    return f"waiting costs {row['value']:g} an hour"


def _arguments(result: StreetDesign) -> Iterator[str]:
    yield from ("--max-loss", repr(result.summary["max_loss"]))
    if (hours := result.summary["max_hours"]) is not None:
        yield from ("--max-hours", repr(hours))
    yield from vary_arguments(result.summary["vary"])


def _draw(result: StreetDesign) -> dict[str, Figure]:
    import seaborn as sns

    summary, unit = result.summary, cost_unit(result.scenario, result.summary)
    rows = _first_rows(result, _MOST_DRAWN).query("error.isna()")
    caps = {"mean_saving": None, "worst_loss": summary["max_loss"]}
    caps |= {OUTSIDE: summary["max_hours"]} if rows[OUTSIDE].notna().any() else {"highest_kw": None}
    title = f"{result.scenario.name[:40]}: {counted(summary['tried'], 'alternative')}, best first"
    figure, panels = style.panels(title, columns=len(caps), sharey=True)
    names, places = [style.literal(fill(brief(n), 50)) for n in rows["name"]], np.arange(len(rows))
    lines = 1 + max(name.count("\n") for name in names)
    figure.set_size_inches(11, 2.2 + (0.1 + 0.17 * lines) * len(rows))
    kinds = [chosen(summary), *np.where(rows["within_cap"], _WITHIN, _OUTSIDE)[1:]]
    look: dict[str, Any] = {"hue": kinds, "palette": _COLOURS, "saturation": 1, "orient": "h"}
    for axes, (column, cap) in zip(panels, caps.items(), strict=True):
        sns.barplot(x=rows[column].to_numpy(), y=places, ax=axes, legend=axes is panels[0], **look)
        axes.axvline(0, color=style.BLACK, lw=0.8)
        axes.set_xlabel(style.axis_label(column, unit))
        if cap is not None:
            style.mark(axes, cap, f"cap of {cap:g}")
        if column != "mean_saving":
            axes.set_xlim(-0.02 * (most := 1.1 * axes.get_xlim()[1]), most)
    panels[0].hlines(places, rows["mean_saving_low"], rows["mean_saving_high"], style.BLACK)
    panels[0].set_yticks(places, names)
    style.legend_below(panels[0])
    hours = f" Hours are a year's{from_its_days(result.best)}." * (OUTSIDE in caps)
    style.caption(
        figure,
        "Savings are means over all homes against no device, with 95% intervals over replicates. "
        f"The worst loss is that of the type of home that fares worst.{hours}",
    )
    return {"frontier": figure}


STREET_DESIGN = Topic(
    answer=_answer,
    findings=_findings,
    tables=_tables,
    notes=_notes,
    draw=_draw,
    figures=("frontier",),
    page=Page(purpose=_PURPOSE, glossary=_GLOSSARY, arguments=_arguments),
)
