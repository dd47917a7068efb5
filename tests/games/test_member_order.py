"""With fixed adopters and no twin, the list of who is in each cell lasts from step to step."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import peakturn as pt
from peakturn.games.kernels import member_order as roll
from peakturn.model import start_simulation
from peakturn.persistence.checkpoint import read_checkpoint, write_checkpoint
from tests.games.exact_law import law_after, moves, p_value
from tests.games.test_kernels import BASE, SEGMENTS, START, against, forget_play, segments

QUIET = {"population.households": 200, "steps": 12, "learning.mutation": 0.2}
ADOPTERS = {"adoption.share": 0.3, "twin": False, "population.segments": SEGMENTS}
CASES = {
    "no adopters": {},
    "adopters": ADOPTERS,
    "committed": ADOPTERS | {"device.kind": "committed", "device.plays": ["PPA", "APA"]},
    "a change": ADOPTERS | {"changes": [{"step": 5, "omega": 0}, {"step": 8, "omega": 3}]},
}


@pytest.fixture(autouse=True)
def carried_at_any_size(monkeypatch):
    monkeypatch.setattr(roll, "FEWEST_CARRIED", 0)


def test_a_tiny_population_follows_the_exact_law_over_several_steps():
    changes = {"population.households": len(START), "learning.mutation": 0.3, "dt": 0.2}
    scenario, ends = pt.load_scenario({}, BASE | changes), []
    simulation = start_simulation(scenario)
    households, everyone = simulation.households, range(len(START))
    for _ in range(1000):
        households.strategy[:], households.adopter[:] = np.transpose(START)
        forget_play(simulation)
        for _ in range(4):
            simulation.step()
        assert "roll" in simulation.arrays()
        ends.append(tuple(zip(*(a.tolist() for a in households[3:1:-1]), strict=True)))
    faring = against(scenario.game, [[j for j in everyone if (i + j) % 2] for i in everyone])
    alike = [segments(scenario)[0]] * 6, [everyone] * 6
    law = law_after(0.8, START, lambda state: moves(scenario, state, *alike, faring, [0] * 6))
    assert p_value(law, ends) > 1e-4


def test_each_household_of_a_large_population_mutates_at_its_own_rate():
    @pt.imitation_rule
    def never(gain):
        return 0.0

    model = pt.Model({}, **QUIET | {"population.households": 20_000, "learning.rule": "never"})
    first = model.households["strategy"]
    model.run_model()
    kept = (model.households["strategy"] == first).groupby(first.index // 2000).sum()
    chance = 1 / 3 + 2 / 3 * np.exp(-0.2 * 12)
    assert (
        stats.chi2.sf(((kept - 2000 * chance) ** 2).sum() / stats.binom.var(2000, chance), 10)
        > 1e-3
    )


@pytest.mark.parametrize("case", CASES)
def test_a_resumed_run_has_every_household_of_an_unbroken_one(case, tmp_path):
    scenario = pt.load_scenario({}, QUIET | CASES[case])
    whole = pt.run(scenario, checkpoint=tmp_path / "whole")
    pt.run(pt.load_scenario(scenario, {"steps": 3}), checkpoint=tmp_path / "parts")
    assert "roll" in read_checkpoint(tmp_path / "parts").snapshots[0].state
    for steps in (5, 6, 12):
        longer = pt.load_scenario(scenario, {"steps": steps})
        parts = pt.run(longer, resume=tmp_path / "parts", checkpoint=tmp_path / "parts")
    pd.testing.assert_frame_equal(parts.metrics, whole.metrics, check_exact=True)
    np.testing.assert_equal(
        *(read_checkpoint(tmp_path / name).snapshots[0].state for name in ("parts", "whole"))
    )


def test_a_pickled_model_goes_on_alike_and_both_follow_a_household_that_is_set():
    model = pt.Model({}, **QUIET)
    model.step()
    both = model, pickle.loads(pickle.dumps(model))
    for each in both:
        each.step()
        for household in each.agents[:50]:
            household.strategy = "APA"
        each.step()
        each.agents[0].adopter = True
        each.run_model()
        share = each.households.query("side == 1")["strategy"].eq("APA").mean()
        assert (each.latest["share_1_APA"], each.latest["adoption"]) == (share, 1 / 200)
    pd.testing.assert_frame_equal(*(each.households for each in both))


def test_a_checkpoint_may_lack_the_list_but_not_have_a_wrong_one(tmp_path):
    path, longer = tmp_path / "state", pt.load_scenario({}, QUIET | {"steps": 14})
    pt.run(pt.load_scenario({}, QUIET), checkpoint=path)
    state = (checkpoint := read_checkpoint(path)).snapshots[0].state
    state["roll"][0] = state["roll"][1]
    write_checkpoint(checkpoint, path)
    with pytest.raises(pt.InputError, match="damaged"):
        pt.run(longer, resume=path)
    del state["roll"]
    write_checkpoint(checkpoint, path)
    assert pt.run(longer, resume=path).summary["steps"] == 14
