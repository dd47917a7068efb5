"""What a released peakturn wrote still opens whole. Never regenerate these files."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import peakturn as pt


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
    metrics = pt.run(longer, resume=stored / "checkpoint.npz").metrics
    earlier = pd.read_csv(stored / "run" / "metrics.csv")
    assert len(metrics) == 7
    pd.testing.assert_frame_equal(metrics[:4][earlier.columns], earlier)


def test_a_sweep_keeps_its_runs(stored):
    vary = {"game.delta": [0.5, 0.6]}
    (path := stored / "sweep/runs/1-0.json").write_text(
        json.dumps(
            (run := json.loads(path.read_text())) | {"summary": run["summary"] | {"cost": 7}}
        )
    )
    runs = pt.sweep(
        stored / "run/scenario.toml", vary=vary, folder=stored / "sweep", workers=1
    ).runs
    assert runs["cost"][1] == 7


def test_policies_play_as_they_did(stored):
    folder = stored / "train"
    result = pt.train(pt.load_scenario(folder / "scenario.toml", {"training.policy": folder}))
    earlier = pd.read_csv(folder / "households.csv")
    assert result.households["cost"].tolist() == pytest.approx(earlier["cost"].tolist())
