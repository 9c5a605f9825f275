"""`ctg analyze`."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from analysis.output.runner import Progress
    from analysis.output.task import Result

Inputs = Annotated[
    list[Path],
    typer.Argument(help="Output of `ctg digitize`; CSV, xlsx, WFDB, EDF or FHRMA files; or folders of them."),
]
Out = Annotated[Path, typer.Option("--out", "-o", help="Folder for the results.")]
Rate = Annotated[float | None, typer.Option(help="Samples a second, for tables without a time column.")]
Jobs = Annotated[
    int | None, typer.Option("--jobs", "-j", min=1, help="Worker processes.", show_default="one a core")
]

SHOWN_ROWS = 20
_SHOWN_COLUMNS = {
    "baseline_bpm": "baseline",
    "dips": "dips",
    "figo_late_dips": "late",
    "contractions": "contr.",
}


def command(
    inputs: Inputs,
    out: Out,
    weights: Annotated[
        str, typer.Option(help="Weights of Y: 1974-late, 1974-all, or a file from `ctg study`.")
    ] = "1974-late",
    rate: Rate = None,
    low_band: Annotated[
        tuple[float, float], typer.Option(help="The spectrum's low band in Hz, for the sinusoidal flag.")
    ] = (0.03125, 0.1),
    coupling: Annotated[bool, typer.Option(help="Model the heart rate's answer to contractions.")] = True,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the coupling's surrogates.")] = 0,
    jobs: Jobs = None,
    twin: Annotated[int, typer.Option(min=1, max=2, help="Which fetus; give the second its own -o.")] = 1,
    ominous_weights: Annotated[
        Path | None, typer.Option(help="Weights for ominous contractions, from `ctg study`.")
    ] = None,
) -> None:
    """Find and score the dips, accelerations and contractions of recordings."""
    options: dict[str, Any] = {"rate_hz": rate, "low_band_hz": low_band, "coupling": coupling, "seed": seed}
    options |= {"twin": twin, "ominous_weights": ominous_weights}
    raise typer.Exit(analyze_and_show(inputs, out, jobs=jobs, weights=weights, **options))


def analyze_and_show(
    inputs: Sequence[Path], out: Path, *, name_undigitized: bool = True, **options: Any
) -> int:
    """Run `analyze_paths` with a progress bar, print the short table, and return the exit status.

    A caller that has just named the recordings that could not be digitized passes `name_undigitized=False`.
    """
    from analysis.output.runner import analyze_paths

    with shown_progress(name_undigitized=name_undigitized) as progress:
        results = analyze_paths(inputs, out, progress=progress, **options)
    analysed = [result for result in results if result.tables]
    failed = sum(result.status == "failed" for result in results)
    if analysed:
        _print_table(analysed)
    counts = f"{len(analysed)} analysed"
    if reused := sum(result.reused for result in analysed):
        counts += f" ({reused} unchanged)"
    counts += f", {failed} failed" if failed else ""
    print(f"{counts}. Tables are in {out}, pages in {out / '<recording>' / 'analysis.html'}", file=sys.stderr)
    return 1 if failed else 0


@contextmanager
def shown_progress(*, name_undigitized: bool = True) -> Iterator["Progress"]:
    """A progress bar on a terminal, and a line for each source that is not analysed."""
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    columns = (*bars.Progress.get_default_columns(), bars.MofNCompleteColumn())
    with bars.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Analysing", total=None)

        def advance(result: "Result", done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)
            if not result.tables and (name_undigitized or not result.undigitized):
                prefix = "skipped " if result.status == "skipped" else ""
                prefix += f"{result.source.path}: no series: " if result.undigitized else ""
                console.out(_printable(prefix + "; ".join(result.reasons)), highlight=False)

        yield advance


def _print_table(results: Sequence["Result"]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    more = len(results) - SHOWN_ROWS
    caption = f"and {more} more in recordings.csv" if more > 0 else None
    table = Table(
        box=box.SIMPLE_HEAD, caption=caption, pad_edge=False, collapse_padding=True, show_edge=False
    )
    table.add_column("recording", overflow="fold")
    for label in ("min", "signal", *_SHOWN_COLUMNS.values()):
        table.add_column(label, justify="right", no_wrap=True)
    table.add_column("FIGO at the end", no_wrap=True)
    for result in results[:SHOWN_ROWS]:
        row: dict[str, Any] = result.row
        name = _printable(result.source.name) + (" (review)" if result.status == "review" else "")
        numbers = ["-" if row[column] is None else f"{row[column]:z.0f}" for column in _SHOWN_COLUMNS]
        table.add_row(
            Text(name),
            f"{row['recorded_s'] / 60:.0f}",
            f"{row['signal_share']:.0%}",
            *numbers,
            row["figo"] or "-",
        )
    Console().print(table)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
