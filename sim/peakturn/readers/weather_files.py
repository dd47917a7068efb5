"""EPW, PVGIS, TMY3 and NSRDB files, by pvlib's readers, and PVWatts' results.

Each gives the air's temperature, and solar output: its own, or that which its irradiance makes.
"""

import csv
import io
import re
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from peakturn._errors import InputError
from peakturn._files import read_text
from peakturn.readers.content import Content, Format, Request
from peakturn.readers.described import described_content
from peakturn.readers.stated import Readings, bare_table, stamps_of, stated_content
from peakturn.readers.tables.body import find_header
from peakturn.readers.tables.numbers import is_number
from peakturn.readers.tables.records import MAX_CHARACTERS
from peakturn.readers.tables.sheets import Sheet
from peakturn.readers.tables.units import DEGREES, KW
from peakturn.scenario.series import Description

NEEDS_PVLIB = "reading it needs pvlib: pip install pvlib, or peakturn's extra [weather]"
TILT, LOSSES = 30, 0.14
_PER_DEGREE = -0.0037  # the share of a panel's power that each degree takes
_MOST_ROWS = 2_000_000
_MISSING = 9999  # EPW's code for no irradiance
_PVGIS_TIME = re.compile(r"\d{8}:\d{4}")
_AC, _AIR = "AC System Output (W)", "Ambient Temperature (C)"


class Weather(NamedTuple):
    """``rows`` have pvlib's names for their columns, and the start of each interval as index."""

    rows: pd.DataFrame
    latitude: float
    longitude: float
    sampled: pd.Timedelta  # how long after each start the irradiance holds
    installed_kw: float | None = None


def has_pvlib() -> bool:
    return find_spec("pvlib") is not None


def _epw(sheet: Sheet, header: int) -> Weather:
    from pvlib.iotools import read_epw

    rows = _rows(sheet, header)
    site = [cell.replace(",", " ") for cell in rows[0]]
    data = [(row + [""] * 35)[:35] for row in rows if row[0].strip().isdigit()]
    rows_read, site_read = read_epw(_text([site, *[["-"]] * 7, *data]))
    half_hour = pd.Timedelta(minutes=30)
    return Weather(rows_read, site_read["latitude"], site_read["longitude"], half_hour)


def _tmy3(sheet: Sheet, header: int) -> Weather:
    from pvlib.iotools import read_tmy3

    site, *lines = _rows(sheet, header - 1)
    rows, site_read = read_tmy3(_text([[cell.replace(",", " ") for cell in site], *lines]))
    # Its stamps are ends, and pvlib takes the end of 28 February to 1 March in a leap year too.
    starts = rows.index - pd.Timedelta(hours=1)
    rows.index = starts - pd.to_timedelta((starts.strftime("%m%d") == "0229").astype(int), "D")
    return Weather(rows, site_read["latitude"], site_read["longitude"], pd.Timedelta(minutes=30))


def _nsrdb(sheet: Sheet, header: int) -> Weather:
    from pvlib.iotools import read_nsrdb_psm4

    rows, site = read_nsrdb_psm4(_text(_rows(sheet, header - 2)))
    return _from_samples(rows, site["latitude"], site["longitude"])


def _pvgis(sheet: Sheet, header: int) -> Weather:
    from pvlib.iotools import read_pvgis_hourly, read_pvgis_tmy

    is_typical = sheet.head[header][1][0].strip() != "time"
    if not sheet.head[0][0]:
        text = io.StringIO(read_text(sheet.origin.path, MAX_CHARACTERS))
        rows, about = (read_pvgis_tmy if is_typical else read_pvgis_hourly)(text, "json")
        site, panels = about["inputs"]["location"], about["inputs"].get("pv_module", {})
        kw, late = panels.get("peak_power"), site.get("irradiance_time_offset", 0)
    else:
        lines = _rows(sheet, 0)
        above = [":".join(row).lower() for row in lines[:header]]
        site = {name: _stated(above, name) for name in ("latitude", "longitude")}
        kw, late = _stated(above, "nominal power"), _stated(above, "irradiance time offset") or 0
        titles, data = lines[header], [row for row in lines if _PVGIS_TIME.fullmatch(row[0])]
        # pvlib counts on the lines above the table, which a spreadsheet or a user may have cut.
        top = [["Latitude: 0"], ["Longitude: 0"], ["Elevation: 0"], ["Database: -"]]
        table = [["time", *titles[1:], "Int"], *([*row, "0"] for row in data)]
        table = [row[: len(titles) + ("Int" not in titles)] for row in table]
        rows, _ = read_pvgis_hourly(_text([*top, *table, []]), "csv")
        rows = rows.rename(columns={"G(h)": "ghi", "Gb(n)": "dni", "Gd(h)": "dhi"})
    weather = _from_samples(rows, site["latitude"], site["longitude"])
    return weather._replace(sampled=weather.sampled + pd.Timedelta(hours=late), installed_kw=kw)


