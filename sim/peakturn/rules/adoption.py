"""How the device spreads. Adoption changes a household's flag and keeps its strategy."""

from pathlib import Path
from typing import TypeVar

import numpy as np

from peakturn._arrays import Floats
from peakturn.readers.inputs import read_schedule
from peakturn.scenario.population import AdoptionSettings

Number = TypeVar("Number", float, Floats)


def bass_rate(adoption: AdoptionSettings, adopter_share: Number) -> Number:
    """The rate at which a non-adopter adopts."""
    return adoption.innovation + adoption.imitation * adopter_share


def choice_rate(adoption: AdoptionSettings, gain: Floats) -> Floats:
    """The rate of copying a drawn peer's flag, where ``gain`` is own real cost less the peer's.

    Both costs include any fee and are in imitation's units. Besides, a non-adopter tries the
    device at the rate ``innovation``.
    """
    return adoption.speed * np.maximum(gain, 0.0)


def schedule_points(adoption: AdoptionSettings) -> tuple[Floats, Floats]:
    """Times and shares. The share is linear between them, and level before and after."""
    schedule = adoption.schedule
    points = read_schedule(Path(schedule)) if isinstance(schedule, str) else schedule
    times, shares = np.array(points, float).T
    return times, shares


def split_share(adoption: AdoptionSettings, share: float) -> tuple[float, float]:
    """Each side's adopter share in a well-mixed population. ``one-side`` fills side 2 first."""
    if adoption.seeding == "one-side":
        return max(0.0, 2 * share - 1), min(1.0, 2 * share)
    return share, share


def starting_shares(adoption: AdoptionSettings) -> tuple[float, float]:
    """Each side's adopter share at time 0, in a well-mixed population."""
    if adoption.kind == "schedule":
        return split_share(adoption, float(np.interp(0, *schedule_points(adoption))))
    share = adoption.share
    return share if isinstance(share, tuple) else split_share(adoption, share)
