"""How the device spreads. Adoption changes a household's flag and keeps its strategy.

Each kind of adoption is a mix of three mechanisms, and only ``adoption_of`` knows which.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from peakturn._arrays import Floats
from peakturn.population.compiled import Compiled, compile_plugin, evaluate
from peakturn.scenario import Scenario
from peakturn.scenario.plugins import arguments, find
from peakturn.scenario.population import AdoptionSettings
from peakturn.scenario.settings import setting_error

_QUITTING = 2  # its place among the options of bass


class Adoption(NamedTuple):
    # The rate of changing one's flag, by the adopter share that one sees and the present flag.
    process: Compiled
    # A household copies a drawn peer's flag at this times any gain in real cost, fees included.
    speed: float
    # Times and shares. The share is linear between them, and level before and after.
    schedule: tuple[Floats, Floats] | None

    @property
    def is_bass(self) -> bool:
        """Whether joining is linear in the share, and the process makes nobody leave."""
        return self.process.plugin.name == "bass" and not self.process.options[_QUITTING]

    @property
    def is_prescribed(self) -> bool:
        """Whether the adopter share is given for all time: it is fixed, or scheduled."""
        return self.is_bass and not self.speed and not self.process.options.any()

    def rates(self, share: Floats) -> Floats:
        """The process's rates of joining and of leaving, on a new last axis."""
        return evaluate(self.process, np.asarray(share)[..., None], np.arange(2.0))


def adoption_of(scenario: Scenario) -> Adoption:
    settings = scenario.adoption
    if plugin := settings.plugin:
        process = compile_plugin(plugin, arguments(plugin, settings.options, dict(settings)))
        check_rates(scenario, adoption := Adoption(process, 0.0, None), np.linspace(0, 1, 1001))
        return adoption
    if settings.kind == "choice":
        return Adoption(_unprompted(settings.innovation, settings.quitting), settings.speed, None)
    return Adoption(_unprompted(0.0, 0.0), 0.0, _schedule(settings))


def check_rates(scenario: Scenario, adoption: Adoption, shares: Floats) -> Floats:
    """The rates at these shares, unless one is no rate."""
    rates = adoption.rates(shares)
    for i, flag in np.argwhere(~np.isfinite(rates) | (rates < 0))[:1]:
        raise setting_error(
            scenario,
            "adoption.kind",
            f"{adoption.process.plugin} gives {rates[i, flag]:.4g} for "
            f"{('joining', 'leaving')[flag]} at a share of {shares[i]:.4g}; "
            "a rate is finite and not negative",
        )
    return rates


def split_share(adoption: AdoptionSettings, share: float) -> tuple[float, float]:
    """Each side's adopter share in a well-mixed population. ``one-side`` fills side 2 first."""
    if adoption.seeding == "one-side":
        return max(0.0, 2 * share - 1), min(1.0, 2 * share)
    return share, share


def starting_shares(adoption: AdoptionSettings) -> tuple[float, float]:
    """Each side's adopter share at time 0, in a well-mixed population."""
    share = starting_share(adoption)
    return share if isinstance(share, tuple) else split_share(adoption, share)


def starting_share(adoption: AdoptionSettings) -> float | tuple[float, float]:
    """Everyone's adopter share at time 0, or each side's."""
    schedule = _schedule(adoption)
    return float(np.interp(0, *schedule)) if schedule else adoption.share


def _unprompted(joining: float, leaving: float) -> Compiled:
    bass = find("adoption_process", "bass")
    assert bass
    return compile_plugin(bass, {"innovation": joining, "imitation": 0.0, "quitting": leaving})


def _schedule(adoption: AdoptionSettings) -> tuple[Floats, Floats] | None:
    if adoption.kind != "schedule":
        return None
    if isinstance(points := adoption.schedule, str):
        from peakturn.readers.inputs import read_schedule

        points = read_schedule(Path(points))
    times, shares = np.array(points, float).T
    return times, shares
