"""What every public function returns."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

from peakturn._numba.cache import cache_notes
from peakturn.report.topic import Topic
from peakturn.report.words import merged_notes
from peakturn.scenario import Scenario
from peakturn.scenario.unused import unused_key_notes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """Each command adds its own DataFrames as fields.

    ``summary`` holds the headline numbers, ``findings`` says them in plain sentences, and
    ``notes`` are the caveats that a reader should know of.
    """

    command: ClassVar[str]
    _topic: ClassVar[Topic[Any]]
    _other_files: ClassVar[tuple[str, ...]] = ()  # what ``_files`` may add to the tables
    _reads_growth: ClassVar[bool] = False

    scenario: Scenario | None
    summary: dict[str, Any]
    findings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    _answer: tuple[str, ...] = ()  # the first of the findings

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", merged_notes(self.notes + cache_notes()))
        if not self.findings:
            varied = self.summary.get("vary") or ()
            ignored = unused_key_notes(self.scenario, varied) if self.scenario else ()
            notes = (*self.notes, *ignored, *self._topic.notes(self))
            if self.scenario and self.scenario.growth and not self._reads_growth:
                notes += ("Only plan reads [growth]; these are the scenario's own values.",)
            object.__setattr__(self, "_answer", tuple(self._topic.answer(self)))
            object.__setattr__(self, "findings", (*self._answer, *self._topic.findings(self)))
            object.__setattr__(self, "notes", merged_notes(notes))

    def __repr__(self) -> str:
        return "\n".join([*self.findings, *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        from peakturn.report.html import for_notebook

        return for_notebook(self)

    def _figures(self) -> "dict[str, Figure]":
        """Draw the figures that the topic names. Only this loads Matplotlib."""
        return self._topic.draw(self)

    def _files(self) -> dict[str, Any]:
        """By file name, the tables to save as CSV, and functions that write any other file."""
        tables = {file: getattr(self, name) for name, file in self._table_files().items()}
        return {file: table for file, table in tables.items() if table is not None}

    @classmethod
    def _table_files(cls) -> dict[str, str]:
        """By public field, the file of each table. A field's metadata may name its ``file``."""
        return {
            field.name: field.metadata.get("file", f"{field.name}.csv")
            for field in fields(cls)
            if "DataFrame" in str(field.type) and not field.name.startswith("_")
        }

    @classmethod
    def _file_names(cls) -> list[str]:
        """Every file that saving such a result may write, and those that mark another's folder."""
        return [
            *("summary.json", "scenario.toml", "metrics.csv", "sweep.csv", *cls._other_files),
            *(["report.html"] if cls._topic.page else []),
            *cls._table_files().values(),
            *(f"{name}.png" for name in cls._topic.figures),
        ]
