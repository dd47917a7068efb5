"""The pages of the manual's reference, as lines of Markdown made from the code."""

import inspect
import json
from collections.abc import Iterator
from typing import Any, get_args, get_origin

import typer
from pydantic.fields import FieldInfo

import peakturn
from peakturn.cli.main import COMMANDS, app
from peakturn.commands.result import Result
from peakturn.metrics import Metric
from peakturn.metrics.table import TABLE
from peakturn.scenario.fields import Settings
from peakturn.scenario.series import Description
from peakturn.street.price_signals import SignalDay
from peakturn.street.schedulers import SchedulerDay

BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
BOUNDS |= {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}  # as pydantic leaves them after a validator
LONGEST_DEFAULT = 50


def table(titles: list[str], rows: Iterator[list[str]]) -> Iterator[str]:
    for row in (titles, ["---"] * len(titles), *rows):
        yield "| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |"
    yield ""


def commands() -> Iterator[str]:
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"## peakturn {name}", command.help, "")
        yield from table(["option", "default", "meaning"], map(option_row, command.params))


def option_row(option: Any) -> list[str]:
    flag = option.opts[0] if option.param_type_name == "option" else ""
    spelling = f"{flag} {option.metavar or ''}".strip() or option.name.upper()
    has_default = option.default not in (None, False, "")
    return [f"`{spelling}`", f"`{option.default}`" * has_default, option.help or ""]


def keys() -> Iterator[str]:
    yield from keys_of(peakturn.Scenario, "", {Description})
    yield from ("## The description of a file", "It can stand in place of a path.", "")
    yield from keys_of(Description, "", set())


def keys_of(settings: type[Settings], prefix: str, seen: set[type]) -> Iterator[str]:
    """A table's own keys, and then each table within it."""
    fields = {field.alias or name: field for name, field in settings.model_fields.items()}
    schemas = settings.model_json_schema()["properties"]
    rows = (key_row(key, field, schemas[key]) for key, field in fields.items() if field.description)
    yield from table(["key", "default", "range", "meaning"], rows)
    for key, field in fields.items():
        for inner, step in tables_in(field.annotation):
            if inner not in seen:
                yield f"## `{prefix}{key}{step}`"
                yield from keys_of(inner, f"{prefix}{key}{step}.", seen)
                seen.add(inner)


def tables_in(annotation: Any, step: str = "") -> Iterator[tuple[type[Settings], str]]:
    """Each kind of table that a key takes, with how its place is written after the key."""
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        yield annotation, step
    step += {tuple: "[n]", dict: ".NAME"}.get(get_origin(annotation), "")
    for part in get_args(annotation):
        yield from tables_in(part, step)


def key_row(key: str, field: FieldInfo, schema: dict[str, Any]) -> list[str]:
    forms = schema.get("anyOf") or schema.get("oneOf") or [schema]
    allowed = [f'`"{word}"`' for form in forms for word in form.get("enum", ())]
    allowed += [f"{sign} {f[end]:,.10g}" for f in forms for end, sign in BOUNDS.items() if end in f]
    default = json.dumps(schema.get("default"), ensure_ascii=False)
    is_shown = default not in ("null", "[]", '""') and len(default) <= LONGEST_DEFAULT
    shown = "needed" if field.is_required() else f"`{default}`" * is_shown
    return [f"`{key}`", shown, ", ".join(allowed), str(field.description)]


def metrics() -> Iterator[str]:
    for where, declared in TABLE.items():
        yield f"## {where.words[0].upper()}{where.words[1:]}"
        yield from table(["name", "unit", "in the summary", "meaning"], map(metric_row, declared))


def metric_row(metric: Metric) -> list[str]:
    names = f"`{metric.name}`" + (f", `{metric.of_twin.name}`" if metric.twin else "")
    how = metric.over.value if metric.over else "no" if metric.is_column else "only there"
    if (own := metric.in_summary) and own.name != metric.name:
        how += f", as `{own.name}`"
    return [names, metric.unit.value, how, metric.meaning]


def python() -> Iterator[str]:
    public = {name: getattr(peakturn, name) for name in peakturn.__all__}
    results = {result.command: result for result in Result.__subclasses__()}
    yield "## Commands and their results"
    yield from documented(Result)
    for name in COMMANDS:
        yield from documented(public.pop(name), name)
        yield from documented(results[name]) if name in results else ()
    yield "## Models, scenarios and plug-ins"
    for name, thing in public.items():
        yield from documented(thing, name)
    yield "## What a street's plug-ins are given"
    for day in (SchedulerDay, SignalDay):
        yield from documented(day)


def documented(thing: Any, public_name: str = "") -> Iterator[str]:
    """Autodoc's directive. A class that users only receive is shown without its private module."""
    name = f"peakturn.{public_name}" if public_name else f"{thing.__module__}.{thing.__name__}()"
    yield "```{eval-rst}"
    if inspect.isclass(thing):
        yield f".. autoclass:: {name}" + "()" * (thing is peakturn.Scenario)
        yield "   :members: to_toml" if thing is peakturn.Scenario else "   :members:"
    else:
        yield f".. autofunction:: {name}"
    yield "```"


PAGES = {f"reference/{lines.__name__}": lines for lines in (commands, keys, metrics, python)}
