import pytest

import peakturn
from analysis.studies import tariffs


@pytest.mark.slow
def test_the_studys_bills_by_type_and_its_saving_are_those_of_the_summary(data, tmp_path):
    meters = tariffs.november(data, tmp_path, night_users=False)
    scenario = tariffs.street(data, meters, data / "world/octopus-agile", quick=True)
    changes = tariffs.alternatives(None)["rotating"] | {"replicates": 1}
    result = peakturn.run(peakturn.load_scenario(scenario, changes))
    row, scale = tariffs.by_replicate(result).iloc[0], 3 * tariffs.A_YEAR
    assert row["saving"] == pytest.approx(result.summary["mean_saving"] * scale)
    for name in tariffs.TYPES:
        assert row[name] == pytest.approx(result.summary[f"bill_change_{name}"] / 365 * scale)
