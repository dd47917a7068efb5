"""Demand charges: for each calendar month, on the mean of a home's highest daily peaks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.jit import jit_inline, jit_no_refcount
from peakturn.market.bands import ON_LIMIT_KW
from peakturn.scenario.tariffs import DemandSettings

# The peak of a date that has not begun, or of which no interval counts.
NO_PEAK = -1.0
# A day and the next touch up to three dates.
DATES = 3
_DAYS_A_MONTH = 30
# The ``width`` of a ``Demand`` if each slot is an interval, and all of them count.
EVERY_SLOT: Ints = np.empty((0, 0), np.int64)


class DemandTerms(NamedTuple):
    """One entry for each row of the tariffs. A row without a demand charge has no ``peaks``."""

    rate: Floats  # a month, for each kW
    peaks: Ints
    least_kw: Floats
    step_kw: Floats  # [row, step]: where each step ends; the last one never does
    step_amount: Floats  # [row, step]


class Demand(NamedTuple):
    """The terms, the dates ahead, and the homes' peaks as they stood this morning."""

    terms: DemandTerms
    date: Ints  # [slot]: how many dates after that of slot 0
    new_month: Flags  # [date]: whether it begins one; never the first date
    # [home, rank]: the peak of slot 0's date so far, then the month's earlier ones, highest first
    peaks: Floats
    # [row, slot]: how many slots its interval has; 0 if that is outside the charge's window
    width: Ints = EVERY_SLOT
    days_left: int = 1  # of slot 0's month, with its date
    is_weighed: bool = False  # whether it is as a device weighs it, and not as it is billed

    def on_rows(self, rows: Ints) -> "Demand":
        """For a table of rates that is made of these rows."""
        terms = DemandTerms._make(each[rows] for each in self.terms)
        return self._replace(terms=terms, width=self.width[rows] if len(self.width) else EVERY_SLOT)


@jit_inline
def added_charge(demand: Demand, row: int, home: int, highest: Floats, top: Floats) -> float:
    """What it adds to a home's charges if its highest import on each date is ``highest``.

    It never falls as one of them rises. ``top`` is scratch space, as long as a row of ``peaks``.
    """
    terms, known, total = demand.terms, demand.peaks[home], 0.0
    part = _part_weighed(demand, row, demand.days_left)
    _month_so_far(known, known[0], top)
    before = _month_charge(terms, row, top)
    _month_so_far(known, max(known[0], highest[0]), top)
    for date in range(1, DATES):
        if demand.new_month[date]:
            total += part * (_month_charge(terms, row, top) - before)
            part, before = _part_weighed(demand, row, _DAYS_A_MONTH), 0.0
            _forget(top)
        _insert(top, highest[date])
    return total + part * (_month_charge(terms, row, top) - before)


@jit_inline
def _part_weighed(demand: Demand, row: int, days_left: int) -> float:
    """The part of a month's charge that a device sets against the gains of today and tomorrow.

    A higher peak is paid for once, and serves the rest of the month. Each of those days is taken
    to gain as these two do, so each bears an equal part. Of a mean of several peaks, two days
    move only two.
    """
    if not demand.is_weighed:
        return 1.0
    return float(min(max(demand.terms.peaks[row], 2) / days_left, 1.0))


@jit_inline
def find_highest(dates: Ints, width: Ints, row: int, net_kw: Floats, highest: Floats) -> None:
    """Fill ``highest`` with each date's highest mean import, of the intervals that count."""
    _forget(highest)
    if len(width):
        _highest_intervals(dates, width[row], net_kw, highest)
    else:
        _highest_slots(dates, net_kw, highest)


@jit_inline
def _highest_intervals(dates: Ints, width: Ints, net_kw: Floats, highest: Floats) -> None:
    first = 0
    while first < len(net_kw):
        date, slots = dates[first], width[first]
        if slots:
            highest[date] = max(highest[date], mean_import(net_kw, first, slots))
        first += max(slots, 1)


@jit_inline
def _highest_slots(dates: Ints, net_kw: Floats, highest: Floats) -> None:
    date, peak = dates[0], 0.0
    for slot in range(len(net_kw)):
        if dates[slot] != date:
            highest[date], date, peak = peak, dates[slot], 0.0
        peak = net_kw[slot] if net_kw[slot] > peak else peak
    highest[date] = peak


@jit_inline
def mean_import(net_kw: Floats, first: int, slots: int) -> float:
    total = 0.0
    for slot in range(first, min(first + slots, len(net_kw))):
        total += max(net_kw[slot], 0.0)
    return total / slots


@jit_no_refcount
def carry_peaks(demand: Demand, highest: Floats, tomorrow: Floats) -> None:
    """Fill in tomorrow morning's ``peaks``, from today's ``highest[home, date]``."""
    for home in range(len(highest)):
        known, top = demand.peaks[home], tomorrow[home, 1:]
        _month_so_far(known, max(known[0], highest[home, 0]), top)
        if demand.new_month[1]:
            _forget(top)
        tomorrow[home, 0] = highest[home, 1]


@jit_inline
def _month_charge(terms: DemandTerms, row: int, top: Floats) -> float:
    """A month with fewer dates than ``peaks`` is charged on the mean of those it has."""
    count, total = 0, 0.0
    while count < terms.peaks[row] and top[count] != NO_PEAK:
        count, total = count + 1, total + top[count]
    if not count:
        return 0.0
    kw, step = max(total / count, terms.least_kw[row]), 0
    while kw - ON_LIMIT_KW > terms.step_kw[row, step]:
        step += 1
    return float(terms.rate[row] * kw + terms.step_amount[row, step])


@jit_inline
def _month_so_far(known: Floats, today: float, top: Floats) -> None:
    for rank in range(len(top)):
        top[rank] = known[rank + 1] if rank + 1 < len(known) else NO_PEAK
    _insert(top, today)


@jit_inline
def _insert(top: Floats, peak: float) -> None:
    for rank in range(len(top)):
        if peak > top[rank]:
            top[rank], peak = peak, top[rank]


@jit_inline
def _forget(peaks: Floats) -> None:
    for n in range(len(peaks)):
        peaks[n] = NO_PEAK


def demand_terms(charges: Sequence[DemandSettings | None]) -> DemandTerms | None:
    """From each row's charge, if any row has one."""
    if not any(charges):
        return None
    own = [charge or DemandSettings(rate=0) for charge in charges]
    steps = [charge.steps or ((0.0, 0.0),) for charge in own]
    step_kw = np.full((len(own), max(map(len, steps))), np.inf)
    step_amount = np.zeros_like(step_kw)
    for row, (kw, amounts) in enumerate(map(np.transpose, steps)):
        step_kw[row, : len(kw) - 1], step_amount[row, : len(kw)] = kw[:-1], amounts
    return DemandTerms(
        rate=np.array([charge.rate for charge in own]),
        peaks=np.array([charge.peaks if charge else 0 for charge in charges]),
        least_kw=np.array([charge.least_kw for charge in own]),
        step_kw=step_kw,
        step_amount=step_amount,
    )


def no_peaks(terms: DemandTerms, homes: int) -> Floats:
    return np.full((homes, 1 + terms.peaks.max()), NO_PEAK)
