"""How long ``run`` and ``limit`` take from the shell: first, when they compile, and later."""

import argparse
import os
import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

SCENARIOS = ("gradual-adoption", "street")


def seconds(checkout: Path, scratch: Path, *arguments: str) -> float:
    """The CPU time of one Python process. Its kernels and results go under ``scratch``."""
    paths = {"PYTHONPATH": str(checkout / "sim"), "NUMBA_CACHE_DIR": str(scratch)}
    environment = os.environ | paths
    scratch.mkdir(exist_ok=True)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, *arguments]
    subprocess.run(command, cwd=scratch, env=environment, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def measure(checkouts: list[Path], folder: Path, scenario: str, repeats: int) -> dict[str, list]:
    """From an empty cache of kernels, but with Python's bytecode. The checkouts take turns."""

    def each(*arguments: str, cache: str = scenario) -> list[float]:
        return [seconds(c, folder / f"{cache}-{n}", *arguments) for n, c in enumerate(checkouts)]

    def best(*arguments: str) -> list[float]:
        return [min(own) for own in zip(*(each(*arguments) for _ in range(repeats)), strict=True)]

    run = ("-m", "peakturn", "run", scenario)
    each("-m", "compileall", "-q", *(str(checkout / "sim") for checkout in checkouts))
    times = {"first": each(*run), "later": best(*run)}
    if all((checkout / "sim/peakturn/cli/frame.py").exists() for checkout in checkouts):
        times["later, --no-figures"] = best(*run, "--no-figures")
    if scenario == SCENARIOS[0]:
        times["first limit"] = each("-m", "peakturn", "limit", scenario, cache="limit")
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--released", type=Path, help="a checkout of a release, to compare with")
    parser.add_argument("--quick", action="store_true", help="one scenario once; do not quote it")
    options = parser.parse_args()
    here, repeats = Path(__file__).resolve().parents[2], 1 if options.quick else 4
    checkouts = [here, *([options.released.resolve()] if options.released else [])]
    print("| scenario | run | CPU seconds | released | ratio |\n| --- | --- | --- | --- | --- |")
    with TemporaryDirectory() as scratch:
        for scenario in SCENARIOS[:1] if options.quick else SCENARIOS:
            for name, (time, *then) in measure(checkouts, Path(scratch), scenario, repeats).items():
                beside = f"{then[0]:.1f} | {time / then[0]:.2f}" if then else " | "
                print(f"| {scenario} | {name} | {time:.1f} | {beside} |", flush=True)


if __name__ == "__main__":
    main()
