"""A run's summary, and the parts that it is made of for each kind of game."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from peakturn.games import build_game
from peakturn.scenario import Scenario
from peakturn.scenario.kinds import DSLM, PST_AWAY, SCHEDULING
from peakturn.summary.bills import bills, worst_type
from peakturn.summary.by_adoption import gains, overload, peak, unsolved
from peakturn.summary.days import days, meters, settled_days
from peakturn.summary.entry import device_effect, entry
from peakturn.summary.noise import noise
from peakturn.summary.outlay import outlay
from peakturn.summary.parts import PartMaker, RunData, Summary, columns, extent
from peakturn.summary.turn_taking import dslm_savings, turn_taking

_OF_EVERY_GAME = (extent, columns, entry, device_effect, outlay)


@dataclass(frozen=True, kw_only=True)
class SummaryKind:
    parts: tuple[PartMaker, ...]
    parts_for_sentences: tuple[PartMaker, ...] = ()
    """A sweep's runs get no sentences, and do without these."""
    end_steps: Callable[[Scenario, pd.DataFrame], int]
    """How many of the last steps count as the end."""
    main_metric: str
    """What a sweep draws by default."""


def _a_round_of_days(scenario: Scenario, metrics: pd.DataFrame) -> int:
    return build_game(scenario).days


_KINDS = {
    PST_AWAY.name: SummaryKind(
        parts=(*_OF_EVERY_GAME, turn_taking),
        parts_for_sentences=(noise,),
        end_steps=_a_round_of_days,
        main_metric="cooperation",
    ),
    DSLM.name: SummaryKind(
        parts=(*_OF_EVERY_GAME, turn_taking, dslm_savings),
        parts_for_sentences=(noise,),
        end_steps=_a_round_of_days,
        main_metric="cooperation",
    ),
    SCHEDULING.name: SummaryKind(
        parts=(*_OF_EVERY_GAME, days, overload, unsolved, peak, gains, bills, worst_type),
        parts_for_sentences=(meters,),
        end_steps=settled_days,
        main_metric="peak_kw",
    ),
}


def summary_kind(scenario: Scenario) -> SummaryKind:
    return _KINDS[scenario.game.kind]


def summary_of(scenario: Scenario, metrics: pd.DataFrame, for_sentences: bool = True) -> Summary:
    kind, metrics = summary_kind(scenario), _furthest(metrics)
    run = RunData(scenario, metrics, kind.end_steps(scenario, metrics))
    makers = kind.parts + (kind.parts_for_sentences if for_sentences else ())
    return Summary(make(run) for make in makers)


def summarise(scenario: Scenario, metrics: pd.DataFrame) -> dict[str, Any]:
    """The numbers alone, as a sweep keeps them."""
    return summary_of(scenario, metrics, for_sentences=False).as_dict()


def _furthest(metrics: pd.DataFrame) -> pd.DataFrame:
    """The replicates that have got furthest: all of them, unless the run was interrupted."""
    reached = metrics.groupby("replicate")["step"].transform("max")
    return metrics.loc[reached.eq(reached.max())].reset_index(drop=True)
