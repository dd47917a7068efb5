from io import BytesIO

import numpy as np
import pytest

import peakturn

TINY = {"steps": 3, "replicates": 2, "population": {"households": 20}, "adoption": {"share": 0.3}}


def sweep(vary, metric="cost"):
    result = peakturn.sweep(TINY, vary=vary, metric=metric, workers=1)
    return result, peakturn.figures(result)


def test_a_line_runs_through_the_means_in_order_of_value_within_a_band():
    result, figures = sweep({"seed": [7], "game.p": [0.9, 0.1, 0.5]})
    ((axes,),) = (figure.axes for figure in figures.values())
    means = result.runs.groupby("game.p")["cost"].mean()
    assert axes.lines[0].get_xydata() == pytest.approx(means.reset_index().to_numpy())
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == (result.means["low"].min(), result.means["high"].max())


def test_a_heat_map_has_the_first_key_across_and_a_panel_for_each_value_of_the_third():
    vary = {"game.p": [0.1, 0.5, 0.9], "seed": [1, 2], "learning.rule": ["proportional", "fermi"]}
    result, figures = sweep(vary)
    panel = figures["heat-map"].axes[1]
    assert panel.get_title("left") == "imitation rule: fermi"
    fermi = result.runs[result.runs["learning.rule"] == "fermi"]
    wanted = fermi.pivot_table(index="seed", columns="game.p", values="cost").to_numpy()
    assert np.asarray(panel.collections[0].get_array()) == pytest.approx(wanted)


def test_an_extreme_that_other_points_match_within_the_noise_says_so():
    scenario = TINY | {"replicates": 6, "adoption": {"share": 1}}
    vary = {"adoption.fee": [0, 9], "description": ["a", "b", "c"]}
    findings = peakturn.sweep(scenario, vary=vary, metric="cost", workers=1).findings
    assert "lowest where the daily fee is 0" in findings[0]
    assert findings[2] == (
        "The gap is clear of the noise, but these runs cannot tell the lowest from 2 others or the "
        "highest from 2 others."
    )


def test_odd_text_and_an_undefined_metric_are_still_drawn():
    vary = {"adoption.share": [0, [0, 0]], "description": [r"$\nonsense{$", "_hidden"]}
    _, figures = sweep(vary, metric="payback_time")
    for figure in figures.values():
        figure.savefig(BytesIO(), dpi=20)
    assert len(figures["lines"].legends[0].get_texts()) == 2
