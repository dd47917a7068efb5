"""Each column of a network that changes its flows is honoured, refused by name, or noted."""

import json

import pytest

import peakturn as pt
from peakturn._files import bundled
from peakturn.street.feeders.reading import read_network
from tests.street.feeders.networks import (
    CABLE,
    ON_ONE_PHASE,
    TRANSFORMER,
    changed,
    feeder,
    saved,
    steady,
)

TAP = {"tap_side": "hv", "tap_pos": 2, "tap_neutral": 0, "tap_step_percent": 2.5}
TAP2 = {key.replace("tap", "tap2"): cell for key, cell in TAP.items()}
TAP2["tap2_changer_type"] = "Ratio"
TABLED = TAP | {"tap_dependency_table": True, "id_characteristic_table": 0}
STEP = {"id_characteristic": 0, "step": 2}
TAP_STEP = STEP | {"voltage_ratio": 0.96, "angle_deg": 0, "vk_percent": 6, "vkr_percent": 2}
SHUNT = {"bus": 3, "p_mw": 0, "q_mvar": -0.001, "step": 2, "id_characteristic_table": 0}
PARALLEL = TRANSFORMER | {"hv_bus": 0, "lv_bus": 1}
ZERO = {"vk0_percent": 8, "vkr0_percent": 3}

# The far home's voltage by pandapower 3.5.6, with 10 kW at each home and a power factor of 0.95.
BALANCED = {
    "a tap's table": (
        [("trafo", 0, TABLED), ("trafo_characteristic_table", 0, TAP_STEP)],
        1.02634,
    ),
    "a second tap": ([("trafo", 0, TAP | {"tap_changer_type": "Ratio"} | TAP2)], 0.89298),
    "a second tap on the low side": ([("trafo", 0, TAP2 | {"tap2_side": "lv"})], 1.03746),
    "an ideal phase shifter": ([("trafo", 0, TAP | {"tap_changer_type": "Ideal"})], 0.98729),
    "a shunt's table": (
        [
            ("shunt", 0, SHUNT | {"step_dependency_table": True}),
            ("shunt_characteristic_table", 0, STEP | {"p_mw": 0.001, "q_mvar": -0.03}),
        ],
        1.00124,
    ),
    "conductance with no capacitance": ([("line", 1, {"g_us_per_km": 1e6})], 0.97968),
    "a generator as the slack": (
        [
            ("ext_grid", 0, {"in_service": False}),
            ("gen", 0, {"bus": 0, "vm_pu": 1.03, "slack": True}),
        ],
        1.01767,
    ),
    "a cable of no length, out of service": (
        [("line", 2, CABLE | {"from_bus": 1, "to_bus": 3, "length_km": 0, "in_service": False})],
        0.98729,
    ),
    "an open switch with an impedance": (
        [("switch", 0, {"bus": 1, "element": 3, "et": "b", "closed": False, "z_ohm": 0.01})],
        0.98729,
    ),
    "two transformers and a coupler": (
        [
            ("bus", 4, {"vn_kv": 0.4}),
            ("trafo", 1, PARALLEL | {"lv_bus": 4}),
            ("switch", 0, {"bus": 1, "element": 4, "et": "b", "closed": True}),
        ],
        0.98963,
    ),
}
BY_PHASE = {
    "a zero sequence": ([("trafo", 0, ZERO)], 0.92695),
    "a magnetising branch": (
        [("trafo", 0, ZERO | {"mag0_percent": 100, "mag0_rx": 0.5, "si0_hv_partial": 0.8})],
        0.93129,
    ),
    "two earthed stars": ([("trafo", 0, ZERO | {"vector_group": "YNyn"})], 0.92695),
}


@pytest.fixture
def build(tmp_path):
    def built(*changes, **keys):
        return feeder(network=saved(changed(*changes), tmp_path / "net.json"), **keys)

    return built


@pytest.mark.parametrize("name", [*BALANCED, *BY_PHASE])
def test_a_column_gives_pandapowers_voltage(build, name):
    changes, voltage = (BALANCED | BY_PHASE)[name]
    built = build(*ON_ONE_PHASE, *changes, phases=True) if name in BY_PHASE else build(*changes)
    assert steady(built, [10, 10]).voltage[0, 1] == pytest.approx(voltage, abs=1e-4)
    assert not built.network.notes


