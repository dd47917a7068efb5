"""Memory-one strategies: first move, reply to P, reply to A."""

from collections.abc import Sequence

import numpy as np

from peakturn._arrays import Flags, Floats
from peakturn._compiled import kernel


def gives_way(strategies: Sequence[str]) -> Flags:
    """``[strategy, situation]``: on the first day, after seeing P, and after seeing A."""
    return np.array([[letter == "A" for letter in name] for name in strategies])


def episode(own: str, other: str) -> tuple[list[str], int]:
    """Both moves on each day until the play repeats, and the day that it goes back to."""
    days: list[str] = []
    moves = own[0] + other[0]
    while moves not in days:
        days.append(moves)
        moves = own[1 + (moves[1] == "A")] + other[1 + (moves[0] == "A")]
    return days, days.index(moves)


@kernel
def day_weights(days: int, cycle_start: int, delta: float) -> Floats:
    """Each day's part in the endless discounted sum times (1−δ). The parts add up to 1."""
    weights = np.empty(days)
    for day in range(days):
        weights[day] = delta**day
    # (1−δ)/(1−δⁿ) is written as 1/(1+δ+…), which stays exact as δ nears 1.
    weights[cycle_start:] /= weights[: days - cycle_start].sum()
    weights[:cycle_start] *= 1 - delta
    return weights
