"""What selfish scheduling costs against the optimum, and what a training found, in sentences."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from peakturn.market.groups import groups_of
from peakturn.report.topic import Topic
from peakturn.report.words import cost_unit, money_unit
from peakturn.scenario import Scenario
from peakturn.solvers.appliances.selfish import MAX_ROUNDS

if TYPE_CHECKING:
    from peakturn.commands.optimum import Optimum
    from peakturn.commands.train import Training


SCHEDULES = ("preferred", "selfish", "optimum")

_SOLVER_NAMES = {"highs": "HiGHS", "minizinc": "MiniZinc", "anneal": "annealing"}
_WHY_UNPROVED = {
    "failed": "{} failed",
    "time limit": "{} ran out of time",
    "rounding": "{} finished, but its rounding leaves a gap",
    "heuristic": "{} seeks no proof",
}
_MOST_HOUSEHOLDS_LISTED = 8
# The keys of a run that mean nothing to one group of learners.
_UNUSED_IN_TRAINING: Any = {
    "game": {"delta", "strategies"},
    "population": {"initial", "network"},
    "learning": True,
    "steps": True,
}


def _optimum_findings(result: Optimum) -> tuple[str, ...]:
    table, sizes = result.days, groups_of(result.scenario).sizes
    least, size = sizes[table["group"]].min(), int(sizes[table["group"]].max())
    preferred, selfish, best, bound = table[[*SCHEDULES, "bound"]].mean()
    days, groups = table["day"].nunique(), table["group"].nunique()
    over = [f"{n:,} {what}" for n, what in ((days, "days"), (groups, "groups")) if n > 1]
    who = f"On average over {' and '.join(over)}, a" if over else "A"
    who += f" group of {f'{least:,} to ' * int(least < size)}{size:,} home{'s' * (size > 1)}"
    daily = f"{unit} a day" if (unit := optimum_unit(result)) else "a day"
    proved = int(table["proved"].sum())
    if proved == len(table):
        where, proof = "at the optimum", "The optimum is proved."
    else:
        where = "with the best schedule found"
        some = f"proved in {proved:,} of {len(table):,} cases" if proved else "not proved"
        name, ends = _SOLVER_NAMES[result.summary["solver"]], set(table["status"])
        why = " or ".join(why.format(name) for end, why in _WHY_UNPROVED.items() if end in ends)
        why = f"in the others, {why}" if proved else why
        proof = f"The optimum is {some}: {why}. It is no lower than {bound:,.2f}."
    costs = (
        f"{who} pays {preferred:,.2f} {daily} at the preferred times, {selfish:,.2f} when "
        f"selfish, and {best:,.2f} {where}."
    )
    loss = f"Selfish scheduling costs {selfish - best:,.2f} more"
    if best <= 0:
        return costs, f"{loss}. Costs this low give no price of anarchy.", proof
    ratio = f"{selfish / best:.4f}"
    if proved < len(table):
        ratio = f"{ratio} to {selfish / bound:.4f}" if bound > 0 else f"at least {ratio}"
    return costs, f"{loss}: a price of anarchy of {ratio}.", proof


def optimum_unit(result: Optimum) -> str | None:
    return cost_unit(result.scenario, {"prices": result._facts})


def _optimum_notes(result: Optimum) -> Iterator[str]:
    table = result.days
    yield from _solver_notes(table, result.summary["solver"])
    if (unsettled := ~table["selfish_settled"]).any():
        yield f"{_cases(unsettled)} selfish best replies had not settled after {MAX_ROUNDS} rounds."
    if (free := table["optimum"] <= 0).any():
        yield (
            f"{_cases(free)} the optimum costs nothing or less, "
            "so the price of anarchy is left empty."
        )


def _solver_notes(table: pd.DataFrame, solver: str) -> Iterator[str]:
    """From a table with each case's ``status`` and ``failure``."""
    if (failed := table["failure"] != "").any():
        yield (
            f"{_cases(failed)} {_SOLVER_NAMES[solver]} failed, and the best schedule found until "
            f"then stands in: {table['failure'][failed].iloc[0].rstrip('.')}."
        )
    if (late := table["status"] == "time limit").any():
        yield f"{_cases(late)} the search stopped at the time limit, so another run may differ."


def _cases(rows: pd.Series[bool]) -> str:
    return f"In {rows.sum():,} of {len(rows):,} cases"


