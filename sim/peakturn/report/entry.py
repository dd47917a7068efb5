"""Whether the device enters by free choice, and at which fees."""

from __future__ import annotations

from collections.abc import Iterator
from math import ceil, isnan, log10
from typing import TYPE_CHECKING

import pandas as pd

from peakturn.report import style
from peakturn.report.limit import approximation_notes
from peakturn.report.setting import device_name, households
from peakturn.report.topic import Page, Topic
from peakturn.report.words import amount, in_brackets, number, whole_percent
from peakturn.summary.estimates import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from peakturn.commands.entry import MarketEntry

_PURPOSE = "Here households are free to take up the device and to drop it, by how their peers fare."
_GLOSSARY = {
    "turns hold": "Over the last fifth of the time, cooperation averages over half of the most "
    "that the strategies can reach.",
    "critical mass": "The least share of adopters at the start from which on turns hold.",
}
_STARTS = {0.0: "no adopters", 1.0: "full adoption"}
_LINEAR = 1e-3  # of the fees' range, on either side of 0
_VERDICTS = {
    "not needed": "the device is not needed: households take turns without it",
    "enters": "the device enters: households come to take turns, even if nobody starts with it",
    "needs a push": "the device needs a push: households keep taking turns only if {mass} or more "
    "start with it",
    "fails": "the device fails: households do not keep taking turns, even if all start with it",
}


def _answer(result: MarketEntry) -> Iterator[str]:
    summary, fee = result.summary, result.summary["fee"]
    if not summary["most_cooperation"]:
        yield "No two strategies in play take turns, so they cannot hold at any fee."
        return
    starts = result.starts.set_index(["fee", "share"])
    at = f"At a fee of {fee:g} a day" if fee > 0 else f"With a lasting subsidy of {-fee:g} a day"
    mass = whole_percent(summary["critical_mass"] or 0)
    yield f"{at if fee else 'With no fee'}, {_VERDICTS[summary['verdict']].format(mass=mass)}."
    yield (
        f"From full adoption, {whole_percent(summary['adoption'])} keep the device, and "
        f"cooperation is {starts['cooperation'][fee, 1.0]:.1%}, against "
        f"{summary['twin_cooperation']:.1%} with no device."
    )
    yield _highest_fee(result)
    if result.scenario.adoption.incentive:
        still = ", and has not ended" * bool(starts["outlay"][fee, 0.0])
        total = amount(starts["outlay_total"][fee, 0.0])
        yield f"From no adopters, the incentive comes to {total} a household{still}."
    if result.finite is not None:
        twin, from_none, from_all = map(whole_percent, result.finite["holds"][:3])
        yield (
            f"With {result.scenario.population.households:,} households, turns hold in {from_none} "
            f"of {result.finite['runs'][0]:,} runs from no adopters, {from_all} from full adoption "
            f"and {twin} with no device."
        )


def _highest_fee(result: MarketEntry) -> str:
    from_all = result.starts[result.starts["share"] == 1]
    if (fee := result.summary["highest_fee"]) is None:
        if from_all["holds"].any():
            return (
                f"Turns hold from full adoption even at a fee of {from_all['fee'].max():g} a day."
            )
        return f"Turns do not hold even with a lasting subsidy of {-from_all['fee'].min():g} a day."
    if fee < 0:
        return f"For turns to hold from full adoption takes a lasting subsidy of {-fee:g} a day."
    return f"Turns hold from full adoption at fees of up to {fee:g} a day."


def _notes(result: MarketEntry) -> Iterator[str]:
    given, used = result._given, result.scenario
    if given.adoption.kind != "choice":
        yield f"Households choose the device here, in place of {given.adoption.kind} adoption."
    if used.adoption.quitting != given.adoption.quitting:
        yield (
            f"adoption.quitting is 0, so the rate of adoption.innovation, "
            f"{used.adoption.quitting:g}, is taken for it. Otherwise full adoption would last "
            "at any fee."
        )
    if not used.adoption.innovation:
        yield "adoption.innovation is 0, so nobody is ever the first to adopt."
    if not used.adoption.quitting:
        yield "Nobody quits unprompted, so full adoption lasts at any fee; set adoption.quitting."
    if given.changes:
        yield "The scenario's changes are left out: the settings stay as they start."
    yield from approximation_notes(used)


def _subtitle(result: MarketEntry) -> str:
    scenario, horizon = result.scenario, result.summary["horizon"]
    where = "The limit" + f", and {households(scenario)}" * (result.finite is not None)
    return f"{where}, up to time {horizon:,g}; adopters have {device_name(scenario)}."


def _arguments(result: MarketEntry) -> Iterator[str]:
    if fees := result.summary["fees"]:
        yield "--fees=" + ",".join(f"{row['fee']:.10g}" for row in fees)
    yield from ("--horizon", f"{result.summary['horizon']:.10g}")
    if result.finite is not None:
        yield "--finite"


def _tables(result: MarketEntry) -> dict[str, pd.DataFrame]:
    titles = {"critical_mass": "critical mass", "adoption": "long-run adoption, from all"}
    fees = result.fees.dropna(axis=1, how="all")
    shares = {key: [number("adoption", x) for x in fees[key]] for key in titles if key in fees}
    fees = fees.assign(**shares).rename(columns=titles)
    tables = {"The verdict at each fee": fees} if len(fees) > 1 else {}
    if result.finite is not None:
        tables["The share of finite runs in which turns hold, with 95% intervals"] = pd.DataFrame(
            {
                "fee": "–" if isnan(fee) else f"{fee:g}",
                "start": _STARTS.get(share, "no device"),
                "turns hold": in_brackets(Estimate(holds, (low, high)), whole_percent),
            }
            for fee, share, _, holds, low, high, *_ in result.finite.to_numpy()
        )
    return tables


def _draw(result: MarketEntry) -> dict[str, Figure]:
    starts, summary = result.starts, result.summary
    figure, panels = style.panels("Adoption and turns in the long run, by the fee", columns=2)
    for axes, name in zip(panels, ("adoption", "cooperation"), strict=True):
        for share, marks, colour in ((1, "o-", style.ADOPTERS), (0, "x--", style.BLUE)):
            own, label = starts[starts["share"] == share], f"from {_STARTS[share]}"
            axes.plot(own["fee"], own[name], marks, color=colour, markersize=4, label=label)
        axes.set_xscale("symlog", linthresh=10 ** ceil(log10(_LINEAR * starts["fee"].max())))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlabel="daily fee; below 0, a subsidy", ylabel=style.axis_label(name))
        style.as_shares(axes)
    turns = panels[1]
    turns.axhline(summary["twin_cooperation"], color=style.GREY, ls="-.", lw=1, label="no device")
    half = summary["most_cooperation"] / 2
    turns.axhline(half, color=style.BLACK, lw=0.6, label="turns hold above this")
    if summary["highest_fee"] is not None:
        style.mark(turns, summary["highest_fee"], "highest fee")
    turns.legend(**style.BESIDE)
    style.caption(
        figure,
        f"Means over the last fifth of the time up to {summary['horizon']:,g}, in the limit. Each "
        f"mark is a fee that was tried; the axis is logarithmic away from 0.\n"
        f"{style.source(result.scenario)}",
    )
    return {"entry": figure}


ENTRY = Topic(
    answer=_answer,
    tables=_tables,
    notes=_notes,
    draw=_draw,
    figures=("entry",),
    page=Page(purpose=_PURPOSE, glossary=_GLOSSARY, subtitle=_subtitle, arguments=_arguments),
)
