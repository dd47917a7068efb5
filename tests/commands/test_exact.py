import re
from collections import defaultdict
from itertools import product

import numpy as np
import pytest
from scipy.linalg import expm

import peakturn
from peakturn import InputError, load_scenario
from peakturn.theory.chain import state_count
from tests.theory.cases import PLUG_INS, SEGMENTS, papers_costs
from tests.theory.plain import plain_moves

TINY = {"game": {"delta": 0.75, "omega": 0}, "population": {"households": 12}}
HALVES = [segment | {"share": 0.5} for segment in SEGMENTS]
COMMITTED = {"device": {"kind": "committed", "plays": ["PPA", "APA"]}}


def test_the_reference_chain(reference):
    expected = reference["exact_chain"]["chance_of_ending_in_turn_taking"]
    assert peakturn.exact(TINY).summary["turn_taking"] == pytest.approx(expected, abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"population.households": 8, "game.omega": 4, "adoption.share": 0.4},
        {"game.omega": 4, "adoption.share": [0, 0.5], "learning.peers": "own-type"},
        {"population.households": 6, "learning.rule": "fermi", "learning.mutation": 0.1},
    ],
    ids=["plain", "scattered", "own-type", "stationary"],
)
def test_simulated_tiny_populations_end_as_the_chain_says(changes):
    end = {"steps": 1, "dt": 3000.0, "replicates": 400, "twin": False}
    scenario = load_scenario(TINY, changes | end)
    runs = peakturn.run(scenario).metrics.query("step == 1")
    summary = peakturn.exact(scenario).summary
    for values, expected in (
        (runs["cooperation"] > 0.99, summary["turn_taking"]),
        (runs["cost_1"], summary["cost"][0]),
        (runs["cost_2"], summary["cost"][1]),
    ):
        assert abs(values.mean() - expected) < 4 * values.sem()


def plain_long_run(scenario, start):
    """The chance of every state after a long time, with each household's moves written out."""
    moves, half = plain_moves(scenario), scenario.population.households // 2
    states, rates = list(start), defaultdict(float)
    for state in states:
        counts = np.reshape(state, (2, -1, 2, len(scenario.game.strategies)))
        for origin, target, rate in moves(counts / half):
            after = counts.copy()
            after[origin] -= 1
            after[target] += 1
            if rate > 1e-12 and (new := tuple(after.ravel())) != state:
                rates[state, new] += counts[origin] * rate
                states += [new] * (new not in states)
    generator, index = np.zeros((len(states),) * 2), {state: k for k, state in enumerate(states)}
    for (state, new), rate in rates.items():
        generator[index[state], index[new]] = rate
    first = np.array([start.get(state, 0) for state in states]) / sum(start.values())
    last = first @ expm(1e5 * (generator - np.diag(generator.sum(axis=1))))
    return np.reshape(states, (len(states), 2, -1, 2, len(scenario.game.strategies))), last


@pytest.mark.parametrize(
    ("changes", "follow"),
    [
        (PLUG_INS | {"learning.mutation": 0.1}, True),
        ({"adoption.kind": "choice", "adoption.fee": -0.1, **COMMITTED}, True),
        ({"game.mistakes": 0.05, "game.omega": 3, "population.segments": HALVES}, False),
        ({"population.segments": HALVES, "learning.mutation": 0.1, **COMMITTED}, False),
    ],
    ids=["plug-ins", "committed choice", "segments", "committed segments"],
)
def test_the_chain_is_that_of_the_plain_rules(changes, follow):
    """Each segment of each side has one PPA and one APA, and one household a side adopts."""
    parts = len(changes.get("population.segments", [1]))
    small = {"game.strategies": ["PPA", "APA"], "population.households": 4 * parts}
    scenario = load_scenario(TINY, changes | small | {"adoption.share": 0.5 / parts})
    sides = []
    for segment, strategy in np.ndindex(parts, 2):
        sides.append(np.tile([[1, 1], [0, 0]], (parts, 1, 1)))
        sides[-1][segment, :, strategy] = 0, 1
    counts, chance = plain_long_run(
        scenario, {tuple(np.ravel(two)): 1 for two in product(sides, sides)}
    )
    states = peakturn.exact(scenario, follow_adoption=follow).states
    adoption = counts[:, :, :, 1].sum(axis=(1, 2, 3)) / (4 * parts)
    playing = counts[:, 0, :, : 2 - ("device" in changes), 1].sum(axis=(1, 2)) / (2 * parts)
    for power in (1, 2):
        for column, values in (("adoption", adoption), ("share_1_APA", playing)):
            found = states["chance"] @ states[column] ** power
            assert found == pytest.approx(chance @ values**power, abs=1e-7)


