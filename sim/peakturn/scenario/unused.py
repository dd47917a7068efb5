"""The keys that a scenario accepts but that have no effect in it, and why."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from peakturn.scenario.derived import learning_keys_unused
from peakturn.scenario.device import DeviceSettings
from peakturn.scenario.fields import shape_of
from peakturn.scenario.fleet import FLEET_KEY, SET_BY_FLEET
from peakturn.scenario.growth import curves_in
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.loading import bundled_files, load_scenario
from peakturn.scenario.market import NONE, TYPICAL, BandSettings
from peakturn.scenario.paths import PATH_KEYS, named_data
from peakturn.scenario.population import WITH_QUITTING
from peakturn.scenario.reading import ReadingSettings
from peakturn.scenario.settings import Scenario, as_written, payoff_kind

_FOR_OTHER_COMMANDS = {
    "growth": "in a run: it is for peakturn plan",
    "training": "in a run: it is for peakturn train",
}


class _Unused(NamedTuple):
    keys: tuple[str, ...]
    when: str  # completes "It has no effect …"
    deciding: tuple[str, ...]  # the keys on which that depends


def unused_keys(scenario: Scenario) -> dict[str, str]:
    """For each dotted key or table that has no effect, the words that complete "no effect …"."""
    return {key: each.when for each in reversed(_all(scenario)) for key in each.keys}


def unused_in_one_run(scenario: Scenario) -> dict[str, str]:
    """The same, with the keys that only other commands than ``run`` give an effect."""
    unused = dict(_FOR_OTHER_COMMANDS)
    if scenario.adoption.kind == "fixed" and scenario.adoption.share in (0, (0, 0)):
        keys = ("device", "game.omega", "adoption.fee", "adoption.incentive", "adoption.seeding")
        unused |= dict.fromkeys(keys, "while nobody has the device")
    return unused | unused_keys(scenario)


def unused_in_both(first: Scenario, second: Scenario) -> dict[str, str]:
    """The keys that have no effect in a run of either, with the second's reasons."""
    one, other = unused_in_one_run(first), unused_in_one_run(second)
    reasons = {key: why_unused(other, key) for key in one | other if why_unused(one, key)}
    return {key: why for key, why in reasons.items() if why}


def why_unused(unused: Mapping[str, str], key: str) -> str | None:
    """What ``unused`` says of a key, or else of a table that holds it."""
    return unused.get(key) or next((unused[each] for each in unused if _is_in(key, each)), None)


def unused_key_notes(scenario: Scenario, varied: Collection[str] = ()) -> list[str]:
    """Sentences on the keys that have no effect, though the user has set or ``varied`` them."""
    changing = [*varied, *(key for key, _ in curves_in(scenario.growth or {}))]
    found: dict[str, str] = {}
    for keys, when, deciding in _all(scenario):
        if any(_is_in(a, b) or _is_in(b, a) for a in changing for b in ("game.kind", *deciding)):
            continue
        chosen = [key for key in keys if _was_chosen(scenario, key)]
        for key in (*chosen, *(key for key in varied if any(_is_in(key, k) for k in keys))):
            found.setdefault(key, when)
    if "game.kind" not in varied:
        found |= _of_the_changes(scenario)
    return no_effect_sentences(found)


def other_command_notes(scenario: Scenario) -> list[str]:
    """Sentences on the tables that are filled in for other commands than ``run``."""
    written = as_written(scenario)
    tables = {f"[{name}]": why for name, why in _FOR_OTHER_COMMANDS.items() if written.get(name)}
    return no_effect_sentences(tables)


def no_effect_sentences(unused: Mapping[str, str]) -> list[str]:
    """One sentence for all the keys that share a reason."""
    sentences = []
    for when in dict.fromkeys(unused.values()):
        *others, last = (key for key in unused if unused[key] == when)
        subject = f"{', '.join(others)} and {last} have" if others else f"{last} has"
        sentences.append(f"{subject} no effect {when}.")
    return sentences


def _is_in(key: str, table: str) -> bool:
    return key == table or key.startswith((f"{table}.", f"{table}["))


def _was_chosen(scenario: Scenario, key: str) -> bool:
    """Whether its value is neither the default nor that of the bundled scenario it came from."""
    name, field = key.split(".")
    table = getattr(scenario, name)
    value, declared = getattr(table, field), type(table).model_fields[field]
    defaults = [declared.get_default(call_default_factory=True)]
    if key == "learning.payoffs":
        defaults.append(payoff_kind(scenario.model_copy(update={"learning": type(table)()})))
    if field not in table.model_fields_set or value in defaults:
        return False
    if scenario.name not in bundled_files():
        return True
    return bool(value != getattr(getattr(load_scenario(scenario.name), name), field, None))


def _all(scenario: Scenario) -> list[_Unused]:
    """Where two name one key, the first has the better reason."""
    parts = (_of_the_game, _of_the_device, _of_adoption, _of_learning, _of_the_homes)
    return [each for part in parts for each in part(scenario)]


def _of_the_game(scenario: Scenario) -> Iterator[_Unused]:
    kind = kind_of(scenario)
    no_bonus = () if "omega" in kind.own_keys else ("game.omega",)
    yield _Unused((*kind.ignored_keys, *no_bonus), f'in the game "{kind.name}"', ())
    if scenario.game.costs:
        yield _Unused(("game.p",), "while game.costs takes its place", ("game.costs",))
    if segments := scenario.population.segments:
        names = ("p", "delta", "omega")
        own = (name for name in names if all(getattr(s, name) is not None for s in segments))
        when = "while every segment has its own"
        yield _Unused(_dotted("game", own), when, ("population.segments",))
    if scenario.feeder and scenario.feeder.transformers:
        yield _Unused(SET_BY_FLEET, f"while {FLEET_KEY} gives a fleet", (FLEET_KEY,))


