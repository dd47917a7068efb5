"""The games of taking turns as a PettingZoo environment."""

import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from tests.games.plain_episodes import five_chances, plain_episode
from tests.test_plays import GAMES, scenario_of

HOMES = 6


def action_of(home, step):
    return (home + step // 2) % 3


def play(env):
    """Each step's observations, rewards and infos."""
    env.reset()
    while env.agents:
        step = env.model.steps
        actions = {agent: action_of(home, step) for home, agent in enumerate(env.agents)}
        seen, rewards, _, _, infos = env.step(actions)
        yield seen, rewards, infos


@pytest.mark.parametrize("game", GAMES)
def test_an_episode_is_a_run_whose_first_households_set_what_they_play(game):
    scenario = scenario_of(game, {"adoption.fee": 0.1})
    model, env = pt.Model(scenario), pt.env(scenario, HOMES)
    agents = model.agents[:HOMES]
    for household in agents:
        household.adopter = True
    for step, (seen, _, infos) in enumerate(play(env)):
        for home, household in enumerate(agents):
            household.plays = scenario.game.strategies[action_of(home, step)]
        model.step()
        assert env.model.latest == pytest.approx(model.latest, nan_ok=True)
        means = model.latest["cost"], model.latest["cooperation"]
        for home, own in enumerate(agents):
            known = own.side, action_of(home, step), own.cost, own.cooperation, *means
            assert seen[f"home_{home}"] == pytest.approx(known)
            assert infos[f"home_{home}"]["cost"] == pytest.approx(own.cost)
    assert len(env.model.metrics) == scenario.steps + 1


@pytest.mark.parametrize("game", GAMES)
def test_with_no_bonus_the_reward_is_the_real_cost_and_the_infos_give_the_entry_gain(game):
    scenario = scenario_of(game, {"game.omega": 0, "adoption": {"share": 0, "fee": 0.1}})
    for _, rewards, infos in play(env := pt.env(scenario, HOMES)):
        table = pd.DataFrame(infos).T
        assert list(rewards.values()) == pytest.approx(list(-table["cost"]))
        gain = (table["twin_cost"] - table["cost"]).mean()
        assert gain == pytest.approx(env.model.latest["entry_gain"])
    assert env.model.metrics["entry_gain"].nunique() > 1


def test_the_reward_has_the_bonus_of_the_homes_own_segment():
    segments = [{"name": "a", "share": 0.5, "omega": 4}, {"name": "b", "share": 0.5, "omega": 40}]
    population = {"households": 40, "segments": segments}
    env = pt.env({"population": population}, 40)
    env.reset()
    _, rewards, *_ = env.step({agent: 1 + home % 2 for home, agent in enumerate(env.agents)})
    mirrors = [five_chances(name, {}) for name in ("PPA", "APA")]
    for household, reward in zip(env.model.agents, rewards.values(), strict=True):
        cost, cooperation = plain_episode(*mirrors[:: 3 - 2 * household.side], 0.5, 0.51, 0)
        omega = {"a": 4, "b": 40}[household.segment]
        assert -reward == pytest.approx(cost - omega * (1 - 0.51) * cooperation)


def test_on_dslm_days_the_bonus_is_turned_into_money():
    scenario = scenario_of("dslm", {"game.omega": 2})
    cooperated = 0
    for seen, rewards, infos in play(env := pt.env(scenario, HOMES)):
        unit = 1 / np.resize(env.model.steered.game.loss_per_cost, HOMES)
        for home, agent in enumerate(rewards):
            bonus = 2 * (1 - scenario.game.delta) * seen[agent][3] * unit[home]
            assert rewards[agent] == pytest.approx(bonus - infos[agent]["cost"])
            cooperated += bonus > 0
    assert cooperated


@pytest.mark.parametrize(
    "adoption",
    [
        {"kind": "schedule", "schedule": [[0, 1], [4, 0]]},
        {"kind": "choice", "share": 1, "quitting": 20, "innovation": 0, "fee": 5},
        {"kind": "bass", "share": 1, "quitting": 20, "innovation": 0, "imitation": 0},
    ],
    ids=lambda adoption: adoption["kind"],
)
def test_the_agents_stay_adopters_while_everyone_else_leaves(adoption):
    *_, (seen, _, _) = play(env := pt.env(scenario_of("pairs", {"adoption": adoption}), HOMES))
    assert env.model.households["adopter"].tolist() == [True] * HOMES + [False] * (48 - HOMES)
    assert [own[1] for own in seen.values()] == [action_of(home, 7) for home in range(HOMES)]


def test_without_a_twin_there_is_no_twin_cost():
    _, infos = pt.env({"twin": False}, 1).reset()
    assert np.isnan(infos["home_0"]["twin_cost"])


@pytest.mark.parametrize("action", [None, 3, -1, 1.5, "APA", [1, 2]], ids=str)
def test_a_bad_action_is_refused_before_the_step_is_taken(action):
    env = pt.env("no-adoption", 2)
    env.reset()
    with pytest.raises(pt.InputError, match=r"home_1 a whole number from 0 to 2.*PPP, PPA, APA"):
        env.step({"home_0": np.int64(1)} | ({} if action is None else {"home_1": action}))
    assert len(env.model.metrics) == 1
