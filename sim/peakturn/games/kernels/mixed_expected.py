"""Imitation in a well-mixed population with expected payoffs.

Households of one class and strategy are alike, so this is Gillespie's method over those cells: a
**channel** moves one member of a cell to another strategy. To spare recomputing every rate after
every switch, each rate is bracketed for as long as all cells stay near their present sizes.
Candidates come at the upper rate and are thinned to the true one, so the process is exact. The
brackets widen while making them is most of the work, and narrow while thinning is.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.jit import jit, jit_inline, jit_no_refcount
from peakturn.games.kernels import BUDGET
from peakturn.games.kernels.gains import LEAST, MOST, NOW, SIDE, Costs, effort, expected_gain
from peakturn.games.kernels.members import (
    BrokenBoundError,
    Classes,
    Members,
    is_committed,
    join,
    leave,
    member,
    members_by_class,
    pick,
    pool_of,
    strategy_played,
    view_of,
)
from peakturn.population.events import AdoptionEvents, is_due, take_event
from peakturn.population.rules import copy_rate
from peakturn.population.state import Households


class Workspace(NamedTuple):
    """Cell ``(side * views + view) * strategies + strategy``; channels only where a rate can be."""

    members: Members
    is_listed: Flags  # [1]: whether they are listed already
    cells: Ints  # [household]: its cell at the start of the interval
    limits: Ints  # [cell, 2]: the least and most members for which the brackets hold
    players: Floats  # [layer, side, pool or SIDE, strategy and last their sum]
    channels: Ints  # [channel, 4]: its side, view, own strategy and new strategy
    lower: Floats  # [channel]
    edge: Floats  # [channel + 1]: the upper rates, summed


def make_workspace(classes: Classes, households: Households) -> Workspace:
    members = members_by_class(classes, households, classes.strategies)
    cells, channels = len(members.size), len(members.size) * classes.strategies
    return Workspace(
        members,
        np.zeros(1, bool),
        np.empty(len(households.side), np.uint16),
        np.zeros((cells, 2), np.int64),
        np.zeros((3, 2, 3, classes.strategies + 1)),
        np.zeros((channels, 4), np.int64),
        np.zeros(channels),
        np.zeros(channels + 1),
    )


def head_count(work: Workspace, classes: Classes) -> Floats:
    """After ``advance``, as ``[side, segment, adopter, strategy]``. One type is non-adopters."""
    heads = np.zeros((2, classes.views // classes.types, 2, classes.strategies))
    heads[:, :, : classes.types] = work.members.size.reshape(
        2, -1, classes.types, classes.strategies
    )
    return heads


@jit
def advance(rng: np.random.Generator, *others: Any) -> tuple[float, int]:
    return _advance(rng, *others)


@jit_inline
def _advance(
    rng: np.random.Generator,
    households: Households,
    classes: Classes,
    events: AdoptionEvents,
    event: int,
    now: float,
    duration: float,
    work: Workspace,
    felt: Costs,
) -> tuple[float, int]:
    members, strategies = work.members, classes.strategies
    if not work.is_listed[0]:
        _list_in_order(work, classes, households, len(events.time) > 0)
    # In a crowd, a true rate takes about as long as the brackets, so they start narrow.
    slow = effort(felt)
    # They start wide with many channels, or where mutants keep the smallest cells moving.
    is_restless = work.is_listed[0] and classes.imitation.mutation > 0
    looseness = -3 if slow else 2 * (len(work.lower) > 256 or is_restless)
    spent = count = taken = refused = 0
    stale, wait, total = True, 0.0, 0.0
    while spent < BUDGET:
        if stale:
            count = _bracket(work, classes, felt, looseness)
            total, stale, taken, refused = work.edge[count], False, 0, 0
            wait = now + rng.standard_exponential() / total
            spent += len(work.lower) + 3 * slow
        spent += 1
        if is_due(events, event, wait):
            now = events.time[event]
            stale = _take(work, classes, felt, households, events, event)
            event, spent = event + 1, spent + slow
            continue
        if not wait < duration:
            return duration, event
        now, draw = wait, rng.random() * total
        channel = uint64(_find(work.edge, count, draw))
        side, view = work.channels[channel, 0], work.channels[channel, 1]
        own, new = work.channels[channel, 2], work.channels[channel, 3]
        cell = (side * classes.views + view) * strategies + own
        draw -= work.edge[channel]
        is_sure = draw < work.lower[channel]
        refused, spent = refused + slow * (not is_sure), spent + slow * (not is_sure)
        if is_sure or draw < members.size[uint64(cell)] * _rate(
            work, classes, felt, side, view, own, new, NOW, NOW
        ):
            place = pick(members.size[uint64(cell)], rng.random())
            i = member(members, cell, place)
            households.strategy[uint64(i)] = households.played[uint64(i)] = new
            stale = _move(work, classes, i, place, side, view, own, view, new)
            taken += 1
            looseness += stale and 2 * (taken + refused) + 32 < count + 3 * slow and looseness < 5
        else:
            refused += 1
            stale = refused > 1024 + 2 * (count + 3 * slow + taken)
            looseness -= stale
        if not stale:
            wait = now + rng.standard_exponential() / total
    return now, event


@jit_inline
def _find(edge: Floats, count: int, draw: float) -> int:
    """The last channel whose edge is at most ``draw``: by halving, and then by counting."""
    channel = 0
    while count > 16:
        half = count >> 1
        channel += half * (draw >= edge[uint64(channel + half)])
        count -= half
    passed = 0
    for later in range(channel + 1, channel + count):
        passed += draw >= edge[uint64(later)]
    return channel + passed


@jit_inline
def _list_in_order(
    work: Workspace, classes: Classes, households: Households, with_places: bool
) -> None:
    """Each cell in order of number. Only an adoption event looks up a household's place."""
    size, start, listed, place = work.members
    cells = work.cells
    for i in range(len(cells)):
        class_ = households.side[i] * classes.views + view_of(classes, households, i)
        cells[i] = class_ * classes.strategies + households.played[i]
    for cell in range(len(size)):
        size[cell] = start[cell]
    for i in range(len(cells)):
        end = size[cells[i]]
        listed[uint64(end)], size[cells[i]] = i, end + 1
    for cell in range(len(size)):
        size[cell] -= start[cell]
        for n in range(size[cell] if with_places else 0):
            place[uint64(listed[uint64(start[cell] + n)])] = n


