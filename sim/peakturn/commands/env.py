"""``peakturn.env``: scheduling days for reinforcement learning."""

from numbers import Integral
from typing import TYPE_CHECKING

from peakturn._errors import InputError
from peakturn.scenario import ScenarioLike, load_scenario
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.settings import setting_error
from peakturn.scenario.tariff_assignment import balanced_price

if TYPE_CHECKING:
    from peakturn.training.environment import StreetEnv


def env(scenario: ScenarioLike = "hybrid-street", homes: int = 10) -> "StreetEnv":
    """A PettingZoo ``ParallelEnv`` with a day a step. It needs the extra ``[rl]``.

    An action is a surcharge on each slot of today and tomorrow, in cents a kWh, which the home
    plans against and does not pay. Zeros make it a timer. An observation has the ``prices`` and
    ``heard`` of a price signal's day. The reward is the day's saving against the twin. Everyone
    else adopts and imitates as in a run, and ``env.model`` is that run.

    Args:
        scenario: A bundled name, a TOML file, a dict of tables or a ``Scenario``, of scheduling
            days. An episode has its ``steps``.
        homes: How many of the first homes are agents. They are adopters throughout.
    """
    settings = load_scenario(scenario)
    if kind_of(settings).has_strategies:
        cause = 'an environment needs "scheduling"; try hybrid-street or smart-charging'
        raise setting_error(settings, "game.kind", cause)
    if balanced_price(settings):
        cause = "a price cannot be balanced over days whose actions are still to come; remove it"
        raise setting_error(settings, "supplier.balance", cause)
    if not settings.steps:
        raise setting_error(settings, "steps", "an episode needs at least 1")
    most = settings.population.households
    if not (isinstance(homes, Integral) and 1 <= homes <= most):
        raise InputError(f"homes: must be a whole number from 1 to {most:,}, not {homes!r:.40}")
    try:
        from peakturn.training.environment import StreetEnv
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in ("pettingzoo", "gymnasium"):
            raise
        raise InputError("peakturn.env needs PettingZoo: pip install pettingzoo") from None
    return StreetEnv(settings, int(homes))
