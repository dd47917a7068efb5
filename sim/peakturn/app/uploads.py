"""The files that one tab has sent, in a folder of its own that goes with it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from itertools import count, filterfalse
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from peakturn._errors import InputError
from peakturn.app.keys import path_words
from peakturn.scenario.fields import shape_of
from peakturn.scenario.fleet import FLEET_KEY, TransformerSettings
from peakturn.scenario.fleet_file import fleet_in
from peakturn.scenario.series import items_of

MAX_FILE_BYTES = 50_000_000
MAX_TAB_BYTES = 200_000_000
_MAX_FILES = 200
MAX_SCENARIO_BYTES = 1_000_000


class NotUploadedError(InputError):
    """A setting names a file that the tab does not have."""


@dataclass(frozen=True)
class UploadReport:
    """What was read from a file, and the keys that it could be the value of.

    One with no ``path`` tells of an event, such as a refusal, and goes with the next edit.
    """

    name: str
    report: tuple[str, ...]
    keys: tuple[str, ...] = ()
    homes: int | None = None  # that a group must have, to use it
    is_refusal: bool = False
    described: Mapping[str, Any] = field(default_factory=dict)  # by key, the edits that use it
    path: Path | None = None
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

        def is_outdated(old: UploadReport) -> bool:
            if old.name == new.name:
                return old.is_refusal or not new.is_refusal
            if new.path:
                return old.is_refusal and f" {new.name} has not been uploaded" in old.report[0]
            return not (old.path or old.is_refusal or new.is_refusal)  # the scenario before

        self.reports = (new, *filterfalse(is_outdated, self.reports))

    def forget_events(self) -> None:
        self.reports = tuple(each for each in self.reports if each.path)

    def report_of(self, name: str) -> UploadReport | None:
        return next((r for r in self.reports if r.name == name and not r.is_refusal), None)

    def find(self, key: str, pattern: str) -> list[str]:
        """The uploads that the last part of a path or glob names."""
        name = plain_name(pattern)
        names = [name] if name in self._paths else [n for n in self.names if fnmatchcase(n, name)]
        if not names:
            words = "".join(f", or use {word}" for word in (path_words(key) or ())[:1])
            raise NotUploadedError(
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
