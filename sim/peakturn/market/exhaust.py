"""Branch and bound, for when few appliances can move."""

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn._compiled import kernel
from peakturn.market.appliances import Appliances
from peakturn.market.day import TIE
from peakturn.market.ledger import Ledger, add_load, price, price_starts, recount

MAX_NODES = 20_000


@kernel
def exhaust(ledger: Ledger, appliances: Appliances, best: Ints, movable: Ints) -> None:
    """Improve ``best`` in place: to the optimum, unless that takes over ``MAX_NODES`` nodes."""
    kw, duration = appliances.kw, appliances.duration
    order = movable[np.argsort(-kw[movable] * duration[movable], kind="mergesort")]
    starts, lowest = best.copy(), recount(ledger, appliances, best, movable)
    spent = np.full(len(order), recount(ledger, appliances, best, movable[:0]))
    still_to_pay = _least_after(ledger, appliances, order)
    untried = np.full((len(order), len(ledger.load)), np.inf)
    price_starts(ledger, appliances, order[0], 0.0, untried[0])
    depth = nodes = 0
    while nodes < MAX_NODES:
        a, start = order[depth], untried[depth].argmin()
        cost = spent[depth] + untried[depth, start]
        starts[a], untried[depth, start] = start, np.inf
        if cost + still_to_pay[depth] >= lowest - TIE:
            if depth == 0:
                return
            depth -= 1
            add_load(ledger, starts[order[depth]], duration[order[depth]], -kw[order[depth]], 0.0)
        elif depth == len(order) - 1:
            lowest = cost
            for each in order:
                best[each] = starts[each]
        else:
            add_load(ledger, int(start), duration[a], kw[a], 0.0)
            depth, nodes = depth + 1, nodes + 1
            spent[depth] = cost
            price_starts(ledger, appliances, order[depth], 0.0, untried[depth])


@kernel
def _least_after(ledger: Ledger, appliances: Appliances, order: Ints) -> Floats:
    """For each place in ``order``, the least that the appliances after it can add to the cost.

    Prices never fall as load rises, so none adds less than its own bill with only the fixed load
    beside it. The ledger must hold just that load.
    """
    least = np.zeros(len(order))
    for place in range(len(order) - 1, 0, -1):
        a, alone = order[place], np.inf
        kw, duration = appliances.kw[a], appliances.duration[a]
        for start in range(appliances.earliest[a], appliances.latest[a] + 1):
            cost = appliances.inconvenience[a] * abs(start - appliances.preferred[a])
            for slot in range(start, start + duration):
                rate = price(ledger, np.uint64(slot), ledger.load[slot] + kw, 0.0)
                cost += rate * kw * ledger.hours
            alone = min(alone, cost)
        least[place - 1] = least[place] + alone
    return least
