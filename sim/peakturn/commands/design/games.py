"""``design`` where households learn strategies: a search in the limit, checked in finite runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from peakturn._errors import InputError
from peakturn.commands.design.result import Design, frontier_of
from peakturn.commands.design.search import (
    DECIMALS,
    OWN,
    Candidate,
    DeviceSearch,
    device_record,
    most_candidates,
    with_device,
)
from peakturn.execution.workers import Progress
from peakturn.games import build_game
from peakturn.games.dslm import Dslm
from peakturn.population.fees import pays_adopters
from peakturn.population.state import COST
from peakturn.scenario import Scenario, load_scenario
from peakturn.scenario.checks import is_crowd
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.settings import setting_error
from peakturn.theory.entry import appraise, appraise_path, twin_costs
from peakturn.theory.outcomes import class_outcomes
from peakturn.theory.trajectory import Trajectory, approximations, follow

NOBODY_ADOPTS = 'nobody adopts, so no device matters; set adoption.share, or adoption.kind = "bass"'
_SHARE_OF_A_CONFIRMATION = 0.1  # of the search's work, for the progress bar
_MORE_MISTAKES, _MORE_NOISE = (0.02, 0.05), (0.05, 0.1)  # added
_LESS_PATIENCE = (0.95, 0.8)  # multiplied by
_CONFIRMING_REPLICATES = 20


def design_strategies(
    scenario: Scenario, max_loss: float, evaluations: int, workers: int, progress: Progress | None
) -> Design:
    game, own_path = build_game(scenario), accurate_path(scenario)
    if not own_path.mass[..., 1, :].any():
        raise setting_error(scenario, "adoption", NOBODY_ADOPTS)
    evaluations = 0 if isinstance(game, Dslm) else int(evaluations)
    work = _Work(most_candidates(scenario, evaluations), progress)
    search = DeviceSearch(
        scenario, twin_costs(scenario), float(max_loss), evaluations, workers, work.advance
    )
    search.run()

    winner, path = _accurate_winner(search)
    best = with_device(scenario, winner)
    records: dict[Candidate, dict[str, Any]] = {}
    for n, (candidate, its_path) in enumerate({OWN: own_path, winner: path}.items()):
        fitted = with_device(scenario, candidate)
        records[candidate] = {
            **device_record(fitted),
            **search.tried[candidate]._asdict(),
            **switching_off(fitted, its_path),
            "finite": _in_finite_runs(fitted, workers, partial(work.confirm, n)),
        }
    robustness, tried = _robustness({"best": best, "baseline": scenario}), _tried_table(search)
    work.confirm(1, 1, 1)
    summary = {
        "scenario": scenario.name,
        "max_loss": search.max_loss,
        "meets_cap": search.tried[winner].worst_loss <= search.max_loss,
        "best_is_baseline": winner == OWN,
        "best": records[winner],
        "baseline": records[OWN],
        "robustness": robustness.to_dict("records"),
        "evaluations": evaluations,
        "tried": len(tried),
        "failed": int(tried["mean_saving"].isna().sum()),
        "approximation": bool(approximations(scenario)),
    }
    if isinstance(game, Dslm):
        summary["prices"] = game.planner.market.facts
    label = {
        "name": f"{scenario.name}-best",
        "description": f"The device that design chose for {scenario.name}, with a cap of "
        f"{search.max_loss:g} on the worst loss{'' if summary['meets_cap'] else ', not met'}",
    }
    return Design(
        scenario=scenario,
        summary=summary,
        notes=game.notes,
        best=load_scenario(best, label),
        frontier=frontier_of(tried),
        tried=tried,
        robustness=robustness,
    )


@dataclass
class _Work:
    """The search and then two confirmations, as one measure of progress."""

    candidates: int
    progress: Progress | None
    done: int = 0

    def advance(self, count: int) -> None:
        self.done += count
        self._report(self.done)

    def confirm(self, earlier: int, done: int, total: int) -> None:
        self._report(self.candidates + int(self._confirmation * (earlier + done / total)))

    @property
    def _confirmation(self) -> int:
        return int(self.candidates * _SHARE_OF_A_CONFIRMATION)

    def _report(self, done: int) -> None:
        if self.progress:
            self.progress(done, self.candidates + 2 * self._confirmation)


def _accurate_winner(search: DeviceSearch) -> tuple[Candidate, Trajectory]:
    """The search's solver is coarse, so its winner must meet the cap with that of ``limit`` too."""
    while True:
        fitted = with_device(search.scenario, winner := search.best())
        path, figures = accurate_path(fitted), search.tried[winner]
        loss = round(appraise_path(fitted, path, search.twin_cost).worst_loss, DECIMALS)
        if not figures.worst_loss <= search.max_loss < loss:
            return winner, path
        search.tried[winner] = figures._replace(worst_loss=loss)


