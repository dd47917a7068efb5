"""Memory-one strategies, and those that a population starts with.

A strategy is five chances of giving way, or three letters that stand for them.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn.scenario import Scenario
from peakturn.scenario.derived import strategies_in_play

# A day's two moves, own move first.
STATES = ("PP", "PA", "AP", "AA")


def gives_way(strategies: Sequence[str]) -> Flags:
    """``[strategy, situation]`` from letters: on the first day, after seeing P, and after A."""
    return np.array([[letter == "A" for letter in name] for name in strategies])


def chances_of(names: Sequence[str], custom: Mapping[str, Sequence[float]]) -> Floats:
    """``[strategy, situation]``: on the first day, and after each of ``STATES``."""
    return np.array([custom.get(n) or gives_way([n])[0, [0, 1, 2, 1, 2]] for n in names], float)


def chances_in_play(scenario: Scenario) -> Floats:
    return chances_of(strategies_in_play(scenario), scenario.game.custom)


def episode(own: str, other: str) -> tuple[list[str], int]:
    """From letters: both moves on each day until the play repeats, and the day it goes back to."""
    days: list[str] = []
    moves = own[0] + other[0]
    while moves not in days:
        days.append(moves)
        moves = own[1 + (moves[1] == "A")] + other[1 + (moves[0] == "A")]
    return days, days.index(moves)


def initial_shares(scenario: Scenario) -> Floats:
    """``[side, strategy]``."""
    given = scenario.population.initial
    shares = np.array(given) if given else np.ones((2, len(scenario.game.strategies)))
    normalised: Floats = shares / shares.sum(axis=1, keepdims=True)
    return normalised


def apportion(shares: Floats, households: int) -> Ints:
    """Whole households for each share: the largest remainders round up, then the earliest."""
    exact = np.round(shares * households, 9)
    counts = np.floor(exact).astype(np.int64)
    counts[np.argsort(np.round(counts - exact, 9), kind="stable")[: households - counts.sum()]] += 1
    return counts


def whole_adopters(share: float, households: int) -> int:
    """The nearest whole number of adopters; a half rounds up."""
    return int(np.floor(share * households + 0.5 + 1e-9))
