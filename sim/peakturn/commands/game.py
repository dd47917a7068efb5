"""The game itself: its costs, equilibria and rest points, and whether it is a dilemma."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn.commands.result import Result
from peakturn.execution.workers import Progress
from peakturn.games import build_game
from peakturn.games.dslm import Dslm, Prospect, overall, prospect
from peakturn.games.protocol import Game, pure_equilibria
from peakturn.games.pst_away import is_dilemma
from peakturn.population.devices import felt_costs
from peakturn.population.state import COOPERATION, COST
from peakturn.population.strategies import initial_shares
from peakturn.report.game import GAME
from peakturn.scenario import Scenario, ScenarioLike, load_scenario
from peakturn.scenario.derived import device_plays, group_size, segments, strategies_in_play
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.loading import DEFAULT
from peakturn.scenario.settings import setting_error
from peakturn.summary.turn_taking import days_table
from peakturn.theory.flow import log_masses
from peakturn.theory.outcomes import (
    OutcomeTables,
    class_sizes,
    played_masses,
    playing,
    segment_shares,
)
from peakturn.theory.rest_points import MAX_REST_STRATEGIES, RestPoint, rest_points

# Who has the device, and so feels the shaped costs, by side.
ADOPTERS = {"nobody": (0, 0), "side 2": (0, 1), "everyone": (1, 1)}
_REST_COLUMNS = ["adopters", "kind", "side_1", "side_2", "stability", "eigenvalues"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GameReport(Result):
    """``costs`` has a row for each side, own strategy and other's strategy.

    ``rest_points`` are the replicator's when nobody, side 2 or everyone adopts. With segments, both
    tables begin with a column ``segment``. On DSLM days, ``days`` has the share of groups in a
    dilemma and what taking turns would save.
    """

    command = "game"
    _topic = GAME

    scenario: Scenario
    costs: pd.DataFrame
    rest_points: pd.DataFrame
    days: pd.DataFrame | None
    _is_mean: bool


def game(scenario: ScenarioLike = DEFAULT, *, progress: Progress | None = None) -> GameReport:
    """Real and shaped costs, pure equilibria, and rest points with their stability.

    Over segments, homes and days, the summary's costs are means. Its ``segments`` has their own.

    Args:
        scenario: A bundled name, a TOML file, a dict of tables or a ``Scenario``.
        progress: Called with the market days done so far, and the days in all.
    """
    scenario = load_scenario(scenario)
    if not kind_of(scenario).has_market and group_size(scenario) > 2:
        cause = "a crowd's costs are no matrix of two strategies; use basins to see where it rests"
        raise setting_error(scenario, "game.group_size", cause)
    played, names, parts = build_game(scenario), strategies_in_play(scenario), segments(scenario)
    table, days = _survey(scenario, played, progress)
    felt = felt_costs(scenario, table)
    cost, shaped = table[..., COST], _shaped(table, felt, played)
    each: list[dict[str, Any]] = [
        _matrices(cost[:, g], shaped[:, g])
        | _equilibria(names, felt[:, g : g + 1])
        | {"dilemma": is_dilemma(scenario, part), "rest_points": _rest_points(scenario, felt[:, g])}
        for g, part in enumerate(parts)
    ]
    means = (np.tensordot(segment_shares(scenario), one, (0, 1)) for one in (cost, shaped))
    summary = {
        "strategies": list(names),
        **_matrices(*means),
        **_equilibria(names, felt),
        "dilemma": any([day.dilemma_share for day in days] or [one["dilemma"] for one in each]),
        **(overall(days) if days else {}),
        "rest_points": each[0]["rest_points"] if len(parts) == 1 else [],
    }
    by_name = {part.name: one for part, one in zip(parts, each, strict=True)}
    if scenario.population.segments:
        summary["segments"] = by_name

    keys = pd.MultiIndex.from_product([list(by_name), (1, 2), names, names])
    costs = keys.to_frame(index=False, name=["segment", "side", "strategy", "against"])
    measures = {"cost": cost, "shaped_cost": shaped, "cooperation": table[..., COOPERATION]}
    costs = costs.assign(**{name: one.swapaxes(0, 1).ravel() for name, one in measures.items()})
    rows = [
        {"segment": name} | _row(point, names)
        for name, one in by_name.items()
        for point in one["rest_points"]
    ]
    points = pd.DataFrame(rows, columns=None if rows else ["segment", *_REST_COLUMNS])
    unused = [] if scenario.population.segments else ["segment"]
    return GameReport(
        scenario=scenario,
        summary=summary,
        notes=played.notes,
        costs=costs.drop(columns=unused),
        rest_points=points.drop(columns=unused),
        days=days_table(days) if days else None,
        _is_mean=not played.has_table or played.days > 1,
    )


def _survey(
    scenario: Scenario, played: Game, progress: Progress | None
) -> tuple[Floats, list[Prospect]]:
    """The mean table of outcomes, and a row for each DSLM day."""
    outcomes = OutcomeTables(scenario, played)
    mass = np.exp(log_masses(initial_shares(scenario), class_sizes(scenario, 0.0)))
    heads = played_masses(mass, playing(scenario), outcomes.strategies)
    tables, rows = [], []
    for day in range(played.days):
        tables.append(outcomes.at(day, heads))
        if isinstance(played, Dslm):
            rows.append(prospect(played, day))
        if progress:
            progress(day + 1, played.days)
    return np.mean(tables, axis=0), rows


def _shaped(table: Floats, felt: Floats, played: Game) -> Floats:
    """An adopter's felt cost, in the units of real cost."""
    scale = played.loss_per_cost.reshape(-1, 2)
    worth = np.divide(1, scale, out=np.zeros_like(scale), where=scale > 0).mean(axis=0)
    lift = felt[:, :, 1] - felt[:, :, 0]
    return np.asarray(table[..., COST] + worth[:, None, None, None] * lift)