def _stated(lines: list[str], name: str) -> float | None:
    numbers = (re.search(r":\s*(-?[\d.]+)\s*$", line) for line in lines if line.startswith(name))
    return next((float(found[1]) for found in numbers if found), None)


def _from_samples(rows: pd.DataFrame, latitude: Any, longitude: Any) -> Weather:
    """A reading at 12:10 or 12:30 stands for the interval that it lies in."""
    stamps = pd.DatetimeIndex(rows.index)
    starts = stamps.floor(stamps.to_series().diff().mode().iloc[0])
    return Weather(rows.set_axis(starts), latitude, longitude, stamps[0] - starts[0])


def _rows(sheet: Sheet, first: int) -> list[list[str]]:
    """The cells from a row of the head on, as they were before any spreadsheet saved them."""
    rows = []
    for _, cells in islice(sheet.rows(first), _MOST_ROWS + 1):
        filled = max(place for place, cell in enumerate(cells) if cell.strip())
        rows.append([cell.strip() for cell in cells[: filled + 1]])
    if len(rows) > _MOST_ROWS:
        raise InputError(f"{sheet.origin.name}: over {_MOST_ROWS:,} rows; give fewer years")
    if sheet.separator == ",":
        return rows
    return [[re.sub(r"(?<=\d),(?=\d)", ".", cell) for cell in row] for row in rows]


def _text(rows: Iterable[list[str]]) -> io.StringIO:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    return io.StringIO(text.getvalue())


def output_per_kw(weather: Weather) -> "pd.Series[float]":
    """The kW of each kW installed, by PVWatts' model.

    Unless the file's irradiance is on a plane of its own, the panels face the equator at ``TILT``.
    """
    import pvlib

    rows = weather.rows.select_dtypes("number")
    rows = rows.mask(rows.abs() >= _MISSING).set_axis(rows.index + weather.sampled)
    if on_plane := [name for name in rows if str(name).startswith("poa_")]:
        light = rows["poa_global"] if "poa_global" in rows else rows[on_plane].sum(axis=1)
    else:
        latitude, longitude = float(weather.latitude), float(weather.longitude)
        days = pd.DatetimeIndex(rows.index).day_of_year.to_numpy()
        sun = pvlib.solarposition.get_solarposition(rows.index, latitude, longitude)
        light = pvlib.irradiance.get_total_irradiance(
            TILT,
            180 if latitude >= 0 else 0,
            sun["apparent_zenith"],
            sun["azimuth"],
            rows["dni"],
            rows["ghi"],
            rows["dhi"],
            dni_extra=pvlib.irradiance.get_extra_radiation(days),
            model="haydavies",
        )["poa_global"]
    air = rows["temp_air"].where(rows["temp_air"] < 99) if "temp_air" in rows else 20
    cells = pvlib.temperature.faiman(light, air, rows.get("wind_speed", 1))
    direct = pvlib.pvsystem.pvwatts_dc(light, cells, 1, _PER_DEGREE) * (1 - LOSSES)
    output: pd.Series[float] = pvlib.inverter.pvwatts(direct, 1)
    return output


def _in_one_year(starts: pd.DatetimeIndex, request: Request, notes: list[str]) -> Any:
    """A typical year's months, which are from different years, in that of ``market.start``."""
    years = pd.Series(starts.year).groupby(np.asarray(starts.month)).nunique()
    days = (starts.max() - starts.min()).days
    if years.max() > 1 or (starts.is_monotonic_increasing and days < 366):
        return starts
    year = int(request.start[:4])
    notes.append(f"it is a typical year, so its months were put in {year}, that of market.start")
    moved = pd.to_datetime(
        starts.strftime(f"{year}-%m-%d %H:%M"), format="ISO8601", errors="coerce"
    )
    moved = moved.tz_localize(starts.tz)
    # The hours that the homes' clock puts in another year come round to this one's other end.
    beyond = np.nan_to_num(moved.tz_convert(request.timezone or starts.tz).year - year)
    return moved - pd.to_timedelta(beyond * pd.Timestamp(year, 12, 31).day_of_year, "D")


