"""The manual's table of what works with which game says what the code takes and refuses."""

import re
from functools import partial
from pathlib import Path

import pytest

import peakturn as pt
from peakturn.scenario.kinds import kind_of

PAGE = Path(__file__).parents[1] / "docs" / "index.md"
SMALL = {"steps": 2, "population.households": 4, "adoption": {"share": 0.5}}
GAMES = {
    "pairs": {},
    "crowds": {"game.group_size": 4},
    "DSLM days": {"game.kind": "dslm"},
    "scheduling days": {"game.kind": "scheduling", "game.group_size": 4},
}
FEATURES = {
    "networks": [{"population.network": "lattice", "population.households": 16}],
    "your own rule or adoption process, quitting, an incentive": [
        {"learning.rule": "eager"},
        {"adoption.kind": "steady"},
        {"adoption.quitting": 0.01, "adoption.kind": "bass"},
        {"adoption.incentive": {"amount": 0.5, "until": 0.75}},
    ],
    "the bonus, and committed devices": [
        {"device.kind": "bonus"},
        {"device.kind": "committed", "device.plays": "PPA"},
    ],
    "strategies of five chances": [{"game.custom": {"LEAD": [1, 1, 1, 0, 0]}}],
    "segments, noisy prices": [
        {"population.segments": [{"name": name, "share": 0.5} for name in "ab"]},
        {"game.noise": 0.05},
    ],
    "mistakes, a table of costs of your own": [
        {"game.mistakes": 0.02},
        {"game.costs": [[1, 0], [1.5, 1.5]]},
    ],
    "price bands, appliances and meter files": [{"market.homes": "typical"}],
    "timers, cars, solar, batteries, tariffs, transformers": [
        {"device.kind": "timer"},
        {"device.kind": "forecaster"},
        {"market.vehicles": "typical"},
        {"market.solar": "typical"},
        {"market.battery_share": 0.5},
        {"tariffs.flat.rate": 25},
        {"supplier.energy_cost": 10},
        {"feeder.rating_kva": 50},
    ],
    "habits": [{"population.habits": {"arrival": 0.5, "timer": 0.5}}],
}
NEEDED = {
    ("hosting", "scheduling days"): {"feeder.rating_kva": 50, "market.vehicles": "typical"},
    ("plan", "scheduling days"): {"feeder.rating_kva": 50, "growth.adoption.share.2030": 1},
    ("compare", "scheduling days"): FEATURES["habits"][0],
    ("env", "scheduling days"): {"population.households": 12},
    ("exact", "DSLM days"): {"learning.payoffs": "expected"},
    ("train", "DSLM days"): {"training.updates": 1, "training.batch": 32},
}
"""What a command needs beyond a game's plain scenario."""
REFUSED_FOR = {("game", "crowds"): "game.group_size", "hosting": "feeder.rating_kva"}
REFUSED_FOR["plan"] = REFUSED_FOR["hosting"]
"""The key that a command's refusal names, where that is not ``game.kind``."""


def cells():
    """Each (row, game, answer) of the table."""
    table = PAGE.read_text().split("\n| | " + " | ".join(GAMES) + " |\n")[1].split("\n\n")[0]
    rows = [line.strip("| ").split(" | ") for line in table.splitlines()[1:] if "**" not in line]
    return [
        (row, game, answer)
        for row, *answers in rows
        for game, answer in zip(GAMES, answers, strict=True)
    ]


def scenario(game, changes):
    return pt.load_scenario({}, SMALL | GAMES[game] | changes)


class BegunError(Exception):
    """A command got as far as reporting progress."""


def stop(done, total):
    raise BegunError


def refusal(attempt):
    """The key that the attempt is refused for, or None if it is taken."""
    try:
        attempt()
    except pt.InputError as error:
        return str(error).split(": ")[1]
    except BegunError:
        pass
    return None


@pytest.fixture
def plugins():
    @pt.imitation_rule
    def eager(gain: float) -> float:
        return 2 * max(gain, 0.0)

    @pt.adoption_process
    def steady(share: float) -> tuple[float, float]:
        return 0.01, 0.0


@pytest.mark.parametrize(("row", "game", "answer"), [c for c in cells() if "`" not in c[0]])
def test_a_game_takes_the_features_that_the_table_says(plugins, row, game, answer):
    for changes in FEATURES[row]:
        key, first = refusal(partial(scenario, game, changes)), next(iter(changes))
        assert key in ((first, first.partition(".")[0]) if answer == "no" else (None,)), changes
        is_ignored = changes.keys() <= set(kind_of(scenario(game, {})).ignored_keys)
        assert is_ignored == (answer == "ignored")


def command_case(name, game, works):
    is_slow = works or name == "train"  # which imports Torch
    return pytest.param(name, game, works, marks=pytest.mark.slow if is_slow else ())


COMMANDS = [
    command_case(name, game, answer != "no")
    for row, game, answer in cells()
    for name in re.findall(r"`(\w+)`", row)
    if name != "viz"
]


@pytest.mark.parametrize(("name", "game", "works"), COMMANDS)
def test_a_command_takes_the_games_that_the_table_says(name, game, works):
    settings = scenario(game, NEEDED.get((name, game), {}))
    options = {"homes": 2} if name == "env" else {"progress": stop}
    if name in ("sweep", "design", "hosting", "plan", "entry"):
        options["workers"] = 1
    if name == "sweep":
        options["vary"] = {"seed": [1]}
    key = REFUSED_FOR.get((name, game), REFUSED_FOR.get(name, "game.kind"))
    assert refusal(lambda: getattr(pt, name)(settings, **options)) == (None if works else key)
