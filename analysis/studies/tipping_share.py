"""The tipping share over patience δ and bonus Ω."""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import peakturn
from analysis.studies.report import COLOURS, publish

DELTAS, OMEGAS = (0.3, 0.51, 0.6, 0.75, 0.9), (1, 10, 100)


def measure(quick: bool) -> pd.DataFrame:
    """Find the tipping share in the limit for each δ and Ω."""
    rows = []
    for delta, omega in [(0.51, 10)] if quick else product(DELTAS, OMEGAS):
        scenario = {"game": {"delta": delta, "omega": omega}}
        result = peakturn.tipping(scenario, starts=10 if quick else 200)
        summary = result.summary
        low, high = summary["interval"] or (np.nan, np.nan)
        rows.append(
            {
                "delta": delta,
                "omega": omega,
                "share": np.nan if summary["share"] is None else summary["share"],
                "low": low,
                "high": high,
                "setback": summary["setback"] is not None,
                "findings": " ".join(result.findings),
            }
        )
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for colour, (omega, line) in zip(COLOURS, table.groupby("omega"), strict=False):
        axes.plot(line["delta"], line["share"], "o-", color=colour, label=f"Ω = {omega}")
        axes.fill_between(line["delta"], line["low"], line["high"], color=colour, alpha=0.2, lw=0)
    axes.set(xlabel="δ", ylabel="tipping share", ylim=(-0.02, 1.02))
    axes.set_title("Adopters needed, with 95% bands (no mark: no share is enough)")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend()
    return figure


def tabulate(table: pd.DataFrame) -> pd.DataFrame:
    cells = [
        ("none" if np.isnan(row.share) else f"{row.share:.1%} ({row.low:.1%} to {row.high:.1%})")
        + " †" * row.setback
        for row in table.itertuples()
    ]
    wide = table.assign(cell=cells).pivot(index="delta", columns="omega", values="cell")
    return wide.add_prefix("Ω = ").reset_index(names="δ")


if __name__ == "__main__":
    publish("tipping-share", measure, draw, tabulate)
