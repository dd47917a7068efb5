"""An episode of PST/Away as a Markov chain, solved exactly.

In a pair, the chain is over a day's four states. In a crowd, it is over what each strategy does
that day.
"""

from itertools import product
from math import erfc, sqrt
from typing import NamedTuple

import numpy as np

from peakturn._arrays import Flags, Floats, Ints

_AS_THE_OTHER_SEES = [0, 2, 1, 3]
# Stopping this rarely stands for the long run, and a state visited less than _RARE is transient.
_HARDLY_EVER, _RARE = 1e-60, 1e-30
TIE = 1e-12


def day_costs(p: float) -> Floats:
    """One day's cost in the states PP, PA, AP and AA, own move first."""
    return np.array([1.0, 0.0, 1 + p, 2 + p])


def play_pair(
    own: Floats, other: Floats, costs: Floats, delta: float, mistakes: float
) -> tuple[Floats, Floats]:
    """The cost and the cooperation of ``own``, where a day has these four ``costs``.

    Strategies are five chances, on the last axis.
    """
    slipping = (chances + mistakes * (1 - 2 * chances) for chances in (own, other))
    days = occupancy(*chain(*slipping), stop=1 - delta)
    reaches = _pair_cooperates(chain(own, other)[1], costs)
    return days @ costs, np.round((days * reaches).sum(axis=-1), 14)


def chain(own: Floats, other: Floats) -> tuple[Floats, Floats]:
    """The chance of each state on the first day, and of ``[..., from, to]`` after it."""
    theirs = other[..., [0, *(1 + state for state in _AS_THE_OTHER_SEES)]]
    moves = [np.stack([1 - away, away], axis=-1) for away in np.broadcast_arrays(own, theirs)]
    both = (moves[0][..., :, None] * moves[1][..., None, :]).reshape(*moves[0].shape[:-1], 4)
    return both[..., 0, :], both[..., 1:, :]


def occupancy(first: Floats, then: Floats, stop: float) -> Floats:
    """The share of days in each state: (1−δ)·v₀·(I − δM)⁻¹, where ``stop`` is 1−δ.

    Grassmann, Taksar and Heyman's elimination never subtracts, so it stays exact as δ nears 1.
    """
    states, batch = first.shape[-1], np.broadcast_shapes(first.shape[:-1], then.shape[:-2])
    moves = np.zeros((*batch, states + 1, states + 1))
    moves[..., 0, 1:], moves[..., 1:, 0], moves[..., 1:, 1:] = first, stop, (1 - stop) * then
    for last in range(states, 0, -1):
        moves[..., :last, last] /= moves[..., last, :last].sum(axis=-1, keepdims=True)
        moves[..., :last, :last] += moves[..., :last, last, None] * moves[..., last, None, :last]
    visits = np.ones(moves.shape[:-1])
    for state in range(1, states + 1):
        visits[..., state] = (visits[..., :state] * moves[..., :state, state]).sum(axis=-1)
    return np.asarray(visits[..., 1:] / visits[..., 1:].sum(axis=-1, keepdims=True))


def _pair_cooperates(then: Floats, costs: Floats) -> Floats:
    """From each state, the chance that play ends in a cooperative closed set."""
    long_run = occupancy(np.eye(4), then[..., None, :, :], _HARDLY_EVER)
    long_run *= long_run > _RARE
    hold = costs[0]
    sacrifices = long_run[..., 2:] @ (costs[2:] > hold) > 0
    dearer = np.maximum(long_run @ costs, long_run @ costs[_AS_THE_OTHER_SEES])
    pays = dearer < hold - TIE * abs(hold)
    return np.asarray((long_run * (sacrifices & pays)[..., None, :]).sum(axis=-1))


class Crowd(NamedTuple):
    size: int
    capacity: float
    noise: float

    @property
    def room(self) -> float:
        """How many homes a time takes before it is dear. 0.57 × 100 is 57, not just under."""
        return round(self.capacity * self.size, 9)

    def dear(self, homes: Ints | int) -> Floats:
        """The chance that a time with so many homes in it is dear."""
        spread, spare = (
            self.noise * self.size * sqrt(2),
            [self.room - n for n in range(self.size + 1)],
        )
        chances = [erfc(room / spread) / 2 if spread else float(room < 0) for room in spare]
        return np.asarray(np.array(chances)[homes])


class Days(NamedTuple):
    """The states that play can reach. State 0 is the first day."""

    away: Flags  # [state, strategy]
    next: Ints  # [state, whether the preferred time is dear, whether the other is]


def reachable_days(gives_way: Flags, most: int) -> Days | None:
    """From ``gives_way[strategy, situation]``. None if there are more than ``most`` states."""
    states, follows = [tuple(gives_way[:, 0])], []
    for state in states:
        away = np.array(state)
        for preferred_is_dear, other_is_dear in product((False, True), repeat=2):
            reads_away = away == np.where(away, other_is_dear, preferred_is_dear)
            tomorrow = tuple(gives_way[np.arange(len(away)), 1 + 2 * away + reads_away])
            if tomorrow not in states:
                states.append(tomorrow)
            follows.append(states.index(tomorrow))
        if len(states) > most:
            return None
    return Days(np.array(states), np.reshape(follows, (-1, 2, 2)))


def play_crowd(
    crowd: Crowd, days: Days, counts: Ints, p: float, delta: float
) -> tuple[Floats, Floats]:
    """Cost and cooperation as ``[group, strategy]``, from the groups' ``counts`` likewise."""
    away = counts @ days.away.T
    homes = np.stack([crowd.size - away, away], axis=-1)  # [group, state, time]
    dear, states = crowd.dear(homes), np.eye(len(days.away))
    either = np.stack([1 - dear, dear], axis=-1)
    both = either[..., 0, :, None] * either[..., 1, None, :]
    then = np.einsum("gsab,sabt->gst", both, states[days.next])
    visits = occupancy(states[0], then, stop=1 - delta)[:, None]
    reaches = _crowd_cooperates(days, counts, homes > crowd.room, p)
    return (visits @ _day_costs(days, dear, p))[:, 0], np.round((visits @ reaches)[:, 0], 14)


def _day_costs(days: Days, dear: Floats | Flags, p: float) -> Floats:
    """``[group, state, strategy]``."""
    return np.where(days.away, dear[..., 1:] + 1 + p, dear[..., :1])


def _crowd_cooperates(days: Days, counts: Ints, is_dear: Flags, p: float) -> Flags:
    """``[group, state, strategy]``: whether play without noise ends in a cooperative cycle."""
    tomorrow = days.next[np.arange(len(days.away)), *np.moveaxis(is_dear.astype(int), -1, 0)]
    in_cycle = _cycles(tomorrow)
    cost = _day_costs(days, is_dear, p)
    own = in_cycle @ cost / in_cycle.sum(axis=-1, keepdims=True)
    rest = (own @ counts[..., None] - own) / (counts[0].sum() - 1)
    sacrifices = in_cycle @ (days.away & (cost > 1)) > 0
    return np.asarray(sacrifices & (np.maximum(own, rest) < 1 - TIE))


def _cycles(tomorrow: Ints) -> Floats:
    """``[group, from, state]``: 1 for the states of the cycle that play falls into."""
    states = tomorrow.shape[1]
    state, in_cycle = tomorrow, np.zeros((*tomorrow.shape, states))
    for day in range(2 * states):
        state = np.take_along_axis(tomorrow, state, axis=1)
        if day >= states:
            np.put_along_axis(in_cycle, state[..., None], 1.0, axis=2)
    return in_cycle
