"""A group's load and bill in each slot, kept up to date while a search moves appliances.

The central optimum counts every home once. It passes ``None`` for the members, and is then
compiled without them.

Indices are made unsigned in the hot loops, which spares Numba its check for negative ones.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from peakturn._arrays import Floats, Ints
from peakturn._numba.interrupts import check_signals
from peakturn._numba.jit import jit, jit_inline
from peakturn.market.appliances import Appliances
from peakturn.market.bands import ON_LIMIT_KW, PriceTable
from peakturn.market.day import TIE

_CELLS = 64
_SLOTS_BETWEEN_CHECKS = 4_000_000  # some tens of milliseconds


class Members(NamedTuple):
    weight: Floats  # [appliance]: its home's
    own_costs: Floats  # at ``offset[appliance] + start``: what that costs apart from the bands
    offset: Ints
    others: Floats  # [slot]: the load of those who are not members
    fixed: Floats  # [slot]: the members' load that cannot move, each home's times its weight
    weighted: Floats  # [slot]: the same with their appliances; the search keeps it up to date
    cap: Floats  # [1]: the most that they may pay in all, without weights


@jit_inline
def weight_of(members: Members | None, a: int) -> float:
    return 1.0 if members is None else float(members.weight[a])


@jit_inline
def counted_load(members: Members | None, slot: uint64, load: float) -> float:
    """Of a group's ``load``, the kW whose bill the search counts."""
    return load if members is None else float(members.weighted[slot])


@jit_inline
def members_load(members: Members | None, slot: int, load: float) -> float:
    return load if members is None else float(load - members.others[slot])


@jit_inline
def count_load(members: Members | None, a: int, slot: uint64, kw: float) -> None:
    if members is not None:
        members.weighted[slot] += members.weight[a] * kw


@jit_inline
def count_fixed_load(members: Members | None, slot: int) -> None:
    if members is not None:
        members.weighted[slot] = members.fixed[slot]


@jit_inline
def own_cost(members: Members | None, appliances: Appliances, a: int, start: int) -> float:
    """What a start costs apart from the bands, without the weight."""
    if members is None:
        return float(appliances.inconvenience[a] * abs(start - appliances.preferred[a]))
    return float(members.own_costs[uint64(members.offset[a] + start)])


class LoadState(NamedTuple):
    """``first_band[slot, cell]`` is where to begin looking for a load's band.

    That makes a table of hundreds of bands nearly as quick as one of two. The cells begin at
    ``lowest`` kW. ``fixed`` is the load that the search cannot move, and ``running`` is scratch
    space. ``priced[0]`` counts the slots that were priced since the last look for a signal.
    """

    limits: Floats
    rates: Floats
    first_band: Ints
    lowest: float
    cells_per_kw: float
    hours: float
    fixed: Floats
    load: Floats
    bill: Floats
    running: Floats
    priced: Ints
    members: Members | None


@jit
def new_load_state(
    appliances: Appliances,
    prices: PriceTable,
    hours: float,
    base: Floats,
    members: Members | None,
    starts: Ints,
    movable: Ints,
) -> LoadState:
    """The state for moving the ``movable`` appliances, to be filled in by ``recount``."""
    (limits, rates), slots = prices, len(base)
    kw, fixed, most = appliances.kw.copy(), base.copy(), 0.0
    for a in movable:
        most += kw[a]
        kw[a] = 0.0
    for a in range(len(starts)):
        for slot in range(starts[a], starts[a] + appliances.duration[a]):
            fixed[slot] += kw[a]
    lowest = min(min(fixed), 0.0)
    cell_kw = (most + max(fixed) - lowest) / _CELLS
    first_band = np.empty((slots, _CELLS + 1), np.int32)
    _index_bands(limits, lowest, cell_kw, first_band)
    load, bill, running = np.zeros(slots), np.zeros(slots), np.zeros(slots + 1)
    priced = np.zeros(1, np.int64)
    return LoadState(
        limits,
        rates,
        first_band,
        lowest,
        1 / cell_kw,
        hours,
        fixed,
        load,
        bill,
        running,
        priced,
        members,
    )


@jit_inline
def _index_bands(limits: Floats, lowest: float, cell_kw: float, first_band: Ints) -> None:
    for slot in range(len(limits)):
        band = 0
        for cell in range(_CELLS + 1):
            while limits[slot, uint64(band)] < lowest + (cell - 0.01) * cell_kw - ON_LIMIT_KW:
                band += 1
            first_band[slot, cell] = band


