"""The census, which sums over each class of households, and the metric columns made from it.

The columns are made in the same way for a finite population and for an infinite one.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy import uint64

from peakturn._arrays import Floats, Ints
from peakturn._numba.jit import jit_inline, jit_no_refcount
from peakturn.population.state import (
    COOPERATION,
    COST,
    ENERGY_COST,
    INCONVENIENCE,
    PEAK_KW,
    PEAK_TO_AVERAGE,
    SAVING,
    Households,
)
from peakturn.population.strategies import chances_in_play
from peakturn.scenario import Scenario
from peakturn.scenario.derived import strategies_in_play

_FULL_DAY_COLUMNS = {
    "energy_cost": ENERGY_COST,
    "inconvenience": INCONVENIENCE,
    "peak_kw": PEAK_KW,
    "peak_to_average": PEAK_TO_AVERAGE,
}
# Groups of classes. After the segments come their adopters, and then those of each side.
_ALL, _OTHERS, _ADOPTERS, _SIDES, _, _SEGMENTS = range(6)
# Quantities. After the game's measures come the strategies' heads.
_HEADS, _ADOPTION, _COST, _SAVING, _GAIN, _TWIN_COST, _AWAY_FIRST, _MEASURES = range(8)


class OutcomeRows(NamedTuple):
    """Household ``i``'s outcome is ``table[row[i]]``, a row of the game's measures."""

    table: Floats
    row: Ints


def own_rows(outcomes: Floats) -> OutcomeRows:
    """From ``[household, measure]``."""
    return OutcomeRows(outcomes, np.arange(len(outcomes), dtype=np.int32))


def head_count(households: Households, segments: int, strategies: int) -> Floats:
    """Households as ``[side, segment, adopter, strategy played]``."""
    count = np.zeros(4 * segments * strategies, np.int64)
    _count(households, segments, strategies, count)
    return count.reshape(2, segments, 2, strategies).astype(float)


def outcome_totals(households: Households, segments: int, outcomes: OutcomeRows) -> Floats:
    """The sum of outcomes as ``[side, segment, adopter, measure]``."""
    total = np.zeros((4 * segments, outcomes.table.shape[1]))
    _add_outcomes(households, segments, outcomes, total)
    return total.reshape(2, segments, 2, -1)


def against_twin(
    households: Households,
    segments: int,
    here: OutcomeRows,
    there: OutcomeRows,
    fee: float,
    elapsed: float,
) -> tuple[Floats, float]:
    """Each class's total cost in the twin, and the adopters' mean ``gain_total``.

    Before that, each adopter's gain over the twin, times ``elapsed``, is added to its total.
    """
    twin_cost = np.zeros(4 * segments)
    mean = _compare(households, segments, here, there, float(fee), float(elapsed), twin_cost)
    return twin_cost.reshape(2, segments, 2), mean


@jit_inline
def _class_of(households: Households, segments: int, i: int) -> int:
    return int(2 * (households.side[i] * segments + households.segment[i]) + households.adopter[i])


@jit_no_refcount
def _count(households: Households, segments: int, strategies: int, count: Ints) -> None:
    for i in range(len(households.side)):
        count[uint64(_class_of(households, segments, i) * strategies + households.played[i])] += 1


@jit_no_refcount
def _add_outcomes(
    households: Households, segments: int, outcomes: OutcomeRows, total: Floats
) -> None:
    for i in range(len(households.side)):
        class_, row = uint64(_class_of(households, segments, i)), uint64(outcomes.row[i])
        for measure in range(total.shape[1]):
            total[class_, measure] += outcomes.table[row, measure]


@jit_no_refcount
def _compare(
    households: Households,
    segments: int,
    here: OutcomeRows,
    there: OutcomeRows,
    fee: float,
    elapsed: float,
    twin_cost: Floats,
) -> float:
    adopters, totals = 0.0, 0.0
    for i in range(len(households.side)):
        adopter, cost = households.adopter[i], there.table[uint64(there.row[i]), COST]
        twin_cost[uint64(_class_of(households, segments, i))] += cost
        gain = cost - here.table[uint64(here.row[i]), COST] - fee
        households.gain_total[i] += adopter * gain * elapsed
        adopters += adopter
        totals += adopter * households.gain_total[i]
    return totals / adopters


class Census(NamedTuple):
    """Sums over each class of households, without fees. Any leading axes are kept."""

    heads: Floats  # [..., side, segment, adopter, strategy played]
    total: Floats  # [..., side, segment, adopter, measure]
    twin_cost: Floats  # [..., side, segment, adopter]: their real costs in the twin, or NaN
    entry_gain_total: Floats | float = np.nan


class Metrics:
    """Every column but ``step``, ``time`` and ``replicate``; NaN where a group is empty.

    A column is the mean of one quantity over one group of classes. On scheduling days there are no
    strategies, and a census has one place for everyone.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._strategies = strategies_in_play(scenario)
        self._away_first = (
            chances_in_play(scenario)[:, 0].copy() if self._strategies else np.zeros(1)
        )
        self._segments = [segment.name for segment in scenario.population.segments]
        segments = max(len(self._segments), 1)
        side, segment, adopts = np.indices((2, segments, 2)).reshape(3, -1)
        of_segment = [segment == g for g in range(segments)]
        groups = [side >= 0, adopts == 0, adopts == 1, side == 0, side == 1, *of_segment]
        groups += [members & (adopts == 1) for members in of_segment]
        groups += [members & (adopts == 1) & (side == s) for members in of_segment for s in (0, 1)]
        self._groups, self._by_side_and_segment = np.array(groups, float), 2 * segments
        self._layouts: dict[int, tuple[list[str], Ints, Ints]] = {}

    def __call__(self, census: Census, fee: Floats | float) -> dict[str, Floats]:
        heads, total, twin_cost, entry_gain_total = census
        leading, first_share = total.shape[:-4], _MEASURES + total.shape[-1]
        sums = np.empty((*total.shape[:-1], first_share + heads.shape[-1]))
        sums[..., _TWIN_COST] = twin_cost
        sums[..., _MEASURES:first_share], sums[..., first_share:] = total, heads
        sums = sums.reshape(-1, self._groups.shape[1], sums.shape[-1])
        fees = np.empty(leading)
        fees[...] = fee
        _add_quantities(sums, fees.ravel(), self._away_first)
        names, group, quantity = self._layout(total.shape[-1])
        values = np.empty((len(names) + 2, len(sums)))
        _means(self._groups @ sums, group, quantity, self._by_side_and_segment, values)
        *in_order, adopters_saving, adopter_loss = values.reshape(len(values), *leading)
        columns = dict(zip(names, in_order, strict=True))
        columns["free_riding"] = columns["free_riding"] - adopters_saving
        columns["entry_gain_total"] = entry_gain_total + 0 * columns["adoption"]
        columns["adopter_loss"] = adopter_loss
        return columns

    def _layout(self, measures: int) -> tuple[list[str], Ints, Ints]:
        if measures not in self._layouts:
            columns = dict(self._columns(measures))
            group, quantity = np.transpose(list(columns.values())).copy()
            self._layouts[measures] = list(columns), group, quantity
        return self._layouts[measures]

    def _columns(self, measures: int) -> Iterator[tuple[str, tuple[int, int]]]:
        """Each one's name, group and quantity. Three of them are finished by ``__call__``."""
        yield "adoption", (_ALL, _ADOPTION)
        for side, (s, name) in product((0, 1), enumerate(self._strategies)):
            yield f"share_{side + 1}_{name}", (_SIDES + side, _MEASURES + measures + s)
        if self._strategies:
            yield "cooperation", (_ALL, _MEASURES + COOPERATION)
        yield "cost", (_ALL, _COST)
        yield "cost_adopters", (_ADOPTERS, _COST)
        yield "cost_non_adopters", (_OTHERS, _COST)
        yield "cost_1", (_SIDES, _COST)
        yield "cost_2", (_SIDES + 1, _COST)
        yield "free_riding", (_OTHERS, _SAVING)
        yield "entry_gain", (_ADOPTERS, _GAIN)
        yield "entry_gain_total", (_ADOPTERS, _GAIN)
        if self._strategies:
            yield "away_first_adopters", (_ADOPTERS, _AWAY_FIRST)
            yield "away_first_non_adopters", (_OTHERS, _AWAY_FIRST)
        if measures > ENERGY_COST:
            yield from ((name, (_ALL, _MEASURES + m)) for name, m in _FULL_DAY_COLUMNS.items())
        yield "twin_cost", (_ALL, _TWIN_COST)
        yield "adopter_loss", (_ADOPTERS, _GAIN)
        for g, name in enumerate(self._segments):
            yield f"segment_{name}_adoption", (_SEGMENTS + g, _ADOPTION)
            yield f"segment_{name}_cost", (_SEGMENTS + g, _COST)
            yield f"segment_{name}_entry_gain", (_SEGMENTS + len(self._segments) + g, _GAIN)


