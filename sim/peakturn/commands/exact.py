"""The Markov chain of a tiny population."""

from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from peakturn._arrays import Flags, Floats, Ints
from peakturn.commands.result import Result
from peakturn.execution.end_states import (
    THRESHOLD,
    check_threshold,
    require_strategies,
    with_fixed_share,
    without_changes,
    without_twin_columns,
)
from peakturn.execution.workers import Progress
from peakturn.games import build_game
from peakturn.games.protocol import Game
from peakturn.population.adoption import adoption_of, check_rates
from peakturn.population.census import Metrics
from peakturn.population.fees import ends_incentive, in_force, payment
from peakturn.report.end_states import EXACT
from peakturn.scenario import Scenario, ScenarioLike, load_scenario
from peakturn.scenario.loading import DEFAULT
from peakturn.scenario.settings import payoff_kind, setting_error
from peakturn.theory.chain import Chain, build_chain, state_count, with_incentive
from peakturn.theory.long_run import LongRun, long_run
from peakturn.theory.outcomes import census, most_cooperation, played_masses, playing
from peakturn.theory.parameters import ode_parameters

MAX_STATES = 12_000
_OF_AN_END = ("turn_taking", "cooperation", "adoption")
_MAX_HOUSEHOLDS = 1000  # matters for a single strategy only, which has one state at any size


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Exact(Result):
    """``states`` has every state that the population can be in for good, likeliest first.

    Without mutation, ``chance`` is that of ending there and ``mean_time`` is how long that takes.
    With mutation, ``chance`` is the stationary distribution. States with the same ``end`` lead to
    each other, and to no others.

    Summary:
        ends: Each end's ``chance``, turn-taking, cooperation and adoption. The other numbers are
            means over them all.
        takeover: The long-run chance that every household has the device.
        outlay_total: What an incentive pays on average, if it stops. Here it stops the moment that
            adoption reaches ``until``.
    """

    command = "exact"
    _topic = EXACT

    scenario: Scenario
    states: pd.DataFrame
    _given: Scenario


