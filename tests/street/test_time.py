"""Whole stays, clock changes, dates, and meters that keep theirs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from peakturn.market.loads import net_kw

FAULTS = Path(__file__).with_name("faults")
DEVICES = ["timer", "follower", "selfish", "rota"]
SMALL = {"population.households": 30, "game.group_size": 15, "adoption": {"share": 0.6}}


def case(name, **changes):
    return pt.run(pt.load_scenario(FAULTS / name / "case.toml", changes))


def days(model, count):
    for step in range(count):
        if step:
            model.step()
        yield model._simulation.today


def home_kw(played, twin=False):
    outcome = played.twin if twin else played.outcome
    return net_kw(outcome.plan.loads, range(outcome.day.homes), played.inputs.horizon.today)


def test_a_car_that_is_there_all_night_charges_at_the_night_rate():
    assert case("night-cut-at-midnight").metrics["cost"].tolist() == pytest.approx([144, 144])


def test_an_appliance_may_wait_past_midnight():
    assert case("appliance-over-midnight").metrics["cost"].tolist() == pytest.approx([40, 40])


def test_dslm_days_refuse_an_appliance_that_passes_midnight():
    tables = {
        "game": {"kind": "dslm"},
        "market": {"homes": FAULTS / "appliance-over-midnight/ap.csv"},
    }
    with pytest.raises(pt.InputError, match=r"ap\.csv.*no tomorrow"):
        pt.Model(tables, **{"game.group_size": 2})


def test_a_shared_meter_keeps_its_hot_day():
    peak = case("hot-day").metrics["peak_kw"]
    assert (peak.max(), peak.idxmax()) == (pytest.approx(180), 30)


def test_one_early_session_does_not_stretch_a_drivers_record():
    assert case("early-session").metrics["energy_cost"].mean() == pytest.approx(7.2, abs=0.07)


def test_a_flat_load_stays_flat_on_a_day_of_25_hours():
    metrics = case("autumn-false-peak").metrics
    assert metrics["peak_kw"].tolist() == pytest.approx([2] * 5)
    assert metrics["overload_hours"].max() == 0
    assert metrics["cost"].tolist() == pytest.approx([480, 480, 500, 480, 480])


def test_nothing_is_drawn_in_an_hour_that_does_not_exist():
    result = case("spring-missing-hour")
    assert result.metrics["cost"][1] == pytest.approx(360)
    assert len(result.load) == 23
    assert "02:00" not in set(result.load["clock"])


@pytest.mark.parametrize("device", DEVICES)
def test_overlapping_sessions_draw_no_more_than_the_charger_and_are_named(device):
    result = case("overlapping-sessions", **{"device.kind": device, "market.tariff.20:00": 0})
    assert result.metrics["peak_kw"].max() == pytest.approx(2 * 7.2)
    assert any("7 of 14 sessions overlap" in n and "a at 2024-05-13" in n for n in result.notes)


def test_a_repeated_hour_is_billed_pass_by_pass(tmp_path):
    time = pd.date_range("2024-10-26", "2024-10-29", freq="h", tz="Europe/Berlin")[:-1]
    kw, price = np.random.default_rng(0).uniform(1, 9, (2, len(time))).round(2)
    for name, values in (("load (kW)", kw), ("price (EUR/MWh)", 10 * price)):
        table = pd.DataFrame({"start": time.map(pd.Timestamp.isoformat), name: values})
        table.to_csv(tmp_path / f"{name[:4]}.csv", index=False)
    market = {"base_load": tmp_path / "load.csv", "tariff": tmp_path / "pric.csv", "homes": "none"}
    tables = {
        "steps": 2,
        "game": {"kind": "scheduling", "group_size": 1},
        "population": {"households": 1},
        "market": market | {"prices": {"rates": [0]}, "day_starts": "02:00"},
    }
    assert pt.run(tables).metrics["cost"].sum() == pytest.approx(kw @ price)


@pytest.mark.parametrize("seed", range(6))
def test_timers_draw_the_same_load_by_the_clock_wherever_the_days_are_cut(seed):
    changes = SMALL | {
        "seed": seed,
        "device.delay": ("0min", "90min")[seed % 2],
        "market.homes": ("none", "typical")[seed // 3],
        "market.timezone": "Europe/London",
        "market.start": ("2025-03-27", "2025-10-23", "2025-06-01")[seed % 3],
        "market.solar_share": 0.3 * (seed < 3),
    }
    loads = {}
    for starts in ("00:00", "01:30", "12:00", "19:00", "23:30"):
        model = pt.Model("smart-charging", **changes | {"market.day_starts": starts})
        kw = np.hstack([home_kw(day) for day in days(model, 7)])
        loads[starts] = kw[:, 48 - model.settings.market.first_slot :][:, : 5 * 48]
    for kw in loads.values():
        np.testing.assert_allclose(kw, loads["00:00"], atol=1e-9)


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("seed", range(4))
def test_every_kwh_is_drawn_within_its_window_and_billed_once(device, seed):
    changes = SMALL | {
        "seed": seed,
        "device": {"kind": device, "delay": "100min", "opt_out": 0.2},
        "market.slots": (6, 24, 48, 96)[seed],
        "market.homes": ("typical", "none")[seed % 2],
        "market.day_starts": ("00:00", "12:00")[seed // 2],
        "market.charger_kw": (7.2, 0.9)[seed == 1],
        "market.prices.limits_per_home": [0.8, 1.2],
        "market.timezone": "Europe/Berlin",
        "market.start": ("2025-03-28", "2025-10-24")[seed % 2],
    }
    model, hours = pt.Model("smart-charging", **changes), 24 / changes["market.slots"]

    def kwh(loads):
        return np.bincount(loads.home, loads.kw * loads.duration * hours, 30).astype(float)

    owed, moves = kwh(model._simulation.today.day.fixed.runs), 0
    for played in days(model, 5):
        appliances, starts, kw = played.day.appliances, played.starts, home_kw(played)
        assert ((appliances.earliest <= starts) & (starts <= appliances.latest)).all()
        assert model.households["adopter"][appliances.home[starts != appliances.preferred]].all()
        moves += (starts != appliances.preferred).sum()
        price = played.outcome.price.repeat(15, axis=0) + played.day.rates.imports[:, : kw.shape[1]]
        assert played.outcome.bills.amount == pytest.approx((kw * price).sum(axis=1) * hours)
        assert played.outcome.load == pytest.approx(kw.reshape(2, 15, -1).sum(axis=1))
        if changes["market.homes"] == "none":
            assert kw.max() <= 0.5 + changes["market.charger_kw"] + 1e-9
        owed += kwh(appliances) + 0.5 * kw.shape[1] * hours
    drawn = model._simulation.totals()["homes"]["kwh"]
    assert (drawn + kwh(played.outcome.tomorrow.carried)).tolist() == pytest.approx(owed)
    assert moves


def metered(file, homes, size, **market):
    tables = {
        "game": {"kind": "scheduling", "group_size": size},
        "population": {"households": homes},
        "market": {"slots": 48, "homes": "none", "base_load": file} | market,
    }
    return pt.Model(tables)


@pytest.mark.slow
def test_the_swiss_homes_add_up_to_their_meters_in_every_slot(data):
    file = data / "homes/swiss_homes_30min_kwh.csv"
    kwh = pd.read_csv(file, index_col="time")
    model = metered(file, 508, 127, unit="kWh")
    load = np.hstack([day.outcome.load for day in days(model, 49)])
    np.testing.assert_allclose(load.sum(axis=0), 2 * kwh.clip(0).sum(axis=1), atol=1e-8)


def test_a_column_of_300_homes_keeps_its_heatwave(data):
    model = metered(data / "ausgrid/ds1_ashd_2012-2013.csv", 80, 80, meter_covers=300, unit="kW")
    peaks = [day.outcome.load.max() for day in days(model, 200)]
    assert max(peaks) == pytest.approx(737.79 * 80 / 300)


def test_a_meter_from_another_year_lines_up_by_season_and_weekday(tmp_path):
    time = pd.date_range("2013-01-01", "2014-01-01", freq="h")[:-1]
    pd.DataFrame({"time": time, "load (kW)": time.day_of_year / 100}).to_csv(
        meter := tmp_path / "meter.csv", index=False
    )
    time = pd.date_range("2021-07-01", periods=24 * 9, freq="h")
    pd.DataFrame({"start": time, "price (EUR/MWh)": 50}).to_csv(
        prices := tmp_path / "prices.csv", index=False
    )
    model = metered(meter, 1, 1, tariff=prices)
    for date, day in zip(time[::24], days(model, 9), strict=True):
        lived = pd.Timestamp("2012-12-31") + pd.Timedelta(days=round(100 * day.outcome.load[0, 5]))
        assert lived.weekday() == date.weekday()
        assert abs(lived.day_of_year - date.day_of_year) <= 3
    assert any("by season and weekday" in note for note in model._simulation.notes)


def test_days_are_dated_from_the_start():
    model = pt.Model("smart-charging", **SMALL, **{"market.start": "2024-02-28"})
    dates = [model._simulation.load()["day"][0] for _ in days(model, 3)]
    assert dates == ["2024-02-28", "2024-02-29", "2024-03-01"]


@pytest.mark.parametrize(
    ("homes", "network"), [(1, "well-mixed"), (7, "well-mixed"), (9, "random")]
)
def test_any_number_of_homes_will_do(homes, network):
    changes = {"population": {"households": homes, "network": network, "degree": 4}, "steps": 30}
    changes |= {"game.group_size": "all", "adoption": {"kind": "choice", "share": 0.4}}
    model = pt.Model("smart-charging", **changes)
    model.run_model()
    cost = model.households["cost"]
    assert len(cost) == homes
    assert model.latest["cost_1"] == pytest.approx(cost[::2].mean())
