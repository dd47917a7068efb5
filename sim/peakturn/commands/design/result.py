"""What ``design`` returns."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from peakturn.commands.result import Result
from peakturn.report.design.text import DESIGN
from peakturn.report.tariffs.text import DESIGN_OF_TARIFFS
from peakturn.scenario import Scenario


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Design(Result):
    """``best`` is the scenario with the chosen device, and on scheduling days its tariff.

    Tables:
        tried: Every alternative, best first. On scheduling days, ``like_best`` marks a saving
            within the noise of the best's, and ``fails`` lists the conditions that it misses.
        frontier: Those that no other beats on both saving and loss.
        robustness: The best and the scenario's own device, in harder markets.

    Summary:
        best: The chosen device, and ``baseline`` the scenario's own. In a game their numbers are
            the limit's, with those from runs under ``finite``. Their ``switch_off_gain`` is the
            most that one adopter saves a day at the end by dropping the device.
        meets_cap: False if nothing is within the caps.
        failed: How many of those ``tried`` could not be followed.
    """

    command = "design"
    _topic = DESIGN
    _other_files = ("best.toml",)

    scenario: Scenario
    best: Scenario
    frontier: pd.DataFrame
    tried: pd.DataFrame
    robustness: pd.DataFrame

    def _files(self) -> dict[str, Any]:
        return super()._files() | {"best.toml": self.best.to_toml()}

    def _figures(self) -> dict[str, Any]:
        from peakturn.report.design.figures import design_figures

        return design_figures(self)


class StreetDesign(Design):
    """On scheduling days, tariffs are among what was tried."""

    _topic = DESIGN_OF_TARIFFS

    def _figures(self) -> dict[str, Any]:
        from peakturn.report.tariffs.figures import tariff_design_figures

        return tariff_design_figures(self)


def frontier_of(tried: pd.DataFrame) -> pd.DataFrame:
    by_loss = tried.sort_values(["worst_loss", "mean_saving"], ascending=[True, False])
    saving = by_loss["mean_saving"]
    return by_loss[saving > saving.cummax().shift(fill_value=-float("inf"))].reset_index(drop=True)
