"""The panel of settings, with a control for every key, made from its type and description.

A new key needs no code here. A control shows the value in force, or says why its own is not.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from peakturn._errors import InputError
from peakturn.app.choices import BLANK, ROLES, Choices
from peakturn.app.keys import (
    Schema,
    as_text,
    check_key,
    entry_of,
    flatten,
    forms,
    from_text,
    names_for,
    names_in,
    only_form,
    path_words,
    schema_of,
    schemas,
    table_of,
)
from peakturn.app.setup import Setup, State, changed_midway
from peakturn.app.uses import files_in_use
from peakturn.scenario import Scenario, load_scenario, plugins
from peakturn.scenario.checks import is_crowd
from peakturn.scenario.derived import has_habits, settings_at
from peakturn.scenario.kinds import KINDS
from peakturn.scenario.unused import unused_in_both, unused_keys, why_unused

Control = dict[str, Any]
Values = Mapping[str, Any]  # by dotted key

# The one control that is no key of the scenario.
MIDWAY = "midway"
_MIDWAY = {
    "type": "boolean",
    "description": "A new device, bonus or fee applies from the present step, with no new start.",
}
# The keys that stand in front, with their labels.
_COMMON = {
    "device.kind": "Device",
    "adoption.fee": "Daily fee",
    "device.plays": "The device plays",
    "device.delay": "Random delay",
    "device.noise": "Noise in the load heard",
    "game.omega": "The device's bonus, Ω",
    MIDWAY: "Change these in mid-run",
    "changes": "Changes in mid-run",
    "adoption.kind": "Adoption",
    "population.network": "Network",
    "adoption.share": "Share of adopters at the start",
    "game.p": "Extra cost of giving way, p",
    "game.delta": "Patience, δ",
    "game.mistakes": "Chance of a mistake",
    "game.kind": "Game",
    "learning.rule": "Imitation rule",
    "population.households": "Households",
    "steps": "Steps",
    "seed": "Seed",
}
_FOLDED_IF_UNUSED = ("device.plays", "device.delay", "device.noise", "game.omega", "learning.rule")
# Sliders for keys whose bounds are too far apart for one. The box takes any value.
_SLIDERS = {"game.p": (0, 1, 0.01), "game.omega": (0, 200, 1)}
_GAME_LABELS = {name: kind.label for name, kind in KINDS.items()}
_KEY = re.compile(r"^\w+(?=[:.](?!\w))|\b[a-z_]+(?:\.\w+)+")
_MAX_VALUE_LENGTH, _MAX_FILES = 60, 6


@dataclass(frozen=True)
class Panel:
    settings: dict[str, Any]
    labels: dict[str, str]  # by key
    refusals: str

    def in_its_words(self, message: str) -> str:
        return _with_labels(message, self.labels)


def panel_of(setup: Setup, state: State, changed: dict[str, Any]) -> Panel:
    """``changed`` has what changes in mid-run have put in force."""
    choices, draft = state.choices, state.draft
    scenario = nearest = state.run.scenario if state.run else choices.base
    if draft.kind != choices.kind:
        with suppress(InputError):
            nearest = load_scenario(choices.base, {"game.kind": draft.kind.name})
    typed = {key: value for key, value in choices.changes.items() if value is not None}
    in_force = dict(flatten(scenario.model_dump())) | typed | changed
    values = in_force if nearest is scenario else dict(flatten(nearest.model_dump())) | typed
    values = values | state.waiting | {MIDWAY: setup.midway}
    now = settings_at(nearest, state.run.steps + 1) if state.run else nearest
    shown = controls(draft, now, values, setup.uploads.names)
    labels = {control["key"]: control["label"] for control in shown["common"]}
    refusals = {}
    for key, refusal in state.refused.items():
        cause = setup.uploads.by_name(str(refusal.cause)).removeprefix("scenario: ").rstrip(".")
        refusals[key] = f"{_with_labels(cause, labels)}. {_what_runs(key, in_force, labels)}"
    unused, remarks = unused_in_both(nearest, now), _overridden(scenario)
    for control in (*shown["common"], *(c for table in shown["folded"] for c in table["controls"])):
        if when := why_unused(unused, key := control["key"]):
            remarks[key] = _with_labels(f"No effect {when}.", labels)
        control |= {"refusal": refusals.get(key), "remark": remarks.get(key)}
    menu = {
        "key": "scenario",
        "label": "Scenario",
        "help": "Where the settings start from.",
        "kind": "pick",
        "text": choices.name,
        "options": [(name, name) for name in setup.offered],
    }
    files = [f"{name} ({', '.join(keys)})" for name, keys in files_in_use(scenario).items()]
    listed = "; ".join(files[:_MAX_FILES]) + "; …" * (len(files) > _MAX_FILES)
    settings = shown | {
        "menu": menu,
        "description": scenario.description,
        "files": listed and _with_labels(f"Files in use: {listed}", labels),
    }
    own = [text for key, text in refusals.items() if state.refused[key].is_at_fault]
    waiting = "The other changes to prices wait for that file too."
    return Panel(settings, labels, " ".join(own + [waiting] * (len(own) < len(refusals))))


def _overridden(scenario: Scenario) -> dict[str, str]:
    """What to say of each key whose starting value a change in mid-run replaces."""
    first, said = dict(flatten(scenario.model_dump())), dict[str, str]()
    for change in reversed(scenario.changes):
        for key, value in changed_midway(scenario, change.step).items():
            if None not in (value, first.get(key)):
                start, then = as_text(first[key], {}), as_text(value, {})
                when = f"after step {change.step:,}"
                said[key] = f"It starts at {start}, but a change in mid-run makes it {then} {when}."
    return said


def _what_runs(key: str, in_force: dict[str, Any], labels: dict[str, str]) -> str:
    text, label = as_text(in_force.get(key), schema_of(key)), labels.get(key, key)
    if not text or len(text) > _MAX_VALUE_LENGTH or text[0] in "[{/":
        return f"The run keeps “{label}” as it was."
    return f"The run keeps “{label}” at {text}."


def controls(
    choices: Choices, scenario: Scenario, values: Values, uploads: list[str]
) -> dict[str, Any]:
    """The controls of the chosen game, in front and folded away by table."""
    labels = _main_keys(scenario if choices.name == BLANK else choices.base) | _COMMON
    hidden = unused_keys(scenario).keys() & _FOLDED_IF_UNUSED
    hidden |= set() if values.get("changes") else {"changes"}
    common: dict[str, list[Control]] = {key: [] for key in labels}
    folded: dict[str, list[Control]] = {}
    for key, schema in (*_keys_on_show(schemas(), values), (MIDWAY, _MIDWAY)):
        if choices.is_idle(key) or key.endswith(".options"):
            continue
        options = _options(key, schema, choices, values, uploads)
        control = _control(key, schema, values.get(key, schema.get("default")), options)
        if key in labels and key not in hidden:
            half = not control.get("range") and control["kind"] in ("text", "pick")
            common[key].append(control | {"label": labels[key], "explained": False, "half": half})
        else:
            table = key.partition(".")[0] if "." in key or "switch" in schema else "general"
            folded.setdefault(table, []).append(control)
        if key in ROLES:
            common[key] += _plugin_options(key, _role(key, choices), values)
    return {
        "common": [control for each in common.values() for control in each],
        "folded": [{"title": table, "controls": each} for table, each in folded.items()],
    }


def entered(key: str, text: str | list[dict[str, str]]) -> dict[str, Any]:
    """The edit that a control asks for: by its text, or a text for each column of each row."""
    if key.endswith(".*") and isinstance(text, str):
        return {check_key(key.removesuffix("*") + text.strip()): True} if text.strip() else {}
    schema = schema_of(key := check_key(key))
    if isinstance(text, str):
        return {key: from_text(text, schema)}
    columns = _columns(schema)
    rows = ({name: from_text(cell, columns[name]) for name, cell in row.items()} for row in text)
    kept = [cells for row in rows if (cells := {k: v for k, v in row.items() if v is not None})]
    if entry_of(schema):
        return {key: {row["name"]: row["value"] for row in kept if len(row) == 2} or None}
    return {key: kept}


def _with_labels(message: str, labels: Mapping[str, str]) -> str:
    """A message that calls each key by its label."""

    def label(found: re.Match[str]) -> str:
        text = labels.get(found[0], found[0])
        return text if text == found[0] or not found.start() else f"“{text}”"

    return _KEY.sub(label, message)


def _keys_on_show(keys: Mapping[str, Schema], values: Values) -> Iterator[tuple[str, Schema]]:
    """Those of the tables that are switched on, and of each table that the user has named."""
    skipped: tuple[str, ...] = ()
    for key, schema in keys.items():
        if key.startswith(skipped):
            continue
        if key.endswith(".*"):
            own = {k: each for k, each in keys.items() if k.startswith(key)}
            for name in names_in(key.removesuffix(".*"), values):
                named = {k.replace("*", name, 1): each for k, each in own.items()}
                yield from _keys_on_show(named, values)
        if "switch" in schema and values.get(key) is not True:
            skipped += (f"{key}.",)
        yield key, schema


def _main_keys(scenario: Scenario) -> dict[str, str]:
    """The keys of what the scenario is about, with their labels. They come first."""
    market, feeder, crowds = scenario.market, scenario.feeder, is_crowd(scenario)
    rating = "kVA, if not the network's" if feeder and feeder.network else "Transformer's kVA"
    keys = (
        ("game.group_size", "Group size", crowds),
        ("game.noise", "Noise in other load", crowds),
        ("game.capacity", "Capacity, as a share of the group", crowds),
        ("market.tariff", "Tariff", market.adopter_tariff),
        ("market.adopter_tariff", "Adopters' tariff", market.adopter_tariff),
        ("feeder.rating_kva", rating, feeder and not feeder.transformers),
        ("market.vehicle_share", "Share of homes with a car", market.vehicles),
        ("market.solar_share", "Share with solar", market.share_with_solar),
        ("market.battery_share", "Share with a battery", market.battery_share),
        ("heat.share", "Share with a heat pump", scenario.heat),
        ("population.segments", "Segments", scenario.population.segments),
        ("population.habits", "Habits at the start", has_habits(scenario)),
    )
    return {key: label for key, label, is_main in keys if is_main}


def _control(key: str, schema: Schema, value: Any, options: list[str]) -> Control:
    text, kinds = as_text(value, schema), forms(schema)
    control = {
        "key": key,
        "label": key,
        "help": schema.get("description", ""),
        "explained": True,
        "kind": "text",
        "text": text,
    }
    if key.endswith(".*"):
        return control | {"label": f"Add to {key.removesuffix('.*')}, with the name"}
    if columns := _columns(schema):
        return control | _rows(columns, value)
    if schema.get("type") == "boolean":
        return control | {"kind": "check", "text": text or "false", "heads": "switch" in schema}
    if key in ROLES or key == "population.network" or all("enum" in form for form in kinds):
        named = {
            o: _GAME_LABELS.get(o, o.rpartition("/")[2]) or "(default)" for o in (*options, text)
        }
        return control | {"kind": "pick", "options": list(named.items())}
    if options:
        control["options"] = [(option, option) for option in options]
    if not isinstance(value, list | tuple):
        control["range"] = _SLIDERS.get(key) or _slider(kinds[0])
    return control


def _columns(schema: Schema) -> dict[str, Schema]:
    """Of a list of tables, or of a table with a number or a text for each of the user's names."""
    if (entry := entry_of(schema)).get("type") in ("number", "integer", "string"):
        return {"name": {"type": "string"}, "value": entry}
    return table_of(only_form(schema).get("items", {}))


