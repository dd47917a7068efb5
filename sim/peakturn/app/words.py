"""The state of a run in plain words. Nothing is claimed that lies within the noise."""

from collections.abc import Mapping
from dataclasses import replace
from math import floor, isnan, log10
from typing import Any

from peakturn.app.background import PinnedComparison, Replicates
from peakturn.app.keys import as_text, is_switch
from peakturn.app.live import Frame
from peakturn.report.words import amount, whole_percent
from peakturn.scenario import Scenario
from peakturn.scenario.checks import is_crowd
from peakturn.scenario.derived import group_size
from peakturn.scenario.kinds import kind_of
from peakturn.summary.estimates import Estimate

_MAX_DIFFERENCES = 8
_GAMES_INTRODUCTION = (
    "Households share a price that rises with demand, {}. Each day they hold on to their usual "
    "times, or give way. Taking turns can be cheaper for all, but whoever gives way first pays for "
    "it. Adopters have a device that favours turn-taking, and households copy those who seem to do "
    "better. Press ▶ to see who pays; change any setting to start again."
)
_SCHEDULING_INTRODUCTION = (
    "Homes share a price that rises with their demand. Most start each load when it suits them, "
    "but adopters let a device choose the time, and devices can all choose the same one. The twin "
    "is the same homes on the same days with no device. Press ▶ to see what happens to the peak."
)


def introduction(scenario: Scenario) -> str:
    if not kind_of(scenario).has_strategies:
        return _SCHEDULING_INTRODUCTION
    crowds = f"in groups of {group_size(scenario)} where each sees only its own price"
    return _GAMES_INTRODUCTION.format(crowds if is_crowd(scenario) else "on two sides")


def status(frame: Frame, replicates: Replicates | None = None) -> str:
    """How far things have got and, on a second line, who pays.

    An entry gain that one run leaves in doubt is settled by ``replicates``, if there are any.
    """
    if replicates and is_in_doubt(frame):
        gain, others = frame.entry_gain.value, replicates.entry_gains[int(frame.now["step"])]
        frame = replace(frame, entry_gain=Estimate(gain)) if others.sign * gain > 0 else frame
    now = frame.now
    adoption = now["adoption"]
    who = {0.0: "Nobody has", 1.0: "Everyone has"}.get(adoption, f"{whole_percent(adoption)} have")
    if "cooperation" in now:
        turns = whole_percent(now["cooperation"])
        spread = f"{who} the device, and {turns} cooperate by taking turns.\n"
    else:
        peak, twins = now["peak_kw_a_home"], now["twin_peak_kw_a_home"]
        twin = "" if isnan(twins) else f", and the twin's {twins:.2f}"
        spread = f"{who} the device. Today's mean peak is {peak:.2f} kW a home{twin}.\n"
    day = f" {frame.cost_unit}" if frame.cost_unit else ""
    day += " a day" if frame.kind.has_strategies else " today"
    if adoption == 0:
        return f"{spread}A household pays {_money(now['cost'])}{day}."
    adopters = f"Adopters pay {_money(now['cost_adopters'])}{day}{_against_twin(frame)}."
    return spread + adopters + ("" if adoption == 1 else _others(frame))


def is_in_doubt(frame: Frame) -> bool:
    """Whether the costs show an entry gain or a loss that this run cannot tell from chance."""
    return _shows(frame.entry_gain, frame) and not frame.entry_gain.is_clear


def _shows(gap: Estimate, frame: Frame) -> bool:
    """Whether a gap shows in the costs as they are written."""
    return abs(gap.value) >= 10.0 ** -_decimals(frame.now["cost_adopters"])


def _gap(value: float, frame: Frame) -> str:
    """As in "0.07 more", to the decimals of the costs."""
    way = "more" if value > 0 else "less"
    return f"{abs(value):,.{_decimals(frame.now['cost_adopters'])}f} {way}"


def _against_twin(frame: Frame) -> str:
    if isnan(gain := frame.entry_gain.value):
        return ""
    if not _shows(frame.entry_gain, frame):
        return ", about the same as in a twin run with no device"
    gap = f", {_gap(-gain, frame)} than in a twin run with no device"
    return gap if frame.entry_gain.is_clear else f"{gap}, which may be chance"


def _others(frame: Frame) -> str:
    lead = frame.free_riding.value
    is_clear = frame.free_riding.is_clear and _shows(frame.free_riding, frame)
    verdict = ", and ride free" * (is_clear and lead > 0)
    if not frame.kind.has_market:
        return f" The others pay {_money(frame.now['cost_non_adopters'])}{verdict}."
    # Homes differ in size, so their savings are compared and not their bills.
    return f" The others save {_gap(lead, frame)} than they do{verdict}." if is_clear else ""


def what_differs(found: Mapping[str, tuple[Any, Any]], labels: Mapping[str, str]) -> str:
    def shown(value: Any) -> str:
        text = as_text(value, {})
        return text if len(text) < 100 else f"{text[:97]}…"

    def said(key: str, pinned: Any, now: Any) -> str:
        if now is None:
            return "is left out"
        if pinned is None:
            return "is added" if is_switch(key) else f"is set to {shown(now)}"
        return f"is {shown(now)}, not {shown(pinned)}"

    listed = [f"{labels.get(key, key)} {said(key, *both)}" for key, both in found.items()]
    more = len(listed) - _MAX_DIFFERENCES
    return "; ".join(listed[:_MAX_DIFFERENCES]) + f"; and {more} more" * (more > 0) + "."


def who_is_better_off(comparison: PinnedComparison, cost_unit: str | None = None) -> str:
    gaps, money = comparison.gaps, f" {cost_unit}" if cost_unit else ""
    if "cost" not in gaps:
        return "There are no steps to compare."
    if not any(gap.value or gap.margin > 0 for gap in gaps.values()):
        return "Their costs are the same to the last digit, so here the change has no effect."

    def size(gap: Estimate, unit: str) -> str:
        if gap.margin < 1e-6 * abs(gap.value):
            return f"{amount(abs(gap.value))}{unit}"
        digits = max(0, 1 - floor(log10(gap.margin)))
        return f"{abs(gap.value):,.{digits}f} ± {gap.margin:,.{digits}f}{unit}"

    clauses = []
    kinds = {"cost": "the average household", "cost_adopters": "adopters"}
    for name, who in (kinds | {"cost_non_adopters": "non-adopters"}).items():
        if gap := gaps.get(name):
            verb, way = "is" if name == "cost" else "are", "better" if gap.value < 0 else "worse"
            how = gap.is_clear and f"{way} off by {size(gap, money)} a day"
            clauses.append(f"{who} {verb} {how or 'not clearly affected'}")
    more = [
        f" {what} is {size(gap, unit)} {'lower' if gap.value < 0 else 'higher'}."
        for name, what, unit in (
            ("worst_loss", "Adopters' worst loss in a day", money),
            ("peak_kw", "The mean peak", " kW a home"),
        )
        if (gap := gaps.get(name)) and gap.is_clear
    ]
    return (
        f"With these settings, {'; '.join(clauses)}.{''.join(more)} (Means up to time "
        f"{comparison.time:,.10g} over {comparison.runs} runs of each, with 99% intervals.)"
    )


def _decimals(value: float) -> int:
    return 3 if abs(value) < 0.01 else 2 if abs(value) < 100 else 1


def _money(value: float) -> str:
    return f"{value:,.{_decimals(value)}f}"
