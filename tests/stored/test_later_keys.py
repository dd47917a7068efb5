"""Whatever key, table or metric a later release adds, what an earlier one stored still resumes.

They are taken out of today's files, as if they were newer than those.
"""

import json
import tomllib

import pytest
import tomli_w

import peakturn as pt
from peakturn.persistence.checkpoint import (
    Checkpoint,
    check_same_run,
    read_checkpoint,
    write_checkpoint,
)
from peakturn.persistence.run_cache import MANIFEST, manifest_of, open_run_cache

KINDS = {
    "pst-away": {},
    "dslm": {"population": {"households": 8}},
    "scheduling": {"population": {"households": 100}},
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_key_or_table_that_was_not_stored_has_its_default(kind, tmp_path):
    scenario = pt.load_scenario(KINDS[kind], {"game.kind": kind})
    today = json.loads(json.dumps(manifest_of(scenario, {}, [], {}, "run")))
    keys = set(today["scenario"]) - {"game.kind", "population.households"}
    tables = {key.partition(".")[0] for key in keys if "." in key}
    assert len(tables) >= 5
    for newer in (keys, *({key for key in keys if key.startswith(f"{t}.")} for t in tables)):
        older = {key: value for key, value in today["scenario"].items() if key not in newer}
        open_run_cache(tmp_path, today | {"scenario": older}, overwrite=True)
        open_run_cache(tmp_path, today, overwrite=False)
        assert json.loads((tmp_path / MANIFEST).read_text())["scenario"] == older
        written = tomllib.loads("".join(f"{k} = {_toml(v)}" for k, v in older.items()))
        both = (Checkpoint(each, "", {}) for each in (pt.load_scenario(written), scenario))
        check_same_run(*both, tmp_path)


def _toml(value):
    return tomli_w.dumps({"key": value}).removeprefix("key = ")


def test_a_stored_key_that_is_no_longer_written_stops_nothing(tmp_path):
    today = manifest_of(pt.load_scenario({}), {}, [], {}, "run")
    assert "device.opt_out" not in today["scenario"]
    open_run_cache(
        tmp_path, today | {"scenario": today["scenario"] | {"device.opt_out": 0.0}}, True
    )
    open_run_cache(tmp_path, today, overwrite=False)


@pytest.mark.parametrize("newer", ["cost_1", "away_first_non_adopters"])
def test_a_metric_that_was_not_stored_is_empty_up_to_the_checkpoint(tmp_path, newer):
    pt.run({"steps": 2}, checkpoint=(path := tmp_path / "state"))
    del (checkpoint := read_checkpoint(path)).snapshots[0].metrics[newer]
    write_checkpoint(checkpoint, path)
    resumed, whole = (pt.run({"steps": 4}, resume=at).metrics for at in (path, None))
    assert resumed[newer].isna().tolist() == [True, True, True, False, False]
    assert resumed[3:].equals(whole[3:])


def test_a_sweep_says_when_its_kept_runs_lack_the_metric(tmp_path):
    options = {"vary": {"seed": [1]}, "folder": tmp_path, "workers": 1, "metric": "subsidy"}
    pt.sweep({"steps": 1}, **options)
    run = json.loads((path := tmp_path / "runs/0-0.json").read_text())
    del run["summary"]["subsidy"]
    path.write_text(json.dumps(run))
    assert "kept by an earlier release" in " ".join(pt.sweep({"steps": 1}, **options).notes)
