"""What an uploaded file can be used for, and which files are in use."""

from collections.abc import Iterator, Mapping
from typing import Any

from peakturn.app.choices import Choices, Edits
from peakturn.app.keys import flatten, names_for, path_words
from peakturn.app.uploads import UploadReport, plain_name
from peakturn.scenario import Scenario
from peakturn.scenario.derived import fleet_of, group_size
from peakturn.scenario.feeder import FLOW_KEYS
from peakturn.scenario.fleet import FLEET_KEY
from peakturn.scenario.kinds import DSLM, SCHEDULING
from peakturn.scenario.series import file_of, items_of
from peakturn.scenario.settings import as_written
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
_NO_BANDS = {"rates": [0]}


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
        for label, more in _ways(key, scenario):
            found[label + note] = game | more | file.described.get(key, {key: file.name})
    return found


def _ways(key: str, scenario: Scenario) -> Iterator[tuple[str, dict[str, Any]]]:
    """The bands and the tariff add up, so a file for either can stand alone or join the other."""
    market = scenario.market
    no_tariff = {f"market.{name}": None for name in TARIFF_KEYS if getattr(market, name)}
    if key == "market.tariff":
        yield "Pay these prices and nothing else", no_tariff | {"market.prices": _NO_BANDS}
        if (rates := getattr(market.prices, "rates", None)) is None:
            yield "Add these prices to those of the bands' file", {}
        elif any(rates):
            listed = ", ".join(f"{rate:g}" for rate in rates)
            yield f"Add these prices to the bands' rates of {listed}", {}
    elif key == "market.prices":
        yield "Price demand by this file and nothing else", no_tariff
        if no_tariff:
            yield "Price demand by this file, with the present tariff on top", {}
    elif key == FLEET_KEY and scenario.feeder and scenario.feeder.network:
        no_network = dict.fromkeys(f"feeder.{name}" for name in ("network", *FLOW_KEYS))
        yield f"{_WHAT_IT_DOES[key]}, with no network", no_network
    elif key == "feeder.network" and fleet_of(scenario):
        yield f"{_WHAT_IT_DOES[key]}, in place of the fleet", {FLEET_KEY: None}
    else:
        kind = {"adoption.kind": "schedule"} if key == "adoption.schedule" else {}
        yield _WHAT_IT_DOES.get(key, f"Set {key} to this file"), kind


def files_in_use(scenario: Scenario) -> Mapping[str, list[str]]:
    """By a file's own name, the keys that name it."""
    values, found = dict(flatten(as_written(scenario))), dict[str, list[str]]()
    for key, value in values.items():
        if (words := path_words(key)) is not None:
            for item in map(file_of, items_of(value)):
                if isinstance(item, str) and item not in (*words, *names_for(key, values)):
                    found.setdefault(plain_name(item), []).append(key)
    return found
