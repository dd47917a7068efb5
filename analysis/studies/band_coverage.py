"""How often fresh runs lie in the limit's band, over random markets of pairs and crowds."""

import argparse

import numpy as np
import pandas as pd

import peakturn


def random_market(seed: int) -> peakturn.Scenario:
    rng = np.random.default_rng([2026, seed])
    game = {"p": rng.uniform(0.1, 0.9), "delta": rng.uniform(0.3, 0.95)}
    game["omega"] = rng.choice([0, 3, 100])
    if seed % 2:
        game |= {"group_size": rng.choice([4, 6, 10]), "capacity": rng.choice([0.5, 0.6, 0.7])}
        game["noise"] = rng.choice([0, 0.05])
    adoption = {"kind": rng.choice(["fixed", "bass", "choice"]), "share": rng.uniform(0, 0.5)}
    adoption |= {"quitting": rng.choice([0, 0.002]), "fee": rng.choice([0, 0.01])}
    if rng.random() < 0.3:
        adoption["incentive"] = {"amount": 0.2, "until": 0.6}
    devices = [{"kind": "bonus"}, {"kind": "committed", "plays": ["PPA", "APA"]}]
    tables = {
        "seed": seed,
        "steps": 100,
        "game": game,
        "population": {
            "households": rng.choice([240, 1200, 3600]),
            "initial": rng.dirichlet(np.ones(3), 2),
        },
        "learning": {"mutation": rng.choice([0, 0.001, 0.01])},
        "device": devices[int(rng.random() < 0.3)],
        "adoption": adoption,
    }
    return peakturn.load_scenario(tables)


def coverage(scenario: peakturn.Scenario, band: pd.DataFrame, runs: int) -> pd.Series:
    """For each metric with a band, the share of its values in it. A gap in it counts as outside."""
    found = peakturn.run(peakturn.load_scenario(scenario, {"replicates": runs})).metrics
    found = found[found["step"] > 0].merge(band, on="step")
    shares = {}
    for name in (column.removesuffix("_low") for column in band if column.endswith("_low")):
        inside = found[name].between(found[f"{name}_low"] - 1e-9, found[f"{name}_high"] + 1e-9)
        shares[name] = inside[found[name].notna()].mean()
    return pd.Series(shares).dropna()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two markets; do not quote it")
    options, rows = parser.parse_args(), []
    for seed in range(2 if options.quick else 50):
        band = peakturn.limit(scenario := random_market(seed)).band
        shares = coverage(scenario, band, runs=20)
        rows.append([shares.mean(), shares.min(), band["from_runs"].mean()])
    table = pd.DataFrame(rows, columns=["in the band", "its worst metric", "steps from runs"])
    print(table.agg(["mean", "min", "max"]).round(3))


if __name__ == "__main__":
    main()
