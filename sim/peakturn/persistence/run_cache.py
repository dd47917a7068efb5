"""Finished runs on disk: a small JSON file for each, and one that says which sweep this is."""

import hashlib
import json
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from peakturn import __version__
from peakturn._errors import InputError
from peakturn._files import WriteError, read_text, replacing
from peakturn.persistence.provenance import (
    as_read_today,
    flat_settings,
    plugin_change,
    setting_change,
)
from peakturn.scenario import Scenario

FORMAT = 1
MANIFEST = Path("runs", "sweep.json")
_MAX_BYTES = 50_000_000
_RUN_FILE = re.compile(r"\d+-\d+\.json|\.\d+-\d+\.\d+\.part\.json")
_DAMAGE = (ValueError, KeyError, TypeError, AttributeError, RecursionError)
_AFRESH = "choose another folder, or overwrite to start afresh"
_TABLES = "by_step", "by_group"
Key = tuple[int, int]  # the point's number, and the replicate


@dataclass(frozen=True)
class RunRecord:
    """The numbers of the run's summary, with ``None`` for undefined; or why there are none."""

    key: Key
    summary: dict[str, float | None] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    error: str | None = None
    is_bad_input: bool = False
    by_step: dict[str, list[float | None]] | None = None  # the metrics' columns, if they are kept
    by_group: dict[str, list[float | None]] | None = None  # the same of a table of the groups


@dataclass(frozen=True)
class RunCache:
    """Any number of processes may write at once: a file is either whole or absent."""

    folder: Path
    sweep: str  # a digest of the manifest, so that no other sweep's run is taken for ours

    def keep(self, run: RunRecord) -> RunRecord:
        """Write a finished run, or note why not. A failed one is tried again on resuming."""
        entry = {"sweep": self.sweep, "run": run.key, "summary": run.summary}
        entry |= {name: table for name in _TABLES if (table := getattr(run, name))}
        try:
            if run.error is None:
                _write(self._path(run.key), entry | {"notes": run.notes})
        except WriteError as error:
            cause = str(error).removeprefix(str(self._path(run.key)))
            note = f"Some runs were not kept, and resuming would repeat them: {self.folder}{cause}."
            return replace(run, notes=(*run.notes, note))
        return run

    def read(self, key: Key) -> RunRecord | None:
        """A finished run; nothing if its file is absent or damaged."""
        try:
            record = json.loads(read_text(self._path(key), _MAX_BYTES))
            summary, notes = record["summary"], tuple(map(str, record["notes"]))
            is_ours = (record["sweep"], record["run"]) == (self.sweep, list(key))
            is_whole = summary and all(isinstance(v, int | float | None) for v in summary.values())
        except _DAMAGE:
            return None
        tables = {name: record.get(name) for name in _TABLES}
        return RunRecord(key, summary, notes, **tables) if is_ours and is_whole else None

    def refuse_others(self, points: Collection[int]) -> None:
        """Runs are kept of no point but these, so that new tables lose no row of the old ones."""
        kept = {
            int(file.name.partition("-")[0])
            for file in self.folder.glob("[0-9]*-*.json")
            if _RUN_FILE.fullmatch(file.name)
        }
        if others := len(kept.difference(points)):
            cause = f"{others:,} of its points, or their files, have changed or gone"
            raise InputError(f"{self.folder / MANIFEST.name}: cannot resume: {cause}; {_AFRESH}")

    def _path(self, key: Key) -> Path:
        return self.folder / "{}-{}.json".format(*key)


def open_run_cache(folder: Path, manifest: dict[str, Any], overwrite: bool) -> RunCache:
    """Begin a sweep in ``folder``, or go on with the same one. Any other is refused."""
    path = folder / MANIFEST
    if path.exists() and not overwrite:
        manifest = _same_sweep(path, manifest)
    else:
        was_a_sweep = path.exists()
        _write(path, manifest)
        for file in path.parent.iterdir() if was_a_sweep else ():
            if _RUN_FILE.fullmatch(file.name):
                file.unlink()
    return RunCache(path.parent.absolute(), _digest(manifest))


def manifest_of(
    base: Scenario, vary: Mapping[str, Any], inputs: list[str], plugins: dict[str, str], engine: str
) -> dict[str, Any]:
    """What says which sweep this is. ``inputs`` has a digest of each grid point's files.

    Points that are no grid have no ``vary``, and ``inputs`` are then those of ``base``.
    """
    return {
        "sweep_format": FORMAT,
        "peakturn": __version__,
        "scenario": flat_settings(base),
        "vary": [[key, labels] for key, labels in vary.items()],
        "inputs": _digest(inputs),
        "plugins": plugins,
        "engine": engine,
    }


def _same_sweep(path: Path, manifest: dict[str, Any]) -> dict[str, Any]:
    """The manifest as first written, where a value may be spelt 1.0 that is now 1."""
    try:
        earlier: dict[str, Any] = json.loads(read_text(path, _MAX_BYTES))
        change = _difference(earlier, manifest)
    except _DAMAGE:
        change = "not the record of a sweep, or a damaged one"
    if change:
        raise InputError(f"{path}: cannot resume: {change}; {_AFRESH}")
    return earlier


def _difference(before: dict[str, Any], now: dict[str, Any]) -> str | None:
    if before["sweep_format"] != FORMAT:
        return f"this peakturn reads format {FORMAT}, not {before['sweep_format']}; upgrade it"
    if before["vary"] != now["vary"]:
        grid = " by ".join(f"{key} = {labels}" for key, labels in before["vary"])
        return f"the grid has changed from {grid[:200]}" if grid else "it was no grid"
    if (engine := before.get("engine", "run")) != now["engine"]:
        return f"the engine was {engine} and is now {now['engine']}"
    if change := plugin_change(before.get("plugins", {}), now["plugins"]):
        return change
    if change := setting_change(as_read_today(before["scenario"]), now["scenario"]):
        return f"the scenario has changed: {change}"
    return None if before["inputs"] == now["inputs"] else "an input file has changed"


def _digest(record: Any) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()


def _write(path: Path, record: dict[str, Any]) -> None:
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(record, allow_nan=False) + "\n")
