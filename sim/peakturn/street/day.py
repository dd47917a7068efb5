"""A day in three stages: the plans, each home's net kW in each slot, and bills and feeders."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn.market.bands import PriceTable, prices_at
from peakturn.market.bills import Bills, bills_of
from peakturn.market.day import Day, home_inconvenience
from peakturn.market.demand import carry_peaks
from peakturn.market.loads import Loads, curtailed, group_kw, left_after
from peakturn.market.market import DayInputs, Market
from peakturn.market.storage_units import in_home_order
from peakturn.solvers.batteries.plans import Plans, held_after, waiting_costs, with_plans
from peakturn.street.flexible import Schedule, plans_by_rule
from peakturn.street.state import State
from peakturn.street.transformers import Transformers


class Plan(NamedTuple):
    starts: Ints  # [appliance]
    loads: Loads  # over the horizon and beyond, with what was carried in
    inconvenience: Floats  # [home]
    state: State  # the one before, with the devices' notes, and the stores as today leaves them
    plans: Plans | None = None  # of the stores, kept if the loads have a part for batteries


# The first stage: from a day, and the state that a run or its twin brings to it.
Planner = Callable[[DayInputs, State], Plan]


class Outcome(NamedTuple):
    """Today, in the run or in its twin."""

    inputs: DayInputs
    before: State
    plan: Plan
    load: Floats  # [group, today's slot]
    price: Floats  # [group, today's slot]: the band's
    bills: Bills
    feeders: dict[str, float]  # their metrics
    tomorrow: State

    @property
    def day(self) -> Day:
        return self.inputs.day

    @property
    def cost(self) -> Floats:
        """A kWh is billed on the day that it is drawn, and inconvenience on the day of planning."""
        return self.bills.amount + self.plan.inconvenience

    @property
    def curtailed_kwh(self) -> float:
        """What the export limit takes from the mean home today."""
        limited, free = (
            loads.base[:, : self.inputs.horizon.today].sum(axis=1)[loads.profile]
            for loads in (self.plan.loads, self.day.fixed)
        )
        return float((limited - free).mean() * self.day.hours)


class PlayedDay(NamedTuple):
    inputs: DayInputs
    outcome: Outcome
    twin: Outcome

    @property
    def day(self) -> Day:
        return self.outcome.day

    @property
    def starts(self) -> Ints:
        return self.outcome.plan.starts

    def loads(self, group: int | None = None, row: int = 0) -> tuple[Floats, Floats, PriceTable]:
        """Today's load, the twin's, and the bands with one row of the tariffs, in kW.

        They are of one group, or the mean over all.
        """
        groups, today = slice(None) if group is None else slice(group, group + 1), self.day
        load, twin = (outcome.load[groups].mean(axis=0) for outcome in (self.outcome, self.twin))
        limits = today.prices.limits * today.limit_scale[groups].mean()
        rates = today.prices.rates + today.rates.imports[row, :, None]
        return load, twin, PriceTable(limits[: len(load)], rates[: len(load)])


def plan_of(today: DayInputs, schedule: Schedule, state: State) -> Plan:
    day, (starts, plans) = today.day, schedule
    loads, inconvenience = day.loads(starts), home_inconvenience(day.appliances, starts, day.homes)
    if today.stores is None:
        return Plan(starts, curtailed(loads), inconvenience, state)
    plans = plans or plans_by_rule(loads, today.stores, day.hours, today.need)
    inconvenience += waiting_costs(plans, day.hours, day.homes)
    held, stores = held_after(plans, today.horizon.today, day.hours), plans.stores
    state = state._replace(stored=held[stores.is_battery], stored_heat=held[stores.is_pump])
    loads = curtailed(with_plans(loads, plans))
    return Plan(starts, loads, inconvenience, state, plans if len(loads.battery) else None)


def without_devices(today: DayInputs, state: State) -> Plan:
    return plan_of(today, Schedule(today.day.appliances.preferred), state)


def with_state(market: Market, today: DayInputs, state: State, rows: Ints) -> DayInputs:
    """The day with what one state carries into it, and with each home on its row of tariffs."""
    day, horizon = today.day, today.horizon
    demand = market.tariffs.demand_over(horizon, state.peaks)
    fixed, rates = day.fixed._replace(runs=state.carried), day.rates._replace(row=rows)
    kinds = [] if today.stores is None else [today.stores]
    if market.pumps and len(state.stored_heat):
        kinds.append(market.pumps.holding(state.stored_heat, horizon.slots))
    if len(state.stored):
        kinds.append(market.batteries.holding(state.stored, horizon.slots))
    stores = in_home_order(*kinds) if kinds else None
    return today._replace(day=day._replace(fixed=fixed, rates=rates, demand=demand), stores=stores)


def play(today: DayInputs, state: State, planner: Planner, transformers: Transformers) -> Outcome:
    """All three stages."""
    plan = planner(today, state)
    load = group_kw(plan.loads, today.day.groups, today.horizon.today)
    outcome = billed(today, state, plan, load)
    feeders, log = transformers.play(state.log, today.horizon, plan.loads, load)
    return outcome._replace(feeders=feeders, tomorrow=outcome.tomorrow._replace(log=log))


def billed(today: DayInputs, state: State, plan: Plan, load: Floats) -> Outcome:
    """When the groups draw that ``load``. It leaves the feeders out."""
    day, horizon, slots = today.day, today.horizon, today.horizon.today
    price = prices_at(day.prices, day.limit_scale, load)
    bills = bills_of(plan.loads, day.groups, price, day.rates, day.demand, day.hours)
    rates, peaks = day.rates.imports[:, :slots], plan.state.peaks
    if day.demand is not None and bills.daily_peaks is not None:
        carry_peaks(day.demand, bills.daily_peaks, peaks := np.empty_like(peaks))
    tomorrow = carried_over(today, plan)._replace(
        peaks=peaks,
        load=horizon.by_clock(load),
        yesterday=horizon.by_clock(price + rates[0]),
        yesterday_rates=horizon.by_clock(rates - rates[0]),
    )
    return Outcome(today, state, plan, load, price, bills, {}, tomorrow)


def lead_in(market: Market, step: int, state: State, rows: Ints, planner: Planner) -> State:
    """The state with the load that the days before a step would have left for it."""
    for earlier in range(step - market.lead_in, step):
        today = with_state(market, market.on(earlier, state.busy), state, rows)
        left = carried_over(today, planner(today, state))
        state = state._replace(carried=left.carried, busy=left.busy)
    return state


def carried_over(today: DayInputs, plan: Plan) -> State:
    carried = left_after(plan.loads.runs, today.horizon.today)
    return plan.state._replace(carried=carried, busy=today.sessions.busy)
