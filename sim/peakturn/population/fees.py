"""What an adopter pays from step to step, and what others pay it: fees and the incentive."""

from typing import NamedTuple

import numpy as np

from peakturn._arrays import Floats
from peakturn.scenario.derived import settings_at
from peakturn.scenario.settings import Scenario

_ROUNDING = 1e-12


class Fees(NamedTuple):
    """For each step, in money a day for one adopter."""

    fee: Floats  # less any incentive
    payment: Floats  # from others: the incentive, and a negative fee


def pays_adopters(scenario: Scenario) -> bool:
    fees = (scenario.adoption.fee, *(change.fee or 0 for change in scenario.changes))
    return min(fees) < 0 or incentive_amount(scenario) > 0


def incentive_amount(scenario: Scenario) -> float:
    return incentive.amount if (incentive := scenario.adoption.incentive) else 0.0


def ends_incentive(scenario: Scenario, adoption: float) -> bool:
    """Whether none is paid after a step that ends with this adoption."""
    incentive = scenario.adoption.incentive
    return not incentive or adoption >= incentive.until - _ROUNDING


def in_force(scenario: Scenario, step: int, with_incentive: bool) -> Scenario:
    """``settings_at`` that step, with the incentive taken off the fee."""
    now = settings_at(scenario, step)
    if not with_incentive:
        return now
    fee = now.adoption.fee - incentive_amount(scenario)
    return now.model_copy(update={"adoption": now.adoption.model_copy(update={"fee": fee})})


def payment(scenario: Scenario, step: int, with_incentive: bool) -> float:
    """What others pay an adopter a day."""
    subsidy = max(0.0, -settings_at(scenario, step).adoption.fee)
    return subsidy + incentive_amount(scenario) * with_incentive


def held_fee(scenario: Scenario) -> float:
    """Where adoption stays at its starting share, the incentive is paid for ever or not at all."""
    share = scenario.adoption.share
    adoption = sum(share) / 2 if isinstance(share, tuple) else share
    return in_force(scenario, 0, not ends_incentive(scenario, adoption)).adoption.fee


def steps_with_incentive(scenario: Scenario, adoption: Floats) -> int:
    """In how many steps it is paid, from step 0 on, given the adoption at the end of each."""
    if not scenario.adoption.incentive:
        return 0
    ends = (step + 1 for step, share in enumerate(adoption) if ends_incentive(scenario, share))
    return next(ends, len(adoption))


def fees_by_step(scenario: Scenario, adoption: Floats) -> Fees:
    """From one run's adoption at the end of each step."""
    fee = np.full(len(adoption), scenario.adoption.fee, float)
    for change in scenario.changes:
        if change.fee is not None:
            fee[change.step + 1 :] = change.fee
    is_paid = np.arange(len(fee)) < steps_with_incentive(scenario, adoption)
    incentive = incentive_amount(scenario) * is_paid
    return Fees(fee - incentive, np.maximum(-fee, 0) + incentive + 0.0)