def _matrices(cost: Floats, shaped: Floats) -> dict[str, Any]:
    return {
        "cost": cost[0].tolist(),
        "shaped_cost": shaped[0].tolist(),
        "cost_side_2": cost[1].tolist(),
        "shaped_cost_side_2": shaped[1].tolist(),
    }


def _equilibria(names: tuple[str, ...], felt: Floats) -> dict[str, Any]:
    """The pairs from which no segment of ``felt[side, segment, adopter]`` would move."""
    found = {}
    for key, by_side in zip(("nash", "shaped_nash"), np.moveaxis(felt, 2, 0), strict=True):
        pairs = set.intersection(*(set(pure_equilibria(one)) for one in by_side.swapaxes(0, 1)))
        found[key] = [[names[i], names[j]] for i, j in sorted(pairs)]
    return found


def _rest_points(scenario: Scenario, felt: Floats) -> list[dict[str, Any]]:
    """Among the strategies that households can learn, for ``felt[side, adopter]``."""
    count, names = len(scenario.game.strategies), strategies_in_play(scenario)
    cases = ["nobody"] if device_plays(scenario) else list(ADOPTERS)
    return [
        _record(who, point, names)
        for who in (cases if count <= MAX_REST_STRATEGIES else [])
        for point in rest_points(felt[(0, 1), ADOPTERS[who], :count, :count])
    ]


def _record(adopters: str, point: RestPoint, names: tuple[str, ...]) -> dict[str, Any]:
    unlearnt = (0, 0), (0, len(names) - point.shares.shape[1])
    return {
        "adopters": adopters,
        "kind": point.kind,
        "strategies": [np.compress(side > 0, names).tolist() for side in point.shares],
        "shares": np.pad(point.shares, unlearnt).tolist(),
        "corners": [np.pad(side, unlearnt).tolist() for side in point.corners],
        "eigenvalues": [[value.real, value.imag] for value in point.eigenvalues],
        "stability": point.stability,
    }


def _row(record: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    values = [complex(*value) for value in record["eigenvalues"]]
    return {
        "adopters": record["adopters"],
        "kind": record["kind"],
        **{f"side_{s + 1}": "+".join(record["strategies"][s]) for s in (0, 1)},
        "stability": record["stability"],
        "eigenvalues": " ".join(f"{v if v.imag else v.real:.4g}" for v in values).join("[]"),
        **{
            f"share_{s + 1}_{name}": share
            for s in (0, 1)
            for name, share in zip(names, record["shares"][s], strict=True)
        },
    }
