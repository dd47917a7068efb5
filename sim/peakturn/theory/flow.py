"""Move masses along the mean field, with a solver that suits it and that a signal can stop.

Masses come and go as logarithms, so a tiny one is never lost.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from time import perf_counter

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn._errors import InputError
from peakturn.population.compiled import evaluate
from peakturn.population.rules import copy_rates
from peakturn.theory.drift import MeanField, drifts
from peakturn.theory.parameters import OdeParameters, sides_alike
from peakturn.theory.rates import empty_rates
from peakturn.theory.rosenbrock import Position, rodas_workspace, solve

# A logarithm cannot rise from −∞, so a class that is about to fill starts from this part of it.
_SEED = 1e-13

# Work is reckoned in nominal seconds, so that every machine makes the same choices.
MAX_SECONDS = 3600.0
_PATIENCE_SECONDS = 30.0  # from one output to the next
_ALWAYS_IMPLICIT, _MOST_IMPLICIT = 128, 1024  # coordinates
_MOST_ONE_OFF, _ONE_OFF_CALLS = 32, 50_000  # coordinates, and calls of the drift
_USUAL_STEPS, _SCIPY_SECONDS = 500, 5e-5
_PIECE_SECONDS = 0.1  # by the clock; where the solver pauses has no effect on its steps
_TOO_ABRUPT = (
    "the limit changes too abruptly to follow; lower game.omega or learning.beta, or give a "
    "function of your own a slope where it jumps"
)


def logs(values: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(values))


def log_sum(log_values: Floats, *axes: int) -> Floats:
    for axis in axes:
        log_values = np.logaddexp.reduce(log_values, axis=axis, keepdims=True)
    return log_values


def log_masses(shares: Floats, sizes: Floats) -> Floats:
    """From ``shares[..., side, strategy]``, alike in classes of ``[side, segment, adopter]``."""
    return logs(shares)[..., None, None, :] + logs(sizes)[..., None]


def with_sizes(log_mass: Floats, sizes: Floats) -> Floats:
    """The same strategies within each class, and classes of exactly these sizes."""
    found = log_sum(log_mass, -1)
    present = found > -np.inf
    segment = log_sum(log_mass, -2) - log_sum(found, -2)
    within = np.where(present, log_mass - np.where(present, found, 0), segment)
    return within + logs(sizes)[..., None]


def flow(ode: OdeParameters, log_mass: Floats, durations: Floats, tolerance: float) -> Floats:
    """For each of a batch of starts, the state after each further duration.

    The starts must agree on which classes are empty.
    """
    # Rounding would tip sides that are alike off their saddle, so only one is followed.
    sides, count = 1 if sides_alike(ode, log_mass) else 2, log_mass.shape[-1]
    occupied = (log_mass[0] > -np.inf).any(axis=-1).reshape(2, -1)
    pools = _pool_count(ode, occupied)
    start = _seeded(ode, pools, log_mass)[:, :sides]
    payoff = np.ascontiguousarray(-ode.felt[(0, 1), occupied.argmax(axis=1), :count, :count])
    pooled, rates = np.zeros((sides, pools or 1, count)), empty_rates(ode, sides, count)
    by_class = start.reshape(len(start), sides, -1, count)
    order = _row_order(pools, by_class[0])
    system = MeanField(ode, pools, payoff, pooled, rates, order[:, :pools].copy())
    traded = np.arange(sides)[:, None], order
    state, live = _coordinates(ode, pools, by_class[:, *traded])
    states = integrate(system, state, np.flatnonzero(live), durations, tolerance)
    if pools:
        moved = _from_coordinates(pools, states).reshape(states.shape)[:, :, *traded]
        moved = moved.reshape(*states.shape[:3], -1, 2, count)
    else:
        moved = states[..., None, :] + log_sum(start, -1)[:, None]
    moved = moved - log_sum(moved, -1, -2) + log_sum(start, -1, -2)[:, None]
    return np.repeat(moved, 2 // sides, axis=-4)


def _pool_count(ode: OdeParameters, occupied: Flags) -> int:
    """How many pools a side has, given ``[side, class]``; none where the replicator holds."""
    is_plain = ode.is_proportional and not (ode.imitation.mutation or ode.is_committed)
    if is_plain and ode.rest.size == 2 and ode.adoption.is_still and occupied.sum() == 2:
        return 0
    return 2 if ode.types_are_apart else 1


def _seeded(ode: OdeParameters, pools: int, log_mass: Floats) -> Floats:
    flipped = logs(_SEED * _filling(ode, np.exp(log_mass[0])))[..., None] if pools == 2 else -np.inf
    log_mass = np.maximum(log_mass, log_mass[..., ::-1, :] + flipped)
    switched = np.zeros(log_mass.shape[1:])
    switched[:, :, : 2 - ode.is_committed] = min(ode.imitation.mutation, 1)
    for side, device in enumerate(ode.plays):
        if 0 <= device < log_mass.shape[-1] and not ode.imitation.own_type:
            switched[side, :, 0, device] += np.exp(log_mass[0, side, :, 1]).sum()
    if switched.any():
        log_mass = np.maximum(log_mass, log_sum(log_mass, -1) + logs(_SEED * switched))
    return np.maximum(log_mass, log_mass[..., ::-1, :] + flipped)


def _filling(ode: OdeParameters, mass: Floats) -> Floats:
    """``[side, segment, adopter]``: above 0 for the classes that households can flip into."""
    adoption, types = ode.adoption, mass.sum(axis=(1, 3))
    share = types[:, 1].sum() / types.sum()
    joining, leaving = evaluate(adoption.process, np.array(share), np.arange(2.0))
    is_moving = joining * (1 - share) + leaving * share > 0
    filling = np.stack([adoption.slope < 0, adoption.slope > 0], axis=-1)
    filling |= is_moving & np.array([adoption.grid > 0, True])
    return np.asarray(filling + types[:, None] * min(adoption.speed, 1))


def _row_order(pools: int, log_mass: Floats) -> Ints:
    """``[side, row]``: the classes, with each pool's first and its first occupied one swapped."""
    occupied = np.asarray((log_mass > -np.inf).any(axis=-1))
    order = np.indices(occupied.shape)[1]
    for side, pool in np.ndindex(len(order), pools):
        first = pool + pools * occupied[side, pool::pools].argmax()
        order[side, [pool, first]] = first, pool
    return np.asarray(order)


