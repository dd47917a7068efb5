"""Does the intrinsic reward lead learners from the worse equilibrium to the optimum?

python -m analysis.paper.equilibrium_selection

The paper does not publish its four-appliance game, so the claim is judged on random games like
it. They are the first 30 of ``four_appliances.candidate`` that meet all of this:

1. The day has exactly two pure equilibria. One is the only optimum, and the other costs at least
   5% more.
2. Logit responses that cool slowly end at the worse one. This only spares most of the training.
3. Plain learners play the worse one on most days, on each of the screening seeds.

No reward has a part in the screening, and every figure reported is from other seeds.
"""

from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import softmax

import peakturn
from analysis.paper.four_appliances import candidate, every_schedule
from analysis.studies.report import COLOURS, publish
from peakturn.market.appliances import Appliances
from peakturn.summary.estimates import mean_interval, share_interval

GAMES, LEAST_GAP, SAME_COST = 30, 0.05, 0.01
SCREENING_SEEDS, SEEDS = (1001, 1002), (1, 2, 3)
LEARNERS = {
    "plain": {"adoption.share": 0},
    "printed, m = 10": {"training.reward": "printed", "training.m": 10},
    "averages": {"training.reward": "averages"},
    "frugal": {"training.reward": "frugal"},
}
# The scenario four-appliances-averages: the game with most days at the optimum under "averages".
BUNDLED = 16_642
QUICK = {"training.updates": 3, "training.batch": 64}


class Game(NamedTuple):
    number: int  # the seed of its candidate
    appliances: Appliances
    optimum: tuple  # a start for each appliance
    worse: tuple


def game_of(number: int) -> Game | None:
    """The candidate of this number, if it meets the first two conditions."""
    appliances = candidate(np.random.default_rng(number))
    choices, _, costs = every_schedule(appliances)
    replies = [costs[home] == costs[home].min(axis=home, keepdims=True) for home in (0, 1)]
    total = costs.sum(axis=0)
    stable = sorted(map(tuple, np.argwhere(replies[0] & replies[1])), key=total.__getitem__)
    if len(stable) != 2 or (total <= total[stable[0]]).sum() > 1:
        return None
    if total[stable[1]] < (1 + LEAST_GAP) * total[stable[0]] or _cooled(costs) != stable[1]:
        return None
    return Game(number, appliances, *(choices[0][i] + choices[1][j] for i, j in stable))


def _cooled(costs: np.ndarray) -> tuple:
    """Each home's likeliest choice, after logit responses to the other at falling temperatures."""
    first = second = np.full(costs.shape[1], 1 / costs.shape[1])
    for temperature in costs.std() * np.geomspace(1, 0.01, 100):
        replies = softmax(-np.array([costs[0] @ second, first @ costs[1]]) / temperature, axis=1)
        first, second = (replies + np.array([first, second])) / 2
    return first.argmax(), second.argmax()


def scenario_of(game: Game, changes: dict) -> peakturn.Scenario:
    """It has the prices, the Ω and the default training of the bundled four-appliance games."""
    table = pd.DataFrame(game.appliances._asdict())
    homes = [own.drop(columns="home").to_dict("records") for _, own in table.groupby("home")]
    keys = {"market.homes": homes, "twin": False, "training.solver": "none"}
    return peakturn.load_scenario("four-appliances", keys | changes)


def trained(game: Game, changes: dict) -> dict[str, float]:
    """One training's total cost, and the shares of 1,000 fresh days at each equilibrium."""
    result = peakturn.train(scenario_of(game, changes))
    starts = [household.starts for household in result.model().agents]
    days = np.concatenate([starts[::2], starts[1::2]], axis=2)
    shares = {end: (days == getattr(game, end)).all(axis=2).mean() for end in ("worse", "optimum")}
    return shares | {"cost": result.summary["cost"]}


def candidates() -> Iterator[Game]:
    return filter(None, map(game_of, count()))


def traps_plain_learners(game: Game) -> bool:
    ends = (trained(game, LEARNERS["plain"] | {"seed": seed}) for seed in SCREENING_SEEDS)
    return all(end["worse"] > 0.5 for end in ends)


def trials(game: Game, seeds: tuple = SEEDS, changes: dict | None = None) -> Iterator[dict]:
    for name, own in LEARNERS.items():
        for seed in seeds:
            row = {"game": game.number, "learners": name, "seed": seed}
            yield row | trained(game, own | {"seed": seed} | (changes or {}))


def measure(quick: bool) -> pd.DataFrame:
    """Train each kind of learner on games in which plain ones prefer the worse equilibrium."""
    if quick:
        rows = (trials(game, SEEDS[:1], QUICK) for game in islice(candidates(), 2))
    else:
        rows = map(trials, islice(filter(traps_plain_learners, candidates()), GAMES))
    return pd.DataFrame([row for of_game in rows for row in of_game])


def by_game(table: pd.DataFrame) -> pd.DataFrame:
    """Means over the seeds. ``change`` is in cost, as a share of the plain learners'."""
    means = table.groupby(["learners", "game"], sort=False)[["worse", "optimum", "cost"]].mean()
    return means.assign(change=means["cost"].div(means.loc["plain", "cost"], level="game") - 1)


def tabulate(table: pd.DataFrame) -> pd.DataFrame:
    """Intervals are over the games."""

    def mean(values: pd.Series, form: str = ".0%", least: float = 0) -> str:
        low, high = np.clip(mean_interval(values.to_numpy()), least, 1)
        return f"{values.mean():{form}} ({low:{form}} to {high:{form}})"

    def share(flags: pd.Series) -> str:
        low, high = share_interval(int(flags.sum()), len(flags))
        return f"{flags.mean():.0%} ({low:.0%} to {high:.0%})"

    rows = []
    for name, games in by_game(table).groupby("learners", sort=False):
        row = {"learners": name, "days at the worse equilibrium": mean(games["worse"])}
        row["at the optimum"] = mean(games["optimum"])
        if name != "plain":
            row["games made cheaper"] = share(games["change"] < -SAME_COST)
            row["dearer"] = share(games["change"] > SAME_COST)
            row["change in cost"] = mean(games["change"], "+.1%", -1)
        rows.append(row)
    return pd.DataFrame(rows).fillna("")


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    games = by_game(table)
    panels = figure.subplots(1, len(LEARNERS) - 1, sharex=True, sharey=True)
    for axes, name, colour in zip(panels, list(LEARNERS)[1:], COLOURS, strict=False):
        own = 100 * games.loc[name]
        axes.axhline(0, color="grey", lw=1)
        axes.scatter(own["optimum"], own["change"], color=colour, alpha=0.7)
        axes.set(title=name, xlabel="days at the optimum (%)", xlim=(-4, 104))
    panels[0].set_ylabel("cost above the plain learners' (%)")
    figure.suptitle(f"{table['game'].nunique()} games that trap plain learners, a dot for each")
    return figure


if __name__ == "__main__":
    publish("equilibrium-selection", measure, draw, tabulate)