@jit_inline
def price(state: LoadState, slot: uint64, load: float, ramp: float) -> float:
    """The slot's price, with each step up spread over ``ramp`` kW above its limit."""
    limits, rates, one = state.limits, state.rates, uint64(1)
    band = uint64(state.first_band[slot, uint64(int((load - state.lowest) * state.cells_per_kw))])
    while load - ON_LIMIT_KW > limits[slot, band]:
        band += one
    rate: float = rates[slot, band]
    if ramp > 0 and band > 0:
        below = limits[slot, band - one]
        climbed = (load - below) / min(ramp, limits[slot, band] - below)
        rate -= (rate - rates[slot, band - one]) * max(1 - climbed, 0.0)
    return rate


@jit_inline
def switch(
    state: LoadState, appliances: Appliances, a: int, start: int, sign: float, ramp: float
) -> None:
    """Switch ``a`` on at that start, or off if ``sign`` is -1."""
    kw = sign * appliances.kw[a]
    for slot in range(start, start + appliances.duration[a]):
        at = uint64(slot)
        load = state.load[at] = state.load[at] + kw
        count_load(state.members, a, at, kw)
        state.bill[at] = price(state, at, load, ramp) * counted_load(state.members, at, load)


@jit_inline
def rebill(state: LoadState, ramp: float) -> float:
    """Price every slot afresh, and return the day's bill."""
    total = 0.0
    for slot in range(len(state.load)):
        at, load = uint64(slot), state.load[slot]
        state.bill[slot] = price(state, at, load, ramp) * counted_load(state.members, at, load)
        total += state.bill[slot]
    return total * state.hours


@jit_inline
def recount(state: LoadState, appliances: Appliances, starts: Ints, movable: Ints) -> float:
    """Enter a schedule afresh. Returns the real bill plus the own costs of the movable."""
    members, cost = state.members, 0.0
    for slot in range(len(state.load)):
        state.load[slot] = state.fixed[slot]
        count_fixed_load(members, slot)
    for a in movable:
        cost += weight_of(members, a) * own_cost(members, appliances, a, starts[a])
        for slot in range(starts[a], starts[a] + appliances.duration[a]):
            state.load[uint64(slot)] += appliances.kw[a]
            count_load(members, a, uint64(slot), appliances.kw[a])
    return cost + rebill(state, 0.0)


@jit_inline
def is_within_cap(
    state: LoadState, members: Members | None, appliances: Appliances, starts: Ints
) -> bool:
    """Whether the schedule now entered costs the members no more than the first one did."""
    if members is None:
        return True
    cost = 0.0
    for slot, load in enumerate(state.load):
        cost += price(state, uint64(slot), load, 0.0) * members_load(members, slot, load)
    cost *= state.hours
    for a, start in enumerate(starts):
        cost += own_cost(members, appliances, a, start)
    if members.cap[0] == np.inf:
        members.cap[0] = cost + TIE + 1e-12 * abs(cost)
    return bool(cost <= members.cap[0])


@jit_inline
def price_starts(
    state: LoadState, appliances: Appliances, a: int, ramp: float, costs: Floats
) -> float:
    """Write into ``costs`` what each start of ``a``, now off, adds to the group's cost.

    Returns the least of them.
    """
    kw, earliest, running = appliances.kw[a], appliances.earliest[a], state.running
    weighted_kw = weight_of(state.members, a) * kw
    total = running[earliest] = 0.0
    for slot in range(earliest, appliances.latest[a] + appliances.duration[a]):
        at = uint64(slot)
        counted = counted_load(state.members, at, state.load[at]) + weighted_kw
        total += price(state, at, state.load[at] + kw, ramp) * counted - state.bill[at]
        running[uint64(slot + 1)] = total
    return sum_starts(state, appliances, a, costs)


@jit_inline
def sum_starts(state: LoadState, appliances: Appliances, a: int, costs: Floats) -> float:
    """Turn the running total of hourly bills into each start's cost, and give the least.

    Every move of every search comes through here, so this is where a signal stops one.
    """
    state.priced[0] += len(state.load)
    if state.priced[0] > _SLOTS_BETWEEN_CHECKS:
        state.priced[0] = 0
        check_signals()
    duration, running = appliances.duration[a], state.running
    weight, least = weight_of(state.members, a), np.inf
    for start in range(appliances.earliest[a], appliances.latest[a] + 1):
        bill = (running[uint64(start + duration)] - running[uint64(start)]) * state.hours
        cost = costs[uint64(start)] = bill + weight * own_cost(state.members, appliances, a, start)
        least = min(least, cost)
    return least
