"""Everything that drives an infinite population for a stretch of time.

Throughout ``theory``, ``mass[side, segment, adopter, strategy]`` is the part of a side in each
class that has this strategy of its own. Kernels join segment and adopter in one axis, the class.
"""

from typing import NamedTuple

import numpy as np

from peakturn._arrays import Floats
from peakturn.games.compositions import Compositions, compositions_in
from peakturn.games.protocol import Game
from peakturn.population.adoption import Adoption
from peakturn.population.compiled import Compiled
from peakturn.population.devices import felt_costs
from peakturn.population.rules import Imitation, imitation_of
from peakturn.scenario import Scenario
from peakturn.scenario.derived import device_plays

# A class with a smaller share of its side than this counts as empty.
NOBODY = 1e-9
# A user's function may jump, which no solver can follow. It is read at points this far apart,
# with lines between them.
GRID = 2.0**-20


class AdoptionRates(NamedTuple):
    """The three mechanisms of adoption, as kernels take them."""

    process: Compiled
    grid: float  # 0 to read the process as it is
    speed: float
    fee: tuple[float, float]  # by side, in imitation's units
    slope: Floats  # [side, segment]: of the scheduled mass of adopters
    by_segment: bool  # whether a schedule recruits from each segment, or from the whole side
    is_still: bool  # whether nobody can join or leave


class OdeParameters(NamedTuple):
    felt: Floats  # [side, class, own strategy, the rest's composition], of all those in play
    rest: Compositions
    plays: tuple[int, int]  # by side, a committed device's strategy, or -1
    imitation: Imitation
    grid: float  # 0 to read the rule as it is
    is_proportional: bool
    adoption: AdoptionRates
    is_one_off: bool = False  # whether it is followed too briefly to compile a solver for

    @property
    def is_committed(self) -> bool:
        return self.plays[0] >= 0

    @property
    def crowd_work(self) -> int:
        """About how many products it takes to average the costs over groups. Pairs take none."""
        return (self.rest.size > 2) * (self.felt.size + self.rest.joined.size * self.rest.size // 3)

    @property
    def types_are_apart(self) -> bool:
        """Whether non-adopters cannot copy the strategies that adopters have of their own."""
        return self.imitation.own_type or self.is_committed


def ode_parameters(
    scenario: Scenario, game: Game, adoption: Adoption, table: Floats, slope: Floats | float = 0.0
) -> OdeParameters:
    """``table`` is ``[side, segment, own, rest, measure]``."""
    felt = felt_costs(scenario, table)
    imitation = imitation_of(scenario, float(np.ptp(felt, axis=-2).max()))
    first, second = device_plays(scenario) or (-1, -1)
    fees = scenario.adoption.fee * game.loss_per_cost.reshape(-1, 2).mean(axis=0)
    return OdeParameters(
        np.ascontiguousarray(felt.reshape(2, -1, *felt.shape[-2:])),
        compositions_in(*felt.shape[-2:]),
        (first, second),
        imitation,
        0.0 if imitation.rule.plugin.is_built_in else GRID,
        imitation.is_proportional,
        AdoptionRates(
            adoption.process,
            0.0 if adoption.is_bass else GRID,
            float(adoption.speed),
            (float(fees[0]), float(fees[1])),
            slope + np.zeros(table.shape[:2]),
            scenario.adoption.seeding == "segments",
            adoption.is_prescribed and not np.any(slope),
        ),
    )


def sides_alike(ode: OdeParameters, mass: Floats) -> bool:
    """Whether nothing tells the sides apart. The masses may be given as logarithms."""
    pairs = (ode.plays, np.moveaxis(mass, -4, 0), ode.felt, ode.adoption.fee, ode.adoption.slope)
    return all(np.allclose(one, other, rtol=1e-13, atol=1e-14) for one, other in pairs)
