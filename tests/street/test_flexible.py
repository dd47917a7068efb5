"""Flexible cars and batteries in whole runs."""

import json

import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from peakturn.market.loads import net_kw
from peakturn.persistence.checkpoint import read_checkpoint, write_checkpoint
from peakturn.scenario import plugins
from peakturn.street import devices
from peakturn.street.flexible import schedule_costs

DEVICES = ["timer", "follower", "selfish", "rota", "managed", "forecaster"]
BANDS = {"limits_per_home": [1.0, 1.5, 2.2], "rates": [0, 6, 15, 40]}
STREET = {
    "steps": 5,
    "replicates": 1,
    "population.households": 24,
    "game.group_size": 12,
    "adoption": {"share": 0.7},
    "feeder": {"rating_kva": 26},
    "market.prices": BANDS,
}
WASHER = {"kw": 2, "duration": 3, "earliest": 20, "preferred": 22, "latest": 40, "inconvenience": 1}
# Each has something awkward, and the first passes a change of clock and of month.
CASES = {
    "demand": {
        "market.start": "2025-03-28",
        "market.timezone": "Europe/London",
        "tariffs.night.demand": {"rate": 300, "peaks": 3},
    },
    "negative": {"tariffs.night.periods": [{"from": "11:00", "to": "15:00", "rate": -8}]},
    "dear export": {"tariffs.night.export": 20, "device.opt_out": 0.3, "device.delay": "2h"},
    "slow chargers": {"market.charger_kw": 0.9, "market.day_starts": "00:00"},
    "appliances": {"market.homes": [[WASHER]], "market.battery_efficiency": 0.7},
}


def street(**changes):
    return pt.load_scenario("solar-street", STREET | changes)


def days(scenario):
    model = pt.Model(scenario)
    yield model._simulation
    while model.running:
        model.step()
        yield model._simulation


def run_kwh(runs, homes):
    return np.bincount(runs.home, runs.kw * runs.duration, homes) / 2


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("device", DEVICES)
def test_every_bound_and_the_energy_balance_hold(device, case):
    scenario = street(**CASES[case], **{"device.kind": device})
    market, stored, carried = scenario.market, 0.0, None
    for simulation in days(scenario):
        (horizon, _, sessions, *_), run, _ = simulation.today
        loads, blocks = run.plan.loads, sessions.blocks

        kw = loads.battery_kw[:, : horizon.today]
        gain = kw / 2 * np.sqrt(market.battery_efficiency) ** np.sign(kw)
        path = stored + gain.cumsum(axis=1).T
        assert np.abs(kw).max() <= market.battery_kw + 1e-7
        assert -1e-6 <= path.min() <= path.max() <= market.battery_kwh + 1e-6
        stored = path[-1]
        assert run.tomorrow.stored == pytest.approx(stored, abs=1e-6)

        carried = run_kwh(run.day.fixed.runs, 24) if carried is None else carried
        wanted = run_kwh(blocks, 24) + run_kwh(simulation.market.appliances, 24)
        assert run_kwh(loads.runs, 24) == pytest.approx(carried + wanted, abs=1e-6)
        owed, carried = carried + wanted, run_kwh(run.tomorrow.carried, 24)
        base = loads.base[loads.profile, : horizon.today].sum(axis=1) / 2
        base[simulation.market.batteries.home] += kw.sum(axis=1) / 2
        assert run.bills.kwh - run.bills.export_kwh == pytest.approx(base + owed - carried)

        if case != "appliances":
            only_cars = loads._replace(base=0 * loads.base, battery_kw=0 * loads.battery_kw)
            earlier = only_cars._replace(runs=run.day.fixed.runs)
            drawn, before = (net_kw(own, range(24), horizon.slots) for own in (only_cars, earlier))
            is_there = np.zeros(drawn.shape, bool)
            for home, start, end in zip(
                blocks.home, blocks.earliest, blocks.latest + blocks.duration, strict=True
            ):
                is_there[home, start:end] = True
            assert drawn.max() <= market.charger_kw + 1e-7
            assert drawn[~is_there] == pytest.approx(before[~is_there])


def test_a_checkpoint_with_more_than_a_battery_holds_is_refused(tmp_path):
    pt.run(street(steps=2), checkpoint=tmp_path / "day.npz")
    checkpoint = read_checkpoint(tmp_path / "day.npz")
    checkpoint.snapshots[0].state["stored"][0] = 11
    write_checkpoint(checkpoint, tmp_path / "bad.npz")
    with pytest.raises(pt.InputError, match="do not fit"):
        pt.run(street(), resume=tmp_path / "bad.npz")


def test_the_reference_home_pays_its_bill_without_a_device_and_its_least_with_one(shared):
    home = json.loads((shared / "feeders.json").read_text())["homes"][0]
    kwh, kw, efficiency = home["battery_kwh_kw_efficiency"]
    market = {"tariff": "own", "base_load": home["base_kw"], "homes": "none", "battery_share": 1}
    market |= {"solar": [each / 3 for each in home["solar_kw"]], "solar_kw": 3}
    market |= {"battery_kwh": kwh, "battery_kw": kw, "battery_efficiency": efficiency}
    hours = [
        {"from": f"{n}:00", "to": f"{n + 1}:00", "rate": r} for n, r in enumerate(home["rate"])
    ]
    tables = {
        "steps": home["days"] - 1,
        "replicates": 1,
        "game": {"kind": "scheduling", "group_size": 1},
        "population": {"households": 1},
        "adoption": {"share": 1},
        "market": market,
        "tariffs": {"own": {"rate": 0, "periods": hours, "export": home["export"]}},
    }
    paid = pt.run(tables).homes.iloc[0]
    assert paid["twin_bill"] == pytest.approx(home["bill_without_device"], abs=1e-6)
    assert paid["bill"] == pytest.approx(home["least_bill"], abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["demand", "appliances", "dear export"])
