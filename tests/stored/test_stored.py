"""What a released peakturn wrote still opens whole. Never regenerate these files."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from peakturn.cli.frame import load_plugins
from peakturn.commands.save import saved_summary
from peakturn.persistence.checkpoint import read_checkpoint, restore


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "stored")


def test_a_scenario_gives_every_column_and_summary_key_it_gave(stored):
    result = pt.run(stored / "run" / "scenario.toml")
    pt.save(result, stored / "run", overwrite=True)
    earlier = Path(__file__).with_name("format-1") / "run"
    assert set(pd.read_csv(earlier / "metrics.csv")) <= set(result.metrics)
    before, now = (json.loads((f / "summary.json").read_text()) for f in (earlier, stored / "run"))
    assert before.keys() <= now.keys()


def test_a_checkpoint_keeps_its_steps_and_goes_on(stored):
    longer = pt.load_scenario(stored / "run" / "scenario.toml", {"steps": 6})
    metrics = (result := pt.run(longer, resume=stored / "checkpoint.npz")).metrics
    earlier = pd.read_csv(stored / "run" / "metrics.csv")
    assert len(metrics) == 7
    pd.testing.assert_frame_equal(metrics[:4][earlier.columns], earlier)
    assert pd.isna([result.summary["mean_saving"], result.summary["worst_loss"]]).all()
    assert "mean_saving and worst_loss are withheld" in result.notes[0]


@pytest.mark.parametrize("replicates", [1, 2])
def test_a_finished_checkpoint_opens_and_takes_more_replicates(stored, replicates):
    more = pt.load_scenario(stored / "run" / "scenario.toml", {"replicates": replicates})
    pt.run(more, resume=stored / "checkpoint.npz", checkpoint=stored / "checkpoint.npz")
    result = pt.run(resume=stored / "checkpoint.npz")
    earlier = pd.read_csv(stored / "run" / "metrics.csv")
    pd.testing.assert_frame_equal(result.metrics[:4][earlier.columns], earlier)
    assert result.summary["replicates"] == replicates
    assert pd.isna(result.summary["mean_saving"])


def test_a_sweep_keeps_its_runs(stored):
    vary = {"game.delta": [0.5, 0.6]}
    (path := stored / "sweep/runs/1-0.json").write_text(
        json.dumps(
            (run := json.loads(path.read_text())) | {"summary": run["summary"] | {"cost": 7}}
        )
    )
    scenario, options = stored / "run/scenario.toml", {"vary": vary, "folder": stored / "sweep"}
    result = pt.sweep(scenario, workers=1, **options)
    assert result.runs["cost"][1] == 7
    assert "kept by an earlier release" in result.notes[0]
    with pytest.raises(pt.InputError, match=r"game\.mistakes was 0\.0 and is now 0\.1"):
        pt.sweep(pt.load_scenario(scenario, {"game.mistakes": 0.1}), **options)


def test_policies_play_as_they_did(stored):
    folder = stored / "train"
    result = pt.train(pt.load_scenario(folder / "scenario.toml", {"training.policy": folder}))
    earlier = pd.read_csv(folder / "households.csv")
    assert result.households["cost"].tolist() == pytest.approx(earlier["cost"].tolist())


WITH_SWEEPS = ["plugins", "segments", "scheduling", "scheduler", "timers"]
WITHOUT = ["crowd", "feeder", "frames", "hybrid-street", "large", "solar-street", "tariffs"]
WITHOUT += ["heat", "fleet"]


@pytest.fixture
def extended(request, tmp_path):
    """A run with its checkpoint, and a sweep's runs, that use what format 1 gained later."""
    folder = shutil.copytree(Path(__file__).with_name("format-1-extended"), tmp_path / "stored")
    load_plugins([folder / "plugins.py", folder / "schedulers.py"])
    return folder / request.param


@pytest.mark.slow
@pytest.mark.parametrize("extended", WITH_SWEEPS + WITHOUT, indirect=True)
def test_an_extended_checkpoint_opens_whole_and_goes_on_from_its_last_step(extended):
    earlier, done = pd.read_csv(extended / "metrics.csv"), []
    before = json.loads((extended / "summary.json").read_text())
    same = pt.run(resume=extended / "checkpoint.npz")
    for key in ("plugins", "mean_saving", "worst_loss"):
        assert same.summary[key] == pytest.approx(before[key])
    assert before.keys() <= {*saved_summary(same), "summary_format", "peakturn", "files"}
    if same.load is not None:
        load = pd.read_csv(extended / "load.csv").dropna(axis="columns")
        pd.testing.assert_frame_equal(same.load[load.columns], load, check_dtype=False)
    longer = pt.load_scenario(extended / "scenario.toml", {"steps": 6})
    resume = {"resume": extended / "checkpoint.npz", "progress": lambda n, _: done.append(n)}
    metrics = pt.run(longer, **resume).metrics
    last = earlier["step"].max()
    assert (min(done), metrics["step"].max()) == (last, 6)
    kept = metrics.loc[metrics["step"] <= last, earlier.columns].reset_index(drop=True)
    pd.testing.assert_frame_equal(kept, earlier)


@pytest.mark.parametrize("extended", WITH_SWEEPS, indirect=True)
def test_an_extended_sweep_keeps_its_runs(extended):
    kept = json.loads((extended / "runs/0-0.json").read_text())["summary"]
    (extended / "runs/1-0.json").unlink()
    scenario = pt.load_scenario(extended / "scenario.toml", {"replicates": 1})
    result = pt.sweep(scenario, vary={"adoption.share": [0.2, 0.5]}, folder=extended, workers=1)
    assert (result.summary["resumed"], result.summary["failed"]) == (1, 0)
    assert result.runs["mean_saving"][0] == kept["mean_saving"]
    assert result.summary["outdated"] == (scenario.game.kind == "scheduling")


