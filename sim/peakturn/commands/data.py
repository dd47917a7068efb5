"""What peakturn makes of a user's files."""

import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn._files import read_text
from peakturn.commands.result import Result
from peakturn.execution.workers import Progress
from peakturn.market.appliances import Appliances, home_count
from peakturn.readers.assembly import (
    file_notes,
    full_key,
    homes_of,
    market_of,
    sentences,
    sessions_of,
    solar_of,
    tariff_of,
    temperature_of,
    use_of,
)
from peakturn.readers.content import Content, FileTable, Request, has, some
from peakturn.readers.dated import Dated, Weekly
from peakturn.readers.fleet import has_fleet, read_fleet
from peakturn.readers.formats.sessions import session_facts
from peakturn.readers.pinning import as_scenario, pins_of
from peakturn.readers.recognition import read_file, read_source
from peakturn.readers.regional import daily_series
from peakturn.readers.tables.text import UnknownFormatError
from peakturn.readers.tables.words import DAY_NAMES, MONTH_NAMES, spans_text
from peakturn.report.data import DATA
from peakturn.scenario.fleet import TransformerSettings
from peakturn.scenario.loading import load_scenario, parse_toml, series_in
from peakturn.scenario.market import MarketSettings
from peakturn.scenario.paths import Source, expand, sources
from peakturn.scenario.reading import ReadingSettings
from peakturn.scenario.series import Frame

_File = str | os.PathLike[str] | Mapping[str, Any] | pd.DataFrame | pd.Series
_ONE_FILE = (str, os.PathLike, Mapping, pd.DataFrame, pd.Series)
_MOST_BYTES = 10_000_000  # of a TOML file
_READING_KEYS = (*ReadingSettings.model_fields, "slots", "start", "solar_kw")
# By key, what a file is read for, and the kind of content that it must then give.
_PURPOSES = {
    "tariff": ("tariff", "price"),
    "solar": ("solar", "solar"),
    "ambient": ("temperature", "temperature"),
}
_RATE = "left out (rate)"
_Use = tuple[dict[str, Any], pd.DataFrame, dict[str, Any]]  # facts, a table, and its mean day


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DataResult(Result):
    """``tables`` has a row for each table that was recognised, and ``columns`` one for each of
    their columns, with what it was taken for.

    ``prices`` has each day's fit, each interval's clearing price, or the bands as listed.
    ``tariff`` has each whole day's price per MWh in each slot. ``homes`` has each meter's mean kW
    per slot, or the appliances. ``sessions`` has the charging sessions, ``solar`` each series' mean
    output and ``temperature`` each day's °C. ``mean_day`` has the mean of each of these in each
    slot from midnight. ``transformers`` has a fleet. Any of them may be empty.
    """

    command = "data"
    _topic = DATA

    tables: pd.DataFrame
    columns: pd.DataFrame
    prices: pd.DataFrame
    tariff: pd.DataFrame
    homes: pd.DataFrame
    sessions: pd.DataFrame
    mean_day: pd.DataFrame
    solar: pd.DataFrame = field(default_factory=pd.DataFrame)
    temperature: pd.DataFrame = field(default_factory=pd.DataFrame)
    transformers: pd.DataFrame = field(default_factory=pd.DataFrame)

    def _files(self) -> dict[str, Any]:
        files = super()._files().items()
        return {name: table for name, table in files if len(getattr(table, "index", ()))}


