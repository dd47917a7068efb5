import pickle

import mesa
import numpy as np
import pandas as pd
import pytest
import torch

import peakturn
from peakturn.training.policy import Signals
from peakturn.training.settlement import settle
from tests.training.groups import SHORT, write_prices


def train(changes, name="worked-example"):
    return peakturn.train(peakturn.load_scenario(name, changes))


@pytest.fixture(scope="module")
def both_adopt():
    return train({"adoption.share": 1})


@pytest.fixture(scope="module")
def one_adopts():
    return train({"adoption.share": [0, 1], "twin": False})


@pytest.mark.slow
def test_plain_learners_end_at_the_papers_1000(both_adopt):
    assert both_adopt.summary["twin_cost"] == pytest.approx(1000, abs=10)


def test_two_adopters_alternate_at_the_optimum(both_adopt):
    starts = both_adopt.schedules.pivot(index="episode_day", columns="household", values="start")
    assert sorted(starts[0] - starts[1]) == [-10, 10]
    assert both_adopt.summary["cost"] == pytest.approx(800, abs=5)
    assert max(both_adopt.summary["cost_by_household"]) < 500
    assert both_adopt.summary["optimum"] == 800
    assert both_adopt.summary["entry_gain"] == pytest.approx(100, abs=5)
    assert both_adopt.summary["cooperation"] > 0.99


def test_a_lone_adopter_is_not_exploited_but_its_neighbour_saves_more(one_adopts):
    neighbour, adopter = one_adopts.summary["cost_by_household"]
    assert one_adopts.summary["adopters"] == [False, True]
    assert neighbour < adopter <= 505
    assert one_adopts.summary["free_riding"] == pytest.approx(adopter - neighbour)


def test_a_lone_adopter_gives_way_only_to_a_neighbour_who_did(one_adopts):
    group, policy = one_adopts._policies.group, one_adopts._policies.replicates[0].policy
    yesterdays, days = np.array([[2, 0], [7, 0]]), np.zeros(2, np.int64)
    seen = settle(group.market, days, yesterdays, np.zeros(2, bool))
    chances = policy(Signals(group.quotes[days], seen.price, seen.others)).exp()
    after_holding, after_moving = chances[1, :, 12].tolist()
    assert after_holding < 0.5 < after_moving


def test_as_printed_adopters_learn_exactly_as_their_twins_do():
    result = train(SHORT | {"adoption.share": 1, "training.reward": "printed"})
    assert result.households["cost"].tolist() == result.households["twin_cost"].tolist()
    assert "neither gains nor loses" in str(result)
    assert "never pays a bonus" in result.notes[-1]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"game.omega": 100}, "ignores game.omega; its bonus is training.omega = 500"),
        ({"game.delta": 0.9, "learning.rule": "fermi"}, "game.delta, population.initial, learning"),
        ({"changes": [{"step": 3, "fee": 5}]}, "[[changes]] never come"),
    ],
)
def test_a_setting_that_changes_nothing_is_named(changes, named):
    plain, changed = (train(SHORT | own, "four-appliances") for own in ({}, changes))
    assert changed.summary["cost"] == plain.summary["cost"]
    assert [named in " ".join(result.notes) for result in (plain, changed)] == [False, True]


def test_a_gain_is_claimed_only_beyond_the_noise():
    changes = SHORT | {"adoption.share": 1, "replicates": 3, "training.omega": 1}
    gain = train(changes).summary["entry_gain"]
    near, far = (train(changes | {"adoption.fee": gain + more}) for more in (1e-3, 1000))
    assert "neither gains nor loses" in str(near)
    assert "an adopter loses 1,000 a day" in str(far)


def test_a_fee_is_a_real_cost_of_adopters_alone():
    free, paid = (train(SHORT | {"adoption.share": 0.5, "adoption.fee": fee}) for fee in (0, 7))
    assert (paid.households["cost"] - free.households["cost"]).tolist() == pytest.approx([0, 7])
    assert paid.summary["cost"] == pytest.approx(free.summary["cost"] + 7)
    assert paid.summary["entry_gain"] == pytest.approx(free.summary["entry_gain"] - 7)


@pytest.mark.parametrize(
    ("adoption", "count"),
    [({"share": [1, 0.34]}, [3, 1]), ({"kind": "schedule", "schedule": [[0, 1], [5, 0]]}, [3, 3])],
)
def test_adopters_are_those_of_time_0(adoption, count):
    changes = SHORT | {"adoption": adoption, "twin": False, "training.updates": 0}
    households = train(changes, "street").households
    assert households.groupby("side")["adopter"].sum().tolist() == count


@pytest.mark.parametrize("rates", [[0, 0], [-10, -5], [-5, 5]])
def test_zero_and_negative_prices_give_finite_costs(rates):
    result = train(SHORT | {"adoption.share": 1, "market.prices.rates": rates})
    assert np.isfinite(result.curves[["total_cost", "entry_gain", "cooperation"]]).all(axis=None)


