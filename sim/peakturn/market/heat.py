"""Heat pumps: the air outside, what each pump needs, and the heat that it can store ahead."""

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn.market.calendar import Calendar
from peakturn.market.daily import Daily, OwnDates, Replay, written
from peakturn.market.inputs import MarketInputs, heat_file
from peakturn.market.storage_units import Batteries, StorageUnits
from peakturn.scenario import Scenario
from peakturn.scenario.heat import HeatSettings
from peakturn.scenario.market import TYPICAL

HEATED_BELOW = 15.5  # °C
_HOT_WATER_KW = 0.25  # of heat
# Spells of weather, in days. No length divides another or a week, so no pattern comes round again.
_SPELLS = np.array([4.3, 9.7, 23.9])
_COLDEST_DAY, _COLDEST_HOUR = 20, 3


def need_kw(temperature: Floats, loss_kw: float) -> Floats:
    """What a typical pump draws to keep its home warm at so many °C outside.

    The COP is that of Ruhnau, Hirth and Praktiknjo (2019) for an air source. Their parabola turns
    at a lift of 90 degrees, so it is held there: colder air never makes a better pump.
    """
    lift = np.clip(40 - 2 * temperature, 15, 90)
    cop = 0.85 * (6.08 - 0.09 * lift + 0.0005 * lift**2)
    return np.asarray((loss_kw * np.maximum(HEATED_BELOW - temperature, 0) + _HOT_WATER_KW) / cop)


def typical_temperature(day_of_year: int, latitude: float, slots: int) -> Floats:
    """A made-up year's °C in each slot from midnight. 1 January is day 1."""
    hour = (np.arange(slots) + 0.5) * 24 / slots
    day = day_of_year + hour / 24
    season = -0.18 * latitude * np.cos(2 * np.pi * (day - _COLDEST_DAY) / 365)
    spells = 0.04 * abs(latitude) * np.sin(2 * np.pi * day[:, None] / _SPELLS).sum(axis=1)
    night = -3 * np.cos(2 * np.pi * (hour - _COLDEST_HOUR) / 24)
    return np.asarray(27 - 0.007 * latitude**2 + season + spells + night)


class TypicalAir(Daily):
    def __init__(self, calendar: Calendar, latitude: float) -> None:
        super().__init__(calendar)
        self._latitude = latitude

    def _values(self, day: int) -> Floats:
        day_of_year = self.calendar.date(day).timetuple().tm_yday
        degrees = typical_temperature(day_of_year, self._latitude, self.calendar.slots)
        return degrees[None, self.calendar.clock(day)]


class TypicalNeed(Daily):
    def __init__(self, air: Daily, loss_kw: float) -> None:
        super().__init__(air.calendar)
        self._air, self._loss_kw, self.is_steady = air, loss_kw, air.is_steady

    def _values(self, day: int) -> Floats:
        return need_kw(self._air.on(day), self._loss_kw)


def outside_air(scenario: Scenario, heat: HeatSettings, calendar: Calendar) -> Daily:
    """The °C of ``heat.temperature``, as ``[1, slot]``."""
    if file := heat_file(scenario, "temperature"):
        return Replay(calendar, file)
    if heat.temperature == TYPICAL:
        return TypicalAir(calendar, scenario.market.latitude)
    return written(calendar, heat.temperature, scenario.market.first_slot)


class HeatPumps:
    """A street's heat pumps. Each has a ``home``, and a ``row`` of the kW in ``need``.

    The need is part of a home's fixed load. A pump's store takes what it draws beyond the need,
    and gives what it draws less. Homes take the meters in turn, whether or not they own a pump.
    """

    def __init__(
        self,
        scenario: Scenario,
        heat: HeatSettings,
        calendar: Calendar,
        inputs: MarketInputs,
        home: Ints,
    ) -> None:
        self.settings, self.home = heat, home
        self.need: Daily
        if meters := inputs.pumps:
            self.need = (OwnDates if scenario.market.replay else Replay)(calendar, meters)
        else:
            self.need = TypicalNeed(outside_air(scenario, heat, calendar), heat.loss_kw)
        self.row = home % (len(meters.values) if meters else 1)
        self.keep = float(np.exp(-24 / calendar.slots / heat.leak_hours))  # in a slot

    def empty_stores(self) -> Floats:
        return np.zeros(len(self.home) if self.settings.store_kwh else 0)

    def holding(self, kwh: Floats, slots: int) -> StorageUnits:
        """Their stores, with ``kwh`` in them now, and free for the next so many ``slots``."""
        heat = self.settings
        lossless = Batteries(self.home, heat.store_kwh, heat.pump_kw, 1.0).holding(kwh, slots)
        return lossless._replace(
            discharge_kw=np.zeros(len(kwh)), keep=np.full(len(kwh), self.keep), heat_row=self.row
        )
