"""How random starts end: the work behind ``basins`` and ``tipping``."""

from collections.abc import Collection
from functools import partial
from math import ceil
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn._seeds import stream
from peakturn.execution.workers import Progress, spread
from peakturn.games import build_game
from peakturn.population.adoption import starting_share
from peakturn.population.census import Metrics
from peakturn.population.fees import held_fee
from peakturn.scenario import Scenario, load_scenario
from peakturn.scenario.derived import group_size, segments
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.population import NETWORKS
from peakturn.scenario.settings import payoff_kind
from peakturn.theory.basins import LAST_PART, end_states
from peakturn.theory.outcomes import most_cooperation

WON, LOST, UNSETTLED = "won", "lost", "unsettled"
THRESHOLD, HORIZON = 0.99, 5000.0
MAX_STARTS, MAX_HORIZON, MAX_STEPS = 1_000_000, 1e7, 1_000_000
_LOOKS = 100  # at a finite run, to see whether it is over
_REPLICATES = 5  # in place of one, where an interval is needed
_BATCH = 250  # starts, with three strategies and one segment


def require_strategies(scenario: Scenario) -> Scenario:
    """Refuse scheduling days before anything else is found wrong with them."""
    if not kind_of(scenario).has_strategies:
        build_game(scenario)
    return scenario


def with_fixed_share(
    scenario: Scenario, share: float | tuple[float, float] | None = None
) -> Scenario:
    """The scenario with adoption held at this share, or at its start."""
    share = starting_share(scenario.adoption) if share is None else share
    return load_scenario(
        scenario, {"adoption.kind": "fixed", "adoption.share": share, "adoption.options": {}}
    )


def held_steady(given: Scenario, varied: Collection[str]) -> Scenario:
    """The scenario with fixed adoption, and with several replicates for an interval.

    Hours a year mean little over a year in which the device is still spreading.
    """
    if given.adoption.kind != "fixed" and "adoption.kind" not in varied:
        given = with_fixed_share(given, given.adoption.share or 1.0)
    return load_scenario(given, {"replicates": _REPLICATES} if given.replicates == 1 else {})


def without_changes(scenario: Scenario) -> Scenario:
    return load_scenario(scenario, {"changes": []}) if scenario.changes else scenario


def settling(scenario: Scenario, share: float | None = None) -> Scenario:
    """The scenario with nothing that would keep a start from ending."""
    held = without_changes(with_fixed_share(require_strategies(scenario), share))
    return load_scenario(held, {"learning.mutation": 0.0})


def without_twin_columns(table: pd.DataFrame) -> pd.DataFrame:
    return table.filter(
        regex="^(?!(entry_gain(_total)?|twin_cost|outlay|adopter_loss|segment_.*_entry_gain)$)"
    )


def household_count(scenario: Scenario) -> int:
    """``population.households``, unless a network from a file has its own number."""
    if scenario.population.network in NETWORKS:
        return scenario.population.households
    from peakturn.model import start_simulation

    return len(start_simulation(scenario).households.side)


def is_slow(scenario: Scenario, finite: bool) -> bool:
    """Whether each start is a piece of work of its own."""
    return finite or group_size(scenario) > 2


def cooperation_at_best(scenario: Scenario, horizon: float, finite: bool) -> float:
    """The most that any two strategies in play reach, on the market day at the horizon."""
    step = _steps(scenario, horizon) if finite else int(horizon / scenario.dt + 1e-6)
    households = household_count(scenario) if finite and scenario.population.segments else None
    return most_cooperation(scenario, build_game(scenario), step, households)


def check_threshold(threshold: float) -> None:
    if not 0 <= threshold < 1:
        raise InputError(f"threshold: must be at least 0 and below 1, not {threshold}")


def check_horizon(horizon: float) -> None:
    if not isinstance(horizon, Real) or not 0 < horizon <= MAX_HORIZON:
        raise InputError(f"horizon: must be above 0 and at most {MAX_HORIZON:,.0f}, not {horizon}")


