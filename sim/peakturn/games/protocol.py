"""What a simulation and the theory need from a game, and the pure equilibria of its costs.

An episode's outcome for one household is a row of the measures in ``population.state``.
"""

from typing import Protocol

import numpy as np

from peakturn._arrays import Floats


class Game(Protocol):
    """A game between the even households, who are side 1, and the odd ones, who are side 2."""

    @property
    def days(self) -> int:
        """How many market days there are. Step ``s`` plays day ``s % days``."""

    @property
    def has_table(self) -> bool:
        """Whether strategies alone decide an episode, so that one table says it all."""

    @property
    def notes(self) -> tuple[str, ...]: ...

    @property
    def loss_per_cost(self) -> Floats:
        """For each distinct household, the ``LOSS`` of one more unit of real cost."""

    def loss_range(self, day: int) -> tuple[float, float]:
        """Bounds on any household's loss, whatever anyone plays."""

    def outcome_table(self, day: int) -> Floats:
        """``[side, segment, own strategy, rest of the group, measure]``, if ``has_table``.

        The rest is a place among the ``compositions``. In a pair, it is the partner's strategy.
        """


def pure_equilibria(cost: Floats) -> list[tuple[int, int]]:
    """Pairs from which neither side gains by moving, for ``cost[side, own, other]``."""
    lowest = cost.min(axis=1, keepdims=True)
    best_reply = cost <= lowest + 1e-12 * (1 + np.abs(lowest))
    return [(int(i), int(j)) for i, j in np.argwhere(best_reply[0] & best_reply[1].T)]
