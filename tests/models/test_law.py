"""The plain Mesa model and the engine are the same random process.

Each column is compared at each checked step, over independent runs: its mean by Welch's test, and
its spread by Levene's. By Bonferroni's bound, two equal laws fail with a chance of about
``FALSE_ALARM`` at most. Both models are exact in continuous time, so no bias is allowed for.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import peakturn as pt
from models.pst_away.agents import Household
from models.pst_away.model import PstAway

pytestmark = pytest.mark.slow

FALSE_ALARM, RUNS = 0.001, 100
SHARES = [f"share_{side}_{name}" for side in (1, 2) for name in ("PPP", "PPA", "APA")]
COLUMNS = ["adoption", "cooperation", "cost", "entry_gain", "free_riding", *SHARES]
SCENARIO_KEYS = {
    "households": "population.households",
    "initial": "population.initial",
    "p": "game.p",
    "delta": "game.delta",
    "omega": "game.omega",
    "mutation": "learning.mutation",
    "share": "adoption.share",
    "innovation": "adoption.innovation",
    "imitation": "adoption.imitation",
}


class Market(NamedTuple):
    """The defaults make every rule matter within a few steps, and leave no group empty."""

    households: int = 400
    initial: tuple = ((0.2, 0.2, 0.6), (0.3, 0.1, 0.6))
    p: float = 0.3
    delta: float = 0.6
    omega: float = 4
    mutation: float = 0.05
    share: float = 0.1
    innovation: float = 0.05
    imitation: float = 0.4


FEW_GIVE_WAY = ((0.3, 0.65, 0.05), (0.7, 0.28, 0.02))
MARKETS = {
    # Giving way together is dear, so the rate of copying shows most here.
    "most give way": Market(),
    # Mutation shows most where a strategy is rare.
    "few give way": Market(initial=FEW_GIVE_WAY),
    # Adopters settle within a step here, so an error in the timing of events would show.
    "large bonus": Market(60, FEW_GIVE_WAY, p=0.5, delta=0.51, omega=100, imitation=0.1),
}
CHECKED_STEPS = [1, 3, 5]


def at_checked_steps(runs):
    """Return the runs' tables as ``[run, step, column]``."""
    return np.array([run.loc[CHECKED_STEPS, COLUMNS] for run in runs])


@cache
def plain_runs(market, model_type=PstAway):
    runs = []
    for seed in range(RUNS):
        model = model_type(**market._asdict(), rng=seed)
        for _ in range(max(CHECKED_STEPS)):
            model.step()
        runs.append(model.datacollector.get_model_vars_dataframe())
    return at_checked_steps(runs)


@cache
def engine_runs(market, **changes):
    settings = {SCENARIO_KEYS[name]: value for name, value in market._asdict().items()}
    settings |= {"steps": max(CHECKED_STEPS), "replicates": RUNS} | changes
    metrics = pt.run(pt.load_scenario("gradual-adoption", settings)).metrics
    return at_checked_steps(run.set_index("step") for _, run in metrics.groupby("replicate"))


def disagreements(plain, engine):
    """Return the p-values of the comparisons that sampling error cannot explain."""
    tests = {
        "mean": stats.ttest_ind(plain, engine, equal_var=False).pvalue,
        "spread": stats.levene(plain, engine, axis=0).pvalue,
    }
    index = pd.MultiIndex.from_product([tests, CHECKED_STEPS, COLUMNS])
    p_values = pd.Series(np.ravel(list(tests.values())), index)
    # Only the engine's twin shares the run's draws, which narrows the spread of the entry gain.
    p_values = p_values.drop([("spread", step, "entry_gain") for step in CHECKED_STEPS])
    assert p_values.notna().all()
    return p_values[p_values < FALSE_ALARM / len(p_values)].to_dict()


@pytest.mark.parametrize("market", MARKETS.values(), ids=MARKETS)
def test_the_plain_model_and_the_engine_agree_in_law(market):
    assert disagreements(plain_runs(market), engine_runs(market)) == {}


class ReluctantHousehold(Household):
    def gain(self, peer):
        return 0.8 * super().gain(peer)


class SlowCopying(PstAway):
    household_type = ReluctantHousehold


class UndiscountedBonus(PstAway):
    def play_episodes(self, p, delta, omega):
        return super().play_episodes(p, delta, omega / (1 - delta))


class SlowAdoption(PstAway):
    def time_to_next_adoption(self):
        return 1.25 * super().time_to_next_adoption()


class TwinThatStandsStill(PstAway):
    def learn(self, duration):
        if self.twin:
            super().learn(duration)


@pytest.mark.parametrize(
    "altered", [SlowCopying, UndiscountedBonus, SlowAdoption, TwinThatStandsStill]
)
def test_they_disagree_if_the_plain_models_rule_is_altered(altered):
    assert any(
        disagreements(plain_runs(market, altered), engine_runs(market))
        for market in MARKETS.values()
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"learning.rule": "fermi"},
        {"learning.peers": "own-type"},
        {"learning.mutation": 1.5 * Market().mutation},
        {"game.omega": 1.25 * Market().omega},
        {"adoption.imitation": 1.25 * Market().imitation},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_they_disagree_if_the_engines_rule_is_altered(changes):
    assert any(
        disagreements(plain_runs(market), engine_runs(market, **changes))
        for market in MARKETS.values()
    )
