import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from peakturn.commands.save import figures
from peakturn.metrics import summary_metrics
from peakturn.report.load import SEASONAL
from peakturn.summary.by_adoption import by_adoption
from peakturn.summary.kinds import summarise


def night_owls(**changes):
    """Of 20 homes, one more gets a timer each day, and moves 1 kW from 18:00 to midnight.

    A base load of 0.5 kW then makes the peak max(20 − n, 10 + n). Above 22 kW the price jumps.
    """
    load = {"kw": 1, "duration": 1, "earliest": "6pm", "preferred": "6pm", "latest": "0:00"}
    market = {
        "day_starts": "12:00",
        "homes": [[load | {"inconvenience": 0}]],
        "base_load": [0.5 * (slot == 12) for slot in range(24)],
        "prices": {"limits": [22], "rates": [10, 30]},
        "tariff": {"0:00": -4, "1:00": 0},
    }
    tables = {
        "steps": 20,
        "game": {"kind": "scheduling", "group_size": "all"},
        "population": {"households": 20},
        "adoption": {"kind": "schedule", "schedule": [[0, 0], [20, 1]]},
        "market": market,
    }
    return pt.run(pt.load_scenario(tables, changes))


def test_the_summary_finds_the_turning_points_of_a_market_worked_by_hand():
    result = night_owls()
    summary, text = result.summary, " ".join(result.findings)
    assert [summary["lowest_peak_adoption"], summary["lowest_peak_kw"]] == [0.25, 15]
    assert summary["harm_adoption"] == pytest.approx(0.5)
    assert 0.6 < summary["loss_adoption"] < 0.65
    assert [summary["peak_kw"], summary["twin_peak_kw"], summary["end_days"]] == [30, 20, 1]
    assert summary["saving"] == pytest.approx(10 + 3 - 1.5 * 26)
    assert set(summary_metrics(result.scenario)) <= set(summary)
    for claim in (
        "1.5 kW a home, 50% above the 1 kW with no device",
        "lowers the peak most, by 25%, at 25% adoption",
        "raises the peak from 50% adoption on.",
        "the average home lost 26 a day",
        "100% are worse off",
    ):
        assert claim in text


def test_the_figures_show_the_summarys_numbers_by_the_clock():
    drawn = figures(night_owls())
    twin, run = (bars.lines[0].get_ydata() for bars in drawn["peak"].axes[0].containers)
    assert list(run) == pytest.approx([max(20 - n, 10 + n) / 20 for n in range(21)])
    assert set(twin) == {1}
    labels = [label.get_text() for label in drawn["load"].axes[0].get_xticklabels()]
    assert labels[::4] == ["12:00", "00:00", "12:00"]


@pytest.mark.parametrize(
    ("changes", "claim"),
    [
        ({"twin": False}, "nothing is compared"),
        ({"adoption": {"share": 0}}, "no bill changes"),
        (
            {"adoption": {"share": 0.25}, "steps": 0},
            "Adopters saved 4 a day, and non-adopters neither",
        ),
        ({"changes": [{"step": 2, "device": {"kind": "selfish"}}]}, "from day 3 on"),
    ],
)
def test_odd_runs_are_described_and_drawn(changes, claim):
    result = night_owls(**changes)
    assert claim in " ".join(result.findings)
    assert "nan" not in repr(result)
    assert {"peak", "load"} <= set(figures(result))


@pytest.mark.slow
def test_noise_is_rarely_taken_for_harm():
    result, rng = night_owls(), np.random.default_rng(0)
    metrics = pd.concat(result.metrics.assign(replicate=n) for n in range(4))[lambda m: m.step > 17]
    noisy = [metrics.assign(peak_kw=20 + rng.normal(size=len(metrics))) for _ in range(60)]
    harm = [summarise(result.scenario, table)["harm_adoption"] for table in noisy]
    assert np.isfinite(harm).sum() <= 6  # 1.5 are expected, and 30 if the noise were ignored
    errors = by_adoption(result.scenario, noisy[0], ["peak_kw"])["peak_kw_error"]
    assert errors.tolist() == pytest.approx(
        (3.182446 * noisy[0].groupby("step")["peak_kw"].sem()).tolist()
    )


def test_a_sweep_over_devices_and_adoption_runs(tmp_path):
    changes = {"steps": 2, "replicates": 1, "adoption.kind": "fixed", "population.households": 200}
    vary = {"device.kind": ["timer", "selfish"], "adoption.share": [0, 1]}
    scenario = pt.load_scenario("smart-charging", changes)
    runs = pt.sweep(scenario, vary=vary, folder=tmp_path, workers=1).runs
    peak = runs.set_index(list(vary))["peak_kw"]
    assert peak["selfish", 0] == peak["timer", 0] < peak["timer", 1]
    assert peak["selfish", 1] < peak["timer", 1]


@pytest.mark.parametrize("command", ["game", "basins", "exact", "tipping"])
def test_commands_that_need_strategies_say_so(cli, command):
    outcome = cli(command, "smart-charging")
    assert outcome.code == 2
    assert "strategies" in outcome.err


def test_seasons_are_not_passed_off_as_adoption(tmp_path):
    time = pd.date_range("2024-01-01", periods=24 * 21, freq="h")
    meter = pd.DataFrame({"time": time, "kwh": (time.day + time.hour % 2) / 20})
    meter.to_csv(tmp_path / "meter.csv", index=False)
    result = night_owls(**{"market.base_load": tmp_path / "meter.csv"})
    assert "The days change along with adoption" in repr(result)
    assert len(figures(result)["peak"].axes) == 2
    assert night_owls().summary["twin_peak_drift"] == 0


def test_the_luck_of_single_days_is_not_taken_for_seasons_or_harm():
    """The days differ only by chance, the device does nothing, and each point is one day."""
    result, rng, claims = night_owls(), np.random.default_rng(0), 0
    for _ in range(40):
        peak, twin = rng.normal(20, 2, (2, len(result.metrics)))
        summary = summarise(result.scenario, result.metrics.assign(peak_kw=peak, twin_peak_kw=twin))
        claims += summary["twin_peak_drift"] > SEASONAL or np.isfinite(summary["harm_adoption"])
    assert claims <= 5  # about 2 are expected, and nearly 40 if a single day counted as exact
