"""The mean field and the paper's replicator equation, in coordinates in which nothing underflows.

``replicator`` is written from the paper and uses nothing of ``rates``, so each checks the other.

Classes that copy each other form a **pool**: a whole side, or each type where adopters keep to
themselves or are committed. Class ``c`` is in pool ``c % pools``. A state is ``[side, class,
strategy]``. The row of a pool's first class holds the logarithms of the pool's masses, and each
other row the part of them that is in its class. Logarithms would not do for those parts, because
one class can refill a strategy from another at any moment.

What the parts leave over is in the first class. If that were empty, their rounding errors would
make a false class that can outgrow the true ones, so an occupied one trades rows with it.

With no pools, the state is one row of log shares and follows the paper's replicator.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from peakturn._arrays import Floats, Ints
from peakturn._numba.jit import jit_inline, jit_no_refcount
from peakturn.theory.parameters import OdeParameters
from peakturn.theory.rates import ClassRates, fill_rates, row_sum

_UNDERFLOW = -600.0  # Arithmetic near the smallest float is slow, so such shares count as 0.

# A flow into a pool that can start at any moment never falls below this rate, or a logarithm
# would jump when it does.
_TRICKLE = 1e-10
# Smaller logarithms are raised to these, which changes no growth rate and keeps products in range.
_RAREST_STRATEGY, _SMALLEST_POOL = -200.0, -100.0
_LARGEST_EXPONENT = 600.0


@jit_inline
def _fill_shares(logs: Floats, shares: Floats, side: int) -> None:
    count = logs.shape[2]
    largest, total = -np.inf, 0.0
    for i in range(count):
        largest = max(largest, logs[side, 0, i])
    for i in range(count):
        behind = logs[side, 0, i] - largest
        shares[side, 0, i] = np.exp(behind) if behind > _UNDERFLOW else 0.0
        total += shares[side, 0, i]
    for i in range(count):
        shares[side, 0, i] /= total


@jit_inline
def replicator(payoff: Floats, log_shares: Floats, growth: Floats, shares: Floats) -> None:
    """d log xᵢ/dt = (Ay)ᵢ − x·Ay, with A = ``payoff[side]`` and y the other side's shares.

    The other arrays are ``[side, 0, strategy]``. Given one side, it plays its mirror image.
    """
    sides, _, count = log_shares.shape
    for side in range(sides):
        _fill_shares(log_shares, shares, side)
    for side in range(sides):
        mean = 0.0
        for i in range(count):
            earned = 0.0
            for j in range(count):
                earned += payoff[side, i, j] * shares[sides - 1 - side, 0, j]
            growth[side, 0, i] = earned
            mean += shares[side, 0, i] * earned
        for i in range(count):
            growth[side, 0, i] -= mean


@jit_inline
def sensitivity(payoff: Floats, growth: Floats, shares: Floats, of: int, to: int) -> float:
    """The derivative of one growth rate by one log share, from what ``replicator`` filled in.

    ``of`` and ``to`` count through both sides' strategies.
    """
    sides, _, count = shares.shape
    (side, i), (moved, k) = divmod(of, count), divmod(to, count)
    slope = -growth[side, 0, k] if moved == side else 0.0
    if moved == sides - 1 - side:
        slope += payoff[side, i, k] - growth[side, 0, i]
        for j in range(count):
            slope -= shares[side, 0, j] * payoff[side, j, k]
    return float(shares[moved, 0, k] * slope)


class MeanField(NamedTuple):
    """The equations for one layout of the state, with their scratch arrays."""

    ode: OdeParameters
    pools: int
    payoff: Floats  # [side, own, other]: the replicator's matrices
    pooled: Floats  # [side, pool, strategy]: the masses, or the replicator's shares
    rates: ClassRates
    leading: Ints  # [side, pool]: the class that takes the pool's first row


@register_jitable(inline="always")
def drift(system: MeanField, state: Floats, change: Floats) -> None:
    """Fill ``change`` with the state's rate of change."""
    if system.pools:
        _pooled_drift(system, state, change)
    else:
        replicator(system.payoff, state, change, system.pooled)


@jit_no_refcount
def drifts(system: MeanField, states: Floats, changes: Floats) -> None:
    """``drift`` for each of a batch, for SciPy's solvers."""
    for k in range(len(states)):
        if system.pools:
            _fill_change(system, states[k], changes[k])
        else:
            replicator(system.payoff, states[k], changes[k], system.pooled)


@jit_no_refcount
def _pooled_drift(system: MeanField, state: Floats, change: Floats) -> None:
    # The same code twice: where the compiler knows the shapes, it unrolls the short loops.
    if _is_usual(system, state, change):
        _fill_change(system, state, change)
        return
    _fill_change(system, state, change)


