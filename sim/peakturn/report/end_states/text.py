"""Where populations end, in plain words: the basins, the tipping share and the exact chain."""

from __future__ import annotations

from collections.abc import Iterator
from math import floor, isnan
from typing import TYPE_CHECKING, Any

import pandas as pd

from peakturn.games.pst_away import all_hold_cost, crowd_of
from peakturn.population.adoption import adoption_of
from peakturn.population.fees import pays_adopters
from peakturn.report.limit.text import approximation_notes
from peakturn.report.topic import Topic
from peakturn.report.words import percent
from peakturn.scenario import Scenario
from peakturn.scenario.checks import is_crowd
from peakturn.summary.crossings import last_crossing

if TYPE_CHECKING:
    from peakturn.commands.basins import Basins
    from peakturn.commands.exact import Exact
    from peakturn.commands.tipping import Tipping


_LEAST_SAVING, _MOST_ENDS = 0.01, 6


def _basins_findings(result: Basins) -> tuple[str, ...]:
    summary = result.summary
    households, (low, high) = summary["households"], summary["interval"]
    where = f"With {households:,} households" if households else "In the limit"
    return (
        f"{where}, turn-taking won from {summary['turn_taking']:.1%} of {summary['starts']:,} "
        f"random starts (95% interval {low:.1%} to {high:.1%}).",
        f"At time {summary['horizon']:,g}, {summary['lost']:.1%} had settled without it and "
        f"{summary['unsettled']:.1%} were still on their way.",
        f"Over all starts, cooperation is then {summary['cooperation']:.1%}, side 1 pays "
        f"{summary['cost'][0]:.4g} a day and side 2 pays {summary['cost'][1]:.4g}.",
    )


def _basins_notes(result: Basins) -> Iterator[str]:
    yield from _held_share_notes(result._given, result.scenario)
    if pays_adopters(result.scenario):
        yield "The costs are after any payments from others to adopters, which are no saving."
    yield from _shared_notes(result)


def _tipping_findings(result: Tipping) -> Iterator[str]:
    summary, curve = result.summary, result.curve
    by_share = curve.set_index("share")
    yield _tipping_headline(summary, rate := by_share["turn_taking"])
    if is_crowd(result.scenario):
        yield from _half_the_saving(result.scenario, curve)
    if by_share["low"][1.0] < summary["target"] <= by_share["high"][1.0]:
        yield "These starts cannot show whether even full adoption is enough; use more."
    if summary["setback"]:
        fewer, more = summary["setback"]
        yield (
            f"More adopters do not always help: turn-taking wins from {rate[fewer]:.1%} of starts "
            f"at {_fine_percent(fewer)} adoption, but from {rate[more]:.1%} at "
            f"{_fine_percent(more)}."
        )
    for first, last in summary["windows"]:
        span = _fine_percent(first) + ("" if first == last else f" to {_fine_percent(last)}")
        is_sure = (by_share.loc[first:last, "low"] >= summary["target"]).any()
        doubt = "" if is_sure else ", though that is within sampling error"
        yield f"It reaches the target in a lower window, at {span} adoption{doubt}."
    yield from _unsettled(summary, curve)


def _tipping_headline(summary: dict[str, Any], rate: pd.Series[float]) -> str:
    where = "With finite populations" if summary["finite"] else "In the limit"
    enough = f"at least {_fine_percent(summary['target'])} of {summary['starts']:,} random starts"
    if summary["share"] is None:
        return (
            f"{where}, no adopter share tips the market: turn-taking must win from {enough}, "
            f"and at full adoption it wins from {rate[1.0]:.1%}."
        )
    interval = "95% interval {} to {}".format(*map(_fine_percent, summary["interval"]))
    if summary["share"] == 0:
        return (
            f"{where}, the market needs no adopters ({interval}): "
            f"at every share, turn-taking wins from {enough}."
        )
    return (
        f"{where}, the market tips at {_fine_percent(summary['share'])} adoption ({interval}): "
        f"from there on, turn-taking wins from {enough}."
    )


def _unsettled(summary: dict[str, Any], curve: pd.DataFrame) -> Iterator[str]:
    """Say so if the answer hangs on starts that had not ended."""
    at_best = curve.assign(at_best=curve["turn_taking"] + curve["unsettled"] + 1e-12)
    share = last_crossing(at_best, "at_best", summary["target"])[1]
    if not isnan(share) and share != summary["share"]:
        yield (
            f"Starts still on their way at time {summary['horizon']:,g} count as not won. If they "
            f"all went on to win, the market would tip at about {_fine_percent(share)}; "
            "try a longer horizon."
        )


def _half_the_saving(scenario: Scenario, curve: pd.DataFrame) -> Iterator[str]:
    """From a tipping curve, whose last row is full adoption."""
    hold, full = all_hold_cost(scenario), curve["cost"].iloc[-1]
    if hold - full < _LEAST_SAVING:
        return
    is_reached = (curve["cost"] <= (hold + full) / 2)[::-1].cummin()[::-1]
    at = curve[is_reached].iloc[0]
    who = ""
    if 0 < at["share"] < 1:
        who = (
            f" Adopters then pay {at['cost_adopters']:.3g}, and the others "
            f"{at['cost_non_adopters']:.3g}."
        )
    yield (
        f"Over all starts, a household pays {full:.3g} a day at full adoption, against {hold:.3g} "
        f"when all hold. Half of that saving is there from {percent(at['share'])} adoption on.{who}"
    )


