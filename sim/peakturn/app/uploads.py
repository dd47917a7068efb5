"""The files that one tab has sent, in a folder of its own that goes with it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from peakturn._errors import InputError
from peakturn._files import read_text
from peakturn.app.keys import flatten, path_words
from peakturn.scenario.fields import shape_of
from peakturn.scenario.fleet import FLEET_KEY, TransformerSettings, fleet_in
from peakturn.scenario.loading import parse_toml
from peakturn.scenario.paths import PATH_KEYS, series_key
from peakturn.scenario.reading import ReadingSettings
from peakturn.scenario.series import items_of

MAX_FILE_BYTES = 50_000_000
MAX_TAB_BYTES = 200_000_000
_MAX_FILES = 200
MAX_SCENARIO_BYTES = 1_000_000
READING_KEYS = tuple(f"market.{name}" for name in ReadingSettings.model_fields)


@dataclass(frozen=True)
class UploadReport:
    """What was read from a file, and the keys that it could be the value of."""

    name: str
    report: tuple[str, ...]
    keys: tuple[str, ...] = ()
    homes: int | None = None  # that a group must have, to use it
    is_refusal: bool = False
    described: Mapping[str, Any] = field(default_factory=dict)  # by key, the edits that use it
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

    def confined(self, key: str, value: Any, served: Sequence[str] = ()) -> Any:
        """The value with uploads for its paths, apart from those that the served scenario has."""
        if isinstance(value, str):
            found = [path for path in served if path == value][:1] or self.find(key, value)
            return found[0] if len(found) == 1 else found
        if isinstance(value, list | tuple):
            found = []
            for item in value:  # A glob gives several, and a list within stays one item.
                own = self.confined(key, item, served)
                found += [own] if isinstance(item, list | tuple) else items_of(own)
            return found[0] if len(found) == 1 and shape_of(found[0]) == "<text>" else found
        if not isinstance(value, dict):
            return value
        table = {str(name).strip().lower(): item for name, item in value.items()}
        if any(isinstance(item, dict) or name.endswith(".file") for name, item in table.items()):
            raise InputError(f"{key}: a description holds no other table")
        if "file" not in table:
            return value
        each = [table | {"file": f} for f in items_of(self.confined(key, table["file"], served))]
        return each[0] if len(each) == 1 else each

    def confined_fleet(self, value: Any) -> Any:
        """The same of a fleet. A file that names meters becomes a list, with uploads for those."""
        path = None
        if all(isinstance(item, str) for item in items_of(value)):
            if not isinstance(path := self.confined(FLEET_KEY, value), str):
                raise InputError(f"{FLEET_KEY}: give one file")
            if not any((fleet := fleet_in(path)).meters):
                return path
            keys = TransformerSettings.model_fields
            value = [dict(zip(keys, row, strict=True)) for row in zip(*fleet[:-1], strict=True)]
        if not (isinstance(value, list | tuple) and all(isinstance(row, dict) for row in value)):
            raise InputError(f"{FLEET_KEY}: give one uploaded file, or a list of transformers")
        rows = [{str(key).strip().lower(): cell for key, cell in row.items()} for row in value]
        named_as: dict[str, str] = {}
        for row in (row for row in rows if row.get("meters")):
            found = [
                (str(p), f) for p in items_of(row["meters"]) for f in self.find(FLEET_KEY, str(p))
            ]
            row["meters"] = [file for _, file in found if file != path]
            for written, file in found:
                if named_as.setdefault(file, written) != written:
                    raise InputError(
                        f"{FLEET_KEY}: two paths of meters fit {plain_name(file)}, as uploads have "
                        "no folders; give each transformer's files names of their own"
                    )
        return rows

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
    tables = parse_toml(read_text(path, MAX_SCENARIO_BYTES), str(path))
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
    if report := _fleet_report(path):
        return report
    try:
        found = data(path, changes)
    except UnknownFormatError as error:
        if not _is_network(path):
            return UploadReport(path.name, (_sentence(error),))
        other = "If it lists the links of a network, it can be used as one."
        return UploadReport(path.name, (_sentence(error), other), ("population.network",))
    except InputError as error:  # A setting may yet settle it, or a key have a reader of its own.
        return UploadReport(path.name, (_sentence(error),))
    keys = [key for key in PATH_KEYS if found.summary.get(f"usable_as_{key.partition('.')[2]}")]
    keys += ["adoption.schedule"] * (found.summary["format"] == "adoption-schedule")
    keys += ["market.base_load", "heat.pumps"] * bool(found.summary.get("meters_used"))
    keys += ["heat.temperature"] * ("feeder.ambient" in keys)
    return UploadReport(path.name, (*found.findings, *found.notes), tuple(keys))


def read_descriptions(
    path: Path, tables: dict[str, Any], changes: dict[str, Any], uploads: Uploads
) -> UploadReport | None:
    """The same of the uploads that a TOML file describes, unless it is a scenario."""
    from peakturn.commands.data import data

    given = {key: value for key, value in flatten(tables) if key != "name" and value is not True}
    described = {
        key: value
        for key, value in given.items()
        if series_key(key) and all(isinstance(v, dict) and "file" in v for v in items_of(value))
    }
    reading = {key: given[key] for key in given.keys() & READING_KEYS}
    if not described or given.keys() - described.keys() - reading.keys():
        return None
    uploaded = {key: uploads.confined(key, value) for key, value in described.items()}
    found = data(uploaded, changes | reading)
    edits = {key: reading | {key: value} for key, value in described.items()}
    return UploadReport(path.name, (*found.findings, *found.notes), tuple(edits), described=edits)


def _sentence(error: InputError) -> str:
    """A refusal that ends in a description is left ready to paste."""
    return str(error) + "." * ("\n" not in str(error))


def _fleet_report(path: Path) -> UploadReport | None:
    from peakturn.readers.fleet import has_fleet

    if not has_fleet(path):
        return None
    try:
        homes = (fleet := fleet_in(str(path))).homes
    except InputError as error:
        return UploadReport(path.name, (_sentence(error),))
    said = f"A fleet of {len(homes):,} transformers, with {sum(homes):,} homes."
    return UploadReport(path.name, (said, *fleet.notes), (FLEET_KEY,))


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
