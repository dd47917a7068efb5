"""The things that a table of times measures, each with its role and unit, and whose they are."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from peakturn._arrays import Floats, Ints
from peakturn.readers.tables import words
from peakturn.readers.tables.cells import Cells
from peakturn.readers.tables.numbers import BLANKS, is_number
from peakturn.readers.tables.roles import (
    Column,
    given_units,
    is_meter_name,
    own_words,
    quantity_role,
    says_load,
    setting_for,
)
from peakturn.readers.tables.sheets import label
from peakturn.readers.tables.times import Stamps
from peakturn.readers.tables.units import Unit, unit_in, without_unit
from peakturn.readers.tables.words import plain
from peakturn.scenario.reading import ReadingSettings

MEASURES = ("load", "register", "export", "solar", "price", "surcharge", "demand", "temperature")
_LEFT_OUT = ("", "gas or water", "forecast", "other", "cost", "ignore")
_ELECTRIC = re.compile("ele[ck]tr|stroo?m")
# Once market.columns gives a column one of these roles, it settles that no other has these.
_KIN: dict[str, tuple[str, ...]] = {
    "load": ("load", "register", ""),
    "register": ("load", "register", ""),
    "demand": ("demand", "load"),
}
_MAX_CHANNELS = 200


@dataclass(eq=False)
class Quantity:
    """A column of numbers, or those of its rows that a channel or a unit beside it picks out."""

    table: Cells = field(repr=False)
    column: Column
    channel: str
    rows: Ints = field(repr=False)
    role: str
    unit: Unit | None
    given: bool

    @property
    def title(self) -> str:
        is_its_own = self.column.role in _LEFT_OUT[1:]
        return self.column.title if is_its_own or not self.channel else self.channel

    @property
    def name(self) -> str:
        return plain(without_unit(self.title))

    @cached_property
    def values(self) -> Floats:
        key = self.column.key
        whole = len(self.rows) == len(self.table)
        return (self.table if whole else self.table.only(self.rows)).numbers(key, gaps=True)

    def note_placeholders(self) -> None:
        distinct, codes = self.table.columns[self.column.key]
        missing = self.rows[np.isnan(self.values)]
        spelt = distinct.take(np.unique(codes[missing])[:50]).to_pylist()
        if odd := [repr(word[:20]) for word in spelt if word.lower() not in BLANKS]:
            self.table.notes.append(f"{', '.join(odd[:3])} under {self.title} counted as a gap")


def quantities_of(
    table: Cells, columns: Sequence[Column], above: Sequence[str], settings: ReadingSettings
) -> list[Quantity]:
    """``above`` are the cells above the header, which may name the unit."""
    found = []
    for channel, beside, rows in _channels(table, columns):
        for column in columns:
            if column.role in MEASURES or (column.holds == "numbers" and column.role in _LEFT_OUT):
                found.append(_quantity(table, column, channel, beside, rows, settings))
    for role in {quantity.role for quantity in found if quantity.given} & {*MEASURES}:
        kin = _KIN.get(role, (role,))
        for quantity in found:
            if not quantity.given and quantity.role in kin:
                quantity.role = "ignore"
    _keep_to_values(found)
    _tell_use_from_rates(found)
    _fill_units(found, above, settings)
    if not any(quantity.role in ("load", "register", "price", "demand") for quantity in found):
        unknown = [quantity for quantity in found if not quantity.role]
        # Among several columns that nothing explains, these words could mean anything.
        vague = ("volume", "value", "quantity") if len({q.column.key for q in unknown}) > 2 else ()
        for quantity in unknown:
            own = own_words(quantity.name)
            generic = (not own and quantity.name not in vague) or words.TOTAL.fullmatch(own)
            if generic or is_meter_name(quantity.name):
                quantity.role = "load"
    if any(map(_names_fuel, above)):
        for quantity in (q for q in found if q.role == "load" and not q.given):
            quantity.role = "load" if _ELECTRIC.search(quantity.name) else "gas or water"
    return found


def _names_fuel(cell: str) -> bool:
    """Whether a line above the header says that the use below it is not of electricity."""
    name = plain(cell)
    is_use = words.FUEL.fullmatch(name) or (words.FUEL.search(name) and words.LOAD.search(name))
    return bool(is_use) and not _ELECTRIC.search(name)


def _tell_use_from_rates(found: list[Quantity]) -> None:
    """Under ``night tariff`` and ``day tariff``, what takes turns or counts up is no price."""
    named = [q for q in found if q.role == "price" and not q.unit and not q.given]
    named = [
        quantity
        for quantity in named
        if words.TARIFF_PERIOD.search(quantity.name) and not words.PRICE.search(quantity.name)
    ]
    if len(named) < 2 or any(quantity.rows is not named[0].rows for quantity in named):
        return
    values = np.nan_to_num([quantity.values for quantity in named])
    vary = any(len(np.unique(column[column > 0])) > 1 for column in values)
    steps = np.diff(values)
    count_up = (steps != 0).mean() > 0.1 and ((steps >= 0).all() or (steps <= 0).all())
    if vary and (count_up or ((values != 0).sum(axis=0) > 1).mean() < 0.1):
        for quantity in named:
            quantity.role = "load"


def _keep_to_values(found: list[Quantity]) -> None:
    """A channel names what the column of values holds, and not every number on its rows."""
    by_channel = [q for q in found if q.role in MEASURES and not q.column.role and not q.given]
    strangers = [q for q in by_channel if own_words(q.column.name) and not q.column.unit]
    if {q.column.key for q in found if q.role in MEASURES} - {q.column.key for q in strangers}:
        for quantity in (q for q in strangers if q.channel and not is_meter_name(q.column.name)):
            quantity.role, quantity.channel = "", ""


def owners(table: Cells, columns: Sequence[Column], stamps: Stamps) -> Column | None:
    """The column that names each row's meter or region: by its title, or as times repeat."""
    titled = [column for column in columns if column.role == "id"]
    titled = [column for column in titled if column.given] or titled
    untitled = [column for column in columns if column.role == "label"]
    untitled += [c for c in columns if c.role in ("", "other") and c.holds == "numbers"]
    if not titled and not untitled:
        return None
    # Half the offset keeps apart both the passes of a repeated hour and two clocks' times.
    times = stamps.local - np.nan_to_num(stamps.offset) * 0.5
    key = np.arange(len(times)) if (np.diff(times) > 0).all() else pd.factorize(times)[0]
    for column in (column for column in columns if column.role in ("channel", "unit")):
        key = _combined(key, table.columns[column.key].codes)
    repeats = len(key) - int(key.max(initial=-1)) - 1

    def left(column: Column) -> int:
        distinct, codes = table.columns[column.key]
        if 2 * len(distinct) > len(table) and not column.given:
            return len(table)
        return len(key) - int(_combined(key, codes).max()) - 1 if repeats else 0

    # A zone is better known by its name than by its number.
    titled.sort(
        key=lambda column: column.holds == "numbers" and bool(words.REGION.search(column.name))
    )
    best = min(titled, key=left, default=None)
    if best and left(best) == len(table):
        best = None
    if (left(best) if best else repeats) > len(table) / 3:
        other = min(untitled, key=left, default=None)
        if other and left(other) <= len(table) / 20 and _is_a_name(table, other, repeats):
            if best:
                table.refuse(
                    other.key,
                    np.ones(len(table), bool),
                    'tells rows of one time apart; mark this column "id" in market.columns if it '
                    'names meters or regions, or "channel" if it names what was measured',
                )
            table.notes.append(f"{other.title} was taken to name the meter or region")
            best = other
    if best:
        best.role = "id"
    for column in (column for column in titled if column is not best):
        column.role = "label"
    return best


