"""The game that a scenario asks for."""

from peakturn.games.dslm import dslm_game
from peakturn.games.protocol import Game
from peakturn.games.pst_away import PstAway
from peakturn.scenario import Scenario
from peakturn.scenario.settings import payoffs, refusal


def build_game(scenario: Scenario) -> Game:
    game = dslm_game(scenario) if scenario.game.kind == "dslm" else PstAway(scenario.game)
    if payoffs(scenario) == "expected" and not game.is_pair:
        raise refusal(
            scenario,
            "learning.payoffs",
            '"expected" needs one repeated pair of homes; use "played"',
        )
    return game
