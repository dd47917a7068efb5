"""Do six learners cost double the optimum, under prices from real bids?

python -m analysis.paper.bid_stacks

The paper does not say how much of a region's demand its six homes stand for, so that share is
varied. Each seed draws other homes. ``PEAKTURN_SHARED`` names the folder that holds ``data/``.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import peakturn
from analysis.paper.learning import QUICK, real_days, real_files
from analysis.studies.report import COLOURS, publish
from peakturn.summary.estimates import mean_interval

STACKS = {
    "2019-05-16": "NSW, 16 May 2019",
    "2021-12-31": "all regions, 1 January 2022",
    "2025-06-26_vic": "Victoria, 26 June 2025",
}
SHARES, SEEDS = (0.05, 0.2, 0.4, 0.6), range(1, 7)
PLAYERS = {"learned": "learners", "selfish": "best replies"}


def trials(stack: str, share: float, quick: bool = False) -> Iterator[dict]:
    """A row for each seed. Nobody is trained where the optimum costs nothing, and has no double."""
    bids = {"market.prices": real_files() / "aemo_bids" / stack, "market.flexible_share": share}
    changes = bids | (QUICK if quick else {}) | {"replicates": 1, "training.solver": "none"}
    for seed in SEEDS[:2] if quick else SEEDS:
        scenario = peakturn.load_scenario(real_days(6), changes | {"seed": seed})
        day = peakturn.optimum(scenario, solver="anneal").days.iloc[0]
        learned = peakturn.train(scenario).summary["cost"] if day["optimum"] > 0 else np.nan
        row = {"bids": STACKS[stack], "share": share, "seed": seed, "learned": learned}
        yield row | day[["selfish", "optimum", "bound"]].to_dict()


def measure(quick: bool) -> pd.DataFrame:
    """Train six homes on each day of real bids, at each share of the region's demand."""
    if not real_files().is_dir():
        raise SystemExit(f"No real data in {real_files()}; set PEAKTURN_SHARED.")
    stacks, shares = (["2021-12-31"], SHARES[::3]) if quick else (STACKS, SHARES)
    return pd.DataFrame(
        [row for s in stacks for share in shares for row in trials(s, share, quick)]
    )


def ratios(table: pd.DataFrame) -> pd.DataFrame:
    """Costs over the best schedule found, as geometric means, where every seed's is above zero."""
    rows = []
    for (bids, share), own in table.groupby(["bids", "share"], sort=False):
        if (own["optimum"] > 0).all():
            row = {"bids": bids, "share": share, "seeds": len(own)}
            for name in PLAYERS:
                logs = np.log(own[name] / own["optimum"]).to_numpy()
                ends = np.exp([logs.mean(), *mean_interval(logs)])
                row |= dict(zip((name, f"{name}_low", f"{name}_high"), ends, strict=True))
            rows.append(row | {"doubled": (own["learned"] > 2 * own["optimum"]).sum()})
    return pd.DataFrame(rows)


def tabulate(table: pd.DataFrame) -> pd.DataFrame:
    found = ratios(table)
    shown = {"bids": found["bids"], "share": found["share"].map("{:.0%}".format)}
    for name, label in PLAYERS.items():
        ends = found[[name, f"{name}_low", f"{name}_high"]].to_numpy()
        shown[label] = ["{:.2f} ({:.2f} to {:.2f})".format(*row) for row in ends]
    doubled = found["doubled"].astype(str) + " of " + found["seeds"].astype(str)
    return pd.DataFrame(shown | {"seeds on which learners cost double": doubled})


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes = figure.subplots()
    for (bids, own), colour in zip(
        ratios(table).groupby("bids", sort=False), COLOURS, strict=False
    ):
        share = 100 * own["share"]
        axes.plot(share, own["learned"], "o-", color=colour, label=f"{bids}: learners")
        axes.fill_between(share, own["learned_low"], own["learned_high"], color=colour, alpha=0.15)
        axes.plot(share, own["selfish"], ":", color=colour, label=f"{bids}: best replies")
    axes.axhline(2, color="grey", ls="--", label="double")
    axes.set(title="Six homes on a day of real bids, with 95% bands")
    axes.set(xlabel="the group's share of demand (%)", ylabel="cost over the best schedule found")
    axes.legend()
    return figure


if __name__ == "__main__":
    publish("bid-stacks", measure, draw, tabulate)
