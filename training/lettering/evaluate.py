"""Measure the shipped networks on pictures they were not trained on. Needs the fonts, but not PyTorch."""

import re
import time
from collections import Counter

import cv2
import numpy as np

from digitize.reader.common.arrays import Pixels
from digitize.reader.print import read_numbers, read_speed
from digitize.reader.print.contrast import resized
from digitize.reader.print.scale_numbers import FLIPS
from digitize.simulate import Picture, simulate_case
from training.lettering import phrases, typefaces, wear

KINDS = ("flatbed", "faded", "photocopy", "phone", "lowres", "printout")
STRIPS_PER_KIND = 6
LINES = 3000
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
    errors_px, numbers_s, speed_s = [], [], []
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
        straight = straighten(picture, truth.seconds * truth.mm_per_s, 8)
        edges_mm = np.array([-MARGIN_MM, 0, truth.fhr.bottom_mm, truth.uc.top_mm, truth.uc.bottom_mm, 999])
        rows = [(int(top), int(bottom)) for top, bottom in 8 * (edges_mm + MARGIN_MM).reshape(3, 2)]
        started = time.process_time()
        speed = read_speed(straight, rows, px_per_mm=8)
        speed_s.append(time.process_time() - started)
        count["speed printed"] += case.style.speed_text is not None
        if speed:
            count["speed right" if speed.cm_min == case.speed_cm_min else "speed wrong"] += 1
    return (
        f"| {kind} | {count['right']} of {count['printed']} | {count['wrong']} | {count['sure and wrong']} "
        f"| {np.percentile(errors_px, 95):.1f} | {count['speed right']} of {count['speed printed']} "
        f"| {count['speed wrong']} | {1e3 * np.median(numbers_s):.0f} | {1e3 * np.median(speed_s):.0f} |"
    )


def measure_lines() -> Counter[str]:
    """Single lines in fonts that were held out, worn up to and past legibility."""
    rng = np.random.default_rng(SEED + 1)
    count: Counter[str] = Counter()
    for _ in range(LINES):
        phrase = phrases.speed(rng) if rng.random() < 0.7 else phrases.other_words(rng)
        cm_min = None
        if match := re.fullmatch(r"([\d.]+) ?([cm])m ?/ ?(min\.?|m|分)", phrase.lower().replace(",", ".")):
            cm_min = float(match[1]) / (10 if match[2] == "m" else 1)
        text = f"{phrases.other_words(rng)}  {phrase}"
        row, _ = typefaces.set_text(text, typefaces.random_style(rng, typefaces.HELD_OUT))
        capital_px = 8 * rng.uniform(1.5, 3.5)
        scale = 2 * capital_px / typefaces.CAPITAL_PX
        mark = resized(
            row, round(row.shape[1] * scale * wear.log_uniform(rng, 0.6, 1.7)), round(len(row) * scale)
        )
        ink = np.pad(mark, ((20, 20), (120, 120)))
        pen = np.zeros(ink.shape, np.uint8)
        wear.draw_scribble(rng, pen)
        grey = wear.photograph(rng, ink, pen.astype(np.float32) / 255, capital_px)
        found = read_speed(grey, [(0, len(grey))], px_per_mm=8)
        count["with 1, 2 or 3 cm/min" if cm_min in (1, 2, 3) else "without"] += 1
        if found:
            count["read right" if found.cm_min == cm_min else "read wrong"] += 1
    return count


def main() -> None:
    cv2.setNumThreads(1)
    print("kind, numbers right, wrong, sure and wrong, y error, speeds right, wrong, ms per window, per page")
    for kind in KINDS:
        print(measure_strips(kind), flush=True)
    print("lines:", dict(measure_lines()))


if __name__ == "__main__":
    main()
