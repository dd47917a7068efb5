"""The band that holds 95% of finite runs around the limit, one metric at a time.

It rests on a linear approximation, and is withheld at the steps where that is seen to fail: where
it reaches well past 0 or 1, or where paths that the full equations lead from its edge have left it.
If the equations were linear across the band, none of those paths would leave it.
"""

from collections.abc import Callable
from dataclasses import replace
from heapq import heappop, heappush
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from peakturn._arrays import Flags, Floats
from peakturn._errors import InputError
from peakturn.population.census import Metrics
from peakturn.population.state import COST
from peakturn.scenario import Scenario
from peakturn.scenario.derived import strategies_in_play
from peakturn.theory.flow import flow, log_sum, logs, with_sizes
from peakturn.theory.noise import covariances
from peakturn.theory.outcomes import census
from peakturn.theory.trajectory import Trajectory

_Z95 = float(ndtri(0.975))
_NUDGE = 1e-6
# A steep front that comes early or late makes a brief spike, from which the band does recover.
_WILDEST_DEVIATION = 5
# How far the band may reach past 0 or 1, and how many half-widths out a path from its edge may be.
_OVERHANG, _STRAYING = 0.05, 1.25
_FEW_HOUSEHOLDS = 2  # are allowed for on top of each

_OF_ADOPTERS = ("cost_adopters", "free_riding")
_FEWEST_OF_A_TYPE = 30  # households, for their mean to be near normal
_TOLERANCE = 1e-5
_FEWEST_LAUNCHES, _MOST_LAUNCHES, _WORK = 3, 16, 3e6
_RAREST = 0.01  # the part of a mass that is left where the edge lies below 0

MAX_BAND_STEPS, MAX_BAND_MASSES = 50_000, 256


def share_columns(scenario: Scenario) -> list[str]:
    return [f"share_{side}_{name}" for side in (1, 2) for name in strategies_in_play(scenario)]


def band(scenario: Scenario, path: Trajectory, on_step: Callable[[int], None]) -> dict[str, Floats]:
    """Each banded metric's ``_low`` and ``_high``, which are NaN where the band is withheld."""
    segments = [f"segment_{segment.name}" for segment in scenario.population.segments]
    shares = ["adoption", *share_columns(scenario), "cooperation"]
    shares += [f"{segment}_adoption" for segment in segments]
    names = [*shares, "cost", *(f"{segment}_cost" for segment in segments), *_OF_ADOPTERS]
    centre, gradient = _metrics(scenario, path, names), _gradients(scenario, path, names)
    per_side, variance = scenario.population.households / 2, np.full(centre.shape, np.inf)
    launches, kept = launch_steps(path), {}
    widest: list[tuple[float, int, Floats]] = []
    with np.errstate(over="ignore", invalid="ignore"):
        for step, scaled in enumerate(covariances(path, scenario.adoption.seeding == "segments")):
            if not np.abs(covariance := scaled / per_side).max() <= _WILDEST_DEVIATION**2:
                break
            variance[step] = ((gradient[step] @ covariance) * gradient[step]).sum(axis=-1)
            if step in launches:
                kept[step] = covariance * _Z95**2
            heappush(widest, (variance[step, : len(shares)].max(), step, covariance * _Z95**2))
            if len(widest) > len(launches) // 2 + 1:
                heappop(widest)
            on_step(step)
    half = _Z95 * np.sqrt(np.maximum(variance, 0))

    middle, reach, slack = (
        centre[:, : len(shares)],
        half[:, : len(shares)],
        _FEW_HOUSEHOLDS / per_side,
    )
    holds = (reach <= np.minimum(middle, 1 - middle) + _OVERHANG + slack).all(axis=1)
    edges = {step: edge for step, edge in kept.items() if holds[step]}
    # Runs split where they scatter most. The band may return only if paths from there do.
    edges |= {step: edge for _, step, edge in widest if not holds[step] and holds[step:].any()}
    for mass in edge_paths(path, edges):
        strayed = np.abs(_metrics(scenario, replace(path, mass=mass), shares) - middle)
        holds &= (strayed <= _STRAYING * reach + slack).all(axis=1)
    half[~_lasting(holds)] = np.nan
    adopters = path.adoption * scenario.population.households
    fewer = np.minimum(adopters, scenario.population.households - adopters)
    half[adopters < _FEWEST_OF_A_TYPE, -2] = half[fewer < _FEWEST_OF_A_TYPE, -1] = np.nan
    columns = {}
    for k, name in enumerate(names):
        costs = (-np.inf, np.inf) if name in _OF_ADOPTERS else _cost_range(path)
        least, most = (0, 1) if name in shares else costs
        columns[f"{name}_low"] = np.clip(centre[:, k] - half[:, k], least, most)
        columns[f"{name}_high"] = np.clip(centre[:, k] + half[:, k], least, most)
    return columns | {f"entry_gain_{edge}": np.full(len(half), np.nan) for edge in ("low", "high")}