def by_owner(table: Cells, owner: Column | None, rows: Ints) -> Iterator[tuple[str, Ints]]:
    """Each name, and the places in ``rows`` that are its. A name may be written just once."""
    if owner is None:
        yield "", np.arange(len(rows))
        return
    distinct, codes = table.columns[owner.key]
    if len(distinct) == 1:
        yield label(distinct[0].as_py()), np.arange(len(rows))
        return
    # Names that differ only in case or a full stop are one, spelt as most rows spell it.
    written = [label(word) for word in distinct.to_pylist()]
    spelling = {_folded(written[at]): written[at] for at in np.bincount(codes).argsort()}
    same, names = pd.factorize(np.array([spelling.get(_folded(w), w) for w in written], object))
    codes = same[codes].astype(np.int32)
    if "" in names:
        codes = codes[np.maximum.accumulate(np.arange(len(codes)) * (names != "")[codes])]
    order = np.argsort(mine := codes[rows], kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(mine[order])) + 1):
        yield names[mine[places[0]]], places


def _folded(name: str) -> str:
    return name.casefold().removesuffix(".")


def _is_a_name(table: Cells, column: Column, repeats: int) -> bool:
    """Readings tell rows apart too, but names are whole, and as few as the rows of one time."""
    distinct = table.columns[column.key].distinct
    fractions = any(
        re.search(r"[.,]\d*[1-9]", w) and is_number(w) for w in distinct[:50].to_pylist()
    )
    return not fractions and (
        column.holds == "text" or len(distinct) <= 2 * len(table) / (len(table) - repeats)
    )


def _combined(key: Ints, codes: Ints | np.ndarray) -> Ints:
    return pd.factorize(key * (int(codes.max(initial=0)) + 1) + codes)[0]


