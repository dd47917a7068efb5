"""A day's plans for all stores: what they do with no device, and what they add to the loads."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.jit import jit_inline, jit_no_refcount
from peakturn.market.loads import NO_RUNS, Loads, Runs, fill_home, first_run
from peakturn.market.storage_units import StorageUnits

NO_KW = 1e-9  # Less than this is rounding error.


class Plans(NamedTuple):
    """Store ``n`` draws ``kw[at[n]:]`` in the slots from its start to its end.

    The batteries' plans come first in ``kw``, so that they also read as ``[battery, slot]``.
    """

    stores: StorageUnits
    at: Ints
    kw: Floats

    def copy(self) -> "Plans":
        return self._replace(kw=self.kw.copy())


class Owners(NamedTuple):
    """Homes, each with its stores from ``first`` up to ``last``."""

    home: Ints
    first: Ints
    last: Ints

    def some(self, rows: Ints | Flags | slice) -> "Owners":
        return Owners(self.home[rows], self.first[rows], self.last[rows])


def idle_plans(stores: StorageUnits) -> Plans:
    is_battery, length = stores.discharge_kw > 0, stores.end - stores.start
    at, order = np.empty_like(length), np.argsort(~is_battery, kind="stable")
    at[order] = length[order].cumsum() - length[order]
    return Plans(stores, at, np.zeros(length.sum()))


def owners_of(stores: StorageUnits) -> Owners:
    edges = np.flatnonzero(np.diff(stores.home, prepend=-1, append=-1))
    return Owners(stores.home[edges[:-1]], edges[:-1], edges[1:])


def follow_rule(fixed: Loads, plans: Plans, owners: Owners, hours: float) -> None:
    """A car charges at once, and a battery stores any surplus and covers any need."""
    _follow_rule(fixed, plans, owners, hours, np.empty(fixed.base.shape[1]))


def with_plans(fixed: Loads, plans: Plans) -> Loads:
    """The batteries' part is a view of the plans."""
    stores, slots = plans.stores, fixed.base.shape[1]
    is_battery = stores.discharge_kw > 0
    cars = np.flatnonzero(~is_battery)
    count = _write_runs(plans, cars, NO_RUNS)
    runs = Runs._make(np.empty(count, column.dtype) for column in NO_RUNS)
    _write_runs(plans, cars, runs)
    if not (batteries := int(is_battery.sum())):
        return fixed.with_runs(runs)
    battery = np.full(len(fixed.profile), -1)
    battery[stores.home[is_battery]] = np.arange(batteries)
    battery_kw = plans.kw[: batteries * slots].reshape(batteries, slots)
    return fixed.with_runs(runs)._replace(battery=battery, battery_kw=battery_kw)


def held_after(plans: Plans, slots: int, hours: float) -> Floats:
    """The kWh in each store after so many slots."""
    kwh = np.empty(len(plans.at))
    _find_held(plans, slots, hours, kwh)
    return kwh


def waiting_costs(plans: Plans, hours: float, homes: int) -> Floats:
    """What each home pays for its cars' kWh coming later than at once."""
    cost = np.zeros(homes)
    _add_waiting(plans, hours, cost)
    return cost


def copy_plans(source: Plans, target: Plans, homes: Flags) -> None:
    order = np.argsort(source.at, kind="stable")
    stores = source.stores
    taken = np.repeat(homes[stores.home[order]], (stores.end - stores.start)[order])
    np.copyto(target.kw, source.kw, where=taken)


@jit_inline
def gain_of(kwh: float, efficiency: float) -> float:
    """What a store gains when it draws so much; both are negative when it gives."""
    return kwh * efficiency if kwh > 0 else kwh / efficiency


@jit_inline
def draw_for(gain: float, efficiency: float) -> float:
    return gain / efficiency if gain > 0 else gain * efficiency


@jit_inline
def add_plan(plans: Plans, n: int, times: float, load: Floats) -> None:
    start, at = plans.stores.start[n], plans.at[n]
    for offset in range(plans.stores.end[n] - start):
        load[uint64(start + offset)] += times * plans.kw[uint64(at + offset)]


@jit_inline
def held_at(plans: Plans, n: int, slot: int, hours: float) -> float:
    stores, held = plans.stores, plans.stores.kwh[n]
    for offset in range(min(slot, stores.end[n]) - stores.start[n]):
        kwh = hours * plans.kw[uint64(plans.at[n] + offset)]
        held = held * stores.keep[n] + gain_of(kwh, stores.efficiency[n])
    return float(min(max(held, 0.0), stores.capacity[n]))


@jit_inline
def waiting_of(plans: Plans, n: int, hours: float) -> float:
    stores, later = plans.stores, 0.0
    if not stores.waiting[n]:
        return 0.0
    left = stores.needed[n] / hours
    for offset in range(stores.end[n] - stores.start[n]):
        at_once = min(left, stores.charge_kw[n])
        later += offset * (plans.kw[uint64(plans.at[n] + offset)] - at_once)
        left -= at_once
    return float(stores.waiting[n] * hours * later) if later > NO_KW else 0.0


@jit_no_refcount
def _follow_rule(fixed: Loads, plans: Plans, owners: Owners, hours: float, net: Floats) -> None:
    stores = plans.stores
    for owner, home in enumerate(owners.home):
        if stores.discharge_kw[owners.last[owner] - 1]:  # Only a battery looks at the meter.
            fill_home(fixed, home, first_run(fixed.runs, home), net)
        for n in range(owners.first[owner], owners.last[owner]):
            held, efficiency, start = stores.kwh[n], stores.efficiency[n], stores.start[n]
            for slot in range(start, stores.end[n]):
                held *= stores.keep[n]
                kw = -net[uint64(slot)] if stores.discharge_kw[n] else np.inf
                kw = min(max(kw, -stores.discharge_kw[n]), stores.charge_kw[n])
                gain = min(max(gain_of(kw * hours, efficiency), -held), stores.capacity[n] - held)
                held, kw = held + gain, draw_for(gain, efficiency) / hours
                plans.kw[uint64(plans.at[n] + slot - start)] = kw
                net[uint64(slot)] += kw


@jit_no_refcount
def _write_runs(plans: Plans, cars: Ints, runs: Runs) -> int:
    """Returns how many there are. They are written only if ``runs`` has room."""
    stores, count = plans.stores, 0
    for n in cars:
        last = 0.0
        for offset in range(stores.end[n] - stores.start[n]):
            kw = plans.kw[uint64(plans.at[n] + offset)]
            if kw > NO_KW:
                is_new = abs(kw - last) > 1e-3 * NO_KW
                count += is_new
                if len(runs.kw) and is_new:
                    runs.home[count - 1], runs.kw[count - 1] = stores.home[n], kw
                    runs.start[count - 1], runs.duration[count - 1] = stores.start[n] + offset, 1
                elif len(runs.kw):
                    runs.duration[count - 1] += 1
            last = kw
    return count


@jit_no_refcount
def _find_held(plans: Plans, slots: int, hours: float, kwh: Floats) -> None:
    for n in range(len(kwh)):
        kwh[n] = held_at(plans, n, slots, hours)


@jit_no_refcount
def _add_waiting(plans: Plans, hours: float, cost: Floats) -> None:
    for n, home in enumerate(plans.stores.home):
        cost[home] += waiting_of(plans, n, hours)
