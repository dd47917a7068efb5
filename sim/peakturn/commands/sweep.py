"""``sweep``: a grid of runs, or a sample of them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import tomli_w

from peakturn._errors import InputError, suggest
from peakturn._interrupts import stop_if_asked
from peakturn.commands.result import Result
from peakturn.execution.points import POINTS, Grid, PointsLike, Vary, build_grid, build_sample
from peakturn.execution.runner import FINITE, Engine, Job, Played, Runner, open_runner
from peakturn.execution.workers import Progress
from peakturn.metrics import find_metric, summary_metrics, where_measured
from peakturn.metrics import metric as declared
from peakturn.persistence.provenance import code_digests
from peakturn.persistence.run_cache import Key, RunRecord, manifest_of
from peakturn.population.fees import pays_adopters
from peakturn.report.sweep import SWEEP
from peakturn.scenario import Scenario, ScenarioLike
from peakturn.scenario.loading import DEFAULT
from peakturn.scenario.plugins import Plugin
from peakturn.scenario.series import frames_in
from peakturn.scenario.settings import MAX_ROWS, as_written, plugins_of
from peakturn.summary.estimates import mean_interval
from peakturn.summary.kinds import summary_kind

if TYPE_CHECKING:
    from peakturn.household import Household

_DEVICE_METRICS = ("mean_saving", "worst_loss")


def _in_the_limit(job: Job) -> Played:
    from peakturn.commands.limit import follow_limit

    result = follow_limit(job.scenario, lambda done, total: stop_if_asked(), with_band=False)
    return Played(result.metrics, result.notes)


IN_THE_LIMIT = Engine("limit", _in_the_limit, has_replicates=False)
_ENGINES = {"run": FINITE, "limit": IN_THE_LIMIT}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sweep(Result):
    """The runs of a sweep. A run that failed is counted in the summary's ``failed``.

    Tables:
        runs: The varied keys, the summary's numbers and any ``error``, for each point and
            replicate. It is saved as ``sweep.csv``. Its extremes, such as ``worst_loss``, are of
            one replicate, where ``run`` pools them and gives a milder number.
        means: For each point in order, the metric's mean over the ``runs`` in which it is defined,
            with its 95% Student interval. The same for the saving and the worst loss.
        metrics: With ``by_step``, a row for each point, replicate and step.
    """

    command = "sweep"
    _topic = SWEEP
    _other_files = (POINTS,)

    scenario: Scenario
    runs: pd.DataFrame = field(metadata={"file": "sweep.csv"})
    means: pd.DataFrame
    metrics: pd.DataFrame | None = None
    _plugins: tuple[Plugin, ...] = ()
    _frames: dict[str, bytes] = field(default_factory=dict)  # of all points, by file name

    def _files(self) -> dict[str, Any]:
        files = super()._files() | self._frames
        if self.summary["points"]:
            files[POINTS] = self.means[list(self.summary["vary"])]
        # These keys decide other keys' defaults, which must then not be written out.
        if self.summary["vary"].keys() & {"population.network", "game.kind"}:
            files["scenario.toml"] = tomli_w.dumps(as_written(self.scenario))
        return files


def sweep(
    scenario: ScenarioLike = DEFAULT,
    *,
    vary: Vary | None = None,
    points: PointsLike | None = None,
    engine: Literal["run", "limit"] = "run",
    metric: str = "cooperation",
    by_step: bool = False,
    folder: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    household: "type[Household] | None" = None,
    progress: Progress | None = None,
) -> Sweep:
    """Run every replicate at every combination of values, or at each of a list of points.

    A run that fails raises nothing: its row has an ``error``.

    Args:
        scenario: A bundled name, a TOML file, a dict of tables or a ``Scenario``.
        vary: Dotted keys and their values, as in ``{"game.delta": [0.5, 0.7]}``.
        points: In place of ``vary``, a table with a column for each dotted key and a row for each
            point. It is a DataFrame, a file, or a sampled ``ProblemSpec`` of SALib's.
        engine: ``"run"`` simulates the households. ``"limit"`` follows an infinite population,
            once at each point and without its noise band.
        metric: The number in a run's summary to average and draw. On scheduling days the
            default stands for ``peak_kw``.
        by_step: Whether to keep each run's metrics at every step, as one table.
        folder: Where finished runs are kept. The same call resumes from them.
        overwrite: Whether to discard the runs in ``folder`` and start afresh.
        workers: How many processes to use; by default, one for each core.
        scheduler: The address of a Dask scheduler, to use in place of this machine.
        household: Your own subclass of ``Household``.
        progress: Called with the runs done so far, and the runs in all.
    """
    if not isinstance(engine, str) or engine not in _ENGINES:
        raise InputError(f"engine: {engine} is unknown; {suggest(str(engine), _ENGINES)}")
    if engine == "limit" and household is not None:
        raise InputError('household: the limit has no agents; use engine="run"')
    if (vary is None) == (points is None):
        raise InputError('give either vary, as in vary={"game.delta": [0.5, 0.7]}, or points')
    grid = build_sample(scenario, points) if vary is None else build_grid(scenario, vary)
    metric = _choose_metric(metric, grid)
    if by_step:
        _refuse_many_rows(grid, _ENGINES[engine])
    plugins = code_digests((point.scenario for point in grid.points), household)
    # A sampled point's values and files are in its number, so that a sample can grow.
    fixed = ({}, []) if grid.is_sampled else (grid.labels, [point.inputs for point in grid.points])
    manifest = manifest_of(grid.base, *fixed, plugins, engine)
    playing = _ENGINES[engine]._replace(keeps_steps=by_step)
    with open_runner(
        grid.base, folder, overwrite, workers, scheduler, progress, playing, household, manifest
    ) as runner:
        if grid.is_sampled:
            runner.cache.refuse_others({point.number for point in grid.points})
        by_point = runner.run_points(grid.points)
    return _result(grid, by_point, metric, runner, plugins)


def _refuse_many_rows(grid: Grid, engine: Engine) -> None:
    scenarios = (point.scenario for point in grid.points)
    rows = sum((s.steps + 1) * (s.replicates if engine.has_replicates else 1) for s in scenarios)
    if rows > MAX_ROWS:
        raise InputError(f"by_step: that is {rows:,} rows, and the limit is {MAX_ROWS:,}")


def _choose_metric(metric: str, grid: Grid) -> str:
    """The default is cooperation. A game that has none puts its own main metric in its place."""
    known = dict.fromkeys(name for point in grid.points for name in summary_metrics(point.scenario))
    if metric in known:
        return metric
    if metric == "cooperation":
        return summary_kind(grid.points[0].scenario).main_metric
    found, where = find_metric(metric), where_measured(metric)
    if found and found.in_summary and where and not where.holds(grid.points[0].scenario):
        raise InputError(f"metric: {metric} is measured {where.words} only")
    raise InputError(f"metric: {metric} is not in a run's summary; {suggest(metric, known)}")


def _result(
    grid: Grid,
    by_point: list[list[RunRecord]],
    metric: str,
    runner: Runner,
    plugins: dict[str, str],
) -> Sweep:
    records = {(p, n): record for p, own in enumerate(by_point) for n, record in enumerate(own)}
    resumed = {key: record for key, record in records.items() if record.key in runner.resumed}
    # A run without highest_kw is from before scheduling days kept their stays whole.
    expected = {"mean_saving", metric, *(["highest_kw"] if runner.engine.has_replicates else [])}
    outdated = [
        any(name in summary_metrics(grid.points[p].scenario) for name in lacking)
        for (p, _), record in resumed.items()
        if (lacking := expected - record.summary.keys())
    ]
    runs = _run_table(grid, records, metric)
    means = _mean_table(grid, runs, metric)
    failures = runs.loc[runs["error"].notna(), [*grid.labels, "replicate", "error"]]
    summary = {
        "scenario": grid.base.name,
        "plugins": plugins,
        "vary": grid.labels,
        "points": len(grid.points) if grid.is_sampled else None,
        "engine": runner.engine.name,
        "metric": metric,
        "runs": len(runs),
        "resumed": len(resumed),
        "outdated": sum(outdated),
        "failed": len(failures),
        "refused": list(dict.fromkeys(r.error for r in records.values() if r.is_bad_input)),
        "failures": failures.to_dict("records"),
        "means": means.to_dict("records"),
    }
    return Sweep(
        scenario=grid.base,
        summary=summary,
        notes=(*grid.notes, *(note for record in records.values() for note in record.notes)),
        runs=runs.reset_index(drop=True),
        means=means,
        metrics=_step_table(grid, records) if runner.engine.keeps_steps else None,
        _plugins=tuple(dict.fromkeys(p for at in grid.points for p in plugins_of(at.scenario))),
        _frames=frames_in([point.scenario for point in grid.points]),
    )


def _run_table(grid: Grid, records: Mapping[Key, RunRecord], metric: str) -> pd.DataFrame:
    """A row for each grid point and replicate, indexed by the point's number."""
    keys = sorted(records)
    where = pd.DataFrame([grid.points[p].labels | {"replicate": n} for p, n in keys])
    numbers = pd.DataFrame([records[key].summary for key in keys])
    names = dict.fromkeys([*numbers.columns, metric, *_DEVICE_METRICS])
    numbers = numbers.reindex(columns=[name for name in names if name not in where])
    errors = pd.Series([records[key].error for key in keys], dtype="string", name="error")
    table = pd.concat([where, numbers.apply(pd.to_numeric), errors], axis=1)
    return table.set_axis([point for point, _ in keys])


