"""All that the page shows of a session, as named parts."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from peakturn.app import background, words
from peakturn.app.controls import Panel, panel_of
from peakturn.app.live import Frame, LiveRun
from peakturn.app.session import Session
from peakturn.app.setup import State, changed_midway
from peakturn.app.uploads import MAX_FILE_BYTES
from peakturn.app.uses import files_in_use, uses_of
from peakturn.app.views import view_parts, views_of
from peakturn.app.views.households import household_panel
from peakturn.app.views.view import ANY_HOUSEHOLD, Scene, View
from peakturn.household import Household
from peakturn.population.simulation import Simulation
from peakturn.report.words import change_words
from peakturn.scenario import Scenario
from peakturn.scenario.unused import no_effect_sentences

# A step that takes longer than this is not waited for, and the picture stays as it was.
_PATIENCE_SECONDS = 0.1


class Display:
    """``view``, ``group`` and ``household`` are what the user has asked to see.

    ``ticket`` came with the latest entry, and is handed back once the parts show its outcome.
    """

    def __init__(self, session: Session) -> None:
        self.view, self.group = "", 0
        self.ticket = self._answered = ""
        self.household: int | None = None
        self.frame: Frame | None = None
        self._opening: tuple[str, View] | None = None
        self._session, self._setup = session, session.setup
        self._picture: dict[str, Any] = {}
        self._tables: dict[str, Any] = {}
        self._kept: dict[str, tuple[Any, Any]] = {}

    def contents(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The parts, and the tables of metrics."""
        session, setup = self._session, self._setup
        # In this order, so that what is said to be ready is at least that new.
        ticket, is_ready, reports = self.ticket, session.is_ready, setup.uploads.reports
        state = setup.state
        if run := state.run:
            with suppress(TimeoutError):
                self._take_picture(
                    state.choices.name, run, None if setup.pinned is run else setup.pinned
                )
            is_ready = is_ready and self._tables.get("run") is run.rows
        if is_ready or not run:
            self._answered = ticket
        changed = changed_midway(run.scenario, run.steps) if run else {}
        basis = (state, changed, setup.midway, setup.uploads.names)
        panel: Panel = self._keep("panel", basis, lambda: panel_of(setup, state, changed))
        return self._picture | {
            "words": self._words(state, panel, is_ready),
            "settings": panel.settings,
            "answered": self._answered,
            "link": self._keep("link", state, lambda: self._link(state)),
            "comparison": self._comparison(state, panel),
            "uploads": self._keep("uploads", (reports, state), lambda: self._uploads(state, panel)),
        }, self._tables

    def _keep(self, name: str, basis: Any, make: Any) -> Any:
        """``make()``, or what it gave last time if ``basis`` is as it was."""
        if name not in self._kept or self._kept[name][0] != basis:
            self._kept[name] = basis, make()
        return self._kept[name][1]

    def _take_picture(self, name: str, run: LiveRun, pinned: LiveRun | None) -> None:
        scenario, job = run.scenario, self._session.theory
        views = views_of(scenario)
        first = next(iter(views.values()))
        if self._opening != (name, first):  # Another scenario opens on its own answer.
            self._opening, self.view, self.group, self.household = (name, first), "", 0, None
        view, count = views.get(self.view, first), scenario.population.households
        chosen = self.household if self.household is not None and self.household < count else None
        number = ANY_HOUSEHOLD if chosen is None else chosen
        if view.picks == "group":
            number = min(self.group, view.count(scenario) - 1)
        (frame, panel), other = self._frame("run", run, view, number, chosen), None
        if pinned and pinned.scenario.game.kind == scenario.game.kind:
            other, _ = self._frame("pinned", pinned, view, number, None)
        is_current = job and job.arguments == (scenario,)
        theory = job.result if job and job.result and is_current else background.Theory()
        changes = [
            {"step": each.step, "time": each.step * scenario.dt, "label": change_words(each)}
            for each in scenario.changes
        ]
        shown = self._replicates(scenario) if self._session.shows_replicates else None
        scene = Scene(frame, theory, other, number, shown.runs if shown else 0)
        self._picture = view_parts(view, scene) | {
            "step": frame.now["step"],
            "limit": theory.path or None,
            "spread": shown and shown.spread,
            "changes": changes,
            "household": panel,
        }
        self._tables = {"run": run.rows, "pinned": pinned.rows if pinned and other else None}
        self.frame = frame

    def _frame(self, name: str, run: LiveRun, view: View, number: int, chosen: int | None) -> Any:
        """A frame, and the panel of any chosen household."""

        def read(simulation: Simulation) -> Any:
            has_it = view.applies(run.scenario) and number < view.count(run.scenario)
            return view.read(simulation, number) if view.read and has_it else None

        def take() -> tuple[Frame, dict[str, Any] | None]:
            with run.held(_PATIENCE_SECONDS):
                frame, simulation = run.frame(read), run.model._simulation
                return frame, None if chosen is None else household_panel(frame, simulation, chosen)

        return self._keep(name, (run, run.steps, run.scenario, view.read, number, chosen), take)

    def _words(self, state: State, panel: Panel, is_ready: bool) -> dict[str, Any]:
        session, frame = self._session, self.frame
        own = session.problem + "." * (session.problem[-1:] not in ".?")
        problem = " ".join(filter(None, (own, panel.refusals)))
        if not frame or not (run := state.run):
            return {"clock": "Stopped" if problem and is_ready else "Working…", "problem": problem}
        step, steps = frame.now["step"], frame.scenario.steps
        is_busy = not is_ready or session.warming_up
        return {
            "clock": "Working…" if is_busy else f"Step {step:,} of {steps:,}",
            "status": self._status(frame, run),
            "introduction": words.introduction(frame.scenario),
            "findings": " ".join(run.answer),
            "more": run.findings[len(run.answer) :],
            "problem": problem,
            "notes": self._setup.uploads.by_name(" ".join(dict.fromkeys(self._notes(frame, run)))),
        }

    def _status(self, frame: Frame, run: LiveRun) -> str:
        # Only imitation lets a run drift from its twin, for which one run must allow so much.
        may_drift = frame.kind.has_strategies and frame.scenario is run.scenario
        if may_drift and words.is_in_doubt(frame):
            self._session.replicate()
        return words.status(frame, self._replicates(frame.scenario))

    def _replicates(self, scenario: Scenario) -> background.Replicates | None:
        job = self._session.replicates
        return job.result if job and job.arguments[0] == scenario else None

    def _notes(self, frame: Frame, run: LiveRun) -> list[str]:
        notes, job = list(run.notes), self._session.theory
        if job and job.result:
            notes += job.result.notes
            if job.result.path and self._setup.household is not Household:
                notes.append("The limit knows nothing of what your own class of household does.")
        elif job and job.failure:
            notes.append(f"There is no limit to show: {job.failure}")
        elif background.has_limit(frame.scenario):
            notes.append("Working out the limit…")
        if self._session.shows_replicates and (more := self._session.replicates):
            waiting = f"No replicates: {more.failure}." if more.failure else "Running replicates…"
            notes += [] if more.result else [waiting]
        return notes

    def _link(self, state: State) -> str:
        """A refused value is in it only where it would hide none that is in force."""
        choices = replace(state.choices, changes=state.waiting | dict(state.choices.changes))
        is_plain = not choices.changes and choices.name == next(iter(self._setup.offered))
        return "" if is_plain else choices.link()

    def _uploads(self, state: State, panel: Panel) -> dict[str, Any]:
        uploads, files = self._setup.uploads, []
        in_use = files_in_use(state.run.scenario) if state.run else {}
        for each in uploads.reports:
            keys = () if each.is_refusal else in_use.get(each.name, ())
            uses = uses_of(each, state.choices, state.run.scenario) if state.run else {}
            files.append(
                {"name": each.name, "number": each.number, "refused": each.is_refusal}
                | {"report": list(map(uploads.by_name, each.report)), "uses": list(uses)}
                | {"in_use": panel.in_its_words(f"In use as {' and '.join(keys)}." * bool(keys))}
            )
        return {"limit": MAX_FILE_BYTES, "files": files}

    def _comparison(self, state: State, panel: Panel) -> dict[str, str] | None:
        if not (self._setup.pinned and state.run):
            return None
        both, job = (self._setup.pinned.scenario, state.run.scenario), self._session.comparison
        found, unused, verdict = self._keep("contrast", both, lambda: background.contrast(*both))
        if not found:
            return {"differences": "nothing differs yet. Change a setting to see both."}
        if job and job.arguments[:2] == both and job.result:
            verdict = words.who_is_better_off(
                job.result, self.frame.cost_unit if self.frame else ""
            )
        elif job and job.arguments[:2] == both and job.failure:
            verdict = f"They could not be compared: {job.failure}."
        verdict = verdict or "Running both several times, to tell a difference from chance…"
        verdict = " ".join([*map(panel.in_its_words, no_effect_sentences(unused)), verdict])
        said = {"differences": words.what_differs(found, panel.labels), "verdict": verdict}
        return {name: self._setup.uploads.by_name(text) for name, text in said.items()}
