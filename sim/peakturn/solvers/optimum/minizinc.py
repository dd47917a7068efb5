"""``models/dslm.mzn``, solved by Gecode through MiniZinc, in numbers that fit 32-bit integers.

Powers and costs are rounded down, so that the model's optimum yields a true lower bound.
"""

import asyncio
import warnings
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from threading import Event
from time import monotonic
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn._errors import InputError
from peakturn._files import bundled
from peakturn.market.appliances import Appliances
from peakturn.market.day import Day, home_costs
from peakturn.solvers.optimum.problem import GRACE, Answer, Bands

if TYPE_CHECKING:
    from minizinc import Instance, Result  # type: ignore[import-untyped]


_INSTALL = (
    'Install it with "apt install minizinc", with "brew install minizinc" or from '
    "https://www.minizinc.org and put it on the PATH, or use the solver highs."
)

_MOST_MONEY = 1e9
_MOST_POWER = 1e8
# Keeps a whole number whole when floating point leaves it a hair short.
_HAIR = 1e-6


def search(day: Day, bands: Bands, known: Ints, deadline: float) -> Answer:
    """Search depth first until the optimum is proved or the time is up."""
    instance, whole = _instance(), whole_day(day, bands, known)
    from minizinc import MiniZincError

    try:
        result = _solve(instance, whole.data, deadline)
    except TimeoutError:
        return Answer(timed_out=True)
    except MiniZincError as error:
        return Answer(failure=" ".join(str(error).split())[:300])
    starts, status = None, result.status.name
    if result.solution is not None:
        starts = np.empty_like(known)
        starts[whole.order] = result["start"]
    if status == "OPTIMAL_SOLUTION":
        return Answer(starts, whole.bound(result["cost"]))
    # The known schedule satisfies the model, so only the time limit excuses any other status.
    if status in ("SATISFIED", "UNKNOWN") and monotonic() > deadline - GRACE:
        return Answer(starts, timed_out=True)
    return Answer(starts, failure=f"it stopped with the status {status}")


def _solve(instance: "Instance", data: dict[str, Any], deadline: float) -> "Result":
    for name, value in data.items():
        instance[name] = value
    stopped = Event()
    # A notebook's thread already runs an event loop, and cannot start another.
    with ThreadPoolExecutor(1) as thread, warnings.catch_warnings():
        # Debian's Gecode library draws this complaint whatever the model.
        warnings.filterwarnings("ignore", ".*overrides a global constraint file")
        try:
            return thread.submit(asyncio.run, _run(instance, deadline, stopped)).result()
        finally:
            stopped.set()


async def _run(instance: "Instance", deadline: float, stopped: Event) -> "Result":
    """Leaving early cancels the search, which ends MiniZinc's process."""
    # MiniZinc reads a limit of 0 ms as none at all.
    limit = timedelta(seconds=max(deadline - monotonic(), 0.01))
    solving = asyncio.create_task(instance.solve_async(time_limit=limit))
    while not solving.done():
        if stopped.is_set() or monotonic() > deadline + GRACE:
            raise TimeoutError
        await asyncio.wait([solving], timeout=0.1)
    return solving.result()


def _instance() -> "Instance":
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            import minizinc
    except ImportError:
        raise InputError(
            "the solver minizinc needs a Python package: pip install minizinc"
        ) from None
    try:
        driver = minizinc.Driver.find()
        if driver is None:
            raise InputError(f"the solver minizinc needs the MiniZinc program. {_INSTALL}")
        gecode = minizinc.Solver.lookup("gecode", driver)
    except (LookupError, minizinc.error.ConfigurationError):
        raise InputError(
            f"the solver minizinc needs MiniZinc 2.6 or later, with Gecode. {_INSTALL}"
        ) from None
    return minizinc.Instance(gecode, minizinc.Model(bundled("models") / "dslm.mzn"), driver)


class WholeDay(NamedTuple):
    """The model's ``data``. Its appliance ``i`` is the day's ``order[i]``."""

    data: dict[str, Any]
    order: Ints
    least_cost: float
    money_unit: float

    def bound(self, objective: int) -> float:
        """The model's optimum as a real cost, less the unit by which each slot may round up."""
        return self.least_cost + (objective - int(self.data["slots"])) * self.money_unit


def whole_day(day: Day, bands: Bands, known: Ints) -> WholeDay:
    """Scale money so that the ``known`` schedule's cost just fits."""
    slots = len(day.prices.rates)
    order = np.argsort(-day.appliances.kw * day.appliances.duration, kind="stable")
    appliances = Appliances._make(column[order] for column in day.appliances)
    rates = bands.rate * 24 / slots
    base = rates[bands.first]
    start_cost = _start_costs(appliances, base)
    least = start_cost.min(axis=1, keepdims=True)

    money_unit = max(home_costs(day, known).sum() - least.sum(), 1e-3) / _MOST_MONEY
    ceiling = int(1.001 * _MOST_MONEY)
    power_unit = 10 ** np.ceil(np.log10(appliances.kw.sum() / _MOST_POWER))
    steps = np.setdiff1d(np.arange(len(rates)), bands.first)
    surcharge = (rates - base[bands.slot])[steps] * power_unit / money_unit
    surcharge = np.minimum(surcharge, ceiling + 1)
    denominator = np.ceil(_MOST_MONEY / np.maximum(surcharge, 1))
    data = {
        "slots": slots,
        "appliances": len(order),
        "steps": len(steps),
        "power": _down(appliances.kw / power_unit),
        "duration": appliances.duration.tolist(),
        "earliest": appliances.earliest.tolist(),
        "latest": appliances.latest.tolist(),
        "start_cost": _down(np.minimum((start_cost - least) / money_unit, ceiling + 1)),
        "slot": bands.slot[steps].tolist(),
        "limit": _down(bands.high[steps - 1] / power_unit),
        "numerator": _down(surcharge * denominator),
        "denominator": _down(denominator),
        "ceiling": ceiling,
    }
    return WholeDay(data, order, float(least.sum()), money_unit)


def _start_costs(appliances: Appliances, price: Floats) -> Floats:
    """As ``[appliance, start]``, the cost at a fixed price a kW; infinite outside the window."""
    _, kw, duration, earliest, preferred, latest, inconvenience = (c[:, None] for c in appliances)
    start, before = np.arange(len(price)), np.append(0.0, np.cumsum(price))
    bill = kw * (before[np.minimum(start + duration, len(price))] - before[start])
    cost = bill + inconvenience * np.abs(start - preferred)
    return np.where((earliest <= start) & (start <= latest), cost, np.inf)


def _down(values: Floats) -> Any:
    return np.floor(values + _HAIR).astype(np.int64).tolist()
