"""``feeder.transformers``: groups of unlike size and rating in one run."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from peakturn.readers.fleet import read_fleet

UNLIKE = [
    {"name": "Mill Lane", "homes": 1, "rating_kva": 6},
    {"name": "=Church", "homes": 14, "rating_kva": 40, "cost": 500},
    {"name": "The $5 Green", "homes": 5, "rating_kva": 12},
]
STREET = {
    "steps": 3,
    "game": {"kind": "scheduling"},
    "adoption": {"share": 1},
    "market": {
        "vehicles": "typical",
        "base_load": 0.5,
        "prices": {"limits_per_home": [1.6, 2.2], "rates": [20, 35, 60]},
        "tariff": {"07:00": 5, "23:00": -10},
    },
}
STORES = {"market.charging": "flexible", "market.battery_share": 1, "heat.share": 1}
DEVICES = ["timer", "follower", "selfish", "rota", "managed", "forecaster"]


def on(fleet, changes=None):
    return pt.load_scenario(STREET | {"feeder": {"transformers": fleet}}, changes)


def alone(homes, rating_kva, changes=None, groups=1):
    sizes = {"population.households": homes * groups, "game.group_size": homes}
    return pt.load_scenario(STREET, sizes | {"feeder.rating_kva": rating_kva} | (changes or {}))


def meter(path, *kw, start="2024-03-04", days=4):
    """A file with a steady meter for each of the kW."""
    times = pd.date_range(start, periods=24 * days, freq="h", name="time")
    pd.DataFrame({f"{path.stem}{n} (kW)": each for n, each in enumerate(kw)}, times).to_csv(path)


@pytest.mark.parametrize("equipment", [{}, STORES], ids=["blocks", "stores"])
@pytest.mark.parametrize("device", DEVICES)
def test_like_transformers_give_the_numbers_of_equal_groups(device, equipment):
    changes = equipment | {"device.kind": device, "adoption.share": 0.6}
    changes |= {"adoption.seeding": "clustered"}
    fleet = pt.run(on([{"name": n, "homes": 6, "rating_kva": 15} for n in "abc"], changes))
    groups = pt.run(alone(6, 15, changes, groups=3))
    assert groups.summary["twin_hours_over_rating_a_year"] > 0
    pd.testing.assert_frame_equal(fleet.metrics, groups.metrics, check_exact=True)
    assert fleet.homes.drop(columns="transformer").equals(groups.homes)
    assert fleet.transformers.drop(columns=["name", "rating_kva"]).equals(groups.transformers)


@pytest.mark.parametrize("device", ["timer", "follower", "selfish"])
def test_homes_without_chance_fare_exactly_as_on_their_transformer_alone(device):
    load = {"kw": 3, "duration": 2, "earliest": 0, "preferred": 18, "latest": 21}
    market = STREET["market"] | {"homes": [[load | {"inconvenience": 1}]], "battery_share": 1}
    del market["vehicles"]
    changes = {"market": market, "heat.share": 1, "device.kind": device}
    together = pt.run(on(UNLIKE, changes))
    for group, row in enumerate(UNLIKE):
        own = pt.run(alone(row["homes"], row["rating_kva"], changes))
        numbers = own.transformers.select_dtypes("float")
        assert together.transformers.loc[group, numbers.columns].tolist() == pytest.approx(
            numbers.loc[0].tolist()
        )
        bills = together.homes.loc[together.homes["transformer"] == row["name"], "bill"]
        assert bills.tolist() == pytest.approx(own.homes["bill"].tolist())


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [{"device.kind": kind} for kind in ("timer", "rota", "managed", "forecaster")]
    + [{"device.kind": "managed", "market.charging": "flexible"}],
    ids=str,
)
def test_unlike_transformers_agree_in_law_with_each_kind_run_by_itself(changes):
    """Of 60 comparisons, one passes 3.8 standard errors by a chance of 1%."""
    count, columns = 150, ["highest_kw", "hours_over", "twin_highest_kw", "twin_hours_over"]
    fleet = [row | {"name": f"{row['name']} {n}"} for n in range(count) for row in UNLIKE]
    together = pt.run(on(fleet, changes)).transformers
    for row in UNLIKE:
        own = pt.run(alone(row["homes"], row["rating_kva"], changes | {"seed": 2}, count))
        samples = (
            together.loc[together["homes"] == row["homes"], columns],
            own.transformers[columns],
        )
        error = np.sqrt(sum(each.var() for each in samples) / count)
        assert ((samples[0].mean() - samples[1].mean()).abs() <= 3.8 * error + 1e-9).all()


def test_with_habits_the_supplier_keeps_its_margin_over_each_transformers_own_peak():
    night = {"rate": 30, "periods": [{"from": "23:00", "to": "07:00", "rate": 12}]}
    changes = {
        "steps": 20,
        "adoption.share": 0.5,
        "population.habits": {"arrival": 0.5, "timer": 0.5},
        "market": {"vehicles": "typical", "tariff": "flat", "adopter_tariff": "night"},
        "tariffs": {"flat": {"rate": 25}, "night": night},
        "supplier": {"energy_cost": 10, "peak_cost": 3650, "balance": "tariffs.night.rate"},
    }
    result = pt.run(on(UNLIKE, changes))
    homes, days = result.homes, 20 * result.metrics[["margin", "twin_margin"]].sum()
    peak_cost = 3650 * 21 / 365 * result.transformers["highest_kw"].sum()
    by_hand = homes["bill"].sum() - 10 * homes["kwh"].sum() - peak_cost
    assert result.summary["balanced"] != 30
    assert days["margin"] == pytest.approx(by_hand)
    assert days["twin_margin"] == pytest.approx(by_hand, abs=1e-3 * homes["twin_bill"].sum())


def test_a_users_signal_and_scheduler_meet_each_groups_own_homes():
    seen = {}

    @pt.price_signal
    def by_fleet_home(day):
        seen[day.group] = day.homes.tolist()
        return day.scattered(day.prices, 1) if day.group else day.prices

    @pt.scheduler
    def by_fleet_group(day):
        assert set(day.appliances.home) <= set(seen[day.group])
        assert day.limits[0, 0] == pytest.approx(1.6 * len(seen[day.group]))
        return day.appliances.preferred

    for kind in ("by_fleet_home", "by_fleet_group"):
        pt.run(on(UNLIKE, {"device.kind": kind}), workers=1)
    assert seen == {0: [0], 1: [*range(1, 15)], 2: [*range(15, 20)]}


def test_results_name_the_transformer_that_is_most_loaded_for_its_rating(tmp_path):
    quiet = {"market": {"homes": "none", "base_load": 2}}
    result = pt.run(on(UNLIKE, quiet))
    assert result.transformers["highest_kw"].tolist() == [2, 28, 10]
    assert result.summary["loading"] == pytest.approx(10 / 12 / 0.95)
    assert "the transformer The $5 Green carries 88% of its rating" in result.findings[0]
    assert "with 10 kW on a transformer of 12 kVA (11.4 kW)" in repr(result)
    (line, *_) = pt.figures(result)["worst-day"].axes[0].patches
    assert line.get_data().values.max() == pytest.approx(result.summary["loading"])
    pt.save(result, tmp_path, figures=False)
    for name in ("transformers.csv", "homes.csv"):
        assert ",'=Church," in (tmp_path / name).read_text()


def test_a_transformers_own_meters_go_to_its_own_homes(tmp_path):
    meter(tmp_path / "a.csv", 1.5, 2.5)
    meter(tmp_path / "b1.csv", 3.5, start="2024-03-06")
    meter(tmp_path / "b2.csv", 4.5, start="2024-03-06")
    (file := tmp_path / "fleet.csv").write_text(
        "name,homes,rating_kva,meters\nNone,2,50,\nA,3,50,a.csv\nB,2,50,b*.csv\n"
    )
    scenario = on(file, {"market": {"homes": "none", "base_load": 0.5}})
    result = pt.run(scenario, checkpoint=tmp_path / "state")
    assert (result.homes["kwh"] / 96).tolist() == pytest.approx([0.5, 0.5, 1.5, 2.5, 1.5, 3.5, 4.5])
    assert any(note.startswith("On A, there are more homes than meters") for note in result.notes)
    assert any(note.startswith("On B, meters lack some of the run's") for note in result.notes)
    meter(tmp_path / "rest.csv", 0.25, 0.75)
    shared = pt.load_scenario(scenario, {"market.base_load": tmp_path / "rest.csv"})
    assert (pt.run(shared).homes["kwh"] / 96).tolist()[:3] == pytest.approx([0.25, 0.75, 1.5])
    with pytest.raises(pt.InputError, match="A has too few"):
        pt.run(pt.load_scenario(scenario, {"market.replay": True}))
    bare = pt.run(pt.load_scenario(scenario, {"market.base_load": 0}))
    assert any(note.startswith("On None, the homes have no base load") for note in bare.notes)
    meter(tmp_path / "b2.csv", 9.5, start="2024-03-06")
    with pytest.raises(pt.InputError, match="file"):
        pt.run(pt.load_scenario(scenario, {"steps": 4}), resume=tmp_path / "state")


def test_what_is_left_out_of_a_fleet_gets_a_note(tmp_path):
    meter(tmp_path / "a.csv", 1.5, 2.5)
    meter(tmp_path / "sum.csv", 9.5)
    (file := tmp_path / "fleet.csv").write_text(
        "name,homes,kva,meters,price\nA,1,50,a.csv,9\n# 2,5,50,,9\nC,4,50,a*.csv,9\nD,3,50,,9\n"
    )
    market = {"homes": "none", "base_load": tmp_path / "sum.csv", "meter_covers": 10}
    notes = " ".join(pt.run(scenario := on(file, {"market": market})).notes)
    assert "'price' are not read" in notes
    assert "line 3 was left out as a comment" in notes
    assert "On A, there are more meters than homes" in notes
    assert "On C, there are more homes than meters" in notes
    twice = [
        {"name": n, "homes": 1, "rating_kva": 9, "meters": f"{tmp_path}/{n}.csv"} for n in "a?"
    ]
    with pytest.raises(pt.InputError, match=r"a\.csv is named twice"):
        pt.run(pt.load_scenario(scenario, {"feeder.transformers": twice, "market.replay": True}))
    with pytest.raises(pt.InputError, match=r"the meters of A: .*b\.csv: no such file"):
        pt.run(on([{"name": "A", "homes": 1, "rating_kva": 9, "meters": "b.csv"}]))


def test_a_fleets_sizes_go_with_it():
    scenario = pt.load_scenario("district", {"steps": 1})
    assert pt.load_scenario(scenario, {"feeder": {"rating_kva": 50}}).game.group_size == 100


def test_a_table_of_settings_is_a_change_as_a_dict_is():
    population = pt.load_scenario("district").population
    assert pt.load_scenario("district", {"population": population}).population == population


def test_a_note_says_so_when_more_rows_look_like_comments_than_it_names(tmp_path):
    rows = "".join(f"# {n},3,50\n" for n in range(5))
    (path := tmp_path / "fleet.csv").write_text(f"name,homes,kva,cost\nA,3,50,9\n{rows}")
    notes = read_fleet(path).notes
    assert len(notes) == 4
    assert notes[-1].endswith("line 6 was left out as a comment, as are any more like it.")


def test_fleets_with_other_costs_are_each_set_against_their_own_twin():
    fleets = [[UNLIKE[2] | {"cost": cost}] for cost in (1000, 90_000)]
    changes = {"market": {"homes": "none"}, "growth.market.base_load": {2030: 3}, "replicates": 2}
    result = pt.plan(on(UNLIKE, changes), vary={"feeder.transformers": fleets}, workers=1)
    costs, *_ = result._topic.tables(result).values()
    assert costs["cost with no device"].tolist() == ["1,000", "90,000"]


def test_a_resumed_run_on_two_workers_is_the_unbroken_one(tmp_path):
    changes = STORES | {"device.kind": "managed", "replicates": 2}
    pt.run(on(UNLIKE, changes | {"steps": 1}), checkpoint=tmp_path / "state")
    resumed = pt.run(on(UNLIKE, changes), resume=tmp_path / "state", workers=2)
    whole = pt.run(on(UNLIKE, changes), workers=1)
    assert resumed.metrics.equals(whole.metrics)
    assert resumed.transformers.equals(whole.transformers)


def test_hosting_gives_each_transformers_own_share():
    """With the device a home draws 2 kW at 03:00, and without it at 18:00, on a base of 1 kW."""
    load = {"kw": 2, "duration": 1, "earliest": 0, "preferred": 18, "latest": 20}
    base = [1] * 12 + [0] * 12
    market = {"homes": [[load | {"inconvenience": 0}]], "base_load": base}
    market |= {"tariff": {"03:00": 0, "04:00": 9}, "prices": {"rates": [0]}}
    fleet = [{"name": str(kva), "homes": 10, "rating_kva": kva} for kva in (15, 22, 40)]
    scenario = on(fleet, {"market": market, "steps": 0, "replicates": 2})
    result = pt.hosting(scenario, of="adoption.share", workers=1, max_hours=0)
    shares = result.transformers.set_index("name")["share"]
    assert np.isnan(shares["15"])
    assert 0.3 <= shares["22"] <= 0.7
    assert shares["40"] == 1
    assert result.findings[1].endswith("the transformer that hosts fewest is 15 (none).")


def test_a_plan_takes_each_transformers_own_cost_and_name():
    """With b kW a home they pass their ratings above b = 5.7, 2.71 and 2.28."""
    changes = {"market": {"homes": "none"}, "growth.market.base_load": {2030: 1.5, 2033: 3}}
    result = pt.plan(on(UNLIKE, changes | {"replicates": 2}), cost=100, discount=0.1, workers=1)
    due = result.due.set_index("name")["due"]
    assert due.dropna().to_dict() == {"=Church": 2033, "The $5 Green": 2032}
    assert result.summary["present_cost"] == pytest.approx(500 / 1.1**3 + 100 / 1.1**2)


def test_design_the_limit_the_optimum_and_the_environment_take_a_fleet():
    scenario = on(UNLIKE, {"replicates": 2})
    tried = pt.design(scenario, vary={"device.kind": ["timer", "managed"]}, workers=1).tried
    hours = tried.set_index("kind")["hours_over_rating_a_year"]
    assert hours["managed"] < hours["timer"]
    assert pt.limit(scenario).metrics["peak_kw"].tolist() == pytest.approx(
        pt.run(pt.load_scenario(scenario, {"replicates": 1})).metrics["peak_kw"].tolist()
    )
    assert set(pt.optimum(scenario, groups=[2], days=0).starts["household"]) <= {*range(15, 20)}
    observations, _ = pt.env(scenario, 2).reset(seed=1)
    first, second = (each["heard"].sum() for each in observations.values())
    assert first < second


def test_a_dataframe_a_list_and_a_file_are_one_fleet(tmp_path):
    frame = pd.DataFrame(UNLIKE)
    frame.to_csv(file := tmp_path / "fleet.csv", index=False)
    tables = [pt.run(on(each)).transformers for each in (UNLIKE, frame.set_index("name"), file)]
    assert tables[0].equals(tables[1])
    assert tables[0].equals(tables[2])
    (saved := tmp_path / "case.toml").write_text(on(frame).to_toml())
    assert pt.load_scenario(saved).population.households == 20


@pytest.mark.parametrize(
    "text",
    [
        "name,homes,rating_kva,cost\n7,12,37.5,20000\nB,3,25,\n",
        "Assets\n\nTransformer;Customers;Rating (kVA);Cost (EUR)\n7;12;37,5;20.000\n\nB;3;25;\n",
        'ID,Site,kVA,Homes,Cost\n7.0,x,37.5 kVA,12,"$20,000.00"\nB,y,25,3,n/a\nTotal,,,15,\n',
        "name,homes,rating_mva,cost\n7,12,37.5 kVA,20000\nB,3,25 kVA,\n",
        "name,homes,rating (MVA),cost\n7,12,0.0375,20000\nB,3,0.025,\n",
        "name,homes,RatingMVA,cost (eur)\n7,12,0.0375,20000\nB,3,0.025,\n",
        "name,homes,kV·A,cost\n7,12,37.5,20000\nB,3,25,\n",
        "name,homes,rating M.V.A.*,cost\n7,12,0.0375,20000\nB,3,0.025,\n",
    ],
)
def test_a_fleet_reads_the_same_however_it_is_saved(tmp_path, text):
    (path := tmp_path / "fleet.csv").write_text(text)
    assert read_fleet(path)[:-1] == (("7", "B"), (12, 3), (37.5, 25), (20000, None), ((), ()))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,homes,rating_kva\nA,1,5\nB,1,5\na,1,5\n", "line 4: name = 'a' is on an earlier"),
        ("name,homes,rating_kva\nA,1,5\nB,1,\n", "line 3: rating_kva = '' is empty"),
        ("name,homes,rating_kva\n,1,5\n", "line 2: name = '' is empty"),
        ("name,homes,rating_kva\nA,0,5\n", "line 2: homes = '0' is not from 1"),
        ("name,homes,rating_kva\nA,1.5,5\n", "line 2: homes = '1.5' is no whole"),
        ("name,homes,rating (kW)\nA,1,5\n", "give the rating in kVA"),
        ("name,homes,rating (kV)\nA,1,11\n", "give the rating in kVA"),
        ("name,homes,kva,cost (EUR/kVA)\nA,1,5,400\n", "give the cost in whole currency"),
        ("name,homes,kva\nA,1.000,5.5\n", "line 2: .* thousands separator"),
        ("name,homes,kva\nA\x1b[31m,1,5\n", "line 2: .* is no name"),
        ("name,homes,rating\nA,1,5 kW\n", "give the rating in kVA"),
        ("name,homes,kva,cost (k€)\nA,1,5,40\n", "give the cost in whole currency"),
        ("name,homes,kva,cost\nA,1,5,40.000\n", "line 2: .* thousands separator"),
        ("name,homes,kva,cost (MIO)\nA,1,5,0.04\n", "write the numbers out in full"),
        ("name,homes,kva,cost (tkr)\nA,1,5,40\n", "give the cost in whole currency"),
        ("name,homes,kva,cost (THS)\nA,1,5,40\n", "write the numbers out in full"),
        ("name,homes (Tsd.),kva\nA,3,5\n", "write the numbers out in full"),
        ("name,homes (000s),kva\nA,3,5\n", "write the numbers out in full"),
        ("name,homes\nA,1\n", "has no table of transformers"),
        ("name,homes,kva\n", "has 0 transformers"),
        pytest.param(
            "name,homes,kva\n" + "".join(f"T{n},1,5\n" for n in range(50_001)),
            "give from 1 to 50,000",
            id="too many",
        ),
    ],
)
def test_a_bad_fleet_is_refused_with_its_file_and_line(cli, text, message):
    Path("fleet.csv").write_text(text, "utf-8")
    with pytest.raises(pt.InputError, match=rf"feeder.transformers: .*fleet\.csv: .*({message})"):
        on("fleet.csv")
    assert cli("run", "district", "--set", "feeder.transformers=fleet.csv").code == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"population.households": 40}, "population.households: feeder.transformers sets it"),
        ({"population": {"households": 40}}, "population.households: feeder.transformers sets"),
        ({"feeder.transformers": "x" * 300 + ".csv"}, "cannot be read|too long"),
        ({"game.group_size": 5}, "game.group_size: feeder.transformers sets it"),
        ({"feeder.rating_kva": 5}, "feeder.rating_kva: feeder.transformers sets it"),
        ({"feeder.network": "typical"}, "feeder.network: a fleet has no networks"),
        ({"population.network": "lattice"}, "population.network: a fleet has no networks"),
        ({"feeder.transformers[2].name": "mill lane"}, "items 0 and 2 are both called"),
        ({"feeder.transformers": [{"name": "A", "homes": 1}]}, r"\[0\].rating_kva: missing"),
        ({"feeder.transformers": "nowhere.csv"}, "nowhere.csv: no such file"),
    ],
)
def test_what_a_fleet_would_undo_is_refused(changes, message):
    with pytest.raises(pt.InputError, match=message):
        on(UNLIKE, changes)
