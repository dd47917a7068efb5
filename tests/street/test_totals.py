"""homes.csv, transformers.csv and the loads, against one another and the metrics."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import peakturn as pt

STREET = {
    "steps": 5,
    "replicates": 2,
    "population.households": 30,
    "game.group_size": 15,
    "adoption": {"kind": "schedule", "schedule": [[0, 0.2], [4, 0.6]], "fee": 3},
    "market.vehicle_share": 0.7,
    "market.solar_share": 0.4,
    "market.timezone": "Europe/Berlin",
    "market.start": "2025-10-23",
    "feeder": {"rating_kva": 20},
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    file = tmp_path_factory.mktemp("loads") / "loads.parquet"
    result = pt.run(pt.load_scenario("smart-charging", STREET), loads=file, records=1)
    return result, pd.read_parquet(file)


def test_a_homes_totals_are_those_of_its_loads_and_days(run):
    (result, loads), homes = run, run[0].homes.set_index(["replicate", "home"])
    kw = loads.set_index(["replicate", "home"])["kw"]
    assert len(kw) == 2 * 30 * (6 * 48 + 2)
    for name, each in {"kwh": kw.clip(0) / 2, "export_kwh": -kw.clip(upper=0) / 2}.items():
        np.testing.assert_allclose(homes[name], each.groupby(level=[0, 1]).sum())
    np.testing.assert_allclose(homes["peak_kw"], kw.groupby(level=[0, 1]).max())
    records = result.households
    days = records.assign(cost=records["cost"] - 3 * records["adopter"])
    paid = days.groupby(["replicate", "household"])["cost"].sum()
    np.testing.assert_allclose(homes["bill"] + homes["inconvenience"], paid)
    assert homes["twin_bill"].mean() == pytest.approx(6 * result.metrics["twin_cost"].mean())
    first = records[records["adopter"]].groupby(["replicate", "household"])["step"].min()
    assert homes["adopted"].dropna().tolist() == first.tolist()
    assert (homes["car"].sum(), homes["solar"].sum()) == (42, 24)


@pytest.mark.parametrize("side", ["", "twin_"])
def test_a_transformers_extremes_are_those_of_its_homes_loads(run, side):
    result, loads = run
    slot = loads.groupby(["replicate", "home"]).cumcount()
    groups = loads.groupby(["replicate", loads["home"] // 15, slot, "time"])[f"{side}kw"].sum()
    for _, row in result.transformers.iterrows():
        load = groups[row["replicate"], row["group"]]
        assert row[f"{side}highest_kw"] == pytest.approx(load.max())
        assert row[f"{side}highest_time"] == load.idxmax()[1]
        assert row[f"{side}hours_over"] == (load.abs() > 19).sum() / 2 > 0


def test_the_worst_loss_is_of_the_type_that_pays_most_above_its_twin():
    homes = [[{"kw": 1, "duration": 1, "earliest": 0, "preferred": 0, "latest": 1}]]
    homes[0][0]["inconvenience"] = 0
    # The adopter moves to the cheap hour, and lifts its neighbours' base load into the dear band.
    market = {"homes": homes, "base_load": [0, 1] + [0] * 22, "tariff": [20] + [0] * 23}
    tables = {
        "steps": 3,
        "game": {"kind": "scheduling", "group_size": 4},
        "population": {"households": 4},
        "adoption": {"share": 0.25},
        "market": market | {"prices": {"limits": [4.5], "rates": [1, 8]}},
    }
    summary = (result := pt.run(tables)).summary
    assert (summary["worst_loss"], summary["worst_type"]) == (7, "plain_non_adopter")
    assert result.metrics["loss_plain_adopter"].tolist() == [16 - 22] * 4


def test_the_summary_sets_the_meters_beside_the_model():
    summary = pt.run(Path(__file__).with_name("faults") / "hot-day/case.toml").summary
    assert summary["meter_peak_kw"] == pytest.approx(180) == summary["base_peak_kw"]
    assert summary["base_kwh"] == pytest.approx(summary["meter_kwh"])
    assert summary["meter_kwh"] == pytest.approx((59 * 13 + 39) / 60)


def test_the_command_writes_them_and_a_finished_checkpoint_gives_them_again(cli, tmp_path):
    small = "--set steps=2 --set replicates=1 --set population.households=100 --no-figures"
    first = cli("run", "smart-charging", *small.split(), "--out", "a", "--checkpoint", "c.npz")
    again = cli("run", "--resume", "c.npz", "--loads", "--no-figures", "--out", "b")
    assert (first.code, again.code) == (0, 0)
    for name in ("homes.csv", "transformers.csv"):
        assert (tmp_path / "a" / name).read_text() == (tmp_path / "b" / name).read_text()
    assert len(pd.read_parquet("b/loads.parquet")) == 3 * 100 * 48
    assert not list(tmp_path.glob("b/.*"))
    assert "only scheduling days" in cli("run", "--loads").err
