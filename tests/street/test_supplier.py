"""The supplier's margin, and the price that balances it."""

import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from peakturn.street import supplier
from peakturn.street.supplier import Trial, solve

SMALL = {"steps": 13, "replicates": 1, "population.households": 40, "game.group_size": 20}
SMALL |= {"market.vehicle_share": 0.6, "supplier.energy_cost": 10}
LOAD = {"kw": 4, "duration": 1, "earliest": 18, "preferred": 18, "latest": 23, "inconvenience": 1}


def small(**changes):
    return pt.load_scenario(
        "tariffs", SMALL | {k.replace("__", "."): v for k, v in changes.items()}
    )


def gap(metrics):
    return (metrics["margin"] - metrics["twin_margin"]).mean() / metrics["twin_cost"].mean()


def test_two_homes_balance_where_the_sums_say():
    """One moves 4 kWh to 23:00, which takes 4 kW off the peak, and so saves 4 × 730 / 365 a day."""
    summary = pt.run(
        small(
            population__households=2,
            game__group_size=2,
            market={"homes": [[LOAD]], "base_load": 1, "tariff": "standard"},
            market__adopter_tariff="night",
            supplier__peak_cost=730,
        )
    ).summary
    assert summary["twin_margin"] == pytest.approx((25 - 10) * 28 - 2 * 10 / 2)
    assert summary["margin"] == pytest.approx(summary["twin_margin"])
    assert 16 * summary["balanced"] + 12 * 12 == pytest.approx(25 * 28 - 8)
    assert summary["mean_saving"] == pytest.approx((8 - 5) / 2)
    assert summary["bill_change_plain_adopter"] == pytest.approx(-8 * 365)
    assert summary["bill_change_plain_non_adopter"] == 0


def test_the_margin_is_bills_less_energy_and_each_groups_highest_load():
    result = pt.run(small(supplier__balance=None))
    homes, highest = result.homes, result.transformers["highest_kw"]
    total = homes["bill"].sum() - 10 * homes["kwh"].sum() - 10_000 * 14 / 365 * highest.sum()
    assert result.summary["margin"] == pytest.approx(total / 40 / 14)


def test_a_saving_that_the_supplier_pays_for_is_called_a_transfer():
    result = pt.run(small(supplier__balance=None, tariffs__night__rate=15, replicates=3))
    assert "only a transfer to the homes" in repr(result)


@pytest.mark.parametrize(
    "key", ["standing", "periods[0].rate", "tariffs.night.demand.rate", "tariffs.standard.rate"]
)
def test_any_price_can_keep_the_margin_while_the_twin_keeps_its_tariff(key):
    """The day rate is that of the twin, so the night rate leaves a loss for any price to cover."""
    night = {"tariffs__night__rate": 25, "tariffs__night__demand": {"rate": 5}}
    written = small(**night, supplier__balance=None)
    plain, found = pt.run(written), pt.run(pt.load_scenario(written, {"supplier.balance": key}))
    assert abs(gap(found.metrics)) <= 0.001 < abs(gap(plain.metrics))
    pd.testing.assert_series_equal(found.metrics["twin_cost"], plain.metrics["twin_cost"])
    by_hand = {
        key if key.startswith("tariffs") else f"tariffs.night.{key}": found.summary["balanced"]
    }
    again = pt.run(pt.load_scenario(written, by_hand))
    pd.testing.assert_series_equal(again.metrics["cost"], found.metrics["cost"])


def test_a_balanced_saving_is_the_suppliers_lower_cost_less_the_inconvenience():
    result = pt.run(small())
    peaks, metrics = result.transformers, result.metrics
    spared = 10_000 / 365 * (peaks["twin_highest_kw"] - peaks["highest_kw"]).sum() / 40
    spared += 10 * (metrics["twin_cost"].mean() / 25 - result.homes["kwh"].mean() / 14)
    left = (metrics["margin"] - metrics["twin_margin"]).mean()
    true_gain = spared - metrics["inconvenience"].mean() - left
    assert result.summary["mean_saving"] == pytest.approx(true_gain)


def test_where_no_value_balances_the_nearest_is_shown():
    """The night tariff takes too much even with no demand charge."""
    changes = {"rate": 60, "periods": [], "demand": {"rate": 100}}
    result = pt.run(small(tariffs__night=changes, supplier__balance="demand.rate"))
    assert result.summary["balanced"] == 0
    assert result.summary["imbalance"] == pytest.approx(gap(result.metrics))
    (said,) = (f for f in result.findings if "No value of the demand rate of “night”" in f)
    assert said.endswith("too high.")
    assert any("no value of" in note for note in result.notes)


