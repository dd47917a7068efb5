import re
from itertools import product

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import peakturn as pt
from peakturn.games import build_game
from peakturn.games.protocol import pure_equilibria
from peakturn.population.devices import felt_costs
from peakturn.population.state import COOPERATION, COST, LOSS, SAVING
from peakturn.population.strategies import episode

NAMES = ["PPP", "PPA", "PAP", "PAA", "APP", "APA", "AAP", "AAA"]


def outcomes(p, delta, strategies="all"):
    game = {"p": p, "delta": delta, "strategies": strategies}
    return build_game(pt.load_scenario({"game": game})).outcome_table(0)[:, 0]


def test_mirrors_who_start_apart_take_turns():
    assert episode("PPA", "APA") == (["PA", "AP"], 0)


def formula(latex):
    text = latex.replace(r"\delta", " d ").replace("^", "**")
    text = re.sub(r"\\frac\{(.*?)\}\{(.*?)\}", r"((\1)/(\2))", text)
    return sympy.parse_expr(text, transformations="all")


def test_all_128_entries_of_the_papers_table(shared):
    table = (shared / "paper.tex").read_text().split(r"\begin{sidewaystable}")[1]
    cells = re.findall(r"@\{\}l@\{\}\}\s*\$(.*?)\$\s*\\\\\s*\$(.*?)\$", table)
    assert len(cells) == 64
    printed = sympy.lambdify(sympy.symbols("p d"), [[formula(x) for x in cell] for cell in cells])
    for p, delta in [(0.5, 0.75), (0.2, 0.51), (0.9, 0.3)]:
        cost = outcomes(p, delta)[0, ..., COST]
        ours = np.stack([cost.ravel(), cost.T.ravel()], axis=1)
        assert ours == pytest.approx(np.array(printed(p, delta)) * (1 - delta))


def test_the_reference_matrix(reference):
    case = reference["matrix"]
    cost = outcomes(0.5, case["delta"], case["strategies"])[0, ..., COST]
    assert cost == pytest.approx(np.array(case["cost"]), abs=1e-9)


@settings(derandomize=True, max_examples=15, deadline=None, database=None)
@given(p=st.floats(-1, 2), delta=st.floats(0.01, 0.9))
def test_the_cycle_sum_equals_playing_on_and_on(p, delta):
    cost = outcomes(p, delta)[0, ..., COST]
    day_cost = {"PP": 1, "PA": 0, "AP": 1 + p, "AA": 2 + p}
    for (i, own), (j, other) in product(enumerate(NAMES), repeat=2):
        mine, theirs, total = own[0], other[0], 0
        for day in range(300):
            total += (1 - delta) * delta**day * day_cost[mine + theirs]
            mine, theirs = own[" PA".index(theirs)], other[" PA".index(mine)]
        assert cost[i, j] == pytest.approx(total, abs=1e-9)


@pytest.mark.parametrize("omega", [0, 100])
def test_the_papers_plain_and_shaped_matrices(omega):
    p, d = 0.4, 0.7
    bonus = omega * (1 - d)
    printed = [
        [1, 1, d],
        [1, 1, d * (1 + p) / (1 + d) - bonus],
        [(1 + p) * (1 - d) + d, (1 + p) / (1 + d) - bonus, 2 + p],
    ]
    scenario = pt.load_scenario({"game": {"p": p, "delta": d, "omega": omega}})
    felt = felt_costs(scenario, build_game(scenario).outcome_table(0))[:, 0, 1]
    assert felt == pytest.approx(np.array([printed, printed]))


@pytest.mark.parametrize(
    ("delta", "expected"),
    [
        (0.51, "PPP,PPP PPA,APA APA,PPA"),
        (0.49, "PPP,PPP PPP,PPA PPA,PPP PPA,PPA"),
        (0.5, "PPP,PPP PPP,PPA PPA,PPP PPA,PPA PPA,APA APA,PPA"),
    ],
)
def test_pure_equilibria_on_either_side_of_delta_equal_p(delta, expected):
    found = pure_equilibria(outcomes(0.5, delta)[..., COST])
    assert [f"{NAMES[i]},{NAMES[j]}" for i, j in found] == expected.split()


@pytest.mark.parametrize(("p", "pairs"), [(0.5, [[1, 5], [5, 1]]), (1, []), (0, [])])
def test_only_costly_and_worthwhile_turn_taking_is_cooperative(p, pairs):
    assert np.argwhere(outcomes(p, 0.6)[0, ..., COOPERATION]).tolist() == pairs


def test_a_saving_is_against_all_holding_and_a_loss_is_the_cost_itself():
    exploiter = outcomes(0.5, 0.6, ["PPP", "AAA"])[0, 0, 1]
    assert exploiter[[COST, LOSS, SAVING]].tolist() == [0, 0, 1]
    assert outcomes(0.5, 0.6, ["PPP", "AAA"])[0, 1, 0, SAVING] == -0.5


@pytest.mark.parametrize(
    ("p", "why"),
    [(0, "costs nothing extra"), (0.01, None), (0.99, None), (1, "saves nothing")],
)
def test_a_note_says_why_there_is_no_dilemma(p, why):
    notes = build_game(pt.load_scenario({"game": {"p": p}})).notes
    assert [why in note for note in notes] == ([True] if why else [])
