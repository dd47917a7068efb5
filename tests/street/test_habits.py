import json
import pickle

import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from peakturn.market.loads import net_kw
from peakturn.persistence.checkpoint import restore, take_snapshot
from peakturn.scenario.market import ApplianceSettings

SMALL = {"population.households": 60, "game.group_size": 20, "replicates": 1, "steps": 12}


def like_homes(appliance, habits, households, **tables):
    home = [dict(zip(ApplianceSettings.model_fields, appliance, strict=True))]
    return tables | {
        "game": {"kind": "scheduling", "group_size": "all"},
        "population": {"households": households, "habits": habits},
        "market": tables.get("market", {}) | {"homes": [home]},
    }


def reference_case(case, households=1):
    names = ["arrival", *(f"{hour}:00" for hour in case["starts"][1:])]
    prices = {key: case[key] for key in ("limits_per_home", "rates")}
    return names, like_homes(
        case["appliance"],
        dict(zip(names, case["initial"], strict=True)),
        households,
        steps=30,
        learning={"speed": case["speed"]},
        adoption={"share": case["adopters"]},
        market={"prices": prices, "tariff": case["tariff"]},
    )


@pytest.fixture(params=[0, 1])
def case(shared, request):
    return json.loads((shared / "feeders.json").read_text())["habits"][request.param]


def test_the_limit_matches_the_reference(case):
    names, tables = reference_case(case)
    result = pt.limit(tables)
    days = result.metrics.iloc[case["days"]]
    shares = days[[f"habit_{name}" for name in names]].to_numpy()
    np.testing.assert_allclose(shares, case["shares"], atol=1e-6)
    assert days["cost"].tolist() == pytest.approx(case["cost"], abs=1e-6)
    assert not result.summary["approximation"]


@pytest.mark.slow
def test_finite_runs_approach_the_limit_as_noise_does(case):
    tables = reference_case(case, 200)[1] | {"replicates": 12}
    summary = pt.compare(tables, sizes=[200, 2000, 20_000]).summary
    low, high = summary["slope_interval"]
    assert abs(summary["slope"] + 0.5) < high - low < 0.3


@pytest.mark.parametrize(
    ("window", "habit", "start"),
    [
        (("18:00", "18:00", "04:00"), "23:00", 23),
        (("18:00", "18:00", "04:00"), "2am", 26),
        (("18:00", "18:00", "21:00"), "23:00", 21),
        (("09:00", "10:00", "12:00"), "23:00", 9),
        (("09:00", "10:00", "14:00"), "23:00", 14),
        (("18:00", "18:00", "04:00"), "timer", 25),
    ],
)
def test_a_habit_starts_at_the_allowed_time_nearest_to_it(window, habit, start):
    market = {"tariff": {"01:00": -4, "02:00": 0}}
    model = pt.Model(like_homes((1, 1, *window, 0.1), {habit: 1}, 1, market=market))
    today = model._simulation.today
    assert today.starts.tolist() == [start]
    waited = abs(start - today.day.appliances.preferred[0])
    assert model.latest["inconvenience"] == pytest.approx(0.1 * waited)


def test_one_days_copying_is_by_the_gain_over_the_mean_cost():
    # Arrival costs 10 and the night 4, so the mean is 7, and half of the peers have the night.
    market = {"prices": {"rates": [0]}, "tariff": {"00:00": 10, "01:00": 4}}
    habits, count = {"arrival": 0.5, "01:00": 0.5}, 40_000
    tables = like_homes((1, 1, 0, 0, 1, 0), habits, count, market=market, learning={"speed": 0.7})
    model = pt.Model(tables)
    model.step()
    assert model.latest["habit_arrival"] == pytest.approx(0.5 * (1 - 0.5 * 0.7 * 6 / 7), abs=0.007)


def test_mutation_is_a_chance_a_day_and_an_adopters_habit_waits():
    habits, learning = {"arrival": 1, "01:00": 0}, {"speed": 0, "mutation": 0.4}
    tables = like_homes((1, 1, 0, 0, 1, 0), habits, 40_000, learning=learning)
    model = pt.Model(tables, adoption={"share": 0.5})
    model.step()
    homes = model.households
    assert set(homes["strategy"][homes["adopter"]]) == {"arrival"}
    for name in ("habit_01:00", "twin_habit_01:00"):
        assert model.latest[name] == pytest.approx(0.2, abs=0.012)


def test_on_a_network_a_habit_spreads_only_to_neighbours():
    import networkx as nx

    market = {"prices": {"rates": [0]}, "tariff": {"00:00": 10, "01:00": 1}}
    tables = like_homes((1, 1, 0, 0, 1, 0), {"arrival": 1, "01:00": 0}, 20, market=market)
    graph = nx.disjoint_union(nx.complete_graph(10), nx.complete_graph(10))
    model = pt.Model(tables | {"learning": {"speed": 1}}, graph=graph)
    next(home for home in model.agents if home.node == 0).strategy = "01:00"
    for _ in range(60):
        model.step()
    assert {home.node for home in model.agents if home.strategy == "01:00"} == set(range(10))


