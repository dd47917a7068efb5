"""``plan``: in which year each transformer is due, and what a device defers."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn._seeds import stream
from peakturn.commands.result import Result
from peakturn.execution.by_transformer import (
    BY_TRANSFORMER,
    COLUMNS,
    HOURS_OUTSIDE,
    SIDES,
    by_transformer,
)
from peakturn.execution.end_states import held_steady
from peakturn.execution.points import (
    Label,
    Point,
    Vary,
    base_scenario,
    build_points,
    checked_vary,
    combinations_of,
    describe,
    label,
    labelled,
)
from peakturn.execution.runner import open_runner
from peakturn.execution.workers import Progress
from peakturn.persistence.run_cache import RunRecord
from peakturn.report.plan import PLAN
from peakturn.scenario import Scenario, ScenarioLike
from peakturn.scenario.derived import fleet_of, group_count, group_names, home_types
from peakturn.scenario.growth import curves_in
from peakturn.scenario.plugins import Plugin
from peakturn.scenario.settings import plugins_of, setting_error
from peakturn.summary.crossings import check_max_hours
from peakturn.summary.estimates import over_replicates
from peakturn.summary.replacements import deferred_cost, due_years, present_cost

MAX_YEARS = 50
MAX_ROWS = 15_000_000  # transformers × years × replicates × alternatives
_CENTS = 100


@dataclass(frozen=True, eq=False)
class Alternative:
    """One combination of the varied keys. It has a point for each year, and then their runs.

    Last come its own part of the summary, and of the tables ``due`` and ``bills``.
    """

    labels: dict[str, Label]
    growing: dict[str, Floats]  # by key, its value in each year
    points: Sequence[Point]
    records: Sequence[Sequence[RunRecord]] = ()
    answer: dict[str, Any] = field(default_factory=dict)
    due: pd.DataFrame = field(default_factory=pd.DataFrame)
    bills: pd.DataFrame = field(default_factory=pd.DataFrame)

    def column(self, name: str) -> Floats:
        """As ``[replicate, year, transformer]``."""
        return np.stack([by_transformer(runs, name) for runs in self.records], axis=1)

    @property
    def names(self) -> Sequence[str]:
        return group_names(self.points[0].scenario)

    def costs(self, usual: float) -> Floats:
        """Of replacing each transformer: the fleet's own, or else the usual one."""
        fleet = fleet_of(self.points[0].scenario)
        own = np.array(fleet.cost if fleet else [None] * len(self.names), float)
        return np.where(np.isnan(own), usual, own)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plan(Result):
    """Each alternative's replacements, beside the twin's. Money is in whole currency.

    Tables:
        due: Each transformer's year, and the ``earliest`` and ``latest`` over the replicates. A
            year is empty if it is after the last.
        years: Its highest kW, hours outside the limits and ageing in each year, as means.
        bills: The ``bill_change`` a year of each type of home in each year, with its interval.
    """

    command = "plan"
    _topic = PLAN
    _reads_growth = True

    scenario: Scenario
    due: pd.DataFrame
    years: pd.DataFrame
    bills: pd.DataFrame
    _given: Scenario
    _alternatives: tuple[Alternative, ...]
    _plugins: tuple[Plugin, ...] = ()


