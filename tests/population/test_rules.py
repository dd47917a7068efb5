import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import peakturn as pt
from peakturn.games import build_game
from peakturn.population.adoption import adoption_of, starting_shares
from peakturn.population.devices import felt_costs
from peakturn.population.rules import copy_rates, imitation_of
from peakturn.population.state import COST
from peakturn.population.strategies import apportion, initial_shares, whole_adopters


@pytest.mark.parametrize("beta", [0, 1, 1e4])
def test_fermi_is_the_logistic_function_even_for_huge_gains(beta):
    rule = imitation_of(pt.load_scenario({"learning": {"rule": "fermi", "beta": beta}}), 1e6)
    gains = np.array([-1e6, -49, -0.01, 0, 0.01, 49, 1e6])
    assert copy_rates(rule, gains) == pytest.approx(expit(beta * gains), rel=1e-12, abs=0)


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(0, 50), min_size=1, max_size=8).filter(any), st.integers(1, 10**6))
def test_apportioning_houses_everyone_within_one_of_each_share(weights, households):
    shares = np.array(weights) / sum(weights)
    counts = apportion(shares, households)
    assert counts.sum() == households
    assert np.abs(counts - shares * households).max() < 1


def test_half_an_adopter_rounds_up_whatever_the_binary_fraction():
    assert [whole_adopters(share, 50) for share in (0.289, 0.29, 0.57, 0.58)] == [14, 15, 29, 29]


def test_an_equal_start_is_equal_on_both_sides():
    assert initial_shares(pt.load_scenario({})).tolist() == [[1 / 3] * 3] * 2


@pytest.mark.parametrize(
    ("seeding", "share", "by_side"),
    [("one-side", 0.3, (0, 0.6)), ("one-side", 0.8, (0.6, 1)), ("random", 0.3, (0.3, 0.3))],
)
def test_one_side_fills_side_2_first(seeding, share, by_side):
    scenario = pt.load_scenario({"adoption": {"seeding": seeding, "share": share}})
    assert starting_shares(scenario.adoption) == pytest.approx(by_side)


@pytest.mark.parametrize(
    ("kind", "joining", "is_prescribed"),
    [("fixed", 0, True), ("choice", 0.01, False), ("bass", 0.01 + 0.2 * 0.5, False)],
)
def test_who_joins_unprompted_and_that_nobody_leaves_so(kind, joining, is_prescribed):
    rates = {"kind": kind, "innovation": 0.01, "imitation": 0.2}
    rules = adoption_of(pt.load_scenario({"adoption": rates}))
    assert rules.rates(0.5).tolist() == pytest.approx([joining, 0])
    assert (rules.is_bass, rules.is_prescribed) == (True, is_prescribed)


@pytest.mark.parametrize("rule", ["proportional", "fermi"])
def test_only_the_papers_rule_takes_the_theorys_short_cut(rule):
    imitation = imitation_of(pt.load_scenario({"learning": {"rule": rule}}), 1)
    assert imitation.is_proportional == (copy_rates(imitation, np.array(3.0)) == 3)


def test_a_committed_adopter_feels_its_real_cost():
    scenario = pt.load_scenario({"device": {"kind": "committed", "plays": "APA"}})
    outcomes = build_game(scenario).outcome_table(0)
    assert (felt_costs(scenario, outcomes)[:, :, 1] == outcomes[..., COST]).all()
