"""The model as a user of Mesa meets it."""

import inspect
import json
import pickle
import platform
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import mesa
import numba
import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from tests.population.examples import ALL_THREE

SMALL = {"population.households": 96, "steps": 6, "adoption.share": 0.3}


def finished(model):
    model.run_model()
    return model.metrics


def test_keywords_are_changes_to_the_scenario():
    changes = SMALL | {"game.delta": 0.7}
    expected = pt.run(pt.load_scenario("gradual-adoption", changes | {"seed": 5})).metrics
    for seeding in ({"seed": 5}, {"rng": 5}, {"seed": "5"}, {"seed": None, "rng": np.int64(5)}):
        pd.testing.assert_frame_equal(finished(pt.Model(**seeding, **changes)), expected)
    seeds = [pt.Model(rng=np.random.default_rng(n), **SMALL).settings.seed for n in (1, 1, 2)]
    assert seeds[0] == seeds[1] != seeds[2]
    with pytest.raises(pt.InputError, match=r"did you mean game\.delta"):
        pt.Model(**{"game.delat": 0.6})


def test_batch_run_varies_keys_replicates_and_seeds():
    parameters = SMALL | {"game.delta": [0.5, 0.7], "replicate": range(2), "seed": [1, 2]}
    rows = pd.DataFrame(mesa.batch_run(pt.Model, parameters, display_progress=False))
    assert rows["cost"].nunique() == len(rows) == 8
    row = rows.iloc[-1]
    alone = pt.Model(seed=2, replicate=1, **SMALL, **{"game.delta": 0.7})
    assert row["cost"] == finished(alone)["cost"][row["step"]]


def costs_of_batch(parameters, **options):
    rows = mesa.batch_run(pt.Model, SMALL | parameters, display_progress=False, **options)
    return [row["cost"] for row in sorted(rows, key=lambda row: row["RunId"])]


@pytest.mark.filterwarnings("error::UserWarning")
def test_batch_run_takes_rng_wherever_it_takes_a_seed():
    expected = costs_of_batch({"seed": [1, 2, 3]})
    assert len(set(expected)) == 3
    assert costs_of_batch({"rng": [1, 2, 3]}) == expected
    if "rng" in inspect.signature(mesa.batch_run).parameters:
        assert costs_of_batch({}, rng=[1, 2, 3]) == expected
    assert "replicate" in inspect.signature(pt.Model).parameters


@pytest.mark.filterwarnings("ignore:The `iterations` keyword:DeprecationWarning")
@pytest.mark.parametrize("parameters", [{}, {"seed": 4}, {"rng": 4}], ids=str)
def test_batch_run_warns_when_its_iterations_repeat_one_run(parameters):
    with pytest.warns(UserWarning, match='repeating one run.*"replicate"'):
        assert len(set(costs_of_batch(parameters, iterations=3))) == 1


def test_the_fields_of_a_mesa_scenario_are_keywords():
    if not (kind := getattr(mesa.model, "Scenario", None)):
        kind = type("Scenario", (), {"__module__": "mesa"})
    else:
        theirs = kind(rng=5, scenario="mistakes", replicate=1, **SMALL)
        expected = finished(pt.Model("mistakes", seed=5, replicate=1, **SMALL))
        pd.testing.assert_frame_equal(finished(pt.Model(scenario=theirs)), expected)
        assert pt.Model(theirs, seed=6, steps=2).settings.seed == 6
    with pytest.raises(pt.InputError, match=r"a peakturn\.Scenario, not mesa.*Scenario"):
        pt.run(kind())


@pytest.mark.parametrize("dt", [0.1, 1 / 3, 0.07])
def test_running_for_dt_takes_one_step_each_time(dt):
    model = pt.Model(dt=dt, **SMALL)
    advance = partial(model.run_for, dt) if hasattr(model, "run_for") else model.step
    for step in range(1, 200):
        advance()
        assert (model.steps, model.latest["step"]) == (step, step)


@pytest.mark.parametrize("dt", [1, 0.5])
def test_batch_run_ends_where_the_manual_says(dt):
    (row,) = mesa.batch_run(pt.Model, SMALL | {"dt": dt}, display_progress=False)
    is_early = mesa.__version__.startswith("3.3.")
    assert row["step"] == SMALL["steps"] - is_early
    manual = (Path(__file__).parents[1] / "docs/extending.md").read_text("utf-8")
    assert "Mesa 3.3's `batch_run` returns the step before the last" in manual


def test_a_plain_solara_page_resets_the_model_with_its_parameters():
    import ipyvuetify
    import solara
    from mesa.visualization import SolaraViz

    slider = {"type": "SliderFloat", "value": 0.7, "min": 0.1, "max": 0.9, "step": 0.1}
    model = solara.reactive(pt.Model("no-adoption"))
    page = SolaraViz(
        model, components=[], model_params={"scenario": "full-adoption", "game.delta": slider}
    )
    _, rendered = solara.render(solara.AppLayout(children=[page]), handle_error=False)
    try:
        rendered.find(ipyvuetify.Btn, children=["Reset"]).widget.click()
    finally:
        rendered.close()
    assert (model.value.settings.name, model.value.settings.game.delta) == ("full-adoption", 0.7)


