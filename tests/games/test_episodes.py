"""Five-chance strategies and mistakes, against four sources that share no code with them."""

import json
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from peakturn.games.episodes import day_costs, play_pair
from tests.games.plain_episodes import five_chances, plain_episode

MIRROR, LATE_MIRROR, LEAD = (0, 0, 1, 0, 1), (1, 0, 1, 0, 1), (1, 0.2, 1, 0, 0)
chances = st.tuples(*[st.sampled_from([0, 0, 1, 1, 0.2, 0.5, 0.9])] * 5)


def ours(own, other, p, delta, mistakes):
    return tuple(
        map(
            float,
            play_pair(np.array(own, float), np.array(other, float), day_costs(p), delta, mistakes),
        )
    )


def test_the_independent_episodes(shared):
    for case in json.loads((shared / "devices.json").read_text())["episodes"]:
        pair = [
            five_chances(s, {}) if isinstance(s, str) else s for s in (case["own"], case["other"])
        ]
        found = ours(*pair, case["p"], case["delta"], case["mistakes"])
        assert found == pytest.approx((case["cost"], case["cooperation"]), abs=1e-5)


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(
    chances, chances, st.sampled_from([-0.5, 0, 0.2, 0.5, 1, 1.5]), st.sampled_from([0, 0.02, 0.5])
)
def test_any_episode_equals_its_definition(own, other, p, mistakes):
    expected = plain_episode(own, other, p, 0.8, mistakes)
    assert ours(own, other, p, 0.8, mistakes) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("delta", [0.3, 0.95, 1 - 1e-12])
@pytest.mark.parametrize("mistakes", [0, 0.02, 0.3])
def test_two_mirrors_have_the_closed_form(delta, mistakes):
    p, k = 0.4, (1 - 2 * mistakes) ** 2
    pairs = ((MIRROR, LATE_MIRROR), (LATE_MIRROR, MIRROR))
    mean = np.mean([ours(*pair, p, delta, mistakes)[0] for pair in pairs])
    assert mean == pytest.approx((2 + p) / 2 - (1 - delta) * k / (2 * (1 - delta * k)), abs=1e-12)


def test_mirrors_never_repair_a_slip_and_a_leader_does():
    assert ours(MIRROR, LATE_MIRROR, 0.5, 1 - 1e-9, 0.01)[1] == pytest.approx(0.5, abs=1e-6)
    assert ours(MIRROR, LEAD, 0.5, 1 - 1e-9, 0.01)[1] == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("own", "other"), [(MIRROR, LATE_MIRROR), (LEAD, MIRROR), ((0, 0.7, 0.1, 0.4, 1), LEAD)]
)
def test_costs_agree_with_axelrods_noisy_matches(own, other):
    """Giving way is Axelrod's C, and its four chances are in the opposite order."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Axelrod's own imports use deprecated parts of others.
        import axelrod

    p, delta, mistakes, days, matches = 0.5, 0.8, 0.1, 60, 400
    moves = {1: axelrod.Action.C, 0: axelrod.Action.D}
    players = [axelrod.MemoryOnePlayer(s[:0:-1], moves[s[0]]) for s in (own, other)]
    day_cost = {"DD": 1, "DC": 0, "CD": 1 + p, "CC": 2 + p}
    costs = [
        [
            day_cost[f"{a}{b}"]
            for a, b in axelrod.Match(players, days, noise=mistakes, seed=n).play()
        ]
        for n in range(matches)
    ] @ ((1 - delta) * delta ** np.arange(days))
    error = costs.std(ddof=1) / np.sqrt(matches)
    assert ours(own, other, p, delta, mistakes)[0] == pytest.approx(costs.mean(), abs=4 * error)
    assert abs(ours(own, other, p, delta, 0)[0] - costs.mean()) > 4 * error