def test_a_replicate_depends_on_the_seed_and_not_on_the_others():
    one, two, other = (train(SHORT | own) for own in ({}, {"replicates": 2}, {"seed": 2}))
    pd.testing.assert_frame_equal(one.curves, two.curves.query("replicate == 0"))
    assert len({*two.summary["cost_by_replicate"], other.summary["cost"]}) == 3


def test_torch_is_left_as_it_was_found_and_progress_runs_to_its_end():
    before, state, calls = torch.get_num_threads(), torch.get_rng_state(), []
    torch.set_num_threads(3)
    try:
        with torch.no_grad():
            scenario = peakturn.load_scenario("four-appliances", SHORT)
            peakturn.train(scenario, progress=lambda *call: calls.append(call))
        assert torch.get_num_threads() == 3
    finally:
        torch.set_num_threads(before)
    assert torch.equal(torch.get_rng_state(), state)
    assert calls == [(done + 1, len(calls)) for done in range(len(calls))]


def test_learners_read_the_prices_of_days_they_never_trained_on(tmp_path):
    home = [{"kw": 1, "duration": 2, "earliest": 11, "preferred": 15, "latest": 18}]
    changes = {
        "market.prices": write_prices(tmp_path / "prices.csv"),
        "market.homes": [[home[0] | {"inconvenience": 0}]] * 2,
        "market.flexible_share": 0.001,
        "training": {"updates": 100, "batch": 64},
    }
    result = train(changes)
    days = result.days
    assert (result.summary["training_days"], len(days)) == (6, 3)
    assert pd.to_datetime(days["day"]).dt.day.mod(2).nunique() == 2  # no one start suits both
    assert days["learned"].to_numpy() == pytest.approx(days["optimum"], rel=0.1)
    assert set(peakturn.figures(result)) == {"learning", "days"}


def test_learners_meet_the_tariff_and_pay_for_their_base_load():
    window = {"earliest": "20:00", "preferred": "20:00", "latest": "02:00"}
    market = {
        "day_starts": "12:00",
        "prices": {"limits_per_home": [50], "rates": [20, 40]},
        "tariff": {"01:00": -10, "02:00": 0},
        "base_load": 0.5,
        "homes": [[window | {"kw": 2, "duration": 1, "inconvenience": 1}]] * 2,
    }
    result = train({"market": market, "training": {"updates": 60, "batch": 64}})
    assert set(result.schedules["start"]) == {13}
    each = 2 * 10 + 5 + 0.5 * (23 * 20 + 10)
    assert result.summary["optimum"] == 2 * each
    assert result.summary["cost_by_household"] == pytest.approx([each, each], abs=0.5)


def test_a_base_load_that_differs_by_day_is_each_days_own(tmp_path):
    times = pd.date_range("2022-03-01", periods=9 * 24, freq="h")
    meter = pd.DataFrame({"time": times, "kW": 0.1 * times.day + 0.02 * times.hour})
    meter.to_csv(tmp_path / "meter.csv", index=False)
    files = {"prices": write_prices(tmp_path / "prices.csv"), "base_load": tmp_path / "meter.csv"}
    result = train(SHORT | {f"market.{key}": path for key, path in files.items()}, "street")
    selfish = peakturn.optimum(result.scenario, solver="anneal", days="test").days["selfish"]
    assert result.days["hold"].tolist() == pytest.approx(selfish.tolist())


def test_trained_households_play_in_the_mesa_model(both_adopt):
    model = both_adopt.model()
    for _ in range(3):
        model.step()
    assert isinstance(model, mesa.Model)
    assert model.metrics["step"].tolist() == [0, 1, 2, 3]
    assert model.metrics["cost"].to_numpy() == pytest.approx(400, abs=3)
    assert model.latest["entry_gain_total"] == pytest.approx(model.metrics["entry_gain"][1:].sum())
    assert np.mean(model.agents.get("cost")) == pytest.approx(model.latest["cost"])
    assert model.households["cost"].tolist() == model.agents.get("cost")
    ordinary = peakturn.Model("worked-example").metrics
    assert set(model.metrics) == {name for name in ordinary if not name.startswith("share_")}
    with pytest.raises(peakturn.InputError, match="train with another"):
        model.agents[0].adopter = False
    with pytest.raises(peakturn.InputError, match="from 0 to 0"):
        both_adopt.model(replicate=1)


def test_a_trained_model_can_be_pickled_and_given_a_fee_but_no_other_device(both_adopt):
    free = both_adopt.model()
    paying = pickle.loads(pickle.dumps(free))
    paying.change({"adoption.fee": 7})
    for model in (free, paying):
        model.step()
    assert paying.latest["cost"] == pytest.approx(free.latest["cost"] + 7)
    assert paying.latest["entry_gain_total"] == pytest.approx(free.latest["entry_gain"] - 7)
    with pytest.raises(peakturn.InputError, match=r"only adoption\.fee"):
        free.change({"game.omega": 3})


def test_an_agents_starts_explain_its_cost(one_adopts):
    first, second = one_adopts.model().agents[:2]
    overlap = np.maximum(10 - np.abs(first.starts - second.starts), 0)
    assert (first.adopter, second.adopter) == (False, True)
    assert second.cost == np.mean(250 + 25 * overlap + 30 * np.abs(second.starts - 2))
