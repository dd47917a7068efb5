"""A scheduling day's columns of the metrics."""

import numpy as np

from peakturn._arrays import Floats
from peakturn.market.bands import ON_LIMIT_KW
from peakturn.population.census import Census
from peakturn.population.state import (
    COST,
    ENERGY_COST,
    INCONVENIENCE,
    PEAK_KW,
    PEAK_TO_AVERAGE,
    SAVING,
)
from peakturn.street import ledger
from peakturn.street.day import Outcome, PlayedDay

MEASURES = PEAK_TO_AVERAGE + 1


def census_of(sums: Floats, run: Outcome, has_twin: bool) -> Census:
    """From ``class_sums``. Even and odd homes stand in for the sides."""
    by_class = sums.sum(axis=0)[:, None]
    homes, total = by_class[..., ledger.HOMES], np.zeros((2, 1, 2, MEASURES))
    cost, twin_cost = _costs(by_class)
    total[..., COST], total[..., SAVING] = cost, twin_cost - cost
    total[..., ENERGY_COST] = by_class[..., ledger.BILL]
    total[..., INCONVENIENCE] = by_class[..., ledger.INCONVENIENCE]
    total[..., PEAK_KW] = homes * run.feeders["peak_kw"]
    total[..., PEAK_TO_AVERAGE] = homes * _peak_to_average(run.load).mean()
    if not has_twin:
        return Census(homes[..., None], total, np.full(homes.shape, np.nan))
    gain_total = _ratio(by_class[:, 0, 1, ledger.GAIN_TOTAL].sum(), homes[:, 0, 1].sum())
    return Census(homes[..., None], total, twin_cost, gain_total)


def home_measures(outcome: Outcome, twin: Outcome) -> Floats:
    """``[home, measure]``. Savings are against the twin, and nobody cooperates."""
    columns, group = np.zeros((MEASURES, outcome.day.homes)), outcome.day.groups.of
    columns[ENERGY_COST] = outcome.bills.amount
    columns[INCONVENIENCE] = outcome.plan.inconvenience
    columns[COST] = outcome.cost
    columns[SAVING] = twin.cost - columns[COST]
    columns[PEAK_KW] = outcome.load.max(axis=1)[group]
    columns[PEAK_TO_AVERAGE] = _peak_to_average(outcome.load)[group]
    return columns.T


def loss_per_cost(outcome: Outcome, twin: Outcome) -> Floats:
    """Turns each home's cost into one per kWh, in units of the twin's mean price.

    It is NaN for a home that uses nothing today. Prices below 0 count by their size. Exports and
    what a battery gives count as kWh too, as a home with those may import next to nothing.
    """
    rates, load = twin.day.rates, twin.load.clip(0)
    price = twin.price + rates.imports[rates.row[0], : load.shape[1]]
    plans, kwh = outcome.plan.plans, outcome.bills.kwh + outcome.bills.export_kwh
    if plans:
        given_kw = -plans.by_slot(outcome.day.slots)[0][:, : load.shape[1]].clip(max=0)
        kwh[plans.stores.home[plans.stores.is_battery]] += outcome.day.hours * given_kw.sum(axis=1)
    cost_scale = kwh * (np.abs(price) * load).sum() / (load.sum() or 1)
    return np.reciprocal(np.where(cost_scale > 0, cost_scale, np.nan))


def load_metrics(played: PlayedDay) -> dict[str, float]:
    """Means over the groups, but for the extremes."""
    day, load = played.day, played.outcome.load
    limits = day.prices.limits[: load.shape[1]]
    last_band = limits[np.arange(len(limits)), np.isfinite(limits).sum(axis=1) - 1]
    is_overload = load > (last_band + ON_LIMIT_KW) * day.limit_scale[:, None]
    twin = {f"twin_{name}": value for name, value in played.twin.feeders.items()}
    return {
        "twin_peak_kw": twin["twin_peak_kw"],
        "market_peak_kw": float(load.sum(axis=0).max()),
        "overload_hours": day.hours * int(np.count_nonzero(is_overload)) / len(load),
        "ramping_kw": float(np.maximum(load[:, 1:] - load[:, :-1], 0).sum()) / len(load),
        **played.outcome.feeders,
        **twin,
    }


def type_metrics(sums: Floats, types: dict[str, tuple[int, int]], fee: float) -> dict[str, float]:
    """From ``class_sums``: how non-adopters fare, who is worse off, and each type's money."""
    by_type = sums.sum(axis=1)
    cost, twin_cost = _costs(by_type)
    loss, homes = cost - twin_cost, by_type[..., ledger.HOMES]
    everyone = homes.sum()
    row = {
        "saving_non_adopters": _ratio(0.0 - loss[:, 0].sum(), homes[:, 0].sum()),
        "worse_off": float(by_type[..., ledger.WORSE_OFF].sum() / everyone),
    }
    for name, place in types.items():
        count, own = homes[place], by_type[place]
        row[f"homes_{name}"] = float(count / everyone)
        row[f"loss_{name}"] = _ratio(loss[place], count) + fee * place[1]
        row[f"bill_{name}"] = _ratio(own[ledger.BILL], count)
        row[f"twin_bill_{name}"] = _ratio(own[ledger.TWIN_BILL], count)
    return row


def needs_twin(name: str) -> bool:
    others = "free_riding", "saving_non_adopters", "worse_off"
    return name.startswith(("twin_", "loss_")) or name in others


def _costs(sums: Floats) -> tuple[Floats, Floats]:
    """In the run and in the twin, without fees."""
    return (
        sums[..., ledger.BILL] + sums[..., ledger.INCONVENIENCE],
        sums[..., ledger.TWIN_BILL] + sums[..., ledger.TWIN_INCONVENIENCE],
    )


def _ratio(total: float, count: float) -> float:
    return float(total / count) if count else np.nan


def _peak_to_average(load: Floats) -> Floats:
    peak, mean = load.max(axis=1), load.sum(axis=1) / load.shape[1]
    return np.asarray(np.divide(peak, mean, np.ones(len(load)), where=mean > 0))
