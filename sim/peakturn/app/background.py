"""What other processes work out beside a run: its comparison, its replicates and its limit."""

import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from peakturn._errors import InputError
from peakturn.app.keys import flatten
from peakturn.execution.replicate import simulate
from peakturn.household import Household
from peakturn.scenario import Scenario
from peakturn.scenario.checks import is_crowd
from peakturn.scenario.derived import group_size, has_habits, mean_group_size
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.unused import unused_in_both, why_unused
from peakturn.summary.estimates import Estimate, over_replicates

_CLAIMS = 5  # that one comparison can make
RUNS, _RUNS_IF_LARGE = 10, 5
_LARGE = 2_000_000  # households × steps
_MAX_REPLICATED_STEPS = 5000  # of runs that nobody asked for
_MAX_ROWS = 2000  # of a table that is sent whole
# By the keys that differ and have an effect.
_FOREGONE: dict[tuple[str, ...], str] = {
    (): "So the two runs are the same, and do not show whether that matters.",
    ("seed",): "Any gap between them is chance.",
    ("game.kind",): "The costs of different games cannot be compared.",
}


class Contrast(NamedTuple):
    differences: dict[str, tuple[Any, Any]]
    unused: dict[str, str]  # those that have no effect in either scenario, with the reason
    verdict: str | None  # if running both would add nothing


class PinnedComparison(NamedTuple):
    runs: int
    time: float
    gaps: dict[str, Estimate]  # the present scenario's means up to then, less the pinned one's


class Replicates(NamedTuple):
    runs: int
    entry_gains: list[Estimate]  # at each step
    spread: dict[str, list[float]]  # the time, and each metric's ``_low`` and ``_high``


def differences(pinned: Scenario, present: Scenario) -> dict[str, tuple[Any, Any]]:
    """By each key that differs, its pinned and its present value."""
    before, now = (dict(flatten(tomllib.loads(each.to_toml()))) for each in (pinned, present))
    keys = [key for key in before | now if key not in ("name", "description", "replicates")]
    one_sided = tuple(f"{key}." for key in before.keys() ^ now.keys())  # such a table counts as one
    keys = [key for key in keys if not key.startswith(one_sided)]
    if pinned.game.kind != present.game.kind:
        keys = ["game.kind"]
    return {k: (before.get(k), now.get(k)) for k in keys if before.get(k) != now.get(k)}


def contrast(pinned: Scenario, present: Scenario) -> Contrast:
    found, idle = differences(pinned, present), unused_in_both(pinned, present)
    unused = {key: why for key in found if (why := why_unused(idle, key))}
    return Contrast(found, unused, _FOREGONE.get(tuple(found.keys() - unused.keys())))


def compare_runs(
    pinned: Scenario, present: Scenario, household: type[Household], check: Callable[[], None]
) -> PinnedComparison:
    """One run of each cannot tell a difference from chance, so this makes several."""
    both = (pinned, present)
    time = min(each.steps * each.dt for each in both)
    runs = _RUNS_IF_LARGE if any(map(_is_large, both)) else RUNS

    def means(scenario: Scenario, n: int) -> dict[str, float]:
        steps = int(time / scenario.dt + 1e-9)
        metrics, _ = simulate(scenario, n, household, check, steps)
        return _means(metrics.iloc[1:], scenario)

    before, now = (pd.DataFrame([means(each, n) for n in range(runs)]) for each in both)
    gaps = {name: (now[name] - before[name]).dropna().to_numpy() for name in now.columns}
    found = {name: over_replicates(gap, _CLAIMS) for name, gap in gaps.items() if len(gap)}
    return PinnedComparison(runs, time, found)


def _means(metrics: pd.DataFrame, scenario: Scenario) -> dict[str, float]:
    """Each type's cost counts by how many are of that type."""
    shares = {"cost_adopters": metrics["adoption"], "cost_non_adopters": 1 - metrics["adoption"]}
    means = {"cost": metrics["cost"].mean()}
    if "peak_kw" in metrics:
        means["peak_kw"] = metrics["peak_kw"].mean() / mean_group_size(scenario)
    for name, share in shares.items():
        means[name] = (metrics[name] * share).sum() / (share.sum() or np.nan)
    return means | {"worst_loss": metrics["adopter_loss"].clip(lower=0).max()}


def _is_large(scenario: Scenario) -> bool:
    return scenario.population.households * scenario.steps > _LARGE


def can_replicate(scenario: Scenario) -> bool:
    return scenario.steps <= _MAX_REPLICATED_STEPS and not _is_large(scenario)


def run_replicates(
    scenario: Scenario, household: type[Household], runs: int, check: Callable[[], None]
) -> Replicates:
    tables = [simulate(scenario, n, household, check)[0] for n in range(runs)]
    times = pd.concat(tables).groupby("time")
    gains = [over_replicates(at.dropna().to_numpy(), len(times)) for _, at in times["entry_gain"]]
    spread = times.min().add_suffix("_low").join(times.max().add_suffix("_high"))
    return Replicates(runs, gains, _thinned(spread.reset_index()))


def _thinned(table: pd.DataFrame) -> dict[str, list[float]]:
    rows = np.linspace(0, len(table) - 1, min(len(table), _MAX_ROWS)).round().astype(int)
    return {name: table[name].to_numpy()[rows].tolist() for name in table.columns}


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
        notes += ("No limit is drawn: it does not apply on a network.",)
        return Theory({}, points, ADOPTERS, notes)
    found = limit(scenario, progress=check)
    path = found.metrics if found.band is None else found.metrics.merge(found.band)
    return Theory(
        _thinned(path), points, ADOPTERS, notes + found.notes, found.summary["approximation"]
    )


def has_limit(scenario: Scenario) -> bool:
    """Whether the limit is laid over a run. Without habits, a street's would only repeat it."""
    return kind_of(scenario).has_strategies or has_habits(scenario)
