"""Read simulated strips over random papers and damage, and count wrong readings and needless doubts.

    python benchmarks/sweep.py [--count 240] [--first-seed 0] [--jobs 2]

Exits 1 if any recording was wrong and yet doubted for nothing but coarseness.
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median
from typing import TypeVar

import cv2
import numpy as np

from digitize.reader.common.page import Page
from digitize.reader.reading import read_page
from digitize.reader.recording import join_recording
from digitize.reader.series.segment import Series
from digitize.simulate.cases import KINDS, Case, simulate_case, usual_duration_s
from digitize.simulate.exposure import simulate_exposures
from digitize.simulate.signals import RATE_HZ, Signals
from digitize.validate.agreement import Agreement, compare

ALL_KINDS = (*KINDS, "stencil-photo", "stencil-film")
SEVERITIES = (0.25, 0.5, 0.75, 1.0, 1.3)
# Drawing costs more than reading, so strips are no longer than their kind needs. The clock needs its stamps.
LENGTHS_MM = {"long": 500, "pages": 400, "abutting": 400, "mounted": 400, "flatbed": 180, "faded": 180}
# A printed clock gives whole minutes.
CLOCK_S = 65
Traces = TypeVar("Traces", Signals, Series)


@dataclass(frozen=True)
class Outcome:
    seed: int
    kind: str
    severity: float
    codes: tuple[str, ...]
    right: bool
    fhr_error_bpm: float

    @property
    def doubted(self) -> bool:
        return any(code != "coarse" for code in self.codes)

    @property
    def silent(self) -> bool:
        return not self.right and not self.doubted


def plan(seed: int) -> tuple[str, float]:
    return ALL_KINDS[seed % len(ALL_KINDS)], SEVERITIES[seed // len(ALL_KINDS) % len(SEVERITIES)]


def draw(seed: int) -> Case:
    kind, severity = plan(seed)
    if kind.startswith("stencil"):
        medium = "photo" if kind == "stencil-photo" else "film"
        return simulate_exposures(medium, seed, exposures=1, severity=severity)
    # A seed of its own, since `two-rates` draws the mother on even seeds and a twin on odd ones.
    own, speed = np.random.default_rng(seed).integers((0, 1), (2**31, 4)).tolist()
    duration_s = 6 * LENGTHS_MM[kind] / speed if kind in LENGTHS_MM else usual_duration_s(kind, speed)
    dpi = 130 - 60 * severity if kind == "lowres" else None
    return simulate_case(
        kind, own, speed=speed, duration_s=duration_s, severity=severity, dpi=dpi, turned=True
    )


def agreements(case: Case, series: Series) -> list[Agreement]:
    """One for each run of the recorder, since each may lie a minute off."""
    cuts_s = [
        (end_s + start_s) / 2 for (_, end_s), (start_s, _) in pairwise(case.runs_s) if start_s > end_s + 1
    ]
    shift_s = 2 * CLOCK_S if cuts_s else CLOCK_S / case.speed_cm_min
    return [
        compare(between(case.signals, RATE_HZ, span_s), between(series, 1, span_s), most_shift_s=shift_s)
        for span_s in pairwise([-np.inf, *cuts_s, np.inf])
    ]


def between(traces: Traces, rate_hz: float, span_s: tuple[float, float]) -> Traces:
    time_s = np.arange(len(traces.fhr_bpm)) / rate_hz
    blank = np.where((time_s >= span_s[0]) & (time_s < span_s[1]), 0, np.nan)
    return replace(traces, fhr_bpm=traces.fhr_bpm + blank, uc_mmhg=traces.uc_mmhg + blank)


def read(seed: int) -> Outcome:
    cv2.setNumThreads(1)
    case = draw(seed)
    pages = [Page(picture.pixels, f"page {k + 1}") for k, picture in enumerate(case.pictures)]
    result = join_recording([read_page(page, case.options) for page in pages])
    codes = tuple(dict.fromkeys(doubt.code for doubt in result.doubts))
    if result.series is None:
        return Outcome(seed, *plan(seed), codes, False, np.nan)
    parts = agreements(case, result.series)
    error_bpm = max(part.fhr.mean_error for part in parts)
    return Outcome(seed, *plan(seed), codes, all(part.right for part in parts), error_bpm)


def row(name: str, outcomes: list[Outcome]) -> str:
    right = [outcome for outcome in outcomes if outcome.right]
    cells = (
        name,
        len(outcomes),
        len(right),
        sum(outcome.doubted for outcome in right),
        sum(outcome.codes == ("coarse",) for outcome in right),
        sum(not outcome.right and outcome.doubted for outcome in outcomes),
        sum(outcome.silent for outcome in outcomes),
        f"{median(outcome.fhr_error_bpm for outcome in right):.2f}" if right else "",
    )
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=240)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    asked = parser.parse_args()
    with ProcessPoolExecutor(asked.jobs) as pool:
        outcomes = list(pool.map(read, range(asked.first_seed, asked.first_seed + asked.count)))
    print("| | strips | right | needless | coarse only | wrong and doubted | silent | median error, bpm |")
    print("| --- " * 8 + "|")
    for kind in ALL_KINDS:
        print(row(kind, [outcome for outcome in outcomes if outcome.kind == kind]))
    for severity in SEVERITIES:
        alike = [outcome for outcome in outcomes if outcome.severity == severity]
        print(row(f"severity {severity:g}", alike))
    print(row("all", outcomes))
    print(
        "On right strips:", Counter(c for each in outcomes if each.right for c in each.codes), file=sys.stderr
    )
    for outcome in outcomes:
        if not outcome.right:
            print(outcome, file=sys.stderr)
    return int(any(outcome.silent for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())
