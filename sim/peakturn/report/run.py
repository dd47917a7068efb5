"""A run's sentences, tables and figures, from the parts that its kind of game lists."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from math import ceil
from typing import TYPE_CHECKING

from peakturn.report import setting, style
from peakturn.report.bills import BILLS, GAINS, compares_tariffs
from peakturn.report.episodes import ADOPTERS, DAILY_COST, DSLM_DAYS, OUTLAY, TURN_TAKING, TimePlots
from peakturn.report.feeder import FEEDER
from peakturn.report.habits import HABITS
from peakturn.report.load import PEAK, STORAGE
from peakturn.report.tariffs import TARIFFS
from peakturn.report.topic import Page, ReportPart, Topic, fitting
from peakturn.report.words import listed, whole_percent
from peakturn.scenario import Scenario
from peakturn.scenario.derived import settings_at
from peakturn.scenario.kinds import DSLM, PST_AWAY, SCHEDULING

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from peakturn.commands.run import RunResult


_FROM_PYTHON = {
    "graph": "The network was a graph passed from Python, which the scenario does not hold.",
    "household": "The households were of a class passed from Python, which the scenario does not "
    "hold.",
    "model": "This is a model as it was stepped from Python; the scenario does not hold what that "
    "code added or changed.",
}
_MOST_REPORTERS = 12


@dataclass(frozen=True, kw_only=True)
class ReportKind:
    introduction: str
    """It must be true of every such run, whatever its prices and adoption."""
    assumptions: tuple[Callable[[Scenario], Iterable[str]], ...]
    parts: tuple[ReportPart, ...]
    """The most important first."""


_OF_A_MARKET = (setting.runs, setting.prices, setting.loads)
_KINDS = {
    PST_AWAY.name: ReportKind(
        introduction=setting.INTRODUCTION,
        assumptions=(setting.runs, setting.stage_game, setting.learning, setting.device),
        parts=(TURN_TAKING, DAILY_COST, OUTLAY, ADOPTERS),
    ),
    DSLM.name: ReportKind(
        introduction=setting.INTRODUCTION,
        assumptions=(*_OF_A_MARKET, setting.learning, setting.device),
        parts=(TURN_TAKING, DSLM_DAYS, OUTLAY, ADOPTERS),
    ),
    SCHEDULING.name: ReportKind(
        introduction=setting.SCHEDULING_INTRODUCTION,
        assumptions=(*_OF_A_MARKET, setting.device),
        parts=(FEEDER, PEAK, GAINS, BILLS, TARIFFS, STORAGE, HABITS),
    ),
}
_PARTS = [part for kind in _KINDS.values() for part in kind.parts]


def report_kind(scenario: Scenario) -> ReportKind:
    kind = _KINDS[scenario.game.kind]
    if compares_tariffs(scenario):
        return replace(kind, parts=tuple(dict.fromkeys((BILLS, GAINS, *kind.parts))))
    return kind


def parts_of(scenario: Scenario) -> list[ReportPart]:
    return [part for part in report_kind(scenario).parts if part.applies(scenario)]


def _headlines(result: RunResult) -> tuple[list[str], list[str]]:
    """The sentences that the answer has room for, and the others, each in the parts' order."""
    parts = parts_of(result.scenario)
    said = [([*part.answer(result)], [*part.follow_ups(result)]) for part in parts]
    kept = fitting(dict.fromkeys(line for rank in (0, 1) for own in said for line in own[rank]))
    lines = dict.fromkeys(line for answer, follow_ups in said for line in (*answer, *follow_ups))
    return [line for line in lines if line in kept], [line for line in lines if line not in kept]


def _findings(result: RunResult) -> Iterator[str]:
    yield from _headlines(result)[1]
    for part in parts_of(result.scenario):
        yield from part.findings(result)


def _notes(result: RunResult) -> Iterator[str]:
    if not result.summary["finished"]:
        yield "The run was interrupted; these are the steps so far."
    yield from (_FROM_PYTHON[name] for name in result._from_python)
    for part in parts_of(result.scenario):
        yield from part.notes(result)
    first = result.metrics.loc[result.metrics["step"] == 0, "twin_cost"]
    if result.scenario.twin and first.isna().any() and set(result._from_python) <= {"graph"}:
        yield (
            "The checkpoint is from a release that did not keep the twin's cost, so mean_saving "
            "and worst_loss are withheld; run the scenario afresh for them."
        )


def _tables(result: RunResult) -> dict[str, pd.DataFrame]:
    parts = parts_of(result.scenario)
    return {title: table for part in parts for title, table in part.tables(result).items()}


def _subtitle(result: RunResult) -> str:
    """What was run, and how far adoption went."""
    scenario, summary = result.scenario, result.summary
    steps, adoption = summary["steps"], result.metrics.groupby("step")["adoption"].mean()
    first, last = (whole_percent(adoption.iloc[end]) for end in (0, -1))
    spread = f"{last} adoption" if first == last else f"adoption from {first} to {last}"
    changed = [change.step + 1 for change in scenario.changes if change.step < steps]
    devices = (setting.device_name(settings_at(scenario, step)) for step in (0, *changed))
    spread += f"; adopters have {listed(list(dict.fromkeys(devices)), 'and then')}"
    spread = spread if adoption.any() else "nobody has the device"
    length = setting.extent(scenario, steps, summary["replicates"])
    length += "" if summary["finished"] else ", interrupted"
    return f"{setting.households(scenario)}; {length}; {spread}."


def _figures(result: RunResult) -> dict[str, Figure]:
    drawn: dict[str, Figure] = {}
    for part in parts_of(result.scenario):
        drawn |= part.draw(result)
    if own := [name for name in result._reporters if result.metrics[name].dtype.kind in "biuf"]:
        plots = TimePlots(result.scenario, result.metrics)
        drawn["reporters"] = _reporters(plots, own[:_MOST_REPORTERS])
    return drawn


def _reporters(plots: TimePlots, columns: list[str]) -> Figure:
    shape = ceil(len(columns) / 2), min(len(columns), 2)
    figure, panels = style.panels("The reporters that were added to the model", *shape)
    for axes, column in zip(panels, columns, strict=False):
        plots.line(axes, column, style.BLUE)
        plots.finish(axes, style.literal(str(column)))
    for axes in panels[len(columns) :]:
        axes.remove()
    return plots.caption(figure)


RUN = Topic(
    answer=lambda result: _headlines(result)[0],
    findings=_findings,
    tables=_tables,
    notes=_notes,
    draw=_figures,
    figures=(*(name for part in _PARTS for name in part.figures), "reporters"),
    page=Page(subtitle=_subtitle),
)
