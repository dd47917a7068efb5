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

import numpy as np

import peakturn as pt
from analysis.benchmarks.rivals import bare_loop, felt_matrices, plain_model
from tests.games.plain import plan_and_play

INITIAL = [[0.2, 0.6, 0.2], [0.2, 0.3, 0.5]]
PLAIN = {"game.delta": 0.75, "game.omega": 0, "population.initial": INITIAL, "steps": 40}
ADOPTERS = PLAIN | {"game.omega": 100, "adoption.share": 0.3, "twin": False}
MUTATING = PLAIN | {"learning.mutation": 0.01}
NETWORKS = ("well-mixed", "lattice")
SAMPLED_STEPS = 20
Row = tuple[str, str, str, str]


def varied(strategies: int) -> dict[str, Any]:
    """Mistakes, four segments, and so many strategies: the eight, and random ones."""
    rng = np.random.default_rng(1)
    custom = {f"S{n}": rng.random(5).round(2) for n in range(strategies - 8)}
    letters = pt.load_scenario({"game": {"strategies": "all"}}).game.strategies
    return ADOPTERS | {
        "game.omega": 3,
        "game.mistakes": 0.02,
        "game.custom": custom,
        "game.strategies": [*letters, *custom],
        "population.initial": "equal",
        "population.segments": [
            {"name": f"p{p}", "share": 0.25, "p": p / 10} for p in (2, 4, 6, 8)
        ],
    }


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
    return felt_matrices(pt.load_scenario({}, PLAIN))[0]


def against_mesa(work: str, shape: tuple[int, int], changes: dict[str, Any]) -> Row:
    changes = changes | {"population.households": shape[0] * shape[1]}
    scenario, final = pt.load_scenario({}, changes), {}

    def plain() -> None:
        model = plain_model(scenario, shape)
        for _ in range(scenario.steps):
            model.step()
        final["cost"] = model.cost()

    theirs, mine = seconds(plain), ours(changes)
    costs = f"final cost {simulate({}, changes).latest['cost']:.3f} and {final['cost']:.3f}"
    detail = f"{mine:.3g} s and {theirs:.3g} s; {costs}"
    return work, "plain Mesa", f"{theirs / mine:.0f}× as fast", detail


def long_run(shape: tuple[int, int], steps: int) -> Row:
    """Plain Mesa would take half an hour, so it takes a sample of steps, in turns with ours.

    It starts from settled shares, where it is quickest, and building it is not counted.
    """
    changes = MUTATING | {"population.households": shape[0] * shape[1], "steps": steps}
    shares = simulate({}, changes | {"steps": 100}).metrics.filter(like="share_").iloc[-1]
    settled = {"population.initial": shares.to_numpy().reshape(2, -1)}
    plain = plain_model(pt.load_scenario({}, changes | settled), shape)
    start = time.process_time()
    model = pt.Model({}, **changes)
    mine, theirs, each = time.process_time() - start, 0.0, steps // SAMPLED_STEPS
    for _ in range(SAMPLED_STEPS):
        mine += seconds(lambda: [model.step() for _ in range(each)])
        theirs += each * seconds(plain.step)
    costs = f"final cost {model.latest['cost']:.3f} and {plain.cost():.3f}"
    return (
        f"no adopters, mutation 0.01, {steps:,} steps",
        "plain Mesa",
        f"{theirs / mine:.0f}× as fast",
        f"{mine:.3g} s and {theirs:,.0f} s; {costs}",
    )


def time_ratio(work: str, other: str, scenario: Any, *both: dict[str, Any]) -> Row:
    first, second = (ours(changes, scenario) for changes in both)
    return work, other, f"{first / second:.3g}× the time", f"{first:.3g} s and {second:.3g} s"


def plug_in(network: str, households: int) -> Row:
    @pt.imitation_rule
    def my_proportional(gain: float) -> float:
        return gain if gain > 0 else 0.0

    usual = ADOPTERS | {"population.households": households, "population.network": network}
    own = usual | {"learning.rule": "my_proportional", "game.omega": 3}
    return time_ratio(
        f"{network}, a plug-in rule", "the built-in one", {}, own, usual | {"game.omega": 3}
    )


def played_switches(households: int) -> Row:
    changes = ADOPTERS | {"population.households": households, "game.delta": 0.51}
    played = changes | {"learning.payoffs": "played"}
    taken, expected = seconds(partial(simulate, {}, played), repeats=2), ours(changes)
    switches = simulate({}, played)._simulation._workspaces[2].switches[0]
    detail = f"{taken:.3g} s and {expected:.3g} s; "
    detail += f"{1e9 * taken / switches:.0f} ns for each of {switches:.2g} switches"
    return (
        "played payoffs, 30% adopters, δ = 0.51",
        "expected payoffs",
        f"{taken / expected:.3g}× the time",
        detail,
    )


def large_groups(size: int) -> Row:
    """One market each, whose bands grow with it. The first repeat has made its plans."""
    both = [
        {"game.group_size": n, "population.households": n, "steps": 20} for n in (4 * size, size)
    ]
    prices = {"limits_per_home": [0.7, 1.2, 1.7, 2.3], "rates": [10, 16, 26, 42, 68]}
    common = {"adoption.share": 0.3, "learning.mutation": 0.01, "market.prices": prices}
    both = [changes | common for changes in both]
    return time_ratio(f"`street`, one group of {4 * size:,}", f"one of {size:,}", "street", *both)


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
    import egttools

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


def rows(quick: bool) -> Iterator[Callable[[], Row]]:
    shape = (20, 50) if quick else (250, 400)
    households = shape[0] * shape[1]
    size, lattice = {"population.households": households}, {"population.network": "lattice"}
    yield partial(against_mesa, "well-mixed, 30% adopters, Ω = 100", shape, ADOPTERS)
    unlike = "mistakes, 4 segments, 16 strategies, 30% adopters, Ω = 3"
    yield partial(against_mesa, unlike, shape, varied(16))
    yield partial(against_mesa, "well-mixed, Ω = 0", shape, PLAIN)
    yield partial(long_run, shape, 100 if quick else 5000)
    yield partial(against_mesa, "lattice, Ω = 0", shape, PLAIN | lattice)
    yield partial(against_bare_loop, households)
    yield partial(against_egttools, households)
    yield partial(against_plain_days, 60 if quick else 1200)
    yield from (partial(plug_in, network, households) for network in NETWORKS)
    yield partial(played_switches, households)
    yield partial(time_ratio, "32 strategies", "8", {}, varied(32) | size, varied(8) | size)
    bonuses = (size | {"game.omega": omega} for omega in (10_000, 100))
    yield partial(
        time_ratio, "`gradual-adoption`, Ω = 10,000", "Ω = 100", "gradual-adoption", *bonuses
    )
    yield partial(large_groups, 20 if quick else 500)
    yield from (partial(ten_times, households, network) for network in NETWORKS)
    if sys.platform == "linux":
        yield from (partial(whole_process, 10 * households, network) for network in NETWORKS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    parser.add_argument("--rows", type=int, nargs="+", help="only these, counted from 0")
    options = parser.parse_args()
    print("| work | against | ratio | peakturn, and the other |\n| --- | --- | --- | --- |")
    for number, row in enumerate(rows(options.quick)):
        if not options.rows or number in options.rows:
            print(f"| {' | '.join(row())} |", flush=True)


if __name__ == "__main__":
    main()
