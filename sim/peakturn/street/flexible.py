"""What the devices do with power that can be turned down: flexible cars, heat and batteries."""

from typing import NamedTuple

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn.market.appliances import selected
from peakturn.market.bands import published_prices
from peakturn.market.calendar import Horizon
from peakturn.market.day import Day, home_costs, home_inconvenience
from peakturn.market.demand import DATES, EVERY_SLOT
from peakturn.market.loads import Loads, curtailed, group_kw
from peakturn.market.storage_units import NO_NEED, StorageUnits
from peakturn.solvers.appliances.selfish import MAX_ROUNDS
from peakturn.solvers.batteries.accounts import Account, account_of
from peakturn.solvers.batteries.best_replies import SharedLoad, add_weighted_imports, best_replies
from peakturn.solvers.batteries.meter import Outlook
from peakturn.solvers.batteries.overload import avoid_overload
from peakturn.solvers.batteries.peaks import best_caps
from peakturn.solvers.batteries.plans import (
    Plans,
    copy_plans,
    follow_rule,
    held_after,
    idle_plans,
    owners_of,
    waiting_costs,
    with_plans,
)
from peakturn.solvers.batteries.quoted import Delay, plan_at_prices
from peakturn.street.delay import wait_draws

# A joint plan takes few rounds of replies, as it need not settle.
JOINT_ROUNDS = 3


class Schedule(NamedTuple):
    """What a device picks."""

    starts: Ints  # [appliance]
    plans: Plans | None = None  # of the stores; with none, they all do as without a device

    def or_else(self, other: "Schedule", day: Day, homes: Flags) -> "Schedule":
        """This one for these ``homes``, and the other for the rest. The plans are overwritten."""
        if self.plans and other.plans:
            copy_plans(other.plans, self.plans, ~homes)
        return self._replace(starts=np.where(homes[day.appliances.home], self.starts, other.starts))


def plans_by_rule(
    fixed: Loads, stores: StorageUnits, hours: float, need: Floats = NO_NEED
) -> Plans:
    plans = idle_plans(stores, need)
    follow_rule(fixed, plans, owners_of(stores), hours)
    return plans


def around(day: Day, plans: Plans | None) -> Day:
    """The day as appliances meet it, with what the stores draw as fixed load."""
    return day._replace(fixed=with_plans(day.fixed, plans)) if plans else day


def schedule_costs(day: Day, schedule: Schedule) -> Floats:
    """Each home's over the horizon, less the worth of what is left in its battery."""
    starts, plans = schedule
    costs = home_costs(around(day, plans), starts)
    if not plans:
        return costs
    stores, lowest = plans.stores, (published_prices(day.prices) + day.rates.imports).min(axis=1)
    value = lowest.clip(0)[day.rates.row[stores.home]] * stores.efficiency
    left = value * stores.is_battery * held_after(plans, day.slots, day.hours)
    costs += waiting_costs(plans, day.hours, day.homes)
    return costs - np.bincount(stores.home, left, day.homes)


