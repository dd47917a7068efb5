"""From time stamps to intervals on the households' clock, through gaps and clock changes."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from peakturn._arrays import Flags, Floats, Ints
from peakturn.readers.tables.cells import Cells, picked
from peakturn.readers.tables.dates import DAY, HOUR
from peakturn.readers.tables.text import UnknownFormatError
from peakturn.readers.tables.times import Stamps
from peakturn.readers.tables.zones import REPEATED, SKIPPED, in_changed_hour, offsets_at, offsets_of
from peakturn.scenario.reading import ReadingSettings

LONGEST = DAY // 4


class Intervals(NamedTuple):
    """One series in order of time, in seconds. ``rows`` are places in what was asked for.

    ``fold`` marks the second pass through a repeated hour. ``span`` is how far an interval moves
    the clock, so that a whole day's add up to 24 hours even when it has 23 or 25.
    """

    rows: Ints
    start: Ints
    length: Ints
    span: Ints
    fold: Flags
    offset: Floats


class Timeline:
    """The times of one table's rows. Each series in it has intervals of its own."""

    def __init__(
        self, table: Cells, stamps: Stamps, ends: Stamps | None, settings: ReadingSettings
    ) -> None:
        self.table, self.stamps, self.timezone = table, stamps, settings.timezone
        self.local = stamps.local.astype(np.int64)
        self.step = _usual_step(_distinct(self.local))
        self._snap()
        self._given = None if ends is None else _given_lengths(stamps, ends)
        self.side = stamps.side if settings.time_stamps == "auto" or ends else settings.time_stamps
        self.has_ends, self.side_is_settled = ends is not None, False
        self._said: set[str] = set()

    def settle_side(self, rows: Ints, values: Floats) -> None:
        """Decide whether the stamps are starts or ends, if nothing has, by one series."""
        if self.side == "start" or self.side_is_settled or not len(rows):
            return
        self.side_is_settled = True
        local = picked(self.local, rows)
        step = _usual_step(_distinct(local)) or HOUR
        if _midnight_closes_its_date(local, values, step):
            self.local, self.side = self.local + DAY * (self.local % DAY == 0), "end"
            self._note(
                "each 00:00 reading follows on from the evening of its own date, so time stamps "
                "were read as ends and 00:00 as 24:00; market.time_stamps decides otherwise"
            )
        elif self.side != "end":
            times = _distinct(self.local)
            first, last = times[0] % DAY, times[-1] % DAY
            late = first in (step, *np.diff(times[:2]))
            # A file with offsets may have been cut at another clock's midnight.
            either = np.isnan(self.stamps.offset).all() and first != 0
            self.side = (
                "end" if (late and last == 0) or (either and (late or last == 0)) else "start"
            )
            self._note(
                f"time stamps were read as interval {self.side}s; "
                "market.time_stamps decides otherwise"
            )

    def intervals(self, rows: Ints, known: Flags, side: str | None = None) -> Intervals:
        """For the rows of one series, of which the ``known`` have a value."""
        backwards = (side or self.side) == "end"
        local, offset = picked(self.local, rows), picked(self.stamps.offset, rows)
        at = np.arange(len(rows))
        fold = np.zeros(len(rows), bool)
        if self._is_even(local, offset, known):
            length = np.broadcast_to(self.step, len(rows))
            return Intervals(
                at, local - self.step if backwards else local, length, length, fold, offset
            )
        if np.isnan(offset).any():
            # Some files keep an empty row for the hour that clocks skip.
            at = np.delete(at, at[~known][in_changed_hour(local[~known], SKIPPED)])
            local, fold = local[at], _second_passes(local[at])
            offset = self._offsets(local, fold)
        zoned = len(at) > 0 and not np.isnan(offset).any()
        instant = local - offset.astype(np.int64) if zoned else local
        length, stray = self._lengths(instant if self.step <= HOUR else local, backwards)
        if self._given is not None:
            given = self._given[rows[at]]
            trusted = (given > 0) & (np.abs(given - length) != HOUR)
            length, stray = np.where(trusted, given, length), stray & ~trusted
        self._note_strays(rows[at][stray & known[at]], length[stray & known[at]], len(at))
        order = _in_order(instant, fold & (not zoned))
        order = order[~stray[order]]
        at, length, fold, offset = at[order], length[order], fold[order], offset[order]
        start = instant[order] - length * backwards
        if not zoned:
            found = Intervals(at, start, length, _spans(start, length, fold), fold, offset)
            return _on_the_hour(found) if backwards else found
        if self.timezone:
            offset = offsets_at(start, self.timezone).astype(float)
        elif not offset.any():
            self._note(
                "times are in UTC; if the households' clock differs, set market.timezone to a "
                'name such as "Europe/London"'
            )
        following = np.minimum(np.searchsorted(start, start + length), len(start) - 1)
        jump = np.where(start[following] == start + length, offset[following] - offset, 0)
        local = start + offset.astype(np.int64)
        latest = np.maximum.accumulate(local)
        fold = (local <= latest) & (offset < offset[np.searchsorted(latest, local)])
        found = Intervals(at, local, length, length + jump.astype(np.int64), fold, offset)
        return _on_the_hour(found) if backwards and not self.timezone else found

    def _is_even(self, local: Ints, offset: Floats, known: Flags) -> bool:
        """Whether there is nothing to work out: no gap, no repeat, and no other clock."""
        if self.stamps.zone or self.timezone or self._given is not None or not known.all():
            return False
        is_regular = _divides_day(self.step) and (np.diff(local) == self.step).all()
        return bool(is_regular and np.isnan(offset).all())

    def _offsets(self, local: Ints, fold: Flags) -> Floats:
        if not (zone := self.stamps.zone):
            if self.timezone:
                self._note("the times name no zone, so they were not moved to market.timezone")
            return np.full(len(local), np.nan)
        offset = offsets_of(local, fold, zone)
        if np.isnan(offset).any():
            # Readings in the skipped hour show a clock that keeps winter time all year.
            winter = offsets_at(local[0] + np.array([0, 120, 240]) * DAY, zone).min()
            return np.full(len(local), float(winter))
        return offset

    def _snap(self) -> None:
        """Loggers run seconds late, and some files end each interval a minute early."""
        if self.step % 60 or not self.step:
            return
        grid = 60 if self.step % 300 else 300
        if not (self.local % grid).any():
            return
        nearest = (self.local + grid // 2) // grid * grid
        close = (nearest != self.local) & (np.abs(nearest - self.local) <= grid // 5)
        if close.any():
            close[close] = ~np.isin(nearest[close], self.local) | (close.mean() > 0.1)
            self.local = np.where(close, nearest, self.local)

    def _lengths(self, stamps: Ints, backwards: bool) -> tuple[Ints, Flags]:
        """Each stamp's interval, and whether it lies off the steps of those around it."""
        signed = -stamps if backwards else stamps
        times = _distinct(signed)
        steps = [_usual_step(times) * (len(times) > 2), self.step]
        steps += [] if self._given is None else [int(np.median(self._given))]
        step = next((step for step in steps if _divides_day(step)), 0)
        if not step and self.step:
            apart = f"{self.step / 60:g} minutes" if self.step < DAY else "a day or more"
            raise UnknownFormatError(
                f"its rows are {apart} apart; it needs times of day that divide the day into four "
                "or more equal intervals, so download hourly or finer data"
            )
        length, stray = _regular(times, step or int(np.gcd.reduce(times, initial=HOUR)))
        place = np.searchsorted(times, signed) if len(times) < len(signed) else _ranks(signed)
        return length[place], stray[place]

    def _note_strays(self, rows: Ints, lengths: Ints, among: int) -> None:
        if not len(rows):
            return
        line = self.table.lines[rows[0]]
        steps = f"the {lengths[0] / 60:g}-minute steps of the others"
        if len(rows) > max(2, among / 4):
            raise self.table.sheet.error(
                line, f"this and {len(rows) - 1:,} more times are off {steps}; resample the file"
            )
        self._note(f"rows off {steps} were left out: {len(rows):,}, from line {line}", "strays")

    def _note(self, note: str, kind: str = "") -> None:
        if (kind or note) not in self._said:
            self._said.add(kind or note)
            self.table.notes.append(note)


def _distinct(times: Ints) -> Ints:
    if (times[1:] > times[:-1]).all():
        return times
    ordered = np.sort(times, kind="stable")
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) > 0]


