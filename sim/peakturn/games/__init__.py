"""The repeated games: PST/Away in pairs and crowds, and full days of appliance scheduling."""

from collections.abc import Callable

from peakturn.games.dslm import dslm_game
from peakturn.games.protocol import Game
from peakturn.games.pst_away import PstAway
from peakturn.scenario import Scenario
from peakturn.scenario.kinds import DSLM, PST_AWAY
from peakturn.scenario.settings import payoff_kind, setting_error

_GAMES: dict[str, Callable[[Scenario], Game]] = {PST_AWAY.name: PstAway, DSLM.name: dslm_game}


def build_game(scenario: Scenario) -> Game:
    """The repeated game, for whatever needs strategies."""
    if not (make := _GAMES.get(scenario.game.kind)):
        cause = (
            "this needs strategies, and scheduling days have none; use run, limit, sweep or optimum"
        )
        raise setting_error(scenario, "game.kind", cause)
    game = make(scenario)
    if payoff_kind(scenario) == "expected" and not game.has_table:
        raise setting_error(
            scenario,
            "learning.payoffs",
            '"expected" needs one repeated pair of homes; use "played"',
        )
    return game
