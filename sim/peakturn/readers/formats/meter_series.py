"""A table's load as meters' days, through repeats, error codes and registers that count up."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from peakturn._arrays import Flags, Floats, Ints
from peakturn.readers.clock_changes import changes_in
from peakturn.readers.content import Content, Request, counted, iso_dates, some
from peakturn.readers.formats import ausgrid
from peakturn.readers.formats.meter_channels import (
    AUSGRID,
    NETTED,
    Channel,
    by_register,
    channel_of,
    chosen,
    home_of,
    joined,
    load_unit,
    netted,
)
from peakturn.readers.meters import MeterDays, load_content
from peakturn.readers.slots import Days, mean_day
from peakturn.readers.tables import sense, words
from peakturn.readers.tables.cells import Cells
from peakturn.readers.tables.dates import DAY, HOUR
from peakturn.readers.tables.intervals import Intervals, Timeline
from peakturn.readers.tables.quantities import Quantity, by_owner
from peakturn.readers.tables.roles import Column, says_load
from peakturn.readers.tables.units import KW, KWH, Unit
from peakturn.readers.tables.words import plain

# A mean day above these is a misread: where the file names its unit, and where it does not.
MAX_KWH, MAX_ASSUMED_KWH = 10_000, 250
_FLAWS = {
    "register": "the readings count up, as a register's do, so their differences were used",
    "daily": "the readings rise all through each day; if they are a running total, mark the "
    'column "register" in market.columns',
    "repeat": "{rows} counted once, from line {line}",
    "clash": "line {line} repeats a time with another value; such readings are gaps, on {dates}",
    "code": "{readings} counted as a gap, from line {line}, on {dates}",
    "pieced": "no day is whole, so one was pieced together from the readings at each time of day",
    "fall": "the register goes back at line {line}; such steps are gaps, on {dates}",
}


def meter_content(
    found: Sequence[Quantity],
    columns: Sequence[Column],
    owner: Column | None,
    timeline: Timeline,
    market: Request,
) -> Content:
    table = timeline.table
    loads = by_register([quantity for quantity in found if quantity.role in ("load", "register")])
    assumed = [quantity for quantity in loads if not quantity.unit]
    invalid = flagged(table, columns)
    channels = joined(loads, owner, timeline)
    channels, apart = chosen(channels, owner, timeline)
    for quantity in (q for q in found if q.role == "solar"):
        quantity.role, quantity.given = "export", False
    exports = [quantity for quantity in found if quantity.role == "export"]
    taken_off = netted(exports, channels) if market.purpose == "net load" else []
    for quantity in taken_off:
        quantity.role = NETTED
    rates = [quantity for quantity in found if quantity.role in ("price", "surcharge")]
    for quantity in rates:
        quantity.role = "rate"
    if rates:
        titles = some(quantity.title for quantity in rates)
        table.notes.append(f"prices were left out of the load, and suit market.tariff: {titles}")
    reader = MeterReadings(timeline, market, invalid)
    home = channels[0].first.title if len(channels) == 1 else "home"
    home = "home" if plain(home) in AUSGRID or channels[0].first.channel else home
    # A register that stands still is known only by one that counts.
    moving_first = sorted(channels, key=lambda channel: sense.stands_still(channel.written))
    left_out = [channel_of([quantity]) for quantity in exports if quantity not in taken_off]
    for channel in moving_first + joined(taken_off, owner, timeline) + left_out:
        first = channel.first
        used = first.role != "export"
        title = " + ".join(dict.fromkeys(part.title for part in channel.parts))
        title = title.upper() if plain(title) in AUSGRID else title
        alone = used and not owner and (apart or title == home) and first.role != NETTED
        whose = title if used and apart else home
        if apart and first.role == NETTED:
            whose = home_of(first, channels)
        for name, places in by_owner(table, owner, channel.rows):
            reader.add(channel, places, name or whose, "load" if alone else title, not name)
        for part in channel.parts * used:
            part.note_placeholders()
    for channel in (c for c in channels if not (owner or c.first.given or says_load(c.first.name))):
        if sense.follows_the_sun(channel.written, timeline.local[channel.rows]):
            table.notes.append(
                f"{channel.first.title} was read as load, though like solar output it is next to "
                "nothing at night and highest around noon"
            )
    if apart and len(channels) > 1:
        table.notes.append(
            f"each of {some(c.first.title for c in channels)} is taken for a home; "
            "market.columns decides otherwise"
        )
    days = reader.days()
    for unit in dict.fromkeys(q.unit for q in assumed if q.unit and q.role != "ignore"):
        stake = "" if reader.flaws["register"] else _at_stake(unit, days)
        table.notes.append(
            f"the header names no unit, so load was read as {unit.name}{stake}; "
            "market.unit decides otherwise"
        )
    if any(channel.first.name == "gc" for channel in channels):
        days = days.padded(ausgrid.ZONE, is_known=False)
    elif market.timezone:
        days = days.padded(market.timezone, is_known=False)
    _check_size(days, table, channels, assumed)
    content = load_content([days], reader.extremes(), table.notes)
    return content._replace(format="load-table")


def _at_stake(unit: Unit, days: MeterDays) -> str:
    """What a day would use if power were energy, or the reverse."""
    whole = days.rows[days.rows["used"] & ~np.isnan(days.kw[:, 0])]
    if days.seconds in (HOUR, np.inf) or whole.empty:
        return ""
    kwh = whole.groupby(["meter", "date"])["kwh"].sum().mean()
    other, times = (KWH, HOUR / days.seconds) if unit is KW else (KW, days.seconds / HOUR)
    return (
        f", and in {other.name} it would be {times:.3g} times as much "
        f"({kwh * times:.4g} kWh a day, not {kwh:.4g})"
    )


def _check_size(
    days: MeterDays, table: Cells, channels: list[Channel], assumed: list[Quantity]
) -> None:
    first = channels[0].first
    daily = days.rows[days.rows["used"]].groupby(["meter", "channel"])["kwh"].median()
    limit = MAX_ASSUMED_KWH if first in assumed else MAX_KWH
    if daily.median() > limit and not first.given:
        unit = load_unit(first).name
        mend = "set market.unit" if first in assumed else "give its role and unit in market.columns"
        raise table.error(
            f"read as {unit}, {first.title} is {daily.median():,.0f} kWh a day, "
            f"which no home uses; {mend}"
        )


def flagged(table: Cells, columns: Sequence[Column]) -> Any:
    """The rows whose flag says that they hold no reading."""
    invalid = np.zeros(len(table), bool)
    for key in (column.key for column in columns if column.role == "flag"):
        if len(table.columns[key].distinct) > 1000:
            continue
        if estimated := table.each(
            key, lambda w: bool(words.ESTIMATED.search(plain(w))), bool
        ).sum():
            table.notes.append(f"{counted(estimated, 'row')} marked as estimated, and used")
        bad = table.each(key, lambda w: bool(words.INVALID.match(plain(w))), bool)
        if bad.any() and not bad.all():
            table.notes.append(f"{counted(bad.sum(), 'row')} marked as missing or invalid left out")
            invalid |= bad
    return invalid


class MeterReadings:
    """Takes one series after another, and keeps count of the flaws in all."""

    def __init__(self, timeline: Timeline, request: Request, invalid: Any) -> None:
        self.timeline, self.slots, self.invalid = timeline, request.slots, invalid
        self.lowest_kw = -np.inf if request.purpose == "net load" else 0.0
        self.columns: dict[str, list[Any]] = defaultdict(list)
        self.flaws: dict[str, list[Ints]] = defaultdict(list)
        self.used: list[tuple[Ints, Floats]] = []

    def add(self, channel: Channel, places: Ints, meter: str, title: str, anonymous: bool) -> None:
        first, rows = channel.first, channel.rows[places]
        used = first.role != "export"
        written = np.where(self.invalid[rows], np.nan, channel.written[places])
        amount = written * channel.scale[places]
        is_register = self._is_register(first, rows, written)
        if not is_register:
            self.timeline.settle_side(rows, written)
        found = self.timeline.intervals(rows, ~np.isnan(written), "start" if is_register else None)
        found, amount = self._once(found, rows, amount[found.rows], used)
        rows, span = rows[found.rows], found.span
        if is_register:
            found = found._replace(length=found.length.copy())
            amount, span = self._differences(found, rows, amount, used)
            if self.timeline.has_ends:  # Each row holds the count at its interval's end.
                amount, span = np.roll(amount, 1), np.where(np.roll(span, 1) != 0, found.span, 0)
            for part in channel.parts:
                part.unit = part.unit if load_unit(part).kind == "energy" else KWH
                part.role = "register" if part.role == "load" else part.role
        kw = amount * HOUR / found.length if load_unit(first).kind == "energy" else amount
        wrong = sense.error_codes(amount if is_register else written[found.rows], kw)
        self._flaw("code", rows[wrong], used)
        kw = np.where(wrong, np.nan, kw)
        # Files write what a home sends out with a minus, or without.
        if np.nansum(kw) * {NETTED: -1, "solar": 1}.get(first.role, 0) < 0:
            kw = -kw
        if used:
            self.used.append((rows, kw))
        self._keep(
            found._replace(span=span),
            rows,
            kw,
            is_register,
            meter=meter,
            channel=title,
            used=used,
            anonymous=anonymous,
        )

    def _is_register(self, quantity: Quantity, rows: Ints, written: Floats) -> bool:
        if quantity.given and quantity.column.role in ("load", "register"):
            return quantity.column.role == "register"
        if (unit := load_unit(quantity)).kind == "power" and unit is not KW:
            return False
        order = np.argsort(times := self.timeline.local[rows], kind="stable")
        written, times = written[order], times[order]
        titled = bool(words.REGISTER.search(quantity.name))
        if sense.counts_up(written, times, titled):
            self.flaws["register"].append(rows[:1])
            return True
        if (
            quantity.role in ("load", "register")
            and len(rows) > 8
            and sense.resets_daily(written, times)
        ):
            self.flaws["daily"].append(rows[:1])
        return bool(self.flaws["register"]) and sense.stands_still(written)

    def _once(
        self, found: Intervals, rows: Ints, amount: Floats, used: bool
    ) -> tuple[Intervals, Floats]:
        """Repeats count once, and a time with two values has none."""
        again = np.append(False, (np.diff(found.start) == 0) & (found.fold[1:] == found.fold[:-1]))
        if not again.any():
            return found, amount
        firsts = np.flatnonzero(~again)
        low, high = np.fmin.reduceat(amount, firsts), np.fmax.reduceat(amount, firsts)
        clash = (low < high)[np.cumsum(~again) - 1]
        self._flaw("repeat", rows[found.rows[again & ~clash]], used)
        self._flaw("clash", rows[found.rows[again & clash]], used)
        return Intervals._make(part[firsts] for part in found), np.where(low < high, np.nan, low)

    def _differences(
        self, found: Intervals, rows: Ints, count: Floats, used: bool
    ) -> tuple[Floats, Ints]:
        """What a register gains until its next reading. Over a gap, it is not known when."""
        amount, span = np.full(len(count), np.nan), np.zeros_like(found.span)
        at = np.flatnonzero(~np.isnan(count))
        gain, before = np.diff(count[at]), at[:-1]
        fell = gain < 0
        if fell.any() and sense.resets_daily(count[at], found.start[at]):
            gain = np.where(fell, count[at[1:]], gain)
        elif fell.any():
            self._flaw("fall", rows[at[1:][fell]], used)
            # A wrong count spoils the step into it and the step out of it.
            beside = np.append(fell[1:], False) | np.append(False, fell[:-1])
            gain = np.where(fell | (beside & (gain > -0.5 * gain[fell].max())), np.nan, gain)
        amount[before] = gain.round(9)
        reached = found.start[before] + found.span[before]
        direct = (found.start[at[1:]] == reached) | found.fold[before] | found.fold[at[1:]]
        span[before] = np.where(direct, found.span[before], 0)
        # Spread over the gap, the gain counts in the total but cannot look like a fault.
        found.length[before] = np.where(
            direct, found.length[before], np.maximum(found.start[at[1:]] - found.start[before], 1)
        )
        return amount, span

    def _keep(
        self, found: Intervals, rows: Ints, kw: Floats, is_register: bool, **same: Any
    ) -> None:
        # A register's last reading opens no interval.
        last = len(kw) - (is_register and not self.timeline.has_ends)
        if last <= 0:
            return
        start, length, kw, rows = found.start[:last], found.length[:last], kw[:last], rows[:last]
        known = ~np.isnan(kw)
        days = Days(start, np.minimum(np.maximum(length, found.span[:last]), DAY), self.slots)
        drawn = np.maximum(np.nan_to_num(kw), self.lowest_kw)
        grid = days.sums(np.minimum(length, DAY), drawn)
        grid[~(whole := days.whole(found.span[:last] * known))] = np.nan
        if not whole.any() and (sure := known & (found.span[:last] > 0)).any():
            pieced = mean_day(start[sure], length[sure], drawn[sure], self.slots)
            if not np.isnan(pieced).any():
                grid[0] = pieced
                self._flaw("pieced", rows[:1], same["used"])
        lines = np.full(len(days.dates), self.timeline.table.lines[-1])
        np.minimum.at(lines, days.place, self.timeline.table.lines[rows])
        columns = {name: np.repeat(value, len(lines)) for name, value in same.items()}
        columns |= {
            "date": days.dates,
            "line": lines,
            "kwh": np.bincount(days.place, np.nan_to_num(kw) * length / HOUR, len(lines)),
            "negative": np.bincount(days.place, kw < self.lowest_kw, len(lines)),
            "kw": grid,
            **_clock_columns(days, whole, Intervals._make(part[:last] for part in found), drawn),
        }
        for name, values in columns.items():
            self.columns[name].append(values)

    def _flaw(self, kind: str, rows: Ints, used: bool) -> None:
        if used and len(rows):
            self.flaws[kind].append(rows)

    def days(self) -> MeterDays:
        """All the series' days, once the flaws are noted."""
        table = self.timeline.table
        for kind, parts in ((kind, parts) for kind, parts in self.flaws.items() if parts):
            rows = np.unique(np.concatenate(parts))
            dates = some(iso_dates(self.timeline.local[rows].astype("datetime64[s]")))
            said = _FLAWS[kind].format(
                line=table.lines[rows[0]],
                dates=dates,
                rows=counted(len(rows), "repeated row"),
                readings=counted(len(rows), "impossible reading"),
            )
            table.notes.append(said)
        if not self.columns:
            raise table.error("has too few readings for any interval")
        columns = {name: np.concatenate(parts) for name, parts in self.columns.items()}
        kw = columns.pop("kw")
        return MeterDays(pd.DataFrame(columns), kw, self.timeline.step or np.inf)

    def extremes(self) -> dict[str, Any]:
        """Facts about the load, if it is one series."""
        if len(self.used) != 1 or np.isnan(kw := self.used[0][1]).all():
            return {}
        peak = float(np.nanmax(kw))
        at = self.timeline.local[self.used[0][0][kw == peak]].min().astype("datetime64[s]")
        facts = {"mean_kw": float(np.nanmean(kw)), "lowest_kw": float(np.nanmin(kw))}
        return facts | {"peak_kw": peak, "peak_at": str(at).replace("T", " ")}


def _clock_columns(days: Days, whole: Flags, found: Intervals, kw: Floats) -> dict[str, Any]:
    """Each day's ``change`` and ``again``, as ``clock_changes`` describes them."""
    change, again = np.full((2, len(whole)), None)
    changes = changes_in(found.start, found.length, found.span, found.fold)
    second = days.sums(np.minimum(found.length, DAY), kw * found.fold) if found.fold.any() else None
    for date, shown in changes.items():
        for day in np.flatnonzero(whole & (days.dates == np.datetime64(date))):
            change[day] = shown
            if second is not None and shown.by < 0:
                again[day] = tuple(second[day].round(12))
    return {"change": change, "again": again}
