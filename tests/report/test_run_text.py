"""A run's sentences and figures agree with its numbers, and claim nothing within the noise."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy import stats

import peakturn as pt
from peakturn.population.state import SAVING
from peakturn.report.words import money_unit
from tests.report.tables import row

SEGMENTS = [{"name": "flexible", "share": 0.6, "p": 0.2}, {"name": "rigid", "share": 0.4, "p": 0.9}]


def run(name="gradual-adoption", **changes):
    return pt.run(pt.load_scenario(name, {k.replace("__", "."): v for k, v in changes.items()}))


def said(result):
    return " ".join(result.findings)


def lines(axes):
    return {line.get_label().strip(): line.get_ydata() for line in axes.lines}


def marks(axes):
    return {text.get_text(): text.xy[0] for text in axes.texts}


@cache
def street():
    return run("street", steps=30, population__households=120, adoption__share=0.4)


def test_the_saving_and_the_loss_are_those_of_a_separate_run_without_adopters():
    changes = {"steps": 60, "replicates": 4, "population__households": 200, "adoption__share": 0.3}
    result = run(**changes)
    nobody = run(**changes | {"adoption__share": 0, "adoption__innovation": 0}).metrics
    later = nobody["step"] > 0
    savings = (nobody["cost"] - result.metrics["cost"])[later].groupby(nobody["replicate"]).mean()
    summary = result.summary
    assert summary["mean_saving"] == pytest.approx(savings.mean())
    wanted = stats.ttest_1samp(savings, 0).confidence_interval()
    assert summary["intervals"]["mean_saving"] == pytest.approx(list(wanted))
    low, high = summary["intervals"]["worst_loss"]
    assert low <= summary["worst_loss"] <= high
    assert summary["worst_loss"] > summary["subsidy"] > 0
    assert np.isnan(run(steps=2, twin=False).summary["worst_loss"])


@pytest.mark.parametrize(
    ("name", "households", "seeds"), [("gradual-adoption", 400, 12), ("street", 120, 4)]
)
def test_a_device_that_does_nothing_gets_no_free_riders(name, households, seeds):
    idle = {"game__omega": 0, "steps": 40, "adoption__share": 0.2, "learning__mutation": 0.02}
    results = [run(name, seed=s, population__households=households, **idle) for s in range(seeds)]
    assert all(result.summary["peak_free_riding"] > 0 for result in results)
    assert not [result for result in results if "Non-adopters rode free" in said(result)]


def test_a_twin_that_differs_only_by_luck_shows_no_loss():
    results = [run(seed=seed, game__omega=1e-6, steps=150) for seed in range(4)]
    assert all(result.summary["subsidy"] > 0 for result in results)
    assert all("It is not clear that adopters paid" in said(result) for result in results)


def test_a_small_but_certain_loss_is_no_noise():
    alike = {"population__initial": [[1, 0, 0], [1, 0, 0]], "learning__mutation": 0}
    result = run(steps=3, adoption__share=0.5, adoption__fee=0.001, **alike)
    assert "Adopters paid up to 0.001 a day" in said(result)


def test_break_even_is_marked_where_the_sentence_puts_it_and_changes_where_they_come():
    result = run(dt=0.5, steps=300, changes=[{"step": 240, "fee": 0.01}])
    where = f"at {result.summary['break_even_adoption']:.0%} adoption"
    assert f"broke even {where}" in said(result)
    assert "tip" not in said(result)  # Tipping is a share of starts, in the command of that name.
    for figure in pt.figures(result).values():
        wanted = {"fee 0.01": 120, f"break-even {where}": result.summary["break_even_time"]}
        assert marks(figure.axes[0]) == wanted
        assert "Time: the clock of learning" in figure.get_supxlabel()


def test_turn_taking_is_judged_against_what_the_strategies_can_reach():
    half = {"game__custom": {"HALF": [0.5, 0, 1, 0, 1]}, "game__strategies": ["HALF"]}
    result = run(steps=1, population__initial="equal", **half)
    assert result.summary["cooperation"] == result.summary["most_cooperation"] == 0.5
    assert said(result).startswith("Turn-taking took hold where it can: ")
    never = run(steps=1, population__initial="equal", game__strategies=["PPP", "AAA"])
    assert said(never).startswith("Turn-taking cannot take hold")


def test_of_64_strategies_the_largest_are_drawn_and_nothing_is_left_out():
    custom = {
        f"S{n}": chances
        for n, chances in enumerate(product([0, 1], [0, 1], [0, 1], [0, 1], [0, 0.3, 0.6, 1]))
    }
    result = run(
        steps=5, population__initial="equal", game__custom=custom, game__strategies=list(custom)
    )
    figure = pt.figures(result)["strategies"]
    drawn = lines(figure.axes[0])
    assert list(drawn)[8:] == ["the other 56"]
    assert np.sum(list(drawn.values()), axis=0) == pytest.approx(1)
    assert len({line.get_color() for line in figure.axes[0].lines[:8]}) == 8


def test_segments_are_drawn_described_and_swept():
    result = run(steps=20, population__segments=SEGMENTS, adoption__share=0.5)
    cost = result.metrics["segment_rigid_cost"]
    assert lines(pt.figures(result)["segments"].axes[1])["rigid"] == pytest.approx(cost)
    assert row(result, "rigid")["cost a day"] == f"{cost.iloc[-1]:.4g}"
    vary = {"population.segments.rigid.p": [0.9, 0.3], "game.mistakes": [0, 0.02]}
    means = pt.sweep(result.scenario, vary=vary, metric="segment_rigid_cost", workers=1).means
    assert means["segment_rigid_cost"][0] == cost.iloc[-1]
    assert means["segment_rigid_cost"].nunique() == 4


def test_dslm_figures_show_each_homes_saving_on_its_own_bill():
    model = pt.Model(street().scenario)
    model.run_model()
    savings, adopts = model._simulation.outcomes()[:, SAVING], model.households["adopter"]
    drawn = lines(pt.figures(street())["costs"].axes[0])
    assert drawn["adopters"][-1] == pytest.approx(savings[adopts].mean())
    assert drawn["non-adopters"][-1] == pytest.approx(savings[~adopts].mean())


def test_dslm_savings_are_drawn_as_the_shares_that_the_sentences_give():
    drawn, summary = lines(pt.figures(street())["savings"].axes[0]), street().summary
    ends = [line[-1] for line in drawn.values()]
    assert ends == pytest.approx([summary[f"{n}_saving"] for n in ("realised", "twin", "possible")])


def test_dslm_savings_are_shares_everywhere_and_the_peak_is_told():
    summary, (day,) = street().summary, street().days.to_dict("records")
    assert day["possible_saving"] == pytest.approx(summary["possible_saving"])
    assert day["possible_saving_amount"] == pytest.approx(
        day["possible_saving"] * day["all_hold_cost"]
    )
    holding = {"population.initial": [[1, 0, 0], [1, 0, 0]]}
    all_hold = pt.Model(pt.load_scenario(street().scenario, holding)).latest
    assert summary["all_hold_peak_kw"] == pytest.approx(all_hold["peak_kw"])
    assert f"peak is {summary['peak_kw']:.3g} kW, against " in said(street())
    assert f"and {all_hold['peak_kw']:.3g} kW if all held" in said(street())
    assert "other days" not in said(street())


def test_replicates_that_end_apart_are_counted_and_their_saving_has_its_interval():
    result = run("street", replicates=5)
    summary, end = result.summary, result.metrics[result.metrics["step"] == 250]
    won = (end["cooperation"] > 0.9 * summary["most_cooperation"]).sum()
    assert f"took hold in {won} of 5 replicates" in said(result)
    savings = 1 - end["cost"] / summary["all_hold_cost"]
    low, high = stats.ttest_1samp(savings, 0).confidence_interval()
    assert summary["intervals"]["realised_saving"] == pytest.approx((low, high))
    assert ("within the noise" in result.findings[1].partition(";")[0]) == (low < 0 < high)


def test_money_is_in_the_price_files_currency():
    units = [money_unit(facts) for facts in ({}, {"currency": "GBP"}, {"currency": "PLN"})]
    assert units == [None, "pence", "hundredths of PLN"]
