import json
import pickle

import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from analysis.benchmarks.scheduling import acn_sim_load, model_of, whole_slot_sessions
from peakturn.market.day import home_costs, movable_of
from peakturn.persistence.checkpoint import restore, take_snapshot
from peakturn.scenario import plugins
from peakturn.scenario.market import ApplianceSettings

DEVICES = ["timer", "follower", "selfish", "rota"]
SMALL = {"population.households": 60, "game.group_size": 20, "adoption": {"share": 0.5}}


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    plugins.choices("scheduler")
    monkeypatch.setattr(plugins, "_registered", dict(plugins._registered))


def cars(device="timer", **changes):
    return pt.Model("smart-charging", **SMALL | {"device.kind": device} | changes)


def listed(homes, market, device, **changes):
    homes = [[dict(zip(ApplianceSettings.model_fields, a, strict=True)) for a in h] for h in homes]
    tables = {
        "game": {"kind": "scheduling", "group_size": "all"},
        "population": {"households": len(homes)},
        "device": {"kind": device},
        "adoption": {"share": 1},
        "market": market | {"homes": homes},
    }
    return pt.Model(tables, **changes)


def days(model, count):
    """Each day as it is played."""
    for step in range(count):
        if step:
            model.step()
        yield model._simulation.today


def metrics(model, count):
    list(days(model, count))
    return model.metrics


def test_the_reference_days_match(shared):
    for case in json.loads((shared / "devices.json").read_text())["scheduling_days"]:
        market = {"prices": {k: case[k] for k in ("limits", "rates")}, "tariff": case["tariff"]}
        found = metrics(listed(case["homes"], market, case["device"]), 5)
        assert found["peak_kw"].tolist() == pytest.approx(case["peak_kw"])
        assert found["cost"].tolist() == pytest.approx(case["cost"])


def test_uncontrolled_charging_is_acn_sims(tmp_path):
    sessions = whole_slot_sessions(40, 48, seed=3)
    load = model_of(sessions, 48, tmp_path, share=0)._simulation.load()["load_kw"]
    assert load.to_numpy() == pytest.approx(acn_sim_load(sessions, 48)[0], abs=1e-6)


def test_no_selfish_adopter_can_gain_by_moving_alone():
    changes = {"market.prices.limits_per_home": [0.8, 1.2], "market.day_starts": "00:00"}
    model = cars("selfish", **changes, **{"market.solar_share": 0.5})
    day, starts = model._simulation.today.day, model._simulation.today.starts
    costs = home_costs(day, starts)
    for a in movable_of(day, model.households["adopter"].to_numpy()):
        home, other = day.appliances.home[a], starts.copy()
        for start in range(day.appliances.earliest[a], day.appliances.latest[a] + 1):
            other[a] = start
            assert home_costs(day, other)[home] > costs[home] - 1e-6
    assert (starts >= 48).any()


def test_a_rota_takes_turns_where_giving_way_costs_more_than_selfish():
    model = listed([[(5, 10, 2, 2, 14, 30)]] * 2, {}, "rota")  # the worked example: 500 each
    costs = np.array([day.outcome.cost for day in days(model, 6)])
    assert np.sort(costs) == pytest.approx(np.tile([250, 550], (6, 1)))
    assert (costs[1:, 0] != costs[:-1, 0]).all()


@pytest.mark.parametrize(("seed", "share"), [(0, 1), (1, 0.7), (2, 1)])
def test_over_90_days_a_rota_costs_nobody_1_percent_more_than_selfish(seed, share):
    rng = np.random.default_rng(seed)
    arrivals = zip(rng.integers(8, 16, 30), rng.integers(3, 9, 30), strict=True)
    homes = [[(7.2, n, at, at, 36, 30 * rng.lognormal(0, 0.5))] for at, n in arrivals]
    prices = {"limits_per_home": [2.5, 3.5], "rates": [20, 35, 60]}
    market = {"slots": 48, "base_load": 0.5, "prices": prices}
    alone, rota = (listed(homes, market, d, adoption={"share": share}) for d in DEVICES[2:])
    adopters = rota.households["adopter"].to_numpy()
    selfish = alone.households["cost"].to_numpy()[adopters]
    costs = np.array([day.outcome.cost[adopters] for day in days(rota, 90)])
    assert (costs.sum(axis=1) <= selfish.sum() + 1e-6).all()
    assert (costs.mean(axis=0) <= 1.01 * selfish).all()
    assert costs.mean() < selfish.mean()


