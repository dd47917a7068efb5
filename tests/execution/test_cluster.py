"""A real scheduler and two worker processes, all on loopback. Later tests take them apart."""

import json
import signal
import socket
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack
from types import SimpleNamespace

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import peakturn
from tests.cli.test_nothing_lost import heeding_ctrl_c
from tests.commands.test_plan import SMALL_DISTRICT
from tests.execution.small import RUNS, SCENARIO, VARY, on_one_worker, stored

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        address = read_address(folder / "scheduler.json", scheduler)
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        # Otherwise the first worker to have imported everything might do all the runs.
        client.run(lambda: peakturn.run({"steps": 1}).notes)
        yield SimpleNamespace(address=address, scheduler=scheduler, workers=workers, client=client)


def read_address(path, scheduler):
    while scheduler.poll() is None:
        try:
            return json.loads(path.read_text())["address"]
        except (OSError, ValueError):
            time.sleep(0.05)
    pytest.fail("the scheduler did not start")


def _file_of(place):
    return "{}-{}.json".format(*divmod(place, SCENARIO.replicates))


def times_begun(client):
    """By grid point and replicate, how often the scheduler has handed out a run."""
    log = client.run_on_scheduler(
        lambda dask_scheduler: [(entry[0], entry[2]) for entry in dask_scheduler.transition_log]
    )
    return Counter(_file_of(key[1]) for key, state in log if state == "processing")


def test_a_cluster_gives_the_rows_of_one_worker(dask):
    runs = peakturn.sweep(SCENARIO, vary=VARY, scheduler=dask.address).runs
    assert_frame_equal(runs, on_one_worker(), check_exact=True)
    done = dask.client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert min(done.values()) > 0
    assert sum(done.values()) == RUNS


def test_a_plugin_goes_to_the_workers_with_its_options(dask):
    @peakturn.adoption_process
    def stampede(share, rate=0.0):
        return rate, 0.0

    changes = {"adoption.kind": "stampede", "steps": 2, "replicates": 1}
    vary, scenario = {"adoption.options.rate": [0, 100]}, peakturn.load_scenario(SCENARIO, changes)
    runs = peakturn.sweep(scenario, vary=vary, scheduler=dask.address).runs
    assert runs["adoption"].tolist() == [0, 1]


def test_a_table_from_pandas_goes_to_the_workers_with_no_file(dask):
    kw = pd.Series(2.0, pd.date_range("2024-05-13", periods=48, freq="h"))
    street = {"steps": 1, "game": {"kind": "scheduling"}, "market": {"homes": "none"}}
    scenario = peakturn.load_scenario(street, {"market.base_load": kw})
    vary = {"market.tariff": [kw, 3 * kw]}
    runs = peakturn.sweep(scenario, vary=vary, scheduler=dask.address).runs
    assert runs["cost"].diff()[1] == pytest.approx(48 * 4)


def test_a_plan_gives_the_same_files_as_on_one_worker(dask, tmp_path):
    scenario, saved = peakturn.load_scenario("district", SMALL_DISTRICT), []
    for options in ({"scheduler": dask.address}, {"workers": 1}):
        files = peakturn.save(peakturn.plan(scenario, **options), tmp_path / str(len(saved)))
        saved.append({file.name: file.read_bytes() for file in files})
    assert {"due.csv", "years.csv", "report.html"} <= saved[0].keys()
    assert saved[0] == saved[1]


def test_losing_a_worker_changes_no_row_and_repeats_no_finished_run(dask, tmp_path):
    kept, before = {}, times_begun(dask.client)

    def kill_a_worker(done, total):
        if done == 6:
            dask.workers[0].kill()
            kept.update(stored(tmp_path))

    options = {"folder": tmp_path, "scheduler": dask.address, "progress": kill_a_worker}
    runs = peakturn.sweep(SCENARIO, vary=VARY, **options).runs
    assert_frame_equal(runs, on_one_worker(), check_exact=True)
    begun = times_begun(dask.client) - before
    assert [begun[name] for name in kept] == [1] * 6
    assert max(begun.values()) > 1


def test_losing_the_scheduler_keeps_the_finished_runs_for_resuming(dask, tmp_path, monkeypatch):
    def kill_the_scheduler(done, total):
        if done == 3:
            dask.scheduler.kill()

    monkeypatch.setattr("peakturn.execution.cluster.SECONDS_TO_CONNECT", 3)
    monkeypatch.setattr("peakturn.execution.cluster._QUEUED", 8)
    dask.client.close()
    options = {"vary": VARY, "folder": tmp_path}
    cut = peakturn.sweep(SCENARIO, scheduler=dask.address, progress=kill_the_scheduler, **options)
    assert 0 < cut.summary["failed"] <= RUNS - 3
    resumed = peakturn.sweep(SCENARIO, workers=1, **options)
    assert resumed.summary["resumed"] == RUNS - cut.summary["failed"]
    assert_frame_equal(resumed.runs, on_one_worker(), check_exact=True)


def test_a_scheduler_that_does_not_answer_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("peakturn.execution.cluster.SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(peakturn.InputError, match="cannot reach Dask"):
            peakturn.sweep(vary=VARY, folder=tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT], ids=["killed", "stopped"])
def test_a_lost_scheduler_is_told_of_once_and_without_a_traceback(tmp_path, number):
    options = {"cwd": tmp_path, "text": True, "stderr": subprocess.PIPE}
    serve = [sys.executable, "-m", "dask", "scheduler", "--port", "0", "--scheduler-file", "at"]
    with ExitStack() as stack:
        with heeding_ctrl_c():
            scheduler = stack.enter_context(subprocess.Popen([*serve, *LOOPBACK], **options))
        stack.callback(scheduler.kill)
        address = read_address(tmp_path / "at", scheduler)
        command = [sys.executable, "-m", "peakturn", "sweep", "--vary", "seed=1,2", "--no-figures"]
        sweep = stack.enter_context(subprocess.Popen([*command, "--scheduler", address], **options))
        stack.callback(sweep.kill)
        assert "Waiting for a worker" in sweep.stderr.readline()
        time.sleep(0.3)
        scheduler.send_signal(number)
        said = sweep.communicate(timeout=120)[1]
    assert sweep.returncode == 1
    assert "Traceback" not in said, said
    assert " - ERROR - " not in said
    assert f"To try them again: peakturn sweep --vary seed=1,2 --scheduler {address}" in said
    errors = pd.read_csv(tmp_path / "results/gradual-adoption-sweep/sweep.csv")["error"]
    assert errors.str.contains("the scheduler was lost").all()
