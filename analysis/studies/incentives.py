"""Which incentive starts lasting turns for the least outlay, and whether the saving repays it."""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import peakturn
from analysis.studies.entry import CHOICE, DEVICES
from analysis.studies.report import publish

AMOUNTS, UNTILS = (0.1, 0.2, 0.3, 0.5, 1, 2), (0.2, 0.3, 0.4, 0.5, 0.6, 0.8)
# At the bundled patience, these two do not enter by themselves.
STUCK = ("bonus, Ω = 100", "committed")
CONFIRMED = 3  # of the cheapest that work in the limit


def outcome(metrics: pd.DataFrame, twin_cost: np.ndarray) -> dict[str, float]:
    """Of one run. Its payback is the time from which the saving so far stays above the outlay."""
    last = metrics[metrics["step"] >= 0.8 * metrics["step"].max()]
    net = (twin_cost - metrics["cost"].to_numpy() - metrics["outlay"].to_numpy())[1:]
    behind = np.flatnonzero(net.cumsum() < 0).max(initial=-1) + 2
    return {
        "holds": last["cooperation"].mean() > 0.5 and not last["outlay"].any(),
        "outlay": metrics["outlay"].iloc[1:].sum(),
        "net_saving": net.mean(),
        "payback": behind if behind <= len(net) else np.nan,
    }


def in_real_runs(scenario: peakturn.Scenario, runs: int) -> dict[str, float]:
    changes = {"twin": True, "replicates": runs}
    result = peakturn.run(peakturn.load_scenario(scenario, changes))
    each = result.metrics.groupby("replicate")
    means = pd.DataFrame(outcome(run, run["twin_cost"].to_numpy()) for _, run in each).mean()
    low, high = result.summary["intervals"]["net_saving"]
    return means.drop("payback").add_prefix("runs_").to_dict() | {"low": low, "high": high}


def measure(quick: bool) -> pd.DataFrame:
    tables, extent = [], {"steps": 300 if quick else 3000, "twin": False}
    for device in STUCK:
        base = peakturn.load_scenario("gradual-adoption", CHOICE | DEVICES[device] | extent)
        twin = peakturn.limit(peakturn.load_scenario(base, {"adoption": {}}), band=False).metrics
        scenarios, rows = [], []
        for amount, until in [(0, 0), *([(1, 0.6)] if quick else product(AMOUNTS, UNTILS))]:
            incentive = {"amount": amount, "until": until}
            scenarios.append(peakturn.load_scenario(base, {"adoption.incentive": incentive}))
            path = peakturn.limit(scenarios[-1], band=False).metrics
            rows.append({"device": device} | incentive | outcome(path, twin["cost"].to_numpy()))
        table = pd.DataFrame(rows)
        chosen = dict.fromkeys([0, *table[table["holds"]].nsmallest(CONFIRMED, "outlay").index])
        real = [in_real_runs(scenarios[n], 2 if quick else 20) for n in chosen]
        tables.append(table.join(pd.DataFrame(real, list(chosen))))
    return pd.concat(tables, ignore_index=True)


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    for (device, amount), rows in table[table["holds"]].groupby(["device", "amount"]):
        axes.plot(rows["until"], rows["outlay"], "o-", label=f"{amount:g} a day; {device}")
    axes.set(xlabel="paid until adoption is", ylabel="outlay a household", ylim=(0, None))
    axes.set_title("The incentives after which turns last, in the limit")
    axes.legend()
    return figure


def tabulate(table: pd.DataFrame) -> pd.DataFrame:
    return table.dropna(subset="runs_holds").round(3)


if __name__ == "__main__":
    publish("incentives", measure, draw, tabulate)
