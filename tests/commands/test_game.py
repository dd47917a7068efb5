import numpy as np
import pytest

import peakturn
from peakturn import load_scenario
from tests.theory.cases import REPAIRING, SEGMENTS, papers_costs


def test_the_matrices_are_the_papers():
    summary = peakturn.game({"game": {"p": 0.4, "delta": 0.7, "omega": 9}}).summary
    np.testing.assert_allclose(summary["cost"], papers_costs(0.4, 0.7))
    np.testing.assert_allclose(summary["shaped_cost"], papers_costs(0.4, 0.7, 9))


@pytest.mark.parametrize(
    ("delta", "equilibria"),
    [(0.75, "PPP/PPP PPA/APA APA/PPA"), (0.3, "PPP/PPP PPP/PPA PPA/PPP PPA/PPA")],
)
def test_the_pure_equilibria_change_at_delta_equal_to_p(delta, equilibria):
    summary = peakturn.game({"game": {"delta": delta}}).summary
    assert summary["nash"] == [pair.split("/") for pair in equilibria.split()]
    assert ["PPA", "APA"] in summary["shaped_nash"]


def test_the_worked_example_is_a_dilemma_with_the_matrices_of_p_one_fifth():
    summary = peakturn.game("worked-example").summary
    np.testing.assert_allclose(summary["cost"], 250 + 250 * papers_costs(0.2, 0.51))
    np.testing.assert_allclose(summary["shaped_cost"], 250 + 250 * papers_costs(0.2, 0.51, 100))
    assert (summary["dilemma"], summary["dilemma_share"]) == (True, 1)
    assert summary["possible_saving"] == pytest.approx(1 - 800 / 1000)


def test_a_flat_price_is_no_dilemma():
    flat = {"market.prices": {"limits": [], "rates": [5]}}
    result = peakturn.game(load_scenario("worked-example", flat))
    assert not result.summary["dilemma"]
    assert np.isfinite(result.summary["shaped_cost"]).all()


def test_a_street_costs_what_a_run_does_when_all_hold():
    holding = {"population.initial": [[1, 0, 0]] * 2, "population.households": 60, "steps": 0}
    scenario = load_scenario("street", holding)
    result, run = peakturn.game(scenario), peakturn.run(scenario).metrics.iloc[0]
    assert result.days["all_hold_cost"][0] == pytest.approx(run["cost"])
    assert result.summary["cost_side_2"][0][0] == pytest.approx(run["cost_2"])
    assert any("mean household" in note for note in result.notes)


def test_each_segment_has_its_own_game_and_an_equilibrium_must_suit_them_all():
    result = peakturn.game({"game": {"delta": 0.7}, "population": {"segments": SEGMENTS}})
    flexible, rigid = result.summary["segments"].values()
    np.testing.assert_allclose(rigid["shaped_cost"], papers_costs(0.9, 0.6, 2))
    mean = 0.6 * papers_costs(0.2, 0.7) + 0.4 * papers_costs(0.9, 0.6)
    np.testing.assert_allclose(result.summary["cost"], mean)
    assert ["PPA", "APA"] in flexible["nash"]
    assert result.summary["nash"] == [["PPP", "PPP"]]
    assert result.summary["rest_points"] == []
    assert (
        set(result.rest_points["segment"]) == set(result.costs["segment"]) == {"flexible", "rigid"}
    )
    assert "alone" in result.notes[0]


def test_a_device_of_ones_own_shapes_the_costs():
    summary = peakturn.game({"game": {"delta": 0.75}, "device": {"kind": "thrifty"}}).summary
    np.testing.assert_allclose(summary["shaped_cost"], papers_costs(0.5, 0.75, 2 / 0.25))


def test_a_committed_device_adds_its_strategies_and_has_no_rest_points_of_its_own():
    changes = REPAIRING | {"game.delta": 0.95, "game.mistakes": 0.02}
    result = peakturn.game(load_scenario("gradual-adoption", changes))
    assert result.summary["strategies"] == ["PPP", "PPA", "APA", "FOLLOW", "LEAD"]
    assert set(result.rest_points["adopters"]) == {"nobody"}
    assert "side 2 plays LEAD and pays 0.8168" in repr(result)


def test_rest_points_of_too_many_strategies_are_left_out_with_the_reason():
    custom = {f"S{n}": [n / 9] * 5 for n in range(9)}
    result = peakturn.game({"game": {"custom": custom, "strategies": list(custom)}})
    assert result.rest_points.empty
    assert "up to 8 strategies" in result.notes[0]
    assert list(peakturn.figures(result)) == ["costs"]
