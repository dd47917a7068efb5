"""pandapower's JSON, as power-grid-model's tables.

It is read as plain data: pandapower's own loader builds whichever classes a file names.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray
from power_grid_model import LoadGenType, WindingType

from peakturn._arrays import Flags, Floats, Ints
from peakturn._errors import InputError
from peakturn.street.feeders.network import Parts, table

# These carry power, so a flow without them would be wrong. Generators just give way to the homes.
_UNSUPPORTED = ("trafo3w", "impedance", "ward", "xward", "dcline", "svc", "tcsc", "ssc", "vsc")
_STIFF_VA = 1e12  # in a flow, pandapower's external grid has no impedance
_WINDINGS = {
    "yn": WindingType.wye_n,
    "zn": WindingType.zigzag_n,
    "y": WindingType.wye,
    "z": WindingType.zigzag,
    "d": WindingType.delta,
}


class _Frame:
    """One of the file's tables. A complaint names its row and column."""

    def __init__(self, net: dict[str, Any], name: str, ids: Iterator[int]) -> None:
        self.name = name
        try:
            stored = _unpacked(net.get(name)) or {"index": [], "columns": [], "data": []}
            self.index = [int(label) for label in stored["index"]]
            self._rows = [dict(zip(stored["columns"], row, strict=True)) for row in stored["data"]]
            self.ids = np.array([next(ids) for _ in zip(self.index, self._rows, strict=True)], int)
        except (KeyError, TypeError, ValueError, OverflowError):
            raise InputError(f"the table {name} is damaged; save it again with to_json") from None
        self._place = {label: place for place, label in enumerate(self.index)}
        self.check(np.arange(len(self)) == [self._place[i] for i in self.index], "is there twice")

    def __len__(self) -> int:
        return len(self._rows)

    def check(self, holds: Any, cause: str) -> None:
        for place in np.flatnonzero(np.logical_not(holds)):
            raise InputError(f"{self.name} {self.index[place]}: {cause}")

    def cells(self, column: str, default: Any = None) -> list[Any]:
        return [row.get(column, default) for row in self._rows]

    def numbers(self, column: str, default: float | None = None) -> Floats:
        cells = [default if cell is None else cell for cell in self.cells(column)]
        self.check([cell is not None for cell in cells], f"{column} is missing")
        self.check([isinstance(cell, int | float) for cell in cells], f"{column} is no number")
        return np.array(cells, float)

    def positive(self, column: str, default: float | None = None) -> Floats:
        values = self.numbers(column, default)
        self.check(~(values <= 0), f"{column} must be above 0")
        return values

    def flags(self, column: str = "in_service") -> Flags:
        return self.numbers(column, True).astype(bool)

    def places_in(self, other: "_Frame", column: str, among: Any = True) -> Ints:
        """The rows of another table that a column names; only those ``among`` must name one."""
        places = np.array([other._place.get(label, -1) for label in self.numbers(column)], int)
        self.check(
            (places >= 0) | ~np.asarray(among), f"its {column} is no {other.name} in the file"
        )
        return places


def is_pandapower(document: dict[str, Any]) -> bool:
    return document.get("_class") == "pandapowerNet" or "bus" in document


def read_pandapower(document: dict[str, Any]) -> Parts:
    net = _Net(document)
    tables = {
        "node": table("node", len(net.bus), id=net.bus.ids, u_rated=net.volts),
        "line": net.lines(),
        "link": net.links(),
        "transformer": net.transformers(),
        "source": net.sources(),
        "shunt": net.shunts(),
        "sym_load": net.loads("load", "sym_load"),
        "asym_load": net.loads("asymmetric_load", "asym_load"),
    }
    return Parts(tables, net.names, net.positions())


