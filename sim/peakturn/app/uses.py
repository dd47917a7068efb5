"""What an uploaded file holds, what it can be used for, and which files are in use."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from peakturn._errors import InputError
from peakturn._files import read_text
from peakturn.app.choices import Choices, Edits
from peakturn.app.keys import flatten
from peakturn.app.uploads import MAX_SCENARIO_BYTES, UploadReport, Uploads, plain_name
from peakturn.scenario import Scenario
from peakturn.scenario.derived import fleet_of, group_size
from peakturn.scenario.feeder import FLOW_KEYS
from peakturn.scenario.fleet import FLEET_KEY
from peakturn.scenario.kinds import DSLM, SCHEDULING
from peakturn.scenario.loading import parse_toml
from peakturn.scenario.market import NONE, MarketSettings
from peakturn.scenario.paths import PATH_KEYS, named_data, series_key
from peakturn.scenario.reading import ReadingSettings
from peakturn.scenario.series import items_of
from peakturn.scenario.settings import as_written
from peakturn.scenario.tariff_assignment import balanced_price, tariff_assignment
from peakturn.scenario.tariffs import TARIFF_KEYS

_WHAT_IT_DOES = {
    "population.network": "Link the households as in this file",
    "adoption.schedule": "Let adoption follow this file",
    "market.homes": "Take the homes' appliances from this file",
    "market.base_load": "Take the load that cannot move from this file",
    "market.vehicles": "Charge the cars of this file",
    "market.solar": "Take the solar panels' output from this file",
    "feeder.ambient": "Take the air around the transformer from this file",
    "heat.pumps": "Take the heat pumps' load from this file",
    "heat.temperature": "Take the air that the heat pumps meet from this file",
    FLEET_KEY: "Put the homes on the transformers of this file",
    "feeder.network": "Put each group on the network of this file",
}
READING_KEYS = tuple(f"market.{name}" for name in ReadingSettings.model_fields)
_WORKED_HOMES = MarketSettings().homes
_Way = tuple[str, str, dict[str, Any]]  # a label, the key that takes the file, and other edits


def read_tables(path: Path) -> dict[str, Any]:
    """A scenario file as it is written. None of its paths is followed."""
    tables = parse_toml(read_text(path, MAX_SCENARIO_BYTES), str(path))
    if not any(value != {} for value in tables.values()):
        raise InputError(f"{path}: it holds no settings")
    return {"name": path.stem} | tables


def read_data(path: Path, changes: dict[str, Any]) -> UploadReport:
    """What ``peakturn data`` says of a file. ``changes`` settle what the file leaves open."""
    from peakturn.commands.data import data
    from peakturn.readers.inputs import read_graph
    from peakturn.readers.tables.text import UnknownFormatError

    if homes := _homes_of_a_network(path):
        said = f"A feeder's network, for {homes:,} homes."
        return UploadReport(path.name, (said,), ("feeder.network",), homes)
    try:
        found = data(path, changes)
    except InputError as error:  # A setting may yet settle it, or a key have a reader of its own.
        said = str(error) + "." * ("\n" not in str(error))  # A description stays ready to paste.
        if isinstance(error, UnknownFormatError):
            with suppress(InputError):
                read_graph(path)
                other = "If it lists the links of a network, it can be used as one."
                return UploadReport(path.name, (said, other), ("population.network",))
        return UploadReport(path.name, (said,))
    keys = [key for key in PATH_KEYS if found.summary.get(f"usable_as_{key.partition('.')[2]}")]
    keys += ["adoption.schedule"] * (found.summary["format"] == "adoption-schedule")
    if found.summary.get("meters_used"):
        keys = ["market.base_load", "heat.pumps", *keys]
    keys += ["heat.temperature"] * ("feeder.ambient" in keys)
    return UploadReport(path.name, (*found.findings, *found.notes), tuple(keys))


def read_descriptions(
    path: Path, tables: dict[str, Any], changes: dict[str, Any], uploads: Uploads
) -> UploadReport | None:
    """The same of the uploads that a TOML file describes, unless it is a scenario."""
    from peakturn.commands.data import data

    given = {key: value for key, value in flatten(tables) if key != "name" and value is not True}
    described = {
        key: value
        for key, value in given.items()
        if series_key(key) and all(isinstance(v, dict) and "file" in v for v in items_of(value))
    }
    reading = {key: given[key] for key in given.keys() & READING_KEYS}
    if not described or given.keys() - described.keys() - reading.keys():
        return None
    uploaded = {key: uploads.confined(key, value) for key, value in described.items()}
    found = data(uploaded, changes | reading)
    edits = {key: reading | {key: value} for key, value in described.items()}
    return UploadReport(path.name, (*found.findings, *found.notes), tuple(edits), described=edits)


def _homes_of_a_network(path: Path) -> int:
    """0 unless the file is a feeder's network, which ``data`` does not read."""
    if path.suffix.lower() == ".json":
        with suppress(InputError, ModuleNotFoundError):  # power-grid-model is an extra
            from peakturn.street.feeders.reading import read_network

            return len(read_network(str(path)).home_nodes)
    return 0


