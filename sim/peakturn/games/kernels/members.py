"""Classes of households as kernels take them, and lists of who is in each.

Within a side, households of one **view** feel the same about every episode. The view is
``segment * types + type``. A type has one bit for an adopter, and one for a household that has a
script. So there are four types; or two if nobody has a script; or one if devices change nothing.
The lists are by cell, so that drawing a member and moving one take constant time.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from peakturn._arrays import Ints
from peakturn._numba.jit import jit_inline
from peakturn.population.rules import Imitation
from peakturn.population.state import LEARNS, Households

ADOPTER, HAS_SCRIPT, ALL_TYPES = 1, 2, 4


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
def type_of(classes: Classes, households: Households, i: int) -> int:
    type_ = int(households.adopter[uint64(i)] & (classes.types - 1))
    if classes.types == ALL_TYPES:
        type_ += HAS_SCRIPT * (households.plays[uint64(i)] != LEARNS)
    return type_


@jit_inline
def view_of(classes: Classes, households: Households, i: int) -> int:
    return int(households.segment[uint64(i)] * classes.types + type_of(classes, households, i))


@jit_inline
def felt_view(classes: Classes, households: Households, i: int) -> int:
    """A view that feels as the household's does. It is quicker to find, as it ignores scripts."""
    me = uint64(i)
    return int(
        households.segment[me] * classes.types + (households.adopter[me] & (classes.types - 1))
    )


@jit_inline
def learns(classes: Classes, households: Households, i: int) -> bool:
    """Whether no device plays for the household, found without a branch."""
    has_plays = (classes.plays[0] != LEARNS) | (households.plays[uint64(i)] != LEARNS)
    return not (has_plays & (households.adopter[uint64(i)] == 1))


@jit_inline
def is_committed(classes: Classes, view: int) -> bool:
    """Whether a device plays for households of this view, or of this type."""
    type_ = view & (classes.types - 1)
    return (type_ == ADOPTER + HAS_SCRIPT) | ((type_ == ADOPTER) & (classes.plays[0] != LEARNS))


@jit_inline
def pool_of(classes: Classes, view: int) -> int:
    """Within a side, a household's peers are those of its pool, 0 or 1."""
    return view & (classes.types - 1) & classes.imitation.own_type


@jit_inline
def strategy_played(classes: Classes, households: Households, i: int) -> int:
    type_ = type_of(classes, households, i)
    if not is_committed(classes, type_):
        return int(households.strategy[i])
    return int(households.plays[i]) if type_ & HAS_SCRIPT else classes.plays[households.side[i]]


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
