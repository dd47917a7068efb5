"""The game that a pair of households plays, and the household that learns to play it."""

from statistics import fmean
from typing import TYPE_CHECKING

import mesa

if TYPE_CHECKING:
    from models.pst_away.model import PstAway

# P holds the preferred start time, and A moves away from it.
ACTIONS = "PA"


def stage_costs(p: float) -> dict[str, float]:
    """Return the cost of a day for each pair of actions, with the household's own first."""
    return {"PP": 1, "PA": 0, "AP": 1 + p, "AA": 2 + p}


def reply(strategy: str, action: str) -> str:
    """A strategy spells out its first action, and then its reply to each of ``ACTIONS``."""
    return strategy[1 + ACTIONS.index(action)]


def episode(own: str, other: str, p: float, delta: float) -> tuple[float, bool]:
    """Return the discounted cost a day of ``own`` against ``other``, and whether it cooperates."""
    days, day = [], own[0] + other[0]
    while day not in days:
        days.append(day)
        day = reply(own, day[1]) + reply(other, day[0])
    opening = days.index(day)
    cycle = days[opening:]  # These days repeat for ever.

    cost = stage_costs(p)
    discounted = [delta**number * cost[day] for number, day in enumerate(days)]
    total = sum(discounted[:opening]) + sum(discounted[opening:]) / (1 - delta ** len(cycle))

    gives_way = any(day[0] != "P" and cost[day] > cost["PP"] for day in cycle)
    own_mean = fmean(cost[day] for day in cycle)
    other_mean = fmean(cost[day[::-1]] for day in cycle)
    return (1 - delta) * total, gives_way and max(own_mean, other_mean) < cost["PP"]


class Household(mesa.Agent):
    """A household plays the whole of the other side, and learns from its own."""

    def __init__(self, model: "PstAway", side: int, strategy: int) -> None:
        """``side`` is 0 or 1, and ``strategy`` is a place in ``model.strategies``."""
        super().__init__(model)
        self.side = side
        self.strategy = strategy
        self.adopter = False
        self.peers = model.sides[side]

    def cost(self) -> float:
        """The real cost is the one that a household without the device feels."""
        return self.model.felt_costs[self.side][False][self.strategy]

    def gain(self, peer: "Household") -> float:
        """Return how much cheaper the peer's strategy feels to this household than its own."""
        felt_cost = self.model.felt_costs[self.side][self.adopter]
        return felt_cost[self.strategy] - felt_cost[peer.strategy]

    def revise(self) -> None:
        """The household mutates at the rate ``mutation``, and copies a peer at the rate of gain.

        It is called at a rate that covers both, and each takes its share of the calls.
        """
        model = self.model
        draw = model.random.random() * model.revision_rates[self.adopter]
        if draw < model.mutation:
            model.switch(self, model.random.randrange(len(model.strategies)))
            return
        peer = model.random.choice(self.peers)
        if peer.strategy != self.strategy and draw < model.mutation + self.gain(peer):
            model.switch(self, peer.strategy)