def _coordinates(ode: OdeParameters, pools: int, log_mass: Floats) -> tuple[Floats, Flags]:
    """States as ``drift`` takes them, from ``[start, side, class, strategy]``, and what moves."""
    if not pools:
        state = log_sum(log_mass, -2)
        return state, state[0] > -np.inf
    by_pool = log_mass.reshape(*log_mass.shape[:2], -1, pools, log_mass.shape[-1])
    pooled = log_sum(by_pool, -3)
    played = pooled > -np.inf
    state = np.exp(by_pool - np.where(played, pooled, 0))
    state[:, :, :1] = pooled
    can_fill = (by_pool[0] > -np.inf).any(axis=-1, keepdims=True) | (not ode.adoption.is_still)
    live = played[0] & can_fill & (can_fill.sum(axis=1, keepdims=True) > 1)
    live[:, :1] = played[0]
    return state.reshape(log_mass.shape), live


def _from_coordinates(pools: int, states: Floats) -> Floats:
    by_pool = states.reshape(*states.shape[:-2], -1, pools, states.shape[-1])
    pooled, parts = by_pool[..., :1, :, :], np.clip(by_pool[..., 1:, :, :], 0, 1)
    first = np.maximum(1 - parts.sum(axis=-3, keepdims=True), 0)
    return pooled + logs(np.concatenate([first, parts], axis=-3))


def integrate(
    system: MeanField, starts: Floats, live: Ints, durations: Floats, tolerance: float
) -> Floats:
    """``[start, k, ...]``: the state after each further duration. Only ``live`` places move."""
    size = len(live)
    drift_seconds = 3e-7 + 3e-9 * system.rates.switch.size + 1e-9 * system.ode.crowd_work
    step_seconds = (size * bool(system.pools) + 6) * drift_seconds + 2e-10 * size**3
    if system.ode.is_one_off and size <= _MOST_ONE_OFF:
        with suppress(InputError):
            return _lsoda(system, starts, live, durations, tolerance)
    if size <= _ALWAYS_IMPLICIT:
        return _implicit(system, starts, live, durations, tolerance, step_seconds)
    implicit = (_USUAL_STEPS + len(durations)) * step_seconds if size <= _MOST_IMPLICIT else np.inf
    each = drift_seconds + _SCIPY_SECONDS
    explicit = (_USUAL_STEPS + durations.sum() * _fastest_rate(system)) * 6 * each
    if min(implicit, explicit) > MAX_SECONDS:
        raise InputError(
            f"the limit has {size:,} equations and fast rates, and would take about "
            f"{min(implicit, explicit) / 3600:,.1f} hours; use fewer segments or strategies, a "
            "lower game.omega or a shorter time"
        )
    if implicit < explicit:
        return _implicit(system, starts, live, durations, tolerance, step_seconds)
    most = int((10 * explicit + _PATIENCE_SECONDS) / each)
    return np.array([_explicit(system, one, live, durations, tolerance, most) for one in starts])


