"""Demand charges' intervals and windows, export prices and the export limit, in whole runs."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import linprog

import peakturn as pt
from tests.market.test_bills import NIGHT, moments, played, street
from tests.market.test_street_files import FLAT, series
from tests.report.tables import row

NOON = [0] * 10 + [1] * 4 + [0] * 10
STEPS = [[2, 8300], [5, 14700], [10, 25200]]


@pytest.fixture
def kettle(tmp_path):
    """A month at 0.5 kW, with 8 kW for a quarter of an hour each day."""
    time = pd.date_range("2025-01-01", periods=31 * 96, freq="15min", name="time")
    kw = np.where((time.hour == 18) & (time.minute == 0), 8, 0.5)
    pd.DataFrame({"load_kw": kw}, time).to_csv(path := tmp_path / "home.csv")
    return str(path)


@pytest.mark.parametrize(
    ("slots", "demand", "bill"),
    [
        (24, {"rate": 400, "least_kw": 2.5}, 1000),
        (96, {"rate": 400, "least_kw": 2.5, "interval": "15min"}, 3200),
        (96, {"peaks": 3, "steps": STEPS}, 25200),
        (96, {"peaks": 3, "steps": STEPS, "interval": "1h"}, 14700),
        (24, {"rate": 400, "interval": "1h", "from": "19:00", "to": "18:00"}, 200),
        (24, {"steps": STEPS, "interval": "1h", "months": [6]}, 0),
    ],
)
def test_a_peak_is_that_of_the_interval_and_the_window(kettle, slots, demand, bill):
    result = pt.run(street(30, 1, {"t": {"demand": demand}}, base_load=kettle, slots=slots))
    assert result.homes["bill"][0] == pytest.approx(bill)
    assert ("read every 15 minutes" in " ".join(result.notes)) == (bill == 1000)


@pytest.mark.parametrize(
    ("demand", "market", "said"),
    [
        ({"interval": "15min"}, {}, "shorter than a slot of 60 minutes; use market.slots = 96"),
        ({"interval": "90min"}, {}, "no whole number of slots"),
        ({"interval": "7h"}, {}, "do not fill a day"),
        ({"interval": "0h"}, {}, "do not fill a day"),
        ({"interval": "2h"}, {"day_starts": "13:00"}, "day_starts falls inside an interval"),
        ({"interval": "2h", "to": "21:00"}, {}, "demand.to: 21:00 falls inside an interval"),
        ({"from": "15:30"}, {}, "demand.from: 15:30 falls inside a slot"),
    ],
)
def test_an_interval_that_would_be_split_is_refused(demand, market, said):
    with pytest.raises(pt.InputError, match=said):
        pt.load_scenario(street(1, 1, {"t": {"demand": {"rate": 1} | demand}}, **market))


@pytest.mark.parametrize(("start", "hour"), [("2025-03-27", 0), ("2025-10-23", 13)])
@pytest.mark.parametrize("days", ["weekdays", "weekends"])
def test_windowed_charges_are_those_of_a_plain_table(start, hour, days):
    """Over a change of clock and a month's end, with devices, batteries and exports."""
    window = {"from": "21:00", "to": "05:00", "days": days, "months": [3, 10, 11]}
    demand = {"rate": 300, "peaks": 2, "interval": "1h", **window}
    market = {"vehicles": "typical", "solar": "typical", "battery_share": 0.5, "base_load": 0.7}
    clock = {"slots": 48, "start": start, "day_starts": f"{hour}:00", "timezone": "Europe/Berlin"}
    kw, bills, _ = played(street(12, 6, {"t": {"demand": demand}}, 0.5, **market, **clock))
    first = datetime.fromisoformat(start).replace(hour=hour)
    time = pd.DatetimeIndex(moments(first, kw.shape[-1], 48)[::2])
    hourly = pd.DataFrame(kw.clip(0).reshape(12, -1, 2).mean(axis=2).T, time)
    counts = ((time.hour >= 21) | (time.hour < 5)) & (
        (time.day_of_week < 5) == (days == "weekdays")
    )
    inside = hourly[counts & time.month.isin(window["months"])]
    daily = inside.groupby(inside.index.normalize()).max()
    monthly = daily.groupby(daily.index.month).agg(lambda peaks: peaks.nlargest(2).mean())
    assert bills.ravel() == pytest.approx(300 * monthly.sum().to_numpy())


@pytest.mark.parametrize("charging", ["block", "flexible"])
def test_a_car_waits_until_the_window_has_closed(tmp_path, charging):
    (path := tmp_path / "car.csv").write_text(
        "driver,arrival,departure,kWh\na,2025-01-01 18:00,2025-01-02 07:00,14\n"
    )
    tariff = {"demand": {"rate": 4000, "from": "15:00", "to": "21:00"}}
    kw = played(street(0, 1, {"t": tariff}, 1, vehicles=str(path), charging=charging))[0]
    assert [np.flatnonzero(each[0] > 0.01).tolist() for each in kw] == [[21, 22], [18, 19]]


