"""Where the two-population replicator stands still, and whether it returns there.

A state rests when, on each side, all strategies in use cost the same. For given strategies in
use, that is one linear condition on each side's shares, so the rest points form a product of two
polytopes: a single point, or a continuum.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from peakturn._arrays import Flags, Floats

_ROUNDING = 1e-12
MAX_REST_STRATEGIES = 8


@dataclass(frozen=True, eq=False)
class RestPoint:
    kind: str  # "pure", "mixed" or "continuum"
    shares: Floats  # [side, strategy]; a continuum's centre
    corners: tuple[Floats, Floats]  # for each side, [corner, strategy]
    eigenvalues: tuple[complex, ...]  # of the Jacobian at ``shares``, largest real part first
    stability: str


def rest_points(cost: Floats) -> list[RestPoint]:
    """All of them for ``cost[side, own, other]``. A continuum's edges are not listed apart."""
    # One side's shares must level the other side's costs.
    first, second = (_Levellers.of(tuple(map(tuple, cost[side]))) for side in (1, 0))
    found = [
        (first.corners(int(theirs), int(ours)), second.corners(int(ours), int(theirs)))
        for ours, theirs in np.argwhere(first.fills.T & second.fills)
    ]
    points = [_describe(cost, corners) for corners in _outermost(found)]
    return sorted(points, key=lambda point: ("pure", "mixed", "continuum").index(point.kind))


class _Levellers:
    """For each pair of faces, the mixes on the second against which the first's cost alike."""

    def __init__(self, cost: Floats, faces: Flags) -> None:
        count = len(faces)
        self._mixes = np.zeros((count, count, len(cost)))
        self._is_corner = np.zeros((count, count), bool)
        self._within = np.asarray((faces[None] <= faces[:, None]).all(axis=-1))  # [face, subface]
        sizes = faces.sum(axis=1)
        for levelled, face in enumerate(faces):
            gaps = cost[face][1:] - cost[face][0]
            gaps[np.abs(gaps) < _ROUNDING * (1 + np.abs(cost[face][1:]))] = 0
            for size in range(1, sizes[levelled] + 1):
                used = np.flatnonzero(sizes == size)
                mixes, is_corner = _only_mixes(gaps, faces[used])
                self._mixes[levelled, used], self._is_corner[levelled, used] = mixes, is_corner
        reached = (self._is_corner[:, None] & self._within).astype(float) @ faces > 0
        self.fills: Flags = (reached == faces).all(axis=-1)  # some mix uses the whole face

    @staticmethod
    @lru_cache(maxsize=4)
    def of(cost: tuple[tuple[float, ...], ...]) -> "_Levellers":
        """Remembered, since the sides mostly share a matrix and eight strategies take a second."""
        count = len(cost)
        subsets = [c for size in range(count) for c in combinations(range(count), size + 1)]
        return _Levellers(np.array(cost), np.array([np.isin(range(count), c) for c in subsets]))

    def corners(self, levelled: int, used: int) -> Floats:
        return np.asarray(self._mixes[levelled, self._is_corner[levelled] & self._within[used]])


def _only_mixes(gaps: Floats, faces: Flags) -> tuple[Floats, Flags]:
    """For faces of one size: the mix that closes the gaps, and whether it is unique and inside."""
    used = np.nonzero(faces)[1].reshape(len(faces), -1)
    rows = gaps[:, used].swapaxes(0, 1)
    # Scaled by row and by column, so that a huge bonus does not drown the real costs.
    scale = 1 / np.maximum(np.abs(rows).max(axis=1, keepdims=True, initial=0), 1)
    system = np.concatenate([rows * scale, scale], axis=1)
    lengths = np.linalg.norm(system, axis=-1, keepdims=True)
    left, singular, right = np.linalg.svd(system / np.where(lengths, lengths, 1), False)
    is_unique = singular[:, -1] > _ROUNDING
    weights = left[:, -1] / np.maximum(singular, _ROUNDING)
    scaled = (weights[:, None] @ right)[:, 0]
    is_solved = 1 - (left[:, -1] ** 2).sum(axis=-1) < _ROUNDING
    is_inside = scaled.min(axis=-1) > 10 * _ROUNDING * np.abs(scaled).max(axis=-1)
    found = is_unique & is_solved & is_inside
    mix = np.where(found[:, None], scaled * scale[:, 0], 1)
    mix /= mix.sum(axis=-1, keepdims=True)
    misses = np.abs(rows @ mix[..., None]) > 1e-9 * (np.abs(rows) @ mix[..., None])
    mixes = np.zeros(faces.shape)
    mixes[faces] = mix.ravel()
    return mixes, found & ~misses.any(axis=(1, 2))


