"""Redraw every figure and table of the paper."""

import argparse
from pathlib import Path

from analysis.paper import bid_stacks, evolution, learning, tables


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m analysis.paper", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small trial, too rough to quote")
    parser.add_argument("--out", type=Path, default=Path("results", "paper"), metavar="DIR")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    tables.write(arguments.out)
    evolution.draw(arguments.out, arguments.quick)
    learning.draw(arguments.out, arguments.quick)
    if learning.real_files().is_dir() and not arguments.quick:
        bid_stacks.draw(bid_stacks.measure(False)).savefig(
            arguments.out / "bid-stacks.png", dpi=130
        )
    print(*sorted(arguments.out.iterdir()), sep="\n")


if __name__ == "__main__":
    main()
