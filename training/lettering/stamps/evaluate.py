"""Measure the print step on pictures that it was not trained on. Needs the fonts, but not PyTorch."""

import time
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import cv2
import numpy as np

from digitize.reader.common.mesh import Mesh
from digitize.reader.print.findings import Stamp
from digitize.reader.print.strip import read_print
from digitize.simulate import Picture, ageing, capture, lifelike, random_paper, random_style
from digitize.simulate.picture import rescale
from digitize.simulate.ward import covers, notices
from digitize.simulate.ward.stamps import random_stamp_style
from digitize.simulate.ward.strip import Run, Strip, draw_runs
from digitize.simulate.ward.zfold import ZFold
from training.lettering import typefaces, wear
from training.lettering.stamps import texts
from training.lettering.stamps.strips import set_line

KINDS = ("flatbed", "covered", "faded", "photocopy", "phone", "lowres")
STRIPS_PER_KIND = 10
LINES = 1000
SEED = 2000
SEVERITY = 0.5
SAME_PLACE_MM = 4.0
PARTS = ("time", "date", "speed", "sheet number")


@dataclass
class Tally:
    count: Counter[str] = field(default_factory=Counter)
    errors_mm: list[float] = field(default_factory=list)
    verdicts: list[tuple[float, bool]] = field(default_factory=list)
    """Each stamp's confidence, and whether all of it was right."""

    def judge(self, stamp: Stamp, clock: datetime | None, cm_min: float | None) -> None:
        """Count a stamp's fields against what was printed at its place."""
        right = {}
        if stamp.time_of_day_s is not None:
            shown = clock and clock.replace(second=clock.second * stamp.has_seconds)
            right["time"] = bool(shown and stamp.time_of_day_s == (shown - datetime.min).seconds)
        if stamp.dates:
            right["date"] = bool(clock and clock.date().isoformat() in [date.iso for date in stamp.dates])
        if stamp.speed_cm_min:
            right["speed"] = stamp.speed_cm_min == cm_min
        self.count.update(f"{part} {'right' if is_right else 'wrong'}" for part, is_right in right.items())
        if right:
            self.verdicts.append((stamp.confidence, all(right.values())))

    def expect(self, pattern: str) -> None:
        self.count.update(["time"] + ["date"] * ("%d" in pattern) + ["speed"] * ("{speed" in pattern))

    def row(self) -> str:
        count = self.count
        return " | ".join(f"{count[f'{p} right']} of {count[p]} ({count[f'{p} wrong']})" for p in PARTS)


def random_clock(rng: np.random.Generator) -> datetime:
    return datetime(1980, 1, 1) + timedelta(seconds=int(rng.integers(45 * 365 * 86400)))


