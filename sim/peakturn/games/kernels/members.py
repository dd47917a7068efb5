"""Classes of households as kernels take them, and lists of who is in each.

Within a side, households of one **view** feel the same about every episode. The view is
``segment * types + adopter``. Where the device makes no difference, there is one type, not two.
The lists are by cell, so that drawing a member and moving one take constant time.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from peakturn._arrays import Ints
from peakturn._numba.jit import jit_inline
from peakturn.population.rules import Imitation
from peakturn.population.state import Households

LEARNS = -1


class Classes(NamedTuple):
    imitation: Imitation
    types: int
    views: int
    strategies: int  # in play
    learnable: int  # how many of those, from the first, a household can take up
    plays: tuple[int, int]  # by side: what an adopter's device plays, or LEARNS


class BrokenBoundError(ArithmeticError):
    """A rate lay outside the bounds that it was drawn from, so a plug-in has broken its rules."""


@jit_inline
def view_of(classes: Classes, households: Households, i: int) -> int:
    me = uint64(i)
    return int(
        households.segment[me] * classes.types + (households.adopter[me] & (classes.types - 1))
    )


@jit_inline
def is_committed(classes: Classes, view: int) -> bool:
    return classes.plays[0] != LEARNS and view & (classes.types - 1) == 1


@jit_inline
def pool_of(classes: Classes, view: int) -> int:
    """Within a side, a household's peers are those of its pool, 0 or 1."""
    return view & (classes.types - 1) & classes.imitation.own_type


@jit_inline
def strategy_played(classes: Classes, households: Households, i: int) -> int:
    committed = is_committed(classes, view_of(classes, households, i))
    return classes.plays[households.side[i]] if committed else int(households.strategy[i])


class Members(NamedTuple):
    size: Ints  # [cell]
    start: Ints  # [cell]: where its part of ``listed`` begins
    listed: Ints  # households
    place: Ints  # [household]: where it stands in its cell


def empty_members(capacity: Ints, households: int) -> Members:
    """With room for so many in each cell. Unused room costs no real memory."""
    start = np.cumsum(capacity) - capacity
    listed, place = np.empty(capacity.sum(), np.int32), np.empty(households, np.int32)
    return Members(np.zeros(len(capacity), np.int64), start, listed, place)


def members_by_class(classes: Classes, households: Households, cells_each: int) -> Members:
    """Cell ``(side * views + view) * cells_each + n``."""
    segments = classes.views // classes.types
    heads = np.bincount(households.side * segments + households.segment, minlength=2 * segments)
    return empty_members(np.repeat(heads, classes.types * cells_each), len(households.side))


@jit_inline
def clear(members: Members) -> None:
    for cell in range(len(members.size)):
        members.size[cell] = 0


@jit_inline
def join(members: Members, household: int, cell: int) -> None:
    place = members.size[uint64(cell)]
    members.listed[uint64(members.start[uint64(cell)] + place)] = household
    members.place[uint64(household)] = place
    members.size[uint64(cell)] = place + 1


@jit_inline
def leave(members: Members, cell: int, place: int) -> None:
    start, size = members.start[uint64(cell)], members.size[uint64(cell)] - 1
    last = members.listed[uint64(start + size)]
    members.listed[uint64(start + place)] = last
    members.place[uint64(last)] = place
    members.size[uint64(cell)] = size


@jit_inline
def member(members: Members, cell: int, place: int) -> int:
    return int(members.listed[uint64(members.start[uint64(cell)] + place)])


@jit_inline
def pick(count: int, uniform: float) -> int:
    """One of ``count`` things, from a number that is uniform between 0 and 1."""
    return min(int(uniform * count), count - 1)
