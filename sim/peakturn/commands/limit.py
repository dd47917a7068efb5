"""The infinite population."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from peakturn.commands.band import checked_band
from peakturn.commands.result import Result
from peakturn.execution.workers import Progress
from peakturn.games import build_game
from peakturn.games.protocol import Game
from peakturn.population.fees import fees_by_step
from peakturn.report.limit import LIMIT
from peakturn.scenario import Scenario, ScenarioLike, load_scenario
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.loading import DEFAULT
from peakturn.summary.by_adoption import saving_days
from peakturn.summary.entry import saving_and_loss
from peakturn.summary.outlay import outlay
from peakturn.summary.parts import RunData
from peakturn.theory.band import MAX_BAND_MASSES, MAX_BAND_STEPS
from peakturn.theory.band import band as linear_band
from peakturn.theory.entry import follow_twin, limit_metrics
from peakturn.theory.parameters import sides_alike
from peakturn.theory.trajectory import Trajectory, approximations, comeback, follow

_HEADLINE = ("adoption", "cooperation", "cost", "cost_adopters", "cost_non_adopters", "entry_gain")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Limit(Result):
    """``metrics`` has the columns of a run.

    ``band`` has ``step``, ``time``, and a ``_low`` and a ``_high`` column for adoption, each
    strategy share, cooperation, cost, the adopters' cost, entry gain, free riding, and each
    segment's adoption and cost. At each time, 95% of runs with the scenario's households lie
    between them. Where the band's approximation fails they come from finite runs, and ``from_runs``
    is 1, or they are NaN if those would take too long. If there is no band at all, it is None.
    Either way, ``notes`` say why. Of the adopters' three metrics, any with no band is left out.
    """

    command = "limit"
    _topic = LIMIT

    scenario: Scenario
    metrics: pd.DataFrame
    band: pd.DataFrame | None
    _days: int
    _no_band: str | None
    _comeback: tuple[int, int] | None
    _band_runs: int = 0  # that it was checked against
    _caveats: tuple[str, ...] = ()  # on scheduling days


def limit(
    scenario: ScenarioLike = DEFAULT, *, band: bool = True, progress: Progress | None = None
) -> Limit:
    """The path that ever larger well-mixed populations approach, and the noise around it.

    On scheduling days, each home carries shares of the habits and of adoption; there is no band.

    Args:
        scenario: A bundled name, a TOML file, a dict of tables or a ``Scenario``.
        band: Whether to work out the band, which takes most of the time.
        progress: Called with the work done so far, and the work in all.
    """
    return follow_limit(load_scenario(scenario), progress, with_band=band, is_one_off=True)


def follow_limit(
    scenario: Scenario, progress: Progress | None, *, with_band: bool, is_one_off: bool = False
) -> Limit:
    if not kind_of(scenario).has_strategies:
        return _of_scheduling_days(scenario, progress)
    game = build_game(scenario)
    report, steps = progress or (lambda done, total: None), scenario.steps
    work = 4 * steps  # the path, the twin, the band and its runs
    path = follow(scenario, game, lambda step: report(step, work), is_one_off=is_one_off)
    twin = path if scenario.twin else None
    if twin and path.mass[..., 1, :].any():
        twin = follow_twin(scenario, game, lambda step: report(steps + step, work), is_one_off)
    when = {"step": np.arange(len(path.times)), "time": path.times}
    metrics = pd.DataFrame(when | {"replicate": 0} | limit_metrics(scenario, path, twin))

    paid = _add_outlay(scenario, metrics)
    no_band, edges, runs = _why_no_band(game, path) if with_band else None, None, 0
    if with_band and not no_band:
        linear = linear_band(scenario, path, lambda step: report(2 * steps + step, work))
        edges, runs = checked_band(
            scenario,
            pd.DataFrame(when | linear),
            lambda done: report(int((3 + done) * steps), work),
        )
    report(work, work)
    summary = {
        "time": path.times[-1],
        **{name: float(metrics[name].iloc[-1]) for name in _HEADLINE},
        **saving_and_loss(metrics),
        **paid,
        "approximation": bool(approximations(scenario)),
        "sides_alike": any(sides_alike(last.ode, last.log_mass) for last in path.intervals[-1:]),
    }
    return Limit(
        scenario=scenario,
        summary=summary,
        notes=game.notes,
        metrics=metrics,
        band=edges,
        _band_runs=runs,
        _days=game.days,
        _no_band=no_band,
        _comeback=comeback(scenario, path.heads.sum(axis=(2, 3))[..., : path.mass.shape[-1]]),
    )


def _of_scheduling_days(scenario: Scenario, progress: Progress | None) -> Limit:
    from peakturn.market.inputs import market_inputs
    from peakturn.street.limit import follow_street, street_caveats
    from peakturn.street.metrics import needs_twin

    rows, notes, caveats = [], list[str](), tuple(street_caveats(scenario))
    for step, row in enumerate(follow_street(scenario, notes)):
        rows.append({"step": step, "time": float(step), "replicate": 0} | row)
        if progress:
            progress(step + 1, scenario.steps + 1)
    metrics = pd.DataFrame(rows)
    if not scenario.twin:
        metrics[
            ["entry_gain", "entry_gain_total", "adopter_loss", *filter(needs_twin, rows[0])]
        ] = np.nan
    savings = metrics["twin_cost"] - metrics["cost"]
    last, shown = metrics.iloc[-1], ("time", *_HEADLINE, "peak_kw", "twin_peak_kw")
    summary = {
        **{name: float(last[name]) for name in rows[0] if name in shown or "habit_" in name},
        "mean_saving": float(savings[saving_days(scenario, metrics)].mean()),
        **_add_outlay(scenario, metrics),
        "approximation": bool(caveats),
        "prices": market_inputs(scenario).price_facts,
    }
    return Limit(
        scenario=scenario,
        summary=summary,
        notes=tuple(notes),
        metrics=metrics,
        band=None,
        _days=scenario.steps + 1,
        _no_band=None,
        _comeback=None,
        _caveats=caveats,
    )


def _add_outlay(scenario: Scenario, metrics: pd.DataFrame) -> dict[str, float]:
    """Adds that column to the metrics, and gives its keys of the summary."""
    adoption = metrics["adoption"].to_numpy()
    metrics["outlay"] = adoption * fees_by_step(scenario, adoption).payment
    return {name: each.value for name, each in outlay(RunData(scenario, metrics, 1)).items()}


def _why_no_band(game: Game, path: Trajectory) -> str | None:
    applies = {
        "homes": not game.has_table,
        "steps": len(path.times) - 1 > MAX_BAND_STEPS,
        "masses": path.mass[0].size > MAX_BAND_MASSES,
    }
    return next((reason for reason, is_so in applies.items() if is_so), None)
