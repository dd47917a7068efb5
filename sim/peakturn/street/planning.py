"""The first stage of a day in the run: who follows the device, and what it picks for them."""

from dataclasses import dataclass, field

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn._seeds import stream
from peakturn.market.loads import group_kw
from peakturn.market.market import DayInputs
from peakturn.scenario.device import DeviceSettings
from peakturn.street.day import Plan, plan_of, without_devices
from peakturn.street.delay import delay_notes
from peakturn.street.devices import SCHEDULERS, Situation
from peakturn.street.flexible import Schedule, StoragePlanner
from peakturn.street.memory import watching
from peakturn.street.price_signals import Broadcast, signal_schedule
from peakturn.street.schedulers import Calls, plugin_starts, stays_cut_short
from peakturn.street.state import State


@dataclass
class DevicePlanner:
    """A ``Planner`` for homes of which some have the device."""

    device: DeviceSettings
    adopter: Flags
    seed: tuple[int, int]  # the scenario's, and the replicate
    rating_kw: Floats = field(default_factory=lambda: np.empty(0))  # [group], with a feeder
    rows: Ints | None = None  # [home]: its row of tariffs as an adopter, if not the one it has
    notes: list[str] = field(default_factory=list)
    cut_short: tuple[int, int] = (0, 0)  # by a scheduler's view of one day; and all its loads

    def __call__(self, today: DayInputs, state: State) -> Plan:
        device, following = self.device, self.adopter
        self.notes += delay_notes(device, today.horizon.clock_slots)
        if device.opt_out:
            chance = self._stream("opt out", today.horizon.step).random(len(following))
            following = following & (chance >= device.opt_out)
        memories = state.memories if device.plugin else {}
        state = state._replace(debt=state.debt * self.adopter, memories=memories)
        return plan_of(today, *self._schedule(today, state, following))

    def broadcast(self, today: DayInputs, state: State) -> Broadcast:
        """With no yesterday to hear, the load that today would have without devices stands in."""
        day, horizon, load = today.day, today.horizon, state.load
        if horizon.step <= 0:
            loads = without_devices(today, state).loads
            load = horizon.by_clock(group_kw(loads, day.groups, horizon.today))
        rows = day.rates.row if self.rows is None else self.rows
        return Broadcast(day, horizon, rows, load, self.device.noise, self.seed)

    def _schedule(self, today: DayInputs, state: State, following: Flags) -> tuple[Schedule, State]:
        device, plugin = self.device, self.device.plugin
        # A signal listens while its homes opt out. Before day 0 a scheduler is not asked: it moves
        # nothing into the next day anyway.
        is_listening = device.is_signal and self.adopter.any()
        if not is_listening and (not following.any() or (plugin and today.horizon.step < 0)):
            return Schedule(today.day.appliances.preferred), state
        situation = self._situation(today, state, following)
        if not plugin:
            return SCHEDULERS[device.kind](situation), state
        calls = Calls(plugin, situation, state.memories)
        with watching(plugin, self.notes):
            if device.is_signal:
                schedule = signal_schedule(calls, situation, self.broadcast(today, state))
            else:
                self.cut_short = stays_cut_short(situation)
                schedule = Schedule(plugin_starts(calls, situation))
        return schedule, state._replace(memories=calls.memories)

    def _situation(self, today: DayInputs, state: State, following: Flags) -> Situation:
        step, demand, stores = today.horizon.step, today.day.demand, today.stores
        return Situation(
            day=today.day._replace(demand=demand and demand._replace(is_weighed=True)),
            horizon=today.horizon,
            device=self.device,
            following=following,
            starts=today.day.appliances.preferred,
            yesterday=(state.yesterday, state.yesterday_rates) if step > 0 else None,
            debt=state.debt,
            seed=self.seed,
            rng=self._stream("scheduler", step),
            notes=self.notes,
            stores=StoragePlanner(stores, today.horizon, following, today.need) if stores else None,
            rating_kw=self.rating_kw,
        )

    def _stream(self, purpose: str, step: int) -> np.random.Generator:
        return stream(self.seed[0], purpose, self.seed[1], step % 2**32)
