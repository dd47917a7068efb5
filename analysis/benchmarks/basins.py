"""Basin starts against Nashpy, on the same starts and horizon, with each one's error.

A start's error is the largest difference in a final share from SciPy's DOP853 at a tolerance of
1e-11. The table gives its 99th percentile, and the starts that miss by over 1e-4.
Times are CPU times, after one warm-up.
"""

import argparse
import time
import warnings

import nashpy
import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.special import softmax

import peakturn

HORIZON = 5000.0
CASES = {"δ = 0.6, nobody adopts": (0.6, 0), "δ = 0.51, everyone adopts": (0.51, 1)}


def shares(table: pd.DataFrame, kind: str) -> np.ndarray:
    return table.filter(regex=f"^{kind}_[12]_").to_numpy()


def with_nashpy(cost: np.ndarray, starts: np.ndarray) -> np.ndarray:
    # Nashpy leaves the simplex on negative payoffs, and its solver takes 500 steps an output.
    payoff = cost.max() - cost
    game, times = nashpy.Game(payoff, payoff.T), np.append(0, np.geomspace(0.5, HORIZON, 9))
    paths = (game.asymmetric_replicator_dynamics(*start.reshape(2, 3), times) for start in starts)
    with warnings.catch_warnings(action="ignore"):  # its failures show in the table
        return np.array([np.hstack(path)[-1] for path in paths])


def true_ends(cost: np.ndarray, starts: np.ndarray) -> np.ndarray:
    def growth(_: float, logs: np.ndarray) -> np.ndarray:
        mixes = softmax(logs.reshape(-1, 2, 3), axis=-1)
        each = mixes[:, ::-1] @ cost.T
        return ((mixes * each).sum(axis=-1, keepdims=True) - each).ravel()

    accurate = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-11, "t_eval": [HORIZON]}
    logs = solve_ivp(growth, (0, HORIZON), np.log(starts).ravel(), **accurate).y
    return softmax(logs.reshape(-1, 2, 3), axis=-1).reshape(-1, 6)


def row(name: str, count: int) -> str:
    delta, share = CASES[name]
    scenario = {"game": {"delta": delta}, "adoption": {"share": share}}
    cost = np.array(peakturn.game(scenario).summary["shaped_cost" if share else "cost"])
    with_nashpy(cost, shares(peakturn.basins(scenario, starts=2).starts, "initial"))

    began = time.process_time()
    table = peakturn.basins(scenario, starts=count, horizon=HORIZON).starts
    ours, starts = time.process_time() - began, shares(table, "initial")
    began = time.process_time()
    ends = with_nashpy(cost, starts)
    theirs = time.process_time() - began

    truth = true_ends(cost, starts)
    errors = [np.abs(found - truth).max(axis=1) for found in (shares(table, "share"), ends)]
    cells = [
        f"{np.quantile(error, 0.99):.0e}, {(~(error < 1e-4)).sum()} missed" for error in errors
    ]
    return (
        f"| {name} | {count:,} | {ours:.3f} | {theirs:.2f} | {theirs / ours:.0f}× "
        f"| {cells[0]} | {cells[1]} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="50 starts instead of 1,000")
    count = 50 if parser.parse_args().quick else 1000
    print("| case | starts | peakturn, s | Nashpy, s | speed-up | our error | Nashpy's error |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    for name in CASES:
        print(row(name, count), flush=True)


if __name__ == "__main__":
    main()
