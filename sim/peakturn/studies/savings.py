"""On DSLM days: how much there was to save by taking turns, and how much was saved."""

from typing import Any

import numpy as np
import pandas as pd

from peakturn.games.dslm import Dslm, is_dilemma


def savings_summary(game: Dslm, metrics: pd.DataFrame) -> dict[str, Any]:
    """Savings are shares of what all holding costs. Fees are transfers, and are left out."""
    paid = (metrics["energy_cost"] + metrics["inconvenience"]).groupby(metrics["step"]).mean()
    days = min(game.days, len(paid))
    hold, possible, dilemmas = np.empty((3, days))
    street = game.planner.street
    for day in range(days):
        costs = game.side_costs(day)
        all_hold = costs[..., 0, 0].sum(axis=1)
        in_turns = (costs[..., 0, 1] + costs[..., 1, 0]).sum(axis=1) / 2
        dilemma = is_dilemma(costs)
        hold[day] = all_hold.mean() / street.group_size
        possible[day] = ((all_hold - in_turns) * dilemma).mean() / street.group_size
        dilemmas[day] = dilemma.mean()
    holding = np.resize(hold, len(paid))
    saved, scale = holding - paid.to_numpy(), np.abs(hold.mean()) or np.nan
    return {
        "market_days": days,
        "group_days": days * street.groups,
        "dilemma_share": dilemmas.mean(),
        "all_hold_cost": hold.mean(),
        "possible_saving": possible.mean() / scale,
        "realised_saving": saved[-days:].mean() / scale,
        "realised_saving_over_run": saved.mean() / (np.abs(holding.mean()) or np.nan),
        "congestion_premium": game.premium,
        "unsettled_best_replies": game.planner.unsettled / (game.days * street.groups),
        "prices": street.facts,
    }