def test_the_search_closes_in_on_a_jump_that_no_price_balances():
    found = solve(lambda x: Trial((x - 3) / 100 + (0.02 if x > 3 else -0.01), 0.01), 20, -1e9)
    assert found.value == pytest.approx(3, abs=0.1)
    assert found.gap == pytest.approx(-0.01, abs=0.001)


def test_a_run_a_model_and_a_sweep_balance_alike():
    scenario = small(replicates=2)
    values = pt.run(scenario).metrics.groupby("replicate")["balanced"].first().tolist()
    assert values[0] != values[1]
    assert pt.Model(scenario, replicate=1).latest["balanced"] == values[1]
    swept = pt.sweep(scenario, vary={"seed": [1]}, metric="balanced", workers=1)
    assert swept.runs["balanced"].tolist() == values


def test_a_resumed_run_searches_no_more_unless_its_length_changes(tmp_path, monkeypatch):
    scenario, path = small(tariffs__night__demand={"rate": 50}), tmp_path / "run.npz"

    def stop(done, total):
        if done == 6:
            raise KeyboardInterrupt

    whole, longer = pt.run(scenario), pt.load_scenario(scenario, {"steps": 20})
    with pytest.raises(KeyboardInterrupt):
        pt.run(scenario, checkpoint=path, progress=stop)
    pd.testing.assert_frame_equal(pt.run(longer, resume=path).metrics, pt.run(longer).metrics)
    monkeypatch.setattr(supplier, "solve", None)
    pd.testing.assert_frame_equal(pt.run(resume=path).metrics, whole.metrics)


def test_a_balanced_model_refuses_a_change_that_would_unbalance_it():
    with pytest.raises(pt.InputError, match=r"device\.kind: cannot change .* balanced"):
        pt.Model(small()).change({"device.kind": "selfish"})


def test_a_new_tariff_for_everyone_has_losers_though_nobody_adopts():
    changes = {"market__tariff": "night", "market__twin_tariff": "standard", "adoption__share": 0}
    result = pt.run(small(**changes, supplier=None))
    homes, table = result.homes, result.bills.set_index("type")
    by_car = ((homes["bill"] - homes["twin_bill"]) * 365 / 14).groupby(homes["car"]).mean()
    np.testing.assert_allclose(table["bill_change"], by_car)
    assert table.index.tolist() == ["plain_non_adopter", "car_non_adopter"]
    assert "its own twin" not in repr(result)
    assert f"{(homes['bill'] > homes['twin_bill']).mean() * 100:g}% of homes have a higher" in repr(
        result
    )
    assert any("only what the supplier loses" in note for note in result.notes)


def test_bills_inconvenience_and_fees_are_kept_apart():
    result = pt.run(small(adoption__fee=2, changes=[{"step": 6, "fee": 4}]))
    row = result.bills.set_index("type").loc["car_adopter"]
    homes = result.homes[result.homes["car"] & result.homes["adopted"].notna()]
    a_year = homes[["bill", "twin_bill", "inconvenience", "saved"]].mean() * 365 / 14
    assert row[["bill", "twin_bill", "inconvenience"]].tolist() == pytest.approx(
        a_year[:3].tolist()
    )
    assert (row["fee"], row["loss"]) == pytest.approx((3 * 365, -a_year["saved"]))


@pytest.mark.parametrize(
    ("key", "value"), [("demand", {"rate": 1}), ("turns", {"groups": 2})], ids=["demand", "turns"]
)
def test_optimum_refuses_a_tariff_that_it_cannot_price(key, value):
    with pytest.raises(pt.InputError, match=f"tariffs.night.{key}: optimum"):
        pt.optimum(small(market__tariff="night", **{f"tariffs__night__{key}": value}))


def test_the_suppliers_energy_may_cost_by_the_time_of_day():
    market = {"base_load": [1] * 7 + [2] * 17, "tariff": "standard"}
    costs = {"energy_cost": {"07:00": 13, "23:00": 7}}
    row = pt.Model(small(market=market, supplier=costs)).latest
    assert row["margin"] == pytest.approx(25 * 41 - 13 * 32 - 7 * 9)
