"""When transformers are due to be replaced, and what that costs today.

``hours`` are those a year outside the limits, as ``[..., year, transformer]``. A year is counted
from the plan's first, and is infinite for a transformer that is not due by the last.
"""

import numpy as np
from scipy.special import stdtrit

from peakturn._arrays import Floats
from peakturn.summary.estimates import ROUNDING, Estimate

_RESAMPLES = 200


def due_years(hours: Floats, most: float) -> Floats:
    """The first year in which each transformer's hours pass ``most``."""
    is_past = hours > most + ROUNDING
    return np.asarray(np.where(is_past.any(axis=-2), is_past.argmax(axis=-2), np.inf))


def present_cost(due: Floats, cost: Floats, discount: float) -> float:
    """The sum of the costs of those that are due, each discounted to the first year."""
    is_due = np.isfinite(due)
    return float((cost[is_due] / (1 + discount) ** due[is_due]).sum())


def deferred_cost(
    hours: Floats,
    twin_hours: Floats,
    most: float,
    cost: Floats,
    discount: float,
    rng: np.random.Generator,
) -> Estimate:
    """The twin's present cost less the run's, from hours with a row for each replicate.

    A year in which a mean passes a limit has no formula for its error. So the interval is
    Student's, on the standard error that resampling the replicates gives.
    """
    count = len(hours)

    def deferred(weights: Floats) -> float:
        run, twin = (
            present_cost(due_years(np.tensordot(weights, own, 1), most), cost, discount)
            for own in (hours, twin_hours)
        )
        return twin - run

    equal = np.full(count, 1 / count)
    resampled = [deferred(taken / count) for taken in rng.multinomial(count, equal, _RESAMPLES)]
    error = np.std(resampled) * np.sqrt(count / (count - 1))
    estimate = Estimate.around(deferred(equal), stdtrit(count - 1, 0.975) * error)
    return estimate.within(-cost.sum(), cost.sum())
