"""`ctg validate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from analysis.common.errors import UsageError
from digitize.cli.commands.stencil import Sheets


def command(
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="OUT", help="The folder for the report.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same report.")] = 0,
    full: Annotated[
        bool, typer.Option("--full", help="Every speed, resolution and pen: about eight times as long.")
    ] = False,
    scan: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE|DIR", help="Judge your scans of the test strip. May be repeated."),
    ] = None,
    test_strip: Annotated[
        Path | None, typer.Option(metavar="FILE.pdf", help="Write the test strip, to print and scan.")
    ] = None,
    speed: Annotated[
        int | None, typer.Option(min=1, max=3, help="The test strip's speed in cm/min: your archive's.")
    ] = None,
    sheets: Annotated[Sheets, typer.Option(help="The test strip's paper: A4 or Letter.")] = Sheets.iso,
) -> None:
    """Prove on known signals that values and amplitudes survive digitizing. Exits 1 if a check fails."""
    if test_strip:
        if out or scan or full:
            raise UsageError("--test-strip only writes the PDF; print and scan it, then give --scan and -o")
        _write_test_strip(test_strip, speed, sheets)
    elif out is None:
        raise UsageError("give -o OUT for a report, or --test-strip FILE.pdf for a strip to print")
    elif scan and full:
        raise UsageError("--full is for simulated strips; leave it out with --scan")
    elif speed and not scan:
        raise UsageError("--speed is for --test-strip; the simulated strips cover every speed")
    elif not _validate(out, seed, full, scan, speed):
        raise typer.Exit(1)


def _write_test_strip(path: Path, speed: int | None, sheets: Sheets) -> None:
    from analysis.common.atomic import replacing
    from digitize.validate.equipment.printing import strip_pdf

    if path.suffix.lower() != ".pdf" or path.is_dir():
        raise UsageError(f"{path}: the test strip is one PDF; give a file name that ends in .pdf")
    if speed is None:
        raise UsageError("the test strip needs the paper speed of your archive; pass --speed 1, 2 or 3")
    with replacing(path) as draft:
        draft.write_bytes(strip_pdf(speed, series=sheets))
    print(
        f"{path}: print it at actual size, scan every sheet, and run: ctg validate --scan FILE -o OUT",
        file=sys.stderr,
    )


def _validate(out: Path, seed: int, full: bool, scans: list[Path] | None, speed: int | None) -> bool:
    from rich.console import Console
    from rich.progress import Progress

    from digitize.validate import clock, conditions
    from digitize.validate.report.files import REPORT, write_report
    from digitize.validate.run import validate_scans, validate_simulated

    if blocker := next((path for path in (out, *out.parents) if path.is_file()), None):
        raise UsageError(f"{blocker}: this is a file; -o names the folder for the report")
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Validating", total=None)

        def progress(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)

        if scans:
            validation = validate_scans(scans, seed, progress)
        else:
            chosen = conditions.full_conditions() if full else conditions.usual_conditions()
            histories = clock.full_histories() if full else clock.usual_histories()
            validation = validate_simulated(chosen, histories, seed, progress)
    if speed and (others := {trial.condition.speed_cm_min for trial in validation.trials} - {speed}):
        raise UsageError(
            f"the scans show the test strip for {min(others)} cm/min; print the one for {speed} cm/min, "
            "or leave out --speed"
        )
    write_report(validation, out)
    lines = [f"{'ok    ' if c.passed else 'FAILED'} {c.demand}: {c.measured}" for c in validation.checks]
    lines += [
        *validation.notes,
        f"Validation {'passed' if validation.passed else 'failed'}; see {out / REPORT}",
    ]
    encoding = sys.stdout.encoding or "utf-8"
    print("\n".join(lines).encode(encoding, "replace").decode(encoding))
    return validation.passed
