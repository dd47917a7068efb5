"""What trained households end up paying, seed by seed.

python -m analysis.benchmarks.learning [TABLE ...] [--quick]
"""

import argparse
from collections.abc import Iterator

import numpy as np
import pandas as pd

import peakturn
from analysis.paper.equilibrium_selection import BUNDLED, game_of, trials
from analysis.paper.four_appliances import judge
from analysis.paper.learning import real_days, real_files
from peakturn.market.appliances import listed
from peakturn.scenario.loading import parse_changes
from peakturn.summary.estimates import mean_interval, share_interval

EQUILIBRIA = {"optimal": (16, 12, 20, 16), "worse": (13, 17, 20, 13)}
QUICK = {"training.updates": 5, "training.batch": 32}


def worked_example(seeds: range, changes: dict) -> Iterator[dict]:
    adopted = {"adoption.share": 1, "twin": False}
    for seed in seeds:
        both, lone, prose, averages, printed = (
            peakturn.train(peakturn.load_scenario("worked-example", changes | {"seed": seed} | own))
            for own in (
                {"adoption.share": 1},
                {"adoption.share": [0, 1], "twin": False},
                adopted | {"training.reward": "prose"},
                adopted | {"training.reward": "averages"},
                adopted | {"training.reward": "printed", "training.m": 10},
            )
        )
        starts = both.schedules.groupby("episode_day")["start"].agg(_joined)
        yield {
            "seed": seed,
            "no device": f"{both.summary['twin_cost']:.1f}",
            "both adopt": f"{both.summary['cost']:.1f}",
            "each": _joined(both.summary["cost_by_household"]),
            "starts, day 1 then 2": " then ".join(starts),
            "both, `prose`": f"{prose.summary['cost']:.1f}",
            "both, `averages`": f"{averages.summary['cost']:.1f}",
            "both, `printed` at m = 10": f"{printed.summary['cost']:.1f}",
            "lone adopter": f"{lone.summary['cost_adopters']:.1f}",
            "its neighbour": f"{lone.summary['cost_non_adopters']:.1f}",
        }


def four_appliances(seeds: range, changes: dict) -> Iterator[dict]:
    for name, share in (("no device", 0), ("both adopt", 1)):
        own = changes | {"adoption.share": share, "twin": False}
        results = [
            peakturn.train(peakturn.load_scenario("four-appliances", own | {"seed": seed}))
            for seed in seeds
        ]
        ends = [_equilibrium(result.schedules, EQUILIBRIA) for result in results]
        yield {
            "households": name,
            **{end: _how_often(ends.count(end), len(ends)) for end in (*EQUILIBRIA, "neither")},
            "mean total": f"{np.mean([result.summary['cost'] for result in results]):.1f}",
        }


def four_appliances_turns(seeds: range, changes: dict) -> Iterator[dict]:
    """The trial that ``analysis.paper.four_appliances`` lays down."""
    scenario = peakturn.load_scenario("four-appliances-turns", changes | {"twin": False})
    known = judge(listed(scenario.market.inline_homes))
    equilibria = {name: known[name].starts[0] for name in ("optimum", "selfish")}
    midway = sum(known["optimum"].costs + known["selfish"].costs) / 2
    costs = {}
    for name, own in {
        "no device": {"adoption.share": 0},
        "`frugal`": {"training.reward": "frugal"},
        "`prose`": {"training.reward": "prose"},
    }.items():
        results = [
            peakturn.train(peakturn.load_scenario(scenario, own | {"seed": seed})) for seed in seeds
        ]
        costs[name] = np.array([result.summary["cost"] for result in results])
        ends = [_equilibrium(result.schedules, equilibria) for result in results]
        saving = costs["no device"] - costs[name]
        yield {
            "households": name,
            "total, by seed": ", ".join(f"{cost:.0f}" for cost in costs[name]),
            "saving": "{:.1f} ({:.1f} to {:.1f})".format(saving.mean(), *mean_interval(saving)),
            "nearer the optimum": _how_often(int((costs[name] < midway).sum()), len(seeds)),
            "optimal / worse / neither": _joined(map(ends.count, (*equilibria, "neither"))),
        }


def four_appliances_averages(seeds: range, changes: dict) -> Iterator[dict]:
    """On seeds from 11 up, which had no part in choosing the game."""
    fresh = tuple(seed + 10 for seed in seeds)
    table = pd.DataFrame(trials(game_of(BUNDLED), fresh, changes))
    for name, own in table.groupby("learners", sort=False):
        yield {
            "learners": name,
            "total, by seed": ", ".join(f"{cost:.0f}" for cost in own["cost"]),
            "days at the optimum": f"{own['optimum'].mean():.0%}",
            "mostly at the optimum": _how_often(int((own["optimum"] > 0.9).sum()), len(own)),
        }


def real(seeds: range, changes: dict) -> Iterator[dict]:
    if not real_files().is_dir():
        print(f"No real data in {real_files()}; set PEAKTURN_SHARED.")
        return
    for seed in seeds:
        scenario = peakturn.load_scenario(real_days(6), changes | {"seed": seed})
        result = peakturn.train(scenario)
        days, summary = result.days, result.summary
        yield {
            "seed": seed,
            "learners": f"{summary['cost']:.0f}",
            "all hold": f"{summary['hold']:.0f}",
            "best found": f"{summary['optimum']:.0f}",
            "gap": f"{summary['gap']:.1%}",
            "gap to the bound": f"{summary['cost'] / summary['bound'] - 1:.1%}",
            "ratio of the dearest days": f"{days['learned'].max() / days['optimum'].max():.2f}",
        }


def _equilibrium(schedules: pd.DataFrame, equilibria: dict[str, tuple]) -> str:
    """The one that the commonest starts make on both days."""
    played = set(schedules.groupby("episode_day")["start"].agg(tuple))
    return next((name for name, starts in equilibria.items() if played == {starts}), "neither")


def _how_often(times: int, runs: int) -> str:
    low, high = share_interval(times, runs)
    return f"{times} of {runs} ({low:.0%} to {high:.0%})"


def _joined(values) -> str:
    return " / ".join(f"{value:.0f}" for value in values)


TABLES = {
    "worked-example": worked_example,
    "four-appliances": four_appliances,
    "four-appliances-turns": four_appliances_turns,
    "four-appliances-averages": four_appliances_averages,
    "real-days": real,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; by default all")
    parser.add_argument("--seeds", type=int, default=10, help="run seeds 1 to this")
    parser.add_argument("--quick", action="store_true", help="one seed, and hardly any training")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(TABLES):
        parser.error(f"no table {unknown.pop()}")
    seeds, changes = (range(1, 2), QUICK) if options.quick else (range(1, options.seeds + 1), {})
    for table in options.tables or TABLES:
        for index, row in enumerate(TABLES[table](seeds, changes | parse_changes(options.set))):
            if index == 0:
                print(f"\n| {' | '.join(row)} |\n|{' --- |' * len(row)}")
            print(f"| {' | '.join(map(str, row.values()))} |", flush=True)


if __name__ == "__main__":
    main()
