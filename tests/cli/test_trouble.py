"""A full disk, or a plug-in that exits or never returns, costs no finished work and is named."""

import errno
import json
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import pytest
import typer

import peakturn as pt
from peakturn.cli.main import app
from peakturn.commands import run
from peakturn.persistence.checkpoint import Checkpoint, read_checkpoint
from tests.cli.test_nothing_lost import QUICK, at_step_3, heeding_ctrl_c  # noqa: F401

SWEEP = ("sweep", *QUICK, "--vary", "seed=1,2", "--workers", 1)
RULE = """
import peakturn

@peakturn.imitation_rule
def mine(gain):
    return max(gain, 0.0)
"""


@pytest.fixture
def fill(monkeypatch, tmp_path_factory):
    """From then on, no file whose absolute path has one of these parts can be finished."""
    usual, full = Path.replace, set()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("temporary")))

    def replace(scratch, path):
        if full & set(Path(path).absolute().parts):
            raise OSError(errno.ENOSPC, "No space left on device")
        return usual(scratch, path)

    monkeypatch.setattr(Path, "replace", replace)
    return lambda *parts: full.update(parts) if parts else full.clear()


@pytest.fixture
def ctrl_c_at_step_3(request):
    request.getfixturevalue("at_step_3")(lambda: signal.raise_signal(signal.SIGINT))


def printed_command(outcome):
    (line,) = (line for line in outcome.err.splitlines() if line.startswith("To go on: "))
    return shlex.split(line.removeprefix("To go on: peakturn"))


@pytest.mark.parametrize("seconds", [0, 60], ids=["in mid-run", "at the end"])
def test_a_checkpoint_that_cannot_be_written_costs_no_result(cli, fill, monkeypatch, seconds):
    monkeypatch.setattr("peakturn.execution.replicates.SECONDS_BETWEEN_CHECKPOINTS", seconds)
    fill("state")
    summary = cli("run", *QUICK, "--checkpoint", "state", "--json").json
    assert summary["finished"]
    assert "state: cannot be written (No space left on device)" in summary["notes"][0]


def test_runs_that_a_sweep_cannot_keep_are_still_in_its_table(cli, fill):
    fill("1-0.json")
    summary = cli(*SWEEP, "--out", "out", "--json").json
    assert pd.read_csv("out/sweep.csv")["cost"].count() == 2
    assert "No space left on device" in " ".join(summary["notes"])


def test_results_that_fit_nowhere_else_go_to_the_temporary_folder(cli, fill):
    fill("out", "results")
    folder = Path(cli("run", *QUICK, "--out", "out", "--json").json["out"])
    assert folder.parent == Path(tempfile.gettempdir())
    assert len(pd.read_csv(folder / "metrics.csv")) == 6


def test_results_that_fit_nowhere_are_still_printed(cli, fill):
    fill("summary.json")
    outcome = cli("run", *QUICK, "--json")
    assert (outcome.code, json.loads(outcome.out)["finished"]) == (2, True)
    assert "No space left on device" in outcome.err
    assert not [*Path().iterdir(), *Path(tempfile.gettempdir()).iterdir()]


@pytest.mark.parametrize("full", [("state",), ("state", "out", "results")])
def test_ctrl_c_puts_the_checkpoint_where_there_is_room(cli, fill, ctrl_c_at_step_3, full):
    fill(*full)
    stopped = cli("run", *QUICK, "--checkpoint", "state", "--out", "out")
    assert stopped.code == 130
    assert "state: cannot be written" in stopped.err
    go_on = printed_command(stopped)
    assert read_checkpoint(Path(go_on[go_on.index("--resume") + 1])).snapshots[0].steps == 2
    fill()
    assert cli(*go_on, "--json").json["steps"] == 5


@pytest.mark.parametrize("options", [(), ("--checkpoint", "state")])
def test_ctrl_c_on_a_full_disk_says_that_nothing_is_saved(cli, fill, ctrl_c_at_step_3, options):
    fill("state", "checkpoint.npz")
    stopped = cli("run", *QUICK, *options)
    assert stopped.code == 2
    assert "No space left on device" in stopped.err
    assert "To go on" not in stopped.err
    assert stopped.out


@pytest.mark.slow
def test_the_printed_command_keeps_every_option_and_ends_as_an_unbroken_run(cli, ctrl_c_at_step_3):
    Path("my rule.py").write_text(RULE)
    given = ["--plugin", "my rule.py", "--records", "2", "--json"]
    scenario = [*QUICK, "--set", "learning.rule=mine"]
    go_on = printed_command(cli("run", *scenario, *given, "--out", "my run", "--checkpoint", "a"))
    assert cli(*go_on).json["out"] == "my run"
    assert cli("run", *scenario, *given, "--out", "whole").code == 0
    files = [{f.name: f.read_bytes() for f in Path(out).iterdir()} for out in ("my run", "whole")]
    assert files[0].keys() - {"checkpoint.npz"} == files[1].keys()
    assert all(files[0][name] == files[1][name] for name in ("metrics.csv", "households.parquet"))


