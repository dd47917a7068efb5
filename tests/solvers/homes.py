"""Random homes with a car, a heat pump and a battery, and their least cost by SciPy's HiGHS."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from peakturn.market.bills import Rates
from peakturn.market.groups import Groups
from peakturn.market.heat import need_kw, typical_temperature
from peakturn.market.loads import Loads
from peakturn.market.storage_units import (
    Batteries,
    StorageUnits,
    cars_to_charge,
    in_home_order,
    some_stores,
)
from peakturn.market.sun import typical_solar
from peakturn.solvers.batteries.meter import Outlook
from peakturn.solvers.batteries.plans import follow_rule, idle_plans, owners_of
from peakturn.solvers.batteries.quoted import plan_at_prices

TARIFFS = ("flat", "night", "spot")
AWKWARD_TARIFFS = ("negative", "dear export")


class House(NamedTuple):
    """Two days from noon. ``net`` includes the ``need`` of any heat pump."""

    net: np.ndarray
    buy: np.ndarray
    sell: np.ndarray
    stores: StorageUnits
    need: np.ndarray | None = None

    @property
    def hours(self):
        return 48 / len(self.net)

    @property
    def date(self):
        return (np.arange(len(self.net)) * self.hours + 12).astype(int) // 24


def random_house(seed, tariff, car=True, battery=True, slots=48):
    rng, hours = np.random.default_rng(seed), 24 / slots
    clock = (12 + np.arange(2 * slots) * hours) % 24
    evening, day = np.exp(-(((clock - 18.5) / 2) ** 2)), rng.integers(1, 365)
    sun = np.concatenate([typical_solar(day + n, 52, slots) for n in range(3)])
    net = rng.lognormal(np.log(0.35 + evening), 0.5)
    net -= rng.choice([0, 3, 6]) * sun[slots // 2 :][: 2 * slots]
    spot = 15 + 15 * evening + 6 * np.sin(clock / 24 * 2 * np.pi + 4) + rng.normal(0, 2, len(net))
    night = np.where((clock >= 23) | (clock < 7), 12.0, 30.0)
    buy, sell = {
        "flat": (25 + 0 * net, 5 + 0 * net),
        "night": (night, 5 + 0 * net),
        "spot": (spot.clip(0) + 8, spot.clip(0) / 2),
        "negative": (spot - 12, spot - 15),
        "dear export": (night, 15 + 0 * net),
    }[tariff]

    home, charger = np.zeros(1, np.int64), rng.choice([3.7, 7.2, 11.0], 1)
    start = (rng.uniform(0, 10, 1) / hours).astype(np.int64)
    end = start + (rng.uniform(6, 16, 1) / hours).astype(np.int64)
    kwh = np.minimum(rng.lognormal(np.log(19), 0.5), charger * (end - start) * hours)
    cars = cars_to_charge(home, start, end, kwh, charger, rng.choice([0.0, 1.0, 4.0], 1) * hours)
    size, kw, round_trip = rng.uniform(4, 15), rng.uniform(2, 6), rng.choice([0.8, 0.9, 1.0])
    stores = in_home_order(
        cars, Batteries(home, size, kw, round_trip).holding(rng.uniform(0, size, 1), 2 * slots)
    )
    return House(net, buy, sell, some_stores(stores, np.array([car, battery])))


def with_pump(house, seed):
    """On a winter's day, which may be so cold that the need passes the pump's power."""
    rng, slots = np.random.default_rng([seed, 1]), len(house.net)
    day, size = rng.integers(1, 100), rng.uniform(1, 10)
    air = np.concatenate([typical_temperature(day + n, 52, slots // 2) for n in range(3)])
    need = need_kw(air[slots // 4 :][:slots], rng.uniform(0.1, 0.4)) * (rng.random(slots) > 0.05)
    keep, kwh = np.exp(-house.hours / rng.choice([3, 30, 300])), rng.uniform(0, size)
    numbers = 0, 0, slots, kwh, size, 0.0, rng.uniform(2, 5), 0.0, 1.0, keep, 0.0, 0
    pump = StorageUnits._make(np.array([number]) for number in numbers)
    cars, batteries = (
        some_stores(house.stores, house.stores.is_car == is_car) for is_car in (1, 0)
    )
    stores = in_home_order(cars, pump, batteries)
    return house._replace(net=house.net + need, stores=stores, need=need)


def limits_of(store, need):
    """The most kW that it can draw and give. A pump's are on top of its need, by slot."""
    if store.heat_row < 0:
        return store.charge_kw, store.discharge_kw
    return np.maximum(store.charge_kw, need) - need, need


def street_of(houses):
    """One group. Returns what it knows, and its stores' idle plans."""
    net, buy, sell = (np.array([house[n] for house in houses]) for n in range(3))
    homes, first = np.arange(len(houses)), houses[0]
    stores = [h.stores._replace(home=h.stores.home + n) for n, h in enumerate(houses)]
    rates, no_caps = Rates(homes, buy, sell, 0.0 * homes), np.empty((0, 3))
    outlook = Outlook(
        Loads(net, homes),
        Groups.of_sizes([len(homes)]),
        rates,
        0 * net[:1],
        first.date,
        first.hours,
        no_caps,
    )
    stores = StorageUnits._make(map(np.concatenate, zip(*stores, strict=True)))
    need = np.array([0 * h.net if h.need is None else h.need for h in houses])
    return outlook, idle_plans(
        stores._replace(heat_row=np.where(stores.is_pump, stores.home, -1)), need
    )