def test_a_rota_plans_no_dearer_a_day_than_selfish_would(case, monkeypatch):
    gains = []

    def both(situation):
        plans = devices.selfish(situation), devices.rota(situation)
        alone, joint = (schedule_costs(situation.day, plan) for plan in plans)
        gains.extend(((alone - joint) * situation.following).reshape(2, -1).sum(axis=1))
        return plans[1]

    monkeypatch.setitem(devices.SCHEDULERS, "rota", both)
    pt.run(street(**CASES[case] | {"device.kind": "rota", "market.start": "2025-01-10"}))
    assert min(gains) > -1e-6
    assert max(gains) > 1


def test_selfish_stores_spread_out_where_timers_herd():
    winter = {"market.start": "2025-01-10", "adoption": {"share": 1}}
    timer, selfish = (
        pt.run(street(**winter, **{"device.kind": kind})).metrics.mean(numeric_only=True)
        for kind in ("timer", "selfish")
    )
    assert selfish["cost"] < timer["cost"]
    assert selfish["peak_kw"] < 0.8 * timer["peak_kw"]


@pytest.mark.parametrize("charging", ["flexible", "block"])
def test_managed_keeps_a_rating_that_timers_break(charging):
    winter = {"market.start": "2025-01-10", "adoption": {"share": 1}, "market.charging": charging}
    winter["market.battery_share"] = 0.4 * (charging == "flexible")
    timer, managed = (
        pt.run(street(**winter, **{"device.kind": kind, "market.vehicle_share": 0.8})).metrics
        for kind in ("timer", "managed")
    )
    assert timer["hours_over_rating"].sum() > 2
    assert managed["hours_over_rating"].sum() == 0


def test_managed_is_a_timer_where_there_is_room():
    timer, managed = (
        pt.run(street(**{"device.kind": kind, "feeder.rating_kva": 500})).homes
        for kind in ("timer", "managed")
    )
    pd.testing.assert_frame_equal(timer, managed)


def test_where_the_days_are_cut_changes_no_timers_load():
    def kw(starts, first):
        changes = {"market.day_starts": starts, "market.base_load": 0.6, "market.battery_share": 0}
        played = [
            day.today.outcome.load for day in days(street(**changes, **{"device.delay": "1h"}))
        ]
        return np.concatenate(played, axis=1)[:, first:][:, :200]

    assert kw("00:00", 24) == pytest.approx(kw("12:00", 0))


def test_homes_that_import_nothing_do_not_make_the_choice_of_a_device_endless():
    sunny = {"market.start": "2025-06-01", "market.solar_kw": 10, "market.battery_kwh": 20}
    result = pt.run(street(**sunny, adoption={"kind": "choice", "share": 0.5}, steps=20))
    assert 0 < result.metrics["adoption"].diff().abs().max() < 0.4


def test_batteries_go_to_homes_with_solar_first():
    homes = pt.run(street(steps=0)).homes
    assert (homes["battery"].sum(), (homes["battery"] & homes["solar"]).sum()) == (10, 10)


def test_a_homes_parts_add_up_and_the_findings_name_the_foresight():
    result = pt.run(street())
    day = result._totals["home_day"]
    parts = day["base_kw"] - day["solar_kw"] + day["moved_kw"] + day["battery_kw"]
    assert parts.to_numpy() == pytest.approx(day["net_kw"].to_numpy())
    assert day[["solar_kw", "battery_kw"]].max().min() > 0
    assert day["moved_kw"].min() >= 0
    assert "foresight flatters" in str(result)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("battery_kwh", 0),
        ("battery_kwh", 10_000),
        ("battery_kw", -1),
        ("battery_efficiency", 0),
        ("battery_efficiency", 90),
        ("battery_share", 1.5),
        ("charging", "smart"),
    ],
)
def test_an_impossible_battery_is_refused_by_key(key, value):
    with pytest.raises(pt.InputError, match=f"market.{key}"):
        street(**{f"market.{key}": value})


def test_a_users_own_scheduler_named_managed_still_wins(monkeypatch):
    monkeypatch.setattr(plugins, "_registered", dict(plugins._registered))

    @pt.scheduler
    def managed(day):
        return day.appliances.earliest

    changes = {"device.kind": "managed", "steps": 1, "replicates": 1, "adoption": {"share": 1}}
    metrics = pt.run(pt.load_scenario("smart-charging", changes)).metrics
    assert metrics["peak_kw"].tolist() == pytest.approx(metrics["twin_peak_kw"].tolist())


def test_what_cannot_take_such_a_market_says_so():
    @pt.scheduler
    def at_once(day):
        return day.appliances.earliest

    with pytest.raises(pt.InputError, match=r"at_once picks starts.*market\.battery_share"):
        street(**{"device.kind": "at_once"})
    with pytest.raises(pt.InputError, match=r"market\.charging.*optimum"):
        pt.optimum(pt.load_scenario("smart-charging", {"market.charging": "flexible"}))
    with pytest.raises(pt.InputError, match=r"market\.battery_share.*scheduling"):
        pt.load_scenario("street", {"market.battery_share": 0.1})
    with pytest.raises(pt.InputError, match=r"changes\[0\]\.device\.kind.*feeder\.rating_kva"):
        pt.load_scenario(
            "smart-charging", {"changes": [{"step": 1, "device": {"kind": "managed"}}]}
        )
