"""FIGO's class (Ayres-de-Campos et al. 2015) and the NICHD's category (Macones et al. 2008)."""

import math
from dataclasses import dataclass

from analysis.scores.guidelines.decelerations import EARLY, LATE, PROLONGED
from analysis.scores.guidelines.features import MIN_SIGNAL_S, Period, Trace
from analysis.scores.replay import ABSENT_VARIABILITY_BPM

NORMAL, SUSPICIOUS, PATHOLOGICAL = CLASSES = ("normal", "suspicious", "pathological")
NORMAL_BASELINE_BPM, LOWEST_BASELINE_BPM = (110, 160), 100
NORMAL_VARIABILITY_BPM = (5, 25)
REDUCED_FOR_S, LATE_WITH_REDUCED_FOR_S, LONGEST_DECELERATION_S = 3000, 1200, 300
REPETITIVE_LATE = "repetitive late, U-shaped or prolonged decelerations for 30 min"


@dataclass(frozen=True)
class Assessment:
    figo: str
    """One of CLASSES; empty where too little can be read."""
    pathological: tuple[str, ...]
    other_reasons: tuple[str, ...]
    nichd: str
    """I, II or III."""

    @property
    def reasons(self) -> tuple[str, ...]:
        return self.pathological + self.other_reasons


UNREADABLE = Assessment("", (), (f"under {MIN_SIGNAL_S // 60} minutes of heart rate",), "")


def assess(trace: Trace, end_s: int) -> Assessment:
    """Class the half hour up to `end_s`."""
    period = Period(trace, end_s)
    if period.known.sum() < MIN_SIGNAL_S or math.isnan(period.baseline_bpm):
        return UNREADABLE
    pathological, suspicious = _pathological(period), _not_normal(period)
    figo = PATHOLOGICAL if pathological else SUSPICIOUS if suspicious else NORMAL
    return Assessment(figo, tuple(pathological), tuple(suspicious), _nichd(period))


def _not_normal(period: Period) -> list[str]:
    baselines, variability = period.baselines_bpm, period.variability_bpm
    found = {
        "baseline under 110 bpm": LOWEST_BASELINE_BPM <= min(baselines) < NORMAL_BASELINE_BPM[0],
        "baseline over 160 bpm": max(baselines) > NORMAL_BASELINE_BPM[1],
        "variability under 5 bpm": variability < NORMAL_VARIABILITY_BPM[0],
        "variability over 25 bpm": variability > NORMAL_VARIABILITY_BPM[1],
        "no quiet minute to judge variability": math.isnan(variability),
        "repetitive decelerations": period.repetitive(period.decelerations),
        "a prolonged deceleration": any(each.type == PROLONGED for each in period.decelerations),
    }
    return [reason for reason, holds in found.items() if holds]


def _pathological(period: Period) -> list[str]:
    low, high = NORMAL_VARIABILITY_BPM
    longer, shorter = (
        Period(period.trace, period.end_s, s) for s in (REDUCED_FOR_S, LATE_WITH_REDUCED_FOR_S)
    )
    found = {
        "baseline under 100 bpm": min(period.baselines_bpm) < LOWEST_BASELINE_BPM,
        "reduced variability for 50 min": _variability_stays(longer, -math.inf, low),
        "increased variability for 30 min": _variability_stays(period, high, math.inf),
        "sinusoidal for 30 min": _sinusoidal(period),
        REPETITIVE_LATE: _late_throughout(period),
        "repetitive late, U-shaped or prolonged decelerations with reduced variability for 20 min": (
            shorter.variability_bpm < low and _late_throughout(shorter)
        ),
        "a deceleration of over 5 min": any(
            each.type == PROLONGED
            and min(each.down_s, period.end_s - each.span.start_s) > LONGEST_DECELERATION_S
            for each in period.decelerations
        ),
    }
    return [reason for reason, holds in found.items() if holds]


def _variability_stays(period: Period, over_bpm: float, under_bpm: float) -> bool:
    bands = (window.variability_bpm for window in period.windows)
    return period.throughout([None if math.isnan(band) else over_bpm < band < under_bpm for band in bands])


def _sinusoidal(period: Period) -> bool:
    return period.throughout([window.sinusoidal for window in period.windows])


def _late_throughout(period: Period) -> bool:
    """The guideline defines late decelerations first by their shape, which needs no contractions."""
    late = [d for d in period.decelerations if d.type in (LATE, PROLONGED) or (d.gradual and d.type != EARLY)]
    return period.whole and period.repetitive(late)


def _nichd(period: Period) -> str:
    baseline, variability = round(period.baseline_bpm), period.variability_bpm
    not_early = [each for each in period.decelerations if each.type != EARLY]
    low, high = NORMAL_BASELINE_BPM
    absent = variability <= ABSENT_VARIABILITY_BPM
    if _sinusoidal(period) or (absent and (baseline < low or period.repetitive(not_early))):
        return "III"
    moderate = NORMAL_VARIABILITY_BPM[0] < variability <= NORMAL_VARIABILITY_BPM[1]
    return "I" if low <= baseline <= high and moderate and not not_early else "II"
