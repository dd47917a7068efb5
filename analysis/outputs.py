"""Record what every bundled scenario and command gives for a seed, or compare two such records.

A change that should move no number is checked by recording before it and after it:

    python -m analysis.outputs record before --checkout ../release
    python -m analysis.outputs record after
    python -m analysis.outputs compare before after
"""

import argparse
import contextlib
import inspect
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[1]
FEW = "--set population.households=40 --set steps=20"
STREET = "--set steps=6 --set replicates=2"
COMMANDS = {
    "run-lattice": "run --set population.network=lattice --set population.households=400",
    "run-small-world": f"run {FEW} --set population.network=small-world --records 5",
    "run-played": f"run {FEW} --set learning.payoffs=played --set replicates=3 --workers 2",
    "run-choice": f"run {FEW} --set adoption.kind=choice --set adoption.fee=0.01",
    "run-large": "run no-adoption --set population.households=20000 --set steps=5",
    "run-managed": f"run feeder {STREET} --set device.kind=managed --loads",
    "run-forecaster": f"run smart-charging {STREET} --set device.kind=forecaster",
    "game": "game",
    "game-segments": "game segments",
    "game-dslm": "game worked-example",
    "limit": "limit",
    "limit-crowd": "limit crowd --set steps=20",
    "limit-dslm": "limit worked-example",
    "limit-street": "limit hybrid-street --set steps=10",
    "compare": "compare --set steps=20 --set replicates=3 --sizes 20,40",
    "compare-street": f"compare hybrid-street {STREET} --sizes 100,200",
    "basins": "basins no-adoption --starts 40",
    "basins-finite": "basins no-adoption --starts 4 --finite --set population.households=40",
    "exact": "exact no-adoption --set population.households=6",
    "tipping": "tipping no-adoption --starts 20 --workers 1",
    "hosting": f"hosting {STREET} --workers 1",
    "design": "design mistakes --evaluations 120 --workers 1",
    "design-street": f"design tariffs {STREET} --vary device.delay=0,1h --workers 1",
    "sweep": f"sweep {FEW} --vary game.delta=0.5,0.7 --vary game.omega=0,3 --workers 2",
    "sweep-limit": f"sweep {FEW} --vary game.delta=0.5,0.7 --engine limit --workers 1",
    "sweep-street": f"sweep smart-charging {STREET} --vary device.kind=timer,selfish --workers 1",
    "optimum": "optimum",
    "optimum-anneal": "optimum four-appliances --solver anneal",
    "train": "train --set training.updates=3 --set training.batch=16",
    "data": f"data {shlex.quote(str(ROOT / 'tests/readers/made_up/meter-two-homes.csv'))}",
}


def record(folder: Path, checkout: Path) -> None:
    """Each command's files go in a folder of its name, and what it printed goes beside that."""
    sys.path.insert(0, str(checkout.resolve() / "sim"))
    from peakturn.cli.main import main as peakturn

    if not Path(inspect.getfile(peakturn)).is_relative_to(checkout.resolve()):
        sys.exit(f"{checkout} is no checkout of peakturn")
    runs = {
        f"run-{file.stem}": f"run {file.stem} --checkpoint run-{file.stem}.npz"
        for file in sorted(checkout.glob("scenarios/*.toml"))
    }
    commands = {name: f"{words} --out {name}" for name, words in (runs | COMMANDS).items()}
    folder.mkdir()
    for name, words in (commands | {"scenarios": "scenarios"}).items():
        print(name, flush=True)
        with (
            contextlib.chdir(folder),
            Path(f"{name}.txt").open("w", encoding="utf-8") as printed,
            contextlib.redirect_stdout(printed),
            contextlib.redirect_stderr(printed),
        ):
            try:
                peakturn(shlex.split(words))
            except SystemExit as stop:
                print("exit code", stop.code or 0)
                if stop.code:
                    raise


def content(file: Path) -> object:
    """All but what the clock decides: when an archive was written, and a solver's seconds."""
    if file.parent.name.startswith("optimum") and file.name == "days.csv":
        return pd.read_csv(file).drop(columns="seconds").to_csv()
    if file.suffix == ".json":
        return re.sub(r'"seconds": [^,]*', "", file.read_text(encoding="utf-8"))
    if file.suffix != ".npz":
        return file.read_bytes()
    with np.load(file) as archive:
        return {name: (a.dtype, a.shape, a.tobytes()) for name, a in archive.items()}


def differences(before: Path, after: Path) -> list[str]:
    old, new = (
        {str(file.relative_to(folder)): content(file) for file in folder.rglob("*.*")}
        for folder in (before, after)
    )
    if not (old and new):
        sys.exit("one of the folders holds no record")
    different = sorted(name for name in old | new if old.get(name) != new.get(name))
    print(*different, f"{len(different)} of {len(old | new)} files differ", sep="\n")
    return different


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    actions = parser.add_subparsers(dest="action", required=True)
    recording, comparing = actions.add_parser("record"), actions.add_parser("compare")
    recording.add_argument("folder", type=Path)
    recording.add_argument("--checkout", type=Path, default=ROOT, help="whose peakturn to run")
    comparing.add_argument("folders", type=Path, nargs=2)
    options = parser.parse_args()
    if options.action == "record":
        record(options.folder, options.checkout)
    else:
        sys.exit(bool(differences(*options.folders)))


if __name__ == "__main__":
    main()
