"""Whether turn-taking took hold, who paid for the device, and what DSLM days add to that."""

from collections.abc import Iterator
from math import isnan, sqrt
from typing import TYPE_CHECKING

from peakturn.games.pst_away import all_hold_cost
from peakturn.population.fees import pays_adopters
from peakturn.report.topic import OVER_TIME, ReportPart
from peakturn.report.words import a_day, amount, interval, money_of, percent
from peakturn.summary.entry import Entry
from peakturn.summary.estimates import ROUNDING, Estimate
from peakturn.summary.noise import Moment, Noise
from peakturn.summary.outlay import Outlay
from peakturn.summary.parts import Columns, Extent
from peakturn.summary.turn_taking import TAKEN_HOLD, DslmSavings, TurnTaking

if TYPE_CHECKING:
    from peakturn.commands.run import RunResult


_VERDICTS = ((TAKEN_HOLD, "took hold"), (0.1, "took hold in part"), (-1, "did not take hold"))
_MOST_SEGMENTS = 4
_NEARLY = 1.2  # A worst-hit group's loss that is under so many times the mean is no news.


def _took_hold(result: "RunResult") -> Iterator[str]:
    run, end, turns = result._parts[Extent], result._parts[Columns], result._parts[TurnTaking]
    cooperation, most = end["cooperation"].value, turns.most_cooperation
    if most == cooperation == 0:
        yield "Turn-taking cannot take hold: no two of the strategies in play take turns."
        return
    verdict = next(words for least, words in _VERDICTS if cooperation > least * most)
    if 0 < (turns.took_hold or 0) < run.replicates:
        verdict = f"took hold in {turns.took_hold:,} of {run.replicates:,} replicates"
    spread = interval(end["cooperation"].interval, "{:.1%}".format)
    spread = spread.replace(")", f", over {run.replicates} replicates)")
    state = f"{cooperation:.1%} of episodes are cooperative{spread}"
    if most < 0.9995:
        best = f"the best pair of these strategies reaches {most:.1%}"
        if DslmSavings in result._parts:
            verdict += " where it can" if verdict == "took hold" else ""
            best = f"these homes and strategies allow {most:.1%}"
        state = f"cooperation is {cooperation:.1%}{spread}; {best}"
    yield (
        f"Turn-taking {verdict}: at time {run.time:g}, with {end['adoption'].value:.0%} "
        f"adoption, {state}."
    )


def _daily_cost(result: "RunResult") -> Iterator[str]:
    end, most = result._parts[Columns], result._parts[TurnTaking].most_cooperation
    hold = all_hold_cost(result.scenario)
    is_in_vain = end["cooperation"].value > most / 2 and end["cost"].value > hold
    cost = f"household pays {a_day(end['cost'], digits=4)}, against {hold:.4g} when all hold."
    yield f"Even so, a {cost}" if is_in_vain else f"A {cost}"


TURN_TAKING = ReportPart(answer=_took_hold)
DAILY_COST = ReportPart(answer=_daily_cost, figures=OVER_TIME)


def _who_paid(result: "RunResult") -> Iterator[str]:
    subsidy, loss = result._parts[Entry].subsidy, result._parts[Noise].clear_loss
    money = money_of(result)
    if not result.metrics["adoption"].any():
        yield "Nobody adopted, so nobody paid for the device or rode free on it."
    elif not subsidy.is_measured:
        yield "What adopters gained or lost by the device was not measured."
    elif subsidy.value <= ROUNDING:
        yield "Adopters never paid more, on average, than they would if nobody had adopted."
    elif not loss:
        yield (
            "It is not clear that adopters paid for the device: their worst loss, "
            f"{amount(subsidy.value, money)} a day, is within the noise{_of_one_run(result)}."
        )
    else:
        size = a_day(Estimate(loss.amount), money)
        size = f"at worst {a_day(subsidy, money)}" if _is_the_worst(result, loss) else size
        yield f"Adopters paid: {size} more than if nobody had adopted, {_at(loss)}."


def _adopter_findings(result: "RunResult") -> Iterator[str]:
    if result.metrics["adoption"].any():
        yield from _losses(result)
        yield from _saving(result)
        yield from _free_riding(result)
    yield from _segments(result)


