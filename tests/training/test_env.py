"""Scheduling days as a PettingZoo environment, and what it shares with that of the games."""

import sys

import numpy as np
import pandas as pd
import pytest
import supersuit
from pettingzoo.test import parallel_api_test, parallel_seed_test

import peakturn as pt
from peakturn.scenario import plugins

SMALL = {"population.households": 40, "game.group_size": 20, "steps": 6, "device.kind": "timer"}
ALL = {"adoption": {"share": 1}}
MARKETS = {
    "blocks": {},
    "from midnight": {"market.day_starts": "00:00", "device.delay": "1h", "device.opt_out": 0.2},
    "stores": {"market.charging": "flexible", "market.battery_share": 0.3},
    "supplier": {"supplier.energy_cost": 10},
}


def street(**changes):
    return pt.load_scenario("hybrid-street", SMALL | changes)


def play(env, act=lambda seen: np.zeros(96), seed=None):
    """Each day's rewards, as [day, agent]."""
    seen, rewards = env.reset(seed)[0], []
    while env.agents:
        assert all(env.observation_space(agent).contains(seen[agent]) for agent in env.agents)
        seen, reward, *_ = env.step({agent: act(seen[agent]) for agent in env.agents})
        rewards.append(list(reward.values()))
    return np.array(rewards)


def metrics(scenario, **keys):
    model = pt.Model(scenario, **keys)
    model.run_model()
    return model.metrics


BOTH = {
    "street": lambda flat=True: pt.env(street(**{"device.noise": 0.1}), flat=flat),
    "game": lambda flat=True: pt.env(pt.load_scenario(changes={"steps": 6}), flat=flat),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize("kind", BOTH)
def test_it_passes_pettingzoos_own_tests(kind, flat):
    parallel_api_test(BOTH[kind](flat))
    parallel_seed_test(lambda: BOTH[kind](flat))


@pytest.mark.parametrize(("kind", "size"), [("street", 144), ("game", 6)])
def test_supersuit_flattens_and_stacks_its_observations(kind, size):
    def stacked():
        return supersuit.frame_stack_v2(supersuit.flatten_v0(BOTH[kind]()), 3)

    parallel_api_test(stacked())
    parallel_seed_test(stacked)
    wrapped, plain = stacked(), BOTH[kind]()
    wrapped.reset(seed=1)
    frames = [plain.reset(seed=1)[0]["home_3"]]
    for _ in range(2):
        actions = {agent: plain.action_space(agent).sample() for agent in plain.agents}
        frames.append(plain.step(actions)[0]["home_3"])
        seen = wrapped.step(actions)[0]["home_3"]
    assert seen.shape == (3 * size,)
    np.testing.assert_array_equal(seen, np.concatenate(frames))


def test_a_flat_observation_is_the_prices_and_then_what_is_heard():
    parts, flat = (BOTH["street"](flat).reset(seed=1)[0]["home_0"] for flat in (False, True))
    np.testing.assert_array_equal(flat, np.concatenate([parts["prices"], parts["heard"]]))


@pytest.mark.parametrize(("kind", "prefix"), [("street", "habit_"), ("game", "share_")])
def test_the_state_is_all_observations_then_adoption_and_the_shares(kind, prefix):
    env = BOTH[kind]()
    env.reset()
    while env.agents:
        seen, *_ = env.step({agent: env.action_space(agent).sample() for agent in env.agents})
        row = env.model.metrics.iloc[-1]
        expected = [*seen.values(), [row["adoption"]], row.filter(regex=f"^{prefix}")]
        np.testing.assert_array_equal(env.state(), np.concatenate(expected))
        assert env.state_space.contains(env.state())


@pytest.mark.parametrize("market", MARKETS)
def test_zero_actions_give_exactly_the_timers_run(market):
    scenario = street(**ALL, **MARKETS[market])
    play(env := pt.env(scenario))
    pd.testing.assert_frame_equal(env.model.metrics, metrics(scenario), check_exact=True)


def test_everyone_else_adopts_and_imitates_as_in_a_run():
    class FirstTen(pt.Household):
        def __init__(self, model, index):
            super().__init__(model, index)
            self.adopter = self.adopter or index < 10

    scenario = street(steps=20, adoption={"kind": "bass", "innovation": 0.03})
    play(env := pt.env(scenario))
    expected = metrics(scenario, household=FirstTen)
    assert expected["adoption"].nunique() > 3
    assert expected["habit_arrival"].nunique() > 3
    pd.testing.assert_frame_equal(env.model.metrics, expected, check_exact=True)


@pytest.mark.parametrize("market", ["blocks", "stores"])
def test_a_policy_does_the_same_as_a_price_signal_and_its_reward_is_the_saving(market, monkeypatch):
    plugins.choices("scheduler")
    monkeypatch.setattr(plugins, "_registered", dict(plugins._registered))

    @pt.price_signal
    def policy(day):
        return day.prices + np.tile(day.heard, 2) * (day.step > 0)

    changes = ALL | MARKETS[market] | {"device.noise": 0.2, "adoption.fee": 3}
    env = pt.env(street(**changes), homes=40)
    rewards = play(env, lambda seen: np.tile(seen["heard"], 2))
    expected = metrics(street(**changes, **{"device.kind": "policy"}))
    pd.testing.assert_frame_equal(env.model.metrics, expected)
    assert rewards.mean(axis=1) == pytest.approx(expected["entry_gain"][1:])
    assert not np.allclose(rewards, play(env, seed=env.model.settings.seed))


@pytest.mark.parametrize("device", ["follower", "selfish", "rota", "forecaster"])
def test_agents_keep_to_their_actions_and_stay_adopters_among_other_devices(device):
    load = {"kw": 1, "duration": 1, "earliest": 0, "preferred": 0, "latest": 40, "inconvenience": 1}
    changes = {
        "device.kind": device,
        "adoption": {"kind": "schedule", "schedule": [[0, 1], [4, 0]]},
        "market": {"slots": 48, "homes": [[load]], "prices": {"rates": [10]}},
        "population.habits": {"arrival": 1},
    }
    env = pt.env(street(**changes), homes=3)
    assert (play(env, lambda seen: -100.0 * (np.arange(96) == 7)) == -7).all()
    assert env.model.households["adopter"].tolist() == [True] * 3 + [False] * 37


def test_each_reset_is_a_new_replicate_until_a_seed_is_given():
    env = pt.env(street())
    first, second, again = play(env, seed=5), play(env), play(env, seed=5)
    assert np.array_equal(first, again)
    assert not np.array_equal(first, second)


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ({}, "give home_0 an array of 96"),
        ({"home_0": np.zeros(5)}, "give home_0 an array of 96"),
        ({"home_0": np.full(96, np.nan)}, "finite"),
        ({"home_9": np.zeros(96)}, "'home_9' is none of env.agents"),
    ],
)
def test_a_bad_action_is_refused_before_the_day_is_played(actions, message):
    env = pt.env(street(), homes=1)
    env.reset()
    with pytest.raises(pt.InputError, match=message):
        env.step(actions)
    assert len(env.model.metrics) == 1


def test_what_cannot_be_an_environment_is_refused(monkeypatch):
    with pytest.raises(pt.InputError, match="steps: an episode needs at least 1"):
        pt.env({"steps": 0})
    with pytest.raises(pt.InputError, match="homes: must be a whole number from 1 to 40"):
        pt.env(street(), homes=41)
    monkeypatch.delitem(sys.modules, "peakturn.training.environment", raising=False)
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(pt.InputError, match="pip install pettingzoo"):
        pt.env(street())