def test_a_battery_lowers_an_intervals_mean_though_a_spike_is_beyond_its_power(kettle):
    """The day's mean is 0.58 kW. The spike's hour is 2.375, and 1.125 with 5 kW off the spike."""
    tariff = {"rate": 10, "demand": {"rate": 400, "interval": "1h"}}
    kw = played(street(3, 1, {"t": tariff}, 1, base_load=kettle, slots=96, battery_share=1))[0]
    assert kw[0].clip(0).reshape(-1, 4).mean(axis=1).max() < 1.125


@pytest.mark.parametrize(
    ("terms", "bill"),
    [({}, 1148), ({"export": 1}, 1140), ({"export_columns": "price (c/kWh)"}, 960)],
)
def test_exports_earn_a_files_prices(tmp_path, terms, bill):
    earned = np.tile(np.where(np.arange(24) == 12, 20, 2), 2)
    path = series(tmp_path, 2, **{"price (c/kWh)": 30, "export price (c/kWh)": earned})
    tariff = {"prices": path, "export_prices": path, **terms}
    result = pt.run(street(1, 1, {"t": tariff}, base_load=1, solar=NOON, solar_kw=2))
    assert result.homes["bill"][0] == pytest.approx(bill)


def test_what_passes_the_export_limit_is_curtailed():
    """Half of the homes have 4 kW to spare for four hours."""
    market = {"base_load": 1, "solar": NOON, "solar_share": 0.5, "export_limit_kw": 1.5}
    result = pt.run(street(1, 2, {"t": {"rate": 0, "export": 10}}, **market))
    assert result.metrics["curtailed_kwh"].tolist() == pytest.approx([5, 5])
    assert result.metrics["lowest_kw"].tolist() == pytest.approx([-0.5, -0.5])
    assert sorted(result.homes["bill"]) == pytest.approx([-120, 0])
    assert row(result, "curtailed energy (kWh)")["this run"] == "1,825"


@pytest.mark.parametrize("device", ["timer", "selfish"])
def test_a_battery_with_a_device_keeps_its_room_for_what_would_be_curtailed(device):
    """Of 16 kWh to spare, 10 pass the limit. With no device it is full after 2.5 hours."""
    battery = {"battery_share": 1, "battery_efficiency": 1, "export_limit_kw": 1.5}
    scenario = street(
        0, 1, {"t": {"rate": 30, "export": 10}}, 1, base_load=1, solar=NOON, **battery
    )
    row = pt.run(scenario | {"device": {"kind": device}}).metrics.iloc[0]
    assert (row["curtailed_kwh"], row["twin_curtailed_kwh"]) == pytest.approx((0, 3), abs=1e-6)


def test_a_load_moves_to_the_sun_that_would_be_curtailed():
    """Exports earn as much as imports cost, so only the hour above the limit is worth a move."""
    washer = {"kw": 2, "duration": 1, "earliest": 8, "preferred": 8, "latest": 20}
    sun = [0] * 10 + [0.4, 0.4, 1, 0.4] + [0] * 10
    market = {"homes": [[washer | {"inconvenience": 1}]], "solar": sun, "export_limit_kw": 3}
    row = pt.run(street(0, 1, {"t": {"rate": 20, "export": 20}}, 1, **market)).metrics.iloc[0]
    assert (row["curtailed_kwh"], row["twin_curtailed_kwh"]) == pytest.approx((0, 2))


@pytest.mark.parametrize("charging", ["block", "flexible"])
def test_a_home_with_a_car_and_a_battery_loses_nothing_by_its_timer(charging):
    market = {"base_load": 0.5, "vehicles": "typical", "solar": "typical", "solar_kw": 3}
    scenario = street(364, 20, FLAT, 1, **market, battery_share=1, charging=charging)
    assert pt.run(scenario).homes["saved"].min() > -1e-3


def least_bill(net, buy, sell, rate, kw=5, kwh=10, round_trip=0.9):
    """With foresight of all hours. The variables are in, out, held, bought, sold and the peak."""
    count, way = len(net), np.sqrt(round_trip)
    one, ones = sparse.eye(count), np.ones((count, 1))
    rows = sparse.bmat(
        [
            [-way * one, one / way, one - sparse.eye(count, k=-1), None, None, None],
            [-one, one, None, one, -one, None],
            [None, None, None, one, None, -ones],
        ]
    ).tocsr()
    cost = np.concatenate([np.zeros(3 * count), buy, np.full(count, -sell), [rate]])
    most = np.append(np.repeat([kw, kw, kwh, np.inf, np.inf], count), np.inf)
    balances = rows[: 2 * count], np.append(np.zeros(count), net)
    bounds = np.column_stack([0 * cost, most])
    return linprog(cost, rows[2 * count :], np.zeros(count), *balances, bounds).fun


def test_a_battery_raises_its_peak_where_the_month_pays_for_it():
    """By ignoring the charge it would pay 24,027."""
    load, cheap = [1] * 18 + [4, 4] + [1] * 4, {"from": "00:00", "to": "02:00", "rate": 10}
    tariff = {"rate": 30, "periods": [cheap], "demand": {"rate": 300}}
    battery = {"battery_share": 1, "battery_efficiency": 0.81}
    bill = played(street(30, 1, {"t": tariff}, 1, base_load=load, **battery))[1][0, 0]
    least = least_bill(load * 31, ([10] * 2 + [30] * 22) * 31, 0, 300, round_trip=0.81)
    assert bill == pytest.approx(least, rel=1e-3)
    assert bill <= 24_027.5


