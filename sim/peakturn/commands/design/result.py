"""What ``design`` returns."""

from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from peakturn.commands.result import Result
from peakturn.report.design import DESIGN
from peakturn.report.design_street import STREET_DESIGN
from peakturn.report.topic import Topic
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
    _topic: ClassVar[Topic[Any]] = DESIGN
    _other_files = ("best.toml",)

    scenario: Scenario
    best: Scenario
    frontier: pd.DataFrame
    tried: pd.DataFrame
    robustness: pd.DataFrame

    def _files(self) -> dict[str, Any]:
        return super()._files() | {"best.toml": self.best.to_toml()}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StreetDesign(Design):
    """On scheduling days, tariffs are among what was tried."""

    _topic = STREET_DESIGN

    _names: tuple[str, ...]  # of the rows of ``tried``


def frontier_of(tried: pd.DataFrame) -> pd.DataFrame:
    by_loss = tried.sort_values(["worst_loss", "mean_saving"], ascending=[True, False])
    saving = by_loss["mean_saving"]
    return by_loss[saving > saving.cummax().shift(fill_value=-float("inf"))].reset_index(drop=True)
