import json
import os
from pathlib import Path
from typing import NamedTuple

import pytest

from peakturn.cli.main import main

SHARED = Path(os.environ.get("PEAKTURN_SHARED", Path(__file__).parents[2] / "shared"))
ALL_SLOW = {"analysis", "install", "browser", "test_notebook", "test_cluster", "test_cores"}


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference values, which is not part of the repository."""
    if not (SHARED / "data").is_dir():
        pytest.skip(f"no real data in {SHARED}; set PEAKTURN_SHARED")
    return SHARED


@pytest.fixture(scope="session")
def data(shared):
    return shared / "data"


@pytest.fixture(scope="session")
def reference(shared):
    return json.loads((shared / "reference.json").read_text())


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty working directory."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if ALL_SLOW & {item.path.parent.name, item.path.stem}:
            item.add_marker("slow")
    # The install is the longest test by far, so it starts first and the rest run beside it.
    items.sort(key=lambda item: item.path.parent.name != "install")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI, a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr}"
    return report
