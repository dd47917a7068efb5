"""The linear-noise approximation: how a finite population scatters around the limit.

With n households a side, the masses are close to normal with covariance Σ/n, where
dΣ/dt = JΣ + ΣJᵀ + D. J is the drift's Jacobian and D sums rate × jump × jumpᵀ over all jumps.
"""

from collections.abc import Iterator

import numpy as np

from peakturn._arrays import Floats
from peakturn.theory.parameters import OdeParameters
from peakturn.theory.rates import household_rates, mass_drift
from peakturn.theory.trajectory import Trajectory, short_pieces

_NUDGE = 1e-8


def covariances(path: Trajectory, by_segment: bool) -> Iterator[Floats]:
    """Σ at step 0 and after every step, over the flattened masses.

    The first adopters are drawn from each side, or if ``by_segment`` from each segment.
    """
    covariance = _at_start(path.mass[0], by_segment)
    yield covariance
    for ode, lengths, mass, ends_step in short_pieces(path, covariance.size * path.mass.shape[-1]):
        for carried, added, is_due in zip(*_moves(ode, mass, lengths), ends_step, strict=True):
            covariance = carried @ covariance @ carried.T + added
            if is_due:
                yield covariance


def _at_start(mass: Floats, by_segment: bool) -> Floats:
    """Segments, strategies and adopters are counted out. Only who is which is left to chance."""
    places = np.arange(mass.size).reshape(mass.shape).swapaxes(-2, -1)
    covariance = np.zeros((mass.size, mass.size))
    for drawn in places.reshape(2 * (mass.shape[1] if by_segment else 1), -1, 2):
        classes = mass.ravel()[drawn]
        shares, types = classes.sum(axis=1), classes.sum(axis=0) / classes.sum()
        scatter = types.prod() * (np.diag(shares) - np.outer(shares, shares) / shares.sum())
        covariance[np.ix_(drawn.ravel(), drawn.ravel())] = np.kron(scatter, [[1, -1], [-1, 1]])
    return covariance


def _moves(ode: OdeParameters, mass: Floats, lengths: Floats) -> tuple[Floats, Floats]:
    """Φ and Q, such that each piece takes Σ to ΦΣΦᵀ + Q.

    They come from a series over a tiny part of the piece, doubled up, which stays stable
    however stiff J is.
    """
    change = _jacobian(ode, mass) * lengths[:, None, None]
    doublings = int(np.log2(1 + np.abs(change).sum(axis=-1).max())) + 8
    change /= 2**doublings
    added = _diffusion(ode, mass) * lengths[:, None, None] / 2**doublings
    added += (change @ added + added @ change.mT) / 2
    carried = np.eye(mass[0].size) + change + change @ change / 2
    for _ in range(doublings):
        added = carried @ added @ carried.mT + added
        carried = carried @ carried
    return carried, added


def _jacobian(ode: OdeParameters, mass: Floats) -> Floats:
    """By differences along moves that keep each side's size, central where there is room."""
    size = mass[0].size
    side_of = np.arange(size) // (size // 2)
    flat = mass.reshape(-1, 1, size)
    towards = np.eye(size) - flat * (side_of[:, None] == side_of)
    back = np.minimum(_NUDGE, flat.mT / 2)
    ahead, behind = (
        mass_drift(ode, (flat + step * towards).reshape(-1, *mass.shape[1:]))
        for step in (_NUDGE, -back)
    )
    # A class that nobody is in has no noise to pass on, however fast it would grow.
    slopes = (ahead - behind).reshape(-1, size, size) / (_NUDGE + back) * (flat.mT > 0)
    return np.asarray(slopes.mT)


def _diffusion(ode: OdeParameters, mass: Floats) -> Floats:
    size = mass[0].size
    places = np.arange(size).reshape(mass.shape[1:])
    switch, flip = household_rates(ode, mass)
    flips, jumps = mass * flip, np.zeros((len(mass), size, size))
    jumps[:, places[..., None], places[..., None, :]] = mass[..., None] * switch
    jumps[:, places, places[..., ::-1, :]] = flips
    either_way = jumps + jumps.mT
    diffusion = either_way.sum(axis=-1)[..., None] * np.eye(size) - either_way
    # A schedule fixes how many adopt, and leaves to chance only who.
    for side, slope in enumerate(ode.adoption.slope.sum(axis=1)):
        if slope:
            net = (flips[..., ::-1, :] - flips) * (np.arange(2) == side)[:, None, None, None]
            diffusion -= net.reshape(-1, size, 1) @ net.reshape(-1, 1, size) / abs(slope)
    return np.asarray(diffusion)
