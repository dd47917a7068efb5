"""The devices of scheduling days. Each plans the loads of the homes that follow it today."""

from typing import NamedTuple

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn.market.bands import published_prices
from peakturn.market.calendar import Horizon
from peakturn.market.day import TIE, Day, movable_of
from peakturn.scenario.device import DeviceSettings
from peakturn.solvers.appliances.overload import starts_within_rating
from peakturn.solvers.appliances.rota import joint_starts
from peakturn.solvers.appliances.selfish import MAX_ROUNDS, best_replies, cheapest_starts
from peakturn.street.delay import delayed
from peakturn.street.flexible import Schedule, StoragePlanner, around, schedule_costs

# In a rota, being behind by this share of a day's cost doubles a home's weight.
DOUBLING_DEBT, MOST_DOUBLINGS = 0.1, 16
# A plan is refused if it leaves this share of the members behind by over MOST_DEBT days' cost.
MOST_DEBT, SHARE_LEFT_BEHIND, MOST_PLANS = 0.85, 0.01, 4

# Selfish appliances and stores answer each other so many times.
_EXCHANGES = 2


class Situation(NamedTuple):
    """What a device is given to plan a day with."""

    day: Day
    horizon: Horizon
    device: DeviceSettings
    following: Flags  # [home]: adopters who have not opted out today
    starts: Ints  # [appliance]: those that the homes would pick themselves
    yesterday: tuple[Floats, Floats] | None  # as in ``State``, unless this is the first day
    debt: Floats  # [home]: how far a rota has left it behind; the rota updates it
    seed: tuple[int, int]  # the scenario's, and the replicate
    rng: np.random.Generator
    notes: list[str]  # to add to
    stores: StoragePlanner | None = None  # for flexible cars, heat pumps and batteries
    rating_kw: Floats = np.empty(0)  # [group]; empty without a feeder

    @property
    def movable(self) -> Ints:
        return movable_of(self.day, self.following)


def timer(situation: Situation) -> Schedule:
    return at_quoted_prices(situation, situation.day, published_prices(situation.day.prices)[None])


def follower(situation: Situation) -> Schedule:
    """It expects yesterday's prices today, and again tomorrow."""
    if situation.yesterday is None:
        return timer(situation)
    day, (price, rates) = situation.day, map(situation.horizon.from_clock, situation.yesterday)
    return at_quoted_prices(situation, day._replace(rates=day.rates._replace(imports=rates)), price)


def selfish(situation: Situation) -> Schedule:
    """With stores, it begins from a timer's plans, and appliances and stores reply in turn."""
    day, movable, stores = situation.day, situation.movable, situation.stores
    if stores is None:
        starts, unsettled = best_replies(day, movable, situation.starts)
        schedule = Schedule(starts)
    else:
        starts, unsettled = _cheapest(situation, day, published_prices(day.prices)[None]), 0
        plans = stores.at_prices(day, starts, published_prices(day.prices)[None])
        for _ in range(_EXCHANGES if len(movable) else 1):
            if len(movable):
                starts, unsettled = best_replies(around(day, plans), movable, starts)
            unsettled += stores.reply(day, starts, plans)
        schedule = Schedule(starts, plans)
    if unsettled:
        situation.notes.append(
            f"On some days, selfish best replies had not settled after {MAX_ROUNDS} rounds; "
            "the last round's plans were used."
        )
    return schedule


