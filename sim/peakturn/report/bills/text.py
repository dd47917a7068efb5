"""Who gained on scheduling days and who lost: adopters, the others, and each type of home."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from peakturn.report.topic import ReportPart
from peakturn.report.words import (
    a_day,
    amount,
    counted,
    from_adoption,
    interval,
    large_unit,
    listed,
    money_of,
    percent,
)
from peakturn.scenario import Scenario
from peakturn.scenario.derived import EQUIPMENT, home_types
from peakturn.scenario.tariff_assignment import tariff_assignment
from peakturn.summary.bills import Bills, TypeBill, WorstType
from peakturn.summary.by_adoption import Gains
from peakturn.summary.days import Days, Meters
from peakturn.summary.estimates import ROUNDING, Estimate
from peakturn.summary.parts import DAYS_A_YEAR, Columns, Extent

if TYPE_CHECKING:
    from peakturn.commands.run import RunResult


_LEAST_CHANGE = 1e-4  # of money, a year
_MOST_TYPES_SAID = 4
_OWNED = {"car": "a car", "solar": "solar", "battery": "a battery", "heat_pump": "a heat pump"}


def type_words(scenario: Scenario, owns: int, adopter: int) -> str:
    """As in "non-adopters with a car and solar"."""
    owned = [_OWNED[name] for item, name in EQUIPMENT.items() if owns & item]
    who = "adopters" if adopter else "non-adopters"
    nothing = "no car, solar, battery or heat pump" if scenario.heat else "no car, solar or battery"
    return f"{who} with {listed(owned) if owned else nothing}"


def type_names(scenario: Scenario) -> dict[str, str]:
    """Each type of home in words."""
    return {name: type_words(scenario, *kind) for name, kind in home_types(scenario).items()}


def _differs_from_twin(result: "RunResult") -> bool:
    """Even with no adopters, the homes may be on another tariff than the twin's."""
    others, _, twin = tariff_assignment(result.scenario)
    has_own_price = others != twin or "balanced" in result.metrics
    return bool(result.scenario.twin and (has_own_price or result.metrics["adoption"].any()))


def bills_of(result: "RunResult") -> Bills | None:
    return result._parts[Bills] if Bills in result._parts and _differs_from_twin(result) else None


def changes_a_year(result: "RunResult") -> "pd.Series[float]":
    """Each home's bill less its twin's, in the replicates that got furthest."""
    homes = result.homes
    if homes is None:
        return pd.Series(dtype=float)
    days = homes["replicate"].map(result.metrics.groupby("replicate").size())
    return ((homes["bill"] - homes["twin_bill"]) * DAYS_A_YEAR / days).dropna()


def _gain_answer(result: "RunResult") -> Iterator[str]:
    if not result.scenario.twin:
        yield "The twin was switched off, so nothing is compared with a market without devices."
        return
    if not _differs_from_twin(result):
        yield "Nobody had the device, so the run is its own twin."
        return
    gains, money = result._parts[Gains], money_of(result)
    adopters_vary = result._parts[Days].end_days <= result._parts[Extent].steps
    yield (
        f"{'At the end, the' if adopters_vary else 'The'} average home "
        f"{_fared(gains.saving, money)} against the twin, counting its bill and inconvenience."
    )
    adopters, others = gains.saving_adopters, result._parts[Columns]["saving_non_adopters"]
    if adopters.is_measured and others.is_measured:
        yield (
            f"{'While adoption was partial, adopters' if adopters_vary else 'Adopters'} "
            f"{_fared(adopters, money)}, and non-adopters {_fared(others, money)}."
        )


def _gain_findings(result: "RunResult") -> Iterator[str]:
    if not _differs_from_twin(result):
        return
    gains, columns = result._parts[Gains], result._parts[Columns]
    if not (worse := columns["worse_off"]).value:
        yield "Over the whole run, no home is worse off than in the twin."
    else:
        yield (
            f"Over the whole run, {percent(worse.value)} of homes are worse off than in the "
            f"twin{interval(worse.interval, percent)}."
        )
    if min(columns["free_riding"].sign, columns["saving_non_adopters"].sign) > 0:
        yield "Non-adopters rode free: they gained, and by more than adopters did."
    if gains.free_riding_adoption.is_measured:
        yield f"Non-adopters fare better than adopters {from_adoption(gains.free_riding_adoption)}."
    if gains.loss_adoption.is_measured:
        yield f"Adopters pay more than in the twin {from_adoption(gains.loss_adoption)}."


def _fared(saving: Estimate, money: str | None) -> str:
    if not (sign := saving.sign):
        return "neither gained nor lost" + " beyond the noise" * (abs(saving.value) > ROUNDING)
    return f"{'saved' if sign > 0 else 'lost'} {a_day(saving.times(sign), money)}"