@jit_inline
def _is_usual(system: MeanField, state: Floats, change: Floats) -> bool:
    """The paper's model with a fixed adopter share, which ``tipping`` solves for many starts."""
    ode, rates, usual = system.ode, system.rates, (2, 2, 3)
    return (
        state.shape == change.shape == rates.mass.shape == rates.switched.shape == usual
        and rates.played.shape == rates.cost.shape == usual
        and rates.switch.shape == ode.felt.shape == (2, 2, 3, 3)
        and system.pooled.shape == (2, 1, 3)
        and system.pools == system.leading.shape[1] == 1
        and ode.rest.size == 2
        and ode.is_proportional
        and ode.adoption.is_still
        and ode.plays == (-1, -1)
        and not ode.imitation.own_type
    )


@jit_inline
def _fill_change(system: MeanField, state: Floats, change: Floats) -> None:
    _fill_masses(system, state)
    _trade_rows(system.leading, system.rates.mass)
    fill_rates(system.ode, system.rates)
    if system.pools == 2:
        _add_copies_of_device(system.ode, system.rates)
    sides, classes, count = state.shape
    pools, pooled = system.pools, system.pooled
    # First, how fast each class's mass grows relative to its pool's.
    for side in range(sides):
        for c in range(classes):
            for i in range(count):
                change[side, c, i] = (
                    system.rates.switched[side, c, i] / pooled[side, c & (pools - 1), i]
                )
    if not system.ode.adoption.is_still:
        _add_flips(system, state, change)
    _trade_rows(system.leading, change)
    for side in range(sides):
        for c in range(pools, classes):
            for i in range(count):
                change[side, c & (pools - 1), i] += change[side, c, i]
        for c in range(pools, classes):
            for i in range(count):
                change[side, c, i] -= state[side, c, i] * change[side, c & (pools - 1), i]


@jit_inline
def _fill_masses(system: MeanField, state: Floats) -> None:
    sides, classes, count = state.shape
    pools, pooled, mass = system.pools, system.pooled, system.rates.mass
    for side in range(sides):
        first = _largest(state, side, 0)
        tops = first, _largest(state, side, 1) if pools == 2 else first
        total = 0.0
        for pool in range(pools):
            top = tops[pool]
            size = max(top - max(tops[0], tops[1]), _SMALLEST_POOL)
            for i in range(count):
                behind = state[side, pool, i] - top if state[side, pool, i] < top else 0.0
                behind = size + max(behind, _RAREST_STRATEGY)
                pooled[side, pool, i] = np.exp(behind) if behind else 1.0
                total += pooled[side, pool, i]
        for pool in range(pools):
            for i in range(count):
                pooled[side, pool, i] /= total
                mass[side, pool, i] = pooled[side, pool, i]
        for c in range(pools, classes):
            pool = c & (pools - 1)
            for i in range(count):
                mass[side, c, i] = pooled[side, pool, i] * state[side, c, i]
                mass[side, pool, i] -= mass[side, c, i]


@jit_inline
def _trade_rows(leading: Ints, rows: Floats) -> None:
    for side in range(len(leading)):
        for pool in range(leading.shape[1]):
            c = leading[side, pool]
            for i in range(rows.shape[2] if c != pool else 0):
                rows[side, pool, i], rows[side, c, i] = rows[side, c, i], rows[side, pool, i]


@jit_inline
def _largest(state: Floats, side: int, row: int) -> float:
    largest = -np.inf
    for i in range(state.shape[2]):
        largest = max(largest, state[side, row, i])
    return largest


@jit_inline
def _add_copies_of_device(ode: OdeParameters, rates: ClassRates) -> None:
    """The trickle into the strategy that a committed device shows."""
    sides, classes, count = rates.mass.shape
    for side in range(sides):
        device = ode.plays[side]
        if 0 <= device < count and not ode.imitation.own_type:
            for c in range(0, classes, 2):
                copies = _TRICKLE * rates.played[side, 1, device] * row_sum(rates.mass, side, c)
                rates.switched[side, c, device] += copies


@jit_inline
def _add_flips(system: MeanField, state: Floats, change: Floats) -> None:
    sides, classes, count = state.shape
    adoption, rates, pools = system.ode.adoption, system.rates, system.pools
    for side in range(sides):
        for c in range(classes):
            pool, trickle = c & (pools - 1), 0.0
            if pools == 2:
                trickle = (adoption.grid > 0) + adoption.speed * row_sum(
                    rates.played, side, pool ^ 1
                )
            for i in range(count):
                rate = rates.flip[side, c, i] + _TRICKLE * trickle
                leaving = rate * rates.mass[side, c, i] / system.pooled[side, pool, i]
                change[side, c, i] -= leaving
                if pools == 2 and leaving:
                    lead = state[side, pool, i] - state[side, pool ^ 1, i]
                    leaving *= np.exp(min(lead, _LARGEST_EXPONENT)) if lead > -np.inf else 0.0
                change[side, c ^ 1, i] += leaving
