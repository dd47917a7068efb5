"""One store's cheapest plan, exactly, when each slot's cost is piecewise linear in its power.

This is dynamic programming on the kWh held, with no grid. A pass backwards finds what stored energy
is worth after each slot, and a pass forwards takes the best move in each. A slot has one power, so
no plan charges and discharges at once.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from peakturn._arrays import Floats, Ints
from peakturn._numba.jit import jit_inline, jit_no_refcount
from peakturn.market.storage_units import StorageUnits
from peakturn.solvers.batteries.plans import draw_for
from peakturn.solvers.batteries.value_function import (
    MOST_BENDS,
    Moves,
    Outlines,
    ValueFunction,
    best_gain,
    envelope,
    is_falling,
    merge,
    outline,
    trim,
)

MOST_PIECES = 12  # of one slot's cost
# Each kWh given out costs this trifle, so that a battery does not cycle for no gain.
WEAR = 1e-7


class Curves(NamedTuple):
    """Each slot's cost: ``price[slot, j]`` a kWh, from ``kw[slot, j]`` to ``kw[slot, j + 1]``.

    The first and last of a slot's ``kw`` bound the store's power. With no pieces, it is fixed.
    """

    kw: Floats
    price: Floats
    pieces: Ints


class Planner(NamedTuple):
    """The slots' length, their costs, and room to work."""

    hours: float
    curves: Curves
    moves: Moves
    value_function: ValueFunction
    outlines: Outlines
    target: Floats  # [slot, move]: the kWh up to which that move pays


def new_planner(slots: int, hours: float) -> Planner:
    edges = MOST_PIECES + 2  # One piece may be split where discharging turns to charging.
    return Planner(
        float(hours),
        Curves(np.zeros((slots, edges)), np.zeros((slots, edges)), np.zeros(slots, np.int64)),
        Moves(np.zeros((slots, edges)), np.zeros((slots, edges)), np.zeros(slots, np.int64)),
        ValueFunction(*np.zeros((2, 3 * edges * (slots + MOST_BENDS)))),
        Outlines(
            kwh=np.zeros((slots, MOST_BENDS + 1)),
            cost=np.zeros((slots, MOST_BENDS + 1)),
            value=np.zeros((slots, MOST_BENDS + 1)),
            bends=np.zeros(slots, np.int64),
            at=np.zeros(edges, np.int64),
            cheapest=np.zeros(edges, np.int64),
            lines=np.zeros((2 * edges, 2)),
        ),
        np.zeros((slots, edges)),
    )


@jit_inline
def begin_curve(curves: Curves, slot: int, kw: float) -> None:
    curves.kw[uint64(slot), 0], curves.pieces[uint64(slot)] = kw, 0


@jit_inline
def extend_curve(curves: Curves, slot: int, kw: float, price: float) -> None:
    """Power from the curve's end up to ``kw``, if that is beyond it, costs ``price``."""
    row = uint64(slot)
    count = curves.pieces[row]
    if kw > curves.kw[row, uint64(count)]:
        curves.kw[row, uint64(count + 1)], curves.price[row, uint64(count)] = kw, price
        curves.pieces[row] = count + 1


@jit_no_refcount
def plan_store(
    planner: Planner, stores: StorageUnits, n: int, final_value: float, kw: Floats
) -> None:
    """Fill ``kw``, by slot from the store's start, with its cheapest plan under the curves.

    A kWh that is left at the end is worth ``final_value``. Of equal plans it takes the earliest.
    A store that cannot get what it needs gets all that it can.
    """
    _look_back(planner, stores, n, final_value)
    moves, target, held = planner.moves, planner.target, stores.kwh[n]
    start, keep, efficiency = stores.start[n], stores.keep[n], stores.efficiency[n]
    for slot in range(start, stores.end[n]):
        row, held = uint64(slot), held * keep
        if planner.outlines.bends[row]:
            gain = best_gain(planner.outlines, moves, slot, held)
        else:
            gain = moves.gain[row, 0]
            for j in range(moves.pieces[row]):
                wanted = target[row, uint64(j)] - held
                if wanted > moves.gain[row, uint64(j)]:
                    gain = min(wanted, moves.gain[row, uint64(j + 1)])
        held += gain
        kw[uint64(slot - start)] = draw_for(gain, efficiency) / planner.hours


@jit_inline
def _look_back(planner: Planner, stores: StorageUnits, n: int, final_value: float) -> None:
    """From the last slot to the first. The value is known from ``low`` to ``high`` kWh held."""
    moves, value_function, outlines = planner.moves, planner.value_function, planner.outlines
    keep, capacity, middle = stores.keep[n], stores.capacity[n], len(value_function.width) // 3
    low, high, falls = stores.needed[n], capacity, True
    head, tail = middle, middle + (high > low)
    value_function.width[head], value_function.value[head] = high - low, final_value
    for slot in range(stores.end[n] - 1, stores.start[n] - 1, -1):
        row, is_convex = uint64(slot), _find_moves(planner, stores, n, slot)
        pieces = moves.pieces[row]
        lowest, highest = low - moves.gain[row, uint64(pieces)], high - moves.gain[row, 0]
        if falls and is_convex:
            outlines.bends[row] = 0
            for j in range(pieces - 1, -1, -1):
                begins, ends = moves.gain[row, uint64(j)], moves.gain[row, uint64(j + 1)]
                price = moves.price[row, uint64(j)]
                head, tail, above = merge(
                    value_function, head, tail, ends - begins, price, ends > 0
                )
                planner.target[row, uint64(j)] = max(high - above, low)
            head, tail = trim(value_function, head, tail, -lowest, highest - keep * capacity)
            low, high = max(lowest, 0.0), min(highest, keep * capacity)
        else:
            outline(value_function, head, tail, low, outlines, slot)
            low, high = max(lowest, 0.0), min(highest, keep * capacity)
            head, tail = middle, envelope(outlines, moves, slot, low, high, value_function, middle)
            falls = is_falling(value_function, head, tail)
        if keep < 1:
            low, high = low / keep, high / keep
            for piece in range(head, tail):
                value_function.width[piece] /= keep
                value_function.value[piece] *= keep


@jit_inline
def _find_moves(planner: Planner, stores: StorageUnits, n: int, slot: int) -> bool:
    """The slot's curve in kWh stored. Returns whether each further kWh costs at least as much."""
    curves, moves, row = planner.curves, planner.moves, uint64(slot)
    efficiency, waiting = stores.efficiency[n], stores.waiting[n] * (slot - stores.start[n])
    drawn, given = planner.hours * efficiency, planner.hours / efficiency
    kw, count, last, is_convex = curves.kw[row, 0], 0, -np.inf, True
    moves.gain[row, 0] = kw * (drawn if kw > 0 else given)
    j = 0
    while j < curves.pieces[row]:
        ends, price = curves.kw[row, uint64(j + 1)], curves.price[row, uint64(j)] + waiting
        if kw < 0:
            kw, price, scale = min(ends, 0.0), price * efficiency - WEAR, given
        else:
            kw, price, scale = ends, price / efficiency, drawn
        j += kw == ends
        count += price != last
        moves.gain[row, uint64(count)], moves.price[row, uint64(count - 1)] = kw * scale, price
        is_convex, last = is_convex and price >= last, price
    moves.pieces[row] = count
    return is_convex
