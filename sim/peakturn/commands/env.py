"""``peakturn.env``: agents of one's own, for reinforcement learning."""

from numbers import Integral
from typing import TYPE_CHECKING

from peakturn._errors import InputError
from peakturn.scenario import ScenarioLike, load_scenario
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.settings import setting_error
from peakturn.scenario.tariff_assignment import balanced_price

if TYPE_CHECKING:
    from peakturn.training.environment import Environment


def env(
    scenario: ScenarioLike = "hybrid-street", homes: int = 10, *, flat: bool = False
) -> "Environment":
    """A PettingZoo ``ParallelEnv`` of agents among imitators. It needs the extra ``[rl]``.

    Everyone else adopts and imitates as in a run, and ``env.model`` is that run. ``env.state()`` is
    one array for a central critic.

    In a game of taking turns, an action is a place in ``game.strategies``: what the home plays from
    now on. An observation is its side, last action, cost and cooperation, and everyone's mean cost
    and cooperation. The reward is minus its felt cost. ``infos`` has ``cost`` and ``twin_cost``.

    On scheduling days, an action is a surcharge on each slot of today and tomorrow, in cents a kWh,
    which the home plans against and does not pay. Zeros make it a timer. An observation has the
    ``prices`` and ``heard`` of a price signal's day. The reward is its saving against the twin.

    Args:
        scenario: A bundled name, a TOML file, a dict of tables or a ``Scenario``. An episode has
            its ``steps``.
        homes: How many of the first homes are agents. They are adopters throughout.
        flat: Whether a street's observation is one array, ``prices`` and then ``heard``, in place
            of a dict. Most wrappers need that. A game's always is.
    """
    settings = load_scenario(scenario)
    if settings.training.policy:
        cause = "saved policies play through train; an environment's agents are your own"
        raise setting_error(settings, "training.policy", cause)
    if balanced_price(settings):
        cause = "a price cannot be balanced over days whose actions are still to come; remove it"
        raise setting_error(settings, "supplier.balance", cause)
    if not settings.steps:
        raise setting_error(settings, "steps", "an episode needs at least 1")
    most = settings.population.households
    if not (isinstance(homes, Integral) and 1 <= homes <= most):
        raise InputError(f"homes: must be a whole number from 1 to {most:,}, not {homes!r:.40}")
    try:
        from peakturn.training.environment import GameEnv, StreetEnv
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in ("pettingzoo", "gymnasium"):
            raise
        raise InputError("peakturn.env needs PettingZoo: pip install pettingzoo") from None
    kind = GameEnv if kind_of(settings).has_strategies else StreetEnv
    return kind(settings, int(homes), flat)
