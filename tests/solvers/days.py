"""Seeded days for the market's tests."""

import numpy as np

from peakturn import load_scenario
from peakturn.market.appliances import Appliances
from peakturn.market.bands import price_table
from peakturn.market.day import home_costs, one_group
from peakturn.market.market import build_market


def total(day, starts):
    return home_costs(day, np.asarray(starts)).sum()


def worked_example():
    return build_market(load_scenario("worked-example")).day(0, 0)


def generated(homes, seed):
    """One group of the bundled street, with the limits scaled to its size."""
    changes = {
        "seed": seed,
        "game.group_size": homes,
        "population.households": homes,
        "market.prices.limits": [limit * homes / 6 for limit in (4, 7, 10, 14)],
    }
    return build_market(load_scenario("street", changes)).day(0, 0)


def with_many_bands(day, seed):
    """The same homes under 300 bids a slot, some negative and some already used up."""
    rng = np.random.default_rng(seed)
    limits = np.sort(rng.uniform(-20, 40, (24, 300)))
    rates = np.sort(rng.lognormal(2.5, 1, (24, 301))) - 8
    return one_group(day.appliances, price_table(limits, rates))


def tiny(seed, count=5, slots=6, powers=(0.1, 0.2, 0.3, 0.7, 1.25)):
    """A day for brute force: fractional kW, negative prices, limits that sums of powers hit."""
    rng = np.random.default_rng(seed)
    kw = rng.choice(powers, count)
    duration = rng.integers(1, 4, count)
    preferred = rng.integers(0, slots - duration, endpoint=True)
    earliest = np.maximum(preferred - rng.integers(1, 3, count), 0)
    latest = np.minimum(preferred + rng.integers(1, 3, count), slots - duration)
    inconvenience = rng.uniform(0, 4, count) * rng.integers(0, 2, count)
    home = np.arange(count) // 2
    sums = [[kw[rng.random(count) < 0.4].sum() for _ in range(3)] for _ in range(slots)]
    limits = [np.unique(np.round(row, 12)) for row in sums]
    rates = [np.sort(rng.uniform(-10, 25, len(row) + 1)) for row in limits]
    appliances = Appliances(home, kw, duration, earliest, preferred, latest, inconvenience)
    return one_group(appliances, price_table(limits, rates))
