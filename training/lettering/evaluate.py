"""Measure the reading of scale numbers on pictures that it was not trained on."""

import time
from collections import Counter

import cv2
import numpy as np

from digitize.reader.common.arrays import Pixels
from digitize.reader.print import read_numbers
from digitize.reader.print.scale_numbers import FLIPS
from digitize.simulate import Picture, simulate_case

KINDS = ("flatbed", "faded", "photocopy", "phone", "lowres", "printout")
STRIPS_PER_KIND = 6
SEED = 1000
MARGIN_MM = 8
FIRST_COLUMN_MM = 30
"""Where the simulator prints its first numbers."""


def straighten(picture: Picture, length_mm: float, px_per_mm: float) -> Pixels:
    truth = picture.calibration
    assert truth.uc
    x_mm = truth.start_mm + np.arange(0, length_mm, 1 / px_per_mm)
    y_mm = np.arange(-MARGIN_MM, truth.uc.bottom_mm + MARGIN_MM, 1 / px_per_mm)
    smooth = cv2.GaussianBlur(picture.pixels, (0, 0), 0.3 * picture.px_per_mm / px_per_mm)
    return truth.mesh.resample(smooth, x_mm, y_mm, cubic=True)


def measure_strips(kind: str) -> str:
    """A table row for the simulator's strips, whose numbers are read in each flip by turns."""
    count: Counter[str] = Counter()
    errors_px, numbers_s = [], []
    for seed in range(SEED, SEED + STRIPS_PER_KIND):
        case = simulate_case(kind, seed + 100 * KINDS.index(kind))
        (picture,) = case.pictures
        truth = picture.calibration
        assert truth.uc
        printed = [
            (value, (float(panel.to_mm(value)) + MARGIN_MM) * 5)
            for panel, scale in ((truth.fhr, case.paper.fhr), (truth.uc, case.paper.uc))
            for value in range(int(scale.low), int(scale.high) + 1)
            if value % scale.number_every == 0
        ]
        columns_mm = np.arange(FIRST_COLUMN_MM, 500, case.style.numbers_every_mm) - truth.start_mm
        count["printed"] += len(printed) * int(((columns_mm > 4) & (columns_mm < 216)).sum())
        flip = FLIPS[seed % 4]
        straight = straighten(picture, 220, 5)[:: -1 if flip[1] else 1, :: -1 if flip[0] else 1].copy()
        started = time.process_time()
        numbers = read_numbers(straight)
        numbers_s.append((time.process_time() - started) / 2)
        for number in numbers:
            y_px = len(straight) - 1 - number.y_px if flip[1] else number.y_px
            error_px = min(
                (abs(y_px - row) for value, row in printed if value == number.value), default=np.inf
            )
            right = error_px < 5
            count["right" if right else "wrong"] += 1
            errors_px += [error_px] * right
            if number.probability > 0.9:
                count["sure and wrong"] += not right or (number.mirrored_x, number.mirrored_y) != flip
    return (
        f"| {kind} | {count['right']} of {count['printed']} | {count['wrong']} | {count['sure and wrong']} "
        f"| {np.percentile(errors_px, 95):.1f} | {1e3 * np.median(numbers_s):.0f} |"
    )


def main() -> None:
    cv2.setNumThreads(1)
    print("kind, numbers right, wrong, sure and wrong, y error, ms per window")
    for kind in KINDS:
        print(measure_strips(kind), flush=True)


if __name__ == "__main__":
    main()