def _ranks(distinct: Ints) -> Ints:
    ranks = np.empty(len(distinct), np.int64)
    ranks[np.argsort(distinct, kind="stable")] = np.arange(len(distinct))
    return ranks


def _divides_day(step: Any) -> Any:
    return (step > 0) & (step <= LONGEST) & (DAY % np.maximum(step, 1) == 0)


def _commonest(values: Ints) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()]) if len(values) else 0


def _usual_step(times: Ints) -> int:
    """The commonest step between rising times, in whole minutes unless it is under one."""
    steps = np.diff(times)
    if len(steps) and steps[0] % 60 == 0 and 2 * np.count_nonzero(steps == steps[0]) > len(steps):
        return int(steps[0])
    return _commonest(np.where(steps > 45, (steps + 30) // 60 * 60, steps))


def _regular(times: Ints, usual: int) -> tuple[Ints, Flags]:
    """A run of equal steps sets the interval until the next such run. Other steps are gaps."""
    steps = np.diff(times)
    firsts = np.flatnonzero(np.diff(steps, prepend=0))
    step, count = steps[firsts], np.diff(firsts, append=len(steps))
    # A longer step must last for hours, or it is a few readings that are missing in turn.
    lasting = (count >= 3) & ((step <= usual) | ((count > 3) & (count * step >= LONGEST)))
    firsts = firsts[lasting & _divides_day(step)]
    if not len(firsts):
        return np.full(len(times), usual), times % usual != _commonest(times % usual)
    run = firsts[np.maximum(np.searchsorted(firsts, np.arange(len(times)), "right") - 1, 0)]
    return steps[run], (times - times[run]) % steps[run] != 0


def _given_lengths(starts: Stamps, ends: Stamps) -> Ints:
    """From each row's own end, or 0 where that makes no sense. 00:14 may stand for 00:15."""
    seconds = np.nan_to_num(ends.local - starts.local - np.nan_to_num(ends.offset - starts.offset))
    length = np.where(seconds < 0, seconds % DAY, seconds).astype(np.int64)
    length += np.where(length % 60 == 59, 1, np.where(length % 300 == 240, 60, 0))
    return np.where(_divides_day(length), length, 0)


def _second_passes(local: Ints) -> Flags:
    """Times that come again, in an hour that clocks repeat, more often than those around it."""
    fold = np.zeros(len(local), bool)
    if len(_distinct(local)) == len(local):
        return fold
    times, counts = np.unique(local, return_counts=True)
    usual = np.median(counts) if len(times) > 2 else 1
    again = times[counts >= 2 * usual]
    again = again[in_changed_hour(again, REPEATED) | in_changed_hour(again - 1, REPEATED)]
    rows = np.flatnonzero(np.isin(local, again))
    rows = rows[::-1] if (np.diff(local) < 0).mean() > 0.5 else rows
    fold[rows] = pd.Series(rows).groupby(local[rows]).cumcount() % 2 == 1
    return fold


def _in_order(local: Ints, fold: Flags) -> Ints:
    """The order of time, in which a repeated hour's second pass follows all of its first."""
    if not fold.any():
        return np.argsort(local, kind="stable")
    repeated = np.sort(local[fold])
    last = repeated[np.searchsorted(repeated, local[fold] + HOUR) - 1]
    place = local.copy()
    place[fold] = last
    return np.lexsort((local, fold, place))


def _spans(start: Ints, length: Ints, fold: Flags) -> Ints:
    """A second pass moves the clock on by nothing, and the last before a skipped hour by more."""
    span, end, times = np.where(fold, 0, length), start + length, _distinct(start)
    following = times[np.minimum(np.searchsorted(times, end), len(times) - 1)] if len(end) else end
    before = np.flatnonzero(following - end == HOUR)
    skipped = (in_changed_hour(end[before] + late, SKIPPED) for late in (0, length[before]))
    span[before[np.logical_or(*skipped)]] += HOUR
    return span


def _on_the_hour(found: Intervals) -> Intervals:
    """The interval that ends as clocks change is often stamped on the new clock. Move it back."""
    start, span, fold = found.start.copy(), found.span.copy(), found.fold.copy()
    end = found.start + found.length
    is_late = (start % HOUR > 0) & (end % HOUR == 0)
    for row in np.flatnonzero(is_late[1:-1] & (np.abs(start[1:-1] - end[:-2]) == HOUR)) + 1:
        jump, after = start[row] - end[row - 1], row + HOUR // found.length[row]
        if start[row + 1] != end[row]:
            continue
        if span[row - 1] - found.length[row - 1] == jump:
            span[row - 1], span[row] = span[row - 1] - jump, span[row] + jump
        elif jump < 0 and fold[row] and after < len(span) and start[after] == end[row - 1]:
            span[row], span[after] = span[after], span[row]
        else:
            continue
        start[row] -= jump
        if jump < 0:
            fold[row], fold[after : after + 1] = False, True
    return found._replace(start=start, span=span, fold=fold)


def _midnight_closes_its_date(seconds: Ints, values: Floats, length: int) -> bool:
    """Whether each 00:00 is written after its date's evening, or for weeks tracks it far better."""
    midnights = np.flatnonzero(seconds % DAY == 0)
    follows = seconds[midnights - 1] == seconds[midnights] + DAY - length
    if len(midnights) and midnights[0] > 1 and follows.all():
        return True
    if len(midnights) < 28:
        return False
    order = np.argsort(seconds, kind="stable")
    times, jumps = seconds[order], []
    for shift in (-length, DAY - length):
        wanted = seconds[midnights] + shift
        place = np.minimum(np.searchsorted(times, wanted), len(times) - 1)
        jumps.append(
            np.where(times[place] == wanted, values[order[place]], np.nan) - values[midnights]
        )
    before, evening = np.array(jumps)[:, ~np.isnan(jumps).any(axis=0)]
    return (
        len(before) >= 28
        and bool(evening.std() < 0.5 * before.std())
        and _stands_out(times, values[order], length)
    )


def _stands_out(times: Ints, values: Floats, length: int) -> bool:
    """Whether the step out of 00:00 is as odd as that into it. Prices jump only into a new day."""
    jumps, into = np.diff(values), times[1:] % DAY
    spreads = [pd.Series(jumps[into == at]).std() for at in (length, 2 * length)]
    return bool(spreads[0] > 1.5 * spreads[1])