def plan(
    scenario: ScenarioLike = "district",
    *,
    vary: Vary | None = None,
    max_hours: float = 10,
    discount: float = 0.05,
    cost: float = 40_000,
    folder: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Plan:
    """The year in which each transformer is due to be replaced, and what that costs today.

    The scenario's days are played once for each year of its ``[growth]``, with that year's values
    and fixed adoption, on the same homes and weather. The twin gives the answer with no device, and
    ``deferred`` in the summary is its present cost less the run's.

    Args:
        scenario: A bundled name, a TOML file, a dict of tables or a ``Scenario``, with a feeder
            and a ``[growth]`` table.
        vary: Dotted keys and their values, for an answer at each combination.
        max_hours: A transformer is due in the first year in which its hours outside the limits, as
            a mean over the replicates, pass these.
        discount: The rate a year at which later costs are discounted, such as 0.05.
        cost: What it costs to replace a transformer, in whole currency, where the fleet gives none.
        folder: Where finished runs are kept. A later call resumes from them, also with another
            ``max_hours``, ``discount`` or ``cost``.
        overwrite: Whether to discard the runs in ``folder`` and start afresh.
        workers: How many processes to use; by default, one for each core.
        scheduler: The address of a Dask scheduler, to use in place of this machine.
        progress: Called with the runs done so far, and the runs in all.
    """
    _check_options(max_hours, discount, cost)
    values = checked_vary(vary) if vary else {}
    given = base_scenario(scenario, {}, values)
    base = held_steady(given, values)
    years, alternatives = _alternatives(base, combinations_of(values))
    with open_runner(base, folder, overwrite, workers, scheduler, progress, BY_TRANSFORMER) as runs:
        runs.run_points([point for each in alternatives for point in each.points])
        alternatives = [replace(a, records=runs.run_points(a.points)) for a in alternatives]
    for n, each in enumerate(alternatives):
        for year, records in zip(years, each.records, strict=True):
            for error in (run.error for run in records if run.error):
                raise InputError(f"{error} (at {describe(each.labels | {'year': year})})")
        answer, due = _answer(each, max_hours, cost, discount), _due(each, years, max_hours)
        alternatives[n] = replace(each, answer=answer, due=due, bills=_bills(each, years))

    answers = [each.labels | each.answer for each in alternatives]
    summary = {
        "scenario": base.name,
        **{"max_hours": max_hours, "discount": discount, "cost": cost},
        **{"first_year": years[0], "last_year": years[-1]},
        "vary": {key: [label(value) for value in values[key]] for key in values},
        "runs": len(runs.records),
        "resumed": len(runs.resumed),
    }
    scenarios = (point.scenario for each in alternatives for point in each.points)
    return Plan(
        scenario=base,
        summary=summary | ({"alternatives": answers} if values else answers[0]),
        notes=tuple(note for key in sorted(runs.records) for note in runs.records[key].notes),
        due=_stacked(alternatives, [each.due for each in alternatives]),
        years=_stacked(alternatives, [_years(each, years) for each in alternatives]),
        bills=_stacked(alternatives, [each.bills for each in alternatives]),
        _given=given,
        _alternatives=tuple(alternatives),
        _plugins=tuple(dict.fromkeys(plugin for s in scenarios for plugin in plugins_of(s))),
    )


def _check_options(max_hours: float, discount: float, cost: float) -> None:
    check_max_hours(max_hours)
    if not isinstance(discount, Real) or not 0 <= discount < 1:
        raise InputError(f"discount: must be at least 0 and below 1, as 0.05 is, not {discount}")
    if not isinstance(cost, Real) or not 0 < cost <= 1e12:
        raise InputError(f"cost: must be above 0 and at most 1e12, not {cost}")


def _alternatives(
    base: Scenario, combinations: Sequence[Mapping[str, Any]]
) -> tuple[range, list[Alternative]]:
    """The years from the first that any alternative names to the last, and the alternatives."""
    varied = build_points(base, combinations)
    curves = [_curves(point) for point in varied]
    named = [year for own in curves for curve in own.values() for year in curve]
    if len(years := range(min(named), max(named) + 1)) > MAX_YEARS:
        cause = f"{years[0]} to {years[-1]} is {len(years)} years; the limit is {MAX_YEARS}"
        raise setting_error(base, "growth", cause)
    scenarios = [point.scenario for point in varied]
    groups = (s.replicates * group_count(s) for s in scenarios)
    if (rows := len(years) * sum(groups)) > MAX_ROWS:
        cause = f"these years, transformers and alternatives make {rows:,} rows"
        raise setting_error(base, "replicates", f"{cause}; the limit is {MAX_ROWS:,}")
    alternatives = []
    for changes, point, own in zip(combinations, varied, curves, strict=True):
        growing = {key: _each_year(point.scenario, key, own[key], years) for key in own}
        by_year = (
            {**changes, **{key: growing[key][n].item() for key in growing}}
            for n in range(len(years))
        )
        places = [f"{base._source}: growth in {year}" for year in years]
        alternatives.append(Alternative(point.labels, growing, build_points(base, by_year, places)))
    return years, alternatives


def _curves(point: Point) -> dict[str, dict[int, float]]:
    """By key, the values in the years that the scenario names. It must be fit for a plan."""
    scenario = point.scenario
    if not scenario.feeder:
        cause = "missing; plan needs scheduling days and a transformer, as in district"
        raise setting_error(scenario, "feeder.rating_kva", cause)
    if not scenario.growth:
        cause = "missing; give a key's years, as in growth.adoption.share = { 2026 = 0, 2035 = 1 }"
        raise setting_error(scenario, "growth", cause)
    if not scenario.twin:
        raise setting_error(scenario, "twin", "plan compares with no device; set it to true")
    if scenario.replicates < 2:
        raise setting_error(scenario, "replicates", "an interval needs at least 2")
    curves = {}
    for key, curve in curves_in(scenario.growth):
        if key in point.labels:
            raise InputError(f"vary: {key} is set by [growth]; vary a year, as growth.{key}.2035")
        curves[key] = _read(curve) if isinstance(curve, str) else {int(y): curve[y] for y in curve}
    return curves


def _read(path: str) -> dict[int, float]:
    from peakturn.readers.growth import read_growth

    return read_growth(Path(path))


def _each_year(scenario: Scenario, key: str, curve: Mapping[int, float], years: range) -> Floats:
    """Linear between the named years, and level outside them. A count stays whole."""
    named = sorted(curve)
    values = np.interp(years, named, [curve[year] for year in named]).round(12)
    own = reduce(_inner, key.split("."), scenario.model_dump())
    return np.rint(values) if isinstance(own, int) else values


def _inner(table: Any, name: str) -> Any:
    return table.get(name) if isinstance(table, dict) else None


def _answer(each: Alternative, most: float, cost: float, discount: float) -> dict[str, Any]:
    hours = [each.column(side + HOURS_OUTSIDE) for side in SIDES]
    costs = each.costs(cost)
    answer: dict[str, Any] = {"transformers": len(costs)}
    for side, own in zip(SIDES, hours, strict=True):
        due = due_years(own.mean(axis=0), most)
        answer[f"{side}replaced"] = int(np.isfinite(due).sum())
        answer[f"{side}present_cost"] = present_cost(due, costs, discount)
    rng = stream(each.points[0].scenario.seed, "resampling")
    deferred = deferred_cost(hours[0], hours[1], most, costs, discount, rng)
    deferred = deferred.within(-costs.sum(), costs.sum())
    return answer | {"deferred": deferred.value, "interval": list(deferred.interval or ())}


def _due(each: Alternative, years: range, most: float) -> pd.DataFrame:
    columns = {}
    for side in SIDES:
        by_replicate = due_years(hours := each.column(side + HOURS_OUTSIDE), most)
        columns[f"{side}due"] = due_years(hours.mean(axis=0), most)
        columns[f"{side}earliest"] = by_replicate.min(axis=0)
        columns[f"{side}latest"] = by_replicate.max(axis=0)
    table = (years[0] + pd.DataFrame(columns)).replace(np.inf, np.nan).astype("Int64")
    table.insert(0, "name", list(each.names))
    return table


def _years(each: Alternative, years: range) -> pd.DataFrame:
    """Means over the replicates."""
    means = {name: each.column(name).mean(axis=0).T for name in COLUMNS}
    index = pd.MultiIndex.from_product([each.names, years], names=["name", "year"])
    return pd.DataFrame({name: own.ravel() for name, own in means.items()}, index).reset_index()


def _bills(each: Alternative, years: range) -> pd.DataFrame:
    """In whole currency a home, over the replicates that have the type of home."""
    rows = []
    for year, point, runs in zip(years, each.points, each.records, strict=True):
        for name in home_types(point.scenario):
            changes = np.array([run.summary.get(f"bill_change_{name}") for run in runs], float)
            change = over_replicates(changes[~np.isnan(changes)] / _CENTS)
            if change.interval:
                rows.append((year, name, change.value, *change.interval))
    table = pd.DataFrame(rows, columns=["year", "type", "bill_change", "low", "high"])
    return table.replace([-np.inf, np.inf], np.nan)


def _stacked(alternatives: Sequence[Alternative], tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    pairs = zip(alternatives, tables, strict=True)
    return pd.concat([labelled(table, each.labels) for each, table in pairs], ignore_index=True)
