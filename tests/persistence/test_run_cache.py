import json

import pytest
from pandas.testing import assert_frame_equal

import peakturn
from tests.execution.small import SCENARIO, stored

TWICE = peakturn.load_scenario(SCENARIO, {"replicates": 2, "steps": 5})


@pytest.fixture
def sweep(tmp_path):
    def in_folder(changes=None, vary=None, **options):
        scenario, vary = peakturn.load_scenario(TWICE, changes), vary or {"game.omega": [1, 50]}
        return peakturn.sweep(scenario, vary=vary, folder=tmp_path, workers=1, **options)

    return in_folder


def test_resuming_does_only_the_runs_that_are_missing_or_damaged(sweep, tmp_path):
    whole = sweep()
    (tmp_path / "runs/0-1.json").unlink()
    (tmp_path / "runs/1-0.json").write_text('{"sweep": ')
    kept = stored(tmp_path)
    del kept["1-0.json"]
    seen = []
    again = sweep(progress=lambda done, total: seen.append((done, total)))
    assert seen == [(2, 4), (3, 4), (4, 4)]
    assert kept.items() <= stored(tmp_path).items()
    assert_frame_equal(again.runs, whole.runs, check_exact=True)


def test_a_new_name_metric_or_spelling_repeats_no_run(sweep):
    sweep()
    assert sweep({"name": "new"}, {"game.omega": [1.0, 50]}, metric="cost").summary["resumed"] == 4


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"changes": {"game.p": 0.4}}, "game.p was 0.5 and is now 0.4"),
        ({"changes": {"seed": 2}}, "seed was 1 and is now 2"),
        ({"vary": {"game.omega": [50, 1]}}, r"grid has changed from game.omega = \[1, 50\]"),
    ],
)
def test_resuming_anything_else_is_refused_and_loses_nothing(sweep, tmp_path, change, cause):
    first, kept = sweep(), stored(tmp_path)
    with pytest.raises(peakturn.InputError, match=cause):
        sweep(**change)
    assert stored(tmp_path) == kept
    afresh = sweep(**change, overwrite=True)
    assert afresh.summary["resumed"] == 0
    assert not afresh.runs.equals(first.runs)


def test_resuming_with_a_changed_input_file_is_refused(sweep, tmp_path):
    (schedule := tmp_path / "schedule.csv").write_text("time,share\n0,0\n5,1\n")
    changes = {"adoption.kind": "schedule", "adoption.schedule": schedule}
    sweep(changes)
    schedule.write_text("time,share\n0,0\n4,1\n")
    with pytest.raises(peakturn.InputError, match="an input file has changed"):
        sweep(changes)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"sweep_format": 2}, "reads format 1, not 2"),
        ({"scenario": 3}, "damaged"),
    ],
)
def test_a_store_of_another_version_is_refused(sweep, tmp_path, edit, cause):
    sweep()
    manifest = tmp_path / "runs/sweep.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | edit))
    with pytest.raises(peakturn.InputError, match=cause):
        sweep()


def test_another_sweeps_run_is_never_taken_for_ours(sweep, tmp_path):
    sweep()
    stray = (tmp_path / "runs/0-0.json").read_text()
    sweep({"seed": 2}, overwrite=True)
    (tmp_path / "runs/0-0.json").write_text(stray)
    assert sweep({"seed": 2}).summary["resumed"] == 3
