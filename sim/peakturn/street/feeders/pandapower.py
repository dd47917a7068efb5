"""pandapower's JSON, as power-grid-model's tables.

It is read as plain data: pandapower's own loader builds whichever classes a file names.
"""

from contextlib import suppress
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray
from power_grid_model import LoadGenType, WindingType

from peakturn._arrays import Floats, Ints
from peakturn._errors import InputError
from peakturn.street.feeders.frames import HARMLESS_TABLES, Frame, unpacked
from peakturn.street.feeders.network import Parts, table

_Complex = NDArray[np.complex128]

# These carry power, so a flow without them would be wrong. Generators just give way to the homes.
_UNSUPPORTED = (
    *("trafo3w", "impedance", "ward", "xward", "dcline", "svc", "tcsc", "ssc"),
    *("vsc", "vsc_stacked", "vsc_bipolar"),
)
_STIFF_VA = 1e12  # in a balanced flow, pandapower's external grid has no impedance
_MODEL_HZ = 50  # the frequency at which power-grid-model takes a capacitance
_LEAST_FARADS = 1e-15  # It takes a conductance as a multiple of that capacitance.
_ZIGZAG_ZERO = 0.1  # its zero-sequence impedance of a zigzag, as a share of the positive one
_WINDINGS = {
    "yn": WindingType.wye_n,
    "zn": WindingType.zigzag_n,
    "y": WindingType.wye,
    "z": WindingType.zigzag,
    "d": WindingType.delta,
}


def is_pandapower(document: dict[str, Any]) -> bool:
    return document.get("_class") == "pandapowerNet" or "bus" in document


def read_pandapower(document: dict[str, Any], by_phase: bool) -> Parts:
    net = _Net(document, by_phase)
    transformers, rating_kva = net.transformers()
    tables = {
        "node": table("node", len(net.bus), id=net.bus.ids, u_rated=net.volts),
        "line": net.lines(),
        "link": net.links(),
        "transformer": transformers,
        "source": np.r_[net.sources("ext_grid"), net.sources("gen", keep="slack")],
        "shunt": net.shunts(),
        "sym_load": net.loads("load", "sym_load"),
        "asym_load": net.loads("asymmetric_load", "asym_load"),
    }
    return Parts(tables, net.names, net.positions(), rating_kva, net.unread())


