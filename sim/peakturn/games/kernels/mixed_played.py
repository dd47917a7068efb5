"""Imitation in a well-mixed population where each household has its own partner or group.

Costs differ from household to household, so a side's households are put in **bins** of one
strategy and like episodes. A household and a peer are drawn at the highest rate that members of
their bins could have, and thinned to their true one. A device decides which bins are drawn, and
adds few rejected draws. Each class's sums over its peers are kept up to date as they move.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from peakturn._arrays import Floats, Ints
from peakturn._numba.jit import jit, jit_inline, jit_no_refcount, jit_sum
from peakturn.games.kernels import BUDGET
from peakturn.games.kernels.members import (
    BrokenBoundError,
    Classes,
    Members,
    clear,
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
from peakturn.games.matching import Binned, update_payoffs
from peakturn.population.events import AdoptionEvents, is_due, take_event
from peakturn.population.rules import copy_rate
from peakturn.population.state import Households


class BinWorkspace(NamedTuple):
    """Class ``side * views + view``, and cell ``class * bins + bin``."""

    members: Members
    sits: Ints  # [household, 2]: its view and bin
    size: Floats  # [class, bin]
    peers: Floats  # [side, pool, bin and last their sum]
    felt: Floats  # [class, bin, 2]: the least and most that the class feels an episode there costs
    bound: Floats  # [class, peer's bin, own bin]: on the rate of copying that peer
    pull: Floats  # [class, own bin]: those bounds, summed over all peers
    total: Floats  # [class]: of all its members' rates
    switches: Ints  # [1]: how many there have been, for measuring speed


def make_workspace(classes: Classes, households: Households, levels: int) -> BinWorkspace:
    bins, count = classes.strategies * levels, 2 * classes.views
    return BinWorkspace(
        members_by_class(classes, households, bins),
        np.empty((len(households.side), 2), np.int16),
        np.zeros((count, bins)),
        np.zeros((2, 2, bins + 1)),
        np.zeros((count, bins, 2)),
        np.zeros((count, bins, bins)),
        np.zeros((count, bins)),
        np.zeros(count),
        np.zeros(1, np.int64),
    )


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
    work: BinWorkspace,
    matching: Binned,
) -> tuple[float, int]:
    felt, row, count = matching.felt, matching.row, len(households.side)
    _list_in_order(work, classes, households, matching)
    spent, stale, wait, copying, total = 0, True, 0.0, 0.0, 0.0
    while spent < BUDGET:
        if stale:
            copying = _add_up(work, classes)
            total = copying + count * classes.imitation.mutation
        if stale or wait == now:
            wait = now + rng.standard_exponential() / total
        spent += 2 + matching.work
        if is_due(events, event, wait):
            now, i, peer = events.time[event], events.household[event], max(events.peer[event], 0)
            real = households.segment[i] * classes.types
            gap = felt[row[i], real] - felt[row[peer], real]
            stale = take_event(events, event, households, gap) and classes.types > 1
            event += 1
        elif not wait < duration:
            return duration, event
        else:
            now, draw = wait, rng.random() * total
            if draw < copying:
                i, new = _revise(work, classes, households, matching, draw, rng)
            else:
                i, new = pick(count, rng.random()), pick(classes.learnable, rng.random())
            stale = new != households.strategy[i] and not is_committed(classes, work.sits[i, 0])
            if stale:
                households.strategy[i] = new
                work.switches[0] += 1
        if stale:
            spent += _follow(work, classes, households, matching, i) * (1 + matching.work)
    return now, event


@jit_inline
def _revise(
    work: BinWorkspace,
    classes: Classes,
    households: Households,
    matching: Binned,
    draw: float,
    rng: np.random.Generator,
) -> tuple[int, int]:
    """Who revises, for a ``draw`` up to the total rate, and the strategy that it has now."""
    class_, bins, members = 0, work.size.shape[1], work.members
    while class_ + 1 < len(work.total) and draw >= work.total[class_]:
        draw -= work.total[class_]
        class_ += 1
    side = int(class_ >= classes.views)
    view = class_ - side * classes.views
    pool = pool_of(classes, view)
    peers = work.peers[side, pool]
    own = _draw(work.size[class_], work.pull[class_], draw * peers[bins])
    if not work.size[class_, own] * work.pull[class_, own] > 0:  # A rounding error led here.
        return 0, int(households.strategy[0])
    i = member(members, class_ * bins + own, pick(members.size[class_ * bins + own], rng.random()))
    other = _draw(work.bound[class_, :, own], peers, rng.random() * work.pull[class_, own])
    place, cell = (
        pick(int(peers[other]), rng.random()),
        (side * classes.views + pool) * bins + other,
    )
    while place >= members.size[cell]:
        place -= members.size[cell]
        cell += bins * (min(classes.types, 2) if classes.imitation.own_type else 1)
    peer, felt, row = member(members, cell, place), matching.felt, matching.row
    rate = copy_rate(classes.imitation, felt[row[i], view] - felt[row[peer], view])
    if not rate <= work.bound[class_, other, own] * (1 + 1e-9):
        raise BrokenBoundError
    return i, int(
        households.played[peer if rng.random() * work.bound[class_, other, own] < rate else i]
    )


@jit_inline
def _draw(first: Floats, second: Floats, draw: float) -> int:
    """A place with a chance in proportion to the product, for a ``draw`` up to their sum."""
    place, total = 0, 0.0
    for n in range(len(first) - 1):
        total += first[n] * second[n]
        place += draw >= total
    return place


@jit_inline
def _follow(
    work: BinWorkspace,
    classes: Classes,
    households: Households,
    matching: Binned,
    i: int,
) -> int:
    """Take in a household's new strategy or flag. Return how many households that touched."""
    old, first, last, widened = households.played[i], 0, 0, False
    households.played[i] = strategy_played(classes, households, i)
    if households.played[i] != old:
        first, last = update_payoffs(matching, households, i, old)
    for place in range(first - 1, last):
        j = i if place < first else matching.roster[place]
        _reseat(work, classes, households, matching, j)
        widened |= _widen(work, classes, matching, matching.row[j])
    if widened:
        _update_bounds(work, classes, matching.levels, len(households.side))
    return last - first


