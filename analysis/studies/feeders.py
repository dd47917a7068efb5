"""The peak that cars add to a transformer, made up and real."""

import argparse

import peakturn
from analysis.studies.scheduling import SHARED, estimate

NORWAY = SHARED / "data/world/ev-sessions"


def peaks(quick: bool) -> None:
    """Cars alone, charging on arrival at 7.2 kW. Each replicate has 500 of them."""
    print("| kW a car | kWh a day | mean day's peak | 1 car | 10 cars | 100 cars |")
    print("| --- " * 6 + "|")
    changes = {"population.households": 500, "market.base_load": 0, "adoption": {}, "twin": False}
    changes |= {"feeder": {"rating_kva": 250}, "replicates": 2 if quick else 3}
    changes |= {"steps": 2} if quick else {}
    for name, vehicles in (("typical", "typical"), ("Norway", NORWAY)):
        scenario, cells = (
            peakturn.load_scenario("feeder", changes | {"market.vehicles": vehicles}),
            [],
        )
        for size in (1, 10, 100):
            result = peakturn.run(peakturn.load_scenario(scenario, {"game.group_size": size}))
            highest = result.transformers.groupby("replicate")["highest_kw"].mean()
            cells.append(estimate(highest / size, ".2f"))
        kwh = result.homes["kwh"].mean() / (scenario.steps + 1)
        print(f"| {name} | {kwh:.1f} | {mean_days_peak(scenario):.2f} | {' | '.join(cells)} |")


def mean_days_peak(scenario: peakturn.Scenario) -> float:
    model, total = peakturn.Model(scenario), 0.0
    for _ in range(scenario.steps + 1):
        played = model._simulation.today
        total += played.inputs.horizon.by_clock(played.outcome.load.sum(axis=0))
        model.step()
    return total.max() / (scenario.steps + 1) / scenario.population.households


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small trial, too rough to quote")
    peaks(parser.parse_args().quick)


if __name__ == "__main__":
    main()
