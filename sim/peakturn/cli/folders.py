"""A folder for the results, checked and reserved before any work is done."""

import re
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from peakturn._errors import InputError
from peakturn._files import WriteError, remove_if_empty, remove_parts, reserved
from peakturn.cli.frame import invocation

if TYPE_CHECKING:
    from peakturn.commands.result import Result
    from peakturn.scenario import Scenario


def claim(
    result: "type[Result]", ours: Sequence[Path] = (), *, resuming: bool = False
) -> Path | None:
    """Refuse an ``--out`` that cannot take the results, and keep other runs out of one that can.

    ``result`` is the class of what the command returns. ``ours`` are files that the user has named
    for this command, and so are in nobody's way. Nor are earlier results, when ``resuming``.
    """
    now = invocation.get()
    if (out := now.out) is None:
        return None
    try:
        nearest = next(path for path in (out, *out.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{out}: {nearest} is a file, not a folder")
        now.cleanup.enter_context(reserved(out))
    except OSError as error:
        raise InputError(f"--out {out}: cannot be written ({error.strerror})") from None
    except InputError as error:
        raise InputError(f"--out {error}") from None
    for name in result._file_names():
        if (out / name).is_dir():
            raise InputError(f"--out {out}: {name} is a folder there; choose another folder")
        is_ours = (out / name).resolve() in map(Path.resolve, ours)
        is_written = not (now.no_figures and name.endswith(".png"))
        if (out / name).exists() and is_written and not (now.overwrite or resuming or is_ours):
            raise InputError(
                f"--out {out}: {name} is already there; choose another folder or add --overwrite"
            )
    return out


def fresh_folder(scenario: "Scenario | None") -> Path:
    """A new folder under ``results/``. Making it is what keeps two runs from sharing a name."""
    name = re.sub(r"[^\w-]+", "_", scenario.name if scenario else "files")
    stem = name.encode()[:80].decode(errors="ignore") or "scenario"
    command, cleanup, results = invocation.get().command, invocation.get().cleanup, Path("results")
    stem += "" if command == "run" else f"-{command}"
    if not results.exists():
        cleanup.callback(remove_if_empty, results)
    names = (results / (stem if n == 1 else f"{stem}-{n}") for n in count(1))
    try:
        folder = next(filter(_made, names))
    except OSError as error:
        raise InputError(f"{results}: cannot be written ({error.strerror}); use --out") from None
    cleanup.callback(remove_if_empty, folder)
    cleanup.enter_context(reserved(folder))
    return folder


def _made(folder: Path) -> bool:
    folder.parent.mkdir(exist_ok=True)
    try:
        folder.mkdir()
    except FileExistsError:
        return False
    return True


class Resumable(NamedTuple):
    folder: Path
    overwrite: bool  # whether to discard the runs that are there
    has_runs: bool  # of this command, whose results are then replaced
    again: str  # the command that goes on


@contextmanager
def resumable(result: "type[Result]", scenario: "Scenario") -> Iterator[Resumable]:
    """The folder of a command that keeps its runs. If it is stopped, it says how to go on."""
    from peakturn.persistence.results import earlier_summary
    from peakturn.persistence.run_cache import MANIFEST

    now = invocation.get()
    has_runs = (
        now.out is not None
        and earlier_summary(now.out).get("command") == now.command
        and (now.out / MANIFEST).is_file()
    )
    folder = claim(result, resuming=has_runs) or fresh_folder(scenario)
    remove_parts(folder / MANIFEST.parent)
    again = now.again({"out": folder, "overwrite": None})
    try:
        yield Resumable(folder, now.overwrite, has_runs, again)
    except KeyboardInterrupt:
        print(f"Finished runs are kept.\nTo go on: {again}", file=sys.stderr)
        raise


def write_somewhere(
    write: Callable[[Path], object], folder: Path, scenario: "Scenario | None"
) -> Path:
    """Write into ``folder`` or, if that fails, wherever there is room. Returns where."""
    for place in _places(folder, scenario):
        try:
            write(place)
            return place
        except InputError as error:
            print(f"Note: {error}", file=sys.stderr)
    raise WriteError("Nothing was saved: no folder could take it. Make room, or give another --out")


def _places(folder: Path, scenario: "Scenario | None") -> Iterator[Path]:
    """The system's temporary folder comes last. It is often on another disk."""
    yield folder
    with suppress(InputError):
        yield fresh_folder(scenario)
    with suppress(OSError):
        temporary = Path(tempfile.mkdtemp(prefix="peakturn-"))
        invocation.get().cleanup.callback(remove_if_empty, temporary)
        yield temporary
