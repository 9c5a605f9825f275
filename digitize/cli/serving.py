"""What `ctg open` and `ctg review` share: their options, and how they announce their address."""

import sys
from typing import Annotated

import typer

Port = Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free one.")]
NoBrowser = Annotated[bool, typer.Option("--no-browser", help="Only print the address.")]
Reviewer = Annotated[
    str | None, typer.Option(metavar="NAME", help="Saved with each change; else your login name.")
]
Weights = Annotated[str, typer.Option(metavar="NAME|FILE", help="The weights of Y, as for `ctg analyze`.")]


def announce(address: str, *, in_browser: bool) -> None:
    import threading
    import webbrowser

    print(address, flush=True)
    print(
        "Leave this window open while you work. Every change is saved at once; Ctrl-C stops.", file=sys.stderr
    )
    if in_browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()


def login_name() -> str:
    import getpass

    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return ""
