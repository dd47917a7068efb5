"""On DSLM days: how much there was to save by taking turns, and how much was saved."""

from typing import Any

import numpy as np
import pandas as pd

from peakturn.games.dslm import Dslm, is_dilemma


def market_days(game: Dslm, steps: int) -> pd.DataFrame:
    """A row for each market day that so many steps meet. Costs are per household."""
    street, rows = game.planner.street, []
    for day in range(min(game.days, steps + 1)):
        costs = game.side_costs(day)
        all_hold = costs[..., 0, 0].sum(axis=1) / street.group_size
        in_turns = (costs[..., 0, 1] + costs[..., 1, 0]).sum(axis=1) / 2 / street.group_size
        dilemma = is_dilemma(costs)
        saving = (all_hold - in_turns) * dilemma
        rows.append((street.days[day].label, dilemma.mean(), all_hold.mean(), saving.mean()))
    return pd.DataFrame(rows, columns=["day", "dilemma_share", "all_hold_cost", "possible_saving"])


def realised_savings(days: pd.DataFrame, metrics: pd.DataFrame) -> "pd.Series[float]":
    """For each row of metrics, the saving against all holding. Fees are transfers, so left out."""
    all_hold = days["all_hold_cost"].to_numpy()[metrics["step"] % len(days)]
    return -(metrics["energy_cost"] + metrics["inconvenience"] - all_hold)


def savings_summary(game: Dslm, metrics: pd.DataFrame) -> dict[str, Any]:
    """Savings as shares of what all holding costs."""
    street = game.planner.street
    days = market_days(game, metrics["step"].max())
    saved = realised_savings(days, metrics).groupby(metrics["step"]).mean().to_numpy()
    hold = days["all_hold_cost"].to_numpy()
    scale, scale_over_run = (abs(h.mean()) or np.nan for h in (hold, np.resize(hold, len(saved))))
    return {
        "market_days": len(days),
        "group_days": len(days) * street.groups,
        "dilemma_share": days["dilemma_share"].mean(),
        "all_hold_cost": hold.mean(),
        "possible_saving": days["possible_saving"].mean() / scale,
        "realised_saving": saved[-len(days) :].mean() / scale,
        "realised_saving_over_run": saved.mean() / scale_over_run,
        "congestion_premium": game.premium,
        "unsettled_best_replies": game.planner.unsettled / (game.days * street.groups),
        "cost_unit": "cents" if street.days[0].per_kwh else None,
        "prices": street.facts,
    }
