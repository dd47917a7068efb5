import subprocess
import sys

_CELL = """
import sys, time
import ipyvuetify, ipywidgets
from IPython.core.interactiveshell import InteractiveShell

def refuse(event, arguments):
    if event in ("socket.getaddrinfo", "socket.connect"):
        print("network:", arguments, flush=True)
        raise OSError

def inside(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from inside(child)

def wait_for(condition):
    while not (found := [widget for widget in inside(shown[0]) if condition(widget)]):
        time.sleep(0.05)
    return found[0]

sys.addaudithook(refuse)
shown, shell = [], InteractiveShell.instance()
shell.display_formatter.mimebundle_formatter.for_type(ipywidgets.Widget, shown.append)
shell.run_cell("import peakturn; peakturn.viz({'steps': 3})").raise_error()
wait_for(lambda w: isinstance(w, ipyvuetify.Btn) and w.children == ["Step"]).click()
print(wait_for(lambda w: w == "Step 1 of 3"))
wait_for(lambda w: getattr(w, "attributes", {}).get("alt", "").endswith("at step 1"))
print("frames:", sum(getattr(w, "tag", "") == "iframe" for w in inside(shown[0])))
"""


def test_a_cell_shows_a_page_that_steps_and_calls_nobody(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTEST_CURRENT_TEST")
    for name in ("SOLARA_HOME", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    cell = subprocess.run(
        [sys.executable, "-c", _CELL], capture_output=True, text=True, timeout=400, check=False
    )
    assert cell.stdout.endswith("Step 1 of 3\nframes: 0\n"), cell.stderr
    assert "network" not in cell.stdout
    assert "Traceback" not in cell.stderr
