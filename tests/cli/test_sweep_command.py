from pathlib import Path

import pandas as pd
import pytest

import peakturn

SMALL = ["sweep", "--set", "steps=5", "--set", "population.households=40", "--workers", "1"]
SHARES = ["--vary", "adoption.share=[0,1],[1,1]"]


def test_the_same_command_resumes_and_a_changed_one_needs_overwrite(cli):
    command = [*SMALL, *SHARES, "--vary", "game.delta=0.5,0.7", "--out", "out", "--json"]
    assert cli(*command).json["resumed"] == 0
    written = Path("out/sweep.csv").read_bytes()
    table = pd.read_csv("out/sweep.csv")
    assert table["adoption.share"].tolist() == ["[0, 1]", "[0, 1]", "[1, 1]", "[1, 1]"]
    assert table["game.delta"].tolist() == [0.5, 0.7, 0.5, 0.7]
    assert Path("out/heat-map.png").exists()
    assert cli(*command).json["resumed"] == 4
    refused = cli(*command, "--set", "seed=2")
    assert (refused.code, refused.out) == (2, "")
    assert "seed was 1 and is now 2" in refused.err
    assert Path("out/sweep.csv").read_bytes() == written
    assert cli(*command, "--set", "seed=2", "--overwrite").json["resumed"] == 0


def test_another_commands_results_are_not_replaced(cli):
    Path("out").mkdir()
    Path("out/summary.json").write_text('{"command": "run"}')
    assert "already there" in cli(*SMALL, *SHARES, "--out", "out").err


@pytest.mark.parametrize("degrees", ["3,4", "3,5"])
def test_a_bad_cell_exits_2_with_its_cause_and_every_row(cli, degrees):
    network = ["--set", "population.network=small-world", "--vary", f"population.degree={degrees}"]
    outcome = cli(*SMALL, *network, "--out", "out")
    assert outcome.code == 2
    assert "must be even" in outcome.err
    assert "Failed at population.degree = 3, replicate = 0" in outcome.err
    errors = pd.read_csv("out/sweep.csv")["error"].fillna("")
    assert errors.str.contains("must be even").tolist() == [True, degrees == "3,5"]


def test_a_run_that_fails_for_another_cause_exits_1(cli, monkeypatch):
    monkeypatch.setattr(peakturn.Model, "step", lambda model: 1 / 0)
    assert cli(*SMALL, *SHARES, "--no-figures").code == 1


def test_ctrl_c_keeps_the_finished_runs_and_says_how_to_go_on(cli, monkeypatch):
    def step(model):
        if model.settings.adoption.share == (1, 1):
            raise KeyboardInterrupt
        usual(model)

    usual = peakturn.Model.step
    with monkeypatch.context() as patch:
        patch.setattr(peakturn.Model, "step", step)
        stopped = cli(*SMALL, *SHARES)
    assert stopped.code == 130
    assert cli(*SMALL, *SHARES, "--json", *stopped.err.split()[-2:]).json["resumed"] == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--vary", "game.delta"], "write key=a,b,c"),
        (["--vary", "game.delta=0.5,,0.6"], "write key=a,b,c"),
        (["--vary", "seed=1", "--vary", "seed=2"], "given twice"),
        (["--vary", "steps=1,2"], "both --set and --vary"),
        (["--vary", "adoption.share=[0,1"], "adoption.share: give one share"),
    ],
)
def test_bad_options_exit_2(cli, arguments, cause):
    outcome = cli(*SMALL, *arguments)
    assert outcome.code == 2
    assert cause in outcome.err
