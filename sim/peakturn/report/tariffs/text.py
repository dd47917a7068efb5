"""Tariffs in plain words: who pays which, the supplier's margin, and which one ``design`` chose."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import isnan
from typing import TYPE_CHECKING, Any

import pandas as pd

from peakturn.metrics import metric
from peakturn.report.setting import DEVICES, by_slot_or_files, file_names
from peakturn.report.sweep.text import vary_arguments
from peakturn.report.topic import Page, ReportPart, Topic
from peakturn.report.words import (
    a_day,
    amount,
    cost_unit,
    counted,
    interval,
    listed,
    money_of,
    percent,
)
from peakturn.scenario import Scenario
from peakturn.scenario.clock import DAY, clock_text
from peakturn.scenario.supplier import BALANCED_WITHIN
from peakturn.scenario.tariff_assignment import (
    AssignedTariff,
    balanced_price,
    has_several_tariffs,
    tariff_assignment,
)
from peakturn.scenario.tariffs import (
    MONTHS,
    DemandSettings,
    PeriodSettings,
    TariffSettings,
    WindowSettings,
)
from peakturn.summary.crossings import OUTSIDE
from peakturn.summary.estimates import Estimate
from peakturn.summary.parts import Columns

if TYPE_CHECKING:
    from peakturn.commands.design import Design
    from peakturn.commands.run import RunResult


_DESIGN_PURPOSE = (
    "This is a search for the device and tariff that save most, with a cap on what any type of "
    "home may lose. The assumptions at the end are those of the scenario as written."
)
_DESIGN_GLOSSARY = {
    "saving": metric("mean_saving").meaning + " Payments from others do not count.",
    "worst loss": metric("worst_loss").meaning,
    "frontier": "The alternatives that no other beats on both saving and worst loss.",
}
NO_DEVICE = "no device"  # the last row of a design's table
_MOST_ALTERNATIVES = 40
_MOST_PERIODS = 6


def _tariff_words(assigned: AssignedTariff) -> str:
    """To follow "pay"."""
    if assigned.named:
        return f"the tariff “{assigned.name}”: {'; '.join(_terms(assigned.named))}"
    if isinstance(assigned.given, dict):
        times = ", ".join(f"{price:+g} from {time}" for time, price in assigned.given.items())
        return f"a tariff on top of the bands: {times}"
    if assigned.given:
        return f"a tariff on top of the bands: {by_slot_or_files(assigned.given)}"
    return "the bands alone"


def _terms(tariff: TariffSettings) -> Iterator[str]:
    periods, more = tariff.periods[:_MOST_PERIODS], len(tariff.periods) - _MOST_PERIODS
    if tariff.rate is not None:
        yield f"{tariff.rate:.4g} a kWh"
    yield from map(_period, periods)
    if more > 0:
        yield f"{more:,} more periods"
    if tariff.prices:
        files = _files(tariff.prices, tariff.columns)
        yield f"{'plus ' * bool(periods or tariff.rate is not None)}{files}"
    if tariff.export:
        yield f"{tariff.export:.4g} for a kWh sent out"
    if tariff.export_prices:
        files = _files(tariff.export_prices, tariff.export_columns)
        yield f"{'plus ' * bool(tariff.export)}{files} for a kWh sent out"
    if tariff.standing:
        yield f"a standing charge of {tariff.standing:.4g} a day"
    if tariff.demand:
        yield _demand(tariff.demand)
    if (turns := tariff.turns) and turns.groups > 1:
        how = "and each home moves up one group a day" if turns.rotate else "each keeping its own"
        yield f"the periods are staggered {turns.shift} apart for {turns.groups} groups, {how}"


def _files(paths: object, columns: tuple[str, ...] | None) -> str:
    return f"the prices in {file_names(paths)}" + (f" ({listed(columns)})" if columns else "")


def _period(period: PeriodSettings) -> str:
    prices = [] if period.rate is None else [f"{period.rate:.4g}"]
    prices += [] if period.export is None else [f"{period.export:.4g} for exports"]
    return f"{listed(prices)} {_when(period)}"


def _when(period: WindowSettings) -> str:
    ends = clock_text(period.opens), clock_text(period.opens + period.minutes)
    words = ["all day" if period.minutes == DAY else "from {} to {}".format(*ends)]
    if len(period.weekdays) < 7:
        words.append(f"on {period.days if isinstance(period.days, str) else listed(period.days)}")
    if len(set(period.months)) < len(MONTHS):
        words.append(f"in {listed([MONTHS[month - 1] for month in period.months])}")
    return " ".join(words)


def _demand(demand: DemandSettings) -> str:
    amounts = [f"{demand.rate:.4g} a kW"] * bool(demand.rate or not demand.steps)
    if steps := demand.steps:
        amounts.append(f"{steps[0][1]:,g} to {steps[-1][1]:,g} in steps")
    peak = "highest load" if demand.peaks == 1 else f"mean of {demand.peaks} highest daily peaks"
    least = f", and at least {demand.least_kw:g} kW" * bool(demand.least_kw)
    over = f", over intervals of {demand.interval}" * bool(demand.interval)
    when = "" if demand.is_daily and demand.minutes == DAY else f", counted {_when(demand)}"
    return f"a demand charge of {listed(amounts)} on each month's {peak}{over}{when}{least}"


def _tariff_assumptions(scenario: Scenario) -> Iterator[str]:
    others, adopters, twin = tariff_assignment(scenario)
    if others.given is not None or adopters != others:
        yield f"{'Homes' if adopters == others else 'Non-adopters'} pay {_tariff_words(others)}."
    if adopters != others:
        yield f"Adopters pay {_tariff_words(adopters)}."
    if twin != others:
        yield f"In the twin, all homes pay {_tariff_words(twin)}."
    elif adopters != others:
        yield "In the twin, all homes pay the non-adopters' tariff, as written."
    if not (supplier := scenario.supplier):
        return
    cost = supplier.energy_cost
    if isinstance(cost, dict):
        energy = listed([f"{price:g} from {time}" for time, price in cost.items()])
    else:
        energy = f"{cost:g}" if isinstance(cost, float) else f"the price in {file_names(cost)}"
    yield (
        f"The supplier pays {energy} for each net kWh, and {supplier.peak_cost:,g} a year for each "
        "kW of a group's highest load in the run."
    )
    if price := balanced_price(scenario):
        yield f"Each run sets {price.key} anew, for the twin's margin, and knows all its days."


def _margin(result: RunResult) -> Iterator[str]:
    scenario, columns, money = result.scenario, result._parts[Columns], money_of(result)
    if not scenario.supplier:
        return
    if price := balanced_price(scenario):
        written = price.of((scenario.tariffs or {})[price.tariff])
        value, gaps = columns["balanced"], result.metrics.groupby("replicate")["imbalance"].last()
        found = amount(value.value, digits=4) + interval(value.interval, "{:.4g}".format)
        if failed := int((gaps.abs() > BALANCED_WITHIN).sum()):
            gap = max(gaps, key=abs)
            some = f" in {failed:,} of the {len(gaps):,} runs" * (len(gaps) > 1)
            yield (
                f"No value of {price.key} was found that keeps the twin's margin{some}. The "
                f"nearest is {found}, which leaves it {'up to ' * (len(gaps) > 1)}"
                f"{percent(abs(gap))} of the twin's bills too {'high' if gap > 0 else 'low'}."
            )
        else:
            yield (
                f"The supplier keeps the twin's margin with {price.key} at {found}, in place of "
                f"the {written:g} that was written."
            )
    if not scenario.twin:
        yield f"The supplier's margin on a home is {a_day(columns['margin'], money)}."
        return
    change, twin = columns.above_twin["margin"], amount(columns["twin_margin"].value, money)
    if _is_kept(result):
        yield from () if price else [f"The supplier's margin on a home is the twin's {twin} a day."]
        return
    sign, way, transfer = (1, "above", "from") if change.value > 0 else (-1, "below", "to")
    meaning = f"That is only a transfer {transfer} the homes." if change.is_clear else ""
    yield (
        f"The supplier's margin on a home is {a_day(change.times(sign), money)} {way} the twin's "
        f"{twin}{'' if change.is_clear else ', which is within the noise'}. {meaning}"
    ).strip()


def _is_kept(result: RunResult) -> bool:
    """As the days that were played show it: a run that was cut short may not have it yet."""
    metrics = result.metrics
    gap = (metrics["margin"] - metrics["twin_margin"]).mean()
    return bool(abs(gap) <= BALANCED_WITHIN * abs(metrics["twin_cost"].mean()))


def _tariff_notes(result: RunResult) -> Iterator[str]:
    _, adopters, twin = tariff_assignment(scenario := result.scenario)
    if scenario.twin and adopters != twin and not scenario.supplier:
        yield (
            "The run's tariff is not the twin's, so a saving may be only what the supplier loses. "
            "Give [supplier] its costs and a price to balance."
        )


TARIFFS = ReportPart(
    applies=has_several_tariffs,
    findings=_margin,
    notes=_tariff_notes,
    assumptions=_tariff_assumptions,
    glossary={"margin": "All bills, less what the supplier pays for energy and for peak load."},
)


def _design_findings(result: Design) -> Iterator[str]:
    summary, unit = result.summary, cost_unit(result.scenario, result.summary)
    best, own, rows = summary["best"], summary["baseline"], result.tried.to_dict("records")
    tried = f"the {counted(summary['tried'], 'alternative')} tried"
    name = "the scenario's own, " * summary["best_is_baseline"] + alternative_name(result, rows[0])
    if not summary["meets_cap"]:
        yield (
            f"None of {tried} keeps {_caps(result, unit)}. The nearest is {name}, but "
            f"{_failures(result, unit)}."
        )
    elif best["mean_saving"] <= 0:
        yield f"None of {tried} saves anything and keeps {_caps(result, unit)}. The best is {name}."
    else:
        yield f"Of {tried}, the best that keeps {_caps(result, unit)} is {name}."
    yield _confirmation(result, unit)
    yield _what_it_is(result)
    yield from _rivals(result, rows[:-1], unit)
    if not summary["best_is_baseline"] and not own["finite"]["error"]:
        yield f"In those fresh runs, the scenario as written {_achieves(own['finite'], unit)}."
    yield from _robustness(result, unit)
    yield _without_device(result, rows[-1], unit)


def _design_notes(result: Design) -> Iterator[str]:
    scenario, tried = result.scenario, result.tried
    if not balanced_price(scenario):
        yield (
            "No price is balanced, so a saving may be only what the supplier loses. Give adopters "
            "a named tariff, and [supplier] its costs."
        )
    if share := result.summary["max_loss_share"]:
        yield (
            f"The cap on loss is {percent(share)} of what a home pays a day with no device. "
            "--max-loss sets another."
        )
    if unbalanced := int((~tried["is_balanced"] & tried["error"].isna()).sum()):
        yield f"No price balanced {counted(unbalanced, 'alternative')}, which come last."
    for row in tried[tried["error"].notna()].head(1).to_dict("records"):
        yield f"{result.summary['failed']:,} failed, the first at {row['changes']}: {row['error']}"
    if scenario.replicates == 1:
        yield "Each alternative had one run. Set replicates, so that less of their order is luck."
    if any(change.device for change in scenario.changes) and not result.summary["vary"]:
        yield "Each device tried stays for the whole run: of the changes, it keeps only the fees."


def _design_tables(result: Design) -> dict[str, pd.DataFrame]:
    unit = cost_unit(result.scenario, result.summary)
    rows = first_rows(result.tried, _MOST_ALTERNATIVES)
    price = balanced_price(result.scenario)
    table = pd.DataFrame(
        {
            "alternative": alternative_name(result, row),
            "saving": amount(row["mean_saving"])
            + interval((row["mean_saving_low"], row["mean_saving_high"])),
            "worst loss": round(row["worst_loss"], 4),
            "highest kW": row["highest_kw"],
            "hours a year outside the limits": row[OUTSIDE],
            f"balanced {price.path[-1] if price else ''}": row["balanced"],
            "within the caps": "yes" if row["within_cap"] else f"no: {row['fails']}",
        }
        for row in rows.to_dict("records")
    )
    return {f"The alternatives, best first, with money {f'in {unit} ' if unit else ''}a day": table}


def _design_arguments(result: Design) -> Iterator[str]:
    summary = result.summary
    yield from ("--max-loss", repr(summary["max_loss"]))
    if summary["max_hours"] is not None:
        yield from ("--max-hours", repr(summary["max_hours"]))
    yield from vary_arguments(summary["vary"])


def first_rows(tried: pd.DataFrame, count: int) -> pd.DataFrame:
    """The best alternatives, and no device."""
    return pd.concat([tried.iloc[:-1].head(count), tried.tail(1)])


def alternative_name(result: Design, row: Mapping[Any, Any]) -> str:
    """For a row of ``tried``."""
    if result.summary["vary"]:
        return str(row["changes"] or "the scenario as written")
    extras = [f"{row['turns']} turns"] if isinstance(row["turns"], str) else []
    extras += [] if isnan(row["demand_rate"]) else ["a demand charge"]
    return str(row["kind"]) + f" with {listed(extras)}" * bool(extras)


def _caps(result: Design, unit: str | None) -> str:
    summary = result.summary
    caps = [f"every type of home's loss within {amount(summary['max_loss'], unit)} a day"]
    if (hours := summary["max_hours"]) is not None:
        caps.append(f"the feeder within {amount(hours)} hours a year outside its limits")
    return listed(["the twin's margin"] * bool(balanced_price(result.scenario)) + caps)


def _failures(result: Design, unit: str | None) -> str:
    best = result.summary["best"]
    words = {
        "margin": "no price keeps the twin's margin with it",
        "hours": f"it is outside the feeder's limits for {amount(best[OUTSIDE])} hours a year",
        "loss": f"one type of home loses {amount(best['worst_loss'], unit)} a day with it",
    }
    return listed([words[condition] for condition in result.summary["fails"]])


def _hours_outside(figures: Mapping[Any, Any]) -> str:
    return f"{amount(figures[OUTSIDE])} hours a year outside the feeder's limits"


def _without_device(result: Design, row: Mapping[Any, Any], unit: str | None) -> str:
    hours = "" if isnan(row[OUTSIDE]) else f", with {_hours_outside(row)}"
    said = (
        f"With no device, a home pays {amount(row['cost'], unit)} a day and the highest load is "
        f"{amount(row['highest_kw'])} kW{hours}."
    )
    if not row["within_cap"]:
        return f"{said} That is above the cap on hours."
    if not result.summary["meets_cap"]:
        return f"{said} That is within the caps."
    if result.summary["best"]["mean_saving"] <= 0:
        return f"{said} No alternative within the caps is cheaper."
    return said


def _what_it_is(result: Design) -> str:
    kind, (others, adopters, _) = result.best.device.kind, tariff_assignment(result.best)
    does = DEVICES.get(kind, f"is the plug-in {kind}")
    who = "all homes" if adopters == others else "adopters"
    return f"Its device {does}, and {who} pay {_tariff_words(adopters)}."


def _achieves(record: Mapping[str, Any], unit: str | None) -> str:
    ends = record["mean_saving_low"], record["mean_saving_high"]
    saving = Estimate(record["mean_saving"], None if isnan(ends[0]) else ends)
    size = a_day(saving.times(saving.sign or 1), unit)
    fares = {1: f"saves a home {size}", -1: f"costs a home {size}"}.get(
        saving.sign, f"shows no saving beyond the noise, at {size}"
    )
    hours = "" if isnan(record[OUTSIDE]) else f" and {_hours_outside(record)}"
    return f"{fares}, with a worst loss of {amount(round(record['worst_loss'], 4), unit)}{hours}"


def _confirmation(result: Design, unit: str | None) -> str:
    summary, fresh = result.summary, result.summary["best"]["finite"]
    if fresh["error"]:
        return f"It could not be confirmed: {fresh['error']}"
    said = f"In {fresh['replicates']:,} fresh runs it {_achieves(fresh, unit)}."
    hours = summary["max_hours"]
    over = ["loss"] * (round(fresh["worst_loss"], 6) > summary["max_loss"])
    over += ["hours"] * (hours is not None and fresh[OUTSIDE] > hours)
    if summary["meets_cap"] and over:
        said += f" That is above the cap on {listed(over)}, which the search's own runs kept."
    return said + " No price balanced some of those runs." * (not fresh["is_balanced"])


def _rivals(result: Design, rows: list[dict[Any, Any]], unit: str | None) -> Iterator[str]:
    best, sound = rows[0], [row for row in rows[1:] if row["is_balanced"]]
    alike = [row for row in sound if row["within_cap"] and row["like_best"]]
    if alike:
        yield (
            f"The search could not tell it from {counted(len(alike), 'other')} within the caps, "
            f"such as {alternative_name(result, alike[0])}."
        )
    richest = max(sound, key=lambda row: row["mean_saving"], default=best)
    if richest["mean_saving"] > best["mean_saving"] and not richest["like_best"]:
        name = alternative_name(result, richest)
        yield f"With no caps, the search would choose {name}, which {_achieves(richest, unit)}."


def _robustness(result: Design, unit: str | None) -> Iterator[str]:
    for row in result.summary["robustness"]:
        if row["device"] == "best" and not isnan(row["mean_saving"]):
            harder = f"waiting costs {row['value']:g} an hour"
            if row["key"] == "device.opt_out":
                harder = f"adopters override it on {percent(row['value'])} of days"
            yield f"If {harder}, it {_achieves(row, unit)}."


DESIGN_OF_TARIFFS = Topic(
    answer=_design_findings,
    tables=_design_tables,
    notes=_design_notes,
    figures=("frontier",),
    page=Page(
        purpose=_DESIGN_PURPOSE,
        glossary=_DESIGN_GLOSSARY,
        arguments=_design_arguments,
    ),
)
