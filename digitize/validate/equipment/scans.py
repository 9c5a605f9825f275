"""Recognise scanned sheets of the test strip, and compare them with what was printed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.common.errors import InputError, UsageError
from digitize.archive.inputs.decode import count_pages, load_page
from digitize.archive.inputs.find import as_text, find_pictures
from digitize.reader.common.options import Options
from digitize.reader.common.page import Page
from digitize.reader.reading import read_page
from digitize.reader.recording import join_recording
from digitize.reader.results import BLANK, PageReading
from digitize.simulate.cases import MM_PER_INCH
from digitize.validate.agreement import Channel
from digitize.validate.conditions import SPEEDS_CM_MIN, Condition, Trace
from digitize.validate.equipment.signals import NIB_MM, RANDOM_SHEET, SHEETS, VERSION, sheet_signals
from digitize.validate.trials import Trial, agreement_of, judge_reading

# The sheets' dips all keep one rhythm, but their quick wiggles are their own, and survive a poor scan.
_LEAST_LIKENESS = 0.6
_WIGGLE_S = 6
_FEWEST_SECONDS = 120


def read_scans(inputs: Sequence[Path], progress: Callable[[int, int], None]) -> tuple[list[Trial], list[str]]:
    """A trial for each page, and notes. Any page but a blank one must be a sheet of the test strip."""
    pages = _list_pages(inputs)
    trials, notes, seen = [], [], dict[int, set[int]]()
    for done, (path, index, label) in enumerate(pages):
        progress(done, len(pages))
        try:
            page = load_page(path, index, label=label)
            recognised = _recognise(page)
        except InputError as error:
            raise InputError(f"{label}: {error}") from error
        if recognised is None:
            notes.append(f"{label} is blank and was skipped.")
            continue
        reading, speed_cm_min, sheet = recognised
        seen.setdefault(speed_cm_min, set()).add(sheet)
        dpi = round(MM_PER_INCH * min(reading.strips[0].geometry.mesh.px_per_mm))
        trace: Trace = "random" if sheet == RANDOM_SHEET else "lifelike"
        condition = Condition(trace, speed_cm_min, dpi, NIB_MM, "your scan")
        trial = judge_reading(condition, sheet_signals(speed_cm_min, sheet), reading)
        trials.append(replace(trial, source=f"{label}: sheet {sheet}"))
    if not trials:
        raise InputError(f"{pages[0][2]}: every page is blank; scan the printed side of the test strip")
    for speed_cm_min, sheets in seen.items():
        if missing := ", ".join(str(sheet) for sheet in SHEETS if sheet not in sheets):
            notes.append(
                f"Not given, and so not judged: sheet {missing} of the strip for {speed_cm_min} cm/min."
            )
    return trials, notes


def _list_pages(inputs: Sequence[Path]) -> list[tuple[Path, int, str]]:
    pages = []
    for file in find_pictures(inputs):
        try:
            count = count_pages(file.path)
        except InputError as error:
            raise InputError(f"{file.label}: {error}") from error
        pages += [
            (file.path, k, f"{file.label} page {k + 1}" if count > 1 else file.label) for k in range(count)
        ]
    if not pages:
        raise UsageError(f"{as_text(inputs[0])}: it holds no pictures; give the scans of the test strip")
    return pages


def _recognise(page: Page) -> tuple[PageReading, int, int] | None:
    """The page's reading, speed and sheet; None if it is blank.

    Each speed has signals of its own, so they tell the speed even where its print is illegible.
    """
    reading = read_page(page, Options())
    if reading.skipped == BLANK:
        return None
    if len(reading.strips) > 1:
        raise InputError("it shows several strips; scan each sheet of the test strip on its own")
    for leaf in reading.leaves():
        for speed_cm_min in sorted(SPEEDS_CM_MIN, key=lambda speed: speed != leaf.likely_cm_min):
            at_speed = replace(reading, options=Options(speed_cm_min=speed_cm_min))
            if sheet := _likeliest_sheet(at_speed, speed_cm_min):
                return at_speed, speed_cm_min, sheet
    cause = (reading.skipped or reading.failure or "its traces are not those printed").split(";")[0]
    raise InputError(
        f"this is no sheet of test strip version {VERSION}, or too poor a scan of one ({cause}); "
        "print one with `ctg validate --test-strip FILE.pdf --speed N` and scan it whole at 300 dpi"
    )


def _likeliest_sheet(reading: PageReading, speed_cm_min: int) -> int | None:
    digitized = join_recording([reading])
    likeness = {s: _likeness(agreement_of(sheet_signals(speed_cm_min, s), digitized).fhr) for s in SHEETS}
    best = max(likeness, key=likeness.__getitem__)
    return best if likeness[best] >= _LEAST_LIKENESS else None


def _likeness(channel: Channel) -> float:
    """How often both series move the same way over a few seconds: 1 if always, 0 if by chance."""
    true, read = (values[_WIGGLE_S:] - values[:-_WIGGLE_S] for values in (channel.true, channel.read))
    both = np.isfinite(true + read) & (true != 0)
    return float(np.sign(true * read)[both].mean()) if both.sum() >= _FEWEST_SECONDS else 0.0
