"""A training's results as tables."""

import numpy as np
import pandas as pd
from scipy.stats import mode

from peakturn.population.fees import held_fee
from peakturn.population.state import COST, SAVING
from peakturn.solvers.optimum import Solution
from peakturn.training import settlement
from peakturn.training.evaluation import Evaluation, metrics_of
from peakturn.training.policy import TrainedPolicies
from peakturn.training.trainer import LearningCurves, Trainer

PARTS = ("training", "test")


def curves_table(
    trainer: Trainer, policies: TrainedPolicies, curves: list[LearningCurves]
) -> pd.DataFrame:
    """The metrics at each check, on the training days and on the test days."""
    fee, rows = held_fee(trainer.scenario), []
    for replicate, (curve, twin_curve) in enumerate(curves):
        for update, outcomes in curve.items():
            for part, name in enumerate(PARTS):
                twin = twin_curve[update][part] if twin_curve else None
                metrics = metrics_of(outcomes[part], twin, policies.adopters, fee)
                rows.append(
                    {"replicate": replicate, "update": update, "days": name}
                    | {"total_cost": metrics["cost"] * policies.group.size}
                    | {"twin_total_cost": np.nan if twin is None else twin[:, COST].sum()}
                    | metrics
                )
    return pd.DataFrame(rows)


def households_table(
    trainer: Trainer, policies: TrainedPolicies, curves: list[LearningCurves]
) -> pd.DataFrame:
    """Each household's mean cost on the test days, after the last update."""
    household, tables = np.arange(policies.group.size), []
    for replicate, (curve, twin_curve) in enumerate(curves):
        last = max(curve)
        outcomes = curve[last][-1]
        columns = {
            "replicate": replicate,
            "household": household,
            "side": household % 2 + 1,
            "adopter": policies.adopters,
            "cost": outcomes[:, COST] + policies.adopters * held_fee(trainer.scenario),
            "hold_cost": outcomes[:, COST] + outcomes[:, SAVING],
            "twin_cost": twin_curve[last][-1, :, COST] if twin_curve else np.nan,
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def schedules_table(trainer: Trainer, evaluations: list[Evaluation]) -> pd.DataFrame:
    """Each appliance's commonest start on the test days, by day of the episode."""
    appliances, tables = trainer.group.appliances, []
    for replicate, evaluation in enumerate(evaluations):
        start, times = mode(evaluation.starts, axis=1)
        day, a = np.indices(start.shape).reshape(2, -1)
        columns = {
            "replicate": replicate,
            "episode_day": day + 1,
            "household": appliances.home[a],
            "appliance": a - np.searchsorted(appliances.home, appliances.home[a]),
            "preferred": appliances.preferred[a],
            "duration": appliances.duration[a],
            "start": start.ravel(),
            "share": times.ravel() / evaluation.starts.shape[1],
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def days_table(
    trainer: Trainer, evaluations: list[Evaluation], optima: list[Solution]
) -> pd.DataFrame:
    """The group's total on each test day, without fees, beside all holding and the optimum."""
    group, days = trainer.group, trainer.split[1]
    shared = {
        "hold": group.hold[days, :, settlement.COST].sum(axis=1),
        "optimum": [found.cost for found in optima] or np.nan,
        "bound": [found.bound for found in optima] or np.nan,
        "status": [found.status for found in optima] or "",
        "failure": [found.failure for found in optima] or "",
    }
    tables = []
    for replicate, evaluation in enumerate(evaluations):
        learned = evaluation.outcomes[..., COST].sum(axis=1).reshape(len(days), -1).mean(axis=1)
        own = {"replicate": replicate, "day": np.array(group.labels)[days], "learned": learned}
        tables.append(pd.DataFrame(own | shared))
    return pd.concat(tables, ignore_index=True)
