"""Independent pieces of work: here, on this machine's cores, or on a Dask cluster."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import partial
from numbers import Integral
from typing import Any, TypeVar

from peakturn._errors import InputError
from peakturn._interrupts import serve
from peakturn.execution.cluster import Lost, Mapper, connected

# Called now and then with the work done so far and the work there is in all.
Progress = Callable[[int, int], None]

Item = TypeVar("Item")
Done = TypeVar("Done")
_TRIES_ALONE = 2
_DIED = "its worker died each time it was tried, perhaps for lack of memory"


@contextmanager
def worker_pool(workers: int | None, scheduler: str | None = None) -> Iterator[Mapper]:
    """A function that takes a function and items, and yields ``(place, result)`` as each ends.

    ``workers=None`` takes every core. Work whose worker dies is tried again, and at last
    yields ``Lost``.
    """
    if scheduler is None:
        yield partial(_on_cores, count_workers(workers))
        return
    if workers is not None:
        raise InputError("workers: a scheduler has its own workers; give one or the other")
    with connected(scheduler) as on_cluster:
        yield on_cluster


def spread(
    function: Callable[[Item], Done],
    items: Sequence[Item],
    workers: int | None = 1,
    progress: Progress | None = None,
) -> list[Done]:
    """``function`` of each item, in order."""
    done = {}
    for place, result in in_any_order(function, items, workers):
        done[place] = result
        if progress:
            progress(len(done), len(items))
    return [done[place] for place in range(len(items))]


def in_any_order(
    function: Callable[[Item], Done], items: Sequence[Item], workers: int | None
) -> Iterator[tuple[int, Done]]:
    """On this machine, for work of which no piece may be missing."""
    workers = count_workers(workers)
    for place, result in _on_cores(workers if len(items) > 1 else 1, function, items):
        if isinstance(result, Lost):
            raise InputError(f"workers: a piece of the work failed: {result.cause}; use fewer")
        yield place, result


def count_workers(workers: int | None) -> int:
    if workers is None:
        from joblib import cpu_count

        return int(cpu_count())
    if not (isinstance(workers, Integral) and workers >= 1):
        raise InputError(f"workers: must be a whole number of at least 1, not {workers}")
    return int(workers)


def _on_cores(
    workers: int, function: Callable[[Any], Any], items: Sequence[Any]
) -> Iterator[tuple[int, Any]]:
    if workers == 1:
        yield from enumerate(map(function, items))
        return
    from joblib import Parallel, delayed

    left, workers = dict(enumerate(items)), max(2, min(workers, len(items)))

    def until_a_worker_dies(places: list[int]) -> Iterator[tuple[int, Any]]:
        pool = Parallel(workers, backend="loky", return_as="generator_unordered", batch_size=1)
        ending = pool(delayed(_work)(function, n, left[n], os.getpid()) for n in places)
        try:
            for place, result in ending:
                del left[place]
                yield place, result
        except BrokenExecutor:
            return
        finally:
            with warnings.catch_warnings(action="ignore"):  # that unfinished work is dropped
                ending.close()

    while left:
        yield from until_a_worker_dies(list(left))
        # Work starts in order, so what kills its worker is among the first that is left.
        for suspect in list(left)[:workers]:
            for _ in range(_TRIES_ALONE):
                yield from until_a_worker_dies([suspect]) if suspect in left else ()
            if suspect in left:
                del left[suspect]
                yield suspect, Lost(_DIED)


def _work(function: Callable[[Any], Any], place: int, item: Any, owner: int) -> tuple[int, Any]:
    if os.getpid() != owner:
        serve(owner)
    return place, function(item)
