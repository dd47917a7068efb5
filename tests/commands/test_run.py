import signal
import weakref

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from peakturn.execution import replicates
from peakturn.persistence.results import as_csv
from peakturn.summary.entry import entry_of

SMALL = {"population.households": 120, "steps": 20, "replicates": 2, "adoption.share": 0.2}
COMMITTED = {
    "game.custom": {"LEAD": [1, 0.2, 1, 0, 0]},
    "device": {"kind": "committed", "plays": ["PPA", "LEAD"]},
}


def same(first, second):
    pd.testing.assert_frame_equal(first.metrics, second.metrics, check_exact=True)
    assert first.findings == second.findings


def counting(done):
    return lambda step, _: done.append(step)


def crash(done, _):
    return 1 / (9 - done)


def test_a_finished_replicates_households_are_freed_at_once(monkeypatch):
    def start(*arguments):
        alive.append(sum(simulation() is not None for simulation in earlier))
        earlier.append(weakref.ref(simulation := usual(*arguments)))
        return simulation

    usual, earlier, alive = pt.Model._start, [], []
    monkeypatch.setattr(pt.Model, "_start", start)
    scenario = pt.load_scenario("gradual-adoption", SMALL | {"replicates": 3, "steps": 1})
    pt.run(scenario)
    pt.sweep(scenario, vary={"seed": [1]}, workers=1)
    assert alive == [0] * 6


@pytest.mark.slow
def test_workers_change_no_number():
    scenario = pt.load_scenario("gradual-adoption", SMALL)
    same(pt.run(scenario), pt.run(scenario, workers=2))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("gradual-adoption", {}),
        ("gradual-adoption", {"learning.payoffs": "played", "adoption.kind": "choice"}),
        ("gradual-adoption", {"population.network": "random", "population.degree": 3}),
        ("gradual-adoption", {"population.network": "lattice", "learning.payoffs": "expected"}),
        ("street", {}),
        ("segments", {"game.mistakes": 0.02, "adoption.kind": "choice"} | COMMITTED),
    ],
)
def test_a_resumed_run_is_the_uninterrupted_one_and_repeats_no_step(tmp_path, name, changes):
    whole = pt.load_scenario(name, SMALL | changes)
    pt.run(pt.load_scenario(whole, {"steps": 7}), checkpoint=tmp_path / "state")
    resumed = pt.run(whole, resume=tmp_path / "state", progress=counting(done := []))
    same(resumed, pt.run(whole))
    assert min(done) == 7


@pytest.mark.slow
def test_ctrl_c_keeps_the_steps_so_far_and_the_command_goes_on_from_them(cli, tmp_path):
    scenario = pt.load_scenario("gradual-adoption", SMALL)

    def press(done, _):
        if done == 25:
            signal.raise_signal(signal.SIGINT)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt) as stop:
        pt.run(scenario, progress=press)
    assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler
    whole = pt.run(scenario).metrics
    pd.testing.assert_frame_equal(stop.value.result.metrics, whole[: 21 + 6])
    pt.save(stop.value.result, "part")
    assert cli("run", "--resume", "part/checkpoint.npz", "--out", "rest").code == 0
    assert (tmp_path / "rest" / "metrics.csv").read_text() == as_csv(whole)


def test_a_crash_loses_only_the_steps_since_the_last_checkpoint(tmp_path, monkeypatch):
    monkeypatch.setattr(replicates, "SECONDS_BETWEEN_CHECKPOINTS", 0)
    scenario = pt.load_scenario("gradual-adoption", SMALL)
    with pytest.raises(ZeroDivisionError):
        pt.run(scenario, checkpoint=tmp_path / "state", progress=crash)
    same(pt.run(resume=tmp_path / "state", progress=counting(done := [])), pt.run(scenario))
    assert min(done) == 8


def test_starting_again_for_records_never_sets_a_checkpoint_back(tmp_path, monkeypatch):
    monkeypatch.setattr(replicates, "SECONDS_BETWEEN_CHECKPOINTS", 0)
    pt.run(pt.load_scenario("gradual-adoption", SMALL), checkpoint=(path := tmp_path / "state"))
    with pytest.raises(ZeroDivisionError):
        pt.run(resume=path, checkpoint=path, records=5, progress=crash)
    pt.run(resume=path, progress=counting(done := []))
    assert done == [20, 40]


def test_a_run_on_a_graph_from_python_resumes_with_that_graph(tmp_path):
    scenario, graph = pt.load_scenario("gradual-adoption", SMALL), nx.wheel_graph(30)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(replicates, "SECONDS_BETWEEN_CHECKPOINTS", 0)
        with pytest.raises(ZeroDivisionError):
            pt.run(scenario, graph=graph, checkpoint=tmp_path / "c", progress=crash)
    same(pt.run(resume=tmp_path / "c", graph=graph), pt.run(scenario, graph=graph))


