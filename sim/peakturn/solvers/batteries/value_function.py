"""The value function of stored energy from a slot on, and how one earlier slot changes it.

The value is piecewise linear in the kWh held. It is kept as a row of pieces from the emptiest
store up, each with its width in kWh and what a kWh of it is worth. While each kWh is worth no more
than the one below it, a slot only merges its own pieces into the row. A negative price or an export
price above the import price breaks that order, and then the slot takes a lower envelope.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from peakturn._arrays import Floats, Ints
from peakturn._numba.jit import jit_inline, jit_no_refcount

SLIVER = 1e-10  # of kWh or of money: no more than rounding error
# An envelope starts from at most this many pieces. Beyond that the slightest bends are flattened.
MOST_BENDS, _SLIGHTEST_BEND = 255, 1e-6


class ValueFunction(NamedTuple):
    """The pieces are a slice of these arrays. It grows out from their middle third."""

    width: Floats
    value: Floats


class Moves(NamedTuple):
    """What each slot offers: it costs ``price[slot, j]`` a kWh to raise the store's gain from
    ``gain[slot, j]`` to ``gain[slot, j + 1]``."""

    gain: Floats
    price: Floats
    pieces: Ints


class Outlines(NamedTuple):
    """For each slot that took an envelope, the cost still to come after it, at each bend."""

    kwh: Floats  # [slot, bend]
    cost: Floats  # [slot, bend]
    value: Floats  # [slot, bend]: of the piece that begins there
    bends: Ints  # [slot]: 0 if it took none
    at: Ints  # scratch, by move: the last bend that its end has reached
    cheapest: Ints  # scratch, by move: the best bend that it can land on
    lines: Floats  # scratch, [line, height or slope]


@jit_inline
def merge(
    value_function: ValueFunction, head: int, tail: int, width: float, price: float, is_early: bool
) -> tuple[int, int, float]:
    """Put a piece in its place in a falling row. Returns the row's ends, and the kWh above it.

    It goes above pieces of the same value if ``is_early``, and otherwise below them.
    """
    widths, values = value_function
    place, above = tail, 0.0
    if place > head and price > values[uint64(head)]:
        widths[uint64(head - 1)], values[uint64(head - 1)] = width, price
        return head - 1, tail, np.inf
    while place > head and values[uint64(place - 1)] < price:
        place -= 1
        above += widths[uint64(place)]
    if place > head and values[uint64(place - 1)] == price:
        above += 0.0 if is_early else widths[uint64(place - 1)]
        widths[uint64(place - 1)] += width
        return head, tail, above
    for n in range(place, tail):
        widths[uint64(n)], width = width, widths[uint64(n)]
        values[uint64(n)], price = price, values[uint64(n)]
    widths[uint64(tail)], values[uint64(tail)] = width, price
    return head, tail + 1, above


@jit_inline
def trim(
    value_function: ValueFunction, head: int, tail: int, below: float, above: float
) -> tuple[int, int]:
    """Cut so many kWh off each end of the row."""
    widths = value_function.width
    while head < tail and below > widths[uint64(head)] - SLIVER:
        below -= widths[uint64(head)]
        head += 1
    if head < tail and below > 0:
        widths[uint64(head)] -= below
    while head < tail and above > widths[uint64(tail - 1)] - SLIVER:
        tail -= 1
        above -= widths[uint64(tail)]
    if head < tail and above > 0:
        widths[uint64(tail - 1)] -= above
    return head, tail


@jit_inline
def is_falling(value_function: ValueFunction, head: int, tail: int) -> bool:
    while (
        head + 1 < tail
        and value_function.value[uint64(head)] >= value_function.value[uint64(head + 1)]
    ):
        head += 1
    return head + 1 >= tail


@jit_no_refcount
def outline(
    value_function: ValueFunction, head: int, tail: int, low: float, outlines: Outlines, slot: int
) -> None:
    """Keep the row, which begins at ``low`` kWh, as the cost at each of its bends."""
    widths, values = value_function
    slight = _SLIGHTEST_BEND
    while tail - head > MOST_BENDS:
        tail, slight = _flatten(value_function, head, tail, slight), 4 * slight
    kwh, cost = outlines.kwh[slot], outlines.cost[slot]
    kwh[0], cost[0], outlines.bends[slot] = low, 0.0, tail - head + 1
    for n in range(tail - head):
        outlines.value[slot, n] = values[head + n]
        kwh[n + 1] = kwh[n] + widths[head + n]
        cost[n + 1] = cost[n] - widths[head + n] * values[head + n]


@jit_inline
def _flatten(value_function: ValueFunction, head: int, tail: int, slight: float) -> int:
    """Join neighbours wherever that changes no cost by more than ``slight``. Returns the tail."""
    widths, values = value_function
    last = head
    for n in range(head + 1, tail):
        rise = (values[n] - values[last]) * widths[n] / (widths[last] + widths[n])
        if abs(rise) * widths[last] < slight:
            widths[last], values[last] = widths[last] + widths[n], values[last] + rise
        else:
            last += 1
            widths[last], values[last] = widths[n], values[n]
    return last + 1


@jit_no_refcount
def envelope(
    outlines: Outlines,
    moves: Moves,
    slot: int,
    low: float,
    high: float,
    value_function: ValueFunction,
    head: int,
) -> int:
    """Write the value before the slot, from ``low`` to ``high`` kWh. Returns the row's tail."""
    lines, held, tail = outlines.lines, low, head
    for j in range(moves.pieces[slot] + 1):
        outlines.at[j] = outlines.cheapest[j] = -1
    while held < high - SLIVER:
        count, reach = _options(outlines, moves, slot, held)
        best = 0
        for n in range(1, count):
            gap = lines[n, 0] - lines[best, 0]
            if gap < -SLIVER or (gap < SLIVER and lines[n, 1] < lines[best, 1]):
                best = n
        slope, width = lines[best, 1], min(reach, high - held)
        for n in range(count):
            if lines[n, 1] < slope:
                width = min(width, (lines[n, 0] - lines[best, 0]) / (slope - lines[n, 1]))
        width = max(width, SLIVER)
        held += width
        if tail > head and (value_function.value[tail - 1] == -slope or tail == 2 * head):
            value_function.width[tail - 1] += width
        else:
            value_function.width[tail], value_function.value[tail] = width, -slope
            tail += 1
    return tail


