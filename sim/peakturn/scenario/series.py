"""What a key that takes a time series can hold: paths, descriptions of files, and pandas' tables.

Such a key has the type ``Series`` and an entry in ``SERIES_KEYS``. ``paths.sources`` turns its
value into what the functions of ``readers.inputs`` take.
"""

import hashlib
import io
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    WrapValidator,
    model_validator,
)

from peakturn._errors import InputError
from peakturn.scenario.fields import AnyCase, SettingError, Settings, Whole, as_list, is_pandas
from peakturn.scenario.reading import TimeZone

# Each key that takes a time series, and what it reads one as. A * is any name.
SERIES_KEYS = {
    "market.prices": "prices",
    "market.tariff": "tariff",
    "market.adopter_tariff": "tariff",
    "market.twin_tariff": "tariff",
    "market.homes": "homes",
    "market.base_load": "base_load",
    "market.solar": "solar",
    "market.vehicles": "vehicles",
    "tariffs.*.prices": "tariff",
    "tariffs.*.export_prices": "tariff",
    "supplier.energy_cost": "tariff",
    "feeder.ambient": "ambient",
    "heat.pumps": "base_load",
    "heat.temperature": "ambient",
}
SESSION_COLUMNS = ("arrival", "departure", "kwh", "driver", "charger_kw")
FRAME_NAME = re.compile(r"frame-[0-9a-f]{16}\.parquet")
_OF_A_SERIES = ("time", "values", "stamps", "add", "is_register", "blank", "id", "installed_kw")
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+|Timestamp")

_Titles = Annotated[tuple[str, ...], BeforeValidator(as_list), Field(min_length=1)]


