"""The device that ``design`` chose where households learn strategies, in plain words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import isnan
from typing import TYPE_CHECKING, Any

from peakturn.metrics import metric
from peakturn.report.glossary import CROWD_SITUATIONS, strategy_words
from peakturn.report.limit.text import approximation_notes
from peakturn.report.setting import device_name
from peakturn.report.topic import Page, Topic
from peakturn.report.words import amount, interval, money_unit
from peakturn.scenario import Scenario
from peakturn.scenario.checks import is_crowd
from peakturn.scenario.derived import segments

if TYPE_CHECKING:
    from peakturn.commands.design import Design

_PURPOSE = (
    "This is a search for the device that saves most, with a cap on what its adopters may lose. "
    "The assumptions at the end are those of the scenario's own device."
)
_GLOSSARY = {
    "saving": metric("mean_saving").meaning + " Payments from others do not count.",
    "worst loss": metric("worst_loss").meaning,
    "bonus": "A device that makes turn-taking feel cheaper, and leaves the household to choose.",
    "committed": "A device that plays a set strategy for the household.",
    "frontier": "The devices tried that no other beats on both saving and worst loss.",
    "limit": "An infinitely large market, in which luck averages out.",
}
NEGLIGIBLE = 1e-4  # the accuracy of the search's solver
_NEARLY_ALL = 0.95
_HARDER = {
    "game.mistakes": "more mistakes",
    "game.noise": "more noise",
    "game.delta": "less patience",
}
_SITUATIONS = (
    "on day one",
    "after both held",
    "after only the other gave way",
    "after only it gave way",
    "after both gave way",
)


def _arguments(result: Design) -> Iterator[str]:
    """What follows the scenario in the command that repeats the search."""
    yield from ("--max-loss", repr(result.summary["max_loss"]))
    yield from ("--evaluations", str(result.summary["evaluations"]))


def _findings(result: Design) -> Iterator[str]:
    summary, unit = result.summary, money_unit(result.summary.get("prices"))
    best, own, cap = summary["best"], summary["baseline"], amount(summary["max_loss"], unit)
    tried, is_own = f"the {summary['tried']:,} devices tried", summary["best_is_baseline"]
    device = "the scenario's own, " * is_own + device_name(result.best)
    if not summary["meets_cap"]:
        yield f"None of {tried} keeps the worst loss within {cap} a day. The nearest is {device}."
    elif best["mean_saving"] < NEGLIGIBLE:
        yield (
            f"None of {tried} saves anything with a worst loss within {cap} a day. "
            f"The best is {device}."
        )
    else:
        yield f"Of {tried}, the best with a worst loss within {cap} a day is {device}."
    yield from _behaviour(result.best)
    yield f"In the limit it {_achieves(best, unit)}."
    yield from _safer(result, unit)
    if not is_own:
        yield f"The scenario's own device, {device_name(result.scenario)}, {_achieves(own, unit)}."
    yield from _confirmation(result, unit)
    yield from _robustness(result, unit)
    yield from _switching_off(result, unit)


def _notes(result: Design) -> Iterator[str]:
    scenario, summary = result.scenario, result.summary
    if caveats := approximation_notes(scenario):
        yield from caveats
        yield "The search ranks devices by that limit. Only the finite runs are free of this."
    if any(change.device or change.omega is not None for change in scenario.changes):
        yield "Each device tried stays for the whole run: of the changes, it keeps only the fees."
    if any(segment.omega is not None for segment in scenario.population.segments):
        yield "Each bonus tried has one size for all segments, in place of their own."
    if summary["failed"] and is_crowd(scenario):
        yield (
            f"{summary['failed']:,} of the devices have no result: they bring too many strategies "
            "into play for groups of this size, or their limit could not be followed."
        )
    elif summary["failed"]:
        yield f"The limit could not be followed for {summary['failed']:,} of the devices tried."


def _behaviour(scenario: Scenario) -> Iterator[str]:
    device, game = scenario.device, scenario.game
    if device.kind == "bonus" and any(segment.omega for segment in segments(scenario)):
        yield "It makes turn-taking feel cheaper, pays nothing out, and lets households choose."
    if device.kind != "committed" or not device.plays:
        return
    names = [device.plays] if isinstance(device.plays, str) else list(dict.fromkeys(device.plays))
    situations = CROWD_SITUATIONS if is_crowd(scenario) else _SITUATIONS
    for side, name in enumerate(names, start=1):
        where = f"On side {side}" if len(names) > 1 else "On both sides"
        if name in game.custom:
            yield f"{where} it {_chances_in_words(game.custom[name], situations)}."
        else:
            yield f"{where} it plays {name}: it {strategy_words(name, scenario)}."


def _chances_in_words(chances: Sequence[float], names: Sequence[str] = _SITUATIONS) -> str:
    situations: dict[float, list[str]] = {}
    for chance, situation in zip(chances, names, strict=True):
        situations.setdefault(chance, []).append(situation)
    parts = [
        ("" if chance == 1 else f"{100 * chance:.3g}% of the time ") + " and ".join(when)
        for chance, when in sorted(situations.items(), reverse=True)
        if chance
    ]
    if not parts:
        return "always holds"
    return f"gives way {', and '.join(parts)}" + "; otherwise it holds" * (0 in situations)


def _rounded(value: float, unit: str | None = None) -> str:
    return amount(round(value, 4), unit)


def _achieves(record: dict[str, Any], unit: str | None) -> str:
    return (
        f"{_saves(record['mean_saving'], unit)} on average over the run, with a worst loss of "
        f"{_rounded(record['worst_loss'], unit)}"
    )


def _saves(saving: float, unit: str | None) -> str:
    if abs(saving) < NEGLIGIBLE:
        return "saves nothing"
    size = _rounded(abs(saving), unit)
    return f"saves a household {size} a day" if saving > 0 else f"costs a household {size} a day"


def _safer(result: Design, unit: str | None) -> Iterator[str]:
    """The best often sits on the cap for the sake of very little."""
    saving, loss = (result.summary["best"][key] for key in ("mean_saving", "worst_loss"))
    if min(saving, loss) < NEGLIGIBLE:
        return
    safest = result.frontier[result.frontier["mean_saving"] >= _NEARLY_ALL * saving].iloc[0]
    if safest["worst_loss"] < loss / 2:
        yield (
            f"Another on the frontier keeps {int(100 * safest['mean_saving'] / saving)}% of that "
            f"saving, with a worst loss of {_rounded(safest['worst_loss'], unit)}."
        )


def _confirmation(result: Design, unit: str | None) -> Iterator[str]:
    summary, households = result.summary, result.scenario.population.households
    finite, own = summary["best"]["finite"], summary["baseline"]["finite"]

    def estimate(record: dict[str, Any], key: str) -> str:
        return _rounded(record[key], unit) + interval(record["intervals"][key], _rounded)

    low, high = (round(end, 4) for end in finite["intervals"]["mean_saving"])
    verdict = "show no saving beyond the noise"
    if low > 0 or high < 0:
        verdict = "confirm a saving" if low > 0 else "show that it raises costs"
    yield (
        f"{finite['replicates']:,} runs of {households:,} households {verdict}: "
        f"{estimate(finite, 'mean_saving')}, with a worst loss of {estimate(finite, 'worst_loss')}."
    )
    if summary["meets_cap"] and finite["intervals"]["worst_loss"][0] > summary["max_loss"]:
        why = "The limit does not describe this scenario well enough to keep it"
        if not summary["approximation"]:
            why = "In a market of this size, luck adds to the loss that the limit shows"
        yield f"That worst loss is above the cap. {why}."
    if not summary["best_is_baseline"]:
        is_ahead = own["intervals"]["mean_saving"][0] > high
        is_safe = own["worst_loss"] <= max(finite["worst_loss"], summary["max_loss"])
        does = "does better, with" if is_ahead and is_safe else "has"
        yield (
            f"In such runs the scenario's own device {does} a saving of "
            f"{estimate(own, 'mean_saving')} and a worst loss of {estimate(own, 'worst_loss')}."
        )


def _robustness(result: Design, unit: str | None) -> Iterator[str]:
    chosen = "best" if result.summary["meets_cap"] else "nearest"
    rows = [row for row in result.summary["robustness"] if row["device"] == "best"]
    for key, harder in _HARDER.items():
        parts = []
        for row in (row for row in rows if row["key"] == key):
            at = f"δ = {row['value']:g}" if key == "game.delta" else f"{100 * row['value']:.3g}%"
            fares = "the limit cannot be followed"
            if not isnan(row["mean_saving"]):
                above = ", above the cap" * (row["worst_loss"] > result.summary["max_loss"] + 1e-6)
                fares = (
                    f"its saving is {_rounded(row['mean_saving'], unit)} and its worst loss "
                    f"{_rounded(row['worst_loss'], unit)}{above}"
                )
            parts.append(f"at {at} {fares}")
        if parts:
            yield f"The {chosen} device with {harder}: {'; '.join(parts)}."


def _switching_off(result: Design, unit: str | None) -> Iterator[str]:
    gain, who = (result.summary["best"][key] for key in ("switch_off_gain", "switch_off"))
    if who is None:
        yield "At the end, nobody has the device any more."
    elif gain < NEGLIGIBLE:
        loses = f": it would pay at least {_rounded(-gain, unit)} a day more" * (gain < -NEGLIGIBLE)
        yield (
            "At the end, no adopter could gain by switching it off and playing a strategy that "
            f"households can learn{loses}."
        )
    else:
        segment = f" in the segment {who['segment']}" if who["segment"] else ""
        yield (
            f"At the end, an adopter on side {who['side']}{segment} could gain "
            f"{_rounded(gain, unit)} a day by switching it off and playing {who['strategy']}."
        )


DESIGN = Topic(
    answer=_findings,
    notes=_notes,
    figures=("frontier",),
    page=Page(purpose=_PURPOSE, glossary=_GLOSSARY, arguments=_arguments),
)