def _outermost(found: list[tuple[Floats, Floats]]) -> list[tuple[Floats, Floats]]:
    """Those that are pure, or are not part of the rim of a larger continuum."""
    keys = [
        {(side, (row.round(9) + 0).tobytes()) for side in (0, 1) for row in corners[side]}
        for corners in found
    ]
    continua = [key for key in keys if len(key) > 2]
    return [
        corners
        for corners, key in zip(found, keys, strict=True)
        if sum(map(np.count_nonzero, corners)) == 2 or not any(key < other for other in continua)
    ]


def _describe(cost: Floats, corners: tuple[Floats, Floats]) -> RestPoint:
    shares = np.array([side.mean(axis=0) for side in corners])
    used = shares > 0
    inner = _inner_eigenvalues(cost, shares)
    invading = [_growth(cost[s], shares[s], shares[1 - s][None])[0, ~used[s]] for s in (0, 1)]
    eigenvalues = np.sort_complex(np.concatenate([inner, *invading]))[::-1]
    if len(corners[0]) + len(corners[1]) > 2:
        kind, stability = "continuum", _continuum_stability(cost, shares, corners, inner)
    else:
        kind, stability = "pure" if used.sum() == 2 else "mixed", _stability(eigenvalues.real)
    return RestPoint(kind, shares, corners, tuple(eigenvalues.tolist()), stability)


def _growth(cost: Floats, own: Floats, others: Floats) -> Floats:
    """``[mix, strategy]``: how fast a few of each strategy grow against each mix."""
    each = others @ cost.T
    usual = each[:, [own.argmax()]]
    return np.where(np.abs(usual - each) > _ROUNDING * (1 + np.abs(usual)), usual - each, 0.0)


def _inner_eigenvalues(cost: Floats, shares: Floats) -> list[complex]:
    """Among the strategies in use the Jacobian is [[0, B], [C, 0]], with eigenvalues ±√eig(BC)."""
    used, blocks = shares > 0, []
    for side in (0, 1):
        own, payoff = shares[side, used[side]], -cost[side][np.ix_(used[side], used[1 - side])]
        payoff = payoff[:, :-1] - payoff[:, -1:]
        payoff = payoff - payoff[-1]
        payoff[np.abs(payoff) < _ROUNDING] = 0
        blocks.append((own[:, None] * (payoff - own @ payoff))[:-1])
    wide, tall = sorted(blocks, key=len)
    squares = np.linalg.eigvals(wide @ tall).astype(complex)
    noise = _ROUNDING * np.abs(wide).max(initial=0) * np.abs(tall).max(initial=0)
    roots = np.sqrt(np.where(np.abs(squares) > noise, squares, 0))
    return [*roots, *(0 - roots), *[0j] * (len(tall) - len(wide))]


def _stability(real_parts: Floats) -> str:
    if (real_parts > 0).any():
        return "saddle" if (real_parts < 0).any() else "unstable"
    return "neutral" if (real_parts == 0).any() else "stable"


def _continuum_stability(
    cost: Floats, shares: Floats, corners: tuple[Floats, Floats], inner: list[complex]
) -> str:
    """Whether all of it, some of it or none of it is safe from the strategies not in use."""
    growth = [_growth(cost[s], shares[s], corners[1 - s])[:, shares[s] == 0] for s in (0, 1)]
    if any(value.real > 0 for value in inner) or not all(map(_is_safe_somewhere, growth)):
        return "unstable"
    if not any((side < 0).any() for side in growth):
        return "neutral"
    return "attracting in part" if any((side > 0).any() for side in growth) else "attracting"


def _is_safe_somewhere(growth: Floats) -> bool:
    """Whether some blend of the corners makes every strategy shrink that does not always tie."""
    from scipy.optimize import linprog

    growth = growth[:, growth.any(axis=0)]
    if (growth < 0).all(axis=1).any() or (growth >= 0).all(axis=0).any():
        return bool((growth < 0).all(axis=1).any())
    blend = linprog(np.zeros(len(growth)), A_ub=growth.T, b_ub=-np.ones(growth.shape[1]))
    return bool(blend.success)
