"""Compiled code follows the sources, and needs no folder."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import peakturn

PROGRAM = """
import numpy as np, peakturn as pt
from peakturn._numba.cache import cache_notes
from peakturn.population.rules import copy_rates, imitation_of
from peakturn.market.bands import price_table, prices_at
from numba.core.event import RecordingListener, register
register("numba:compile", compiled := RecordingListener())
print(copy_rates(imitation_of(pt.load_scenario({}), 1), np.ones(1))[0])
print(prices_at(price_table([[5]], [[5, 10]]), np.ones(1), np.full((1, 1), 6.0))[0, 0])
print(int(not compiled.buffer), *cache_notes())
"""


@pytest.fixture
def package(tmp_path):
    source = Path(peakturn.__file__).parent
    return shutil.copytree(
        source, tmp_path / "peakturn", ignore=shutil.ignore_patterns("__pycache__")
    )


def output(package, **variables):
    environment = (
        os.environ | {"PYTHONPATH": str(package.parent), "NUMBA_CACHE_DIR": ""} | variables
    )
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@pytest.mark.slow
def test_a_change_in_another_file_reaches_a_cached_kernel(package):
    assert output(package) == ["1.0", "10.0", "0"]
    assert output(package) == ["1.0", "10.0", "1"]
    for name, old, new in [
        ("built_in.py", "max(gain, 0.0)", "max(gain, 2.0)"),
        ("market/bands.py", "ON_LIMIT_KW = 1e-9", "ON_LIMIT_KW = 2e+0"),
    ]:
        (package / name).write_text((package / name).read_text().replace(old, new))
    assert output(package) == ["2.0", "5.0", "0"]


@pytest.mark.slow
def test_without_a_writable_folder_kernels_run_with_a_note(package):
    (blocked := package / "__pycache__").write_text("a file, which not even root can write into")
    *numbers, note = output(package, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert numbers == ["1.0", "10.0"]
    assert "set NUMBA_CACHE_DIR" in note
