"""A stopped run goes on to the unbroken one, and no run mixes two readings of a file."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import peakturn as pt
from peakturn._files import part_of, reserved
from peakturn.execution import loads, replicate
from peakturn.execution.runner import open_runner

STREET = {
    "steps": 6,
    "replicates": 3,
    "game": {"kind": "scheduling", "group_size": 4},
    "population": {"households": 4},
    "adoption": {"share": 0.5},
    "market": {"base_load": 0.5, "vehicles": "typical"},
    "tariffs": {"night": {"rate": 30, "periods": [{"from": "23:00", "to": "07:00", "rate": 12}]}},
    "feeder": {"rating_kva": 12},
    # Only day 2 has a delay, which gives a note.
    "changes": [{"step": 1, "device": {"delay": "10min"}}, {"step": 2, "device": {}}],
}
METERED = """
steps = 8
replicates = 2
game = { kind = "scheduling", group_size = 1 }
population.households = 1
market.base_load = "meter.csv"
tariffs.flat.rate = 20
"""


@pytest.fixture(scope="module")
def unbroken():
    return pt.run(STREET)


def resumed_after(stop_at, folder, scenario=STREET, **options):
    def progress(*done):
        if done == stop_at:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        pt.run(scenario, progress=progress, **options)
    pt.save(stop.value.result, folder, figures=False)
    return pt.run(resume=folder / "checkpoint.npz")


def assert_same(result, unbroken):
    for name in ("metrics", "homes", "transformers", "load", "bills"):
        assert_frame_equal(getattr(result, name), getattr(unbroken, name))
    assert (result.findings, result.notes) == (unbroken.findings, unbroken.notes)


@pytest.mark.parametrize("stop_at", [(4, 18), (12, 18), (16, 18), (5, 21)])
def test_a_run_with_no_named_checkpoint_resumes_to_the_unbroken_one(unbroken, tmp_path, stop_at):
    """The 21 are the days of the loads, which are written once all 18 steps are taken."""
    assert_same(resumed_after(stop_at, tmp_path, loads=tmp_path / "l.parquet"), unbroken)


def test_a_finished_replicate_whose_state_was_dropped_is_played_again(
    unbroken, tmp_path, monkeypatch
):
    monkeypatch.setattr("peakturn.execution.replicates.is_state_worth_keeping", lambda _: False)
    assert_same(resumed_after((16, 18), tmp_path), unbroken)


@pytest.mark.parametrize("stop_at", [4, 6])
def test_a_note_of_an_earlier_day_outlasts_a_stop(tmp_path, monkeypatch, stop_at):
    monkeypatch.setattr(replicate, "_SECONDS_BETWEEN_COPIES", 0)
    alone = STREET | {"replicates": 1}
    notes = resumed_after((stop_at, 6), tmp_path, alone).notes
    assert notes == pt.run(alone).notes
    assert any(note.startswith("A delay of 10 minutes") for note in notes)


def write_meter(kw):
    times = pd.date_range("2025-01-01", periods=24 * 9, freq="h")
    pd.DataFrame({"time": times, "load kW": kw}).to_csv("meter.csv", index=False)


@pytest.fixture
def metered(cli):
    write_meter(1.0)
    Path("case.toml").write_text(METERED)
    return "case.toml"


@pytest.mark.parametrize("at", [3, 12])
@pytest.mark.parametrize("happen", [lambda: write_meter(2.25), Path("meter.csv").unlink])
def test_a_file_that_changes_in_a_run_is_refused(metered, happen, at):
    with pytest.raises(pt.InputError, match="changed during the work; put it back"):
        pt.run(metered, progress=lambda done, _: done == at and happen())


def test_a_file_that_is_only_saved_again_stops_nothing(metered):
    result = pt.run(metered, progress=lambda *_: write_meter(1.0))
    assert result.homes["kwh"].tolist() == [216, 216]


def test_once_a_changed_file_is_put_back_the_printed_command_goes_on(cli, metered, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(loads, "release", lambda _: write_meter(2.25))
        stopped = cli("run", metered, "--loads", "--no-figures", "--out", "out")
    assert stopped.code == 2
    assert "meter.csv changed during the work" in stopped.err
    assert os.listdir("out") == ["checkpoint.npz"]  # noqa: PTH208
    write_meter(1.0)
    assert cli(*shlex.split(stopped.err.splitlines()[0].split("peakturn", 1)[1])).code == 0
    assert pd.read_csv("out/homes.csv")["kwh"].tolist() == [216, 216]
    assert pd.read_parquet("out/loads.parquet")["kw"].sum() == 2 * 216


def test_the_rounds_of_a_search_all_meet_the_same_file(metered):
    with open_runner(pt.load_scenario(metered, {"replicates": 1}), workers=1) as runner:
        ((first,),) = runner.run([{"seed": 1}])
        write_meter(2.25)
        ((second,),) = runner.run([{"seed": 2}])
    assert first.error is None
    assert "an input file is not as it was" in second.error


@pytest.mark.slow
def test_what_a_killed_run_half_wrote_shows_and_the_next_run_removes_it(cli, metered):
    program = (
        "import os, pyarrow.parquet as pq; pq.ParquetWriter.write_table = lambda *_: os._exit(9);"
        "from peakturn.cli.main import main; main()"
    )
    command = ["run", metered, "--loads", "--no-figures", "--out", "out"]
    assert subprocess.run([sys.executable, "-c", program, *command]).returncode == 9
    (part,) = (
        path for path in Path("out").iterdir() if path.stat().st_size and "part" in path.name
    )
    assert not part.name.startswith(".")
    assert cli(*command).code == 0
    assert [*Path("out").glob("*part*"), *Path("out").glob(".*")] == []


def test_the_part_of_a_checkpoint_that_is_being_written_is_left_alone(tmp_path):
    with reserved(tmp_path, "state"):
        for path in (part_of(tmp_path / "state"), tmp_path / "film.1.part"):
            path.touch()
        with reserved(tmp_path):
            assert len([*tmp_path.glob("*part")]) == 2
    with reserved(tmp_path, "state"):
        assert [path.name for path in tmp_path.glob("*part")] == ["film.1.part"]
