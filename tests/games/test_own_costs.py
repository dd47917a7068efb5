"""``game.costs``: a stage game of one's own."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import peakturn as pt

OWN = {"game.costs": [[2, 0.5], [3, 4]], "game.delta": 0.8}


def test_the_costs_of_episodes_are_those_of_a_calculation_by_hand():
    table = pt.game(pt.load_scenario("gradual-adoption", OWN)).costs.query("side == 1")
    cost = table.set_index(["strategy", "against"])["cost"]
    assert cost["PPP", "PPP"] == pytest.approx(2)
    assert cost["APA", "PPP"] == pytest.approx(0.2 * 3 + 0.8 * 2)
    assert cost["APA", "PPA"] == pytest.approx((3 + 0.8 * 0.5) / 1.8)
    assert cost["APA", "APA"] == pytest.approx(4)


@pytest.mark.parametrize(("gives_way", "is_dilemma"), [(3, True), (3.6, False), (1.9, False)])
def test_turns_are_cooperation_only_if_they_take_a_sacrifice_and_pay(gives_way, is_dilemma):
    result = pt.game(pt.load_scenario("no-adoption", {"game.costs": [[2, 0.5], [gives_way, 4]]}))
    assert result.summary["dilemma"] == is_dilemma == bool(result.costs["cooperation"].any())
    assert is_dilemma != any("there is no dilemma" in note for note in result.notes)


def test_the_papers_costs_written_out_give_the_papers_run():
    short = pt.load_scenario("gradual-adoption", {"steps": 30, "game.mistakes": 0.01})
    written = pt.load_scenario(short, {"game.costs": [[1, 0], [1.5, 2.5]]})
    pd.testing.assert_frame_equal(pt.run(written).metrics, pt.run(short).metrics)


@pytest.mark.parametrize("solve", [pt.exact, lambda scenario: pt.basins(scenario, starts=20)])
def test_a_constant_added_to_every_cost_changes_no_choice(solve):
    small = pt.load_scenario("no-adoption", {"population.households": 6})
    dearer = solve(pt.load_scenario(small, {"game.costs": [[8, 7], [8.5, 9.5]]})).summary
    usual = solve(small).summary
    assert dearer["turn_taking"] == pytest.approx(usual["turn_taking"])
    assert dearer["cost"] == pytest.approx(np.add(usual["cost"], 7))


def test_a_saved_run_tells_its_costs_and_can_be_repeated(tmp_path):
    result = pt.run(pt.load_scenario("gradual-adoption", OWN | {"steps": 3}))
    assert "against 2 if all held" in result.findings[1]
    again = pt.load_scenario(tomllib.loads(result.scenario.to_toml()))
    pd.testing.assert_frame_equal(pt.run(again).metrics, result.metrics)
    pt.save(result, tmp_path, figures=False)
    assert "A day costs 2 if both sides hold" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("no-adoption", OWN | {"game.p": 0.5}, "game.p: game.costs takes its place"),
        ("segments", OWN, r"population.segments\[0\].p: game.costs takes its place"),
        ("crowd", OWN, "game.costs: these are a pair's"),
        ("street", OWN, "game.costs: the game .* has no costs"),
        ("no-adoption", {"game.costs": [1, 0, 1.5, 2.5]}, "game.costs: give two rows of two"),
        ("no-adoption", {"game.costs": [[1, 0, 1], [1, 2, 3]]}, "game.costs: give two rows of two"),
        ("no-adoption", {"game.costs": [[1, 0], [1, "x"]]}, r"game.costs\[1\]\[1\]"),
    ],
)
def test_what_does_not_fit_is_refused_by_its_key(name, changes, message):
    with pytest.raises(pt.InputError, match=message):
        pt.load_scenario(name, changes)
