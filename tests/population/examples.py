"""The manual's three plug-ins. Importing this file registers them, and so does --plugin."""

import peakturn


@peakturn.imitation_rule
def threshold(gain: float, at: float = 0.1) -> float:
    return 1.0 if gain > at else 0.0


@peakturn.device
def thrifty(cost: float, cooperation: float, reward: float = 2.0) -> float:
    return cost - reward * cooperation


@peakturn.adoption_process
def fad(share: float) -> tuple[float, float]:
    return 0.01 + 0.2 * share, 0.05


ALL_THREE = {
    "learning.rule": "threshold",
    "learning.options.at": 0.2,
    "device.kind": "thrifty",
    "adoption.kind": "fad",
}
