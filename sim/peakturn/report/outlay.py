"""What others paid adopters, in plain words."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from peakturn.population.fees import pays_adopters
from peakturn.report.topic import ReportPart
from peakturn.report.words import a_day, amount, interval, money_of
from peakturn.summary.estimates import Estimate
from peakturn.summary.outlay import Outlay

if TYPE_CHECKING:
    from peakturn.commands.run import RunResult


def outlay_words(total: Estimate, money: str | None) -> Iterator[str]:
    if total.value:
        yield (
            f"In all, others paid adopters {amount(total.value, money)}{interval(total.interval)} "
            "for each household. That lowers the costs given here, but it is no saving."
        )


def _paid(result: "RunResult") -> Iterator[str]:
    return outlay_words(result._parts[Outlay].outlay_total, money_of(result))


def _left_on_a_street(result: "RunResult") -> Iterator[str]:
    outlay = result._parts[Outlay]
    if not (outlay.outlay_total.value and (net := outlay.net_saving).is_measured):
        return
    size = a_day(net.times(net.sign or 1), money_of(result))
    fared = {1: f"saved {size}", -1: f"lost {size}"}.get(
        net.sign, "neither gained nor lost beyond the noise"
    )
    yield f"Over the whole run and net of those payments, the average home {fared}."


OUTLAY = ReportPart(
    applies=pays_adopters,
    answer=_paid,
    glossary={"outlay": "What others pay adopters, as an incentive or a negative fee."},
)
NET_SAVING = ReportPart(applies=pays_adopters, answer=_left_on_a_street)
