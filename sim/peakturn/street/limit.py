"""Scheduling days in the limit, where each home carries shares of the habits and of adoption.

Every home plays each **role**, which is a habit or the device, with its own state. A group's load
is the sum over the roles, each times the home's share of it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from peakturn._arrays import Floats, Ints
from peakturn.market.loads import Loads, group_kw
from peakturn.market.market import DayInputs, Market, build_market
from peakturn.population.adoption import adoption_of, split_share, starting_shares
from peakturn.population.fees import ends_incentive, in_force
from peakturn.population.rules import copying, mutation_chance
from peakturn.scenario import Scenario
from peakturn.scenario.checks import stores_heat
from peakturn.scenario.derived import home_types, mean_group_size, settings_at
from peakturn.scenario.settings import setting_error
from peakturn.street.day import Outcome, Planner, billed, lead_in, with_state
from peakturn.street.habits import ByHabit, cost_at, unit_of_gains
from peakturn.street.metrics import loss_per_cost
from peakturn.street.planning import DevicePlanner
from peakturn.street.state import State, empty_state
from peakturn.street.transformers import Transformers

_SUBSTEPS = 20

MAX_HOME_ROLES = 2_000_000


def first_adoption(scenario: Scenario) -> Floats:
    return np.resize(starting_shares(scenario.adoption), scenario.population.households)


def next_adoption(
    scenario: Scenario, step: int, adoption: Floats, losses: tuple[Floats, Floats]
) -> Floats:
    """A day later. ``losses`` are each home's without the device and with it, or NaN."""
    rules = adoption_of(scenario)
    if rules.schedule:
        shares = split_share(scenario.adoption, float(np.interp(step + 1, *rules.schedule)))
        return np.resize(shares, len(adoption))
    if rules.is_prescribed:
        return adoption
    copying = np.zeros((2, 1))
    if rules.speed:
        by_hand, with_device = losses
        joining = _mean_excess(by_hand, with_device, adoption)
        copying = rules.speed * np.array(
            [joining, _mean_excess(with_device, by_hand, 1 - adoption)]
        )

    def after(time: float, share: Floats) -> Floats:
        """At the rates that hold at this mean share."""
        join, leave = rules.rates(share.mean())[:, None] + copying
        rest = np.divide(join, join + leave, out=np.zeros_like(join), where=join > 0)
        return np.asarray(rest + (adoption - rest) * np.exp(-(join + leave) * time))

    for _ in range(_SUBSTEPS):  # by the midpoint rule
        adoption = after(1 / _SUBSTEPS, after(0.5 / _SUBSTEPS, adoption)).clip(0, 1)
    return adoption


def _mean_excess(own: Floats, peers: Floats, weight: Floats) -> Floats:
    """For each of ``own``, the mean over the peers of ``weight × max(own − peer's, 0)``."""
    order = np.argsort(peers)[: np.isfinite(peers).sum()]
    peers, weight = peers[order], weight[order] / len(own)
    total, weighted = (np.append(0, np.cumsum(column)) for column in (weight, weight * peers))
    below = np.searchsorted(peers, own)
    return np.asarray(np.nan_to_num(own * total[below] - weighted[below]))


class RolesDay(NamedTuple):
    """The habits come first, and in the run then the device."""

    outcomes: list[Outcome]  # [role]
    weight: Floats  # [role, home]
    cost: Floats  # [role, home]

    @property
    def bill(self) -> Floats:
        return np.array([outcome.bills.amount for outcome in self.outcomes])

    @property
    def peak_kw(self) -> float:
        return float(self.outcomes[0].load.max(axis=1).mean())


