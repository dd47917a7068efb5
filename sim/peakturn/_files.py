"""Finding, decoding and safely writing files."""

import glob
import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from peakturn._errors import InputError

if TYPE_CHECKING:
    from charset_normalizer import CharsetMatches

_PART = ".peakturn-part"


class WriteError(InputError):
    """A file could not be written, as on a full disk. Any earlier one of its name is whole."""


def bundled(folder: str) -> Path:
    """``scenarios`` or ``models``: inside an installed wheel, or at the top of a checkout."""
    package = Path(__file__).parent
    checkout = package.parents[1]
    is_checkout = package.parent.name == "sim" and (checkout / "pyproject.toml").is_file()
    return checkout / folder if is_checkout else package / "_bundled" / folder


def decodings(raw: bytes, *code_pages: str) -> "CharsetMatches":
    """The texts that these bytes can be: in Unicode, cp1252 or one of the code pages."""
    from charset_normalizer import from_bytes

    # Almost any short text is also valid as UTF-16 without its mark, in which ASCII has zeros.
    unmarked = ["utf_16_le", "utf_16_be"] if b"\0" in raw[:200] else []
    allowed = ["utf_8", "utf_16", "utf_32", *unmarked, "cp1252", *code_pages]
    # Under a threshold, a few short names count as noise in their true encoding.
    return from_bytes(raw, cp_isolation=allowed, threshold=math.inf, preemptive_behaviour=False)


def read_text(path: Path, max_bytes: int) -> str:
    """A whole text file in any common encoding, with plain line ends."""
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if len(raw) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 1e6:g} MB")
    found = decodings(raw).best()
    if found is None or "\0" in (text := str(found).rstrip("\x1a")):
        raise InputError(f"{path}: not a text file")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def part_of(path: Path) -> Path:
    """The name of a file while it is written. It is not hidden, as a killed process leaves it."""
    return path.with_name(f"{path.name}.{os.getpid()}{_PART}")


def remove_parts(folder: Path, name: str = "") -> None:
    """Remove what killed processes left of one file, or of any that is not reserved by name."""
    for part in folder.glob(f"{glob.escape(name) or '*'}.[0-9]*{_PART}"):
        whole = part.stem.rpartition(".")[0]
        if whole == name or not (name or _lock_of(folder, whole).exists()):
            with suppress(OSError):
                part.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of ``path`` only once it is wholly written."""
    scratch = part_of(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise WriteError(f"{path}: cannot be written ({error.strerror or error})") from None


@contextmanager
def reserved(folder: Path, name: str = "") -> Iterator[None]:
    """Sole use of a writable folder, or of one name in it, for as long as this process lives.

    What a killed process left half written there is removed. Folders that had to be made are
    removed again if they stay empty.
    """
    from filelock import FileLock, Timeout

    path = _lock_of(folder, name or "peakturn")
    with ExitStack() as stack:
        try:
            for new in reversed([p for p in (folder, *folder.parents) if not p.exists()]):
                stack.callback(remove_if_empty, new)
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise InputError(f"{folder / name}: cannot be written ({error.strerror})") from None
        try:
            lock = stack.enter_context(FileLock(path.absolute(), timeout=0))
        except Timeout:
            raise InputError(
                f"{folder / name}: another peakturn is writing there; choose another, or wait"
            ) from None
        except (NotImplementedError, OSError):  # Some clusters' file systems have no locks.
            pass
        else:
            stack.callback(_remove_lock, Path(lock.lock_file))
            remove_parts(folder, name)
        yield


def _lock_of(folder: Path, name: str) -> Path:
    return folder / f".{name}.lock"


def remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _remove_lock(path: Path) -> None:
    with suppress(OSError):  # On Windows, releasing it does this.
        path.unlink()
