"""Find the scenario ``four-appliances-turns`` by brute force, with no training and no reward.

python -m analysis.paper.four_appliances

Two homes have two appliances each, on the worked example's prices. Candidates are drawn from
one seed, and the first is taken that meets all of this:

1. The day has exactly two pure equilibria, and one of them is the only optimum, as in the paper.
2. Selfish best replies from the preferred times settle at the other one.
3. In some two days the homes take turns at giving way, and each pays at least a tenth less
   than when selfish. A home gives way if it pays more than when selfish, although it has best
   replies that are cheaper for it, all of which would raise the other's bill.

The trial is fixed with the scenario: seeds 1 to 10, the default training with the paper's Ω of
500, with no device and with both homes adopting, under the rewards ``frugal`` and ``prose``.
It compares total costs seed by seed, and counts the trainings that end nearer in cost to the
optimum than to the worse equilibrium, and those that play an equilibrium itself.
"""

from itertools import count, product
from typing import NamedTuple

import numpy as np

from peakturn.market.appliances import Appliances
from peakturn.market.bands import price_table
from peakturn.market.day import one_group
from peakturn.solvers.appliances.selfish import selfish_starts

SEED, LEAST_SAVING = 0, 0.1
SLOTS, LIMIT, RATES, REACH = 24, 5, (5, 10), 3


class Outcome(NamedTuple):
    starts: tuple  # for each day, a start for each appliance
    costs: tuple  # each home's, a day


def candidate(rng: np.random.Generator) -> Appliances:
    """Whole numbers, so that costs are exact. Each appliance may move three slots either way."""
    kw, duration, preferred, inconvenience = rng.integers(
        [1, 2, 12, 1], [5, 6, 15, 10], (4, 4), endpoint=True
    ).T.copy()
    window = preferred - REACH, preferred, preferred + REACH
    return Appliances(np.array([0, 0, 1, 1]), 1.0 * kw, duration, *window, 1.0 * inconvenience)


def every_schedule(appliances: Appliances) -> tuple[list, np.ndarray, np.ndarray]:
    """Each home's choices, then bills and costs as ``[home, first's choice, second's choice]``."""
    choices, loads, moving = [], [], []
    for home in (0, 1):
        _, kw, duration, earliest, preferred, latest, inconvenience = (
            column[appliances.home == home] for column in appliances
        )
        choices.append(list(product(*map(range, earliest, latest + 1))))
        since = np.arange(SLOTS)[:, None] - (starts := np.array(choices[-1]))[:, None]
        loads.append(((since >= 0) & (since < duration)) @ kw)
        moving.append(np.abs(starts - preferred) @ inconvenience)
    first, second = loads[0][:, None], loads[1][None]
    price = np.where(first + second > LIMIT, RATES[1], RATES[0])
    bills = np.array([(price * first).sum(axis=2), (price * second).sum(axis=2)])
    return choices, bills, bills + np.array(np.meshgrid(*moving, indexing="ij"))


def judge(appliances: Appliances) -> dict[str, Outcome] | None:
    """Selfish play, the optimum and the cheapest such turns, if the criterion is met."""
    choices, bills, costs = every_schedule(appliances)
    replies = [costs[home] == costs[home].min(axis=home, keepdims=True) for home in (0, 1)]
    stable, total = replies[0] & replies[1], costs.sum(axis=0)
    is_optimum = total == total.min()
    if (stable.sum(), is_optimum.sum(), (stable & is_optimum).sum()) != (2, 1, 1):
        return None

    def outcome(*days: np.ndarray) -> Outcome:
        starts = tuple(choices[0][i] + choices[1][j] for i, j in days)
        return Outcome(starts, tuple(np.mean([costs[:, i, j] for i, j in days], axis=0).tolist()))

    selfish = outcome(*np.argwhere(stable & ~is_optimum))
    day = one_group(appliances, price_table([[LIMIT]] * SLOTS, [RATES] * SLOTS))
    if tuple(selfish_starts(day)[0]) != selfish.starts[0]:
        return None
    away = []
    for home in (0, 1):
        theirs = bills[1 - home]
        if_replying = np.where(replies[home], theirs, np.inf).min(axis=home, keepdims=True)
        away.append((costs[home] > selfish.costs[home]) & (theirs < if_replying))
    turns = (costs[:, away[0], None] + costs[:, None, away[1]]) / 2
    pays = ((1 - LEAST_SAVING) * np.array(selfish.costs) >= turns.T).all(axis=-1).T
    if not pays.any():
        return None
    best = np.unravel_index(np.where(pays, turns.sum(axis=0), np.inf).argmin(), pays.shape)
    return {
        "selfish": selfish,
        "optimum": outcome(*np.argwhere(is_optimum)),
        "turns": outcome(*(np.argwhere(away[home])[best[home]] for home in (0, 1))),
    }


def search() -> tuple[int, Appliances]:
    """The first candidate that meets the criterion, and its number."""
    rng = np.random.default_rng(SEED)
    return next((number, drawn) for number in count(1) if judge(drawn := candidate(rng)))


if __name__ == "__main__":
    number, found = search()
    print(f"Candidate {number:,}:", found, *judge(found).items(), sep="\n")
