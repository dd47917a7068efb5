"""Whether households would choose the device, by their patience and its fee."""

from itertools import product

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

import peakturn
from analysis.studies.report import publish

DEVICES = {
    "bonus, Ω = 3": {"game.omega": 3},
    "bonus, Ω = 100": {"game.omega": 100},
    "committed": {"device": {"kind": "committed", "plays": ["PPA", "APA"]}},
}
DELTAS, FEES = (0.45, 0.51, 0.6, 0.75), (0, 0.003, 0.02)
CHOICE = {"adoption.kind": "choice", "adoption.quitting": 0.002}
SHADES = {"fails": "#F2B8A0", "needs a push": "#FBEBC4", "enters": "#9AD5C0", "not needed": "#DDD"}


def measure(quick: bool) -> pd.DataFrame:
    """The limit's verdict, and the share of real runs in which turns hold, from both ends."""
    rows, runs, horizon = [], 2 if quick else 10, 200 if quick else 3000
    for device, delta in product(DEVICES, DELTAS[1:2] if quick else DELTAS):
        changes = CHOICE | DEVICES[device] | {"game.delta": delta, "replicates": runs}
        scenario = peakturn.load_scenario("gradual-adoption", changes)
        limit = peakturn.entry(scenario, fees=FEES, workers=1)
        short = peakturn.entry(scenario, fees=FEES, horizon=horizon, finite=True, workers=1)
        held = short.finite.set_index(["fee", "share"])["holds"]
        for row, sooner in zip(limit.summary["fees"], short.summary["fees"], strict=True):
            real = {"none": held[row["fee"], 0], "all": held[row["fee"], 1], "twin": held.iloc[0]}
            beside = {"sooner": sooner["verdict"], "highest_fee": limit.summary["highest_fee"]}
            rows.append({"device": device, "delta": delta} | row | real | beside)
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(11, 3.9), layout="constrained")
    panels = figure.subplots(1, len(DEVICES), sharey=True)
    for axes, (device, rows) in zip(panels, table.groupby("device", sort=False), strict=True):
        for row in rows.itertuples():
            x, y = DELTAS.index(row.delta), FEES.index(row.fee)
            axes.bar(x, 0.96, 0.96, y - 0.48, color=SHADES[row.verdict])
            axes.text(x, y, f"{row.none:.0%}\n{row.all:.0%}", ha="center", va="center")
        axes.set_xticks(range(len(DELTAS)), map(str, DELTAS))
        axes.set_yticks(range(len(FEES)), map(str, FEES))
        axes.set(title=device, xlabel="patience δ")
        axes.grid(False)
    panels[0].set_ylabel("daily fee")
    figure.suptitle(
        "Runs in which turns hold at time 3,000: from no adopters (above), and from all"
    )
    key = [Patch(color=shade, label=verdict) for verdict, shade in SHADES.items()]
    figure.legend(
        handles=key, title="the limit's verdict\nat time 10,000", loc="outside right center"
    )
    return figure


def tabulate(table: pd.DataFrame) -> pd.DataFrame:
    return table.round(3)


if __name__ == "__main__":
    publish("entry", measure, draw, tabulate)
