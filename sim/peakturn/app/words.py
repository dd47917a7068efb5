"""The state of a run in plain words. Nothing is claimed that lies within the noise."""

from collections.abc import Mapping
from dataclasses import replace
from math import floor, isnan, log10
from typing import Any

from peakturn.app.comparison import Difference, Gaps, PinnedComparison
from peakturn.app.days import HomeDay
from peakturn.app.keys import as_text, is_switch
from peakturn.app.live import Frame
from peakturn.report.glossary import strategy_words
from peakturn.report.words import amount
from peakturn.scenario import Scenario
from peakturn.scenario.checks import is_crowd
from peakturn.scenario.derived import strategies_in_play
from peakturn.scenario.kinds import kind_of
from peakturn.summary.estimates import Estimate

_THAN_TWIN = "than in a twin run with no device"
_MAX_DIFFERENCES, _MAX_NEIGHBOURS, _MAX_APPLIANCES = 8, 12, 50
_PAIRS_INTRODUCTION = (
    "Households on two sides share a price that rises with demand. Each day they hold on to their "
    "usual times, or give way. Taking turns can be cheaper for all, but whoever gives way first "
    "pays for it. Adopters have a device that favours turn-taking, and households copy those who "
    "seem to do better. Press ▶ to see who pays; change any setting to start again."
)
_CROWDS_INTRODUCTION = (
    "Households share a price in groups. Each day they hold on to their usual time, or give way. "
    "A time is dear when too many use it, and a household sees only its own price. Adopters have "
    "a device that favours turn-taking, and households copy those who seem to do better. Press ▶ "
    "to see who pays; the group's size, capacity and noise are among the game's settings."
)
_SCHEDULING_INTRODUCTION = (
    "Homes share a price that rises with their demand. Most start each load when it suits them, "
    "but adopters let a device choose the time, and devices can all choose the same one. The twin "
    "is the same homes on the same days with no device. Press ▶ to see what happens to the peak."
)


def introduction(scenario: Scenario) -> str:
    if not kind_of(scenario).has_strategies:
        return _SCHEDULING_INTRODUCTION
    return _CROWDS_INTRODUCTION if is_crowd(scenario) else _PAIRS_INTRODUCTION


def status(frame: Frame, replicates: Gaps | None = None) -> str:
    """How far things have got and, on a second line, who pays.

    An entry gain that one run leaves in doubt is settled by ``replicates``, if there are any.
    """
    if replicates and is_in_doubt(frame):
        frame = _backed_by(replicates, frame)
    now = frame.now
    adoption = now["adoption"]
    who = {0.0: "Nobody has", 1.0: "Everyone has"}.get(adoption, f"{_share(adoption)} have")
    if "cooperation" in now:
        spread = f"{who} the device, and {now['cooperation']:.0%} cooperate by taking turns.\n"
    else:
        peak, twins = now["peak_kw_a_home"], now["twin_peak_kw_a_home"]
        twin = "" if isnan(twins) else f", and the twin's {twins:.2f}"
        spread = f"{who} the device. Today's mean peak is {peak:.2f} kW a home{twin}.\n"
    day = f" {frame.cost_unit} a day" if frame.cost_unit else " a day"
    if adoption == 0:
        return f"{spread}A household pays {_money(now['cost'])}{day}."
    adopters = f"Adopters pay {_money(now['cost_adopters'])}{day}{_against_twin(frame)}."
    return spread + adopters + ("" if adoption == 1 else _others(frame))


def is_in_doubt(frame: Frame) -> bool:
    """Whether the costs show an entry gain or a loss that this run cannot tell from chance."""
    return _shows(frame.entry_gain, frame) and not frame.entry_gain.is_clear


def _backed_by(replicates: Gaps, frame: Frame) -> Frame:
    gain, others = frame.entry_gain.value, replicates[int(frame.now["step"])]
    return replace(frame, entry_gain=Estimate(gain)) if others.sign * gain > 0 else frame


def _shows(gap: Estimate, frame: Frame) -> bool:
    """Whether a gap shows in the costs as they are written."""
    return abs(gap.value) >= 10.0 ** -_decimals(frame.now["cost_adopters"])


def _gap(value: float, frame: Frame) -> str:
    return f"{abs(value):,.{_decimals(frame.now['cost_adopters'])}f}"


def _against_twin(frame: Frame) -> str:
    if isnan(gain := frame.entry_gain.value):
        return ""
    if not _shows(frame.entry_gain, frame):
        return ", about the same as in a twin run with no device"
    gap = f", {_gap(gain, frame)} {'less' if gain > 0 else 'more'} {_THAN_TWIN}"
    return gap if frame.entry_gain.is_clear else f"{gap}, which may be chance"


