"""`ctg review`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from digitize.cli import serving


def command(
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The folder that `ctg digitize` wrote to.")],
    port: serving.Port = 0,
    no_browser: serving.NoBrowser = False,
    reviewer: serving.Reviewer = None,
    weights: serving.Weights = "1974-late",
) -> None:
    """Check and mend flagged strips in the browser."""
    from analysis import load_weights
    from digitize.workbench.review.tables import count_outdated
    from digitize.workbench.server import serve

    try:
        serve(
            out,
            port=port,
            reviewer=reviewer or serving.login_name(),
            weights=load_weights(weights),
            on_ready=lambda at: serving.announce(at, in_browser=not no_browser),
        )
    except KeyboardInterrupt:
        if outdated := count_outdated(out):
            print(
                f"{outdated} corrected since the analysis; run: ctg analyze {out} -o {out}", file=sys.stderr
            )
        raise typer.Exit(130) from None
