"""The rules, the devices and the adoption process that come with peakturn.

They are written as a user's are, and ``scenario.plugins`` registers them. An option defaults to any
key of its name in the scenario.
"""

import math
from typing import Any

import numpy as np


def proportional(gain: float) -> float:
    """The paper's rule, whose limit is the replicator equation."""
    return max(gain, 0.0)


def fermi(gain: float, beta: float = 1.0) -> float:
    """1/(1+exp(−β·gain)), in a form that cannot overflow."""
    decay = math.exp(-abs(beta * gain))
    return (1.0 if gain >= 0 else decay) / (1 + decay)


def bonus(cost: float, cooperation: float, omega: float = 100.0, delta: float = 0.51) -> float:
    """The paper's device: a cooperative episode feels cheaper by Ω(1−δ)."""
    return cost - omega * (1 - delta) * cooperation


def bass(
    share: float, innovation: float = 0.002, imitation: float = 0.025, quitting: float = 0.0
) -> tuple[float, float]:
    """Households adopt unprompted or after others, and leave only unprompted."""
    return innovation + imitation * share, quitting


def forecaster(
    day: Any, weight: float = 0.1, margin: float = 0.3, crowding: float = 0.4, scatter: float = 0.25
) -> Any:
    """It puts a price on the load that it has come to expect, and scatters its choices.

    Yesterday has a ``weight`` in what it expects. It allows for the bands up to a ``margin`` above
    that load. ``crowding`` and ``scatter`` are shares of the market's own unit of price.
    """
    before = day.memory.get("expected", day.heard)
    day.memory["expected"] = expected = before + weight * (day.heard - before)
    prices = sum(day.prices_at(expected * (1 + more)) for more in np.linspace(0, margin, 4)) / 4

    # The mean price, unless timing can make less difference than that.
    at_stake = (day.prices_at(np.inf).max() - day.prices.min()) / 2
    unit = min(np.abs(day.prices).mean() or np.inf, at_stake)
    usual = np.abs(expected).mean(axis=-1, keepdims=True).clip(1e-9)
    prices += crowding * unit * np.tile(expected / usual - 1, 2)
    return day.scattered(prices, scatter * unit)
