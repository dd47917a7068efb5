"""A street's state as the named arrays of a checkpoint, and back."""

from collections.abc import Mapping
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from peakturn._arrays import Arrays
from peakturn.market.loads import Runs
from peakturn.market.market import Market
from peakturn.population.simulation import MISFIT
from peakturn.street.ledger import Ledger
from peakturn.street.memory import memories_in, memory_arrays
from peakturn.street.state import State
from peakturn.street.transformers import TransformerLog

Record = TypeVar("Record", bound=tuple[Any, ...])

# Each field's name in a checkpoint, or the beginning of the names of its parts. The names are a
# stored format, so they stay when a field is renamed.
NAMES: dict[type, dict[str, str]] = {
    State: {
        "carried": "carried_",
        "busy": "busy",
        "stored": "stored",
        "stored_heat": "stored_heat",
        "peaks": "peaks",
        "load": "load",
        "yesterday": "yesterday",
        "yesterday_rates": "yesterday_rates",
        "debt": "debt",
        "memories": "memories/",
        "log": "log_",
    },
    Runs: {"home": "home", "start": "start", "duration": "duration", "kw": "kw"},
    TransformerLog: {
        "highest_kw": "highest_kw",
        "highest_day": "highest_day",
        "lowest_kw": "lowest_kw",
        "hours_over": "hours_over",
        "days_over": "days_over",
        "ageing_days": "ageing_days",
        "hot_spot": "hot_spot",
        "heat": "heat",
        "hours_outside": "hours_outside",
        "voltage": "voltage",
        "worst": "worst",
        "worst_day_kw": "worst_day_kw",
        "hours_by_loading": "hours_by_loading",
        "unsolved": "unsolved",
    },
    Ledger: {
        "kwh": "kwh",
        "export_kwh": "export_kwh",
        "peak_kw": "peak_kw",
        "bill": "bill",
        "twin_bill": "twin_bill",
        "inconvenience": "inconvenience",
        "twin_inconvenience": "twin_inconvenience",
        "saved": "saved",
        "adopted": "adopted",
    },
}
# All that the first release with scheduling days stored, before homes had totals.
BEFORE_TOTALS = {"side", "strategy", "adopter", "gain_total", "yesterday", "debt", "saved"}


def as_arrays(record: tuple[Any, ...], prefix: str = "") -> Arrays:
    """The arrays of one of the records in ``NAMES``, by name. Empty ones are left out."""
    arrays: Arrays = {}
    for field, value in cast(Any, record)._asdict().items():
        name = prefix + NAMES[type(record)][field]
        if isinstance(value, tuple):
            arrays |= as_arrays(value, name)
        elif isinstance(value, Mapping):
            arrays |= memory_arrays(value, name)
        elif value.size:
            arrays[name] = value
    return arrays


def from_arrays(empty: Record, arrays: Arrays, prefix: str = "") -> Record:
    """The reverse of ``as_arrays``, in the shapes of the record as it is before the first day.

    Raises ValueError if an array does not fit, or is missing where the record has entries.
    """
    values: list[Any] = []
    has_runs = isinstance(empty, Runs) and any(name.startswith(prefix) for name in arrays)
    for field, usual in cast(Any, empty)._asdict().items():
        name = prefix + NAMES[type(empty)][field]
        if isinstance(usual, tuple):
            values.append(from_arrays(usual, arrays, name))
        elif isinstance(usual, Mapping):
            values.append(memories_in(arrays, name))
        else:
            values.append(checked(arrays, name, usual, any_length=has_runs))
    return cast(Record, cast(Any, empty)._make(values))


def checked(
    arrays: Arrays, name: str, usual: NDArray[Any], any_length: bool = False
) -> NDArray[Any]:
    """The array of that name, if it has the shape and kind of the usual one."""
    if name not in arrays and (usual.size or any_length):
        raise ValueError(f"it lacks the array {name}")
    array = np.asarray(arrays.get(name, usual))
    has_shape = array.ndim == 1 if any_length else array.shape == usual.shape
    if not has_shape or not np.can_cast(array.dtype, usual.dtype, "same_kind"):
        raise ValueError(MISFIT)
    return np.ascontiguousarray(array, usual.dtype)


def check_state(state: State, market: Market) -> None:
    """Raise ValueError for a stored state that the kernels, which check no index, cannot take."""
    runs, homes = state.carried, len(state.debt)
    if len({len(column) for column in runs}) > 1:
        raise ValueError(MISFIT)
    in_order = (np.diff(runs.home, prepend=0, append=homes - 1) >= 0).all()
    times = np.concatenate([runs.start, runs.duration, state.busy])
    numbers = runs.kw, state.peaks, state.load, state.yesterday, state.yesterday_rates, state.debt
    is_finite = all(np.isfinite(array).all() for array in numbers)
    if not (in_order and is_finite and ((times >= 0) & (times < 2**30)).all()):
        raise ValueError(MISFIT)
    fits_battery = (state.stored >= 0) & (state.stored <= market.batteries.capacity)
    most_heat = market.pumps.settings.store_kwh if market.pumps else 0
    fits_heat = (state.stored_heat >= 0) & (state.stored_heat <= most_heat)
    if state.debt.min() < 0 or not (fits_battery.all() and fits_heat.all()):
        raise ValueError(MISFIT)
