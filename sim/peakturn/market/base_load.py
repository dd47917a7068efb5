"""The load that cannot move: each home's meter and its need of heat, less its solar."""

from typing import TYPE_CHECKING

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn.market.calendar import Calendar
from peakturn.market.daily import Daily, OwnDates, Replay, written
from peakturn.market.heat import HeatPumps
from peakturn.market.meters import MeterDeal
from peakturn.market.sun import TypicalSun
from peakturn.scenario.fields import shape_of
from peakturn.scenario.market import MarketSettings

if TYPE_CHECKING:
    from peakturn.readers.dated import Dated


# Homes that share a meter take the shape of its days from up to this many before and after.
NEARBY_DAYS = 14
_SHIFTS = 2 * NEARBY_DAYS + 1


class SharedMeters(Daily):
    """Meters as ``[profile, slot]``, where a group has more homes than there are meters.

    Homes that all lived the same day would switch on their kettles together. So a meter's further
    homes in a group borrow the shapes of its nearby days. Together they are then scaled to the
    meter's energy on that date, so that a heatwave stays one.
    """

    def __init__(self, meters: Replay, deal: MeterDeal) -> None:
        super().__init__(meters.calendar)
        self._meters = meters
        self._days_had = np.argsort(~meters.has, axis=1, kind="stable")
        self._rank, self._days_in_all = meters.has.cumsum(axis=1) - 1, meters.has.sum(axis=1)
        self._reach = np.minimum((self._days_in_all - 1) // 4, NEARBY_DAYS)
        reach, most = self._reach[deal.meter], deal.sharers.max() + 1
        shift = (deal.turn + reach) % (2 * reach + 1) - reach
        # A meter's homes in one group make a set. Sets of one meter and size are all alike.
        keys, sets = np.unique(deal.meter * most + deal.sharers, return_inverse=True)
        kinds, self.profile, self._homes = _distinct(sets * _SHIFTS + shift + NEARBY_DAYS)
        self._set, self._shift = kinds // _SHIFTS, kinds % _SHIFTS - NEARBY_DAYS
        self._meter = keys[self._set] // most

    def _values(self, day: int) -> Floats:
        meter = self._meter
        own = self._meters.on(day)[meter]
        rank = self._rank[meter, self._meters.file_days(day)[meter]] + self._shift
        # At either end of a record, the days that it lacks are taken from the other side.
        turn = (rank < 0).astype(int) - (rank >= self._days_in_all[meter])
        nearby = self._days_had[meter, rank + turn * (2 * self._reach[meter] + 1)]
        shapes = self._meters.file.values[meter, nearby][:, self.calendar.clock(day)]
        shapes = np.where(self._shift[:, None] == 0, own, shapes)
        wanted, got = (np.bincount(self._set, self._homes * kw.sum(axis=1)) for kw in (own, shapes))
        return np.asarray(shapes * (wanted / np.where(got > 0, got, 1))[self._set, None])


class Stacked(Daily):
    """The rows of one, and then those of another."""

    def __init__(self, *parts: Daily) -> None:
        super().__init__(parts[0].calendar)
        self._parts = parts

    def _values(self, day: int) -> Floats:
        return np.concatenate([part.on(day) for part in self._parts])


class BaseLoad(Daily):
    """Net kW as ``[profile, slot]``, and each home's ``profile``.

    Homes take the meters as dealt, and the roofs in turn. Unless ``is_nested``, only owners take a
    roof. ``use`` and ``sun`` are its parts, and ``use_of`` and ``sun_of`` each profile's rows of
    them. ``heat_of`` is its row of the heat pumps' need. A row of -1 is none.
    """

    def __init__(
        self,
        calendar: Calendar,
        market: MarketSettings,
        dealt: tuple["Dated | None", MeterDeal],
        solar: "Dated | None",
        has_solar: Flags,
        is_nested: bool = True,
        pumps: HeatPumps | None = None,
    ) -> None:
        super().__init__(calendar)
        homes, self._solar_kw, (meters, self.deal) = len(has_solar), market.solar_kw, dealt
        self.meters = (OwnDates if market.replay else Replay)(calendar, meters) if meters else None
        # The sun behind a net meter shines on all of its homes at once.
        self.is_borrowed = bool(self.deal.turn.any() and not market.net_meters)
        self.use, use = self._use(market)
        self.sun = _sun(calendar, market, solar) if has_solar.any() else None
        roofs = len(solar.values) if solar else 1
        turn = np.arange(homes) if is_nested else has_solar.cumsum() - 1
        roof = np.where(has_solar, 1 + turn % roofs, 0) if self.sun else 0
        kinds, self.profile, _ = _distinct(use * (roofs + 1) + roof)
        self.heat, self.heat_of = None, np.full(len(kinds), -1)
        if pumps and len(pumps.home):
            rows, row = pumps.row.max() + 2, np.zeros(homes, np.int64)
            row[pumps.home] = 1 + pumps.row
            both, self.profile = np.unique(self.profile * rows + row, return_inverse=True)
            self.heat, self.heat_of, kinds = pumps.need, both % rows - 1, kinds[both // rows]
        self.use_of, self.sun_of = kinds // (roofs + 1), kinds % (roofs + 1) - 1
        self.is_steady = all(part.is_steady for part in (self.use, self.sun, self.heat) if part)

    def _use(self, market: MarketSettings) -> tuple[Daily, Ints]:
        """The rows of ``use``, and each home's. Those who have no meter share the first."""
        has, rows = self.deal.has_meter, self.deal.meter + 1
        parts: list[Daily] = [self.meters] if self.meters else []
        if self.meters and self.is_borrowed:
            parts = [shared := SharedMeters(self.meters, MeterDeal(*(a[has] for a in self.deal)))]
            rows[has] = shared.profile + 1
        if has.all():
            return parts[0], rows - 1
        steady = written(self.calendar, market.base_load, market.first_slot)
        return Stacked(steady, *parts) if parts else steady, rows

    def _values(self, day: int) -> Floats:
        kw = self.use.on(day)[self.use_of]
        if self.heat:
            kw += self.heat_kw(self.heat.on(day))
        return kw - self.solar_kw(self.sun.on(day)) if self.sun else kw

    def solar_kw(self, sun: Floats) -> Floats:
        """As ``[profile, slot]``, from the values of ``sun``."""
        return np.asarray(self._solar_kw * sun[self.sun_of] * (self.sun_of >= 0)[:, None])

    def heat_kw(self, need: Floats) -> Floats:
        """As ``[profile, slot]``, from the values of ``heat``."""
        return np.asarray(need[self.heat_of] * (self.heat_of >= 0)[:, None])

    def mean_kwh(self) -> Floats:
        """Each home's use on an average day of its meter."""
        if not self.meters:
            return np.full(len(self.profile), 24 * self.use.on(0).mean())
        kwh = 24 * np.nanmean(self.meters.file.values, axis=(1, 2))
        written_kwh = 24 * float(self.use.on(0)[0].mean())
        return np.asarray(np.where(self.deal.has_meter, kwh[self.deal.meter], written_kwh))


def _sun(calendar: Calendar, market: MarketSettings, files: "Dated | None") -> Daily:
    """kW for each kW installed, as ``[roof, slot]``."""
    if files:
        return Replay(calendar, files)
    if shape_of(market.solar) == "<list>":
        return written(calendar, market.solar, market.first_slot)
    return TypicalSun(calendar, market)


def _distinct(keys: Ints) -> tuple[Ints, Ints, Ints]:
    """``np.unique`` with the inverse and the counts, but without sorting."""
    count = np.bincount(keys)
    return np.flatnonzero(count), (np.cumsum(count > 0) - 1)[keys], count[count > 0]