class _Net:
    def __init__(self, document: dict[str, Any]) -> None:
        try:
            self._net = dict(_unpacked(document))
            self._radians = 2 * np.pi * float(self._net.get("f_hz", 50))
        except (TypeError, ValueError):
            raise InputError("the network is damaged; save it again with to_json") from None
        self._ids, self.names = count(), dict[int, str]()
        for name in _UNSUPPORTED:
            frame = self._frame(name)
            frame.check(~frame.flags(), "cannot be modelled; take it out of service")
        self.bus, self._switch = self._frame("bus"), self._frame("switch")
        self.volts = 1000 * self.bus.positive("vn_kv")

    def lines(self) -> NDArray[Any]:
        line = self._frame("line")
        km, parallel = line.positive("length_km"), line.positive("parallel", 1)
        farads = line.numbers("c_nf_per_km", 0) * 1e-9
        siemens = line.numbers("g_us_per_km", 0) * 1e-6
        tangent = np.divide(siemens, self._radians * farads, where=farads > 0, out=0 * farads)
        return table(
            "line",
            len(line),
            **self._branch(line, "from_bus", "to_bus", "l"),
            r1=line.numbers("r_ohm_per_km") * km / parallel,
            x1=line.numbers("x_ohm_per_km") * km / parallel,
            r0=line.numbers("r0_ohm_per_km", np.nan) * km / parallel,
            x0=line.numbers("x0_ohm_per_km", np.nan) * km / parallel,
            c1=farads * km * parallel,
            c0=line.numbers("c0_nf_per_km", 0) * 1e-9 * km * parallel,
            tan1=tangent,
            tan0=0,
            i_n=1000 * line.positive("max_i_ka", np.nan) * line.positive("df", 1) * parallel,
        )

    def links(self) -> NDArray[Any]:
        """The switches between two buses."""
        switch, live = self._switch, self.bus.flags()
        joins = np.array([kind == "b" for kind in switch.cells("et")], bool)
        switch.check(~joins | (switch.numbers("z_ohm", 0) == 0), "has z_ohm; make it a line")
        near, far = switch.places_in(self.bus, "bus"), switch.places_in(self.bus, "element", joins)
        on = switch.flags("closed") & live[near] & live[far]
        ends = {"from_node": self.bus.ids[near], "to_node": self.bus.ids[far]}
        links = table("link", len(switch), id=switch.ids, **ends, from_status=on, to_status=on)
        return links[np.flatnonzero(joins & on)]

    def transformers(self) -> NDArray[Any]:
        trafo = self._frame("trafo")
        parallel = trafo.positive("parallel", 1)
        va = 1e6 * trafo.positive("sn_mva") * parallel
        high, low = 1000 * trafo.positive("vn_hv_kv"), 1000 * trafo.positive("vn_lv_kv")
        uk, ur = trafo.positive("vk_percent") / 100, trafo.numbers("vkr_percent") / 100
        trafo.check(ur <= uk, "vkr_percent is above vk_percent")
        iron = 1000 * trafo.numbers("pfe_kw", 0) * parallel
        # A tap's position changes nothing but the ratio, so it goes into the rated voltage.
        ratio, on_low = _tap_ratio(trafo), np.array([s == "lv" for s in trafo.cells("tap_side")])
        winding_from, winding_to = _windings(trafo)
        is_delta = (winding_from == WindingType.delta, winding_to == WindingType.delta)
        is_zigzag = winding_to >= WindingType.zigzag
        # power-grid-model has one impedance for all sequences. The neutral carries the difference.
        zero = _impedance(trafo.numbers("vk0_percent", 0), trafo.numbers("vkr0_percent", 0)) / 100
        differs = (zero != 0) & is_delta[0] & ~is_zigzag
        neutral = np.where(differs, zero - _impedance(uk, ur), 0) * low**2 / va / 3
        return table(
            "transformer",
            len(trafo),
            **self._branch(trafo, "hv_bus", "lv_bus", "t"),
            u1=high * np.where(on_low, 1, ratio),
            u2=low * np.where(on_low, ratio, 1),
            sn=va,
            uk=uk,
            pk=ur * va,
            p0=iron,
            i0=np.maximum(trafo.numbers("i0_percent", 0) / 100, iron / va),
            winding_from=winding_from,
            winding_to=winding_to,
            # One transformer's phase shift moves no magnitude, so any that suits the windings does.
            clock=(winding_from >= WindingType.delta) != (is_delta[1] | is_zigzag),
            r_grounding_to=neutral.real,
            x_grounding_to=neutral.imag,
            **dict.fromkeys(
                ("tap_side", "tap_pos", "tap_nom", "tap_min", "tap_max", "tap_size"), 0
            ),
        )

    def sources(self) -> NDArray[Any]:
        grid = self._frame("ext_grid")
        voltage = grid.positive("vm_pu", 1)
        return table("source", len(grid), **self._at_bus(grid), u_ref=voltage, sk=_STIFF_VA)

    def shunts(self) -> NDArray[Any]:
        shunt = self._frame("shunt")
        rated = 1000 * shunt.positive("vn_kv", np.nan)
        rated = np.where(np.isnan(rated), self.volts[shunt.places_in(self.bus, "bus")], rated)
        scale = 1e6 * shunt.numbers("step", 1) / rated**2
        g, b = scale * shunt.numbers("p_mw", 0), -scale * shunt.numbers("q_mvar")
        return table("shunt", len(shunt), **self._at_bus(shunt), g1=g, b1=b, g0=g, b0=b)

    def loads(self, name: str, kind: str) -> NDArray[Any]:
        """Of a load's power, all that counts is which phases it is on."""
        load = self._frame(name)
        by_phase = np.stack([1e6 * load.numbers(f"p_{phase}_mw", 0) for phase in "abc"], axis=1)
        watts = by_phase if kind == "asym_load" else 0
        constant = {"type": LoadGenType.const_power, "p_specified": watts, "q_specified": 0}
        return table(kind, len(load), **self._at_bus(load), **constant)

    def positions(self) -> dict[int, tuple[float, float]]:
        """pandapower 3 keeps GeoJSON with each bus, and pandapower 2 a table apart."""
        found = {}
        with suppress(InputError):
            old = self._frame("bus_geodata")
            found = dict(zip(old.index, np.c_[old.numbers("x"), old.numbers("y")], strict=True))
        for label, geo in zip(self.bus.index, self.bus.cells("geo"), strict=True):
            with suppress(KeyError, TypeError, ValueError):
                found[label] = np.array(_unpacked(geo)["coordinates"][:2], float).reshape(2)
        ids = dict(zip(self.bus.index, self.bus.ids.tolist(), strict=True))
        return {ids[label]: (x, y) for label, (x, y) in found.items() if label in ids}

    def _frame(self, name: str) -> _Frame:
        frame = _Frame(self._net, name, self._ids)
        self.names |= {int(i): f"{name} {n}" for i, n in zip(frame.ids, frame.index, strict=True)}
        return frame

    def _at_bus(self, frame: _Frame) -> dict[str, Any]:
        bus = frame.places_in(self.bus, "bus")
        on = frame.flags() & self.bus.flags()[bus]
        return {"id": frame.ids, "node": self.bus.ids[bus], "status": on}

    def _branch(self, frame: _Frame, start: str, end: str, kind: str) -> dict[str, Any]:
        """Its nodes, and whether each end is on: in service, and with no open switch."""
        switch, columns = self._switch, {"id": frame.ids}
        opened = np.array([et == kind for et in switch.cells("et")], bool) & ~switch.flags("closed")
        element = switch.places_in(frame, "element", opened)[opened]
        cut = set(zip(element, switch.places_in(self.bus, "bus")[opened], strict=True))
        for side, column in (("from", start), ("to", end)):
            bus = frame.places_in(self.bus, column)
            joined = np.array([pair not in cut for pair in enumerate(bus)], bool)
            columns[f"{side}_node"] = self.bus.ids[bus]
            columns[f"{side}_status"] = frame.flags() & self.bus.flags()[bus] & joined
        return columns


