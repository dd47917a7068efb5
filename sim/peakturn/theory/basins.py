"""Where infinite populations end up, without mutation and with a fixed adopter share."""

from itertools import pairwise

import numpy as np

from peakturn._arrays import Flags, Floats
from peakturn.games.protocol import Game
from peakturn.population.adoption import adoption_of
from peakturn.population.census import Census
from peakturn.scenario import Scenario
from peakturn.theory.flow import flow, log_masses, log_sum, with_sizes
from peakturn.theory.outcomes import OutcomeTables, census, played_masses, playing, starting_sizes
from peakturn.theory.parameters import OdeParameters, ode_parameters

TOLERANCE = 1e-6
# A start has settled if nothing gained ground in this last part of the time.
LAST_PART = 0.1
_GROWTH = 1e-4
# Sampled groups are drawn afresh whenever the time has grown by this factor.
_RESAMPLING = 1.15


def end_states(
    scenario: Scenario, game: Game, starts: Floats, horizon: float
) -> tuple[Census, Flags]:
    """For ``starts[start, side, strategy]``: a census at the horizon, and which have settled."""
    outcomes = OutcomeTables(scenario, game)
    batches = starts[:, None] if outcomes.is_sampled else [starts]
    ends = [_follow(scenario, game, outcomes, batch, horizon) for batch in batches]
    heads, total, twin_cost, settled = map(np.concatenate, zip(*ends, strict=True))
    return Census(heads, total, twin_cost), settled


def _follow(
    scenario: Scenario, game: Game, outcomes: OutcomeTables, starts: Floats, horizon: float
) -> tuple[Floats, Floats, Floats, Flags]:
    sizes, adoption, places = starting_sizes(scenario), adoption_of(scenario), playing(scenario)
    log_mass = earlier = log_masses(starts, sizes)
    # Whole rounds of the market's days, where they fit, so that like is compared with like.
    watched, days = LAST_PART * horizon, game.days * scenario.dt
    watch_from = horizon - (watched // days * days or watched)
    renewals = np.union1d(_renewals(outcomes, scenario.dt, horizon), [0, horizon])
    for time, end in pairwise(renewals):
        heads = played_masses(np.exp(log_mass[0]), places, outcomes.strategies)
        table = outcomes.at(int(time / scenario.dt + 1e-6), heads)
        ode = ode_parameters(scenario, game, adoption, table)
        stops = [time, watch_from, end] if time <= watch_from < end else [time, end]
        *watched_from, log_mass = flow(ode, log_mass, np.diff(stops), TOLERANCE).swapaxes(0, 1)
        earlier = watched_from[0] if watched_from else earlier
    heads = played_masses(np.exp(with_sizes(log_mass, sizes)), places, outcomes.strategies)
    table = outcomes.at(int(horizon / scenario.dt + 1e-6), heads[0])
    now, before = (_pooled(ode, with_sizes(each, sizes)) for each in (log_mass, earlier))
    # In logarithms, a strategy that is on its way back from e⁻¹⁰⁰⁰ shows as gaining.
    settled = np.asarray((now <= before + _GROWTH).reshape(len(starts), -1).all(axis=1))
    return *census(table, heads)[:3], settled


def _pooled(ode: OdeParameters, log_mass: Floats) -> Floats:
    return log_sum(log_mass, -3) if ode.types_are_apart else log_sum(log_mass, -3, -2)


def _renewals(outcomes: OutcomeTables, dt: float, horizon: float) -> Floats:
    """The times at which the table of outcomes is renewed."""
    if outcomes.is_constant:
        return np.zeros(0)
    steps = np.arange(0.0, horizon / dt)
    if outcomes.is_sampled:
        steps = np.floor(_RESAMPLING ** np.arange(np.log(horizon / dt) / np.log(_RESAMPLING)))
    return np.asarray(steps * dt)
