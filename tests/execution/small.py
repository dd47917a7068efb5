"""A small sweep, and a way to see whether a finished run was written again."""

from functools import cache

import peakturn

CHANGES = {"population.households": 60, "steps": 40, "replicates": 8, "adoption.innovation": 0.05}
SCENARIO = peakturn.load_scenario("gradual-adoption", CHANGES)
VARY = {"game.delta": [0.45, 0.7], "adoption.share": [[0, 1], 0.1]}
RUNS = 32


@cache
def on_one_worker():
    return peakturn.sweep(SCENARIO, vary=VARY, workers=1).runs


def stored(folder):
    stats = {path.name: path.stat() for path in folder.glob("runs/[0-9]*.json")}
    return {name: (stat.st_ino, stat.st_mtime_ns) for name, stat in stats.items()}
