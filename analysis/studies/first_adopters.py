"""Who should adopt first on each network."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import peakturn
from analysis.studies.report import COLOURS, estimate, publish, with_error

NETWORKS = ("lattice", "small-world", "scale-free", "random")
SEEDINGS = ("random", "one-side", "clustered", "hubs")
SETTINGS = {
    "population.households": 400,
    "adoption.share": 0.2,
    "steps": 100,
    "dt": 2,
    "replicates": 20,
}
QUICK = {"population.households": 64, "steps": 5, "replicates": 2}


def measure(quick: bool) -> pd.DataFrame:
    """Give a fifth of the households the device, by each seeding on each network."""
    scenario = peakturn.load_scenario("no-adoption", SETTINGS | (QUICK if quick else {}))
    vary = {"population.network": NETWORKS, "adoption.seeding": SEEDINGS}
    result = peakturn.sweep(scenario, vary=vary, workers=1 if quick else None)
    if result.summary["failed"]:
        raise SystemExit(repr(result))
    runs = result.runs.set_index([*vary, "replicate"]).sort_index()
    rows = []
    for network in NETWORKS:
        # Replicate n has the same graph and start under every seeding, so differences pair up.
        usual = runs.loc[network, "random"]["cooperation"]
        for seeding in SEEDINGS:
            these = runs.loc[network, seeding]
            rows.append(
                {"network": network, "seeding": seeding}
                | estimate("cooperation", these["cooperation"])
                | estimate("lead", these["cooperation"] - usual)
                | estimate("cost_adopters", these["cost_adopters"])
                | estimate("cost_non_adopters", these["cost_non_adopters"])
            )
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(9.5, 3.8), layout="constrained")
    shares, costs = figure.subplots(1, 2)
    places = np.arange(len(NETWORKS))
    for axes, name in ((shares, "cooperation"), (costs, "cost_adopters")):
        for n, seeding in enumerate(SEEDINGS):
            rows = table[table["seeding"] == seeding]
            marks = (places + 0.16 * (n - 1.5), rows[name], rows[f"{name}_error"])
            axes.errorbar(*marks, fmt="o", color=COLOURS[n], label=seeding)
        axes.set_xticks(places, NETWORKS)
    shares.set(title="Cooperative episodes, with 95% intervals", ylim=(0, None))
    shares.yaxis.set_major_formatter(PercentFormatter(1))
    costs.set(title="An adopter's daily cost (1 when all hold)")
    costs.axhline(1, color="grey", ls=":")
    figure.legend(*shares.get_legend_handles_labels(), title="seeding", loc="outside right center")
    return figure


def tabulate(table: pd.DataFrame) -> pd.DataFrame:
    leads = np.where(table["seeding"] == "random", "", with_error(table, "lead", "+.1%"))
    columns = {
        "cooperation": with_error(table, "cooperation", ".1%"),
        "against random seeding": leads,
        "adopters pay": with_error(table, "cost_adopters", ".3f"),
        "others pay": with_error(table, "cost_non_adopters", ".3f"),
    }
    return table[["network", "seeding"]].assign(**columns)


if __name__ == "__main__":
    publish("first-adopters", measure, draw, tabulate)
