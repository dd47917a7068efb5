"""Folders are checked first and never shared, and a signal keeps what is done."""

import json
import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

import peakturn as pt
from peakturn._files import reserved
from peakturn.cli.progress import Pace, log_lines
from peakturn.commands.run import RunResult
from peakturn.execution import replicates
from peakturn.persistence.checkpoint import read_checkpoint

QUICK = ("--set", "steps=5", "--set", "population.households=120", "--no-figures")


@pytest.fixture
def no_work(monkeypatch):
    monkeypatch.setattr(pt.Model, "__init__", lambda *_, **__: pytest.fail("work was begun"))


@pytest.fixture
def at_step_3(monkeypatch):
    """Has something happen once, in the middle of a step."""

    def arrange(happen):
        usual, waiting = pt.Model._step_agents, [happen]

        def then(model):
            if model.steps == 3 and waiting:
                waiting.pop()()
            usual(model)

        monkeypatch.setattr(pt.Model, "_step_agents", then)

    with heeding_ctrl_c():
        yield arrange


@contextmanager
def heeding_ctrl_c():
    """A test run in the background starts with the signal ignored."""
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, usual)


@pytest.mark.parametrize(
    ("command", "name"),
    [(["run"], "costs.png"), (["run"], "report.html"), (["sweep", "--vary=seed=1"], "means.csv")],
)
def test_a_file_of_the_users_is_refused_before_any_work(cli, no_work, command, name):
    Path(name).write_text("mine")
    outcome = cli(*command, "--out", ".")
    assert outcome.code == 2
    assert f"{name} is already there" in outcome.err
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


@pytest.mark.parametrize(
    "where", [["--out", "file/a"], ["--out", "x" * 300], ["--checkpoint", "file/a"]]
)
def test_a_place_that_cannot_be_written_is_refused_before_any_work(cli, no_work, where):
    Path("file").touch()
    assert cli("run", *where).code == 2
    assert [path.name for path in Path().iterdir()] == ["file"]


def test_a_folder_or_checkpoint_in_use_is_refused_at_the_start(cli, no_work):
    with reserved(Path("shared")), reserved(Path(), "state"):
        for taken in (["--out", "shared", "--overwrite"], ["--checkpoint", "state"]):
            assert "another peakturn is writing there" in cli("run", *taken).err


def test_runs_started_together_get_a_folder_each(cli, at_step_3):
    at_step_3(lambda: inner.append(cli("run", *QUICK, "--set", "seed=2", "--json").json))
    inner = []
    outer = cli("run", *QUICK, "--json").json
    assert inner[0]["out"] != outer["out"]
    for summary, seed in ((outer, 1), (inner[0], 2)):
        assert pt.load_scenario(Path(summary["out"], "scenario.toml")).seed == seed


def test_a_file_that_gets_in_the_way_later_costs_neither_it_nor_the_result(cli, at_step_3):
    at_step_3(lambda: Path("out/metrics.csv").write_text("mine"))
    summary = cli("run", *QUICK, "--out", "out", "--json").json
    assert Path("out/metrics.csv").read_text() == "mine"
    assert len(pd.read_csv(Path(summary["out"], "metrics.csv"))) == 6


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_in_mid_step_keeps_whole_steps_and_a_second_one_loses_nothing(
    cli, at_step_3, monkeypatch, number
):
    def write_disturbed(*arguments):
        signal.raise_signal(number)
        write(*arguments)

    write = replicates.write_checkpoint
    monkeypatch.setattr(replicates, "write_checkpoint", write_disturbed)
    at_step_3(lambda: signal.raise_signal(number))
    stopped = cli("run", *QUICK, "--checkpoint", "state", "--out", "part")
    assert stopped.code == 128 + number
    assert len(pd.read_csv("part/metrics.csv")) == 3
    monkeypatch.setattr(replicates, "write_checkpoint", write)
    go_on = shlex.split(stopped.err.splitlines()[0].removeprefix("To go on: peakturn"))
    assert cli(*go_on, "--no-figures", "--out", "rest").code == 0
    assert cli("run", *QUICK, "--out", "whole").code == 0
    assert Path("rest/metrics.csv").read_text() == Path("whole/metrics.csv").read_text()
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_a_background_job_that_ignores_ctrl_c_still_names_sigterm_in_its_exit_code(cli, at_step_3):
    at_step_3(lambda: signal.raise_signal(signal.SIGTERM))
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # until the fixture puts it back
    assert cli("run", *QUICK).code == 143
    assert cli("run", *QUICK).code == 0


def test_ctrl_c_while_drawing_still_saves_the_numbers(cli, monkeypatch):
    monkeypatch.setattr(RunResult, "_figures", lambda _: signal.raise_signal(signal.SIGINT))
    with heeding_ctrl_c():
        assert cli("run", *QUICK[:-1], "--out", "out").code == 130
    assert json.loads(Path("out/summary.json").read_text())["finished"]


@pytest.mark.slow
def test_sigterm_to_a_job_on_two_workers_keeps_unfinished_replicates(tmp_path):
    program = (
        "from peakturn.execution import replicates as r; r.SECONDS_BETWEEN_CHECKPOINTS = 0;"
        "r._SECONDS_IN_FIRST_ROUND = 0.02; from peakturn.cli.main import main; main()"
    )
    endless = ["--set", "steps=1000000", "--set", "replicates=2", "--workers", "2"]
    command = [sys.executable, "-c", program, "run", *endless, "--checkpoint", "state"]
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True) as job:
        try:
            while not (tmp_path / "state").exists() and job.poll() is None:
                time.sleep(0.05)
            os.killpg(job.pid, signal.SIGTERM)
            assert job.wait(120) == 143
        finally:
            job.kill()
    assert read_checkpoint(tmp_path / "state").snapshots
    assert (tmp_path / "results/gradual-adoption/metrics.csv").exists()


def test_output_that_is_not_utf_8_is_spelt_out(tmp_path):
    text = "description=δ and Ω in 東京 − é"
    (path := tmp_path / "mine.toml").write_text('{} = "{}"'.format(*text.split("=")), "utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "peakturn", "scenarios", path],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        check=True,
    )
    path.write_bytes(done.stdout)
    assert pt.load_scenario(path).description == "delta and Omega in 東京 - é"


def test_a_log_hears_of_long_work_even_before_there_is_an_estimate(monkeypatch, capfd):
    pace, clock = Pace("Simulating"), [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    show = log_lines(pace)
    for clock[0], done in ((5, None), (11, None), (50, 0), (80, 1), (81, 1)):
        if done is not None:
            pace.update(done, 100)
        show()
    lines = ["Simulating: 11 s so far, and no estimate yet", "Simulating: 1%, about 50 min left"]
    assert capfd.readouterr().err.splitlines() == lines


def test_the_estimate_leaves_out_the_time_spent_compiling(monkeypatch):
    pace, clock = Pace("Simulating"), [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    pace.update(0, 1000)
    clock[0] = pace.compiled_at = 30
    pace.update(1, 1000)
    clock[0] = 39
    pace.update(10, 1000)
    assert pace.estimate() == "about 16 min left"
