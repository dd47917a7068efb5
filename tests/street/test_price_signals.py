"""Price signals, forecaster, and what a user's device remembers."""

import inspect
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from peakturn import built_in
from peakturn.scenario import plugins

FAULTS = Path(__file__).with_name("faults")
SMALL = {
    "population.households": 60,
    "game.group_size": 20,
    "adoption": {"share": 0.7},
    "replicates": 1,
    "steps": 5,
}
NIGHT = {"rate": 30, "periods": [{"from": "23:00", "to": "05:00", "rate": 12}]}
TURNS = NIGHT | {"turns": {"groups": 3, "shift": "1h"}, "demand": {"rate": 300}}
MARKETS = {
    "blocks": {},
    "from midnight, delayed": {"market.day_starts": "00:00", "device.delay": "1h"},
    "more homes than patterns": {"population.households": 300, "game.group_size": 100},
    "stores": {"market.charging": "flexible", "market.battery_share": 0.3},
    "turns": {"tariffs.night": TURNS, "market.adopter_tariff": "night"},
}


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    plugins.choices("scheduler")
    monkeypatch.setattr(plugins, "_registered", dict(plugins._registered))


def street(device, **changes):
    return pt.load_scenario("smart-charging", SMALL | {"device.kind": device} | changes)


def played(scenario):
    model = pt.Model(scenario)
    model.run_model()
    return model.metrics


@pytest.mark.parametrize("market", MARKETS)
def test_a_signal_of_the_published_prices_is_a_timer(market):
    @pt.price_signal
    def published(day):
        return day.prices

    mine, timer = (played(street(kind, **MARKETS[market])) for kind in ("published", "timer"))
    pd.testing.assert_frame_equal(mine, timer, check_exact=True)


@pytest.mark.parametrize("market", MARKETS)
def test_a_users_copy_of_forecaster_does_as_the_built_in_one(market):
    """The copy is called for each group, and the original once for all."""
    source = inspect.getsource(built_in.forecaster).replace("def forecaster", "def copy")
    exec(source, namespace := vars(built_in) | {"__name__": "mine"})
    pt.price_signal(namespace["copy"])
    changes = MARKETS[market] | {"device.noise": 0.1}
    mine, theirs = (played(street(kind, **changes)) for kind in ("copy", "forecaster"))
    pd.testing.assert_frame_equal(mine, theirs)


def test_each_home_follows_its_own_row_and_pays_the_real_price():
    @pt.price_signal
    def own_hour(day):
        return -1000.0 * (np.arange(48) == 3 + day.homes[:, None])

    load = {"kw": 1, "duration": 1, "earliest": 0, "preferred": 0, "latest": 20, "inconvenience": 1}
    tables = {
        "game": {"kind": "scheduling", "group_size": 2},
        "population": {"households": 4},
        "adoption": {"share": 1},
        "device": {"kind": "own_hour"},
        "market": {"homes": [[load]], "prices": {"rates": [10]}},
    }
    assert pt.Model(tables).households["cost"].tolist() == [13, 14, 15, 16]


def test_a_signal_hears_its_groups_load_of_yesterday_off_by_the_noise():
    heard = {}

    @pt.price_signal
    def listener(day):
        heard[day.step, day.group] = day.heard
        return day.prices

    def errors(noise):
        model, shares = pt.Model(street("listener", **{"device.noise": noise})), []
        for step in range(1, 8):
            load = model._simulation.today.outcome.load
            model.step()
            shares += [heard[step, group] / load[group] - 1 for group in range(3)]
        return np.ravel(shares)

    assert not errors(0).any()
    noisy = errors(0.2)
    assert noisy.mean() == pytest.approx(0, abs=4 * 0.2 / np.sqrt(len(noisy)))
    assert noisy.std() == pytest.approx(0.2, rel=4 / np.sqrt(2 * len(noisy)))


@pytest.mark.parametrize("name", ["autumn-false-peak", "spring-missing-hour"])
def test_what_a_signal_is_given_has_one_shape_when_the_clocks_change(name):
    shapes = set()

    @pt.price_signal
    def measured(day):
        shapes.add((day.prices.shape, day.heard.shape, day.prices_at(day.heard).shape))
        return day.prices

    def case(kind):
        changes = {"device.kind": kind, "adoption": {"share": 1}}
        return pt.load_scenario(FAULTS / name / "case.toml", changes)

    pd.testing.assert_frame_equal(played(case("measured")), played(case("timer")))
    slots = case("timer").market.slots
    assert shapes == {((2 * slots,), (slots,), (2 * slots,))}
    assert played(case("forecaster"))["cost"].notna().all()


def remembering_devices():
    @pt.scheduler
    def mean_scheduler(day):
        mean = day.memory["mean"] = 0.7 * day.memory.get("mean", day.prices) + 0.3 * day.yesterday
        day.memory["last starts.npy"] = day.appliances.preferred  # of another length in each group
        first, last = day.appliances.earliest, day.appliances.latest
        return [a + mean[a : b + 1].argmin() for a, b in zip(first, last, strict=True)]

    @pt.price_signal
    def mean_signal(day):
        day.memory.setdefault("total", np.zeros(day.slots))
        day.memory["total"] += day.heard
        day.memory["days"] = day.memory.get("days", 0) + 1
        mean = np.tile(day.memory["total"] / day.memory["days"], 2)
        return day.prices + mean + day.rng.random((len(day.homes), len(mean)))


