"""Settings that name files."""

import glob
import hashlib
import os
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from peakturn._errors import InputError, suggest
from peakturn.scenario.fields import as_word, is_pandas
from peakturn.scenario.fleet import FLEET_KEY, Fleet, rows_of
from peakturn.scenario.fleet_file import fleet_in
from peakturn.scenario.heat import SAME_AIR
from peakturn.scenario.market import NONE, TYPICAL
from peakturn.scenario.population import NETWORKS
from peakturn.scenario.series import (
    FRAME_NAME,
    SERIES_KEYS,
    Description,
    Frame,
    Series,
    file_of,
    is_table,
    items_of,
)
from peakturn.scenario.tariffs import TARIFF_KEYS

# Each key that takes a path, with the words that it takes instead of one. A * is any name.
PATH_KEYS: dict[str, tuple[str, ...]] = {
    "population.network": NETWORKS,
    "adoption.schedule": (),
    **dict.fromkeys(SERIES_KEYS, ()),
    "market.homes": (TYPICAL, NONE),
    "market.solar": (TYPICAL,),
    "market.vehicles": (TYPICAL,),
    "heat.pumps": (TYPICAL,),
    "heat.temperature": (TYPICAL,),
    "feeder.ambient": (SAME_AIR,),
    "feeder.network": (TYPICAL,),
    FLEET_KEY: (),
    "training.policy": (),
}
_TARIFF_KEYS = {f"market.{key}" for key in TARIFF_KEYS}
BACKSLASHES = "in TOML a backslash escapes what follows, so write a Windows path with / for each \\"


class Described(NamedTuple):
    """One of the files that a description names."""

    path: Path
    description: Description


Source = Path | Described | Frame


def anchored(key: str, value: Any, folder: Path, tariffs: Collection[str] = ()) -> Any:
    """The value with any path in it made absolute, taking relative ones from ``folder``.

    The name of one of the ``tariffs`` is no path, even if a file or a folder has it too.
    A table from pandas becomes a ``Frame``, and so does the copy of one that a result kept.
    """
    if isinstance(value, dict):
        return {k: anchored(f"{key}.{k}".lstrip("."), v, folder, tariffs) for k, v in value.items()}
    if (words := _words_of(key, tariffs)) is None:
        return value
    if key == FLEET_KEY and is_pandas(value):
        value = rows_of(value)
    if isinstance(value, tuple):
        return tuple(anchored(key, item, folder) for item in value)
    if is_table(value) and (pattern := series_key(key)):
        return Frame.of(value, key, SERIES_KEYS[pattern])
    if not isinstance(value, str) or isinstance(value, Frame):
        return value
    if word := next((word for word in words if as_word(word) == as_word(value)), None):
        return word
    if not value.strip() or "\0" in value:
        raise InputError(f"{key}: {value!r} is not a path")
    given = os.path.expanduser(value)  # noqa: PTH111 - unlike Path's, it leaves "~typo" alone
    if series_key(key) and FRAME_NAME.fullmatch(Path(given).name):
        return kept_frame(folder / given) if (folder / given).is_file() else value
    if os.path.exists(folder / given):  # noqa: PTH110 - unlike Path's, it takes overlong names
        return str((folder / given).resolve())
    if re.search(r"[\b\t\n\f\r]", value):
        raise InputError(f"{key}: {value!r} is not a path; {BACKSLASHES}")
    if glob.has_magic(given):
        return os.path.normpath(Path(glob.escape(str(folder)), given))
    if words and "\\" not in given and not Path(given).suffix and os.sep not in given:
        raise InputError(f"{key}: {value} is no file; {suggest(value, words)}")
    return os.path.normpath(folder / given)