def _others(frame: Frame) -> str:
    lead = frame.free_riding.value
    is_clear = frame.free_riding.is_clear and _shows(frame.free_riding, frame)
    verdict = ", and ride free" * (is_clear and lead > 0)
    if not frame.kind.has_market:
        return f" The others pay {_money(frame.now['cost_non_adopters'])}{verdict}."
    # Homes differ in size, so their savings are compared and not their bills.
    if not is_clear:
        return ""
    gap = f"{_gap(lead, frame)} {'more' if lead > 0 else 'less'}"
    return f" The others save {gap} than they do{verdict}."


def what_differs(found: list[Difference], labels: Mapping[str, str]) -> str:
    def shown(value: Any) -> str:
        text = as_text(value, {})
        return text if len(text) < 100 else f"{text[:97]}…"

    def said(key: str, pinned: Any, now: Any) -> str:
        if now is None:
            return "is left out"
        if pinned is None:
            return "is added" if is_switch(key) else f"is set to {shown(now)}"
        return f"is {shown(now)}, not {shown(pinned)}"

    listed = [f"{labels.get(each.key, each.key)} {said(*each)}" for each in found]
    more = len(listed) - _MAX_DIFFERENCES
    return "; ".join(listed[:_MAX_DIFFERENCES]) + f"; and {more} more" * (more > 0) + "."


def who_is_better_off(comparison: PinnedComparison, cost_unit: str | None = None) -> str:
    gaps, money = comparison.gaps, f" {cost_unit}" if cost_unit else ""
    if "cost" not in gaps:
        return "There are no steps to compare."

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


def household_facts(frame: Frame) -> dict[str, Any] | None:
    """The panel of the chosen household. Households are numbered as in ``Model.households``."""
    if (chosen := frame.chosen) is None:
        return None
    scenario, facts = frame.scenario, {}
    if names := strategies_in_play(scenario):
        played, own = names[chosen.played], names[chosen.strategy]
        waiting = f"; its own {own} waits" * (own != played)
        facts["Side"] = str(chosen.side + 1)
        facts["Strategy"] = f"{played}: {strategy_words(played, scenario)}{waiting}"
    if segments := scenario.population.segments:
        facts["Segment"] = segments[chosen.segment].name
    facts["Device"] = "has it" if chosen.adopter else "none"
    facts["Real cost a day"] = amount(chosen.cost, frame.cost_unit, digits=4)
    if not isnan(chosen.saving):
        facts[f"Saving against {frame.baseline}"] = amount(chosen.saving, frame.cost_unit)
    is_group = scenario.population.network == "well-mixed" and frame.kind.has_market
    more = len(chosen.neighbours) - _MAX_NEIGHBOURS
    alone = "everyone: it is well mixed" if frame.sample.places is None and not is_group else "none"
    cells = frame.cells.household.tolist()
    return {
        "number": chosen.household,
        "cell": cells.index(chosen.household) if chosen.household in cells else None,
        "facts": list(facts.items()),
        "others": "Neighbours in its group" if is_group else "Neighbours",
        "neighbours": chosen.neighbours[:_MAX_NEIGHBOURS].tolist(),
        "more": f" and {more:,} more" * (more > 0) if len(chosen.neighbours) else alone,
    } | (_appliances(chosen.day, scenario) if chosen.day else {})


def _appliances(day: HomeDay, scenario: Scenario) -> dict[str, Any]:
    market, in_episodes = scenario.market, kind_of(scenario).has_strategies
    when = "on the first day of its episode" if in_episodes else "today"
    clock, hours = market.clock, 24 / market.slots
    own, rows = day.appliances, []
    for n, start in enumerate(day.starts[:_MAX_APPLIANCES].tolist()):
        earliest, preferred, latest, length = (
            int(array[n]) for array in (own.earliest, own.preferred, own.latest, own.duration)
        )
        spans = {"window": (earliest, latest), "preferred": (preferred,) * 2, "runs": (start,) * 2}
        moved = f"moved from {clock(preferred)}" if start != preferred else "as preferred"
        rows.append(
            {"text": f"{amount(own.kw[n])} kW, {clock(start)} to {clock(start + length)}, {moved}"}
            | {k: [hours * a, hours * (b + length)] for k, (a, b) in spans.items()}
        )
    legend = "a bar runs, a dashed box is preferred, and a line is allowed"
    caption = f"Its appliances {when}: {legend}." if rows else "Nothing that can move runs today."
    return {"start": market.first_slot * hours, "caption": caption, "appliances": rows}


def _share(share: float) -> str:
    return "Under 1%" if share < 0.01 else "Over 99%" if share > 0.99 else f"{share:.0%}"


def _decimals(value: float) -> int:
    return 3 if abs(value) < 0.01 else 2 if abs(value) < 100 else 1


def _money(value: float) -> str:
    return f"{value:,.{_decimals(value)}f}"
