"""From a file to a checked network."""

import json
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from power_grid_model import CalculationType, WindingType
from power_grid_model.errors import PowerGridError
from power_grid_model.utils import json_deserialize
from power_grid_model.validation import validate_input_data

from peakturn._errors import InputError
from peakturn._files import bundled, read_text
from peakturn.readers.content import counted, some
from peakturn.scenario.market import TYPICAL
from peakturn.scenario.paths import expand
from peakturn.street.feeders.network import (
    BRANCHES,
    CABLES,
    Network,
    Parts,
    Tables,
    closed,
    ends,
    fed_nodes,
    places,
    reached,
    rows_of,
)
from peakturn.street.feeders.pandapower import is_pandapower, read_pandapower

MAX_BYTES, MAX_NODES = 50_000_000, 20_000
_KEPT = ("node", *BRANCHES, "source", "shunt")
_LOADS = ("sym_load", "asym_load")
_UNSUPPORTED = ("three_winding_transformer", "generic_branch")
# Generators give way to the homes, and the rest take no part in a power flow.
_HARMLESS = (
    *("sym_gen", "asym_gen", "fault"),
    *(f"{a}sym_{what}_sensor" for a in ("", "a") for what in ("voltage", "power", "current")),
)
# A transformer's rated voltage may differ from its node's by a tap or two, but not by a unit.
_MOST_MISMATCH = 1.5
# The supply's windings that can balance the current in the neutral of a star.
_BALANCING = (WindingType.delta, WindingType.wye_n)


def read_network(name: str, by_phase: bool = False) -> Network:
    """From pandapower's or power-grid-model's JSON, or the made-up one for ``"typical"``."""
    path, *others = (
        [bundled("models") / "typical-network.json"] if name == TYPICAL else expand(name)
    )
    if others:
        raise InputError(f"{name}: that is {len(others) + 1} files; name one network")
    return _network(path.name, read_text(path, MAX_BYTES), by_phase)


@lru_cache(maxsize=2)
def _network(name: str, text: str, by_phase: bool) -> Network:
    try:
        parts = _parts(text, by_phase)
        if (nodes := len(rows_of(parts.tables, "node"))) > MAX_NODES:
            raise InputError(f"{nodes:,} nodes; the limit is {MAX_NODES:,}")
        _check_values(parts, by_phase)
        _check_cables(parts)
        _check_supply(parts, by_phase)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    tables = {kind: parts.tables[kind] for kind in _KEPT if len(rows_of(parts.tables, kind))}
    balanced, unbalanced = (closed(parts.tables, kind) for kind in _LOADS)
    watts = np.r_[np.zeros((len(balanced), 3)), np.abs(np.nan_to_num(unbalanced["p_specified"]))]
    watts[~watts.any(axis=1)] = 1
    positions = np.array([parts.positions.get(i, (np.nan,) * 2) for i in tables["node"]["id"]])
    note = (
        f"{name}: the power flow leaves out {some(parts.unread, 8)}, which peakturn does not know "
        "to be harmless."
    )
    return Network(
        name,
        tables,
        home_nodes=places(tables, np.r_[balanced["node"], unbalanced["node"]]),
        home_phases=watts / watts.sum(axis=1, keepdims=True),
        positions=positions if np.isfinite(positions).any() else None,
        rating_kva=parts.rating_kva,
        notes=(note,) if parts.unread else (),
    )


def _parts(text: str, by_phase: bool) -> Parts:
    formats = "save the network with pandapower's to_json or power-grid-model's json_serialize"
    try:
        document = json.loads(text, parse_constant=lambda _: None)
        if isinstance(document, dict) and is_pandapower(document):
            return read_pandapower(document, by_phase)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON; {formats}") from None
    except InputError:
        raise
    except (RecursionError, OverflowError, ValueError):
        raise InputError(f"no network, as a number or its nesting is too long; {formats}") from None
    if not isinstance(document, dict) or not isinstance(document.get("data"), dict):
        raise InputError(f"no network; {formats}")
    return _power_grid_model(document)


def _power_grid_model(document: dict[str, Any]) -> Parts:
    if document.get("type") != "input":
        raise InputError(f'its type is {document.get("type")!r}, and a network has "input"')
    try:
        tables: Tables = dict(json_deserialize(json.dumps(document)))
    except (PowerGridError, ValueError, KeyError) as error:
        raise InputError(str(error).strip().splitlines()[0]) from None
    tables = {getattr(kind, "value", kind): rows for kind, rows in tables.items()}
    for kind in _UNSUPPORTED:
        for number in rows_of(tables, kind)["id"]:
            raise InputError(f"{kind} {number}: cannot be modelled; take it out")
    names = {int(i): f"{kind} {i}" for kind, rows in tables.items() for i in rows["id"]}
    used = {kind: tables[kind] for kind in (*_KEPT, *_LOADS) if kind in tables}
    kva = float(closed(used, "transformer")["sn"].sum()) / 1000
    return Parts(used, names, {}, kva, list(_unread(document, used)))