def data(
    files: _File | Sequence[_File],
    changes: Mapping[str, Any] | None = None,
    *,
    describe: bool = False,
    progress: Progress | None = None,
) -> DataResult:
    """Read files as a scenario would, and say what they hold.

    Args:
        files: A path, a folder, a glob, a description, a table from pandas, or a list of them. A
            description is a dict or a TOML file. It and a table may stand under a scenario's key,
            which says what they are for: ``{"feeder.ambient": series}``.
        changes: Keys of ``[market]``, as in ``{"market.timezone": "Europe/Berlin"}``.
        describe: Whether the summary gets a ``description``: TOML that reads the files the same.
        progress: Called with the number of files that are read so far, and the number in all.
    """
    given, settings = _sources(files)
    market = _market(settings | dict(changes or {}))
    tables, notes = _read(given, market, progress)
    recognised = [table for table in tables if (table.path, "any") in given]
    again: list[FileTable] = []  # what was read a second time, for another key
    described = [{"file": t.source, "format": t.format, **t.content.facts} for t in tables]
    summary = _totals(tables) | {f"usable_as_{key}": False for key in _USES}
    mean_day: dict[str, Any] = {}
    frames: dict[str, Any] = {name: pd.DataFrame() for name, _ in _USES.values()}
    for key, (name, assemble) in _USES.items():
        # Where prices make bands, the notes on those say all there is to say of a tariff.
        said = [] if key == "tariff" and summary["usable_as_prices"] else notes
        mine = [t for t in tables if use_of(t) == key or (key == "tariff" and has([t], "price"))]
        try:
            if mine:
                facts, frames[name], day = assemble(mine, market, said)
            elif beside := _beside(key, recognised, market):
                own = file_notes(beside)
                facts, frames[name], day = assemble(beside, market, own)
                again, notes = again + beside, notes + own
            else:
                continue
        except InputError as error:
            if _is_own_table(mine):
                raise
            if not mine and key != "tariff":
                continue
            cause = str(error).removeprefix(f"{full_key(key)}: ")
            if not any(note.endswith(cause) for note in said):
                said.append(f"Not usable as {full_key(key)}: {cause}")
            facts, day = {}, {}
        mean_day |= day
        summary = facts | summary if key == "tariff" else summary | facts
        summary[f"usable_as_{key}"] = bool(facts)
    if describe:
        summary["description"] = _description(recognised, again, market)
    with suppress(InputError):
        demand = daily_series(tables, "demand", market, [])
        summary, mean_day["demand_mw"] = demand.facts | summary, _by_date(demand).mean()
    if len(formats := {table.format for table in tables}) > 1:
        is_market = all(use_of(table) == "prices" for table in tables)
        is_market = is_market or all(name.startswith("aemo-") for name in formats)
        summary["format"] = summary.get("price_format", "mixed") if is_market else "mixed"
    columns = [(t["file"], *taken) for t in described for taken in t.get("columns", {}).items()]
    hours = {"slot": np.arange(market.slots), "hour": np.arange(market.slots) * 24 / market.slots}
    return DataResult(
        scenario=None,
        summary=summary | {"tables": described},
        notes=sentences(notes),
        tables=pd.DataFrame(described).drop(columns="columns", errors="ignore").map(_as_cell),
        columns=pd.DataFrame(columns, columns=["file", "column", "taken_for"]),
        mean_day=pd.DataFrame(hours | mean_day if mean_day else {}).dropna(axis=1),
        **frames,
    )


def _market(changes: Mapping[str, Any]) -> MarketSettings:
    for key in changes:
        if not str(key).strip().lower().startswith("market."):
            raise InputError(f"{key}: only keys of [market] apply here, such as market.date_order")
    base = {"game": {"kind": "dslm"}, "market": {"homes": "typical"}}
    return load_scenario(base, changes).market


def _sources(files: _File | Sequence[_File]) -> tuple[list[tuple[Source, str]], dict[str, Any]]:
    """What to read and for which use, and the keys on reading that stand beside descriptions."""
    given = [files] if isinstance(files, _ONE_FILE) else files
    if (
        not isinstance(given, Collection)
        or not given
        or not all(isinstance(f, _ONE_FILE) for f in given)
    ):
        raise InputError("files: give a path, folder or glob, a description, or a list of them")
    paths, stated, settings = [], [], dict[str, Any]()
    for file in given:
        tables, folder, name = file, Path.cwd(), "files"
        if isinstance(file, pd.DataFrame | pd.Series):
            titles = [str(title).lower() for title in getattr(file, "columns", ())]
            use = "vehicles" if "arrival" in titles else "any"
            stated.append((Frame.of(file, name, use), use))
            continue
        if isinstance(file, str) and re.match(r"\{\s*\w+\s*=", file):
            tables = parse_toml(f"given = {file}", name)["given"]
        elif isinstance(file, str | os.PathLike):
            name = os.path.expanduser(file)  # noqa: PTH111
            if not name.lower().endswith(".toml"):
                paths.append(name)
                continue
            tables, folder = parse_toml(read_text(Path(name), _MOST_BYTES), name), Path(name).parent
        assert isinstance(tables, Mapping)
        stated += series_in(tables, folder.resolve(), name)
        market = own if isinstance(own := tables.get("market"), Mapping) else {}
        settings |= {f"market.{key}": market[key] for key in _READING_KEYS if key in market}
    found: list[tuple[Source, str]] = [(path, "any") for path in expand(tuple(paths))]
    return found + [(each, use) for series, use in stated for each in sources(series)], settings


