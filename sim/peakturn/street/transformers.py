"""What each group's load does to its transformer and cables, today and over the run."""

from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn.market.bands import ON_LIMIT_KW
from peakturn.market.calendar import Calendar, Horizon
from peakturn.market.daily import Daily, EveryDay, Replay
from peakturn.market.heat import outside_air
from peakturn.market.inputs import lining_up_notes
from peakturn.market.loads import Loads
from peakturn.market.market import Market
from peakturn.scenario import Scenario
from peakturn.scenario.feeder import FeederSettings
from peakturn.scenario.heat import SAME_AIR
from peakturn.scenario.market import MarketSettings
from peakturn.scenario.paths import file_stamps, sources
from peakturn.scenario.series import Series
from peakturn.street.feeders.feeder import Feeder, build_feeder

if TYPE_CHECKING:
    from peakturn.readers.dated import Dated


_HOMES_AT_ONCE = 20_000

# The bins are even in the square root of the loading: 1% wide at the rating, where one ends. They
# reach 25 times the rating, in either direction.
_SCALE, _EACH_WAY = 200, 1000
BINS = 2 * _EACH_WAY


class TransformerLog(NamedTuple):
    """One entry for each group, up to today. What needs a feeder is empty without one."""

    highest_kw: Floats
    highest_day: Floats  # when that was: the calendar day, and the share of it by the clock
    lowest_kw: Floats
    hours_over: Floats
    days_over: Floats
    ageing_days: Floats
    hot_spot: Floats  # the highest; NaN if no day has given one
    heat: Floats  # [group, 2]
    hours_outside: Floats  # of any limit, if there is a network
    voltage: Floats  # [home]: its furthest from 1
    # These are of all groups together, and by ``Feeder.rated_load``.
    worst: Floats  # the step, group and kW, in either direction, of the highest loading
    worst_day_kw: Floats  # [slot by the clock]: that group's, on that step
    hours_by_loading: Floats  # [bin]: the mean group's; see ``duration``
    unsolved: Floats  # a failed flow's step, group, 1 if in the twin, and kW; NaN if there was none


