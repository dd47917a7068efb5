"""The paper's two learning figures: learners against the optimum, and the intrinsic reward."""

import os
from pathlib import Path

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

import peakturn

BLUE, VERMILLION, GREEN = "#0072B2", "#D55E00", "#009E73"
QUICK = {"replicates": 2, "training.updates": 3, "training.batch": 64}


def draw(out: Path, quick: bool) -> None:
    """``quick`` only shows that the figures can be made: it stops long before learning does."""
    out.mkdir(parents=True, exist_ok=True)
    figures = {"learners-against-optimum": _against_optimum, "intrinsic-reward": _intrinsic_reward}
    with sns.axes_style("whitegrid"):
        for name, make in figures.items():
            figure = make(quick)
            if quick:
                figure.suptitle("Quick check only: training was cut short")
            figure.savefig(out / f"{name}.png", dpi=130)


def real_files() -> Path:
    return Path(os.environ.get("PEAKTURN_SHARED", Path(__file__).parents[3] / "shared")) / "data"


def real_days(households: int) -> peakturn.Scenario:
    """One group of homes drawn from Ausgrid's load, on AEMO's 396 days of NSW prices."""
    tables = {
        "name": "real-days",
        "game": {"kind": "dslm", "group_size": households},
        "population": {"households": households},
        "market": {
            "prices": real_files() / "aemo_price_and_demand" / "*_NSW1.csv",
            "homes": real_files() / "ausgrid" / "ds1_ashd_2012-2013.csv",
        },
        "training": {"batch": 256},
    }
    return peakturn.load_scenario(tables)


def _against_optimum(quick: bool) -> Figure:
    is_real = real_files().is_dir() and not quick
    tables = []
    for size in (2, 4, 6):
        if is_real:
            scenario = real_days(size)
        else:
            changes = {"game.group_size": size, "population.households": size}
            scenario = peakturn.load_scenario("street", changes | (QUICK if quick else {}))
        days = peakturn.train(scenario).days.assign(households=size)
        tables.append(days.rename(columns={"optimum": "central", "learned": "selfish learners"}))
    costs = pd.concat(tables).melt("households", ["central", "selfish learners"], var_name="who")
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes = figure.subplots()
    shown = {"x": "households", "y": "value", "hue": "who", "palette": [GREEN, BLUE], "ax": axes}
    if is_real:
        sns.boxplot(
            costs, **shown, whis=(0, 100), gap=0.15, log_scale=bool(costs["value"].min() > 0)
        )
    else:
        sns.barplot(costs, **shown, errorbar=None)
    where = f"{len(days)} NSW test days" if is_real else "one made-up day"
    axes.set(title=f"Central against decentralised: {where}", ylabel="total cost a day (cents)")
    axes.legend(title=None)
    return figure


def _intrinsic_reward(quick: bool) -> Figure:
    figure = Figure(figsize=(11, 8), layout="constrained")
    names = ["worked-example", *(f"four-appliances{end}" for end in ("-averages", "-turns", ""))]
    panels = zip(figure.subplots(2, 2).flat, "abcd", names, strict=True)
    for axes, letter, name in panels:
        changes = {"adoption.share": 1} | (QUICK if quick else {"replicates": 10})
        result = peakturn.train(peakturn.load_scenario(name, changes))
        curves = result.curves[result.curves["days"] == "test"]
        for column, label, colour in (
            ("twin_total_cost", "own cost only", BLUE),
            ("total_cost", "with the intrinsic reward", VERMILLION),
        ):
            sns.lineplot(curves, x="update", y=column, label=label, color=colour, seed=0, ax=axes)
        axes.axhline(result.summary["optimum"], color=GREEN, ls="--", label="optimum")
        reward, replicates = result.scenario.training.reward, result.scenario.replicates
        title = f'({letter}) {name}: "{reward}", {replicates} replicates'
        axes.set(title=title, ylabel="total real cost a day")
        axes.legend()
    return figure
