"""The households: maps of what each plays and saves, and the panel of a chosen one."""

from typing import Any

import numpy as np

from peakturn._arrays import Ints
from peakturn.app.live import Frame
from peakturn.app.sample import neighbours_of
from peakturn.app.views.view import SHAPES, Chart, Layout, Look, View
from peakturn.games.dslm import Dslm
from peakturn.market.groups import groups_of
from peakturn.population.simulation import Simulation
from peakturn.report import style
from peakturn.report.glossary import strategy_words
from peakturn.report.words import amount
from peakturn.scenario.derived import fleet_of, strategies_in_play
from peakturn.street.simulation import SchedulingSimulation

_ROOM_FOR_MEANINGS, _MAX_NEIGHBOURS, _MAX_APPLIANCES = 4, 12, 50
_MOVABLE = {"moved_kw": "Car and appliances", "heat_kw": "Heat pump", "battery_kw": "Battery"}
_DOT = {"label": "a dot: has the device", "colour": style.BLACK, "shape": "circle"}


HOUSEHOLDS = View("Households", lambda s: Layout([strategy_map(s.frame), saving_map(s.frame)]))


def strategy_map(frame: Frame) -> Chart:
    names = strategies_in_play(frame.scenario)
    if not names:
        classes = [("no device", "#CCCCCC", "square"), ("adopter", style.ORANGE, "circle")]
        return _map(frame, "Who has the device", classes, frame.adopter[frame.cells])
    colours, roomy = style.strategy_colours(names), len(names) <= _ROOM_FOR_MEANINGS
    classes = [
        (name + roomy * f": {strategy_words(name, frame.scenario)}", colours[name], shape)
        for name, shape in zip(names, SHAPES, strict=False)
    ]
    return _map(frame, "What each household plays", classes, frame.played[frame.cells])


def saving_map(frame: Frame) -> Chart:
    saving = np.nan_to_num(frame.saving[frame.cells])
    # A power of ten or three times one, so that the scale seldom moves.
    most = np.quantile(abs(saving), 0.95) or abs(saving).max() or 1
    power, is_three = divmod(np.floor(2 * np.log10(most / 1.5)), 2)
    much = 10**power * (3 if is_three else 1)
    little, large = amount(much / 10), amount(much)
    classes = [
        (f"loses over {large}", style.VERMILLION, "down"),
        (f"loses {little} to {large}", "#F2B88C", "diamond"),
        ("about the same", "#D0D0D0", "square"),
        (f"saves {little} to {large}", "#A3CFEA", "circle"),
        (f"saves over {large}", style.SKY, "up"),
    ]
    kind = np.digitize(saving, much * np.array([-1, -0.1, 0.1, 1]))
    unit = f", in {frame.cost_unit}" if frame.cost_unit else ""
    title = f"What each saves {frame.period} against {frame.baseline}{unit}"
    return _map(frame, title, classes, kind)


def places(frame: Frame) -> dict[str, Any]:
    """What the maps share."""
    sample = frame.sample
    has_sides = sample.places is None and frame.kind.has_sides
    return {
        "count": len(sample.households),
        "places": None if sample.places is None else sample.places.tolist(),
        "edges": sample.edges.tolist(),
        "blocks": ["side 1", "side 2"] if has_sides else [""],
    }


def _map(frame: Frame, title: str, classes: list[tuple[str, str, str]], kind: Ints) -> Chart:
    looks = [Look(*each)._asdict() for each in classes]
    return {
        "kind": "map",
        "title": title,
        "note": f"{frame.sample.caption}. Click one to see more.",
        "classes": looks,
        "key": [*looks, _DOT],
        "data": (2 * kind.astype(int) + frame.adopter[frame.cells]).tolist(),
    }