def _lasting(holds: Flags) -> Flags:
    """Straying paths cross the band by chance, so a recovery must outlast the failure before it."""
    lasting = holds.copy()
    turns = np.flatnonzero(np.diff(holds, prepend=True))
    for failed, recovered, again in zip(turns[::2], turns[1::2], turns[2::2], strict=False):
        lasting[recovered:again] = again - recovered > recovered - failed
    return lasting


def _cost_range(path: Trajectory) -> tuple[Floats, Floats]:
    cost = path.tables[..., COST]
    if cost.shape[2] > 1 or cost.shape[3] != cost.shape[4]:  # segments, or a crowd
        least, most = (extreme(cost, axis=(1, 2, 3, 4)) for extreme in (np.min, np.max))
    else:
        pair = (cost[:, 0, 0] + cost[:, 1, 0].mT) / 2
        least, most = pair.min(axis=(1, 2)), pair.max(axis=(1, 2))
    return least + np.minimum(path.fee, 0), most + np.maximum(path.fee, 0)


def _metrics(scenario: Scenario, path: Trajectory, names: list[str]) -> Floats:
    columns = Metrics(scenario)(census(path.tables, path.heads), path.fee)
    return np.stack([columns[name] for name in names], axis=-1)


def _gradients(scenario: Scenario, path: Trajectory, names: list[str]) -> Floats:
    """``[step, metric, flattened mass]``."""
    shape = path.mass.shape[1:]
    slopes = [
        _metrics(scenario, replace(path, mass=path.mass + nudge), names)
        - _metrics(scenario, replace(path, mass=path.mass - nudge), names)
        for nudge in _NUDGE * np.eye(path.mass[0].size).reshape(-1, *shape)
    ]
    return np.stack(slopes, axis=-1) / (2 * _NUDGE)


def launch_steps(path: Trajectory) -> set[int]:
    """Evenly spread, and fewer where a path takes long."""
    steps = len(path.times) - 1
    crowd_work = max((interval.ode.crowd_work for interval in path.intervals), default=0)
    each = (path.mass[0].size ** 2 + crowd_work // 20) * (steps + 100)
    count = np.clip(_WORK // each, _FEWEST_LAUNCHES, _MOST_LAUNCHES)
    return {steps * k // (int(count) + 1) for k in range(1, int(count) + 1)} - {steps}


def edge_paths(path: Trajectory, edges: dict[int, Floats]) -> Floats:
    """A batch like ``path.mass``, from both ends of the longest axis of each step's ellipsoid.

    They are NaN from where the solver cannot follow them.
    """
    masses = np.tile(path.mass, (2 * len(edges), 1, 1, 1, 1, 1))
    moving = np.empty((0, *path.mass.shape[1:]))
    for interval in path.intervals:
        step_of = np.searchsorted(path.times, interval.times)
        is_step = path.times[step_of] == interval.times
        launches = np.flatnonzero(is_step[:-1] & np.isin(step_of[:-1], list(edges)))
        for first, last in pairwise(np.union1d(launches, [0, len(is_step) - 1])):
            if first in launches:
                ends = _axis_ends(interval.log_mass[first], edges[int(step_of[first])])
                moving = np.concatenate([moving, ends])
            if not len(moving):
                continue
            later = slice(first + 1, last + 1)
            try:
                moved = flow(
                    interval.ode, moving, np.diff(interval.times[first : last + 1]), _TOLERANCE
                )
            except InputError:
                masses[0, step_of[first + 1] :] = np.nan
                return masses
            masses[: len(moving), step_of[later][is_step[later]]] = np.exp(moved[:, is_step[later]])
            moving = moved[:, -1]
    return masses


def _axis_ends(log_mass: Floats, ellipsoid: Floats) -> Floats:
    squares, axes = np.linalg.eigh(ellipsoid)
    shift = np.multiply.outer([1, -1], np.sqrt(max(squares[-1], 0)) * axes[:, -1])
    ends = np.exp(log_mass) + shift.reshape(2, *log_mass.shape)
    # Masses that are empty stay so, and tiny ones keep their logarithms.
    moved = np.where(
        np.exp(log_mass) > 1e-12, logs(np.maximum(ends, _RAREST * np.exp(log_mass))), log_mass
    )
    sizes = np.exp(log_sum(log_mass, -1))[..., 0]
    shifted = np.maximum(ends.sum(axis=-1), _RAREST * sizes) * (sizes > 0)
    return with_sizes(moved, shifted * (sizes.sum(axis=-1) / shifted.sum(axis=-1))[..., None])