@pytest.mark.slow
@pytest.mark.parametrize("extended", ["balanced"], indirect=True)
def test_a_balanced_run_opens_with_its_price_and_its_homes_totals(extended):
    result = pt.run(resume=extended / "checkpoint.npz")
    before = json.loads((extended / "summary.json").read_text())
    assert any("An earlier release played the days up to step 3" in note for note in result.notes)
    assert result.summary["balanced"] == before["balanced"] != 30
    assert result.transformers["hot_spot"].notna().all()  # of the last day, which is played again
    for name in ("metrics", "homes"):
        earlier = pd.read_csv(extended / f"{name}.csv").select_dtypes("number")
        now = getattr(result, name)[earlier.columns]
        pd.testing.assert_frame_equal(now, earlier, check_dtype=False)


@pytest.mark.parametrize("extended", ["scripted"], indirect=True)
def test_a_checkpoint_keeps_what_each_household_plays(extended):
    checkpoint = read_checkpoint(extended / "checkpoint.npz")
    restore(model := pt.Model(checkpoint.scenario), checkpoint.snapshots[0])
    model.step()
    assert model.agents.get("plays") == ["PPA", "APA", None] * 4
    assert model.agents.get("strategy")[:2] == ["PPA", "APA"]
    assert checkpoint.scenario.training.reward == "averages"


@pytest.mark.parametrize("extended", ["feeder"], indirect=True)
def test_an_earlier_releases_cars_keep_the_last_bits_of_their_energy(extended):
    """A timer's wait hashes those, so rounding them would change the day that is played again."""
    checkpoint = read_checkpoint(extended / "checkpoint.npz")
    restore(model := pt.Model(checkpoint.scenario), checkpoint.snapshots[0])
    cars = model._simulation.today.day.appliances
    kwh = cars.kw * cars.duration / 2
    assert np.abs(kwh - kwh.round(6)).max() > 1e-7


@pytest.mark.parametrize("extended", ["described"], indirect=True)
def test_descriptions_read_as_they_did(extended):
    earlier = pd.read_csv(extended / "metrics.csv")
    metrics = pt.run(extended / "scenario.toml").metrics
    pd.testing.assert_frame_equal(metrics[earlier.columns], earlier, check_dtype=False)


@pytest.mark.slow
@pytest.mark.parametrize("extended", ["heat"], indirect=True)
def test_a_checkpoint_keeps_the_heat_that_was_stored(extended):
    earlier = pd.read_csv(extended / "homes.csv")
    homes = pt.run(resume=extended / "checkpoint.npz").homes
    pd.testing.assert_frame_equal(homes[earlier.columns], earlier, check_dtype=False)


def runs_in(folder):
    return {file.name: file.read_text() for file in (folder / "runs").iterdir()}


@pytest.mark.slow
@pytest.mark.parametrize("extended", ["hosting"], indirect=True)
def test_a_hosting_folder_gives_its_answer_from_its_kept_runs(extended):
    before = json.loads((extended / "summary.json").read_text())
    result = pt.hosting(extended / "scenario.toml", folder=extended, workers=1)
    summary = result.summary
    assert summary["resumed"] == summary["runs"] == before["runs"]
    assert (summary["share"], summary["interval"]) == (before["share"], before["interval"])
    assert any("tested only the transformer's rating" in note for note in result.notes)


@pytest.mark.slow
@pytest.mark.parametrize("extended", ["plan"], indirect=True)
def test_a_plans_folder_gives_its_answer_from_its_kept_runs(extended):
    before, kept = json.loads((extended / "summary.json").read_text()), runs_in(extended)
    result = pt.plan(extended / "scenario.toml", folder=extended, workers=1)
    assert runs_in(extended) == kept
    assert result.summary["resumed"] == before["runs"]
    assert result.summary["present_cost"] == before["present_cost"]
    pd.testing.assert_frame_equal(result.years, pd.read_csv(extended / "years.csv"))


@pytest.mark.slow
@pytest.mark.parametrize("extended", ["design"], indirect=True)
def test_a_design_folder_gives_its_answer_from_its_kept_runs(extended):
    before, kept = json.loads((extended / "summary.json").read_text()), runs_in(extended)
    options = {"vary": before["vary"], "folder": extended, "workers": 1}
    result = pt.design(extended / "scenario.toml", **options)
    assert runs_in(extended) == kept
    assert result.summary["best"]["mean_saving"] == before["best"]["mean_saving"]
    assert result.best.device == pt.load_scenario(extended / "best.toml").device


@pytest.mark.slow
@pytest.mark.parametrize("extended", ["solar-street", "segments"], indirect=True)
def test_a_checkpoint_that_lacks_any_one_array_is_refused(extended):
    with np.load(extended / "checkpoint.npz") as archive:
        arrays = dict(archive)
    longer = pt.load_scenario(extended / "scenario.toml", {"steps": 4})
    names = [key[2:] for key in arrays if key.startswith("0.") and key != "0.metrics"]
    assert len(names) > 4
    # A street's sides follow from its size, and are stored for no purpose.
    for name in set(names) - ({"side"} if "bill" in names else set()):
        np.savez(extended / "cut.npz", **{k: a for k, a in arrays.items() if k != f"0.{name}"})
        with pytest.raises(pt.InputError, match=f"lacks the array {name}$"):
            pt.run(longer, resume=extended / "cut.npz")
