"""``run``: simulate a scenario."""

import os
import shutil
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from peakturn._errors import InputError
from peakturn._files import WriteError, reserved
from peakturn._interrupts import as_interrupt, stoppable
from peakturn.commands.result import Result
from peakturn.execution.loads import check_loads, write_loads
from peakturn.execution.replicate import Setup
from peakturn.execution.replicates import Replicates
from peakturn.execution.workers import Progress
from peakturn.household import Household
from peakturn.model import Model
from peakturn.persistence.checkpoint import (
    Checkpoint,
    Snapshot,
    check_same_run,
    fingerprint,
    read_checkpoint,
    take_snapshot,
    write_checkpoint,
)
from peakturn.persistence.provenance import InputChangedError, InputFiles, code_digests
from peakturn.persistence.results import CHECKPOINT
from peakturn.population.graphs import Graph
from peakturn.report.run import RUN
from peakturn.scenario import Scenario, ScenarioLike, load_scenario
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.loading import DEFAULT
from peakturn.scenario.tariff_assignment import balanced_price
from peakturn.summary.bills import Bills
from peakturn.summary.kinds import summary_of
from peakturn.summary.parts import Summary
from peakturn.summary.turn_taking import DslmSavings

_MAX_RECORDS = 100_000_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RunResult(Result):
    """A run's tables. Those of a street have the twin's numbers beside the run's.

    Tables:
        metrics: A row for each replicate and step.
        days: On DSLM days, a row for each market day.
        households: The records, if any were asked for.
        load: Each slot of a street's last day: its kW, and each band's limit and rate.
        homes: What each home owns, since when it has ``adopted``, and over the run its energy,
            peak, bill, inconvenience and what it ``saved`` after fees. With a network, its
            ``voltage`` furthest from 1.
        transformers: Each group's homes, cars, and highest and lowest kW. With a feeder, its hours
            and days over the rating, its ageing and its ``hot_spot``, over the run.
        bills: Each type of home, in money a year. A home counts in a type on the days that it is of
            it. ``loss`` is ``bill_change``, ``inconvenience`` and ``fee`` together.
    """

    command = "run"
    _topic = RUN
    _other_files = ("loads.parquet", CHECKPOINT)

    scenario: Scenario
    metrics: pd.DataFrame
    days: pd.DataFrame | None = None
    households: pd.DataFrame | None = field(default=None, metadata={"file": "households.parquet"})
    load: pd.DataFrame | None = None
    homes: pd.DataFrame | None = None
    transformers: pd.DataFrame | None = None
    bills: pd.DataFrame | None = None
    _totals: dict[str, pd.DataFrame] = field(default_factory=dict)  # others, for figures
    _loads: Path | None = None
    _parts: Summary  # the summary, typed
    _unfinished: Checkpoint | None = None
    _from_python: tuple[str, ...] = ()  # which of graph, household and model the user passed
    _reporters: tuple[str, ...] = ()  # the user's own columns of the metrics

    def _files(self) -> dict[str, Any]:
        files = super()._files()
        if self.households is not None:
            named = {"node": str} if "node" in self.households else {}
            files["households.parquet"] = self.households.astype(named).to_parquet
        if self._loads and self._loads.is_file():
            files["loads.parquet"] = partial(_link_or_copy, self._loads)
        if self._unfinished:
            files[CHECKPOINT] = partial(write_checkpoint, self._unfinished)
        return files


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM, with the steps so far as ``result``."""

    def __init__(self, checkpoint: Checkpoint, so_far: Callable[[], RunResult]) -> None:
        super().__init__()
        self.checkpoint, self._so_far = checkpoint, so_far

    @cached_property
    def result(self) -> RunResult:
        return self._so_far()


def run(
    scenario: ScenarioLike | None = None,
    *,
    graph: "Graph | None" = None,
    household: type[Household] = Household,
    records: int = 0,
    loads: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: str | os.PathLike[str] | None = None,
    workers: int | None = 1,
    progress: Progress | None = None,
) -> RunResult:
    """Simulate every replicate of a scenario.

    After Ctrl-C, the ``KeyboardInterrupt`` carries the steps so far as its ``result``.

    Args:
        scenario: A bundled name, a TOML file, a dict of tables or a ``Scenario``; by default,
            that of ``resume``, or else ``gradual-adoption``.
        graph: A networkx graph to take the place of the scenario's network.
        household: Your own subclass of ``Household``.
        records: With n, keep every household's state at each nth step and the last.
        loads: On scheduling days, a Parquet file to write every home's kW in every slot to.
        checkpoint: A file to write once a minute, on Ctrl-C or SIGTERM, and at the end.
        resume: Such a file, to go on from.
        workers: How many processes share the replicates; ``None`` for one on each core.
        progress: Called with the steps done so far, and the steps in all.
    """
    resume = None if resume is None else Path(resume)
    state, inputs = _starting_point(scenario, graph, household, resume)
    _check_records(state.scenario, records)
    if loads_file := None if loads is None else Path(loads):
        check_loads(state.scenario, loads_file)
    keep_in = None if checkpoint is None else Path(checkpoint)
    setup = Setup(state.scenario, graph, household, records, inputs)
    replicates = Replicates(setup, state, keep_in, progress)
    with ExitStack() as stack:
        if keep_in:
            stack.enter_context(reserved(keep_in.parent, keep_in.name))
            if keep_in.exists() and not (resume and keep_in.samefile(resume)):
                raise InputError(f"{keep_in}: already exists; resume from it, or choose another")
        stack.enter_context(stoppable(by_sigterm=keep_in is not None))
        try:
            replicates.run(workers)
            if loads_file:
                _write_loads(replicates, loads_file)
            return _of_replicates(replicates, finished=True, loads=loads_file)
        except InputChangedError as error:
            error.checkpoint = state if state.snapshots else None
            raise
        except KeyboardInterrupt:
            if not state.snapshots:
                raise
            raise Interrupted(state, partial(_of_replicates, replicates, False)) from None


def result_of(model: Model) -> RunResult:
    """A model's steps so far, as a run of that length."""
    snapshot = take_snapshot(model)
    return _result(
        load_scenario(model.settings, {"steps": snapshot.steps, "replicates": 1}),
        {model._simulation.replicate: snapshot},
        {model._simulation.replicate: model._simulation.totals()},
        {"finished": True, "plugins": code_digests([model.settings], model._household)},
        notes=model._simulation.notes,
        _from_python=("model",),
        _reporters=tuple(name for name in snapshot.metrics if name not in model.latest),
    )


