"""Plans under a demand charge: a search for the caps on each home's import that cost it least.

One cap for all dates is the best there is when a month is charged on its single highest peak.
Otherwise each date's cap is then searched in turn, which comes close. All homes search in step.
"""

import numpy as np

from peakturn._arrays import Flags, Floats, Ints
from peakturn._numba.jit import jit_no_refcount
from peakturn.market.day import TIE
from peakturn.market.demand import DATES, NO_PEAK, Demand, added_charge, find_highest
from peakturn.market.loads import fill_home, first_run
from peakturn.solvers.batteries.meter import OVER_CAP, Outlook
from peakturn.solvers.batteries.plans import Owners, Plans, power_range
from peakturn.solvers.batteries.quoted import plan_at_prices

_GOLDEN_CUT = (3 - np.sqrt(5)) / 2
_NEAR_KW = 1e-3  # how closely the best cap is found
_ON_STEP_KW = 1e-7  # how far below a step's end a cap stays, so that rounding cannot cross it


def best_caps(outlook: Outlook, demand: Demand, plans: Plans, owners: Owners) -> Floats:
    """As ``[home, date]``. The search overwrites the owners' plans."""
    tariff = outlook.rates.row[owners.home]
    search = _Search(outlook, demand, plans, owners.some(demand.terms.peaks[tariff] > 0))
    everyone = np.arange(len(search.home))
    search.line(everyone, np.ones(DATES, bool))
    by_date = everyone[(demand.terms.peaks[search.tariff] > 1) | demand.new_month.any()]
    for date in range(outlook.date[-1] + 1):
        search.line(by_date, np.arange(DATES) == date)
    search.caps[search.home] = search.best
    return search.caps


class _Search:
    """Its arrays are by owner, and ``rows`` pick some of them."""

    def __init__(self, outlook: Outlook, demand: Demand, plans: Plans, owners: Owners) -> None:
        self.caps = np.full((len(outlook.fixed.profile), DATES), np.inf)
        self.outlook, self.demand = outlook._replace(caps=self.caps, width=demand.width), demand
        self.plans, self.owners = plans, owners
        self.home, self.tariff = owners.home, outlook.rates.row[owners.home]
        # No plan's peak is below the floor, or above the ceiling.
        self.floor, self.ceiling = span = np.full((2, len(self.home), DATES), NO_PEAK)
        _find_span(self.outlook, plans, owners, np.empty(len(outlook.date)), span)
        span[:, :, 0] = np.maximum(span[:, :, 0], demand.peaks[self.home, 0])
        self.best, self.least = self.ceiling.copy(), np.full(len(self.home), np.inf)

    def line(self, rows: Ints, dates: Flags) -> None:
        """Try one cap for these dates, while the others keep their best."""
        high = np.where(dates & (self.ceiling > self.floor), self.ceiling, 0)[rows].max(axis=1)
        rows, high = rows[high > 0], high[high > 0]
        low = self._end_of_step(rows, dates, np.zeros(len(rows)), high)
        by_rate = self.demand.terms.rate[self.tariff[rows]] > 0
        self._narrow(rows[by_rate], dates, low[by_rate], high[by_rate])
        self._climb(rows[~by_rate], dates, low[~by_rate], high[~by_rate])

    def _narrow(self, rows: Ints, dates: Flags, low: Floats, high: Floats) -> None:
        """By rate, the cost is convex in the cap. On most days the month's peak so far is best."""
        inner, probe = low, low + _NEAR_KW
        at_inner = self._try(rows, dates, inner)
        while (is_open := high - low > _NEAR_KW).any():
            rows = rows[is_open]
            low, high, inner, at_inner, probe = np.array([low, high, inner, at_inner, probe])[
                :, is_open
            ]
            at_probe = self._try(rows, dates, probe)
            inner, worse = np.where(at_probe < at_inner - TIE, (probe, inner), (inner, probe))
            at_inner = np.minimum(at_inner, at_probe)
            low, high = np.where(worse < inner, (worse, high), (low, worse))
            far = np.where(inner - low > high - inner, low, high)
            probe, is_open = inner + _GOLDEN_CUT * (far - inner), high - low > 2 * _NEAR_KW
            high = np.where(is_open, high, low)

    def _climb(self, rows: Ints, dates: Flags, cap: Floats, high: Floats) -> None:
        """By steps, only the top of each is worth trying."""
        while len(rows):
            self._try(rows, dates, cap)
            has_more = cap < high - _NEAR_KW
            rows, cap, high = rows[has_more], cap[has_more], high[has_more]
            cap = self._end_of_step(rows, dates, cap + _NEAR_KW, high)

    def _end_of_step(self, rows: Ints, dates: Flags, start: Floats, high: Floats) -> Floats:
        """The highest cap up to ``high`` that is charged no more than ``start``."""
        low, level = start, self._charge(rows, self._with_cap(rows, dates, start))
        while (high - low > _ON_STEP_KW).any():
            middle = (low + high) / 2
            is_level = self._charge(rows, self._with_cap(rows, dates, middle)) <= level + TIE
            is_open = high - low > _ON_STEP_KW
            low = np.where(is_open & is_level, middle, low)
            high = np.where(is_open & ~is_level, middle, high)
        return np.asarray(np.maximum(low - _ON_STEP_KW, start))

    def _with_cap(self, rows: Ints, dates: Flags, kw: Floats) -> Floats:
        caps = np.where(dates, kw[:, None], self.best[rows])
        return np.asarray(caps.clip(self.floor[rows], self.ceiling[rows]))

    def _try(self, rows: Ints, dates: Flags, kw: Floats) -> Floats:
        """Plan under the caps, and keep them if they are the best.

        Returns the cost as if they were reached, which is high if they cannot be kept.
        """
        self.caps[self.home[rows]] = caps = self._with_cap(rows, dates, kw)
        quote = plan_at_prices(self.outlook, self.plans, self.owners.some(rows))
        total = quote.cost + self._charge(rows, quote.highest)
        better = total < self.least[rows] - TIE
        self.best[rows[better]], self.least[rows[better]] = caps[better], total[better]
        return quote.cost + self._charge(rows, caps) + OVER_CAP * quote.over_kwh

    def _charge(self, rows: Ints, highest: Floats) -> Floats:
        return added_charges(self.demand, self.tariff[rows], self.home[rows], highest)


def added_charges(demand: Demand, tariff: Ints, home: Ints, highest: Floats) -> Floats:
    """Each home's ``added_charge``, from its ``highest`` import on each date."""
    charge, top = np.empty(len(home)), np.empty(demand.peaks.shape[1])
    _find_charges(demand, tariff, home, highest, top, charge)
    return charge


@jit_no_refcount
def _find_charges(
    demand: Demand, tariff: Ints, home: Ints, highest: Floats, top: Floats, charge: Floats
) -> None:
    for n in range(len(home)):
        charge[n] = added_charge(demand, tariff[n], home[n], highest[n], top)


@jit_no_refcount
def _find_span(outlook: Outlook, plans: Plans, owners: Owners, net: Floats, span: Floats) -> None:
    """The peaks if every store gave all that it can, and if it drew all that it can."""
    stores, fixed = plans.stores, outlook.fixed
    for owner, home in enumerate(owners.home):
        for side in range(2):
            fill_home(fixed, home, first_run(fixed.runs, home), net)
            for n in range(owners.first[owner], owners.last[owner]):
                for slot in range(stores.start[n], stores.end[n]):
                    least, most = power_range(plans, n, slot)
                    net[slot] += most if side else least
            row = outlook.rates.row[home]
            find_highest(outlook.date, outlook.width, row, net, span[side, owner])
