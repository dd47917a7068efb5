"""A solver that fails says so, and the annealed schedule stands in."""

from types import SimpleNamespace

import pytest

import peakturn
from peakturn.solvers import optimum as solvers
from peakturn.solvers.optimum import highs, highs_process, minizinc
from tests.solvers.test_solvers import needs_minizinc
from tests.training.groups import SHORT

PAIR = {"game.group_size": 2, "market.appliances_per_home": 3, "market.prices.limits": [1, 2, 3, 4]}


@pytest.fixture(autouse=True)
def _highs_stays_here(monkeypatch):
    """However busy the machine, HiGHS runs where the tests can tamper with it."""
    monkeypatch.setattr(highs, "_SECONDS_HERE", 600)


def failure_of(solver):
    result = peakturn.optimum(peakturn.load_scenario("street", PAIR), solver=solver)
    (day,) = result.summary["days"]
    assert (day["status"], day["timed_out"], result.summary["failed"]) == ("failed", False, 1)
    assert day["bound"] < day["optimum"] < day["selfish"]
    assert "failed" in result.findings[-1]
    assert day["failure"].rstrip(".") in result.notes[-1]
    return day["failure"]


def test_highs_calling_a_day_infeasible_is_a_failure(monkeypatch):
    milp = highs_process.milp
    monkeypatch.setattr(highs_process, "milp", lambda **given: milp(**given | {"bounds": (0, 0)}))
    assert "infeasible" in failure_of("highs")
    changes = SHORT | PAIR | {"training.solver": "highs"}
    trained = peakturn.train(peakturn.load_scenario("street", changes))
    assert any("HiGHS failed" in note for note in trained.notes)


def test_a_bound_above_a_real_schedule_is_not_believed(monkeypatch):
    milp = highs_process.milp
    monkeypatch.setattr(highs_process, "milp", lambda c, **given: milp(2 * c, **given))
    assert "bound is above" in failure_of("highs")


def test_a_highs_process_that_dies_is_a_failure(monkeypatch, tmp_path):
    (tmp_path / "dies.py").write_text("raise MemoryError")
    monkeypatch.setattr(highs, "_LARGE", 0)
    monkeypatch.setattr(highs_process, "__file__", str(tmp_path / "dies.py"))
    assert failure_of("highs") == "its process ended with code 1: MemoryError"


def test_a_model_too_large_is_not_built(monkeypatch):
    monkeypatch.setattr(solvers, "MAX_ENTRIES", 10)
    assert "limit of 10 entries" in failure_of("highs")


def test_highs_goes_on_in_a_process_after_its_first_second(monkeypatch):
    monkeypatch.setattr(highs, "_SECONDS_HERE", 0)
    result = peakturn.optimum(peakturn.load_scenario("street", PAIR), time_limit=600)
    assert result.summary["proved"]


@needs_minizinc
@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("constraint cost < 0;", "UNSATISFIABLE"),
        ('constraint assert(false, "broken model");', "broken model"),
    ],
)
@pytest.mark.filterwarnings("ignore:model inconsistency")
def test_minizinc_failing_is_a_failure(monkeypatch, tmp_path, line, said):
    model = (minizinc.bundled("models") / "dslm.mzn").read_text()
    (tmp_path / "dslm.mzn").write_text(model + line)
    monkeypatch.setattr(minizinc, "bundled", lambda _: tmp_path)
    assert said in failure_of("minizinc")


@needs_minizinc
def test_minizinc_giving_up_before_its_time_is_a_failure(monkeypatch):
    nothing = SimpleNamespace(status=SimpleNamespace(name="UNKNOWN"), solution=None)
    monkeypatch.setattr(minizinc, "_solve", lambda *_: nothing)
    assert "UNKNOWN" in failure_of("minizinc")
