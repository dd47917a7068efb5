"""Whether a home with a battery is sure to gain by moving its loads.

A plan does not know tomorrow's cars. One may use the sun that the plan expects to be sent out, and
so take away a gain that lay in having a fuller battery. So a move must also have paid for itself by
the end of the loads' windows, with no credit for a fuller battery and a debit for an emptier one.
Heat that is stored by then is credited, or no home would heat ahead of tomorrow morning.
"""

from typing import NamedTuple

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.jit import jit_no_refcount
from peakturn.market.demand import Demand
from peakturn.solvers.batteries.meter import (
    Meter,
    Outlook,
    energy_cost,
    new_meter,
    read_meter,
)
from peakturn.solvers.batteries.peaks import added_charges, best_caps
from peakturn.solvers.batteries.plans import Owners, Plans, add_plan, held_at, waiting_of
from peakturn.solvers.batteries.quoted import plan_at_prices

# A gain below this comes only from the trifles by which plans break ties.
_TRIFLE = 1e-4


class Account(NamedTuple):
    """One entry for each owner. Both costs include any demand charge and inconvenience."""

    cost: Floats  # over the horizon
    so_far: Floats  # the cost up to the end of the windows
    held: Floats  # the most that the energy then in its battery could save

    def beats(self, other: "Account") -> Flags:
        sure_gain = other.so_far - self.so_far - (other.held - self.held).clip(0)
        return np.asarray(np.minimum(other.cost - self.cost, sure_gain) > _TRIFLE)


def account_of(
    outlook: Outlook,
    demand: Demand | None,
    plans: Plans,
    owners: Owners,
    inconvenience: Floats,
    until: Ints,
) -> Account:
    """Of their cheapest plans, which it writes. By home, the windows last ``until`` that slot."""
    if demand is not None:
        outlook = outlook._replace(caps=best_caps(outlook, demand, plans, owners))
    quote, other = plan_at_prices(outlook, plans, owners), inconvenience[owners.home]
    if demand is not None:
        other += added_charges(demand, outlook.rates.row[owners.home], owners.home, quote.highest)
    account = Account(quote.cost + other, other, np.zeros_like(other))
    _add_until(outlook, plans, owners, until, new_meter(len(outlook.date)), account)
    return account


@jit_no_refcount
def _add_until(
    outlook: Outlook, plans: Plans, owners: Owners, until: Ints, meter: Meter, account: Account
) -> None:
    hours = outlook.hours
    for owner, home in enumerate(owners.home):
        read_meter(outlook, home, meter)
        for n in range(owners.first[owner], owners.last[owner]):
            add_plan(plans, n, 1.0, meter.net)
            account.so_far[owner] += waiting_of(plans, n, hours)
        account.so_far[owner] += hours * energy_cost(meter, until[home])
        battery, dearest = owners.last[owner] - 1, 0.0
        for slot in range(len(meter.net)):
            dearest = max(dearest, meter.buy[slot], meter.sell[slot])
        kwh = held_at(plans, battery, until[home], hours)
        account.held[owner] = kwh * plans.stores.efficiency[battery] * dearest
        if battery > owners.first[owner] and plans.stores.heat_row[battery - 1] >= 0:
            account.so_far[owner] -= held_at(plans, battery - 1, until[home], hours) * dearest