def _unread(document: dict[str, Any], used: Tables) -> Iterator[str]:
    """Other kinds of component, and the attributes that the library skips as unknown to it."""
    for kind, rows in document["data"].items():
        if kind in used:
            named = (row if isinstance(row, dict) else document["attributes"][kind] for row in rows)
            unknown = set().union(*named).difference(used[kind].dtype.names or ())
            yield from (f"{kind}.{attribute}" for attribute in sorted(unknown))
        elif rows and kind not in _HARMLESS:
            yield kind


def _check_values(parts: Parts, by_phase: bool) -> None:
    tables = {kind: rows.copy() for kind, rows in parts.tables.items() if len(rows)}
    for kind in tables.keys() & _LOADS:  # The homes bring their own power.
        tables[kind]["p_specified"] = tables[kind]["q_specified"] = tables[kind]["type"] = 0
    lines = rows_of(tables, "line")
    for number in lines["id"][np.isnan(lines["r0"] + lines["x0"]) & by_phase]:
        raise InputError(
            f"{parts.names[number]}: has no zero-sequence impedance, which a flow by phase needs; "
            "use feeder.phases = false"
        )
    if "node" not in tables:
        raise InputError("the network has no nodes")
    for error in validate_input_data(tables, CalculationType.power_flow, not by_phase) or ():
        ids = [i[1] if isinstance(i, tuple) else i for i in error.ids or ()]
        named = some((parts.names.get(i, i) for i in dict.fromkeys(ids)), 3)
        raise InputError(f"{named}: {error}")


def _check_cables(parts: Parts) -> None:
    tables, lines = parts.tables, rows_of(parts.tables, "line")
    for number in lines["id"][lines["r1"] < 0]:
        raise InputError(f"{parts.names[number]}: has a negative resistance")
    for cables in (rows_of(tables, kind) for kind in (*CABLES, "link")):
        near, far = (_volts(tables, cables[end]) for end in ("from_node", "to_node"))
        for n in np.flatnonzero(near != far):
            name = parts.names[cables["id"][n]]
            raise InputError(f"{name}: joins {near[n]:,g} V to {far[n]:,g} V")


def _volts(tables: Tables, nodes: Any) -> Any:
    return tables["node"]["u_rated"][places(tables, nodes)]


def _check_supply(parts: Parts, by_phase: bool) -> None:
    """Every home is fed, and through the one transformer if there is any."""
    tables, names = parts.tables, parts.names
    loads = [(int(r["id"]), int(r["node"])) for kind in _LOADS for r in closed(tables, kind)]
    if not loads:
        raise InputError("no load is in service; a group has one home for each")
    if not len(closed(tables, "source")):
        raise InputError("no external grid or source is in service")
    fed = fed_nodes(tables)
    if cut_off := [names[load] for load, node in loads if node not in fed]:
        raise InputError(
            f"no source reaches {some(cut_off, 3)}; look for a missing cable or an open switch"
        )
    transformers = closed(tables, "transformer")
    busbars = {
        frozenset(reached(tables, list(pair), ("link",))) for pair in ends(tables, ("transformer",))
    }
    if len(busbars) > 1:
        raise InputError(
            f"{counted(len(transformers), 'transformer')} are in service in different places, "
            "and a group has one; give the network below one of them"
        )
    upstream = fed_nodes(tables, (*CABLES, "link")) if len(transformers) else set()
    if above := [names[load] for load, node in loads if node in upstream]:
        raise InputError(f"{some(above, 3)}: not fed through the transformer, as homes must be")
    for transformer in transformers:
        _check_transformer(transformer, parts, upstream, by_phase)


def _check_transformer(transformer: Any, parts: Parts, upstream: set[int], by_phase: bool) -> None:
    name = parts.names[transformer["id"]]
    for side, rated in (("from", transformer["u1"]), ("to", transformer["u2"])):
        node = int(transformer[f"{side}_node"])
        volts = _volts(parts.tables, node)
        if not 1 / _MOST_MISMATCH < rated / volts < _MOST_MISMATCH:
            raise InputError(
                f"{name}: a winding for {rated:,.0f} V is on {parts.names[node]}, "
                f"which has {volts:,.0f} V"
            )
    sides = ("from", "to") if transformer["from_node"] in upstream else ("to", "from")
    supply, homes = (transformer[f"winding_{side}"] for side in sides)
    if by_phase and homes not in (WindingType.wye_n, WindingType.zigzag_n):
        raise InputError(
            f"{name}: has no neutral on the homes' side, which a flow by phase needs; "
            "use feeder.phases = false"
        )
    if by_phase and homes == WindingType.wye_n and supply not in _BALANCING:
        raise InputError(
            f"{name}: a flow by phase needs the vector group Dyn, YNyn or Yzn, and cannot solve "
            "one such as Yyn; use feeder.phases = false"
        )