def draw(kind: str, seed: int) -> tuple[Strip, Picture, int]:
    """A strip with a restart, blood pressures and notes; its picture; and its speed."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    cm_min, style = int(rng.integers(1, 4)), random_style(rng)
    runs = [
        Run(lifelike(850 / cm_min, seed), cm_min, random_clock(rng)),
        Run(lifelike(850 / cm_min, seed + 1), cm_min, pause_s=int(rng.integers(180, 3600))),
    ]
    zfold = ZFold(first_number=int(rng.integers(10_000, 90_000)))
    strip = draw_runs(
        runs, random_paper(rng), style, stamps=random_stamp_style(rng), zfold=zfold, start_mm=4, lead_mm=4
    )
    worn = notices.readings(strip, 2, style.uc_colour, rng)
    if kind == "covered":
        worn = covers.label(covers.tape(covers.show_through(worn, 1.0, rng), rng), rng)
    if kind == "faded":
        worn = ageing.fold(ageing.stain(ageing.fade(worn, SEVERITY, rng), 1.5 * SEVERITY, rng), 1, rng)
    picture = strip.showing(ageing.annotate(worn, 2, rng).pixels)
    device = {"photocopy": capture.photocopy, "phone": capture.phone}.get(kind, capture.flatbed)
    return strip, device(rescale(picture, 0.5) if kind == "lowres" else picture, rng, SEVERITY), cm_min


def measure_strip(tally: Tally, strip: Strip, picture: Picture, cm_min: int) -> float:
    """Gives the seconds that the reading took."""
    assert strip.stamp_style and strip.zfold
    panels_mm = [(panel.top_mm, panel.bottom_mm) for panel in (strip.fhr, strip.uc)]
    started = time.process_time()
    found = read_print(picture.pixels, picture.calibrations[0].mesh, x_mm=strip.ends_mm, panels_mm=panels_mm)
    seconds = time.process_time() - started
    whole = [printed for printed in strip.stamps if printed.box_mm[2] < strip.ends_mm[1]]
    for printed in whole:
        first = any(printed.time_s == start_s for start_s, _ in strip.runs_s)
        tally.expect(
            strip.stamp_style.text if first else strip.stamp_style.later_text or strip.stamp_style.text
        )
    for stamp in found.stamps:
        near = [
            p for p in strip.stamps if -SAME_PLACE_MM < stamp.x_mm - p.box_mm[0] < p.box_mm[2] - p.box_mm[0]
        ]
        printed_there = min(near, key=lambda p: abs(stamp.x_mm - p.box_mm[0]), default=None)
        if printed_there and printed_there not in whole:
            cut = Tally()
            cut.judge(stamp, printed_there.clock, cm_min)
            tally.count.update(key for key in cut.count if key.endswith("wrong"))
            continue
        times_right = tally.count["time right"]
        tally.judge(stamp, printed_there and printed_there.clock, printed_there and cm_min)
        if printed_there and tally.count["time right"] > times_right:
            tally.errors_mm.append(abs(stamp.x_mm - printed_there.box_mm[0]))
    tally.count["sheet number"] += strip.sheet_count
    for number in found.sheet_numbers:
        right = number.number == strip.zfold.number(number.box.left_mm)
        tally.count[f"sheet number {'right' if right else 'wrong'}"] += 1
    return seconds


def read_line(rng: np.random.Generator, text: str, fonts: tuple[str, ...]) -> tuple[Stamp, ...]:
    """Set a line in a gap of 8 mm, scribble near it, and wear it up to and past legibility."""
    capital_px = 8 * rng.uniform(1.5, 3.2)
    mark, _ = set_line(rng, text, fonts, 2 * capital_px)
    ink = np.pad(mark, ((64 - len(mark) // 2,) * 2, (160, 160)))
    pen = np.zeros(ink.shape, np.uint8)
    wear.draw_scribble(rng, pen)
    grey = wear.photograph(rng, ink, pen.astype(np.float32) / 255, capital_px)
    width_mm = grey.shape[1] / 8
    mesh = Mesh.from_function(lambda mm: 8 * mm, (0, width_mm), (0, 8))
    return read_print(grey, mesh, x_mm=(0, width_mm), panels_mm=[(-80, 0), (8, 48)]).stamps


def measure_lines(lines: int = LINES) -> tuple[Tally, int]:
    """Stamps in held-out fonts; and how many of as many handwritten notes were taken for a time."""
    rng, tally, false_times = np.random.default_rng(SEED), Tally(), 0
    for _ in range(lines):
        style, clock, cm_min = random_stamp_style(rng), random_clock(rng), int(rng.integers(1, 4))
        tally.expect(style.text)
        for stamp in read_line(rng, style.wording(clock, cm_min), typefaces.HELD_OUT):
            tally.judge(stamp, clock, cm_min)
        stamps = read_line(rng, texts.note(rng), typefaces.HANDWRITING)
        false_times += any(stamp.time_of_day_s is not None for stamp in stamps)
    return tally, false_times


def main() -> None:
    cv2.setNumThreads(1)
    print(f"| pictures | {' | '.join(PARTS)} | error in x, 95th percentile (mm) | ms per page |")
    verdicts = []
    for kind in KINDS:
        tally = Tally()
        seconds = [measure_strip(tally, *draw(kind, SEED + 2 * at)) for at in range(STRIPS_PER_KIND)]
        verdicts += tally.verdicts
        error_mm = np.percentile(tally.errors_mm, 95)
        print(f"| {kind} | {tally.row()} | {error_mm:.2f} | {1e3 * np.median(seconds):.0f} |")
    tally, false_times = measure_lines()
    print(f"| single lines | {tally.row()} |\n{false_times} of {LINES} handwritten notes gave a time")
    confidence, right = np.array(verdicts + tally.verdicts).T
    for low, high in ((0, 0.7), (0.7, 0.9), (0.9, 0.98), (0.98, 1)):
        within = (low < confidence) & (confidence <= high)
        print(f"confidence {low} to {high}: {right[within].sum():.0f} of {within.sum()} stamps wholly right")


if __name__ == "__main__":
    main()