def _rows(columns: dict[str, Schema], value: Any) -> Control:
    if isinstance(value, dict):
        value = [{"name": name, "value": item} for name, item in value.items()]
    rows = [row for row in value if isinstance(row, dict)] if type(value) in (list, tuple) else []
    return {
        "kind": "rows",
        "columns": [
            {"name": name, "help": schema.get("description"), "wide": bool(table_of(schema))}
            for name, schema in columns.items()
        ],
        "rows": [{name: as_text(row.get(name), columns[name]) for name in columns} for row in rows],
    }


def _slider(form: Schema) -> tuple[float, float, float] | None:
    """For shares and chances."""
    step = 0.01
    low = form.get("minimum", form.get("exclusiveMinimum", -1e9) + step)
    high = form.get("maximum", form.get("exclusiveMaximum", 1e9) - step)
    return (low, high, step) if form.get("type") == "number" and high - low <= 1 else None


def _options(
    key: str, schema: Schema, choices: Choices, values: Values, uploads: list[str]
) -> list[str]:
    if key in ROLES:
        return plugins.choices(_role(key, choices))
    names = names_for(key, values)
    if (in_place := path_words(key)) is not None:
        own = dict(flatten(choices.base.model_dump())).get(key)
        served = [own] if isinstance(own, str) else []
        return list(dict.fromkeys((*in_place, *names, *served, *uploads)))
    words = [word for form in forms(schema) for word in form.get("enum", [form.get("const")])]
    unset = [""] * (schema.get("default", "") is None and any(words))
    return unset + list(filter(None, words)) + names


def _role(key: str, choices: Choices) -> plugins.Role:
    return choices.kind.device_role if key == "device.kind" else ROLES[key]


def _plugin_options(key: str, role: plugins.Role, values: Values) -> list[Control]:
    """Options of a built-in function that are other keys too show only if they were given."""
    kind, prefix = str(values[key]), f"{key.partition('.')[0]}.options."
    signal = plugins.find("price_signal", kind) if role == "scheduler" else None
    plugin = plugins.find(role, kind) or signal
    is_shown = plugin and (not plugin.is_built_in or plugin.role == "price_signal")
    defaults = plugin.defaults if plugin and is_shown else {}
    options = {prefix + name.lower(): default for name, default in defaults.items()}
    options |= {name: value for name, value in values.items() if name.startswith(prefix)}
    return [
        _control(name, {"description": f"An option of {values[key]}."}, value, [])
        | {"label": f"{values[key]}: {name.removeprefix(prefix)}", "explained": False, "half": True}
        for name, value in options.items()
    ]
