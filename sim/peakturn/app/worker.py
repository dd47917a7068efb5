"""Slow work, done in other processes so that neither the page nor another tab waits for it."""

import os
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import NamedTemporaryFile
from threading import Lock
from typing import Any, Generic, TypeVar

from joblib.externals.loky import ProcessPoolExecutor

from peakturn._errors import InputError
from peakturn._interrupts import serve

T = TypeVar("T")
_IDLE_SECONDS = 600
_MAX_WORKERS = 8  # each takes about 300 MB


class BackgroundJob(Generic[T]):
    """``work(*arguments, check)``, where ``check()`` raises once the answer is no longer wanted.

    The jobs of one ``owner`` take turns.
    """

    def __init__(
        self,
        work: Callable[..., T],
        arguments: tuple[Any, ...],
        owner: object,
        on_done: Callable[[], None],
    ) -> None:
        self.arguments, self.owner, self._on_done = arguments, owner, on_done
        self.result: T | None = None
        self.failure = ""
        # The worker goes on for as long as this file is there.
        self._lease = NamedTemporaryFile(prefix="peakturn-")  # noqa: SIM115
        job = partial(_run, work, arguments, partial(_check_lease, Path(self._lease.name)))
        _submit(self, job).add_done_callback(self._finish)

    @property
    def is_wanted(self) -> bool:
        return not self._lease.closed

    def cancel(self) -> None:
        self._lease.close()

    def _finish(self, future: Future[T]) -> None:
        self._lease.close()
        try:
            self.result = future.result()
        except (InputError, ArithmeticError) as error:
            self.failure = str(error)
        except BrokenExecutor:
            self.failure = "the process that worked on it was stopped"
        except Exception as error:
            self.failure = f"it failed with {type(error).__name__}: {error}"
        self._on_done()


def _new_process() -> Any:
    return ProcessPoolExecutor(1, timeout=_IDLE_SECONDS, initializer=serve, initargs=(os.getpid(),))


@dataclass
class _Worker:
    process: Any = field(default_factory=_new_process)
    jobs: list[BackgroundJob[Any]] = field(default_factory=list)


_workers: list[_Worker] = []
_choosing = Lock()


def stop_workers() -> None:
    while _workers:
        _workers.pop().process.shutdown(kill_workers=True)


def _submit(job: BackgroundJob[T], task: Callable[[], T]) -> Future[T]:
    with _choosing:
        worker = _worker_for(job.owner)
        worker.jobs.append(job)
        try:
            future: Future[T] = worker.process.submit(task)
        except BrokenExecutor:
            worker.process = _new_process()
            future = worker.process.submit(task)
        return future


def _worker_for(owner: object) -> _Worker:
    """One that has nothing to do for anyone else, unless there are too many for that."""
    for worker in _workers:
        worker.jobs = [job for job in worker.jobs if job.is_wanted]
    free = [each for each in _workers if all(job.owner is owner for job in each.jobs)]
    if free:
        return max(free, key=lambda worker: len(worker.jobs))
    if len(_workers) < _MAX_WORKERS:
        _workers.append(_Worker())
    return min(_workers, key=lambda worker: len(worker.jobs))


def _run(work: Callable[..., T], arguments: tuple[Any, ...], check: Callable[..., None]) -> T:
    check()
    return work(*arguments, check)


def _check_lease(lease: Path, *_: int) -> None:
    if not lease.exists():
        raise InterruptedError
