"""The limit's band, checked against finite runs and filled from them where it fails."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn.games import build_game
from peakturn.population.devices import felt_costs
from peakturn.population.fees import incentive_amount
from peakturn.population.state import COST
from peakturn.scenario import Scenario
from peakturn.scenario.settings import payoff_kind

# Another run falls between the least and the greatest of these with a chance of 39/41, or 95%.
RUNS = 40
# A true band leaves out more than so many of them with a chance of 0.3%.
_MOST_OUTSIDE = 6
_FIRST_REPLICATE = 1_000_000  # beyond those of any scenario, so that its runs can test the band
_ROUNDING = 1e-9
# Their bands come from runs whenever adopters are few, which says nothing of the others.
_OF_ADOPTERS = ("cost_adopters", "free_riding", "entry_gain")
# In households × steps of well-mixed pairs. The fixed part of a step is that of 1,000 households.
_MOST_WORK, _STEP, _SLOWER, _COMPOSITIONS = 6e6, 1000, 10, 200
_USUAL_GAP, _USUAL_FELT_GAP = 3, 100


def checked_band(
    scenario: Scenario, linear: pd.DataFrame, progress: Callable[[float], None]
) -> tuple[pd.DataFrame, int]:
    """The band, and the number of runs that it was checked against: none if they are too slow.

    The entry gain has no ``linear`` band, since it takes a run's noise together with its twin's.
    """
    names = [str(name).removesuffix("_low") for name in linear if str(name).endswith("_low")]
    band = linear.assign(from_runs=0)
    if (runs := _quick_runs(scenario, names, progress)) is None:
        return _without_empty(band), 0
    for name, values in zip(names, runs, strict=True):
        low, high = (band[f"{name}_{edge}"].to_numpy() for edge in ("low", "high"))
        is_inside = (low - _ROUNDING <= values) & (values <= high + _ROUNDING)
        measured = np.isfinite(values).sum(axis=0)
        fails = measured - is_inside.sum(axis=0) > _MOST_OUTSIDE * measured / RUNS
        # The adopters' metrics have no band while most runs have no adopters.
        is_known = 2 * measured >= RUNS
        for edge, extreme, own in (("low", np.fmin, low), ("high", np.fmax, high)):
            found = np.where(fails, extreme.reduce(values), own)
            band[f"{name}_{edge}"] = np.where(is_known, found, np.nan)
        if name not in _OF_ADOPTERS:
            band["from_runs"] |= (fails & is_known).astype(int)
    return _without_empty(band), RUNS


def _without_empty(band: pd.DataFrame) -> pd.DataFrame:
    """The adopters' columns are left out where they have nothing, as with no adopters."""
    own = band.filter(regex=f"^({'|'.join(_OF_ADOPTERS)})_")
    return band.drop(columns=own.columns[own.isna().all()])


def _quick_runs(
    scenario: Scenario, names: list[str], progress: Callable[[float], None]
) -> Floats | None:
    """``[metric, run, step]``."""
    from peakturn.model import start_simulation

    if _work(scenario) > _MOST_WORK:
        return None
    values = np.empty((len(names), RUNS, scenario.steps + 1))
    try:
        for run in range(RUNS):
            simulation = start_simulation(scenario, _FIRST_REPLICATE + run)
            for step in range(scenario.steps + 1):
                if step:
                    simulation.step()
                row = simulation.measure()
                values[:, run, step] = [row[name] for name in names]
            progress((run + 1) / RUNS)
    except InputError:  # Rates that a limit can follow may be too fast to sample.
        return None
    return values


def _work(scenario: Scenario) -> float:
    """It is nominal, so that every machine makes the same choice."""
    is_quick = scenario.population.network == "well-mixed" and payoff_kind(scenario) == "expected"
    table, adoption = build_game(scenario).outcome_table(0), scenario.adoption
    money = np.ptp(table[..., COST]) + abs(adoption.fee) + incentive_amount(scenario)
    # Against the rates that the bundled scenarios have at most.
    pace = max(
        1,
        np.ptp(felt_costs(scenario, table)) / _USUAL_FELT_GAP,
        adoption.speed * money / _USUAL_GAP if adoption.kind == "choice" else 0,
        scenario.learning.mutation + adoption.innovation + adoption.quitting,
    )
    each = max(scenario.dt * pace, 1) * (1 + table.shape[-2] / _COMPOSITIONS)
    households = scenario.population.households * (1 if is_quick else _SLOWER)
    return float(scenario.steps * (_STEP + households * each))
