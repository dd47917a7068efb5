"""A fleet: unlike transformers, each with a group of homes of its own size."""

import re
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, Field, Tag

from peakturn._errors import InputError
from peakturn.scenario.fields import SettingError, Settings, Whole, forms

FLEET_KEY = "feeder.transformers"
# What a fleet decides in the scenario's place.
SET_BY_FLEET = ("population.households", "game.group_size", "feeder.rating_kva")
MAX_TRANSFORMERS = 50_000
HOMES, RATING_KVA, COST = (1, 2_000_000), (0.1, 1e7), (0, 1e12)  # the least and the most
NO_NAME = "is no name of 1 to 200 characters on one line"


def is_name(text: str) -> bool:
    """A name is printed in a terminal, so it may hold no control codes."""
    return 0 < len(text) <= 200 and not re.search(r"[\x00-\x1f\x7f-\x9f]", text)


def _a_name(text: str) -> str:
    if not is_name(text):
        raise ValueError(f"{text!r:.60} {NO_NAME}")
    return text


class TransformerSettings(Settings):
    name: Annotated[str, AfterValidator(_a_name)]
    """What results call it."""
    homes: Whole = Field(ge=HOMES[0], le=HOMES[1])
    """How many homes it serves."""
    rating_kva: float = Field(ge=RATING_KVA[0], le=RATING_KVA[1])
    """Its rating."""
    cost: float | None = Field(None, ge=COST[0], le=COST[1])
    """What it costs to replace, in whole currency."""
    meters: str | tuple[str, ...] | None = None
    """The meter files of its own homes, in place of market.base_load."""


class Fleet(NamedTuple):
    """Each field but the last has an entry for each transformer, in the order of the groups."""

    names: tuple[str, ...]
    homes: tuple[int, ...]
    rating_kva: tuple[float, ...]
    cost: tuple[float | None, ...]
    meters: tuple[tuple[str, ...], ...]  # paths and globs; none where market.base_load serves
    notes: tuple[str, ...] = ()  # on its file, as a whole


def _distinct(rows: tuple[TransformerSettings, ...]) -> tuple[TransformerSettings, ...]:
    if not 0 < len(rows) <= MAX_TRANSFORMERS:
        raise ValueError(f"list from 1 to {MAX_TRANSFORMERS:,} transformers, not {len(rows):,}")
    places: dict[str, int] = {}
    for n, row in enumerate(rows):
        if (first := places.setdefault(row.name.casefold(), n)) != n:
            raise ValueError(f"items {first} and {n} are both called {row.name[:60]}; rename one")
    return rows


Transformers = Annotated[
    Annotated[tuple[TransformerSettings, ...], AfterValidator(_distinct), Tag("<list>")]
    | Annotated[str, Tag("<text>")],
    forms('give a file, or a list such as [{ name = "A", homes = 12, rating_kva = 50 }]'),
]


def rows_of(frame: Any) -> tuple[dict[str, Any], ...]:
    """A DataFrame's rows as tables, without their empty cells. Its index may hold the names."""
    if frame.ndim != 2:
        raise InputError(f"{FLEET_KEY}: give a DataFrame with name, homes and rating_kva")
    frame = frame.reset_index(drop=frame.index.name != "name").rename(columns=_as_key)
    rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return tuple(
        {
            key: str(cell) if key == "name" else _paths(cell) if key == "meters" else cell
            for key, cell in row.items()
            if cell is not None
        }
        for row in rows
    )


def _paths(cell: Any) -> tuple[str, ...]:
    return tuple(map(str, cell if isinstance(cell, list | tuple) else [cell]))


def _as_key(title: object) -> str:
    return str(title).strip().lower()


def no_network(key: str, is_given: bool) -> None:
    if is_given:
        raise SettingError(key, f"a fleet has no networks; remove this key, or {FLEET_KEY}")