class Transformers:
    """They keep no state, so a run and its twin share them."""

    def __init__(self, scenario: Scenario, market: Market) -> None:
        self._market, self.feeder = market, build_feeder(scenario)
        self._ambient, self.notes = ambient_of(scenario, market.calendar)
        if self.feeder and self.feeder.network:
            self.notes += self.feeder.network.notes

    def empty_log(self) -> TransformerLog:
        groups, feeder = self._market.groups.number, self.feeder
        rated, is_rated = groups if feeder else 0, feeder is not None
        has_cables = feeder is not None and feeder.needs_homes
        return TransformerLog(
            highest_kw=np.full(groups, -np.inf),
            highest_day=np.full(groups, np.nan),
            lowest_kw=np.full(groups, np.inf),
            hours_over=np.zeros(rated),
            days_over=np.zeros(rated),
            ageing_days=np.zeros(rated),
            hot_spot=np.full(rated, np.nan),
            heat=np.full((rated, 2), np.nan),
            hours_outside=np.zeros(groups * has_cables),
            voltage=np.ones(self._market.homes * has_cables),
            worst=np.full(3 * is_rated, -np.inf),
            worst_day_kw=np.zeros(self._market.slots * is_rated),
            hours_by_loading=np.zeros(BINS * is_rated),
            unsolved=np.full(4 * has_cables, np.nan),
        )

    def play(
        self, log: TransformerLog, horizon: Horizon, loads: Loads, load: Floats
    ) -> tuple[dict[str, float], TransformerLog]:
        """Today's metrics and tomorrow's log, from each group's load. See also ``flows``."""
        highest, lowest = load.max(axis=1), load.min(axis=1)
        when = horizon.step + horizon.place[load.argmax(axis=1)] / horizon.clock_slots
        is_record = highest > log.highest_kw + ON_LIMIT_KW
        log = log._replace(
            highest_kw=np.maximum(log.highest_kw, highest),
            highest_day=np.where(is_record, when, log.highest_day),
            lowest_kw=np.minimum(log.lowest_kw, lowest),
        )
        today = {
            "peak_kw": float(highest.sum()) / len(load),
            "highest_kw": float(highest.max()),
            "lowest_kw": float(lowest.min()),
        }
        if self.feeder:
            log = self._heat(self.feeder, log, horizon, self.feeder.rated_load(loads, load), today)
        return today, log

    def _heat(
        self,
        feeder: Feeder,
        log: TransformerLog,
        horizon: Horizon,
        load: Floats,
        today: dict[str, float],
    ) -> TransformerLog:
        hours, ambient = 24 / horizon.clock_slots, self._ambient.over(horizon)[0, : horizon.today]
        kw, groups = np.abs(load), len(load)
        over = hours * feeder.is_over(load).sum(axis=1)
        ageing, heat, hot_spot = feeder.transformer_day(load, hours, ambient, log.heat)
        highest, ratings = kw.max(axis=1), feeder.rating_kw
        group = int((highest / ratings).argmax())
        today["hot_spot"] = float(hot_spot.max())
        today["loading"] = float(highest[group] / ratings[group])
        today["hours_over_rating"] = float(over.sum()) / groups
        today["hours_outside_limits"] = today["hours_over_rating"]  # until a flow adds to them
        today["days_over_rating"] = np.count_nonzero(over) / groups
        today["ageing_days"] = float(ageing.sum()) / groups
        to_beat = log.worst[2] * (ratings[group] / ratings[int(max(log.worst[1], 0))])
        if highest[group] > to_beat + ON_LIMIT_KW:
            worst = np.array([horizon.step, group, highest[group]])
            log = log._replace(worst=worst, worst_day_kw=horizon.by_clock(load[group]))
        slots = slots_by_loading(load / ratings[:, None])
        return log._replace(
            hours_over=log.hours_over + over,
            days_over=log.days_over + (over > 0),
            ageing_days=log.ageing_days + ageing,
            hot_spot=np.fmax(log.hot_spot, hot_spot),
            heat=heat,
            hours_by_loading=log.hours_by_loading + slots * (hours / groups),
        )


def blocks(homes: int, size: int = _HOMES_AT_ONCE) -> Iterator[range]:
    """All homes, few enough at a time that their load in every slot takes little memory."""
    return (range(first, min(first + size, homes)) for first in range(0, homes, size))


def ambient_of(scenario: Scenario, calendar: Calendar) -> tuple[Daily, tuple[str, ...]]:
    """°C as ``[1, slot]``, and notes on its file."""
    given = scenario.feeder.ambient if scenario.feeder else np.nan
    if given == SAME_AIR:
        if scenario.heat:
            return outside_air(scenario, scenario.heat, calendar), ()
        given = FeederSettings.model_fields["ambient"].default
    if isinstance(given, int | float):
        return EveryDay(calendar, np.full((1, calendar.slots), float(given))), ()
    file = _read(given, scenario.market, file_stamps({"feeder": {"ambient": given}}))
    dates = {calendar.date(day).isoformat() for day in range(min(scenario.steps + 1, 3660))}
    notes = lining_up_notes("feeder.ambient", file.dates, sorted(dates))
    return Replay(calendar, file), (*file.notes, *notes)


@lru_cache(maxsize=1)
def _read(paths: Series, market: MarketSettings, _stamps: object) -> "Dated":
    from peakturn.readers.inputs import read_temperature

    return read_temperature(sources(paths), market)


def slots_by_loading(loading: Floats) -> Ints:
    """How many of the loadings, which are below 0 for reverse flow, fall in each bin."""
    root = np.copysign(np.sqrt(np.abs(loading)), loading).ravel()
    place = np.ceil(_SCALE * root) + (_EACH_WAY - 1)
    return np.bincount(np.minimum(np.maximum(place, 0), BINS - 1).astype(int), minlength=BINS)


def duration_curve(hours: Floats) -> tuple[Floats, Floats]:
    """From the highest down: the loading in each bin that was met, and the hours at it or above."""
    met = np.flatnonzero(hours)[::-1]
    root = (met - _EACH_WAY + 0.5) / _SCALE
    return root * np.abs(root), hours[met].cumsum()
