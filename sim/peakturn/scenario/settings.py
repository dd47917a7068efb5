"""The whole scenario, and the checks that span its tables."""

from typing import Any, Literal, Self

import tomli_w
from pydantic import Field, PrivateAttr, field_validator, model_validator

from peakturn._errors import InputError
from peakturn.scenario.fields import SettingError, Table, Whole
from peakturn.scenario.game import GameSettings
from peakturn.scenario.market import MarketSettings
from peakturn.scenario.population import AdoptionSettings, LearningSettings, PopulationSettings
from peakturn.scenario.training import TrainingSettings

FORMAT = 1
MAX_ROWS = 10_000_000
DSLM_TABLES = ("market", "training")


class Scenario(Table):
    """Everything that decides a result. Make or change one with ``load_scenario``."""

    format: Whole = FORMAT
    name: str = "scenario"
    description: str = ""
    seed: Whole = Field(1, ge=0, lt=2**63)
    steps: Whole = Field(250, ge=0, le=1_000_000)
    dt: float = Field(1.0, ge=1e-9, le=1e6)
    replicates: Whole = Field(1, ge=1, le=100_000)
    twin: bool = True
    game: GameSettings = GameSettings()
    population: PopulationSettings = PopulationSettings()
    learning: LearningSettings = LearningSettings()
    adoption: AdoptionSettings = AdoptionSettings()
    market: MarketSettings = MarketSettings()
    training: TrainingSettings = TrainingSettings()

    _source: str = PrivateAttr("scenario")

    def to_toml(self) -> str:
        """The scenario as a file, with every default written out and paths made absolute."""
        tables = self.model_dump(exclude_none=True)
        tables["learning"] = self.learning.model_dump() | {"payoffs": payoffs(self)}
        for key in self.game.foreign_keys:
            del tables["game"][key]
        if self.game.kind != "dslm":
            tables = {key: value for key, value in tables.items() if key not in DSLM_TABLES}
        return tomli_w.dumps(tables)

    @field_validator("format")
    @classmethod
    def _known_format(cls, version: int) -> int:
        if version != FORMAT:
            raise ValueError(f"this peakturn reads format {FORMAT}, not {version}; upgrade it")
        return version

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (rows := (self.steps + 1) * self.replicates) > MAX_ROWS:
            raise SettingError(
                "replicates", f"with these steps that is {rows:,} rows; the limit is {MAX_ROWS:,}"
            )
        count = len(self.game.strategies)
        for side, shares in enumerate(self.population.initial or ()):
            if len(shares) != count:
                raise SettingError(
                    f"population.initial[{side}]",
                    f'{len(shares)} shares for {count} strategies; give one each, or "equal"',
                )
        if self.game.kind == "dslm":
            self._check_groups()
        else:
            for table in self.model_fields_set.intersection(DSLM_TABLES):
                raise SettingError(table, 'only DSLM days use this table; set game.kind = "dslm"')
        return self

    def _check_groups(self) -> None:
        size, households = self.game.group_size, self.population.households
        if (homes := len(self.market.inline_homes)) and homes != size:
            mend = f"give {size} homes" if homes % 2 else f"use game.group_size = {homes}"
            raise SettingError(
                "market.homes", f"{homes} homes must make one group of {size}; {mend}"
            )
        if spare := households % size:
            fits = [n for n in (households - spare, households - spare + size) if n]
            raise SettingError(
                "population.households",
                f"{households} do not fill groups of {size}; use {' or '.join(map(str, fits))}",
            )


def payoffs(scenario: Scenario) -> Literal["expected", "played"]:
    """``learning.payoffs``, or its default for this game and network."""
    simple = scenario.game.kind == "pst-away" and scenario.population.network == "well-mixed"
    return scenario.learning.payoffs or ("expected" if simple else "played")


def refusal(scenario: Scenario, key: str, cause: str) -> InputError:
    """The error for a setting that proves wrong only once it is used."""
    return InputError(f"{scenario._source}: {key}: {cause}")


def as_written(scenario: Scenario) -> dict[str, Any]:
    """The keys that were given, without the defaults."""
    return scenario.model_dump(exclude_unset=True, exclude_none=True)
