"""Which of a table's quantities are load, and whether they are homes or add up to one."""

import re
from collections.abc import Callable
from itertools import compress, permutations
from typing import NamedTuple

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn.readers.content import some
from peakturn.readers.tables import sense, words
from peakturn.readers.tables.intervals import Timeline
from peakturn.readers.tables.layout import VALUES
from peakturn.readers.tables.quantities import Quantity
from peakturn.readers.tables.roles import Column, is_meter_name, own_words, says_load
from peakturn.readers.tables.units import KW, KWH, Unit

A_PART = "a part of the whole"
AUSGRID = ("gc", "cl", "gg")
# The role of an export that is taken off the load.
NETTED = "negative load"


class Channel(NamedTuple):
    """Quantities that take turns, as a day and a night rate do, joined into one."""

    parts: list[Quantity]
    rows: Ints
    written: Floats
    scale: Floats

    @property
    def first(self) -> Quantity:
        return self.parts[0]


def load_unit(quantity: Quantity) -> Unit:
    """Use and consumption are energy, and so is a register or a day laid out in columns."""
    if not quantity.unit:
        name = f"{quantity.name} {quantity.column.name}"
        is_energy = any(
            w.search(name) for w in (words.LOAD, words.IMPORT, words.ENERGY, words.RATE)
        )
        is_energy = is_energy and quantity.name not in AUSGRID and "power" not in name
        quantity.unit = KWH if is_energy or quantity.column.key == VALUES else KW
    if quantity.unit.kind not in ("power", "energy"):
        raise quantity.table.error(
            f"{quantity.title} is in {quantity.unit.name}, "
            'which is no load; give its unit in market.columns, as in "load kWh"'
        )
    return quantity.unit


def channel_of(parts: list[Quantity]) -> Channel:
    # Where columns take turns, a blank in one is no gap.
    keep = [~np.isnan(p.values) | all(p.column is q.column for q in parts) for p in parts]
    rows = np.concatenate([part.rows[mine] for part, mine in zip(parts, keep, strict=True)])
    written = np.concatenate([part.values[mine] for part, mine in zip(parts, keep, strict=True)])
    scale = np.repeat([load_unit(part).scale for part in parts], [mine.sum() for mine in keep])
    order = np.argsort(rows, kind="stable")
    return Channel(parts, rows[order], written[order], scale[order])


def joined(loads: list[Quantity], owner: Column | None, timeline: Timeline) -> list[Channel]:
    names = timeline.table.columns[owner.key].codes.astype(np.int64) if owner else 0
    key = timeline.local + names * 2**33
    groups: list[list[Quantity]] = []
    for quantity in loads:
        tariff = words.TARIFF_PERIOD.search(quantity.name)
        for group in groups if tariff or len(quantity.rows) < len(key) else ():
            first = group[0]
            is_kin = first.column is quantity.column or words.TARIFF_PERIOD.search(first.name)
            if is_kin and load_unit(first).kind == load_unit(quantity).kind and len(group) < 50:
                mine, *theirs = (key[q.rows[~np.isnan(q.values)]] for q in (quantity, *group))
                # They may share the hour that clocks repeat.
                if np.isin(mine, np.concatenate(theirs)).sum() <= len(mine) // 200:
                    group.append(quantity)
                    break
        else:
            groups.append([quantity])
    return [channel_of(group) for group in groups]


def chosen(
    channels: list[Channel], owner: Column | None, timeline: Timeline
) -> tuple[list[Channel], bool]:
    """The channels that are load, and whether each is a home or all add up to one.

    Each of the others gets the reason for leaving it out as its role.
    """
    given = all(channel.first.given for channel in channels)
    if len(channels) > 1 and not given:
        channels = _narrowed(channels, owner, timeline)
    if sum(not _is_tariff(channel) for channel in channels) <= 1 or (owner and given):
        return channels, False
    titles = [channel.first.title for channel in channels]
    named = all(own_words(channel.first.name) for channel in channels)
    twice = next((title for title in titles if titles.count(title) > 1), None)
    if not owner and not twice and (given or (named and not _take_turns(channels))):
        return channels, True
    mend = f'say which is load, as in --set \'market.columns={{"{titles[0]}" = "load"}}\''
    cause = f"{some(titles)} could each be the load, or add up to it; {mend}"
    raise timeline.table.error(f"two columns are called {twice}" if twice else cause)


def by_register(loads: list[Quantity]) -> list[Quantity]:
    """A register in place of its own steps beside it, if those are blank where it stands still."""
    for count, use in permutations(loads, 2) if len(loads) == 2 else ():
        if count.given or use.given or count.rows is not use.rows:
            break
        steps, used = np.diff(count.values), use.values[1:]
        blank = np.isnan(used)
        if blank.any() and used[~blank].any() and np.allclose(steps, np.nan_to_num(used), 0, 1e-6):
            use.role, count.unit = "the register's steps", count.unit or use.unit
            use.table.notes.append(
                f"{use.title} is blank where {count.title} stands still, so the latter was used"
            )
            return [count]
    return loads


