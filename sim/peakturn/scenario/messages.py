"""pydantic's complaints, reworded to say where, what, and how to mend it."""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from peakturn._errors import suggest
from peakturn.scenario.fields import SettingError, Settings
from peakturn.scenario.series import Description
from peakturn.scenario.settings import Scenario

_WANTED = {
    "bool_type": "true or false",
    "dict_type": "a table",
    "finite_number": "a finite number",
    "float_type": "a number",
    "greater_than": "above {gt:,.10g}",
    "greater_than_equal": "at least {ge:,.10g}",
    "int_type": "a whole number",
    "less_than": "below {lt:,.10g}",
    "less_than_equal": "at most {le:,.10g}",
    "literal_error": "{expected}",
    "model_type": "a table",
    "string_pattern_mismatch": "one character",
    "string_type": "text",
    "too_long": "a list of {max_length}",
    "too_short": "a list of at least {min_length}",
    "tuple_type": "a list",
}


def explain(error: ValidationError) -> str:
    """``key: cause`` for the first complaint; a misspelt key goes first, as it causes others."""
    first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    if error.title == Description.__name__:
        first["loc"] = ("<described>", *first["loc"])
    parts = [p for p in first["loc"] if isinstance(p, int) or not p.startswith("<")]
    context = first.get("ctx", {})
    if isinstance(context.get("error"), SettingError):
        parts.append(context["error"].key)
    key = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in parts).lstrip(".")
    return f"{key}: {_cause(first, key)}"


def all_tables() -> dict[str, type[Settings]]:
    """A scenario's tables by name, with those that it may lack. The tariffs count as one key."""
    return {
        name: table
        for name, field in Scenario.model_fields.items()
        if name != "tariffs" and (field.default is None or isinstance(field.default, Settings))
        for table in _tables_in(field.annotation)
    }


def all_keys() -> Iterator[str]:
    """Every key of a scenario, dotted."""
    tables = all_tables()
    for name in Scenario.model_fields:
        if name in tables:
            yield from (f"{name}.{key}" for key in tables[name].model_fields)
        else:
            yield name


def _cause(found: ErrorDetails, key: str) -> str:
    kind, context = found["type"], found.get("ctx", {})
    if kind == "extra_forbidden":
        return f"unknown key; {_nearest_key(found, key)}"
    if kind == "value_error":
        return str(context["error"])
    if kind in _WANTED:
        given = repr(found["input"]).replace("(", "[").replace(")", "]")
        return f"must be {_WANTED[kind].format(**context)}, not {given[:60]}"
    return "missing" if kind == "missing" else found["msg"]


def _nearest_key(found: ErrorDetails, key: str) -> str:
    word = str(found["loc"][-1])
    if "<described>" in found["loc"]:
        return suggest(word, [f.alias or name for name, f in Description.model_fields.items()])
    if len(found["loc"]) > 2:
        inner: type[Settings] = Scenario
        for name in found["loc"][:-1]:
            if name in inner.model_fields:
                inner = next(_tables_in(inner.model_fields[str(name)].annotation), inner)
        return suggest(word, [field.alias or name for name, field in inner.model_fields.items()])
    table = key.rpartition(".")[0]
    keys = list(all_keys())
    misplaced = [k for k in keys if k.rpartition(".")[2] == word]
    siblings = [k.rpartition(".")[2] for k in keys if k.startswith(f"{table}.")]
    siblings = siblings or list(Scenario.model_fields)
    if nearest := misplaced or [
        f"{table}.{name}".lstrip(".") for name in get_close_matches(word, siblings)
    ]:
        return f"did you mean {nearest[0]}?"
    return suggest(word, siblings)


def _tables_in(annotation: Any) -> Iterator[type[Settings]]:
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        yield annotation
    for part in get_args(annotation):
        yield from _tables_in(part)
