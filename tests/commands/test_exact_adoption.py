"""The exact chain where households join and leave."""

import numpy as np
import pytest

import peakturn as pt

TINY = {"population.households": 4, "adoption.kind": "choice", "adoption.share": 0.5}


def exact(changes):
    return pt.exact(pt.load_scenario("gradual-adoption", TINY | changes), follow_adoption=True)


def test_each_closed_class_has_its_own_chance_and_its_own_share_of_time():
    found = exact({"adoption.innovation": 0})
    ends = sorted(found.summary["ends"], key=lambda end: end["adoption"])
    assert sum(end["chance"] for end in ends) == pytest.approx(1)
    # Each side copies its own, and so comes to have the device or not.
    assert [end["adoption"] for end in ends] == pytest.approx([0, 0.5, 0.5, 1])
    for end, share in ((ends[0], 0), (ends[-1], 1)):
        held = exact({"adoption.kind": "fixed", "adoption.share": share}).summary
        assert end["turn_taking"] == pytest.approx(held["turn_taking"])
    assert found.summary["takeover"] == pytest.approx(ends[-1]["chance"])
    assert "go one of 4 ways" in found.findings[0]
    by_end = found.states.groupby("end")["chance"].sum().tolist()
    assert by_end == pytest.approx([end["chance"] for end in found.summary["ends"]])


def test_with_quitting_a_dear_device_does_not_last():
    assert exact({"adoption.fee": 10}).summary["adoption"] == pytest.approx(1)
    assert exact({"adoption.fee": 10, "adoption.quitting": 0.002}).summary["adoption"] < 0.01


def test_under_joining_and_quitting_alone_adopters_are_binomial():
    found = exact({"adoption.speed": 0, "adoption.quitting": 0.006}).summary
    assert (found["adoption"], found["takeover"]) == pytest.approx((0.25, 0.25**4))


def test_the_outlay_is_that_of_a_pure_birth_process():
    """With n of 4 adopting, the next comes at the rate 0.1 × (4 − n)."""
    rates = {"adoption.share": 0, "adoption.speed": 0, "adoption.innovation": 0.1}
    found = exact(rates | {"adoption.incentive": {"amount": 2, "until": 0.75}}).summary
    assert found["outlay_total"] == pytest.approx(sum(2 * n / 4 / (0.1 * (4 - n)) for n in (1, 2)))
    assert found["outlay"] == 0
    assert found["cost"] == pytest.approx(exact(rates).summary["cost"])


@pytest.mark.slow
@pytest.mark.parametrize(("until", "adoption"), [(0.75, 0.5), (1, 1)])
def test_a_dear_device_keeps_only_the_sides_that_an_incentive_won_whole(until, adoption):
    """At 3 adopters of 4, one side has nobody left to copy, and the other gives it up."""
    paid = {"adoption.innovation": 0, "adoption.fee": 0.5}
    paid["adoption.incentive"] = {"amount": 2, "until": until}
    assert exact(paid).summary["adoption"] == pytest.approx(adoption, abs=1e-4)
    extent = {"steps": 2000, "dt": 0.02, "twin": False}
    scenario, ends = pt.load_scenario("gradual-adoption", TINY | paid | extent), []
    for replicate in range(20):
        model = pt.Model(scenario, replicate=replicate)
        while model.running and model.households.groupby("side")["adopter"].nunique().max() > 1:
            model.step()
        ends.append(model.latest["adoption"])
    # Within one step, both sides may be won before the incentive stops.
    assert np.mean(ends) == pytest.approx(adoption, abs=0.05)
