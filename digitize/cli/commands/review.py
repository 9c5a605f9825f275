"""`ctg review`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The folder that `ctg digitize` wrote to.")],
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free one.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    reviewer: Annotated[
        str | None, typer.Option(metavar="NAME", help="Saved with each change; else your login name.")
    ] = None,
    weights: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="The weights of Y, as for `ctg analyze`.")
    ] = "1974-late",
) -> None:
    """Check and mend flagged strips in the browser."""
    import threading
    import webbrowser

    from analysis import load_weights
    from digitize.workbench.review.server import serve
    from digitize.workbench.review.tables import count_outdated

    def announce(address: str) -> None:
        print(address, flush=True)
        print("Every change is saved at once. Press Ctrl-C here to stop.", file=sys.stderr)
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    try:
        serve(out, port=port, reviewer=reviewer or _login(), weights=load_weights(weights), on_ready=announce)
    except KeyboardInterrupt:
        if outdated := count_outdated(out):
            print(
                f"{outdated} corrected since the analysis; run: ctg analyze {out} -o {out}", file=sys.stderr
            )
        raise typer.Exit(130) from None


def _login() -> str:
    import getpass

    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return ""
