"""Who plays whom, and what each household's play feels like.

In every matching, a household of some view feels household ``i``'s episodes to cost
``felt[row[i], view]``. After a switch, ``update_payoffs`` brings that up to date.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload
from numpy import uint64

from peakturn._arrays import Floats, Ints
from peakturn._numba.jit import INLINE_OPTIONS, jit_inline, jit_no_refcount
from peakturn.games.compositions import compositions_in, expected
from peakturn.games.group_episode import (
    SMALL_GROUP,
    EpisodeHistory,
    GroupGame,
    empty_history,
    play_groups,
    play_switch,
)
from peakturn.population.compiled import Compiled, call
from peakturn.population.links import Links
from peakturn.population.state import COOPERATION, LOSS, Households

# The strategies of a side are cut into about this many bins of like episodes.
_BINS = 32


class Mix(NamedTuple):
    """Everyone plays all whom the present mixes could deal it. Rows are by side and strategy."""

    felt: Floats
    row: Ints
    roster: Ints
    work: int  # about how long it takes to update one household, in steps of a plain loop
    table: Floats  # [side, own, the rest's composition, view]
    players: Floats  # [side, strategy]


class Neighbours(NamedTuple):
    """Everyone plays its own opponents, one at a time."""

    felt: Floats
    row: Ints
    roster: Ints
    work: int
    table: Floats
    plays: Links
    played_by: Links


class Partners(NamedTuple):
    """Everyone plays one partner, given by ``roster``. Rows are by side and both strategies."""

    felt: Floats
    row: Ints
    roster: Ints
    work: int
    bin: Ints  # [row]: (side * strategies + strategy) * levels + level
    levels: int
    strategies: int


class Crowds(NamedTuple):
    """Everyone plays in a group, whose members follow one another in ``roster``.

    Rows are by side, strategy and the composition of the rest of the group.
    """

    felt: Floats
    row: Ints
    roster: Ints
    work: int
    bin: Ints
    levels: int
    size: int
    first: Ints  # [household]: where its group begins in ``roster``
    joined: Ints  # as in ``Compositions``
    without: Ints  # [composition of a whole group, strategy]: the reverse of that


class Groups(NamedTuple):
    """Everyone plays a DSLM day in its group. A bin's level is the cooperation, 0 or 1."""

    felt: Floats
    row: Ints
    roster: Ints
    work: int
    bin: Ints
    levels: int
    game: GroupGame
    history: EpisodeHistory
    outcomes: Floats
    device: Compiled


Binned = Partners | Crowds | Groups
Matching = Mix | Neighbours | Binned
Span = tuple[int, int]


