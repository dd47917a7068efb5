"""Every home's net load, kept compactly: shared profiles, runs of steady power, and batteries."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.jit import jit_inline, jit_no_refcount
from peakturn.market.appliances import Appliances
from peakturn.market.bands import ON_LIMIT_KW
from peakturn.market.groups import Groups


class Runs(NamedTuple):
    """Stretches in which steady power is drawn, by home. Times are in slots."""

    home: Ints
    start: Ints
    duration: Ints
    kw: Floats


NO_RUNS = Runs(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


class Loads(NamedTuple):
    """A home's net kW is its profile, plus its runs, plus what its battery takes.

    What a heat pump draws beyond its need, or short of it, counts with the battery.
    """

    base: Floats  # [profile, slot]: base load and the need of heat, less solar
    profile: Ints  # [home]: its row of ``base``
    runs: Runs = NO_RUNS
    battery: Ints = np.empty(0, np.int64)  # [home]: its row of ``battery_kw``, or -1; or empty
    battery_kw: Floats = np.empty((0, 0))  # [battery, slot], for as many slots as are planned
    export_kw: float = np.inf  # the limit on each home's export, until it is ``curtailed``

    def with_runs(self, runs: Runs) -> "Loads":
        return self._replace(runs=merged(self.runs, runs))


def runs_of(appliances: Appliances, starts: Ints) -> Runs:
    return Runs(appliances.home, starts, appliances.duration, appliances.kw)


def merged(first: Runs, second: Runs) -> Runs:
    if not (len(first.home) and len(second.home)):
        return first if len(first.home) else second
    count = len(first.home) + len(second.home)
    both = Runs._make(np.empty(count, column.dtype) for column in NO_RUNS)
    _merge(first, second, both)
    return both


def left_after(runs: Runs, slots: int) -> Runs:
    """What is still to be drawn after so many slots, with times counted from there."""
    end = runs.start + runs.duration
    if not len(left := np.flatnonzero(end > slots)):
        return NO_RUNS
    start = np.maximum(runs.start[left], slots)
    return Runs(runs.home[left], start - slots, end[left] - start, runs.kw[left])


def curtailed(loads: Loads) -> Loads:
    """Within the export limit. Each home that may pass it gets a profile of its own, with less sun.

    Devices plan on the loads from before this, in which they still see all of the surplus.
    """
    if loads.export_kw == np.inf:
        return loads
    may_pass = (loads.base.min(axis=1) < -loads.export_kw)[loads.profile]
    homes = np.flatnonzero(may_pass | (loads.battery >= 0) if len(loads.battery) else may_pass)
    profile, count = loads.profile.copy(), len(loads.base)
    base = loads.base[np.append(np.arange(count), profile[homes])]
    _curtail(loads, homes, np.empty(base.shape[1]), base[count:])
    profile[homes] = count + np.arange(len(homes))
    return loads._replace(base=base, profile=profile, export_kw=np.inf)


def net_kw(loads: Loads, homes: range, slots: int) -> Floats:
    """As ``[home, slot]``, for consecutive homes. Ask for a part of a large population."""
    kw = np.empty((len(homes), slots))
    _fill_homes(loads, homes.start, kw)
    return kw


def group_kw(
    loads: Loads, groups: Groups, slots: int, weight: Floats | Flags | None = None
) -> Floats:
    """As ``[group, slot]``, with each home's load multiplied by its ``weight``."""
    homes = len(loads.profile)
    kw = np.zeros((groups.number, slots))
    weights = np.ones(homes) if weight is None else np.asarray(weight, float)
    _add_groups(loads, groups.first, weights, kw)
    return kw


@jit_inline
def first_run(runs: Runs, home: int) -> int:
    """Where a home's runs begin. NumPy's search would take longer to compile."""
    low, high = 0, len(runs.home)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if runs.home[middle] < home else (low, middle)
    return low


@jit_inline
def fill_home(loads: Loads, home: int, run: int, kw: Floats) -> int:
    """Write a home's net load into ``kw``. Its runs begin at ``run``; returns the next home's."""
    runs, profile = loads.runs, uint64(loads.profile[home])
    for slot in range(len(kw)):
        kw[slot] = loads.base[profile, slot]
    while run < len(runs.home) and runs.home[run] == home:
        add_run(kw, runs.start[run], runs.duration[run], runs.kw[run])
        run += 1
    if has_battery(loads, home):
        for slot in range(min(len(kw), loads.battery_kw.shape[1])):
            kw[slot] += loads.battery_kw[uint64(loads.battery[home]), slot]
    return run


@jit_inline
def has_battery(loads: Loads, home: int) -> bool:
    return len(loads.battery) > 0 and loads.battery[home] >= 0


@jit_inline
def add_run(kw: Floats, start: int, duration: int, power: float) -> None:
    """As far as ``kw`` reaches."""
    for slot in range(start, min(start + duration, len(kw))):
        kw[uint64(slot)] += power


@jit_no_refcount
def _fill_homes(loads: Loads, first: int, kw: Floats) -> None:
    run = first_run(loads.runs, first)
    for n in range(len(kw)):
        run = fill_home(loads, first + n, run, kw[n])


@jit_no_refcount
def _curtail(loads: Loads, homes: Ints, kw: Floats, base: Floats) -> None:
    for n, home in enumerate(homes):
        fill_home(loads, home, first_run(loads.runs, home), kw)
        for slot in range(len(kw)):
            if kw[slot] < -loads.export_kw - ON_LIMIT_KW:
                base[n, slot] -= kw[slot] + loads.export_kw


@jit_no_refcount
def _add_groups(loads: Loads, first: Ints, weight: Floats, kw: Floats) -> None:
    runs, profile, slots, run = loads.runs, loads.profile, kw.shape[1], 0
    for group in range(len(kw)):
        end, alike = first[group + 1], 0.0  # the weight of neighbours with one profile
        for home in range(first[group], end):
            alike += weight[home]
            if home + 1 == end or profile[home + 1] != profile[home]:
                for slot in range(slots):
                    kw[group, slot] += alike * loads.base[uint64(profile[home]), slot]
                alike = 0.0
            if has_battery(loads, home):
                for slot in range(min(slots, loads.battery_kw.shape[1])):
                    kw[group, slot] += weight[home] * loads.battery_kw[loads.battery[home], slot]
        while run < len(runs.home) and runs.home[run] < end:
            power = runs.kw[run] * weight[uint64(runs.home[run])]
            add_run(kw[group], runs.start[run], runs.duration[run], power)
            run += 1


@jit_no_refcount
def _merge(first: Runs, second: Runs, both: Runs) -> None:
    i = j = 0
    for n in range(len(both.home)):
        if j == len(second.home) or (i < len(first.home) and first.home[i] <= second.home[j]):
            _copy(first, i, both, n)
            i += 1
        else:
            _copy(second, j, both, n)
            j += 1


@jit_inline
def _copy(source: Runs, i: int, target: Runs, n: int) -> None:
    target.home[n], target.start[n] = source.home[i], source.start[i]
    target.duration[n], target.kw[n] = source.duration[i], source.kw[i]