def _fine_percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def _tipping_notes(result: Tipping) -> Iterator[str]:
    given, used = result._given.adoption, result.scenario.adoption
    if (given.kind, given.share) != (used.kind, used.share):
        replaced = "adoption.share" if given.kind == used.kind else f"{given.kind} adoption"
        yield f"Each adopter share is tried in turn and held fixed, in place of {replaced}."
    yield from _shared_notes(result)


def _exact_findings(result: Exact) -> Iterator[str]:
    summary = result.summary
    who, chance = f"{summary['households']} households", summary["turn_taking"]
    if is_split := summary["stationary"] and len(summary["ends"]) > 1:
        yield from _several_ends(who, summary["ends"])
    elif summary["stationary"]:
        yield f"Under mutation, {who} take turns for {chance:.4%} of the time in the long run."
    elif summary["absorbed"] > 1 - 1e-9:
        yield (
            f"The chance that {who} end up taking turns is {chance:.4%}. "
            f"They settle after a mean time of {summary['mean_time']:.4g}."
        )
    else:
        yield (
            f"In the long run, the chance of finding {who} taking turns is {chance:.4%}. "
            f"With a chance of {1 - summary['absorbed']:.4%} they never stand still."
        )
    over = "Over all those ways," if is_split else "In the long run"
    yield (
        f"{over} cooperation is {summary['cooperation']:.1%}, side 1 pays "
        f"{summary['cost'][0]:.4g} a day and side 2 pays {summary['cost'][1]:.4g}."
    )
    if not adoption_of(result.scenario).is_prescribed:
        yield (
            f"Adoption is then {summary['adoption']:.1%} on average, and the chance that the "
            f"device has taken over every household is {summary['takeover']:.4%}."
        )
    if outlay := summary["outlay"]:
        yield f"Those costs are after payments from others, of {outlay:.4g} a household and day."
    elif total := summary["outlay_total"]:
        yield f"Until its payments stop, others pay {total:.4g} a household on average."
    yield f"The chain has {summary['states']:,} state{'s' * (summary['states'] > 1)}."


def _several_ends(who: str, ends: list[dict[str, float]]) -> Iterator[str]:
    yield f"Even under mutation, {who} go one of {len(ends):,} ways, and stay there."
    for end in ends[:_MOST_ENDS]:
        yield (
            f"With a chance of {end['chance']:.4%}, adoption ends at {end['adoption']:.1%} and "
            f"they take turns for {end['turn_taking']:.4%} of the time."
        )


def _exact_notes(result: Exact) -> Iterator[str]:
    if result.scenario.adoption.incentive and not adoption_of(result.scenario).is_prescribed:
        yield "The chain has no steps, so the incentive stops the moment that enough have adopted."
    can_follow = not adoption_of(result._given).schedule
    for note in _held_share_notes(result._given, result.scenario):
        yield note + " With --follow-adoption, households join and leave." * can_follow
    yield from _shared_notes(result)


def _held_share_notes(given: Scenario, used: Scenario) -> Iterator[str]:
    if (kind := given.adoption.kind) != used.adoption.kind:
        share = used.adoption.share
        shown = list(share) if isinstance(share, tuple) else f"{share:g}"
        yield f"The adopter share is held at its start, {shown}, in place of {kind} adoption."


def _shared_notes(result: Basins | Tipping | Exact) -> Iterator[str]:
    """What was switched off, what counts as winning, and where the limit is an approximation."""
    given, scenario, summary = result._given, result.scenario, result.summary
    if given.learning.mutation != scenario.learning.mutation:
        yield f"Mutation ({given.learning.mutation:g}) is switched off, so that starts can end."
    if given.changes:
        yield "The scenario's changes are left out: the settings stay as they start."
    if not (most := summary["most_cooperation"]):
        yield "No two strategies in play cooperate, so turn-taking cannot win."
    elif most < 0.9995:
        yield (
            f"No two strategies in play reach more than {most:.1%} cooperation, so turn-taking "
            f"has won above {summary['threshold'] * most:.1%}."
        )
    if most and is_crowd(scenario):
        yield from _room_to_ride_free(scenario)
    if summary.get("approximation"):
        yield from approximation_notes(scenario)


def _room_to_ride_free(scenario: Scenario) -> Iterator[str]:
    """A start has won only if nearly all take turns, which a crowd need not do."""
    crowd = crowd_of(scenario)
    if 0 < (riders := 2 * floor(crowd.room) - crowd.size) < crowd.size:
        yield (
            f"{riders} of a group's {crowd.size} homes can always hold without making a time dear"
            f"{', but for the noise' * bool(crowd.noise)}. Free riders do not count as "
            "cooperating, so a market can save much and not have won. Read its cost, or lower "
            "--threshold."
        )


BASINS = Topic(answer=_basins_findings, notes=_basins_notes, figures=("ends", "starts", "segments"))
TIPPING = Topic(answer=_tipping_findings, notes=_tipping_notes, figures=("tipping", "segments"))
EXACT = Topic(answer=_exact_findings, notes=_exact_notes, figures=("states", "segments"))