def _tried_table(search: DeviceSearch) -> pd.DataFrame:
    """The best first. Five chances are written as ``[game.custom]`` takes them."""
    rows = []
    for candidate in sorted(search.tried, key=search.rank):
        device = {"kind": "committed" if candidate.plays else "bonus", **candidate._asdict()}
        device = device_record(search.scenario) if candidate == OWN else device
        plays = [
            strategy if isinstance(strategy, str) else f"[{', '.join(f'{c:g}' for c in strategy)}]"
            for strategy in device.pop("plays") or ("", "")
        ]
        figures = search.tried[candidate]
        rows.append(
            device
            | {"plays_1": plays[0], "plays_2": plays[1], **figures._asdict()}
            | {"within_cap": figures.worst_loss <= search.max_loss, "baseline": candidate == OWN}
        )
    return pd.DataFrame(rows).astype({"omega": float})


def accurate_path(scenario: Scenario) -> Trajectory:
    return follow(scenario, build_game(scenario))


def switching_off(scenario: Scenario, path: Trajectory) -> dict[str, Any]:
    """The most that one adopter saves a day at the end, by any learnable strategy and no fee.

    Everyone else plays on. The end is the last step, or on DSLM days the last round of days.
    """
    end, names = slice(-build_game(scenario).days, None), scenario.game.strategies
    heads = path.heads[end]
    cost, adopters = class_outcomes(path.tables[end], heads)[..., COST], heads[..., 1, :]
    size = adopters.sum(axis=-1, keepdims=True)
    if not size.any():
        return {"switch_off_gain": np.nan, "switch_off": None}
    pays = (adopters * cost).sum(axis=-1, keepdims=True) + size * path.fee[end, None, None, None]
    total = size.sum(axis=0)
    gain = (pays - size * cost[..., : len(names)]).sum(axis=0) / np.where(total > 0, total, np.nan)
    side, segment, strategy = map(int, np.unravel_index(np.nanargmax(gain), gain.shape))
    listed = scenario.population.segments
    return {
        "switch_off_gain": float(gain[side, segment, strategy]),
        "switch_off": {
            "side": side + 1,
            "segment": listed[segment].name if listed else None,
            "strategy": names[strategy],
        },
    }


def _in_finite_runs(scenario: Scenario, workers: int, progress: Progress) -> dict[str, Any]:
    """With the scenario's households, network and payoffs, and its replicates if it has several."""
    from peakturn.commands.run import run

    count = scenario.replicates if scenario.replicates > 1 else _CONFIRMING_REPLICATES
    repeated = load_scenario(scenario, {"replicates": count})
    summary = run(repeated, workers=workers, progress=progress).summary
    saving = "net_saving" if pays_adopters(scenario) else "mean_saving"
    keys = {"mean_saving": saving, "worst_loss": "worst_loss", "cost": "cost"}
    return {
        "replicates": count,
        **{name: summary[key] for name, key in keys.items()},
        "intervals": {name: summary["intervals"].get(key) for name, key in keys.items()},
    }


def _robustness(devices: dict[str, Scenario]) -> pd.DataFrame:
    """Each device in the limit of harder markets, against that market's own twin."""
    rows = []
    for markets in zip(*map(_harder_markets, devices.values()), strict=True):
        twin_cost = None
        for name, (key, market) in zip(devices, markets, strict=True):
            row = {"key": f"game.{key}", "value": getattr(market.game, key), "device": name}
            try:
                twin_cost = twin_costs(market) if twin_cost is None else twin_cost
                row |= appraise(market, twin_cost)._asdict()
            except InputError:  # The limit cannot be followed, and the row stays empty.
                pass
            rows.append(row)
    return pd.DataFrame(
        rows, columns=["key", "value", "device", "mean_saving", "worst_loss", "cost"]
    )


def _harder_markets(scenario: Scenario) -> Iterator[tuple[str, Scenario]]:
    game = scenario.game
    key, steps, most = ("mistakes", _MORE_MISTAKES, 0.5)
    if is_crowd(scenario):
        key, steps, most = ("noise", _MORE_NOISE, 1.0)
    now = getattr(game, key)
    levels = {min(round(now + more, 10), most) for more in steps} - {now}
    for level in sorted(levels) if key in kind_of(scenario).own_keys else ():
        yield key, load_scenario(scenario, {f"game.{key}": level})
    deltas = {"game.delta": game.delta} | {
        f"population.segments[{n}].delta": segment.delta
        for n, segment in enumerate(scenario.population.segments)
        if segment.delta
    }
    for factor in _LESS_PATIENCE:
        lower = {key: float(f"{delta * factor:.3g}") for key, delta in deltas.items()}
        yield "delta", load_scenario(scenario, lower)
