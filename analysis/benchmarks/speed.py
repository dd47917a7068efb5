"""The simulator against other ways to do the same work, side by side in one run."""

import argparse
import re
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import egttools
import numpy as np

import peakturn as pt
from analysis.benchmarks.rivals import PlainModel, bare_loop
from tests.games.plain import plan_and_play

INITIAL = [[0.2, 0.6, 0.2], [0.2, 0.3, 0.5]]
PLAIN = {"game.delta": 0.75, "game.omega": 0, "population.initial": INITIAL, "steps": 40}
Row = tuple[str, str, str, str]


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The least CPU time of some repeats; the first of several also pays for compiling."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def simulate(scenario: Any, changes: dict[str, Any]) -> pt.Model:
    model = pt.Model(pt.load_scenario(scenario, changes))
    model.run_model()
    return model


def ours(changes: dict[str, Any], scenario: Any = None) -> float:
    return seconds(partial(simulate, scenario or {}, changes), repeats=5)


def cost_matrix() -> np.ndarray:
    return np.array(pt.game(pt.load_scenario({}, PLAIN)).summary["cost"])


def against_mesa(shape: tuple[int, int], network: str) -> Row:
    changes = PLAIN | {"population.households": shape[0] * shape[1], "population.network": network}
    matrix, final = cost_matrix(), {}

    def plain() -> None:
        model = PlainModel(matrix, INITIAL, shape, lattice=network == "lattice")
        for _ in range(PLAIN["steps"]):
            model.step()
        final["cost"] = model.mean_cost()

    theirs, mine = seconds(plain), ours(changes)
    costs = f"final cost {simulate({}, changes).latest['cost']:.3f} and {final['cost']:.3f}"
    detail = f"{mine:.3g} s and {theirs:.3g} s; {costs}"
    return f"{network}, Ω = 0", "plain Mesa", f"{theirs / mine:.3g}× as fast", detail


def against_bare_loop(households: int) -> Row:
    matrix, rng = cost_matrix(), np.random.Generator(np.random.SFC64(1))
    start = np.array([rng.choice(3, households // 2, p=shares) for shares in INITIAL], np.int8)
    updates = 2 * households * PLAIN["steps"]
    theirs = seconds(lambda: bare_loop(matrix, start.copy(), 2, updates, rng), repeats=5)
    mine = ours(PLAIN | {"population.households": households})
    detail = f"{updates / mine:.2g} and {updates / theirs:.2g} updates a second"
    return "well-mixed, Ω = 0", "a bare Numba loop", f"{theirs / mine:.3g}× as fast", detail


def against_egttools(households: int) -> Row:
    """EGTtools has one population, so it does the same number of revisions on the same matrix."""
    game = egttools.games.Matrix2PlayerGameHolder(3, -cost_matrix())
    evolver = egttools.numerical.PairwiseComparisonNumerical(households, game, 1_000_000)
    start, revisions = np.rint(np.mean(INITIAL, axis=0) * households), households * PLAIN["steps"]
    theirs = seconds(lambda: evolver.evolve(revisions, 1.0, 0.001, start.astype(np.uint64)))
    fermi = {"learning.rule": "fermi", "learning.mutation": 0.001}
    mine = ours(PLAIN | fermi | {"population.households": households})
    detail = f"{revisions / mine:.2g} and {revisions / theirs:.2g} revisions a second"
    return "Fermi revisions", "EGTtools", f"{theirs / mine:.3g}× as fast", detail


def against_plain_days(households: int) -> Row:
    changes = {"population.households": households, "steps": 0}
    theirs = seconds(lambda: plan_and_play(pt.load_scenario("street", changes), ["PPA", "APA"] * 3))
    seeds = count(1)  # A new seed is a new street, so no plan is reused.
    mine = seconds(lambda: simulate("street", changes | {"seed": next(seeds)}), repeats=5)
    detail = f"{households // 6} group-days in {mine:.3g} s and {theirs:.3g} s"
    return "DSLM days, with planning", "plain Python", f"{theirs / mine:.3g}× as fast", detail


def large_bonus(households: int) -> Row:
    size = {"population.households": households}
    usual, large = (ours(size | {"game.omega": w}, "gradual-adoption") for w in (100, 10_000))
    detail = f"{large:.3g} s and {usual:.3g} s"
    return "`gradual-adoption`, Ω = 10,000", "Ω = 100", f"{large / usual:.3g}× the time", detail


def ten_times(households: int, network: str) -> Row:
    def cost(size: int) -> tuple[float, float]:
        changes = {"population.households": size, "population.network": network, "steps": 40}
        work = partial(simulate, "gradual-adoption", changes)
        taken = seconds(work, repeats=3)
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return taken, peak / 1e6

    (usual, usual_mb), (large, large_mb) = cost(households), cost(10 * households)
    ratios = f"{large / usual:.3g}× the time, {large_mb / usual_mb:.3g}× the memory"
    detail = f"{large:.3g} s and {usual:.3g} s; {large_mb:.0f} MB and {usual_mb:.0f} MB"
    return f"{network}, ten times the households", "the usual size", ratios, detail


def resident_megabytes(changes: dict[str, Any]) -> float:
    simulate("gradual-adoption", changes)
    status = Path("/proc/self/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6


def whole_process(households: int, network: str) -> Row:
    """A full run in a new process, with Python and its libraries. It needs Linux."""
    changes = {"population.households": households, "population.network": network}
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        peak = pool.submit(resident_megabytes, changes).result()
    work = f"{network}, {households:,} households"
    return work, "1 GB", f"{peak / 1000:.2f}× the memory", f"{peak:.0f} MB resident at the peak"


def rows(quick: bool) -> Iterator[Row]:
    shape = (20, 50) if quick else (250, 400)
    households = shape[0] * shape[1]
    yield against_mesa(shape, "well-mixed")
    yield against_mesa(shape, "lattice")
    yield against_bare_loop(households)
    yield against_egttools(households)
    yield against_plain_days(60 if quick else 1200)
    yield large_bonus(households)
    yield ten_times(households, "well-mixed")
    yield ten_times(households, "lattice")
    if sys.platform == "linux":
        yield whole_process(10 * households, "well-mixed")
        yield whole_process(10 * households, "lattice")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    quick = parser.parse_args().quick
    print("| work | against | ratio | peakturn, and the other |\n| --- | --- | --- | --- |")
    for row in rows(quick):
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
