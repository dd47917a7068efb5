"""The bundled scenarios."""

import pandas as pd

from peakturn.scenario.loading import bundled_files, load_scenario


def scenarios() -> pd.DataFrame:
    """The name, game and description of each scenario that comes with peakturn."""
    found = [load_scenario(path) for path in bundled_files().values()]
    rows = [(s.name, s.game.kind, s.description) for s in found]
    return pd.DataFrame(rows, columns=["name", "game", "description"])
