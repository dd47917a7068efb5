"""What the studies share: their command line, intervals and output."""

import argparse
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from peakturn.commands.run import RunResult

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7")


def publish(
    name: str,
    measure: Callable[[bool], pd.DataFrame],
    draw: Callable[[pd.DataFrame], Figure],
    *tabulators: Callable[[pd.DataFrame], pd.DataFrame],
) -> None:
    """Run a study, write its table and figure, and print it as Markdown."""
    parser = argparse.ArgumentParser(description=measure.__doc__)
    parser.add_argument("--quick", action="store_true", help="a small trial, too rough to quote")
    parser.add_argument("--out", type=Path, default=Path("results", "studies"), metavar="DIR")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    table = measure(arguments.quick)
    table.to_csv(arguments.out / f"{name}.csv", index=False)
    draw(table).savefig(arguments.out / f"{name}.png", dpi=90)
    for shown in (tabulate(table) for tabulate in tabulators):
        for row in (shown.columns, ["---"] * shown.shape[1], *shown.to_numpy()):
            print(f"| {' | '.join(map(str, row))} |")
        print()


def estimate(name: str, values: "pd.Series[float]") -> dict[str, float]:
    """The mean of independent values, and half of its 95% Student interval."""
    half = stats.t.ppf(0.975, len(values) - 1) * values.sem()
    return {name: values.mean(), f"{name}_error": half}


def estimates(result: RunResult, *keys: str) -> dict[str, float]:
    """These keys of a run's summary, each with the ends of its 95% interval."""
    summary = result.summary
    return {
        f"{key}{end}": value
        for key in keys
        for end, value in zip(
            ("", "_low", "_high"), (summary[key], *summary["intervals"][key]), strict=True
        )
    }


def with_interval(table: pd.DataFrame, name: str) -> list[str]:
    rows = table[[name, f"{name}_low", f"{name}_high"]].round(3).to_numpy() + 0.0
    return ["{:.3f} ({:.3f} to {:.3f})".format(*row) for row in rows]


def with_error(table: pd.DataFrame, name: str, form: str) -> list[str]:
    pairs = zip(table[name], table[f"{name}_error"], strict=True)
    return [f"{mean:{form}} ± {error:{form.lstrip('+')}}" for mean, error in pairs]
