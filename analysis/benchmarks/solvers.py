"""Time and gap of the central solvers: ``python -m analysis.benchmarks.solvers [--quick]``."""

import argparse
import shutil
import time
from collections.abc import Iterable, Iterator

import pandas as pd

import peakturn

NO_LIMIT = 86_400


def solved(homes: int, solver: str, seconds: float, seed: int = 1) -> pd.Series:
    """One day of the bundled street as a single group, with the limits scaled to its size."""
    limits = peakturn.load_scenario("street").market.prices.limits
    changes = {
        "seed": seed,
        "game.group_size": homes,
        "population.households": homes,
        "market.prices.limits": [limit * homes / 6 for limit in limits],
    }
    scenario = peakturn.load_scenario("street", changes)
    return peakturn.optimum(scenario, solver=solver, time_limit=seconds).days.iloc[0]


def written(value: float, form: str) -> str:
    return "none" if pd.isna(value) else format(value, form)


def outcome(day: pd.Series) -> str:
    if pd.isna(day.solver_cost):
        return f"none ({day.seconds:.1f} s)"
    gap = "proved" if day.proved else written(1 - day.bound / day.solver_cost, ".1%")
    return f"{day.solver_cost:,.0f} ({gap}, {day.seconds:.1f} s)"


def by_size(sizes: Iterable[int], seconds: float) -> Iterator[dict[str, str]]:
    solvers = ["highs", "minizinc", "anneal"] if shutil.which("minizinc") else ["highs", "anneal"]
    for homes in sizes:
        days = {solver: solved(homes, solver, seconds) for solver in solvers}
        row = {"homes": f"{homes:,}", "selfish": f"{days['anneal'].selfish:,.0f}"}
        yield row | {solver: outcome(day) for solver, day in days.items()}


def against_highs(homes: int, days: int, seconds: float) -> Iterator[dict[str, str]]:
    for seed in range(1, days + 1):
        highs, anneal = solved(homes, "highs", seconds, seed), solved(homes, "anneal", 2, seed)
        yield {
            "seed": str(seed),
            f"highs, {seconds:g} s": written(highs.solver_cost, ",.0f"),
            "anneal, 2 s": f"{anneal.optimum:,.0f}",
            "anneal against highs": written(anneal.optimum / highs.solver_cost - 1, "+.1%"),
            "anneal against the bound": f"{anneal.optimum / highs.bound - 1:+.1%}",
        }


def growth(sizes: Iterable[int]) -> Iterator[dict[str, str]]:
    for homes in sizes:
        began = time.process_time()
        day = solved(homes, "anneal", NO_LIMIT)
        seconds = time.process_time() - began
        yield {
            "homes": f"{homes:,}",
            "CPU seconds": f"{seconds:.1f}",
            "ms per home": f"{1000 * seconds / homes:.1f}",
            "gap": f"{day.gap:.1%}",
        }


def show(title: str, rows: Iterable[dict[str, str]]) -> None:
    print(f"{title}\n")
    for index, row in enumerate(rows):
        lines = [row.values()] if index else [row, ["---:"] * len(row), row.values()]
        print("\n".join(f"| {' | '.join(line)} |" for line in lines), flush=True)
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes and short limits")
    quick = parser.parse_args().quick
    seconds = 2 if quick else 20
    sizes = [2, 20] if quick else [2, 6, 20, 100, 1000]
    show(f"Each solver's own cost (gap, time) with a limit of {seconds} s", by_size(sizes, seconds))
    show("Days of 100 homes", against_highs(100, 1 if quick else 10, seconds))
    show("Annealing with no time limit", growth([10, 100] if quick else [100, 1000, 10_000]))


if __name__ == "__main__":
    main()
