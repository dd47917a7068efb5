"""A server and a Chromium for each file of browser tests, so that the files spread over workers."""

import os
import re
import select
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import pytest
from playwright.sync_api import sync_playwright

import peakturn
from tests.app.tab import PATIENCE_MS, PLUGINS, QUIET_CHROMIUM, Tab

_SCENARIO = """
description = "<i>{{ 1 + 1 }}</i> $b_"
steps = 4
game.delta = 0.515
population.households = 200
population.initial = [[0.3, 0.65, 0.05], [0.7, 0.28, 0.02]]
adoption.share = 0.2
"""
# Loaded by the server and its worker, to write down each address that they use or look up.
_WITNESS = """
import pathlib, sys

def note(event, arguments):
    if event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    elif event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    else:
        return
    with pathlib.Path(__file__).with_name("hosts").open("a") as file:
        print(host, file=file)
    if host != "127.0.0.1":
        raise OSError("the tests allow loopback only")

sys.addaudithook(note)
"""


class Server(NamedTuple):
    url: str
    scenario: Path

    @property
    def hosts(self):
        return set(self.scenario.with_name("hosts").read_text().split())

    @property
    def plugins(self):
        return self.scenario.with_name("plugins.py")


@pytest.fixture(scope="session")
def outside_pytest(tmp_path_factory):
    """Solara calls home on its first start, unless it sees that it is being tested."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("PYTEST", "SOLARA"))}
    return environment | {"SOLARA_HOME": str(tmp_path_factory.mktemp("solara"))}


@pytest.fixture(scope="session")
def compiled():
    """Fills Numba's cache, so that no wait for the page has to allow for compiling."""
    small = {"steps": 1, "replicates": 1, "population.households": 600, "adoption.share": 0.2}
    for name, changes in (
        ("gradual-adoption", {}),
        ("gradual-adoption", {"population.network": "lattice"}),
        ("street", {}),
        ("smart-charging", {}),
    ):
        scenario = peakturn.load_scenario(name, small | changes)
        peakturn.Model(scenario).step()
        if not changes and scenario.game.kind != "scheduling":
            peakturn.limit(scenario)
    for name in ("crowd", "district", "hybrid-street", "solar-street"):
        peakturn.Model(name).step()


@pytest.fixture(scope="module")
def server(tmp_path_factory, outside_pytest, compiled):
    folder = tmp_path_factory.mktemp("server")
    scenario, log = folder / "<b>x $a_.toml", folder / "stderr"
    scenario.write_text(_SCENARIO)
    (folder / "sitecustomize.py").write_text(_WITNESS)
    (folder / "plugins.py").write_text(PLUGINS)
    # Under the user's own folder, as `uv tool install` puts it, Solara looks there for its assets.
    (folder / "solara").symlink_to(Path(find_spec("solara").origin).parent)
    paths = filter(None, [str(folder), os.environ.get("PYTHONPATH")])
    environment = outside_pytest | {"PYTHONPATH": os.pathsep.join(paths)}
    environment["PYTHONUSERBASE"] = str(folder)
    command = [sys.executable, "-m", "peakturn", "viz", scenario.name]
    command += ["--port", "0", "--plugin", "plugins.py"]
    with (
        log.open("w") as errors,
        subprocess.Popen(
            command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=errors, text=True
        ) as process,
    ):
        try:
            assert select.select([process.stdout], [], [], PATIENCE_MS / 1000)[0], log.read_text()
            address = re.search(r"http://\S+", process.stdout.readline())
            assert address, log.read_text()
            yield Server(address[0], scenario)
        finally:
            process.terminate()
            try:
                process.wait(60)
            finally:
                process.kill()
    assert (process.returncode, log.read_text()) == (0, "")


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no chromium on PATH")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM)
        yield launched
        launched.close()


@pytest.fixture
def new_tab(browser, server):
    """Opens tabs in one window. None may log an error, or ask another host for anything."""
    window, tabs = browser.new_context(viewport={"width": 1440, "height": 900}), []

    def open_tab(link=""):
        tabs.append(Tab(window.new_page()))
        tabs[-1].page.goto(f"{server.url}/#{link}")
        tabs[-1].shows(0)
        return tabs[-1]

    yield open_tab
    own = (server.url, server.url.replace("http", "ws"), "data:", f"blob:{server.url}")
    strays = [url for tab in tabs for url in tab.requests if not url.startswith(own)]
    complaints = [text for tab in tabs for text in tab.complaints]
    for page in window.pages:
        page.goto("about:blank")  # which tells the server that the tab is gone
    window.close()
    assert (strays, complaints, server.hosts) == ([], [], {"127.0.0.1"})


@pytest.fixture
def tab(new_tab):
    return new_tab()