class LimitMetrics:
    """Call it once for each day, in order."""

    def __init__(self, scenario: Scenario, owns: Ints) -> None:
        self._types, self._owns = home_types(scenario), owns
        self._adoption: Floats | None = None  # yesterday's
        self._gained = np.zeros(len(owns))  # by each home's adopting share, since it adopted

    def __call__(self, here: RolesDay, there: RolesDay, fee: float) -> dict[str, float]:
        weight, bill = here.weight, here.bill
        is_device = (np.arange(len(weight)) == len(weight) - 1)[:, None]
        twin_cost, twin_bill = (
            (part * there.weight).sum(axis=0) for part in (there.cost, there.bill)
        )
        cost = here.cost + fee * is_device
        adopters, others, saving = weight * is_device, weight * ~is_device, twin_cost - cost
        sides = [np.arange(len(twin_cost)) % 2 == side for side in (0, 1)]
        row = {
            "adoption": float(weight[-1].mean()),
            "cost": _mean(cost, weight),
            "cost_adopters": _mean(cost, adopters),
            "cost_non_adopters": _mean(cost, others),
            "free_riding": _mean(saving, others) - _mean(saving, adopters),
            "entry_gain": _mean(saving, adopters),
            "entry_gain_total": self._gain_total(weight[-1], saving[-1]),
            "energy_cost": _mean(bill, weight),
            "inconvenience": _mean(here.cost - bill, weight),
            "peak_kw": here.peak_kw,
            "twin_cost": float(twin_cost.mean()),
            "adopter_loss": float(np.fmax.reduce([_mean(-saving, adopters * on) for on in sides])),
            "twin_peak_kw": there.peak_kw,
            "saving_non_adopters": _mean(saving, others),
        }
        for name, (owns, adopts) in self._types.items():
            own = (adopters if adopts else others) * (self._owns == owns)
            row[f"homes_{name}"] = float(own.sum() / len(twin_cost))
            row[f"loss_{name}"] = _mean(-saving, own)
            row[f"bill_{name}"], row[f"twin_bill_{name}"] = _mean(bill, own), _mean(twin_bill, own)
        return row

    def _gain_total(self, adoption: Floats, gain: Floats) -> float:
        if (before := self._adoption) is not None:
            stayed = np.divide(np.minimum(adoption, before), before, 0 * before, where=before > 0)
            self._gained = self._gained * stayed + adoption * gain
        self._adoption = adoption
        return float(self._gained.sum() / (adoption.sum() or np.nan))


def _mean(values: Floats, weight: Floats) -> float:
    return float((values * weight).sum() / (weight.sum() or np.nan))


class _Role(NamedTuple):
    planner: Planner
    rows: Ints  # of the tariffs


class _World:
    """The limit of a run, or of its twin."""

    def __init__(self, scenario: Scenario, market: Market, is_twin: bool) -> None:
        self._scenario, self._market, self._is_twin = scenario, market, is_twin
        self.names, first = zip(*scenario.population.habits.items(), strict=True)
        self.shares = np.outer(first, np.ones(market.homes))  # [habit, home]
        self.adoption = np.zeros(market.homes) if is_twin else first_adoption(scenario)
        self.notes: list[str] = []
        empty = empty_state(
            market, Transformers(scenario.model_copy(update={"feeder": None}), market)
        )
        self._states: list[State] = [
            lead_in(market, 0, empty, rows, planner) for planner, rows in self._roles(0)
        ]
        self._weight = self._weights()

    @property
    def busy(self) -> Ints:
        return self._states[0].busy

    def play(self, today: DayInputs) -> RolesDay:
        market, slots = self._market, today.horizon.today
        roles, weight = self._roles(today.horizon.step), self._weights()
        inputs = [
            with_state(market, today, s, r.rows) for s, r in zip(self._states, roles, strict=True)
        ]
        plans = [r.planner(m, s) for r, m, s in zip(roles, inputs, self._states, strict=True)]
        load = np.zeros((market.groups.number, slots))
        for state, plan, now, before in zip(self._states, plans, weight, self._weight, strict=True):
            load += group_kw(plan.loads, market.groups, slots, now)
            # What was carried into today was planned by yesterday's shares.
            carried = Loads(0 * plan.loads.base, plan.loads.profile, state.carried)
            load += group_kw(carried, market.groups, slots, before - now)
        outcomes = [billed(*role, load) for role in zip(inputs, self._states, plans, strict=True)]
        self._states, self._weight = [outcome.tomorrow for outcome in outcomes], weight
        return RolesDay(outcomes, weight, np.array([outcome.cost for outcome in outcomes]))

    def mean_shares(self) -> Floats:
        """Of the non-adopters; NaN if there are none."""
        others = 1 - self.adoption
        return np.asarray(self.shares @ others / (others.sum() or np.nan))

    def habit_columns(self, prefix: str) -> dict[str, float]:
        shares = zip(self.names, self.mean_shares().tolist(), strict=True)
        return {f"{prefix}habit_{name}": share for name, share in shares}

    def learn(self, day: RolesDay) -> None:
        """For like homes under one price, this is the discrete replicator equation."""
        count, seen = len(self.names), np.nan_to_num(self.mean_shares())
        if count == 1:
            return
        cost = np.array([cost_at(o.inputs, o.plan, o.price) for o in day.outcomes[:count]])
        gain = (cost[:, None] - cost[None, :]) / unit_of_gains(day.cost, day.weight)
        flow = self.shares[:, None] * seen[None, :, None] * copying(self._scenario)(gain)
        copied = self.shares + flow.sum(axis=0) - flow.sum(axis=1)
        self.shares = copied + mutation_chance(self._scenario) * (1 / count - copied)

    def _weights(self) -> Floats:
        by_hand = self.shares * (1 - self.adoption)
        return by_hand if self._is_twin else np.vstack([by_hand, self.adoption])

    def _roles(self, step: int) -> list[_Role]:
        tariffs, everyone = self._market.tariffs, np.ones(self._market.homes, np.int8)
        rows = tariffs.twin_rows if self._is_twin else tariffs.rows(0 * everyone)
        roles = [_Role(ByHabit(self.names, n * everyone), rows) for n in range(len(self.names))]
        if self._is_twin:
            return roles
        device, seed = settings_at(self._scenario, step).device, (self._scenario.seed, 0)
        planner = DevicePlanner(device, everyone == 1, seed, notes=self.notes)
        return [*roles, _Role(planner, tariffs.rows(everyone))]


