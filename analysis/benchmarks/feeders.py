"""What a feeder costs: a year of flows against power-grid-model alone, a rating, and memory."""

import argparse
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
from power_grid_model import CalculationMethod, LoadGenType, PowerGridModel

import peakturn
from analysis.studies.scheduling import SHARED
from peakturn.market.loads import net_kw
from peakturn.street.feeders.flow import TOLERANCE
from peakturn.street.feeders.network import table
from peakturn.street.feeders.reading import read_network

SIMBENCH = SHARED / "data/feeders/simbench_semiurb5.json"
TIMERS = {"adoption": {"share": 0.75}, "replicates": 1}


def on_network(network: str, days: int) -> peakturn.Scenario:
    homes = len(read_network(network).home_nodes)
    changes = {"feeder.network": network, "game.group_size": homes, "population.households": homes}
    return peakturn.load_scenario("feeder", TIMERS | changes | {"steps": days - 1})


def bare_calls(scenario: peakturn.Scenario, **options: Any) -> Callable[[], None]:
    """One batch for the run's loads and one for the twin's, with only the outputs that it needs."""
    model, homes, days = peakturn.Model(scenario), scenario.population.households, []
    for _ in range(scenario.steps + 1):
        played = model._simulation.today
        sides = played.outcome, played.twin
        days.append([net_kw(side.plan.loads, range(homes), 48).T for side in sides])
        model.step()
    watts = [1000 * np.ascontiguousarray(np.concatenate(side)) for side in zip(*days, strict=True)]
    updates = [{"p_specified": p, "q_specified": p * np.tan(np.arccos(0.95))} for p in watts]
    network = read_network(scenario.feeder.network)
    where = {
        "id": 10**6 + np.arange(homes),
        "node": network.tables["node"]["id"][network.home_nodes],
    }
    loads = table("sym_load", homes, **where, status=1, type=LoadGenType.const_power)
    grid = PowerGridModel(network.tables | {"sym_load": loads})

    def calls() -> None:
        for update in updates:
            grid.calculate_power_flow(
                update_data={"sym_load": update},
                calculation_method=CalculationMethod.iterative_current,
                output_component_types={"node": ["u_pu"], "line": ["loading"], "source": ["p"]},
                **options,
            )

    return calls


def in_turn(works: list[Callable[[], object]], rounds: int) -> np.ndarray:
    """Each one's median CPU time, after a first round that warms up."""
    times = np.zeros((rounds + 1, len(works)))
    for place in np.ndindex(times.shape):
        began = time.process_time()
        works[place[1]]()
        times[place] = time.process_time() - began
    return np.median(times[1:], axis=0)


def row(work: str, against: str, ours: float, theirs: float, unit: str) -> None:
    print(f"| {work} | {against} | {ours / theirs:.2f}× | {ours:.3g} and {theirs:.3g} {unit} |")


def flows(network: str, days: int, rounds: int) -> None:
    scenario = on_network(network, days)
    bare = [bare_calls(scenario), bare_calls(scenario, error_tolerance=TOLERANCE)]
    ours, default, alike = in_turn([lambda: peakturn.run(scenario), *bare], rounds)
    work = f"{days} days of {scenario.population.households} homes, with the twin"
    row(work, "two bare batch calls", ours, default, "s")
    row("the same", f"those calls at our tolerance of {TOLERANCE:g}", ours, alike, "s")


def rating(homes: int, rounds: int) -> None:
    changes = TIMERS | {"population.households": homes}
    models = [
        peakturn.Model(peakturn.load_scenario("smart-charging", changes | feeder))
        for feeder in ({"feeder.rating_kva": 250}, {})
    ]
    rated, plain = 1000 * in_turn([model.step for model in models], rounds)
    row(f"a day of {homes:,} homes with a rating", "with none", rated, plain, "ms")


def memory(network: str, days: int) -> None:
    """What playing the days takes, beyond the model as built. Each adds a row of metrics."""

    def most(network: str | None) -> float:
        scenario = on_network(network or "typical", days + 1)
        plain = {} if network else {"feeder": {"rating_kva": 250}}
        model = peakturn.Model(peakturn.load_scenario(scenario, plain))
        for day in range(days):
            if day == days // 2:
                tracemalloc.start()
            model.step()
        kept = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        return kept / 1000 / (days - days // 2)

    row("memory kept for each day, with flows", "with none", most(network), most(None), "kB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small trial, too short to quote")
    quick = parser.parse_args().quick
    network = str(SIMBENCH) if SIMBENCH.exists() else "typical"
    print("| work | against | ratio | peakturn, and the other |\n| --- | --- | --- | --- |")
    flows(network, *((3, 1) if quick else (365, 2)))
    for homes in (100,) if quick else (100, 1000, 100_000):
        rating(homes, 3 if quick else min(200, 1_000_000 // homes))
    memory(network, 2 if quick else 120)


if __name__ == "__main__":
    main()
