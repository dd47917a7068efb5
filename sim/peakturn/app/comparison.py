"""Two scenarios side by side, and more runs for when one cannot tell a gap from chance."""

import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from peakturn.app.keys import flatten
from peakturn.execution.replicate import simulate
from peakturn.household import Household
from peakturn.scenario import Scenario
from peakturn.scenario.derived import mean_group_size
from peakturn.summary.estimates import Estimate, over_replicates

_CLAIMS = 5  # that one comparison can make
_RUNS, _RUNS_IF_LARGE = 10, 5
_LARGE = 2_000_000  # households × steps
_MAX_REPLICATED_STEPS = 5000  # of runs that nobody asked for

Gaps = list[Estimate]  # the entry gain at each step


class Difference(NamedTuple):
    key: str
    pinned: Any
    present: Any


@dataclass(frozen=True)
class PinnedComparison:
    """``gaps`` are the present scenario's means up to ``time``, less the pinned one's."""

    runs: int
    time: float
    gaps: dict[str, Estimate]


def differences(pinned: Scenario, present: Scenario) -> list[Difference]:
    before, now = (dict(flatten(tomllib.loads(each.to_toml()))) for each in (pinned, present))
    keys = [key for key in before | now if key not in ("name", "description", "replicates")]
    one_sided = tuple(f"{key}." for key in before.keys() ^ now.keys())  # such a table counts as one
    keys = [key for key in keys if not key.startswith(one_sided)]
    if pinned.game.kind != present.game.kind:
        keys = ["game.kind"]
    found = [Difference(key, before.get(key), now.get(key)) for key in keys]
    return [each for each in found if each.pinned != each.present]


def compare_runs(
    pinned: Scenario, present: Scenario, household: type[Household], check: Callable[[], None]
) -> PinnedComparison:
    """One run of each cannot tell a difference from chance, so this makes several."""
    both = (pinned, present)
    time = min(each.steps * each.dt for each in both)
    runs = _RUNS_IF_LARGE if any(map(_is_large, both)) else _RUNS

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


def replicate_gaps(
    scenario: Scenario, household: type[Household], check: Callable[[], None]
) -> Gaps:
    runs = [simulate(scenario, n, household, check)[0] for n in range(_RUNS)]
    steps = pd.concat(runs).groupby("step")["entry_gain"]
    return [over_replicates(gains.dropna().to_numpy(), len(steps)) for _, gains in steps]
