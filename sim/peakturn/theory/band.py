"""The band that holds 95% of finite runs around the limit, one metric at a time."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from peakturn._arrays import Floats
from peakturn.games.metrics import census_metrics
from peakturn.games.protocol import COST
from peakturn.scenario import Scenario
from peakturn.theory.mean_field import Path
from peakturn.theory.noise import covariances
from peakturn.theory.outcomes import totals

_NUDGE = 1e-6
# A steep front that comes early or late makes a brief spike, from which the band does recover.
_WILDEST_DEVIATION = 5


def share_columns(strategies: Sequence[str]) -> list[str]:
    return [f"share_{side}_{name}" for side in (1, 2) for name in strategies]


def band(scenario: Scenario, path: Path) -> tuple[dict[str, Floats], float | None]:
    """Each banded metric's ``_low`` and ``_high``, and the time if the band breaks down.

    It does so when a standard deviation far outgrows the simplex, and then spans everything.
    """
    shares = ["adoption", *share_columns(scenario.game.strategies), "cooperation"]
    names = [*shares, "cost"]
    centre = _metrics(scenario, path.outcomes, path.mass, names)
    gradient = _gradients(scenario, path, names)
    variance = np.full(centre.shape, np.inf)
    per_side, broken_at = scenario.population.households / 2, None
    with np.errstate(over="ignore", invalid="ignore"):
        for step, covariance in enumerate(covariances(path)):
            if not np.abs(covariance).max() <= per_side * _WILDEST_DEVIATION**2:
                broken_at = float(path.times[step])
                break
            variance[step] = ((gradient[step] @ covariance) * gradient[step]).sum(axis=-1)
    half = ndtri(0.975) * np.sqrt(np.maximum(variance, 0) / per_side)
    columns = {}
    for k, name in enumerate(names):
        least, most = (0, 1) if name in shares else _cost_range(scenario, path)
        columns[f"{name}_low"] = np.clip(centre[:, k] - half[:, k], least, most)
        columns[f"{name}_high"] = np.clip(centre[:, k] + half[:, k], least, most)
    return columns, broken_at


def _cost_range(scenario: Scenario, path: Path) -> tuple[Floats, Floats]:
    pair = (path.outcomes[:, 0, ..., COST] + path.outcomes[:, 1, ..., COST].mT) / 2
    fee = scenario.adoption.fee
    return pair.min(axis=(1, 2)) + min(fee, 0), pair.max(axis=(1, 2)) + max(fee, 0)


def _metrics(scenario: Scenario, outcomes: Floats, mass: Floats, names: list[str]) -> Floats:
    total = totals(outcomes, mass)
    columns = census_metrics(scenario.game.strategies, mass, total, scenario.adoption.fee)
    return np.stack([columns[name] for name in names], axis=-1)


def _gradients(scenario: Scenario, path: Path, names: list[str]) -> Floats:
    """``[step, metric, flattened mass]``."""
    shape = path.mass.shape[1:]
    slopes = [
        _metrics(scenario, path.outcomes, path.mass + nudge, names)
        - _metrics(scenario, path.outcomes, path.mass - nudge, names)
        for nudge in _NUDGE * np.eye(path.mass[0].size).reshape(-1, *shape)
    ]
    return np.stack(slopes, axis=-1) / (2 * _NUDGE)
