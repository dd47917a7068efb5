"""Each home's totals over the run, beside the twin's; and a day's sums by type of home."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from peakturn._arrays import Floats, Ints
from peakturn._numba.jit import jit_no_refcount
from peakturn.street.day import Outcome

# What ``class_sums`` adds up.
HOMES, BILL, INCONVENIENCE, TWIN_BILL, TWIN_INCONVENIENCE, WORSE_OFF, GAIN_TOTAL = range(7)
_KINDS_OWNED = 16
_ROUNDING = 1e-6  # of money, a day


class Ledger(NamedTuple):
    """One entry for each home, over the days before today. NaN is not known."""

    kwh: Floats
    export_kwh: Floats
    peak_kw: Floats
    bill: Floats
    twin_bill: Floats
    inconvenience: Floats
    twin_inconvenience: Floats
    saved: Floats  # against the twin, less fees
    adopted: Ints  # the step since which it has the device; -1 if it has none

    def after(self, run: Outcome, twin: Outcome, adopter: Ints, fee: float, step: int) -> "Ledger":
        """With one more day."""
        ledger = Ledger._make(np.empty_like(column) for column in self)
        today = Ledger(
            *(run.bills.kwh, run.bills.export_kwh, run.bills.peak_kw),
            *(run.bills.amount, twin.bills.amount, run.plan.inconvenience, twin.plan.inconvenience),
            *(self.saved, self.adopted),
        )
        _add_day(self, today, adopter, float(fee), step, ledger)
        return ledger


def empty_ledger(homes: int, value: float = 0.0) -> Ledger:
    totals = [np.full(homes, value)] * (len(Ledger._fields) - 1)
    return Ledger._make([*totals, np.full(homes, -1, np.int32)])


def class_sums(
    run: Outcome,
    twin: Outcome,
    owns: Ints,
    adopter: Ints,
    ledger: Ledger,
    gain_total: Floats,
    days: int,
) -> Floats:
    """As ``[what is owned, odd or even, adopter, quantity]``.

    ``ledger`` covers so many ``days``, of which today is the last.
    """
    sums = np.zeros((4 * _KINDS_OWNED, GAIN_TOTAL + 1))
    money = run.bills.amount, run.plan.inconvenience, twin.bills.amount, twin.plan.inconvenience
    _add_homes(money, owns, adopter, ledger.saved, -_ROUNDING * days, gain_total, sums)
    return sums.reshape(_KINDS_OWNED, 2, 2, -1)


@jit_no_refcount
def _add_day(
    before: Ledger, today: Ledger, adopter: Ints, fee: float, step: int, after: Ledger
) -> None:
    for n in range(len(adopter)):
        after.kwh[n] = before.kwh[n] + today.kwh[n]
        after.export_kwh[n] = before.export_kwh[n] + today.export_kwh[n]
        after.peak_kw[n] = np.maximum(before.peak_kw[n], today.peak_kw[n])
        after.bill[n] = before.bill[n] + today.bill[n]
        after.twin_bill[n] = before.twin_bill[n] + today.twin_bill[n]
        after.inconvenience[n] = before.inconvenience[n] + today.inconvenience[n]
        after.twin_inconvenience[n] = before.twin_inconvenience[n] + today.twin_inconvenience[n]
        cost = today.bill[n] + today.inconvenience[n] + adopter[n] * fee
        after.saved[n] = before.saved[n] + today.twin_bill[n] + today.twin_inconvenience[n] - cost
        since = step if before.adopted[n] < 0 else before.adopted[n]
        after.adopted[n] = since if adopter[n] else -1


@jit_no_refcount
def _add_homes(
    money: tuple[Floats, Floats, Floats, Floats],
    owns: Ints,
    adopter: Ints,
    saved: Floats,
    least_saved: float,
    gain_total: Floats,
    sums: Floats,
) -> None:
    bill, inconvenience, twin_bill, twin_inconvenience = money
    for n in range(len(owns)):
        row = uint64(4 * owns[n] + 2 * (n & 1) + adopter[n])
        sums[row, HOMES] += 1
        sums[row, BILL] += bill[n]
        sums[row, INCONVENIENCE] += inconvenience[n]
        sums[row, TWIN_BILL] += twin_bill[n]
        sums[row, TWIN_INCONVENIENCE] += twin_inconvenience[n]
        sums[row, WORSE_OFF] += saved[n] < least_saved
        sums[row, GAIN_TOTAL] += gain_total[n]
