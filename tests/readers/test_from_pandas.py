"""A Series or a DataFrame in place of a file, wherever a scenario goes."""

import shutil

import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from peakturn.scenario.series import SERIES_KEYS
from tests.readers.samples import noted

HOURS = pd.date_range("2024-05-13", periods=72, freq="h")
WAVE = pd.Series(np.arange(72) % 24 / 8 + np.arange(72) // 24, HOURS, name="x")
SESSIONS = pd.DataFrame(
    {"arrival": HOURS[[18, 42]], "departure": HOURS[[30, 50]], "kwh": [7.2, 9], "driver": "a"}
)
STREET = {
    "steps": 2,
    "game": {"kind": "scheduling", "group_size": 2},
    "population": {"households": 2},
    "adoption": {"share": 0.5},
    "market": {"base_load": 0.5, "solar": "typical", "tariff": "flat"},
    "tariffs": {"flat": {"rate": 10}},
    "supplier": {},
    "feeder": {"rating_kva": 5},
}
UNITS = {"tariff": "c/kWh", "ambient": "°C"}


def run(changes, **options):
    return pt.run(pt.load_scenario(STREET, changes), **options)


@pytest.mark.parametrize("pattern", SERIES_KEYS)
def test_a_table_a_description_and_a_recognised_file_give_one_run(tmp_path, pattern):
    key, use, path = pattern.replace("*", "flat"), SERIES_KEYS[pattern], tmp_path / "given.csv"
    said = {"file": path, "time": "time", "unit": UNITS.get(use, "kW")}
    if use == "vehicles":
        (table := SESSIONS).to_csv(path, index=False)
        said = {"file": path} | {title: title for title in SESSIONS}
    elif use == "prices":
        table = pd.DataFrame({"price": WAVE, "demand": 1e6 * (1 + WAVE)})
        table.set_axis(["price (c/kWh)", "demand (kW)"], axis=1).to_csv(path, index_label="time")
        said = [
            said | {"values": "demand (kW)"},
            said | {"values": "price (c/kWh)", "unit": "c/kWh"},
        ]
    else:
        name = {"tariff": "price", "solar": "solar", "ambient": "temperature"}.get(use, "load")
        (table := WAVE).rename(title := f"{name} ({said['unit']})").to_csv(path, index_label="time")
        said["values"] = title
    results = [run({key: given}) for given in (path, said, table)]
    assert not results[0].metrics.equals(run({}).metrics)
    for other in results[1:]:
        pd.testing.assert_frame_equal(results[0].metrics, other.metrics)


def test_each_column_is_a_home_that_pays_for_its_own_load():
    homes = pd.DataFrame({"a": 1.0, "b": WAVE})
    result = run({"market.base_load": homes, "market.solar_share": 0})
    assert result.metrics["energy_cost"].sum() == pytest.approx(10 * homes.sum().mean())


def test_a_table_gets_the_checks_of_a_file():
    times = pd.date_range(
        "2024-10-26", "2024-10-30", freq="h", tz="Europe/Berlin", inclusive="left"
    )
    kw = pd.Series(1.0, times.tz_convert("UTC")).mask(times == times[-1])
    changes = {"market.base_load": kw, "market.solar_share": 0, "market.timezone": "Europe/Berlin"}
    assert (result := run(changes)).metrics["energy_cost"].tolist() == [240, 250, 240]
    assert noted(result, "1 part day", "2024-10-29")


def test_one_day_of_dated_numbers_is_not_one_number_a_slot():
    from_noon = WAVE[12:36]
    with pytest.raises(pt.InputError, match="no whole day"):
        run({"market.tariff": from_noon})
    undated = pt.load_scenario(STREET, {"market.tariff": from_noon.reset_index(drop=True)})
    assert undated.market.tariff == tuple(from_noon)


@pytest.mark.parametrize(
    ("key", "table", "message"),
    [
        ("market.base_load", WAVE.reset_index(), "DatetimeIndex"),
        ("market.base_load", WAVE.reset_index(drop=True), "72 numbers .* DatetimeIndex"),
        ("market.base_load", WAVE[:24].set_axis(HOURS[:24].astype(str)), "DatetimeIndex"),
        ("market.base_load", WAVE.set_axis([pd.NaT, *HOURS[1:]]), "a time for each row"),
        ("market.base_load", WAVE.astype(str), "column x must hold finite numbers"),
        ("market.base_load", WAVE / 0, "column x must hold finite numbers"),
        ("market.base_load", pd.concat([WAVE, WAVE], axis=1), "a name of its own"),
        ("market.base_load", WAVE[:0], "no rows"),
        ("market.base_load", WAVE[::24], "a day or more apart"),
        ("market.tariff", pd.DataFrame({"a": WAVE, "b": WAVE}), "one column as the price"),
        ("market.prices", WAVE, "the columns price and demand"),
        ("market.vehicles", SESSIONS.drop(columns="kwh"), "has no kwh"),
        ("market.vehicles", SESSIONS.astype({"arrival": str}), "arrival holds no times"),
        ("market.solar_kw", WAVE, "must be a number"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(key, table, message):
    with pytest.raises(pt.InputError, match=message):
        run({key: table})


def test_a_result_keeps_a_copy_that_repeats_the_run_wherever_it_is_moved(tmp_path):
    result = run({"market.base_load": WAVE, "market.vehicles": SESSIONS})
    pt.save(result, tmp_path / "first", figures=False)
    moved = shutil.move(tmp_path / "first", tmp_path / "moved")
    again = pt.run(moved / "scenario.toml")
    assert again.metrics.equals(result.metrics)
    copies = [
        path for path in pt.save(again, tmp_path / "next", figures=False) if "frame-" in path.name
    ]
    assert len(copies) == 2


def test_a_checkpoint_holds_its_tables_and_refuses_others(tmp_path):
    run({"market.base_load": WAVE, "steps": 1}, checkpoint=(path := tmp_path / "state"))
    assert len(pt.run(resume=path).metrics) == 2
    resumed = run({"market.base_load": WAVE.copy()}, resume=path)
    assert resumed.metrics.equals(run({"market.base_load": WAVE}).metrics)
    with pytest.raises(pt.InputError, match=r"market\.base_load was"):
        run({"market.base_load": WAVE + 1}, resume=path)


@pytest.mark.slow
def test_a_sweep_varies_tables_on_workers_and_keeps_them(tmp_path, cli):
    base = pt.load_scenario(STREET, {"market.solar_share": 0, "feeder.ambient": WAVE})
    options = {"vary": {"market.base_load": [WAVE, 2 * WAVE]}, "folder": tmp_path}
    result = pt.sweep(base, workers=2, **options)
    peaks = pytest.approx([2 * 3.875, 4 * 3.875])  # of two homes, as a mean over the days
    assert result.runs["peak_kw"].tolist() == peaks
    assert pt.sweep(base, workers=1, **options).summary["resumed"] == 2
    pt.save(result, tmp_path, figures=False)
    vary = "market.base_load=" + ",".join(result.runs["market.base_load"])
    again = cli("sweep", "scenario.toml", "--vary", vary, "--workers", 1, "--json").json
    assert [mean["peak_kw"] for mean in again["means"]] == peaks
    with pytest.raises(pt.InputError, match="give a list"):
        pt.sweep(base, vary={"market.base_load": WAVE})


def test_data_takes_a_table_alone_or_under_a_key():
    assert pt.data(WAVE).summary["mean_kwh_per_day"] == pytest.approx(WAVE.sum() / 3)
    assert pt.data(SESSIONS).summary["session_kwh"] == 16.2
    assert pt.data({"feeder.ambient": WAVE}).summary["mean_temperature"] == WAVE.mean()
