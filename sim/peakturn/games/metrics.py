"""The metric columns, from a census of a finite or an infinite population."""

from collections.abc import Sequence

import numpy as np

from peakturn._arrays import Floats
from peakturn.games import protocol as measure
from peakturn.games.strategies import gives_way

_DSLM_COLUMNS = {
    "energy_cost": measure.ENERGY_COST,
    "inconvenience": measure.INCONVENIENCE,
    "peak_kw": measure.PEAK_KW,
    "peak_to_average": measure.PEAK_TO_AVERAGE,
}
_SIDE, _TYPE = -2, -1


def census_metrics(
    strategies: Sequence[str],
    count: Floats,
    total: Floats,
    fee: float,
    entry_gain: Floats | float = np.nan,
    entry_gain_total: Floats | float = np.nan,
) -> dict[str, Floats]:
    """Every column but ``step``, ``time`` and ``replicate``; NaN where a group is empty.

    ``count[..., side, adopter, strategy]`` is how many households there are of each class, and
    ``total[..., side, adopter, measure]`` is the sum of their outcomes, without the fee.
    """
    heads = count.sum(axis=-1)
    fees = heads * (0, fee)
    cost = total[..., measure.COST] + fees
    by_side, by_type = heads.sum(axis=_TYPE), heads.sum(axis=_SIDE)
    everyone = by_side.sum(axis=-1)
    mean = total.sum(axis=(-3, -2)) / everyone[..., None]
    shares = count.sum(axis=-2) / by_side[..., None]
    side_cost = cost.sum(axis=_TYPE) / by_side
    per_head = 1 / np.where(by_type > 0, by_type, np.nan)
    type_cost = cost.sum(axis=_SIDE) * per_head
    saving = (total[..., measure.SAVING] - fees).sum(axis=_SIDE) * per_head
    away_first = (count @ gives_way(strategies)[:, 0]).sum(axis=_SIDE) * per_head
    columns = {
        "adoption": by_type[..., 1] / everyone,
        **{
            f"share_{side + 1}_{name}": shares[..., side, s]
            for side in (0, 1)
            for s, name in enumerate(strategies)
        },
        "cooperation": mean[..., measure.COOPERATIVE],
        "cost": cost.sum(axis=(_SIDE, _TYPE)) / everyone,
        "cost_adopters": type_cost[..., 1],
        "cost_non_adopters": type_cost[..., 0],
        "cost_1": side_cost[..., 0],
        "cost_2": side_cost[..., 1],
        "free_riding": saving[..., 0] - saving[..., 1],
        "entry_gain": np.full(everyone.shape, entry_gain),
        "entry_gain_total": np.full(everyone.shape, entry_gain_total),
        "away_first_adopters": away_first[..., 1],
        "away_first_non_adopters": away_first[..., 0],
    }
    if total.shape[-1] > measure.ENERGY_COST:
        columns |= {name: mean[..., index] for name, index in _DSLM_COLUMNS.items()}
    return columns