class Description(Settings):
    """How to read a table, so that nothing about it is guessed."""

    model_config = ConfigDict(serialize_by_alias=True)

    file: str
    """A path, a glob or a folder."""
    header: Whole = Field(1, ge=0, le=10_000)
    """The line of the titles, from 1. With 0 there is none, and they are "column 1" and so on."""
    separator: str = Field(",", pattern=r'^[^"\r\n]$')
    """What stands between the cells of a line. A blank stands for any run of blanks."""
    decimal: Literal[".", ","] = "."
    """The decimal mark."""
    time: _Titles | None = None
    """The title of the times, or several whose cells are joined by a blank."""
    format: str | None = None
    """How times are written, as for strptime; by default ISO 8601."""
    timezone: TimeZone | None = None
    """The zone of the stamps. The homes' clock is market.timezone."""
    stamps: Annotated[Literal["start", "end", "end-2400"], AnyCase] = "start"
    """Whether a stamp starts or ends its interval. Under "end-2400", 00:00 ends its own date."""
    values: _Titles | None = None
    """The titles of the columns to read, each as a series."""
    add: bool = False
    """Whether those columns add up to one series."""
    unit: str | None = None
    """Their unit, such as "W", "kWh", "EUR/MWh" or "C"."""
    is_register: bool = Field(False, alias="register")
    """Whether the readings count up. They may then be at uneven times."""
    blank: Annotated[Literal["gap", "zero"], AnyCase] = "gap"
    """What an empty cell stands for."""
    id: str | None = None
    """The title of the column that names each row's home or region."""
    channel: str | None = None
    """The title of the column that names what each row measures."""
    keep: _Titles | None = None
    """What a row must have in that column to be read."""
    installed_kw: float | None = Field(None, gt=0, le=1e9)
    """The power of the solar panels that were measured, in place of their highest reading."""
    arrival: _Titles | None = None
    """For charging sessions, the title of the times of arrival, or several."""
    departure: _Titles | None = None
    """The same for the times of departure."""
    kwh: str | None = None
    """The title of each session's energy, which is in kWh unless there is a unit."""
    driver: str | None = None
    """The title of the drivers' names."""
    charger_kw: str | None = None
    """The title of the charger's power."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        of_sessions = any(getattr(self, key) for key in SESSION_COLUMNS)
        needed = SESSION_COLUMNS[:3] if of_sessions else ("time", "values", "unit")
        for key in (key for key in needed if not getattr(self, key)):
            raise SettingError(key, f"missing; a description needs file, {', '.join(needed)}")
        if bool(self.channel) != bool(self.keep):
            raise SettingError("keep" if self.channel else "channel", "missing; give both")
        for key in _OF_A_SERIES * of_sessions:
            if getattr(self, key) != (field := type(self).model_fields[key]).default:
                raise SettingError(field.alias or key, "a description of sessions has no such key")
        return self


class Frame(str):
    """A table from pandas. It is the name of a Parquet file, and carries that file's ``content``.

    The name is a hash of the content. So a scenario that holds one is compared, stored and sent to
    workers as one that names a file is, and only the bytes must be kept beside it.
    """

    content: bytes

    @classmethod
    def holding(cls, content: bytes) -> "Frame":
        frame = cls(f"frame-{hashlib.sha256(content).hexdigest()[:16]}.parquet")
        frame.content = content
        return frame

    @classmethod
    def of(cls, table: Any, key: str, use: str) -> "Frame":
        """From the Series or DataFrame that is given for a key. Its times become a column."""
        import pyarrow as pa
        import pyarrow.parquet as pq

        columns = _sessions(table, key) if use == "vehicles" else _series(table, key)
        if not len(table):
            raise InputError(f"{key}: the table has no rows")
        arrays = [pa.array(column, from_pandas=True) for _, column in columns]
        pq.write_table(pa.table(arrays, [title for title, _ in columns]), file := io.BytesIO())
        return cls.holding(file.getvalue())


def _series(table: Any, key: str) -> list[tuple[str, Any]]:
    import pandas as pd

    if isinstance(table, pd.Series):
        table = table.to_frame("value" if table.name is None else str(table.name))
    times = table.index.to_timestamp() if isinstance(table.index, pd.PeriodIndex) else table.index
    if not isinstance(times, pd.DatetimeIndex) or times.hasnans:
        raise InputError(
            f"{key}: the table's index must have a time for each row; give it a DatetimeIndex, as "
            'with table.set_index(pd.to_datetime(table.pop("time")))'
        )
    titles = [str(title) for title in table.columns]
    if not titles or len({"", *titles}) <= len(titles):
        raise InputError(f"{key}: the table needs one or more columns, each with a name of its own")
    return [("", times), *((t, _numbers(table.iloc[:, n], t, key)) for n, t in enumerate(titles))]


def _sessions(table: Any, key: str) -> list[tuple[str, Any]]:
    given = {str(title).lower(): cells for title, cells in table.items()} if table.ndim > 1 else {}
    if lacking := [title for title in SESSION_COLUMNS[:3] if title not in given]:
        raise InputError(
            f"{key}: the table has no {lacking[0]}; sessions are a DataFrame with the columns "
            "arrival, departure, kwh and driver"
        )
    for title in (title for title in SESSION_COLUMNS[:2] if given[title].dtype.kind != "M"):
        raise InputError(f"{key}: the table's {title} holds no times; use pd.to_datetime on it")
    columns = [(title, given[title]) for title in SESSION_COLUMNS[:2]]
    columns += [(t, _numbers(given[t], t, key)) for t in ("kwh", "charger_kw") if t in given]
    return columns + ([("driver", given["driver"].astype("string"))] if "driver" in given else [])


def _numbers(column: Any, title: str, key: str) -> Any:
    if column.dtype.kind not in "fiu" or (column.abs() > 1e15).any():
        raise InputError(f"{key}: the table's column {title[:60]} must hold finite numbers")
    return column.to_numpy(float, na_value=float("nan"))


def is_table(value: Any) -> bool:
    """Whether a value is a table from pandas. A Series without dates is a list of numbers."""
    if not is_pandas(value):
        return False
    return (
        value.ndim > 1 or hasattr(value.index, "year") or bool(_DATE.search(str(value.index[:1])))
    )


def frames_in(value: Any) -> dict[str, bytes]:
    """By file name, the content of each ``Frame`` that lies anywhere within a value."""
    return {str.__str__(frame): frame.content for frame in _frames(value)}


def _frames(value: Any) -> Iterator[Frame]:
    if isinstance(value, Frame):
        yield value
    elif isinstance(value, Settings):
        yield from _frames(dict(value))
    elif isinstance(value, Mapping | tuple | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _frames(item)


def items_of(series: Any) -> tuple[Any, ...]:
    """The paths, descriptions and frames that a key holds."""
    return tuple(series) if isinstance(series, tuple | list) else (series,)


def file_of(item: Any) -> Any:
    """The path in a description, whether checked or as written. Anything else is left as it is."""
    return item.get("file") if isinstance(item, Mapping) else getattr(item, "file", item)


def _kept_whole(value: Any, as_text: Callable[[Any], str]) -> str:
    return value if isinstance(value, Frame) else as_text(value)


def _form(value: Any) -> str:
    return "<described>" if isinstance(value, dict | Description) else "<path>"


_One = Annotated[
    Annotated[str, WrapValidator(_kept_whole), Tag("<path>")]
    | Annotated[Description, Tag("<described>")],
    Discriminator(_form),
]
Series = Annotated[
    Annotated[_One, Tag("<one>")] | Annotated[tuple[_One, ...], Tag("<several>")],
    Discriminator(lambda value: "<several>" if isinstance(value, tuple) else "<one>"),
]
# The same, as one of the forms of a key that has others.
SeriesForm = Annotated[Series, Tag("<text>")]
