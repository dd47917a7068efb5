"""The kinds of game, each as one record. Code asks the record, and never the name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from peakturn.scenario import checks
from peakturn.scenario.fields import as_word
from peakturn.scenario.plugins import Role

if TYPE_CHECKING:
    from peakturn.scenario.settings import Scenario


@dataclass(frozen=True, kw_only=True)
class GameKind:
    name: str
    """The value of ``game.kind``."""
    label: str
    """In sentences and menus."""
    own_keys: tuple[str, ...]
    """Its keys of ``[game]``."""
    foreign_tables: tuple[str, ...] = ()
    """The tables that it refuses, in order. Named tariffs bring a ``[market]`` with them."""
    ignored_keys: tuple[str, ...] = ()
    """Dotted keys that it accepts and takes no notice of. A result notes any that were set."""
    defaults: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """By table, the defaults that differ from the fields' own."""
    has_sides: bool = True
    """Whether the households are in two halves that play each other."""
    has_strategies: bool = True
    """Whether they learn strategies for episodes. If not, a step is a day."""
    has_market: bool = True
    """Whether they have loads and prices, in lasting groups."""
    device_role: Role = "device"
    """What ``device.kind`` names."""
    checks: tuple[Callable[["Scenario"], None], ...] = ()
    """What it asks of a whole scenario, in order."""

    @property
    def foreign_keys(self) -> list[str]:
        """The dotted keys that only other games have."""
        in_game = dict.fromkeys(key for kind in KINDS.values() for key in kind.own_keys)
        keys = [f"game.{key}" for key in in_game if key not in self.own_keys]
        return keys if self.device_role == "scheduler" else [*keys, *SCHEDULER_KEYS]

    def keys_lost_from(self, other: "GameKind") -> tuple[str, ...]:
        """The keys and tables that would mean something else here than in the other game."""
        if self.has_strategies != other.has_strategies:
            return "device", "changes", "dt", "game.group_size"
        return () if self.has_market == other.has_market else ("game.group_size",)


_HABIT_KEYS = ("population.habits", "learning.speed")
SCHEDULER_KEYS = (
    *_HABIT_KEYS,
    "device.delay",
    "device.opt_out",
    "device.noise",
    "market.adopter_tariff",
    "market.twin_tariff",
)
_STREET_TABLES = ("feeder", "heat", "tariffs", "supplier", "growth")
CROWD_KEYS = ("group_size", "capacity", "noise")
_LEARNING_KEYS = ("peers", "payoffs", "rematch")
_EQUIPMENT_KEYS = (
    *("vehicle_share", "charger_kw", "waiting_cost", "charging", "solar_kw", "latitude"),
    *("battery_kwh", "battery_kw", "battery_efficiency"),
)

PST_AWAY = GameKind(
    name="pst-away",
    label="hold or give way",
    own_keys=("p", "costs", "delta", "omega", "strategies", "custom", "mistakes", *CROWD_KEYS),
    foreign_tables=(*_STREET_TABLES, "market", "training"),
    ignored_keys=_HABIT_KEYS,
    has_market=False,
    checks=(
        checks.two_sides,
        checks.groups_fit,
        checks.costs_are_for_pairs,
        checks.strategies_move_as_one,
        checks.few_compositions,
    ),
)
DSLM = GameKind(
    name="dslm",
    label="DSLM days",
    own_keys=("delta", "omega", "strategies", "group_size", "hold"),
    ignored_keys=(*_HABIT_KEYS, "learning.rematch", *(f"market.{key}" for key in _EQUIPMENT_KEYS)),
    foreign_tables=_STREET_TABLES,
    checks=(
        checks.two_sides,
        checks.no_segments,
        checks.dslm_market,
        checks.dslm_groups,
        checks.whole_groups,
    ),
)
SCHEDULING = GameKind(
    name="scheduling",
    label="scheduling days",
    own_keys=("group_size",),
    foreign_tables=("training",),
    ignored_keys=(
        *(f"learning.{key}" for key in _LEARNING_KEYS),
        "population.initial",
        "device.plays",
    ),
    defaults={"game": {"group_size": 100}, "device": {"kind": "timer"}},
    has_sides=False,
    has_strategies=False,
    device_role="scheduler",
    checks=(
        checks.no_segments,
        checks.a_step_is_a_day,
        checks.devices_fit,
        checks.whole_groups,
        checks.a_temperature_a_slot,
    ),
)
KINDS = {kind.name: kind for kind in (PST_AWAY, DSLM, SCHEDULING)}


def kind_of(scenario: "Scenario") -> GameKind:
    return KINDS[scenario.game.kind]


def kind_named(value: Any) -> GameKind | None:
    """The kind that an unchecked value of ``game.kind`` names, if any."""
    return KINDS.get(as_word(value)) if isinstance(value, str) else None
