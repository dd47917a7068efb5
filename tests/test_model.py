import gc
import weakref

import mesa
import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from tests.games.sampling import column, standard_errors_apart

SMALL = {"population.households": 96, "steps": 12, "adoption.share": 0.3}
SEGMENTS = [{"name": "flexible", "share": 0.6, "p": 0.2}, {"name": "rigid", "share": 0.4, "p": 0.9}]


def small(name="gradual-adoption", **changes):
    return pt.load_scenario(name, SMALL | {k.replace("__", "."): v for k, v in changes.items()})


VARIED = {
    "expected": small(),
    "played": small(learning__payoffs="played"),
    "lattice": small(population__network="lattice", adoption__fee=0.1),
    "street": small("street"),
    "segments": small(population__segments=SEGMENTS, game__mistakes=0.02),
    "segments, played": small(population__segments=SEGMENTS, learning__payoffs="played"),
}
each_setting = pytest.mark.parametrize("scenario", VARIED.values(), ids=VARIED)


@each_setting
def test_one_seed_repeats_and_replicates_differ(scenario):
    twice = pt.load_scenario(scenario, {"replicates": 2})
    metrics = pt.run(twice).metrics
    pd.testing.assert_frame_equal(metrics, pt.run(twice).metrics, check_exact=True)
    first, second = (rows["cost"].tolist() for _, rows in metrics.groupby("replicate"))
    assert first != second
    assert metrics["step"].tolist() == 2 * list(range(13))


@each_setting
def test_metrics_are_means_over_the_agents(scenario):
    model = pt.Model(scenario)
    model.run_model()
    last = model.metrics.iloc[-1]
    adopters = model.agents.select(lambda household: household.adopter)
    second = model.agents.select(lambda household: household.side == 2)
    assert len(adopters) / 96 == pytest.approx(last["adoption"])
    assert adopters.agg("cost", np.mean) == pytest.approx(last["cost_adopters"])
    assert second.agg("cost", np.mean) == pytest.approx(last["cost_2"])
    assert second.get("strategy").count("APA") / 48 == pytest.approx(last["share_2_APA"])
    assert model.agents.agg("cooperation", np.mean) == pytest.approx(last["cooperation"])
    away_first = [name[0] == "A" for name in adopters.get("strategy")]
    assert np.mean(away_first) == pytest.approx(last["away_first_adopters"])
    for name in ("cost", "strategy", "adopter", "side"):
        assert model.households[name].tolist() == model.agents.get(name)


@each_setting
def test_omega_changes_no_reported_cost_for_a_given_state(scenario):
    turns = {"population.initial": [[0, 0.9, 0.1], [0, 0.1, 0.9]], "population.households": 480}
    rows = [
        pt.Model(pt.load_scenario(scenario, turns | {"game.omega": w})).metrics for w in (0, 1e4)
    ]
    assert rows[0]["cooperation"][0] > 0
    pd.testing.assert_frame_equal(*rows, check_exact=True)


@each_setting
def test_entry_gain_compares_the_same_households_with_a_run_without_adoption(scenario):
    nobody = pt.load_scenario(scenario, {"adoption.kind": "fixed", "adoption.share": 0})
    model, twin, total = pt.Model(scenario), pt.Model(nobody), 0
    for _ in range(12):
        model.step()
        twin.step()
        adopter = model.households["adopter"]
        gain = twin.households["cost"] - model.households["cost"]
        total = (total + gain * scenario.dt) * adopter
        assert model.latest["entry_gain"] == pytest.approx(gain[adopter].mean())
        assert model.latest["entry_gain_total"] == pytest.approx(total[adopter].mean())


@each_setting
def test_a_device_without_a_bonus_leaves_imitation_untouched(scenario):
    inert = pt.load_scenario(scenario, {"game.omega": 0})
    nobody = pt.load_scenario(inert, {"adoption.kind": "fixed", "adoption.share": 0})
    with_device, without = pt.run(inert).metrics, pt.run(nobody).metrics
    pd.testing.assert_frame_equal(with_device.filter(like="share"), without.filter(like="share"))
    assert with_device["entry_gain"].to_numpy() == pytest.approx(-scenario.adoption.fee)


