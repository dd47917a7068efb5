"""``day.memory``: what a user's device keeps from day to day, and how checkpoints hold it.

What a device changes outside it is found and noted, since no checkpoint would keep that.
"""

import random
import sys
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from peakturn._arrays import Arrays
from peakturn._errors import InputError
from peakturn.scenario.plugin_source import helpers_of, outside_values
from peakturn.scenario.plugins import Plugin

# By the device's name and the group. A device that takes over from another finds nothing.
Memories = Mapping[tuple[str, int], Arrays]

_NUMBERS = "biufc"


def recalled(memories: Memories, device: str, group: int) -> Arrays:
    """A copy that the device may change, in an order that a checkpoint does not alter."""
    kept = memories.get((device, group), {})
    return {name: kept[name].copy() for name in sorted(kept)}


def to_keep(memory: Mapping[Any, Any], where: str) -> Arrays:
    """Plain arrays at once, so that tomorrow is the same with a checkpoint in between."""
    kept = {}
    for name, value in memory.items():
        if not (isinstance(name, str) and name.isprintable()):
            raise InputError(f"{where} put the key {name!r:.40} in day.memory; use text")
        try:
            kept[name] = np.asarray(value).copy()
        except (TypeError, ValueError, RuntimeError):
            kept[name] = np.array(None)
        if kept[name].dtype.kind not in _NUMBERS:
            raise InputError(
                f"{where} put a {type(value).__name__} in day.memory[{name!r:.40}]; "
                "keep numbers, or arrays of them"
            )
    return kept


def memory_arrays(memories: Memories, prefix: str) -> Arrays:
    # The last slash keeps NumPy from taking the end of a name for a file's suffix.
    return {
        f"{prefix}{device}/{group}/{name}/": array
        for (device, group), memory in memories.items()
        for name, array in memory.items()
    }


def memories_in(arrays: Arrays, prefix: str) -> Memories:
    """The reverse. Raises ValueError for what no device could have kept."""
    memories: dict[tuple[str, int], Arrays] = {}
    for key in (key for key in arrays if key.startswith(prefix)):
        _, device, group, name = key.removesuffix("/").split("/", 3)
        if arrays[key].dtype.kind not in _NUMBERS:
            raise ValueError("a device's memory holds more than numbers")
        memories.setdefault((device, int(group)), {})[name] = arrays[key]
    return memories


@contextmanager
def watching(plugin: Plugin, notes: list[str]) -> Iterator[None]:
    """Add a note if the calls inside change anything that the function can reach by name."""
    if plugin.is_built_in:
        yield
        return
    before = _checksums(plugin)
    yield
    changed = [name for name, now in _checksums(plugin).items() if before.get(name) != now]
    if changed:
        notes.append(
            f"The {plugin} changes {changed[0]}, outside day.memory. If its answers depend on "
            "that, groups and replicates share it, and the numbers change with the workers and on "
            "resuming. Keep state in day.memory, and draw from day.rng."
        )


def _checksums(plugin: Plugin) -> dict[str, int | None]:
    values = dict(plugin.defaults)
    functions: list[Any] = [plugin.function, *helpers_of(plugin.function)]
    for function in functions:
        for name, value in outside_values(function).items():
            if isinstance(value, FunctionType):
                values[name] = vars(value), value.__defaults__
            elif not isinstance(value, ModuleType):
                values[name] = value
    values["NumPy's global random state"] = np.random.get_state()  # noqa: NPY002
    values["Python's global random state"] = random.getstate()
    if get_state := getattr(sys.modules.get("torch"), "get_rng_state", None):
        values["Torch's global random state"] = get_state().numpy()
    return {name: _checksum(value) for name, value in values.items()}


def _checksum(value: Any) -> int | None:
    """None for what cannot be copied, such as an open file. Nothing is ever unpickled."""
    import cloudpickle

    buffers: list[Any] = []
    try:
        total = zlib.crc32(cloudpickle.dumps(value, protocol=5, buffer_callback=buffers.append))
    except Exception:
        return None
    for buffer in buffers:
        total = zlib.crc32(buffer.raw(), total)
    return total
