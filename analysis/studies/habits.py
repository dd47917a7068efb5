"""Do non-adopters move back into the evening that adopters leave, and is adopting ever a loss?"""

import os
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import peakturn
from analysis.studies.report import estimate, publish, with_error
from peakturn.report import style

SHARED = Path(os.environ.get("PEAKTURN_SHARED", Path(__file__).parents[3] / "shared"))
DRIVERS = {"made-up drivers": "typical", "real sessions": SHARED / "data/world/ev-sessions"}
DEVICES, SHARES = ("timer", "forecaster"), (0.25, 0.5, 0.75, 1.0)
# Faster than the default, so that habits settle in the first half. Mutation keeps each one alive.
LEARNING = {"speed": 1.0, "mutation": 0.002}


def settled(scenario: peakturn.Scenario, replicate: int, responds: bool) -> "pd.Series[float]":
    """Means over the second half. In the control, non-adopters keep their twins' habits."""
    model = peakturn.Model(scenario, replicate=replicate)
    simulation = model._simulation
    learn = simulation._learn

    def learn_as_the_twin(played) -> None:
        learn(played)
        simulation.households.strategy[:] = simulation._twin_habit

    if not responds:
        simulation._learn = learn_as_the_twin
    model.run_model()
    means = model.metrics[scenario.steps // 2 :].mean()
    return pd.concat([means, pd.Series({"saving": means["twin_cost"] - means["cost"]})])


def measure(quick: bool) -> pd.DataFrame:
    """What imitation does to the gain from devices, in `hybrid-street`."""
    changes = {"steps": 4 if quick else 200, "population.households": 100 if quick else 500}
    rows, replicates = [], range(2 if quick else 6)
    for drivers, vehicles in DRIVERS.items():
        for device in DEVICES:
            for share in SHARES[1::2] if quick else SHARES:
                case = {"market.vehicles": vehicles, "device.kind": device, "learning": LEARNING}
                case["adoption"] = {"share": share}
                scenario = peakturn.load_scenario("hybrid-street", changes | case)
                run = pd.DataFrame([settled(scenario, n, True) for n in replicates])
                control = (
                    run
                    if share == 1
                    else pd.DataFrame([settled(scenario, n, False) for n in replicates])
                )
                rows.append(
                    {"drivers": drivers, "device": device, "adoption": share}
                    | estimate("twin_arrival", run["twin_habit_arrival"])
                    | estimate("return", run["habit_arrival"] - run["twin_habit_arrival"])
                    | estimate("saving", run["saving"])
                    | estimate("control", control["saving"])
                    | estimate("effect", run["saving"] - control["saving"])
                    | estimate("adopters", run["entry_gain"])
                    | estimate("others", run["saving_non_adopters"])
                    | estimate("lead", run["free_riding"])
                )
    return pd.DataFrame(rows)


def tabulate(table: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "twin_arrival": ("on arrival, in the twin", ".0%"),
        "return": ("more on arrival", "+.0%"),
        "saving": ("saving", "+.1f"),
        "effect": ("of which from the others' response", "+.1f"),
        "adopters": ("adopters save", "+.1f"),
        "others": ("non-adopters save", "+.1f"),
        "lead": ("non-adopters' lead", "+.1f"),
    }
    shown = table[["drivers", "device"]].assign(adoption=table["adoption"].map("{:.0%}".format))
    for name, (title, form) in columns.items():
        shown[title] = ["" if "nan" in cell else cell for cell in with_error(table, name, form)]
    return shown


def draw(table: pd.DataFrame) -> Figure:
    with style.styled():
        figure, panels = style.panels("The average home's saving", columns=2, sharey=True)
        for axes, (drivers, rows) in zip(panels, table.groupby("drivers", sort=False), strict=True):
            axes.axhline(0, color=style.GREY, lw=1)
            for colour, (device, own) in zip(style.PALETTE, rows.groupby("device"), strict=False):
                for name, dash, label in (("saving", "-", device), ("control", ":", None)):
                    line = {"color": colour, "ls": dash, "marker": "o", "ms": 3, "label": label}
                    axes.errorbar(own["adoption"], own[name], own[f"{name}_error"], **line)
            axes.set(title=drivers, xlabel="share of homes with the device")
            axes.xaxis.set_major_formatter(PercentFormatter(1))
        panels[0].set_ylabel("cents a day")
        panels[0].legend()
        style.caption(
            figure, "Dotted: if non-adopters kept the habits that they have with no device."
        )
    return figure


if __name__ == "__main__":
    publish("habits", measure, draw, tabulate)