def _fastest_rate(system: MeanField) -> float:
    ode = system.ode
    gain = np.asarray(np.ptp(ode.felt, axis=-2).max())
    return float(copy_rates(ode.imitation, gain) + ode.imitation.mutation)


def _implicit(
    system: MeanField,
    starts: Floats,
    live: Ints,
    durations: Floats,
    tolerance: float,
    step_seconds: float,
) -> Floats:
    states = starts.reshape(len(starts), -1).copy()
    out = np.empty((len(states), len(durations), states.shape[1]))
    workspace = rodas_workspace(starts.shape[1:], system.pools, len(live))
    patience = max(_PATIENCE_SECONDS / max(step_seconds, 3e-5), 4 * _USUAL_STEPS)
    position, budget = Position(), 1 + int(_PIECE_SECONDS / 10 / step_seconds)
    while position.start < len(states):
        began = perf_counter()
        position = Position(
            *solve(system, states, live, durations, tolerance, out, position, budget, workspace)
        )
        budget *= 2 if perf_counter() - began < _PIECE_SECONDS else 1
        if not position.step or position.steps > patience:
            raise InputError(_TOO_ABRUPT)
    return out.reshape(*out.shape[:2], *starts.shape[1:])


def _slope(
    system: MeanField, starts: Floats, live: Ints, most: int
) -> Callable[[float, Floats], Floats]:
    """The drift of all starts' ``live`` places in one row. It gives up after ``most`` calls."""
    states, changes, allowed = starts.copy(), np.empty(starts.shape), iter(range(most))
    places = (live + starts[0].size * np.arange(len(starts))[:, None]).ravel()

    def slope(_: float, moving: Floats) -> Floats:
        if next(allowed, None) is None:
            raise InputError(_TOO_ABRUPT)
        states.put(places, moving)
        drifts(system, states, changes)
        return np.asarray(changes.take(places))

    return slope


def _lsoda(
    system: MeanField, starts: Floats, live: Ints, durations: Floats, tolerance: float
) -> Floats:
    """For a few equations, once. All starts make one system, whose Jacobian is then banded."""
    from scipy.integrate import odeint

    rows, width = starts.reshape(len(starts), -1), len(live) - 1
    with warnings.catch_warnings(action="ignore"):
        found, report = odeint(
            _slope(system, starts, live, _ONE_OFF_CALLS),
            rows[:, live].ravel(),
            np.append(0, durations.cumsum()),
            rtol=tolerance / 100,  # with which it is about as accurate as RODAS
            atol=tolerance / 100,
            ml=width,
            mu=width,
            mxstep=_ONE_OFF_CALLS,
            tfirst=True,
            full_output=True,
        )
    if report["message"] != "Integration successful." or not np.isfinite(found).all():
        raise InputError(_TOO_ABRUPT)
    states = np.repeat(rows[:, None], len(durations), axis=1)
    states[..., live] = found[1:].reshape(len(durations), len(starts), -1).swapaxes(0, 1)
    return states.reshape(*states.shape[:2], *starts.shape[1:])


def _explicit(
    system: MeanField, start: Floats, live: Ints, durations: Floats, tolerance: float, most: int
) -> Floats:
    """For many equations, where a Jacobian costs more than short steps without one."""
    from scipy.integrate import solve_ivp

    slope, times = _slope(system, start[None], live, most), durations.cumsum()
    with np.errstate(all="ignore"):
        found = solve_ivp(
            slope, (0, times[-1]), start.ravel()[live], t_eval=times, rtol=tolerance, atol=tolerance
        )
    if not found.success:
        raise InputError(_TOO_ABRUPT)
    states = np.tile(start.ravel(), (len(times), 1))
    states[:, live] = found.y.T
    return states.reshape(-1, *start.shape)