@pytest.mark.parametrize("kind", ["mean_scheduler", "mean_signal", "forecaster"])
@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_memory_gives_the_same_run_on_any_workers_and_when_resumed(kind, workers, tmp_path):
    remembering_devices()
    changes, file = {"replicates": 2, "steps": 8, "device.noise": 0.1}, tmp_path / "run.npz"
    whole = pt.run(street(kind, **changes))
    pt.run(street(kind, **changes | {"steps": 4}), checkpoint=file, workers=workers)
    resumed = pt.run(street(kind, **changes), resume=file, workers=workers)
    pd.testing.assert_frame_equal(resumed.metrics, whole.metrics, check_exact=True)
    assert "outside day.memory" not in str(whole.notes)


def test_a_day_that_is_played_again_counts_once_and_a_new_device_remembers_nothing():
    counts = {}

    @pt.price_signal
    def counter(day):
        day.memory.setdefault("days", np.zeros(1))[:] += 1
        counts[day.step] = day.memory["days"].item()
        return day.prices

    model = pt.Model(street("counter"))
    model.step()
    model._simulation.changed()
    model.step()
    for kind in ("timer", "counter"):
        model.change({"device.kind": kind})
        model.step()
    assert [counts[step] for step in (0, 1, 2, 4)] == [1, 2, 3, 1]


@pytest.mark.parametrize(
    ("setup", "line", "named"),
    [
        ("mean = np.zeros(48)", "mean[:] += day.prices[:48]", "mean"),
        ("days = 0", "global days; days += 1", "days"),
        ("", "seen.append(day.step)", "seen"),
        ("", "own.last = day.step", "own"),
        ("log = {}\ndef keep(day): log[day.step] = 1", "keep(day)", "log"),
        ("", "np.random.random()", "NumPy's global random state"),
    ],
)
@pytest.mark.parametrize("role", ["scheduler", "price_signal"])
def test_state_outside_the_memory_is_noted(role, setup, line, named):
    answer = "day.prices" if role == "price_signal" else "day.appliances.preferred"
    source = f"{setup}\n@pt.{role}\ndef own(day, seen=[]):\n    {line}\n    return {answer}"
    exec(source, {"pt": pt, "np": np, "__name__": "mine"})
    notes = pt.Model(street("own"))._simulation.notes
    assert any(f"changes {named}, outside day.memory" in note for note in notes)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda day: day.heard, r"returned shape \(48,\); return 96 prices"),
        (lambda day: None, "returned None"),
        (lambda day: day.prices * np.nan, "returned a price of nan"),
        (lambda day: 1 / 0, "raised ZeroDivisionError"),
        (lambda day: day.memory.update(a={}), r"put a dict in day.memory\['a'\]"),
        (lambda day: day.memory.update({3: 1}), "put the key 3"),
    ],
)
def test_a_faulty_signal_is_named(answer, message):
    @pt.price_signal
    def faulty(day):
        return answer(day)

    with pytest.raises(pt.InputError, match=f"price signal faulty, for group 0 at .* {message}"):
        pt.Model(street("faulty"))


def test_a_users_scheduler_named_forecaster_still_wins():
    @pt.scheduler
    def forecaster(day):
        return day.appliances.preferred

    metrics = played(street("forecaster"))
    assert metrics["cost"].tolist() == metrics["twin_cost"].tolist()


@pytest.mark.parametrize(
    ("sessions", "noise", "least"),
    [(None, 0, 0.8), (None, 0.2, 0.7), ("world/ev-sessions", 0, 0.8)],
)
def test_forecaster_closes_most_of_the_gap_from_timer_to_selfish(sessions, noise, least, request):
    changes = {"population.households": 500, "game.group_size": 100, "adoption": {"share": 1}}
    changes |= {"steps": 80, "device.noise": noise}
    if sessions:
        changes["market.vehicles"] = request.getfixturevalue("data") / sessions
    timer, forecaster, selfish = (
        played(street(kind, **changes))["cost"].mean()
        for kind in ("timer", "forecaster", "selfish")
    )
    assert timer - forecaster >= least * (timer - selfish) > 0


def test_forecaster_does_not_swing_from_day_to_day_as_a_follower_does():
    def likeness_to_yesterday(kind):
        changes = {"population.households": 400, "game.group_size": "all", "adoption": {"share": 1}}
        model, loads = pt.Model(street(kind, **changes)), []
        for _ in range(80):
            model.step()
            loads.append(model._simulation.today.outcome.load[0])
        swing = loads[20:] - np.mean(loads[20:], axis=0)
        return (swing[1:] * swing[:-1]).mean() / (swing**2).mean()

    assert likeness_to_yesterday("follower") < -0.5
    assert abs(likeness_to_yesterday("forecaster")) < 2 / np.sqrt(60)


def test_forecaster_refuses_a_weight_above_one():
    with pytest.raises(pt.InputError, match=r"device\.options\.weight: must be from 0 to 1"):
        street("forecaster", **{"device.options.weight": 2})


def test_forecaster_does_the_same_in_any_currency_and_at_any_power():
    def cost(money, kw):
        changes = {
            "market.prices": {"limits_per_home": [1.2 * kw], "rates": [20 * money, 50 * money]},
            "market.tariff": {"07:00": 5 * money, "23:00": -10 * money},
            "market.base_load": 0.5 * kw,
            "market.vehicles": None,
        }
        load = {"kw": 4 * kw, "duration": 4, "earliest": 10, "preferred": 12, "latest": 40}
        changes["market.homes"] = [[load | {"inconvenience": 2 * money * kw}]]
        return played(street("forecaster", **changes))["cost"].to_numpy() / (money * kw)

    assert cost(0.01, 3) == pytest.approx(cost(1, 1))
