"""The rules, as one household's rates of changing its strategy and its adopter flag.

The limit, its band, basins and the exact chain all take them from here.
"""

from typing import NamedTuple

import numpy as np

from peakturn._arrays import Floats
from peakturn._numba.jit import jit_inline, jit_no_refcount, jit_sum
from peakturn.built_in import proportional
from peakturn.games.compositions import fill_chances
from peakturn.population.compiled import Compiled, call
from peakturn.theory.parameters import NOBODY, AdoptionRates, OdeParameters

_proportional = jit_inline(proportional)


class ClassRates(NamedTuple):
    """What ``fill_rates`` reads and writes. Given one side, it plays its mirror image.

    Rates that are always 0 are not written.
    """

    mass: Floats  # [side, class, strategy]
    played: Floats  # [side, adopter, strategy in play]
    cost: Floats  # [side, class, strategy in play], as it is felt
    switch: Floats  # [side, class, from, to]
    flip: Floats  # [side, class, strategy]
    switched: Floats  # [side, class, strategy]: the mass's rate of change by switching
    mix: Floats  # [side, strategy in play], in a crowd
    met: Floats  # [side, composition]: the chance of each rest of the group, in a crowd


def empty_rates(ode: OdeParameters, sides: int, strategies: int) -> ClassRates:
    _, classes, in_play, compositions = ode.felt.shape
    each = (sides, classes, strategies)
    shapes = (sides, 2, in_play), (sides, classes, in_play), (*each, strategies)
    return ClassRates(*map(np.zeros, (each, *shapes, each, each, (2, in_play), (2, compositions))))


def household_rates(ode: OdeParameters, mass: Floats) -> tuple[Floats, Floats]:
    """For any batch of masses, the rates of switching, to a new last axis, and of flipping."""
    switch, flip, _ = _batch(ode, mass, keep_switches=True)
    return switch.reshape(*mass.shape, -1), flip


def mass_drift(ode: OdeParameters, mass: Floats) -> Floats:
    """The masses' rate of change: what arrives in each class less what leaves it."""
    _, flip, switched = _batch(ode, mass, keep_switches=False)
    return np.asarray(switched + (mass * flip)[..., ::-1, :] - mass * flip)


def _batch(ode: OdeParameters, mass: Floats, keep_switches: bool) -> tuple[Floats, Floats, Floats]:
    count = mass.shape[-1]
    batch = np.ascontiguousarray(mass, float).reshape(-1, 2, ode.felt.shape[1], count)
    switch = np.zeros((len(batch) if keep_switches else 1, *batch.shape[1:], count))
    flip, switched = np.zeros((2, *batch.shape))
    _fill_batch(ode, batch, switch, flip, switched, empty_rates(ode, 2, count))
    return switch, flip.reshape(mass.shape), switched.reshape(mass.shape)


@jit_no_refcount
def _fill_batch(
    ode: OdeParameters,
    mass: Floats,
    switch: Floats,
    flip: Floats,
    switched: Floats,
    rates: ClassRates,
) -> None:
    for k in range(len(mass)):
        kept = switch[k % len(switch)], flip[k], switched[k], rates.mix, rates.met
        fill_rates(ode, ClassRates(mass[k], rates.played, rates.cost, *kept))


@jit_inline
def fill_rates(ode: OdeParameters, rates: ClassRates) -> None:
    _fill_played(ode, rates)
    if ode.rest.size == 2:
        _fill_costs(ode.felt, rates)
    else:
        _fill_crowd_costs(ode, rates)
    _fill_switches(ode, rates)
    if not ode.adoption.is_still:
        _fill_flips(ode, rates)


@jit_inline
def _playing(ode: OdeParameters, side: int, adopter: int, strategy: int) -> int:
    return ode.plays[side] if adopter and ode.plays[side] >= 0 else strategy


@jit_inline
def _fill_played(ode: OdeParameters, rates: ClassRates) -> None:
    sides, classes, count = rates.mass.shape
    for side in range(sides):
        for j in range(rates.played.shape[2]):
            rates.played[side, 0, j] = rates.played[side, 1, j] = 0.0
        for c in range(classes):
            for i in range(count):
                rates.played[side, c & 1, _playing(ode, side, c & 1, i)] += rates.mass[side, c, i]


@jit_inline
def _fill_costs(felt: Floats, rates: ClassRates) -> None:
    sides, classes, in_play = rates.cost.shape
    for side in range(sides):
        other = sides - 1 - side
        for c in range(classes):
            for i in range(in_play):
                cost = 0.0
                for j in range(in_play):
                    share = rates.played[other, 0, j] + rates.played[other, 1, j]
                    cost += felt[side, c, i, j] * share
                rates.cost[side, c, i] = cost


