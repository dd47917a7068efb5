"""Where random starts end."""

from dataclasses import dataclass
from typing import Any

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
from peakturn.report.end_states.text import BASINS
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

    def _figures(self) -> dict[str, Any]:
        from peakturn.report.end_states.figures import basins_figures

        return basins_figures(self)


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

    ``scenario`` is a bundled name, a file, a dictionary of tables or a ``Scenario``. Turn-taking
    has won when, at the time ``horizon``, cooperation is above ``threshold`` times the most that
    any two strategies in play reach. The ``starts`` are followed in the limit, or with ``finite``
    simulated with the scenario's households. There are 1,000 by default, or 100 if each is slow:
    when finite, and in groups of more than two. ``workers`` processes share them, or with None
    every core. ``progress(done, total)`` is called as the work goes on.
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