@pytest.mark.parametrize(
    ("changes", "follow"),
    [
        ({"adoption.share": 0.3}, False),
        ({"adoption.share": [0.7, 0.3], "adoption.seeding": "segments"}, False),
        ({"adoption.share": 0.5, **COMMITTED}, False),
        (
            {"adoption.kind": "fad", "population.households": 4, "game.strategies": ["PPA", "APA"]},
            True,
        ),
    ],
)
def test_states_are_counted_before_they_are_made(changes, follow):
    scenario = load_scenario(
        TINY, {"population.segments": HALVES, "population.households": 6} | changes
    )
    made = peakturn.exact(scenario, follow_adoption=follow).summary["states"]
    assert made == state_count(scenario, scenario.population.households)


def test_a_schedule_cannot_be_followed_and_other_adoption_is_held_unless_asked():
    schedule = {"adoption": {"kind": "schedule", "schedule": [[0, 0], [1, 1]]}}
    with pytest.raises(InputError, match="depends on time"):
        peakturn.exact(load_scenario(TINY, schedule), follow_adoption=True)
    held = peakturn.exact(load_scenario(TINY, PLUG_INS))
    assert not held.states["adoption"].any()
    assert "--follow-adoption" in " ".join(held.notes)


def test_a_lone_household_that_gives_way_in_vain_copies_at_its_loss():
    """APA pays 1.125 against PPP, and draws the PPP on its side half of the time."""
    changes = {"population.households": 4, "population.initial": [[0.5, 0, 0.5], [1, 0, 0]]}
    summary = peakturn.exact(load_scenario(TINY, changes)).summary
    assert summary["mean_time"] == pytest.approx(1 / (0.125 / 2))
    assert summary["turn_taking"] == 0


def test_fixation_against_a_fixed_side_agrees_with_egttools():
    """While side 2 is all PPA, side 1 is a single population with constant payoffs."""
    start = [[0, 0.875, 0.125], [0, 1, 0]]
    learning = {"rule": "fermi", "beta": 2}
    changes = {"population.households": 16, "population.initial": start, "learning": learning}
    ours = peakturn.exact(load_scenario(TINY, changes)).summary["turn_taking"]
    payoffs = np.tile(-papers_costs(0.5, 0.75)[1:, 1:2], 2)
    theirs = pytest.importorskip("egttools.analytical").StochDynamics(2, payoffs, 8)
    assert ours == pytest.approx(theirs.fixation_probability(1, 0, 2))


def test_both_ways_of_taking_turns_are_equally_likely_however_rare_the_passage():
    changes = {"game.omega": 1e6, "adoption.share": 1, "learning.mutation": 1e-6}
    likeliest = peakturn.exact(load_scenario(TINY, changes)).states.head(2)
    np.testing.assert_allclose(likeliest["chance"], 0.5, atol=1e-3)
    assert likeliest["chance"][0] == pytest.approx(likeliest["chance"][1], rel=1e-10)


@pytest.mark.parametrize("changes", [{}, {"game.strategies": "all"}, {"adoption.share": 0.5}])
def test_a_large_population_is_refused_with_the_largest_that_fits(changes, monkeypatch):
    monkeypatch.setattr("peakturn.commands.exact.MAX_STATES", 1300)

    def exact(households):
        return peakturn.exact(load_scenario(TINY, changes | {"population.households": households}))

    with pytest.raises(InputError, match="too many") as refused:
        exact(10_000_000)
    fits = int(re.search(r"up to (\d+) households", str(refused.value))[1])
    assert exact(fits).states["chance"].sum() == pytest.approx(1)
    with pytest.raises(InputError, match="too many"):
        exact(fits + 2)


@pytest.mark.parametrize(
    ("key", "value"), [("population.network", "random"), ("learning.payoffs", "played")]
)
def test_what_counts_cannot_describe_is_refused(key, value):
    with pytest.raises(InputError, match=key):
        peakturn.exact(load_scenario(TINY, {key: value}))
