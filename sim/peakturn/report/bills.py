"""Who gained on scheduling days and who lost: adopters, the others, and each type of home."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn.report import style
from peakturn.report.days import (
    adoption_varies,
    by_adoption,
    by_day,
    from_the_runs_days,
    has_curve,
    points_explained,
    run_caption,
)
from peakturn.report.tariffs import keeps_margin
from peakturn.report.topic import ReportPart
from peakturn.report.words import (
    about,
    amount,
    from_adoption,
    in_brackets,
    large_unit,
    listed,
    money_of,
    outlay_words,
    supported,
    whole_percent,
)
from peakturn.scenario import Scenario
from peakturn.scenario.derived import EQUIPMENT, home_types
from peakturn.scenario.tariff_assignment import tariff_assignment
from peakturn.summary.bills import Bills, TypeBill
from peakturn.summary.by_adoption import Gains
from peakturn.summary.estimates import ROUNDING, Estimate
from peakturn.summary.outlay import Outlay
from peakturn.summary.parts import DAYS_A_YEAR, Columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from peakturn.commands.run import RunResult


_LEAST_CHANGE = 1e-4  # of money, a year
_OWNED = {"car": "a car", "solar": "solar", "battery": "a battery", "heat_pump": "a heat pump"}
_SAVING_LINES: dict[str, dict[str, Any]] = {
    "entry_gain": {"color": style.ADOPTERS, "label": "adopters"},
    "saving_non_adopters": {"color": style.NON_ADOPTERS, "label": "non-adopters"},
    "saving": {"color": style.EVERYONE, "label": "everyone", "ls": "--", "lw": 1},
}
_QUANTILES = 500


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


def _twin_words(scenario: Scenario) -> str:
    """What a bill is compared with, as in "against a year with no device"."""
    others, _, twin = tariff_assignment(scenario)
    return "with no device" if others == twin else "with the old tariff and no device"


def _differs_from_twin(result: RunResult) -> bool:
    """Even with no adopters, the homes may be on another tariff than the twin's."""
    others, _, twin = tariff_assignment(result.scenario)
    has_own_price = others != twin or "balanced" in result.metrics
    return bool(result.scenario.twin and (has_own_price or result.metrics["adoption"].any()))


def _bills_of(result: RunResult) -> Bills | None:
    return result._parts[Bills] if Bills in result._parts and _differs_from_twin(result) else None


def _changes_a_year(result: RunResult) -> pd.Series[float]:
    """Each home's bill less its twin's, in the replicates that got furthest."""
    homes = result.homes
    if homes is None:
        return pd.Series(dtype=float)
    days = homes["replicate"].map(result.metrics.groupby("replicate").size())
    return ((homes["bill"] - homes["twin_bill"]) * DAYS_A_YEAR / days).dropna()


def _average_home(result: RunResult) -> Iterator[str]:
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


def _supplier(result: RunResult) -> str:
    """A home's saving may be only what its supplier loses."""
    if not result.scenario.supplier:
        return ""
    if keeps_margin(result):
        return ", and the supplier kept its margin"
    change = result._parts[Columns].above_twin["margin"]
    return f", and on each home the supplier {_fared(result, change, 'gained')}"


def _fared(result: RunResult, saving: Estimate, saved: str = "saved") -> str:
    if not (sign := saving.sign):
        return "neither gained nor lost" + " beyond the noise" * (abs(saving.value) > ROUNDING)
    size = about(saving.times(sign), partial(amount, unit=money_of(result)))
    return f"{saved if sign > 0 else 'lost'} {size} a day"


def _adopters_and_others(result: RunResult) -> Iterator[str]:
    if not _differs_from_twin(result):
        return
    gains, others = result._parts[Gains], result._parts[Columns]["saving_non_adopters"]
    if gains.loss_adoption.is_measured:
        twin = _twin_words(result.scenario)
        yield f"Adopters pay more than {twin} {from_adoption(gains.loss_adoption)}."
    both = gains.saving_adopters, others
    if all(each.is_measured for each in both) and any(each.is_clear for each in both):
        yield (
            f"{'While adoption was partial, adopters' if adoption_varies(result) else 'Adopters'} "
            f"{_fared(result, gains.saving_adopters)}, and non-adopters {_fared(result, others)}."
        )


