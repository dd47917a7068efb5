"""A registered function as machine code that kernels call by its address.

A kernel is thus the same for every function, and stays in the disk cache.
"""

import re
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.extending import register_jitable

from peakturn import built_in  # noqa: F401 - so that the cache is keyed on it too
from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn._numba.calls import call_address
from peakturn._numba.interrupts import has_loop, looping
from peakturn._numba.jit import disk_cache, jit, jit_inline
from peakturn.scenario.plugin_source import helpers_of
from peakturn.scenario.plugins import Options, Plugin, Role

_Whole = tuple[bool, ...]  # for each option, whether it is passed as an integer
_alive: dict[int, tuple[Plugin, _Whole, Any]] = {}  # by address


class Compiled(NamedTuple):
    """A function of two numbers, with its options: eight bytes each, as floats or integers."""

    address: int
    options: Floats

    @property
    def plugin(self) -> Plugin:
        return _alive[self.address][0]

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return _compile_again, (*_alive[self.address][:2], self.options)


def compile_plugin(plugin: Plugin, values: Options) -> Compiled:
    """``values`` are those of all its options. Other values need no new compilation."""
    whole = tuple(
        isinstance(plugin.defaults[name], int) and isinstance(value, int)
        for name, value in values.items()
    )
    options = np.array([*values.values(), 0.0], np.float64)
    for place in np.flatnonzero(whole):
        options.view(np.int64)[place] = options[place]
    return Compiled(_address(plugin, whole), options)


@jit_inline
def call(function: Compiled, first: float, second: float) -> float:
    """Inside a kernel only. A rule ignores ``second``; a process gives leaving if it is 1."""
    value: float = call_address(function.address, first, second, function.options)  # type: ignore[call-arg]
    return value


def evaluate(function: Compiled, first: Floats, second: Floats | float = 0.0) -> Floats:
    """``call`` over arrays of any shape."""
    both = np.empty((2, *np.broadcast_shapes(np.shape(first), np.shape(second))))
    both[0], both[1] = first, second
    return _evaluate(function, both.reshape(2, -1)).reshape(both.shape[1:])


@jit
def _evaluate(function: Compiled, both: Floats) -> Floats:
    values = np.empty(both.shape[1])
    for i in range(len(values)):
        values[i] = call(function, both[0, i], both[1, i])
    return values


def _compile_again(plugin: Plugin, whole: _Whole, options: Floats) -> Compiled:
    return Compiled(_address(plugin, whole), options)


@cache
def _address(plugin: Plugin, whole: _Whole) -> int:
    options = types.Tuple([types.int64 if w else types.float64 for w in (*whole, False)])
    signature = types.float64(types.float64, types.float64, types.CPointer(options))
    functions: list[Callable[..., Any]] = [plugin.function, *helpers_of(plugin.function)]
    for function in functions:
        register_jitable(error_model="numpy")(function)
    adapter = _adapter(plugin.role, plugin.function)
    try:
        with disk_cache() as has_cache:
            keep = has_cache and plugin.is_built_in
            code: Any = numba.cfunc(signature, cache=keep, error_model="numpy")(adapter)
    except Exception as error:
        raise InputError(f"{plugin}: Numba cannot compile it: {_cause(plugin, error)}") from None
    _alive[code.address] = plugin, whole, code
    if not plugin.is_built_in and has_loop(code.inspect_llvm()):
        looping[code.address] = str(plugin)
    return int(code.address)


def _adapter(role: Role, function: Callable[..., Any]) -> Callable[..., float]:
    """The one signature. An exception could not cross it, so it becomes NaN, which is checked."""

    def rule(gain: float, _: float, options: Any) -> Any:
        inputs = (gain, *options[0][:-1])
        try:
            return function(*inputs)
        except Exception:
            return np.nan

    def device(cost: float, cooperation: float, options: Any) -> Any:
        inputs = (cost, cooperation, *options[0][:-1])
        try:
            return function(*inputs)
        except Exception:
            return np.nan

    def process(share: float, is_adopter: float, options: Any) -> Any:
        inputs = (share, *options[0][:-1])
        try:
            joining, leaving = function(*inputs)
        except Exception:
            return np.nan
        return leaving if is_adopter else joining

    adapters: dict[Role, Callable[..., float]] = {
        "imitation_rule": rule,
        "device": device,
        "adoption_process": process,
    }
    return adapters[role]


def _cause(plugin: Plugin, error: Exception) -> str:
    """Numba's innermost complaint and its place, out of a page of them."""
    text = re.sub(r"\x1b\[\d*m", "", str(error))
    places = [p for p in re.findall(r'File "(.+?)", line (\d+)', text) if "compiled.py" not in p[0]]
    if not places and isinstance(error, numba.TypingError) and "specific error" not in text:
        wanted = "two rates" if plugin.role == "adoption_process" else "one number"
        return f"it must return {wanted}"
    inner = text.rpartition("raised a specific error:")[2].splitlines()
    lines = [line.strip() for line in inner if line.strip() and "nopython mode" not in line]
    place = f" (line {places[0][1]})" if places else ""
    return f"{lines[0][:160].rstrip(':')}{place}. Use plain arithmetic, math and NumPy."
