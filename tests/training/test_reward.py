from itertools import product

import numpy as np
import pytest

from peakturn.scenario.training import TrainingSettings
from peakturn.training.reward import VARIANTS, felt_cost
from peakturn.training.settlement import ANY_SACRIFICE, HELPFUL_SACRIFICE
from tests.training.groups import accounts_of, group_of


def rewarded(variant, *days):
    group = group_of()
    episode = accounts_of(group, days).sum(axis=0, keepdims=True)
    return variant(episode, len(days) * group.hold)[0].tolist()


@pytest.mark.parametrize(
    ("name", "days", "sacrifice"),
    [
        ("frugal", [(2, 12), (12, 2)], [50, 50]),
        ("frugal", [(2, 14), (14, 2)], [50, 50]),
        ("prose", [(2, 14), (14, 2)], [110, 110]),
        ("frugal", [(2, 12), (2, 12)], [0, 0]),  # one is exploited, and the other gives nothing up
        ("frugal", [(2, 2), (2, 2)], [0, 0]),
    ],
)
def test_only_turns_that_pay_for_both_are_rewarded(name, days, sacrifice):
    assert rewarded(VARIANTS[name](TrainingSettings()), *days) == sacrifice


@pytest.mark.parametrize(("m", "last"), [(1, [0, 0]), (10, [50, 50])])
def test_algorithm_1_as_printed_pays_only_with_m_above_1(m, last):
    variant = VARIANTS["printed"](TrainingSettings(m=m))
    earned = [rewarded(variant, (2, away), (away, 2)) for away in (4, 8, 12)]
    assert earned[0] == [0, 0]
    assert earned[-1] == last


def test_averages_pays_for_a_helpful_sacrifice_that_beats_the_last_batch_and_not_all_holding():
    variant, turns = VARIANTS["averages"](TrainingSettings()), ((2, 12), (12, 2))
    assert rewarded(variant, (2, 2), (2, 2)) == [0, 0]
    assert rewarded(variant, *turns) == [50, 50]
    assert rewarded(variant, *turns) == [0, 0]  # no better than the average, as it now stands
    assert rewarded(VARIANTS["prose"](TrainingSettings()), *turns) == [50, 50]


@pytest.mark.parametrize(("name", "sacrifice"), [("printed", [300, 300]), ("averages", [0, 0])])
def test_only_algorithm_1_as_printed_counts_a_sacrifice_that_helps_nobody(name, sacrifice):
    accounts, hold = np.ones((1, 2, 7)), np.zeros((1, 2, 7))
    accounts[..., ANY_SACRIFICE], accounts[..., HELPFUL_SACRIFICE] = 300, 0
    variant = VARIANTS[name](TrainingSettings(m=10))
    variant(2 * accounts, hold)
    assert variant(accounts, hold)[0].tolist() == sacrifice


def test_felt_cost_is_the_papers_formula_for_adopters_alone():
    felt = felt_cost(
        np.full(2, 800.0), np.full(2, 50.0), np.array([1, 0], bool), TrainingSettings()
    )
    assert felt == pytest.approx([0.01 * 800 - 0.99 * 1500 * 50 / 800, 800])


@pytest.mark.parametrize("cost", [-1e6, -800, -1e-12, 0, 1e-12, 800])
def test_at_any_cost_the_bonus_is_finite_and_no_penalty(cost):
    with np.errstate(all="raise"):
        sacrifice, adopters = np.array([0, 1e-6, 50]), np.ones(3, bool)
        felt = felt_cost(np.full(3, float(cost)), sacrifice, adopters, TrainingSettings())
    assert felt[0] == cost
    assert (felt[1:] < cost).all()
    assert (felt >= min(cost, 0) - 1500).all()


def test_in_four_appliances_hardly_any_episode_earns_a_bonus():
    group = group_of("four-appliances")
    a = group.appliances
    days = accounts_of(group, list(product(*map(range, a.earliest, a.latest + 1))))
    variant = VARIANTS["frugal"](TrainingSettings())
    earning = sum((variant(day + days, 2 * group.hold) > 0).sum(axis=0) for day in days)
    assert (len(days) ** 2, earning.tolist()) == (5_764_801, [0, 64])