def mix(table: Floats, households: Households, heads: Floats) -> Mix:
    strategies, players = table.shape[1], heads.sum(axis=(1, 2))
    row = households.side * np.int32(strategies) + households.played
    return Mix(against_mix(table, players), row, row, table[0].size // 16, table, players)


def against_mix(table: Floats, players: Floats) -> Floats:
    """A ``Mix``'s ``felt``, without the pass over the households."""
    shares = players / players.sum(axis=1, keepdims=True)
    if table.shape[2] > table.shape[1]:
        return expected(table, shares).reshape(players.size, -1)
    return np.asarray((shares[::-1, None, None] @ table).reshape(players.size, -1))


def neighbours(table: Floats, households: Households, plays: Links, played_by: Links) -> Neighbours:
    count, degrees = len(households.side), plays.degrees().astype(float)
    work = int(table.shape[-1] * (degrees @ degrees) / degrees.sum() / 4)
    felt, row = np.empty((count, table.shape[-1])), np.arange(count, dtype=np.int32)
    matching = Neighbours(felt, row, played_by.to, work, table, plays, played_by)
    _play_again(matching, households, row, False)
    return matching


def partners(table: Floats, bins: Ints, households: Households, partner: Ints) -> Partners:
    """``bins`` is ``bins_of(table)``."""
    strategies, played = table.shape[1], households.played
    row = (households.side * np.int32(strategies) + played) * np.int32(strategies) + played[partner]
    felt, levels = table.reshape(-1, table.shape[-1]), _levels(table)
    return Partners(felt, row, partner, table[0, 0].size // 16, bins, levels, strategies)


def crowds(table: Floats, bins: Ints, households: Households, roster: Ints) -> Crowds:
    """``bins`` is ``bins_of(table)``."""
    size, joined = compositions_in(*table.shape[1:3])
    without = np.zeros((joined.max() + 1, joined.shape[1]), np.int32)
    np.put_along_axis(without, joined, np.arange(len(joined))[:, None], axis=0)
    row, first = np.empty((2, len(roster)), np.int32)
    first[roster] = np.arange(0, len(roster), size).repeat(size)
    felt, work = table.reshape(-1, table.shape[-1]), table.shape[-1] // 4
    matching = Crowds(felt, row, roster, work, bins, _levels(table), size, first, joined, without)
    _play_crowds(matching, households, 0, len(roster))
    return matching


@jit_no_refcount
def _play_crowds(matching: Crowds, households: Households, first: int, last: int) -> None:
    """Those in this span of the roster."""
    places, strategies = matching.joined.shape
    for start in range(first, last, matching.size):
        members, whole = matching.roster[start : start + matching.size], 0
        for i in members:
            whole = matching.joined[whole, households.played[i]]
        for i in members:
            own = households.played[i]
            rest = matching.without[whole, own]
            matching.row[i] = (households.side[i] * strategies + own) * places + rest


def bins_of(table: Floats) -> Ints:
    """Each strategy's episodes are cut into levels at the widest gaps between their felt costs."""
    felt = table.mean(axis=-1).reshape(-1, table.shape[2])
    order, levels = np.argsort(felt, kind="stable"), _levels(table)
    gaps = np.diff(np.take_along_axis(felt, order, axis=1), prepend=np.inf)
    is_cut = np.argsort(np.argsort(-gaps, kind="stable")) < levels - 1
    level = np.take_along_axis(np.cumsum(is_cut, axis=1), np.argsort(order), axis=1)
    return np.asarray(np.arange(len(felt))[:, None] * levels + level, np.int32).ravel()


def _levels(table: Floats) -> int:
    _, strategies, episodes, _ = table.shape
    return int(min(episodes, max(2, _BINS // strategies)))


def groups(game: GroupGame, device: Compiled, views: int, households: Households) -> Groups:
    count, (size, _, slots) = len(households.side), game.plans.load.shape[1:]
    history = empty_history(game, count // size if size > SMALL_GROUP else 1)
    outcomes, row = play_groups(game, households.played, history), np.arange(count, dtype=np.int32)
    felt, bins = np.empty((count, views)), np.empty(count, np.int32)
    matching = Groups(felt, row, row, slots // 8, bins, 2, game, history, outcomes, device)
    _feel(matching, households, 0, count)
    return matching


@jit_no_refcount
def _feel(matching: Groups, households: Households, first: int, last: int) -> None:
    for i in range(first, last):
        loss, cooperation = matching.outcomes[i, LOSS], matching.outcomes[i, COOPERATION]
        matching.felt[i, 0] = loss
        if matching.felt.shape[1] > 1:
            matching.felt[i, 1] = call(matching.device, loss, cooperation)
        if matching.felt.shape[1] > 2:  # A script changes nothing that a household feels.
            matching.felt[i, 2], matching.felt[i, 3] = loss, matching.felt[i, 1]
        place = households.side[i] * len(matching.game.gives_way) + households.played[i]
        matching.bin[i] = 2 * place + int(cooperation)


def catch_up(matching: Neighbours, households: Households, before: Ints) -> None:
    """Bring it up to date from when the strategies played were ``before``."""
    switched = np.flatnonzero(households.played != before).astype(np.int32)
    if 10 * len(switched) < len(before):
        _play_again(matching, households, switched, True)
    else:
        _play_again(matching, households, matching.row, False)


@jit_no_refcount
def _play_again(matching: Neighbours, households: Households, who: Ints, others_too: bool) -> None:
    for i in who:
        _play_opponents(matching, households, i)
        if others_too:
            for link in range(matching.played_by.start[i], matching.played_by.start[i + 1]):
                _play_opponents(matching, households, matching.roster[uint64(link)])


@jit_inline
def _play_opponents(matching: Neighbours, households: Households, i: int) -> None:
    me, played, links = uint64(i), households.played, matching.plays
    side, own = uint64(households.side[me]), uint64(played[me])
    first, last = uint64(links.start[me]), uint64(links.start[uint64(i + 1)])
    for view in range(uint64(matching.felt.shape[1])):
        total = 0.0
        for link in range(first, last):
            total += matching.table[side, own, uint64(played[uint64(links.to[link])]), view]
        matching.felt[me, view] = total / (last - first)


def update_payoffs(matching: Matching, households: Households, i: int, old: int) -> Span:
    """Household ``i`` has just stopped playing ``old``: who else now fares differently?

    The answer is a span of ``roster``. A ``Mix`` names nobody, though the whole other side does.
    It is for kernels, where the choice among the matchings is made as they are compiled.
    """
    raise NotImplementedError


def update_from_python(matching: Matching, households: Households, i: int, old: int) -> None:
    if isinstance(matching, Mix) and matching.table.shape[2] > matching.table.shape[1]:
        _recount(matching, households, i, old)  # No kernel plays a crowd's mix.
        matching.felt[:] = against_mix(matching.table, matching.players)
    else:
        _update(matching, households, i, old)


@jit_no_refcount
def _update(matching: Matching, households: Households, i: int, old: int) -> None:
    update_payoffs(matching, households, i, old)


@jit_inline
def _recount(matching: Mix, households: Households, i: int, old: int) -> None:
    side, new, players = households.side[i], households.played[i], matching.players
    players[side, old] -= 1
    players[side, new] += 1
    matching.row[i] = side * players.shape[1] + new


def _update_mix(matching: Mix, households: Households, i: int, old: int) -> Span:
    _recount(matching, households, i, old)
    side, players, strategies = households.side[i], matching.players, matching.players.shape[1]
    for own in range(strategies):
        for view in range(matching.felt.shape[1]):
            total = heads = 0.0
            for other in range(strategies):
                heads += players[side, other]
                total += matching.table[1 - side, own, other, view] * players[side, other]
            matching.felt[(1 - side) * strategies + own, view] = total / heads
    return 0, 0


def _update_neighbours(matching: Neighbours, households: Households, i: int, old: int) -> Span:
    _play_opponents(matching, households, i)
    first, last = int(matching.played_by.start[i]), int(matching.played_by.start[i + 1])
    for link in range(first, last):
        _play_opponents(matching, households, matching.roster[uint64(link)])
    return first, last


def _update_partners(matching: Partners, households: Households, i: int, old: int) -> Span:
    change = households.played[i] - old
    matching.row[i] += change * matching.strategies
    matching.row[matching.roster[i]] += change
    return i, i + 1


def _update_crowd(matching: Crowds, households: Households, i: int, old: int) -> Span:
    first = int(matching.first[i])
    _play_crowds(matching, households, first, first + matching.size)
    return first, first + matching.size


def _update_group(matching: Groups, households: Households, i: int, old: int) -> Span:
    game, history = matching.game, matching.history
    first, last = play_switch(game, history, households.played, matching.outcomes, i, old)
    _feel(matching, households, first, last)
    return first, last


_UPDATES: dict[type, Callable[..., Span]] = {
    Mix: _update_mix,
    Neighbours: _update_neighbours,
    Partners: _update_partners,
    Crowds: _update_crowd,
    Groups: _update_group,
}


@overload(update_payoffs, strict=False, jit_options=INLINE_OPTIONS)
def _choose_update(matching: Any, households: Any, i: Any, old: Any) -> Callable[..., Span]:
    return _UPDATES[matching.instance_class]
