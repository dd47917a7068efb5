"""The one model of stored energy. Cars, heat pumps and batteries differ only in their numbers."""

from typing import NamedTuple

import numpy as np

from peakturn._arrays import Flags, Floats, Ints


class StorageUnits(NamedTuple):
    """One entry per store, ordered by home, with its cars first and its battery last.

    In each slot from ``start`` up to ``end``, a store keeps the share ``keep`` of its energy. It
    gains ``efficiency`` times what it draws, or loses what it gives over ``efficiency``.
    A heat pump's power counts from its need in the slot, which is fixed load: it gives by drawing
    less than that, and its ``charge_kw`` includes it. Times are in slots.
    """

    home: Ints
    start: Ints
    end: Ints
    kwh: Floats  # at the start
    capacity: Floats
    needed: Floats  # the least kWh at the end
    charge_kw: Floats
    discharge_kw: Floats
    efficiency: Floats  # one way
    keep: Floats
    waiting: Floats  # for each kWh and each slot that it is drawn after the start
    heat_row: Ints  # a heat pump's row in the table of needs; -1 for any other store

    @property
    def is_battery(self) -> Flags:
        return self.discharge_kw > 0

    @property
    def is_pump(self) -> Flags:
        return self.heat_row >= 0

    @property
    def is_car(self) -> Flags:
        return ~(self.is_battery | self.is_pump)


NO_NEED = np.empty((0, 0))  # the table of needs where there are no heat pumps


def cars_to_charge(
    home: Ints, start: Ints, end: Ints, kwh: Floats, charger_kw: Floats, waiting: Floats
) -> StorageUnits:
    """Cars that must take ``kwh``. ``waiting`` is for each slot by which the mean kWh is later."""
    none, whole = np.zeros(len(home)), np.ones(len(home))
    per_kwh = np.divide(waiting, kwh, out=none.copy(), where=kwh > 0)
    numbers = none, kwh, kwh, charger_kw, none, whole, whole, per_kwh
    return StorageUnits(home, start, end, *numbers, np.full(len(home), -1))


class Batteries(NamedTuple):
    """A street's batteries, which are all alike."""

    home: Ints
    capacity: float
    kw: float
    round_trip: float

    def holding(self, kwh: Floats, slots: int) -> StorageUnits:
        """With ``kwh`` in them now, and free for the next so many ``slots``."""
        none, whole = np.zeros(len(kwh)), np.ones(len(kwh))
        return StorageUnits(
            home=self.home,
            start=np.zeros(len(kwh), np.int64),
            end=np.full(len(kwh), slots),
            kwh=kwh,
            capacity=self.capacity * whole,
            needed=none,
            charge_kw=self.kw * whole,
            discharge_kw=self.kw * whole,
            efficiency=np.sqrt(self.round_trip) * whole,
            keep=whole,
            waiting=none,
            heat_row=np.full(len(kwh), -1),
        )


def some_stores(stores: StorageUnits, rows: Ints | Flags | slice) -> StorageUnits:
    return StorageUnits._make(column[rows] for column in stores)


def in_home_order(*kinds: StorageUnits) -> StorageUnits:
    """Within a home, the kinds keep their order."""
    if len(kinds) == 1:
        return kinds[0]
    every = StorageUnits._make(np.concatenate(parts) for parts in zip(*kinds, strict=True))
    return some_stores(every, np.argsort(every.home, kind="stable"))
