"""A group's episode on a DSLM day in plain Python, with no search for the cycle."""

from dataclasses import dataclass

from peakturn._seeds import stream
from peakturn.market.market import build_market
from peakturn.solvers.appliances.anneal import AWAY_SWEEPS
from tests.solvers import plain as market

# Any cycle of up to four days has begun by day 12, and fits 12 days exactly.
SETTLED, DAYS = 12, 24


@dataclass
class Group:
    limits: list  # [slot][band]
    rates: list
    load: list  # [member][move][slot], where move 0 is hold and 1 is away
    inconvenience: list  # [member][move]

    @classmethod
    def from_plans(cls, plans, group):
        limits = plans.prices.limits * plans.limit_scale[group]
        arrays = limits, plans.prices.rates, plans.load[group], plans.inconvenience[group]
        return cls(*(array.tolist() for array in arrays))

    def day(self, moves):
        """Each member's energy bill, and each side's demand."""
        loads = [self.load[member][move] for member, move in enumerate(moves)]
        sides = [[sum(slot) for slot in zip(*loads[side::2], strict=True)] for side in (0, 1)]
        prices = [
            next(r for limit, r in zip(limits, rates, strict=True) if a + b <= limit + 1e-9)
            for limits, rates, a, b in zip(self.limits, self.rates, *sides, strict=True)
        ]
        return [dot(prices, load) * 24 / len(prices) for load in loads], sides

    def episode(self, strategies, delta):
        """For each member: cooperative, cost, saving, energy, inconvenience, peak, peak/average."""
        size = len(strategies)
        hold_bills, held = self.day([0] * size)
        _, moved = self.day([1] * size)
        planned = [minus(moved[side], held[side]) for side in (0, 1)]
        played, days, situation = {}, [], (0, 0)
        for _ in range(DAYS):
            moves = tuple(int(s[situation[m % 2]] == "A") for m, s in enumerate(strategies))
            if moves not in played:
                bills, sides = self.day(moves)
                gave_way = [
                    1e-9 < dot(plan, plan) <= 2 * dot(plan, minus(now, usual)) + 1e-9
                    for plan, now, usual in zip(planned, sides, held, strict=True)
                ]
                peak = max(a + b for a, b in zip(*sides, strict=True))
                played[moves] = (moves, bills, peak), (1 + gave_way[1], 1 + gave_way[0])
            day, situation = played[moves]
            days.append(day)
        repeats = 1 / (1 - delta ** (DAYS - SETTLED))
        weights = [(1 - delta) * delta**d * (repeats if d >= SETTLED else 1) for d in range(DAYS)]
        peak = dot(weights, [day[2] for day in days])
        peaks = peak, peak * len(held[0]) / sum(held[0] + held[1])
        return [(*self.faring(m, days, weights, hold_bills), *peaks) for m in range(size)]

    def faring(self, member, days, weights, hold_bills):
        bills = [day[1][member] for day in days]
        bothers = [self.inconvenience[member][day[0][member]] for day in days]
        hold = hold_bills[member] + self.inconvenience[member][0]
        cycle = range(SETTLED, DAYS)
        others = sum(sum(days[d][1]) - bills[d] for d in cycle) / len(cycle)
        cooperative = (
            any(days[d][0][member] and bills[d] + bothers[d] > hold + 1e-6 for d in cycle)
            and sum(bills[d] + bothers[d] for d in cycle) / len(cycle) < hold - 1e-6
            and others < sum(hold_bills) - hold_bills[member] - 1e-6
        )
        energy, bother = dot(weights, bills), dot(weights, bothers)
        return cooperative, energy + bother, hold - energy - bother, energy, bother


def dot(first, second):
    return sum(a * b for a, b in zip(first, second, strict=True))


def minus(first, second):
    return [a - b for a, b in zip(first, second, strict=True)]


def plan_and_play(scenario, strategies):
    """Plan Hold and Away for every group on the first market day, and play one episode."""
    street, rng, outcomes = build_market(scenario), stream(scenario.seed, "away", 0), []
    for number in range(street.groups.number):
        day = market.from_arrays(street.day(number, 0))
        hold, _ = market.selfish(day)
        away = list(hold)
        for side in (0, 1):
            movable = [a for a, one in enumerate(day.appliances) if one.home % 2 == side]
            plan = market.anneal(day, hold, movable, AWAY_SWEEPS, rng)
            for a in movable:
                away[a] = plan[a]
        load = [[[0.0] * street.slots for _ in "PA"] for _ in strategies]
        bother = [[0.0, 0.0] for _ in strategies]
        for move, starts in enumerate((hold, away)):
            for appliance, start in zip(day.appliances, starts, strict=True):
                market.switch(load[appliance.home][move], appliance, start, +1)
                bother[appliance.home][move] += appliance.annoyance(start)
        group = Group(day.limits, day.rates, load, bother)
        outcomes += group.episode(strategies, scenario.game.delta)
    return outcomes
