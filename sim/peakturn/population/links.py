"""Who is linked to whom, in compressed rows, and orders in which neighbours stay together."""

from collections import deque
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from peakturn._arrays import Flags, Ints

# How many nodes, for each place in a group, are searched before the rest come from afar.
_SEARCH = 50


class Links(NamedTuple):
    """Household ``i`` is linked to ``to[start[i]:start[i + 1]]``."""

    start: Ints
    to: Ints

    def degrees(self) -> Ints:
        return np.diff(self.start)

    def sources(self) -> Ints:
        """For each link, the household that it leaves from."""
        return np.repeat(np.arange(len(self.start) - 1, dtype=np.int32), self.degrees())

    def only(self, keep: Flags) -> "Links":
        kept = np.flatnonzero(keep)
        return Links(np.searchsorted(kept, self.start).astype(np.int32), self.to.take(kept))


def links_between(sources: Ints, targets: Ints, households: int) -> Links:
    """One-way links, each row in rising order and without repeats."""
    from scipy.sparse import csr_array

    matrix = csr_array((np.ones(len(sources), bool), (sources, targets)), (households, households))
    return Links(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32))


def regular_links(to: Ints) -> Links:
    """Links from ``[household, link]``."""
    return Links(
        np.arange(0, to.size + 1, to.shape[1], dtype=np.int32), to.astype(np.int32).ravel()
    )


def spreading_order(links: Links, seeds: Ints) -> Ints:
    """Outwards from the first seed, then from the next seed that was not reached, and so on."""
    seen: set[int] = set()
    return np.array([node for seed in seeds.tolist() for node in _outwards(links, seed, seen)])


def grouped_order(links: Links, side: Ints, size: int) -> Ints:
    """Groups of ``size`` nearby nodes, one after another, with the sides alternating."""
    sweep = spreading_order(links, np.arange(len(side))).tolist()
    free = [True] * len(side)
    from_afar = [iter([node for node in sweep if side[node] == s]) for s in (0, 1)]
    order: list[int] = []
    for seed in sweep:
        if not free[seed]:
            continue
        halves: tuple[list[int], list[int]] = ([], [])
        for node in islice(_outwards(links, seed, set()), _SEARCH * size):
            if free[node] and len(half := halves[side[node]]) < size // 2:
                half.append(node)
                free[node] = False
                if len(halves[0]) + len(halves[1]) == size:
                    break
        for half, others in zip(halves, from_afar, strict=True):
            for node in islice((n for n in others if free[n]), size // 2 - len(half)):
                half.append(node)
                free[node] = False
        order += chain.from_iterable(zip(*halves, strict=True))
    return np.array(order)


def _outwards(links: Links, seed: int, seen: set[int]) -> Iterator[int]:
    """Breadth-first search, through nodes not yet seen."""
    queue = deque([] if seed in seen else [seed])
    seen.add(seed)
    while queue:
        yield (node := queue.popleft())
        for neighbour in links.to[links.start[node] : links.start[node + 1]].tolist():
            if neighbour not in seen:
                seen.add(neighbour)
                queue.append(neighbour)