@pytest.mark.parametrize("group", ["Dyn5", "Yzn5"])
def test_a_small_load_on_one_phase_meets_the_mean_of_the_three_sequences(build, group):
    """The grid's 1 MVA are all but a resistance here, and the delta or zigzag hides its zero.

    The neutral's earthing counts three times in the zero sequence. pandapower 3.5.6 counts it once.
    """
    trafo = {"vector_group": group, "vk0_percent": 3, "vkr0_percent": 3, "rn_ohm": 0.02}
    grid = {"s_sc_max_mva": 1, "rx_max": 1000}
    changes = *ON_ONE_PHASE, ("trafo", 0, trafo), ("ext_grid", 0, grid)
    voltage = steady(build(*changes, phases=True, power_factor=1), [0.1, 0]).voltage[0, 0]
    positive, zero = 0.16 + 0.016 + 0.04, 0.048 + 3 * 0.02 + 0.16  # ohms
    assert 1 - voltage == pytest.approx(100 * (2 * positive + zero) / 400**2, rel=0.01)


def test_a_cable_charges_a_fifth_more_at_60_hertz(build, tmp_path):
    at_50 = steady(build(("line", 1, {"c_nf_per_km": 1.2e6})), [0, 0]).voltage
    path = saved(changed(("line", 1, {"c_nf_per_km": 1e6})), tmp_path / "60.json")
    path.write_text(json.dumps(json.loads(path.read_text())["_object"] | {"f_hz": 60}))
    assert steady(feeder(network=path), [0, 0]).voltage == pytest.approx(at_50)
    assert at_50.min() > 1.001


def test_derating_lowers_the_rating_and_leaves_the_impedance(build):
    derated, plain = build(("trafo", 0, {"df": 0.5})), build()
    assert derated.rating_kva == 50
    assert steady(derated, [30, 30]).voltage == pytest.approx(steady(plain, [30, 30]).voltage)


def test_a_rating_resizes_the_neutrals_impedance_too(build):
    resized = build(*ON_ONE_PHASE, ("trafo", 0, ZERO), phases=True, rating_kva=400)
    large = build(*ON_ONE_PHASE, ("trafo", 0, ZERO | {"sn_mva": 0.4}), phases=True)
    assert steady(resized, [10, 10]).voltage == pytest.approx(steady(large, [10, 10]).voltage)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("asymmetric_load", 1, {"type": "delta"}), "asymmetric_load 1: its type is delta"),
        (("trafo", 0, {"vector_group": "Yyn0"}), "trafo 0: .* needs the vector group Dyn"),
    ],
)
def test_what_only_a_flow_by_phase_cannot_model_is_refused_there(build, change, message):
    assert steady(build(*ON_ONE_PHASE, change), [3, 3]).lowest_voltage[0] > 0.99
    with pytest.raises(pt.InputError, match=message):
        build(*ON_ONE_PHASE, change, phases=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("trafo", 0, TABLED), "trafo 0: has tap_dependency_table, but its tap_pos is not in"),
        (("shunt", 0, SHUNT | {"step_dependency_table": True}), "shunt 0: has step_dependency"),
        (("trafo", 1, PARALLEL | {"shift_degree": 30}), "trafo 1: its shift_degree"),
        (("switch", 0, {"bus": 1, "element": 3, "et": "b", "z_ohm": 1}), "switch 0: has z_ohm"),
    ],
)
def test_what_no_flow_can_model_is_refused_by_name(build, change, message):
    with pytest.raises(pt.InputError, match=message):
        build(change)


def test_a_new_column_or_table_gets_a_note_in_the_run(tmp_path):
    new = ("line", 0, {"sag": 2, "unset": 0, "name": "High Street"}), ("heat_pipe", 0, {"bus": 1})
    idle = ("controller", 0, {"in_service": False}), ("res_bus", 0, {"vm_pu": 1})
    tables = {
        "steps": 0,
        "game": {"kind": "scheduling", "group_size": 2},
        "population": {"households": 2},
        "feeder": {"network": saved(changed(*new, *idle), tmp_path / "net.json")},
    }
    assert any(
        "net.json: the power flow leaves out line.sag, heat_pipe," in n
        for n in pt.run(tables).notes
    )


def test_so_does_one_in_power_grid_models_format(tmp_path):
    net = json.loads((bundled("models") / "typical-network.json").read_text())
    net["data"]["source"][0]["sag"] = 2
    net["data"]["transformer_tap_regulator"] = [{"id": 999, "regulated_object": 101}]
    (path := tmp_path / "net.json").write_text(json.dumps(net))
    assert "leaves out source.sag, transformer_tap_regulator," in read_network(str(path)).notes[0]
    assert not read_network("typical").notes


@pytest.mark.parametrize("name", ["kerber_dorf", "simbench_semiurb5", "ieee_eu_lv"])
def test_real_networks_have_only_known_columns(data, name):
    assert not read_network(str(data / f"feeders/{name}.json")).notes
