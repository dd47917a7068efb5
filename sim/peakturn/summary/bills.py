"""What each type of home pays against the same homes in the twin, and which fares worst."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import nan
from typing import Any, NamedTuple

import pandas as pd

from peakturn.scenario.derived import home_types
from peakturn.summary.estimates import Estimate
from peakturn.summary.outlay import fees_by_row
from peakturn.summary.parts import DAYS_A_YEAR, Part, RunData


class TypeBill(NamedTuple):
    """Money a home a year. A home counts in a type on the days that it is of that type."""

    homes: float  # their share of all, over the run
    twin_bill: float
    bill_change: Estimate
    inconvenience: float  # above the twin's
    fee: float
    loss: Estimate  # those three together


@dataclass(frozen=True)
class Bills(Part):
    by_type: Mapping[str, TypeBill]

    def items(self) -> Iterator[tuple[str, Any]]:
        yield from ((f"bill_change_{name}", own.bill_change) for name, own in self.by_type.items())

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(_row(name, own) for name, own in self.by_type.items())


def bills(run: RunData) -> Bills | None:
    by_type = {name: _of_type(run, name, adopts) for name, adopts in _types_met(run).items()}
    return Bills(by_type) if by_type else None


def _types_met(run: RunData) -> dict[str, int]:
    """Whether each type that occurs is of adopters.

    There are none without a twin, or for a checkpoint from before there were types.
    """
    types = home_types(run.scenario)
    shares = run.metrics.reindex(columns=[f"homes_{name}" for name in types])
    if not run.scenario.twin or shares.isna().to_numpy().any():
        return {}
    return {name: adopts for name, (_, adopts) in types.items() if shares[f"homes_{name}"].any()}


def _of_type(run: RunData, name: str, is_adopter: int) -> TypeBill:
    homes, bill, twin_bill, loss = (
        run.metrics[f"{column}_{name}"] for column in ("homes", "bill", "twin_bill", "loss")
    )
    fee = pd.Series(fees_by_row(run.scenario, run.metrics).fee * is_adopter, homes.index)

    def a_year(values: "pd.Series[float]") -> Estimate:
        return run.weighted(values, homes.to_numpy()).times(DAYS_A_YEAR)

    def mean_a_year(values: "pd.Series[float]") -> float:
        return float(DAYS_A_YEAR * (values * homes).sum() / homes.sum())

    return TypeBill(
        homes=float(homes.mean()),
        twin_bill=mean_a_year(twin_bill),
        bill_change=a_year(bill - twin_bill),
        inconvenience=round(mean_a_year(loss - fee - (bill - twin_bill)), 6) + 0.0,
        fee=mean_a_year(fee),
        loss=a_year(loss),
    )


def _row(name: str, own: TypeBill) -> dict[str, Any]:
    row: dict[str, Any] = {"type": name}
    for column, value in own._asdict().items():
        if isinstance(value, Estimate):
            low, high = value.interval or (nan, nan)
            row |= {column: value.value, f"{column}_low": low, f"{column}_high": high}
        else:
            row[column] = value
        if column == "twin_bill":
            row["bill"] = own.twin_bill + own.bill_change.value
    return row


@dataclass(frozen=True)
class WorstType(Part):
    worst_loss: Estimate
    worst_type: str


def worst_type(run: RunData) -> WorstType | None:
    losses = {
        name: run.weighted(run.metrics[f"loss_{name}"], run.metrics[f"homes_{name}"].to_numpy())
        for name in _types_met(run)
    }
    if not losses:
        return None
    loss = losses[worst := max(losses, key=lambda name: losses[name].value)]
    at_least_0 = Estimate(max(loss.value, 0.0), loss.interval).within(0, float("inf"))
    return WorstType(at_least_0, worst)
