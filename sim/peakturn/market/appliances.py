"""The appliances of many homes, as parallel arrays, and the paper's way of drawing them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.jit import jit
from peakturn.scenario.market import ApplianceSettings, MarketSettings

MAX_INCONVENIENCE = 10.0

# Round figures of our own, in kW, for appliances whose start a household can choose.
TYPICAL_POWERS = {
    "bread maker": 0.6,
    "car charger": 3.6,
    "clothes dryer": 2.4,
    "cooktop": 2.0,
    "dehumidifier": 0.4,
    "dishwasher": 1.4,
    "heat-pump water heater": 0.9,
    "iron": 1.2,
    "oven": 2.2,
    "pool pump": 1.1,
    "room air conditioner": 1.8,
    "slow cooker": 0.25,
    "space heater": 1.5,
    "storage water heater": 3.0,
    "vacuum cleaner": 1.0,
    "washing machine": 0.8,
}


class Appliances(NamedTuple):
    """One entry per appliance, ordered by home. Times are in slots."""

    home: Ints
    kw: Floats
    duration: Ints
    earliest: Ints
    preferred: Ints
    latest: Ints
    inconvenience: Floats


def listed(homes: Sequence[Sequence[ApplianceSettings]]) -> Appliances:
    """Arrays from a list of appliances for each home. Every home has at least one."""
    flat = [appliance for home in homes for appliance in home]
    return Appliances(
        home=np.repeat(np.arange(len(homes)), [len(home) for home in homes]),
        kw=np.array([a.kw for a in flat], float),
        duration=np.array([a.duration for a in flat]),
        earliest=np.array([a.earliest for a in flat]),
        preferred=np.array([a.preferred for a in flat]),
        latest=np.array([a.latest for a in flat]),
        inconvenience=np.array([a.inconvenience for a in flat], float),
    )


def immovable(home: Ints, kw: Floats, start: Ints, duration: Ints) -> Appliances:
    return Appliances(home, kw, duration, start, start, start, np.zeros(len(home)))


def no_appliances() -> Appliances:
    none = np.empty(0, np.int64)
    return immovable(none, np.empty(0), none, none)


def selected(appliances: Appliances, rows: Ints | Flags | slice) -> Appliances:
    return Appliances._make(column[rows] for column in appliances)


def joined(*parts: Appliances) -> Appliances:
    """All of them, ordered by home, and within a home as given."""
    if len(filled := [part for part in parts if len(part.home)]) < 2:
        return (filled or parts)[0]
    columns = [np.concatenate(column) for column in zip(*filled, strict=True)]
    return selected(Appliances(*columns), np.argsort(columns[0], kind="stable"))


def ending_within(appliances: Appliances, slots: int) -> Appliances:
    """With windows cut to so many slots. One that would run past them even so cannot move."""
    last, preferred = slots - appliances.duration, appliances.preferred
    if not (appliances.latest > last).any():
        return appliances
    return appliances._replace(
        earliest=np.where(preferred > last, preferred, appliances.earliest),
        latest=np.maximum(np.minimum(appliances.latest, last), preferred),
    )


def repeated(appliances: Appliances, times: int) -> Appliances:
    """The same homes again and again, numbered on."""
    home = np.add.outer(np.arange(times) * home_count(appliances), appliances.home).ravel()
    return Appliances._make((home, *(np.tile(column, times) for column in appliances[1:])))


@jit
def home_count(appliances: Appliances) -> int:
    return int(appliances.home[-1]) + 1


@jit
def some_homes(appliances: Appliances, first: int, count: int) -> Appliances:
    """The appliances of ``count`` homes in a row, numbered from 0 again."""
    low = np.searchsorted(appliances.home, first)
    high = np.searchsorted(appliances.home, first + count)
    return Appliances(
        appliances.home[low:high] - first,
        appliances.kw[low:high],
        appliances.duration[low:high],
        appliances.earliest[low:high],
        appliances.preferred[low:high],
        appliances.latest[low:high],
        appliances.inconvenience[low:high],
    )


def daily_kwh(appliances: Appliances, slots: int, homes: int = 0) -> Floats:
    """The energy a day, which no schedule changes, of at least so many ``homes``."""
    energy = appliances.kw * appliances.duration * 24 / slots
    return np.bincount(appliances.home, energy, homes).astype(float)


def typical_load(slots: int) -> Floats:
    """A made-up day as ``[1, slot]``: a morning peak, and a larger one in the evening."""
    hour = (np.arange(slots) + 0.5) * 24 / slots
    morning = np.exp(-0.5 * ((hour - 7.5) / 1.2) ** 2)
    evening = np.exp(-0.5 * ((hour - 18.5) / 1.8) ** 2)
    load: Floats = 0.2 + 0.6 * morning + 1.4 * evening
    return load[None, :]


def generate_homes(
    market: MarketSettings, load: Floats, homes: int, rng: np.random.Generator
) -> Appliances:
    """Draw homes whose preferred starts follow ``load``, mean kW as ``[meter, slot]``.

    Homes take the meters in turn. The paper asks that latest + duration < slots, which leaves
    the day's last slot empty. A duration that would run into it is cut short, so that the
    preferred starts keep the shape of the load.
    """
    slots = market.slots
    usable = max(slots - 1, 1)
    home = np.repeat(np.arange(homes), market.appliances_per_home)
    meter, count = home % len(load), len(home)
    preferred = np.empty(count, np.int64)
    for m, weights in enumerate(load[:homes, :usable]):
        mine = meter == m
        chances = weights / weights.sum() if weights.any() else None
        preferred[mine] = rng.choice(usable, mine.sum(), p=chances)
    hours = rng.rayleigh(market.duration_scale, count)
    duration = np.clip(np.rint(hours * slots / 24).astype(np.int64), 1, usable - preferred)
    return Appliances(
        home=home,
        kw=rng.choice(np.fromiter(TYPICAL_POWERS.values(), np.float64), count),
        duration=duration,
        earliest=rng.integers(0, preferred, endpoint=True),
        preferred=preferred,
        latest=rng.integers(preferred, usable - duration, endpoint=True),
        inconvenience=rng.uniform(0, MAX_INCONVENIENCE, count),
    )
