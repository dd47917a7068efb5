"""``optimum``: what selfish scheduling costs against the best central schedule."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from peakturn._arrays import Ints
from peakturn._errors import InputError, suggest
from peakturn._seeds import stream
from peakturn.commands.result import Result
from peakturn.execution.workers import Progress
from peakturn.market.bands import PriceTable
from peakturn.market.calendar import split_days
from peakturn.market.day import Day, home_costs, home_loads
from peakturn.market.market import MAX_HOME_SLOTS, Market, build_market
from peakturn.report.schedules import OPTIMUM, SCHEDULES
from peakturn.scenario import Scenario, ScenarioLike, load_scenario
from peakturn.scenario.settings import setting_error
from peakturn.scenario.tariff_assignment import tariff_assignment
from peakturn.solvers.appliances.selfish import selfish_starts
from peakturn.solvers.optimum import SOLVERS, Solution, solve

Picks = str | int | Iterable[str | int]

_DATE = r"\d{4}-\d\d(?:-\d\d)?"
_MAX_SECONDS = 86_400
_MAX_STARTS = 5_000_000
_ONE_DAY_NOTE = (
    "Each day is solved alone, so a stay that passes market.day_starts cannot wait beyond it. "
    "A run keeps its stays whole."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Optimum(Result):
    """The ``preferred``, ``selfish`` and ``optimum`` schedules. A cost includes inconvenience.

    ``starts`` has them by appliance, and ``loads`` their kW by slot. ``days`` has their costs for
    each day and group, and a ``bound`` that no schedule beats. It is ``proved`` if that is within
    one part in a million. Otherwise ``price_of_anarchy`` is a lower estimate, and the summary's
    ``price_of_anarchy_at_most`` an upper one. ``solver_cost`` is the solver's own best.

    A ``status`` is "proved", "time limit", "heuristic" from annealing, "rounding" if an exact
    solver's own rounding leaves a gap, or "failed", with the message in ``failure``.
    """

    command = "optimum"
    _topic = OPTIMUM

    scenario: Scenario
    days: pd.DataFrame
    starts: pd.DataFrame
    loads: pd.DataFrame
    # The row of ``days`` that is drawn, with its prices.
    _pictured: tuple[int, PriceTable]
    _facts: dict[str, Any]  # of the price files


def optimum(
    scenario: ScenarioLike = "worked-example",
    *,
    solver: str = "highs",
    time_limit: float = 20.0,
    days: Picks = "all",
    groups: Picks = 0,
    progress: Progress | None = None,
) -> Optimum:
    """The preferred, selfish and centrally optimal cost of some groups on some market days.

    Args:
        scenario: A bundled name, a TOML file, a dict of tables or a ``Scenario``, with a market.
        solver: ``"highs"``, ``"minizinc"`` or ``"anneal"``.
        time_limit: The seconds that the solver has for each day of each group.
        days: ``"all"``, ``"training"``, ``"test"``, ISO dates, months, numbers from 0, or ranges.
        groups: ``"all"``, numbers from 0, or ranges such as ``"0..9"``.
        progress: Called with the cases done so far, and the cases in all.
    """
    solver = _checked_solver(solver, time_limit)
    scenario = load_scenario(scenario)
    market = build_market(scenario)
    _refuse_unsolvable(scenario)
    labels = [day.label for day in market.days]
    cases = list(
        product(pick_days(days, labels, scenario.seed), _pick_groups(groups, market.groups.number))
    )
    _refuse_oversize(scenario, market, len(cases))

    rows, starts, loads = [], [], []
    for done, (index, group) in enumerate(cases):
        if progress:
            progress(done, len(cases))
        day, key = market.day(group, index), {"day": labels[index], "group": group}
        found = solve(day, solver, time_limit, stream(scenario.seed, "optimum", group, index))
        selfish, settled = selfish_starts(day)
        plans = dict(zip(SCHEDULES, (day.appliances.preferred, selfish, found.starts), strict=True))
        rows.append(key | _costs(day, selfish, found) | {"selfish_settled": settled})
        every = _starts(day, key, plans, first_home=market.groups.homes(group).start)
        starts.append(every[~market.is_base(group, index)])
        loads.append(_loads(day, key, plans))
    if progress:
        progress(len(cases), len(cases))

    table = pd.DataFrame(rows)
    summary = _summary(table, solver, time_limit) | market.facts | {"days": rows}
    pictured = int(np.argmax(table["selfish"] - table["optimum"]))
    index, group = cases[pictured]
    return Optimum(
        scenario=scenario,
        summary=summary,
        notes=market.notes + (_ONE_DAY_NOTE,) * bool(market.lead_in) + _tariff_notes(scenario),
        days=table,
        starts=pd.concat(starts, ignore_index=True),
        loads=pd.concat(loads, ignore_index=True),
        _pictured=(pictured, market.day(group, index).prices),
        _facts=market.facts,
    )


def _checked_solver(solver: str, time_limit: float) -> str:
    if (name := str(solver).strip().lower()) not in SOLVERS:
        raise InputError(f"solver {solver}: no such solver; {suggest(name, SOLVERS)}")
    if not isinstance(time_limit, Real) or not 0 < time_limit <= _MAX_SECONDS:
        raise InputError(
            f"time limit {time_limit}: give seconds, above 0 and up to {_MAX_SECONDS:,}"
        )
    return name


def _refuse_unsolvable(scenario: Scenario) -> None:
    if storage := scenario.market.storage_key:
        cause = "optimum picks starts, so it takes neither flexible charging nor batteries"
        raise setting_error(scenario, storage, cause)
    if scenario.market.share_with_solar or scenario.market.net_meters:
        key = "market.net_meters" if scenario.market.net_meters else "market.solar"
        raise setting_error(scenario, key, "optimum takes only homes that never export")
    tariff = tariff_assignment(scenario).others
    for key in ("demand", "turns") if tariff.named else ():
        if getattr(tariff.named, key):
            cause = "optimum solves single days on which all homes have the same prices"
            raise setting_error(scenario, f"tariffs.{tariff.name}.{key}", cause)


def _tariff_notes(scenario: Scenario) -> tuple[str, ...]:
    others, adopters, _ = tariff_assignment(scenario)
    if (
        adopters == others
        and not scenario.supplier
        and not (others.named and others.named.standing)
    ):
        return ()
    return (
        "All homes pay market.tariff for each kWh, as written. Any adopters' tariff, standing "
        "charge and supplier are left out.",
    )


def _refuse_oversize(scenario: Scenario, market: Market, cases: int) -> None:
    """Judged by the first day. A base load that varies takes a row for each home and slot."""
    first = market.single_day(0)
    each = len(first.appliances.kw) / market.groups.number
    home_slots = market.groups.largest * market.slots
    if (
        each + home_slots * bool(np.ptp(first.fixed.base)) > _MAX_STARTS
        or home_slots > MAX_HOME_SLOTS
    ):
        cause = f"a group of {market.groups.largest:,} is too large to solve; choose smaller groups"
        raise setting_error(scenario, "game.group_size", cause)
    if cases * each > _MAX_STARTS:
        raise InputError(
            f"days, groups: over the limit of {_MAX_STARTS:,} appliance starts; choose fewer"
        )


def pick_days(picks: Picks, labels: Sequence[str], seed: int) -> list[int]:
    """Indices into ``labels``, in rising order."""
    training, test = split_days(labels, stream(seed, "split"))
    halves = {"training": training, "train": training, "test": test}
    span = f"{labels[0]} to {labels[-1]}" if len(labels) > 1 else labels[0]
    picked: set[int] = set()
    for word in _picked_words("days", picks):
        if word in halves:
            picked.update(halves[word].tolist())
        elif dates := re.fullmatch(rf"({_DATE})(?:\.\.({_DATE}))?", word):
            first, last = dates[1], dates[2] or dates[1]
            within = [
                i for i, day in enumerate(labels) if first <= day and day[: len(last)] <= last
            ]
            if not within:
                raise InputError(f"days {word}: no such day in the prices, which are for {span}")
            picked.update(within)
        else:
            others = "training, test, a date such as 2021-07-01, a month, "
            picked.update(_picked_numbers("days", word, len(labels), others))
    return sorted(picked)


def _pick_groups(picks: Picks, count: int) -> list[int]:
    """Numbers of groups, in rising order."""
    words = _picked_words("groups", picks)
    return sorted({n for word in words for n in _picked_numbers("groups", word, count)})


def _picked_words(what: str, picks: Picks) -> list[str]:
    items = picks if isinstance(picks, Iterable) and not isinstance(picks, str) else [picks]
    words = [word.strip().lower() for item in items for word in str(item).split(",")]
    if not any(words):
        raise InputError(f"{what}: none is given; for every one, write all")
    return [word for word in words if word]


def _picked_numbers(what: str, word: str, count: int, others: str = "") -> range:
    if word == "all":
        return range(count)
    if not (ends := re.fullmatch(r"(\d{1,9})(?:(?:\.\.|-)(\d{1,9}))?", word)):
        raise InputError(f"{what} {word}: write all, {others}a number, or a range such as 0..9")
    first, last = int(ends[1]), int(ends[2] or ends[1])
    if first > last:
        raise InputError(f"{what} {word}: the range runs backwards; write {last}..{first}")
    if last >= count:
        known = "is only one, number 0" if count == 1 else f"are {count:,}, from 0 to {count - 1}"
        raise InputError(f"{what} {word}: there {known}")
    return range(first, last + 1)


def _costs(day: Day, selfish: Ints, found: Solution) -> dict[str, Any]:
    selfish_cost = float(home_costs(day, selfish).sum())
    return {
        "preferred": float(home_costs(day, day.appliances.preferred).sum()),
        "selfish": selfish_cost,
        "optimum": found.cost,
        "bound": found.bound,
        "proved": found.status == "proved",
        "gap": (found.cost - found.bound) / abs(found.cost) if found.cost else np.nan,
        "price_of_anarchy": _price_of_anarchy(selfish_cost, found.cost),
        "seconds": found.seconds,
        "timed_out": found.status == "time limit",
        "solver_cost": found.solver_cost,
        "status": found.status,
        "failure": found.failure,
    }


def _starts(day: Day, key: dict[str, Any], plans: dict[str, Ints], first_home: int) -> pd.DataFrame:
    appliances = day.appliances._asdict()
    household = first_home + appliances.pop("home")
    del appliances["preferred"]
    return pd.DataFrame({**key, "household": household, **appliances, **plans})


def _loads(day: Day, key: dict[str, Any], plans: dict[str, Ints]) -> pd.DataFrame:
    slots = len(day.prices.rates)
    kw = {name: home_loads(day.appliances, plan, slots).sum(axis=0) for name, plan in plans.items()}
    return pd.DataFrame({**key, "slot": np.arange(slots), **kw})


def _price_of_anarchy(selfish: float, best: float) -> float:
    """The ratio means nothing unless the optimum costs something."""
    return float(selfish / best) if best > 0 else np.nan


def _summary(table: pd.DataFrame, solver: str, time_limit: float) -> dict[str, Any]:
    total = table[[*SCHEDULES, "bound"]].sum()
    return {
        "solver": solver,
        "time_limit": time_limit,
        "total": total.to_dict(),
        "proved": bool(table["proved"].all()),
        "failed": int((table["failure"] != "").sum()),
        "price_of_anarchy": _price_of_anarchy(total["selfish"], total["optimum"]),
        "price_of_anarchy_at_most": _price_of_anarchy(total["selfish"], total["bound"]),
    }