@jit_inline
def _fill_crowd_costs(ode: OdeParameters, rates: ClassRates) -> None:
    sides, classes, in_play = rates.cost.shape
    for side in range(2):
        for j in range(in_play):
            rates.mix[side, j] = rates.played[side % sides, 0, j] + rates.played[side % sides, 1, j]
    fill_chances(ode.rest, rates.mix, rates.met)
    for side in range(sides):
        for c in range(classes):
            for i in range(in_play):
                rates.cost[side, c, i] = _dot(ode.felt[side, c, i], rates.met[side])


@jit_sum
def _dot(costs: Floats, chances: Floats) -> float:
    total = 0.0
    for k in range(len(costs)):
        total += costs[k] * chances[k]
    return total


@jit_inline
def _fill_switches(ode: OdeParameters, rates: ClassRates) -> None:
    sides, classes, count = rates.mass.shape
    played, mutation = rates.played, ode.imitation.mutation / count
    for side in range(sides):
        for c in range(classes):
            own, alike, unlike = c & 1, 1.0, 1.0
            if own and ode.plays[side] >= 0:
                continue
            if ode.imitation.own_type:
                alike, unlike = 1 / max(row_sum(played, side, own), 1e-300), 0.0
            for i in range(count):
                peers_i = alike * played[side, own, i] + unlike * played[side, own ^ 1, i]
                arrived = 0.0
                for j in range(i):
                    peers_j = alike * played[side, own, j] + unlike * played[side, own ^ 1, j]
                    gain = rates.cost[side, c, i] - rates.cost[side, c, j]
                    away = mutation + peers_j * _copy_rate(ode, gain)
                    back = mutation + peers_i * _copy_rate(ode, -gain)
                    rates.switch[side, c, i, j], rates.switch[side, c, j, i] = away, back
                    net = rates.mass[side, c, j] * back - rates.mass[side, c, i] * away
                    rates.switched[side, c, j] -= net
                    arrived += net
                rates.switched[side, c, i] = arrived


@jit_inline
def _copy_rate(ode: OdeParameters, gain: float) -> float:
    if ode.is_proportional:  # pasted in, as basins and design spend most of their time here
        return _proportional(gain)
    return _read(ode.imitation.rule, gain, 0.0, ode.grid, np.inf)


@jit_inline
def _fill_flips(ode: OdeParameters, rates: ClassRates) -> None:
    sides, classes, count = rates.mass.shape
    adoption, adopters = ode.adoption, 0.0
    for side in range(sides):
        adopters += row_sum(rates.played, side, 1) / sides
    for own in range(2):
        sign = 1 - 2 * own
        unprompted = _read(adoption.process, min(max(adopters, 0.0), 1.0), own, adoption.grid, 1.0)
        for side in range(sides):
            for c in range(own, classes, 2):
                common = unprompted + _scheduled(adoption, rates, side, c)
                for i in range(count):
                    rate = common
                    # Real costs are those that the segment's non-adopters feel.
                    for j in range(rates.played.shape[2] if adoption.speed else 0):
                        gain = rates.cost[side, c - own, _playing(ode, side, own, i)]
                        gain -= rates.cost[side, c - own, j] + sign * adoption.fee[side]
                        rate += rates.played[side, 1 - own, j] * adoption.speed * max(gain, 0.0)
                    rates.flip[side, c, i] = rate


@jit_inline
def _scheduled(adoption: AdoptionRates, rates: ClassRates, side: int, c: int) -> float:
    """The schedule's slope, shared among those whom it can move."""
    if adoption.by_segment:
        slope, among = adoption.slope[side, c >> 1], row_sum(rates.mass, side, c)
    else:
        slope, among = 0.0, row_sum(rates.played, side, c & 1)
        for segment in range(adoption.slope.shape[1]):
            slope += adoption.slope[side, segment]
    return float(max(-slope if c & 1 else slope, 0.0) / (abs(among) + NOBODY))


@jit_inline
def row_sum(values: Floats, side: int, row: int) -> float:
    total = 0.0
    for i in range(values.shape[2]):
        total += values[side, row, i]
    return total


@jit_inline
def _read(function: Compiled, at: float, second: float, grid: float, most: float) -> float:
    if not grid:
        return call(function, at, float(second))
    below = np.floor(at / grid) * grid
    low = call(function, below, float(second))
    high = call(function, min(below + grid, most), float(second))
    return float(low + (high - low) * (at - below) / grid)
