"""The whole scenario, and the checks that span its tables."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import AfterValidator, Field, PrivateAttr, Tag, field_validator, model_validator
from pydantic.json_schema import SkipJsonSchema

from peakturn._errors import InputError
from peakturn.scenario.device import ChangeSettings, DeviceSettings
from peakturn.scenario.feeder import FeederSettings
from peakturn.scenario.fields import SettingError, Settings, Whole
from peakturn.scenario.game import GameSettings, check_strategy
from peakturn.scenario.growth import Growth
from peakturn.scenario.heat import HeatSettings, with_the_same_air
from peakturn.scenario.kinds import KINDS, kind_named, kind_of
from peakturn.scenario.market import MarketSettings
from peakturn.scenario.plugins import Plugin, choices
from peakturn.scenario.population import AdoptionSettings, LearningSettings, PopulationSettings
from peakturn.scenario.supplier import Balance, SupplierSettings
from peakturn.scenario.tariff_assignment import check_assignment, with_tariff_defaults
from peakturn.scenario.tariffs import TariffSettings, check_names
from peakturn.scenario.training import TrainingSettings

FORMAT = 1
MAX_ROWS = 10_000_000
_Tariffs = Annotated[dict[str, TariffSettings], AfterValidator(check_names), Tag("<table>")]


class Scenario(Settings):
    """Everything that decides a result. Make or change one with ``load_scenario``."""

    format: Whole = FORMAT
    """The version of the scenario format."""
    name: str = "scenario"
    """For titles and folders."""
    description: str = ""
    """For listings and reports."""
    seed: Whole = Field(1, ge=0, lt=2**63)
    """Decides every random draw."""
    steps: Whole = Field(250, ge=0, le=1_000_000)
    """How many steps the run takes."""
    dt: float = Field(1.0, ge=1e-9, le=1e6)
    """The time that each step takes."""
    replicates: Whole = Field(1, ge=1, le=100_000)
    """How many independent runs there are."""
    twin: bool = True
    """Whether to run the same households without the device too, to compare against."""
    game: GameSettings = GameSettings()
    population: PopulationSettings = PopulationSettings()
    learning: LearningSettings = LearningSettings()
    device: DeviceSettings = DeviceSettings()
    adoption: AdoptionSettings = AdoptionSettings()
    market: MarketSettings = MarketSettings()
    heat: Annotated[HeatSettings, Tag("<table>")] | SkipJsonSchema[None] = None
    """Heat pumps, and how far a device may heat ahead."""
    tariffs: _Tariffs | SkipJsonSchema[None] = None
    """Tariffs by name, for market.tariff, market.adopter_tariff and market.twin_tariff."""
    supplier: Annotated[SupplierSettings, Tag("<table>")] | SkipJsonSchema[None] = None
    """What it costs to supply the homes, and which price keeps the supplier's margin."""
    feeder: Annotated[FeederSettings, Tag("<table>")] | SkipJsonSchema[None] = None
    """Each group's transformer, and perhaps its cables."""
    growth: Annotated[Growth, Tag("<table>")] | SkipJsonSchema[None] = None
    """For plan, numeric keys by year, such as adoption.share = { 2026 = 0, 2035 = 0.8 }."""
    training: TrainingSettings = TrainingSettings()
    changes: tuple[ChangeSettings, ...] = Field((), max_length=1000)
    """New fees, bonuses and devices in the middle of the run, in order of their steps."""

    _source: str = PrivateAttr("scenario")
    _first_device: DeviceSettings | None = PrivateAttr(None)  # once a change has been made
    _balance: Balance | None = PrivateAttr(None)  # once it is known, for one replicate

    def to_toml(self) -> str:
        """The scenario as a file, with every default written out and paths made absolute."""
        tables = self.model_dump(exclude_none=True)
        tables["learning"] = self.learning.model_dump() | {"payoffs": payoff_kind(self)}
        for table, key in (key.split(".") for key in kind_of(self).foreign_keys):
            tables[table].pop(key, None)
        if self.game.costs:
            del tables["game"]["p"]
        for table, key in _LEFT_OUT_IF_EMPTY:
            if not tables[table].get(key, True):
                del tables[table][key]
        unused = (*kind_of(self).foreign_tables, *(() if self.changes else ("changes",)))
        return tomli_w.dumps({key: value for key, value in tables.items() if key not in unused})

    def __getstate__(self) -> dict[Any, Any]:
        """The plug-ins that it names go with it to any other process."""
        return super().__getstate__() | {"plugins": plugins_of(self)}

    @field_validator("format")
    @classmethod
    def _known_format(cls, version: int) -> int:
        if version != FORMAT:
            raise ValueError(f"this peakturn reads format {FORMAT}, not {version}; upgrade it")
        return version

    @model_validator(mode="before")
    @classmethod
    def _with_the_games_defaults(cls, tables: Any) -> Any:
        game = tables.get("game") if isinstance(tables, dict) else None
        if not isinstance(game, dict) or not (kind := kind_named(game.get("kind"))):
            return tables
        if "device" in kind.defaults and isinstance(changes := tables.get("changes"), tuple | list):
            usual = kind.defaults["device"]
            tables = tables | {"changes": tuple(_with_device(usual, each) for each in changes)}
        return tables | {
            name: {**defaults, **given}
            for name, defaults in kind.defaults.items()
            if isinstance(given := tables.get(name, {}), dict)
        }

    @model_validator(mode="before")
    @classmethod
    def _with_other_tables_defaults(cls, tables: Any) -> Any:
        return (
            with_the_same_air(with_tariff_defaults(tables)) if isinstance(tables, dict) else tables
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (rows := (self.steps + 1) * self.replicates) > MAX_ROWS:
            raise SettingError(
                "replicates", f"with these steps that is {rows:,} rows; the limit is {MAX_ROWS:,}"
            )
        count, kind = len(self.game.strategies), kind_of(self)
        for side, shares in enumerate(self.population.initial or ()):
            if len(shares) != count:
                raise SettingError(
                    f"population.initial[{side}]",
                    f'{len(shares)} shares for {count} strategies; give one each, or "equal"',
                )
        for table in kind.foreign_tables:
            if table in self.model_fields_set and getattr(self, table) is not None:
                users = [other for other in KINDS.values() if table not in other.foreign_tables]
                labels = " and ".join(user.label for user in users)
                names = " or ".join(f'"{user.name}"' for user in users)
                raise SettingError(table, f"only {labels} use this table; set game.kind = {names}")
        for check in kind.checks:
            check(self)
        check_assignment(self)
        if self.adoption.seeding == "segments" and not self.population.segments:
            raise SettingError("adoption.seeding", "there are no population.segments to recruit")
        self._check_device("device", self.device)
        for n, change in enumerate(self.changes):
            if n and change.step < self.changes[n - 1].step:
                raise SettingError(f"changes[{n}].step", "list the changes in order of step")
            if change.device:
                self._check_device(f"changes[{n}].device", change.device)
        return self

    def _check_device(self, key: str, device: DeviceSettings) -> None:
        known = choices(role := kind_of(self).device_role)
        if device.kind not in known:
            raise SettingError(
                f"{key}.kind",
                f'the game "{self.game.kind}" has no {device.kind}; choose from {", ".join(known)}',
            )
        given = {"opt_out": device.opt_out, "delay": device.delay_minutes, "noise": device.noise}
        for name in (name for name in given if given[name] and role != "scheduler"):
            raise SettingError(f"{key}.{name}", 'this needs game.kind = "scheduling"')
        for name in (device.plays,) if isinstance(device.plays, str) else device.plays or ():
            check_strategy(self.game, f"{key}.plays", name)


def _with_device(defaults: Mapping[str, Any], change: Any) -> Any:
    """A change's device table has the same defaults as ``[device]``."""
    has_table = isinstance(change, dict) and isinstance(change.get("device"), dict)
    return change | {"device": {**defaults, **change["device"]}} if has_table else change


_LEFT_OUT_IF_EMPTY = (
    ("game", "custom"),
    ("population", "segments"),
    ("learning", "options"),
    ("device", "options"),
    ("adoption", "options"),
)


def plugins_of(scenario: Scenario) -> list[Plugin]:
    """The user's own functions that the scenario names."""
    devices = (scenario.device, *(change.device for change in scenario.changes if change.device))
    named = (scenario.learning.plugin, *(d.plugin for d in devices), scenario.adoption.plugin)
    return [plugin for plugin in dict.fromkeys(named) if plugin and not plugin.is_built_in]


def plugin_digests(scenario: Scenario) -> dict[str, str]:
    """What results, checkpoints and sweeps record of them: by name, a hash of the source."""
    return {plugin.name: plugin.digest for plugin in plugins_of(scenario)}


def payoff_kind(scenario: Scenario) -> Literal["expected", "played"]:
    """``learning.payoffs``, or its default for this game and network."""
    simple = not kind_of(scenario).has_market and scenario.population.network == "well-mixed"
    return scenario.learning.payoffs or ("expected" if simple else "played")


def setting_error(scenario: Scenario, key: str, cause: str) -> InputError:
    """The error for a setting that proves wrong only once it is used."""
    return InputError(f"{scenario._source}: {key}: {cause}")


def as_written(scenario: Scenario) -> dict[str, Any]:
    """The keys that were given, without the defaults."""
    return scenario.model_dump(exclude_unset=True, exclude_none=True)