def household_panel(frame: Frame, simulation: Simulation, n: int) -> dict[str, Any]:
    """Call while the run is held. Households are numbered as in ``Model.households``."""
    scenario, state, facts = frame.scenario, simulation.households, {}
    neighbours = np.empty(0, np.int64)
    if names := strategies_in_play(scenario):
        played, own = names[state.played[n]], names[state.strategy[n]]
        waiting = f"; its own {own} waits" * (own != played)
        facts["Side"] = str(state.side[n] + 1)
        facts["Strategy"] = f"{played}: {strategy_words(played, scenario)}{waiting}"
    if segments := scenario.population.segments:
        facts["Segment"] = segments[state.segment[n]].name
    if frame.kind.has_market:
        group, fleet = (groups := groups_of(scenario)).of[n], fleet_of(scenario)
        facts["Transformer" if fleet else "Group"] = fleet.names[group] if fleet else str(group)
        neighbours = np.setdiff1d(groups.homes(group), n)
    if network := simulation.network:
        neighbours = neighbours_of(network.neighbours, n)
    facts["Device"] = "has it" if state.adopter[n] else "none"
    facts[f"Real cost {frame.period}"] = amount(frame.cost[n], frame.cost_unit, digits=4)
    if not np.isnan(frame.saving[n]):
        facts[f"Saving against {frame.baseline}"] = amount(frame.saving[n], frame.cost_unit)
    drawn, is_group = _energy_drawn(simulation, n), frame.kind.has_market and not network
    more, cells = len(neighbours) - _MAX_NEIGHBOURS, frame.cells.tolist()
    alone = "none" if network or is_group else "everyone: it is well mixed"
    return {
        "number": n,
        "cell": cells.index(n) if n in cells else None,
        "facts": list((facts | drawn).items()),
        "others": "Neighbours in its group" if is_group else "Neighbours",
        "neighbours": neighbours[:_MAX_NEIGHBOURS].tolist(),
        "more": f" and {more:,} more" * (more > 0) if len(neighbours) else alone,
    } | _appliances(simulation, n, is_idle=not drawn)


def _energy_drawn(simulation: Simulation, home: int) -> dict[str, str]:
    """What each kind of load that can move draws on a scheduling day, whenever it began."""
    if not isinstance(simulation, SchedulingSimulation):
        return {}
    kw, hours = simulation.home_day(home), simulation.today.day.hours
    moving = (name for name in _MOVABLE if name in kw and kw[name].any())
    return {_MOVABLE[n]: f"{amount(kw[n].clip(0).sum() * hours)} kWh drawn today" for n in moving}


def _appliances(simulation: Simulation, home: int, is_idle: bool) -> dict[str, Any]:
    if isinstance(simulation, SchedulingSimulation):
        when, own, starts = "today", simulation.today.day.appliances, simulation.today.starts
    elif isinstance(game := getattr(simulation, "game", None), Dslm):
        day, when = simulation.steps % game.days, "on the first day of its episode"
        move = int(game.on(day).gives_way[simulation.households.played[home], 0])
        own, starts = game.planner.market.appliances, game.planner.starts(day)[move]
        home %= game.planner.market.homes
    else:
        return {}
    market, rows = simulation.scenario.market, []
    clock, hours = market.clock, 24 / market.slots
    for a in np.flatnonzero(own.home == home)[:_MAX_APPLIANCES]:
        start, earliest, preferred, latest, length = (
            int(each[a]) for each in (starts, own.earliest, own.preferred, own.latest, own.duration)
        )
        spans = {"window": (earliest, latest), "preferred": (preferred,) * 2, "runs": (start,) * 2}
        moved = f"moved from {clock(preferred)}" if start != preferred else "as preferred"
        rows.append(
            {"text": f"{amount(own.kw[a])} kW, {clock(start)} to {clock(start + length)}, {moved}"}
            | {k: [hours * first, hours * (last + length)] for k, (first, last) in spans.items()}
        )
    legend = "a bar runs, a dashed box is preferred, and a line is allowed"
    nothing = "Nothing that can move runs today." * is_idle
    caption = f"Its appliances {when}: {legend}." if rows else nothing
    return {"start": market.first_slot * hours, "caption": caption, "appliances": rows}
