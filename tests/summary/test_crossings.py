"""The search and its statistics, on made-up markets whose true curve is known."""

import numpy as np
import pytest
from scipy.stats import binom

from peakturn.commands.tipping import SCAN, ShareOutcome, _read_off, _scan_and_bisect
from peakturn.summary.crossings import largest_setback, win_curve


def search(chance, luck, resolution=0.001):
    """A start wins at a share if its luck, a number from 0 to 1, is below the chance there."""
    outcomes = _scan_and_bisect(
        lambda s: ShareOutcome(luck < chance(s), {}), 0.9, resolution, 1, None
    )
    wins = {share: outcome.won for share, outcome in outcomes.items()}
    return _read_off(win_curve(wins), largest_setback(wins), 0.9)


EVEN_LUCK = np.arange(200) / 200


def test_a_sharp_edge_is_bracketed_to_the_resolution():
    found = search(lambda share: share > 0.3217, EVEN_LUCK)
    low, high = found["interval"]
    assert low <= 0.3217 < found["share"] == high <= low + 0.001
    assert (found["windows"], found["setback"]) == ([], None)


def test_the_share_lies_above_a_window_that_bisection_alone_would_take_for_it():
    found = search(lambda share: 0.12 < share < 0.58 or share > 0.81, EVEN_LUCK)
    assert found["share"] == pytest.approx(0.81, abs=0.001)
    assert found["windows"] == [pytest.approx((0.12, 0.58), abs=0.001)]
    assert found["setback"][0] < 0.58 <= found["setback"][1] <= 0.81


def test_no_share_tips_a_market_that_loses_at_full_adoption():
    found = search(lambda share: share < 0.5, EVEN_LUCK)
    assert (found["share"], found["interval"]) == (None, None)
    assert found["windows"] == [pytest.approx((0, 0.5), abs=0.001)]


def test_a_market_that_always_wins_tips_at_0_but_a_few_starts_cannot_show_it():
    assert search(lambda share: 1, EVEN_LUCK)["interval"] == (0, 0)
    few = search(lambda share: 1, EVEN_LUCK[:10])
    assert (few["share"], few["interval"]) == (0, (0, 1))


def test_the_interval_covers_the_true_share_as_often_as_it_claims():
    rng, samples = np.random.default_rng(1), 100
    found = [search(lambda s: 0.5 + s, rng.random(200), 0.01) for _ in range(samples)]
    low, high = np.array([one["interval"] for one in found]).T
    assert np.sum((low <= 0.4) & (high >= 0.4)) >= binom.ppf(0.001, samples, 0.95)
    # The curve has slope 1, so the interval should be as wide as a proportion's, plus brackets.
    assert np.mean(high - low) == pytest.approx(2 * 1.96 * np.sqrt(0.09 / 200) + 0.006, abs=0.01)


def test_noise_on_a_level_curve_is_seldom_called_a_setback():
    rng, samples = np.random.default_rng(2), 100
    noise = ({share: rng.random(100) < 0.5 for share in SCAN} for _ in range(samples))
    alarms = sum(largest_setback(wins) is not None for wins in noise)
    assert alarms <= binom.ppf(0.999, samples, 0.05)
