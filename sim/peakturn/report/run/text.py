"""A run in plain words, from the parts that its kind of game lists."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from peakturn.report.kinds import ALL_PARTS, parts_of
from peakturn.report.setting import device_name, extent, households
from peakturn.report.topic import Page, Topic, fitting
from peakturn.report.words import listed, whole_percent
from peakturn.scenario.derived import settings_at

if TYPE_CHECKING:
    import pandas as pd

    from peakturn.commands.run import RunResult

_FROM_PYTHON = {
    "graph": "The network was a graph passed from Python, which the scenario does not hold.",
    "household": "The households were of a class passed from Python, which the scenario does not "
    "hold.",
    "model": "This is a model as it was stepped from Python; the scenario does not hold what that "
    "code added or changed.",
}


def _headlines(result: "RunResult") -> tuple[list[str], list[str]]:
    """The sentences that the answer has room for, and the others, each in the parts' order."""
    parts = parts_of(result.scenario)
    said = [([*part.answer(result)], [*part.follow_ups(result)]) for part in parts]
    kept = fitting(dict.fromkeys(line for rank in (0, 1) for own in said for line in own[rank]))
    lines = dict.fromkeys(line for answer, follow_ups in said for line in (*answer, *follow_ups))
    return [line for line in lines if line in kept], [line for line in lines if line not in kept]


def _findings(result: "RunResult") -> Iterator[str]:
    yield from _headlines(result)[1]
    for part in parts_of(result.scenario):
        yield from part.findings(result)


def _notes(result: "RunResult") -> Iterator[str]:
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


def _tables(result: "RunResult") -> dict[str, "pd.DataFrame"]:
    parts = parts_of(result.scenario)
    return {title: table for part in parts for title, table in part.tables(result).items()}


def _subtitle(result: "RunResult") -> str:
    """What was run, and how far adoption went."""
    scenario, summary = result.scenario, result.summary
    steps, adoption = summary["steps"], result.metrics.groupby("step")["adoption"].mean()
    first, last = (whole_percent(adoption.iloc[end]) for end in (0, -1))
    spread = f"{last} adoption" if first == last else f"adoption from {first} to {last}"
    changed = [change.step + 1 for change in scenario.changes if change.step < steps]
    devices = dict.fromkeys(device_name(settings_at(scenario, step)) for step in (0, *changed))
    length = extent(scenario, steps, summary["replicates"])
    spread += f"; adopters have {listed(list(devices), 'and then')}"
    return (
        f"{households(scenario)}; {length}{'' if summary['finished'] else ', interrupted'}; "
        f"{spread if adoption.any() else 'nobody has the device'}."
    )


RUN = Topic(
    answer=lambda result: _headlines(result)[0],
    findings=_findings,
    tables=_tables,
    notes=_notes,
    figures=(*(name for part in ALL_PARTS for name in part.figures), "reporters"),
    page=Page(subtitle=_subtitle),
)
