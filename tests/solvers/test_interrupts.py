"""A signal stops every search. Left alone, each of these would run for minutes."""

import os
import signal
from contextlib import contextmanager
from threading import Timer
from time import monotonic

import numpy as np
import psutil
import pytest

from peakturn.solvers.appliances.anneal import anneal
from peakturn.solvers.optimum import highs, minizinc
from peakturn.solvers.optimum.anneal import repack
from peakturn.solvers.optimum.problem import reachable_bands
from peakturn.training.settlement import settle
from tests.solvers.days import generated
from tests.solvers.test_solvers import needs_minizinc
from tests.training.groups import group_of


@contextmanager
def interrupted(after):
    """Ctrl-C comes after so many seconds. Whatever ignores it runs on, and fails the test."""
    before = set(psutil.Process().children(recursive=True))
    timer = Timer(after, os.kill, (os.getpid(), signal.SIGINT))
    usual, began = signal.signal(signal.SIGINT, signal.default_int_handler), monotonic()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, usual)
    assert monotonic() - began < after + 15  # with room for a busy machine
    assert set(psutil.Process().children(recursive=True)) <= before


@pytest.mark.parametrize("name", ["anneal", "repack"])
def test_a_compiled_search_stops(name):
    day, rng = generated(100, 0), np.random.default_rng(0)
    starts = day.appliances.preferred
    search = {
        "anneal": lambda sweeps: anneal(day, starts, np.arange(len(starts)), sweeps, rng),
        "repack": lambda sweeps: repack(day, starts, np.arange(len(starts)), sweeps, rng),
    }[name]
    search(1)
    with interrupted(after=0.2):
        search(2_000_000)


@pytest.mark.slow
@pytest.mark.parametrize("solver", [highs, pytest.param(minizinc, marks=needs_minizinc)])
def test_an_exact_solver_stops_and_leaves_no_process(solver):
    day = generated(20, 0)
    with interrupted(after=2):
        solver.search(day, reachable_bands(day), day.appliances.preferred, monotonic() + 120)


def test_settling_a_batch_of_episodes_stops():
    group = group_of("street", {"market.appliances_per_home": 50, "market.slots": 144})
    starts, everyone = np.tile(group.appliances.earliest, (10_000, 1)), np.ones(6, bool)
    settle(group.market, np.zeros(1, np.int64), starts[:1], everyone)
    with interrupted(after=0.2):
        settle(group.market, np.zeros(len(starts), np.int64), starts, everyone)
