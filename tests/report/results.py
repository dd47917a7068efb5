"""A small result of each command, worked out once."""

from functools import cache

import pandas as pd

import peakturn as pt

FEW = {"population.households": 40, "replicates": 3}
SHORT = FEW | {"steps": 25, "dt": 10}
STREET = {"steps": 3, "replicates": 2, "population.households": 20, "game.group_size": 20}
FEEDER = STREET | {"feeder.rating_kva": 40, "adoption": {"share": 0.5}}
GROWTH = {"growth": {"market.vehicle_share": {2030: 0.1, 2032: 0.9}}}
TRAINING = {"training.updates": 5, "training.batch": 32, "replicates": 2, "adoption.share": [0, 1]}
ONE = {"workers": 1}

# By name: the command, its scenario, the changes to that, and its arguments.
CASES = {
    "game": ("game", "mistakes", {}, {}),
    "limit": ("limit", "gradual-adoption", {"steps": 25, "dt": 10}, {}),
    "limit of a street": ("limit", "hybrid-street", STREET, {}),
    "compare": ("compare", "gradual-adoption", SHORT, {"sizes": [200, 2000]}),
    "basins": ("basins", "gradual-adoption", {}, {"starts": 40}),
    "exact": ("exact", "no-adoption", {"population.households": 6}, {}),
    "tipping": ("tipping", "gradual-adoption", {}, {"starts": 10, "target": 0.7} | ONE),
    "entry": ("entry", "gradual-adoption", FEW, {"horizon": 1000, "finite": True} | ONE),
    "design": ("design", "mistakes", SHORT, {"evaluations": 0} | ONE),
    "design of a street": (
        "design",
        "smart-charging",
        FEEDER,
        {"vary": {"device.delay": [0, "2h"]}} | ONE,
    ),
    "plan": (
        "plan",
        "smart-charging",
        FEEDER | GROWTH,
        {"vary": {"device.delay": [0, "2h"]}} | ONE,
    ),
    "sweep": (
        "sweep",
        "gradual-adoption",
        SHORT,
        {"vary": {"game.delta": [0.45, 0.7], "game.omega": [0, 100]}, "metric": "cost"} | ONE,
    ),
    "optimum": ("optimum", "street", {}, {"groups": "0..2", "solver": "anneal", "time_limit": 0.1}),
    "train": ("train", "worked-example", TRAINING, {}),
}
RUNS = {
    "run": ("run", "gradual-adoption", SHORT, {}),
    "run of a street": ("run", "smart-charging", FEEDER, {}),
    "hosting": ("hosting", "smart-charging", FEEDER, ONE),
}
HOURS = pd.date_range("2025-01-01", periods=48, freq="h")
METER = pd.DataFrame({"time": HOURS, "kwh": 0.5 + (HOURS.hour == 18)})


@cache
def result_of(name):
    if name == "data":
        return pt.data(METER.set_index("time")["kwh"])
    command, scenario, changes, arguments = (CASES | RUNS)[name]
    return getattr(pt, command)(pt.load_scenario(scenario, changes), **arguments)
