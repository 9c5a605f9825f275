"""`ctg stencil`"""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from analysis.common.errors import UsageError


class Sheets(StrEnum):
    iso = "iso"
    us = "us"


def command(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.pdf", help="The PDF to write.")],
    stencil: Annotated[
        str,
        typer.Option(
            metavar="NAME|FILE", help="dusseldorf (2 cm/min), dusseldorf-1cm, dusseldorf-3cm or a TOML file."
        ),
    ] = "dusseldorf",
    recording: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A recording to print tapes for: A-Z, 0-9 and the hyphen. May be repeated.",
            show_default="TEST-1",
        ),
    ] = None,
    exposures: Annotated[int, typer.Option(min=0, max=999, help="Tapes for each recording.")] = 8,
    first: Annotated[int, typer.Option(min=1, max=999, help="The number on the first tape.")] = 1,
    sheets: Annotated[Sheets, typer.Option(help="Printer paper: A4 and up, or Letter and up.")] = Sheets.iso,
) -> None:
    """Print a stencil and identity tapes as a PDF at true size."""
    from analysis.common.atomic import replacing
    from stencils.definitions import DefinitionError
    from stencils.printing import PrintError, choose_sheet, stencil_pdf
    from stencils.stencil import load_stencil
    from stencils.tape import TapeError

    if output.suffix.lower() != ".pdf" or output.is_dir():
        raise UsageError(f"{output}: the stencil is written as one PDF; give a file name that ends in .pdf")
    names = dict.fromkeys(name.strip().upper() for name in recording or ["TEST-1"])
    identities = [(name, number) for name in names for number in range(first, first + exposures)]
    try:
        card = load_stencil(stencil)
        content = stencil_pdf(card, identities, series=sheets)
    except (DefinitionError, PrintError, TapeError) as error:
        raise UsageError(str(error)) from None
    with replacing(output) as draft:
        draft.write_bytes(content)
    sheet, _ = choose_sheet(card.width_mm, card.height_mm, sheets)
    print(
        f"{output}: the stencil for {card.speed_cm_min:g} cm/min on {sheet}; tapes: {len(identities)}. "
        "Print at 100% and check the rulers.",
        file=sys.stderr,
    )