def test_no_option_of_run_is_missing_from_the_printed_command(cli, monkeypatch):
    def interrupted(scenario, **options):
        done = pt.Model(scenario)
        checkpoint = Checkpoint(done.settings, "", {}, kept_in=options["checkpoint"])
        raise run.Interrupted(checkpoint, lambda: run.result_of(done))

    monkeypatch.setattr(run, "run", interrupted)
    Path("3").write_text(RULE)
    options = {o.opts[0]: o for o in typer.main.get_command(app).commands["run"].params[1:]}
    del options["--set"], options["--resume"]
    given = {flag: [] if option.is_flag else ["3"] for flag, option in options.items()}
    given |= {"--out": ["out"], "--checkpoint": ["state"]}
    stopped = cli("run", *(word for flag in given for word in (flag, *given[flag])))
    for flag, value in given.items():
        assert " ".join(["", flag, *value, ""]) in " ".join([*printed_command(stopped), ""])


def test_a_stopped_sweep_prints_the_command_that_goes_on(cli, ctrl_c_at_step_3):
    go_on = printed_command(cli(*SWEEP, "--metric", "cost", "--overwrite", "--json"))
    first, second = cli(*go_on).json, cli(*go_on).json
    assert (first["metric"], first["resumed"], second["resumed"]) == ("cost", 0, 2)


@pytest.mark.parametrize("command", [("run",), ("sweep", "--vary", "seed=1,2", "--workers", 1)])
@pytest.mark.parametrize("day", [0, 1])
def test_a_scheduler_that_exits_is_named_with_its_line(cli, command, day):
    Path("mine.py").write_text(
        "import sys, peakturn\n@peakturn.scheduler\ndef quits(day):\n"
        f"    return sys.exit() if day.step >= {day} else day.appliances.preferred\n"
    )
    changes = ["device.kind=quits", "steps=2", "population.households=100", "adoption.share=1"]
    options = [word for change in changes for word in ("--set", change)]
    outcome = cli(*command, "smart-charging", "--plugin", "mine.py", *options, "--no-figures")
    assert outcome.code == 2
    assert "mine.py: line 4: quits exits the program" in outcome.err


class Quitter(pt.Household):
    def step(self):
        sys.exit(0)


class EarlyQuitter(pt.Household):
    def __init__(self, model, index):
        raise SystemExit


@pytest.mark.parametrize("household", [Quitter, EarlyQuitter])
def test_a_household_that_exits_fails_its_run(household):
    with pytest.raises(pt.InputError, match=r"test_trouble\.py: line \d+: .* exits the program"):
        pt.run({"steps": 1}, household=household)
    swept = pt.sweep({"steps": 1}, vary={"seed": [1, 2]}, household=household, workers=1)
    assert swept.summary["failed"] == 2


def test_a_signal_handler_of_the_users_may_still_exit(request):
    request.getfixturevalue("at_step_3")(lambda: signal.raise_signal(signal.SIGINT))
    signal.signal(signal.SIGINT, lambda *_: sys.exit(7))  # until the fixture puts it back
    with pytest.raises(SystemExit, match="7"):
        pt.run({"steps": 5})


LOOPS = """
import numba, peakturn

@numba.njit
def spin(x):
    while x < 1e300:
        x = (x + 1) % 7
    return x

@peakturn.imitation_rule
def rule(gain):
    while gain != 1e300:
        gain = (gain + 1) % 7
    return gain

@peakturn.device
def device(cost, cooperation):
    return spin(cost)

from peakturn.population import compiled
usual = compiled._evaluate

def announced(function, both):
    if not function.plugin.is_built_in:
        open("looping", "w").close()
    return usual(function, both)

compiled._evaluate = announced
"""
LATE_DEVICE = 'changes=[{step=3, device={kind="device"}}]'


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "number", "named"),
    [
        (["limit", "--set", "learning.rule=rule"], signal.SIGINT, "imitation rule rule"),
        (["run", "--set", LATE_DEVICE, "--checkpoint", "state"], signal.SIGTERM, "device device"),
    ],
)
def test_a_signal_stops_a_plug_in_that_loops_for_ever(tmp_path, arguments, number, named):
    (tmp_path / "loops.py").write_text(LOOPS)
    command = [sys.executable, "-m", "peakturn", *arguments, *QUICK, "--plugin", "loops.py"]
    with heeding_ctrl_c():
        job = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
    with job:
        try:
            while not (tmp_path / "looping").exists() and job.poll() is None:
                time.sleep(0.05)
            time.sleep(0.5)
            job.send_signal(number)
            said = job.communicate(timeout=60)[1]
        finally:
            job.kill()
    assert job.returncode == 128 + number
    assert named in said
    assert "Traceback" not in said
    if "state" in arguments:
        assert (tmp_path / "state").exists()
        assert len(pd.read_csv(tmp_path / "results/gradual-adoption/metrics.csv")) == 4