def exact(
    scenario: ScenarioLike = DEFAULT,
    *,
    threshold: float = THRESHOLD,
    follow_adoption: bool = False,
    progress: Progress | None = None,
) -> Exact:
    """The exact long-run chance that a tiny population takes turns.

    Args:
        scenario: A bundled name, a TOML file, a dict of tables or a ``Scenario``.
        threshold: Turn-taking has won where cooperation is above this share of the most that any
            two strategies in play reach.
        follow_adoption: Whether households join and leave, which takes many more states. Otherwise
            the adopter share is held at its start.
        progress: Called with the work done so far, and the work in all.
    """
    check_threshold(threshold)
    given = require_strategies(load_scenario(scenario))
    scenario = without_changes(given if follow_adoption else with_fixed_share(given))
    adoption, households = adoption_of(scenario), scenario.population.households
    if adoption.schedule:
        cause = "a schedule depends on time, which the chain does not know; do not follow adoption"
        raise setting_error(scenario, "adoption.kind", cause)
    _refuse_large(scenario)
    check_rates(scenario, adoption, np.arange(households + 1) / households)
    game = _matrix_game(scenario)
    table = game.outcome_table(0)
    chain, is_paid = _chain(scenario, game)
    with np.errstate(over="ignore", invalid="ignore"):
        ends = long_run(chain, progress)
    if not abs(ends.chance.sum() - 1) < 1e-9:
        raise setting_error(
            scenario,
            "learning",
            "the rates differ by more than floats hold; raise mutation or lower beta",
        )
    heads = played_masses(chain.counts / (households // 2), playing(scenario), table.shape[-3])
    fees = [in_force(scenario, 0, paid).adoption.fee for paid in (False, True)]
    payments = [payment(scenario, 0, paid) for paid in (False, True)]
    columns = Metrics(scenario)(census(table, heads), np.take(fees, is_paid))
    outlay = columns["adoption"] * np.take(payments, is_paid)
    most = most_cooperation(scenario, game, 0, households)
    won = columns["cooperation"] > threshold * (most or 1)
    summary = _summary(scenario, ends, columns, won) | _outlay(ends, outlay)
    summary["ends"], end = _ends(ends, columns | {"turn_taking": won.astype(float)})
    times = {} if summary["stationary"] else {"mean_time": ends.time}
    states = without_twin_columns(pd.DataFrame({"chance": ends.chance, **times, **columns}))
    states = states.assign(outlay=outlay, end=end)
    return Exact(
        scenario=scenario,
        summary=summary | {"threshold": threshold, "most_cooperation": most},
        notes=game.notes,
        states=states[ends.chance > 0].sort_values(
            "chance", ascending=False, kind="stable", ignore_index=True
        ),
        _given=given,
    )


def _chain(scenario: Scenario, game: Game) -> tuple[Chain, Flags]:
    """And the states in which an incentive is paid. It stops the moment that enough adopt."""

    def chain_of(is_paid: bool) -> Chain:
        now = in_force(scenario, 0, is_paid)
        return build_chain(now, ode_parameters(now, game, adoption_of(now), game.outcome_table(0)))

    unpaid = chain_of(False)
    if not scenario.adoption.incentive:
        return unpaid, np.zeros(len(unpaid.start), bool)
    shares = unpaid.counts[:, :, :, 1].sum(axis=(1, 2, 3)) / scenario.population.households
    ends_it = np.array([ends_incentive(scenario, share) for share in shares])
    both = with_incentive(chain_of(True), unpaid, ends_it)
    return both, np.arange(len(both.start)) >= len(unpaid.start)


def _outlay(ends: LongRun, outlay: Floats) -> dict[str, float]:
    """The total has a mean only if the payments stop."""
    lasting = float(ends.chance @ outlay)
    return {"outlay": lasting, "outlay_total": np.nan if lasting else float(ends.stay @ outlay)}


def _ends(ends: LongRun, columns: dict[str, Floats]) -> tuple[list[dict[str, Any]], Ints]:
    """Each end's chance and its means over time, likeliest first; and each state's place there."""
    weighted = {name: ends.chance * columns[name] for name in _OF_AN_END}
    sums = pd.DataFrame({"chance": ends.chance} | weighted).groupby(ends.end).sum()
    sums = sums[sums["chance"] > 0].sort_values("chance", ascending=False, kind="stable")
    means = sums.div(sums["chance"], axis="index").assign(chance=sums["chance"])
    records = [{str(k): v for k, v in row.items()} for row in means.to_dict("records")]
    return records, sums.index.get_indexer(pd.Index(ends.end))


def _refuse_large(scenario: Scenario) -> None:
    households = scenario.population.households
    most = MAX_STATES // 2 if scenario.adoption.incentive else MAX_STATES  # which doubles them
    if households <= _MAX_HOUSEHOLDS and state_count(scenario, households) <= most:
        return
    sizes = range(2, _MAX_HOUSEHOLDS + 1, 2)
    fits = max(takewhile(lambda size: state_count(scenario, size) <= most, sizes), default=0)
    mend = f"up to {fits} households fit" if fits else "not even two fit"
    raise setting_error(
        scenario,
        "population.households",
        f"{households:,} are too many for the exact chain, which takes up to {MAX_STATES:,} "
        f"states; with these strategies and adopters, {mend}",
    )


def _matrix_game(scenario: Scenario) -> Game:
    """The game, if counting households by class says all there is to say."""
    if scenario.population.network != "well-mixed":
        raise setting_error(scenario, "population.network", 'the exact chain needs "well-mixed"')
    game = build_game(scenario)
    if not game.has_table or game.days > 1:
        raise setting_error(
            scenario, "market", "the exact chain needs one pair of homes and one day"
        )
    if payoff_kind(scenario) != "expected":
        raise setting_error(scenario, "learning.payoffs", 'the exact chain needs "expected"')
    return game


def _summary(
    scenario: Scenario, ends: LongRun, columns: dict[str, Floats], won: Flags
) -> dict[str, Any]:
    stationary = scenario.learning.mutation > 0

    def mean_time(among: Flags) -> float:
        among = among & (ends.chance > 0)
        if stationary or not among.any():
            return np.nan
        return float(np.average(ends.time[among], weights=ends.chance[among]))

    return {
        "turn_taking": min(float(ends.chance[won].sum()), 1.0),
        "stationary": stationary,
        "absorbed": min(float(ends.chance[ends.absorbing].sum()), 1.0),
        "mean_time": mean_time(won | ~won),
        "mean_time_turn_taking": mean_time(won),
        "mean_time_otherwise": mean_time(~won),
        "cooperation": float(ends.chance @ columns["cooperation"]),
        "adoption": float(ends.chance @ columns["adoption"]),
        "takeover": min(float(ends.chance[columns["adoption"] > 1 - 1e-9].sum()), 1.0),
        "cost": [float(ends.chance @ columns[f"cost_{side}"]) for side in (1, 2)],
        "households": scenario.population.households,
        "states": len(won),
    }
