"""One small path is followed by SciPy, and many by the compiled solver."""

import pandas as pd
import pytest

import peakturn as pt
from peakturn.commands.limit import follow_limit
from peakturn.theory import flow

GAMES = ["gradual-adoption", "one-side-adopts", "segments", "free-choice", "designed-device"]


@pytest.mark.parametrize("name", GAMES)
def test_a_small_limit_needs_no_compiled_solver_and_agrees_with_it(name, monkeypatch):
    scenario = pt.load_scenario(name, {"steps": 60})
    compiled = follow_limit(scenario, None, with_band=False).metrics
    monkeypatch.setattr(flow, "solve", None)
    pd.testing.assert_frame_equal(pt.limit(scenario).metrics, compiled, rtol=0, atol=1e-6)


def test_where_scipy_gives_up_the_compiled_solver_takes_over(monkeypatch):
    scenario = pt.load_scenario("gradual-adoption", {"steps": 20})
    monkeypatch.setattr(flow, "_ONE_OFF_CALLS", 2)
    compiled = follow_limit(scenario, None, with_band=False).metrics
    assert pt.limit(scenario, band=False).metrics.equals(compiled)