def _step_table(grid: Grid, records: Mapping[Key, RunRecord]) -> pd.DataFrame:
    tables: list[pd.DataFrame] = []
    for (point, _), record in sorted(records.items()):
        steps, labels = pd.DataFrame(record.by_step).apply(pd.to_numeric), grid.points[point].labels
        tables.append(steps.assign(**labels)[list({**labels, **steps})])
    return pd.concat(tables, ignore_index=True)


def _mean_table(grid: Grid, runs: pd.DataFrame, metric: str) -> pd.DataFrame:
    """For each point, means and 95% intervals over the runs in which each is defined."""
    rows, names = [], list(_DEVICE_METRICS)
    if "net_saving" in runs and any(pays_adopters(point.scenario) for point in grid.points):
        names.append("net_saving")
    for point, (_, table) in zip(grid.points, runs.groupby(level=0), strict=True):
        row: dict[str, object] = {**point.labels, "runs": int(table[metric].count())}
        for name, prefix in ((metric, ""), *((name, f"{name}_") for name in names)):
            values = table[name].dropna().to_numpy(float)
            row[name] = values.mean() if len(values) else np.nan
            ends = np.clip(mean_interval(values), *declared(name).bounds_given(table[name].min()))
            row[f"{prefix}low"], row[f"{prefix}high"] = ends.tolist()
        rows.append(row)
    return pd.DataFrame(rows)
