"""Pure Nash equilibria of a two-sided cost matrix."""

import numpy as np

from peakturn._arrays import Floats


def pure_equilibria(cost: Floats) -> list[tuple[int, int]]:
    """Pairs from which neither side gains by moving, for ``cost[side, own, other]``."""
    lowest = cost.min(axis=1, keepdims=True)
    best_reply = cost <= lowest + 1e-12 * (1 + np.abs(lowest))
    return [(int(i), int(j)) for i, j in np.argwhere(best_reply[0] & best_reply[1].T)]
