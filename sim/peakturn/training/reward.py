"""The intrinsic reward: three variants of the paper's Algorithm 1.

Each looks only at a household's own costs, the prices, and total demand.
"""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from peakturn._arrays import Flags, Floats
from peakturn.market.day import TIE
from peakturn.scenario.training import TrainingSettings
from peakturn.training import settlement as column


class RewardVariant(Protocol):
    def __call__(self, accounts: Floats, hold: Floats) -> Floats:
        """The cost of cooperation where it earns a bonus, else 0, as ``[episode, household]``.

        ``accounts`` are an episode's totals, and ``hold`` what they are when all hold.
        """


def rewarded_sacrifice(accounts: Floats, hold: Floats, counted: int) -> Floats:
    """The sacrifice counts if both the household and the others pay less than when all hold."""
    compared = [column.COST, column.OTHERS_BILL]
    cut = hold[..., compared] - accounts[..., compared]
    all_gain = (cut > TIE * (1 + np.abs(hold[..., compared]))).all(axis=-1)
    return np.asarray(accounts[..., counted] * all_gain)


class PrintedReward:
    """Algorithm 1 line by line. Its moving averages are over the latest batch."""

    def __init__(self, settings: TrainingSettings) -> None:
        self._m, self._update = settings.m, 0
        self._own = self._others = self._earlier_own = np.array(settings.omega)

    def __call__(self, accounts: Floats, hold: Floats) -> Floats:
        own, others = accounts[..., column.COST], accounts[..., column.OTHERS_BILL]
        earned = (others < self._others) & (own < self._own) & (self._own < self._earlier_own)
        self._own, self._others = own.mean(axis=0), others.mean(axis=0)
        self._update += 1
        if self._update % self._m == 0:
            self._earlier_own = self._own
        return np.asarray(accounts[..., column.ANY_SACRIFICE] * earned)


VARIANTS: dict[str, Callable[[TrainingSettings], RewardVariant]] = {
    "frugal": lambda _: partial(rewarded_sacrifice, counted=column.NEEDED_SACRIFICE),
    "prose": lambda _: partial(rewarded_sacrifice, counted=column.HELPFUL_SACRIFICE),
    "printed": PrintedReward,
}


def felt_cost(
    cost: Floats, sacrifice: Floats, adopters: Flags, settings: TrainingSettings
) -> Floats:
    """μR − (1−μ)·Ω·CoC/R for an adopter's rewarded episode, and otherwise the real cost R.

    Two guards keep the bonus finite and a bonus at any R. The divisor is at least CoC, and a
    negative cost, which is a gain, is not scaled down.
    """
    intrinsic = settings.omega * sacrifice / np.maximum(np.maximum(cost, sacrifice), TIE)
    bonus = (1 - settings.mu) * (np.maximum(cost, 0) + intrinsic)
    return np.asarray(cost - bonus * (adopters & (sacrifice > 0)))