def _channels(table: Cells, columns: Sequence[Column]) -> Iterator[tuple[str, Unit | None, Ints]]:
    """Rows that agree in what they measure and in its unit, with the name and that unit."""
    naming = [column for column in columns if column.role == "channel"]
    units = [column for column in columns if column.role == "unit"][:1]
    if not naming and not units:
        yield "", None, np.arange(len(table))
        return
    key = np.zeros(len(table), np.int64)
    for column in naming + units:
        key = _combined(key, table.columns[column.key].codes)
    if (count := int(key.max(initial=0)) + 1) > _MAX_CHANNELS:
        raise table.sheet.error(
            table.lines[0],
            f"{', '.join(column.title for column in naming + units)} name over {_MAX_CHANNELS} "
            'channels; mark a column "id" or "ignore" in market.columns',
        )
    # A column that is the same in every row and names no quantity adds nothing to a name.
    naming = [
        column
        for column in naming
        if len(table.columns[column.key].distinct) > 1
        or quantity_role(word := table.word(column.key, 0), unit_in(word))
    ]
    for rows in (np.flatnonzero(key == code) for code in range(count)):
        name = " ".join(table.word(column.key, rows[0]) for column in naming).strip()
        beside = [table.word(column.key, rows[0]) for column in units]
        # Where the unit is left blank in some rows, it is that of the others.
        if beside == [""] and len(spelt := set(table.columns[units[0].key].sample()) - {""}) == 1:
            beside = [*spelt]
        unit = next((unit_in(f"({w})") or Unit("other", np.nan, w) for w in beside if w), None)
        yield name, unit, rows


def _quantity(
    table: Cells,
    column: Column,
    channel: str,
    beside: Unit | None,
    rows: Ints,
    settings: ReadingSettings,
) -> Quantity:
    role, unit = column.role, column.unit
    set_role, set_unit = setting_for(channel, settings) if channel else ("", None)
    if role in ("", "load", "register", "price", "demand", "export"):
        stated = beside or unit_in(channel)
        if stated and not unit and (not role or (role == "price") == (stated.kind == "price")):
            unit = stated
        named = quantity_role(channel, unit)
        if not (column.given and role) and unit is not column.unit:
            role = quantity_role(column.title, unit)
        # "Solar Saver" in every row is a plan's name, not what a column of usage measures.
        is_plan = len(rows) == len(table) and says_load(column.name) and named != "gas or water"
        if role in ("", "load", "register") and channel and not is_plan:
            role = role if named in ("", "load") and role else named
        if role != "price" or column.role != "price":
            role, unit = set_role or role, set_unit or unit
    if column.given and not role:
        role = quantity_role("", unit)
    given = bool(set_role or set_unit) or column.given
    if len(rows) == len(table) and column.role == role:
        channel = ""
    return Quantity(table, column, channel, rows, role, unit, given)


def _fill_units(found: list[Quantity], above: Sequence[str], settings: ReadingSettings) -> None:
    """From ``market.unit``, or else from a line above the header."""
    units = given_units(settings)
    titles = {unit_in(cell) for cell in above if not re.search(r"\d\s*[kKM]?W", cell)}
    above_units = [unit for unit in titles if unit and unit.kind in ("power", "energy", "price")]
    has_price = any(quantity.role == "price" for quantity in found)
    explained = has_price or any(quantity.role in MEASURES for quantity in found)
    unitless = [q for q in found if not q.unit and q.role != "temperature"]
    for quantity in (q for q in unitless if q.role in ("", *MEASURES)):
        for choices in (units, above_units if len(above_units) == 1 else []):
            fitting = [unit for unit in choices if _fits(quantity, unit, has_price)]
            if fitting and (quantity.role or not explained):
                fitting.sort(key=lambda unit: (unit.kind == "price", unit.scale))
                quantity.unit = fitting[-1 if quantity.role == "demand" else 0]
                quantity.role = quantity.role or quantity_role("", quantity.unit)
                if choices is not units:
                    quantity.table.notes.append(
                        f"the unit was taken from above the header: {quantity.unit.name}"
                    )
                break


def _fits(quantity: Quantity, unit: Unit, has_price: bool) -> bool:
    """One scenario reads a grid's demand and its homes' meters, and a unit is for one of them."""
    if (is_price := quantity.role in ("price", "surcharge")) or unit.kind == "price":
        return unit.kind == "price" and (is_price or not quantity.role)
    if quantity.given or not quantity.role:
        return True
    if words.DEMAND.search(quantity.name):
        return not has_price or unit.scale >= 1e3 or unit.name == "kW"
    return unit.scale < 1e3 or bool(np.nanmax(quantity.values, initial=0) > 100)
