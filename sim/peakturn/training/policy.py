"""One small network for each household, with all of them evaluated at once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from peakturn._arrays import Flags, Floats, Ints
from peakturn._seeds import stream
from peakturn.market.day import TIE
from peakturn.population.adoption import starting_share
from peakturn.population.seeding import adoption_order, first_adopters
from peakturn.scenario import Scenario
from peakturn.scenario.derived import group_size
from peakturn.training.group import QUOTED_LEVELS, Group

_CURVES = len(QUOTED_LEVELS) + 2  # with yesterday's prices and the others' demand
_CLOSED = -1e9  # the logit of a start outside the window: finite, so that 0 × log 0 is 0


class Signals(NamedTuple):
    """What the households see on a morning. On an episode's first there is no yesterday."""

    quotes: Floats  # [situation, level, slot]: today's price table
    price: Floats | None = None  # [situation, slot]: yesterday's prices
    others: Floats | None = None  # [situation, household, slot]: yesterday's demand less its own


class Policy(nn.Module):
    """Start-time probabilities for every appliance. No weight is shared between households.

    A household has one hidden layer, and on it one head for each appliance, masked to the
    appliance's window. An episode's first day and its later days have their own biases, which
    makes it as easy to differ by day as by household.
    """

    home: Tensor
    closed: Tensor
    price_unit: Tensor
    usual_quotes: Tensor

    def __init__(self, group: Group, days: Ints, hidden: int, rng: np.random.Generator) -> None:
        """An untrained policy, even over each window, with inputs scaled to suit ``days``."""
        super().__init__()
        appliances, slots, homes = group.appliances, group.slots, group.size
        count, slot = len(appliances.kw), np.arange(slots)
        self._peak_kw = group.peak_kw

        closed = (slot < appliances.earliest[:, None]) | (slot > appliances.latest[:, None])
        self.register_buffer("home", torch.tensor(appliances.home), persistent=False)
        self.register_buffer("closed", torch.tensor(closed[:, None]), persistent=False)

        unit = np.median(np.abs(group.quotes[days]))
        self.register_buffer("price_unit", _tensor(np.array(unit if unit > TIE else 1.0)))
        self.register_buffer("usual_quotes", self._squashed(group.quotes[days]).mean(dim=0))

        inputs = _CURVES * slots
        self.layer = _weights(rng.normal(0, 1, (homes, inputs, hidden)))
        self.layer_bias = _weights(rng.normal(0, 1, (2, homes, 1, hidden)))
        self.head = _weights(np.zeros((count, hidden, slots)))
        self.head_bias = _weights(np.zeros((2, count, 1, slots)))

    def forward(self, signals: Signals) -> Tensor:
        """Log probabilities as ``[appliance, situation, start]``."""
        later = int(signals.price is not None)
        inputs = self._curves(signals).flatten(start_dim=2)
        summed = inputs @ self.layer / inputs.shape[2] ** 0.5
        hidden = torch.tanh(summed + self.layer_bias[later])
        logits = self.head_bias[later] + hidden[self.home] @ self.head
        return logits.masked_fill(self.closed, _CLOSED).log_softmax(dim=2)

    def _curves(self, signals: Signals) -> Tensor:
        """The inputs as ``[household, situation, curve, slot]``."""
        situations, levels, slots = signals.quotes.shape
        curves = torch.zeros((len(self.layer), situations, _CURVES, slots), dtype=torch.float32)
        curves[:, :, :levels] = self._squashed(signals.quotes) - self.usual_quotes
        if signals.price is not None and signals.others is not None:
            curves[:, :, levels] = self._squashed(signals.price) - self.usual_quotes[0]
            curves[:, :, levels + 1] = _tensor(signals.others / self._peak_kw).transpose(0, 1)
        return curves

    def _squashed(self, price: Floats) -> Tensor:
        """Real prices run from below zero to hundreds of times their median."""
        return _tensor(np.arcsinh(price / self.price_unit.item()))


def _tensor(values: Floats) -> Tensor:
    return torch.from_numpy(values.astype(np.float32))


def _weights(values: Floats) -> nn.Parameter:
    return nn.Parameter(_tensor(values))


class Replicate(NamedTuple):
    """The group's policies, and what they became from the same start with no adopter."""

    policy: Policy
    twin: Policy | None


@dataclass(frozen=True, eq=False)
class TrainedPolicies:
    group: Group
    adopters: Flags
    replicates: tuple[Replicate, ...]


def starting_adopters(scenario: Scenario) -> Flags:
    """Who in one group has the device at time 0. It is the same in every replicate."""
    side, share = np.arange(group_size(scenario)) % 2, starting_share(scenario.adoption)
    order = adoption_order(scenario, side, 0 * side, None, stream(scenario.seed, "seeding"))
    return np.isin(np.arange(len(side)), first_adopters(order, side, share))