def kept_frame(path: Path) -> Frame:
    """The table from pandas that a result kept in this file."""
    try:
        return Frame.holding(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None


def sources(series: Series) -> list[Source]:
    """What a key that takes a time series holds, as the readers take it."""
    items = items_of(series)
    described = [item for item in items if isinstance(item, Description)]
    return [
        *expand(_paths_in([item for item in items if isinstance(item, str)])),
        *(Described(path, each) for each in described for path in expand(each.file)),
        *(item for item in items if isinstance(item, Frame)),
    ]


def expand(paths: str | tuple[str, ...]) -> list[Path]:
    """The files that paths, globs and folders stand for: each once, in order of name."""
    found: set[Path] = set()
    for pattern in (paths,) if isinstance(paths, str) else paths:
        if os.path.isdir(pattern):  # noqa: PTH112
            matches = [p for p in Path(pattern).iterdir() if not p.name.startswith(".")]
        elif os.path.exists(pattern):  # noqa: PTH110
            matches = [Path(pattern)]
        else:
            matches = [Path(p) for p in glob.glob(pattern, recursive=True)]  # noqa: PTH207
        if not (files := [path for path in matches if path.is_file()]):
            hint = "; write it with / for each backslash" * ("\\" in pattern and os.sep == "/")
            raise InputError(f"{pattern}: no such file{hint}")
        found.update(files)
    return sorted(found)


def named_files(tables: Mapping[str, Mapping[str, Any]]) -> list[Path]:
    """Every file that these tables of a checked scenario name."""
    return expand(_named_paths(tables))


def named_data(tables: Mapping[str, Mapping[str, Any]]) -> Iterator[tuple[str, str]]:
    """Each key with a path or a ``Frame`` that it holds, as written. A fleet's meters are apart."""
    for key, value in _dotted(tables):
        if (words := _words_of(key, tables.get("tariffs") or ())) is not None:
            paths = (path for path in map(file_of, items_of(value)) if isinstance(path, str))
            yield from ((key.removesuffix(".file"), path) for path in paths if path not in words)


def _named_paths(tables: Mapping[str, Mapping[str, Any]]) -> tuple[str, ...]:
    patterns = _paths_in([path for _, path in named_data(tables)])
    fleet = (tables.get("feeder") or {}).get("transformers")
    return (*patterns, *(fleet_meters(fleet_in(fleet)) if fleet else ()))


def fleet_meters(fleet: Fleet) -> dict[str, list[Path]]:
    """The files that each path or glob of its meters stands for."""
    found: dict[str, list[Path]] = {}
    for name, paths in zip(fleet.names, fleet.meters, strict=True):
        try:
            found |= {path: expand(path) for path in paths if path not in found}
        except InputError as error:
            raise InputError(f"{FLEET_KEY}: the meters of {name}: {error}") from None
    return found


def _paths_in(value: Any) -> tuple[str, ...]:
    paths = map(file_of, items_of(value))
    return tuple(path for path in paths if isinstance(path, str) and not isinstance(path, Frame))


def file_stamps(tables: Mapping[str, Mapping[str, Any]]) -> tuple[tuple[Path, int, int], ...]:
    """Their times and sizes: a quick way to tell whether what was read from them still holds."""
    return stamps_of(_named_paths(tables))


def stamps_of(series: Series) -> tuple[tuple[Path, int, int], ...]:
    files = expand(_paths_in(series))
    return tuple((path, path.stat().st_mtime_ns, path.stat().st_size) for path in files)


def inputs_digest(tables: Mapping[str, Mapping[str, Any]]) -> str:
    """A fingerprint of the content of those files, to tell later if any has changed."""
    digest = hashlib.sha256()
    for path in named_files(tables):
        try:
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    return digest.hexdigest()


def _words_of(key: str, tariffs: Collection[str]) -> tuple[str, ...] | None:
    """What a key takes in place of a path; ``None`` if it takes no path."""
    if key in _TARIFF_KEYS:
        return tuple(tariffs)
    if (inner := re.fullmatch(r"(.+?)(\.\d+|\[\d+\])?\.file", key)) and series_key(inner[1]):
        return ()
    if re.fullmatch(rf"{FLEET_KEY}(\..+|\[\d+\])?\.meters", key):
        return ()
    if key.startswith("growth."):
        return None if key.rpartition(".")[2].isdecimal() else ()
    return PATH_KEYS.get(_pattern(key))


def series_key(key: str) -> str | None:
    """The entry of ``SERIES_KEYS`` that a dotted key comes under, if it takes a time series."""
    return pattern if (pattern := _pattern(key)) in SERIES_KEYS else None


def _pattern(key: str) -> str:
    return re.sub(r"^tariffs\.[^.]+", "tariffs.*", key)


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