@pytest.mark.parametrize("network", ["lattice", "small-world"])
def test_a_network_is_a_space_that_mesa_draws(network):
    from mesa.visualization import SpaceRenderer
    from mesa.visualization.components import AgentPortrayalStyle

    model = pt.Model(**SMALL, **{"population.network": network})
    for household in model.agents:
        neighbours = {other.node for other in household.cell.neighborhood.agents}
        assert neighbours == set(model.graph[household.node])
    renderer = SpaceRenderer(model, backend="matplotlib")

    def portray(household):
        return AgentPortrayalStyle(color="red" if household.adopter else "blue")

    if hasattr(renderer, "setup_agents"):
        renderer.setup_agents(portray).render()
    else:
        renderer.render(agent_portrayal=portray)
    assert 96 in [len(drawn.get_offsets()) for drawn in renderer.canvas.collections]
    assert pt.Model(**SMALL).grid is None


def test_mesas_time_follows_dt():
    model = pt.Model(dt=0.1, **SMALL)
    for _ in range(3):
        model.step()
    assert (model.steps, model.time) == (3, 0.3)
    if hasattr(model, "run_until"):
        model.run_until(0.5)
        assert model.latest["step"] == 5


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [ALL_THREE, {"population.network": "lattice"}], ids=["plug-ins", "lattice"]
)
def test_a_pickled_model_goes_on_alike_in_another_process(changes):
    model = pt.Model(**SMALL, **changes)
    model.step()
    model.agents[0].adopter = not model.agents[0].adopter
    assert bool(model.grid) == ("population.network" in changes)
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        pool.submit(pt.Model.run_model, model).result()  # which knows no plug-in beforehand
        there = pool.submit(finished, model).result()
    copy = pickle.loads(pickle.dumps(model))
    for metrics in (finished(copy), finished(model)):
        pd.testing.assert_frame_equal(metrics, there, check_exact=True)


def test_reporters_join_the_metrics():
    reporters = {"mirrors": lambda model: model.agents.get("strategy").count("APA")}
    model = pt.Model(model_reporters=reporters, agent_reporters={"paid": "cost"}, **SMALL)
    metrics = finished(model)
    assert metrics["mirrors"].tolist() == pytest.approx(
        48 * (metrics["share_1_APA"] + metrics["share_2_APA"])
    )
    paid = model.datacollector.get_agent_vars_dataframe()["paid"].groupby("Step").mean()
    assert paid.tolist() == pytest.approx(metrics["cost"].tolist())


def test_a_collector_of_the_users_own_loses_no_metric():
    model = pt.Model(**SMALL)
    model.datacollector = mesa.DataCollector({"mine": "steps"})
    metrics = finished(model)
    pd.testing.assert_frame_equal(metrics.drop(columns="mine"), finished(pt.Model(**SMALL)))
    assert metrics["mine"].tolist()[1:] == [1, 2, 3, 4, 5, 6]


def test_what_a_subclass_does_to_strategies_is_not_credited_to_the_device():
    class Mirror(pt.Household):
        def step(self):
            self.strategy = ("PPA", "APA")[self.side - 1]

    class Watcher(pt.Household):
        def step(self):
            self.seen = self.cost

    model = pt.Model(household=Mirror, **SMALL)
    assert finished(model)[["entry_gain", "twin_cost"]][1:].isna().all(axis=None)
    assert "withheld" in model._simulation.notes[-1]
    watched, plain = (
        finished(pt.Model(household=kind, **SMALL)) for kind in (Watcher, pt.Household)
    )
    pd.testing.assert_frame_equal(watched, plain)


def test_what_cannot_change_says_so():
    model = pt.Model(**SMALL)
    with pytest.raises(pt.InputError, match="cannot be replaced"):
        model.settings = pt.load_scenario()
    with pytest.raises(pt.InputError, match="cannot be added"):
        pt.Household(model, 96)
    with pytest.raises(pt.InputError, match="cannot be removed"):
        model.agents[0].remove()
    with pytest.raises(pt.InputError, match=r"game\.delta: cannot change"):
        model.change({"game.delta": 0.6})
    assert len(model.agents) == 96


@pytest.mark.parametrize("key", ["adoption.fee", "game.omega", "device.kind", "game.delta"])
def test_a_bad_change_names_the_scenario_and_the_key(key):
    with pytest.raises(pt.InputError, match=f"^gradual-adoption: {key}: "):
        pt.Model(**SMALL).change({key: "wrong"})


def test_other_agents_are_stepped_and_can_leave():
    class Salesman(mesa.Agent):
        def step(self):
            self.model.agents[self.model.steps].adopter = True
            if self.model.steps == 3:
                self.remove()

    model = pt.Model("no-adoption", **SMALL | {"adoption.share": 0})
    Salesman(model)
    assert (96 * finished(model)["adoption"]).tolist() == pytest.approx([0, 1, 2, 3, 3, 3, 3])


@pytest.mark.parametrize("payoffs", ["expected", "played"])
def test_changes_in_the_middle_of_a_run_are_in_its_settings(payoffs):
    model = pt.Model(**SMALL, **{"game.omega": 0, "learning.payoffs": payoffs})
    changes = [
        {"adoption.fee": 0.25},
        {"game.omega": 5},
        {"device.kind": "committed", "device.plays": "APA"},
    ]
    for change in changes:
        model.step()
        model.change(change)
    metrics = finished(model)
    assert metrics["entry_gain"][:3].tolist() == pytest.approx([0, 0, -0.25])
    assert metrics["away_first_adopters"][3] < metrics["away_first_adopters"][4] == 1
    pd.testing.assert_frame_equal(pt.run(model.settings).metrics, metrics, check_exact=True)


def test_the_summary_records_the_versions(tmp_path):
    pt.save(pt.Model(steps=0), tmp_path, figures=False)
    libraries = {library.__name__: library.__version__ for library in (np, numba, mesa)}
    saved = json.loads((tmp_path / "summary.json").read_text())["versions"]
    assert saved == {"python": platform.python_version(), **libraries}
