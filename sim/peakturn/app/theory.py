"""The limit and the rest points that are laid over a run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from peakturn._errors import InputError
from peakturn.scenario import Scenario
from peakturn.scenario.checks import is_crowd
from peakturn.scenario.derived import group_size, has_habits
from peakturn.scenario.kinds import kind_of

_MAX_ROWS = 2000


@dataclass(frozen=True, eq=False)
class Theory:
    """``path`` has the limit's metrics and their band by column; it is empty if there is none."""

    path: dict[str, list[float]] = field(default_factory=dict)
    rest_points: list[dict[str, Any]] = field(default_factory=list)
    cases: Mapping[str, Sequence[int]] = field(default_factory=dict)  # who adopts in each, by side
    notes: tuple[str, ...] = ()
    approximate: bool = False


def work_out(scenario: Scenario, check: Callable[..., None]) -> Theory:
    from peakturn.commands.game import ADOPTERS, game
    from peakturn.commands.limit import limit

    notes: tuple[str, ...] = ()
    try:
        has_matrices = group_size(scenario) == 2 or not is_crowd(scenario)
        has_matrices &= kind_of(scenario).has_strategies
        points = game(scenario, progress=check).summary["rest_points"] if has_matrices else []
    except InputError as error:
        points, notes = [], (f"There are no rest points to show: {error}.",)
    if scenario.population.network != "well-mixed":
        return Theory(
            {}, points, ADOPTERS, (*notes, "No limit is drawn: it does not apply on a network.")
        )
    found = limit(scenario, progress=check)
    path = found.metrics if found.band is None else found.metrics.merge(found.band)
    rows = np.linspace(0, len(path) - 1, min(len(path), _MAX_ROWS)).round().astype(int)
    columns = {name: path[name].to_numpy()[rows].tolist() for name in path.columns}
    return Theory(columns, points, ADOPTERS, notes + found.notes, found.summary["approximation"])


def has_limit(scenario: Scenario) -> bool:
    """Whether the limit is laid over a run. Without habits, a street's would only repeat it."""
    return kind_of(scenario).has_strategies or has_habits(scenario)
