"""What a report is made of, for each kind of game."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

from peakturn.report import glossary, setting
from peakturn.report.bills.text import BILLS, GAINS, compares_tariffs
from peakturn.report.episodes.text import ADOPTERS, DAILY_COST, DSLM_DAYS, TURN_TAKING
from peakturn.report.feeder.text import FEEDER
from peakturn.report.habits.text import HABITS
from peakturn.report.load.text import PEAK, STORAGE
from peakturn.report.outlay import OUTLAY
from peakturn.report.tariffs import TARIFFS
from peakturn.report.topic import ReportPart
from peakturn.scenario import Scenario
from peakturn.scenario.checks import is_crowd
from peakturn.scenario.kinds import DSLM, PST_AWAY, SCHEDULING


@dataclass(frozen=True, kw_only=True)
class ReportKind:
    introduction: str
    """It must be true of every such run, whatever its prices and adoption."""
    terms: Mapping[str, str]
    assumptions: tuple[Callable[[Scenario], Iterable[str]], ...]
    parts: tuple[ReportPart, ...]
    """The most important first."""


_OF_A_MARKET = (setting.runs, setting.prices, setting.loads)
_KINDS = {
    PST_AWAY.name: ReportKind(
        introduction=setting.INTRODUCTION,
        terms=glossary.TERMS,
        assumptions=(setting.runs, setting.stage_game, setting.learning, setting.device),
        parts=(TURN_TAKING, DAILY_COST, OUTLAY, ADOPTERS),
    ),
    DSLM.name: ReportKind(
        introduction=setting.INTRODUCTION,
        terms=glossary.TERMS | glossary.DSLM_TERMS,
        assumptions=(*_OF_A_MARKET, setting.learning, setting.device),
        parts=(TURN_TAKING, DSLM_DAYS, OUTLAY, ADOPTERS),
    ),
    SCHEDULING.name: ReportKind(
        introduction=setting.SCHEDULING_INTRODUCTION,
        terms=glossary.SCHEDULING_TERMS,
        assumptions=(*_OF_A_MARKET, setting.device),
        parts=(FEEDER, PEAK, GAINS, BILLS, TARIFFS, STORAGE, HABITS),
    ),
}
ALL_PARTS = [part for kind in _KINDS.values() for part in kind.parts]


def report_kind(scenario: Scenario) -> ReportKind:
    kind = _KINDS[scenario.game.kind]
    if compares_tariffs(scenario):
        return replace(kind, parts=tuple(dict.fromkeys((BILLS, GAINS, *kind.parts))))
    if is_crowd(scenario):
        return replace(kind, terms={**kind.terms, **glossary.CROWD_TERMS})
    return kind


def parts_of(scenario: Scenario) -> list[ReportPart]:
    return [part for part in report_kind(scenario).parts if part.applies(scenario)]
