"""The tables of pandapower's JSON as plain data, and which of their columns went unread."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn._errors import InputError

# Columns that change no power flow of pandapower's, or whose part the homes take over.
_HARMLESS_COLUMNS = {
    # labels and places, with those of SimBench and PowerFactory
    *("name", "std_type", "type", "zone", "geo", "description", "equipment", "subnet", "voltLvl"),
    *("substation", "substat", "folder_id", "sernum", "for_name", "chr_name", "pf_name"),
    *("pf_converged", "line_idx", "section_idx", "profile", "phys_type"),
    # a load's own power, and a switch's rating
    *("p_mw", "q_mvar", "q_a_mvar", "q_b_mvar", "q_c_mvar", "scaling"),
    *("sn_mva", "sn_a_mva", "sn_b_mva", "sn_c_mva", "in_ka"),
    # for optimal flows and distributed slack
    *("controllable", "slack_weight", "max_loading_percent", "min_vm_pu", "max_vm_pu", "p_disp_mw"),
    *("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar"),
    *("id_q_capability_characteristic", "reactive_capability_curve", "curve_style"),
    # for controllers, which have a table of their own
    *("tap_min", "tap_max", "tap2_min", "tap2_max", "max_step", "tap_set_vm_pu"),
    *("autoTap", "autoTapSetp", "autoTapSide"),
    # for short circuits, and for a flow that is asked to warm the lines
    *("oltc", "s_sc_min_mva", "rx_min", "r0x0_min", "x0x_min", "endtemp_degree"),
    *("alpha", "temperature_degree_celsius"),
}
# Loads and generators that give way to the homes, and tables that take no part in a flow.
HARMLESS_TABLES = {
    *("sgen", "asymmetric_sgen", "storage", "motor", "q_capability_curve_table"),
    *("measurement", "pwl_cost", "poly_cost", "group", "loadcases", "substation", "line_geodata"),
}


class Frame:
    """One of the file's tables. A complaint names its row and column."""

    def __init__(self, net: dict[str, Any], name: str, ids: Iterator[int], keep: str = "") -> None:
        """It holds the rows in service and, if ``keep`` names a column, with that set."""
        self.name, self._read = name, {"in_service", keep}
        try:
            stored = unpacked(net.get(name)) or {"index": [], "columns": [], "data": []}
            cells = (dict(zip(stored["columns"], row, strict=True)) for row in stored["data"])
            rows = list(zip(map(int, stored["index"]), cells, strict=True))
        except (KeyError, TypeError, ValueError, OverflowError):
            raise InputError(f"the table {name} is damaged; save it again with to_json") from None
        self._hold(rows)
        self.check(np.arange(len(self)) == [self._place[i] for i in self.index], "is there twice")
        if name != "bus":  # Other tables name its rows, in service or not.
            kept = self.flags() & (self.flags(keep, False) if keep else True)
            self._hold([rows[place] for place in np.flatnonzero(kept)])
        self.ids = np.array([next(ids) for _ in self.index], int)

    def _hold(self, rows: list[tuple[int, dict[str, Any]]]) -> None:
        self.index, self._rows = [label for label, _ in rows], [cells for _, cells in rows]
        self._place = {label: place for place, label in enumerate(self.index)}

    def __len__(self) -> int:
        return len(self._rows)

    def check(self, holds: Any, cause: str) -> None:
        for place in np.flatnonzero(np.logical_not(holds)):
            raise InputError(f"{self.name} {self.index[place]}: {cause}")

    def cells(self, column: str, default: Any = None) -> list[Any]:
        self._read.add(column)
        return [row.get(column, default) for row in self._rows]

    def is_in(self, column: str, *words: str, default: Any = None) -> Flags:
        return np.array([cell in words for cell in self.cells(column, default)], bool)

    def numbers(self, column: str, default: float | None = None) -> Floats:
        cells = [default if cell is None else cell for cell in self.cells(column)]
        self.check([cell is not None for cell in cells], f"{column} is missing")
        self.check([isinstance(cell, int | float) for cell in cells], f"{column} is no number")
        return np.array(cells, float)

    def positive(self, column: str, default: float | None = None) -> Floats:
        values = self.numbers(column, default)
        self.check(~(values <= 0), f"{column} must be above 0")
        return values

    def flags(self, column: str = "in_service", default: bool = True) -> Flags:
        return self.numbers(column, default).astype(bool)

    def places_in(self, other: "Frame", column: str, among: Any = True) -> Ints:
        """The rows of another table that a column names; only those ``among`` must name one."""
        places = np.array([other._place.get(label, -1) for label in self.numbers(column)], int)
        self.check(
            (places >= 0) | ~np.asarray(among), f"its {column} is no {other.name} in the file"
        )
        return places

    def take_from(self, steps: "Frame", switch: str, position: str, *columns: str) -> Flags:
        """Rows with ``switch`` set take these columns from their position in a table of steps."""
        keys = zip(steps.numbers("id_characteristic"), steps.numbers("step"), strict=True)
        places = {key: place for place, key in enumerate(keys)}
        wanted = (self.numbers(column, np.nan) for column in ("id_characteristic_table", position))
        found = np.array([places.get(key, -1) for key in zip(*wanted, strict=True)], int)
        is_set = self.flags(switch, False)
        self.check(
            ~is_set | (found >= 0), f"has {switch}, but its {position} is not in {steps.name}"
        )
        for column in columns:
            cells = steps.cells(column)
            for place in np.flatnonzero(is_set):
                self._rows[place][column] = cells[found[place]]
        return is_set

    def unread(self) -> list[str]:
        """The columns that have a value other than 0, and are neither read nor harmless."""
        filled = {column for row in self._rows for column, cell in row.items() if cell}
        return sorted(f"{self.name}.{c}" for c in filled - self._read - _HARMLESS_COLUMNS)


def unpacked(value: Any) -> Any:
    """An object is stored beside the name of its class, and often as JSON within the JSON."""
    if isinstance(value, dict) and "_object" in value:
        value = value["_object"]
    return json.loads(value) if isinstance(value, str) else value
