"""A street whose first homes are adopters, with surcharges that are set from outside."""

from dataclasses import dataclass, replace

import numpy as np

from peakturn._arrays import Flags, Floats
from peakturn.market.market import DayInputs
from peakturn.scenario import Scenario
from peakturn.scenario.derived import settings_at
from peakturn.street.devices import timer
from peakturn.street.flexible import Schedule
from peakturn.street.planning import DevicePlanner
from peakturn.street.price_signals import Broadcast, with_own_rates
from peakturn.street.simulation import SchedulingSimulation
from peakturn.street.state import State
from peakturn.street.supplier import SuppliedSimulation


@dataclass(kw_only=True)
class SteeredPlanner(DevicePlanner):
    """The steered homes plan first, so a device that knows today's load knows their starts."""

    surcharge: Floats  # [home, slot by the clock's two days], for the first so many homes

    def _schedule(self, today: DayInputs, state: State, following: Flags) -> tuple[Schedule, State]:
        day, count = today.day, len(self.surcharge)
        is_steered, tariffs = np.arange(day.homes) < count, len(day.rates.imports)
        steered = with_own_rates(
            day,
            tariff=np.append(np.arange(tariffs), day.rates.row[:count]),
            extra=today.horizon.from_clock(np.pad(self.surcharge, ((tariffs, 0), (0, 0)))),
            row=np.append(tariffs + np.arange(count), day.rates.row[count:]),
        )
        theirs = timer(self._situation(today._replace(day=steered), state, following & is_steered))
        appliances = day.appliances._replace(preferred=theirs.starts)
        rest = today._replace(day=day._replace(appliances=appliances))
        others, state = super()._schedule(rest, state, following & ~is_steered)
        return theirs.or_else(others, day, is_steered), state


class SteeredSimulation(SchedulingSimulation):
    """On a day that nobody has given surcharges for, the steered homes are timers."""

    def __init__(self, scenario: Scenario, replicate: int, homes: int) -> None:
        super().__init__(scenario, replicate)
        self._none = np.zeros((homes, 2 * self.market.slots))
        self._surcharges: dict[int, Floats] = {}  # by step: today's, and tomorrow's
        self._steered = slice(homes)
        self._keep_as_adopters(homes)

    def steer_tomorrow(self, surcharge: Floats) -> None:
        today = self._surcharges.get(self.steps, self._none)
        self._surcharges = {self.steps: today, self.steps + 1: surcharge}

    def known_tomorrow(self) -> Broadcast:
        """What a price signal will be given."""
        step, state = self.steps + 1, self._played()[1]
        devices = replace(self._devices(), device=settings_at(self.scenario, step).device)
        return devices.broadcast(self.market.on(step, state.twin.busy), state.run)

    def savings(self) -> Floats:
        """Each steered home's today, against the twin and after its fee."""
        saved = self.today.twin.cost - self.today.outcome.cost
        return np.asarray(saved[self._steered] - self.settings.adoption.fee)

    def _devices(self) -> SteeredPlanner:
        surcharge = self._surcharges.get(self.steps, self._none)
        return SteeredPlanner(**vars(super()._devices()), surcharge=surcharge)


class SteeredAndSupplied(SteeredSimulation, SuppliedSimulation):
    pass
