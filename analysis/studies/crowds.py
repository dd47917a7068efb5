"""The adopter share that tips a market of crowds, over group size, noise and capacity."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import peakturn
from analysis.studies.report import COLOURS, publish
from peakturn.execution.end_states import settling
from peakturn.games import build_game
from peakturn.games.episodes import Crowd
from peakturn.population.census import Metrics
from peakturn.theory.basins import end_states
from peakturn.theory.entry import appraise, twin_costs

SIZES, CAPACITIES, NOISES = (2, 4, 6, 10, 20), (0.6, 0.7, 0.8), (0, 0.05, 0.15)
USUAL = 0.7, 0.05
ALTERNATING = {"game.custom": {"ODD": [0, 1, 1, 0, 0], "EVEN": [1, 1, 1, 0, 0]}}
# A device, and how many random and how many holding starts it is tried from.
CASES = {
    "bonus, random starts": ({"device.kind": "bonus"}, 40, 0),
    "bonus, holding starts": ({"device.kind": "bonus"}, 0, 40),
    "mirror": ({}, 10, 10),
    "alternate": (ALTERNATING | {"device.plays": ["ODD", "EVEN"]}, 10, 10),
}
HORIZON, MOST_FAILURES, LEAST_SAVING, MOST_LEADERS = 1000, 0.1, 0.02, 0.05
COSTS = ["cost", "cost_adopters", "cost_non_adopters"]
NONE = 1.15  # where the figure marks that no share is enough


def draw_starts(random: int, holding: int) -> np.ndarray:
    """In a holding start, hardly anyone on either side gives way on day one."""
    rng = np.random.default_rng(1)
    leaders = rng.uniform(0, MOST_LEADERS, (holding, 2, 1))
    held = np.concatenate([(1 - leaders) * rng.dirichlet([1, 1], (holding, 2)), leaders], axis=-1)
    return rng.permutation(np.concatenate([rng.dirichlet([1, 1, 1], (random, 2)), held]))


def costs_if_tipped(
    scenario: peakturn.Scenario, share: float, starts: np.ndarray, goal: float
) -> "pd.Series[float] | None":
    """The mean costs of the starts that reach the goal, unless too many do not."""
    held, ends = settling(scenario, share), []
    game, metrics = build_game(held), Metrics(held)
    for start in starts:
        columns = metrics(end_states(held, game, start[None], HORIZON)[0], 0.0)
        ends.append([columns[name][0] for name in COSTS])
        if sum(cost > goal for cost, *_ in ends) > MOST_FAILURES * len(starts):
            return None
    return pd.DataFrame(ends, columns=COSTS).query("cost <= @goal").mean()


def tip(scenario: peakturn.Scenario, starts: np.ndarray) -> dict[str, Any]:
    """Down from full adoption in tenths until the market fails to tip, and then half a step up."""
    game = scenario.game
    crowd = Crowd(game.group_size, game.capacity, game.noise)
    all_hold, in_turns = crowd.dear(crowd.size), crowd.dear(crowd.size // 2) + (1 + game.p) / 2
    row = {"all_hold": all_hold, "in_turns": in_turns, "share": np.nan}
    if all_hold - in_turns < LEAST_SAVING:
        return row
    goal = (all_hold + in_turns) / 2
    for tenths in range(10, -1, -1):
        if (costs := costs_if_tipped(scenario, tenths / 10, starts, goal)) is None:
            break
        row |= {"share": tenths / 10, **costs}
    if row["share"] > 0:
        lower = round(row["share"] - 0.05, 2)
        if (costs := costs_if_tipped(scenario, lower, starts, goal)) is not None:
            row |= {"share": lower, **costs}
    return row


def measure(quick: bool) -> pd.DataFrame:
    """Find the share that gains half of what turns could save, and who pays, in the limit."""
    markets = [(6, *USUAL)] if quick else product(SIZES, CAPACITIES, NOISES)
    rows = []
    for (size, capacity, noise), (case, (device, *starts)) in product(markets, CASES.items()):
        market = {"group_size": size, "capacity": capacity, "noise": noise}
        changes = {f"game.{key}": value for key, value in market.items()}
        scenario = peakturn.load_scenario("crowd", changes | device)
        starts = draw_starts(*(count // 10 if quick else count for count in starts))
        rows.append(market | {"case": case} | tip(scenario, starts))
        if (capacity, noise) == USUAL and case != "bonus, random starts":
            gradual = appraise(scenario, twin_costs(scenario))
            rows[-1] |= {"mean_saving": gradual.mean_saving, "worst_loss": gradual.worst_loss}
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(9, 7.5), layout="constrained")
    grid = figure.subplots(len(NOISES), len(CAPACITIES), sharex=True, sharey=True)
    for axes, (noise, capacity) in zip(grid.flat, product(NOISES, CAPACITIES), strict=True):
        market = table[(table["capacity"] == capacity) & (table["noise"] == noise)]
        axes.set_title(f"capacity {capacity}, noise {noise}", fontsize=10)
        if len(market) and (market["all_hold"] - market["in_turns"] < LEAST_SAVING).all():
            axes.text(0.5, 0.5, "turns save nothing", ha="center", transform=axes.transAxes)
            continue
        axes.axhspan(NONE - 0.07, NONE + 0.07, color="0.93")
        for n, (case, colour, mark) in enumerate(zip(CASES, COLOURS, "os^D", strict=True)):
            line = market[market["case"] == case]
            place = line["group_size"].map(SIZES.index) + 0.12 * (n - 1.5)
            axes.plot(place, line["share"], color=colour, lw=1)
            axes.plot(place, line["share"].fillna(NONE), mark, color=colour, ms=5, label=case)
    grid[0, 0].set_xticks(range(len(SIZES)), map(str, SIZES))
    grid[0, 0].set_yticks(
        [0, 0.25, 0.5, 0.75, 1, NONE], ["0%", "25%", "50%", "75%", "100%", "none"]
    )
    figure.legend(*grid[1, 1].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.supxlabel("homes in a group")
    figure.supylabel("adopters needed to gain half of what turns could save")
    return figure


def tabulate(table: pd.DataFrame) -> pd.DataFrame:
    """The usual market."""
    usual = table[(table["capacity"] == USUAL[0]) & (table["noise"] == USUAL[1])]
    forms = {"share": "{:.0%}", "cost_adopters": "{:.2f}", "cost_non_adopters": "{:.2f}"}
    forms |= {"mean_saving": "{:.3f}", "worst_loss": "{:.2f}"}
    shown = {name: usual[name].map(form.format, na_action="ignore") for name, form in forms.items()}
    return (
        usual[["case", "group_size"]].assign(**shown).fillna("").sort_values("case", kind="stable")
    )


if __name__ == "__main__":
    publish("crowds", measure, draw, tabulate)
