"""The paper's tables, matrices and eigenvalues, at p = 0.5 and δ = 0.75."""

from pathlib import Path

import pandas as pd

import peakturn

P, DELTA = 0.5, 0.75


def matrix(strategies: list[str] | str, column: str = "cost", p: float = P) -> pd.DataFrame:
    """Side 1's cost per day, by own strategy and the other's."""
    report = peakturn.game({"game": {"p": p, "delta": DELTA, "strategies": strategies}})
    names = report.summary["strategies"]
    return pd.DataFrame(report.summary[column], names, names)


def stage_game(p: float = P) -> pd.DataFrame:
    moves = {"PPP": "PST", "AAA": "Away"}
    return matrix(list(moves), p=p).rename(index=moves, columns=moves)


def write(out: Path) -> None:
    three = ["PPP", "PPA", "APA"]
    points = peakturn.game({"game": {"p": P, "delta": DELTA}}).rest_points
    worked = peakturn.optimum("worked-example").days
    tables = {
        "stage-game": stage_game(),
        "payoff-matrix": -matrix(three),
        "shaped-payoff-matrix": -matrix(three, "shaped_cost"),
        "memory-1-costs": matrix("all") / (1 - DELTA),  # the paper leaves out the factor 1 − δ
        "eigenvalues": points.query("stability == 'stable'").set_index("adopters"),
        "worked-example": worked.set_index("day")[["preferred", "selfish", "optimum"]],
    }
    for name, table in tables.items():
        table.to_csv(out / f"{name}.csv", float_format="%.6g")
