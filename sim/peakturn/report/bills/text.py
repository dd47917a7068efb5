"""Who gained on scheduling days and who lost: adopters, the others, and each type of home."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from peakturn.report.load.text import adoption_varies
from peakturn.report.outlay import outlay_words
from peakturn.report.topic import ReportPart
from peakturn.report.words import (
    about,
    amount,
    from_adoption,
    in_brackets,
    large_unit,
    listed,
    money_of,
    scaled_up,
    supported,
    whole_percent,
)
from peakturn.scenario import Scenario
from peakturn.scenario.derived import EQUIPMENT, home_types
from peakturn.scenario.supplier import BALANCED_WITHIN
from peakturn.scenario.tariff_assignment import tariff_assignment
from peakturn.summary.bills import Bills, TypeBill
from peakturn.summary.by_adoption import Gains
from peakturn.summary.days import Days
from peakturn.summary.estimates import ROUNDING, Estimate
from peakturn.summary.outlay import Outlay
from peakturn.summary.parts import DAYS_A_YEAR, Columns

if TYPE_CHECKING:
    from peakturn.commands.run import RunResult


_LEAST_CHANGE = 1e-4  # of money, a year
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


def compares_tariffs(scenario: Scenario) -> bool:
    """Whether any home's tariff is not the twin's, so that who pays is the run's first question."""
    others, adopters, twin = tariff_assignment(scenario)
    return scenario.twin and not others == adopters == twin


def twin_words(scenario: Scenario) -> str:
    """What a bill is compared with, as in "against a year with no device"."""
    others, _, twin = tariff_assignment(scenario)
    return "with no device" if others == twin else "with the old tariff and no device"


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


def _average_home(result: "RunResult") -> Iterator[str]:
    if not result.scenario.twin:
        yield "The twin was switched off, so nothing is compared with a market without devices."
    elif not _differs_from_twin(result):
        yield "Nobody had the device, so no bill changes."
    elif (outlay := result._parts[Outlay]).outlay_total.value and outlay.net_saving.is_measured:
        yield (
            "Over the whole run, and net of what others paid adopters, the average home "
            f"{_fared(result, outlay.net_saving)}{_supplier(result)}."
        )
    else:
        yield (
            f"{'At the end, the' if adoption_varies(result) else 'The'} average home "
            f"{_fared(result, result._parts[Gains].saving)}, counting its bill and "
            f"inconvenience{_supplier(result)}."
        )


def _supplier(result: "RunResult") -> str:
    """A home's saving may be only what its supplier loses."""
    if not result.scenario.supplier:
        return ""
    change = result._parts[Columns].above_twin["margin"]
    if abs(change.value) <= BALANCED_WITHIN * abs(result.metrics["twin_cost"].mean()):
        return ", and the supplier kept its margin"
    return f", and on each home the supplier {_fared(result, change, 'gained')}"


def _fared(result: "RunResult", saving: Estimate, saved: str = "saved") -> str:
    if not (sign := saving.sign):
        return "neither gained nor lost" + " beyond the noise" * (abs(saving.value) > ROUNDING)
    size = about(saving.times(sign), partial(amount, unit=money_of(result)))
    return f"{saved if sign > 0 else 'lost'} {size} a day"


def _adopters_and_others(result: "RunResult") -> Iterator[str]:
    if not _differs_from_twin(result):
        return
    gains, others = result._parts[Gains], result._parts[Columns]["saving_non_adopters"]
    if gains.loss_adoption.is_measured:
        twin = twin_words(result.scenario)
        yield f"Adopters pay more than {twin} {from_adoption(gains.loss_adoption)}."
    both = gains.saving_adopters, others
    if all(each.is_measured for each in both) and any(each.is_clear for each in both):
        yield (
            f"{'While adoption was partial, adopters' if adoption_varies(result) else 'Adopters'} "
            f"{_fared(result, gains.saving_adopters)}, and non-adopters {_fared(result, others)}."
        )


