from itertools import product

import numpy as np
import pytest

from peakturn.market.day import movable_of
from peakturn.solvers.appliances.rota import joint_starts
from peakturn.solvers.appliances.selfish import best_replies
from tests.solvers import plain
from tests.solvers.days import tiny


@pytest.mark.parametrize("weights", [(1, 1, 1), (1, 0, 1), (6, 1, 1), (0, 1, 3)])
def test_members_get_the_least_weighted_cost_that_is_no_dearer_than_selfish(weights):
    weight, gains = np.array(weights, float), 0
    for seed in range(25):
        day = tiny(seed, count=6)
        copy = plain.from_arrays(day)
        movable = movable_of(day, weight > 0)
        selfish, _ = best_replies(day, movable)
        cap = plain.costs(copy, selfish) @ np.sign(weight) + 1e-9
        windows = [a.window if weight[a.home] else [a.preferred] for a in copy.appliances]
        costs = np.array([plain.costs(copy, starts) for starts in product(*windows)])
        least = (costs @ weight)[costs @ np.sign(weight) <= cap].min()

        starts = joint_starts(day, movable, selfish, weight, np.random.default_rng(seed))
        assert all(start in window for start, window in zip(starts, windows, strict=True))
        assert plain.costs(copy, starts) @ weight == pytest.approx(least)
        assert plain.costs(copy, starts) @ np.sign(weight) <= cap
        gains += least < plain.costs(copy, selfish) @ weight - 1e-6
    assert gains >= 3
