"""Each metric against its definition, as a mean over a table of households."""

import numpy as np
import pandas as pd
import pytest

import peakturn as pt
from peakturn.population.census import Census, Metrics

MEASURES = ["loss", "cooperation", "bare_cost", "bare_saving"]
FULL_DAY = ["energy_cost", "inconvenience", "peak_kw", "peak_to_average"]
STRATEGIES, AWAY_FIRST = ["PPP", "APA", "LEAD"], np.array([0, 1, 0.25])
SCENARIO = {
    "game": {"strategies": STRATEGIES, "custom": {"LEAD": [0.25, 0, 1, 0, 0]}},
    "population": {"segments": [{"name": name, "share": 0.5} for name in "ab"]},
}


def households(seed, measures, adopting=0.5):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.random((200, len(measures) + 1)), columns=[*measures, "twin_cost"])
    side, segment = rng.integers(2, size=(2, 200))
    adopter = (rng.random(200) < adopting).astype(int)
    return table.assign(
        side=side, segment=segment, adopter=adopter, plays=rng.integers(3, size=200)
    )


def census_of(table, measures):
    census = Census(np.zeros((2, 2, 2, 3)), np.zeros((2, 2, 2, len(measures))), np.zeros((2, 2, 2)))
    classes = table["side"], table["segment"], table["adopter"]
    np.add.at(census.heads, (*classes, table["plays"]), 1)
    np.add.at(census.total, classes, table[measures].to_numpy())
    np.add.at(census.twin_cost, classes, table["twin_cost"])
    return census._replace(entry_gain_total=0.7)


def by_definition(table, fee):
    table = table.eval(f"""
        cost = bare_cost + {fee} * adopter
        saving = bare_saving - {fee} * adopter
        gain = twin_cost - cost
    """).assign(away=AWAY_FIRST[table["plays"]])
    adopters, others = table.query("adopter == 1"), table.query("adopter == 0")
    plain = ["cooperation", "cost", "twin_cost", *table.columns.intersection(FULL_DAY)]
    expected = table[plain].mean().to_dict() | {
        "adoption": len(adopters) / len(table),
        "cost_adopters": adopters["cost"].mean(),
        "cost_non_adopters": others["cost"].mean(),
        "free_riding": others["saving"].mean() - adopters["saving"].mean(),
        "entry_gain": adopters["gain"].mean(),
        "entry_gain_total": 0.7,
        "away_first_adopters": adopters["away"].mean(),
        "away_first_non_adopters": others["away"].mean(),
        "adopter_loss": -adopters.groupby(["side", "segment"])["gain"].mean().min(),
    }
    for side, rows in table.groupby("side"):
        expected[f"cost_{side + 1}"] = rows["cost"].mean()
        for s, name in enumerate(STRATEGIES):
            expected[f"share_{side + 1}_{name}"] = (rows["plays"] == s).mean()
    for name, (_, rows) in zip("ab", table.groupby("segment"), strict=True):
        expected[f"segment_{name}_adoption"] = rows["adopter"].mean()
        expected[f"segment_{name}_cost"] = rows["cost"].mean()
        expected[f"segment_{name}_entry_gain"] = rows.query("adopter == 1")["gain"].mean()
    return expected


@pytest.mark.parametrize("measures", [MEASURES, MEASURES + FULL_DAY], ids=["pair", "full days"])
@pytest.mark.parametrize("adopting", [0, 0.01, 0.5, 1])
def test_each_column_is_its_mean_over_households_or_empty_where_they_are_none(measures, adopting):
    table = households(1, measures, adopting)
    found = Metrics(pt.load_scenario(SCENARIO))(census_of(table, measures), 0.3)
    assert found == pytest.approx(by_definition(table, 0.3), nan_ok=True)


def test_leading_axes_are_kept_each_with_its_own_fee():
    tables, fees = [households(seed, MEASURES) for seed in range(6)], np.arange(6) / 10
    parts = zip(*(census_of(table, MEASURES) for table in tables), strict=True)
    census = Census(*(np.reshape(part, (2, 3, *np.shape(part[0]))) for part in parts))
    found = Metrics(pt.load_scenario(SCENARIO))(census, fees.reshape(2, 3))
    for n, table in enumerate(tables):
        here = {name: column[divmod(n, 3)] for name, column in found.items()}
        assert here == pytest.approx(by_definition(table, fees[n]))
