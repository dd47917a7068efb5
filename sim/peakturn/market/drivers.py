"""When cars plug in and what they take: made up, or replayed from real charging sessions."""

import heapq
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn._errors import InputError
from peakturn._seeds import stream
from peakturn.scenario.market import MarketSettings

if TYPE_CHECKING:
    import pandas as pd


MAX_CHARGE_HOURS = 14 * 24
_OVERLAPS_NAMED = 3


class Visits(NamedTuple):
    """Charging sessions in order of car. Times are in hours."""

    car: Ints
    arrival: Floats  # after midnight
    stay: Floats
    kwh: Floats
    charger_kw: Floats


class Drivers(Protocol):
    @property
    def longest_charge(self) -> float:
        """In hours."""

    def on(self, day: int) -> Visits:
        """The sessions that begin on a calendar day, which may be any whole number."""


class TypicalDrivers:
    """Each driver has a usual time of coming home and of leaving, and a usual need.

    They charge three times a week (Electric Nation), and take 6.6 kWh a day (the low end of
    Sagewell's meters). The times, and the share of the energy that is taken overnight, follow
    sessions from Norway (Sørensen et al.) and from the UK's Department for Transport.
    """

    SESSIONS_A_DAY, OVERNIGHT_SHARE, MAX_KWH = 3 / 7, 2 / 3, 80.0

    def __init__(
        self, cars: int, charger_kw: float, seed: int, replicate: int, is_rounded: bool = True
    ) -> None:
        self._charger_kw, self._seed, self._replicate = charger_kw, seed, replicate
        self._is_rounded = is_rounded
        self.longest_charge = self.MAX_KWH / charger_kw
        rng = stream(seed, "habits", replicate)
        self._comes, self._leaves = rng.normal(18.5, 1.3, cars), rng.normal(24 + 8.0, 1.0, cars)
        self._needs = rng.lognormal(np.log(13), 0.4, cars)

    def on(self, day: int) -> Visits:
        rng = stream(self._seed, "sessions", self._replicate, day % 2**32)
        car = np.flatnonzero(rng.random(len(self._needs)) < self.SESSIONS_A_DAY)
        early, late, need = rng.standard_normal((3, len(car)))
        overnight = rng.random(len(car)) < self.OVERNIGHT_SHARE
        arrival = np.where(overnight, self._comes[car] + 2.6 * early, 14 + 4.5 * early)
        stay = np.where(overnight, self._leaves[car] + 1.5 * late - arrival, 3 * np.exp(late / 2))
        kwh = np.minimum(self._needs[car] * np.exp(0.45 * need), self.MAX_KWH)
        if self._is_rounded:  # Its last bits differ between processors, and a timer hashes them.
            kwh = kwh.round(6)
        charger_kw = np.full(len(car), self._charger_kw)
        stay = np.maximum(stay, kwh / charger_kw)
        arrival -= 24 * np.floor(arrival / 24)  # as with %, which is several times slower
        return Visits(car, arrival, stay, kwh, charger_kw)


