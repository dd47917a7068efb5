"""How much of a difference between households could be the luck of which ones are counted."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn._seeds import stream
from peakturn.games import build_game, compositions
from peakturn.games.dslm import Dslm
from peakturn.games.protocol import Game
from peakturn.population.state import SAVING
from peakturn.scenario import Scenario
from peakturn.scenario.checks import is_crowd
from peakturn.scenario.derived import group_size, segments, strategies_in_play
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.settings import payoff_kind
from peakturn.summary.entry import whole_gains
from peakturn.summary.estimates import ROUNDING, half_width, household_margin
from peakturn.summary.parts import Part, RunData

_STEPS_SAMPLED, _STEPS_SAMPLED_IN_GROUPS = 250, 6


class Moment(NamedTuple):
    amount: float
    time: float
    adoption: float


@dataclass(frozen=True)
class Noise(Part):
    """The largest losses, gain and free riding that stand out from the noise, and two margins."""

    under = "noise"

    clear_loss: Moment | None
    clear_later_gain: Moment | None
    clear_worst_loss: Moment | None
    clear_free_riding: Moment | None
    entry_gain_margin: float
    saving_margin: float


def noise(run: RunData) -> Noise:
    scenario, metrics = run.scenario, whole_gains(run.metrics)
    steps = metrics.groupby("step").mean(numeric_only=True)
    spread, outliers = _spreads(scenario, steps)
    # The twin's strategies are not recorded. This run's, over all its steps, stand in for them.
    typical, outlier = np.sqrt(np.mean(spread**2)), outliers.max()
    with_twin = np.hypot(spread, typical), outlier
    households, share = scenario.population.households, steps["adoption"]
    pooled = households * metrics["replicate"].nunique()
    fewest = households * share * min(segment.share for segment in segments(scenario)) / 2
    gain = household_margin(pooled * share, *with_twin)
    lead = household_margin(pooled * share * (1 - share), np.maximum(spread, typical), outlier)
    gain, lead = (
        np.fmax(margin, _between_replicates(metrics, name))
        for margin, name in ((gain, "entry_gain"), (lead, "free_riding"))
    )
    gains, loss = (_of_adopters(metrics, name) for name in ("entry_gain", "adopter_loss"))
    after_last_loss = gains.where((gains < -ROUNDING)[::-1].cumsum()[::-1] == 0)
    return Noise(
        clear_loss=_clearest(steps, -gains, gain),
        clear_later_gain=_clearest(steps, after_last_loss, gain),
        clear_worst_loss=_clearest(steps, loss, household_margin(fewest, *with_twin)),
        clear_free_riding=_clearest(steps, _of_adopters(metrics, "free_riding"), lead),
        entry_gain_margin=float(gain.iloc[-1]),
        saving_margin=float(household_margin(pooled, *with_twin).mean()),
    )


def _between_replicates(metrics: pd.DataFrame, column: str) -> Floats:
    """At each step, half of Student's interval, where there are three values or more."""
    values = metrics.groupby("step")[column]
    deviation, count = (np.asarray(each, float) for each in (values.std(), values.count()))
    return np.where(count > 2, half_width(deviation, count), 0.0)


def _of_adopters(metrics: pd.DataFrame, column: str) -> "pd.Series[float]":
    """At each step, with replicates pooled so that each adopter counts once."""
    weight, step = metrics["adoption"].where(metrics[column].notna()), metrics["step"]
    return (metrics[column] * weight).groupby(step).sum() / weight.groupby(step).sum()


def _clearest(steps: pd.DataFrame, values: Any, margins: Any) -> Moment | None:
    """The largest of the values that exceed their margin, and when."""
    if (clear := values[values > margins + ROUNDING]).empty:
        return None
    time, adoption = steps.loc[[clear.idxmax()], ["time", "adoption"]].to_numpy(float)[0].tolist()
    return Moment(float(clear.max()), time, adoption)


def _spreads(scenario: Scenario, steps: pd.DataFrame) -> list[Floats]:
    """At each step, the standard deviation of a household's saving, and its largest deviation."""
    game, names = build_game(scenario), strategies_in_play(scenario)
    columns = [f"share_{side}_{name}" for side in (1, 2) for name in names]
    shares = steps[columns].to_numpy().reshape(len(steps), 2, -1)
    count = _STEPS_SAMPLED_IN_GROUPS if kind_of(scenario).has_market else _STEPS_SAMPLED
    sampled = np.unique(np.linspace(0, len(steps) - 1, count).astype(int))
    spreads = [saving_spread(scenario, game, step % game.days, shares[step]) for step in sampled]
    return [np.interp(np.arange(len(steps)), sampled, row) for row in np.transpose(spreads)]


def saving_spread(scenario: Scenario, game: Game, day: int, shares: Floats) -> tuple[float, float]:
    """If strategies were dealt at random, by each side's shares.

    The homes of a real crowd share their luck, so each side of one counts as a single household.
    """
    alike = 1
    if isinstance(game, Dslm) and not game.has_table:
        rng, pairs = stream(scenario.seed, "bootstrap"), len(game.loss_per_cost) // 2
        dealt = np.stack([rng.choice(len(side), pairs, p=side) for side in shares], axis=1)
        savings = game.group_outcomes(day, dealt)[:, SAVING]
        chances = np.full(len(savings), 1 / len(savings))
    else:
        savings = game.outcome_table(day)[..., SAVING]
        weights = [segment.share / 2 for segment in segments(scenario)]
        met = compositions.chances(compositions.compositions_in(*savings.shape[-2:]), shares)
        chances = np.einsum("g,si,sj->sgij", weights, shares, met)
        if is_crowd(scenario) and payoff_kind(scenario) == "played":
            alike = group_size(scenario) // 2
    deviations = np.abs(savings - (chances * savings).sum())
    return np.sqrt(alike * (chances * deviations**2).sum()), deviations[chances > 0].max()