@jit_inline
def _reseat(
    work: BinWorkspace,
    classes: Classes,
    households: Households,
    matching: Binned,
    i: int,
) -> None:
    me, bins = uint64(i), work.size.shape[1]
    side, old_view, old = households.side[me], work.sits[me, 0], work.sits[me, 1]
    view, new = (
        view_of(classes, households, i),
        matching.bin[uint64(matching.row[me])] - side * bins,
    )
    if view == old_view and new == old:
        return
    leave(work.members, (side * classes.views + old_view) * bins + old, work.members.place[me])
    _count(work, classes, side, old_view, old, -1.0)
    _seat(work, classes, i, side, view, new)
    for seeing in range(classes.views):
        class_, pool = uint64(side * classes.views + seeing), pool_of(classes, seeing)
        comes, goes = pool == pool_of(classes, view), pool == pool_of(classes, old_view)
        for own in range(uint64(bins)):
            arrives, leaves = (
                work.bound[class_, uint64(new), own],
                work.bound[class_, uint64(old), own],
            )
            work.pull[class_, own] += comes * arrives - goes * leaves


@jit_inline
def _seat(work: BinWorkspace, classes: Classes, i: int, side: int, view: int, bin_: int) -> None:
    join(work.members, i, (side * classes.views + view) * work.size.shape[1] + bin_)
    work.sits[uint64(i), 0], work.sits[uint64(i), 1] = view, bin_
    _count(work, classes, side, view, bin_, 1.0)


@jit_inline
def _count(
    work: BinWorkspace, classes: Classes, side: int, view: int, bin_: int, heads: float
) -> None:
    pool = uint64(pool_of(classes, view))
    work.size[uint64(side * classes.views + view), uint64(bin_)] += heads
    work.peers[uint64(side), pool, uint64(bin_)] += heads
    work.peers[uint64(side), pool, uint64(work.size.shape[1])] += heads


@jit_sum
def _add_up(work: BinWorkspace, classes: Classes) -> float:
    total, bins = 0.0, work.size.shape[1]
    for side in range(2):
        for view in range(classes.views):
            class_, pulls = uint64(side * classes.views + view), 0.0
            for own in range(uint64(bins)):
                pulls += work.size[class_, own] * work.pull[class_, own]
            work.total[class_] = pulls / max(work.peers[side, pool_of(classes, view), bins], 1.0)
            total += work.total[class_]
    return total


@jit_no_refcount
def _list_in_order(
    work: BinWorkspace, classes: Classes, households: Households, matching: Binned
) -> None:
    bins = work.size.shape[1]
    clear(work.members)
    for place in np.ndindex(work.peers.shape):
        work.peers[place] = 0.0
    for class_, bin_ in np.ndindex(work.size.shape):
        work.size[class_, bin_] = 0.0
        work.felt[class_, bin_, 0], work.felt[class_, bin_, 1] = np.inf, -np.inf
    for i in range(len(households.side)):
        side, view = households.side[i], view_of(classes, households, i)
        _seat(work, classes, i, side, view, matching.bin[uint64(matching.row[i])] - side * bins)
    for row in range(len(matching.felt)):
        _widen(work, classes, matching, row)
    _update_bounds(work, classes, matching.levels, len(households.side))


@jit_inline
def _widen(work: BinWorkspace, classes: Classes, matching: Binned, row: int) -> bool:
    """Make a row's bin take in its felt costs, and say if it had not."""
    bins, widened = work.size.shape[1], False
    side = int(matching.bin[row] >= bins)
    for view in range(classes.views):
        ends = work.felt[side * classes.views + view, matching.bin[row] - side * bins]
        felt = matching.felt[row, view]
        widened |= not ends[0] <= felt <= ends[1]
        ends[0], ends[1] = min(ends[0], felt), max(ends[1], felt)
    return widened


@jit_no_refcount
def _update_bounds(work: BinWorkspace, classes: Classes, levels: int, households: int) -> None:
    """They are rounded up to multiples of a power of two, so that their sums never drift."""
    highest = 1e-200
    for class_, other, own in np.ndindex(work.bound.shape):
        gain = work.felt[class_, own, 1] - work.felt[class_, other, 0]
        can_copy = other // levels != own // levels and other // levels < classes.learnable
        can_copy &= gain > -np.inf and not is_committed(classes, class_ % classes.views)
        work.bound[class_, other, own] = rate = (
            copy_rate(classes.imitation, gain) if can_copy else 0
        )
        if not 0 <= rate < np.inf:
            raise BrokenBoundError
        highest = max(highest, rate)
    unit = 2.0 ** (np.ceil(np.log2(highest * households)) - 51)
    for class_, own in np.ndindex(work.pull.shape):
        side, view = divmod(class_, classes.views)
        work.pull[class_, own] = 0.0
        for other in range(work.pull.shape[1]):
            work.bound[class_, other, own] = np.ceil(work.bound[class_, other, own] / unit) * unit
            heads = work.peers[side, pool_of(classes, view), other]
            work.pull[class_, own] += heads * work.bound[class_, other, own]
