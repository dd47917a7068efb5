import asyncio
import os
import shutil
import sys
from importlib import import_module
from importlib.util import find_spec
from time import monotonic
from types import SimpleNamespace

import numpy as np
import pytest

from peakturn import InputError
from peakturn.market.bands import PriceTable, price_table
from peakturn.market.day import home_loads, one_group
from peakturn.solvers.appliances.selfish import selfish_starts
from peakturn.solvers.optimum import highs, highs_process, solve
from peakturn.solvers.optimum.minizinc import whole_day
from peakturn.solvers.optimum.problem import lower_bound, reachable_bands
from tests.solvers import plain
from tests.solvers.days import generated, tiny, total, with_many_bands, worked_example

needs_minizinc = pytest.mark.skipif(
    not (shutil.which("minizinc") and find_spec("minizinc")), reason="MiniZinc is not installed"
)
MINIZINC = pytest.param("minizinc", marks=needs_minizinc)
exact_solvers = pytest.mark.parametrize("solver", ["highs", MINIZINC])
every_solver = pytest.mark.parametrize("solver", ["highs", MINIZINC, "anneal"])


def solved(day, solver, seconds=600):
    return solve(day, solver, seconds, np.random.default_rng(0))


def best_starts(day):
    return plain.brute_force(plain.from_arrays(day))


def unaided(day, solver):
    """The solver's own answer, without the annealed schedule that ``solve`` falls back on."""
    search = import_module(f"peakturn.solvers.optimum.{solver}").search
    return search(day, reachable_bands(day), selfish_starts(day)[0], monotonic() + 600)


def assert_exact(day, solver):
    answer, best = unaided(day, solver), total(day, best_starts(day))
    assert total(day, answer.starts) == pytest.approx(best, rel=1e-9)
    assert answer.bound == pytest.approx(best, rel=1e-5, abs=1e-4)
    assert answer.bound <= best + 1e-7 * abs(best)


@pytest.mark.slow
@exact_solvers
def test_exact_solvers_equal_brute_force(solver):
    negative = on_a_limit = 0
    for seed in range(40 if solver == "highs" else 12):
        day = tiny(seed)
        assert_exact(day, solver)
        load = home_loads(day.appliances, np.array(best_starts(day)), 6).sum(axis=0)
        on_a_limit += np.isclose(day.prices.limits, load[:, None])[load > 0].any()
        negative += any(plain.from_arrays(day).price(t, load[t]) < 0 for t in np.flatnonzero(load))
    assert min(negative, on_a_limit) >= 6


@exact_solvers
@pytest.mark.parametrize("powers", [(1 / 3, 2 / 3, np.pi / 7), (0.0015, 6.0), (1e5, 2.5e5)])
def test_awkward_powers_are_solved_exactly(solver, powers):
    assert_exact(tiny(1, powers=powers), solver)


@exact_solvers
def test_a_price_spike_does_not_drown_the_small_prices(solver):
    appliances, (limits, rates) = tiny(3).appliances, tiny(3).prices
    spiked = np.where(np.isinf(limits) & (np.arange(6) % 2 == 0)[:, None], 1e6, rates)
    assert_exact(one_group(appliances, PriceTable(limits, spiked)), solver)


@exact_solvers
@pytest.mark.parametrize(("limit", "cost"), [(10, 500), (10 - 1e-7, 800)])
def test_a_load_on_the_limit_is_cheap_and_a_hair_above_is_not(solver, limit, cost):
    day = one_group(worked_example().appliances, price_table([[limit]] * 24, [[5, 10]] * 24))
    assert total(day, unaided(day, solver).starts) == cost


@every_solver
def test_the_worked_example_costs_800(solver):
    found = solved(worked_example(), solver)
    assert (found.cost, found.solver_cost, found.bound, found.status) == (800, 800, 800, "proved")


def test_the_cheap_bound_is_never_above_the_optimum():
    for seed in range(40):
        day = tiny(seed)
        known = total(day, day.appliances.preferred)
        bound = lower_bound(day, reachable_bands(day), known + 1, np.inf)
        assert bound <= total(day, best_starts(day)) + 1e-9


def test_the_cheap_bound_nears_the_linear_relaxation(monkeypatch):
    day, milp = generated(20, 0), highs_process.milp
    relaxations = []

    def relax(**program):
        relaxations.append(milp(**program | {"integrality": None}).fun)
        return SimpleNamespace(status=4, message="only relaxed")

    monkeypatch.setattr(highs_process, "milp", relax)
    monkeypatch.setattr(highs, "_SECONDS_HERE", 600)
    unaided(day, "highs")
    assert 0.995 * relaxations[0] < solved(day, "anneal").bound <= relaxations[0] + 1e-6


def test_annealing_claims_no_proof_that_it_lacks_and_repeats_itself():
    first, second = (solved(generated(6, 0), "anneal") for _ in range(2))
    assert first.bound < first.cost
    assert first.status == "heuristic"
    assert first.starts.tolist() == second.starts.tolist()


@every_solver
def test_with_no_time_the_answer_is_still_a_real_schedule(solver):
    day = generated(20, 0)
    found = solved(day, solver, seconds=1e-6)
    assert (found.status, found.failure) == ("time limit", "")
    assert found.bound < found.cost == total(day, found.starts)
    assert found.cost <= total(day, selfish_starts(day)[0])


def test_highs_gives_the_same_answer_from_a_process_of_its_own(monkeypatch):
    monkeypatch.setattr(highs, "_LARGE", 0)
    assert_exact(tiny(0), "highs")


def test_what_highs_prints_is_discarded(monkeypatch, capfd):
    milp = highs_process.milp
    monkeypatch.setattr(
        highs_process, "milp", lambda **given: os.write(1, b"noise") and milp(**given)
    )
    unaided(worked_example(), "highs")
    os.write(1, b"after")
    assert capfd.readouterr().out == "after"


def test_every_number_for_gecode_fits_32_bits():
    day = with_many_bands(generated(1000, 0), 0)
    data = whole_day(day, reachable_bands(day), day.appliances.preferred).data
    assert max(np.abs(values).max() for values in data.values()) < 2**31 - 1
    assert sum(data["power"]) < 2**31 - 1


@needs_minizinc
def test_minizinc_works_inside_a_running_event_loop():
    async def notebook_cell():
        return unaided(worked_example(), "minizinc")

    assert total(worked_example(), asyncio.run(notebook_cell()).starts) == 800


@needs_minizinc
def test_a_missing_minizinc_program_gives_a_hint(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="apt install minizinc"):
        solved(worked_example(), "minizinc")


def test_a_missing_minizinc_package_gives_a_hint(monkeypatch):
    monkeypatch.setitem(sys.modules, "minizinc", None)
    with pytest.raises(InputError, match=r"pip install minizinc"):
        solved(worked_example(), "minizinc")
