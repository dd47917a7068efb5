"""Imitation among neighbours.

Every household revises at the highest rate that real costs alone can cause, and is thinned to
its true rate. What the bonus adds beyond that comes from a second clock, which runs only for
adopters who are **awake**: one falls asleep when no peer tempts it so much, and wakes when
anything near it changes. So a large Ω adds switches, and few rejected draws.
"""

from typing import NamedTuple

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn._compiled import hot, hot_loop
from peakturn.games.protocol import COOPERATIVE, LOSS
from peakturn.population.arenas import Arena, replay
from peakturn.population.links import Links
from peakturn.population.members import pick
from peakturn.population.offers import Offers, next_time, take_offer
from peakturn.population.state import Households
from peakturn.rules.imitation import Imitation, copy_rate


class _Awake(NamedTuple):
    roll: Ints
    flag: Flags


def make_room(households: int, strategies: int) -> tuple[_Awake, int]:
    """Working space for ``advance``. Nothing in it outlives a call."""
    return _Awake(np.empty(households, np.int32), np.empty(households, bool)), strategies


@hot_loop
def advance(
    households: Households,
    arena: Arena,
    imitation: Imitation,
    offers: Offers,
    duration: float,
    rng: np.random.Generator,
    room: tuple[_Awake, int],
    peers: Links,
    spread: float,
    is_local: bool,
) -> None:
    """No two losses differ by more than ``spread``. If ``is_local``, ``replay`` misses nobody."""
    strategy, outcomes, row = households.strategy, arena.outcomes, arena.row
    awake, strategies = room
    count = len(strategy)
    base = copy_rate(imitation, spread)
    excess = copy_rate(imitation, spread + imitation.bonus) - base
    steady = count * (base + imitation.mutation)
    sleepless = 0
    for i in range(count if excess else 0):
        awake.flag[i] = False
        sleepless = _wake(awake, sleepless, households, i)
    has_adopters = sleepless > 0
    now, offer, offer_time = 0.0, 0, next_time(offers, 0)
    while True:
        total = steady + sleepless * excess
        wait = now + rng.standard_exponential() / total
        interrupted = False
        while offer_time <= wait and offer < len(offers.time) and not interrupted:
            now, i, peer = offer_time, offers.household[offer], offers.peer[offer]
            gap = outcomes[row[i], LOSS] - outcomes[row[max(peer, 0)], LOSS]
            if take_offer(offers, offer, households, gap) and excess:
                sleepless = _wake_around(awake, sleepless, households, peers, i)
                interrupted = has_adopters = True
            offer += 1
            offer_time = next_time(offers, offer)
        if interrupted:
            continue
        if not wait < duration:
            return
        now, draw = wait, rng.random() * total
        if draw < count * base:
            i = pick(count, draw / (count * base))
            peer = _draw_peer(households, peers, imitation, i, rng.random())
            if strategy[peer] == strategy[i]:
                continue
            if rng.random() * base >= _rate(households, outcomes, row, imitation, i, peer):
                continue
            new = strategy[peer]
        elif draw < steady or not sleepless:
            i, new = pick(count, rng.random()), pick(strategies, rng.random())
        else:
            place = pick(sleepless, rng.random())
            i = awake.roll[place]
            peer = _draw_peer(households, peers, imitation, i, rng.random())
            rate = _rate(households, outcomes, row, imitation, i, peer)
            new = strategy[peer if rng.random() * excess < rate - base else i]
            floor = base if is_local else -1.0
            if new == strategy[i] and not _tempted(households, arena, peers, imitation, i, floor):
                sleepless -= 1
                awake.roll[place], awake.flag[i] = awake.roll[sleepless], False
        old = strategy[i]
        if new != old:
            strategy[i] = new
            first, last = replay(arena, households, i, old)
            if has_adopters:
                sleepless = _wake_around(awake, sleepless, households, peers, i)
                for place in range(first, last):
                    other = arena.roster[place]
                    sleepless = _wake_around(awake, sleepless, households, peers, other)


@hot
def _may_copy(households: Households, imitation: Imitation, i: int, peer: int) -> bool:
    return not imitation.own_type or bool(households.adopter[peer] == households.adopter[i])


@hot
def _draw_peer(
    households: Households, peers: Links, imitation: Imitation, i: int, uniform: float
) -> int:
    """One of the neighbours that it may copy; itself if there is none."""
    first, last = peers.start[i], peers.start[i + 1]
    if not imitation.own_type:
        return int(peers.to[first + pick(last - first, uniform)]) if last > first else i
    eligible = 0
    for link in range(first, last):
        eligible += _may_copy(households, imitation, i, peers.to[link])
    to_pass = pick(eligible, uniform)
    for link in range(first, last if eligible else first):
        to_pass -= _may_copy(households, imitation, i, peers.to[link])
        if to_pass < 0:
            return int(peers.to[link])
    return i


@hot
def _rate(
    households: Households, outcomes: Floats, row: Ints, imitation: Imitation, i: int, peer: int
) -> float:
    own, other = row[i], row[peer]
    bonus = imitation.bonus * households.adopter[i]
    gain = outcomes[own, LOSS] - outcomes[other, LOSS]
    gain -= bonus * (outcomes[own, COOPERATIVE] - outcomes[other, COOPERATIVE])
    return copy_rate(imitation, gain)


@hot
def _tempted(
    households: Households, arena: Arena, peers: Links, imitation: Imitation, i: int, floor: float
) -> bool:
    """Whether it would copy some peer's other strategy at a rate above ``floor``."""
    tempted = False
    for link in range(peers.start[i], peers.start[i + 1]):
        peer = peers.to[link]
        if households.strategy[peer] != households.strategy[i]:
            rate = _rate(households, arena.outcomes, arena.row, imitation, i, peer)
            tempted |= rate > floor and _may_copy(households, imitation, i, peer)
    return tempted and bool(households.adopter[i])


@hot
def _wake(awake: _Awake, sleepless: int, households: Households, i: int) -> int:
    """Wake an adopter, and return how many are awake."""
    if households.adopter[i] and not awake.flag[i]:
        awake.roll[sleepless], awake.flag[i] = i, True
        sleepless += 1
    return sleepless


@hot
def _wake_around(
    awake: _Awake, sleepless: int, households: Households, peers: Links, i: int
) -> int:
    for link in range(peers.start[i], peers.start[i + 1]):
        sleepless = _wake(awake, sleepless, households, peers.to[link])
    return _wake(awake, sleepless, households, i)