@jit_inline
def _options(outlines: Outlines, moves: Moves, slot: int, held: float) -> tuple[int, float]:
    """The best move from ``held`` kWh ends a piece of the moves, or lands on a bend.

    Each such option's cost is a line in the kWh held. Fills in ``lines``, and returns how many
    there are and for how many more kWh they hold.
    """
    kwh, cost, value = outlines.kwh[slot], outlines.cost[slot], outlines.value[slot]
    gain, price, at, lines = moves.gain[slot], moves.price[slot], outlines.at, outlines.lines
    last, count, reach, paid = outlines.bends[slot] - 1, 0, np.inf, 0.0
    for j in range(moves.pieces[slot] + 1):
        lands, bend, seen = held + gain[j], at[j], at[j]
        while bend < last and kwh[uint64(bend + 1)] < lands + SLIVER:
            bend += 1
        at[j] = bend
        if bend < last:
            reach = min(reach, kwh[uint64(bend + 1)] - lands)
        if j:
            best, least = outlines.cheapest[j], np.inf
            if best > at[j - 1]:
                least = cost[uint64(best)] + price[j - 1] * kwh[uint64(best)]
            else:
                seen = at[j - 1]
            for n in range(seen + 1, bend + 1):
                landed = cost[uint64(n)] + price[j - 1] * kwh[uint64(n)]
                if landed <= least:
                    outlines.cheapest[j], least = n, landed
            if least < np.inf:
                lines[count, 0] = paid + least - price[j - 1] * (held + gain[j - 1])
                lines[count, 1] = -price[j - 1]
                count += 1
            paid += price[j - 1] * (gain[j] - gain[j - 1])
        if 0 <= bend < last:
            lines[count, 0] = paid + cost[bend] - value[bend] * (lands - kwh[bend])
            lines[count, 1] = -value[bend]
            count += 1
    return count, reach


@jit_no_refcount
def best_gain(outlines: Outlines, moves: Moves, slot: int, held: float) -> float:
    """The best move in a slot that took an envelope. Of equals, it is the largest."""
    kwh, cost, value = outlines.kwh[slot], outlines.cost[slot], outlines.value[slot]
    gain, price, last = moves.gain[slot], moves.price[slot], outlines.bends[slot] - 1
    j, bend, paid = 0, 0, 0.0
    move = min(max(gain[0], kwh[0] - held), gain[moves.pieces[slot]])
    best, least = move, np.inf
    while True:
        while j < moves.pieces[slot] and gain[j + 1] <= move:
            paid += price[j] * (gain[j + 1] - gain[j])
            j += 1
        while bend < last and kwh[bend + 1] - held <= move:
            bend += 1
        total = paid + cost[bend]
        total += price[j] * (move - gain[j]) if j < moves.pieces[slot] else 0.0
        total -= value[bend] * (held + move - kwh[bend]) if bend < last else 0.0
        if total < least - SLIVER or (total < least + SLIVER and abs(move) > abs(best)):
            best, least = move, total
        if j == moves.pieces[slot] or bend == last:
            return float(best)
        move = min(gain[j + 1], kwh[bend + 1] - held)
