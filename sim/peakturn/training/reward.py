"""The intrinsic reward: the paper's Algorithm 1, its prose, and two variants of our own.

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


def _all_gain(accounts: Floats, reference: Floats) -> Flags:
    """Whether both the household's cost and the others' bill are below those of the reference."""
    compared = [column.COST, column.OTHERS_BILL]
    cut = reference[..., compared] - accounts[..., compared]
    return np.asarray((cut > TIE * (1 + np.abs(reference[..., compared]))).all(axis=-1))


def rewarded_sacrifice(accounts: Floats, hold: Floats, counted: int) -> Floats:
    """The sacrifice counts if both the household and the others pay less than when all hold."""
    return np.asarray(accounts[..., counted] * _all_gain(accounts, hold))


class AveragesReward:
    """The paper's prose: a sacrifice counts if everyone pays less than their moving average.

    The averages start at Ω, as in Algorithm 1, and are then over the latest batch.
    """

    _counted = column.HELPFUL_SACRIFICE

    def __init__(self, settings: TrainingSettings) -> None:
        self._averages = np.full(column.NEEDED_SACRIFICE + 1, settings.omega)

    def __call__(self, accounts: Floats, hold: Floats) -> Floats:
        earned = _all_gain(accounts, self._averages)
        self._averages = accounts.mean(axis=0)
        return np.asarray(accounts[..., self._counted] * earned)


class PrintedReward(AveragesReward):
    """Algorithm 1 line by line: any sacrifice counts, but only while the own average is falling."""

    _counted = column.ANY_SACRIFICE

    def __init__(self, settings: TrainingSettings) -> None:
        super().__init__(settings)
        self._m, self._update, self._earlier = settings.m, 0, self._averages

    def __call__(self, accounts: Floats, hold: Floats) -> Floats:
        is_falling = (self._averages < self._earlier)[..., column.COST]
        sacrifice = super().__call__(accounts, hold)
        self._update += 1
        if self._update % self._m == 0:
            self._earlier = self._averages
        return np.asarray(sacrifice * is_falling)


VARIANTS: dict[str, Callable[[TrainingSettings], RewardVariant]] = {
    "frugal": lambda _: partial(rewarded_sacrifice, counted=column.NEEDED_SACRIFICE),
    "prose": lambda _: partial(rewarded_sacrifice, counted=column.HELPFUL_SACRIFICE),
    "averages": AveragesReward,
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
