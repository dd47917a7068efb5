"""Moments at which a household may take up the device or drop it.

Adoption draws its events ahead, from its own random stream. The imitation kernels weave them
in between their switches, at the exact times.
"""

from typing import NamedTuple

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn._numba.jit import jit_inline, jit_no_refcount
from peakturn.population.state import Households

ADOPT, LEAVE = -1, -2


class AdoptionEvents(NamedTuple):
    """In order of time, counted from the start of the interval.

    ``peer`` is ``ADOPT``, ``LEAVE``, or a household whose flag is copied if that would lower
    the loss by more than ``threshold``.
    """

    time: Floats
    household: Ints
    peer: Ints
    threshold: Floats
    fee: Floats  # [distinct household], in imitation's units; needed only where there are peers


def plain_events(time: Floats, household: Ints, action: int | Ints) -> AdoptionEvents:
    """Households that adopt, or leave, whatever it costs them."""
    peer = np.full(len(time), action)
    return AdoptionEvents(time, household.astype(np.int64), peer, np.empty(0), np.empty(0))


NO_EVENTS = plain_events(np.empty(0), np.empty(0, np.int64), ADOPT)


@jit_inline
def is_due(events: AdoptionEvents, k: int, time: float) -> bool:
    """Whether there is an event ``k``, and it comes no later than ``time``."""
    return k < len(events.time) and not time < events.time[k]


@jit_inline
def take_event(events: AdoptionEvents, k: int, households: Households, gap: float) -> bool:
    """Act on event ``k``, and say if a flag changed. ``gap`` is own loss less the peer's."""
    i, peer, adopter = events.household[k], events.peer[k], households.adopter
    if peer < 0:
        changes = bool(adopter[i] != (peer == ADOPT))
    else:
        fee, homes = events.fee, len(events.fee)
        gain = gap + adopter[i] * fee[i % homes] - adopter[peer] * fee[peer % homes]
        changes = bool(adopter[i] != adopter[peer] and gain > events.threshold[k])
    if changes:
        adopter[i] ^= 1
        households.gain_total[i] = 0.0
    return changes


@jit_no_refcount
def take_events(events: AdoptionEvents, households: Households, loss: Floats) -> None:
    """Act on them all, where each household's loss stays as it is meanwhile."""
    for k in range(len(events.time)):
        take_event(events, k, households, loss[events.household[k]] - loss[max(events.peer[k], 0)])
