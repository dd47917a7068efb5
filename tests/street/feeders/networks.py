"""Feeders for tests, and a made-up network as pandapower would save it."""

import json

import numpy as np

from peakturn import load_scenario
from peakturn.street.feeders.feeder import build_feeder

CABLE = {"length_km": 0.1, "r_ohm_per_km": 0.4, "x_ohm_per_km": 0.08, "max_i_ka": 0.2}
TRANSFORMER = {"sn_mva": 0.1, "vn_hv_kv": 10, "vn_lv_kv": 0.4, "vk_percent": 4, "vkr_percent": 1}


def feeder(homes=2, **keys):
    game = {"kind": "scheduling", "group_size": homes}
    tables = {"game": game, "population": {"households": homes}, "feeder": keys}
    return build_feeder(load_scenario(tables))


def steady(built, kw):
    """One group's flows for a day of constant kW by home."""
    return built.flow(np.array(kw, float)[None, :, None], 24.0)


def two_homes():
    """A grid, a transformer, and two cables in a row with a home at the end of each."""
    return {
        "bus": [{"vn_kv": kv} for kv in (10, 0.4, 0.4, 0.4)],
        "ext_grid": [{"bus": 0, "vm_pu": 1.0}],
        "trafo": [TRANSFORMER | {"hv_bus": 0, "lv_bus": 1}],
        "line": [CABLE | {"from_bus": bus, "to_bus": bus + 1} for bus in (1, 2)],
        "load": [{"bus": 2}, {"bus": 3}],
    }


def changed(*changes):
    """``two_homes`` with cells set, each change as (table, row, cells). A row may be a new one."""
    net = two_homes()
    for table, row, cells in changes:
        rows = net.setdefault(table, [])
        rows[row : row + 1] = [(rows[row] if row < len(rows) else {}) | cells]
    return net


# Changes that allow a flow by phase, with both homes on the first.
ON_ONE_PHASE = (
    *(("line", n, {"r0_ohm_per_km": 1.6, "x0_ohm_per_km": 0.32}) for n in (0, 1)),
    *(("load", n, {"in_service": False}) for n in (0, 1)),
    *(("asymmetric_load", n, {"bus": n + 2, "p_a_mw": 0.001}) for n in (0, 1)),
)


def saved(net, path, encoding="utf-8"):
    tables = {}
    for name, rows in net.items():
        columns = list(dict.fromkeys(key for row in rows for key in row))
        data = [[row.get(column) for column in columns] for row in rows]
        frame = {"columns": columns, "index": list(range(len(rows))), "data": data}
        tables[name] = {"_class": "DataFrame", "_object": json.dumps(frame), "orient": "split"}
    path.write_text(json.dumps({"_class": "pandapowerNet", "_object": tables}), encoding)
    return path
