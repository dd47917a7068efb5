"""An engine that keeps each transformer's year beside a run's summary."""

from collections.abc import Sequence

import numpy as np

from peakturn._arrays import Floats
from peakturn.execution.runner import Engine, Job, Played
from peakturn.persistence.run_cache import RunRecord
from peakturn.summary.parts import DAYS_A_YEAR

HOURS_OUTSIDE = "hours_outside_limits"
SIDES = "", "twin_"
COLUMNS = [side + name for name in ("highest_kw", HOURS_OUTSIDE, "ageing_days") for side in SIDES]


def _a_year(job: Job) -> Played:
    """A run, with each transformer's hours and ageing scaled to a year."""
    from peakturn.execution.replicate import each_step, release
    from peakturn.model import Model

    model = Model(job.scenario, replicate=job.key[1])
    days = sum(1 for _ in each_step(model))
    totals = model._simulation.totals()["transformers"]
    for side in SIDES:
        hours = totals.get(f"{side}hours_outside", totals[f"{side}hours_over"])
        totals[side + HOURS_OUTSIDE] = hours * DAYS_A_YEAR / days
        totals[f"{side}ageing_days"] *= DAYS_A_YEAR / days
    played = Played(model.metrics, model._simulation.notes, totals[COLUMNS])
    release(model)
    return played


BY_TRANSFORMER = Engine("plan", _a_year, has_replicates=True)


def by_transformer(runs: Sequence[RunRecord], name: str) -> Floats:
    """One of the ``COLUMNS``, as ``[run, transformer]``."""
    return np.array([(run.by_group or {})[name] for run in runs], float)
