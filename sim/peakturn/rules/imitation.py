"""How fast a household copies the one peer it has drawn.

``gain`` is its own cost less the peer's, both as the household itself feels them. A rule must
not fall as the gain grows: the kernels rely on that to bound it.
"""

from typing import NamedTuple

import numpy as np

from peakturn._arrays import Floats
from peakturn._compiled import hot, kernel
from peakturn.scenario import Scenario

PROPORTIONAL, FERMI = range(2)
_RULES = {"proportional": PROPORTIONAL, "fermi": FERMI}


class Imitation(NamedTuple):
    """The learning settings, in the form that kernels take."""

    rule: int
    beta: float
    own_type: bool
    mutation: float  # the rate of picking any strategy at random, the present one included
    bonus: float


def imitation_of(scenario: Scenario) -> Imitation:
    learning = scenario.learning
    return Imitation(
        _RULES[learning.rule],
        learning.beta,
        learning.peers == "own-type",
        learning.mutation,
        scenario.game.bonus,
    )


@hot
def sees_device(imitation: Imitation) -> bool:
    """Whether having the device changes anything about how a household learns."""
    return imitation.own_type or imitation.bonus > 0


@hot
def proportional(gain: float) -> float:
    return max(gain, 0.0)


@hot
def fermi(gain: float, beta: float) -> float:
    """1/(1+exp(−β·gain)), in a form that cannot overflow."""
    decay = float(np.exp(-abs(beta * gain)))
    return (1.0 if gain >= 0 else decay) / (1 + decay)


@hot
def copy_rate(imitation: Imitation, gain: float) -> float:
    if imitation.rule == FERMI:
        return fermi(gain, imitation.beta)
    return proportional(gain)


@kernel
def copy_rates(imitation: Imitation, gains: Floats) -> Floats:
    """``copy_rate`` over an array of any shape."""
    flat = gains.ravel()
    rates = np.empty(len(flat))
    for i in range(len(flat)):
        rates[i] = copy_rate(imitation, flat[i])
    return rates.reshape(gains.shape)
