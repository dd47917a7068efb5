"""How fast a household copies the strategy or habit of the one peer that it has drawn.

``gain`` is its own cost less the peer's, both as the household itself feels them. A rule must
not fall as the gain grows: the kernels rely on that to bound it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from peakturn._arrays import Floats
from peakturn._numba.jit import jit_inline
from peakturn.population.compiled import Compiled, call, compile_plugin, evaluate
from peakturn.scenario import Scenario
from peakturn.scenario.plugins import arguments
from peakturn.scenario.settings import setting_error

_PROBES = np.union1d(np.geomspace(1e-12, 1, 1000), np.linspace(0, 1, 2001))

# A user's rule is checked for gains of up to so many days' cost.
_LARGEST_GAIN = 100.0


class Imitation(NamedTuple):
    """The learning settings, in the form that kernels take."""

    rule: Compiled
    own_type: bool
    mutation: float  # the rate of picking any strategy at random, the present one included

    @property
    def is_proportional(self) -> bool:
        return self.rule.plugin.name == "proportional"


def imitation_of(scenario: Scenario, largest_gain: float) -> Imitation:
    """A user's rule is checked at 6,000 gains between ``-largest_gain`` and ``largest_gain``."""
    learning, plugin = scenario.learning, scenario.learning.plugin
    rule = compile_plugin(plugin, arguments(plugin, learning.options, dict(learning)))
    if not plugin.is_built_in or learning.options:
        gains = largest_gain * np.concatenate([-_PROBES[:0:-1], _PROBES])
        if cause := _flaw(gains, evaluate(rule, gains)):
            raise setting_error(scenario, "learning.rule", f"{plugin} {cause}")
    return Imitation(rule, learning.peers == "own-type", learning.mutation)


@jit_inline
def copy_rate(imitation: Imitation, gain: float) -> float:
    return call(imitation.rule, gain, 0.0)


def copy_rates(imitation: Imitation, gains: Floats) -> Floats:
    """``copy_rate`` over an array of any shape."""
    return evaluate(imitation.rule, gains)


def _flaw(gains: Floats, rates: Floats) -> str | None:
    if len(bad := np.flatnonzero(~np.isfinite(rates) | (rates < 0))):
        i = bad[np.argmin(np.abs(np.abs(gains[bad]) - 1))]
        return (
            f"gives {rates[i]:.4g} at a gain of {gains[i]:.4g}; a rate is finite and not negative"
        )
    drops = np.maximum.accumulate(rates) * (1 - 1e-9) - rates
    if (drops > 0).any():
        low = np.argmax(drops)
        high = np.argmax(rates[:low])
        return (
            f"falls from {rates[high]:.4g} to {rates[low]:.4g} as the gain grows from "
            f"{gains[high]:.4g} to {gains[low]:.4g}; a rule must not fall"
        )
    return None


def copying(scenario: Scenario) -> Callable[[Floats], Floats]:
    """From gains, in units of the homes' mean cost, to chances."""
    imitation, speed = imitation_of(scenario, _LARGEST_GAIN), scenario.learning.speed
    return lambda gain: np.minimum(speed * copy_rates(imitation, gain), 1.0)


def mutation_chance(scenario: Scenario) -> float:
    """Of picking any habit at random, the present one included."""
    return min(scenario.learning.mutation, 1.0)
