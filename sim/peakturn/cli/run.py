"""The command ``run``, which keeps its steps so far when it is stopped."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from peakturn._errors import InputError
from peakturn._files import part_of
from peakturn.cli.folders import claim, fresh_folder, write_somewhere
from peakturn.cli.frame import invocation
from peakturn.cli.progress import progress_bar
from peakturn.cli.shared import DEFAULT_SCENARIO, Changes, Workers, deliver, load

if TYPE_CHECKING:
    from peakturn.persistence.checkpoint import Checkpoint


def run_command(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="SCENARIO",
            help=f"A TOML file, or a bundled scenario; {DEFAULT_SCENARIO} if none is given.",
        ),
    ] = None,
    changes: Changes = None,
    *,
    workers: Workers = 1,
    records: Annotated[
        int,
        typer.Option(metavar="N", min=0, help="Keep all households at each Nth step (Parquet)."),
    ] = 0,
    loads: Annotated[
        bool, typer.Option("--loads", help="Keep every home's kW in every slot (Parquet).")
    ] = False,
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the state each minute and at the end.")
    ] = None,
    resume: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Go on from a checkpoint.")
    ] = None,
) -> None:
    """Simulate a scenario. Says what the device changed, who paid and who rode free."""
    if name is None and resume is not None:
        from peakturn.persistence.checkpoint import read_checkpoint

        scenario = load(read_checkpoint(resume).scenario, changes)
    else:
        scenario = load(DEFAULT_SCENARIO if name is None else name, changes)
    from peakturn.commands.run import Interrupted, RunResult, run
    from peakturn.persistence.provenance import InputChangedError

    ours = [path for path in (checkpoint, resume) if path]
    folder = claim(RunResult, ours) or fresh_folder(scenario)
    streamed = part_of(folder / "streamed-loads.parquet")  # until it is saved with the rest
    invocation.get().cleanup.callback(streamed.unlink, missing_ok=True)
    try:
        with progress_bar("Simulating") as progress:
            result = run(
                scenario,
                records=records,
                loads=streamed if loads else None,
                checkpoint=checkpoint,
                resume=resume,
                workers=workers,
                progress=progress,
            )
    except Interrupted as stop:
        try:
            _keep(stop.checkpoint, folder, checkpoint is not None)
        finally:
            deliver(stop.result, folder, replace=True, figures=False)
        raise
    except InputChangedError as error:
        if error.checkpoint:
            _keep(error.checkpoint, folder, checkpoint is not None)
        raise
    except KeyboardInterrupt:
        print("Stopped before there was anything to save.", file=sys.stderr)
        raise
    deliver(result, folder)
    if "unsolved_step" in result.summary:
        raise InputError("feeder.network: a power flow has no solution; the note above says where")


def _keep(state: "Checkpoint", folder: Path, is_checkpointed: bool) -> None:
    """The checkpoint comes before all else, as a cluster may kill the job within seconds."""
    from peakturn.persistence.checkpoint import write_checkpoint
    from peakturn.persistence.results import CHECKPOINT

    def write(place: Path) -> None:
        write_checkpoint(state, place / CHECKPOINT)

    resume = state.kept_in or write_somewhere(write, folder, state.scenario) / CHECKPOINT
    # The checkpoint holds the scenario, and the whole run takes the place of the steps so far.
    changes = {"name": None, "changes": None, "resume": resume, "out": folder, "overwrite": True}
    changes |= {"checkpoint": resume} if is_checkpointed else {}
    print(f"To go on: {invocation.get().again(changes)}", file=sys.stderr, flush=True)
