"""A made-up year of sun, in solar time, on panels that face the equator."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from peakturn._arrays import Floats
from peakturn.market.calendar import Calendar
from peakturn.market.daily import Daily
from peakturn.scenario.clock import DAY
from peakturn.scenario.market import MarketSettings

_STEEPEST_ROOF = 35.0  # degrees; nearer the equator, the tilt is the latitude
_DELIVERED = 0.85  # what heat, dirt, wires and the inverter leave
# The light of the sky, as a share of what the clear sun would put on level ground.
_CLEAR_SKY, _OVERCAST_SKY = 0.15, 0.25
# Spells of weather, in days. No length divides another or a week, so no pattern comes round again.
_SPELLS = np.array([2.7, 6.1, 16.3])


class TypicalSun(Daily):
    def __init__(self, calendar: Calendar, market: MarketSettings) -> None:
        super().__init__(calendar)
        self._market = market

    def _values(self, day: int) -> Floats:
        today, market = self.calendar.date(day), self._market
        noon = solar_noon(today, market.longitude, market.timezone)
        kw = typical_solar(today.timetuple().tm_yday, market.latitude, market.slots, noon)
        return kw[None, self.calendar.clock(day)]


def solar_noon(day: date, longitude: float | None, zone: str | None) -> float:
    """The hour on the clock at which the sun is highest.

    With no zone, the clock keeps the time of the nearest meridian of whole hours all year.
    """
    clock = standard = float(round((longitude or 0) / 15))  # hours ahead of UTC
    if zone:
        days = day, date(day.year, 1, 1), date(day.year, 7, 1)
        noons = (datetime(d.year, d.month, d.day, 12, tzinfo=ZoneInfo(zone)) for d in days)
        clock, *seasons = ((noon.utcoffset() or timedelta()) / timedelta(hours=1) for noon in noons)
        standard = min(seasons)
    angle = 2 * np.pi * (day.timetuple().tm_yday - 81) / 365
    equation_of_time = 9.87 * np.sin(2 * angle) - 7.53 * np.cos(angle) - 1.5 * np.sin(angle)
    place = standard if longitude is None else longitude / 15
    return float(12 + clock - place - equation_of_time / 60)


def typical_solar(day_of_year: int, latitude: float, slots: int, noon: float = 12.0) -> Floats:
    """The mean kW for each kW installed, in each slot from midnight. 1 January is day 1."""
    samples = -(-DAY // slots)
    hour = (np.arange(slots * samples) + 0.5) * 24 / (slots * samples) + 12 - noon
    tilt = np.clip(latitude, -_STEEPEST_ROOF, _STEEPEST_ROOF)
    on_ground = _incidence(day_of_year, latitude, hour)
    on_panel = _incidence(day_of_year, latitude - tilt, hour)

    # Meinel's clear-sky beam in kW/m², through an air mass of 1 / on_ground.
    beam = 1.353 * 0.7 ** (np.maximum(on_ground, 1e-3) ** -0.678)
    sunny = _sunshine(day_of_year)
    sky = sunny * _CLEAR_SKY + (1 - sunny) * _OVERCAST_SKY
    light = beam * (sunny * on_panel + sky * on_ground) * (on_ground > 0)
    return np.asarray(_DELIVERED * light.reshape(slots, samples).mean(axis=1))


def _incidence(day_of_year: int, latitude: float, hour: Floats) -> Floats:
    """The cosine of the sun's angle from straight overhead at this latitude; 0 once it has set."""
    declination = np.radians(23.45) * np.sin(2 * np.pi * (284 + day_of_year) / 365)
    place, hour_angle = np.radians(latitude), np.radians(15 * (hour - 12))
    swing = np.cos(place) * np.cos(declination) * np.cos(hour_angle)
    return np.asarray(np.maximum(np.sin(place) * np.sin(declination) + swing, 0))


def _sunshine(day_of_year: int) -> float:
    """The share of the day without cloud: a half on average, and often all or none."""
    return float(np.clip(0.5 + 0.3 * np.sin(2 * np.pi * day_of_year / _SPELLS).sum(), 0, 1))
