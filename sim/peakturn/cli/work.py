"""A command's function, called under a progress bar, with its result then saved and told."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from peakturn.cli.folders import claim, fresh_folder, resumable
from peakturn.cli.progress import progress_bar
from peakturn.cli.shared import deliver

if TYPE_CHECKING:
    from peakturn.commands.result import Result
    from peakturn.scenario import Scenario

R = TypeVar("R", bound="Result")


def work(
    command: Callable[..., R],
    result_type: type[R],
    scenario: "Scenario",
    label: str,
    *,
    always_saves: bool = False,
) -> None:
    """Call the command on the scenario. Unless it ``always_saves``, only ``--out`` saves."""
    folder = claim(result_type) or (fresh_folder(scenario) if always_saves else None)
    with progress_bar(label) as progress:
        result = command(scenario, progress=progress)
    deliver(result, folder)


def resumable_work(
    command: Callable[..., R],
    result_type: type[R],
    scenario: "Scenario",
    label: str,
    workers: int | None,
    scheduler: str | None = None,
) -> tuple[R, str]:
    """Call a command that keeps its runs. Returns its result, and the command line that resumes."""
    if scheduler is not None:
        command = partial(command, scheduler=scheduler)
    with resumable(result_type, scenario) as kept, progress_bar(label) as progress:
        result = command(
            scenario,
            folder=kept.folder,
            overwrite=kept.overwrite,
            workers=workers,
            progress=progress,
        )
    deliver(result, kept.folder, replace=kept.has_runs)
    return result, kept.again
