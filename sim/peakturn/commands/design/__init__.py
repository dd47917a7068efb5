"""``design``: the device that saves most, without costing anyone more than a cap."""

import os
from math import isfinite
from numbers import Integral, Real

import numpy as np

from peakturn._errors import InputError
from peakturn.commands.design.games import NOBODY_ADOPTS, design_strategies
from peakturn.commands.design.result import Design as Design
from peakturn.commands.design.search import LEAST_EVALUATIONS
from peakturn.commands.design.street import USUAL_LOSS, balancing, design_days
from peakturn.execution.points import Vary, checked_vary
from peakturn.execution.runner import open_runner
from peakturn.execution.workers import Progress, count_workers
from peakturn.scenario import Scenario, ScenarioLike, load_scenario
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.loading import DEFAULT
from peakturn.scenario.settings import setting_error

_MOST_EVALUATIONS = 1_000_000


def design(
    scenario: ScenarioLike = DEFAULT,
    *,
    max_loss: float | None = None,
    evaluations: int = 3000,
    vary: Vary | None = None,
    max_hours: float | None = None,
    folder: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Design:
    """Search for the greatest saving within a cap on the worst loss, and check the winner.

    Where households learn strategies, it tries bonus sizes and committed pairs, in the limit. On
    scheduling days it runs devices and tariffs, each at the twin's margin.

    Args:
        scenario: A bundled name, a TOML file, a dict of tables or a ``Scenario``. Its ``seed``
            seeds the search, and its own device is the ``baseline``.
        max_loss: The cap on ``worst_loss``, in cost a day. If no device is within it, ``best`` is
            the nearest, and the summary's ``meets_cap`` is false. By default it is 0.02, and on
            scheduling days 2% of what a home pays a day with no device.
        evaluations: How many pairs of five-chance strategies the optimiser may try. With 0, and
            on DSLM days, only bonus sizes and three-letter pairs are tried. With any more, a crowd
            tries strict turns and their variations.
        vary: On scheduling days, dotted keys and the values to try in every combination. By
            default, each device is tried with turns and with a demand charge.
        max_hours: On scheduling days, a cap on the mean group's hours a year outside its limits:
            the rating and, with a network, the cables' and the homes' voltage.
        folder: On scheduling days, where finished runs are kept. A later call resumes from them.
        overwrite: Whether to discard the runs in ``folder`` and start afresh.
        workers: How many processes to use; ``None`` for one on each core. It changes no result.
        progress: Called with the work done so far, and the work in all.
    """
    scenario, workers = load_scenario(scenario, {"twin": True}), count_workers(workers)
    _check(scenario, max_loss, evaluations)
    if kind_of(scenario).has_strategies:
        for name, given in {"vary": vary, "max_hours": max_hours, "folder": folder}.items():
            if given is not None:
                raise InputError(f'{name}: design takes it only with game.kind = "scheduling"')
        max_loss = USUAL_LOSS if max_loss is None else max_loss
        return design_strategies(scenario, max_loss, evaluations, workers, progress)
    values = None if vary is None else checked_vary(vary)
    _check_days(scenario, values, max_hours)
    with open_runner(balancing(scenario), folder, overwrite, workers, progress=progress) as runner:
        return design_days(runner, values, max_loss, max_hours)


def _check(scenario: Scenario, max_loss: float | None, evaluations: int) -> None:
    if max_loss is not None and not _is_cap(max_loss):
        raise InputError(f"max_loss: must be a cost a day of at least 0, not {max_loss}")
    if not isinstance(evaluations, Integral) or (
        evaluations and not LEAST_EVALUATIONS <= evaluations <= _MOST_EVALUATIONS
    ):
        allowed = f"0, or a whole number from {LEAST_EVALUATIONS} to {_MOST_EVALUATIONS:,}"
        raise InputError(f"evaluations: must be {allowed}, not {evaluations}")
    if not scenario.steps:
        raise setting_error(scenario, "steps", "a saving is a mean over steps; give at least 1")


def _check_days(scenario: Scenario, vary: Vary | None, max_hours: float | None) -> None:
    if max_hours is not None and not _is_cap(max_hours):
        raise InputError(f"max_hours: must be hours a year of at least 0, not {max_hours}")
    if max_hours is not None and not scenario.feeder:
        raise setting_error(scenario, "feeder.rating_kva", "missing; a cap on hours needs it")
    for key in {"twin", "seed", "replicates", "game.kind"}.intersection(vary or ()):
        raise InputError(f"vary: {key} is no alternative to choose; give it one value")
    adoption = scenario.adoption
    if vary is None and adoption.kind == "fixed" and not np.any(adoption.share):
        raise setting_error(scenario, "adoption", NOBODY_ADOPTS)


def _is_cap(value: object) -> bool:
    return isinstance(value, Real) and isfinite(value) and not value < 0
