"""Households on a network: they play neighbours on the other side, and copy those on their own.

The lattice is a wrapping checkerboard, with four neighbours to play and four diagonals to copy.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import isqrt, lcm

import numpy as np

from peakturn._arrays import Ints
from peakturn._errors import InputError
from peakturn._seeds import stream
from peakturn.population.graphs import Graph, graph_links, graph_sides, scenario_graph
from peakturn.population.links import (
    Links,
    grouped_order,
    links_between,
    regular_links,
    spreading_order,
)
from peakturn.scenario import Scenario
from peakturn.scenario.derived import group_size
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.settings import setting_error


@dataclass(frozen=True, eq=False)
class Network:
    """``nodes`` names each household's node. On the lattice that is row × columns + column."""

    nodes: Sequence[Hashable]
    side: Ints
    neighbours: Links
    notes: tuple[str, ...] = ()
    is_lattice: bool = False

    @cached_property
    def peers(self) -> Links:
        return self._towards(same_side=True)

    @cached_property
    def opponents(self) -> Links:
        return self._towards(same_side=False)

    @cached_property
    def loners(self) -> Ints:
        """The households with no neighbour to play."""
        return np.flatnonzero(self.opponents.degrees() == 0)

    def _towards(self, same_side: bool) -> Links:
        own_side = np.repeat(self.side, self.neighbours.degrees())
        return self.neighbours.only((own_side == self.side.take(self.neighbours.to)) == same_side)

    def to_graph(self) -> Graph:
        import networkx as nx

        graph: Graph = nx.Graph()
        sides = ({"side": side + 1} for side in self.side.tolist())
        graph.add_nodes_from(zip(self.nodes, sides, strict=True))
        edges = zip(self.neighbours.sources().tolist(), self.neighbours.to.tolist(), strict=True)
        graph.add_edges_from((self.nodes[a], self.nodes[b]) for a, b in edges if a < b)
        return graph


def build_network(scenario: Scenario, replicate: int, graph: "Graph | None") -> Network | None:
    """The scenario's network, or ``graph`` in its place; nothing if well mixed."""
    kind = scenario.population.network
    if graph is None and kind == "well-mixed":
        return None
    source = kind if graph is None else "graph"
    if source == "lattice":
        cells = range(scenario.population.households)
        network = Network(cells, *lattice(*lattice_shape(scenario)), is_lattice=True)
    else:
        rng = stream(scenario.seed, "network", replicate)
        graph = scenario_graph(scenario, rng) if graph is None else graph
        has_sides = kind_of(scenario).has_sides
        side = graph_sides(graph, source, rng) if has_sides else np.zeros(len(graph), np.int8)
        nodes, links, notes = graph_links(graph)
        if len(nodes) != scenario.population.households:
            notes.append(f"The graph's {len(nodes):,} nodes are the households.")
        network = Network(nodes, side, links, tuple(notes))
    in_groups = kind_of(scenario).has_market or group_size(scenario) > 2
    return _in_groups(network, scenario, source) if in_groups else network


def _in_groups(network: Network, scenario: Scenario, source: str) -> Network:
    """The same network, renumbered so that the members of each group follow one another."""
    count, households = len(network.side), scenario.population.households
    if count != households:
        raise InputError(
            f"{source}: has {count} nodes, but population.households = {households}; "
            "where homes live in groups they must be equal"
        )
    if count % group_size(scenario):
        raise InputError(f"{source}: {count} nodes do not fill groups of {group_size(scenario)}")
    if not kind_of(scenario).has_sides:  # A feeder is any nearby homes.
        order = spreading_order(network.neighbours, np.arange(count))
    elif 2 * (second := int(network.side.sum())) != count:
        raise InputError(
            f"{source}: {count - second} nodes are on side 1 and {second} on side 2; "
            "groups need half on each"
        )
    else:
        order = grouped_order(network.neighbours, network.side, group_size(scenario))
    number = np.argsort(order)
    old = network.neighbours
    links = links_between(number[old.sources()], number[old.to], count)
    nodes = [network.nodes[i] for i in order.tolist()]
    side = network.side[order] * np.int8(kind_of(scenario).has_sides)  # or all are peers
    return Network(nodes, side, links, network.notes, network.is_lattice)


def lattice_shape(scenario: Scenario) -> tuple[int, int]:
    """The squarest rows and columns for the scenario's households."""
    households = scenario.population.households
    if shape := _shape(households):
        return shape
    step = 2 if scenario.game.group_size == "all" else lcm(2, scenario.game.group_size)
    below = next((n for n in range(households // step * step, 0, -step) if _shape(n)), None)
    above = next(n for n in range(-(-households // step) * step, 2**31, step) if _shape(n))
    raise setting_error(
        scenario,
        "population.households",
        f"a wrapping checkerboard needs even rows and columns, at least 4 of each, and "
        f"{households} do not make one; use {f'{below} or ' if below else ''}{above}",
    )


def _shape(households: int) -> tuple[int, int] | None:
    for rows in range(isqrt(households) // 2 * 2, 3, -2):
        if households % (2 * rows) == 0:
            return rows, households // rows
    return None


def lattice(rows: int, columns: int) -> tuple[Ints, Links]:
    """Each cell's side and neighbours, row by row."""
    cell = np.arange(rows * columns, dtype=np.int32).reshape(rows, columns)
    shifts = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]
    neighbours = np.stack([np.roll(cell, shift, (0, 1)).ravel() for shift in shifts], axis=1)
    side = (cell // columns + cell % columns).ravel() % 2
    return side.astype(np.int8), regular_links(neighbours)
