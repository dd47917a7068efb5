"""The devices that ``design`` tries, and its search for the most saving within a cap on loss."""

from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import count, product
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.optimize import Bounds, differential_evolution

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn._seeds import stream
from peakturn.execution.workers import in_any_order
from peakturn.scenario import Scenario, load_scenario
from peakturn.scenario.checks import is_crowd
from peakturn.scenario.game import ALL_STRATEGIES
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.settings import as_written
from peakturn.theory.entry import Appraisal, appraise

Strategy = str | tuple[float, ...]  # three letters, or five chances

DECIMALS = 6  # Figures that agree to these tie.
_BONUSES = np.geomspace(0.01, 1000, 31)
_ZOOMS, _BONUSES_A_ZOOM = 2, 8
_MEMBERS, _MIRRORED_MEMBERS, _MIRRORED_SPREAD = 40, 20, 0.2
LEAST_EVALUATIONS = 3 * _MEMBERS
# The optimiser's chances are clipped to 0 and 1, so that it often tries "never" and "always".
_BOUNDS = (-0.25, 1.25)
# A crowd takes only chances of 0 and 1. Its search starts from turns that ignore the price.
_ALTERNATING = np.array([0.0, 1, 1, 0, 0, 1, 1, 1, 0, 0])
_FAILED = Appraisal(np.nan, np.nan, np.nan)


class Candidate(NamedTuple):
    """A bonus size, or a committed strategy for each side. With neither, the scenario's own."""

    omega: float | None = None
    plays: tuple[Strategy, ...] = ()

    @property
    def complexity(self) -> int:
        """Of two that do equally well, the one with less is easier to explain."""
        chances = [c for strategy in self.plays if not isinstance(strategy, str) for c in strategy]
        return (self != OWN) + len(self.plays) + len(chances) + sum(0 < c < 1 for c in chances)


OWN = Candidate()


def with_device(scenario: Scenario, candidate: Candidate) -> Scenario:
    """The candidate takes the place of every device and bonus size, in all segments and steps."""
    if candidate == OWN:
        return scenario
    game, written = scenario.game, as_written(scenario)
    custom = {name: chances for name, chances in game.custom.items() if name in game.strategies}
    names = []
    for side, strategy in enumerate(candidate.plays, start=1):
        if isinstance(strategy, str):
            names.append(strategy)
        else:
            names.append(unused_name(f"SIDE{side}", custom))
            custom[names[-1]] = strategy
    changes: dict[str, Any] = {
        "game.custom": custom,
        "device": {"kind": "committed", "plays": names} if names else {"kind": "bonus"},
        "changes": fee_changes(scenario),
    }
    if candidate.omega is not None:
        changes["game.omega"] = candidate.omega
        changes["population.segments"] = [
            {key: value for key, value in segment.items() if key != "omega"}
            for segment in written.get("population", {}).get("segments", ())
        ]
    return load_scenario(scenario, changes)


def fee_changes(scenario: Scenario) -> list[dict[str, Any]]:
    """A device that is tried stays for the whole run, so only the changes of fee are kept."""
    return [{"step": c.step, "fee": c.fee} for c in scenario.changes if c.fee is not None]


def unused_name(stem: str, taken: Container[str]) -> str:
    spellings = (stem if n == 1 else f"{stem}-{n}" for n in count(1))
    return next(name for name in spellings if name not in taken)


def device_record(scenario: Scenario) -> dict[str, Any]:
    """The first device: its ``kind``, and its ``omega`` or what it ``plays`` on each side."""
    device = scenario.device
    plays = (device.plays,) * 2 if isinstance(device.plays, str) else device.plays or ()
    return {
        "kind": device.kind,
        "omega": scenario.game.omega if device.kind == "bonus" else None,
        "plays": [scenario.game.custom.get(name, name) for name in plays]
        if device.kind == "committed"
        else None,
    }


