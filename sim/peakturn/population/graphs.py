"""networkx graphs: generated, read from a file or passed in."""

from collections.abc import Callable, Hashable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np

from peakturn._arrays import Ints
from peakturn._errors import InputError
from peakturn.population.links import Links, links_between
from peakturn.scenario import Scenario
from peakturn.scenario.population import PopulationSettings
from peakturn.scenario.settings import setting_error

if TYPE_CHECKING:
    import networkx as nx

Graph: TypeAlias = "nx.Graph[Any]"
MAX_GENERATED_EDGES = 2_000_000


def _small_world(settings: PopulationSettings, seed: int) -> Graph:
    import networkx as nx

    shape = settings.households, settings.degree, settings.rewiring
    return cast(Graph, nx.watts_strogatz_graph(*shape, seed))


def _scale_free(settings: PopulationSettings, seed: int) -> Graph:
    import networkx as nx

    return nx.barabasi_albert_graph(settings.households, settings.degree // 2, seed)


def _random(settings: PopulationSettings, seed: int) -> Graph:
    import networkx as nx

    chance = settings.degree / (settings.households - 1)
    return cast(Graph, nx.fast_gnp_random_graph(settings.households, chance, seed))


_GENERATORS: dict[str, Callable[[PopulationSettings, int], Graph]] = {
    "small-world": _small_world,
    "scale-free": _scale_free,
    "random": _random,
}


def scenario_graph(scenario: Scenario, rng: np.random.Generator) -> Graph:
    settings = scenario.population
    if settings.network not in _GENERATORS:
        from peakturn.readers.inputs import read_graph

        return read_graph(Path(settings.network))
    households, degree = settings.households, settings.degree
    if degree >= households:
        raise setting_error(
            scenario, "population.degree", f"must be below the {households} households"
        )
    if degree % 2 and settings.network != "random":
        raise setting_error(
            scenario, "population.degree", f"must be even here; use {degree - 1} or {degree + 1}"
        )
    if households * degree > 2 * MAX_GENERATED_EDGES:
        raise setting_error(
            scenario,
            "population.households",
            f"a generated graph of degree {degree} takes at most "
            f"{2 * MAX_GENERATED_EDGES // degree:,}; the lattice takes more",
        )
    return _GENERATORS[settings.network](settings, int(rng.integers(2**32)))


def graph_links(graph: Graph) -> tuple[list[Hashable], Links, list[str]]:
    """The nodes, their two-way links, and notes on what was left out."""
    nodes = list(graph)
    index = {node: i for i, node in enumerate(nodes)}
    edges = np.array([(index[a], index[b]) for a, b in graph.edges()], np.int32).reshape(-1, 2)
    loops = edges[:, 0] == edges[:, 1]
    both_ways = np.concatenate([edges[~loops], edges[~loops, ::-1]])
    links = links_between(both_ways[:, 0], both_ways[:, 1], len(nodes))
    assumed = graph.graph.get("notes")  # by the reader of its file
    notes = list(assumed) if isinstance(assumed, list) else []
    if graph.is_directed():
        notes.append("The graph is directed; every edge is taken both ways.")
    if loops.any():
        notes.append(f"Self-loops in the graph are left out ({loops.sum():,}).")
    if repeats := (len(both_ways) - len(links.to)) // 2:
        notes.append(f"Repeated edges in the graph count once ({repeats:,}).")
    return nodes, links, notes


def graph_sides(graph: Graph, source: str, rng: np.random.Generator) -> Ints:
    """Sides from the nodes' ``side`` attribute, or else a random half each."""
    if len(graph) < 2:
        raise InputError(f"{source}: a population needs at least 2 nodes, not {len(graph)}")
    given = dict(graph.nodes(data="side"))
    if all(side is None for side in given.values()):
        return rng.permutation(np.arange(len(graph)) % 2).astype(np.int8)
    sides = []
    for node, side in given.items():
        if (word := str(side).strip().removesuffix(".0")) not in ("1", "2"):
            has = "no side" if side is None else f"side {side!r}"
            raise InputError(f"{source}: node {node!r} has {has}; give every node side 1 or 2")
        sides.append(int(word) - 1)
    if len(set(sides)) == 1:
        raise InputError(f"{source}: every node is on side {sides[0] + 1}; both sides need one")
    return np.array(sides, np.int8)
