"""A sweep on two cores against one, by the clock on the wall. It needs an idle machine."""

import argparse
import time
from tempfile import TemporaryDirectory

import pandas as pd

import peakturn

VARY = {"game.delta": [0.45, 0.51, 0.6, 0.75], "game.omega": [3, 10, 30, 100]}


def timed(scenario: peakturn.Scenario, workers: int) -> tuple[float, pd.DataFrame]:
    with TemporaryDirectory() as folder:
        start = time.perf_counter()
        result = peakturn.sweep(scenario, vary=VARY, folder=folder, workers=workers)
        seconds = time.perf_counter() - start
    if result.summary["failed"]:
        raise SystemExit(repr(result))
    return seconds, result.runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small trial, too short to quote")
    changes = {"steps": 10} if parser.parse_args().quick else {"replicates": 20}
    scenario = peakturn.load_scenario("gradual-adoption", changes)
    peakturn.run(peakturn.load_scenario(scenario, {"replicates": 1}))  # compiles, if need be

    # joblib keeps its workers between calls, so only the first sweep on two has to start them.
    cases = {"1": 1, "2, with their start-up": 2, "2, already started": 2}
    results = {name: timed(scenario, workers) for name, workers in cases.items()}
    alone, rows = results["1"]
    print("| workers | runs | seconds | speed-up | same rows |\n| --- | --- | --- | --- | --- |")
    for name, (seconds, runs) in results.items():
        same = "yes" if runs.equals(rows) else "NO"
        print(f"| {name} | {len(runs)} | {seconds:.1f} | {alone / seconds:.2f}× | {same} |")


if __name__ == "__main__":
    main()
