"""`ctg export`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Format(StrEnum):
    WFDB = "wfdb"
    EDF = "edf"
    PARQUET = "parquet"
    CSV = "csv"


def command(
    digitized: Annotated[
        Path, typer.Argument(metavar="OUT", help="The folder that `ctg digitize` wrote to.")
    ],
    target: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to export to.")],
    format: Annotated[Format, typer.Option(case_sensitive=False, help="The format to write.")],
    only_ok: Annotated[bool, typer.Option("--only-ok", help="Leave out recordings under review.")] = False,
    pseudonymize: Annotated[
        bool,
        typer.Option(
            "--pseudonymize", help="Put keyed codes for names; leave out dates, file names and cases."
        ),
    ] = False,
    key_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The key for the codes; else one is made and kept in OUT."),
    ] = None,
    twin: Annotated[int, typer.Option(min=1, max=2, help="Which fetus of twins becomes the heart rate.")] = 1,
) -> None:
    """Write the series as WFDB, EDF+, Parquet or one CSV table, with their dips."""
    from digitize.archive.export.naming import CODES
    from digitize.archive.export.run import export_recordings
    from digitize.cli.terminal import Terminal

    with Terminal("Exporting", "recordings") as terminal:
        exported = export_recordings(
            digitized,
            target,
            format=format.value,
            only_ok=only_ok,
            pseudonymize=pseudonymize,
            key_file=key_file,
            twin=twin,
            listener=terminal,
        )
    line = f"{len(exported.written)} exported to {target}"
    if exported.left_out:
        line += f"; {len(exported.left_out)} left out as {'not ok' if only_ok else 'failed'}"
        line += " or without a second twin" if twin == 2 else ""
    if exported.unreadable:
        line += f"; {len(exported.unreadable)} unreadable"
    if pseudonymize:
        line += f". The codes are listed in {digitized / CODES}, which must stay with you"
    print(line, file=sys.stderr)
    raise typer.Exit(int(bool(exported.unreadable)))
