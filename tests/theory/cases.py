"""Scenarios that the tests of the theory share."""

import numpy as np

import peakturn
from peakturn import load_scenario
from peakturn.games import build_game
from peakturn.population.adoption import adoption_of
from peakturn.theory.parameters import ode_parameters

SHARES = [f"share_{side}_{name}" for side in (1, 2) for name in ("PPP", "PPA", "APA")]
TRAJECTORY = {
    "steps": 80,
    "dt": 0.5,
    "game": {"delta": 0.75, "omega": 0},
    "population": {"initial": [[0.2, 0.6, 0.2], [0.2, 0.3, 0.5]]},
}
_RISING = {"kind": "schedule", "schedule": [[1.5, 0], [6.2, 0.8]]}
SEGMENTS = [
    {"name": "flexible", "share": 0.6, "p": 0.2},
    {"name": "rigid", "share": 0.4, "p": 0.9, "delta": 0.6, "omega": 2},
]
REPAIRING = {
    "game.custom": {"FOLLOW": [0, 0, 1, 0, 1], "LEAD": [1, 0.2, 1, 0, 0]},
    "device": {"kind": "committed", "plays": ["FOLLOW", "LEAD"]},
}
PLUG_INS = {
    "learning.rule": "threshold",
    "learning.options.at": 0.2,
    "device.kind": "thrifty",
    "adoption.kind": "fad",
}
# Between them, these use every rule, device, kind of peers and kind of adoption.
SETTINGS = {
    "scattered": {"adoption": {"share": 0.3}},
    "own-type, one side": {"adoption": {"share": [0, 0.6]}, "learning": {"peers": "own-type"}},
    "fermi": {"adoption": {"share": 0.4}, "learning": {"rule": "fermi", "beta": 3}},
    "bass": {
        "adoption": {"kind": "bass", "innovation": 0.05, "imitation": 0.3, "fee": 0.1},
        "learning": {"mutation": 0.05},
    },
    "bass, own-type": {
        "adoption": {"kind": "bass", "innovation": 0.05, "imitation": 0.3},
        "learning": {"peers": "own-type", "rule": "fermi", "mutation": 0.05},
    },
    "schedule": {"adoption": _RISING | {"seeding": "one-side"}},
    "schedule, own-type": {"adoption": _RISING, "learning": {"peers": "own-type"}},
    "choice": {"adoption": {"kind": "choice", "share": 0.5, "innovation": 0.05, "fee": 0.2}},
    "choice, own-type": {
        "adoption": {"kind": "choice", "share": 0.2, "speed": 2, "fee": -0.1},
        "learning": {"peers": "own-type"},
    },
    "segments, mistakes": {
        "adoption": {"kind": "bass", "share": 0.2, "innovation": 0.05, "imitation": 0.3},
        "population.segments": SEGMENTS,
        "game.mistakes": 0.03,
    },
    "segments in order, own-type": {
        "adoption": _RISING | {"seeding": "segments"},
        "population.segments": SEGMENTS,
        "learning": {"peers": "own-type", "mutation": 0.05},
    },
    "segments, schedule": {"adoption": _RISING, "population.segments": SEGMENTS},
    "committed, copied": {
        "adoption": {"kind": "choice", "share": 0.3, "innovation": 0.05, "fee": -0.05},
        "device": {"kind": "committed", "plays": ["PPA", "APA"]},
        "population.segments": SEGMENTS,
    },
    "committed, own-type": {
        "adoption": {"kind": "bass", "innovation": 0.05, "imitation": 0.3},
        "learning": {"peers": "own-type", "mutation": 0.05},
        **REPAIRING,
    },
    "committed, leaving": {"adoption": {"kind": "fad", "share": 0.5}, **REPAIRING},
    "plug-ins": PLUG_INS | {"game.mistakes": 0.02},
    "changes": {
        "adoption": {"kind": "choice", "share": 0.5, "innovation": 0.05},
        "changes": [
            {"step": 3, "fee": 0.3, "omega": 1},
            {"step": 8, "device": {"kind": "committed", "plays": ["PAP", "APA"]}},
            {"step": 14, "fee": -0.1, "device": {"kind": "thrifty"}},
        ],
    },
}


@peakturn.imitation_rule
def threshold(gain: float, at: float = 0.1) -> float:
    return 1.0 if gain > at else 0.0


@peakturn.device
def thrifty(cost: float, cooperation: float, reward: float = 2.0) -> float:
    return cost - reward * cooperation


@peakturn.adoption_process
def fad(share: float) -> tuple[float, float]:
    return 0.01 + 0.2 * share, 0.05


def trajectory(changes=None):
    return load_scenario(TRAJECTORY, changes)


def setting(name, changes=None):
    """Ten time units with a mild bonus, so that every process is under way at once."""
    base = TRAJECTORY | {"steps": 20, "game": {"delta": 0.75, "omega": 4}}
    return load_scenario(load_scenario(base, SETTINGS[name]), changes)


def parameters(scenario, slope=0.0):
    game = build_game(scenario)
    return ode_parameters(scenario, game, adoption_of(scenario), game.outcome_table(0), slope)


def papers_costs(p, delta, omega=0):
    """The paper's matrix for PPP, PPA and APA, negated. It takes numbers or SymPy symbols."""
    bonus = omega * (1 - delta)
    return np.array(
        [
            [1, 1, delta],
            [1, 1, delta * (1 + p) / (1 + delta) - bonus],
            [(1 + p) * (1 - delta) + delta, (1 + p) / (1 + delta) - bonus, 2 + p],
        ]
    )