@pytest.mark.slow
def test_a_battery_keeps_nine_tenths_of_a_months_best_saving(tmp_path):
    rng, hour, kept = np.random.default_rng(0), np.arange(31 * 24) % 24, []
    for rate in (100, 400, 1500):
        for night in (NIGHT, {"from": "02:00", "to": "05:00", "rate": 8}, NIGHT | {"rate": 30}):
            usual = 0.4 + rng.uniform(0.5, 3, (4, 1)) * np.exp(-(((hour - 18.5) / 2) ** 2))
            load = (usual * rng.lognormal(0, 0.4, usual.shape)).round(3)
            path = series(tmp_path, 31, **{f"home {n} (kW)": kw for n, kw in enumerate(load)})
            tariff = {"rate": 30, "periods": [night], "demand": {"rate": rate}}
            scenario = street(30, 4, {"t": tariff}, 1, base_load=path, battery_share=1)
            bill, twin = played(scenario)[1]
            opens, closes = int(night["from"][:2]), int(night["to"][:2])
            buy = np.where((hour - opens) % 24 < (closes - opens) % 24, night["rate"], 30)
            least = np.array([least_bill(kw, buy, 0, rate) for kw in load])
            assert (bill > least - 1e-3).all()
            kept.append((twin - bill) / (twin - least))
    assert np.mean(kept) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize(
    "device", ["timer", "follower", "selfish", "rota", "managed", "forecaster"]
)
def test_no_home_passes_the_export_limit_and_its_days_parts_add_up(device):
    """Exports are dear in the evening, so batteries would like to pass it too."""
    dear = [{"from": "18:00", "to": "20:00", "export": 60}]
    tariff = {"rate": 25, "periods": dear, "demand": {"rate": 50, "interval": "2h"}}
    market = {"vehicles": "typical", "charging": "flexible", "solar": "typical", "base_load": 0.3}
    market |= {"battery_share": 0.5, "export_limit_kw": 1, "start": "2025-06-01"}
    scenario = street(3, 8, {"t": tariff}, 0.5, **market)
    scenario |= {"device": {"kind": device}, "feeder": {"rating_kva": 20}}
    assert played(scenario)[0].min() == pytest.approx(-1)
    days = pd.concat(map(pt.Model(scenario)._simulation.home_day, range(8)))
    assert days["base_kw"].tolist() == pytest.approx([0.3] * len(days))
    parts = days["base_kw"] - days["solar_kw"] + days["moved_kw"] + days["battery_kw"]
    assert parts.tolist() == pytest.approx(days["net_kw"].tolist(), abs=1e-6)


def managed(rating_kw, count, tariff, steps=0, **market):
    feeder = {"rating_kva": rating_kw, "power_factor": 1}
    scenario = street(steps, count, {"t": tariff}, 1, **market)
    return scenario | {"device": {"kind": "managed"}, "feeder": feeder}


@pytest.mark.slow
@pytest.mark.parametrize("homes", ["none", "typical"])
@pytest.mark.parametrize("limit", [0, 1])
def test_a_managed_battery_gives_nothing_in_vain_however_far_the_rating_is_passed(limit, homes):
    """With no sun, only what a battery gives could be curtailed."""
    market = {"vehicles": "typical", "charging": "flexible", "base_load": 0.3, "homes": homes}
    market |= {"battery_share": 0.5, "export_limit_kw": limit}
    for rating_kw in (4, 8, 14):
        result = pt.run(managed(rating_kw, 8, {"rate": 30, "periods": [NIGHT]}, 5, **market))
        assert result.metrics["curtailed_kwh"].max() == pytest.approx(0, abs=1e-6)


def test_managed_counts_no_surplus_that_never_reaches_the_feeder():
    """The roofs have 8 kW to spare, but send out 2. So a rating of 3 kW calls for no change."""
    washer = {"kw": 0.4, "duration": 1, "earliest": 8, "preferred": 8, "latest": 20}
    market = {"base_load": 1, "solar": NOON, "export_limit_kw": 1}
    scenario = managed(3, 2, {"rate": 30}, **market, homes=[[washer | {"inconvenience": 99}]])
    assert played(scenario)[0] == pytest.approx(played(scenario | {"device": {}})[0])


def test_managed_does_not_count_on_a_neighbours_curtailed_sun():
    """Noon is cheap, and the roof's 4 kW seem to leave room for the other home's battery."""
    cheap = {"rate": 30, "periods": [{"from": "10:00", "to": "14:00", "rate": 5}]}
    market = {"base_load": 1, "solar": NOON, "solar_share": 0.5, "export_limit_kw": 0}
    scenario = managed(3, 2, cheap, **market, battery_share=1)
    assert pt.run(scenario | {"device": {}}).summary["highest_kw"] > 4
    assert pt.run(scenario).summary["highest_kw"] == pytest.approx(3, abs=1e-4)
