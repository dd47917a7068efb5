"""A folder of results. It is written whole or not at all."""

import json
import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from peakturn import __version__
from peakturn._errors import InputError
from peakturn._files import replacing
from peakturn._interrupts import undisturbed

FORMAT = 1
SUMMARY, CHECKPOINT = "summary.json", "checkpoint.npz"
# A table is written as CSV. A function writes the file itself.
Content = pd.DataFrame | str | bytes | Callable[[Path], object]


def write_results(
    folder: Path, files: Mapping[str, Content], summary: Mapping[str, Any], overwrite: bool
) -> list[Path]:
    """Write the files, and a summary that lists them."""
    files = {**files, SUMMARY: as_json({**summary, "files": sorted(files)}) + "\n"}
    for path in (folder / name for name in files):
        if path.is_dir() or (path.exists() and not overwrite):
            raise InputError(f"{path}: already exists; choose another folder or overwrite")
    outdated = set(earlier_summary(folder).get("files", ())) - {*files, CHECKPOINT}
    with undisturbed():
        with ExitStack() as stack:
            for name, content in files.items():
                _write(content, stack.enter_context(replacing(folder / name)))
        # What is left of the result that this one replaces would be taken for part of it.
        for path in folder.iterdir():
            if path.name in outdated and path.is_file():
                path.unlink()
    return [folder / name for name in files]


def earlier_summary(folder: Path) -> dict[str, Any]:
    """The summary of the result that a folder holds; empty if it holds none."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        return summary if summary["summary_format"] and {*summary["files"]} else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def as_json(summary: Mapping[str, Any]) -> str:
    """Strict JSON, with null for what is undefined."""
    record = {"summary_format": FORMAT, "peakturn": __version__, **summary}
    return json.dumps(_plain(record), indent=2, allow_nan=False)


def as_csv(table: pd.DataFrame) -> str:
    """CSV in which a spreadsheet takes no text for a formula."""
    inert = table.copy(deep=False)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        inert[name] = table[name].map(_inert)
    return inert.rename(columns=_inert).to_csv(index=False, lineterminator="\n")


def _write(content: Content, path: Path) -> None:
    if isinstance(content, pd.DataFrame):
        content = as_csv(content)
    if isinstance(content, str):
        path.write_text(content, encoding="utf-8", errors="replace")
    elif isinstance(content, bytes):
        path.write_bytes(content)
    else:
        content(path)


def _inert(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if is_formula else cell


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
