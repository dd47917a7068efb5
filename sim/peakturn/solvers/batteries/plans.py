"""A day's plans for all stores: what they do with no device, and what they add to the loads."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.jit import jit_inline, jit_no_refcount
from peakturn.market.loads import NO_RUNS, Loads, Runs, fill_home, first_run
from peakturn.market.storage_units import NO_NEED, StorageUnits

NO_KW = 1e-9  # Less than this is rounding error.


class Plans(NamedTuple):
    """Store ``n`` draws ``kw[at[n]:]`` in the slots from its start to its end.

    The batteries' plans come first in ``kw``, so that they also read as ``[battery, slot]``.
    The heat pumps' come next. ``need`` is their table of kW, as ``[row, slot]``.
    """

    stores: StorageUnits
    at: Ints
    kw: Floats
    need: Floats = NO_NEED

    def by_slot(self, slots: int) -> tuple[Floats, Floats]:
        """Views of the batteries' plans and of the heat pumps', over a horizon of so many slots."""
        batteries, pumps = self.stores.is_battery.sum(), self.stores.is_pump.sum()
        kw = self.kw[: (batteries + pumps) * slots].reshape(-1, slots)
        return kw[:batteries], kw[batteries:]

    def copy(self) -> "Plans":
        return self._replace(kw=self.kw.copy())


class Owners(NamedTuple):
    """Homes, each with its stores from ``first`` up to ``last``."""

    home: Ints
    first: Ints
    last: Ints

    def some(self, rows: Ints | Flags | slice) -> "Owners":
        return Owners(self.home[rows], self.first[rows], self.last[rows])


def idle_plans(stores: StorageUnits, need: Floats = NO_NEED) -> Plans:
    length, rank = stores.end - stores.start, np.add(~stores.is_battery, stores.is_car, dtype="i1")
    at, order = np.empty_like(length), np.argsort(rank, kind="stable")
    at[order] = length[order].cumsum() - length[order]
    return Plans(stores, at, np.zeros(length.sum()), need)


def owners_of(stores: StorageUnits) -> Owners:
    edges = np.flatnonzero(np.diff(stores.home, prepend=-1, append=-1))
    return Owners(stores.home[edges[:-1]], edges[:-1], edges[1:])


def follow_rule(fixed: Loads, plans: Plans, owners: Owners, hours: float) -> None:
    """A car charges at once, and a battery stores any surplus and covers any need.

    A heat pump uses up any heat that a device had stored, and from then on draws its need.
    """
    _follow_rule(fixed, plans, owners, hours, np.empty(fixed.base.shape[1]))


def with_plans(fixed: Loads, plans: Plans) -> Loads:
    """The batteries' part is a view of the plans, unless a heat pump's is added to it."""
    stores, cars = plans.stores, np.flatnonzero(plans.stores.is_car)
    count = _write_runs(plans, cars, NO_RUNS)
    runs = Runs._make(np.empty(count, column.dtype) for column in NO_RUNS)
    _write_runs(plans, cars, runs)
    kw, heat_kw = plans.by_slot(fixed.base.shape[1])
    is_moved = heat_kw.any(axis=1)
    if not (len(kw) or is_moved.any()):
        return fixed.with_runs(runs)
    row = np.full(len(fixed.profile), -1)
    row[stores.home[stores.is_battery]] = np.arange(len(kw))
    if len(homes := stores.home[stores.is_pump][is_moved]):
        new = homes[row[homes] < 0]
        row[new] = len(kw) + np.arange(len(new))
        kw = np.concatenate([kw, np.zeros((len(new), kw.shape[1]))])
        kw[row[homes]] += heat_kw[is_moved]
    return fixed.with_runs(runs)._replace(battery=row, battery_kw=kw)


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
def power_range(plans: Plans, n: int, slot: int) -> tuple[float, float]:
    """The least and the most kW that a store can draw in a slot."""
    stores, row = plans.stores, plans.stores.heat_row[n]
    if row < 0:
        return -stores.discharge_kw[n], stores.charge_kw[n]
    need = plans.need[uint64(row), uint64(slot)]
    return -need, max(stores.charge_kw[n] - need, 0.0)


@jit_inline
def use_up_heat(plans: Plans, n: int, hours: float) -> None:
    """Plan a heat pump as with no device: it draws only what its store does not cover."""
    stores, held = plans.stores, plans.stores.kwh[n]
    for slot in range(stores.start[n], stores.end[n]):
        held *= stores.keep[n]
        given = min(-power_range(plans, n, slot)[0] * hours, held)
        plans.kw[uint64(plans.at[n] + slot - stores.start[n])] = 0.0 - given / hours
        held -= given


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
            if stores.heat_row[n] >= 0:
                use_up_heat(plans, n, hours)
                add_plan(plans, n, 1.0, net)
                continue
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