class RecordedDrivers:
    """Each car lives through one real driver's days in order, and then through them again.

    With ``in_step``, the first car to take a driver keeps the record's dates. Any other begins on a
    random day of it, which is the same weekday if the record has weeks enough to choose from.
    """

    # A driver is taken to have been watched for at least this long, if the files go on so long.
    SHORTEST_RECORD = 28
    # With fewer, too many cars would live the same day.
    WEEKS_TO_CHOOSE_FROM = 20

    def __init__(
        self, record: Visits, days: int, cars: int, in_step: bool, rng: np.random.Generator
    ) -> None:
        """In ``record``, ``car`` numbers the drivers, and hours count from the first day."""
        day = (record.arrival // 24).astype(np.int64)
        order = np.lexsort((record.arrival % 24, day, record.car))
        self._record = Visits._make(c[order] for c in record._replace(arrival=record.arrival % 24))
        self._key = self._record.car * days + day[order]
        self.longest_charge = float((record.kwh / record.charger_kw).max())
        count = np.bincount(record.car)
        first, last = (day[order][count.cumsum() - back] for back in (count, 1))
        # A record runs on past its last session by the mean gap, or rare chargers would seem busy.
        span = np.rint((last - first) * count / np.maximum(count - 1, 1)).astype(np.int64)
        span = np.minimum(
            np.maximum(np.maximum(span, last - first + 1), self.SHORTEST_RECORD), days
        )
        first, self.shortest_record = np.minimum(first, days - span), int(span.min())
        copy, driver = np.divmod(rng.permutation(max(cars, len(count)))[:cars], len(count))
        is_shifted, span = (copy > 0) | (not in_step), span[driver]
        stride = np.where(is_shifted & (span >= 7 * self.WEEKS_TO_CHOOSE_FROM), 7, 1)
        self._span, self._origin = span // stride * stride, driver * days + first[driver]
        self.copy: Ints = copy  # [car]: 0 for the first to take its driver, 1 for the second
        self._shift = stride * rng.integers(span // stride) * is_shifted - first[driver]

    def on(self, day: int) -> Visits:
        key = self._origin + (day + self._shift) % self._span
        low = np.searchsorted(self._key, key)
        count = np.searchsorted(self._key, key, side="right") - low
        car = np.repeat(np.arange(len(key)), count)
        rows = np.arange(len(car)) + (low - count.cumsum() + count)[car]
        return Visits._make((car, *(column[rows] for column in self._record[1:])))


class ReplayedDrivers:
    """Car ``n`` is driver ``n`` of the record, and has each of that driver's sessions once."""

    def __init__(self, record: Visits) -> None:
        order = np.lexsort((record.arrival, record.car))
        self._day, hour = np.divmod(record.arrival[order], 24)
        self._record = Visits._make(column[order] for column in record)._replace(arrival=hour)
        self.longest_charge = float((record.kwh / record.charger_kw).max())

    def on(self, day: int) -> Visits:
        rows = np.flatnonzero(self._day == day)
        return Visits._make(column[rows] for column in self._record)


class Record(NamedTuple):
    visits: Visits  # with drivers numbered from 0, and arrivals in hours from the first midnight
    dates: tuple[str, ...]

    @property
    def drivers(self) -> int:
        return int(self.visits.car.max()) + 1


def record_of(table: "pd.DataFrame", market: MarketSettings, notes: list[str]) -> Record:
    import pandas as pd

    if (table := table[table["kwh"] > 0]).empty:
        raise InputError("market.vehicles: no session took any energy")
    hour, first = pd.Timedelta(hours=1), table["arrival"].min().floor("D")
    arrival = ((table["arrival"] - first) / hour).to_numpy(float)
    stay = np.nan_to_num(
        (table["departure"] - table["arrival"]).to_numpy() / np.timedelta64(1, "h")
    )
    kwh, charger_kw = table["kwh"].to_numpy(float), table["charger_kw"].to_numpy(float)
    charger_kw = np.where(charger_kw > 0, charger_kw, market.charger_kw)
    if (hours := kwh / charger_kw).max() > MAX_CHARGE_HOURS:
        n = int(hours.argmax())
        raise InputError(
            f"market.vehicles: the session of {table['arrival'].iloc[n]:%Y-%m-%d %H:%M} needs "
            f"{hours[n]:,.0f} hours for {kwh[n]:,g} kWh at {charger_kw[n]:g} kW; check its units"
        )
    if late := int(((hours > stay + 24 / market.slots) & (stay > 0)).sum()):
        notes.append(
            f"At their charger's power, {late:,} of {len(stay):,} sessions end over a slot after "
            "the car left. They start at once and keep their energy."
        )
    driver = _drivers(table["driver"], arrival, arrival + np.maximum(stay, hours), notes)
    notes += _overlap_notes(table, driver)
    dates = pd.date_range(first, table["arrival"].max()).strftime("%Y-%m-%d")
    return Record(Visits(driver, arrival, stay, kwh, charger_kw), tuple(dates))


def _drivers(names: "pd.Series[Any]", arrival: Floats, end: Floats, notes: list[str]) -> Ints:
    """A session without a name goes to whoever has been away longest, or else to a new driver."""
    driver, known = names.factorize(sort=False)
    driver, away_since = driver.astype(np.int64), list[tuple[float, int]]()
    for n in np.flatnonzero(driver < 0):
        is_free = away_since and away_since[0][0] <= arrival[n]
        driver[n] = heapq.heappop(away_since)[1] if is_free else len(known) + len(away_since)
        heapq.heappush(away_since, (end[n], driver[n]))
    if away_since:
        notes.append(
            "Sessions that name no driver are dealt to the fewest drivers who could have had "
            f"them all: {len(away_since):,}."
        )
    return driver


def _overlap_notes(table: "pd.DataFrame", driver: Ints) -> list[str]:
    last_left = table["departure"].fillna(table["arrival"]).groupby(driver).cummax()
    overlaps = table[table["arrival"] < last_left.groupby(driver).shift()]
    if overlaps.empty:
        return []
    named = overlaps[["driver", "arrival"]].head(_OVERLAPS_NAMED).itertuples(index=False)
    return [
        f"{len(overlaps):,} of {len(table):,} sessions overlap an earlier one of the same driver, "
        f"such as {', '.join(f'{name} at {time:%Y-%m-%d %H:%M}' for name, time in named)}. A home "
        "has one charger, so they charge one after the other. If a name stands for several cars, "
        'mark its column as "ignore" in market.columns.'
    ]
