"""The simulated strips that are put to the test, and which of them paper can carry at all."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np
from scipy.ndimage import gaussian_filter1d

from digitize.simulate import Case, Signals, lifelike, random_levels, simulate_case
from digitize.simulate.cases import MM_PER_INCH
from digitize.simulate.exposure import simulate_exposures
from digitize.simulate.signals import RATE_HZ
from digitize.simulate.style import Style, random_style
from stencils.stencil import EXPOSURE_S

Trace = Literal["lifelike", "restless", "noisy", "random"]
Head = Literal["nib", "thermal", "dotted"]
SPEEDS_CM_MIN = (1, 2, 3)
NIBS_MM = (0.25, 0.35, 0.5)
RESOLUTIONS_DPI = (75, 100, 150, 200, 300, 600)

# No whole number of seconds, so that the scan lines meet the steps at every phase.
_HOLD_S = 2.25
# Added to a lifelike heart rate: the standard deviation in bpm, and the seconds over which it is smoothed.
_JITTER = {"restless": (3.0, 0.4), "noisy": (6.0, 0.15)}
# The usual time from one stroke of the pen to the next.
_STROKE_S = {"random": _HOLD_S} | {name: np.pi * np.sqrt(2) * s for name, (_, s) in _JITTER.items()}
_BEAT_S = 60 / 140
_LENGTH_MM = 240


@dataclass(frozen=True)
class Condition:
    trace: Trace
    speed_cm_min: int
    dpi: float
    nib_mm: float = 0.35
    capture: Literal["flatbed", "phone", "photocopy", "stencil", "your scan"] = "flatbed"
    repeat: int = 0
    """Tells apart strips that differ only in their signals, paper and damage."""
    head: Head = "nib"

    @property
    def limit(self) -> str | None:
        """Why the picture cannot hold the trace, if so. Geometry decides this, never a result.

        A printed test strip is there to judge the equipment, so nothing excuses it.
        """
        if self.capture == "your scan":
            return None
        px_mm, mm_per_s = MM_PER_INCH / self.dpi, self.speed_cm_min / 6
        if mm_per_s / px_mm < 1.9:
            return "under 2 pixels a second"
        if self.dpi < 150:
            return "a fine pen is under 1.5 pixels wide"
        if _STROKE_S.get(self.trace, np.inf) * mm_per_s < self.nib_mm + 2 * px_mm:
            return "strokes lie under 2 pixels apart"
        if self.head == "thermal" and mm_per_s < 1.9 * Style().dot_mm:
            return "under 2 steps of the paper a second"
        if self.head == "dotted" and _BEAT_S * mm_per_s < self.nib_mm / 2:
            return "the dots of several beats lie on one scan line"
        return None

    def __str__(self) -> str:
        pen = "pen" if self.head == "nib" else f"{self.head} pen"
        setting = f"{self.speed_cm_min} cm/min, {self.dpi:.0f} dpi, {self.nib_mm:g} mm {pen}"
        return f"{self.trace}, {self.capture}, {setting}"


def usual_conditions() -> list[Condition]:
    """Each speed, pen and way of capture, and a few strips that are past the paper's reach."""
    return [
        *(Condition("lifelike", speed, 300, nib_mm) for speed, nib_mm in product(SPEEDS_CM_MIN, (0.25, 0.5))),
        *(Condition("lifelike", speed, dpi) for speed, dpi in product(SPEEDS_CM_MIN, (100, 150))),
        *(Condition("random", speed, dpi) for speed, dpi in product(SPEEDS_CM_MIN, (150, 300))),
        Condition("random", 3, 300, 0.25),
        Condition("random", 3, 300, 0.5),
        *(Condition("restless", speed, 300) for speed in SPEEDS_CM_MIN),
        Condition("restless", 1, 100, 0.5),
        Condition("noisy", 1, 300),
        Condition("noisy", 2, 100, 0.5),
        Condition("lifelike", 3, 300, head="thermal"),
        Condition("lifelike", 3, 300, head="dotted"),
        *_other_captures(),
    ]


def full_conditions() -> list[Condition]:
    """Every speed, resolution and pen: what the table of resolutions rests on."""
    traces: tuple[tuple[Trace, int], ...] = ("lifelike", 0), ("lifelike", 1), ("restless", 0), ("random", 0)
    heads: tuple[Head, ...] = "thermal", "dotted"
    return [
        *(
            Condition(trace, speed, dpi, nib_mm, repeat=repeat)
            for (trace, repeat), speed, dpi, nib_mm in product(
                traces, SPEEDS_CM_MIN, RESOLUTIONS_DPI, NIBS_MM
            )
        ),
        *(Condition("noisy", *setting) for setting in product(SPEEDS_CM_MIN, (150, 300), NIBS_MM)),
        *(
            Condition("lifelike", speed, dpi, repeat=repeat, head=head)
            for head, speed, dpi, repeat in product(heads, SPEEDS_CM_MIN, (200, 300), (0, 1))
        ),
        *_other_captures(),
    ]


def _other_captures() -> list[Condition]:
    return [
        Condition("lifelike", 2, 250, capture="phone"),
        Condition("random", 3, 250, capture="phone"),
        Condition("lifelike", 2, 250, capture="stencil"),
        Condition("lifelike", 3, 300, capture="photocopy"),
    ]


def simulate(condition: Condition, seed: int) -> Case:
    """Everyday damage, no handwriting. Conditions that differ only in resolution show the same strip."""
    c = condition
    name = f"{c.trace} {c.speed_cm_min} {c.nib_mm} {c.capture} {c.repeat}"
    own = int(np.random.default_rng([seed, *name.encode()]).integers(2**31))
    if c.capture == "stencil":
        style = replace(random_style(np.random.default_rng(own)), nib_mm=c.nib_mm)
        signals = _signals(c.trace, EXPOSURE_S, own)
        return simulate_exposures("photo", own, signals=signals, style=style, px_per_mm=c.dpi / MM_PER_INCH)
    signals = _signals(c.trace, _LENGTH_MM * 6 / c.speed_cm_min, own)
    look = None if c.head == "nib" else replace(random_style(np.random.default_rng(own)), head=c.head)
    return simulate_case(
        c.capture, own, speed=c.speed_cm_min, dpi=c.dpi, nib_mm=c.nib_mm, style=look, signals=signals, notes=0
    )


def _signals(trace: Trace, duration_s: float, seed: int) -> Signals:
    if trace == "random":
        return random_levels(duration_s, seed, hold_s=_HOLD_S)
    labour = lifelike(duration_s, seed, wildness=0.1, pathology=0.7)
    if trace == "lifelike":
        return labour
    sd_bpm, smoothed_s = _JITTER[trace]
    white = np.random.default_rng([seed, 1]).standard_normal(len(labour.fhr_bpm))
    jitter = gaussian_filter1d(white, smoothed_s * RATE_HZ)
    return replace(labour, fhr_bpm=labour.fhr_bpm + sd_bpm * jitter / jitter.std())