def _content(weather: Weather, sheet: Sheet, header: int, request: Request) -> Content:
    rows, notes = weather.rows, list[str]()
    kw, has_output = weather.installed_kw, "P" in rows
    if request.purpose == "temperature" or not (has_output or request.purpose == "solar"):
        use, unit, title, kw = "ambient", DEGREES["C"], "air temperature", None
        values = rows["temp_air"]
    elif has_output:
        use, unit, title, values = "solar", KW, "P", rows["P"] / 1000
    else:
        use, unit, title, values, kw = "solar", KW, "irradiance", output_per_kw(weather), 1.0
        is_on_plane = any(str(name).startswith("poa_") for name in rows)
        plane = "on the file's plane" if is_on_plane else f"facing the equator at {TILT}°"
        notes.append(f"irradiance was made into the output of 1 kW of panels {plane}, by pvlib")
    stamps = stamps_of(_in_one_year(pd.DatetimeIndex(rows.index), request, notes))
    lines = [line for line, cells in sheet.head[header:] if cells[0].strip()[:1].isdigit()]
    table, dated = bare_table(sheet.origin, len(rows), lines[0]), ~np.isnan(stamps.local)
    table.notes += notes
    series = {title: values.to_numpy(float)[dated]}
    readings = Readings(table.only(dated), stamps.at(dated), series, unit, installed_kw=kw)
    content = stated_content(readings, use, request)
    content.facts["columns"]["air temperature" if use == "solar" else "irradiance"] = "left out"
    return content


def _by_pvlib(name: str, find: Callable[[Sheet], int | None], read: Any) -> Format:
    def content(sheet: Sheet, header: int, request: Request) -> Content:
        try:
            return _content(read(sheet, header), sheet, header, request)._replace(format=name)
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
            cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
            raise InputError(
                f"{sheet.origin.name}: pvlib cannot read it as {name} "
                f"({cause.strip().partition(chr(10))[0][:120]}); download it again, or describe it"
            ) from None

    return Format(name, content, find=find)


def _row_that(sheet: Sheet, *first_cells: str) -> int | None:
    starts = (
        [cell.strip().lower() for cell in cells[: len(first_cells)]] for _, cells in sheet.head
    )
    return next((n for n, cells in enumerate(starts) if cells == [*first_cells]), None)


def _find_epw(sheet: Sheet) -> int | None:
    return _row_that(sheet, "location") if _row_that(sheet, "data periods") else None


def _find_tmy3(sheet: Sheet) -> int | None:
    header = _row_that(sheet, "date (mm/dd/yyyy)", "time (hh:mm)")
    return header if header and sheet.head[header - 1][1][0].strip().isdigit() else None


def _find_nsrdb(sheet: Sheet) -> int | None:
    header = _row_that(sheet, "year", "month", "day", "hour", "minute")
    return header if header and _row_that(sheet, "source", "location id") == header - 2 else None


def _find_pvgis(sheet: Sheet) -> int | None:
    for header in (_row_that(sheet, title) for title in ("time", "time(utc)")):
        below = [] if header is None else sheet.head[header + 1 :]
        if below and _PVGIS_TIME.fullmatch(below[0][1][0].strip()):
            return header
    return None


def _pvwatts(sheet: Sheet, header: int, request: Request) -> Content:
    """Its hours are in standard time, and have no year."""
    is_air = request.purpose == "temperature"
    above = (cells for _, cells in sheet.head[:header] if len(cells) > 1 and is_number(cells[1]))
    sizes = (cells[1] for cells in above if cells[0].lower().startswith("dc system size"))
    said = Description(
        file="",
        header=sheet.head[header][0],
        decimal="," if sheet.separator == ";" else ".",
        time=("Month", "Day", "Hour"),
        format="%m %d %H",
        values=(_AIR if is_air else _AC,),
        unit="C" if is_air else "W",
        installed_kw=None if is_air else float(next(sizes, "0").replace(",", ".")) or None,
    )
    content = described_content(sheet, said, "ambient" if is_air else "solar", request)
    content.facts["columns"][_AC if is_air else _AIR] = "left out"
    return content._replace(format="pvwatts")


def _find_pvwatts(sheet: Sheet) -> int | None:
    header = find_header(sheet, {"output": "acsystemoutput"})
    return header if header == _row_that(sheet, "month", "day", "hour") else None


BY_PVLIB = (
    _by_pvlib("epw", _find_epw, _epw),
    _by_pvlib("pvgis", _find_pvgis, _pvgis),
    _by_pvlib("tmy3", _find_tmy3, _tmy3),
    _by_pvlib("nsrdb", _find_nsrdb, _nsrdb),
)
PVWATTS = Format("pvwatts", _pvwatts, find=_find_pvwatts)
