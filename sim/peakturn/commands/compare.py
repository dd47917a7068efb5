"""Finite runs against the limit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn._seeds import stream
from peakturn.commands.limit import Limit, limit
from peakturn.commands.result import Result
from peakturn.commands.run import run
from peakturn.execution.end_states import household_count
from peakturn.execution.workers import Progress
from peakturn.population.strategies import chances_in_play
from peakturn.report.limit import COMPARE
from peakturn.scenario import Scenario, ScenarioLike, load_scenario
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.loading import DEFAULT
from peakturn.scenario.population import NETWORKS
from peakturn.scenario.settings import setting_error
from peakturn.theory.band import share_columns

_RUNS, _MAX_SIZES = 30, 20
_RESAMPLES = 1000
_FEW_HOUSEHOLDS = 10  # the band is not judged on a share that fewer play, or fewer do not
_NO_GAP = 1e-9


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result):
    """``gaps`` has a row for each size. ``runs`` and ``limits`` hold the metrics by ``households``.

    ``limits`` includes the band's columns, where there is one.
    """

    command = "compare"
    _topic = COMPARE

    scenario: Scenario
    gaps: pd.DataFrame
    runs: pd.DataFrame
    limits: pd.DataFrame


def compare(
    scenario: ScenarioLike = DEFAULT,
    *,
    sizes: Sequence[int] | None = None,
    workers: int | None = 1,
    progress: Progress | None = None,
) -> Comparison:
    """The root-mean-square gap between finite runs' shares and the limit's, by size.

    The shares are of strategies, or on scheduling days of habits. The summary's ``slope`` is that
    of the gap against size on log axes, and is −0.5 where runs converge to the limit.

    Args:
        scenario: A bundled name, a TOML file, a dict of tables or a ``Scenario``. Each size gets
            its ``replicates``, or 30 if that is 1.
        sizes: The numbers of households; usually 200, 2,000 and 20,000.
        workers: How many processes to use; ``None`` for one on each core. It changes no result.
        progress: Called with the work done so far, and the work in all.
    """
    scenario = load_scenario(scenario)
    if not kind_of(scenario).has_strategies and len(scenario.population.habits) < 2:
        cause = "compare follows the shares of habits, so it needs two or more; try hybrid-street"
        raise setting_error(scenario, "population.habits", cause)
    if scenario.replicates == 1:
        scenario = load_scenario(scenario, {"replicates": _RUNS})
    sized = _at_sizes(scenario, sizes)
    rows, gaps, runs, limits, notes = [], [], [], [], []
    for k, one in enumerate(sized):
        households, theory = one.population.households, limit(one)
        finite = run(one, workers=workers, progress=_part_of(progress, k, len(sized)))
        gaps.append(_resampled_gaps(one, finite.metrics, theory.metrics))
        rows.append(_row(one, finite.metrics, theory, gaps[-1]))
        notes += [*theory.notes, *finite.notes]
        runs.append(finite.metrics.assign(households=households))
        banded = theory.metrics if theory.band is None else theory.metrics.merge(theory.band)
        limits.append(banded.assign(households=households))

    table = pd.DataFrame(rows)
    slopes = _slopes(table["households"].to_numpy(), np.array(gaps))
    summary = {
        "sizes": table["households"].tolist(),
        "rms_gap": table["rms_gap"].tolist(),
        "slope": float(slopes[0]),
        "slope_interval": np.quantile(slopes[1:], [0.025, 0.975]).tolist(),
        "coverage": table["coverage"].tolist(),
        "runs": scenario.replicates,
        "split": bool(table["strayed"].any()),
        "approximation": theory.summary["approximation"],
    }
    return Comparison(
        scenario=scenario,
        summary=summary,
        notes=tuple(notes),
        gaps=table,
        runs=pd.concat(runs, ignore_index=True),
        limits=pd.concat(limits, ignore_index=True),
    )


def _usual_sizes(scenario: Scenario) -> list[int]:
    population = scenario.population
    group = 2 if scenario.game.group_size == "all" else scenario.game.group_size
    if population.network not in NETWORKS:
        return [household_count(scenario)]
    if population.network == "lattice":
        return [population.households * factor for factor in (1, 4, 16)]
    sizes = (200, 2000) if kind_of(scenario).has_market else (200, 2000, 20_000)
    return sorted({max(round(size / group), 1) * group for size in sizes})


def _at_sizes(scenario: Scenario, sizes: Sequence[int] | None) -> list[Scenario]:
    """All are checked before any is run."""
    if sizes is None:
        sizes = _usual_sizes(scenario)
    elif scenario.population.network not in NETWORKS:
        raise InputError("sizes: a network from a file has only its own size; leave sizes out")
    if not 1 <= len(sizes) <= _MAX_SIZES or len(set(sizes)) < len(sizes):
        raise InputError(f"sizes: give from 1 to {_MAX_SIZES} different numbers of households")
    return [load_scenario(scenario, {"population.households": n, "twin": False}) for n in sizes]


def _part_of(progress: Progress | None, part: int, parts: int) -> Progress | None:
    return progress and (lambda done, total: progress(part * total + done, parts * total))


def _by_run(scenario: Scenario, metrics: pd.DataFrame, columns: list[str]) -> Floats:
    """``[run, step, column]``."""
    return np.asarray(metrics[columns], float).reshape(-1, scenario.steps + 1, len(columns))


def _misses(scenario: Scenario, runs: pd.DataFrame, path: pd.DataFrame) -> Floats:
    """As ``[run, step, share]``. Once all have adopted, no habit is missed."""
    habits = [f"habit_{name}" for name in scenario.population.habits]
    shares = share_columns(scenario) if kind_of(scenario).has_strategies else habits
    return np.nan_to_num(_by_run(scenario, runs, shares) - _by_run(scenario, path, shares))


def _resampled_gaps(scenario: Scenario, runs: pd.DataFrame, path: pd.DataFrame) -> Floats:
    """The gap of all the runs, then of each bootstrap sample of them."""
    squares = (_misses(scenario, runs, path) ** 2).mean(axis=(1, 2))
    rng = stream(scenario.seed, "gap bootstrap", scenario.population.households)
    means = [rng.choice(squares, len(squares)).mean() for _ in range(_RESAMPLES)]
    return np.asarray(np.sqrt([squares.mean(), *means]))


def _row(scenario: Scenario, runs: pd.DataFrame, theory: Limit, gaps: Floats) -> dict[str, Any]:
    low, high = np.quantile(gaps[1:], [0.025, 0.975])
    return {
        "households": scenario.population.households,
        "rms_gap": gaps[0],
        "rms_gap_low": low,
        "rms_gap_high": high,
        "coverage": _coverage(scenario, runs, theory),
        "strayed": _strayed(scenario, runs, theory.metrics),
    }


def _coverage(scenario: Scenario, runs: pd.DataFrame, theory: Limit) -> float:
    """The part of all shares after step 0 that lie in the band, where it has a claim to hold."""
    if theory.band is None:
        return np.nan
    shares = share_columns(scenario)
    low, high = (
        theory.band[[f"{name}_{edge}" for name in shares]].to_numpy() for edge in ("low", "high")
    )
    centre = theory.metrics[shares].to_numpy()
    rarer = np.minimum(centre, 1 - centre) * scenario.population.households / 2
    judged = (rarer >= _FEW_HOUSEHOLDS) & (high - low > _NO_GAP)
    found = _by_run(scenario, runs, shares)
    return float(((low <= found) & (found <= high))[:, judged].mean()) if judged.any() else np.nan


def _strayed(scenario: Scenario, runs: pd.DataFrame, path: pd.DataFrame) -> int:
    """How many runs end far from the limit, in cooperation or in which side gives way first."""
    if not kind_of(scenario).has_strategies:
        return 0  # The last few non-adopters stray by chance, and no basins are known.
    first_moves = chances_in_play(scenario)[:, 0]
    columns = ["cooperation", *share_columns(scenario)]
    misses = (_by_run(scenario, runs, columns) - _by_run(scenario, path, columns))[:, -1]
    away_first = misses[:, 1:].reshape(-1, 2, len(first_moves)) @ first_moves
    return int((np.abs(np.column_stack([misses[:, 0], away_first])).max(axis=1) > 0.4).sum())


def _slopes(sizes: Floats, gaps: Floats) -> Floats:
    """One for each column of gaps; NaN with a single size, or if the runs do not miss at all."""
    if len(sizes) < 2 or gaps[:, 0].min() < _NO_GAP:
        return np.full(gaps.shape[1], np.nan)
    return np.asarray(np.polyfit(np.log(sizes), np.log(np.maximum(gaps, _NO_GAP)), 1)[0])
