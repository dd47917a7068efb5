"""What each column of a table of times is, by its title, its unit and its values."""

import re
from collections import Counter
from dataclasses import dataclass

from peakturn._errors import InputError
from peakturn.readers.tables import words
from peakturn.readers.tables.body import heading
from peakturn.readers.tables.cells import Cells
from peakturn.readers.tables.dates import DAY, clock, is_moment
from peakturn.readers.tables.numbers import BLANKS, is_number, is_placeholder
from peakturn.readers.tables.units import DEGREES, Unit, is_unit, unit_in, without_unit
from peakturn.readers.tables.words import plain
from peakturn.readers.tables.zones import ZONE
from peakturn.scenario.reading import ReadingSettings, role_and_unit

TIME_ROLES = {
    "time": "time",
    "start": "start",
    "arrival": "start",
    "end": "end",
    "departure": "end",
}
_FEW = 40
# B1 is a meter's export channel, but not in "flat B1".
_HOME_CODE = re.compile(r"\b(?:house|household|home|flat|apartment|unit) [a-z]\d+\b")


@dataclass
class Column:
    """``holds`` is dates, clocks, numbers, text or nothing. ``given`` is by ``market.columns``."""

    key: str
    title: str
    holds: str
    role: str = ""
    unit: Unit | None = None
    given: bool = False

    @property
    def name(self) -> str:
        """The title's words, without its unit."""
        return plain(without_unit(self.title))


def columns_of(table: Cells, settings: ReadingSettings) -> list[Column]:
    """Every column, with a role unless it holds numbers or names that nothing explains."""
    columns = []
    for key, title in table.titles.items():
        sample = [word for word in table.columns[key].sample() if word]
        role, unit = setting_for(title, settings)
        column = Column(
            key, title, _holds(sample), role, unit or unit_in(title), bool(role or unit)
        )
        if column.holds in ("numbers", "text") and _is_time(column, sample):
            column.holds = "dates" if is_moment(sample[0]) else "clocks"
        if column.holds in ("dates", "clocks") and role in ("", *TIME_ROLES):
            column.role = TIME_ROLES.get(role) or _side(column)
        elif role in TIME_ROLES and column.holds == "numbers":
            column.role = "period"
        elif not role:
            column.role = _role(column, sample, len(table.columns[key].distinct), len(table))
        columns.append(column)
    return columns


def setting_for(title: str, settings: ReadingSettings) -> tuple[str, Unit | None]:
    """The role and the unit that ``market.columns`` gives to a title."""
    for key, value in settings.columns.items():
        if is_called(title, key):
            role, unit = role_and_unit(value)
            if role == "temperature":
                return role, DEGREES.get(unit[-1:].upper())
            return role, _given_unit(unit, f"market.columns: {key}") if unit else None
    return "", None


def is_called(title: str, name: str) -> bool:
    """Whether a user's name for a column fits its title. It may leave out what is in brackets."""
    short = "(" not in name and "[" not in name
    return plain(name) == plain(title) or (short and heading(name) == heading(title) != "")


def given_units(settings: ReadingSettings) -> list[Unit]:
    """The units in ``market.unit``."""
    named = [settings.unit] if isinstance(settings.unit, str) else settings.unit or ()
    return [_given_unit(word, "market.unit") for word in named]


def _given_unit(word: str, key: str) -> Unit:
    unit = unit_in(f"({word})")
    if not unit or unit.kind not in ("power", "energy", "price"):
        raise InputError(f"{key}: {word!r} is no unit such as kWh, W, MW, EUR/MWh or c/kWh")
    return unit


def quantity_role(title: str, unit: Unit | None) -> str:
    """What a title says was measured. Load and a grid's demand are told apart later, by size."""
    name, kind = plain(without_unit(title)), unit.kind if unit else ""
    name = _HOME_CODE.sub("", name)
    is_energy = kind in ("power", "energy")
    if words.FUEL.search(name):
        return "gas or water"
    if words.FORECAST.search(name):
        return "forecast"
    signs = [words.PRICE, words.VAT, *([] if is_energy else [words.RATE, words.WHOLESALE])]
    is_price = kind == "price" or any(sign.search(name) for sign in signs)
    if kind == "other" or words.OTHER.search(name) or words.TEMPERATURE.search(name):
        return "other"
    if words.EXPORT.search(name):
        return "other" if is_price or kind == "money" else "export"
    is_sum = re.search("total|standing|daily", name) and not words.WHOLESALE.search(name)
    if is_price and (kind == "price" or not is_sum):
        return "price"
    if kind == "money" or is_price or (words.COST.search(name) and not is_energy):
        return "cost"
    return "load" if is_energy or says_load(name) else ""


def says_load(name: str) -> bool:
    return any(pattern.search(name) for pattern in (words.LOAD, words.IMPORT, words.DEMAND))


def own_words(name: str) -> str:
    """What is left of a title without the words for load and prices: a name, if anything."""
    known = (words.GENERIC, words.LOAD, words.IMPORT, words.DEMAND, words.PRICE, words.REGISTER)
    name = re.sub(r"\b(from (the )?grid|meter reading|\d+ ?min\w*|day ahead)\b", " ", name)
    kept = [
        word
        for word in name.split()
        if words.TARIFF_PERIOD.fullmatch(word) or not any(p.search(word) for p in known)
    ]
    return " ".join(kept)


