"""The commands for looking around: the page, a user's files, and the bundled scenarios."""

import json
import sys
from dataclasses import replace
from typing import Annotated

import typer

from peakturn.cli.folders import claim
from peakturn.cli.frame import Json
from peakturn.cli.progress import progress_bar
from peakturn.cli.shared import DEFAULT_SCENARIO, Changes, ScenarioName, deliver, load, show_table


def viz_command(
    name: ScenarioName = DEFAULT_SCENARIO,
    changes: Changes = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")
    ] = 8765,
    host: Annotated[
        str, typer.Option(metavar="H", help="The address to serve on. The page has no password.")
    ] = "127.0.0.1",
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Play a scenario in the browser. Move a slider, and see who pays."""
    from peakturn.app.address import is_private, listen, url_of

    scenario = load(name, changes)
    with listen(host, port) as listener:
        from peakturn.app.server import serve

        def announce() -> None:
            print(f"The page is at {url_of(listener)} (Ctrl-C stops it)", flush=True)
            if sys.stdout.isatty() and not no_browser:
                _open(url_of(listener))

        if not is_private(listener):
            print("Note: anyone who can reach this port can use the page.", file=sys.stderr)
        serve(scenario, listener, announce)


def _open(url: str) -> None:
    import webbrowser
    from threading import Thread

    # Some browsers return only when they are closed.
    Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def data_command(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="Files, folders, globs, or descriptions in TOML."),
    ],
    changes: Changes = None,
    describe: Annotated[
        bool, typer.Option("--describe", help="Print a description that reads the files the same.")
    ] = False,
) -> None:
    """Say what your files hold, column by column. Takes prices, meters, sessions and more."""
    from peakturn.commands.data import DataResult, data
    from peakturn.scenario.loading import parse_changes

    folder = claim(DataResult)
    with progress_bar("Reading") as progress:
        result = data(files, parse_changes(changes or []), describe=describe, progress=progress)
    if describe:
        said = (result.summary["description"].rstrip(),)
        result = replace(result, findings=said, _answer=said)
    deliver(result, folder)


def scenarios_command(
    name: Annotated[str | None, typer.Argument(help="Print this one as TOML, to edit.")] = None,
    as_json: Json = False,
) -> None:
    """List the bundled scenarios."""
    if name is not None:
        scenario = load(name, None)
        tables = scenario.model_dump(mode="json")
        print(json.dumps(tables, indent=2) if as_json else scenario.to_toml())
        return
    from peakturn.commands.scenarios import scenarios

    if as_json:
        print(json.dumps({"scenarios": scenarios().to_dict("records")}, indent=2))
    else:
        show_table(scenarios())
