"""The compositions of a group: how many of its homes play each strategy.

A table of outcomes has an axis for the composition of the rest of a household's group. In a pair
that is the partner's strategy. A composition's place on the axis does not depend on how many play
the first strategy, so those of n homes come first among those of n + 1.
"""

from functools import lru_cache
from itertools import combinations_with_replacement, count
from math import comb
from typing import NamedTuple

import numpy as np
from numpy import uint64

from peakturn._arrays import Floats, Ints
from peakturn._numba.jit import jit_inline, jit_no_refcount

# A rarer composition counts as impossible. That spares most of the work once a side has settled.
_NEGLIGIBLE = 1e-24
_CHANCES_AT_ONCE = 1_000_000


class Compositions(NamedTuple):
    """Those of the rest of a group, in the form that kernels take."""

    size: int  # of the whole group
    joined: Ints  # [composition, strategy]: its place once one more home has that strategy


@lru_cache(maxsize=4)
def compositions(size: int, strategies: int) -> Compositions:
    rest = counts(size - 1, strategies)
    joined = [place_of(rest + one) for one in np.eye(strategies, dtype=np.int64)]
    return Compositions(size, np.stack(joined, axis=1).astype(np.int32))


def compositions_in(strategies: int, places: int) -> Compositions:
    """Those of a table, from the lengths of its axes for own strategy and for the rest."""
    size = next(n for n in count(2) if comb(n + strategies - 2, n - 1) >= places)
    return compositions(size, strategies)


def counts(homes: int, strategies: int) -> Ints:
    """``[composition, strategy]``: every way to share out so many homes."""
    cuts = np.array(list(combinations_with_replacement(range(homes + 1), strategies - 1)), np.int64)
    found = np.diff(cuts, prepend=0, append=homes)
    return np.asarray(found[np.argsort(place_of(found))])


def place_of(heads: Ints) -> Ints:
    """The place of ``heads[..., strategy]``, by the combinatorial number system."""
    tails = np.cumsum(heads[..., :0:-1], axis=-1)
    homes, depths = range(tails.max(initial=0) + 1), np.arange(tails.shape[-1])
    earlier = np.array([[comb(n + depth, depth + 1) for depth in depths] for n in homes], np.int64)
    return np.asarray(earlier[tails, depths].sum(axis=-1))


def rest_of_sides(size: int, strategies: int) -> Ints:
    """``[own, other]``: the rest of a group in which each side plays one strategy."""
    one = np.eye(strategies, dtype=np.int64)
    return place_of((size // 2 - 1) * one[:, None] + size // 2 * one)


def chances(rest: Compositions, shares: Floats) -> Floats:
    """``[..., side, composition]``, from each side's mix as ``[..., side, strategy]``."""
    batch = np.array(shares, float, order="C").reshape(-1, *shares.shape[-2:])
    found = np.empty((len(batch), 2, len(rest.joined)))
    _fill_batch(rest, batch, found)
    return found.reshape(*shares.shape[:-1], -1)


def expected(table: Floats, shares: Floats) -> Floats:
    """The mean of ``table[side, row, composition, measure]``, as ``[..., side, row, measure]``."""
    rest = compositions_in(shares.shape[-1], table.shape[2])
    batch = shares.reshape(-1, *shares.shape[-2:])
    parts = np.array_split(batch, 1 + len(batch) * table.shape[2] // _CHANCES_AT_ONCE)
    means = [chances(rest, part).swapaxes(0, 1)[:, None] @ table for part in parts]
    by_mix = np.moveaxis(np.concatenate(means, axis=2), 2, 0)
    return by_mix.reshape(*shares.shape[:-2], *by_mix.shape[1:])


@jit_no_refcount
def _fill_batch(rest: Compositions, shares: Floats, found: Floats) -> None:
    for k in range(len(shares)):
        fill_chances(rest, shares[k], found[k])


@jit_no_refcount
def fill_chances(rest: Compositions, shares: Floats, chance: Floats) -> None:
    """Draw the rest of a group home by home: half of it from the other side, the others from own.

    No chance falls as a share rises, so bounds on the shares give bounds on the chances.
    """
    for place in range(chance.shape[1]):
        chance[0, place] = place == 0
    places, strategies = 1, shares.shape[1]
    for drawn in range(rest.size - 2):
        _draw_one(rest.joined, shares[int(drawn >= rest.size // 2 - 1)], chance[0], places)
        places = places * (drawn + strategies) // (drawn + 1)
    for place in range(chance.shape[1]):
        chance[1, place] = chance[0, place]
    for side in range(2):
        _draw_one(rest.joined, shares[1 - side], chance[side], places)


@jit_inline
def _draw_one(joined: Ints, shares: Floats, chance: Floats, places: int) -> None:
    for n in range(places - 1, -1, -1):
        place = uint64(n)
        before = chance[place]
        if abs(before) < _NEGLIGIBLE:
            chance[place] = 0.0
            continue
        chance[place] = before * shares[0]
        for strategy in range(uint64(1), uint64(len(shares))):
            chance[uint64(joined[place, strategy])] += before * shares[strategy]
