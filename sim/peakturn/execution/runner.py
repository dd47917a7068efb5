"""Running points into a folder: each run once, however often it is asked for."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from math import isfinite
from numbers import Real
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from peakturn import __version__
from peakturn._errors import InputError
from peakturn._interrupts import as_interrupt
from peakturn.execution.cluster import Lost, Mapper
from peakturn.execution.points import Point, build_points
from peakturn.execution.workers import Progress, worker_pool
from peakturn.persistence.provenance import InputFiles, code_digests
from peakturn.persistence.run_cache import Key, RunCache, RunRecord, manifest_of, open_run_cache
from peakturn.scenario import Scenario
from peakturn.scenario.paths import inputs_digest

if TYPE_CHECKING:
    import pandas as pd

    from peakturn.household import Household


class Played(NamedTuple):
    """What one run gives."""

    metrics: "pd.DataFrame"
    notes: tuple[str, ...]
    by_group: "pd.DataFrame | None" = None  # a row for each group, to keep beside the summary


class Engine(NamedTuple):
    """How a point is played: by a finite population, or in the limit."""

    name: str
    play: Callable[["Job"], Played]
    has_replicates: bool
    summarise: Callable[[Scenario, "pd.DataFrame"], Mapping[str, Any]] | None = None  # or as a run
    keeps_steps: bool = False


def _simulated(job: "Job") -> Played:
    from peakturn.execution.replicate import simulate

    return Played(*simulate(job.scenario, job.key[1], job.household))


FINITE = Engine("run", _simulated, has_replicates=True)


@dataclass(frozen=True)
class Job:
    key: Key
    scenario: Scenario
    inputs: str
    household: "type[Household] | None" = None
    engine: Engine = FINITE
    version: str = __version__


def attempt(job: Job) -> RunRecord:
    """Do the run. Whatever goes wrong is reported, so that it spoils no other."""
    try:
        with as_interrupt():
            return _summarised(job)
    except InputError as error:
        cause, _, draft = str(error).partition("\nIts first lines")  # which no cell can show
        mend = "; peakturn data prints a description to complete" * bool(draft)
        return RunRecord(job.key, error=" ".join(cause.split()) + mend, is_bad_input=True)
    except Exception as error:
        return RunRecord(job.key, error=" ".join(f"{type(error).__name__}: {error}".split()))


def attempt_and_keep(cache: RunCache, job: Job) -> RunRecord:
    """On this machine a worker stores its own run, which is then safe if another worker dies."""
    return _kept(cache, job) or cache.keep(attempt(job))


def _kept(cache: RunCache, job: Job) -> RunRecord | None:
    """A run that was kept without its steps is done again if they are wanted now."""
    record = cache.read(job.key)
    return None if record and job.engine.keeps_steps and not record.by_step else record


def _summarised(job: Job) -> RunRecord:
    from peakturn.summary.kinds import summarise

    if job.version != __version__:
        raise InputError(f"the worker has peakturn {__version__}; install {job.version} there")
    if (inputs := InputFiles(job.scenario)).digest != job.inputs:
        raise InputError("an input file is not as it was when the sweep began")
    with inputs.unchanged():
        metrics, notes, groups = job.engine.play(job)
        summary = (job.engine.summarise or summarise)(job.scenario, metrics)
    numbers = {
        name: np.asarray(value).item() if isfinite(value) else None
        for name, value in summary.items()
        if isinstance(value, Real) and name != "replicates"
    }
    by_step = _as_lists(metrics) if job.engine.keeps_steps else None
    by_group = None if groups is None else _as_lists(groups)
    return RunRecord(job.key, numbers, notes, by_step=by_step, by_group=by_group)


def _as_lists(metrics: "pd.DataFrame") -> dict[str, list[float | None]]:
    numbers = metrics.select_dtypes(["number", "bool"])
    return {str(name): [x if isfinite(x) else None for x in numbers[name]] for name in numbers}


@dataclass
class Runner:
    """``records`` holds every run so far, and ``resumed`` says which were found in the folder."""

    base: Scenario
    cache: RunCache
    work_on: Mapper
    is_remote: bool
    engine: Engine
    household: "type[Household] | None"
    progress: Progress | None
    records: dict[Key, RunRecord] = field(default_factory=dict)
    resumed: set[Key] = field(default_factory=set)
    _digests: dict[tuple[Path, ...], str] = field(default_factory=dict)  # of files, as first met

    def run(self, changes: Iterable[Mapping[str, Any]]) -> list[list[RunRecord]]:
        """For each set of changes to ``base``, a record of each replicate.

        Call it as often as needed, with any points in any order. A run that fails raises nothing:
        its record has an ``error``. Progress counts the runs of all calls so far.
        """
        return self.run_points(build_points(self.base, changes, digests=self._digests))

    def run_points(self, points: Sequence[Point]) -> list[list[RunRecord]]:
        jobs = [self._jobs(point) for point in points]
        new = {job.key: job for own in jobs for job in own if job.key not in self.records}
        kept = {key: record for key, job in new.items() if (record := _kept(self.cache, job))}
        self.records |= kept
        self.resumed |= kept.keys()
        self._do([job for key, job in new.items() if key not in kept])
        return [[self.records[job.key] for job in own] for own in jobs]

    def _jobs(self, point: Point) -> list[Job]:
        replicates = point.scenario.replicates if self.engine.has_replicates else 1
        return [
            Job((point.number, n), point.scenario, point.inputs, self.household, self.engine)
            for n in range(replicates)
        ]

    def _do(self, jobs: list[Job]) -> None:
        total, tell = len(self.records) + len(jobs), self.progress or (lambda done, total: None)
        tell(len(self.records), total)
        # A cluster's workers need not see the folder.
        task = attempt if self.is_remote else partial(attempt_and_keep, self.cache)
        for n, record in self.work_on(task, jobs):
            if isinstance(record, Lost):
                record = RunRecord(jobs[n].key, error=record.cause)
            elif self.is_remote:
                record = self.cache.keep(record)
            self.records[record.key] = record
            tell(len(self.records), total)


@contextmanager
def open_runner(
    base: Scenario,
    folder: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    engine: Engine = FINITE,
    household: "type[Household] | None" = None,
    manifest: dict[str, Any] | None = None,
) -> Iterator[Runner]:
    """The arguments are those of ``sweep``. A folder of another base scenario is refused.

    ``manifest`` is for a caller whose folder must agree on more than that.
    """
    if manifest is None:
        inputs = [inputs_digest(base.model_dump())]
        manifest = manifest_of(base, {}, inputs, code_digests([base], household), engine.name)
    with ExitStack() as stack:
        work_on = stack.enter_context(worker_pool(workers, scheduler))
        if folder is None:
            folder = stack.enter_context(TemporaryDirectory(prefix="peakturn-"))
        cache = open_run_cache(Path(folder), manifest, overwrite)
        yield Runner(base, cache, work_on, bool(scheduler), engine, household, progress)
