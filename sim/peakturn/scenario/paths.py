"""Settings that name files."""

import glob
import hashlib
import os
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from peakturn._errors import InputError, suggest
from peakturn.scenario.fields import as_word
from peakturn.scenario.market import NONE, TYPICAL, Paths
from peakturn.scenario.population import NETWORKS
from peakturn.scenario.tariffs import TARIFF_KEYS

# Each key that takes a path, with the words that it takes instead of one. A * is any name.
PATH_KEYS: dict[str, tuple[str, ...]] = {
    "population.network": NETWORKS,
    "adoption.schedule": (),
    "market.prices": (),
    "market.tariff": (),
    "market.adopter_tariff": (),
    "market.twin_tariff": (),
    "market.homes": (TYPICAL, NONE),
    "market.base_load": (),
    "market.solar": (TYPICAL,),
    "market.vehicles": (TYPICAL,),
    "tariffs.*.prices": (),
    "tariffs.*.export_prices": (),
    "supplier.energy_cost": (),
    "feeder.ambient": (),
    "feeder.network": (TYPICAL,),
    "training.policy": (),
}
_TARIFF_KEYS = {f"market.{key}" for key in TARIFF_KEYS}


def anchored(key: str, value: Any, folder: Path, tariffs: Collection[str] = ()) -> Any:
    """The value with any path in it made absolute, taking relative ones from ``folder``.

    The name of one of the ``tariffs`` is no path, even if a file or a folder has it too.
    """
    if isinstance(value, dict):
        return {k: anchored(f"{key}.{k}".lstrip("."), v, folder, tariffs) for k, v in value.items()}
    if (words := _words_of(key, tariffs)) is None:
        return value
    if isinstance(value, tuple):
        return tuple(anchored(key, v, folder) if isinstance(v, str) else v for v in value)
    if not isinstance(value, str):
        return value
    if word := next((word for word in words if as_word(word) == as_word(value)), None):
        return word
    if not value.strip() or "\0" in value:
        raise InputError(f"{key}: {value!r} is not a path")
    given = os.path.expanduser(value)  # noqa: PTH111 - unlike Path's, it leaves "~typo" alone
    if os.path.exists(folder / given):  # noqa: PTH110 - unlike Path's, it takes overlong names
        return str((folder / given).resolve())
    if glob.has_magic(given):
        return os.path.normpath(Path(glob.escape(str(folder)), given))
    if words and not Path(given).suffix and os.sep not in given:
        raise InputError(f"{key}: {value} is no file; {suggest(value, words)}")
    return os.path.normpath(folder / given)


def expand(paths: Paths) -> list[Path]:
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
            raise InputError(f"{pattern}: no such file")
        found.update(files)
    return sorted(found)


def named_files(tables: Mapping[str, Mapping[str, Any]]) -> list[Path]:
    """Every file that these tables of a checked scenario name."""
    return expand(_named_paths(tables))


def _named_paths(tables: Mapping[str, Mapping[str, Any]]) -> tuple[str, ...]:
    patterns: list[str] = []
    for key, value in _dotted(tables):
        if (words := _words_of(key, tables.get("tariffs") or ())) is not None:
            values = value if isinstance(value, tuple) else (value,)
            patterns += [v for v in values if isinstance(v, str) and v not in words]
    return tuple(patterns)


def file_stamps(tables: Mapping[str, Mapping[str, Any]]) -> tuple[tuple[Path, int, int], ...]:
    """Their times and sizes: a quick way to tell whether what was read from them still holds."""
    return stamps_of(_named_paths(tables))


def stamps_of(paths: Paths) -> tuple[tuple[Path, int, int], ...]:
    return tuple((path, path.stat().st_mtime_ns, path.stat().st_size) for path in expand(paths))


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
    return PATH_KEYS.get(re.sub(r"^tariffs\.[^.]+", "tariffs.*", key))


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
