"""A compiled solver for the mean field: RODAS, Hairer and Wanner's Rosenbrock method of order 4.

The equations are stiff, since adopters copy Ω times as fast as the others. SciPy's stiff solvers
call back into Python at every evaluation, which is too slow for thousands of starts.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.jit import jit_inline, jit_no_refcount
from peakturn.theory.drift import MeanField, drift, sensitivity

# Stage s solves (4I/h − J)·kₛ = f(y + Σ aₛⱼ·kⱼ) + Σ cₛⱼ·kⱼ/h. Row 6 of a gives the new state,
# and the last stage is the estimate of its error.
_FIFTH = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950]
_A = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1.544, 0, 0, 0, 0, 0],
        [0.9466785280815826, 0.2557011698983284, 0, 0, 0, 0],
        [3.314825187068521, 2.896124015972201, 0.9986419139977817, 0, 0, 0],
        [*_FIFTH, 0, 0],
        [*_FIFTH, 1, 0],
        [*_FIFTH, 1, 1],
    ]
)
_C = np.array(
    [
        [0, 0, 0, 0, 0],
        [-5.6688, 0, 0, 0, 0],
        [-2.430093356833875, -0.2063599157091915, 0, 0, 0],
        [-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0, 0],
        [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160, 0],
        [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
         -6.058818238834054],
    ]
)  # fmt: skip
_STAGES = 6
_ATTEMPTS = 100  # at one step, each smaller than the last
# The Jacobian's finite difference. It is made finer where a rule bends within it.
_NUDGE, _BEND = 3e-8, 1e-4
_NEGLIGIBLE = 1e-40  # Smaller numbers count as 0, as their products would be slow to compute.
# Each level of calls above the drift would compile it again, unless it is pasted in as source.
_pasted = register_jitable(inline="always")


class Position(NamedTuple):
    """How far the solver has come."""

    start: int = 0
    output: int = 0
    left: float = np.nan  # the time to that output, once it is under way
    step: float = np.inf  # the size to try next, or 0 if no size will do
    steps: int = 0  # taken since the last output


class RodasWorkspace(NamedTuple):
    """The solver's scratch arrays. Those from ``slope`` on cover the live coordinates only."""

    point: Floats
    change: Floats
    shaped_point: Floats  # the same two, as ``drift`` takes them
    shaped_change: Floats
    is_part: Flags  # or else a logarithm
    slope: Floats
    jacobian: Floats
    factors: Floats
    pivots: Ints
    stages: Floats


def rodas_workspace(shape: tuple[int, ...], pools: int, size: int) -> RodasWorkspace:
    point, change = np.empty(shape), np.empty(shape)
    is_part = np.indices(shape)[1].ravel() >= max(pools, 1)
    squares = np.empty((size, size)), np.empty((size, size))
    rest = np.empty(size), *squares, np.empty(size, np.int64), np.empty((_STAGES, size))
    return RodasWorkspace(point.ravel(), change.ravel(), point, change, is_part, *rest)


@jit_no_refcount
def solve(
    system: MeanField,
    states: Floats,
    live: Ints,
    durations: Floats,
    tolerance: float,
    out: Floats,
    position: Position,
    budget: int,
    workspace: RodasWorkspace,
) -> tuple[int, int, float, float, int]:
    """Go on from ``position`` for up to ``budget`` steps, and return the new one.

    The flattened ``states`` move, in the coordinates ``live``. ``out[start, k]`` gets each one
    after each further duration.
    """
    start, output, left, step, steps = position
    while budget and start < len(states) and step:
        state = states[start]
        left = durations[output] if np.isnan(left) else left
        if left > 0:
            left, step = _advance(system, state, live, left, step, tolerance, workspace)
            budget, steps = budget - 1, steps + 1
        else:
            for i in range(len(state)):
                out[start, output, i] = state[i]
            output, left, steps = output + 1, np.nan, 0
            if output == len(durations):
                start, output, step = start + 1, 0, np.inf
    return start, output, left, step, steps


@_pasted
def _advance(
    system: MeanField,
    state: Floats,
    live: Ints,
    left: float,
    step: float,
    tolerance: float,
    workspace: RodasWorkspace,
) -> tuple[float, float]:
    """Take one step. Returns the time then left, and the next step's size or 0 on failure."""
    fastest = _linearise(system, state, live, workspace)
    step = 0.1 / (fastest + 0.1 / left) if step == np.inf else step
    most = 6.0
    for _ in range(_ATTEMPTS):
        taken = left if step > 0.99 * left else step
        error = _attempt(system, state, live, taken, workspace) / tolerance
        factor = min(most, max(0.2, 0.9 * error**-0.25)) if error < np.inf else 0.2
        if error <= 1:
            for i in live:
                state[i] = workspace.point[i]
                if workspace.is_part[i]:
                    state[i] = min(state[i], 1.0) if state[i] > _NEGLIGIBLE else 0.0
            return left - taken, max(step, taken * factor) if taken == left else taken * factor
        step, most = taken * factor, 1.0
    return left, 0.0