def _losses(result: "RunResult") -> Iterator[str]:
    loss, worst = result._parts[Noise].clear_loss, result._parts[Noise].clear_worst_loss
    if loss:
        if _is_the_worst(result, loss):
            size = amount(result._parts[Entry].subsidy.value, money_of(result))
            yield f"A subsidy of {size} a day would have covered adopters' mean loss throughout."
        else:
            time = result._parts[Entry].worst_entry_time.value
            yield f"A larger loss to adopters, at time {time:g}, is within the noise."
        yield _break_even(result)
    if worst and not (loss and worst.amount < _NEARLY * loss.amount):
        yield (
            "The adopters of the worst-hit side or segment paid "
            f"{amount(worst.amount, money_of(result))} a day more than if nobody had adopted, "
            f"{_at(worst)}."
        )


def _break_even(result: "RunResult") -> str:
    entry, is_single = result._parts[Entry], result._parts[Extent].replicates == 1
    if not entry.break_even_time.is_measured:
        return "Adopters had not broken even by the end."
    if not result._parts[Noise].clear_later_gain:
        return "Adopters' loss has ended, but any gain since is within the noise."
    payback = entry.payback_time.value
    if is_single and DslmSavings in result._parts:
        return (
            f"Adopters later broke even{'' if isnan(payback) else ', and won back their losses'}. "
            "On DSLM days, when that happens varies too much for one run to say; set replicates."
        )
    adoption, later = entry.break_even_adoption, f"were ahead in total from time {payback:g}"
    return (
        f"{'In this run, adopters' if is_single else 'Adopters'} broke even at "
        f"{adoption.value:.0%} adoption{interval(adoption.interval, '{:.0%}'.format)}, at time "
        f"{entry.break_even_time.value:g}, and "
        f"{'had not won back their losses by the end' if isnan(payback) else later}."
    )


def _saving(result: "RunResult") -> Iterator[str]:
    saving, money = result._parts[Outlay].net_saving, money_of(result)
    net = " and net of the outlay" * bool(result._parts[Outlay].outlay_total.value)
    if not saving.is_measured:
        return
    margin = saving.margin if saving.interval else result._parts[Noise].saving_margin
    if abs(saving.value) <= ROUNDING:
        yield f"Over the whole run{net}, households paid the same as if nobody had adopted."
    elif sign := Estimate.around(saving.value, margin).sign:
        yield (
            f"Over {'the' if saving.interval else 'this'} whole run{net}, a household paid "
            f"{a_day(saving.times(sign), money)} {'less' if sign > 0 else 'more'} than if nobody "
            "had adopted."
        )
    else:
        yield (
            f"The device's mean saving over the whole run{net}, {a_day(saving, money)}, "
            f"is within the noise{_of_one_run(result)}."
        )


def _free_riding(result: "RunResult") -> Iterator[str]:
    if not (most := result._parts[Entry].peak_free_riding).is_measured:
        return
    if clear := result._parts[Noise].clear_free_riding:
        yield (
            f"Non-adopters rode free: they saved {amount(clear.amount, money_of(result))} a day "
            f"more than adopters, at time {clear.time:g}."
        )
    elif most.value > ROUNDING:
        yield "No free riding stands out: non-adopters' lead over adopters stayed within the noise."
    else:
        yield "Nobody rode free: non-adopters never saved more than adopters."


def _segments(result: "RunResult") -> Iterator[str]:
    end = result._parts[Columns]
    costs = {s: end[f"segment_{s.name}_cost"] for s in result.scenario.population.segments}
    listed = sorted((s for s in costs if costs[s].is_measured), key=lambda s: costs[s].value)
    named = [(f"The segment {segment.name}", segment) for segment in listed]
    if len(listed) > _MOST_SEGMENTS:
        ends = (("cheapest", listed[0]), ("dearest", listed[-1]))
        named = [(f"The {word} segment, {segment.name},", segment) for word, segment in ends]
    for who, segment in named:
        adoption = end[f"segment_{segment.name}_adoption"].value
        line = f"{who} ends with {adoption:.0%} adoption, and pays {a_day(costs[segment])}"
        if not (gain := end[f"segment_{segment.name}_entry_gain"]).is_measured:
            yield f"{line}."
            continue
        share_of_adopters = segment.share * adoption / end["adoption"].value
        margin = result._parts[Noise].entry_gain_margin / sqrt(share_of_adopters)
        gap = "the same, within the noise, as"
        if gain.is_clear and Estimate.around(gain.value, margin).is_clear:
            gap = f"{amount(abs(gain.value))} {'less' if gain.value > 0 else 'more'} than"
        yield f"{line}; its adopters pay {gap} if nobody had adopted."