def planned(house, delay=None):
    outlook, plans = street_of([house])
    plan_at_prices(outlook, plans, owners_of(plans.stores), delay)
    return powers(plans, len(house.net))


def ruled(house):
    outlook, plans = street_of([house])
    follow_rule(outlook.fixed, plans, owners_of(plans.stores), house.hours)
    return powers(plans, len(house.net))


def powers(plans, slots):
    """kW as ``[store, slot]``."""
    kw = np.zeros((len(plans.stores.home), slots))
    for row, store, at in zip(kw, each(plans.stores), plans.at, strict=True):
        row[store.start : store.end] = plans.kw[at : at + store.end - store.start]
    return kw


def each(stores):
    return [StorageUnits(*row) for row in zip(*stores, strict=True)]


def checked_end(store, kw, hours, need=None):
    """What the store holds at its end, having kept every bound on the way."""
    assert not kw[: store.start].any()
    assert not kw[store.end :].any()
    held, (drawn, given) = store.kwh, limits_of(store, need)
    assert ((-given - 1e-7 <= kw) & (kw <= drawn + 1e-7)).all()
    for power in kw[store.start : store.end]:
        held = store.keep * held + hours * power * store.efficiency ** np.sign(power)
        assert -1e-7 <= held <= store.capacity + 1e-7
    assert held >= store.needed - 1e-7
    return held


def end_worth(house, store):
    return max(house.buy[store.start : store.end].min(), 0) * store.efficiency * ~store.is_pump


def cost_of(house, kw):
    net = house.net + kw.sum(axis=0)
    cost = house.hours * net @ np.where(net > 0, house.buy, house.sell)
    for store, row in zip(each(house.stores), kw, strict=True):
        cost += store.waiting * house.hours * row @ (np.arange(len(row)) - store.start)
        cost -= end_worth(house, store) * checked_end(store, row, house.hours, house.need)
    return cost


class Program:
    """A linear program, built a vector of columns or of rows at a time."""

    def __init__(self):
        self.columns, self.entries, self.limits = [], [], []

    def add(self, count, cost=0.0, low=0.0, high=np.inf, whole=False):
        first = sum(map(len, self.columns))
        self.columns.append(np.column_stack(np.broadcast_arrays(cost, low, high, [whole] * count)))
        return first + np.arange(count)

    def require(self, count, low, high):
        first = sum(map(len, self.limits))
        self.limits.append(np.column_stack(np.broadcast_arrays(low, high, np.zeros(count))))
        return first + np.arange(count)

    def put(self, rows, columns, value):
        self.entries.append(np.column_stack(np.broadcast_arrays(rows, columns, value)))

    def only_one(self, first, second, most):
        """Either of each pair of columns is 0."""
        which = self.add(len(first), high=1, whole=True)
        for columns, sign, limit in ((first, -1, 0), (second, 1, most)):
            rows = self.require(len(first), -np.inf, limit)
            self.put(rows, columns, 1)
            self.put(rows, which, sign * most)

    def add_store(self, store, hours, balance, worth=0.0, one_way=False, need=None):
        """Its power is added to the ``balance`` rows. Returns its columns of kW in and out."""
        count, (most_drawn, most_given) = store.end - store.start, limits_of(store, need)
        last = np.arange(count) == count - 1
        drawn = self.add(count, store.waiting * hours * np.arange(count), high=most_drawn)
        given = self.add(count, high=most_given)
        held = self.add(count, -worth * last, store.needed * last, store.capacity)
        initial = store.keep * store.kwh * last[::-1]
        rows = self.require(count, initial, initial)
        self.put(rows, held, 1)
        self.put(rows[1:], held[:-1], -store.keep)
        self.put(rows, drawn, -hours * store.efficiency)
        self.put(rows, given, hours / store.efficiency)
        self.put(balance[store.start : store.end], drawn, 1)
        self.put(balance[store.start : store.end], given, -1)
        if one_way and store.discharge_kw:
            self.only_one(drawn, given, max(store.charge_kw, store.discharge_kw))
        return drawn, given

    def arguments(self):
        cost, low, high, whole = np.concatenate(self.columns).T
        rows, columns, values = np.concatenate(self.entries).T
        least, most, _ = np.concatenate(self.limits).T
        places = rows.astype(np.int32), columns.astype(np.int32)
        matrix = sparse.csc_array((values, places), shape=(len(least), len(cost)))
        return {
            "c": cost,
            "constraints": LinearConstraint(matrix, least, most),
            "bounds": Bounds(low, high),
            "integrality": whole,
            "options": {"mip_rel_gap": 0},
        }

    def least(self):
        answer = milp(**self.arguments())
        assert answer.success, answer.message
        return answer.fun


def program_of(house):
    """Returns the columns of imports too. Awkward prices need whole numbers to forbid cheating."""
    program, slots, hours = Program(), len(house.net), house.hours
    bought, sold = program.add(slots, hours * house.buy), program.add(slots, -hours * house.sell)
    balance = program.require(slots, -house.net, -house.net)
    program.put(balance, bought, -1)
    program.put(balance, sold, 1)
    for store in each(house.stores):
        worth, one_way = end_worth(house, store), house.sell.min() < 0
        program.add_store(store, hours, balance, worth, one_way, house.need)
    if (dear := house.sell > house.buy).any():
        program.only_one(bought[dear], sold[dear], 25)
    return program, bought
