"""The records by which a command, or one part of a run, says what a report holds of it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic, TypeVar

from peakturn.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from peakturn.commands.run import RunResult


R = TypeVar("R")
Sentences = Callable[["RunResult"], Iterable[str]]
# The figures of every game with strategies, in a run and in the limit.
OVER_TIME = ("adoption", "strategies", "costs", "entry", "segments")
MOST_SENTENCES, MOST_WORDS = 5, 120  # of an answer


@dataclass(frozen=True, kw_only=True, eq=False)
class ReportPart:
    """What one subject, such as the peak or the bills, adds to the topic of a run."""

    applies: Callable[[Scenario], bool] = lambda scenario: True
    answer: Sentences = lambda result: ()
    """Single sentences that stand alone, with units. The earlier parts' get room first."""
    follow_ups: Sentences = lambda result: ()
    """Such sentences too, for any room that is left. Those that find none lead the findings."""
    findings: Sentences = lambda result: ()
    notes: Sentences = lambda result: ()
    assumptions: Callable[[Scenario], Iterable[str]] = lambda scenario: ()
    glossary: Mapping[str, str] = field(default_factory=dict)
    tables: Callable[["RunResult"], Mapping[str, "pd.DataFrame"]] = lambda result: {}
    """For the report, by title."""
    draw: Callable[["RunResult"], dict[str, "Figure"]] = lambda result: {}
    figures: tuple[str, ...] = ()
    """The names of those that it may draw."""


@dataclass(frozen=True, kw_only=True)
class Page(Generic[R]):
    """What a command adds to its ``report.html``, beyond its findings and figures."""

    purpose: str = ""
    glossary: Mapping[str, str] = field(default_factory=dict)
    subtitle: Callable[[R], str] | None = None
    arguments: Callable[[R], Iterable[str]] = lambda result: ()
    """Those of the command line that repeats it."""
    variants: Callable[[R], Iterable[Scenario]] = lambda result: ()
    """The scenarios that it ran, if they are not just its own."""


@dataclass(frozen=True, kw_only=True)
class Topic(Generic[R]):
    """What is said of one command's result. Its sentences load neither Matplotlib nor Jinja."""

    answer: Callable[[R], Iterable[str]]
    """At most five sentences and 120 words. They lead the findings, and are all that is printed."""
    findings: Callable[[R], Iterable[str]] = lambda result: ()
    """The rest, for ``--verbose`` and the report."""
    tables: Callable[[R], Mapping[str, "pd.DataFrame"]] = lambda result: {}
    """By title, the numbers that repeat by type or alternative, as they are to be shown."""
    notes: Callable[[R], Iterable[str]] = lambda result: ()
    draw: Callable[[R], dict[str, "Figure"]] = lambda result: {}
    figures: tuple[str, ...]
    """The names of those that it may draw, so that a folder can be checked before any work."""
    page: Page[R] | None = None


def fitting(sentences: Iterable[str]) -> list[str]:
    """Of single sentences, the most important first, those that an answer has room for."""
    kept: list[str] = []
    for sentence in sentences:
        words = len(" ".join([*kept, sentence]).split())
        if not kept or (len(kept) < MOST_SENTENCES and words <= MOST_WORDS):
            kept.append(sentence)
    return kept
