"""HiGHS itself. As a script, this solves the program on its input, and loads little but SciPy."""

import os
import pickle
import sys
from pathlib import Path
from time import monotonic
from typing import Any

from scipy.optimize import milp


def run(program: dict[str, Any], seconds: float) -> Any:
    return milp(**program, options={"time_limit": max(seconds, 0.0), "mip_rel_gap": 1e-9})


def _serve() -> None:
    sys.path.append(str(Path(__file__).parents[3]))  # in case peakturn is not installed
    from peakturn._interrupts import serve

    program, deadline, parent = pickle.load(sys.stdin.buffer)
    serve(parent)
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # HiGHS prints even when told to be quiet.
        # It stops early, lest it overrun and its answer be lost with this process.
        pickle.dump(run(program, 0.85 * (deadline - monotonic())), answer)


if __name__ == "__main__":
    _serve()
