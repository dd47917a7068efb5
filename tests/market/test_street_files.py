"""Who owns what, and which of the files' dates and sessions a street plays."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from peakturn.market.market import build_market
from tests.market.test_bills import played, street

FLAT = {"flat": {"rate": 25}}


def sessions(folder, **days):
    """Each driver takes 10 kWh at 18:00 on those days, counted from 1 January 2025."""
    rows = [
        (name, time, time + pd.Timedelta(hours=4), 10)
        for name, own in days.items()
        for time in pd.Timestamp("2025-01-01 18:00") + pd.to_timedelta(list(own), "D")
    ]
    table = pd.DataFrame(rows, columns=["driver", "arrival", "departure", "kWh"])
    table.to_csv(path := folder / "sessions.csv", index=False)
    return str(path)


def series(folder, days, **columns):
    time = pd.date_range("2025-01-01", periods=24 * days, freq="h", name="time")
    pd.DataFrame(columns, time).to_csv(path := folder / f"{next(iter(columns))[:4]}.csv")
    return str(path)


@pytest.mark.parametrize("is_recorded", [True, False])
@pytest.mark.parametrize("key", ["vehicle_share", "solar_share", "battery_share"])
def test_a_higher_share_changes_only_the_new_owners(tmp_path, key, is_recorded):
    market = {"vehicles": "typical", "solar": "typical", "base_load": 0.5}
    if is_recorded:
        roofs = np.random.default_rng(0).random((3, 24 * 7))
        market["vehicles"] = sessions(tmp_path, a=[0, 3, 6], b=[2], c=[1, 2, 5])
        market["solar"] = series(tmp_path, 7, **{f"solar {n} (kW)": roofs[n] for n in range(3)})
    night = {"night": {"rate": 30, "periods": [{"from": "21:00", "to": "07:00", "rate": 28}]}}
    fewer, more = (street(6, 20, night, 1, **market, **{key: share}) for share in (0.5, 0.7))
    before, after = (build_market(pt.load_scenario(each)).owns for each in (fewer, more))
    assert (before & after == before).all()
    assert (is_same := before == after).sum() == 16
    assert played(more)[0][:, is_same] == pytest.approx(played(fewer)[0][:, is_same])


def test_each_recorded_driver_has_one_car_before_any_has_two(tmp_path):
    cars = sessions(tmp_path, a=[0], b=[1], c=[2], d=[3])
    kw = played(street(3, 40, FLAT, vehicles=cars, vehicle_share=0.1))[0][0]
    assert kw.sum(axis=0).reshape(4, 24).sum(axis=1) == pytest.approx(10)


def test_a_released_checkpoint_goes_on_with_the_cars_that_it_had(tmp_path):
    """The kWh are those that the release itself gives, by step 6."""
    stored = Path(__file__).parents[1] / "stored/format-1-extended/solar-street"
    shutil.copy(stored / "checkpoint.npz", path := tmp_path / "state.npz")
    for steps in (4, 6):
        longer = pt.load_scenario(stored / "scenario.toml", {"steps": steps})
        result = pt.run(longer, resume=path, checkpoint=path)
    homes = result.homes.query("car and not solar and replicate == 0")
    assert homes["kwh"].sum() == pytest.approx(3206.90956)


def test_repeated_sessions_get_a_note_and_replay_plays_each_once(tmp_path):
    cars = sessions(tmp_path, old=range(40), new=range(30, 40))
    repeated, once = (
        pt.run(street(39, 2, FLAT, vehicles=cars, replay=replay) | {"replicates": 2}, workers=1)
        for replay in (False, True)
    )
    assert repeated.homes["kwh"][:2].sum() > 500
    assert "Sessions are repeated" in " ".join(repeated.notes)
    assert once.homes["kwh"].tolist() == pytest.approx([400, 100] * 2)
    assert "repeated" not in " ".join(once.notes)


def test_a_replayed_meter_borrows_no_day(tmp_path):
    late = np.where(np.arange(24 * 10) < 24 * 4, np.nan, 2)
    meters = series(tmp_path, 10, **{"home 1 (kW)": 1.0, "home 2 (kW)": late})
    result = pt.run(street(9, 2, FLAT, base_load=meters, replay=True))
    assert result.homes["kwh"].tolist() == pytest.approx([240, 288])
    assert "lack 4 of the homes' 20 days" in " ".join(result.notes)


@pytest.mark.parametrize("key", ["base_load", "tariff"])
def test_dates_pick_from_the_files(tmp_path, key):
    title = {"base_load": "load (kW)", "tariff": "price (c/kWh)"}[key]
    path = series(tmp_path, 9, **{title: np.arange(1.0, 10).repeat(24)})
    tariff = {"prices": path} if key == "tariff" else {"rate": 1}
    market = {"base_load": path if key == "base_load" else 1, "dates": ["2025-01-04", "2025-01-05"]}
    result = pt.run(street(2, 1, {"t": tariff}, **market))
    assert result.metrics["cost"].tolist() == pytest.approx([96, 120, 96])


@pytest.mark.parametrize(
    ("steps", "homes", "market", "said"),
    [
        (5, 1, {"replay": True}, "use steps <= 4"),
        (4, 2, {"replay": True}, "2 cars need as many drivers, and the files have 1"),
        (4, 1, {"replay": True, "vehicles": "typical"}, "market.replay: this needs"),
        (4, 1, {"dates": ["2024-01-01", "2024-02-01"]}, "theirs are from 2025-01-01 to 2025-01-05"),
        (4, 1, {"dates": ["2025-01-03", "2025-01-02"]}, "the first date and then the last"),
        (4, 1, {"dates": ["2025-01-02"] * 2, "vehicles": "typical"}, "no file has dates"),
        (4, 1, {"currency": "euros"}, "is no currency"),
    ],
)
def test_what_the_files_cannot_give_is_refused(tmp_path, steps, homes, market, said):
    with pytest.raises(pt.InputError, match=said):
        pt.run(street(steps, homes, FLAT, **{"vehicles": sessions(tmp_path, a=[0, 4])} | market))


def test_a_currency_names_the_money_and_converts_nothing(tmp_path):
    spot = {"spot": {"prices": series(tmp_path, 1, **{"price (NOK/kWh)": 1.0})}}
    plain, priced = (pt.run(street(1, 1, t, base_load=1, currency="eur")) for t in (FLAT, spot))
    assert plain.summary["prices"]["currency"] == priced.summary["prices"]["currency"] == "EUR"
    assert "are in NOK. They are taken as EUR" in " ".join(priced.notes)
    assert priced.metrics["cost"][0] == pytest.approx(2400)


@pytest.mark.parametrize(
    ("zone", "start"), [("Pacific/Apia", "2011-12-29"), ("Pacific/Kwajalein", "1969-09-29")]
)
def test_a_date_that_a_zone_skipped_or_repeated_is_an_ordinary_day(zone, start):
    result = pt.run(street(2, 1, FLAT, base_load=1, timezone=zone, start=start))
    assert result.metrics["cost"].tolist() == [600] * 3
