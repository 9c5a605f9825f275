"""Analyse many recordings into one output folder."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from joblib import Parallel, cpu_count, delayed, parallel_config  # type: ignore[import-untyped, unused-ignore]
from threadpoolctl import threadpool_limits

from analysis.common.atomic import check_replaceable, replacing_together
from analysis.common.errors import CtgError, UsageError
from analysis.common.tables import csv_writer
from analysis.dips.discriminant import DEFAULT_WEIGHTS, Weights, load_weights
from analysis.formats.sources import Source, find_sources, is_own_table
from analysis.output.rows import COLUMNS
from analysis.output.task import Result, Settings, process
from analysis.scores.ominous import PAPER_WEIGHTS, load_ominous_weights
from analysis.scores.spectrum import LOW_BAND_HZ
from analysis.series import Span

MIN_RECORDINGS_A_WORKER = 10  # fewer do not repay starting it

Returned = TypeVar("Returned")
Progress = Callable[[Result, int, int], object]
"""Told of each result, how many are done, and how many there are."""


def analyze_paths(
    inputs: Sequence[Path],
    out: Path,
    *,
    jobs: int | None = None,
    weights: Weights | str | Path = DEFAULT_WEIGHTS,
    rate_hz: float | None = None,
    low_band_hz: tuple[float, float] = LOW_BAND_HZ,
    coupling: bool = True,
    seed: int = 0,
    progress: Progress | None = None,
    twin: int = 1,
    ominous_weights: Path | None = None,
) -> list[Result]:
    """Write the tables, and a plot and a page for each recording; what has not changed is reused.

    A recording that fails does not stop the others. Of its tables a returned result holds only `recordings`.
    """
    weights = weights if isinstance(weights, Weights) else load_weights(weights)
    sources = find_sources(inputs)
    paths = {table: out / f"{table}.csv" for table in COLUMNS}
    for path in paths.values():
        if path.is_file() and not is_own_table(path):
            raise UsageError(f"{path}: this file is not ours and would be overwritten; choose another -o")
    perceptron = load_ominous_weights(ominous_weights) if ominous_weights else PAPER_WEIGHTS
    settings = Settings(weights, rate_hz, low_band_hz, coupling, seed, twin, perceptron)
    check_call(settings, out)
    results = []
    check_replaceable(paths.values())
    with replacing_together(out) as new, ExitStack() as stack:
        writers = {
            table: stack.enter_context(csv_writer(new / path.name, COLUMNS[table]))
            for table, path in paths.items()
        }
        for result in process_all(sources, out, settings, jobs=jobs, pages=True, progress=progress):
            if result.status != "skipped":
                for table, rows in (result.tables | {"recordings": [result.row]}).items():
                    for row in rows:
                        writers[table]({**row, "recording": result.source.name})
            kept = {table: rows for table, rows in result.tables.items() if table == "recordings"}
            results.append(replace(result, tables=kept))
        if all(result.status == "skipped" for result in results):
            lack = "is a recording" if twin == 1 else "has a second fetus"
            raise UsageError(f"{', '.join(map(str, inputs))}: none of the files here {lack}")
    return results


def process_all(
    sources: Sequence[Source],
    out: Path,
    settings: Settings,
    *,
    jobs: int | None,
    pages: bool,
    progress: Progress | None,
    spans: Mapping[str, Span] | None = None,
) -> Iterator[Result]:
    """Each source's result, in order. Of a source that is named in `spans`, only that stretch is analysed."""
    spans, folder = spans or {}, out.absolute()
    calls = [
        partial(process, source, folder, settings, pages=pages, span=spans.get(source.name))
        for source in sources
    ]
    for done, result in enumerate(in_parallel(calls, out, jobs), 1):
        if progress:
            progress(result, done, len(sources))
        yield result


def in_parallel(calls: Sequence[Callable[[], Returned]], out: Path, jobs: int | None) -> Iterator[Returned]:
    workers = max(1, min(jobs or cpu_count(), len(calls) // MIN_RECORDINGS_A_WORKER))
    try:
        # The matrices are small: threads only slow them, and would make the last digit depend on the machine.
        with threadpool_limits(1), parallel_config("loky", inner_max_num_threads=1):
            yield from Parallel(workers, return_as="generator")(delayed(call)() for call in calls)
    except BrokenExecutor as error:
        raise CtgError(
            f"{out}: a worker was killed, perhaps for lack of memory; "
            "run again, with a lower --jobs, to go on from where it stopped"
        ) from error


def check_call(settings: Settings, out: Path) -> None:
    if out.exists() and not out.is_dir():
        raise UsageError(f"{out}: this is a file; -o takes a folder")
    if settings.rate_hz is not None and not 0 < settings.rate_hz < math.inf:
        raise UsageError(f"--rate is {settings.rate_hz:g}; give the samples a second, such as 4")
    if not 0 <= settings.low_band_hz[0] < settings.low_band_hz[1] <= 0.5:
        raise UsageError("--low-band takes two rising frequencies from 0 to 0.5 Hz, such as 0.03125 0.1")
    if settings.twin not in (1, 2):
        raise UsageError(f"--twin is {settings.twin}; give 1 or 2")
    if settings.seed < 0:
        raise UsageError(f"--seed is {settings.seed}; give 0 or more")