@dataclass
class DeviceSearch:
    """``tried`` has every candidate so far, with NaN where the limit could not be followed."""

    scenario: Scenario
    twin_cost: Floats
    max_loss: float
    evaluations: int
    workers: int
    advance: Callable[[int], None]
    tried: dict[Candidate, Appraisal] = field(default_factory=dict)

    def run(self) -> None:
        # Here first, so that kernels compile once, and a fault of the scenario's is an error.
        self.tried[OWN] = _rounded(appraise(self.scenario, self.twin_cost))
        self._scan_bonuses()
        self._try(Candidate(plays=pair) for pair in product(ALL_STRATEGIES, repeat=2))
        if self.evaluations and is_crowd(self.scenario):
            for pair in self._try(_pair(np.roll(_ALTERNATING, shift)) for shift in (0, 5)):
                self._simplify(pair)
        elif self.evaluations:
            self._simplify(self._evolve_pairs())

    def best(self, among: Iterable[Candidate] | None = None) -> Candidate:
        """If none is within the cap, the nearest."""
        return min(self.tried if among is None else among, key=self.rank)

    def rank(self, candidate: Candidate) -> tuple[float, ...]:
        saving, loss, _ = self.tried[candidate]
        if np.isnan(saving):
            return (np.inf,)
        return max(loss - self.max_loss, 0), -saving, loss, candidate.complexity

    def _scan_bonuses(self) -> None:
        """The saving can jump with the size, so scan, and then scan again around the best."""
        bonuses = self._try(_bonuses([0, *_BONUSES]))
        for _ in range(_ZOOMS):
            bonuses = sorted(set(bonuses))
            at = bonuses.index(self.best(bonuses))
            around = [bonus.omega or 0.0 for bonus in bonuses[max(at - 1, 0) : at + 2]]
            sizes = np.linspace(around[0], around[-1], _BONUSES_A_ZOOM + 2)[1:-1]
            bonuses += self._try(_bonuses(sizes))

    def _evolve_pairs(self) -> Candidate:
        """From random pairs, and then around the winner with its sides swapped.

        The sides are nearly alike, so every optimum has a rival in its mirror image.
        """
        rng = stream(self.scenario.seed, "design")
        first = self._evolve(rng.uniform(*_BOUNDS, (_MEMBERS, 10)), self.evaluations * 2 // 3, rng)
        mirrored = np.roll(first, 5) + rng.normal(0, _MIRRORED_SPREAD, (_MIRRORED_MEMBERS, 10))
        second = self._evolve(mirrored, self.evaluations // 3, rng)
        return self.best([_pair(first), _pair(second)])

    def _evolve(self, members: Floats, evaluations: int, rng: np.random.Generator) -> Floats:
        def scores(columns: Floats) -> Floats:
            """Any device within the cap scores below any that is not."""
            ranks = [self.rank(pair) for pair in self._try(map(_pair, columns.T))]
            return np.array([2 + np.arctan(r[0]) if r[0] else np.arctan(r[1]) for r in ranks])

        found = differential_evolution(
            cast(Any, scores),  # SciPy's stubs do not know of vectorized functions
            Bounds(*np.transpose([_BOUNDS] * 10)),
            init=members,
            maxiter=evaluations // len(members) - 1,
            recombination=0.9,
            tol=0,
            polish=False,
            updating="deferred",
            vectorized=True,
            seed=rng,
        )
        return np.asarray(found.x)

    def _simplify(self, pair: Candidate) -> None:
        """Make each chance 0 or 1 if that does as well, as it does in a state that never comes."""
        for place in range(10):
            variants = np.tile(np.ravel(pair.plays), (2, 1))
            variants[:, place] = 0, 1
            pair = self.best([pair, *self._try(map(_pair, variants))])

    def _try(self, candidates: Iterable[Candidate]) -> list[Candidate]:
        asked = list(candidates)
        new = [candidate for candidate in dict.fromkeys(asked) if candidate not in self.tried]
        # A candidate for the paper's pairs takes little longer than sending it to a worker.
        is_slow = kind_of(self.scenario).has_market or is_crowd(self.scenario)
        size = 1 if is_slow else -(-len(new) // self.workers)
        size = min(max(size, 1), _MEMBERS // 2)
        batches = [new[start : start + size] for start in range(0, len(new), size)]
        self.tried |= dict.fromkeys(new, _FAILED)  # in an order that no worker's pace changes
        work = partial(_appraise_each, self.scenario, self.twin_cost)
        for place, figures in in_any_order(work, batches, self.workers):
            self.tried.update(zip(batches[place], figures, strict=True))
            self.advance(len(figures))
        self.advance(len(asked) - len(new))
        return asked


def most_candidates(scenario: Scenario, evaluations: int) -> int:
    scans = 1 + len(_BONUSES) + _ZOOMS * _BONUSES_A_ZOOM + len(ALL_STRATEGIES) ** 2
    if not evaluations:
        return scans
    return scans + (2 * (1 + 20) if is_crowd(scenario) else evaluations + 20)


def _bonuses(sizes: Iterable[float]) -> list[Candidate]:
    return [Candidate(omega=float(f"{size:.3g}")) for size in sizes]


def _pair(chances: Floats) -> Candidate:
    """In whole percent, so that what is reported is exactly what was tried."""
    sides = (chances.clip(0, 1).round(2) + 0.0).reshape(2, 5).tolist()
    return Candidate(plays=tuple(map(tuple, sides)))


def _appraise_each(
    scenario: Scenario, twin_cost: Floats, candidates: list[Candidate]
) -> list[Appraisal]:
    figures = []
    for candidate in candidates:
        try:
            figures.append(_rounded(appraise(with_device(scenario, candidate), twin_cost)))
        except InputError:
            figures.append(_FAILED)
    return figures


def _rounded(figures: Appraisal) -> Appraisal:
    return Appraisal(*(round(figure, DECIMALS) + 0.0 for figure in figures))