@pytest.mark.slow
def test_a_rota_seldom_leaves_a_small_home_behind_and_goes_on_saving():
    """The manual counts 0.8% of such homes. At that rate, 10 of 300 would be a rare chance."""
    prices = {"limits_per_home": [0.15, 0.3], "rates": [20, 35, 60]}
    tables = {
        "game": {"kind": "scheduling", "group_size": 20},
        "population": {"households": 300},
        "adoption": {"share": 1},
        "market": {"homes": "typical", "appliances_per_home": 1, "prices": prices},
    }
    alone, rota = (pt.Model(tables, device={"kind": device}) for device in DEVICES[2:])
    selfish = alone.households["cost"].to_numpy()
    costs = np.array([day.outcome.cost for day in days(rota, 90)])
    assert selfish.max() > 30 * selfish.min()
    assert (costs.mean(axis=0) > 1.01 * selfish).sum() < 10
    assert costs[60:].mean() < selfish.mean()


@pytest.mark.parametrize(
    ("delay", "latest", "chances"),
    [("2h", 20, [1 / 4, 1 / 2, 1 / 4]), ("10min", 20, [11 / 12, 1 / 12]), ("5h", 11, [0.5, 0.5])],
)
def test_a_delay_gives_each_slot_the_load_of_a_uniform_wait(delay, latest, chances):
    changes = {"device.delay": delay, "population.households": 20_000}
    model = listed(
        [[(1, 1, 0, 0, latest, 0)]], {"tariff": {"10:00": -9, "11:00": 0}}, "timer", **changes
    )
    shares = np.bincount(model._simulation.today.starts)[10:] / 20_000
    assert shares == pytest.approx(chances, abs=4 * 0.5 / np.sqrt(20_000))


def test_a_made_up_cars_wait_is_the_same_where_exp_differs_in_its_last_bit(monkeypatch):
    """As it does between processors."""
    scenario, exp = pt.load_scenario("smart-charging", SMALL | {"device.delay": "5h"}), np.exp
    here = pt.Model(scenario)._simulation.today.starts
    monkeypatch.setattr(np, "exp", lambda x: np.nextafter(exp(x), np.inf))
    assert pt.Model(scenario)._simulation.today.starts.tolist() == here.tolist()


def test_adopters_opt_out_afresh_each_day():
    changes = {"device.opt_out": 0.3, "population.households": 20_000}
    model = listed([[(1, 1, 0, 0, 1, 0)]], {"tariff": {"0:00": 9, "1:00": 0}}, "timer", **changes)
    first, second = (day.starts == 0 for day in days(model, 2))
    assert [first.mean(), (first & second).mean()] == pytest.approx([0.3, 0.09], abs=0.013)


def test_the_load_metrics_of_two_groups():
    homes = [[(kw, 2, at, at, at, 0)] for kw, at in ((4, 1), (3, 2), (6, 3), (1, 9))]
    row = listed(homes, {}, "timer", **{"game.group_size": 2}).latest
    names = "peak_kw", "twin_peak_kw", "market_peak_kw", "overload_hours", "ramping_kw"
    assert [row[name] for name in names] == pytest.approx([6.5, 6.5, 9, 1.5, 7])


def test_the_twin_is_the_run_in_which_nobody_adopts():
    run, nobody = metrics(cars("rota"), 4), metrics(cars("rota", adoption={"share": 0}), 4)
    assert run["twin_cost"].tolist() == pytest.approx(nobody["cost"].tolist())
    assert run["twin_peak_kw"].tolist() == pytest.approx(nobody["peak_kw"].tolist())
    saving = run["saving_non_adopters"] - run["entry_gain"]
    assert run["free_riding"].tolist() == pytest.approx(saving.tolist())


def test_a_home_is_worse_off_by_all_its_days_and_fees():
    model = cars(**{"adoption.fee": 80})
    saved = sum(day.twin.cost - model.households["cost"] for day in days(model, 5))
    assert 0 < model.latest["worse_off"] == (saved < -1e-6).mean()


