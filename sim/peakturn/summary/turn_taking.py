"""Whether turn-taking took hold, and on DSLM days how much it could save and did save."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from peakturn.games import build_game
from peakturn.games.dslm import Dslm, Prospect, dslm_game, prospect, unmoved_share
from peakturn.games.group_episode import play_groups
from peakturn.metrics import Over
from peakturn.population.state import PEAK_KW
from peakturn.population.strategies import gives_way
from peakturn.scenario import Scenario
from peakturn.summary.estimates import Estimate
from peakturn.summary.parts import Part, RunData
from peakturn.theory.outcomes import most_cooperation

# Turn-taking has taken hold above this share of the most cooperation that can be reached.
TAKEN_HOLD = 0.9


@dataclass(frozen=True)
class TurnTaking(Part):
    most_cooperation: float
    took_hold: int | None = None
    """In how many replicates, if there are several."""


def turn_taking(run: RunData) -> TurnTaking:
    most = reachable_cooperation(run.scenario, run.last_step)
    each = run.by_replicate(run.metrics["cooperation"], Over.END)
    return TurnTaking(most, int((each > TAKEN_HOLD * most).sum()) if len(each) > 1 else None)


def reachable_cooperation(scenario: Scenario, step: int) -> float:
    """The most that any two strategies in play reach, over the market days met by then."""
    game, households = build_game(scenario), scenario.population.households
    days = range(min(game.days, step + 1))
    return float(np.mean([most_cooperation(scenario, game, day, households) for day in days]))


@dataclass(frozen=True, eq=False)
class DslmSavings(Part):
    """Savings are shares of what all holding costs."""

    market_days: int
    group_days: int
    dilemma_share: float
    unmoved_share: float
    all_hold_cost: float
    all_hold_peak_kw: float
    possible_saving: float
    realised_saving: Estimate
    twin_saving: Estimate
    realised_saving_over_run: float
    congestion_premium: float
    unsettled_best_replies: float
    cost_unit: str | None
    prices: dict[str, Any]
    _days: pd.DataFrame


def days_table(prospects: Sequence[Prospect]) -> pd.DataFrame:
    """A row for each market day. As in summaries, ``possible_saving`` is a share of the cost."""
    days = pd.DataFrame(prospects)
    money, cost = days["possible_saving"], days["all_hold_cost"].abs()
    return days.assign(possible_saving=money / cost.where(cost > 0), possible_saving_amount=money)


def _market_days(game: Dslm, steps: int) -> pd.DataFrame:
    """The market days that so many steps meet."""
    met = range(min(game.days, steps + 1))
    days = days_table([prospect(game, day) for day in met])
    return days.assign(all_hold_peak_kw=[_all_hold_peak(game, day) for day in met])


def _all_hold_peak(game: Dslm, day: int) -> float:
    holding = game.on(day)._replace(gives_way=gives_way(["PPP"]))
    everyone = np.zeros(holding.loss_per_cost.size, np.int8)
    return float(play_groups(holding, everyone)[:, PEAK_KW].mean())


def against_all_holding(days: pd.DataFrame, metrics: pd.DataFrame) -> pd.DataFrame:
    """The metrics, with each step's market day and its savings per household, in money.

    Homes differ, so adopters and others are compared by what each saves on its own bill.
    """
    day = days.iloc[metrics["step"] % len(days)].set_axis(metrics.index)
    hold, adoption = day["all_hold_cost"], metrics["adoption"]
    saving, lead = hold - metrics["cost"], metrics["free_riding"].fillna(0)
    return metrics.assign(
        all_hold_cost=hold,
        all_hold_peak_kw=day["all_hold_peak_kw"],
        possible_saving=day["possible_saving_amount"],
        realised_saving=hold - metrics["energy_cost"] - metrics["inconvenience"],  # without fees
        twin_saving=hold - metrics["twin_cost"],
        saving=saving,
        saving_adopters=(saving - (1 - adoption) * lead).where(adoption > 0),
        saving_non_adopters=(saving + adoption * lead).where(adoption < 1),
    )


def dslm_savings(run: RunData) -> DslmSavings:
    game = dslm_game(run.scenario)
    market, days = game.planner.market, _market_days(game, run.last_step)
    table = against_all_holding(days, run.metrics)
    steps = table.groupby("step").mean(numeric_only=True)
    end, whole = steps.tail(len(days)).mean(), steps.mean()
    scale, scale_over_run = (abs(mean["all_hold_cost"]) or np.nan for mean in (end, whole))

    def saved(name: str) -> Estimate:
        """Nobody saves more than the whole cost, unless prices are below 0."""
        shares = table[name] / scale
        return run.estimate(shares, Over.END).within(-np.inf, np.fmax(1, shares.max()))

    return DslmSavings(
        market_days=len(days),
        group_days=len(days) * market.groups.number,
        dilemma_share=days["dilemma_share"].mean(),
        unmoved_share=unmoved_share(days["dilemma_share"], days["unmoved_share"]),
        all_hold_cost=end["all_hold_cost"],
        all_hold_peak_kw=end["all_hold_peak_kw"],
        possible_saving=end["possible_saving"] / scale,
        realised_saving=saved("realised_saving"),
        twin_saving=saved("twin_saving"),
        realised_saving_over_run=whole["realised_saving"] / scale_over_run,
        congestion_premium=game.premium,
        unsettled_best_replies=game.planner.unsettled / (game.days * market.groups.number),
        cost_unit="cents" if market.days[0].per_kwh else None,
        prices=dict(market.facts),
        _days=days,
    )