def _gain_findings(result: RunResult) -> Iterator[str]:
    yield from outlay_words(result._parts[Outlay].outlay_total, money_of(result))
    gains, columns = result._parts[Gains], result._parts[Columns]
    if min(columns["free_riding"].sign, columns["saving_non_adopters"].sign) > 0:
        yield "Non-adopters rode free: they gained, and by more than adopters did."
    if gains.free_riding_adoption.is_measured:
        yield f"Non-adopters fare better than adopters {from_adoption(gains.free_riding_adoption)}."


def _changed_types(result: RunResult) -> dict[str, TypeBill]:
    """By their words, the types of home whose bill, inconvenience or fee is not the twin's."""
    bills, names = _bills_of(result), type_names(result.scenario)
    return {
        names[name]: own
        for name, own in (bills.by_type.items() if bills else ())
        if max(map(abs, (own.bill_change.value, own.inconvenience, own.fee))) > _LEAST_CHANGE
    }


def _winners(result: RunResult) -> Iterator[str]:
    """The type of home whose bill falls furthest, and that whose bill rises furthest."""
    (scale, unit), types, said = large_unit(result), _changed_types(result), []
    for sign, way in ((-1, "fall"), (1, "rise")):
        sizes = {who: own.bill_change.times(sign * scale) for who, own in types.items()}
        if clear := [who for who in sizes if sizes[who].sign > 0]:
            size = sizes.pop(who := max(clear, key=lambda who: sizes[who].value))
            is_most = len(clear) > 1 and all(size.is_above(other) for other in sizes.values())
            by = about(size, partial(amount, unit=unit))
            said.append(f"{way}{' most' * is_most} for {who}, by {by} a year")
    if said:
        yield f"Bills {', and '.join(said)}{from_the_runs_days(result)}."


def _losers(result: RunResult) -> Iterator[str]:
    if not _differs_from_twin(result):
        return
    worse, changes = result._parts[Columns]["worse_off"], _changes_a_year(result)
    higher, twin = (changes > _LEAST_CHANGE).mean(), _twin_words(result.scenario)
    if not (worse.value or higher > 0):
        yield f"No home has a higher bill than {twin}, or is worse off."
    elif len(changes):
        some = f"{whole_percent(higher)} of homes have" if higher else "no home has"
        yield (
            f"Over the whole run, {some} a higher bill than {twin}, and "
            f"{about(worse, whole_percent)} are worse off with inconvenience and fees counted."
        )


def _bill_answer(result: RunResult) -> Iterator[str]:
    if compares_tariffs(result.scenario):
        yield from (*_winners(result), *_losers(result))
    elif len(_changed_types(result)) > 1:
        yield from _winners(result)


def _bill_tables(result: RunResult) -> dict[str, pd.DataFrame]:
    (scale, unit), types = large_unit(result), _changed_types(result)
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
        f"The types of home that pay more or less than {_twin_words(result.scenario)}, "
        f"{f'in {unit} ' if unit else ''}a year{from_the_runs_days(result)} "
        "(95% intervals in brackets)"
    )
    has_fee = any(own.fee for own in types.values())
    return {title: table if has_fee else table.drop(columns="fee")} if types else {}


def _a_year(change: Estimate) -> str:
    return in_brackets(supported(change), lambda value: amount(round(value, 6)))


def _gain_figures(result: RunResult) -> dict[str, Figure]:
    if not result.scenario.twin:
        return {}
    figure, (axes,) = style.panels("Who saves")
    axes.axhline(0, color=style.GREY, lw=1)
    curve, unit = result._parts[Gains]._curve, style.axis_label("saving", money_of(result))
    meaning = "A home's bill, inconvenience and any fee, against no device; below 0 is a loss."
    if has_curve(curve):
        by_adoption(axes, curve, _SAVING_LINES, unit)
        return {"savings": run_caption(figure, result, f"{meaning} {points_explained(result)}")}
    table = result.metrics.assign(saving=result.metrics["twin_cost"] - result.metrics["cost"])
    by_day(axes, result, table, _SAVING_LINES, unit)
    return {"savings": run_caption(figure, result, meaning, bands=True)}


