import runpy
import sys

import pandas as pd


def test_quick_mode_redraws_the_whole_paper(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["paper", "--quick", "--out", str(tmp_path)])
    runpy.run_module("analysis.paper", run_name="__main__")
    assert len(list(tmp_path.glob("*.png"))) == len(list(tmp_path.glob("*.csv"))) == 6
    stage = pd.read_csv(tmp_path / "stage-game.csv", index_col=0)
    assert stage.to_numpy().tolist() == [[1, 0], [1.5, 2.5]]
