"""Imitation among neighbours.

Households are ranked in **tiers** by the most that they would gain by copying any peer. Each
revises at its tier's ceiling, and is thinned to its true rate. A change nearby can raise its
tier at once; lowering it can wait until it next revises. So the work follows the number of
switches, and neither the size of the device's effect nor the number of contented households.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.jit import jit, jit_inline
from peakturn.games.kernels import BUDGET
from peakturn.games.kernels.members import (
    BrokenBoundError,
    Classes,
    Members,
    clear,
    empty_members,
    felt_view,
    join,
    learns,
    leave,
    member,
    pick,
    strategy_played,
)
from peakturn.games.matching import Matching, update_payoffs
from peakturn.population.events import AdoptionEvents, is_due, take_event
from peakturn.population.links import Links
from peakturn.population.rules import copy_rate, copy_rates
from peakturn.population.state import Households

# Tier 0 is for those who would copy nobody. Only the others' lists are kept up to date.
TIERS = 16
_FRACTIONS = np.geomspace(2.0**-60, 1, 481)
# Added to a gain, by whether the peer can be copied. A branch there would be guessed wrong.
_UNLESS_BARRED = np.array([-np.inf, 0.0])


class Tiers(NamedTuple):
    members: Members
    of: Ints  # [household]
    in_doubt: Flags  # [household]: whether its tier may be too high
    peers: Links


class Ceilings(NamedTuple):
    gain: Floats  # [tier]: the most that a member would gain
    rate: Floats  # [tier]: the rate of copying at that gain
    spread: Floats  # [view]: no two felt costs differ by more
    is_local: bool  # whether ``update_payoffs`` names everyone who fares differently


class _Context(NamedTuple):
    """What decides who would copy whom."""

    households: Households
    classes: Classes
    felt: Floats
    row: Ints
    tiers: Tiers
    ceilings: Ceilings


def make_workspace(households: Households) -> Members:
    count = len(households.side)
    return empty_members(np.full(TIERS, count), count)


def make_tiers(members: Members, peers: Links) -> Tiers:
    """They hold for as long as only the kernel changes the households and their matching."""
    count = len(members.place)
    return Tiers(members, np.empty(count, np.int8), np.ones(count, bool), peers)


def make_ceilings(classes: Classes, spread: Floats, is_local: bool) -> Ceilings:
    """Rates in even ratios, from the highest down to one so low that its draws cost little."""
    gains = (spread.max() * (1 + 1e-9) + 1e-12) * np.concatenate(
        [-_FRACTIONS[::-1], [0], _FRACTIONS]
    )
    rates = np.maximum.accumulate(copy_rates(classes.imitation, gains))
    top = max(rates[-1], 1e-200)
    wanted = np.append(0, np.geomspace(min(top, 1) / 64, top, TIERS - 1) * (1 + 1e-9))
    place = np.searchsorted(rates, wanted, side="right")
    return Ceilings(
        np.append(-np.inf, gains)[place], np.append(0.0, rates)[place], spread, is_local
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
    tiers: Tiers,
    matching: Matching,
    ceilings: Ceilings,
) -> tuple[float, int]:
    felt, row, count = matching.felt, matching.row, len(households.side)
    context = _Context(households, classes, felt, row, tiers, ceilings)
    _rank_all(context)
    spent, degree = 0, 2 + len(tiers.peers.to) // (4 * count)
    while spent < BUDGET:
        total = count * classes.imitation.mutation
        for tier in range(1, TIERS):
            total += tiers.members.size[tier] * ceilings.rate[tier]
        now += rng.standard_exponential() / total
        spent += degree
        i, changed = 0, False
        while not changed and is_due(events, event, now):
            i, peer = events.household[event], max(events.peer[event], 0)
            real = households.segment[i] * classes.types
            gap = felt[row[i], real] - felt[row[peer], real]
            changed = take_event(events, event, households, gap) and classes.types > 1
            event += 1
        if changed:  # The clock is memoryless, so it starts afresh at the new rates.
            now = events.time[event - 1]
        elif not now < duration:
            return duration, event
        else:
            i, new = _revise(context, rng.random() * total, rng)
            if new == households.strategy[i] or not learns(classes, households, i):
                continue
            households.strategy[i] = new
        old, first, last = households.played[i], 0, 0
        households.played[i] = strategy_played(classes, households, i)
        if households.played[i] != old:
            first, last = update_payoffs(matching, households, i, old)
        for place in range(first - 1, last):
            _update_bounds(context, i if place < first else matching.roster[uint64(place)])
        spent += (1 + last - first) * (degree + matching.work)
    return now, event


@jit_inline
def _revise(context: _Context, draw: float, rng: np.random.Generator) -> tuple[int, int]:
    """Who revises or mutates, for a ``draw`` up to the total rate, and the strategy it has now."""
    households, classes, members = context.households, context.classes, context.tiers.members
    for tier in range(TIERS - 1, 0, -1):
        ceiling = context.ceilings.rate[tier]
        draw -= members.size[tier] * ceiling
        if draw < 0:
            i = member(members, tier, pick(members.size[tier], rng.random()))
            peer = _draw_peer(context, i, rng.random())
            if _can_copy(context, i, peer):
                rate = copy_rate(classes.imitation, _gain(context, i, peer))
                if not rate <= ceiling * (1 + 1e-9):
                    raise BrokenBoundError
                if rng.random() * ceiling < rate:
                    return i, int(households.played[peer])
            if context.tiers.in_doubt[i]:
                _rank(context, i, _max_gain(context, i))
            return i, int(households.strategy[i])
    i = pick(len(households.side), rng.random())
    if not classes.imitation.mutation:  # A rounding error led here.
        return i, int(households.strategy[i])
    return i, pick(classes.learnable, rng.random())


@jit_inline
def _rank_all(context: _Context) -> None:
    """With no doubts and the lists in order, a run goes on as it would from a checkpoint."""
    tiers = context.tiers
    clear(tiers.members)
    for i in range(len(context.row)):
        if tiers.in_doubt[i]:
            tiers.of[i] = _tier_of(context.ceilings, _max_gain(context, i))
            tiers.in_doubt[i] = False
        if tiers.of[i]:
            join(tiers.members, i, tiers.of[i])


@jit_inline
def _update_bounds(context: _Context, i: int) -> None:
    """Something about household ``i`` changed: it may gain more by copying, or its peers may."""
    tiers, highest = context.tiers, -np.inf
    for link in range(tiers.peers.start[uint64(i)], tiers.peers.start[uint64(i + 1)]):
        peer = tiers.peers.to[uint64(link)]
        highest, gain = max(highest, _bound(context, i, peer)), _bound(context, peer, i)
        if gain > context.ceilings.gain[uint64(tiers.of[uint64(peer)])]:
            _rank(context, peer, gain)
        else:
            tiers.in_doubt[uint64(peer)] = True
    _rank(context, i, highest)


@jit_inline
def _rank(context: _Context, i: int, gain: float) -> None:
    tiers, me, tier = context.tiers, uint64(i), _tier_of(context.ceilings, gain)
    if tier != tiers.of[me]:
        if tiers.of[me]:
            leave(tiers.members, tiers.of[me], tiers.members.place[me])
        if tier:
            join(tiers.members, i, tier)
    tiers.of[me], tiers.in_doubt[me] = tier, False


@jit_inline
def _tier_of(ceilings: Ceilings, gain: float) -> int:
    tier = 0
    for half in (TIERS // 2, TIERS // 4, TIERS // 8, 1):
        tier += half * (gain > ceilings.gain[uint64(tier + half - 1)])
    return tier


@jit_inline
def _max_gain(context: _Context, i: int) -> float:
    highest, peers = -np.inf, context.tiers.peers
    for link in range(peers.start[uint64(i)], peers.start[uint64(i + 1)]):
        highest = max(highest, _bound(context, i, peers.to[uint64(link)]))
    return highest


@jit_inline
def _bound(context: _Context, i: int, peer: int) -> float:
    """What the gain of copying this peer stays below, until the bounds of either are updated."""
    if context.ceilings.is_local:
        gain = _gain(context, i, peer)
    else:
        gain = context.ceilings.spread[felt_view(context.classes, context.households, i)]
    return float(gain + _UNLESS_BARRED[uint64(_can_copy(context, i, peer))])


@jit_inline
def _gain(context: _Context, i: int, peer: int) -> float:
    view, row = uint64(felt_view(context.classes, context.households, i)), context.row
    return float(
        context.felt[uint64(row[uint64(i)]), view] - context.felt[uint64(row[uint64(peer)]), view]
    )


@jit_inline
def _can_copy(context: _Context, i: int, peer: int) -> bool:
    """Whether it could take up another strategy from this peer."""
    classes, played = context.classes, context.households.played
    own, theirs = played[uint64(i)], played[uint64(peer)]
    can_learn = learns(classes, context.households, i)
    return bool(
        (own != theirs) & (theirs < classes.learnable) & can_learn & _in_pool(context, i, peer)
    )


@jit_inline
def _in_pool(context: _Context, i: int, peer: int) -> bool:
    adopter = context.households.adopter
    return not context.classes.imitation.own_type or adopter[uint64(peer)] == adopter[uint64(i)]


@jit_inline
def _draw_peer(context: _Context, i: int, uniform: float) -> int:
    """One of the neighbours in its pool; itself if there is none."""
    peers = context.tiers.peers
    first, last = peers.start[i], peers.start[i + 1]
    if not context.classes.imitation.own_type:
        return int(peers.to[first + pick(last - first, uniform)]) if last > first else i
    eligible = 0
    for link in range(first, last):
        eligible += _in_pool(context, i, peers.to[link])
    to_pass = pick(eligible, uniform)
    for link in range(first, last if eligible else first):
        to_pass -= _in_pool(context, i, peers.to[link])
        if to_pass < 0:
            return int(peers.to[link])
    return i
