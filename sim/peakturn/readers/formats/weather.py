"""A table's weather: solar output, with each series as a meter, and air temperature in °C."""

import re
from collections.abc import Sequence

import numpy as np

from peakturn.readers.content import Content, Request, counted, date_facts, mean_of, some
from peakturn.readers.formats.market_series import interval_rows
from peakturn.readers.formats.meter_channels import joined, load_unit
from peakturn.readers.formats.meter_series import MeterReadings, flagged
from peakturn.readers.meters import ONLY_EXPORT, load_content
from peakturn.readers.tables import sense, words
from peakturn.readers.tables.intervals import Timeline
from peakturn.readers.tables.quantities import Quantity, by_owner
from peakturn.readers.tables.roles import Column
from peakturn.readers.tables.units import DEGREES, degrees_in

# In °C, just beyond the records of the weather.
_COLDEST, _HOTTEST = -90, 60
_NOT_THE_AIR = re.compile(
    r"dew|wet|feel|apparent|chill|soil|ground|water|sea\b|indoor|inside|room|module|cell|oil\b"
    r"|\b(min|max)|direction|source|uncert|flag"
)


def generated(found: Sequence[Quantity]) -> list[Quantity]:
    """The quantities that are said to be solar, or whose titles say that they were generated."""
    return [quantity for quantity in found if quantity.role == "solar"] or [
        quantity
        for quantity in found
        if quantity.role == "export"
        and not any(kind.search(quantity.name) for kind in (words.SENT_OUT, words.NOT_SOLAR))
    ]


def solar_content(
    found: Sequence[Quantity],
    columns: Sequence[Column],
    owner: Column | None,
    timeline: Timeline,
    request: Request,
) -> Content:
    table = timeline.table
    series = generated(found) or _stand_ins(found, timeline)
    series = [q for q in series if q.given or load_unit(q).kind == "energy"] or series
    reader = MeterReadings(timeline, request, flagged(table, columns))
    for quantity in series:
        quantity.role = "solar"
    channels = joined(series, owner, timeline)
    # One meter's day and night registers add up.
    are_rates = all(words.TARIFF_PERIOD.search(quantity.name) for quantity in series)
    whole = "solar" if are_rates else series[0].title
    for channel in channels:
        title = channel.first.title
        for name, places in by_owner(table, owner, channel.rows):
            meter = f"{name} {title}".strip() if channels[1:] and not are_rates else name or whole
            reader.add(channel, places, meter, title if are_rates else "solar", not name)
    for quantity in series:
        quantity.note_placeholders()
    return load_content([reader.days()], {}, table.notes, "solar")._replace(format="solar-table")


def _stand_ins(found: Sequence[Quantity], timeline: Timeline) -> list[Quantity]:
    """Exports, or else whatever has the shape of sunshine under a title that says little."""
    table = timeline.table
    if sent := [q for q in found if q.role == "export" and words.SENT_OUT.search(q.name)]:
        table.notes.append(ONLY_EXPORT)
        return sent
    vague = [q for q in found if q.role in ("", "load")]
    sunny = [q for q in vague if sense.follows_the_sun(q.values, timeline.local[q.rows])]
    if len(sunny) == 1 or (sunny and all(q.role == "load" for q in sunny)):
        table.notes.append(f"{some(q.title for q in sunny)} was taken for solar, by its shape")
        return sunny
    titles = [quantity.title for quantity in sunny or found]
    raise table.error(
        f"nothing is known to be solar output among {some(titles)}; "
        f'say which is, as in --set \'market.columns={{"{titles[0]}" = "solar kW"}}\''
    )


def temperatures(found: Sequence[Quantity]) -> list[Quantity]:
    """The quantities that could be the temperature of the air."""
    if given := [quantity for quantity in found if quantity.role == "temperature"]:
        return given
    return [
        quantity
        for quantity in found
        if quantity.role in ("", "other")
        and (words.TEMPERATURE.search(quantity.name) or _degrees(quantity))
        and not _NOT_THE_AIR.search(quantity.name)
    ]


def temperature_content(found: Sequence[Quantity], timeline: Timeline) -> Content:
    table, candidates = timeline.table, temperatures(found)
    if len(candidates) != 1:
        titles = [quantity.title for quantity in candidates or found]
        raise table.error(
            f"{'each' if candidates else 'none'} of {some(titles)} "
            "seems to be the air's temperature; say which is, as in "
            f'--set \'market.columns={{"{titles[0]}" = "temperature C"}}\''
        )
    (quantity,) = candidates
    scale, values = _degrees(quantity) or _assumed(quantity), quantity.values
    quantity.role, quantity.unit = "temperature", DEGREES[scale]
    celsius = {"C": values, "F": (values - 32) / 1.8, "K": values - 273.15}[scale].round(10)
    timeline.settle_side(quantity.rows, celsius)
    intervals = timeline.intervals(quantity.rows, ~np.isnan(celsius))
    lines = table.lines[quantity.rows[intervals.rows]]
    rows = interval_rows(intervals, region="", temperature=celsius[intervals.rows], line=lines)
    if not (sound := rows["temperature"].between(_COLDEST, _HOTTEST)).any():
        raise table.error(
            f"read as {quantity.unit.name}, {quantity.title} is no "
            'temperature of the air; give its unit in market.columns, as in "temperature K"'
        )
    if len(gaps := lines[~sound]):
        table.notes.append(
            f"{counted(len(gaps), 'row')} without a possible temperature left out, "
            f"from line {gaps.min()}"
        )
    rows = rows[sound]
    facts = date_facts(rows["end"] - np.timedelta64(1, "s")) | {
        "mean_temperature": mean_of(rows, "temperature"),
        "lowest_temperature": float(rows["temperature"].min()),
        "highest_temperature": float(rows["temperature"].max()),
    }
    return Content({"temperature": rows}, facts, format="temperature-series")


def _degrees(quantity: Quantity) -> str | None:
    return degrees_in(f"({quantity.unit.name})" if quantity.unit else quantity.title)


def _assumed(quantity: Quantity) -> str:
    """Kelvin show by their size. Fahrenheit show only on a mild day, and so are asked about."""
    table, values = quantity.table, quantity.values
    scale = "K" if ((values > 200) & (values < 335)).mean() > 0.5 else "C"
    if scale == "C" and ((values > _HOTTEST) & (values < 99)).mean() > 0.01:
        raise table.error(
            f"{quantity.title} names no unit, and is too high for °C; "
            'if it is in °F, mark it "temperature F" in market.columns'
        )
    table.notes.append(
        f"{quantity.title} names no unit, so it was read as {DEGREES[scale].name}; "
        "market.columns decides otherwise"
    )
    return scale
