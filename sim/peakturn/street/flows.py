"""A day's power flows, for a run and its twin in one batch, as they have many slots in common."""

from collections.abc import Sequence

import numpy as np

from peakturn._arrays import Floats
from peakturn.market.calendar import Calendar
from peakturn.market.loads import net_kw
from peakturn.street.day import Outcome
from peakturn.street.feeders.feeder import Feeder
from peakturn.street.feeders.network import FlowError
from peakturn.street.transformers import TransformerLog, blocks

FLOW_METRICS = ("lowest_voltage", "highest_voltage", "cable_loading", "losses_kwh")
_HOMES_AT_ONCE = 10_000


def with_flows(feeder: Feeder | None, run: Outcome, twin: Outcome) -> tuple[Outcome, Outcome]:
    """Once a flow has had no solution, no more are tried. All else goes on."""
    if not (feeder and feeder.needs_homes):
        return run, twin
    sides = [run] if run is twin else [run, twin]
    unsolved = run.tomorrow.log.unsolved
    if np.isnan(unsolved[0]):
        try:
            done = _solved(feeder, sides)
            return done[0], done[-1]
        except FlowError as error:
            group, in_twin = divmod(error.group, len(sides))
            unsolved = np.array([run.inputs.horizon.step, group, in_twin, error.kw])
    return _unsolved(run, unsolved), _unsolved(twin, unsolved)


def failure_notes(log: TransformerLog, calendar: Calendar, replicate: int) -> list[str]:
    if not len(log.unsolved) or np.isnan(log.unsolved[0]):
        return []
    step, group, in_twin, kw = log.unsolved
    return [
        f"The power flow does not converge on {calendar.date(int(step))} (step {step:.0f}) in "
        f"group {group:.0f} of {'the twin of ' * int(in_twin)}replicate {replicate}, whose homes "
        f"{'draw' if kw > 0 else 'send out'} {abs(kw):,.0f} kW at once. The network cannot carry "
        "that, so its voltages, cable loading and losses are unknown from then on. Check its "
        "impedances and the loads."
    ]


def _solved(feeder: Feeder, sides: Sequence[Outcome]) -> list[Outcome]:
    """In a batch, and in a FlowError's count, each group's sides come in turn."""
    day, horizon, parts = sides[0].day, sides[0].inputs.horizon, []
    shape = -1, day.size, horizon.today
    for homes in blocks(day.homes, day.size * max(_HOMES_AT_ONCE // day.size, 1)):
        kw = [net_kw(side.plan.loads, homes, horizon.today).reshape(shape) for side in sides]
        try:
            parts.append(feeder.flow(np.stack(kw, axis=1).reshape(shape), day.hours))
        except FlowError as error:
            raise FlowError(len(sides) * homes.start // day.size + error.group, error.kw) from None
    flows = [np.concatenate(column) for column in zip(*parts, strict=True)]
    return [_with(side, *(c[n :: len(sides)] for c in flows)) for n, side in enumerate(sides)]


def _with(
    side: Outcome, lowest: Floats, highest: Floats, cables: Floats, losses: Floats, voltage: Floats
) -> Outcome:
    values = lowest.min(), highest.max(), np.fmax.reduce(cables), losses.sum() / len(losses)
    today, before = voltage.ravel(), side.tomorrow.log.voltage
    furthest = np.where(np.abs(today - 1) > np.abs(before - 1), today, before)
    return _noted(side, values, side.tomorrow.log._replace(voltage=furthest))


def _unsolved(side: Outcome, where: Floats) -> Outcome:
    log = side.tomorrow.log
    unknown = log._replace(unsolved=where, voltage=log.voltage * np.nan)
    return _noted(side, [np.nan] * len(FLOW_METRICS), unknown)


def _noted(side: Outcome, values: Sequence[float], log: TransformerLog) -> Outcome:
    metrics = side.feeders | dict(zip(FLOW_METRICS, map(float, values), strict=True))
    return side._replace(feeders=metrics, tomorrow=side.tomorrow._replace(log=log))
