"""Billing a year with periods and a demand charge, against NREL's PySAM."""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import peakturn
from peakturn._arrays import Floats
from peakturn.market.bills import Rates, bills_of
from peakturn.market.demand import DATES, Demand, carry_peaks, no_peaks
from peakturn.market.loads import Loads
from peakturn.market.market import build_market

HOURS, DAYS = 24, 365
SUMMER, EVENING = (6, 7, 8, 9), range(16, 21)
TARIFF = {
    "rate": 14,
    "periods": [{"from": "16:00", "to": "21:00", "rate": 38, "days": "weekdays", "months": SUMMER}],
    "export": 5,
    "demand": {"rate": 900},
}


def scenario(homes: int) -> peakturn.Scenario:
    """PySAM's year begins on a Monday, as 2018 did."""
    return peakturn.load_scenario(
        {
            "steps": DAYS - 1,
            "game": {"kind": "scheduling", "group_size": "all"},
            "population": {"households": homes},
            "market": {"start": "2018-01-01", "base_load": 1},
            "tariffs": {"summer": TARIFF},
        }
    )


def net_loads(homes: int) -> Floats:
    """kW as [day, home, hour], with some exports. No two homes are alike."""
    return np.random.default_rng(1).gamma(2, 0.8, (DAYS, homes, HOURS)) - 0.5


def with_peakturn(kw: Floats) -> Floats:
    """A day at a time, as in a run, with the tariff laid on the calendar afresh."""
    homes = kw.shape[1]
    street = build_market(scenario(homes), whole_stays=True)
    tariffs, calendar = street.tariffs, street.calendar
    assert tariffs.demand
    total, peaks, own = np.zeros(homes), no_peaks(tariffs.demand, homes), np.arange(homes)
    for day in range(DAYS):
        horizon = calendar.horizon(day, 1)
        new_month = np.array([n > 0 and calendar.begins_month(day + n) for n in range(DATES)])
        demand = Demand(tariffs.demand, horizon.date, new_month, peaks)
        imports, exports = tariffs.over(horizon)
        rates = Rates(tariffs.twin_rows, imports, exports, tariffs.standing)
        bills = bills_of(
            Loads(kw[day], own), street.groups, np.zeros((1, HOURS)), rates, demand, 1.0
        )
        carry_peaks(demand, bills.daily_peaks, peaks := np.empty_like(peaks))
        total += bills.amount
    return total


def with_pysam(kw: Floats) -> Floats:
    """One model serves all homes. Its dollars stand for cents."""
    from PySAM import Utilityrate5

    model: Any = Utilityrate5.new()
    flat = [[1] * HOURS] * 12
    weekdays = [[1 + (m in SUMMER and h in EVENING) for h in range(HOURS)] for m in range(1, 13)]
    model.Lifetime.assign(
        {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0}
    )
    model.SystemOutput.degradation = [0]
    model.ElectricityRates.assign(
        {
            "rate_escalation": [0],
            "ur_metering_option": 2,  # net billing, hour by hour
            "ur_ec_sched_weekday": weekdays,
            "ur_ec_sched_weekend": flat,
            "ur_ec_tou_mat": [[1, 1, 1e38, 0, 14, 5], [2, 1, 1e38, 0, 38, 5]],
            "ur_dc_enable": 1,
            "ur_dc_flat_mat": [[month, 1, 1e38, 900] for month in range(12)],
            "ur_dc_sched_weekday": flat,
            "ur_dc_sched_weekend": flat,
            "ur_dc_tou_mat": [[1, 1, 1e38, 0]],
        }
    )
    bills = []
    for net in kw.swapaxes(0, 1).reshape(-1, DAYS * HOURS):
        model.Load.load, model.SystemOutput.gen = net.clip(0).tolist(), (-net).clip(0).tolist()
        model.execute()
        bills.append(model.Outputs.utility_bill_w_sys_year1)
    return np.array(bills)


def home_years_a_second(bill: Callable[[Floats], Floats], kw: Floats) -> tuple[float, Floats]:
    bill(np.ascontiguousarray(kw[:, :2]))
    began = time.process_time()
    bills = bill(kw)
    return kw.shape[1] / (time.process_time() - began), bills


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small trial, too rough to quote")
    kw = net_loads(10 if parser.parse_args().quick else 5000)
    ours, bills = home_years_a_second(with_peakturn, kw)
    theirs, few = home_years_a_second(with_pysam, kw[:, :50])
    gap = np.abs(bills[: len(few)] / few - 1).max()
    print("| home-years a CPU second: peakturn | PySAM | ratio | largest relative gap |")
    print("| --- | --- | --- | --- |")
    print(f"| {ours:,.0f} | {theirs:,.1f} | {ours / theirs:,.0f} | {gap:.0e} |")


if __name__ == "__main__":
    main()
