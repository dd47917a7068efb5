"""A low-voltage network whose loads are a group's homes, and where to draw it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, Self

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from power_grid_model import initialize_array

from peakturn._arrays import Floats, Ints

Tables = dict[Any, NDArray[Any]]  # power-grid-model's input arrays, by kind of component
CABLES = ("line", "asym_line")
BRANCHES = (*CABLES, "link", "transformer")
# The columns of a transformer that grow with its rating, if it is otherwise alike.
_IN_PROPORTION = ("sn", "pk", "pk_min", "pk_max", "p0", "p0_zero_sequence")
_IN_OHMS = ("r_grounding_from", "x_grounding_from", "r_grounding_to", "x_grounding_to")  # fall

_TURN, _SHRINK = np.pi / 3, 0.7  # of a side branch, against the cable that it leaves


class Parts(NamedTuple):
    """What a format's reader hands back. ``names`` and ``positions`` are by component's id."""

    tables: Tables
    names: dict[int, str]
    positions: dict[int, tuple[float, float]]
    rating_kva: float  # of the transformers in service, together
    unread: list[str]  # the tables and columns that may bear on a flow, and were left out


@dataclass(frozen=True, eq=False)
class Network:
    """Checked, and without loads or generators. Nodes are counted in the order of their table."""

    name: str
    tables: Tables
    home_nodes: Ints
    home_phases: Floats  # each home's share of its load on each of the three phases
    positions: Floats | None  # each node's x and y, if the file has them
    rating_kva: float  # 0 with no transformer
    notes: tuple[str, ...]

    def with_rating(self, kva: float) -> Self:
        """With a transformer of another size, but the same impedances and losses per unit."""
        if not self.rating_kva or kva == self.rating_kva:
            return self
        transformers, scale = self.tables["transformer"].copy(), kva / self.rating_kva
        for column in transformers.dtype.names or ():
            if column in _IN_PROPORTION + _IN_OHMS:
                transformers[column] *= 1 / scale if column in _IN_OHMS else scale
        return replace(self, tables=self.tables | {"transformer": transformers}, rating_kva=kva)

    def with_source_voltage(self, per_unit: float | None) -> Self:
        """None keeps the file's."""
        if per_unit is None:
            return self
        sources = self.tables["source"].copy()
        sources["u_ref"] = per_unit
        return replace(self, tables=self.tables | {"source": sources})


def table(kind: Any, rows: int, **columns: Any) -> NDArray[Any]:
    """So many components of one kind."""
    components = initialize_array("input", kind, rows)
    for name, values in columns.items():
        components[name] = values
    return components


def rows_of(tables: Tables, kind: str) -> NDArray[Any]:
    return tables[kind] if kind in tables else table(kind, 0)


def closed(tables: Tables, kind: str) -> NDArray[Any]:
    """The components of a kind that are switched on, at both ends if they have two."""
    rows = rows_of(tables, kind)
    switches = ("from_status", "to_status") if kind in BRANCHES else ("status",)
    return rows[np.flatnonzero(np.all([rows[switch] == 1 for switch in switches], axis=0))]


def ends(tables: Tables, kinds: tuple[str, ...] = BRANCHES) -> Iterator[tuple[int, int]]:
    """The ids of the two nodes of each closed branch."""
    for kind in kinds:
        branches = closed(tables, kind)
        yield from zip(branches["from_node"].tolist(), branches["to_node"].tolist(), strict=True)


def fed_nodes(tables: Tables, kinds: tuple[str, ...] = BRANCHES) -> set[int]:
    """The ids of the nodes that a source reaches through branches of these kinds."""
    return reached(tables, closed(tables, "source")["node"].tolist(), kinds)


def reached(tables: Tables, starts: list[int], kinds: tuple[str, ...]) -> set[int]:
    """The ids of these nodes, and of all that closed branches of these kinds join to them."""
    graph: nx.Graph[int] = nx.Graph(list(ends(tables, kinds)))
    graph.add_nodes_from(starts)
    return set().union(*(nx.node_connected_component(graph, node) for node in starts))


def places(tables: Tables, node_ids: Any) -> Ints:
    """Where nodes stand in their table."""
    ids = tables["node"]["id"]
    order = np.argsort(ids)
    return np.asarray(order[np.searchsorted(ids, node_ids, sorter=order)], np.int64)


class Layout(NamedTuple):
    """``nodes`` has each one's x and y, and the rest say which nodes they are at."""

    nodes: Floats
    cables: Ints  # by cable and end
    homes: Ints
    transformer: int  # or the source, if there is none
    is_map: bool  # whether the places are the file's


@lru_cache(maxsize=2)
def layout(network: Network) -> Layout:
    """On the file's own map if it has one, and else as a diagram that is not to scale."""
    tables = network.tables
    pairs = places(tables, np.array(list(ends(tables)), int).reshape(-1, 2))
    graph: nx.Graph[int] = nx.Graph(pairs.tolist())
    graph.add_node(source := int(places(tables, closed(tables, "source")["node"][0])))
    sides = places(tables, list(ends(tables, ("transformer",))))
    root = source
    if len(sides):
        depth = nx.shortest_path_length(graph, source)
        above, root = sorted(sides[0].tolist(), key=lambda node: depth[node])
        graph.remove_node(above)
    tree = nx.bfs_tree(graph, root)
    mapped = network.positions is not None and np.isfinite(network.positions[root]).all()
    count = len(tables["node"])
    points = _map(tree, root, network.positions) if mapped else _diagram(tree, root, count)
    shown = np.array(sorted(tree))
    drawn = pairs[np.isin(pairs, shown).all(axis=1)]
    cables, homes = shown.searchsorted(drawn), shown.searchsorted(network.home_nodes)
    return Layout(points[shown], cables, homes, int(shown.searchsorted(root)), bool(mapped))


def _map(tree: "nx.DiGraph[int]", root: int, positions: Floats | None) -> Floats:
    """A node with no position is put on the one that feeds it."""
    points = np.array(positions, float)
    for parent, node in nx.bfs_edges(tree, root):
        if not np.isfinite(points[node]).all():
            points[node] = points[parent]
    return points


def _diagram(tree: "nx.DiGraph[int]", root: int, count: int) -> Floats:
    """Cables fan out from the root. Each runs straight, with its branches on both sides."""
    order = list(nx.bfs_edges(tree, root))
    size = dict.fromkeys(tree, 1)
    for parent, node in reversed(order):
        size[parent] += size[node]
    place: NDArray[np.complex128] = np.zeros(count, complex)
    step, flip = {root: 1 + 0j}, {root: 1}
    for parent in (root, *(node for _, node in order)):
        children = sorted(tree[parent], key=lambda child: -size[child])
        for n, child in enumerate(children):
            if parent == root:
                turn = np.exp(2j * np.pi * _round_the_circle(n, len(children)))
            else:
                angle = flip[parent] * (-1) ** n * _TURN * (1 + (n - 1) // 2 / len(children))
                turn = _SHRINK * np.exp(1j * angle) if n else 1
            step[child], flip[child] = step[parent] * turn, -flip[parent]
            place[child] = place[parent] + step[child]
    return np.column_stack([place.real, place.imag])


def _round_the_circle(rank: int, count: int) -> float:
    """The share of a full turn. The two longest cables lie opposite, to suit a wide figure."""
    return (rank // 2 + rank % 2 * -(-count // 2)) / count