def is_meter_name(name: str) -> bool:
    """Whether a title reads as the name of one home among others, such as ``house 2`` or ``b``."""
    own = own_words(name)
    if not own or words.TARIFF_PERIOD.search(_HOME_CODE.sub("", name)) or words.PART.search(own):
        return False
    if re.fullmatch(r"(column|unnamed) \d+|home|house", own):
        return False
    return bool(words.HOME.search(own) or re.search(r"\d", own) or len(own) == 1)


def _holds(sample: list[str]) -> str:
    written = [word for word in sample if not is_placeholder(word)]
    if not written:
        return "text" if {word.lower() for word in sample} - BLANKS else "nothing"
    if len(sample) - len(written) > max(5, len(written)):
        return "text"
    kinds = Counter(_kind(word) for word in written[:: 1 + len(written) // 30])
    return kinds.most_common(1)[0][0]


def _kind(word: str) -> str:
    if is_number(word):
        return "numbers"
    return "clocks" if clock(word) is not None else "dates" if is_moment(word) else "text"


def _is_time(column: Column, sample: list[str]) -> bool:
    """Numbers are times only under a title that says so, or as a first column without one."""
    if column.holds == "text" or column.unit:
        return False
    name = column.name
    titled = column.role in TIME_ROLES or any(
        pattern.search(name) for pattern in (words.TIME, words.START, words.END)
    )
    dotted = all(re.fullmatch(r"\d\d?\.[0-5][05]", word) for word in sample)
    titled |= dotted and len(sample) in (24, 48, 96) and _is_a_day(sample)
    if not (titled or name == "column 1") or words.DURATION.search(name) or says_load(name):
        return False
    if dotted and not any(word.endswith(".50") for word in sample if len(sample) <= 96):
        return all(clock(word) is not None for word in sample)
    return 2 * sum(map(is_moment, sample)) > len(sample) and is_moment(sample[0])


def _is_a_day(sample: list[str]) -> bool:
    step = DAY // len(sample)
    return {(clock(word) or 0) % DAY for word in sample} == set(range(0, DAY, step))


def _side(column: Column) -> str:
    if (side := column.key.partition(" ")[2]) in ("start", "end"):
        return side
    if words.NOT_THE_TIME.search(name := column.name):
        return "spare time"
    start, end = words.START.search(name), words.END.search(name)
    return "start" if start and not end else "end" if end and not start else "time"


def _role(column: Column, sample: list[str], distinct: int, rows: int) -> str:
    name = column.name
    if column.holds == "nothing":
        return "empty"
    if words.TIME_ZONE.search(name) or all(
        re.fullmatch(ZONE, w.lower()) and len(w) > 2 and not is_number(w) for w in sample
    ):
        return "zone"
    whole = all(re.fullmatch(r"'?\d+(\.0+)?", word) for word in sample if not is_placeholder(word))
    if column.holds == "numbers":
        if not column.unit and (part := _calendar_part(name)):
            return part
        role = quantity_role(column.title, column.unit)
        if role not in ("", "other") or column.unit:
            return role
        if (
            name in ("column 1", "unnamed 0", "index", "row", "no", "nr")
            and whole
            and distinct == rows
        ):
            return "row number"
        if words.FLAG.search(name):
            return "flag"
        if not whole or (is_meter_name(name) and re.search(r"\d", name)):
            return role
    elif words.CURRENCY.search(name):
        return "currency"
    elif distinct <= _FEW and _are_units(name, sample):
        return "unit"
    if words.FLAG.search(name) and not words.CHANNEL.search(name):
        return "flag"
    roles = {quantity_role(word, unit_in(word)) for word in sample} if distinct <= _FEW else set()
    varied = len(roles) > 1 and bool(roles & {"load", "price"})
    # A column of names may name the one quantity that the file holds.
    varied |= roles == {"price"} and name == "name" and not words.RATE.search(plain(sample[0]))
    if varied or (distinct <= _FEW and words.CHANNEL.search(name)):
        return "channel"
    if words.METER.search(name) or words.REGION.search(name) or re.search(r"id$", name):
        return "id"
    if roles & {"load", "price"} or (len(roles) > 1 and "export" in roles):
        return "channel"
    return quantity_role(column.title, None) if column.holds == "numbers" else "label"


def _are_units(name: str, sample: list[str]) -> bool:
    titled = words.UNIT.search(name) or all(map(is_unit, sample))
    return bool(titled) and any(unit_in(f"({word})") for word in sample)


def _calendar_part(name: str) -> str:
    """Which part of a time a title names, beside words such as ``delivery`` or ``ending``."""
    bare = " ".join(words.BESIDE_A_PART.sub(" ", re.sub(r"\d+", " ", name)).split())
    if re.fullmatch(r"\D+ \d+", name):
        return ""
    return next((part for part, pattern in words.CALENDAR.items() if pattern.fullmatch(bare)), "")
