"""Keys that have no effect: each gets a note, and none of them moves a number."""

import pandas as pd
import pytest

import peakturn as pt
from peakturn.scenario.loading import bundled_files
from peakturn.scenario.unused import unused_in_one_run, unused_key_notes, why_unused

GAME = {"steps": 8, "replicates": 1, "population.households": 40, "adoption.share": 0.5}
STREET = GAME | {"steps": 2, "game.group_size": 20}
OWN = [{"name": name, "share": 0.5, "p": 0.3, "delta": 0.6, "omega": 9} for name in "ab"]
SEGMENTS = {"steps": 8, "population.households": 40, "adoption.schedule": [[0, 0.5], [8, 1]]}
RATES = {"adoption.innovation": 0.9, "adoption.imitation": 0.9, "adoption.quitting": 0.9}
CARS = {"market.vehicle_share": 0.5, "market.charger_kw": 3, "market.waiting_cost": 99}
SUN = {"market.solar_kw": 9, "market.longitude": 40, "market.latitude": 0}
NO_CARS = {"game": {"kind": "scheduling"}}


@pytest.mark.parametrize(
    ("name", "base", "unused"),
    [
        ("segments", SEGMENTS, {"game.p": 0.1, "adoption.share": 0.9, "adoption.speed": 9} | RATES),
        ("segments", SEGMENTS | {"population.segments": OWN}, {"game.delta": 0.9, "game.omega": 0}),
        ("designed-device", GAME, {"game.omega": 0, "adoption.schedule": [[0, 1]]}),
        ("free-choice", GAME, {"adoption.imitation": 0.9, "device.plays": "AAA"}),
        ("gradual-adoption", GAME, {"learning.beta": 9, "learning.rematch": False}),
        ("gradual-adoption", GAME, {"population.degree": 4, "population.rewiring": 1}),
        ("smart-charging", STREET, SUN | {"market.battery_kw": 1, "market.flexible_share": 1}),
        ("smart-charging", STREET, {"device.noise": 0.5, "market.appliances_per_home": 9}),
        ("smart-charging", STREET, {"market.date_order": "day-first", "market.net_meters": True}),
        ("full-adoption", GAME | {"adoption.share": 1}, {"adoption.seeding": "one-side"}),
        ("charging-rota", STREET, {"device.delay": "2h"}),
        (NO_CARS, STREET, CARS | {"market.charging": "flexible", "market.duration_scale": 9}),
    ],
)
def test_a_key_that_is_noted_as_having_no_effect_moves_no_number(name, base, unused):
    plain, changed = (pt.run(pt.load_scenario(name, base | more)) for more in ({}, unused))
    assert changed.metrics.equals(plain.metrics)
    notes = " ".join(note for note in changed.notes if "no effect" in note)
    assert [key for key in unused if key not in notes] == []
    assert "no effect" not in repr(plain)


def test_a_key_that_one_segment_or_a_later_device_uses_gets_no_note():
    one_without = {"population.segments": [OWN[0], {"name": "b", "share": 0.5}], "game.p": 0.1}
    later = {"game.omega": 3, "changes": [{"step": 5, "device": {"kind": "bonus"}}]}
    assert unused_key_notes(pt.load_scenario("segments", one_without)) == []
    assert unused_key_notes(pt.load_scenario("crowd", later)) == []


def test_keys_on_reading_count_as_soon_as_a_file_or_a_table_is_read(tmp_path):
    load = pd.Series(0.5, pd.date_range("2025-01-01", periods=24, freq="h"), name="kW")
    load.to_csv(path := tmp_path / "meter.csv", index_label="time")
    described = {"file": str(path), "time": "time", "values": "kW", "unit": "kW"}
    for source in (path, [path], described, [described], load):
        changes = {"market.base_load": source, "market.net_meters": True}
        assert unused_key_notes(pt.load_scenario("smart-charging", changes)) == []


def test_what_a_change_in_mid_run_sets_in_vain_is_noted():
    change = {"step": 5, "omega": 3, "device": {"kind": "rota", "delay": "1h"}}
    assert unused_key_notes(pt.load_scenario("smart-charging", {"changes": [change]})) == [
        'changes[0].omega has no effect in the game "scheduling".',
        'changes[0].device.delay has no effect with the device "rota".',
    ]


def test_a_varied_key_is_noted_unless_what_would_give_it_an_effect_varies_too():
    crowd = pt.load_scenario("crowd")
    said = 'game.omega has no effect with the device "committed".'
    assert unused_key_notes(crowd, ["game.omega"]) == [said]
    assert unused_key_notes(crowd, ["game.omega", "device.kind"]) == []
    batteries = {"market.battery_kwh": 5, "growth.market.battery_share": {"2030": 0.5}}
    assert unused_key_notes(pt.load_scenario("district", batteries)) == []


@pytest.mark.parametrize("name", bundled_files())
def test_a_bundled_scenario_sets_no_key_in_vain(name):
    assert unused_key_notes(pt.load_scenario(name, {"name": "a copy"})) == []


def test_what_a_bundled_scenario_set_for_another_kind_of_adoption_is_not_held_against_the_user():
    changes = {"adoption.kind": "fixed"}
    assert unused_key_notes(pt.load_scenario("segments", changes)) == []
    assert unused_key_notes(pt.load_scenario("segments", changes | {"name": "mine"})) == [
        'adoption.schedule has no effect while adoption.kind is "fixed".'
    ]


def test_the_device_has_no_effect_in_a_run_where_nobody_has_it():
    scenario = pt.load_scenario("no-adoption", {"game.omega": 3})
    assert why_unused(unused_in_one_run(scenario), "device.kind") == "while nobody has the device"
    assert unused_key_notes(scenario) == []  # since game and tipping give it to some


def test_made_up_appliances_are_set_against_the_meter_that_gave_their_times(tmp_path):
    rows = (f"2025-01-01 {hour:02}:00,{0.375 if hour < 16 else 0.625}" for hour in range(24))
    (path := tmp_path / "meter.csv").write_text("\n".join(("time,load (kWh)", *rows)))
    scenario = pt.load_scenario(NO_CARS, STREET | {"market.homes": path})
    load = pt.Model(scenario)._simulation.today.twin.load
    (note,) = (note for note in pt.run(scenario).notes if "made-up appliances" in note)
    assert f"use {load.sum() / 40:.1f} kWh a day a home. The meters show 11.0;" in note
