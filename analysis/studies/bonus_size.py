"""How large the bonus should be."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

import peakturn
from analysis.studies.report import COLOURS, estimates, publish, with_interval

OMEGAS = (0.3, 1, 3, 10, 30, 100)
KEYS = {"mean_saving": "mean saving", "worst_loss": "worst loss"}


def measure(quick: bool) -> pd.DataFrame:
    """Follow gradual adoption with each bonus, in the limit and in finite runs."""
    rows = []
    for omega in (3, 100) if quick else OMEGAS:
        changes = {"game.omega": omega, "replicates": 3 if quick else 20}
        scenario = peakturn.load_scenario("gradual-adoption", changes)
        limit = peakturn.limit(scenario, band=False).summary
        rows.append(
            {"omega": omega}
            | {f"{key}_limit": limit[key] for key in KEYS}
            | estimates(peakturn.run(scenario), *KEYS)
        )
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    for colour, (key, label) in zip(COLOURS, KEYS.items(), strict=False):
        axes.plot(table["omega"], table[f"{key}_limit"], color=colour, label=label)
        axes.plot(table["omega"], table[key], "o", color=colour, ms=4)
        axes.vlines(table["omega"], table[f"{key}_low"], table[f"{key}_high"], color=colour)
    axes.set(xscale="log", xlabel="bonus Ω", ylabel="cost a day", ylim=(0, None))
    axes.set_title("The limit (lines), and finite runs with 95% intervals")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.legend()
    return figure


def tabulate(table: pd.DataFrame) -> pd.DataFrame:
    columns = {"Ω": table["omega"].map("{:g}".format)}
    for key, label in KEYS.items():
        columns[f"{label}, limit"] = table[f"{key}_limit"].map("{:.3f}".format)
        columns[f"{label}, runs"] = pd.Series(with_interval(table, key))
    return pd.DataFrame(columns)


if __name__ == "__main__":
    publish("bonus-size", measure, draw, tabulate)
