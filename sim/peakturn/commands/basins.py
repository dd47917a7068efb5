"""Where random starts end."""

from dataclasses import dataclass

import pandas as pd

from peakturn.commands.result import Result
from peakturn.execution.end_states import (
    HORIZON,
    THRESHOLD,
    UNSETTLED,
    WON,
    classify_end_states,
    cooperation_at_best,
    household_count,
    is_slow,
    settling,
)
from peakturn.execution.workers import Progress
from peakturn.games import build_game
from peakturn.report.end_states import BASINS
from peakturn.scenario import Scenario, ScenarioLike, load_scenario
from peakturn.scenario.loading import DEFAULT
from peakturn.summary.estimates import mean_interval, share_interval
from peakturn.theory.trajectory import approximations


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Basins(Result):
    """``starts`` has each start's verdict, its initial shares, and the metrics at the horizon."""

    command = "basins"
    _topic = BASINS

    scenario: Scenario
    starts: pd.DataFrame
    _given: Scenario


def basins(
    scenario: ScenarioLike = DEFAULT,
    *,
    starts: int | None = None,
    threshold: float = THRESHOLD,
    horizon: float = HORIZON,
    finite: bool = False,
    workers: int | None = 1,
    progress: Progress | None = None,
) -> Basins:
    """The share of uniformly random starts from which turn-taking wins.

    Args:
        scenario: A bundled name, a TOML file, a dict of tables or a ``Scenario``.
        starts: How many: by default 1,000, or 100 when ``finite`` or in groups of more than two.
        threshold: Turn-taking has won where cooperation is above this share of the most that any
            two strategies in play reach.
        horizon: The time at which each start is judged.
        finite: Whether to simulate the scenario's households, in place of following the limit.
        workers: How many processes to use; ``None`` for one on each core. It changes no result.
        progress: Called with the work done so far, and the work in all.
    """
    given = load_scenario(scenario)
    scenario = settling(given)
    if starts is None:
        starts = 100 if is_slow(scenario, finite) else 1000
    table = classify_end_states(scenario, starts, threshold, horizon, finite, workers, progress)
    won, unsettled = (int((table["verdict"] == verdict).sum()) for verdict in (WON, UNSETTLED))
    costs = [table[f"cost_{side}"].to_numpy() for side in (1, 2)]
    summary = {
        "turn_taking": won / starts,
        "interval": share_interval(won, starts),
        "unsettled": unsettled / starts,
        "lost": (starts - won - unsettled) / starts,
        "cooperation": float(table["cooperation"].mean()),
        "cost": [float(cost.mean()) for cost in costs],
        "cost_interval": [mean_interval(cost) for cost in costs],
        "starts": starts,
        "threshold": threshold,
        "most_cooperation": cooperation_at_best(scenario, horizon, finite),
        "horizon": horizon,
        "households": household_count(scenario) if finite else None,
        "approximation": not finite and bool(approximations(scenario)),
    }
    notes = build_game(scenario).notes
    return Basins(scenario=scenario, summary=summary, notes=notes, starts=table, _given=given)
