import copy
import json

import numpy as np
import pytest

from peakturn import InputError
from tests.street.feeders.networks import (
    CABLE,
    TRANSFORMER,
    changed,
    feeder,
    saved,
    steady,
    two_homes,
)

HOMES = {"kerber_dorf": 57, "simbench_semiurb5": 104, "ieee_eu_lv": 55}


@pytest.fixture
def build(tmp_path):
    return lambda net, **keys: feeder(network=saved(net, tmp_path / "net.json"), **keys)


def test_flows_match_pandapowers(known, data):
    for case in known["flows"]:
        homes = HOMES[case["network"]]
        built = feeder(homes, network=data / "feeders" / f"{case['network']}.json")
        built._flow._exporting = built._flow._importing  # The reference's exports give out var.
        flows = steady(built, [case["kw_a_home"]] * homes)._asdict()
        for name in ("lowest_voltage", "highest_voltage"):
            assert flows[name][0] == pytest.approx(case[name], abs=1e-4)
        for name in ("cable_loading", "losses_kwh"):
            assert flows[name][0] == pytest.approx(case[name], rel=0.002)


def test_the_ieee_feeder_by_phase_gives_the_voltages_that_pandapower_stored_in_it(data):
    path = data / "feeders/ieee_eu_lv.json"
    net = json.loads(path.read_text())["_object"]

    def columns(table, *names):
        frame = json.loads(net[table]["_object"])
        return np.array([[row[frame["columns"].index(n)] for n in names] for row in frame["data"]])

    kw = 1000 * columns("asymmetric_load", "p_a_mw", "p_b_mw", "p_c_mw")
    bus = columns("asymmetric_load", "bus")[:, 0]
    kvar = 1000 * columns("asymmetric_load", "q_a_mvar", "q_b_mvar", "q_c_mvar")
    expected = columns("res_bus_3ph", "vm_a_pu", "vm_b_pu", "vm_c_pu")[bus, kw.argmax(axis=1)]
    built = feeder(55, network=path, phases=True)
    # The file's loads differ in power factor, as a scenario's homes do not.
    built._flow._importing = (kvar.sum(axis=1) / kw.sum(axis=1))[:, None]
    assert steady(built, kw.sum(axis=1)).voltage[0] == pytest.approx(expected, abs=1e-3)
    balanced = steady(feeder(55, network=path), kw.sum(axis=1))
    assert expected.min() + 0.01 < balanced.lowest_voltage[0] < expected.max() - 0.01


@pytest.mark.parametrize("kw", [40, -40])
def test_one_home_behind_a_resistance_has_the_voltage_of_the_quadratic(build, kw):
    net = two_homes() | {"trafo": [], "ext_grid": [{"bus": 1}]}
    net["line"] = [line | {"x_ohm_per_km": 0} for line in net["line"]]
    flows = steady(build(net, rating_kva=100, power_factor=1), [0, kw])
    volts = 200 + np.sqrt(200**2 - 1000 * kw * 0.08)
    assert flows.voltage[0] == pytest.approx([(400 + volts) / 800, volts / 400], abs=1e-5)
    assert flows.losses_kwh[0] == pytest.approx(24 * (400 - volts) ** 2 / 80, rel=1e-3)
    assert flows.cable_loading[0] == pytest.approx(40_000 / volts / np.sqrt(3) / 200, rel=1e-4)


@pytest.mark.parametrize(("power_factor", "source"), [(1, None), (0.9, None), (0.9, 1.03)])
def test_an_export_raises_the_sources_voltage_by_less_if_it_absorbs(build, power_factor, source):
    net = two_homes() | {"trafo": [], "ext_grid": [{"bus": 1, "vm_pu": 0.98}]}
    built = build(net, rating_kva=100, export_power_factor=power_factor, source_voltage=source)
    drawn = 40_000 * (-1 + 1j * np.tan(np.arccos(power_factor)))
    drop = (0.08 + 0.016j) * drawn.conjugate()
    half = (400 * (source or 0.98)) ** 2 / 2 - drop.real
    volts = np.sqrt(half + np.sqrt(half**2 - abs(drop) ** 2))
    assert steady(built, [0, -40]).highest_voltage[0] == pytest.approx(volts / 400, abs=1e-5)


def test_each_group_and_slot_is_its_own_flow_however_many_are_solved_at_once():
    built = feeder(100, network="typical")
    kw = np.random.default_rng(0).uniform(-4, 4, (110, 100, 48)) * np.linspace(0, 1, 48)
    together = built.flow(kw, 0.5)
    for group in (0, 109):
        alone = copy.deepcopy(built).flow(kw[group : group + 1], 0.5)
        assert all(np.array_equal(a[0], b[group]) for a, b in zip(alone, together, strict=True))
    slots = [built.flow(kw[:1, :, [slot]], 0.5) for slot in range(48)]
    assert together.losses_kwh[0] == pytest.approx(sum(s.losses_kwh[0] for s in slots))
    assert together.highest_voltage[0] == max(s.highest_voltage[0] for s in slots) > 1


def test_a_car_on_one_phase_pulls_it_down_further_than_a_balanced_one():
    kw = np.eye(100)[31] * 7
    balanced, by_phase = (
        steady(feeder(100, network="typical", phases=p), kw) for p in (False, True)
    )
    # Three times the current, out through the phase and back through a neutral like it.
    assert 1 - by_phase.lowest_voltage == pytest.approx(6 * (1 - balanced.lowest_voltage), rel=0.1)


