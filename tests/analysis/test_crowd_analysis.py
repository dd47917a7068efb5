"""The study and the benchmark of crowds."""

from itertools import product

import numpy as np
import pytest

import peakturn as pt
from analysis.benchmarks import crowds as benchmark
from analysis.studies import crowds as study
from peakturn.games.episodes import Crowd, play_crowd, reachable_days
from tests.analysis.test_rivals import FINER, STEPS, fitting_steps, our_shares


@pytest.mark.slow
def test_the_studys_share_is_where_basins_first_gain_half_of_the_saving():
    table = study.measure(quick=True)
    assert study.draw(table).axes
    share = table.set_index("case")["share"]["mirror"]
    at, below = (
        pt.basins(pt.load_scenario("crowd", {"game.group_size": 6, "adoption.share": s}), starts=3)
        for s in (share, share - 0.05)
    )
    assert at.starts["cost"].max() < (1 + 0.75) / 2 < below.starts["cost"].min()
    assert f"{share:.0%}" in study.tabulate(table)["share"].tolist()


@pytest.mark.slow
def test_no_committed_pair_costs_less_than_alternating_where_turns_can_save():
    def cost(crowd, days):
        return play_crowd(crowd, days, np.array([[10, 10]]), 0.5, 0.51)[0].mean()

    # With as many homes on each side, a pair costs what its mirror image does.
    pairs = [pair for pair in product(product((0, 1), repeat=5), repeat=2) if pair[0] <= pair[1]]
    every = [reachable_days(np.array(pair, bool), 4) for pair in pairs]
    alternating = reachable_days(np.array([*study.ALTERNATING["game.custom"].values()], bool), 4)
    for market in set(product(study.CAPACITIES, study.NOISES)) - {(0.6, 0.15)}:
        crowd = Crowd(20, *market)
        assert min(cost(crowd, days) for days in every) == pytest.approx(cost(crowd, alternating))


@pytest.mark.slow
@pytest.mark.parametrize("payoffs", ["expected", "played"])
def test_the_plain_mesa_model_is_where_ours_is_at_the_same_step_and_no_other(payoffs):
    changes = benchmark.CROWD | benchmark.ADOPTERS | {"game.omega": 3, "learning.payoffs": payoffs}
    # With most giving way, the shares move by more in a step than they scatter.
    changes |= {"population.initial": [[0.2, 0.1, 0.7], [0.2, 0.1, 0.7]]}
    scenario = pt.load_scenario({}, changes | {"population.households": 10_000})
    model = benchmark.PlainCrowds(scenario, benchmark.felt_tables(scenario))
    for household in model.agents:
        household.top_rate *= FINER
    model.by_rate = model.agents.groupby("top_rate").groups
    for _ in range(STEPS - 1):
        model.step()
    assert fitting_steps(model.shares(), our_shares(changes)) == [STEPS - 1]
