"""Simulated annealing on a group's total cost."""

import numpy as np

from peakturn._arrays import Ints
from peakturn._compiled import kernel
from peakturn.market.day import TIE, Day, home_costs, home_loads
from peakturn.market.prices import price_at

AWAY_SWEEPS = 300


@kernel
def anneal(day: Day, starts: Ints, movable: Ints, sweeps: int, rng: np.random.Generator) -> Ints:
    """The cheapest schedule found by moving the ``movable`` appliances; never worse than given."""
    appliances, prices = day
    slots = len(prices.rates)
    hours = 24 / slots
    starts, best = starts.copy(), starts.copy()
    total = home_loads(appliances, starts, slots).sum(axis=0)
    hottest = 0.3 * np.abs(home_costs(day, starts)).sum() / len(starts)
    above_best = 0.0
    for sweep in range(sweeps):
        temperature = hottest * 0.003 ** (sweep / sweeps)
        for a in movable:
            kw, duration, old = appliances.kw[a], appliances.duration[a], starts[a]
            choices = appliances.latest[a] - appliances.earliest[a] + 1
            new = appliances.earliest[a] + int(rng.random() * choices)
            moved = abs(new - appliances.preferred[a]) - abs(old - appliances.preferred[a])
            change = appliances.inconvenience[a] * moved
            for slot in range(min(old, new), max(old, new) + duration):
                step = kw * ((new <= slot < new + duration) - (old <= slot < old + duration))
                if step:
                    after = total[slot] + step
                    change += hours * price_at(prices, slot, after) * after
                    change -= hours * price_at(prices, slot, total[slot]) * total[slot]
            if change < temperature * rng.standard_exponential():
                total[old : old + duration] -= kw
                total[new : new + duration] += kw
                starts[a] = new
                above_best += change
                if above_best < -TIE:
                    best, above_best = starts.copy(), 0.0
    return best
