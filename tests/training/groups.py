"""Small groups to learn in."""

import numpy as np

from peakturn import load_scenario
from peakturn.market.market import build_market
from peakturn.training.group import build_group
from peakturn.training.settlement import settle

SHORT = {"training.updates": 10, "training.batch": 32, "training.solver": "none"}


def group_of(name="worked-example", changes=None):
    scenario = load_scenario(name, changes)
    return build_group(scenario, build_market(scenario))


def day_of(name="worked-example", changes=None):
    return build_market(load_scenario(name, changes)).day(0, 0)


def accounts_of(group, schedules):
    """``[schedule, household, column]`` on the first market day."""
    schedules = np.array(schedules)
    days, everyone = np.zeros(len(schedules), np.int64), np.ones(group.size, bool)
    return settle(group.market, days, schedules, everyone).accounts


def write_prices(path, days=9):
    """Made-up days in AEMO's layout, dear at noon and in the evening by turns."""
    lines = ["REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE"]
    for row in range(48 * days):
        end = np.datetime64("2022-03-01T00:30") + np.timedelta64(30 * row, "m")
        peak = 12 if row // 48 % 2 else 19
        demand = 6000 + 4000 * np.exp(-(((row % 48 / 2 - peak) / 3) ** 2))
        stamp = str(end).replace("-", "/").replace("T", " ")
        lines.append(f"NSW1,{stamp}:00,{demand:.1f},{(demand - 5800) // 400 * 60 + 20},TRADE")
    path.write_text("\n".join(lines) + "\n")
    return path