def _read(
    given: list[tuple[Source, str]], market: MarketSettings, progress: Progress | None
) -> tuple[list[FileTable], list[str]]:
    """Files of no known format are named and left out, unless all are."""
    tables, unknown = [], []
    for done, (source, use) in enumerate(given, start=1):
        try:
            tables += _fleet_in(source) or read_source(source, market, use)
        except UnknownFormatError as error:
            # A run that asks for the weather is not put off by columns that nothing explains.
            paths = [source] if isinstance(source, Path) else []
            tables += (
                weather := _read_for("ambient", paths, market) or _read_for("solar", paths, market)
            )
            unknown += [] if weather else [error]
        if progress:
            progress(done, len(given))
    if not tables:
        raise unknown[0]
    return tables, [f"Left out {str(e).splitlines()[0]}" for e in unknown] + file_notes(tables)


def _fleet_in(source: Source) -> list[FileTable]:
    """A fleet comes before any other format, as a column of dates would make it a series."""
    if not (isinstance(source, Path) and has_fleet(source)):
        return []
    *columns, notes = read_fleet(source)
    rows = pd.DataFrame(zip(*columns, strict=True), columns=list(TransformerSettings.model_fields))
    said = [note.removeprefix(f"{source}: ") for note in notes]
    content = Content({"fleet": rows}, {"rows": len(rows)}, said)
    return [FileTable(source, str(source), "fleet", content)]


def _read_for(key: str, paths: Iterable[Path], market: MarketSettings) -> list[FileTable]:
    """The tables that a run would take for this key. Why rates make no tariff is worth saying."""
    purpose, kind = _PURPOSES[key]
    tables = []
    for path in dict.fromkeys(paths):
        with nullcontext() if key == "tariff" else suppress(InputError):
            tables += read_file(path, Request.of(market, purpose=purpose))
    return [table for table in tables if has([table], kind)]


def _beside(key: str, tables: list[FileTable], market: MarketSettings) -> list[FileTable]:
    """What the files hold for a key beside something else, as a meter's may have its rates."""
    paths = (table.path for table in tables if _may_hold(table, key))
    return _read_for(key, paths, market) if key in _PURPOSES else []


def _may_hold(table: FileTable, key: str) -> bool:
    """Whether reading a table again for this key could give anything."""
    roles = table.content.facts.get("columns", {}).values()
    if key == "tariff":
        return _RATE in roles
    return any(role.startswith("left out") for role in roles) or (
        key == "solar" and has([table], "load")
    )


def _description(
    recognised: list[FileTable], again: list[FileTable], market: MarketSettings
) -> str:
    """TOML for each recognised table, and for what else it holds where that can be described."""
    if not recognised:
        raise InputError("describe: give a file to recognise, as these are described already")
    request = Request.of(market)
    pins = [pin for table in recognised for pin in pins_of(table, request)]
    for table in again:
        with suppress(InputError):
            pins += pins_of(table, request)
    return as_scenario(pins, market.region)


def _totals(tables: list[FileTable]) -> dict[str, Any]:
    """The facts of a lone table, or those that add up over several."""
    facts = [table.content.facts for table in tables]
    totals = {"format": tables[0].format, "files": len({table.path for table in tables})}
    if len(facts) == 1:
        return totals | facts[0]
    totals["rows"] = sum(table["rows"] for table in facts)
    if dated := [table for table in facts if "first_date" in table]:
        totals["first_date"] = min(table["first_date"] for table in dated)
        totals["last_date"] = max(table["last_date"] for table in dated)
    return totals


def _is_own_table(tables: list[FileTable]) -> bool:
    """A download may need others beside it, but a fault in a user's own table is an error."""
    return {table.format for table in tables} in ({"price-bands"}, {"appliances"})


def _as_prices(tables: list[FileTable], market: MarketSettings, notes: list[str]) -> _Use:
    days, facts, detail, _ = market_of(tables, market, notes)
    lowest = np.mean([day.table.rates[:, 0] for day in days], axis=0)
    return facts, detail, {} if has(tables, "price") else {"lowest_band_rate": lowest}


def _as_tariff(tables: list[FileTable], market: MarketSettings, notes: list[str]) -> _Use:
    tariff = tariff_of(tables, market, notes)
    if not isinstance(tariff, Weekly):
        return tariff.facts, _by_slot(days := _by_date(tariff), "date"), {"price": days.mean()}
    days = _by_kind_of_day(tariff)
    facts = tariff.facts | {"tariff_for": list(days.index)}
    return facts, _by_slot(days, "date"), {"price": tariff.mean_day()}