def _gain_findings(result: "RunResult") -> Iterator[str]:
    yield from outlay_words(result._parts[Outlay].outlay_total, money_of(result))
    gains, columns = result._parts[Gains], result._parts[Columns]
    if min(columns["free_riding"].sign, columns["saving_non_adopters"].sign) > 0:
        yield "Non-adopters rode free: they gained, and by more than adopters did."
    if gains.free_riding_adoption.is_measured:
        yield f"Non-adopters fare better than adopters {from_adoption(gains.free_riding_adoption)}."


GAINS = ReportPart(
    answer=_average_home,
    follow_ups=_adopters_and_others,
    findings=_gain_findings,
    glossary={
        "saving": "A home's bill and inconvenience in the twin, less those and any fee in the run."
    },
    figures=("savings",),
)


def changed_types(result: "RunResult") -> dict[str, TypeBill]:
    """By their words, the types of home whose bill, inconvenience or fee is not the twin's."""
    bills, names = bills_of(result), type_names(result.scenario)
    return {
        names[name]: own
        for name, own in (bills.by_type.items() if bills else ())
        if max(map(abs, (own.bill_change.value, own.inconvenience, own.fee))) > _LEAST_CHANGE
    }


def _winners(result: "RunResult") -> Iterator[str]:
    """The type of home whose bill falls furthest, and that whose bill rises furthest."""
    (scale, unit), types, said = large_unit(result), changed_types(result), []
    for sign, way in ((-1, "fall"), (1, "rise")):
        sizes = {who: own.bill_change.times(sign * scale) for who, own in types.items()}
        if clear := [who for who in sizes if sizes[who].sign > 0]:
            size = sizes.pop(who := max(clear, key=lambda who: sizes[who].value))
            is_most = len(clear) > 1 and all(size.is_above(other) for other in sizes.values())
            by = about(size, partial(amount, unit=unit))
            said.append(f"{way}{' most' * is_most} for {who}, by {by} a year")
    if said:
        yield f"Bills {', and '.join(said)}{scaled_up(result._parts[Days]._different)}."


def _losers(result: "RunResult") -> Iterator[str]:
    if not _differs_from_twin(result):
        return
    worse, changes = result._parts[Columns]["worse_off"], changes_a_year(result)
    higher, twin = (changes > _LEAST_CHANGE).mean(), twin_words(result.scenario)
    if not (worse.value or higher > 0):
        yield f"No home has a higher bill than {twin}, or is worse off."
    elif len(changes):
        some = f"{whole_percent(higher)} of homes have" if higher else "no home has"
        yield (
            f"Over the whole run, {some} a higher bill than {twin}, and "
            f"{about(worse, whole_percent)} are worse off with inconvenience and fees counted."
        )


def _bill_answer(result: "RunResult") -> Iterator[str]:
    if compares_tariffs(result.scenario):
        yield from (*_winners(result), *_losers(result))
    elif len(changed_types(result)) > 1:
        yield from _winners(result)


def _bill_tables(result: "RunResult") -> dict[str, pd.DataFrame]:
    (scale, unit), types = large_unit(result), changed_types(result)
    table = pd.DataFrame(
        {
            "homes": who,
            "share": whole_percent(own.homes),
            "bill in the twin": amount(own.twin_bill * scale),
            "change in the bill": _a_year(own.bill_change.times(scale)),
            "inconvenience": amount(own.inconvenience * scale, digits=2),
            "fee": amount(own.fee * scale),
            "all together": _a_year(own.loss.times(scale)),
        }
        for who, own in types.items()
    )
    title = (
        f"The types of home that pay more or less than {twin_words(result.scenario)}, "
        f"{f'in {unit} ' if unit else ''}a year{scaled_up(result._parts[Days]._different)} "
        "(95% intervals in brackets)"
    )
    has_fee = any(own.fee for own in types.values())
    return {title: table if has_fee else table.drop(columns="fee")} if types else {}


def _a_year(change: Estimate) -> str:
    return in_brackets(supported(change), lambda value: amount(round(value, 6)))


BILLS = ReportPart(
    answer=_bill_answer,
    follow_ups=lambda result: (*_losers(result), *_winners(result)),
    tables=_bill_tables,
    glossary={"a year": "A mean over the run's days, times 365. A shorter run lacks some seasons."},
    figures=("bills",),
)
