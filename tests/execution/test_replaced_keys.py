"""No result is labelled with a value that the scenario's ``[[changes]]`` take away."""

import pytest

import peakturn as pt
from peakturn.execution.points import build_grid

STREET = {
    "steps": 3,
    "replicates": 2,
    "game": {"kind": "scheduling", "group_size": 4},
    "population": {"households": 4},
    "adoption": {"share": 1},
    "market": {"base_load": 0.5, "vehicles": "typical"},
    "tariffs": {"flat": {"rate": 30}},
    "feeder": {"rating_kva": 25},
}
KINDS = {"device.kind": ["timer", "managed"]}


def changed_after(step):
    return STREET | {"changes": [{"step": step, "device": {"kind": "timer", "delay": "1h"}}]}


@pytest.mark.parametrize(
    ("command", "step"),
    [(pt.hosting, 0), (pt.hosting, 2), (pt.design, 0), (pt.design, 2), (pt.sweep, 0)],
)
def test_a_varied_device_that_a_change_replaces_is_refused(command, step):
    said = (
        rf"device.kind: changes\[0\] replaces it after step {step}.* vary changes\[0\].device.kind"
    )
    with pytest.raises(pt.InputError, match=said):
        command(changed_after(step), vary=KINDS, workers=1)


@pytest.mark.parametrize(("key", "name"), [("adoption.fee", "fee"), ("game.omega", "omega")])
def test_so_is_a_fee_or_a_bonus_and_what_the_message_offers_works(key, name):
    scenario = {"changes": [{"step": 0, name: 0}]}
    with pytest.raises(pt.InputError, match=rf"vary changes\[0\].{name} "):
        build_grid(scenario, {key: [1, 2]})
    points = build_grid(scenario, {f"changes[0].{name}": [1, 2]}).points
    assert [getattr(point.scenario.changes[0], name) for point in points] == [1, 2]


def test_a_sweep_may_vary_what_comes_before_a_change_and_says_so():
    notes = pt.sweep(changed_after(2), vary=KINDS, workers=1).notes
    assert notes[0].startswith("The varied device.kind holds only up to step 2")
    assert not build_grid(changed_after(3), KINDS).notes  # The change never comes.
    assert not build_grid(changed_after(0), {"adoption.fee": [1]}).notes


def test_the_robustness_of_a_design_is_tried_on_the_changed_device_too():
    street = changed_after(0) | {"steps": 30}  # so that some who opt out would have waited
    result = pt.design(street, vary={"adoption.share": [1]}, workers=1)
    row = result.robustness.query("key == 'device.opt_out'").iloc[0]
    harder = {"device.opt_out": 0.2, "changes[0].device.opt_out": 0.2}
    expected = pt.run(pt.load_scenario(street, harder)).summary["mean_saving"]
    assert row["mean_saving"] == pytest.approx(expected)
    assert expected != pytest.approx(result.summary["best"]["mean_saving"])
