"""Tariffs in plain words: who pays which, and the supplier's margin."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from peakturn.report.setting import by_slot_or_files, file_names
from peakturn.report.topic import ReportPart
from peakturn.report.words import a_day, amount, interval, key_label, listed, money_of, percent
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
from peakturn.summary.parts import Columns

if TYPE_CHECKING:
    from peakturn.commands.run import RunResult


_MOST_PERIODS = 6


def tariff_words(assigned: AssignedTariff) -> str:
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
        yield f"{'Homes' if adopters == others else 'Non-adopters'} pay {tariff_words(others)}."
    if adopters != others:
        yield f"Adopters pay {tariff_words(adopters)}."
    if twin != others:
        yield f"In the twin, all homes pay {tariff_words(twin)}."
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
        what = price_words(price.key)
        yield f"Each run sets {what} anew, for the twin's margin, and knows all its days."


def price_words(key: str) -> str:
    """``tariffs.night.demand.rate`` is the demand rate of “night”."""
    _, tariff, price = key.split(".", 2)
    what = "standing charge" if price == "standing" else key_label(f"tariff.{price}")
    return f"the {what} of “{tariff}”"


def _margin(result: RunResult) -> Iterator[str]:
    scenario, columns, money = result.scenario, result._parts[Columns], money_of(result)
    if not scenario.supplier:
        return
    if price := balanced_price(scenario):
        written, what = price.of((scenario.tariffs or {})[price.tariff]), price_words(price.key)
        value, gaps = columns["balanced"], result.metrics.groupby("replicate")["imbalance"].last()
        found = amount(value.value, digits=4) + interval(value.interval, "{:.4g}".format)
        if failed := int((gaps.abs() > BALANCED_WITHIN).sum()):
            gap = max(gaps, key=abs)
            some = f" in {failed:,} of the {len(gaps):,} runs" * (len(gaps) > 1)
            yield (
                f"No value of {what} was found that keeps the twin's margin{some}. The "
                f"nearest is {found}, which leaves it {'up to ' * (len(gaps) > 1)}"
                f"{percent(abs(gap))} of the twin's bills too {'high' if gap > 0 else 'low'}."
            )
        else:
            yield (
                f"The supplier keeps the twin's margin with {what} at {found}, "
                f"in place of the {written:g} that was written."
            )
    if not scenario.twin:
        yield f"The supplier's margin on a home is {a_day(columns['margin'], money)}."
        return
    change, twin = columns.above_twin["margin"], amount(columns["twin_margin"].value, money)
    if keeps_margin(result):
        yield from () if price else [f"The supplier's margin on a home is the twin's {twin} a day."]
        return
    sign, way, transfer = (1, "above", "from") if change.value > 0 else (-1, "below", "to")
    meaning = f"That is only a transfer {transfer} the homes." if change.is_clear else ""
    yield (
        f"The supplier's margin on a home is {a_day(change.times(sign), money)} {way} the twin's "
        f"{twin}{'' if change.is_clear else ', which is within the noise'}. {meaning}"
    ).strip()


def keeps_margin(result: RunResult) -> bool:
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
