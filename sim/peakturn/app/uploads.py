"""The files that one tab has sent, in a folder of its own that goes with it."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from peakturn._errors import InputError
from peakturn._files import read_text
from peakturn.app.keys import path_words
from peakturn.scenario.paths import PATH_KEYS

MAX_FILE_BYTES = 50_000_000
MAX_TAB_BYTES = 200_000_000
_MAX_FILES = 200
MAX_SCENARIO_BYTES = 1_000_000


@dataclass(frozen=True)
class UploadReport:
    """What was read from a file, and the keys that it could be the value of."""

    name: str
    report: tuple[str, ...]
    keys: tuple[str, ...] = ()
    homes: int | None = None  # that a group must have, to use it
    is_refusal: bool = False
    number: int = field(default_factory=count().__next__)


class Uploads:
    def __init__(self) -> None:
        self.reports: tuple[UploadReport, ...] = ()  # the newest first
        self._folder = TemporaryDirectory(prefix="peakturn-", ignore_cleanup_errors=True)
        self._root = Path(self._folder.name).resolve()
        self._paths: dict[str, Path] = {}
        self._sizes: dict[Path, int] = {}
        self._numbers = count(1)
        self._arriving: dict[str, tuple[Path, int]] = {}

    @property
    def names(self) -> list[str]:
        return list(self._paths)

    def receive(self, name: str, size: int, start: int, chunk: bytes) -> Path | None:
        """Store one piece of a file. The last one gives its path, which no name yet stands for."""
        if start == 0:
            self._arriving.pop(name, None)
            self._arriving[name] = self._make_room(name, size), size
        if name not in self._arriving:  # it was refused
            return None
        path, size = self._arriving.pop(name)
        if path.stat().st_size != start or start + len(chunk) > size:
            raise InputError(f"{name}: it did not arrive whole; upload it again")
        with path.open("ab") as file:
            file.write(chunk)
        if start + len(chunk) < size:
            self._arriving[name] = path, size
            return None
        return path

    @contextmanager
    def trying(self, path: Path) -> Iterator[None]:
        """From now on its name stands for this file, unless the block fails."""
        before, self._paths = self._paths, self._paths | {path.name: path}
        try:
            yield
        except Exception:
            self._paths = before
            raise

    def discard(self, path: Path) -> None:
        self._sizes.pop(path, None)
        path.unlink(missing_ok=True)

    def add_report(self, new: UploadReport) -> None:
        """A refusal leaves the report of an earlier file of that name, which is still there."""
        others = (
            each
            for each in self.reports
            if each.name != new.name or (new.is_refusal and not each.is_refusal)
        )
        self.reports = (new, *others)

    def report_of(self, name: str) -> UploadReport | None:
        return next((r for r in self.reports if r.name == name and not r.is_refusal), None)

    def find(self, key: str, pattern: str) -> list[str]:
        """The uploads that the last part of a path or glob names."""
        name = plain_name(pattern)
        names = [name] if name in self._paths else [n for n in self.names if fnmatchcase(n, name)]
        if not names:
            words = "".join(f", or use {word}" for word in (path_words(key) or ())[:1])
            raise InputError(
                f"{key}: {name} has not been uploaded in this tab, and the page opens no file "
                f"on the server; upload it{words}"
            )
        return [str(self._paths[name]) for name in sorted(names)]

    def by_name(self, text: str) -> str:
        """A message or a scenario, with each upload's own name for its path."""
        parts = [re.escape(part) for part in re.split(r"[\\/]", str(self._root))]
        return re.sub(r"[\\/]+".join([*parts, r"\d+", ""]), "", text)

    def close(self) -> None:
        self._folder.cleanup()

    def _make_room(self, name: str, size: int) -> Path:
        """A new folder each time, since a pinned run may still need an earlier file of the name."""
        limit = MAX_SCENARIO_BYTES if is_scenario(Path(name)) else MAX_FILE_BYTES
        if name.lower().endswith((".py", ".pyc", ".ipynb")):
            raise InputError(f"{name}: the page loads no code; use peakturn viz --plugin FILE.py")
        if size == 0:
            raise InputError(f"{name}: the file is empty")
        if not 0 < size <= limit:
            raise InputError(f"{name}: larger than the limit of {limit / 1e6:g} MB")
        if (
            sum(self._sizes.copy().values()) + size > MAX_TAB_BYTES
            or len(self._sizes) >= _MAX_FILES
        ):
            raise InputError(
                f"{name}: a tab takes {_MAX_FILES} files and {MAX_TAB_BYTES / 1e6:g} MB in all; "
                "reload the page to start afresh"
            )
        path = self._root / str(next(self._numbers)) / plain_name(name)
        self._sizes[path] = size
        try:
            path.parent.mkdir()
            path.touch()
        except OSError as error:
            raise InputError(f"{name}: cannot be stored ({error.strerror})") from None
        return path


def plain_name(path: str) -> str:
    """The last part of any system's path, fit to be the name of a file."""
    name = re.sub(r"[\x00-\x1f:]", "_", re.split(r"[\\/]", path)[-1]).strip()[-120:]
    return name if name.strip(".") else "file"


def is_scenario(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def read_tables(path: Path) -> dict[str, Any]:
    """A scenario file as it is written. None of its paths is followed."""
    text = read_text(path, MAX_SCENARIO_BYTES)
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    if not any(value != {} for value in tables.values()):
        raise InputError(f"{path}: it holds no settings")
    return {"name": path.stem} | tables


def read_data(path: Path, changes: dict[str, Any]) -> UploadReport:
    """What ``peakturn data`` says of a file. ``changes`` settle what the file leaves open."""
    from peakturn.commands.data import data
    from peakturn.readers.tables.text import UnknownFormatError

    if path.suffix.lower() == ".json" and (homes := _feeders_homes(path)):
        said = (f"A feeder's network, for {homes:,} homes.",)
        return UploadReport(path.name, said, ("feeder.network",), homes)
    try:
        found = data(path, changes)
    except UnknownFormatError as error:
        if not _is_network(path):
            return UploadReport(path.name, (f"{error}.",))
        other = "If it lists the links of a network, it can be used as one."
        return UploadReport(path.name, (f"{error}.", other), ("population.network",))
    except InputError as error:  # A setting may yet settle it, or a key have a reader of its own.
        return UploadReport(path.name, (f"{error}.",))
    keys = [key for key in PATH_KEYS if found.summary.get(f"usable_as_{key.partition('.')[2]}")]
    keys += ["adoption.schedule"] * (found.summary["format"] == "adoption-schedule")
    keys += ["market.base_load"] * bool(found.summary.get("meters_used"))
    return UploadReport(path.name, (*found.findings, *found.notes), tuple(keys))


def _is_network(path: Path) -> bool:
    from peakturn.readers.inputs import read_graph

    try:
        read_graph(path)
    except InputError:
        return False
    return True


def _feeders_homes(path: Path) -> int | None:
    try:
        from peakturn.street.feeders.reading import read_network

        return len(read_network(str(path)).home_nodes)
    except (InputError, ModuleNotFoundError):  # power-grid-model is an extra
        return None
