import numpy as np
import pytest

from peakturn.market.appliances import Appliances
from peakturn.market.bands import price_table
from peakturn.market.day import one_group
from peakturn.solvers.appliances.anneal import anneal
from peakturn.solvers.appliances.selfish import selfish_starts
from peakturn.solvers.optimum.anneal import repack
from tests.solvers.days import generated, tiny, total, with_many_bands


def test_appliances_trade_places_in_full_slots():
    count = 12
    preferred, ones = np.arange(count), np.ones(count, int)
    window = 0 * ones, preferred, (count - 1) * ones
    appliances = Appliances(preferred, np.ones(count), ones, *window, np.full(count, 3.0))
    day = one_group(appliances, price_table([[1.0]] * count, [[1.0, 1e6]] * count))
    reversed_ = preferred[::-1].copy()
    assert (
        repack(day, reversed_, preferred, 300, np.random.default_rng(0)).tolist()
        == preferred.tolist()
    )


@pytest.mark.parametrize("sweeps", [0, 3, 100])
def test_the_schedule_stays_in_its_windows_and_gets_no_dearer(sweeps):
    for seed in range(20):
        day = tiny(seed, count=20) if seed % 2 else with_many_bands(generated(6, seed), seed)
        hold = selfish_starts(day)[0]
        starts = repack(day, hold, np.arange(len(hold)), sweeps, np.random.default_rng(seed))
        assert total(day, starts) <= total(day, hold) + 1e-6
        assert all((day.appliances.earliest <= starts) & (starts <= day.appliances.latest))


def test_it_gains_more_than_annealing_again():
    again = repacked = 0
    for seed in range(3):
        day, rng = generated(50, seed), np.random.default_rng(seed)
        everything = np.arange(len(day.appliances.kw))
        annealed = anneal(day, selfish_starts(day)[0], everything, 500, rng)
        again += total(day, anneal(day, annealed, everything, 500, rng))
        repacked += total(day, repack(day, annealed, everything, 500, rng))
    assert repacked < again