OPTIMUM = Topic(answer=_optimum_findings, notes=_optimum_notes, figures=("day", "price_of_anarchy"))


def _train_findings(result: Training) -> Iterator[str]:
    summary = result.summary
    adopters, runs = summary["adopters"], len(summary["cost_by_replicate"])
    cost = _money(summary["cost"])
    cost += f" {unit}" if (unit := money_unit(result._facts)) else ""
    if runs > 1:
        low, high = map(_money, summary["cost_interval"])
        cost += f" (95% interval {low} to {high}, {runs} replicates)"
    yield (
        f"{len(adopters)} trained households, {sum(adopters) or 'none'} with the device, "
        f"pay {cost} a day in all."
    )
    if summary["test_days"] > 1:
        yield (
            f"That is on {summary['test_days']} test days; on the {summary['training_days']} "
            f"training days they pay {_money(summary['training_cost'])}."
        )
    if len(adopters) <= _MOST_HOUSEHOLDS_LISTED:
        yield f"One by one: {', '.join(map(_money, summary['cost_by_household']))}."
    yield f"All holding costs {_money(summary['hold'])}{_against_optimum(summary)}."
    if np.isfinite(summary["entry_gain"]):
        gain = _difference(summary, "entry_gain", "gains {} a day", "loses {} a day")
        yield (
            f"Trained with no device they pay {_money(summary['twin_cost'])}: "
            f"an adopter {gain or 'neither gains nor loses clearly'}."
        )
    if np.isfinite(summary["free_riding"]):
        lead = _difference(summary, "free_riding", "{} a day more", "{} a day less")
        yield f"A non-adopter saves {lead or 'not clearly more or less'} than an adopter."
    if runs == 1 and any(adopters):
        yield "That is one training, and another may end elsewhere; replicates gives intervals."
    if not any(adopters):
        yield "To give them the device, set adoption.share to 1, or to [0, 1] for side 2 alone."


def _train_notes(result: Training) -> Iterator[str]:
    scenario = result.scenario
    settings, kind = scenario.training, scenario.adoption.kind
    if result._groups > 1:
        yield f"This is group {settings.group} of {result._groups:,}; training.group picks another."
    yield from _solver_notes(result.days.query("replicate == 0"), settings.solver)
    if settings.policy:
        yield "Nothing was trained: the policies, replicates and adopters are the saved ones."
        return
    if kind != "fixed":
        yield f'Adoption does not move during training, so "{kind}" is taken at its starting share.'
    if scenario.changes:
        yield "Training has no steps, so the [[changes]] never come."
    if "omega" in scenario.game.model_fields_set:
        yield f"Training ignores game.omega; its bonus is training.omega = {settings.omega:g}."
    if unused := list(_unused(scenario)):
        yield f"Training ignores these settings of a run: {', '.join(unused)}."
    if settings.reward == "printed" and settings.m == 1:
        yield "With m = 1, Algorithm 1 as printed never pays a bonus."


def _unused(scenario: Scenario) -> Iterator[str]:
    for table, keys in scenario.model_dump(
        include=_UNUSED_IN_TRAINING, exclude_defaults=True
    ).items():
        yield from (f"{table}.{key}" for key in keys) if isinstance(keys, dict) else [table]


def optimum_name(summary: dict[str, Any]) -> str:
    proved = np.isclose(summary["optimum"], summary["bound"], rtol=1e-5)
    return "optimum" if proved else "best schedule found"


def _difference(summary: dict[str, Any], key: str, above: str, below: str) -> str:
    """In the words for its sign; none if it cannot be told from zero."""
    value, (low, high) = summary[key], summary[f"{key}_interval"]
    if not value or low <= 0 <= high:
        return ""
    return (above if value > 0 else below).format(_money(abs(value)))


def _against_optimum(summary: dict[str, Any]) -> str:
    if not np.isfinite(summary["gap"]):
        return ""
    best = f"the {optimum_name(summary)} {_money(summary['optimum'])}"
    return f", and {best}, which the learners exceed by {summary['gap']:z.1%}"


def _money(value: float) -> str:
    return f"{value:z,.1f}" if abs(value) >= 10 else f"{value:z.3g}"


TRAIN = Topic(answer=_train_findings, notes=_train_notes, figures=("learning", "schedules", "days"))
