"""What others paid adopters, and what is left of the saving after that."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from peakturn.population.fees import Fees, fees_by_step
from peakturn.scenario import Scenario
from peakturn.summary.by_adoption import saving_days
from peakturn.summary.estimates import NOT_MEASURED, Estimate
from peakturn.summary.parts import Part, RunData


@dataclass(frozen=True)
class Outlay(Part):
    outlay_total: Estimate
    net_saving: Estimate


def fees_by_row(scenario: Scenario, metrics: pd.DataFrame) -> Fees:
    """They follow from adoption, so a checkpoint from before there was an outlay has them too."""
    fees, adoption = np.empty((2, len(metrics))), metrics["adoption"].to_numpy()
    for rows in metrics.groupby("replicate").indices.values():
        fees[:, rows] = fees_by_step(scenario, adoption[rows])
    return Fees(*fees)


def outlay(run: RunData) -> Outlay:
    scenario, metrics = run.scenario, run.metrics
    paid = metrics["adoption"] * fees_by_row(scenario, metrics).payment
    totals = (paid * (metrics["step"] > 0)).groupby(metrics["replicate"]).sum() * scenario.dt
    net = metrics["twin_cost"] - metrics["cost"] - paid
    counted = np.asarray(saving_days(scenario, metrics), float)
    return Outlay(
        run.over_replicates(totals).within(0, np.inf),
        run.weighted(net, counted) if net.notna().all() else NOT_MEASURED,
    )