class StoragePlanner:
    """Plans today's stores for the homes that follow a device, once their appliances have starts.

    ``at_prices`` makes the first plans. It settles the caps on import that a demand charge calls
    for, and the other methods change its plans within them.
    """

    def __init__(
        self, stores: StorageUnits, horizon: Horizon, following: Flags, need: Floats = NO_NEED
    ) -> None:
        everyone = owners_of(stores)
        self._stores, self._horizon, self._need = stores, horizon, need
        self._owners = everyone.some(following[everyone.home])
        self._others = everyone.some(~following[everyone.home])
        self._caps, self._at_once = np.empty((0, DATES)), np.zeros(len(following), bool)

    def worth_moving(self, day: Day, starts: Ints, quoted: Floats) -> Ints:
        """The ``starts``, but for homes with a battery that are not sure to gain by them.

        Loads, cars and heat are planned as if there were no battery, and so may wait for sun that
        it would have stored for them. Such homes keep their preferred starts, and from here on
        their cars charge at once and their pumps store nothing. This comes before ``at_prices``.
        """
        stores, owners, preferred = self._stores, self._owners, day.appliances.preferred
        moved, is_car = selected(day.appliances, starts != preferred), stores.is_car
        until = np.zeros(day.homes, np.int64)  # the end of the windows of what may move
        np.maximum.at(until, moved.home, np.minimum(moved.latest + moved.duration, day.slots))
        np.maximum.at(until, stores.home[is_car], stores.end[is_car])
        heated = stores.home[stores.is_pump]
        until[heated] = until[heated].clip(self._horizon.today)
        owners = owners.some(stores.is_battery[owners.last - 1] & (until[owners.home] > 0))
        if not len(owners.home):
            return starts

        def account(starts: Ints, at_once: bool) -> Account:
            outlook = self._outlook(day, starts, quoted)
            outlook = outlook._replace(at_once=np.full(day.homes, at_once))
            inconvenience = home_inconvenience(day.appliances, starts, day.homes)
            plans = idle_plans(stores, self._need)
            return account_of(outlook, day.demand, plans, owners, inconvenience, until)

        self._at_once[owners.home] = ~account(starts, False).beats(account(preferred, True))
        return np.where(self._at_once[day.appliances.home], preferred, starts)

    def at_prices(
        self, day: Day, starts: Ints, quoted: Floats, delay: Delay | None = None
    ) -> Plans:
        """The cheapest, at each home's rates plus a price ``quoted`` for all, by group or home."""
        plans, outlook = idle_plans(self._stores, self._need), self._outlook(day, starts, quoted)
        follow_rule(outlook.fixed, plans, self._others, day.hours)
        if day.demand is not None:
            self._caps = best_caps(outlook, day.demand, plans, self._owners)
        plan_at_prices(outlook._replace(caps=self._caps), plans, self._owners, delay)
        return plans

    def delay(self, seed: tuple[int, int], slots: float) -> Delay:
        stores, horizon = self._stores, self._horizon
        opens = horizon.step * horizon.clock_slots + horizon.place[stores.start]
        return Delay(slots, np.column_stack(wait_draws(seed, stores.home, opens)))

    def reply(self, day: Day, starts: Ints, plans: Plans) -> int:
        """Selfish best replies, in place. Returns how many groups did not settle."""
        outlook = self._outlook(day, starts)
        shared = _shared_load(day, outlook, plans, np.empty(0))
        return best_replies(outlook, shared, plans, self._owners, MAX_ROUNDS)

    def jointly(self, day: Day, starts: Ints, given: Plans, weight: Floats) -> Plans:
        """From the ``given`` plans towards the least weighted cost of the homes with a weight.

        Within a band, no one store sees a reason to leave a crowded slot. So the first rounds are
        at a price that rises smoothly.
        """
        plans, outlook = given.copy(), self._outlook(day, starts)
        shared = _shared_load(day, outlook, plans, weight)
        members = self._owners.some(weight[self._owners.home] > 0)
        for is_smooth in (True, False):
            best_replies(
                outlook, shared._replace(is_smooth=is_smooth), plans, members, JOINT_ROUNDS
            )
        return plans

    def avoid_overload(
        self, day: Day, starts: Ints, plans: Plans, rating_kw: Floats, rng: np.random.Generator
    ) -> None:
        """Keep each group within its rating, in place."""
        outlook = self._outlook(day, starts)
        load = group_kw(curtailed(with_plans(outlook.fixed, plans)), day.groups, day.slots)
        avoid_overload(outlook, plans, self._owners, load, rating_kw, rng)

    def _outlook(self, day: Day, starts: Ints, quoted: Floats | None = None) -> Outlook:
        quoted = published_prices(day.prices)[None] if quoted is None else quoted
        date, quoted = self._horizon.date, np.ascontiguousarray(quoted, float)
        width = day.demand.width if day.demand else EVERY_SLOT
        known = day.loads(starts), day.groups, day.rates, quoted, date, day.hours
        return Outlook(*known, self._caps, width, self._at_once)


def _shared_load(day: Day, outlook: Outlook, plans: Plans, weight: Floats) -> SharedLoad:
    loads = with_plans(outlook.fixed, plans)
    load = group_kw(loads, day.groups, day.slots)
    weighted_kw = np.zeros_like(load)
    add_weighted_imports(loads, day.groups.of, weight, weighted_kw)
    return SharedLoad(day.prices, day.limit_scale, load, weight, weighted_kw)
