"""The one model of stored energy. A car's session and a battery differ only in their numbers."""

from typing import NamedTuple

import numpy as np

from peakturn._arrays import Flags, Floats, Ints


class StorageUnits(NamedTuple):
    """One entry per store, ordered by home, with a home's battery last. Times are in slots.

    In each slot from ``start`` up to ``end``, a store keeps the share ``keep`` of its energy. It
    gains ``efficiency`` times what it draws, or loses what it gives over ``efficiency``.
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


def cars_to_charge(
    home: Ints, start: Ints, end: Ints, kwh: Floats, charger_kw: Floats, waiting: Floats
) -> StorageUnits:
    """Cars that must take ``kwh``. ``waiting`` is for each slot by which the mean kWh is later."""
    none, whole = np.zeros(len(home)), np.ones(len(home))
    per_kwh = np.divide(waiting, kwh, out=none.copy(), where=kwh > 0)
    return StorageUnits(home, start, end, none, kwh, kwh, charger_kw, none, whole, whole, per_kwh)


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
        )


def some_stores(stores: StorageUnits, rows: Ints | Flags | slice) -> StorageUnits:
    return StorageUnits._make(column[rows] for column in stores)


def in_home_order(cars: StorageUnits | None, batteries: StorageUnits) -> StorageUnits:
    if cars is None:
        return batteries
    both = StorageUnits._make(np.concatenate(pair) for pair in zip(cars, batteries, strict=True))
    return some_stores(both, np.argsort(both.home, kind="stable"))
