"""The simulator against an earlier release, taking turns in two processes."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

# It is given a line of work, and answers with the CPU time. A new seed is a new street to plan.
WORKER = """
import json, sys, time, peakturn as pt
for line in sys.stdin:
    start = time.process_time()
    pt.Model(pt.load_scenario(*json.loads(line))).run_model()
    print(time.process_time() - start, flush=True)
"""
INITIAL = [[0.2, 0.6, 0.2], [0.2, 0.3, 0.5]]
PLAIN = {"game.delta": 0.75, "game.omega": 0, "population.initial": INITIAL, "steps": 40}
LATTICE, GRADUAL = {"population.network": "lattice"}, "gradual-adoption"


def cases(households: int) -> dict[str, tuple[Any, dict[str, Any]]]:
    size, tenfold = ({"population.households": n} for n in (households, 10 * households))
    fermi = {"learning.rule": "fermi", "learning.mutation": 0.001}
    played = {"learning.payoffs": "played", "adoption.share": 0.3, "steps": 10}
    group = {"game.group_size": households // 250, "population.households": households // 250}
    timers = {"adoption": {"share": 0.75}, "steps": 30}
    rated, hundred = timers | {"feeder.rating_kva": 250}, {"population.households": 100}
    tenth = {"population.households": households // 10}
    return {
        "well-mixed, Ω = 0": ({}, PLAIN | size),
        "lattice, Ω = 0": ({}, PLAIN | size | LATTICE),
        "Fermi revisions": ({}, PLAIN | size | fermi),
        "DSLM days, with planning": ("street", {"population.households": 1200, "steps": 0}),
        "`street`": ("street", {}),
        "`street`, as one large group": ("street", group | {"steps": 20, "adoption.share": 0.3}),
        "`gradual-adoption`, as bundled": (GRADUAL, {}),
        "`gradual-adoption`": (GRADUAL, size),
        "`gradual-adoption`, Ω = 10,000": (GRADUAL, size | {"game.omega": 10_000}),
        "well-mixed, ten times the households": (GRADUAL, tenfold | {"steps": 40}),
        "lattice, 40 steps": (GRADUAL, size | LATTICE | {"steps": 40}),
        "lattice, ten times the households": (GRADUAL, tenfold | LATTICE | {"steps": 40}),
        "played payoffs, 30% adopters": ({}, size | played),
        "timers, 1,000 homes": ("smart-charging", timers | {"steps": 100}),
        "timers": ("smart-charging", timers | size),
        "timers, ten times the homes": ("smart-charging", timers | tenfold | {"steps": 8}),
        "`rota`, a tenth of the homes": ("charging-rota", timers | tenth | {"steps": 10}),
        "timers with a rating, 100 homes": ("smart-charging", rated | hundred | {"steps": 200}),
        "timers with a rating, 1,000 homes": ("smart-charging", rated | {"steps": 100}),
        "timers with a rating": ("smart-charging", rated | size),
        "`solar-street`": ("solar-street", {"steps": 60}),
    }


def start(checkout: Path) -> subprocess.Popen:
    environment = os.environ | {"PYTHONPATH": str(checkout / "sim")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", WORKER], env=environment, **pipes)


def ask(worker: subprocess.Popen, scenario: Any, changes: dict[str, Any]) -> float:
    print(json.dumps([scenario, changes]), file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="a checkout of the release")
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    parser.add_argument("--rows", type=int, nargs="+", help="only these, counted from 0")
    options = parser.parse_args()
    print("| work | time against the release | now, and then |\n| --- | --- | --- |")
    with start(Path(__file__).parents[2]) as now, start(options.release) as then:
        for number, (work, (scenario, changes)) in enumerate(
            cases(1000 if options.quick else 100_000).items()
        ):
            if options.rows and number not in options.rows:
                continue
            times: list[list[float]] = []
            while len(times) < 2 or (len(times) < 7 and sum(map(sum, times[1:])) < 6):
                times.append(
                    [ask(w, scenario, changes | {"seed": len(times)}) for w in (now, then)]
                )
            ours, theirs = map(min, zip(*times, strict=True))
            print(
                f"| {work} | {ours / theirs:.2f}× | {ours:.3g} s and {theirs:.3g} s |", flush=True
            )


if __name__ == "__main__":
    main()