def uses_of(file: UploadReport, choices: Choices, scenario: Scenario) -> dict[str, Edits]:
    """The edits that each button makes, by a label that says all that they do."""
    found: dict[str, Edits] = {}
    for key in file.keys:
        game, note = dict[str, Any](), ""
        if key.startswith("heat.") and not scenario.heat:
            continue
        kind = DSLM if key in ("market.homes", "market.prices") else SCHEDULING
        if kind != choices.kind and (choices.is_idle(key) or key == "market.vehicles"):
            game, note = {"game.kind": kind.name}, f", on {kind.label}"
        if file.homes and (file.homes != group_size(scenario) or fleet_of(scenario)):
            total = file.homes * max(1, round(scenario.population.households / file.homes))
            game |= {"game.group_size": file.homes, "population.households": total}
            note += f", with {total:,} homes in groups of {file.homes:,}"
        given = file.described.get(key, {key: file.name})
        reading = {name: value for name, value in given.items() if name != key}
        is_street = game.get("game.kind", scenario.game.kind) == SCHEDULING.name
        if key == "market.base_load" and is_street and scenario.market.homes == _WORKED_HOMES:
            game["market.homes"] = NONE  # or their 50 kWh a day would come on top
        for label, target, more in _ways(key, file, scenario):
            edits = game | more | reading | {target: given[key]}
            if any(choices.changes.get(name) != value for name, value in edits.items()):
                found[label + note] = edits
    return found


def _ways(key: str, file: UploadReport, scenario: Scenario) -> Iterator[_Way]:
    if key in ("market.tariff", "market.prices"):
        yield from _ways_to_price(key, scenario)
    elif key == "market.homes" and "market.base_load" in file.keys:
        yield "Make up appliances with this file's busy times, but not its kWh", key, {}
    elif key == FLEET_KEY and scenario.feeder and scenario.feeder.network:
        no_network = dict.fromkeys(f"feeder.{name}" for name in ("network", *FLOW_KEYS))
        yield f"{_WHAT_IT_DOES[key]}, with no network", key, no_network
    elif key == "feeder.network" and fleet_of(scenario):
        yield f"{_WHAT_IT_DOES[key]}, in place of the fleet", key, {FLEET_KEY: None}
    else:
        kind = {"adoption.kind": "schedule"} if key == "adoption.schedule" else {}
        yield _WHAT_IT_DOES.get(key, f"Set {key} to this file"), key, kind


def _ways_to_price(key: str, scenario: Scenario) -> Iterator[_Way]:
    """The bands and the tariff add up, so a file for either can stand alone or join the other."""
    market, balanced = scenario.market, balanced_price(scenario)
    alone: dict[str, Any] = {f"market.{n}": None for n in TARIFF_KEYS if getattr(market, n)}
    if key == "market.prices":
        yield "Price demand by this file and nothing else", key, alone
        if alone:
            yield "Price demand by this file, with the present tariff on top", key, {}
        return
    alone |= {"market.prices": {"rates": [0]}} | ({"supplier.balance": None} if balanced else {})
    yield "Pay these prices and nothing else", key, alone
    if (rates := getattr(market.prices, "rates", None)) is None:
        yield "Add these prices to those of the bands' file", key, {}
    elif any(rates):
        listed = ", ".join(f"{rate:g}" for rate in rates)
        yield f"Add these prices to the bands' rates of {listed}", key, {}
    for name in dict.fromkeys(each.name for each in tariff_assignment(scenario) if each.name):
        label, table = f"Make these the prices of the tariff {name}", f"tariffs.{name}"
        edits: dict[str, Any] = {f"{table}.rate": 0, f"{table}.periods": None}
        if balanced and balanced.tariff == name:
            label += ", plus a rate that keeps the supplier's margin"
            edits["supplier.balance"] = f"{table}.rate"
        yield label, f"{table}.prices", edits
    if scenario.supplier:
        yield "Let the supplier buy at these prices", "supplier.energy_cost", {}


def files_in_use(scenario: Scenario) -> Mapping[str, list[str]]:
    """By a file's own name, the keys that name it."""
    found: dict[str, list[str]] = {}
    for key, path in named_data(as_written(scenario)):
        found.setdefault(plain_name(path), []).append(key)
    return found