def _starting_point(
    scenario: ScenarioLike | None, graph: "Graph | None", household: type, resume: Path | None
) -> tuple[Checkpoint, InputFiles]:
    earlier = read_checkpoint(resume) if resume else None
    if scenario is None:
        scenario = earlier.scenario if earlier else DEFAULT
    settings = load_scenario(scenario)
    if graph is not None and settings.learning.payoffs is None:
        settings = load_scenario(settings, {"learning.payoffs": "played"})  # as on any network
    inputs, plugins = InputFiles(settings), code_digests([settings], household)
    state = Checkpoint(settings, fingerprint(inputs.digest, graph), plugins)
    if earlier and resume:
        check_same_run(earlier, state, resume)
        state.snapshots = {n: s for n, s in earlier.snapshots.items() if n < settings.replicates}
        if not kind_of(settings).has_strategies:
            # A street's totals come from its state, so without that its days are played again.
            state.snapshots = {n: s for n, s in state.snapshots.items() if s.state}
        if balanced_price(settings) and settings.steps != earlier.scenario.steps:
            state.snapshots = {}  # The price is set for the whole run, so its first days change.
    return state, inputs


def _check_records(scenario: Scenario, every: int) -> None:
    if every < 0:
        raise InputError(f"records: must be at least 0, not {every}")
    steps = len(range(0, scenario.steps, every)) + 1 if every else 0
    if (rows := steps * scenario.replicates * scenario.population.households) > _MAX_RECORDS:
        raise InputError(
            f"records: that is {rows:,} rows, and the limit is {_MAX_RECORDS:,}; record less often"
        )


def _write_loads(replicates: Replicates, path: Path) -> None:
    """A full disk must not cost the run."""
    try:
        with as_interrupt():
            write_loads(replicates.setup, path, replicates.progress)
    except WriteError as error:
        replicates.notes[0] += (f"The loads are missing: {error}.",)


def _link_or_copy(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, target)


def _of_replicates(replicates: Replicates, finished: bool, loads: Path | None = None) -> RunResult:
    state, setup, households = replicates.checkpoint, replicates.setup, None
    if records := [table for _, own in sorted(replicates.records.items()) for table in own]:
        households = pd.concat(records, ignore_index=True)
        households = households[["replicate", "step", *households.columns[:-2]]]
    passed = {"graph": setup.graph is not None, "household": setup.household is not Household}
    with setup.inputs.unchanged():  # The summary reads them too.
        return _result(
            state.scenario,
            state.snapshots,
            replicates.totals(),
            {"finished": finished, "plugins": state.plugins},
            notes=tuple(note for _, own in sorted(replicates.notes.items()) for note in own),
            households=households,
            _loads=loads,
            _unfinished=None if finished else state,
            _from_python=tuple(name for name in passed if passed[name]),
        )


def _result(
    scenario: Scenario,
    snapshots: Mapping[int, Snapshot],
    totals: Mapping[int, Mapping[str, pd.DataFrame]],
    facts: dict[str, Any],
    **fields: Any,
) -> RunResult:
    ordered = sorted(snapshots.items())
    metrics = pd.concat([snapshot.metrics for _, snapshot in ordered], ignore_index=True)
    metrics = metrics.copy()  # joins the blocks of a resumed run, which has one for each column
    for name in {"twin_cost", "adopter_loss"} - set(metrics):  # of a checkpoint from 0.1.0
        metrics[name] = float("nan")
    parts = summary_of(scenario, metrics)
    if DslmSavings in parts:
        fields["days"] = parts[DslmSavings]._days
    if Bills in parts:
        fields["bills"] = parts[Bills].table()
    if loads := [s.load.assign(replicate=n) for n, s in ordered if s.load is not None]:
        fields["load"] = pd.concat(loads, ignore_index=True)
    fields["_totals"] = tables = _stacked(totals)
    fields |= {name: tables.pop(name, None) for name in ("homes", "transformers")}
    summary = parts.as_dict() | facts
    return RunResult(scenario=scenario, summary=summary, metrics=metrics, _parts=parts, **fields)


def _stacked(totals: Mapping[int, Mapping[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """By name, the tables of all replicates as one."""
    return {
        name: pd.concat({n: own[name] for n, own in sorted(totals.items()) if name in own})
        .reset_index(level=0, names="replicate")
        .reset_index(drop=True)
        for name in {name for own in totals.values() for name in own}
    }