class _Net:
    def __init__(self, document: dict[str, Any], by_phase: bool) -> None:
        try:
            self._net = dict(unpacked(document))
            self._hz = float(self._net.get("f_hz", 50))
        except (TypeError, ValueError):
            raise InputError("the network is damaged; save it again with to_json") from None
        self._ids, self.names, self._frames = count(), dict[int, str](), dict[str, Frame]()
        for name in _UNSUPPORTED:
            frame = self._frame(name)
            frame.check(~frame.flags(), "cannot be modelled; take it out of service")
        self.bus, self._switch = self._frame("bus"), self._frame("switch")
        self.volts, self._by_phase = 1000 * self.bus.positive("vn_kv"), by_phase

    def lines(self) -> NDArray[Any]:
        line = self._frame("line")
        km, parallel = line.positive("length_km"), line.positive("parallel", 1)
        columns = self._branch(line, "from_bus", "to_bus", "l")
        for sequence, mark, default in (("1", "", None), ("0", "0", np.nan)):
            farads = line.numbers(f"c{mark}_nf_per_km", 0) * 1e-9 * self._hz / _MODEL_HZ
            farads[farads == 0] = _LEAST_FARADS
            siemens = line.numbers(f"g{mark}_us_per_km", 0) * 1e-6
            columns |= {
                f"r{sequence}": line.numbers(f"r{mark}_ohm_per_km", default) * km / parallel,
                f"x{sequence}": line.numbers(f"x{mark}_ohm_per_km", default) * km / parallel,
                f"c{sequence}": farads * km * parallel,
                f"tan{sequence}": siemens / (2 * np.pi * _MODEL_HZ * farads),
            }
        amps = 1000 * line.positive("max_i_ka", np.nan) * line.positive("df", 1) * parallel
        return table("line", len(line), **columns, i_n=amps)

    def links(self) -> NDArray[Any]:
        """The switches between two buses."""
        switch, live = self._switch, self.bus.flags()
        joins = switch.is_in("et", "b")
        near, far = switch.places_in(self.bus, "bus"), switch.places_in(self.bus, "element", joins)
        on = switch.flags("closed") & live[near] & live[far]
        switch.check(~(joins & on) | (switch.numbers("z_ohm", 0) == 0), "has z_ohm; make it a line")
        ends = {"from_node": self.bus.ids[near], "to_node": self.bus.ids[far]}
        links = table("link", len(switch), id=switch.ids, **ends, from_status=on, to_status=on)
        return links[np.flatnonzero(joins & on)]

    def transformers(self) -> tuple[NDArray[Any], float]:
        """And the kVA of those that are on, after any derating."""
        trafo = self._frame("trafo")
        on_high, on_low = _taps(trafo, self._frame("trafo_characteristic_table"))
        branch = self._branch(trafo, "hv_bus", "lv_bus", "t")
        is_on = branch["from_status"] & branch["to_status"]
        shift = np.exp(1j * np.radians(trafo.numbers("shift_degree", 0))) * on_high / on_low
        trafo.check(
            ~is_on | (np.abs(np.angle(shift / np.r_[shift[is_on], 1][0])) < 1e-6),
            "its shift_degree, with its taps, differs from that of another transformer in service",
        )
        parallel = trafo.positive("parallel", 1)
        va = 1e6 * trafo.positive("sn_mva") * parallel
        # A tap changes nothing but the ratio, so it goes into the rated voltage.
        high = 1000 * trafo.positive("vn_hv_kv") * np.abs(on_high)
        low = 1000 * trafo.positive("vn_lv_kv") * np.abs(on_low)
        uk, ur = trafo.positive("vk_percent") / 100, trafo.numbers("vkr_percent") / 100
        trafo.check(ur <= uk, "vkr_percent is above vk_percent")
        iron = 1000 * trafo.numbers("pfe_kw", 0) * parallel
        winding_from, winding_to = _windings(trafo)
        neutral = _neutral_ohms(trafo, _impedance(uk, ur), winding_to, low**2 / va)
        transformers = table(
            "transformer",
            len(trafo),
            **branch,
            u1=high,
            u2=low,
            sn=va,
            uk=uk,
            pk=ur * va,
            p0=iron,
            i0=np.maximum(trafo.numbers("i0_percent", 0) / 100, iron / va),
            winding_from=winding_from,
            winding_to=winding_to,
            # One transformer's phase shift moves no magnitude, so any that suits the windings does.
            clock=(winding_from >= WindingType.delta) != (winding_to >= WindingType.delta),
            r_grounding_to=neutral.real,
            x_grounding_to=neutral.imag,
            **dict.fromkeys(
                ("tap_side", "tap_pos", "tap_nom", "tap_min", "tap_max", "tap_size"), 0
            ),
        )
        return transformers, float((va * trafo.positive("df", 1))[is_on].sum()) / 1000

    def sources(self, name: str, keep: str = "") -> NDArray[Any]:
        """By phase, a grid has the impedance of its short-circuit power, if that is given."""
        grid = self._frame(name, keep)
        va = 1e6 * grid.numbers("s_sc_max_mva", 0)
        rx, zero_rx = grid.numbers("rx_max", 0.1), grid.numbers("r0x0_max", 0.1)
        zero = grid.numbers("x0x_max", 1) * np.hypot(1, zero_rx) / np.hypot(1, rx)
        impedance = {"sk": np.where(va > 0, va, _STIFF_VA), "rx_ratio": rx, "z01_ratio": zero}
        return table(
            "source",
            len(grid),
            **self._at_bus(grid),
            u_ref=grid.positive("vm_pu", 1),
            u_ref_angle=np.radians(grid.numbers("va_degree", 0)),
            **(impedance if self._by_phase else {"sk": _STIFF_VA}),
        )

    def shunts(self) -> NDArray[Any]:
        shunt = self._frame("shunt")
        rated = 1000 * shunt.positive("vn_kv", np.nan)
        rated = np.where(np.isnan(rated), self.volts[shunt.places_in(self.bus, "bus")], rated)
        steps = self._frame("shunt_characteristic_table")
        is_tabled = shunt.take_from(steps, "step_dependency_table", "step", "p_mw", "q_mvar")
        scale = 1e6 * np.where(is_tabled, 1, shunt.numbers("step", 1)) / rated**2
        g, b = scale * shunt.numbers("p_mw", 0), -scale * shunt.numbers("q_mvar")
        return table("shunt", len(shunt), **self._at_bus(shunt), g1=g, b1=b, g0=g, b0=b)

    def loads(self, name: str, kind: str) -> NDArray[Any]:
        """Of a load's power, all that counts is which phases it is on."""
        load = self._frame(name)
        load.check(
            ~(load.is_in("type", "delta") & self._by_phase),
            "its type is delta, and a flow by phase puts each home between phase and neutral; "
            "make it wye, or use feeder.phases = false",
        )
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
                found[label] = np.array(unpacked(geo)["coordinates"][:2], float).reshape(2)
        ids = dict(zip(self.bus.index, self.bus.ids.tolist(), strict=True))
        return {ids[label]: (x, y) for label, (x, y) in found.items() if label in ids}

    def unread(self) -> list[str]:
        """Columns, tables in service and options that are neither read nor known as harmless."""
        found = [column for frame in self._frames.values() for column in frame.unread()]
        for name, stored in self._net.items():
            is_known = name in self._frames or name in HARMLESS_TABLES or name.startswith("res_")
            if not is_known and isinstance(stored, dict) and stored.get("_class") == "DataFrame":
                with suppress(InputError):
                    if not len(Frame(self._net, name, count())):
                        continue
                found.append(name)
        return found + ["user_pf_options"] * bool(self._net.get("user_pf_options"))

    def _frame(self, name: str, keep: str = "") -> Frame:
        frame = self._frames[name] = Frame(self._net, name, self._ids, keep)
        self.names |= {int(i): f"{name} {n}" for i, n in zip(frame.ids, frame.index, strict=True)}
        return frame

    def _at_bus(self, frame: Frame) -> dict[str, Any]:
        bus = frame.places_in(self.bus, "bus")
        return {"id": frame.ids, "node": self.bus.ids[bus], "status": self.bus.flags()[bus]}

    def _branch(self, frame: Frame, start: str, end: str, kind: str) -> dict[str, Any]:
        """Its nodes, and whether each end is on: at a bus in service, and with no open switch."""
        switch, columns = self._switch, {"id": frame.ids}
        opened = switch.is_in("et", kind) & ~switch.flags("closed")
        element = switch.places_in(frame, "element", among=False)[opened]
        cut = set(zip(element, switch.places_in(self.bus, "bus")[opened], strict=True))
        for side, column in (("from", start), ("to", end)):
            bus = frame.places_in(self.bus, column)
            joined = np.array([pair not in cut for pair in enumerate(bus)], bool)
            columns[f"{side}_node"] = self.bus.ids[bus]
            columns[f"{side}_status"] = self.bus.flags()[bus] & joined
        return columns