def test_switching_the_twin_off_empties_its_columns_and_changes_nothing_else():
    on, off = (pt.run(small(twin=twin)).metrics for twin in (True, False))
    twins = ["entry_gain", "entry_gain_total", "twin_cost", "adopter_loss"]
    assert off[twins].isna().all(axis=None)
    pd.testing.assert_frame_equal(on.drop(columns=twins), off.drop(columns=twins))


def test_a_dropped_model_is_collected():
    model = pt.Model(small())
    model.step()
    assert model.agents.get("unique_id") == list(range(1, 97))
    watcher = weakref.ref(model)
    del model
    gc.collect()
    assert watcher() is None


@pytest.mark.slow
@each_setting
def test_a_run_leaves_no_generator_behind(scenario):
    def generators_after_a_run():
        pt.Model(scenario).run_model()
        gc.collect()
        return sum(type(thing) is np.random.Generator for thing in gc.get_objects())

    first = generators_after_a_run()
    assert generators_after_a_run() <= first


@each_setting
def test_a_subclass_can_keep_households_stubborn(scenario):
    class Stubborn(pt.Household):
        def __init__(self, model, index):
            super().__init__(model, index)
            self.step()

        def step(self):
            if self.side == 1:
                self.strategy = "APA"

    model = pt.Model(scenario, household=Stubborn)
    collector = mesa.DataCollector(agent_reporters={"strategy": "strategy", "cost": "cost"})
    model.run_model()
    collector.collect(model)
    assert (model.metrics["share_1_APA"] == 1).all()
    assert model.agent_types == [Stubborn]
    model._simulation.changed()
    assert collector.get_agent_vars_dataframe()["cost"].tolist() == pytest.approx(
        model.households["cost"].tolist()
    )


def test_an_unknown_strategy_is_refused():
    household = next(iter(pt.Model(small()).agents))
    with pytest.raises(pt.InputError, match="AAA is not in this game"):
        household.strategy = "AAA"


def test_initial_shares_round_to_whole_households():
    row = pt.Model(pt.load_scenario("no-adoption", {"population.households": 20})).latest
    assert [row[f"share_2_{name}"] for name in ("PPP", "PPA", "APA")] == [0.7, 0.3, 0.0]


@pytest.mark.slow
@pytest.mark.parametrize("payoffs", ["expected", "played"])
def test_the_worked_example_has_the_dynamics_of_pst_away(payoffs):
    shared = {"replicates": 200, "steps": 4, "dt": 2, "twin": False, "game.omega": 4}
    shared |= {"population.households": 100, "learning.payoffs": payoffs}
    shared |= {"learning.rematch": False, "adoption.share": 0.4}
    simple = column("cooperation", shared | {"game.p": 0.2}, "gradual-adoption")
    full = column("cooperation", shared | {"seed": 2}, "worked-example")
    assert simple[:, -1].mean() > 2 * simple[:, 0].mean()
    assert standard_errors_apart(simple, full).max() < 4


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"game.omega": 0},
        {"device.kind": "committed", "device.plays": "APA"},
        {"population.network": "lattice"},
        {"population.network": "lattice", "learning.peers": "own-type", "adoption.kind": "choice"},
        {"population.network": "lattice", "learning.payoffs": "expected", "game.omega": 2},
        {"population.network": "random", "population.degree": 3, "learning.rematch": False},
        {"population.network": "scale-free", "learning.rule": "fermi"},
    ],
    ids=str,
)
def test_what_is_kept_from_step_to_step_changes_no_number(changes):
    changes = changes | {"population.households": 400, "steps": 30, "adoption.innovation": 0.02}
    keeping, forgetting = pt.Model(**changes), pt.Model(**changes)
    keeping.run_model()
    while forgetting.running:
        forgetting._simulation.changed()
        forgetting.step()
    pd.testing.assert_frame_equal(keeping.metrics, forgetting.metrics, check_exact=True)
