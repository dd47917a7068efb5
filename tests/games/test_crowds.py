"""A crowd's episodes, and the chance of each group."""

import json
from itertools import product

import numpy as np
import pytest
from scipy.stats import binom

import peakturn as pt
from peakturn.games import build_game
from peakturn.games.compositions import chances, compositions, counts, place_of
from peakturn.population.state import COOPERATION, COST, SAVING
from tests.games.plain_crowds import plain_crowd
from tests.games.plain_episodes import five_chances

# Win-stay, lose-shift; and one who never forgives a dear day.
CUSTOM = {"WSLS": [1, 1, 0, 1, 0], "GRIM": [1, 0, 1, 0, 0]}


def table(**game):
    return build_game(pt.load_scenario({"game": game})).outcome_table(0)[0, 0]


def faring(table, heads):
    """The outcomes of the strategies that are present in a group."""
    one = np.eye(len(heads), dtype=int)
    return np.array([table[k, place_of(heads - one[k])] for k in np.flatnonzero(heads)])


@pytest.mark.parametrize("case", range(4))
def test_episodes_match_the_reference(shared, case):
    case = json.loads((shared / "crowds.json").read_text())["episodes"][case]
    game = {key: case[key] for key in ("p", "delta", "capacity", "noise")}
    found = faring(table(group_size=sum(case["counts"]), **game), np.array(case["counts"]))
    assert found[:, COST] == pytest.approx(case["cost"], abs=1e-6)
    assert found[:, COOPERATION] == pytest.approx(case["cooperation"], abs=1e-6)


@pytest.mark.parametrize(
    ("size", "capacity", "noise", "p", "names"),
    [
        (2, 0.7, 0.2, 0.5, ["PPP", "PPA", "APA", "AAP", "WSLS"]),
        (4, 0.75, 0, 0.5, ["PPP", "PPA", "APA", "PAP", "AAA"]),
        (4, 0.5, 0.1, 0.2, ["GRIM", "PPA", "APA", "WSLS"]),
        (6, 0.7, 0.15, 0.5, ["PPP", "PPA", "APA"]),
        (6, 0.7, 0, 1.4, ["PPP", "PPA", "APA"]),
        (6, 0.4, 0, -0.3, ["AAP", "PPA", "APA"]),
    ],
)
def test_every_tiny_crowd_fares_as_in_a_play_of_its_days(size, capacity, noise, p, names):
    crowd = {"group_size": size, "capacity": capacity, "noise": noise}
    outcomes = table(p=p, delta=0.6, strategies=names, custom=CUSTOM, **crowd)
    for heads in counts(size, len(names)):
        homes = tuple(five_chances(name, CUSTOM) for name in np.repeat(names, heads))
        played = np.transpose(plain_crowd(homes, p, 0.6, capacity, noise))
        found = faring(outcomes, heads).repeat(heads[heads > 0], axis=0)
        assert found[:, [COST, COOPERATION]] == pytest.approx(played, abs=1e-9), heads


@pytest.mark.parametrize("p", [-0.2, 0.5, 1.5])
def test_a_crowd_of_two_without_noise_is_the_papers_pair(p):
    game = {"p": p, "custom": CUSTOM, "strategies": ["PPP", "PPA", "APA", "PAP", "AAP", *CUSTOM]}
    assert table(capacity=0.6, **game) == pytest.approx(table(**game), abs=1e-12)


def test_a_time_that_is_exactly_full_is_cheap():
    outcomes = table(group_size=100, capacity=0.57, strategies=["PPP", "AAA"])
    assert faring(outcomes, np.array([57, 43]))[:, COST].tolist() == pytest.approx([0, 1.5])
    assert faring(outcomes, np.array([58, 42]))[:, COST].tolist() == pytest.approx([1, 1.5])


