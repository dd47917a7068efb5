"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from threading import Event, Thread
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from peakturn.execution.workers import Progress

_COMPILING = "Compiling, which later runs skip"
_SECONDS_TO_FIRST_LINE, _SECONDS_BETWEEN_LINES = 10, 60


@dataclass
class Pace:
    """How far the work is. Time spent before its first report, or compiling, is no guide."""

    label: str
    done: int = 0
    total: int | None = None
    compiling: int = 0  # how many functions, one within another
    compiled_at: float = -1e9
    _since: tuple[float, int] | None = None

    def update(self, done: int, total: int) -> None:
        if not self._since or self._since[0] < self.compiled_at or done < self.done:
            self._since = time.monotonic(), done
        self.done, self.total = done, total

    @property
    def is_compiling(self) -> bool:
        return self.compiling > 0 or time.monotonic() < self.compiled_at + 0.5

    def estimate(self, least_seconds: float = 0) -> str:
        if not (self._since and self.total) or self.done in (self._since[1], self.total):
            return ""
        start, before = self._since
        left = (time.monotonic() - start) / (self.done - before) * (self.total - self.done)
        units = ((86400, "days"), (3600, "h"), (60, "min"))
        size, unit = next(((s, u) for s, u in units if left >= 2 * s), (1, "s"))
        return f"about {max(left / size, 1):,.0f} {unit} left" if left > least_seconds else ""


@contextmanager
def progress_bar(label: str) -> Iterator["Progress"]:
    """Show the work done and the time left. Open it after importing what does the work."""
    pace, ended = Pace(label), Event()
    with ExitStack() as stack:
        if "numba" in sys.modules:
            stack.enter_context(_following_the_compiler(pace))
        show = stack.enter_context(_bar(pace)) if sys.stderr.isatty() else log_lines(pace)

        def keep_showing() -> None:
            while not ended.wait(0.2):
                show()

        (thread := Thread(target=keep_showing, daemon=True)).start()
        stack.callback(thread.join)
        stack.callback(ended.set)
        yield pace.update


@contextmanager
def _bar(pace: Pace) -> Iterator[Callable[[], None]]:
    from rich import progress
    from rich.console import Console

    columns = "{task.description}", progress.BarColumn(), progress.TaskProgressColumn()
    with progress.Progress(
        *columns,
        progress.TimeElapsedColumn(),
        "{task.fields[left]}",
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(pace.label, total=None, left="")
        yield lambda: bar.update(
            task,
            description=_COMPILING if pace.is_compiling else pace.label,
            completed=pace.done,
            total=pace.total,
            left="" if pace.is_compiling else pace.estimate(),
            refresh=True,
        )


def log_lines(pace: Pace) -> Callable[[], None]:
    """Lines for the process's own standard error, such as a cluster job's. Quick work has none."""
    began, ticks_compiling = time.monotonic(), 0
    due = began + _SECONDS_TO_FIRST_LINE

    def show() -> None:
        nonlocal due, ticks_compiling
        ticks_compiling += pace.is_compiling
        if pace.is_compiling and ticks_compiling == 10:
            print(_COMPILING, file=sys.__stderr__, flush=True)
        if (now := time.monotonic()) < max(due, pace.compiled_at + 5) or pace.is_compiling:
            return
        if left := pace.estimate(5):
            line = f"{pace.done / (pace.total or 1):.0%}, {left}"
        elif not pace.estimate() and pace.done != pace.total:
            line = f"{now - began:,.0f} s so far, and no estimate yet"
        else:
            return
        print(f"{pace.label}: {line}", file=sys.__stderr__, flush=True)
        due = now + _SECONDS_BETWEEN_LINES

    return show


@contextmanager
def _following_the_compiler(pace: Pace) -> Iterator[None]:
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, event: object) -> None:
            pace.compiling += 1

        def on_end(self, event: object) -> None:
            pace.compiling, pace.compiled_at = pace.compiling - 1, time.monotonic()

    with event.install_listener("numba:compile", Listener()):
        yield
