"""Whether the device enters by free choice, in plain words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from peakturn.report.limit.text import approximation_notes
from peakturn.report.setting import device_name, households
from peakturn.report.topic import Page, Topic
from peakturn.report.words import amount, interval, percent

if TYPE_CHECKING:
    from peakturn.commands.entry import MarketEntry

_PURPOSE = "Here households are free to take up the device and to drop it, by how their peers fare."
_GLOSSARY = {
    "turns hold": "Over the last fifth of the time, cooperation averages over half of the most "
    "that the strategies can reach.",
    "critical mass": "The least share of adopters at the start from which on turns hold.",
}
_VERDICTS = {
    "not needed": "the device is not needed: turns hold with no device at all",
    "enters": "the device enters: turns hold from no adopters at the start",
    "needs a push": "the device needs a push: turns hold if {mass} or more start with it, but not "
    "from no adopters",
    "fails": "the device fails: turns do not hold, even if everyone starts with it",
}


def _findings(result: MarketEntry) -> Iterator[str]:
    summary, starts = result.summary, result.starts.set_index(["fee", "share"])
    if not summary["most_cooperation"]:
        yield "No two strategies in play take turns, so they cannot hold at any fee."
        return
    yield _verdict(summary)
    from_all = starts.loc[(summary["fee"], 1.0)]
    yield (
        f"From full adoption, {percent(summary['adoption'])} have the device in the long run, and "
        f"cooperation is {from_all['cooperation']:.1%}, against {summary['twin_cooperation']:.1%} "
        "with no device."
    )
    yield _highest_fee(result)
    if result.scenario.adoption.incentive:
        yield _incentive(starts.loc[(summary["fee"], 0.0)])
    yield from (_verdict(row) for row in summary["fees"] if row["fee"] != summary["fee"])
    if result.finite is not None:
        yield from _finite(result.finite, result.scenario.population.households)


def _at(fee: float) -> str:
    if not fee:
        return "With no fee"
    return f"At a fee of {fee:g} a day" if fee > 0 else f"With a lasting subsidy of {-fee:g} a day"


def _verdict(row: dict[str, Any]) -> str:
    said = _VERDICTS[row["verdict"]].format(mass=percent(row["critical_mass"] or 0))
    return f"{_at(row['fee'])}, {said}."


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


def _incentive(from_none: Any) -> str:
    still = ", and others still pay adopters at the end" * bool(from_none["outlay"])
    return (
        f"That is with the incentive. From no adopters, the outlay comes to "
        f"{amount(from_none['outlay_total'])} a household{still}."
    )


def _finite(table: pd.DataFrame, count: int) -> Iterator[str]:
    def held(row: dict[Any, Any]) -> str:
        return percent(row["holds"]) + interval((row["low"], row["high"]), percent)

    twin, *rows = table.to_dict("records")
    yield (
        f"With {count:,} households and no device, turns hold in {held(twin)} of "
        f"{twin['runs']:,} runs."
    )
    for from_none, from_all in zip(rows[::2], rows[1::2], strict=True):
        yield (
            f"{_at(from_none['fee'])}, they hold in {held(from_none)} of runs from no adopters, "
            f"and in {held(from_all)} from full adoption."
        )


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
    shares = {name: result.fees[name].map(percent, na_action="ignore") for name in titles}
    return {"The verdict at each fee": result.fees.assign(**shares).rename(columns=titles)}


ENTRY = Topic(
    answer=_findings,
    tables=_tables,
    notes=_notes,
    figures=("entry",),
    page=Page(
        purpose=_PURPOSE,
        glossary=_GLOSSARY,
        subtitle=_subtitle,
        arguments=_arguments,
    ),
)
