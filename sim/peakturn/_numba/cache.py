"""Where compiled kernels are kept.

Numba would notice a change to a kernel's own file only, and go on running old machine code for
what that file imports. So each module's kernels go in a folder named after the content of the
module and of all that it imports.
"""

import hashlib
import inspect
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Self

_PACKAGE = Path(__file__).parents[1]
# Parsing would slow every start. A test allows no other form of import.
_IMPORT = re.compile(r"^from peakturn([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# These hold no compiled code, so only a constant could get from them into a kernel.
_PLAIN_PYTHON = (".scenario", ".readers", "._files")
_KEPT_SECONDS = 30 * 24 * 3600


class Locator:
    """Numba's interface for finding one function's cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._line, self._py_file = function.__code__.co_firstlineno, inspect.getfile(function)

    @classmethod
    def from_function(cls, function: Callable[..., Any], _: str) -> Self:
        return cls(function)

    def get_cache_path(self) -> str:
        source = Path(self._py_file)
        return os.path.join(cache_folder() or "", f"{source.stem}-{_digest(source)}")  # noqa: PTH118

    def ensure_cache_path(self) -> None:
        if not (folder := Path(self.get_cache_path())).is_dir():
            _remove_outdated(folder)
            folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return _digest(Path(self._py_file))

    def get_disambiguator(self) -> str:
        return str(self._line)


@cache
def cache_folder() -> Path | None:
    """The first writable of ``NUMBA_CACHE_DIR``, the package's own folder and the user's cache."""
    from platformdirs import user_cache_path

    chosen = os.environ.get("NUMBA_CACHE_DIR")
    homes = [Path(chosen)] if chosen else []
    for home in (*homes, _PACKAGE / "__pycache__", user_cache_path()):
        with suppress(OSError):
            (folder := home / "peakturn-kernels").mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def cache_notes() -> tuple[str, ...]:
    if cache_folder():
        return ()
    return (
        "No folder for compiled code is writable, so every run compiles again; "
        "set NUMBA_CACHE_DIR to one that is.",
    )


@cache
def _digest(source: Path) -> str:
    found, waiting = {source}, [source]
    while waiting:
        new = _imports(waiting.pop()) - found
        found |= new
        waiting += new
    # A cache names the module of each type that its kernels take, so a moved file is another.
    parts = sorted(file.parent.name + file.name + _text(file) for file in found)
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:20]


@cache
def _imports(source: Path) -> frozenset[Path]:
    """The package's files that this one imports at its top level, where kernels find names."""
    modules = [
        _PACKAGE.joinpath(*dotted.split("."), name)
        for dotted, names in _IMPORT.findall(_text(source))
        if not dotted.startswith(_PLAIN_PYTHON) or re.search(r"\b[A-Z_]{2,}\b", names)
        for name in ("", *re.findall(r"\w+", names))
    ]
    files = (f for m in modules if m != _PACKAGE for f in (m.with_suffix(".py"), m / "__init__.py"))
    return frozenset(file for file in files if file.is_file())


@cache
def _text(source: Path) -> str:
    return source.read_text(encoding="utf-8")


def _remove_outdated(folder: Path) -> None:
    """Another installed version may still use a recent folder of the same module."""
    for other in folder.parent.glob(f"{folder.name.partition('-')[0]}-*"):
        with suppress(OSError):
            if other.stat().st_mtime < time.time() - _KEPT_SECONDS:
                shutil.rmtree(other)