def _as_ambient(tables: list[FileTable], market: MarketSettings, notes: list[str]) -> _Use:
    days = _by_date(temperature := temperature_of(tables, market, notes))
    return temperature.facts, _by_slot(days, "date"), {"temperature": days.mean()}


def _as_solar(tables: list[FileTable], market: MarketSettings, notes: list[str]) -> _Use:
    solar = solar_of(tables, market, notes)
    series = pd.DataFrame(np.nanmean(solar.values, axis=1), solar.facts["meters"])
    facts = {"solar_series": len(series), "highest_solar_kw": float(np.nanmax(solar.values))}
    return facts, _by_slot(series, "meter"), {"solar_kw": series.mean()}


def _as_homes(tables: list[FileTable], market: MarketSettings, notes: list[str]) -> _Use:
    homes = homes_of(tables, market, notes)
    if isinstance(homes, Appliances):
        since = np.arange(market.slots) - homes.preferred[:, None]
        kw = homes.kw @ ((since >= 0) & (since < homes.duration[:, None])) / home_count(homes)
        mean_day = {"load_kw": np.roll(kw, market.first_slot)}
        return {"homes": home_count(homes)}, pd.DataFrame(homes._asdict()), mean_day
    facts = {
        "meters_used": len(homes),
        "mean_kwh_per_day": float(24 * homes.to_numpy().mean()),
        "busiest_slot": int(homes.sum().to_numpy().argmax()),
    }
    return facts, _by_slot(homes), {"load_kw": homes.mean()}


def _as_vehicles(tables: list[FileTable], market: MarketSettings, notes: list[str]) -> _Use:
    rows, mean_day = sessions_of(tables, notes), {}
    for name in ("arrival", "departure"):
        if len(times := rows[name].dropna()):
            slots = (times.dt.hour * 60 + times.dt.minute) * market.slots // 1440
            mean_day[f"{name}_share"] = np.bincount(slots, minlength=market.slots) / len(slots)
    return session_facts(rows), rows, mean_day


def _as_transformers(tables: list[FileTable], market: MarketSettings, notes: list[str]) -> _Use:
    if len(tables) > 1:
        raise InputError(f"it takes one file, and {len(tables):,} of these are fleets")
    fleet = tables[0].content.parts["fleet"]
    facts = {
        "transformers": len(fleet),
        "homes_served": int(fleet["homes"].sum()),
        "total_kva": float(fleet["rating_kva"].sum()),
        "with_own_cost": int(fleet["cost"].count()),
        "with_own_meters": sum(map(bool, fleet["meters"])),
    }
    return facts, fleet.assign(meters=fleet["meters"].str.join(" ")), {}


def _by_slot(table: pd.DataFrame, index: str | None = None) -> pd.DataFrame:
    return table.add_prefix("slot_").reset_index(names=index)


# By the key that takes them: the result's field, and what fills it.
_USES = {
    "prices": ("prices", _as_prices),
    "tariff": ("tariff", _as_tariff),
    "homes": ("homes", _as_homes),
    "vehicles": ("sessions", _as_vehicles),
    "solar": ("solar", _as_solar),
    "ambient": ("temperature", _as_ambient),
    "transformers": ("transformers", _as_transformers),
}


def _by_kind_of_day(tariff: Weekly) -> pd.DataFrame:
    """A row for each set of days that share their rates, named as in ``Mon-Fri in Jan-Mar``."""
    rows = {}
    for months in _alike(tariff.values):
        for days in _alike(week := tariff.values[months[0]]):
            name = spans_text(days, DAY_NAMES) if len(days) < 7 else "every day"
            name += f" in {spans_text(months, MONTH_NAMES)}" if len(months) < 12 else ""
            rows[name] = week[days[0]]
    return pd.DataFrame.from_dict(rows, orient="index")


def _alike(rows: Floats) -> list[list[int]]:
    places: dict[bytes, list[int]] = {}
    for place, row in enumerate(rows):
        places.setdefault(row.tobytes(), []).append(place)
    return list(places.values())


def _by_date(series: Dated) -> pd.DataFrame:
    """A row for each date, in which a repeated hour has the mean of its two passes."""
    days = pd.DataFrame(series.values[0], list(series.dates), copy=True)
    for date, again in series.second_pass.items():
        days.loc[date] = (days.loc[date] + again[0]) / 2
    return days


def _as_cell(fact: Any) -> Any:
    if isinstance(fact, dict):
        return some(f"{key} {round(value, 4):,.10g}" for key, value in fact.items())
    return some(fact) if isinstance(fact, list) else fact