def _unpacked(value: Any) -> Any:
    """An object is stored beside the name of its class, and often as JSON within the JSON."""
    if isinstance(value, dict) and "_object" in value:
        value = value["_object"]
    return json.loads(value) if isinstance(value, str) else value


def _tap_ratio(trafo: _Frame) -> Floats:
    """Since pandapower 3, a tap counts only if the type of its changer is given."""
    steps = trafo.numbers("tap_pos", np.nan) - trafo.numbers("tap_neutral", np.nan)
    shift = np.nan_to_num(steps * trafo.numbers("tap_step_percent", 0) / 100)
    changers = zip(trafo.cells("tap_changer_type", "Ratio"), trafo.cells("tap_side"), strict=True)
    acts = [kind in ("Ratio", "Symmetrical") and side in ("hv", "lv") for kind, side in changers]
    angle = np.radians(trafo.numbers("tap_step_degree", 0))
    return np.asarray(np.abs(1 + np.where(acts, shift, 0) * np.exp(1j * angle)), float)


def _windings(trafo: _Frame) -> tuple[Ints, Ints]:
    """Without a vector group, it is Dyn, as most distribution transformers are."""
    pairs = {a + b: (_WINDINGS[a], _WINDINGS[b]) for a in _WINDINGS for b in _WINDINGS}
    groups = [str(g or "Dyn").lower().strip("0123456789 ") for g in trafo.cells("vector_group")]
    trafo.check([group in pairs for group in groups], "its vector_group is none such as Dyn5")
    high, low = np.array([pairs[group] for group in groups], int).reshape(-1, 2).T
    return high, low


def _impedance(magnitude: Floats, resistance: Floats) -> NDArray[np.complex128]:
    return resistance + 1j * np.sqrt(np.maximum(magnitude**2 - resistance**2, 0))