@_pasted
def _linearise(system: MeanField, state: Floats, live: Ints, workspace: RodasWorkspace) -> float:
    """Fill in the slope and the Jacobian, and return the largest rate of change."""
    point, change, fastest = workspace.point, workspace.change, 0.0
    for i in range(len(state)):
        point[i] = state[i]
    drift(system, workspace.shaped_point, workspace.shaped_change)
    for row in range(len(live)):
        workspace.slope[row] = change[live[row]]
        fastest = max(fastest, abs(workspace.slope[row]))
    if not system.pools:
        for row in range(len(live)):
            for column in range(len(live)):
                workspace.jacobian[row, column] = sensitivity(
                    system.payoff,
                    workspace.shaped_change,
                    system.pooled,
                    live[row],
                    live[column],
                )
    else:
        _difference(system, state, live, fastest, workspace)
    return fastest


@_pasted
def _difference(
    system: MeanField, state: Floats, live: Ints, fastest: float, workspace: RodasWorkspace
) -> None:
    """Fill in the Jacobian by finite differences."""
    point, change, half = workspace.point, workspace.change, len(live) // 2
    ode, per_side = system.ode, len(state) // 2
    is_bilinear = ode.is_proportional and not ode.adoption.grid
    # One side's parts then have no effect on the other side, so both can be nudged at once.
    is_paired = ode.adoption.is_still and len(workspace.shaped_point) == 2 and len(live) % 2 == 0
    for column in range(half):
        is_paired &= live[column + half] == live[column] + per_side
    for column in range(len(live)):
        has_pair = is_paired and workspace.is_part[live[column]]
        if has_pair and column >= half:
            continue
        i, nudge = live[column], _NUDGE
        k = i + per_side * has_pair
        for _ in range(3):
            nudge = max(nudge, 1e-14 * abs(state[i]))
            point[i], point[k] = state[i] + nudge, state[k] + nudge
            drift(system, workspace.shaped_point, workspace.shaped_change)
            per_nudge, response = 1 / (point[i] - state[i]), 0.0
            for row in range(len(live)):
                difference = change[live[row]] - workspace.slope[row]
                slope = difference * per_nudge if abs(difference) > _NEGLIGIBLE else 0.0
                workspace.jacobian[row, column] = slope
                response = max(response, abs(difference))
            if is_bilinear or response < _BEND * (1 + fastest):
                break
            nudge /= 100
        point[i], point[k] = state[i], state[k]
        for row in range(len(live) if has_pair else 0):
            slope, is_first = workspace.jacobian[row, column], row < half
            workspace.jacobian[row, column] = slope * is_first
            workspace.jacobian[row, column + half] = slope * (not is_first)


@_pasted
def _attempt(
    system: MeanField, state: Floats, live: Ints, step: float, workspace: RodasWorkspace
) -> float:
    """Leave the state after one step in ``workspace.point``, and return its relative error."""
    point, change, stages, size = workspace.point, workspace.change, workspace.stages, len(live)
    for row in range(size):
        for column in range(size):
            workspace.factors[row, column] = -workspace.jacobian[row, column]
        workspace.factors[row, row] += 4 / step
    _factorise(workspace.factors, workspace.pivots)
    for stage in range(_STAGES):
        if stage:
            drift(system, workspace.shaped_point, workspace.shaped_change)
        for row in range(size):
            carried = 0.0
            for earlier in range(stage):
                carried += _C[stage, earlier] * stages[earlier, row]
            stages[stage, row] = (
                change[live[row]] + carried / step if stage else workspace.slope[row]
            )
        _substitute(workspace.factors, workspace.pivots, stages[stage])
        for row in range(size):
            shift = 0.0
            for earlier in range(stage + 1):
                shift += _A[stage + 1, earlier] * stages[earlier, row]
            point[live[row]] = state[live[row]] + shift
    squares = 0.0
    for row in range(size):
        nearer_zero = min(abs(state[live[row]]), abs(point[live[row]]))
        squares += (stages[_STAGES - 1, row] / (1 + nearer_zero)) ** 2
    return float(np.sqrt(squares / size))


@jit_no_refcount
def _factorise(matrix: Floats, pivots: Ints) -> None:
    """LU in place with row pivots, keeping the diagonal's reciprocals."""
    size = len(matrix)
    for k in range(size):
        pivot = k
        for row in range(k + 1, size):
            if abs(matrix[row, k]) > abs(matrix[pivot, k]):
                pivot = row
        pivots[k] = pivot
        for column in range(k, size):
            matrix[k, column], matrix[pivot, column] = matrix[pivot, column], matrix[k, column]
        matrix[k, k] = 1 / matrix[k, k]
        for row in range(k + 1, size):
            matrix[row, k] = multiple = matrix[row, k] * matrix[k, k]
            for column in range(k + 1, size):
                matrix[row, column] -= multiple * matrix[k, column]


@jit_inline
def _substitute(factors: Floats, pivots: Ints, vector: Floats) -> None:
    size = len(vector)
    for k in range(size):
        vector[k], vector[pivots[k]] = vector[pivots[k]], vector[k]
        for row in range(k + 1, size):
            vector[row] -= factors[row, k] * vector[k]
    for k in range(size - 1, -1, -1):
        vector[k] *= factors[k, k]
        for row in range(k):
            vector[row] -= factors[row, k] * vector[k]