def check_options(
    scenario: Scenario, starts: int, threshold: float, horizon: float, finite: bool
) -> None:
    if not isinstance(starts, Integral) or not 1 <= starts <= MAX_STARTS:
        raise InputError(f"starts: must be a whole number from 1 to {MAX_STARTS:,}, not {starts}")
    check_horizon(horizon)
    check_threshold(threshold)
    game = build_game(scenario)
    is_stepped = game.days > 1 or (finite and payoff_kind(scenario) == "played")
    if is_stepped and horizon / scenario.dt > MAX_STEPS:
        raise InputError(
            f"horizon: {horizon:g} takes over {MAX_STEPS:,} steps; lower it or raise dt"
        )


def random_starts(scenario: Scenario, starts: int) -> Floats:
    """``[start, side, strategy]``, uniform on both simplices. More starts extend fewer."""
    alike = np.ones(len(scenario.game.strategies))
    return stream(scenario.seed, "starts").dirichlet(alike, (starts, 2))


def classify_end_states(
    scenario: Scenario,
    starts: int,
    threshold: float = THRESHOLD,
    horizon: float = HORIZON,
    finite: bool = False,
    workers: int | None = 1,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """A row for each start: its ``verdict``, its ``initial_…`` shares, and the metrics at its end.

    The scenario must be one from ``settling``. Only its seed and its
    strategies decide the starts.
    """
    check_options(scenario, starts, threshold, horizon, finite)
    shares = random_starts(scenario, starts)
    unknowns = len(scenario.game.strategies) * len(segments(scenario))
    size = 1 if is_slow(scenario, finite) else ceil(_BATCH * min(3 / unknowns, 1) ** 2)
    batches = [(first, shares[first : first + size]) for first in range(0, starts, size)]
    work = partial(_finite_end if finite else _limit_ends, scenario, float(horizon))
    report = progress and (lambda done, _: progress(min(done * size, starts), starts))
    ends = spread(work, batches, workers, report)

    enough = threshold * (cooperation_at_best(scenario, horizon, finite) or 1)
    table = pd.DataFrame({name: np.hstack([end[name] for end in ends]) for name in ends[0]})
    otherwise = np.where(table.pop("settled"), LOST, UNSETTLED)
    first_columns = {
        "start": np.arange(starts),
        "verdict": np.where(table["cooperation"] > enough, WON, otherwise),
        **{
            f"initial_{side + 1}_{name}": shares[:, side, s]
            for side in (0, 1)
            for s, name in enumerate(scenario.game.strategies)
        },
    }
    table = table.drop(columns=["step", "time", "replicate"], errors="ignore")
    return pd.DataFrame(first_columns).join(without_twin_columns(table))


def _limit_ends(scenario: Scenario, horizon: float, batch: tuple[int, Floats]) -> dict[str, Any]:
    census, settled = end_states(scenario, build_game(scenario), batch[1], horizon)
    return Metrics(scenario)(census, held_fee(scenario)) | {"settled": settled}


def _steps(scenario: Scenario, horizon: float) -> int:
    return ceil(horizon / scenario.dt - 1e-9) or 1


def _finite_end(scenario: Scenario, horizon: float, batch: tuple[int, Floats]) -> dict[str, Any]:
    from peakturn.model import start_simulation

    start, (shares,) = batch
    game = build_game(scenario)
    # With expected payoffs on one day, dt changes nothing but how often one looks.
    is_timeless = game.days == 1 and payoff_kind(scenario) == "expected"
    steps = _LOOKS if is_timeless else _steps(scenario, horizon)
    changes = {"population.initial": shares, "dt": max(horizon / steps, 1e-9), "twin": False}
    simulation = start_simulation(load_scenario(scenario, changes), start)
    watched = [f"share_{s}_{name}" for s in (1, 2) for name in simulation.strategies]
    watch_from, earlier = steps - ceil(LAST_PART * steps), simulation.measure()
    for step in range(steps):
        if step == watch_from or step % ceil(steps / _LOOKS) == 0:
            row = simulation.measure()
            if game.days == 1 and sum(row[name] == 1 for name in watched) == 2:
                return row | {"settled": True}
            earlier = row if step <= watch_from else earlier
        simulation.step()
    row = simulation.measure()
    # Under Fermi's rule, strategies that play alike drift for ever, and that changes no cost.
    unchanged = [
        all(np.isclose(row[name], earlier[name], rtol=1e-12, atol=0) for name in names)
        for names in (watched, ["cooperation", "cost_1", "cost_2"])
    ]
    return row | {"settled": any(unchanged)}
