"""What the guidelines ask about half an hour of trace."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.common.arrays import Floats, Mask
from analysis.events.contractions import Contraction
from analysis.scores.guidelines.decelerations import MINOR, Deceleration
from analysis.scores.replay import Window
from analysis.scores.variation import bandwidth_bpm
from analysis.series import Span, cover

PERIOD_S = 1800
MIN_SIGNAL_S = BASELINE_S = 600  # a baseline is judged over ten minutes
THROUGHOUT = 0.9  # of a period must have been recorded, to say that a pattern lasted that long
FEWEST_APART_S, USUAL_APART_S = 300, 180  # in labour, rarer contractions mean a transducer that misses them


@dataclass(frozen=True, eq=False)
class Trace:
    fhr_bpm: Floats
    baseline_bpm: Floats
    recorded: Mask
    decelerations: Sequence[Deceleration]
    accelerations: Sequence[Span]
    contractions: Sequence[Contraction]
    windows: Sequence[Window]

    @cached_property
    def quiet_bpm(self) -> Floats:
        events = [*(each.span for each in self.decelerations), *self.accelerations]
        return np.where(cover(events, len(self.fhr_bpm)), np.nan, self.fhr_bpm)


@dataclass(frozen=True)
class Period:
    """The `length_s` of a trace up to `end_s`."""

    trace: Trace
    end_s: int
    length_s: int = PERIOD_S

    @property
    def span(self) -> Span:
        return Span(self.end_s - self.length_s, self.end_s)

    @cached_property
    def known(self) -> Mask:
        return np.isfinite(self.trace.fhr_bpm[self.span.samples])

    @property
    def whole(self) -> bool:
        return bool(self.trace.recorded[self.span.samples].sum() >= THROUGHOUT * self.length_s)

    @cached_property
    def baseline_bpm(self) -> float:
        baseline = self.trace.baseline_bpm[self.span.samples][self.known]
        return float(np.median(baseline)) if len(baseline) else math.nan

    @cached_property
    def baselines_bpm(self) -> list[int]:
        """Of each ten minutes that have half of their signal, as the guidelines estimate it."""
        ends_s = range(self.end_s, self.end_s - self.length_s, -BASELINE_S)
        parts = (Period(self.trace, end_s, BASELINE_S) for end_s in ends_s if end_s > 0)
        levels = [part.baseline_bpm for part in parts if 2 * part.known.sum() >= BASELINE_S]
        return [round(level) for level in levels or [self.baseline_bpm]]

    @cached_property
    def variability_bpm(self) -> float:
        return bandwidth_bpm(self.trace.quiet_bpm[self.span.samples])

    @cached_property
    def decelerations(self) -> list[Deceleration]:
        within = (each for each in self.trace.decelerations if each.span.overlap_s(self.span) > 0)
        return [each for each in within if each.type != MINOR]

    @cached_property
    def contractions(self) -> float:
        """How many the heart rate was seen through; as many as usual where they are poorly recorded."""
        span = self.span.samples
        count = sum(span.start <= contraction.peak_s < span.stop for contraction in self.trace.contractions)
        recorded_s = int(self.trace.recorded[span].sum())
        expected = count if count * FEWEST_APART_S >= recorded_s else recorded_s / USUAL_APART_S
        return expected * int(self.known.sum()) / max(recorded_s, 1)

    def repetitive(self, decelerations: Sequence[Deceleration]) -> bool:
        """With more than half of the contractions."""
        return len(decelerations) > max(1, self.contractions / 2)

    def throughout(self, flags: Sequence[bool | None]) -> bool:
        """Whether a flag is raised in all windows that tell, and those fill most of the period."""
        told = [flag for flag in flags if flag is not None]
        return self.whole and all(told) and 2 * len(told) > len(flags)

    @cached_property
    def windows(self) -> list[Window]:
        return [w for w in self.trace.windows if self.span.start_s <= (w.start_s + w.end_s) / 2 < self.end_s]