def netted(exports: list[Quantity], loads: list[Channel]) -> list[Quantity]:
    """What to take off the load: exports off imports, and generation off all that a home uses."""
    if any("net" in c.first.name.split() or (c.written < 0).mean() > 0.01 for c in loads):
        return []
    if given := [quantity for quantity in exports if quantity.given]:
        return given
    exports = [q for q in exports if not np.isnan(q.values).all()]
    sent = [q for q in exports if words.SENT_OUT.search(q.name)]
    made = [q for q in exports if q not in sent and not words.NOT_SOLAR.search(q.name)]
    is_import = any(_says(channel, words.IMPORT) for channel in loads)
    if made and bool(sent) != is_import:
        raise made[0].table.error(
            "for a net load, it is not clear what to take off "
            f"{loads[0].first.title}; in market.columns, mark {some(q.title for q in sent + made)} "
            'as "export" to take it off, or else as "ignore"'
        )
    found = sent or made
    found = [q for q in found if load_unit(q).kind == "energy"] or found
    return [q for q in found if words.TOTAL.search(q.name)] or found


def home_of(export: Quantity, homes: list[Channel]) -> str:
    """The title of the home that an export belongs to, where homes are columns."""
    name = own_words(" ".join(w for w in export.name.split() if not words.EXPORT.search(w)))
    for home in (home for home in homes if own_words(home.first.name) == name):
        return home.first.title
    raise export.table.error(
        f"{export.title} names none of the homes "
        f'{some(home.first.title for home in homes)}; rename it, or mark it "ignore" in '
        "market.columns"
    )


def _narrowed(channels: list[Channel], owner: Column | None, timeline: Timeline) -> list[Channel]:
    def keep(test: Callable[[Channel], object], reason: str) -> None:
        """Leave out those that fail the test, unless all do."""
        nonlocal channels
        passed = [bool(test(channel)) for channel in channels]
        if any(passed):
            for channel in compress(channels, (not good for good in passed)):
                for part in channel.parts:
                    part.role = reason
            channels = list(compress(channels, passed))

    def could_be_load(channel: Channel) -> bool:
        is_known = _is_load(channel) or _says(channel, words.HOME)
        is_known = is_known or (len(channels) > 2 and is_meter_name(channel.first.name))
        return is_known or not sense.follows_the_sun(*timed(channel))

    def timed(channel: Channel) -> tuple[Floats, Ints]:
        return channel.written, timeline.local[channel.rows]

    keep(lambda c: not np.isnan(c.written).all(), "empty")
    keep(could_be_load, "export")
    keep(lambda c: not _says(c, words.DAILY), "a daily total")
    if not owner and sum(is_meter_name(c.first.name) and not _is_total(c) for c in channels) > 1:
        keep(lambda c: not _is_total(c), "total")
        keep(lambda c: own_words(c.first.name), "unknown")
        return channels
    keep(lambda c: load_unit(c.first).kind == "energy", "the same as power")
    wholes = [channel for channel in channels if _is_whole(channel)]
    if wholes:
        # A controlled load is metered apart from general use, but is within a total.
        apart = not any(map(_is_total, wholes))
        keep(lambda c: _is_whole(c) or (apart and _says(c, words.CONTROLLED)), A_PART)
    keep(_is_load, "unknown")
    if len(wholes) > 1:
        keep(lambda c: "net" not in c.first.name.split(), "net of export")
        keep(lambda c: not _says(c, words.REGISTER), "a running total")
        keep(lambda c: not sense.counts_up(*timed(c), titled=False), "a running total")
        keep(lambda c: _says(c, words.LOAD), A_PART)
        keep(_is_total, A_PART)
    return channels


def _says(channel: Channel, pattern: re.Pattern[str]) -> bool:
    return bool(pattern.search(channel.first.name))


def _is_tariff(channel: Channel) -> bool:
    return _says(channel, words.TARIFF_PERIOD)


def _is_total(channel: Channel) -> bool:
    return _says(channel, words.TOTAL)


def _is_load(channel: Channel) -> bool:
    return says_load(channel.first.name) or _is_tariff(channel)


def _is_whole(channel: Channel) -> bool:
    return (_is_total(channel) or not own_words(channel.first.name)) and not _is_tariff(channel)


def _take_turns(channels: list[Channel]) -> bool:
    """Whether one draws at nearly all times and two never do, as is so of one meter's rates."""
    if any(is_meter_name(channel.first.name) for channel in channels):
        return False
    rows = np.concatenate([channel.rows[channel.written > 0] for channel in channels])
    drawing = np.bincount(rows, minlength=len(channels[0].first.table))
    return bool(
        all((c.written > 0).any() for c in channels) and drawing.max() == 1 and drawing.mean() > 0.9
    )
