"""Finding, decoding and safely writing files."""

import codecs
import io
import math
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import IO, Any

from peakturn._errors import InputError

_UNICODE = ("utf_8", "utf_16", "utf_32", "utf_16_le", "utf_16_be")
_BLOCK_BYTES = 1_000_000
# Each byte that its encoding lacks gets a letter of its own, so that two names never become one.
_AS_LATIN = "peakturn.latin"


def _as_latin(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("latin_1"), error.end


codecs.register_error(_AS_LATIN, _as_latin)


class WriteError(InputError):
    """A file could not be written, as on a full disk. Any earlier one of its name is whole."""


def bundled(folder: str) -> Path:
    """``scenarios`` or ``models``: inside an installed wheel, or at the top of a checkout."""
    package = Path(__file__).parent
    checkout = package.parents[1]
    is_checkout = package.parent.name == "sim" and (checkout / "pyproject.toml").is_file()
    return checkout / folder if is_checkout else package / "_bundled" / folder


def encodings_of(raw: bytes, code_pages: Sequence[str] = ()) -> list[str]:
    """The one Unicode that these bytes are in, or else cp1252 and each code page that fits them."""
    if raw.isascii() and b"\0" not in raw:  # Plain files are spared the import.
        return ["ascii"]
    from charset_normalizer import from_bytes

    matches = from_bytes(
        raw[: len(raw) // 2 * 2] if b"\0" in raw else raw,  # UTF-16 may have been cut short.
        cp_isolation=[*_UNICODE, "cp1252", *code_pages],
        threshold=math.inf,  # A few short names can count as pure noise in their true encoding.
        preemptive_behaviour=False,  # What XML declares stays when an editor saves it otherwise.
    )
    found = [name for match in filter(_is_text, matches) for name in match.could_be_from_charset]
    unicode = ["utf_8"] if "utf_8" in found else [name for name in found if name in _UNICODE]
    return unicode[:1] or ["cp1252", *(page for page in code_pages if page in found)]


def _is_text(match: Any) -> bool:
    """UTF-16 is valid UTF-8 with zeros in it, and most bytes are valid UTF-16 with no ASCII."""
    text, lacks_mark = str(match), match.encoding in ("utf_16_le", "utf_16_be")
    has_ascii = 4 * sum(map(str.isascii, start := text[:100])) > len(start)
    return "\0" not in text and (has_ascii or not lacks_mark)


def text_stream(file: IO[bytes], encoding_of: Callable[[bytes], str]) -> tuple[str, IO[str]]:
    """The start of a file's text, and a stream of all of it, for a file too large to hold."""
    blocks = _as_utf8(file, encoding_of)
    start = next(blocks, b"")
    joined: Any = _Joined(chain([start], blocks))
    return start.decode(), io.TextIOWrapper(joined, "utf-8")


def _as_utf8(file: IO[bytes], encoding_of: Callable[[bytes], str]) -> Iterator[bytes]:
    """The first block that is not ASCII decides the encoding, however far into the file it is."""
    raw = file.read(_BLOCK_BYTES).removeprefix(codecs.BOM_UTF8)
    is_wide = b"\0" in raw
    while raw and raw.isascii() and not is_wide:
        yield raw
        raw = file.read(_BLOCK_BYTES)
    # Half a character would rule its encoding out, so the block is read on to one of ASCII.
    last, step = (2, 4) if is_wide else (1, 1)
    for _ in range(1000):
        raw += b"" if raw[-last:].isascii() else file.read(step)
    blocks = chain([raw], iter(lambda: file.read(_BLOCK_BYTES), b""))
    yield from map(str.encode, codecs.iterdecode(blocks, encoding_of(raw), _AS_LATIN))


class _Joined(io.BufferedIOBase):
    """Blocks of bytes as a file that ``TextIOWrapper`` can cut into lines."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self._latest = blocks, io.BytesIO()

    def readable(self) -> bool:
        return True

    def read1(self, size: int = -1) -> bytes:
        if piece := self._latest.read(size):
            return piece
        self._latest = io.BytesIO(next(self._blocks, b""))
        return self._latest.read(size)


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
    raw = raw.removeprefix(codecs.BOM_UTF8)
    text = raw.decode(encodings_of(raw)[0], _AS_LATIN).rstrip("\x1a")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of ``path`` only once it is wholly written."""
    scratch = path.with_name(f".{path.stem}.{os.getpid()}.part{path.suffix}")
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

    Folders that had to be made are removed again if they stay empty.
    """
    from filelock import FileLock, Timeout

    path = folder / f".{name or 'peakturn'}.lock"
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
        yield


def remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _remove_lock(path: Path) -> None:
    with suppress(OSError):  # On Windows, releasing it does this.
        path.unlink()
