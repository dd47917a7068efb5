"""The public interface as plain data. ``python -m tests.released.interface`` prints it."""

import dataclasses
import inspect
import json
import tempfile
from pathlib import Path

import pandas as pd
import typer

import peakturn as pt
from peakturn.cli.main import app
from peakturn.scenario.messages import all_keys

SMALL = {"steps": 3, "population.households": 40}


def arguments(function):
    """The name, kind and default of each."""
    return [
        [name, parameter.kind.name, _default(parameter)]
        for name, parameter in inspect.signature(function).parameters.items()
    ]


def _default(parameter):
    default = parameter.default
    return "required" if default is parameter.empty else repr(getattr(default, "__name__", default))


def commands():
    return {
        name: sorted(
            flag for option in command.params for flag in option.opts + option.secondary_opts
        )
        for name, command in typer.main.get_command(app).commands.items()
    }


def results(folder):
    small = pt.load_scenario("gradual-adoption", SMALL)
    cars = pt.load_scenario("smart-charging", SMALL | {"game.group_size": 20, "replicates": 2})
    few = {"steps": 3, "population.households": 100, "replicates": 2}
    feeder, tariffs, solar, habits = (
        pt.load_scenario(name, few)
        for name in ("feeder", "tariffs", "solar-street", "hybrid-street")
    )
    bands = folder / "bands.csv"
    bands.write_text("limit,rate\n5,5\n,10\n")
    return {
        "run": lambda: pt.run(pt.load_scenario(small, {"replicates": 2}), records=1),
        "run on DSLM days": lambda: pt.run(pt.load_scenario("worked-example", SMALL)),
        "run on scheduling days": lambda: pt.run(cars, records=1),
        "run with segments": lambda: pt.run(pt.load_scenario("segments", SMALL)),
        "run with a feeder": lambda: pt.run(feeder),
        "run with tariffs": lambda: pt.run(tariffs),
        "run with solar": lambda: pt.run(solar),
        "run with habits": lambda: pt.run(habits),
        "run in crowds": lambda: pt.run(pt.load_scenario("crowd", SMALL)),
        "limit on scheduling days": lambda: pt.limit(habits),
        "hosting": lambda: pt.hosting(feeder, workers=1),
        "design on scheduling days": lambda: pt.design(
            tariffs, vary={"device.delay": [0, "1h"]}, workers=1
        ),
        "sweep on scheduling days": lambda: pt.sweep(cars, vary={"adoption.fee": [0]}, workers=1),
        "design": lambda: pt.design(small, evaluations=0, workers=1),
        "game": lambda: pt.game(small),
        "game on DSLM days": lambda: pt.game("worked-example"),
        "limit": lambda: pt.limit(small),
        "compare": lambda: pt.compare(pt.load_scenario(small, {"replicates": 3}), sizes=[20, 40]),
        "basins": lambda: pt.basins("no-adoption", starts=20),
        "exact": lambda: pt.exact(pt.load_scenario("no-adoption", {"population.households": 4})),
        "tipping": lambda: pt.tipping("no-adoption", starts=20),
        "sweep": lambda: pt.sweep(small, vary={"game.delta": [0.5, 0.6]}, workers=1),
        "optimum": lambda: pt.optimum("worked-example"),
        "train": lambda: pt.train(
            pt.load_scenario("worked-example", {"training.updates": 1, "training.batch": 8})
        ),
        "data": lambda: pt.data(bands),
    }


def contents(result):
    """Its attributes, the keys of its summary, the columns of its tables, and its figures."""
    names = [name for name in dir(result) if not name.startswith("_")]
    tables = {
        field.name: value
        for field in dataclasses.fields(result)
        if isinstance(value := getattr(result, field.name), pd.DataFrame)
    }
    return {
        "attributes": names,
        "summary": sorted(result.summary),
        "figures": sorted(pt.figures(result)),
        **{f"columns of {name}": sorted(map(str, table)) for name, table in tables.items()},
    }


def own_attributes(thing, base):
    return sorted(name for name in set(dir(thing)) - set(dir(base)) if not name.startswith("_"))


def objects():
    import mesa

    model, plain = pt.Model(pt.load_scenario("gradual-adoption", SMALL)), mesa.Model()
    tables = pt.load_scenario("street").model_dump()
    return {
        "Model": own_attributes(model, plain),
        "Model.households": sorted(model.households),
        "Household": own_attributes(model.agents[0], mesa.Agent(plain)),
        "scenarios": sorted(pt.scenarios()["name"]),
        "keys": sorted(
            f"{name}.{key}".rstrip(".")
            for name, table in tables.items()
            for key in (table if isinstance(table, dict) else [""])
        ),
        "keys of every game": sorted(all_keys()),
    }


if __name__ == "__main__":
    callables = [name for name in pt.__all__ if name not in ("InputError", "Scenario")]
    with tempfile.TemporaryDirectory() as scratch:
        interface = {
            "functions": {name: arguments(getattr(pt, name)) for name in callables},
            "commands": commands(),
            "objects": objects(),
            "results": {name: contents(make()) for name, make in results(Path(scratch)).items()},
        }
    lines = [
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n }"
        for part, entries in interface.items()
    ]
    print("{\n" + ",\n".join(lines) + "\n}")
