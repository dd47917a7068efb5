import pandas as pd
import pytest

import peakturn
from analysis.studies import sensitivity
from tests.games.plain_episodes import five_chances, plain_episode


def test_the_bundled_market_has_the_readmes_headlines():
    market = pd.DataFrame([{"p": 0.5, "δ": 0.51, "mistakes": 0.0, "speed": 1.0}])
    runs = {
        device: sensitivity.in_the_limit(scenario, market.assign(Ω=omega))
        for device, (scenario, omega) in sensitivity.DEVICES.items()
    }
    claims = sensitivity.headlines(pd.concat(runs, names=["device", "point"]).reset_index())
    assert claims.iloc[0].tolist() == [1, 1, 1, 1, 0, 1]
    assert runs["large"]["worst_loss"][0] == pytest.approx(
        peakturn.limit(band=False).summary["worst_loss"]
    )


@pytest.mark.parametrize("mistakes", [0.011, 0.012])
def test_mirrors_lose_where_their_episodes_cost_more_than_holding(mistakes):
    def cost(own, other):
        return plain_episode(five_chances(own, {}), five_chances(other, {}), 0.5, 0.95, mistakes)[0]

    lose = cost("PPA", "APA") + cost("APA", "PPA") > 2 * cost("PPP", "PPP")
    assert sensitivity.mirrors_lose(0.5, 0.95, mistakes) == lose == (mistakes == 0.012)


@pytest.mark.slow
def test_the_quick_trial_keeps_salibs_order_and_makes_every_table():
    table = sensitivity.measure(quick=True)
    sampled, large = (sensitivity.of_device(table, device) for device in ("sampled", "large"))
    first, mixed, last = (sampled.loc[n, list(sensitivity.RANGES)] for n in (0, 1, 6))
    assert mixed.tolist() == [last["p"], *first[1:]]
    assert large["δ"].tolist() == sampled["δ"][[0, 6, 7, 13]].tolist()
    tables = sensitivity.by_region, sensitivity.further, sensitivity.by_setting
    assert [len(tabulate(table)) for tabulate in tables] == [6, 7, 5]
    assert len(sensitivity.draw(table).axes) == 6