@jit_no_refcount
def _take(
    work: Workspace,
    classes: Classes,
    felt: Costs,
    households: Households,
    events: AdoptionEvents,
    event: int,
) -> bool:
    """Act on an adoption event, and say if the brackets no longer hold."""
    i, peer = events.household[event], events.peer[event]
    side, view, own = households.side[i], view_of(classes, households, i), households.played[i]
    gap, real = 0.0, view - view % classes.types
    if peer >= 0 and households.adopter[i] != households.adopter[peer]:
        gap = expected_gain(felt, work.players, side, real, own, households.played[peer], NOW, NOW)
    if not take_event(events, event, households, gap) or classes.types == 1:
        return False
    households.played[i] = new = strategy_played(classes, households, i)
    return _move(work, classes, i, work.members.place[i], side, view, own, view ^ 1, new)


@jit_inline
def _move(
    work: Workspace,
    classes: Classes,
    i: int,
    place: int,
    side: int,
    view: int,
    own: int,
    new_view: int,
    new: int,
) -> bool:
    """Move a household between cells, and say if the brackets no longer hold."""
    source = (side * classes.views + view) * classes.strategies + own
    target = (side * classes.views + new_view) * classes.strategies + new
    leave(work.members, source, place)
    join(work.members, i, target)
    _count(work, NOW, side, pool_of(classes, view), own, -1)
    _count(work, NOW, side, pool_of(classes, new_view), new, 1)
    if new_view != view:
        _count(work, NOW, side, pool_of(classes, view), classes.strategies, -1)
        _count(work, NOW, side, pool_of(classes, new_view), classes.strategies, 1)
    size, shrunk, grown = work.members.size, uint64(source), uint64(target)
    return bool((size[shrunk] < work.limits[shrunk, 0]) | (size[grown] > work.limits[grown, 1]))


@jit_inline
def _count(work: Workspace, layer: int, side: int, pool: int, column: int, heads: int) -> None:
    work.players[uint64(layer), uint64(side), uint64(pool), uint64(column)] += heads
    work.players[uint64(layer), uint64(side), uint64(SIDE), uint64(column)] += heads


@jit_no_refcount
def _bracket(work: Workspace, classes: Classes, felt: Costs, looseness: int) -> int:
    """Bracket every rate, and return how many channels there are."""
    _set_limits(work, classes, looseness)
    strategies, count = classes.strategies, 0
    for cell in range(len(work.limits)):
        class_, own = divmod(cell, strategies)
        side, view = divmod(class_, classes.views)
        least, most = work.limits[cell]
        for new in range(classes.learnable if most and not is_committed(classes, view) else 0):
            if new == own:
                continue
            upper = most * _rate(work, classes, felt, side, view, own, new, MOST, LEAST)
            if not 0 <= upper < np.inf:
                raise BrokenBoundError
            if upper > 0:
                channel = work.channels[count]
                channel[0], channel[1], channel[2], channel[3] = side, view, own, new
                lower = least and _rate(work, classes, felt, side, view, own, new, LEAST, MOST)
                work.lower[count], work.edge[count + 1] = least * lower, work.edge[count] + upper
                count += 1
    return count


@jit_inline
def _set_limits(work: Workspace, classes: Classes, looseness: int) -> None:
    """At looseness 0 a cell may drift by 1/64, and at each level above by twice as much."""
    for place in np.ndindex(work.players.shape):
        work.players[place] = 0.0
    for cell, size in enumerate(work.members.size):
        class_, strategy = divmod(cell, classes.strategies)
        side, view = divmod(class_, classes.views)
        slack = (size >> (6 - looseness)) + (max(looseness, 0) >> 1)
        work.limits[cell, 0], work.limits[cell, 1] = max(size - slack, 0), size + slack
        for layer, heads in enumerate((size, work.limits[cell, 0], work.limits[cell, 1])):
            _count(work, layer, side, pool_of(classes, view), strategy, heads)
            _count(work, layer, side, pool_of(classes, view), classes.strategies, heads)


@jit_no_refcount
def _rate(
    work: Workspace,
    classes: Classes,
    felt: Costs,
    side: int,
    view: int,
    own: int,
    new: int,
    helps: int,
    hinders: int,
) -> float:
    """One household's rate of switching, with counts that help it from one layer, else another."""
    players, pool = work.players, pool_of(classes, view)
    peers = players[helps, side, pool, new]
    others = players[hinders, side, pool, classes.strategies] - players[hinders, side, pool, new]
    rate = classes.imitation.mutation / classes.learnable
    if peers:
        gain = expected_gain(felt, work.players, side, view, own, new, helps, hinders)
        rate += peers / (peers + others) * copy_rate(classes.imitation, gain)
    return float(rate)
