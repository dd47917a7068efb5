"""Households that learn to take turns at the electricity peak.

The names in ``__all__`` are the public interface, and the modules are private. To read the code,
start with ``model.py``.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Loaded on first use, so that importing peakturn costs nothing.
_HOMES = {
    "Household": "household",
    "InputError": "_errors",
    "Model": "model",
    "Scenario": "scenario",
    "adoption_process": "scenario.plugins",
    "basins": "commands.basins",
    "compare": "commands.compare",
    "data": "commands.data",
    "design": "commands.design",
    "device": "scenario.plugins",
    "entry": "commands.entry",
    "env": "commands.env",
    "exact": "commands.exact",
    "figures": "commands.save",
    "game": "commands.game",
    "hosting": "commands.hosting",
    "imitation_rule": "scenario.plugins",
    "limit": "commands.limit",
    "load_scenario": "scenario",
    "optimum": "commands.optimum",
    "plan": "commands.plan",
    "price_signal": "scenario.plugins",
    "run": "commands.run",
    "save": "commands.save",
    "scenarios": "commands.scenarios",
    "scheduler": "scenario.plugins",
    "sweep": "commands.sweep",
    "tipping": "commands.tipping",
    "train": "commands.train",
    "viz": "app.page",
}
__all__ = [
    "Household",
    "InputError",
    "Model",
    "Scenario",
    "adoption_process",
    "basins",
    "compare",
    "data",
    "design",
    "device",
    "entry",
    "env",
    "exact",
    "figures",
    "game",
    "hosting",
    "imitation_rule",
    "limit",
    "load_scenario",
    "optimum",
    "plan",
    "price_signal",
    "run",
    "save",
    "scenarios",
    "scheduler",
    "sweep",
    "tipping",
    "train",
    "viz",
]

if TYPE_CHECKING:
    from peakturn._errors import InputError
    from peakturn.app.page import viz
    from peakturn.commands.basins import basins
    from peakturn.commands.compare import compare
    from peakturn.commands.data import data
    from peakturn.commands.design import design
    from peakturn.commands.entry import entry
    from peakturn.commands.env import env
    from peakturn.commands.exact import exact
    from peakturn.commands.game import game
    from peakturn.commands.hosting import hosting
    from peakturn.commands.limit import limit
    from peakturn.commands.optimum import optimum
    from peakturn.commands.plan import plan
    from peakturn.commands.run import run
    from peakturn.commands.save import figures, save
    from peakturn.commands.scenarios import scenarios
    from peakturn.commands.sweep import sweep
    from peakturn.commands.tipping import tipping
    from peakturn.commands.train import train
    from peakturn.household import Household
    from peakturn.model import Model
    from peakturn.scenario import Scenario, load_scenario
    from peakturn.scenario.plugins import (
        adoption_process,
        device,
        imitation_rule,
        price_signal,
        scheduler,
    )
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'peakturn' has no attribute {name!r}")
        return getattr(import_module(f"peakturn.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return list(_HOMES)