def test_a_rating_resizes_the_networks_transformer(build):
    net = two_homes()
    resized = build(net, rating_kva=200)
    net["trafo"][0]["parallel"] = 2
    assert resized.rating_kw == build(net).rating_kw == 190
    assert steady(resized, [30, 30]).voltage == pytest.approx(steady(build(net), [30, 30]).voltage)


@pytest.mark.parametrize(
    ("tap", "voltage"),
    [
        ({"tap_side": "hv"}, 1 / 1.05),
        ({"tap_side": "lv", "tap_changer_type": "Ratio"}, 1.05),
        ({"tap_side": "hv", "tap_changer_type": None}, 1),
    ],
)
def test_a_tap_moves_the_voltage_with_no_load(build, tap, voltage):
    net = two_homes()
    net["trafo"][0] |= {"tap_pos": 3, "tap_neutral": 1, "tap_step_percent": 2.5} | tap
    assert steady(build(net), [0, 0]).voltage[0] == pytest.approx(voltage)


def test_open_switches_generators_and_loads_out_of_service_change_nothing(build):
    plain, net = steady(build(two_homes()), [10, 20]), two_homes()
    net["bus"].append({"vn_kv": 0.4})
    net["line"].append(CABLE | {"from_bus": 1, "to_bus": 3})
    net["switch"] = [
        {"bus": 3, "element": 2, "et": "l", "closed": False},
        {"bus": 3, "element": 4, "et": "b", "closed": True},
    ]
    net["load"] = [{"bus": 2}, {"bus": 1, "in_service": False}, {"bus": 4}]
    net["sgen"] = [{"bus": 3, "p_mw": 0.05}]
    assert steady(build(net), [10, 20]).voltage == pytest.approx(plain.voltage, abs=1e-6)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_another_encoding_reads_the_same(tmp_path, encoding):
    assert feeder(network=saved(two_homes(), tmp_path / "net.json", encoding)).rating_kw == 95


def test_a_flow_with_no_solution_is_outside_the_voltage_limits_and_spoils_no_other(build):
    kw = np.ones((3, 2, 4))
    kw[2, :, 1] = 900
    flows = build(two_homes()).flow(kw, 6)
    assert np.argwhere(flows.is_unsolved).tolist() == [[2, 1]]
    assert np.array_equal(flows.is_voltage_outside, flows.is_unsolved)
    assert np.isnan(flows.lowest_voltage).tolist() == [False, False, True]


def test_a_group_of_another_size_is_told_the_size_to_use():
    with pytest.raises(InputError, match=r"has 100 loads.* not 60; use game.group_size = 100"):
        feeder(60, network="typical")


@pytest.mark.parametrize(
    ("table", "row", "change", "message"),
    [
        ("line", 1, {"in_service": False}, "no source reaches load 1"),
        ("line", 1, {"to_bus": 9}, "line 1: its to_bus is no bus"),
        ("line", 0, {"r_ohm_per_km": None}, "line 0: r_ohm_per_km is missing"),
        ("line", 0, {"r_ohm_per_km": "0,4"}, "line 0: r_ohm_per_km is no number"),
        ("line", 0, {"r_ohm_per_km": -1}, "line 0: has a negative resistance"),
        ("line", 0, {"length_km": 0}, "line 0: length_km must be above 0"),
        ("line", 0, {"r_ohm_per_km": 0, "x_ohm_per_km": 0}, "line 0: "),
        ("bus", 3, {"vn_kv": 0.23}, "line 1: joins 400 V to 230 V"),
        ("trafo", 0, {"vn_lv_kv": 400}, "trafo 0: a winding for 400,000 V is on bus 1"),
        ("trafo", 0, {"vector_group": "star"}, "trafo 0: its vector_group"),
        ("trafo", 1, TRANSFORMER | {"hv_bus": 0, "lv_bus": 3}, "2 transformers"),
        ("trafo3w", 0, {"in_service": True}, "trafo3w 0: cannot be modelled"),
        ("ext_grid", 0, {"in_service": False}, "no external grid"),
        ("load", 0, {"bus": 0}, "load 0: not fed through the transformer"),
    ],
)
def test_a_broken_network_is_refused_with_its_cause(build, table, row, change, message):
    with pytest.raises(InputError, match=f"feeder.network: net.json: {message}"):
        build(changed((table, row, change)))


def test_a_flow_by_phase_needs_the_cables_zero_sequence(build):
    with pytest.raises(InputError, match="line 0: has no zero-sequence impedance"):
        build(two_homes(), phases=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"bus": \n[', "line 2: not valid JSON"),
        ("[1, 2]", "no network"),
        pytest.param('{"data": {"node": ' + "1" * 5000 + "}}", "no network", id="long integer"),
        ('{"bus": 3}', "the table bus is damaged"),
        ('{"type": "sym_output", "data": {}}', "its type is 'sym_output'"),
        ('{"type": "input", "data": {"node": 3}}', ""),
    ],
)
def test_a_file_that_is_no_network_is_refused(tmp_path, text, message):
    (path := tmp_path / "net.json").write_text(text)
    with pytest.raises(InputError, match=f"net.json: {message}"):
        feeder(network=path)
