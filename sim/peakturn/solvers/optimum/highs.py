"""The day as a mixed-integer program, for the HiGHS solver inside SciPy."""

import ctypes
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from subprocess import PIPE, Popen, TimeoutExpired
from threading import Lock
from time import monotonic
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from peakturn._arrays import Floats, Ints
from peakturn.market.day import Day
from peakturn.solvers.optimum import highs_process
from peakturn.solvers.optimum.problem import GRACE, Answer, Bands

_OUTPUT_IN_USE = Lock()

# On a program with more columns than this, HiGHS can go many seconds without a look at the clock.
_LARGE = 2_000
_SECONDS_HERE = 1.0
_OPTIMAL, _TIME_LIMIT = 0, 1  # SciPy's statuses


def search(day: Day, bands: Bands, known: Ints, deadline: float) -> Answer:
    """Branch and bound until the optimum is proved or the time is up.

    HiGHS heeds no signal. What it cannot finish in a second, it does in a process that can be
    ended.
    """
    earliest, latest = day.appliances.earliest, day.appliances.latest
    appliance, start = _ranges(earliest, latest - earliest + 1)
    program, answer = _program(day, bands, appliance, start), Answer(timed_out=True)
    if len(program["c"]) <= _LARGE:
        with _OUTPUT_IN_USE, _muted():
            result = highs_process.run(program, min(deadline - monotonic(), _SECONDS_HERE))
        answer = _answer(result, start)
    if not answer.timed_out or monotonic() >= deadline:
        return answer
    apart = _search_apart(program, start, deadline)
    return apart if apart.starts is not None else answer._replace(failure=apart.failure)


def _search_apart(program: dict[str, Any], start: Ints, deadline: float) -> Answer:
    command = [sys.executable, "-P", highs_process.__file__]
    task = pickle.dumps((program, deadline, os.getpid()))
    with Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE) as process:
        try:
            output, errors = process.communicate(task, deadline + GRACE - monotonic())
        except TimeoutExpired:
            return Answer(timed_out=True)
        finally:
            process.kill()
            process.wait()
    if process.returncode:
        ending = f"its process ended with code {process.returncode}"
        last_words = errors.decode(errors="replace").strip().splitlines()[-1:]
        return Answer(failure=": ".join([ending, *last_words]))
    return _answer(pickle.loads(output), start)


def _answer(result: Any, start: Ints) -> Answer:
    """Every day has a cheapest schedule, so "infeasible" and "unbounded" are failures too."""
    if result.status not in (_OPTIMAL, _TIME_LIMIT):
        return Answer(failure=result.message)
    if result.x is None:
        return Answer(timed_out=True)
    chosen = result.x[: len(start)] > 0.5
    return Answer(start[chosen], result.mip_dual_bound, timed_out=result.status == _TIME_LIMIT)


def _program(day: Day, bands: Bands, appliance: Ints, start: Ints) -> dict[str, Any]:
    """Columns: a binary for each start, a binary that opens each band, and the kW in each band.

    Load fills the bands from the bottom. Opening one costs its price step on all the load below.
    """
    _, kw, duration, _, preferred, _, inconvenience = day.appliances
    slots, starts, count = len(day.prices.rates), len(start), len(bands.slot)
    running, slot = _ranges(start, duration[appliance])
    load = sparse.coo_array((kw[appliance[running]], (slot, running)), shape=(slots, starts))
    each, rates = sparse.eye_array(count), bands.rate * 24 / slots
    has_lower = (np.diff(bands.slot, prepend=-1) == 0).astype(float)
    lower = sparse.diags_array(has_lower) @ sparse.eye_array(count, k=-1)
    below = lower @ bands.high
    width = bands.high - below
    rows: list[tuple[list[Any], float]] = [
        ([_membership(appliance), None, None], 1),  # An appliance starts once.
        ([load, None, -_membership(bands.slot)], 0),  # A slot's bands take all its load.
        ([None, -sparse.diags_array(width), each], -np.inf),  # Only an open band takes any,
        ([None, sparse.diags_array(has_lower) - lower, None], -np.inf),  # and they open in order.
    ]
    blocks, least = zip(*rows, strict=True)
    floor = np.repeat(least, [len(kw), slots, count, count])
    moving: Floats = inconvenience[appliance] * np.abs(start - preferred[appliance])
    return {
        "c": np.concatenate([moving, (rates - lower @ rates) * below, rates]),
        "integrality": np.repeat([1, 0], [starts + count, count]),
        "bounds": Bounds(0, np.append(np.ones(starts + count), width)),
        "constraints": LinearConstraint(
            sparse.block_array(blocks, format="csc"), floor, np.maximum(floor, 0)
        ),
    }


def _ranges(first: Ints, length: Ints) -> tuple[Ints, Ints]:
    """For ranges laid end to end: which range each entry is from, and its value."""
    owner = np.repeat(np.arange(len(first)), length)
    return owner, np.arange(len(owner)) + (first + length - np.cumsum(length))[owner]


def _membership(owner: Ints) -> Any:
    """A matrix that sums the columns of each owner."""
    return sparse.coo_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))


@contextmanager
def _muted() -> Iterator[None]:
    """Discard what HiGHS prints from C++ even when told to be quiet: it would spoil JSON."""
    flush = (ctypes.cdll.ucrtbase if os.name == "nt" else ctypes.CDLL(None)).fflush
    flush(None)
    output, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        flush(None)
        os.dup2(output, 1)
        os.close(output)
        os.close(nowhere)