@pytest.mark.parametrize("charging", ["block", "flexible"])
def test_the_twin_learns_as_a_run_without_adopters_does(charging):
    changes = SMALL | {"learning.speed": 2, "market.charging": charging}
    run, nobody = (
        pt.run(pt.load_scenario("hybrid-street", changes | {"adoption": {"share": share}})).metrics
        for share in (0.5, 0)
    )
    for name in ("cost", "habit_arrival", "peak_kw"):
        assert run[f"twin_{name}"].tolist() == pytest.approx(nobody[name].tolist())
    assert nobody["habit_arrival"].nunique() > 3


def test_a_flexible_car_that_is_started_by_hand_gets_its_energy_at_full_power():
    changes = SMALL | {"adoption": {"share": 0}, "population.habits": {"23:00": 1}}
    block, flexible = (
        pt.Model("hybrid-street", **changes, **{"market.charging": kind})._simulation.today.outcome
        for kind in ("block", "flexible")
    )
    kw = [net_kw(outcome.plan.loads, range(60), 96) for outcome in (block, flexible)]
    assert kw[0].sum(axis=1) == pytest.approx(kw[1].sum(axis=1))
    assert (kw[0] > 0.5).tolist() == (kw[1] > 0.5).tolist()
    assert flexible.plan.inconvenience == pytest.approx(block.plan.inconvenience)
    assert kw[1].max() == pytest.approx(7.7)


@pytest.mark.parametrize("first_adopters", [1, 7])
def test_a_resumed_run_learns_as_the_unbroken_one(first_adopters):
    changes = SMALL | {
        "learning.speed": 2,
        "adoption.schedule": [[first_adopters, 0], [first_adopters + 2, 0.5]],
        "market.day_starts": "00:00",
    }
    whole, first, resumed = (pt.Model("hybrid-street", **changes) for _ in range(3))
    for _ in range(5):
        first.step()
    restore(resumed, take_snapshot(first))
    whole.run_model()
    for model in (resumed, pickle.loads(pickle.dumps(first))):
        model.run_model()
        pd.testing.assert_frame_equal(model.metrics, whole.metrics)


def test_a_single_habit_of_arrival_changes_nothing():
    plain = pt.run(pt.load_scenario("smart-charging", SMALL)).metrics
    changes = SMALL | {"population.habits": {"arrival": 1, "timer": 0}}
    pd.testing.assert_frame_equal(
        pt.run(pt.load_scenario("smart-charging", changes)).metrics[plain.columns], plain
    )


def test_the_limit_adopts_along_the_bass_curve():
    adoption = {"kind": "bass", "innovation": 0.03, "imitation": 0.4}
    tables = like_homes((1, 1, 0, 0, 1, 0), {"arrival": 1}, 1, steps=20, adoption=adoption)
    decay = np.exp(-0.43 * np.arange(21))
    curve = (1 - decay) / (1 + 0.4 / 0.03 * decay)
    np.testing.assert_allclose(pt.limit(tables).metrics["adoption"], curve, atol=1e-4)


@pytest.mark.parametrize(
    ("call", "changes", "message"),
    [
        (pt.limit, {"device.kind": "rota"}, "device.kind: rota plans from .* no limit"),
        (pt.compare, {"population.habits": {"timer": 1}}, "needs two or more"),
        (pt.run, {"population.habits": {"arival": 1}}, "habits.arival: .*did you mean arrival"),
        (pt.run, {"population.habits": {"11pm": 0.5, "23:00": 0.5}}, "23:00 is given twice"),
        (pt.run, {"population.habits": {"timer": 0.5}}, "shares sum to 0.5"),
    ],
)
def test_what_cannot_be_done_is_refused(call, changes, message):
    with pytest.raises(pt.InputError, match=message):
        call(pt.load_scenario("hybrid-street", SMALL | changes))


def test_a_sweep_of_the_limit_gives_the_limits_own_end():
    scenario = pt.load_scenario("hybrid-street", SMALL | {"adoption": {"share": 0.5}})
    swept = pt.sweep(scenario, vary={"device.kind": ["timer"]}, engine="limit", workers=1).runs
    path = pt.limit(pt.load_scenario(scenario, {"device.kind": "timer"})).metrics
    assert swept["habit_arrival"][0] == pytest.approx(path["habit_arrival"].mean())


def test_the_limit_gives_its_saving_a_unit():
    scenario = pt.load_scenario("hybrid-street", {"steps": 3, "adoption": {"share": 0.5}})
    assert " cents a day " in pt.limit(scenario).findings[-1]
