"""The device that ``design`` chose where households learn strategies.

The answer's numbers and the figure are both of the limit. Finite runs only confirm them.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import floor, log10
from typing import TYPE_CHECKING, Any

import pandas as pd

from peakturn.population.strategies import chances_in_play
from peakturn.report import style
from peakturn.report.alternatives import metric_cells
from peakturn.report.glossary import CROWD_SITUATIONS
from peakturn.report.limit import approximation_notes
from peakturn.report.setting import device_name
from peakturn.report.topic import Page, Topic
from peakturn.report.words import amount, listed, money_unit, percent, settings_words
from peakturn.scenario import Scenario
from peakturn.scenario.checks import is_crowd
from peakturn.scenario.derived import device_plays
from peakturn.summary.estimates import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from peakturn.commands.design import Design

_PURPOSE = (
    "This is a search for the device that saves most, with a cap on what its adopters may lose. "
    "The assumptions at the end are those of the scenario's own device."
)
_GLOSSARY = {
    "saving": "What a household would pay if nobody adopted, less what it does pay, as a mean over "
    "the run. Payments from others do not count.",
    "worst loss": "The most that adopters pay, at any step, above what they would with no device.",
    "bonus": "A device that makes turn-taking feel cheaper, and leaves the household to choose.",
    "committed": "A device that plays a set strategy for the household.",
    "frontier": "The devices tried that no other beats on both saving and worst loss.",
    "limit": "An infinitely large market, in which luck averages out.",
}
VERDICTS = {1: "confirm a saving", 0: "show no clear saving", -1: "show that it raises costs"}
ONLY_FEES = "Each device tried stays for the whole run: of the changes, it keeps only the fees."
_NEGLIGIBLE = 1e-4  # the accuracy of the search's solver
_NEARLY_ALL = 0.95
_COMPARED = "mean_saving", "worst_loss"
_SITUATIONS = (
    "on day one",
    "after both held",
    "after only the other gave way",
    "after only it gave way",
    "after both gave way",
)


def headline(summary: dict[str, Any], tried: str, caps: str, name: str) -> str:
    """Which of those ``tried`` was chosen, and whether it keeps the caps and saves anything."""
    name = "the scenario's own, " * summary["best_is_baseline"] + name
    if not summary["meets_cap"]:
        fails = f", which fails on {listed(summary['fails'])}" if "fails" in summary else ""
        return f"None of the {tried} keeps {caps}; the nearest is {name}{fails}."
    if summary["best"]["mean_saving"] < _NEGLIGIBLE:
        return f"None of the {tried} saves anything and keeps {caps}; the best is {name}."
    return f"Of the {tried}, the best that keeps {caps} is {name}."


def chosen(summary: dict[str, Any]) -> str:
    return "best" if summary["meets_cap"] else "nearest"


def _answer(result: Design) -> Iterator[str]:
    summary, unit = result.summary, money_unit(result.summary.get("prices"))
    cap = f"its adopters' worst loss within {amount(summary['max_loss'], unit)} a day"
    yield headline(summary, f"{summary['tried']:,} devices tried", cap, _device_words(result.best))
    yield f"In an infinitely large market it {_achieves(summary['best'], unit)}."
    if not summary["best_is_baseline"]:
        own = _achieves(summary["baseline"], unit)
        yield f"The scenario's own device, {device_name(result.scenario)}, {own}."
    yield _confirmation(result)


def _device_words(scenario: Scenario) -> str:
    if not (plays := scenario.device.plays) or scenario.device.kind != "committed":
        return device_name(scenario)
    names = [plays] if isinstance(plays, str) else list(dict.fromkeys(plays))
    if set(names) & set(scenario.game.custom):
        return "a committed device, which gives way for its household with set chances"
    return f"a committed device, which plays {' against '.join(names)} for its households"


def _rounded(value: float, unit: str | None) -> str:
    return amount(round(value, 4), unit)


def _achieves(record: dict[str, Any], unit: str | None) -> str:
    saving, saves = record["mean_saving"], "saves nothing"
    if abs(saving) >= _NEGLIGIBLE:
        verb = "saves" if saving > 0 else "costs"
        saves = f"{verb} a household {_rounded(abs(saving), unit)} a day on average"
    return f"{saves}, with a worst loss of {_rounded(record['worst_loss'], unit)}"


def _estimates(record: dict[str, Any]) -> dict[str, Estimate]:
    """The saving and the worst loss. Only finite runs have intervals."""
    ends = {name: tuple(pd.Series(e).round(4)) for name, e in record.get("intervals", {}).items()}
    return {name: Estimate(round(record[name], 4), ends.get(name)) for name in _COMPARED}


def _runs(result: Design) -> str:
    count = result.summary["best"]["finite"]["replicates"]
    return f"{count:,} runs of {result.scenario.population.households:,} households"


def _confirmation(result: Design) -> str:
    summary, cap, but = result.summary, result.summary["max_loss"], []
    saving, loss = _estimates(summary["best"]["finite"]).values()
    own_saving, own_loss = _estimates(summary["baseline"]["finite"]).values()
    if summary["meets_cap"] and loss.interval and loss.interval[0] > cap:
        cause = "the limit fits poorly" if summary["approximation"] else "luck adds to it"
        but.append(f"its worst loss is above the cap, as {cause}")
    is_ahead = own_saving.value - own_saving.margin > saving.value + saving.margin
    if is_ahead and own_loss.value <= max(loss.value, cap):
        but.append("the scenario's own does better")
    return f"{_runs(result)} {VERDICTS[saving.sign]}" + f", but {listed(but)}" * bool(but) + "."


def _findings(result: Design) -> Iterator[str]:
    best, unit = result.summary["best"], money_unit(result.summary.get("prices"))
    saving, loss, gain = best["mean_saving"], best["worst_loss"], best["switch_off_gain"]
    # The best often sits on the cap for the sake of very little.
    nearly = result.frontier[result.frontier["mean_saving"] >= _NEARLY_ALL * saving]
    if min(saving, loss) >= _NEGLIGIBLE and (safest := nearly.iloc[0])["worst_loss"] < loss / 2:
        yield (
            f"Another on the frontier keeps {int(100 * safest['mean_saving'] / saving)}% of that "
            f"saving, with a worst loss of {_rounded(safest['worst_loss'], unit)}."
        )
    if (who := best["switch_off"]) is None:
        yield "At the end, nobody has the device any more."
    elif gain < _NEGLIGIBLE:
        yield "At the end, no adopter could gain by switching it off and playing for itself."
    else:
        segment = f" in the segment {who['segment']}" if who["segment"] else ""
        yield (
            f"At the end, an adopter on side {who['side']}{segment} could gain "
            f"{_rounded(gain, unit)} a day by switching it off and playing {who['strategy']}."
        )


def _tables(result: Design) -> dict[str, pd.DataFrame]:
    summary, rows = result.summary, []
    devices = {"best": chosen(summary), "baseline": "the scenario's own"}
    for who in ["best"] if summary["best_is_baseline"] else devices:
        markets = {"the limit": summary[who], _runs(result): summary[who]["finite"]}
        for row in (row for row in summary["robustness"] if row["device"] == who):
            markets[f"the limit, where {settings_words({row['key']: row['value']})}"] = row
        rows += [
            {"device": devices[who], "market": market}
            | metric_cells(_estimates(record), money_unit(summary.get("prices")))
            for market, record in markets.items()
        ]
    tables = {"How the device fares, with 95% intervals": pd.DataFrame(rows).fillna("–")}
    if plays := device_plays(result.best):
        chances = chances_in_play(result.best)[list(plays)]
        sides = {f"side {n}": list(map(percent, own)) for n, own in enumerate(chances, start=1)}
        when = {"when": CROWD_SITUATIONS if is_crowd(result.best) else _SITUATIONS}
        tables[f"How often the {chosen(summary)} device gives way"] = pd.DataFrame(when | sides)
    return tables


def _notes(result: Design) -> Iterator[str]:
    scenario, failed = result.scenario, result.summary["failed"]
    if caveats := approximation_notes(scenario):
        yield from caveats
        yield "The search ranks devices by that limit. Only the finite runs are free of this."
    if any(change.device or change.omega is not None for change in scenario.changes):
        yield ONLY_FEES
    if any(segment.omega is not None for segment in scenario.population.segments):
        yield "Each bonus tried has one size for all segments, in place of their own."
    if failed:
        crowded = ", or they bring too many strategies into play" * is_crowd(scenario)
        yield f"The limit could not be followed for {failed:,} of the devices tried{crowded}."


def _arguments(result: Design) -> Iterator[str]:
    yield from ("--max-loss", repr(result.summary["max_loss"]))
    yield from ("--evaluations", str(result.summary["evaluations"]))


def _draw(result: Design) -> dict[str, Figure]:
    summary, tried, frontier = result.summary, result.tried, result.frontier
    best, own, cap = summary["best"], summary["baseline"], summary["max_loss"]
    figure, (axes,) = style.panels(f"{result.scenario.name[:40]}: {len(tried):,} devices tried")
    figure.set_size_inches(7.6, 5.2)
    for kind, label, colour, size in (
        ("committed", "committed devices", style.GREY, 3),
        ("bonus", "bonus sizes", style.ORANGE, 7),
    ):
        rows = tried[tried["kind"] == kind]
        marks = rows["worst_loss"], rows["mean_saving"]
        axes.plot(*marks, ".", color=colour, ms=size, mew=0, alpha=0.8, label=label)
    marks = frontier["worst_loss"], frontier["mean_saving"]
    axes.step(*marks, where="post", color=style.BLUE, label="frontier")
    for record, label, marker, colour, size in (
        (own, f"the scenario's own: {device_name(result.scenario)}", "D", style.VERMILLION, 8),
        (best, f"{chosen(summary)}: {device_name(result.best)}", "*", style.GREEN, 15),
    ):
        at = record["worst_loss"], record["mean_saving"]
        axes.plot(*at, marker, color=colour, ms=size, mec="white", label=style.literal(label[:48]))

    linear = 10.0 ** floor(log10(max(cap / 2, tried["worst_loss"].max() / 1000, _NEGLIGIBLE)))
    axes.set_xscale("symlog", linthresh=linear, linscale=0.6)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlim(-0.1 * linear, 1.5 * max(tried["worst_loss"].max(), cap, linear))
    # Devices that do great harm would squeeze out those worth choosing between.
    shown = [0, own["mean_saving"], *frontier["mean_saving"]]
    span = max(max(shown) - min(shown), 10 * _NEGLIGIBLE)
    axes.set_ylim(bottom := min(shown) - 0.3 * span, max(shown) + 0.12 * span)
    axes.axhline(0, color=style.BLACK, lw=0.8)
    axes.axvline(cap, color=style.BLACK, ls=":", label=f"cap of {cap:g}")
    saving, loss = (style.axis_label(name, money_unit(summary.get("prices"))) for name in _COMPARED)
    axes.set(xlabel=loss, ylabel=saving)
    style.legend_below(axes, columns=2)
    hidden = int((tried["mean_saving"] < bottom).sum())
    style.caption(
        figure,
        "Up and to the left is better. Both are against the same market with no adopters, in the "
        f"limit. The scale of losses is logarithmic above {linear:g}."
        + (f" Below the picture: {hidden:,} more that raise costs." if hidden else ""),
    )
    return {"frontier": figure}


DESIGN = Topic(
    answer=_answer,
    findings=_findings,
    tables=_tables,
    notes=_notes,
    draw=_draw,
    figures=("frontier",),
    page=Page(purpose=_PURPOSE, glossary=_GLOSSARY, arguments=_arguments),
)
