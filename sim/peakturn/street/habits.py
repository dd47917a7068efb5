"""Habits: when homes without the device start their loads, and how they copy each other's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn.market.appliances import Appliances
from peakturn.market.bands import published_prices
from peakturn.market.bills import bills_of
from peakturn.market.calendar import Horizon
from peakturn.market.day import TIE, Day, home_inconvenience
from peakturn.market.market import DayInputs
from peakturn.market.storage_units import StorageUnits
from peakturn.population.network import Network
from peakturn.population.rules import copying, mutation_chance
from peakturn.population.state import LEARNS
from peakturn.scenario import Scenario
from peakturn.scenario.clock import clock_minutes
from peakturn.scenario.population import ARRIVAL, TIMER
from peakturn.solvers.appliances.selfish import cheapest_starts
from peakturn.street.day import Outcome, Plan, Planner, without_devices
from peakturn.street.state import State

NO_HABIT = LEARNS  # so an adopter with no script has no habit


@dataclass(frozen=True)
class ByHabit:
    """A ``Planner`` that leaves to another only what the habits have not fixed."""

    names: Sequence[str]
    habit: Ints  # [home]: its place among the names, or NO_HABIT
    then: Planner = without_devices

    def __call__(self, today: DayInputs, state: State) -> Plan:
        day, stores = today.day, today.stores
        starts, appliances = self._starts(day, today.horizon), day.appliances
        waiting = home_inconvenience(appliances, starts, day.homes)
        if stores is not None:
            cars = _as_blocks(stores, day.hours)
            begins = self._starts(
                day._replace(appliances=cars, fixed=day.loads(starts)), today.horizon
            )
            waiting += home_inconvenience(cars, begins, day.homes)
            stores = stores._replace(start=begins)
        day = day._replace(appliances=appliances._replace(preferred=starts))
        plan = self.then(today._replace(day=day, stores=stores), state)
        return plan._replace(inconvenience=plan.inconvenience + waiting)

    def _starts(self, day: Day, horizon: Horizon) -> Ints:
        appliances = day.appliances
        habit = np.where(
            appliances.earliest < appliances.latest, self.habit[appliances.home], NO_HABIT
        )
        starts = appliances.preferred.copy()
        for n, name in enumerate(self.names):
            if name == ARRIVAL or not len(rows := np.flatnonzero(habit == n)):
                continue
            if name == TIMER:
                starts = cheapest_starts(day, rows, published_prices(day.prices)[None], starts)
            else:
                window = appliances.earliest[rows], appliances.latest[rows]
                starts[rows] = nearest_starts(*window, clock_minutes(name), horizon)
        return starts


def nearest_starts(earliest: Ints, latest: Ints, minutes: int, horizon: Horizon) -> Ints:
    """In each window, the start that is nearest by the clock to a time of day."""
    slots, opens = horizon.clock_slots, horizon.place[earliest]
    wait = (int(minutes * slots / 1440 + 0.5) - opens) % slots
    # How late it would be after the window's end, against how early before its beginning.
    is_before = wait - (horizon.place[latest] - opens) >= slots - wait
    wanted = horizon.slot_at.take(opens + wait, mode="clip")
    return np.where(is_before, earliest, wanted.clip(earliest, latest))


def cost_at(today: DayInputs, plan: Plan, price: Floats) -> Floats:
    """Each home's cost of a plan over the horizon, at today's real band ``price`` on both days."""
    day, horizon = today.day, today.horizon
    tomorrow = horizon.from_clock(horizon.by_clock(price))[:, horizon.today :]
    price = np.hstack([price, tomorrow])
    bills = bills_of(plan.loads, day.groups, price, day.rates, day.demand, day.hours)
    return bills.amount + plan.inconvenience


def unit_of_gains(cost: Floats, weight: Floats | Flags | None = None) -> float:
    """The homes' mean absolute cost. If nobody pays anything, there is nothing to gain."""
    return float(np.average(np.abs(cost), weights=weight)) or np.inf


def _as_blocks(stores: StorageUnits, hours: float) -> Appliances:
    """A flexible car that is started by hand charges at full power. Other stores have no start."""
    duration = np.ceil(stores.needed / (stores.charge_kw * hours) - TIE).astype(np.int64).clip(1)
    latest = np.where(
        stores.needed > 0, np.maximum(stores.end - duration, stores.start), stores.start
    )
    kw, waiting = stores.needed / (duration * hours), stores.waiting * stores.needed
    return Appliances(stores.home, kw, duration, stores.start, stores.start, latest, waiting)


def next_habits(
    scenario: Scenario,
    network: Network | None,
    outcome: Outcome,
    habit: Ints,
    learns: Flags,
    draws: Floats,
) -> Ints:
    """A run and its twin use the same ``draws``, three rows of uniform numbers, to stay alike."""
    names, (to_look, to_copy, to_mutate) = tuple(scenario.population.habits), draws
    seen = habit[_peers(network, habit != NO_HABIT, to_look)]
    other = ByHabit(names, np.where(learns, seen, NO_HABIT))(outcome.inputs, outcome.before)
    own_cost, other_cost = (
        cost_at(outcome.inputs, p, outcome.price) for p in (outcome.plan, other)
    )
    looking = np.flatnonzero(learns & (seen != habit))
    gain = (own_cost[looking] - other_cost[looking]) / unit_of_gains(outcome.cost)
    copies, habit = looking[to_copy[looking] < copying(scenario)(gain)], habit.copy()
    habit[copies] = seen[copies]
    if chance := mutation_chance(scenario):
        mutants = np.flatnonzero(learns & (to_mutate < chance))
        habit[mutants] = to_mutate[mutants] / chance * len(names)
    return habit


def _peers(network: Network | None, has_habit: Flags, draw: Floats) -> Ints:
    """A random home with a habit, or such a neighbour. A home with none looks at itself."""
    peer = np.arange(len(has_habit))
    if network:
        links = network.neighbours.only(has_habit[network.neighbours.to])
        some = np.flatnonzero(degree := links.degrees())
        peer[some] = links.to[links.start[some] + (draw[some] * degree[some]).astype(np.int64)]
    elif len(others := np.flatnonzero(has_habit)):
        peer = others[(draw * len(others)).astype(np.int64)]
    return peer


def habit_shares(names: tuple[str, ...], habit: Ints, prefix: str = "") -> dict[str, float]:
    """Of these homes; NaN if there are none."""
    shares = np.bincount(habit, minlength=len(names)) / (len(habit) or np.nan)
    return {f"{prefix}habit_{n}": share for n, share in zip(names, shares.tolist(), strict=True)}
