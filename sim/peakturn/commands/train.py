"""Households that learn their schedules by policy gradient."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from peakturn._errors import InputError
from peakturn._seeds import stream
from peakturn.commands.result import Result
from peakturn.execution.workers import Progress
from peakturn.market.calendar import split_days
from peakturn.market.market import build_market
from peakturn.report.schedules import TRAIN
from peakturn.scenario import Scenario, ScenarioLike, load_scenario
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.settings import setting_error
from peakturn.solvers.optimum import solve
from peakturn.summary.estimates import mean_interval
from peakturn.training import using_torch
from peakturn.training.group import build_group

if TYPE_CHECKING:
    from peakturn.model import Model
    from peakturn.training.policy import TrainedPolicies

_SECONDS_A_DAY = 20.0
_AVERAGED = (
    "adoption",
    "cooperation",
    "cost_adopters",
    "cost_non_adopters",
    "entry_gain",
    "free_riding",
)
_COMPARED = ("entry_gain", "free_riding")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Training(Result):
    """What was learned. In the summary ``cost`` is the whole group's, and in tables a household's.

    Tables:
        curves: The metrics by replicate and update, on training and on test days.
        households: Each one's cost on the test days, beside all holding's and the twin's.
        schedules: Each appliance's commonest start on each day of an episode.
        days: The group's total on each test day without fees, beside the optimum. The summary's
            ``gap`` is how far it is above that, as a share of it.
    """

    command = "train"
    _topic = TRAIN
    _other_files = ("policies.safetensors",)

    scenario: Scenario
    curves: pd.DataFrame
    households: pd.DataFrame
    schedules: pd.DataFrame
    days: pd.DataFrame
    _policies: "TrainedPolicies"
    _groups: int
    _facts: dict[str, Any]  # of the price files

    def model(self, replicate: int = 0) -> "Model":
        """A Mesa model whose population is the group as trained in ``replicate``, repeated."""
        from peakturn.training.model import TrainedModel

        if replicate not in range(trained := len(self._policies.replicates)):
            raise InputError(f"replicate: must be from 0 to {trained - 1}, not {replicate}")
        return TrainedModel(self.scenario, self._policies, int(replicate))

    def _files(self) -> dict[str, pd.DataFrame | Callable[[Path], object]]:
        from peakturn.training.policy_files import FILE_NAME, write_policies

        return super()._files() | {FILE_NAME: partial(write_policies, self._policies)}


def train(
    scenario: ScenarioLike = "worked-example", *, progress: Progress | None = None
) -> Training:
    """Train one group of households, once for each replicate, and try it on the test days.

    Args:
        scenario: A bundled name, a TOML file, a dict of tables or a ``Scenario``, on DSLM days.
            With its ``training.policy``, saved policies take the place of training.
        progress: Called with the work done so far, and the work in all.
    """
    scenario = load_scenario(scenario)
    if not kind_of(scenario).has_strategies:
        cause = 'on scheduling days devices pick the starts, and nobody learns; train needs "dslm"'
        raise setting_error(scenario, "game.kind", cause)
    if (kind := scenario.device.kind) != "bonus":
        cause = f'learners can be trained only with "bonus", the intrinsic reward, not "{kind}"'
        raise setting_error(scenario, "device.kind", cause)
    with using_torch():
        return _train(scenario, progress or (lambda done, total: None))


def _train(scenario: Scenario, progress: Progress) -> Training:
    from peakturn.training import tables
    from peakturn.training.policy_files import read_policies
    from peakturn.training.trainer import Trainer, refuse_oversize

    market = build_market(scenario)
    refuse_oversize(scenario, len(market.appliances.kw) // market.groups.number)
    group = build_group(scenario, market)
    trainer = Trainer(scenario, group, split_days(group.labels, stream(scenario.seed, "split")))
    test_days, saved = trainer.split[1], scenario.training.policy
    loaded = read_policies(Path(saved), group) if saved else None
    solver = scenario.training.solver
    solved_days = [] if solver == "none" else test_days.tolist()
    done, work = count(1), len(solved_days) + (0 if loaded else trainer.work)
    optima = []
    for day in solved_days:
        rng = stream(scenario.seed, "optimum", day)
        optima.append(solve(market.day(scenario.training.group, day), solver, _SECONDS_A_DAY, rng))
        progress(next(done), work)
    if loaded:
        policies, curves = loaded, trainer.final_points(loaded)
    else:
        policies, curves = trainer.train(lambda: progress(next(done), work))

    evaluations = [
        trainer.evaluate(r.policy, i, test_days) for i, r in enumerate(policies.replicates)
    ]
    found: dict[str, Any] = {
        "curves": tables.curves_table(trainer, policies, curves),
        "households": tables.households_table(trainer, policies, curves),
        "days": tables.days_table(trainer, evaluations, optima),
    }
    summary = _summary(**found) | {"training_days": len(trainer.split[0])}
    return Training(
        scenario=scenario,
        summary=summary,
        notes=market.notes,
        schedules=tables.schedules_table(trainer, evaluations),
        _policies=policies,
        _groups=market.groups.number,
        _facts=market.facts,
        **found,
    )


def _summary(curves: pd.DataFrame, households: pd.DataFrame, days: pd.DataFrame) -> dict[str, Any]:
    """Means over the replicates and the test days. ``cost`` is the whole group's."""
    last = curves[curves["update"] == curves["update"].max()]
    test = last[last["days"] == "test"]
    totals = test["total_cost"].to_numpy()
    learned, optimum = float(days["learned"].mean()), float(days["optimum"].mean())
    by_household = households.groupby("household")
    return {
        "cost": float(totals.mean()),
        "cost_interval": list(mean_interval(totals)),
        "cost_by_replicate": totals.tolist(),
        "cost_by_household": by_household["cost"].mean().tolist(),
        "adopters": by_household["adopter"].first().tolist(),
        "training_cost": float(last.loc[last["days"] == "training", "total_cost"].mean()),
        "twin_cost": float(test["twin_total_cost"].mean()),
        "hold": float(days["hold"].mean()),
        "optimum": optimum,
        "bound": float(days["bound"].mean()),
        "gap": (learned - optimum) / abs(optimum) if optimum else np.nan,
        **{name: float(test[name].mean()) for name in _AVERAGED},
        **{f"{name}_interval": list(mean_interval(test[name].to_numpy())) for name in _COMPARED},
        "test_days": days["day"].nunique(),
    }