def test_all_who_hold_save_nothing_though_noise_makes_some_days_cheap():
    (holder,) = faring(table(group_size=10, capacity=0.9, noise=0.1), np.array([10, 0, 0]))
    assert holder[[COST, SAVING]] == pytest.approx([0.841345, 0], abs=1e-6)


@pytest.mark.parametrize(("size", "strategies"), [(2, 4), (4, 1), (4, 5), (6, 3)])
def test_the_chance_of_a_composition_is_that_of_all_draws_that_make_it(size, strategies):
    shares = np.random.default_rng(1).dirichlet(np.ones(strategies), 2)
    found, rests = chances(compositions(size, strategies), shares), counts(size - 1, strategies)
    for side in (0, 1):
        sides, drawn = [side] * (size // 2 - 1) + [1 - side] * (size // 2), np.zeros(len(rests))
        for draw in product(range(strategies), repeat=size - 1):
            is_made = (rests == np.bincount(draw, minlength=strategies)).all(axis=1)
            drawn += is_made * shares[sides, draw].prod()
        assert found[side] == pytest.approx(drawn, rel=1e-12)


def test_in_the_largest_group_one_strategys_count_is_a_sum_of_two_binomials():
    shares = np.array([[0.3, 0.65, 0.05], [0.1, 0.2, 0.7]])
    found = np.bincount(counts(99, 3)[:, 2], chances(compositions(100, 3), shares)[0])
    both = np.convolve(binom.pmf(range(50), 49, 0.05), binom.pmf(range(51), 50, 0.7))
    assert found == pytest.approx(both, abs=1e-14)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"game.group_size": 7}, "game.group_size: 7 cannot be half on each side; use 6 or 8"),
        ({"game.group_size": 102}, "game.group_size: must be at most 100"),
        ({"game.group_size": "all"}, "game.group_size: must be at most 100 here, not 1,000"),
        ({"game.capacity": 1}, "game.capacity"),
        ({"game.noise": -0.1}, "game.noise"),
        ({"game.mistakes": 0.02}, "game.mistakes: a crowd has none.*use game.noise"),
        (
            {"game.custom.LEAD": [1, 0.2, 1, 0, 0], "device.plays": ["LEAD", "PPA"]},
            "game.custom.LEAD: .*give chances of 0 or 1",
        ),
        (
            {"game.strategies": "all", "population.initial": "equal"},
            "8 strategies are too many for groups of 20; use groups of up to 12",
        ),
        (
            {"game.group_size": 100, "device.plays": "AAP"},
            "4 strategies, the device's included, are too many .* up to 64",
        ),
        ({"game.group_size": 6, "learning.payoffs": "played"}, "1000 do not fill groups of 6"),
        ({"population.households": 10}, "10 do not fill groups of 20"),
        ({"game.kind": "dslm", "game.noise": 0.1}, 'the game "dslm" has no noise'),
    ],
)
def test_what_does_not_carry_over_to_crowds_is_refused(changes, message):
    with pytest.raises(pt.InputError, match=message):
        pt.load_scenario("crowd", changes)


def test_strategies_that_scatter_a_crowd_over_too_many_states_are_refused():
    every = {f"S{n}": chances for n, chances in enumerate(product((0, 1), repeat=5))}
    with pytest.raises(pt.InputError, match=r"game\.strategies: .* too many ways"):
        table(group_size=4, custom=every, strategies=list(every))


def test_another_kind_of_game_does_not_inherit_the_group():
    assert pt.load_scenario("street", {"game.kind": "pst-away"}).game.group_size == 2
    assert pt.load_scenario("crowd", {"game.kind": "dslm"}).game.group_size == 2


def test_a_capacity_that_leaves_no_room_for_turns_is_noted():
    def notes(**game):
        return " ".join(build_game(pt.load_scenario({"game": {"group_size": 10} | game})).notes)

    assert "turns cannot pay" in notes(capacity=0.4)
    assert "half of all turns dear" in notes(noise=0.01)
    assert not notes()
