import os
import subprocess
import sys
import time

import psutil
from pandas.testing import assert_frame_equal

import peakturn
from peakturn.execution.workers import spread
from tests.execution.small import RUNS, SCENARIO, VARY, on_one_worker, stored


def test_two_workers_give_the_rows_of_one():
    runs = peakturn.sweep(SCENARIO, vary=VARY, workers=2).runs
    assert_frame_equal(runs, on_one_worker(), check_exact=True)


def test_losing_a_worker_changes_no_row_and_repeats_no_finished_run(tmp_path):
    kept, (worker, _) = {}, spread(lambda _: os.getpid(), range(2), workers=2)

    def kill_a_worker(done, total):
        if done == 5:
            kept.update(stored(tmp_path))
            psutil.Process(worker).kill()

    result = peakturn.sweep(SCENARIO, vary=VARY, folder=tmp_path, workers=2, progress=kill_a_worker)
    assert 5 <= len(kept) < RUNS
    assert kept.items() <= stored(tmp_path).items()
    assert_frame_equal(result.runs, on_one_worker(), check_exact=True)


def test_a_sweep_killed_outright_leaves_no_worker_and_resumes_to_the_same_rows(tmp_path):
    (scenario := tmp_path / "small.toml").write_text(SCENARIO.to_toml())
    vary = ["--vary", "game.delta=0.45,0.7", "--vary", "adoption.share=[0,1],0.1"]
    command = ["peakturn", "sweep", scenario, *vary, "--workers", "2", "--out", tmp_path]
    with subprocess.Popen([sys.executable, "-m", *command]) as process:
        try:
            while len(stored(tmp_path)) < 5 and process.poll() is None:
                time.sleep(0.005)
            children = psutil.Process(process.pid).children()
        finally:
            process.kill()
    assert len(children) >= 2
    for _ in range(1200):
        if not (children := list(filter(is_alive, children))):
            break
        time.sleep(0.1)
    assert not children

    kept = stored(tmp_path)
    result = peakturn.sweep(scenario, vary=VARY, folder=tmp_path, workers=1)
    assert 5 <= result.summary["resumed"] == len(kept)
    assert kept.items() <= stored(tmp_path).items()
    assert_frame_equal(result.runs, on_one_worker(), check_exact=True)


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
