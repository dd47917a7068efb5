"""How policies fare, in real costs and in the population's own measures."""

from functools import cache
from typing import NamedTuple

import numpy as np
import torch

from peakturn._arrays import Flags, Floats, Ints
from peakturn.market.day import TIE
from peakturn.population.census import Census, Metrics
from peakturn.population.state import (
    COOPERATION,
    COST,
    ENERGY_COST,
    INCONVENIENCE,
    PEAK_KW,
    PEAK_TO_AVERAGE,
    SAVING,
)
from peakturn.scenario import load_scenario
from peakturn.training import settlement as column
from peakturn.training.gradient import play
from peakturn.training.group import Group
from peakturn.training.policy import Policy
from peakturn.training.reward import rewarded_sacrifice

AWAY_FIRST = PEAK_TO_AVERAGE + 1  # one measure more than the games have


class Evaluation(NamedTuple):
    outcomes: Floats  # [episode, household, measure]: plain means over the episode's days
    starts: Ints  # [day, episode, appliance]


def evaluate(
    group: Group, policy: Policy, market_day: Ints, days: int, rng: np.random.Generator
) -> Evaluation:
    """Play episodes without learning. Starts are drawn from the policy, as in training."""
    with torch.no_grad():
        episodes = play(group, policy, market_day, days, np.ones(group.size, bool), rng)
    daily, hold = episodes.accounts, group.hold[market_day]
    mean, hold_cost = daily.mean(axis=0), hold[..., column.COST]
    dearer = daily[..., column.COST] > hold_cost + TIE * (1 + np.abs(hold_cost))
    away = dearer & (daily[..., column.HELPFUL_SACRIFICE] > 0)
    all_gain = rewarded_sacrifice(mean, hold, column.HELPFUL_SACRIFICE) > 0

    outcomes = np.zeros((*hold_cost.shape, AWAY_FIRST + 1))
    outcomes[..., COOPERATION] = away.any(axis=0) & all_gain
    outcomes[..., COST] = mean[..., column.COST]
    outcomes[..., SAVING] = hold_cost - mean[..., column.COST]
    outcomes[..., ENERGY_COST] = mean[..., column.BILL]
    outcomes[..., INCONVENIENCE] = mean[..., column.COST] - mean[..., column.BILL]
    outcomes[..., PEAK_KW] = mean[..., column.PEAK_KW]
    outcomes[..., PEAK_TO_AVERAGE] = mean[..., column.PEAK_KW] / group.mean_kw[market_day, None]
    outcomes[..., AWAY_FIRST] = away[0]
    return Evaluation(outcomes, episodes.starts)


def metrics_of(
    outcomes: Floats, twin: Floats | None, adopters: Flags, fee: float
) -> dict[str, float]:
    """The population's metrics from ``[household, measure]``, but for the strategy shares."""
    side = np.arange(len(adopters)) % 2
    class_of = (side, 0 * side, adopters.astype(int))
    away, classes = outcomes[:, AWAY_FIRST], (2, 1, 2)
    census = Census(np.zeros((*classes, 2)), np.zeros((*classes, AWAY_FIRST)), np.zeros(classes))
    np.add.at(census.heads, class_of, np.column_stack([1 - away, away]))
    np.add.at(census.total, class_of, outcomes[:, :AWAY_FIRST])
    np.add.at(census.twin_cost, class_of, np.nan if twin is None else twin[:, COST])
    return {
        name: float(value)
        for name, value in _metrics()(census, fee).items()
        if not name.startswith("share_") and name != "entry_gain_total"
    }


@cache
def _metrics() -> Metrics:
    """A census reads first moves off strategies: these two stand for holding and giving way."""
    return Metrics(load_scenario({"game": {"strategies": ["PPP", "APP"]}}))
