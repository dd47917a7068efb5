"""What a user's function is made from: its helpers, outside values, and a hash of them all."""

import hashlib
import inspect
import textwrap
from collections.abc import Callable
from types import CodeType, FunctionType
from typing import Any, cast


def helpers_of(function: Callable[..., Any]) -> list[FunctionType]:
    """The plain functions from the same file that it calls, directly or through each other."""
    found = [function]
    for caller in found:
        for value in outside_values(caller).values():
            is_own = isinstance(value, FunctionType) and value.__globals__ is caller.__globals__
            found += [value] if is_own and value not in found else []
    return cast(list[FunctionType], found[1:])


def source_digest(function: FunctionType) -> str:
    """A hash of its source, and of the numbers and the helpers that it takes from outside."""
    parts = []
    for one in (function, *helpers_of(function)):
        try:
            parts.append(textwrap.dedent(inspect.getsource(one)))
        except (OSError, SyntaxError):  # typed at a prompt
            parts.append(_bytecode(one.__code__))
        numbers = {k: v for k, v in outside_values(one).items() if isinstance(v, int | float | str)}
        parts.append(repr((one.__defaults__, one.__kwdefaults__, numbers)))
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]


def outside_values(function: Callable[..., Any]) -> dict[str, Any]:
    try:
        names = inspect.getclosurevars(function)
    except ValueError:  # a name in its closure is not yet bound
        return {}
    return dict(sorted({**names.globals, **names.nonlocals}.items()))


def _bytecode(code: CodeType) -> str:
    constants = [_bytecode(c) if isinstance(c, CodeType) else c for c in code.co_consts]
    return repr((code.co_code, constants, code.co_names, code.co_varnames))
