"""What others paid adopters, in plain words."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from peakturn.population.fees import pays_adopters
from peakturn.report.topic import ReportPart
from peakturn.report.words import amount, interval, money_of, supported
from peakturn.summary.estimates import Estimate
from peakturn.summary.outlay import Outlay

if TYPE_CHECKING:
    from peakturn.commands.run import RunResult


def outlay_words(total: Estimate, money: str | None) -> Iterator[str]:
    total = supported(total)
    if total.value:
        yield (
            f"In all, others paid adopters {amount(total.value, money)}{interval(total.interval)} "
            "for each household: that lowers the costs given here, but it is no saving."
        )


def _paid(result: "RunResult") -> Iterator[str]:
    return outlay_words(result._parts[Outlay].outlay_total, money_of(result))


OUTLAY = ReportPart(
    applies=pays_adopters,
    answer=_paid,
    glossary={"outlay": "What others pay adopters, as an incentive or a negative fee."},
)
