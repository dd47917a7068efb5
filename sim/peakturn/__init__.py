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
__all__ = list(_HOMES)

if TYPE_CHECKING:
    pass
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'peakturn' has no attribute {name!r}")
        return getattr(import_module(f"peakturn.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return list(_HOMES)
