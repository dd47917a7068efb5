"""``Household.plays``: agents of one's own among imitators."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from peakturn.persistence.checkpoint import restore, take_snapshot
from tests.games.sampling import column, standard_errors_apart
from tests.training.groups import SHORT

SMALL = {"population.households": 48, "steps": 8, "replicates": 1, "adoption": {"share": 0.25}}
GAMES = {
    "pairs": ("gradual-adoption", {}),
    "played": ("segments", {"learning.payoffs": "played"}),
    "crowds": ("gradual-adoption", {"game.group_size": 6, "game.capacity": 0.7}),
    "lattice": ("gradual-adoption", {"population.network": "lattice"}),
    "dslm": ("worked-example", {"learning.payoffs": "played"}),
}
STREETS = {
    "street": ("hybrid-street", {"game.group_size": 24, "learning.speed": 5}),
    "stores": (
        "hybrid-street",
        {"game.group_size": 24, "market.charging": "flexible", "market.battery_share": 0.5},
    ),
}


def scenario_of(kind, changes=None):
    name, own = (GAMES | STREETS)[kind]
    return pt.load_scenario(pt.load_scenario(name, SMALL | own), changes)


def finished(model):
    model.run_model()
    return model.metrics


def scripted(*plays):
    """A class of households that play these from the start, by side."""

    class Scripted(pt.Household):
        def __init__(self, model, index):
            super().__init__(model, index)
            self.plays = plays[(self.side - 1) % len(plays)]

    return Scripted


@pytest.mark.slow
def test_large_runs_approach_the_separate_calculation(shared):
    case = json.loads((shared / "entry.json").read_text())["scripted"]
    changes = {"game.delta": 0.7, "adoption": {"share": 0.2}, "steps": 200, "twin": False}
    errors = {}
    for households in (400, 40_000):
        runs = []
        for replicate in range(6):
            keys = changes | {"population.households": households, "replicate": replicate}
            model = pt.Model(household=scripted("PPA", "APA"), **keys)
            for _ in range(30):
                model.step()
            model.agents.set("plays", "PPP")
            runs.append(finished(model)["cooperation"][case["steps"]] - case["cooperation"])
        errors[households] = np.array(runs)
    small, large = errors.values()
    margin = 5 * large.std(axis=0, ddof=1) / np.sqrt(len(large)) + 1e-6
    assert (np.abs(large.mean(axis=0)) < margin).all()
    assert np.sqrt(np.mean(large**2)) < np.sqrt(np.mean(small**2)) / 4


@pytest.mark.slow
@pytest.mark.parametrize("game", GAMES)
def test_alike_on_all_adopters_it_has_the_law_of_a_committed_device(game):
    adoption = {"kind": "bass", "innovation": 0.1, "quitting": 0.05}
    scenario = scenario_of(game, {"adoption": adoption, "replicates": 100, "steps": 6, "dt": 2})
    ours = column("cost", {}, scenario, household=scripted("PPA", "APA"), workers=1)
    committed, other = (
        column("cost", {"device.kind": "committed", "device.plays": plays, "seed": 2}, scenario)
        for plays in (["PPA", "APA"], ["PPA", "PPP"])
    )
    assert standard_errors_apart(ours, committed).max() < 4
    assert standard_errors_apart(ours, other).max() > 4


@pytest.mark.parametrize("kind", GAMES | STREETS)
def test_an_adopter_keeps_to_its_script_and_its_own_strategy_waits(kind):
    model = pt.Model(scenario_of(kind, {"learning.mutation": 1, "adoption.share": 0}))
    names, home = model._simulation.playable, model.agents[4]
    home.strategy, home.plays = names[0], names[1]
    assert (home.plays, home.strategy) == (names[1], names[0])  # it is no adopter yet
    home.adopter = True
    for step in range(8):
        home.plays = name = names[1 + step % 2]
        model.step()
        assert home.strategy == model.households["strategy"][4] == name
    assert model.metrics["entry_gain"][1:].notna().all()
    home.adopter = False
    assert home.strategy == names[0]
    home.adopter, home.plays = True, None
    assert (home.plays, home.strategy) == (None, names[0])


@pytest.mark.parametrize("kind", GAMES | STREETS)
@pytest.mark.parametrize("omega", [0, 100])
def test_the_twin_is_untouched(kind, omega):
    scenario = scenario_of(kind, {"game.omega": omega} if kind in GAMES else {})
    plain, model = finished(pt.Model(scenario)), pt.Model(scenario)
    model.step()
    model.agents.set("plays", model._simulation.playable[-1])
    metrics = finished(model)
    assert metrics["twin_cost"].tolist() == pytest.approx(plain["twin_cost"].tolist())
    assert not np.allclose(metrics["cost"], plain["cost"])
    assert sum("set from outside" in note for note in model._simulation.notes) == 1


@pytest.mark.parametrize("kind", GAMES | STREETS)
def test_a_checkpoint_and_a_pickle_keep_it(kind):
    model = pt.Model(scenario := scenario_of(kind))
    model.step()
    for home in model.agents[:30]:
        home.plays = model._simulation.playable[home.index % 3]
    model.step()
    restore(resumed := pt.Model(scenario), take_snapshot(model))
    copy = pickle.loads(pickle.dumps(model))
    assert resumed.agents.get("plays") == model.agents.get("plays")
    for other in (finished(resumed), finished(copy)):
        pd.testing.assert_frame_equal(other, finished(model))


def test_a_checkpoint_with_a_script_outside_the_game_is_refused():
    snapshot = take_snapshot(pt.Model(scenario := scenario_of("pairs"), household=scripted("APA")))
    snapshot.state["plays"][0] = 3
    with pytest.raises(ValueError, match="do not fit"):
        restore(pt.Model(scenario), snapshot)


@pytest.mark.parametrize("market", STREETS)
@pytest.mark.parametrize("habit", ["arrival", "23:00", "timer"])
def test_on_a_street_it_is_a_habit_in_the_devices_place(market, habit):
    habits = {"arrival": 0, "23:00": 0, "timer": 0} | {habit: 1}
    changes = {"population.habits": habits, "learning.mutation": 0, "device.kind": "selfish"}
    scenario = scenario_of(market, changes)
    metrics = finished(pt.Model(scenario, household=scripted(habit)))
    assert metrics["cost"].tolist() == pytest.approx(metrics["twin_cost"].tolist())
    assert not np.allclose(finished(pt.Model(scenario))["cost"], metrics["cost"])


def test_on_a_street_others_copy_a_scripted_habit_that_nobody_else_has():
    changes = {"population.habits": {"arrival": 1, "timer": 0}, "learning.mutation": 0}
    scenario = scenario_of("street", changes | {"device.kind": "timer"})
    led, plain = (
        finished(pt.Model(scenario, household=k)) for k in (scripted("timer"), pt.Household)
    )
    assert led["habit_timer"].iloc[-1] > 0
    assert plain["habit_timer"].max() == led["twin_habit_timer"].max() == 0


@pytest.mark.parametrize(("kind", "name"), [("pairs", "AAA"), ("street", "22:00"), ("pairs", 2)])
def test_what_is_not_in_the_game_is_refused_by_name(kind, name):
    home = pt.Model(scenario_of(kind)).agents[0]
    with pytest.raises(pt.InputError, match=f"strategy {name} is not in this game"):
        home.plays = name
    assert home.plays is None


def test_a_trained_household_takes_no_script():
    home = pt.train(pt.load_scenario("worked-example", SHORT)).model().agents[0]
    with pytest.raises(pt.InputError, match="plays: a trained household"):
        home.plays = "trained"
