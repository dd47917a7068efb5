"""A day's power flows, for a run and its twin in one batch, as they have many slots in common."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from peakturn._arrays import Floats
from peakturn.market.calendar import Calendar
from peakturn.market.loads import net_kw
from peakturn.street.day import Outcome
from peakturn.street.feeders.feeder import Feeder
from peakturn.street.transformers import TransformerLog, blocks

if TYPE_CHECKING:
    from peakturn.street.feeders.flow import Flows

NO_SOLUTION = "The power flow does not converge"
_HOMES_AT_ONCE = 10_000


def with_flows(feeder: Feeder | None, run: Outcome, twin: Outcome) -> tuple[Outcome, Outcome]:
    """Once a flow has had no solution, only the hours outside the limits are still known."""
    if not (feeder and feeder.needs_homes):
        return run, twin
    sides = [run] if run is twin else [run, twin]
    flows, unsolved = _solved(feeder, sides), run.tomorrow.log.unsolved
    failed = np.argwhere(np.stack([own.is_unsolved for own in flows], axis=1))
    if np.isnan(unsolved[0]) and len(failed):
        group, in_twin, slot = failed[0]
        kw = sides[in_twin].load[group, slot]
        unsolved = np.array([run.inputs.horizon.step, group, in_twin, kw])
    done = [_with(feeder, *each, unsolved) for each in zip(sides, flows, strict=True)]
    return done[0], done[-1]


def failure_notes(log: TransformerLog, calendar: Calendar, replicate: int) -> list[str]:
    if not len(log.unsolved) or np.isnan(log.unsolved[0]):
        return []
    step, group, in_twin, kw = log.unsolved
    return [
        f"{NO_SOLUTION} on {calendar.date(int(step))} (step {step:.0f}) in "
        f"group {group:.0f} of {'the twin of ' * int(in_twin)}replicate {replicate}, whose homes "
        f"{'draw' if kw > 0 else 'send out'} {abs(kw):,.0f} kW at once. The network cannot carry "
        "that, so its voltages, cable loading and losses are unknown from then on. Check its "
        "impedances and the loads."
    ]


def _solved(feeder: Feeder, sides: Sequence[Outcome]) -> list["Flows"]:
    """In a batch, each group's sides come in turn."""
    day, horizon, parts = sides[0].day, sides[0].inputs.horizon, []
    shape = -1, (size := day.groups.largest), horizon.today  # On a network, all are of one size.
    for homes in blocks(day.homes, size * max(_HOMES_AT_ONCE // size, 1)):
        kw = [net_kw(side.plan.loads, homes, horizon.today).reshape(shape) for side in sides]
        parts.append(feeder.flow(np.stack(kw, axis=1).reshape(shape), day.hours))
    flows = [np.concatenate(column) for column in zip(*parts, strict=True)]
    return [type(parts[0])(*(c[n :: len(sides)] for c in flows)) for n in range(len(sides))]


def _with(feeder: Feeder, side: Outcome, flows: "Flows", unsolved: Floats) -> Outcome:
    groups, log = len(side.load), side.tomorrow.log
    today = flows.voltage.ravel()
    furthest = np.where(np.abs(today - 1) > np.abs(log.voltage - 1), today, log.voltage)
    metrics = {
        "lowest_voltage": float(flows.lowest_voltage.min()),
        "highest_voltage": float(flows.highest_voltage.max()),
        "cable_loading": float(np.fmax.reduce(flows.cable_loading)),
        "losses_kwh": float(flows.losses_kwh.sum()) / groups,
    }
    if not np.isnan(unsolved[0]):
        metrics, furthest = dict.fromkeys(metrics, np.nan), furthest * np.nan
    is_over = feeder.is_over(feeder.rated_load(side.plan.loads, side.load))
    slots = {
        "hours_over_cable_rating": flows.is_cable_over,
        "hours_outside_voltage": flows.is_voltage_outside,
        "hours_outside_limits": is_over | flows.is_cable_over | flows.is_voltage_outside,
    }
    metrics |= {name: side.day.hours * int(flags.sum()) / groups for name, flags in slots.items()}
    hours = log.hours_outside + side.day.hours * slots["hours_outside_limits"].sum(axis=1)
    log = log._replace(hours_outside=hours, voltage=furthest, unsolved=unsolved)
    return side._replace(feeders=side.feeders | metrics, tomorrow=side.tomorrow._replace(log=log))
