"""Carrying a scenario's replicates to their last step, and keeping what is done so far."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from math import inf
from pathlib import Path

import pandas as pd

from peakturn._files import WriteError
from peakturn._interrupts import as_interrupt, undisturbed
from peakturn.execution.replicate import (
    Advanced,
    Setup,
    advance,
    as_stored,
    has_totals,
    is_state_worth_keeping,
)
from peakturn.execution.workers import Progress, count_workers, in_any_order
from peakturn.persistence.checkpoint import Checkpoint, write_checkpoint
from peakturn.persistence.provenance import InputChangedError

SECONDS_BETWEEN_CHECKPOINTS = 60
_SECONDS_IN_FIRST_ROUND = 2.0
_REPLICATES_A_WORKER = 16  # in a round; each one's households are held in memory


@dataclass
class Replicates:
    """Works on ``checkpoint``, which always holds whole steps, even after an interrupt."""

    setup: Setup
    checkpoint: Checkpoint
    keep_in: Path | None
    progress: Progress | None
    records: dict[int, list[pd.DataFrame]] = field(default_factory=dict)
    notes: dict[int, tuple[str, ...]] = field(default_factory=dict)
    _totals: dict[int, dict[str, pd.DataFrame] | None] = field(default_factory=dict)
    _steps_done: int = 0
    _reached: dict[int, int] = field(default_factory=dict)
    _last_whole_step: tuple[int, Callable[[], Advanced]] | None = None
    _kept_at: float = field(default_factory=time.monotonic)
    _write_error: WriteError | None = None

    def run(self, workers: int | None) -> None:
        workers = min(count_workers(workers), self.setup.scenario.replicates)
        try:
            with as_interrupt():
                self._run_here() if workers == 1 else self._run_on(workers)
        except (KeyboardInterrupt, InputChangedError):
            self._finish()
            raise
        self._finish()

    def totals(self) -> dict[int, dict[str, pd.DataFrame]]:
        """Each replicate's tables of totals. Those of an unfinished one come from its state."""
        totals = {n: tables for n, tables in self._totals.items() if tables is not None}
        for n, snapshot in self.checkpoint.snapshots.items():
            if n not in totals and has_totals(self.setup.scenario, snapshot):
                totals[n] = as_stored(self.setup, n, snapshot).totals or {}
        return totals

    def _finish(self) -> None:
        self._keep()
        if self._write_error:
            note = f"The checkpoint is out of date or missing: {self._write_error}."
            self.notes[0] = (note, *self.notes.get(0, ()))

    def _run_here(self) -> None:
        for n in range(self.setup.scenario.replicates):
            start = n, self.checkpoint.snapshots.get(n)
            done = advance(self.setup, partial(self._after_step, n), inf, start)
            self._last_whole_step = None
            self._take(n, done)
            self._tick(n, done.snapshot.steps)

    def _run_on(self, workers: int) -> None:
        """In rounds, each up to twice as long as the last, so that an interrupt loses little."""
        scenario, snapshots = self.setup.scenario, self.checkpoint.snapshots
        waiting = list(range(scenario.replicates))
        seconds = _SECONDS_IN_FIRST_ROUND if self.setup.can_restore else inf
        while waiting:
            batch = waiting[: workers * _REPLICATES_A_WORKER]
            task, starts = partial(advance, self.setup, None, seconds), map(snapshots.get, batch)
            for place, done in in_any_order(task, list(zip(batch, starts, strict=True)), workers):
                self._take(batch[place], done)
                self._tick(batch[place], done.snapshot.steps)
            waiting[: len(batch)] = [n for n in batch if snapshots[n].steps < scenario.steps]
            seconds = max(seconds, min(2 * seconds, SECONDS_BETWEEN_CHECKPOINTS))

    def _after_step(self, replicate: int, step: int, so_far: Callable[[], Advanced] | None) -> None:
        if so_far:
            self._last_whole_step = replicate, so_far
        self._tick(replicate, step)

    def _take(self, replicate: int, done: Advanced) -> None:
        snapshot, self.records[replicate], self.notes[replicate], self._totals[replicate] = done
        scenario = self.setup.scenario
        is_wanted = self.keep_in or is_state_worth_keeping(scenario)
        if snapshot.steps == scenario.steps and not is_wanted:
            snapshot = snapshot._replace(state={})
        self.checkpoint.snapshots[replicate] = snapshot

    def _tick(self, replicate: int, step: int) -> None:
        self._steps_done += step - self._reached.get(replicate, 0)
        self._reached[replicate] = step
        if self.progress:
            scenario = self.setup.scenario
            self.progress(self._steps_done, scenario.replicates * scenario.steps)
        if self.keep_in and time.monotonic() - self._kept_at > SECONDS_BETWEEN_CHECKPOINTS:
            was_failing = self._write_error
            self._keep()
            if self._write_error and not was_failing:
                logging.getLogger(__name__).warning("%s; the run goes on", self._write_error)

    def _keep(self) -> None:
        with undisturbed():
            if self._last_whole_step:
                replicate, so_far = self._last_whole_step
                # A replicate that had to start again may not yet be as far as it once was.
                done, earlier = so_far(), self.checkpoint.snapshots.get(replicate)
                if not (
                    earlier and done.snapshot.steps < earlier.steps <= self.setup.scenario.steps
                ):
                    self._take(replicate, done)
            if self.keep_in and self.checkpoint.snapshots:
                self._write(self.keep_in)

    def _write(self, path: Path) -> None:
        """A checkpoint is there to save work, so its failure must cost none."""
        try:
            write_checkpoint(self.checkpoint, path)
            self.checkpoint.kept_in, self._write_error = path, None
        except WriteError as error:
            self.checkpoint.kept_in, self._write_error = None, error
        self._kept_at = time.monotonic()