def _bill_figures(result: RunResult) -> dict[str, Figure]:
    if not (bills := _bills_of(result)):
        return {}
    (scale, unit), changes = large_unit(result), _changes_a_year(result).to_numpy(float)
    names = type_names(result.scenario)
    types = _changed_types(result) or {names[name]: own for name, own in bills.by_type.items()}
    figure, (left, *right) = style.panels("Winners and losers", columns=1 + bool(len(changes)))
    figure.set_figheight(max(4.4, 1.6 + 0.55 * len(types)))
    label = style.literal(f"change ({unit or 'money'} a year)")
    _by_type(left, types, scale, label)
    for axes in right:
        _by_home(axes, np.asarray(changes * scale, float), label)
    meaning = (
        f"Against the same homes {_twin_words(result.scenario)}"
        f"{from_the_runs_days(result)}; above 0 is a loss. A home counts in a type "
        "on the days that it is of that type, and the lines on bills are 95% intervals. "
        "Inconvenience is what waiting is worth to a home, and is paid to nobody."
    )
    return {"bills": run_caption(figure, result, meaning)}


def _by_type(axes: Axes, by_words: dict[str, TypeBill], scale: float, label: str) -> None:
    types = by_words.values()
    bars = {
        "bill": ([own.bill_change.value for own in types], style.BLUE),
        "inconvenience": ([own.inconvenience for own in types], style.ORANGE),
        "fee": ([own.fee for own in types], style.PURPLE),
    }
    bars = {name: bar for name, bar in bars.items() if name != "fee" or any(bar[0])}
    places, height = np.arange(len(types)), 0.8 / len(bars)
    margins = np.nan_to_num([own.bill_change.margin for own in types], posinf=0) * scale
    for n, (name, (values, colour)) in enumerate(bars.items()):
        at, error = places - 0.4 + (n + 0.5) * height, margins if name == "bill" else None
        axes.barh(at, np.array(values) * scale, height, xerr=error, color=colour, label=name)
    names = [f"{words} ({whole_percent(own.homes)})" for words, own in by_words.items()]
    axes.set_yticks(places, [fill(name, 22) for name in names])
    axes.axvline(0, color=style.BLACK, lw=0.8)
    axes.use_sticky_edges = False
    axes.set(
        title="By type of home, where anything changes", xlabel=label, ylim=(len(types) - 0.5, -0.5)
    )
    axes.grid(axis="y", visible=False)
    axes.locator_params("x", nbins=5)
    axes.xaxis.set_major_formatter("{x:,.10g}")
    style.legend_below(axes)


def _by_home(axes: Axes, changes: Floats, label: str) -> None:
    edges = np.linspace(0, 1, min(len(changes), _QUANTILES) + 1)
    ranked = np.quantile(changes, (edges[:-1] + edges[1:]) / 2, method="inverted_cdf")
    axes.stairs(ranked.clip(max=0), edges, fill=True, color=style.GREEN, label="lower bill")
    axes.stairs(ranked.clip(min=0), edges, fill=True, color=style.VERMILLION, label="higher bill")
    axes.axhline(0, color=style.BLACK, lw=0.8)
    axes.use_sticky_edges = False
    axes.set(title="Every home's bill, in order", xlabel="share of homes", xlim=(0, 1))
    axes.set_ylabel(label.replace(" (", "\n("))
    style.in_percent(axes.xaxis)
    axes.yaxis.set_major_formatter("{x:,.10g}")
    style.legend_below(axes)


GAINS = ReportPart(
    answer=_average_home,
    follow_ups=_adopters_and_others,
    findings=_gain_findings,
    glossary={
        "saving": "A home's bill and inconvenience in the twin, less those and any fee in the run."
    },
    draw=_gain_figures,
    figures=("savings",),
)
BILLS = ReportPart(
    answer=_bill_answer,
    follow_ups=lambda result: (*_losers(result), *_winners(result)),
    tables=_bill_tables,
    glossary={"a year": "A mean over the run's days, times 365. A shorter run lacks some seasons."},
    draw=_bill_figures,
    figures=("bills",),
)