def test_households_choose_by_cost_per_kwh_in_units_of_the_mean_price():
    # A timer pays 4 a kWh and the others 10, so they copy it at the rate 0.6, large or small.
    homes = [[(kw, 1, 0, 0, 1, 0)] for kw in (1, 1, 9, 9)]
    market = {"prices": {"rates": [0]}, "tariff": {"0:00": 10, "1:00": 4}}
    adoption = {"kind": "choice", "share": 0.2, "innovation": 0}
    model = listed(homes, market, "timer", adoption=adoption, **{"population.households": 40_000})
    before = model.households["adopter"]
    model.step()
    joined = model.households["adopter"][~before]
    assert model.households["adopter"][before].all()
    # A peer who adopted during the day still shows that day's cost, so only the first 20% count.
    for size in (0, 1):
        share = joined[joined.index % 4 // 2 == size].mean()
        assert share == pytest.approx(1 - np.exp(-0.6 * 0.2), abs=4 * np.sqrt(0.1 / 16_000))


def test_a_change_of_device_begins_with_the_next_day():
    # Timers pile up at 1:00, and followers flee from wherever yesterday's pile was.
    market = {"prices": {"limits": [1], "rates": [0, 50]}, "tariff": [9, 1, 2] + [9] * 21}
    changes = [{"step": 1, "device": {"kind": "follower"}}]
    model = listed([[(1, 1, 0, 0, 2, 0)]] * 2, market, "timer", changes=changes)
    assert [day.starts[0] for day in days(model, 4)] == [1, 1, 2, 1]


@pytest.mark.parametrize("device", ["follower", "rota"])
def test_a_resumed_or_copied_model_goes_on_as_the_unbroken_one(device):
    changes = {
        "adoption": {"kind": "choice", "share": 0.5},
        "population.network": "small-world",
        "market.waiting_cost": 40,
        "market.day_starts": "00:00" if device == "rota" else "12:00",
        "feeder": {"rating_kva": 25},
    }
    whole, first, resumed = (cars(device, **changes) for _ in range(3))
    assert metrics(whole, 8)["adoption"].nunique() > 1
    metrics(first, 4)
    restore(resumed, take_snapshot(first))
    for model in (resumed, pickle.loads(pickle.dumps(first))):
        pd.testing.assert_frame_equal(metrics(model, 5), whole.metrics)
        for name, table in whole._simulation.totals().items():
            pd.testing.assert_frame_equal(model._simulation.totals()[name], table)


def test_a_scheduler_of_ones_own_can_be_a_timer():
    @pt.scheduler
    def own_timer(day, care=0.0):
        assert (day.others == 10).all()
        assert day.prices_at(0) == pytest.approx(day.prices)
        starts = []
        for _, kw, n, earliest, preferred, latest, moving in zip(*day.appliances, strict=True):
            costs = {
                s: kw * day.prices[s : s + n].sum() / 2 + care * moving * abs(s - preferred)
                for s in range(earliest, latest + 1)
            }
            starts.append(min(costs, key=costs.get))
        return starts

    homes = {"market.vehicles": None, "market.homes": "typical", "market.day_starts": "00:00"}
    everyone = homes | {"adoption": {"share": 1}}
    own = cars("own_timer", **everyone, **{"device.options.care": 1})
    pd.testing.assert_frame_equal(metrics(own, 3), metrics(cars(**everyone), 3))


def test_a_scheduler_keeps_its_one_day_view_and_a_note_counts_the_stays_cut_short():
    @pt.scheduler
    def last_moment(day):
        assert day.slots == len(day.others) == len(day.yesterday) == 24
        assert (day.appliances.latest + day.appliances.duration <= 24).all()
        return day.appliances.latest

    homes = [[(1, 2, "21:00", "21:00", "04:00", 0), (1, 1, "01:00", "01:00", "05:00", 0)]] * 2
    market = {"timezone": "Europe/Berlin", "start": "2025-03-29"}
    model = listed(homes, market, "last_moment")
    assert [day.starts[:2].tolist() for day in days(model, 3)] == [[22, 5], [21, 4], [22, 5]]
    assert "cut short 6 of its 12 stays" in model._simulation.notes[-1]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda day: None, "returned None; return a start for each"),
        (lambda day: [1], "returned 1 starts"),
        (lambda day: day.appliances.latest + 1, "a whole slot in its window"),
        (lambda day: day.appliances.earliest + 0.5, "a whole slot in its window"),
        (lambda day: np.add(day.appliances.latest, 1, out=day.appliances.latest), "its window"),
        (lambda day: day.tomorrow, "raised AttributeError on line"),
    ],
)
def test_a_faulty_scheduler_is_named(answer, message):
    @pt.scheduler
    def faulty(day):
        return answer(day)

    with pytest.raises(pt.InputError, match=f"scheduler faulty, for group 0 at step 0.*{message}"):
        cars("faulty")
