"""How the time and memory of fleets and plans grow."""

import argparse
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import peakturn
from analysis.benchmarks.speed import seconds

HOMES_EACH, KVA_A_HOME = 60, 3.5
MEMORY = """
import resource, peakturn
changes = {{"feeder.transformers": {!r}, "steps": 3, "replicates": 1}}
peakturn.run(peakturn.load_scenario("district", changes))
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def unlike(count: int, homes: int, folder: Path) -> str:
    """A file of transformers with 5 homes or more, and ratings that fit them only roughly."""
    rng = np.random.default_rng(1)
    sizes = 5 + rng.multinomial(homes - 5 * count, rng.dirichlet(np.ones(count)))
    ratings = (KVA_A_HOME * sizes * rng.uniform(0.8, 1.2, count)).round()
    table = pd.DataFrame({"homes": sizes, "rating_kva": ratings})
    table.to_csv(path := folder / f"{count}.csv", index_label="name")
    return str(path)


def a_run(changes: dict[str, Any]) -> Callable[[], object]:
    scenario = peakturn.load_scenario("district", {"steps": 6, "replicates": 1} | changes)
    return lambda: peakturn.run(scenario, workers=1)


def a_plan(changes: dict[str, Any], years: int) -> Callable[[], object]:
    """The mean year is the same however many there are, and each has some adopters."""
    shares = {2026: 0.2, 2025 + years: 0.6}
    growth = dict.fromkeys(("market.vehicle_share", "heat.share", "adoption.share"), shares)
    changes = changes | {"steps": 6, "replicates": 2, "growth": growth}
    scenario = peakturn.load_scenario("district", changes)
    return lambda: peakturn.plan(scenario, workers=1)


def ratio(work: str, first: Callable[[], object], second: Callable[[], object]) -> None:
    second()  # which loads the kernels
    times = [seconds(each, 2) for each in (first, second)]
    print(f"| {work} | {times[0]:.2f} s | {times[1]:.2f} s | {times[0] / times[1]:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small trial, too rough to quote")
    count = 20 if parser.parse_args().quick else 1000
    homes = HOMES_EACH * count
    equal = {"feeder": {"rating_kva": KVA_A_HOME * HOMES_EACH}, "game.group_size": HOMES_EACH}
    equal |= {"population.households": homes}
    print("| work | time | against | ratio |\n| --- | --- | --- | --- |")
    with TemporaryDirectory() as name:
        fleet, tenth = (
            {"feeder.transformers": unlike(n, HOMES_EACH * n, Path(name))}
            for n in (count, count // 10)
        )
        for kind in ("timer", "managed"):
            both = (a_run(each | {"device.kind": kind}) for each in (fleet, equal))
            ratio(f"{count:,} unlike transformers against equal groups, {kind}", *both)
        ratio("a plan of ten times the transformers", a_plan(fleet, 2), a_plan(tenth, 2))
        ratio("a plan of ten times the years", a_plan(tenth, 30), a_plan(tenth, 3))
        script = MEMORY.format(unlike(50 * count, 1000 * count, Path(name)))
        kilobytes = int(subprocess.check_output([sys.executable, "-c", script]))
    print(f"\n{1000 * count:,} homes on {50 * count:,} transformers take {kilobytes / 1e6:.2f} GB.")


if __name__ == "__main__":
    main()
