"""Households that learn to take turns at the electricity peak.

The names in ``__all__`` are the public interface. The subpackages are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Loaded on first use, so that importing peakturn costs nothing.
_HOMES = {
    "Household": "population.household",
    "InputError": "_errors",
    "Model": "population.model",
    "Scenario": "scenario",
    "basins": "studies.basins",
    "compare": "studies.compare",
    "data": "studies.data",
    "exact": "studies.exact",
    "figures": "plots",
    "game": "studies.game",
    "limit": "studies.limit",
    "load_scenario": "scenario",
    "optimum": "studies.optimum",
    "run": "studies.run",
    "save": "plots.saving",
    "scenarios": "studies.scenarios",
    "sweep": "studies.sweep",
    "tipping": "studies.tipping",
    "train": "studies.train",
    "viz": "app.page",
}
__all__ = [
    "Household",
    "InputError",
    "Model",
    "Scenario",
    "basins",
    "compare",
    "data",
    "exact",
    "figures",
    "game",
    "limit",
    "load_scenario",
    "optimum",
    "run",
    "save",
    "scenarios",
    "sweep",
    "tipping",
    "train",
    "viz",
]

if TYPE_CHECKING:
    from peakturn._errors import InputError
    from peakturn.app.page import viz
    from peakturn.plots import figures
    from peakturn.plots.saving import save
    from peakturn.population.household import Household
    from peakturn.population.model import Model
    from peakturn.scenario import Scenario, load_scenario
    from peakturn.studies.basins import basins
    from peakturn.studies.compare import compare
    from peakturn.studies.data import data
    from peakturn.studies.exact import exact
    from peakturn.studies.game import game
    from peakturn.studies.limit import limit
    from peakturn.studies.optimum import optimum
    from peakturn.studies.run import run
    from peakturn.studies.scenarios import scenarios
    from peakturn.studies.sweep import sweep
    from peakturn.studies.tipping import tipping
    from peakturn.studies.train import train
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'peakturn' has no attribute {name!r}")
        return getattr(import_module(f"peakturn.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return list(_HOMES)