def test_a_checkpoint_of_anything_else_is_refused_and_left_alone(tmp_path):
    scenario, path = pt.load_scenario("gradual-adoption", SMALL), tmp_path / "state"
    pt.run(scenario, checkpoint=path, graph=nx.cycle_graph(10))
    before = path.read_bytes()
    with pytest.raises(pt.InputError, match=r"game\.delta was 0\.51 and is now 0\.6"):
        pt.run(pt.load_scenario(scenario, {"game.delta": 0.6}), resume=path)
    with pytest.raises(pt.InputError, match="graph has changed"):
        pt.run(resume=path, graph=nx.path_graph(10))
    with pytest.raises(pt.InputError, match="already exists"):
        pt.run(scenario, checkpoint=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "spoil",
    [
        {"header": np.array([{"a": 1}], object)},
        {"0.strategy": np.full(120, 9, np.int8)},
        {"0.adopter": np.zeros(3, np.int8)},
    ],
    ids=["pickled", "unknown strategy", "too few"],
)
def test_a_damaged_checkpoint_is_refused(tmp_path, spoil):
    scenario, path = pt.load_scenario("gradual-adoption", SMALL), tmp_path / "state.npz"
    pt.run(pt.load_scenario(scenario, {"steps": 2}), checkpoint=path)
    with np.load(path) as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | spoil)
    with pytest.raises(pt.InputError, match="damaged"):
        pt.run(scenario, resume=path)


def test_the_entry_figures_of_a_curve_worked_by_hand():
    metrics = pd.DataFrame(
        {
            "replicate": 0,
            "time": [0, 2, 4, 6, 8, 10],
            "adoption": [0, 0.1, 0.2, 0.3, 0.4, 0.5],
            "entry_gain": [np.nan, 0.1, -0.9, -0.1, 0.1, 0.2],
            "entry_gain_total": [np.nan, 0.2, -1, -1, -0.5, 0.1],
            "free_riding": [np.nan, 0, 0.2, 0.7, 0, np.nan],
        }
    )
    figures = {name: estimate.value for name, estimate in entry_of(metrics, seed=1).items()}
    assert figures == pytest.approx(
        {
            "worst_entry_gain": -0.9,
            "worst_entry_time": 4,
            "worst_entry_adoption": 0.2,
            "break_even_adoption": 0.4,
            "break_even_time": 8,
            "payback_time": 10,
            "peak_free_riding": 0.7,
            "peak_free_riding_time": 6,
            "subsidy": 0.9,
            "subsidy_over_run": 0.06 / 1.5,
        }
    )


def test_the_reported_subsidy_is_just_enough():
    scenario = pt.load_scenario("gradual-adoption", {"steps": 80, "replicates": 3})
    summary = pt.run(scenario).summary
    low, high = summary["intervals"]["subsidy"]
    assert 0 < low <= summary["subsidy"] <= high
    paid = pt.run(pt.load_scenario(scenario, {"adoption.fee": -summary["subsidy"]}))
    assert paid.summary["worst_entry_gain"] == pytest.approx(0, abs=1e-12)


def test_turn_taking_realises_the_worked_examples_whole_possible_saving():
    turns = {"population.initial": [[0, 1, 0], [0, 0, 1]], "learning.mutation": 0, "steps": 2}
    summary = pt.run(pt.load_scenario("worked-example", turns)).summary
    assert summary["dilemma_share"] == 1
    assert summary["possible_saving"] == pytest.approx(0.2)
    assert summary["realised_saving"] == pytest.approx(0.2)


def test_replicates_get_a_band_in_every_panel():
    for figure in pt.figures(pt.run(pt.load_scenario("street", SMALL))).values():
        assert all(axes.collections for axes in figure.axes)


def test_text_in_a_table_is_no_formula_to_a_spreadsheet():
    assert as_csv(pd.DataFrame({"name": ["=1+1", "a"], "x": [-1, 2]})) == "name,x\n'=1+1,-1\na,2\n"


def test_replicates_that_workers_hand_back_unfinished_end_as_they_would(monkeypatch):
    monkeypatch.setattr(replicates, "_SECONDS_IN_FIRST_ROUND", 1e-4)
    scenario = pt.load_scenario("gradual-adoption", SMALL)
    same(pt.run(scenario, workers=2, progress=counting(done := [])), pt.run(scenario))
    assert len(done) > 2


def test_a_class_of_households_resumes_exactly_and_only_as_itself(tmp_path):
    class Impatient(pt.Household):
        waited = 0

        def step(self):
            self.waited += 1
            self.adopter = self.adopter or self.waited > self.index % 30

    whole, path = pt.load_scenario("gradual-adoption", SMALL), tmp_path / "state"
    pt.run(pt.load_scenario(whole, {"steps": 7}), household=Impatient, checkpoint=path)
    resumed = pt.run(whole, household=Impatient, resume=path)
    same(resumed, pt.run(whole, household=Impatient, workers=2))
    assert resumed.summary["adoption"] >= 2 / 3
    with pytest.raises(pt.InputError, match="made with the plug-in Impatient"):
        pt.run(whole, resume=path)


@pytest.mark.slow
def test_a_scheduling_days_load_survives_a_checkpoint_and_a_sweep_draws_each_device(tmp_path):
    tables = {"steps": 2, "replicates": 2, "population": {"households": 100}}
    tables |= {"game": {"kind": "scheduling"}, "market": {"slots": 48, "vehicles": "typical"}}
    scenario = pt.load_scenario(tables, {"adoption.share": 0.5})
    first = pt.run(scenario, checkpoint=tmp_path / "state")
    assert first.load.groupby("replicate").size().tolist() == [48, 48]
    pd.testing.assert_frame_equal(pt.run(resume=tmp_path / "state").load, first.load)
    vary = {"device.kind": ["timer", "follower"], "adoption.share": [0, 0.5, 1]}
    swept = pt.sweep(scenario, vary=vary, workers=1)
    timer, follower = pt.figures(swept)["lines"].axes[0].lines[:2]
    assert (timer.get_label(), follower.get_label()) == ("timer", "follower")
    assert timer.get_xydata()[1].tolist() == pytest.approx([0.5, first.summary["peak_kw"]])