@jit_no_refcount
def _add_quantities(sums: Floats, fees: Floats, away_first: Floats) -> None:
    """Finish ``[census, class, quantity]``, which has the measures, heads and twin's cost."""
    first_share = sums.shape[2] - len(away_first)
    for n, fee in enumerate(fees):
        for class_, own in enumerate(sums[n]):
            own[_HEADS] = own[_AWAY_FIRST] = 0.0
            for strategy, chance in enumerate(away_first):
                own[_HEADS] += own[first_share + strategy]
                own[_AWAY_FIRST] += own[first_share + strategy] * chance
            own[_ADOPTION] = own[_HEADS] * (class_ % 2)
            own[_COST] = own[_MEASURES + COST] + own[_ADOPTION] * fee
            own[_SAVING] = own[_MEASURES + SAVING] - own[_ADOPTION] * fee
            own[_GAIN] = own[_TWIN_COST] - own[_COST]


@jit_no_refcount
def _means(sums: Floats, group: Ints, quantity: Ints, last: int, values: Floats) -> None:
    """From ``[census, group, quantity]``, a row of ``values`` for each column, and two more.

    Those are the adopters' saving, and the greatest loss among the ``last`` groups.
    """
    for n, own in enumerate(sums):
        for column in range(len(group)):
            values[column, n] = _mean(own[group[column]], quantity[column])
        lowest = np.nan
        for members in own[len(own) - last :]:
            lowest = np.fmin(lowest, _mean(members, _GAIN))
        values[-2, n], values[-1, n] = _mean(own[_ADOPTERS], _SAVING), 0.0 - lowest


@jit_inline
def _mean(sums: Floats, quantity: int) -> float:
    return float(sums[quantity] / sums[_HEADS]) if sums[_HEADS] > 0 else np.nan
