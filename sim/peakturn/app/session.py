"""One tab's state. The slow work is done in threads, so that the controls always answer."""

import logging
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from threading import Event, Lock, Thread, current_thread
from typing import Any, TypeVar

import solara

from peakturn._errors import InputError
from peakturn.app import background
from peakturn.app.choices import Edits
from peakturn.app.live import LiveRun
from peakturn.app.setup import Setup
from peakturn.app.uploads import UploadReport, is_scenario
from peakturn.app.worker import BackgroundJob
from peakturn.household import Household
from peakturn.scenario import Scenario

T = TypeVar("T")
_log = logging.getLogger(__name__)


class Session:
    """``on_change`` is called, from any thread, whenever the page may have to show more.

    Whatever can change ``setup`` is a request. Requests are carried out one at a time and in
    order, and the run waits for them.
    """

    def __init__(self, scenario: Scenario, household: type[Household] = Household) -> None:
        self.setup = Setup(scenario, household)
        self.on_change: Callable[[], None] = lambda: None
        self.theory: BackgroundJob[background.Theory] | None = None
        self.comparison: BackgroundJob[background.PinnedComparison] | None = None
        self.replicates: BackgroundJob[background.Replicates] | None = None
        self.shows_replicates = False  # whether the user has asked for them
        self.problem = ""
        self.warming_up = self.closed = False
        # Mesa's Play button stays off once a run has ended, so the next run is a new lap, with a
        # new controller.
        self.lap = solara.reactive(0)
        self._has_stopped = False
        self._requests: deque[Callable[[], None]] = deque()
        self._typed: dict[str, Any] | None = None  # the last request's edits, until it is begun
        self._lock, self._turn, self._ready = Lock(), Lock(), Event()
        self._stepper: Thread | None = None
        self._dismissed: Thread | None = None

    @property
    def run(self) -> LiveRun | None:
        return self.setup.state.run

    @property
    def is_ready(self) -> bool:
        return self._ready.is_set()

    @property
    def running(self) -> bool:
        return not self.closed and (self._can_step or not self.is_ready)

    def request(self, work: Callable[[], None], typed: dict[str, Any] | None = None) -> None:
        with self._lock:
            self._has_stopped |= not self.running
            self._ready.clear()
            self._requests.append(work)
            self._typed = typed
        self.in_background(self._take_turn)
        self.on_change()

    def edit(self, edits: Edits) -> None:
        """Edits that come while an earlier one is being carried out make one request."""
        typed = dict(edits)

        def work() -> None:
            with self._lock:
                self._typed = None if self._typed is typed else self._typed
            self.setup.edit(typed)

        with self._lock:
            if self._typed is not None:
                self._typed.update(edits)
                return
        self.request(work, typed)

    def reset(self) -> None:
        # Mesa's play loop may be asleep, and would wake to take one step of the new run.
        if self._stepper is not current_thread():
            self._dismissed = self._stepper

        def work() -> None:
            self._has_stopped = False  # Mesa's Reset turns Play on itself
            self.setup.reset()

        self.request(work)

    def step(self) -> None:
        self._stepper = current_thread()
        run = self.finished_building()
        if run is None or self.closed or current_thread() is self._dismissed:
            return
        if run.steps == 0:  # its kernels may have to be compiled
            self.warming_up = True
            self.on_change()
        try:
            run.step()
            # A run that was pinned before its end keeps pace.
            while (pinned := self.setup.pinned) and _is_behind(pinned, run):
                pinned.step()
        except InputError as error:
            run.model.running, self.problem = False, self.explain(error)
        finally:
            self.warming_up = False
            self.on_change()

    def receive(self, name: str, size: int, start: int, chunk: bytes) -> None:
        """One piece of an upload."""
        try:
            if path := self.setup.uploads.receive(name, size, start, chunk):
                self.request(partial(self._open, path))
        except InputError as error:
            self._refuse(name, error)

    def use(self, name: str, label: str) -> None:
        """Press one of an upload's buttons."""

        def work() -> None:
            try:
                self.setup.use(name, label)
            except InputError as error:
                self._refuse(name, error)

        self.request(work)

    def replicate(self, is_asked: bool = False) -> None:
        """Start more runs: to show their range if asked, or else to settle a doubt."""
        with self._lock:
            if self.closed or (run := self.run) is None:
                return
            is_due = self.is_ready and background.can_replicate(run.scenario)
            if is_asked or (is_due and not self.replicates):
                runs = max(background.RUNS, run.scenario.replicates * is_asked)
                wanted = (run.scenario, self.setup.household, runs)
                self.replicates = self._job(self.replicates, background.run_replicates, wanted)
                self.shows_replicates = is_asked

    def finished_building(self) -> LiveRun | None:
        self._ready.wait()
        return self.run

    def close(self) -> None:
        with self._lock:
            self.closed = True
            self._ready.set()
            for job in (self.theory, self.comparison, self.replicates):
                if job:
                    job.cancel()
        self.setup.uploads.close()
        self.on_change()

    def in_background(self, work: Callable[[], None]) -> None:
        with suppress(RuntimeError):  # Python 3.12 starts no thread once it is exiting
            Thread(target=self.guarded, args=(work,), daemon=True).start()

    def guarded(self, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            if not self.closed:
                self.problem = self.explain(error)
        self.on_change()

    def explain(self, error: Exception) -> str:
        if isinstance(error, InputError):
            return self.setup.uploads.by_name(str(error)).removeprefix("scenario: ")
        _log.error("The page met an error", exc_info=error)
        return f"That failed with {type(error).__name__}; the terminal has the details."

    @property
    def _can_step(self) -> bool:
        return self.run is not None and self.run.model.running

    def _take_turn(self) -> None:
        with self._turn:
            self.problem = ""
            self.guarded(self._requests[0])
            if self._has_stopped and self._can_step and not self.closed:
                self._has_stopped = False
                self.lap.value += 1
            with self._lock:
                self._requests.popleft()
                if not self._requests:
                    self._ready.set()
                    self._start_jobs()

    def _open(self, path: Path) -> None:
        try:
            (self.setup.open_scenario if is_scenario(path) else self.setup.open_data)(path)
        except Exception as error:
            if not self.closed:
                self.setup.uploads.discard(path)
                self._refuse(path.name, error)

    def _refuse(self, name: str, error: Exception) -> None:
        said = (f"{self.explain(error).rstrip('.')}.", "Nothing was changed.")
        self.setup.uploads.add_report(UploadReport(name, said, is_refusal=True))

    def _start_jobs(self) -> None:
        """The limit of the run and its comparison with the pinned one, unless they are in hand."""
        if self.closed or self.run is None:
            return
        present, pinned = self.run.scenario, self.setup.pinned
        if self.replicates and self.replicates.arguments[0] != present:
            self.replicates.cancel()
            self.replicates, self.shows_replicates = None, False
        alone, both = (present,) if background.has_limit(present) else None, None
        if pinned and not background.contrast(pinned.scenario, present).verdict:
            both = (pinned.scenario, present, self.setup.household)
        self.theory = self._job(self.theory, background.work_out, alone)
        self.comparison = self._job(self.comparison, background.compare_runs, both)

    def _job(
        self, job: BackgroundJob[T] | None, work: Callable[..., T], wanted: tuple[Any, ...] | None
    ) -> BackgroundJob[T] | None:
        if job and job.arguments == wanted:
            return job
        if job:
            job.cancel()
        return BackgroundJob(work, wanted, self, lambda: self.on_change()) if wanted else None


def _is_behind(pinned: LiveRun, run: LiveRun) -> bool:
    return pinned.model.running and pinned.rows[-1]["time"] < run.rows[-1]["time"]


class Player:
    """A session, as SolaraViz takes a model. Its Reset button makes a new one, with ``reset``."""

    def __init__(self, session: Session, lap: int, reset: bool = False) -> None:
        self._session, self._lap = session, lap
        if reset:
            session.reset()

    @property
    def running(self) -> bool:
        return self._session.running and self._lap == self._session.lap.peek()

    @property
    def steps(self) -> int:
        return run.steps if (run := self._session.run) else 0

    time = steps

    def step(self) -> None:
        self._session.step()
