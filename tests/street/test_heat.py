"""Heat pumps on a street: their need, their owners, their files, and what devices do with them."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import peakturn as pt
from peakturn.market.heat import need_kw, typical_temperature
from peakturn.market.market import build_market
from peakturn.scenario.derived import HEAT_PUMP

NIGHT = {"rate": 30, "periods": [{"from": "23:00", "to": "07:00", "rate": 12}]}
STREET = {
    "steps": 4,
    "game": {"kind": "scheduling", "group_size": 10},
    "population": {"households": 20},
    "adoption": {"share": 1},
    "market": {"homes": "none"},
    "tariffs": {"night": NIGHT},
    "heat": {"temperature": 0},
}
AT_FREEZING = (0.25 * 15.5 + 0.25) / (0.85 * (6.08 - 0.09 * 40 + 0.0005 * 40**2))
DEVICES = ["timer", "follower", "selfish", "rota", "managed", "forecaster"]
CASE = Path(__file__).parents[1] / "readers/cases/heat-pump-becomes-a-home"


def street(changes=None):
    return pt.load_scenario(STREET, changes)


def run(changes=None, **options):
    return pt.run(street(changes), workers=1, **options)


def loads(folder, changes=None):
    """The result, and kW as ``[home, slot]`` in the run and in its twin."""
    result = run(changes, loads=folder / "loads.parquet")
    table = pd.read_parquet(folder / "loads.parquet")
    (folder / "loads.parquet").unlink()
    return result, *(
        table.pivot_table(name, "home", "time").to_numpy() for name in ("kw", "twin_kw")
    )


def stored(kw, need, leak_hours=30):
    """By hourly slot and home, from nothing but the meters."""
    held = [0]
    for ahead in (kw - need).T:
        held.append(held[-1] * np.exp(-1 / leak_hours) + ahead)
    return np.array(held[1:])


def test_the_reference_pump_has_its_need_and_bill_and_keeps_its_saving(shared, tmp_path):
    case = json.loads((shared / "years.json").read_text())["heat"]
    changes = {"steps": case["days"] - 1, "heat.temperature": case["temperature"], "tariffs": {}}
    changes |= {"market.tariff": case["price"], "market.prices": {"rates": [0]}}
    result, _, twin = loads(tmp_path, changes)
    assert twin[0] == pytest.approx(case["need_kw"] * case["days"], abs=1e-6)
    bill, usual = result.homes.loc[0, ["bill", "twin_bill"]]
    assert usual == pytest.approx(case["bill_with_no_device"], rel=1e-6)
    assert 0.97 < (usual - bill) / (usual - case["least_bill"]) < 1 + 1e-6


def test_colder_air_never_lowers_the_need_and_summer_leaves_hot_water():
    assert (np.diff(need_kw(np.linspace(-60, 70, 500), 0.25)) <= 0).all()
    assert need_kw(np.array([0, 25]), 0.25) == pytest.approx([AT_FREEZING, 0.25 / (0.85 * 4.8425)])


def test_the_made_up_year_has_its_winter_in_its_own_hemisphere():
    def mean(first, latitude):
        return np.mean([typical_temperature(first + n, latitude, 24) for n in range(31)])

    assert mean(1, 60) < mean(1, 50) < 5 < 15 < mean(182, 50)
    assert mean(182, -40) < mean(1, -40) - 10


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("demand", [{}, {"demand": {"rate": 100}}], ids=["energy", "demand"])
def test_no_home_is_colder_while_homes_opt_out_and_quit(device, demand, tmp_path):
    changes = {"device": {"kind": device, "opt_out": 0.3}, "feeder.rating_kva": 25}
    changes |= {"adoption": {"kind": "schedule", "schedule": [[0, 1], [4, 0.3]]}}
    changes |= {"market.day_starts": "06:00", "tariffs.night": NIGHT | demand}
    _, kw, twin = loads(tmp_path, changes)
    assert twin == pytest.approx(AT_FREEZING)
    assert kw == pytest.approx(kw.clip(0, 4), abs=1e-6)
    held = stored(kw, AT_FREEZING)
    assert held == pytest.approx(held.clip(0, 5), abs=1e-6)
    assert held[23::24].max() > 1, "Some heat is carried into a day with no device."


def test_timers_herd_before_the_price_rises_and_managed_keeps_the_rating():
    timer, managed = (
        run({"device.kind": kind, "feeder": {"rating_kva": 22, "power_factor": 1}})
        for kind in ("timer", "managed")
    )
    assert timer.load.set_index("clock").loc["06:00", "load_kw"] == pytest.approx(40)
    assert managed.metrics["highest_kw"].max() == pytest.approx(22, rel=1e-5)
    assert not managed.metrics["hours_over_rating"].any()
    assert 0 < managed.homes["saved"].sum() < timer.homes["saved"].sum()


def test_managed_heats_ahead_of_an_evening_that_would_overload(tmp_path):
    changes = {"device.kind": "managed", "feeder": {"rating_kva": 22, "power_factor": 1}}
    changes |= {"tariffs.night": {"rate": 30}, "market.base_load": [0] * 18 + [2] * 2 + [0] * 4}
    result, kw, _ = loads(tmp_path, changes)
    assert result.metrics["twin_hours_over_rating"].eq(2).all()
    assert not result.metrics["hours_over_rating"].any()
    assert stored(kw - np.tile(changes["market.base_load"], 5), AT_FREEZING).min() > -1e-6


def test_at_one_price_a_timer_leaves_the_pump_alone():
    assert not run({"tariffs.night": {"rate": 30}}).homes["saved"].any()


def test_a_pump_takes_sun_that_would_be_curtailed():
    changes = {"tariffs.night": {"rate": 30}, "market.export_limit_kw": 0, "heat.temperature": 10}
    result = run(changes | {"market.solar": [0] * 10 + [1] * 4 + [0] * 10})
    assert (result.metrics["curtailed_kwh"] < result.metrics["twin_curtailed_kwh"] - 5).all()


def test_a_pump_leaves_the_sun_to_a_battery_that_keeps_it_better():
    changes = {"tariffs.night": {"rate": 30}, "market.solar": [0] * 10 + [0.7] * 4 + [0] * 10}
    changes |= {"market.battery_share": 1, "market.battery_efficiency": 1, "heat.leak_hours": 5}
    assert run(changes).homes["saved"].to_numpy() == pytest.approx(0, abs=1e-3)


def test_a_higher_share_only_adds_owners_and_moves_nothing_else():
    markets = [
        build_market(pt.load_scenario("solar-street", changes), 1, True)
        for changes in ({}, {"heat.share": 0}, {"heat.share": 0.3}, {"heat.share": 0.6})
    ]
    _, none, few, many = (market.owns & HEAT_PUMP > 0 for market in markets)
    assert [own.mean() for own in (none, few, many)] == pytest.approx([0, 0.3, 0.6])
    assert many[few].all()
    kw = [market.base.on(0)[market.base.profile] for market in markets]
    assert all((market.owns & ~HEAT_PUMP == markets[0].owns).all() for market in markets)
    assert (kw[3][~many] == kw[0][~many]).all()
    assert (kw[3][few] == kw[2][few]).all()


def test_a_share_of_0_gives_the_numbers_of_no_table():
    small = {"steps": 2, "replicates": 1, "population.households": 100}
    without, none = (
        pt.run(pt.load_scenario("solar-street", small | more), workers=1).metrics
        for more in ({}, {"heat.share": 0, "feeder.ambient": 20})
    )
    assert_frame_equal(without, none, check_exact=True)


def test_the_transformer_feels_the_pumps_air_unless_it_has_its_own():
    def hot_spot(scenario):
        return pt.run(scenario, workers=1).metrics["hot_spot"].to_numpy()

    same, own = (street({"feeder": {"rating_kva": 50} | more}) for more in ({}, {"ambient": 20}))
    assert hot_spot(own) - hot_spot(same) == pytest.approx(20)
    for scenario in (same, own):
        assert (hot_spot(tomllib.loads(scenario.to_toml())) == hot_spot(scenario)).all()


def test_a_pumps_meter_comes_on_top_of_the_base_load():
    files = {"market.base_load": CASE / "meter.csv", "heat.pumps": CASE / "hp.csv"}
    result = pt.run(pt.load_scenario(CASE / "case.toml", files | {"market.homes": "none"}))
    assert result.load["load_kw"].to_numpy() == pytest.approx(6)
    assert any("pumps share a meter" in note for note in result.notes)


def test_tables_from_pandas_give_the_dates_and_each_home_keeps_its_meter(tmp_path):
    hours = pd.date_range("2019-02-01", periods=24 * 7, freq="h")
    pumps = pd.DataFrame({"a": 1.0, "b": 5.0}, hours)
    result, kw, twin = loads(tmp_path, {"heat.pumps": pumps, "heat.share": 0.5})
    need = np.resize([1, 5], 20) * result.homes["heat_pump"].to_numpy()
    assert result.load["day"][0] == "2019-02-05"
    assert (twin == need[:, None]).all()
    assert (kw[need == 5] == 5).all(), "A pump that needs all its power cannot heat ahead."
    assert kw[need == 1].max() == pytest.approx(4)

    air = pd.Series(np.repeat([0.0, 25] * 4, 24)[: len(hours)], hours)
    _, _, twin = loads(tmp_path, {"heat.temperature": air})
    assert twin[0] == pytest.approx(need_kw(air.to_numpy()[:120], 0.25))


def test_a_resumed_run_is_the_unbroken_one(tmp_path):
    changes = {"market.day_starts": "06:00", "heat.share": 0.5, "market.battery_share": 0.5}
    run(changes | {"steps": 2}, checkpoint=(path := tmp_path / "checkpoint.npz"))
    with np.load(path) as arrays:
        assert arrays["0.stored_heat"].max() > 1
    resumed, whole = run(changes, resume=path), run(changes)
    assert_frame_equal(resumed.metrics, whole.metrics, check_exact=True)
    assert_frame_equal(resumed.homes, whole.homes, check_exact=True)


def test_a_pump_is_part_of_a_homes_type_and_of_its_day():
    changes = {"heat.share": 0.5, "market.base_load": 0.5, "market.battery_share": 1}
    result = run(changes | {"market.day_starts": "08:00"})
    assert result.metrics["homes_battery_heat_pump_adopter"].eq(0.5).all()
    day = result._totals["home_day"]
    assert day["base_kw"].to_numpy() == pytest.approx(0.5)
    assert day["heat_need_kw"].to_numpy() == pytest.approx(AT_FREEZING)
    assert not day["moved_kw"].any()
    assert day["net_kw"].to_numpy() == pytest.approx(0.5 + day["heat_kw"] + day["battery_kw"])
    assert (day["stored_heat_kwh"].max(), day["stored_kwh"].max()) == pytest.approx((5, 10))


def test_the_optimum_takes_pumps_as_fixed_load_and_says_so():
    small = {"heat.share": 0.5, "game.group_size": 4, "population.households": 4}
    result = pt.optimum(pt.load_scenario("smart-charging", small))
    assert any("Heat pumps are fixed load" in note for note in result.notes)


def test_a_described_file_gives_the_pumps_own_column(tmp_path):
    file = {"file": CASE.with_name("total-and-heat-pump") / "m.csv", "time": "timestamp"}
    _, _, twin = loads(tmp_path, {"heat.pumps": file | {"values": "kWh_heat_pump", "unit": "kWh"}})
    assert twin[0, :3] == pytest.approx([1, 2, 3])


def test_the_limit_of_like_homes_is_their_run():
    changes = {"adoption.share": 0.5, "game.group_size": "all"}
    limit, played = pt.limit(street(changes)).metrics, run(changes).metrics
    for name in ("cost", "peak_kw", "twin_cost"):
        assert limit[name].to_numpy() == pytest.approx(played[name])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"heat.temperature": [1, 2]}, "heat.temperature: 2 numbers for 24 slots"),
        ({"heat.temperature": 280}, "heat.temperature"),
        ({"heat.pumps": "typcal"}, "heat.pumps: typcal is no file; did you mean typical"),
        ({"heat.temperature": CASE / "hp.csv"}, "heat.temperature: .*hp.csv"),
        ({"heat.pumps": CASE.with_name("total-and-heat-pump") / "m.csv"}, "pumps: .*whole home's"),
        ({"heat.share": 30}, "heat.share"),
    ],
)
def test_bad_input_names_its_key(changes, cause):
    with pytest.raises(pt.InputError, match=cause):
        run(changes)


def test_only_scheduling_days_have_heat_pumps():
    with pytest.raises(pt.InputError, match="heat: only scheduling days use this table"):
        pt.load_scenario("street", {"heat.share": 0.5})
