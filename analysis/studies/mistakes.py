"""How many mistakes each device's turn-taking survives, over patience δ."""

from itertools import pairwise, product

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy.optimize import brentq

import peakturn
from analysis.studies.report import COLOURS, estimates, publish, with_interval
from peakturn.theory.entry import appraise, twin_costs

DELTAS = (0.51, 0.75, 0.9, 0.95, 0.99)
DEVICES = {"the paper's": "mistakes", "designed": "designed-device"}
ALL_HOLD = {"game.strategies": ["PPP"], "population.initial": "equal", "adoption": {}}
_SCAN = (0, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)


def measure(quick: bool) -> pd.DataFrame:
    """Find the rate of mistakes at which the market ends up paying what all holding costs."""
    rows = []
    for delta, device in product((0.95, 0.99) if quick else DELTAS, DEVICES):
        changes = {"game.delta": delta, "replicates": 2 if quick else 10}
        scenario = peakturn.load_scenario(DEVICES[device], changes)
        rows.append(
            {"delta": delta, "device": device, "survives": _first_failure(scenario)}
            | estimates(peakturn.run(scenario), "cost", "worst_loss")
        )
    return pd.DataFrame(rows)


def _first_failure(scenario: peakturn.Scenario) -> float:
    """With many more mistakes a market gives turn-taking up, and its excess is 0 again."""
    low, high = next(
        pair for pair in pairwise(_SCAN) if _excess_over_holding(pair[1], scenario) > 0
    )
    return float(brentq(_excess_over_holding, low, high, args=(scenario,), xtol=1e-5))


def _excess_over_holding(mistakes: float, scenario: peakturn.Scenario) -> float:
    market = peakturn.load_scenario(scenario, {"game.mistakes": mistakes})
    holding = twin_costs(peakturn.load_scenario(market, ALL_HOLD))
    return appraise(market, holding).cost - float(holding[-1].mean())


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    for colour, (device, line) in zip(COLOURS, table.groupby("device", sort=False), strict=False):
        axes.plot(line["delta"], line["survives"], "o-", color=colour, label=device)
    axes.set(xlabel="δ", ylabel="mistakes", ylim=(0, None))
    axes.set_title("Below its line, a device ends up cheaper than all holding")
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.legend(title="device")
    return figure


def tabulate(table: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "survives up to": table["survives"].map("{:.2%}".format),
        "final cost at 2%": with_interval(table, "cost"),
        "worst loss at 2%": with_interval(table, "worst_loss"),
    }
    return table[["delta", "device"]].rename(columns={"delta": "δ"}).assign(**columns)


if __name__ == "__main__":
    publish("mistakes", measure, draw, tabulate)
