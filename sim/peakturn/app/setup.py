"""The settings in force and their run. Each change to them happens whole, or not at all."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from peakturn._errors import InputError
from peakturn.app.choices import Choices, Edits, Refusal, from_link, from_tables, menu, settle
from peakturn.app.keys import flatten
from peakturn.app.live import LiveRun
from peakturn.app.uploads import UploadReport, Uploads, is_scenario
from peakturn.app.uses import READING_KEYS, read_data, read_descriptions, read_tables, uses_of
from peakturn.household import Household
from peakturn.scenario import Scenario
from peakturn.scenario.derived import settings_at
from peakturn.scenario.loading import can_change_midway, with_change
from peakturn.scenario.settings import as_written


@dataclass(frozen=True, eq=False)
class State:
    """``choices`` give the scenario of ``run``. ``refused`` edits are in neither."""

    choices: Choices
    run: LiveRun | None = None
    refused: dict[str, Refusal] = field(default_factory=dict)

    @property
    def waiting(self) -> dict[str, Any]:
        return {key: refusal.value for key, refusal in self.refused.items()}

    @property
    def draft(self) -> Choices:
        """What the user has asked for, whether or not it is possible."""
        return self.choices.with_values(self.waiting)


class _Plan(NamedTuple):
    choices: Choices
    run: LiveRun
    midway: Edits  # still to be made, at the run's present step


class Setup:
    """One thread at a time changes it, and any can read ``state``. A failure raises InputError."""

    def __init__(self, scenario: Scenario, household: type[Household] = Household) -> None:
        self.offered, self.household, self.uploads = menu(scenario), household, Uploads()
        self.state = State(Choices(*next(iter(self.offered.items()))))
        self.pinned: LiveRun | None = None
        self.midway = False

    def edit(self, edits: Edits) -> None:
        """Put in force as many as can be of these edits, and of those refused so far."""
        self.uploads.forget_events()
        self._settle(self.state.choices, self._still_waiting(edits) | dict(edits))

    def choose(self, name: str) -> None:
        self.uploads.forget_events()
        self._settle(Choices(name, self.offered[name]), {})

    def follow(self, link: str) -> None:
        """Take the settings from the address. Those that are mistyped are left out, and named."""
        self.uploads.forget_events()
        linked, faults = from_link(link, self.offered)
        try:
            self._settle(replace(linked, changes={}), linked.changes)
        except InputError as error:
            raise InputError(f"The address: {error}") from None
        finally:
            if self.state.run is None:
                self.reset()
        if faults:
            raise InputError(f"The address: {' '.join(faults)} The rest of it was followed.")

    def reset(self) -> None:
        scenario = self.state.choices.scenario(self.uploads)
        self.state = replace(self.state, run=LiveRun(scenario, self.household))

    def pin(self, wanted: bool) -> None:
        self.pinned = self.state.run if wanted else None

    def use(self, name: str, label: str) -> None:
        """Make all the edits of one of an upload's buttons."""
        file, choices, run = self.uploads.report_of(name), self.state.choices, self.state.run
        if file and run and (edits := uses_of(file, choices, run.scenario).get(label)):
            refused = {key: self.state.refused[key] for key in self._still_waiting(edits)}
            self._commit(self._plan(choices, edits), refused)
            self.uploads.forget_events()

    def open_scenario(self, path: Path) -> None:
        try:
            tables = read_tables(path)
            if found := read_descriptions(path, tables, self._reading(), self.uploads):
                self.uploads.add_report(replace(found, path=path))
                return
            choices = from_tables(tables, self.offered)
        except RecursionError:
            raise InputError(f"{path}: its tables are nested too deeply") from None
        self._settle(choices, {})
        report = ["A scenario, which the controls now show."]
        if idle := [key for key in choices.changes if choices.is_idle(key)]:
            report.append(f"Its game has no use for {', '.join(idle)}.")
        self.uploads.add_report(UploadReport(path.name, tuple(report)))

    def open_data(self, path: Path) -> None:
        """It takes the place of an earlier file of its name only if it can do that file's job."""
        new = replace(read_data(path, self._reading()), path=path)
        old, run = self.uploads.report_of(path.name), self.state.run
        if old and old.keys and (fault := _unfit_to_replace(old, new)):
            raise InputError(
                f"{fault} It cannot take the place of the earlier {path.name}; "
                "to keep both, give it another name"
            )
        with self.uploads.trying(path):
            self._commit(self._plan(self.state.choices, {}), self.state.refused)
        if old:
            restart = ", and the run started again with it" * (self.state.run is not run)
            said = f"It replaced the earlier {path.name}{restart}."
            new = replace(new, report=(said, *new.report))
        self.uploads.add_report(new)
        self._read_again(())
        with suppress(InputError):
            self._settle(self.state.choices, self.state.waiting)  # which may have waited for it

    def _reading(self) -> dict[str, Any]:
        """The keys in force that say how files are read."""
        draft = self.state.draft
        written = dict(flatten(as_written(draft.base))) | dict(draft.changes)
        return {key: written[key] for key in READING_KEYS if written.get(key) is not None}

    def _still_waiting(self, edits: Edits) -> dict[str, Any]:
        """The refused edits that these neither replace nor make pointless."""
        lost = self.state.draft.keys_lost_by(edits)
        return {k: v for k, v in self.state.waiting.items() if k not in edits and not lost(k)}

    def _settle(self, start: Choices, edits: Edits) -> None:
        self._commit(*settle(edits, partial(self._plan, start)))

    def _plan(self, start: Choices, edits: Edits) -> _Plan:
        """Changes nothing. The run goes on if it would start again with the same settings."""
        if run := self.state.run:
            is_own = start is self.state.choices
            changed = changed_midway(run.scenario, run.steps) if is_own else {}
            news = {k: v for k, v in edits.items() if k not in changed or changed[k] != v}
            is_midway = is_own and self.midway and 0 < run.steps < run.scenario.steps
            midway = {k: v for k, v in news.items() if is_midway and can_change_midway(k)}
            others = {k: v for k, v in news.items() if k not in midway}
            choices = start.with_values(others)
            is_same = choices.scenario(self.uploads).to_toml() == run.scenario.to_toml()
            if is_same and not changed.keys() & others.keys():
                if midway:
                    with_change(run.scenario, run.steps, midway)
                return _Plan(choices, run, midway)
        choices = start.with_values(edits)
        return _Plan(choices, LiveRun(choices.scenario(self.uploads), self.household), {})

    def _commit(self, plan: _Plan, refused: dict[str, Refusal]) -> None:
        choices, run, midway = plan
        if midway:
            run = run.changed(midway, keep=run is self.pinned)
            choices = choices.with_values({"changes": as_written(run.scenario).get("changes", ())})
        reading, self.state = self._reading(), State(choices, run, refused)
        if self._reading() != reading:
            self._read_again(self.uploads.names)

    def _read_again(self, names: Collection[str]) -> None:
        """Bring up to date the reports of these data files, and of all descriptions."""

        def again(old: UploadReport) -> UploadReport:
            if not (path := old.path) or not (is_scenario(path) or old.name in names):
                return old
            try:
                if is_scenario(path):
                    new = read_descriptions(path, read_tables(path), self._reading(), self.uploads)
                else:
                    new = read_data(path, self._reading())
            except InputError as error:
                new = UploadReport(old.name, (str(error),))
            return replace(new or old, path=path, number=old.number)

        self.uploads.reports = tuple(map(again, self.uploads.reports))


def _unfit_to_replace(old: UploadReport, new: UploadReport) -> str | None:
    """A shorter file is cut off if it is the other's beginning, or alone ends inside a line."""
    if not (old.path and new.path and set(old.keys) & set(new.keys)):
        return new.report[0]
    whole, part = old.path.read_bytes(), new.path.read_bytes()
    ends_inside_a_line = whole.endswith(b"\n") and not part.endswith(b"\n")
    if len(part) < len(whole.rstrip()) and (whole.startswith(part) or ends_inside_a_line):
        return f"It looks cut off, with {len(part):,} bytes where there were {len(whole):,}."
    return None


def changed_midway(scenario: Scenario, steps: int) -> dict[str, Any]:
    """The values in force after so many steps, where they are not those that the run began with."""
    if not scenario.changes:
        return {}
    first, now = (
        dict(flatten(each.model_dump(include={"game", "device", "adoption"})))
        for each in (scenario, settings_at(scenario, steps + 1))
    )
    return {key: now.get(key) for key in first | now if now.get(key) != first.get(key)}