GAINS = ReportPart(
    answer=_gain_answer,
    findings=_gain_findings,
    glossary={
        "saving": "A home's bill and inconvenience in the twin, less those and any fee in the run."
    },
    figures=("savings",),
)


def _bill_findings(result: "RunResult") -> Iterator[str]:
    if not (bills := bills_of(result)):
        return
    (scale, unit), names = large_unit(result), type_names(result.scenario)
    moved = [(name, own) for name, own in bills.by_type.items() if _has_changed(own)]
    moved.sort(key=lambda pair: pair[1].bill_change.value)
    if len(moved) > _MOST_TYPES_SAID:
        moved = moved[: _MOST_TYPES_SAID // 2] + moved[-_MOST_TYPES_SAID // 2 :]
    for name, own in moved:
        borne = amount(own.inconvenience * scale, unit)
        besides = f", and bear {borne} of inconvenience" * (own.inconvenience > _LEAST_CHANGE)
        yield f"{names[name].capitalize()} {_pay(own, scale, unit)}{besides}."
    if same := [names[name] for name, own in bills.by_type.items() if not _has_changed(own)]:
        whom = ", and for ".join(same) if len(same) <= 2 else f"{len(same)} types of home"
        yield f"Bills are the twin's for {whom}."
    changes = changes_a_year(result)
    if (higher := changes > _LEAST_CHANGE).any():
        yield (
            f"{percent(higher.mean())} of homes have a higher bill than in the twin, by "
            f"{amount(changes[higher].mean() * scale, unit)} a year on average."
        )


def _scaling_notes(result: "RunResult") -> Iterator[str]:
    if bills_of(result) and (days := result.summary["steps"] + 1) < 0.9 * DAYS_A_YEAR:
        yield f"Figures a year are scaled up from {counted(days)}."


def _has_changed(own: TypeBill) -> bool:
    return max(abs(own.bill_change.value), own.inconvenience) > _LEAST_CHANGE


def _pay(own: TypeBill, scale: float, unit: str | None) -> str:
    if not (sign := own.bill_change.sign):
        unclear = _with_interval(own.bill_change.times(scale), unit, "a year")
        return f"have a change in their bill that is within the noise: {unclear}"
    size = own.bill_change.times(sign * scale)
    change = abs(own.bill_change.value)  # With solar, a bill may be too near 0 to have a share.
    share = f"{percent(change / own.twin_bill)}, or " if change < own.twin_bill else ""
    way = "more" if sign > 0 else "less"
    return f"pay {way} than in the twin: {share}{_with_interval(size, unit, 'a year')}"


def _with_interval(size: Estimate, unit: str | None, after: str = "") -> str:
    return f"{amount(size.value, unit)} {after}".strip() + interval(size.interval)


def _bill_tables(result: "RunResult") -> dict[str, pd.DataFrame]:
    if not (bills := bills_of(result)):
        return {}
    (scale, unit), names = large_unit(result), type_names(result.scenario)
    table = pd.DataFrame(
        {
            "homes": names[name],
            "share": percent(own.homes),
            "bill in the twin": amount(own.twin_bill * scale, digits=4),
            "change in the bill": _with_interval(own.bill_change.times(scale), None),
            "inconvenience": amount(own.inconvenience * scale),
            "fee": amount(own.fee * scale),
            "all together": amount(round(own.loss.value, 6) * scale),
        }
        for name, own in bills.by_type.items()
    )
    has_fee = any(own.fee for own in bills.by_type.values())
    title = f"Each type of home against the twin, {f'in {unit} ' if unit else ''}a year"
    return {title: table if has_fee else table.drop(columns="fee")}


BILLS = ReportPart(
    findings=_bill_findings,
    notes=_scaling_notes,
    tables=_bill_tables,
    glossary={"a year": "A mean over the run's days, times 365. A shorter run lacks some seasons."},
    figures=("bills",),
)


def _worst_type(result: "RunResult") -> Iterator[str]:
    if WorstType in result._parts and (worst := result._parts[WorstType])._loss.sign > 0:
        who = type_words(result.scenario, *home_types(result.scenario)[worst.worst_type])
        yield (
            f"Of all types of home, {who} fared worst: over the run they lost "
            f"{a_day(worst._loss, money_of(result))} against the twin."
        )


def _meter_notes(result: "RunResult") -> Iterator[str]:
    if Meters in result._parts and (meters := result._parts[Meters])._is_borrowed:
        yield (
            f"The meters use {amount(meters.meter_kwh, 'kWh')} a home and day, and the model's "
            f"base load {amount(meters.base_kwh)}. A group's base load reaches "
            f"{amount(meters.base_peak_kw, 'kW')}; if every home followed its meter exactly, it "
            f"would reach {amount(meters.meter_peak_kw)}."
        )


HOMES = ReportPart(findings=_worst_type, notes=_meter_notes)
