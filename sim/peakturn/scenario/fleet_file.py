"""The fleet that ``feeder.transformers`` lists or names. A file is read once, until it changes."""

import os
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from peakturn._errors import InputError
from peakturn.scenario.fields import as_list
from peakturn.scenario.fleet import FLEET_KEY, Fleet, TransformerSettings


def fleet_in(given: Any) -> Fleet:
    """From the value of ``feeder.transformers``, checked or as ``model_dump`` gives it."""
    if isinstance(given, str):
        state = Path(given).stat() if os.path.isfile(given) else None  # noqa: PTH113 - overlong names
        return _read(Path(given), state and (state.st_mtime_ns, state.st_size))
    rows = [row if isinstance(row, Mapping) else vars(row) for row in given]
    names, homes, ratings, costs, meters = (
        tuple(row.get(key) for row in rows) for key in TransformerSettings.model_fields
    )
    paths = tuple(as_list(own) if own else () for own in meters)
    return Fleet(names, homes, ratings, costs, paths)  # type: ignore[arg-type]


@lru_cache(maxsize=4)
def _read(path: Path, _stamp: object) -> Fleet:
    from peakturn.readers.fleet import read_fleet

    try:
        return read_fleet(path)
    except InputError as error:
        raise InputError(f"{FLEET_KEY}: {error}") from None
