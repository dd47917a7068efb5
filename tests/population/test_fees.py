"""Quitting, the incentive and the outlay, in every game."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import peakturn as pt

INCENTIVE = {"adoption.incentive": {"amount": 0.5, "until": 0.5}}
# Adoption passes a half in step 4, and falls below it again.
RISE_AND_FALL = {
    "adoption.kind": "schedule",
    "adoption.schedule": [[0, 0], [4, 0.5], [8, 0]],
    "steps": 8,
    "replicates": 1,
}
GAMES = {
    "gradual-adoption": {"population.households": 80},
    "worked-example": {"population.households": 80},
    "smart-charging": {"population.households": 80, "game.group_size": 40},
}


@pytest.mark.parametrize(
    "follow", [pt.run, lambda s: pt.limit(s, band=False)], ids=["run", "limit"]
)
@pytest.mark.parametrize("name", GAMES)
@pytest.mark.parametrize("fee", [0.1, -0.1])
def test_an_incentive_is_a_lower_fee_that_stops_for_good(name, follow, fee):
    plain = pt.load_scenario(name, GAMES[name] | RISE_AND_FALL)
    paid, free = follow(pt.load_scenario(plain, INCENTIVE | {"adoption.fee": fee})), follow(plain)
    adoption = np.array([0, 1, 2, 3, 4, 3, 2, 1, 0]) / 8
    incentive = np.where(np.arange(9) <= 4, 0.5, 0)
    outlay = adoption * (incentive + max(-fee, 0))
    assert paid.metrics["outlay"].to_numpy() == pytest.approx(outlay)
    extra = paid.metrics["cost"] - free.metrics["cost"]
    assert extra.to_numpy() == pytest.approx(adoption * (fee - incentive))
    assert paid.summary["outlay_total"] == pytest.approx(outlay.sum())
    net = paid.summary["mean_saving"] - outlay[1:].mean()
    assert paid.summary["net_saving"] == pytest.approx(net)
    assert "it is no saving" in repr(paid)


def test_the_total_outlay_is_over_time_and_not_over_steps():
    changes = {"adoption.kind": "fixed", "adoption.share": 0.25, "steps": 10, "dt": 0.5}
    result = pt.run(pt.load_scenario("gradual-adoption", changes | INCENTIVE))
    assert result.summary["outlay_total"] == pytest.approx(0.25 * 0.5 * 5)


@pytest.mark.parametrize(
    "follow", [pt.run, lambda s: pt.limit(s, band=False)], ids=["run", "limit"]
)
def test_a_subsidy_for_a_device_that_does_nothing_saves_nothing(follow):
    result = follow(pt.load_scenario("gradual-adoption", {"game.omega": 0, "adoption.fee": -0.5}))
    assert result.summary["mean_saving"] > 0.2
    assert result.summary["net_saving"] == pytest.approx(0, abs=1e-7)
    assert any("net of the outlay" in s and "the same" in s for s in result.findings)


def test_the_bills_of_a_street_count_the_incentive_as_a_fee():
    plain = pt.load_scenario("smart-charging", GAMES["smart-charging"] | RISE_AND_FALL)
    paid, free = (pt.run(pt.load_scenario(plain, changes)).bills for changes in (INCENTIVE, {}))
    pd.testing.assert_series_equal(paid["inconvenience"], free["inconvenience"], atol=1e-4)
    assert paid["fee"].min() < -100


@pytest.mark.parametrize("name", GAMES)
@pytest.mark.parametrize("stop", [2, 4, 5, 7])
def test_a_checkpoint_remembers_whether_the_incentive_has_stopped(tmp_path, name, stop):
    whole = pt.load_scenario(name, GAMES[name] | RISE_AND_FALL | INCENTIVE)
    pt.run(pt.load_scenario(whole, {"steps": stop}), checkpoint=tmp_path / "at.npz")
    resumed = pt.run(whole, resume=tmp_path / "at.npz")
    pd.testing.assert_frame_equal(resumed.metrics, pt.run(whole).metrics)


@pytest.mark.parametrize("kind", ["bass", "choice"])
@pytest.mark.parametrize("name", ["gradual-adoption", "smart-charging"])
def test_with_no_copying_each_household_joins_and_quits_at_the_two_rates(name, kind):
    rates = {"innovation": 0.1, "quitting": 0.3, "imitation": 0, "speed": 0}
    changes = {"adoption": {"kind": kind, "share": 1, **rates}, "steps": 4, "replicates": 1}
    scenario = pt.load_scenario(name, changes | {"population.households": 2000})
    share = 0.25 + 0.75 * np.exp(-0.4 * 4)
    assert pt.limit(scenario, band=False).summary["adoption"] == pytest.approx(share)
    adopters = round(2000 * pt.run(scenario).metrics["adoption"].iloc[-1])
    assert stats.binomtest(adopters, 2000, share).pvalue > 0.001


def test_quitting_under_another_kind_of_adoption_gets_a_note():
    changes = {"adoption.kind": "fixed", "adoption.quitting": 0.1, "steps": 1}
    said = "adoption.quitting has no effect"
    assert said in repr(pt.run(pt.load_scenario("gradual-adoption", changes)))


@pytest.mark.parametrize(("share", "paid"), [(0.25, 0.5), (0.5, 0)])
def test_with_a_held_share_the_incentive_is_paid_for_ever_or_never(share, paid):
    held = {"adoption.kind": "fixed", "adoption.share": share, "population.households": 4}
    free = pt.load_scenario("no-adoption", held)
    both = (pt.load_scenario(free, INCENTIVE), free)
    for solve in (pt.exact, lambda scenario: pt.basins(scenario, starts=3)):
        costs = [np.mean(solve(scenario).summary["cost"]) for scenario in both]
        assert costs[1] - costs[0] == pytest.approx(share * paid)


def test_a_change_to_the_values_in_force_does_nothing():
    model = pt.Model("gradual-adoption", steps=1010, **{"population.households": 20})
    model.change({"adoption.fee": 0.1})
    while model.running:
        model.step()
        model.change({"adoption.fee": 0.1, "game.omega": 100, "device.kind": "bonus"})
    assert [(change.step, change.fee) for change in model.settings.changes] == [(0, 0.1)]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("adoption.quitting", -0.1),
        ("adoption.incentive.amount", -1),
        ("adoption.incentive.until", 1.5),
        ("adoption.incentive.until", -0.1),
    ],
)
def test_a_value_out_of_range_is_refused_by_its_key(key, value):
    with pytest.raises(pt.InputError, match=f"{key}: must be"):
        pt.load_scenario("free-choice", {key: value})


IDLE_BUT_PAID = {"game.omega": 0, "adoption.fee": -0.5, "steps": 100}


def test_a_sweeps_means_take_a_subsidy_out_of_the_saving():
    scenario = pt.load_scenario("gradual-adoption", IDLE_BUT_PAID)
    means = pt.sweep(scenario, vary={"adoption.fee": [-0.5, 0]}, engine="limit", workers=1).means
    assert means["mean_saving"].iloc[0] > 0.05
    assert means["net_saving"].tolist() == pytest.approx([0, 0], abs=1e-5)


@pytest.mark.slow
def test_design_credits_no_device_with_a_subsidy():
    own = pt.design(pt.load_scenario("gradual-adoption", IDLE_BUT_PAID), workers=1).summary[
        "baseline"
    ]
    assert own["mean_saving"] == pytest.approx(0, abs=1e-4)
    assert own["finite"]["mean_saving"] == pytest.approx(0, abs=0.01)


@pytest.mark.slow
def test_a_streets_design_credits_no_alternative_with_a_subsidy():
    small = {"population.households": 20, "game.group_size": 20, "steps": 3, "replicates": 2}
    free, paid = (
        pt.design(pt.load_scenario("smart-charging", small | {"adoption.fee": fee}), workers=1)
        for fee in (0, -50)
    )
    saving = free.summary["baseline"]["mean_saving"]
    assert paid.summary["baseline"]["mean_saving"] == pytest.approx(saving)
