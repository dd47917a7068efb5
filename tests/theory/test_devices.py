"""The limit with mistakes, segments and devices, against values computed apart from peakturn."""

import json

import numpy as np
import pytest

import peakturn
from peakturn import load_scenario
from peakturn.theory.entry import appraise, twin_costs
from tests.theory.cases import REPAIRING

PATIENT = {"game.delta": 0.95, "game.mistakes": 0.02}


def scenario_of(curve):
    listed = [segment | {"name": f"s{n}"} for n, segment in enumerate(curve["segments"])]
    changes = {"population.segments": listed, "game.mistakes": curve["mistakes"]}
    if plays := curve["plays"]:
        custom = {f"D{n}": one for n, one in enumerate(plays) if not isinstance(one, str)}
        changes["game.custom"] = custom
        changes["device"] = {"kind": "committed", "plays": list(custom) or plays}
    return load_scenario("gradual-adoption", changes)


@pytest.mark.slow
@pytest.mark.parametrize("number", range(6))
def test_the_reference_curves(shared, number):
    curves = json.loads((shared / "devices.json").read_text())["curves"]
    assert len(curves) == 6
    curve, scenario = curves[number], scenario_of(curves[number])
    result = peakturn.limit(scenario)
    metrics = result.metrics.set_index("time").loc[curve["times"]]
    for column in ("adoption", "cooperation", "cost", "cost_non_adopters", "cost_adopters"):
        np.testing.assert_allclose(metrics[column], curve[column], rtol=0, atol=1e-4)
    quick = appraise(scenario, twin_costs(scenario))
    for key in ("mean_saving", "worst_loss"):
        assert result.summary[key] == pytest.approx(curve[key], abs=1e-4)
        assert getattr(quick, key) == pytest.approx(curve[key], abs=1e-4)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, (0.139, 0.403, 0.753)),
        ({"game.omega": 3}, (0.137, 0.049, 0.754)),
        (PATIENT, (-0.035, 0.094, 1.063)),
        (PATIENT | REPAIRING, (0.103, 0.004, 0.804)),
        (PATIENT | {"adoption": {}}, (0, 0, 0.990)),
    ],
)
def test_what_each_device_saves_and_costs_its_adopters(changes, expected):
    scenario = load_scenario("gradual-adoption", changes)
    assert appraise(scenario, twin_costs(scenario)) == pytest.approx(expected, abs=5e-4)
