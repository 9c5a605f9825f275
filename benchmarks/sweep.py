"""Read simulated strips over random papers and damage, and count the failures that went unflagged.

    python benchmarks/sweep.py [--count 240] [--first-seed 0] [--jobs 2]

Exits 1 if any recording was wrong yet `ok`.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from statistics import median

import cv2
import numpy as np

from digitize.reader.common.page import Page
from digitize.reader.reading import read_page
from digitize.reader.recording import join_recording
from digitize.simulate.cases import KINDS, Case, simulate_case
from digitize.simulate.exposure import simulate_exposures
from digitize.validate.agreement import compare

ALL_KINDS = (*KINDS, "stencil-photo", "stencil-film")
SEVERITIES = (0.25, 0.5, 0.75, 1.0, 1.3)


@dataclass(frozen=True)
class Outcome:
    seed: int
    kind: str
    severity: float
    status: str
    right: bool
    fhr_error_bpm: float

    @property
    def silent(self) -> bool:
        return self.status == "ok" and not self.right


def plan(seed: int) -> tuple[str, float]:
    return ALL_KINDS[seed % len(ALL_KINDS)], SEVERITIES[seed // len(ALL_KINDS) % len(SEVERITIES)]


def draw(seed: int) -> Case:
    kind, severity = plan(seed)
    if kind == "stencil-photo":
        return simulate_exposures("photo", seed, exposures=1, severity=severity)
    if kind == "stencil-film":
        return simulate_exposures("film", seed, exposures=1, severity=severity)
    dpi = 130 - 60 * severity if kind == "lowres" else None
    return simulate_case(kind, seed, severity=severity, dpi=dpi, turned=True)


def read(seed: int) -> Outcome:
    cv2.setNumThreads(1)
    case = draw(seed)
    pages = [Page(picture.pixels, f"page {k + 1}") for k, picture in enumerate(case.pictures)]
    result = join_recording([read_page(page, case.options) for page in pages])
    if result.series is None:
        return Outcome(seed, *plan(seed), result.status, False, np.nan)
    agreement = compare(case.signals, result.series, most_shift_s=65 / case.speed_cm_min)
    return Outcome(seed, *plan(seed), result.status, agreement.right, agreement.fhr.mean_error)


def row(name: str, outcomes: list[Outcome]) -> str:
    right = [outcome for outcome in outcomes if outcome.right]
    cells = (
        name,
        len(outcomes),
        len(right),
        sum(outcome.status != "ok" for outcome in right),
        sum(not outcome.right and outcome.status != "ok" for outcome in outcomes),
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
    print("| | strips | right | of those flagged | wrong and flagged | silent | median error, bpm |")
    print("| --- " * 7 + "|")
    for kind in ALL_KINDS:
        print(row(kind, [outcome for outcome in outcomes if outcome.kind == kind]))
    for severity in SEVERITIES:
        print(
            row(f"severity {severity:g}", [outcome for outcome in outcomes if outcome.severity == severity])
        )
    print(row("all", outcomes))
    for outcome in outcomes:
        if not outcome.right:
            print(outcome, file=sys.stderr)
    return int(any(outcome.silent for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())
