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


def outcome(metrics: pd.DataFrame, twin_cost: np.ndarray) -> dict[str, float]:
    """Of one run, or of the limit."""
    last = metrics[metrics["step"] >= 0.8 * metrics["step"].max()]
    return {
        "holds": last["cooperation"].mean() > 0.5 and not last["outlay"].any(),
        "outlay": metrics["outlay"].iloc[1:].sum(),
        "net_saving": (twin_cost - real_cost(metrics))[1:].mean(),
    }


def real_cost(metrics: pd.DataFrame) -> np.ndarray:
    return (metrics["cost"] + metrics["outlay"]).to_numpy()


def payback(paid: pd.DataFrame, unpaid: pd.DataFrame) -> float:
    """The step from which the real cost that the incentive has saved is above its whole outlay."""
    ahead = (real_cost(unpaid) - real_cost(paid))[1:].cumsum() - paid["outlay"].iloc[1:].sum()
    step = np.flatnonzero(ahead <= 0).max(initial=-1) + 2
    return step if step <= len(ahead) else np.nan


def in_real_runs(scenario: peakturn.Scenario, runs: int) -> dict[str, float]:
    changes = {"twin": True, "replicates": runs}
    result = peakturn.run(peakturn.load_scenario(scenario, changes))
    each = result.metrics.groupby("replicate")
    means = pd.DataFrame(outcome(run, run["twin_cost"].to_numpy()) for _, run in each).mean()
    low, high = result.summary["intervals"]["net_saving"]
    return means.add_prefix("runs_").to_dict() | {"low": low, "high": high}


def measure(quick: bool) -> pd.DataFrame:
    tables, extent = [], {"steps": 300 if quick else 3000, "twin": False}
    for device in STUCK:
        base = peakturn.load_scenario("gradual-adoption", CHOICE | DEVICES[device] | extent)
        twin = peakturn.limit(peakturn.load_scenario(base, {"adoption": {}}), band=False).metrics
        scenarios, paths, rows = [], [], []
        for amount, until in [(0, 0), *([(1, 0.6)] if quick else product(AMOUNTS, UNTILS))]:
            incentive = {"amount": amount, "until": until}
            scenarios.append(peakturn.load_scenario(base, {"adoption.incentive": incentive}))
            paths.append(peakturn.limit(scenarios[-1], band=False).metrics)
            row = {"device": device} | incentive | outcome(paths[-1], twin["cost"].to_numpy())
            rows.append(row | {"payback": payback(paths[-1], unpaid=paths[0])})
        table = pd.DataFrame(rows)
        chosen = dict.fromkeys([0, *table[table["holds"]].groupby("until")["outlay"].idxmin()])
        real = [in_real_runs(scenarios[n], 2 if quick else 20) for n in chosen]
        tables.append(table.join(pd.DataFrame(real, list(chosen))))
    return pd.concat(tables, ignore_index=True)


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    axes = figure.subplots()
    for (device, amount), rows in table[table["holds"]].groupby(["device", "amount"]):
        axes.plot(rows["until"], rows["outlay"], "o-", label=f"{amount:g} a day; {device}")
    axes.set(xlabel="paid until adoption is", ylabel="outlay a household", yscale="log")
    axes.set_title("The incentives after which turns last, in the limit")
    axes.yaxis.set_major_formatter("{x:g}")
    figure.legend(loc="outside right center")
    return figure


def tabulate(table: pd.DataFrame) -> pd.DataFrame:
    return table.dropna(subset="runs_holds").round(3)


if __name__ == "__main__":
    publish("incentives", measure, draw, tabulate)
