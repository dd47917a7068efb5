"""Which households are drawn, and where."""

from dataclasses import dataclass, field
from math import sqrt

import networkx as nx
import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn._seeds import stream
from peakturn.population.links import Links
from peakturn.population.network import Network, lattice_shape
from peakturn.population.simulation import Simulation

_MAX_CELLS = 1024
_MAX_NODES = 200


@dataclass(frozen=True, eq=False)
class HouseholdSample:
    """``places`` are about one unit apart. Well-mixed households have none."""

    households: Ints
    places: Floats | None  # [shown, (x, y)]
    caption: str
    edges: Ints = field(default_factory=lambda: np.empty((0, 2), np.int64))  # among the shown


def sample_of(simulation: Simulation) -> HouseholdSample:
    scenario, network = simulation.scenario, simulation.network
    rng = stream(scenario.seed, "sample")
    if network is None:
        return _at_random(scenario.population.households, rng)
    if scenario.population.network == "lattice":
        return _corner(network, *lattice_shape(scenario))
    return _neighbourhood(network, rng)


def _at_random(count: int, rng: np.random.Generator) -> HouseholdSample:
    """As many from each side."""
    pairs = rng.choice(count // 2, min(count, _MAX_CELLS) // 2, replace=False)
    shown = np.r_[2 * pairs, 2 * pairs + 1]
    return HouseholdSample(shown, None, _caption(len(shown), count, "drawn at random"))


def _corner(network: Network, rows: int, columns: int) -> HouseholdSample:
    height = min(rows, int(sqrt(_MAX_CELLS)))
    width = min(columns, _MAX_CELLS // height)
    row, column = np.divmod(np.asarray(network.nodes), columns)
    shown = np.flatnonzero((row < height) & (column < width))
    places = np.column_stack([row[shown], column[shown]]) * 1.0
    return HouseholdSample(shown, places, _caption(len(shown), rows * columns, "from one corner"))


def _neighbourhood(network: Network, rng: np.random.Generator) -> HouseholdSample:
    links, count = network.neighbours, len(network.side)
    shown = _nearest(links, rng.permutation(count)[:_MAX_NODES].tolist())
    graph: nx.Graph[int] = nx.empty_graph(len(shown))
    for household, node in shown.items():
        inside = np.intersect1d(neighbours_of(links, household), list(shown))
        graph.add_edges_from((node, shown[other]) for other in inside.tolist())
    layout = nx.spring_layout(graph, seed=int(rng.integers(2**32)))
    return HouseholdSample(
        np.array(list(shown)),
        _apart(np.array([layout[node] for node in graph])),
        _caption(len(shown), count, "near one another"),
        edges=np.array(graph.edges, np.int64).reshape(-1, 2),
    )


def _nearest(links: Links, starts: list[int]) -> dict[int, int]:
    """As many households as starts, numbered breadth first; a new start whenever links run out."""
    found: dict[int, int] = {}
    for start in starts:
        queue = [start]
        for household in queue:
            if len(found) == len(starts):
                return found
            if household not in found:
                found[household] = len(found)
                queue += neighbours_of(links, household)[: len(starts)].tolist()
    return found


def neighbours_of(links: Links, household: int) -> Ints:
    return links.to[links.start[household] : links.start[household + 1]]


def _apart(places: Floats) -> Floats:
    """Each place moved to a cell of its own in a roomy grid, so that none hides another."""
    from scipy.optimize import linear_sum_assignment

    shape = np.ceil(np.array([1.7, 2.2]) * sqrt(len(places))).astype(int)
    cells = np.argwhere(np.ones(shape)) * 1.0
    wanted = (places - places.min(axis=0)) / (np.ptp(places, axis=0) + 1e-9) * (shape - 1)
    _, taken = linear_sum_assignment(((wanted[:, None] - cells) ** 2).sum(axis=-1))
    return np.asarray(cells[taken])


def _caption(shown: int, count: int, which: str) -> str:
    if shown == count:
        return f"All {count:,} households"
    return f"Sample of {shown:,} in {count:,}, {which}"
