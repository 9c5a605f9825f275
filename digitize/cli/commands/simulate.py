"""`ctg simulate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

_USUAL_KINDS = ("flatbed", "stencil-photo", "phone", "faded", "photocopy", "stencil-film")
_KIND_HELP = (
    "clean, flatbed, faded, photocopy, phone, film, lowres, stretched, cropped, printout, long, pages, "
    "abutting, mounted, thermal, second-stage, restart, speed-change, sheets, two-rates, dotted, covered, "
    "stencil-photo, stencil-film, or cohort (CSV recordings only). May be repeated."
)


def command(
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write.")],
    kind: Annotated[list[str] | None, typer.Option(help=_KIND_HELP, show_default="a mix of six")] = None,
    count: Annotated[
        int | None,
        typer.Option(min=1, max=99999, help="Recordings in all.", show_default="1 a kind; 60 for a cohort"),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same files.")] = 0,
    speed: Annotated[
        int | None, typer.Option(min=1, max=3, help="Paper speed in cm/min.", show_default="varied")
    ] = None,
    dpi: Annotated[float | None, typer.Option(min=30, max=600, show_default="usual for the kind")] = None,
    minutes: Annotated[
        float | None, typer.Option(min=2, max=360, help="Length of each.", show_default="usual for the kind")
    ] = None,
    severity: Annotated[
        float, typer.Option(min=0, max=2, help="Damage: 0 none, 1 at the edge of legibility.")
    ] = 0.4,
) -> None:
    """Draw strips with known signals, and make up their outcomes."""
    from rich.console import Console
    from rich.progress import track

    from digitize.simulate.dataset import write_dataset

    kinds = kind or _USUAL_KINDS
    count = count or (60 if kinds == ["cohort"] else len(kinds))
    duration_s = minutes and 60 * minutes
    names = write_dataset(
        out, kinds, count, seed, speed=speed, dpi=dpi, duration_s=duration_s, severity=severity
    )
    console = Console(stderr=True)
    done = list(
        track(names, "Simulating", count, console=console, transient=True, disable=not console.is_terminal)
    )
    print(f"{out}: simulated recordings: {len(done)}; they are listed in outcomes.csv", file=sys.stderr)