def _is_the_worst(result: "RunResult", loss: Moment) -> bool:
    return loss.time == result._parts[Entry].worst_entry_time.value


def _at(moment: Moment) -> str:
    return f"at time {moment.time:g} and {moment.adoption:.0%} adoption"


def _of_one_run(result: "RunResult") -> str:
    return " of one run" if result._parts[Extent].replicates == 1 else ""


ADOPTERS = ReportPart(answer=_who_paid, findings=_adopter_findings)


def _cost_and_peak(result: "RunResult") -> Iterator[str]:
    end, savings = result._parts[Columns], result._parts[DslmSavings]
    days, peak = savings.market_days, end["peak_kw"]
    yield (
        f"{f'Over the last {days} market days' if days > 1 else 'At the end'}, a household pays "
        f"{amount(end['cost'].value, money_of(result), 4)} a day, against "
        f"{amount(savings.all_hold_cost, digits=4)} when all hold, and a group's peak is "
        f"{amount(peak.value, 'kW')}{interval(peak.interval)}, against "
        f"{amount(savings.all_hold_peak_kw, 'kW')}."
    )


def _dslm_findings(result: "RunResult") -> Iterator[str]:
    scenario, savings = result.scenario, result._parts[DslmSavings]
    if not (realised := savings.realised_saving).is_measured:
        return
    has_fees = scenario.adoption.fee or any(change.fee for change in scenario.changes)
    has_fees = has_fees or pays_adopters(scenario)
    line = f"{'Before fees, households' if has_fees else 'Households'} {_save(realised)}"
    line += " against all holding"
    if savings.twin_saving.is_measured and result._parts[Columns]["adoption"].value:
        line += f"; with no device they would {_save(savings.twin_saving)}"
    yield f"{line}."
    share, possible = savings.dilemma_share, savings.possible_saving
    counted = f"{savings.group_days:,} {_groups(savings)}"
    if savings.group_days == 1:
        line = f"The day is a dilemma: strict turns would save {percent(possible)}."
        yield line if share else "The day is no dilemma."
    elif share:
        yield (
            f"Of {counted}, {share:.1%} face a dilemma. Strict turns in those alone, with all "
            f"others holding, would save {percent(possible)} of the whole bill."
        )
    else:
        yield f"None of {counted} faces a dilemma."
    if realised.value > possible + ROUNDING:
        where = "where there is no dilemma" if share < 1 else "in other patterns than strict turns"
        yield f"That is no upper limit on savings, as giving way can also lower costs {where}."
    yield from unmoved(savings.unmoved_share)


def unmoved(share: float) -> Iterator[str]:
    if share > 0:
        yield (
            f"Where there is a dilemma, {percent(share)} of the homes never move: the best plan "
            "leaves their side's giving way to the others."
        )


def _dslm_notes(result: "RunResult") -> Iterator[str]:
    savings = result._parts[DslmSavings]
    if result._parts[Extent].replicates == 1 and result._parts[Columns]["adoption"].value:
        yield "This is one run. On DSLM days, runs can end far apart; set replicates to see it."
    if unsettled := savings.unsettled_best_replies:
        yield (
            f"In {percent(unsettled)} of {_groups(savings)}, homes' selfish schedules kept "
            "changing in reply to each other. There, holding means the last of them."
        )


def _groups(savings: DslmSavings) -> str:
    return "group-days" if savings.market_days > 1 else "groups"


def _save(share: Estimate) -> str:
    verb, size = ("lose", share.times(-1)) if share.value < -ROUNDING else ("save", share)
    spread = interval(size.interval, percent)
    if share.margin > ROUNDING and not share.is_clear:
        spread = spread.replace(")", ", so within the noise)")
    return f"{verb} {percent(size.value)}{spread}"


DSLM_DAYS = ReportPart(
    answer=_cost_and_peak,
    findings=_dslm_findings,
    notes=_dslm_notes,
    figures=(*OVER_TIME, "savings"),
)
