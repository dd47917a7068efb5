"""From each home's net load to its bill. A meter nets within a slot."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy import uint64

from peakturn._arrays import Floats, Ints
from peakturn._numba.jit import INLINE_OPTIONS, jit_inline, jit_no_refcount
from peakturn.market.demand import DATES, NO_PEAK, Demand, added_charge, find_highest
from peakturn.market.groups import Groups
from peakturn.market.loads import Loads, Runs, fill_home, has_battery

# The cost, the import and the export, each summed over the slots, and the peak.
_Reading = tuple[float, float, float, float]


class Rates(NamedTuple):
    """What each home pays on top of its group's band. Homes with the same prices share a row."""

    row: Ints  # [home]
    imports: Floats  # [row, slot], for a kWh
    exports: Floats  # [row, slot], paid for a kWh
    standing: Floats  # [row], for the day


def no_rates(homes: int, slots: int) -> Rates:
    return Rates(np.zeros(homes, np.int64), np.zeros((1, slots)), np.zeros((1, slots)), np.zeros(1))


class Bills(NamedTuple):
    """One entry for each home."""

    amount: Floats
    kwh: Floats  # imported
    export_kwh: Floats
    peak_kw: Floats  # its highest import
    daily_peaks: Floats | None  # [home, date], if any tariff has a demand charge


def bills_of(
    loads: Loads,
    groups: Groups,
    band_price: Floats,
    rates: Rates,
    demand: Demand | None,
    hours: float,
) -> Bills:
    """For as many slots, of so many ``hours`` each, as ``band_price[group, slot]`` has."""
    homes, slots = len(loads.profile), band_price.shape[1]
    amount, kwh, export_kwh, peak_kw = readings = np.empty((4, homes))
    _meter(loads, groups.first, band_price, rates, hours, np.empty(slots), readings)
    daily_peaks = None
    if demand is not None:
        daily_peaks = np.full((homes, DATES), NO_PEAK)
        if demand.date[slots - 1] or len(demand.width):
            _find_daily_peaks(loads, rates.row, demand, np.empty(slots), daily_peaks)
        else:
            daily_peaks[:, 0] = peak_kw
        _charge_demand(rates.row, demand, daily_peaks, np.empty(demand.peaks.shape[1]), amount)
    return Bills(amount, kwh, export_kwh, peak_kw, daily_peaks)


@jit_no_refcount
def _meter(
    loads: Loads,
    first: Ints,
    band_price: Floats,
    rates: Rates,
    hours: float,
    kw: Floats,
    readings: Floats,
) -> None:
    """Neighbours with one profile and one tariff share its reading. Most add just one run."""
    runs, run = loads.runs, 0
    for group in range(len(band_price)):
        band, known, plain = band_price[group], (-1, -1), (0.0, 0.0, 0.0, 0.0)
        for home in range(first[group], first[group + 1]):
            profile, row = loads.profile[home], rates.row[home]
            imports, exports = rates.imports[row], rates.exports[row]
            has_two_runs = run + 1 < len(runs.home) and runs.home[run + 1] == home
            if has_two_runs or has_battery(loads, home):
                run, known = fill_home(loads, home, run, kw), (-1, -1)
                reading = _reading(kw, band, imports, exports)
            else:
                if (profile, row) != known:
                    fill_home(loads, home, len(runs.home), kw)
                    known, plain = (profile, row), _reading(kw, band, imports, exports)
                reading = plain
                if run < len(runs.home) and runs.home[run] == home:
                    reading = _with_run(plain, kw, runs, run, band, imports, exports)
                    run += 1
            readings[0, home] = reading[0] * hours + rates.standing[uint64(row)]
            readings[1, home], readings[2, home] = reading[1] * hours, reading[2] * hours
            readings[3, home] = reading[3]


@jit_inline
def _with_run(
    reading: _Reading,
    kw: Floats,
    runs: Runs,
    run: int,
    band: Floats,
    imports: Floats,
    exports: Floats,
) -> _Reading:
    """The reading with a run on top of ``kw``. It draws power, so it lowers no peak."""
    (cost, drawn, sent, peak), power = reading, runs.kw[run]
    for slot in range(runs.start[run], min(runs.start[run] + runs.duration[run], len(kw))):
        at = uint64(slot)
        unsold = min(max(-kw[at], 0.0), power)
        cost += (power - unsold) * (band[at] + imports[at]) + unsold * exports[at]
        drawn, sent, peak = drawn + power - unsold, sent - unsold, max(peak, kw[at] + power)
    return cost, drawn, max(sent, 0.0), peak


# No load is NaN, so the sums and the maximum may be taken several slots at a time.
@register_jitable(**INLINE_OPTIONS, fastmath={"reassoc", "nsz", "nnan"})
def _reading(kw: Floats, band_price: Floats, imports: Floats, exports: Floats) -> _Reading:
    cost = drawn = sent = peak = 0.0
    for slot in range(len(kw)):
        taken = kw[slot] if kw[slot] > 0 else 0.0
        given = taken - kw[slot]
        cost += taken * (band_price[slot] + imports[slot]) - given * exports[slot]
        drawn, sent = drawn + taken, sent + given
        peak = taken if taken > peak else peak
    return cost, drawn, sent, peak


@jit_no_refcount
def _find_daily_peaks(
    loads: Loads, row: Ints, demand: Demand, kw: Floats, daily_peaks: Floats
) -> None:
    run = 0
    for home in range(len(daily_peaks)):
        run = fill_home(loads, home, run, kw)
        find_highest(demand.date, demand.width, row[home], kw, daily_peaks[home])


@jit_no_refcount
def _charge_demand(
    row: Ints, demand: Demand, daily_peaks: Floats, top: Floats, amount: Floats
) -> None:
    """On most days a home stays below every peak that its month is charged on."""
    for home in range(len(amount)):
        today, to_beat = daily_peaks[home], demand.peaks[home, -1]
        if today[0] > to_beat or max(today[1], today[2]) != NO_PEAK:
            amount[home] += added_charge(demand, row[home], home, today, top)
