"""The kinds of case that happen on a labour ward."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
from numpy.random import Generator

from digitize.simulate.signals import RATE_HZ, Signals
from digitize.simulate.style import Style, pick
from digitize.simulate.ward import covers, notices
from digitize.simulate.ward.stamps import random_stamp_style
from digitize.simulate.ward.strip import Run, Strip, draw_runs
from digitize.simulate.ward.zfold import ZFold
from stencils.paper import Paper

KINDS = ("thermal", "second-stage", "restart", "speed-change", "sheets", "two-rates", "dotted", "covered")
_EARLIEST, _SPAN_S = datetime(1985, 1, 1), 35 * 365 * 86400


def draw_kind(
    kind: str,
    signals: Signals,
    paper: Paper,
    speed_cm_min: float,
    style: Style,
    px_per_mm: float,
    severity: float,
    rng: Generator,
) -> Strip:
    first = Run(signals, speed_cm_min, _EARLIEST + timedelta(seconds=int(rng.integers(_SPAN_S))))
    zfold = ZFold(
        sheet_mm=150 if kind == "sheets" else pick(rng, [90, 100, 150]),
        first_number=int(rng.integers(10_000, 90_000)),
    )
    strip = draw_runs(
        _runs(kind, first, rng),
        paper,
        _pens(kind, style, paper, rng),
        px_per_mm,
        stamps=random_stamp_style(rng),
        zfold=zfold,
        start_mm=rng.uniform(3, 8),
        lead_mm=3,
    )
    if kind == "thermal":
        each = severity * strip.size[0] / px_per_mm / 40
        strip = notices.readings(strip, int(rng.poisson(each)), style.uc_colour, rng)
        strip = notices.event_arrows(strip, int(rng.poisson(each)), style.uc_colour, rng)
    if kind == "covered":
        strip = covers.show_through(strip, min(0.5 + severity, 1.3), rng)
        for cover in covers.last_sheets_stripe, covers.rubber_stamp, covers.tape, covers.label, covers.holes:
            strip = cover(strip, rng)
    return strip


def shuffled(strip: Strip, rng: Generator) -> list[int]:
    """The sheets out of order. At times an inner one is lost, or one is scanned twice."""
    sheets, mishap = list(range(strip.sheet_count)), rng.random()
    if mishap < 0.4 and len(sheets) > 2:
        sheets.remove(pick(rng, sheets[1:-1]))
    elif mishap > 0.8:
        sheets.append(pick(rng, sheets))
    return [int(index) for index in rng.permutation(sheets)]


def _runs(kind: str, whole: Run, rng: Generator) -> list[Run]:
    signals = whole.signals
    if kind == "dotted":
        noise = np.zeros(len(signals.time_s), bool)
        for start in rng.integers(len(noise), size=2):
            noise[start : start + int(min(rng.uniform(15, 90) * RATE_HZ, len(noise) / 10))] = True
        return [replace(whole, signals=replace(signals, fhr_bpm=np.where(noise, np.nan, signals.fhr_bpm)))]
    if kind not in ("restart", "speed-change"):
        return [whole]
    split_s = round(rng.uniform(0.35, 0.65) * signals.duration_s)
    before, after = signals.between(0, split_s), signals.between(split_s, signals.duration_s)
    if kind == "restart":
        pause_s, blank_mm = int(rng.integers(180, 3600)), pick(rng, [0, rng.uniform(1, 8)])
        second = Run(after, whole.speed_cm_min, pause_s=pause_s, blank_mm=blank_mm)
    else:
        second = Run(after, pick(rng, [speed for speed in (1, 2, 3) if speed != whole.speed_cm_min]))
    return [replace(whole, signals=before), second]


def _pens(kind: str, style: Style, paper: Paper, rng: Generator) -> Style:
    match kind:
        case "thermal":
            return replace(style, head="thermal", dead_dots_mm=(paper.fhr.height_mm * rng.uniform(0.3, 0.6),))
        case "dotted":
            return replace(style, head="dotted")
        case "two-rates":
            bold_mm, thin_mm = style.nib_mm * np.array([1.3, rng.uniform(0.5, 0.75)])
            return replace(
                style,
                nib_mm=bold_mm,
                fhr2_nib_mm=thin_mm,
                uc_nib_mm=style.nib_mm,
                fhr2_colour=style.fhr_colour,
            )
        case _:
            return style
