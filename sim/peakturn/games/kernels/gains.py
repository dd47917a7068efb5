"""What a household expects to save by a switch: against a partner, or in a crowd.

The counts of players come in layers: as they are now, and the least and the most that they may
drift to. The opponents that make a switch look good are counted in one layer, ``helps``, and the
others in ``hinders``. That gives the gain itself, or a bound on it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from peakturn._arrays import Floats
from peakturn._numba.jit import INLINE_OPTIONS, jit_no_refcount, jit_sum
from peakturn.games.compositions import Compositions, compositions_in, fill_chances

# The layers of ``players``, and its row for a whole side beside those for its two pools.
NOW, LEAST, MOST = range(3)
SIDE = 2


class CrowdCosts(NamedTuple):
    felt: Floats  # [side, view, own, the rest's composition]
    rest: Compositions
    mix: Floats  # [layer, side, strategy]: the shares for which ``met`` was last worked out
    met: Floats  # [layer, side, composition]: its chance


# For pairs, the felt costs alone. The choice between the two is made as kernels are compiled.
Costs = Floats | CrowdCosts


def costs_of(felt: Floats) -> Costs:
    strategies, places = felt.shape[-2:]
    if places == strategies:
        return felt
    mix, met = np.full((3, 2, strategies), np.nan), np.empty((3, 2, places))
    return CrowdCosts(felt, compositions_in(strategies, places), mix, met)


def expected_gain(
    costs: Costs,
    players: Floats,
    side: int,
    view: int,
    own: int,
    new: int,
    helps: int,
    hinders: int,
) -> float:
    """What a household of this view would feel that it saves by playing ``new``."""
    raise NotImplementedError


def effort(costs: Costs) -> int:
    """How long a gain takes once the counts have moved, in the units of a kernel's budget."""
    raise NotImplementedError


def _gain_in_pair(
    costs: Floats,
    players: Floats,
    side: int,
    view: int,
    own: int,
    new: int,
    helps: int,
    hinders: int,
) -> float:
    many, few = players[helps, 1 - side, SIDE], players[hinders, 1 - side, SIDE]
    gain = _weigh(costs[side, view, own], costs[side, view, new], many, few)
    return float(gain / players[NOW, 1 - side, SIDE, costs.shape[3]])


def _gain_in_crowd(
    costs: CrowdCosts,
    players: Floats,
    side: int,
    view: int,
    own: int,
    new: int,
    helps: int,
    hinders: int,
) -> float:
    _follow_counts(costs, players, helps)
    _follow_counts(costs, players, hinders)
    felt, met = costs.felt[side, view], costs.met
    return _weigh(felt[own], felt[new], met[helps, side], met[hinders, side])


@jit_sum
def _weigh(mine: Floats, theirs: Floats, many: Floats, few: Floats) -> float:
    gain = 0.0
    for other in range(len(mine)):
        against = mine[other] - theirs[other]
        gain += max(against, 0.0) * many[other] + min(against, 0.0) * few[other]
    return gain


@jit_no_refcount
def _follow_counts(costs: CrowdCosts, players: Floats, layer: int) -> None:
    mix, has_moved = costs.mix[layer], False
    for side, strategy in np.ndindex(mix.shape):
        share = players[layer, side, SIDE, strategy] / players[NOW, side, SIDE, mix.shape[1]]
        has_moved |= share != mix[side, strategy]
        mix[side, strategy] = share
    if has_moved:
        fill_chances(costs.rest, mix, costs.met[layer])


@overload(expected_gain, strict=False, jit_options=INLINE_OPTIONS)
def _choose_gain(costs: Any, *_: Any) -> Callable[..., float]:
    return _gain_in_pair if isinstance(costs, types.Array) else _gain_in_crowd


@overload(effort, strict=False, jit_options=INLINE_OPTIONS)
def _choose_effort(costs: Any) -> Callable[..., int]:
    if isinstance(costs, types.Array):
        return lambda costs: 0
    return lambda costs: costs.rest.joined.size * costs.rest.size // 64
