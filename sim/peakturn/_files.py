"""Finding, decoding and safely writing files."""

import codecs
import io
import math
import os
import re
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
    if raw.isascii() and b"\0" not in raw:  # Most runs are spared the import.
        return ["ascii"]
    from charset_normalizer import from_bytes

    # Under any threshold, a few short names count as noise in their true encoding.
    matches = from_bytes(raw, cp_isolation=[*_UNICODE, "cp1252", *code_pages], threshold=math.inf)
    # In a wrong width of character, text has zeros, or else no ASCII.
    texts = (m for m in matches if "\0" not in str(m) and re.search("[\t-~]", str(m)[:200]))
    found = [name for match in texts for name in match.could_be_from_charset]
    unicode = ["utf_8"] if "utf_8" in found else [name for name in found if name in _UNICODE]
    return unicode[:1] or ["cp1252", *(page for page in code_pages if page in found)]


def text_stream(file: IO[bytes], encoding_of: Callable[[bytes], str]) -> tuple[str, IO[str]]:
    """The start of a file's text, and a stream of all of it, for a file too large to hold."""
    blocks = _decoded_blocks(file, encoding_of)
    start = next(blocks, "")
    recoded: Any = _Recoded(chain([start], blocks))
    return start, io.TextIOWrapper(recoded, "utf-8")


def _decoded_blocks(file: IO[bytes], encoding_of: Callable[[bytes], str]) -> Iterator[str]:
    """The first block that is not ASCII decides the encoding, however far into the file it is."""
    raw = file.read(_BLOCK_BYTES).removeprefix(codecs.BOM_UTF8)
    is_wide = b"\0" in raw
    while raw and raw.isascii() and not is_wide:
        yield raw.decode()
        raw = file.read(_BLOCK_BYTES)
    # Half a character would rule its encoding out, so the block is read on to one of ASCII.
    last, step = (2, 4) if is_wide else (1, 1)
    for _ in range(1000):
        raw += b"" if raw[-last:].isascii() else file.read(step)
    blocks = chain([raw], iter(lambda: file.read(_BLOCK_BYTES), b""))
    yield from codecs.iterdecode(blocks, encoding_of(raw), _AS_LATIN)


class _Recoded(io.BufferedIOBase):
    """Blocks of text as the UTF-8 that ``TextIOWrapper`` cuts into lines."""

    def __init__(self, blocks: Iterator[str]) -> None:
        self._blocks = blocks

    def readable(self) -> bool:
        return True

    def read1(self, size: int = -1) -> bytes:
        return next(self._blocks, "").encode()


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