def rota(situation: Situation) -> Schedule:
    """A debt grows with what a home pays above ``selfish``, and shrinks to 0 with what it saves.

    A group plans again if its plan would put members too far behind, now with more weight on them;
    or if steep weights left it no plan that beats ``selfish``, now with flatter ones.
    """
    day, members, debt = situation.day, situation.following, situation.debt
    if not len(situation.movable) and not situation.stores:
        return Schedule(situation.starts)

    def group_sum(values: Floats | Flags) -> Floats:
        return day.groups.sums(values)[day.groups.of]

    schedule = alone = selfish(situation)
    cost_alone = schedule_costs(day, alone)
    cost_scale = np.abs(cost_alone - _tomorrows_base_cost(day, situation.horizon.today)) + TIE
    in_debt = group_sum(debt * members) > TIE
    guide = weight = 2 ** np.minimum(debt / (DOUBLING_DEBT * cost_scale), MOST_DOUBLINGS)
    planning = members
    for _ in range(MOST_PLANS):
        plan = _joint_plan(situation, alone, planning, guide * members)
        excess = (schedule_costs(day, plan) - cost_alone) * planning
        too_far = in_debt & (excess > TIE) & (debt + excess > MOST_DEBT * cost_scale)
        is_unfair = group_sum(too_far) >= SHARE_LEFT_BEHIND * group_sum(members)
        # The search only estimates exports and demand charges, and its running totals are rounded.
        is_cheap = group_sum(excess) <= TIE * day.groups.sizes[day.groups.of]
        is_gain = ~in_debt | (group_sum(weight * excess) < -TIE)
        taken = planning & is_cheap & is_gain & ~is_unfair
        schedule = plan.or_else(schedule, day, taken)
        np.maximum(debt + excess * taken, 0, out=debt)
        planning = planning & ~taken & (is_unfair | (group_sum(guide * members > 2) > 0))
        if not planning.any():
            break
        guide = np.where(is_unfair, guide * 4**too_far, np.sqrt(guide))
    return schedule


def managed(situation: Situation) -> Schedule:
    """A timer's plans, moved as little as will keep each group within its rating."""
    day, movable, stores = situation.day, situation.movable, situation.stores
    limit, quoted = (situation.rating_kw, situation.rng), published_prices(day.prices)[None]
    starts = _cheapest(situation, day, quoted)
    plans = stores.at_prices(day, starts, quoted) if stores else None
    if len(movable):
        starts = starts_within_rating(around(day, plans), movable, starts, *limit)
        if stores and day.fixed.export_kw < np.inf:  # Or a battery would feed a load that has left.
            plans = stores.at_prices(day, starts, quoted)
    if stores and plans:
        stores.avoid_overload(day, starts, plans, *limit)
    return Schedule(starts, plans)


SCHEDULERS = {device.__name__: device for device in (timer, follower, selfish, rota, managed)}


def at_quoted_prices(situation: Situation, day: Day, quoted: Floats) -> Schedule:
    """The cheapest plans, after the random delay: for appliances, cars, heat, then batteries."""
    starts, stores = _cheapest(situation, day, quoted), situation.stores
    if delay := situation.device.delay_minutes / 60 / day.hours:
        movable, timing = situation.movable, (situation.horizon, situation.seed, delay)
        starts[movable] = delayed(day.appliances, movable, starts, *timing)
    if stores is None:
        return Schedule(starts)
    wait = stores.delay(situation.seed, delay) if delay else None
    return Schedule(starts, stores.at_prices(day, starts, quoted, wait))


def _cheapest(situation: Situation, day: Day, quoted: Floats) -> Ints:
    movable, starts, stores = situation.movable, situation.starts, situation.stores
    starts = cheapest_starts(day, movable, quoted, starts) if len(movable) else starts.copy()
    return stores.worth_moving(day, starts, quoted) if stores else starts


def _joint_plan(situation: Situation, alone: Schedule, homes: Flags, weight: Floats) -> Schedule:
    day, (starts, plans) = situation.day, alone
    if len(movable := movable_of(day, homes)):
        starts = joint_starts(around(day, plans), movable, starts, weight, situation.rng)
    if situation.stores and plans:
        plans = situation.stores.jointly(day, starts, plans, weight * homes)
    return Schedule(starts, plans)


def _tomorrows_base_cost(day: Day, today: int) -> Floats:
    """About how much of each home's cost over the horizon is no part of this day's."""
    price = (published_prices(day.prices) + day.rates.imports)[:, today:]
    by_kind = day.fixed.base[:, today:].clip(0) @ price.T * day.hours
    return np.asarray(by_kind[day.fixed.profile, day.rates.row])
