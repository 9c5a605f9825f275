"""`ctg open`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from digitize.cli import serving


def command(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[FOLDER]", help="Scans, or their results. Without it, a start page asks."),
    ] = None,
    port: serving.Port = 0,
    no_browser: serving.NoBrowser = False,
    root: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="DIR",
            help="Show only folders below this one. May be repeated.",
            show_default="your home folder and other drives",
        ),
    ] = None,
    reviewer: serving.Reviewer = None,
    weights: serving.Weights = "1974-late",
    jobs: Annotated[
        int | None, typer.Option("--jobs", "-j", min=1, metavar="N", help="Workers; else all cores but one.")
    ] = None,
    launcher: Annotated[
        bool,
        typer.Option("--launcher", help="Only put a file on the desktop that starts this by double click."),
    ] = False,
) -> None:
    """Work in the browser: from a folder of scans to a checked archive."""
    from analysis import load_weights
    from digitize.workbench.server import serve_house
    from digitize.workbench.start.house import House
    from digitize.workbench.start.launcher import write_launcher

    house = House(root or (), reviewer or serving.login_name(), load_weights(weights), jobs)
    if launcher:
        print(
            f"{write_launcher(house.stated_roots)}: a double click on it starts the workbench",
            file=sys.stderr,
        )
        return
    try:
        serve_house(
            house, folder, port=port, on_ready=lambda at: serving.announce(at, in_browser=not no_browser)
        )
    except KeyboardInterrupt:
        raise typer.Exit(130) from None
