"""Crowds in every command."""

import numpy as np
import pytest

import peakturn as pt
from peakturn.games import build_game
from peakturn.report.glossary import strategy_words
from peakturn.summary.noise import saving_spread

SIX = {"game.group_size": 6, "population.households": 1200}


def crowd(changes):
    return pt.load_scenario("crowd", changes)


def test_a_run_says_that_non_adopters_ride_free():
    result = pt.run("crowd")
    assert result.summary["cost"] == pytest.approx(0.739, abs=0.01)
    assert result.summary["cost_non_adopters"] < 0.1
    assert "Non-adopters rode free" in str(result)


def test_a_run_compares_with_what_all_holding_really_costs():
    result = pt.run(crowd({"game.capacity": 0.9, "game.noise": 0.1, "steps": 1}))
    assert "against 0.8413 if all held" in str(result)


def test_strategies_are_explained_by_the_price_that_a_home_sees():
    scenario = crowd({"game.custom.ODD": [0, 1, 1, 0, 0]})
    assert strategy_words("APA", scenario) == (
        "gives way on day one, then repeats its move after a dear day, and changes it after a "
        "cheap one"
    )
    assert strategy_words("ODD", scenario) == (
        "gives way only after holding at a dear price and after holding at a cheap price"
    )


@pytest.mark.slow
def test_finite_runs_approach_the_limit_as_one_over_the_root_of_their_size():
    changes = {"adoption.kind": "fixed", "adoption.share": 0.5, "steps": 10, "replicates": 60}
    changes |= {"population.initial": [[0.2, 0.6, 0.2], [0.2, 0.3, 0.5]]}
    result = pt.compare(crowd(changes), sizes=[400, 4000, 40_000])
    low, high = result.summary["slope_interval"]
    assert abs(result.summary["slope"] + 0.5) < high - low < 0.15
    assert not result.summary["approximation"]
    assert result.summary["coverage"][-1] == pytest.approx(0.95, abs=0.04)


def test_real_groups_cost_what_the_limit_expects_within_the_noise_that_is_claimed():
    changes = {"learning.payoffs": "played", "steps": 0, "game.noise": 0.2}
    changes |= {"population.initial": [[0.1, 0.8, 0.1], [0.1, 0.3, 0.6]], "replicates": 200}
    scenario = crowd(changes)
    costs, expected = (
        pt.run(scenario).metrics["cost"],
        pt.limit(scenario, band=False).metrics["cost"][0],
    )
    assert abs(costs.mean() - expected) < 4 * costs.sem()
    shares = np.array(scenario.population.initial)
    claimed = saving_spread(scenario, build_game(scenario), 0, shares)[0] / np.sqrt(1000)
    assert costs.std() < claimed


@pytest.mark.parametrize("payoffs", ["expected", "played"])
def test_a_checkpoint_goes_on_as_the_unbroken_run(tmp_path, payoffs):
    changes = {"learning.payoffs": payoffs, "adoption.share": 0.4, "steps": 12}
    changes["changes"] = [{"step": 8, "device": {"kind": "bonus"}}]
    pt.run(crowd(changes | {"steps": 5}), checkpoint=tmp_path / "state.npz")
    resumed = pt.run(crowd(changes), resume=tmp_path / "state.npz")
    assert resumed.metrics.equals(pt.run(crowd(changes)).metrics)


def test_basins_say_that_a_crowd_can_save_without_having_won():
    result = pt.basins(crowd({"adoption.share": 0.8}), starts=3)
    assert result.summary["turn_taking"] == 0
    assert max(result.starts["cost"]) < 0.75
    assert "8 of a group's 20 homes can always hold" in " ".join(result.notes)


@pytest.mark.slow
def test_tipping_gives_the_share_that_brings_half_of_the_saving():
    result = pt.tipping(crowd(SIX), starts=2)
    cost = result.curve.set_index("share")["cost"]
    assert cost[0.6] < (1 + cost[1.0]) / 2 < cost[0.55]
    assert "Half of that saving is there from 60% adoption on" in str(result)


def test_the_exact_chain_gives_the_mean_of_finite_runs():
    changes = {"game.group_size": 4, "population.households": 4, "learning.mutation": 0.5}
    changes |= {"adoption.kind": "fixed", "adoption.share": [0, 1], "twin": False}
    exact = pt.exact(crowd(changes)).summary["cooperation"]
    apart = pt.run(crowd(changes | {"dt": 20, "steps": 1000})).metrics["cooperation"][1:]
    assert abs(apart.mean() - exact) < 4 * apart.sem() < exact / 3


def test_the_matrices_of_a_crowd_are_refused():
    with pytest.raises(pt.InputError, match=r"game\.group_size: a crowd's costs are no matrix"):
        pt.game("crowd")


@pytest.mark.slow
def test_design_finds_that_turns_which_ignore_a_noisy_price_beat_mirrors():
    changes = {"game.group_size": 4, "game.noise": 0.15, "population.households": 40, "steps": 3}
    changes |= {"adoption.kind": "fixed", "adoption.share": 1, "replicates": 2}
    result = pt.design(crowd(changes), max_loss=0.15, workers=1)
    best, mirrors = (result.summary[key]["mean_saving"] for key in ("best", "baseline"))
    assert best > mirrors + 0.05
    assert set(result.robustness["key"]) == {"game.noise", "game.delta"}
    assert not result.summary["failed"]


def test_a_sweep_crosses_from_pairs_to_crowds():
    scenario = crowd({"steps": 2, "population.households": 60})
    table = pt.sweep(scenario, vary={"game.group_size": [2, 6]}, workers=1).runs
    alone = pt.run(pt.load_scenario(scenario, {"game.group_size": 6})).summary["cost"]
    assert table["cost"].tolist()[1] == alone != table["cost"].tolist()[0]