def _of_the_device(scenario: Scenario) -> Iterator[_Unused]:
    """The bonus counts if any device of the run uses it, those of its changes included."""
    devices = [scenario.device, *(change.device for change in scenario.changes if change.device)]
    keys = _dotted("device", _unused_by(scenario.device))
    if all(device.kind != "bonus" for device in devices):
        keys += ("game.omega",)
    yield _Unused(keys, _with_the_device(scenario.device), ("device.kind", "changes"))


def _unused_by(device: DeviceSettings) -> list[str]:
    uses = {
        "plays": device.kind == "committed",
        "delay": device.can_wait,
        "noise": device.is_signal,
    }
    return [name for name in uses if not uses[name]]


def _with_the_device(device: DeviceSettings) -> str:
    return f'with the device "{device.kind}"'


def _of_the_changes(scenario: Scenario) -> dict[str, str]:
    """What the changes in mid-run set in vain, where the start does not set it too."""
    found, earlier = {}, (scenario.device, DeviceSettings())
    for n, change in enumerate(scenario.changes):
        if change.omega is not None and (when := unused_keys(scenario).get("game.omega")):
            found[f"changes[{n}].omega"] = when
        device = change.device or scenario.device
        for name in _unused_by(device):
            if all(getattr(device, name) != getattr(other, name) for other in earlier):
                found[f"changes[{n}].device.{name}"] = _with_the_device(device)
    return found


def _of_adoption(scenario: Scenario) -> Iterator[_Unused]:
    kind = scenario.adoption.kind
    is_used = {
        "share": kind != "schedule",
        "schedule": kind == "schedule",
        "innovation": kind in WITH_QUITTING,
        "imitation": kind == "bass",
        "quitting": kind in WITH_QUITTING,
        "speed": kind == "choice",
    }
    keys = _dotted("adoption", (name for name in is_used if not is_used[name]))
    yield _Unused(keys, f'while adoption.kind is "{kind}"', ("adoption.kind",))
    if kind == "fixed" and scenario.adoption.share in (1, (1, 1)):
        deciding = ("adoption.kind", "adoption.share")
        yield _Unused(("adoption.seeding",), "while everyone has the device", deciding)


def _of_learning(scenario: Scenario) -> Iterator[_Unused]:
    network = scenario.population.network
    when = "while there is only one habit to learn"
    yield _Unused(learning_keys_unused(scenario), when, ("population.habits",))
    if scenario.learning.rule != "fermi":
        yield _Unused(("learning.beta",), 'unless learning.rule is "fermi"', ("learning.rule",))
    if payoff_kind(scenario) == "expected":
        deciding = ("learning.payoffs", "population.network")
        yield _Unused(("learning.rematch",), 'while learning.payoffs is "expected"', deciding)
    if network not in ("small-world", "scale-free", "random"):
        when = "unless the network is small-world, scale-free or random"
        yield _Unused(("population.degree",), when, ("population.network",))
    if network != "small-world":
        when = "unless the network is small-world"
        yield _Unused(("population.rewiring",), when, ("population.network",))


def _of_the_homes(scenario: Scenario) -> Iterator[_Unused]:
    market, heat = scenario.market, scenario.heat
    if not kind_of(scenario).has_market:
        return
    has_fleet = scenario.feeder and scenario.feeder.transformers  # which may name meters
    if not (has_fleet or any(named_data(as_written(scenario)))):
        names = (name for name in ReadingSettings.model_fields if name != "timezone")
        keys = _dotted("market", (*names, "net_meters"))
        yield _Unused(keys, "on a run that reads no file", tuple(PATH_KEYS))
    if market.homes == NONE or shape_of(market.homes) == "<list>":
        keys = _dotted("market", ("appliances_per_home", "duration_scale"))
        yield _Unused(keys, "unless market.homes is made up", ("market.homes",))
    if isinstance(market.prices, BandSettings):
        when = "unless market.prices names a region's files"
        yield _Unused(("market.flexible_share",), when, ("market.prices",))
    if not market.vehicles:
        keys = _dotted("market", ("vehicle_share", "charger_kw", "waiting_cost", "charging"))
        yield _Unused(keys, "without market.vehicles", ("market.vehicles",))
    if not market.share_with_solar:
        keys = ("market.solar_kw", "market.longitude", *["market.latitude"] * (not heat))
        deciding = ("market.solar", "market.solar_share", "heat")
        yield _Unused(keys, "while no home has solar", deciding)
    if not market.battery_share:
        keys = _dotted("market", ("battery_kwh", "battery_kw", "battery_efficiency"))
        yield _Unused(keys, "while market.battery_share is 0", ("market.battery_share",))
    if heat and heat.pumps != TYPICAL:
        yield _Unused(("heat.loss_kw",), "while heat.pumps names meters", ("heat.pumps",))
    if heat and not heat.store_kwh:
        yield _Unused(("heat.leak_hours",), "while heat.store_kwh is 0", ("heat.store_kwh",))


def _dotted(table: str, names: Iterable[str]) -> tuple[str, ...]:
    return tuple(f"{table}.{name}" for name in names)