def _taps(trafo: Frame, steps: Frame) -> tuple[_Complex, _Complex]:
    """What both tap changers multiply the high winding's voltage by, and the low one's."""
    columns = "voltage_ratio", "angle_deg", "vk_percent", "vkr_percent"
    is_tabled = trafo.take_from(steps, "tap_dependency_table", "tap_pos", *columns)
    angle = np.radians(trafo.numbers("angle_deg", 0))
    tabled = trafo.positive("voltage_ratio", 1) * np.exp(1j * angle)
    first, second = np.where(is_tabled, tabled, _tap(trafo, "tap")), _tap(trafo, "tap2")
    high, low = (
        np.where(trafo.is_in("tap_side", side), first, 1)
        * np.where(trafo.is_in("tap2_side", side), second, 1)
        for side in ("hv", "lv")
    )
    return high, low


def _tap(trafo: Frame, tap: str) -> _Complex:
    """Since pandapower 3, a tap counts only if the type of its changer is given."""
    steps = trafo.numbers(f"{tap}_pos", np.nan) - trafo.numbers(f"{tap}_neutral", np.nan)
    steps, angle = np.nan_to_num(steps), np.radians(trafo.numbers(f"{tap}_step_degree", 0))
    added, kind = steps * trafo.numbers(f"{tap}_step_percent", 0) / 100, f"{tap}_changer_type"
    only_turns = trafo.is_in(kind, "Ideal") | trafo.flags(f"{tap}_phase_shifter", False)
    adds = trafo.is_in(kind, "Ratio", "Symmetrical", default="Ratio")
    turn = np.where(angle, steps * angle, 2 * np.arcsin((added / 2).clip(-1, 1)))
    return np.select([only_turns, adds], [np.exp(1j * turn), 1 + added * np.exp(1j * angle)], 1)


def _neutral_ohms(trafo: Frame, positive: _Complex, winding: Ints, base_ohms: Floats) -> _Complex:
    """power-grid-model has one impedance for all sequences. The neutral carries the difference.

    In the zero sequence of a star, the magnetising branch is in parallel with the high side's part.
    """
    is_zigzag, is_star = winding >= WindingType.zigzag, winding < WindingType.delta
    built_in = positive * np.where(is_zigzag, _ZIGZAG_ZERO, 1)
    vk0, vkr0 = (trafo.numbers(f"{name}_percent", 0) / 100 for name in ("vk0", "vkr0"))
    leakage = np.where(vk0, _impedance(vk0, np.where(vkr0, vkr0, built_in.real)), built_in)
    earthing = trafo.numbers("rn_ohm", 0) + 1j * trafo.numbers("xn_ohm", 0)
    zero = leakage + 3 * earthing / base_ohms
    high, direction = trafo.numbers("si0_hv_partial", 0.9) * zero, trafo.numbers("mag0_rx", 0) + 1j
    magnetising = trafo.numbers("mag0_percent", 0) / 100 * abs(leakage) * direction / abs(direction)
    bypassed = np.divide(high**2, high + magnetising, 0 * zero, where=is_star & (magnetising != 0))
    return np.asarray((zero - bypassed - built_in) * base_ohms / 3)


def _windings(trafo: Frame) -> tuple[Ints, Ints]:
    """Without a vector group, it is Dyn, as most distribution transformers are."""
    pairs = {a + b: (_WINDINGS[a], _WINDINGS[b]) for a in _WINDINGS for b in _WINDINGS}
    groups = [str(g or "Dyn").lower().strip("0123456789 ") for g in trafo.cells("vector_group")]
    trafo.check([group in pairs for group in groups], "its vector_group is none such as Dyn5")
    high, low = np.array([pairs[group] for group in groups], int).reshape(-1, 2).T
    return high, low


def _impedance(magnitude: Floats, resistance: Floats) -> _Complex:
    return resistance + 1j * np.sqrt(np.maximum(magnitude**2 - resistance**2, 0))
