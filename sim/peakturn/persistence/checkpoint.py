"""Checkpoints: a model's state as a NumPy archive of plain arrays, with a JSON header."""

import hashlib
import json
import tomllib
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from peakturn._arrays import Arrays
from peakturn._errors import InputError
from peakturn._files import replacing
from peakturn.model import Model
from peakturn.persistence.provenance import flat_settings, plugin_change, setting_change
from peakturn.population.graphs import Graph
from peakturn.scenario import Scenario, load_scenario
from peakturn.scenario.series import FRAME_NAME, Frame, frames_in

FORMAT = 1
MAX_BYTES = 8e9
_MAY_CHANGE = dict.fromkeys(("steps", "replicates"))
_DAMAGE = (
    OSError,
    ValueError,
    KeyError,
    TypeError,
    AttributeError,
    EOFError,
    zipfile.BadZipFile,
    zlib.error,
)


class Snapshot(NamedTuple):
    """A replicate's metrics so far and, unless they were dropped to save memory, its households."""

    metrics: pd.DataFrame
    state: Arrays
    load: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()  # those that its steps gave, which a new model does not have

    @property
    def steps(self) -> int:
        return len(self.metrics) - 1


def take_snapshot(model: Model) -> Snapshot:
    return Snapshot(model.metrics, model._simulation.arrays(), model._simulation.load())


def restore(model: Model, snapshot: Snapshot) -> None:
    """Bring a new model to the snapshot's step. Raises ValueError if the two do not fit.

    A metric that is newer than the snapshot is NaN up to that step.
    """
    if not set(snapshot.metrics) <= set(model.latest):
        raise ValueError("its metrics do not fit its scenario")
    model._simulation.notes += snapshot.notes
    model._simulation.restore(snapshot.state, snapshot.steps)
    model._go_to(snapshot.steps)
    metrics = snapshot.metrics.reindex(columns=list(model.latest))
    model._columns = {name: metrics[name].tolist() for name in model.latest}
    model.datacollector.model_vars = metrics.to_dict("list")
    model.latest = {name: column[-1] for name, column in model._columns.items()}
    model.running = snapshot.steps < model.settings.steps


@dataclass
class Checkpoint:
    scenario: Scenario
    inputs: str
    plugins: dict[str, str]
    snapshots: dict[int, Snapshot] = field(default_factory=dict)  # by replicate
    kept_in: Path | None = None  # the file that a run keeps it in, unless the last write failed


def fingerprint(digest: str, graph: "Graph | None") -> str:
    """Of all that a run takes in besides its scenario: the files' digest, and any graph."""
    if graph is None:
        return digest
    described = repr((digest, list(graph.nodes(data="side")), list(graph.edges())))
    return hashlib.sha256(described.encode()).hexdigest()


def write_checkpoint(checkpoint: Checkpoint, path: Path) -> None:
    """As an earlier release's replicates may lack columns, each one's are filled out."""
    snapshots, arrays = checkpoint.snapshots, dict[str, Any]()
    columns = list(dict.fromkeys(name for s in snapshots.values() for name in s.metrics))
    for replicate, snapshot in snapshots.items():
        metrics = snapshot.metrics.reindex(columns=columns).to_numpy(float)
        for name, array in {"metrics": metrics, **snapshot.state}.items():
            arrays[f"{replicate}.{name}"] = array
    for name, content in frames_in(checkpoint.scenario).items():
        arrays[name] = np.frombuffer(content, np.uint8)
    header = {
        "checkpoint_format": FORMAT,
        "scenario": checkpoint.scenario.to_toml(),
        "inputs": checkpoint.inputs,
        "plugins": checkpoint.plugins,
        "columns": columns,
        "loads": {n: s.load.to_dict("list") for n, s in snapshots.items() if s.load is not None},
        "notes": {n: s.notes for n, s in snapshots.items() if s.notes},
    }
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, header=json.dumps(header), **arrays)


def read_checkpoint(path: Path) -> Checkpoint:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        with zipfile.ZipFile(path) as packed:
            if sum(entry.file_size for entry in packed.infolist()) > MAX_BYTES:
                raise InputError(f"unpacks to more than the limit of {MAX_BYTES / 1e9:g} GB")
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            return _unpack(archive)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except _DAMAGE:
        raise InputError(f"{path}: not a peakturn checkpoint, or a damaged one") from None


def _unpack(archive: Any) -> Checkpoint:
    header = json.loads(str(archive["header"]))
    if (version := header["checkpoint_format"]) != FORMAT:
        raise InputError(f"this peakturn reads format {FORMAT}, not {version}; upgrade it")
    states: dict[int, dict[str, Any]] = {}
    frames = {
        key: Frame.holding(archive[key].tobytes()) for key in archive if FRAME_NAME.match(key)
    }
    for key in set(archive) - {"header", *frames}:
        replicate, name = key.split(".", 1)
        states.setdefault(int(replicate), {})[name] = archive[key]
    scenario = load_scenario(_with_frames(tomllib.loads(header["scenario"]), frames))
    checkpoint = Checkpoint(scenario, header["inputs"], dict(header.get("plugins", {})))
    for number, state in states.items():
        metrics = pd.DataFrame(state.pop("metrics"), columns=header["columns"])
        load = header.get("loads", {}).get(str(number))
        checkpoint.snapshots[number] = Snapshot(
            metrics.astype({"step": int, "replicate": int}),
            state,
            pd.DataFrame(load) if load else None,
            tuple(map(str, header.get("notes", {}).get(str(number), ()))),
        )
    return checkpoint


def _with_frames(value: Any, frames: dict[str, Frame]) -> Any:
    """A scenario's tables, with each table from pandas in the place of its name."""
    if isinstance(value, dict):
        return {key: _with_frames(item, frames) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_frames(item, frames) for item in value]
    return frames.get(value, value)


def check_same_run(earlier: Checkpoint, now: Checkpoint, path: Path) -> None:
    """Refuse to go on from a checkpoint of anything else."""
    if change := setting_change(*(flat_settings(c.scenario) | _MAY_CHANGE for c in (earlier, now))):
        raise InputError(f"{path}: {change}; only steps and replicates may change on resuming")
    if change := plugin_change(earlier.plugins, now.plugins):
        raise InputError(f"{path}: {change}; give the same one, or start afresh")
    if earlier.inputs != now.inputs:
        raise InputError(f"{path}: an input file or the graph has changed since; start afresh")