def why_no_limit(scenario: Scenario) -> str | None:
    """A device has one if a home's plan does not depend on which others have adopted."""
    for device in (scenario.device, *(c.device for c in scenario.changes if c.device)):
        is_own_plan = device.kind in ("timer", "follower") and not device.plugin
        if not (is_own_plan or (device.plugin and device.plugin.role != "scheduler")):
            return (
                f"{device.kind} plans from what the very homes of its group do today, so it has no "
                "limit; timer, follower, forecaster and price signals have one"
            )
    return None


def follow_street(scenario: Scenario, notes: list[str]) -> Iterator[dict[str, float]]:
    """Each day's metrics."""
    if cause := why_no_limit(scenario):
        raise setting_error(scenario, "device.kind", cause)
    if scenario.supplier and scenario.supplier.balance:
        cause = "the limit does not solve for it; remove it, and write the value that a run finds"
        raise setting_error(scenario, "supplier.balance", cause)
    if scenario.population.households > (most := MAX_HOME_ROLES // len(scenario.population.habits)):
        raise setting_error(scenario, "population.households", f"the limit takes at most {most:,}")
    market = build_market(scenario, whole_stays=True)
    run, twin = _World(scenario, market, is_twin=False), _World(scenario, market, is_twin=True)
    metrics = LimitMetrics(scenario, market.owns)
    has_incentive = scenario.adoption.incentive is not None
    for step in range(scenario.steps + 1):
        today = market.on(step, run.busy)
        here, there = run.play(today), twin.play(today)
        fee = in_force(scenario, step, has_incentive).adoption.fee
        yield metrics(here, there, fee) | run.habit_columns("") | twin.habit_columns("twin_")
        run.learn(here)
        twin.learn(there)
        by_hand = (run.shares * here.cost[:-1]).sum(axis=0)
        scale = [loss_per_cost(here.outcomes[role], there.outcomes[0]) for role in (0, -1)]
        has_incentive &= not ends_incentive(scenario, float(run.adoption.mean()))
        fee = in_force(scenario, step + 1, has_incentive).adoption.fee
        losses = by_hand * scale[0], (here.cost[-1] + fee) * scale[1]
        run.adoption = next_adoption(scenario, step, run.adoption, losses)
    notes += (*market.notes, *dict.fromkeys(run.notes))


def street_caveats(scenario: Scenario) -> Iterator[str]:
    """With none, ever larger runs approach the limit."""
    market, size, adoption = scenario.market, mean_group_size(scenario), scenario.adoption
    if scenario.game.group_size != "all":
        yield (
            f"The limit prices a group at its expected load. A real group of {size:,.0f} strays "
            "from that however many groups there are, so its peak is higher, and runs come near "
            'the limit only as their groups grow, as with game.group_size = "all".'
        )
    device = scenario.device
    if market.vehicles or device.delay_minutes or device.opt_out or device.is_signal:
        yield "Sessions and the devices' random choices are drawn once, as in one run."
    if scenario.population.network != "well-mixed" or adoption.seeding == "clustered":
        yield "The limit is of well-mixed homes: it leaves out who lives near whom."
    if adoption.kind == "choice":
        yield "Where homes choose the device, the limit lets them compare each day's costs once."
    if market.battery_share or any(tariff.demand for tariff in (scenario.tariffs or {}).values()):
        yield "A home's battery and monthly peak are as if it had always had its present habit."
    if stores_heat(scenario):
        yield "An adopter's stored heat is as if it had always had the device."
