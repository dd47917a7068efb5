"""Calling a user's device, and what a ``@peakturn.scheduler`` is given and must return."""

import traceback
from dataclasses import dataclass
from typing import Any

import numpy as np

from peakturn._arrays import Arrays, Floats, Ints
from peakturn._errors import InputError
from peakturn.market.appliances import Appliances, ending_within, selected
from peakturn.market.bands import PriceTable, prices_at, published_prices
from peakturn.market.day import group_loads
from peakturn.scenario.plugins import Plugin, arguments
from peakturn.street.devices import Situation
from peakturn.street.memory import Memories, recalled, to_keep


class Calls:
    """One day's. A group that is not called keeps its memory."""

    def __init__(self, plugin: Plugin, situation: Situation, memories: Memories) -> None:
        self.plugin, self._step = plugin, situation.horizon.step
        self.memories = {key: kept for key, kept in memories.items() if key[0] == plugin.name}
        self._options = arguments(plugin, situation.device.options).values()

    def memory(self, group: int) -> Arrays:
        return recalled(self.memories, self.plugin.name, group)

    def where(self, group: int) -> str:
        """The subject of an error's sentence."""
        return f"{self.plugin}, for group {group} at step {self._step},"

    def ask(self, group: int, day: Any) -> Any:
        """The function's answer to a ``day`` that has ``memory(group)``."""
        try:
            answer = self.plugin.function(day, *self._options)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[1:2]
            line = f" on line {place[0].lineno}" if place else ""
            cause = f"raised {type(error).__name__}{line}: {error}"
            raise InputError(f"{self.where(group)} {cause}") from error
        self.memories[self.plugin.name, group] = to_keep(day.memory, self.where(group))
        return answer


@dataclass(frozen=True, eq=False)
class SchedulerDay:
    """One group's day. Times are in slots, loads in kW for each slot, and prices for a kWh."""

    appliances: Appliances
    """Those of the adopters who follow the device today. ``home`` is the household's number."""
    prices: Floats
    """The published price of each slot."""
    yesterday: Floats
    """Yesterday's real prices in this group; on the first day, the published ones."""
    limits: Floats
    """As ``[slot, band]``, where each band ends. The last is infinite."""
    rates: Floats
    """As ``[slot, band]``, with the tariff."""
    others: Floats
    """All of the group's load but ``appliances``, with the adopters' base load."""
    rng: np.random.Generator
    group: int
    step: int
    memory: Arrays
    """The group's own numbers and arrays, by name. They are here again at its next call."""

    @property
    def slots(self) -> int:
        return len(self.prices)

    def prices_at(self, load: Floats) -> Floats:
        """The real price of each slot, if the group's whole load is ``load``."""
        demand = np.array(np.broadcast_to(load, (1, self.slots)), float)
        return prices_at(PriceTable(self.limits, self.rates), np.ones(1), demand).ravel()


def plugin_starts(calls: Calls, situation: Situation) -> Ints:
    """Call the function for each group in which it has something to schedule."""
    day, horizon, step = situation.day, situation.horizon, situation.horizon.step
    starts = situation.starts.copy()
    theirs, appliances = _one_day_view(situation)
    kw = day.appliances.kw.copy()
    kw[theirs] = 0
    rest = day._replace(appliances=day.appliances._replace(kw=kw))
    others = horizon.by_clock(group_loads(rest, starts))
    bands, row = _bands(calls.plugin, situation)
    published, answers = published_prices(bands), appliances.preferred.copy()
    groups, firsts = np.unique(day.groups.of[appliances.home], return_index=True)
    parts = np.split(np.arange(len(theirs)), firsts)[1:]
    for group, rows in zip(groups.tolist(), parts, strict=True):
        known = situation.yesterday
        given = SchedulerDay(
            appliances=selected(appliances, rows),
            prices=published.copy(),
            yesterday=known[0][group] + known[1][row] if known else published.copy(),
            limits=bands.limits * day.limit_scale[group],
            rates=bands.rates.copy(),
            others=others[group],
            rng=situation.rng,
            group=group,
            step=step,
            memory=calls.memory(group),
        )
        answer = calls.ask(group, given)
        answers[rows] = _checked(answer, selected(appliances, rows), calls.where(group))
    window = day.appliances.earliest[theirs], day.appliances.latest[theirs]
    starts[theirs] = horizon.real(answers).clip(*window)
    return starts


def stays_cut_short(situation: Situation) -> tuple[int, int]:
    """How many of the followers' loads have less choice in one day's view, and how many in all."""
    appliances = situation.day.appliances
    follows = situation.following[appliances.home]
    is_cut = appliances.latest + appliances.duration > situation.horizon.today
    return int((follows & is_cut & (appliances.earliest < appliances.latest)).sum()), follows.sum()


def _one_day_view(situation: Situation) -> tuple[Ints, Appliances]:
    """The followers' appliances that begin today, and the same on a day of the usual length."""
    appliances, horizon = situation.day.appliances, situation.horizon
    slots, follows = horizon.clock_slots, situation.following[appliances.home]
    theirs = np.flatnonzero(follows & (appliances.preferred < horizon.today))
    own, clock = selected(appliances, theirs), horizon.since_start
    preferred = clock[own.preferred]
    earliest = np.minimum(clock[own.earliest], preferred)
    own = own._replace(earliest=earliest, preferred=preferred, latest=clock[own.latest])
    own = ending_within(own, slots)
    return theirs, own._replace(duration=np.minimum(own.duration, slots - preferred))


def _bands(plugin: Plugin, situation: Situation) -> tuple[PriceTable, int]:
    """Today's, with the followers' tariff; and that tariff's row."""
    day = situation.day
    if len(rows := np.unique(day.rates.row[situation.following])) > 1:
        raise InputError(
            f"{plugin} is given one price for a whole group, but with turns each home has its "
            "own; remove the turns, or choose another device"
        )
    tables = day.prices.limits.T, day.prices.rates.T + day.rates.imports[rows[0]]
    return PriceTable._make(situation.horizon.by_clock(t).T.copy() for t in tables), int(rows[0])


def _checked(answer: object, appliances: Appliances, where: str) -> Floats:
    try:
        starts = np.asarray(answer, float)
    except (TypeError, ValueError, OverflowError):
        starts = np.array(np.nan)
    if starts.shape != appliances.home.shape:
        got = f"{len(starts)} starts" if starts.ndim == 1 else " ".join(repr(answer).split())[:60]
        raise InputError(
            f"{where} returned {got}; return a start for each of its "
            f"{len(appliances.home)} appliances"
        )
    fits = (
        (appliances.earliest <= starts) & (starts <= appliances.latest) & (starts == starts.round())
    )
    for a in np.flatnonzero(~fits):
        raise InputError(
            f"{where} starts appliance {a} at {starts[a]:g}; return a whole slot in its window, "
            f"{appliances.earliest[a]} to {appliances.latest[a]}"
        )
    return starts
