import numpy as np
import pytest

import peakturn as pt

SEGMENTS = [{"name": "flexible", "share": 0.6, "p": 0.2}, {"name": "rigid", "share": 0.4, "p": 0.9}]
TWO = {"population.segments": SEGMENTS, "population.households": 600, "steps": 5}


def test_each_segment_is_spread_evenly_over_sides_and_strategies():
    heads = pt.Model({}, **TWO).households.value_counts(["segment", "side", "strategy"])
    assert heads["flexible"].tolist() == [60] * 6
    assert heads["rigid"].tolist() == [40] * 6


@pytest.mark.parametrize(("share", "recruited"), [(0.3, [0.5, 0]), (0.8, [1, 0.5])])
def test_seeding_recruits_segments_in_the_order_listed(share, recruited):
    model = pt.Model(**TWO, **{"adoption.seeding": "segments", "adoption.share": share})
    found = model.households.groupby(["side", "segment"], observed=True)["adopter"].mean()
    assert found.tolist() == recruited * 2


@pytest.mark.parametrize(
    "changes", [{}, {"learning.payoffs": "played"}, {"population.network": "random"}]
)
def test_the_segments_metrics_and_the_adopters_loss_are_means_over_households(changes):
    model = pt.Model(**TWO, **changes, **{"adoption.share": 0.4, "adoption.fee": 0.1})
    twin = pt.Model(**TWO, **changes, **{"adoption.kind": "fixed"})
    model.run_model()
    twin.run_model()
    table = model.households.assign(gain=twin.households["cost"] - model.households["cost"])
    for name, rows in table.groupby("segment", observed=True):
        expected = [
            rows["adopter"].mean(),
            rows["cost"].mean(),
            rows["gain"][rows["adopter"]].mean(),
        ]
        found = [model.latest[f"segment_{name}_{k}"] for k in ("adoption", "cost", "entry_gain")]
        assert found == pytest.approx(expected)
    gains = table[table["adopter"]].groupby(["side", "segment"], observed=True)["gain"].mean()
    assert model.latest["adopter_loss"] == pytest.approx(-gains.min())
    assert model.latest["twin_cost"] == pytest.approx(twin.latest["cost"])
    assert model.agents.get("segment") == table["segment"].tolist()


def test_a_segment_pays_its_own_cost_of_giving_way():
    model = pt.Model({}, **TWO, **{"game.strategies": ["AAA"]})
    assert [model.latest[f"segment_{n}_cost"] for n in ("flexible", "rigid")] == pytest.approx(
        [2.2, 2.9]
    )


def test_a_committed_adopters_own_strategy_waits_and_returns():
    changes = {"device.kind": "committed", "device.plays": ["AAA", "PPA"], "learning.mutation": 5}
    changes |= {"adoption.kind": "schedule", "adoption.schedule": [[3, 1], [3 + 1e-9, 0]]}
    model = pt.Model(**changes)
    own = model._simulation.households.strategy.copy()
    for _ in range(3):
        model.step()
    assert model.latest["share_1_AAA"] == model.latest["share_2_PPA"] == 1
    for household in model.agents:
        household.adopter = False
    assert model.agents.get("strategy") == np.array(model.settings.game.strategies)[own].tolist()
