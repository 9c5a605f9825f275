"""Ward paper with a known history, read with nothing but its own print to tell the time."""

from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from itertools import pairwise, product
from typing import Literal, TypeVar

import numpy as np

from digitize.reader.common.page import Page
from digitize.reader.reading import read_page
from digitize.reader.recording import join_recording
from digitize.reader.results import Digitized
from digitize.reader.series.segment import Series
from digitize.simulate import Case, Signals, simulate_case
from digitize.simulate.signals import RATE_HZ
from digitize.validate.agreement import Agreement, compare

MOST_OFF_S = 65.0
"""A printed clock gives whole minutes."""
_HALF_DAY_S = 43_200

Event = Literal["restart", "speed-change", "sheets"]
_EVENTS: tuple[Event, ...] = "restart", "speed-change", "sheets"
_Traces = TypeVar("_Traces", Signals, Series)


@dataclass(frozen=True)
class History:
    event: Event
    speed_cm_min: int
    repeat: int = 0


@dataclass(frozen=True)
class ClockTrial:
    history: History
    start_off_s: float
    """The start time less the true one; NaN if none was given."""
    runs_off_s: float
    """How far the worst run of the recorder lies from its place, counted from the first."""
    right: bool
    """All values lie at their times, and no start time is wrong."""
    status: str
    reasons: tuple[str, ...]


def usual_histories() -> list[History]:
    return [History(event, speed) for event, speed in zip(_EVENTS, (1, 2, 3), strict=True)]


def full_histories() -> list[History]:
    return [History(*each) for each in product(_EVENTS, (1, 2, 3), (0, 1))]


def run_history(history: History, seed: int) -> ClockTrial:
    """Everyday damage, no handwriting; the stamps' wording, type and place are random."""
    name = f"{history.event} {history.speed_cm_min} {history.repeat}"
    own = int(np.random.default_rng([seed, *name.encode()]).integers(2**31))
    case = simulate_case(history.event, own, speed=history.speed_cm_min, notes=0)
    return judge_history(history, case, read_case(case))


def read_case(case: Case) -> Digitized:
    pages = [Page(picture.pixels, f"page {number}") for number, picture in enumerate(case.pictures, 1)]
    return join_recording([read_page(page, case.options) for page in pages])


def judge_history(history: History, case: Case, result: Digitized) -> ClockTrial:
    reasons = tuple(map(str, result.doubts))
    if result.series is None:
        return ClockTrial(history, np.nan, np.nan, False, result.status, reasons)
    runs = compare_runs(case, result.series)
    start_s = start_off_s(case, result, runs[0].shift_s)
    runs_s = max(abs(run.shift_s - runs[0].shift_s) for run in runs)
    right = all(run.right for run in runs) and runs_s <= MOST_OFF_S and not abs(start_s) > MOST_OFF_S
    return ClockTrial(history, start_s, runs_s, right, result.status, reasons)


def compare_runs(case: Case, series: Series) -> list[Agreement]:
    """One for each run of the recorder, since each may lie a minute off."""
    cuts_s = [(end + start) / 2 for (_, end), (start, _) in pairwise(case.runs_s) if start > end + 1]
    shift_s = 2 * MOST_OFF_S if cuts_s else MOST_OFF_S / case.speed_cm_min
    return [
        compare(_between(case.signals, RATE_HZ, span_s), _between(series, 1, span_s), most_shift_s=shift_s)
        for span_s in pairwise([-np.inf, *cuts_s, np.inf])
    ]


def start_off_s(case: Case, result: Digitized, shift_s: float) -> float:
    """`shift_s` is the true time of second 0. Where the date was left open, the time of day is judged."""
    start = result.timeline and result.timeline.start
    if case.start_time is None or not start or start.time_of_day is None:
        return np.nan
    true = case.start_time + timedelta(seconds=shift_s)
    if start.iso:
        return (datetime.fromisoformat(start.iso) - true).total_seconds()
    off_s = (datetime.combine(true.date(), time.fromisoformat(start.time_of_day)) - true).total_seconds()
    return (off_s + _HALF_DAY_S) % (2 * _HALF_DAY_S) - _HALF_DAY_S


def _between(traces: _Traces, rate_hz: float, span_s: tuple[float, float]) -> _Traces:
    time_s = np.arange(len(traces.fhr_bpm)) / rate_hz
    blank = np.where((time_s >= span_s[0]) & (time_s < span_s[1]), 0, np.nan)
    return replace(traces, fhr_bpm=traces.fhr_bpm + blank, uc_mmhg=traces.uc_mmhg + blank)
