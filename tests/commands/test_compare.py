import numpy as np
import pytest

import peakturn
from tests.theory.cases import PLUG_INS, REPAIRING, SEGMENTS, SHARES, trajectory


@pytest.mark.slow
@pytest.mark.parametrize(("dt", "steps"), [(2.0, 20), (10.0, 4)])
def test_the_gap_falls_as_the_root_of_the_size_whatever_dt_is(dt, steps):
    scenario = trajectory({"dt": dt, "steps": steps})
    summary = peakturn.compare(scenario, sizes=[200, 2000, 20_000, 200_000]).summary
    assert summary["slope"] == pytest.approx(-0.5, abs=0.08)
    assert not summary["split"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        PLUG_INS,
        REPAIRING
        | {"game.mistakes": 0.02, "population.segments": SEGMENTS}
        | {"adoption": {"kind": "bass", "innovation": 0.02, "imitation": 0.2}},
    ],
    ids=["plug-ins", "mistakes, segments and a committed device"],
)
def test_so_it_does_with_other_rules_households_and_devices(changes):
    scenario = trajectory(changes | {"dt": 4, "steps": 8})
    result = peakturn.compare(scenario, sizes=[1000, 10_000, 100_000])
    # Each gap has a relative error of about 7% from 30 runs, which gives the slope one of 0.022.
    assert result.summary["slope"] == pytest.approx(-0.5, abs=0.08)
    assert not result.summary["approximation"]


@pytest.mark.slow
def test_the_band_covers_95_percent_before_any_share_nears_zero():
    scenario = trajectory({"steps": 7, "replicates": 400})
    result = peakturn.compare(scenario, sizes=[2000])
    assert result.limits[SHARES].min(axis=None) > 0.01
    both = result.runs.query("step > 0").merge(result.limits, on="step", suffixes=("", "_limit"))
    inside = [both[name].between(both[f"{name}_low"], both[f"{name}_high"]) for name in SHARES]
    assert 0.92 <= np.mean(inside) <= 0.98
    assert result.summary["coverage"] == [pytest.approx(np.mean(inside))]
    assert np.isnan(result.summary["slope"])


def test_runs_that_leave_a_saddle_either_way_are_called_split():
    scenario = {"steps": 5, "replicates": 6, "adoption": {"share": 1}}
    result = peakturn.compare(scenario, sizes=[200])
    assert result.summary["split"]
    assert all(words in " ".join(result.notes) for words in ("split between basins", "start alike"))


def test_on_a_network_the_limit_does_not_apply():
    changes = {"population.network": "lattice", "population.households": 16, "replicates": 2}
    result = peakturn.compare(trajectory(changes | {"steps": 2}))
    assert result.summary["sizes"] == [16, 64, 256]
    assert any("does not apply" in note for note in result.notes)


def test_runs_that_cannot_miss_have_no_slope():
    corner = {"population.initial": [[1, 0, 0], [1, 0, 0]], "steps": 2, "replicates": 2}
    summary = peakturn.compare(trajectory(corner), sizes=[20, 200]).summary
    assert summary["rms_gap"] == [0, 0]
    assert np.isnan(summary["slope"])
