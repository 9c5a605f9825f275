"""Whether the traces are lifelike at a speed that nothing on the paper confirms.

It only doubts, and only between 1 and 3 cm/min: 2 is too near both. Clear contractions tell by their
length and interval. Where there are none, the traces' texture does: how their changes grow with distance.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks, peak_widths

from digitize.reader.common.arrays import Floats
from digitize.reader.common.doubt import Doubt
from digitize.reader.paper.chain import Paper
from digitize.reader.timeline.speed.claims import Speed

STEP_MM = 1 / 6
# Weights of `texture`'s features and an offset, which give the log odds for 3 cm/min against 1.
# `python -m training.rhythm` fits them on CTU-UHB (Chudáček et al., 2014).
TEXTURE_WEIGHTS: tuple[float, ...] = (3.9, -46.1, 40.7, 8.6, -23.1, 12.1, 10.2, 5.8)
TEXTURE_OFFSET = -4.23
# Beyond these a texture is no living one at either speed, as with a test signal, and so says nothing.
TEXTURE_LEAST: tuple[float, ...] = (-0.89, 0.01, -0.05, -0.16, -0.25, -0.21, -0.56, -0.48)
TEXTURE_MOST: tuple[float, ...] = (3.28, 0.47, 0.53, 0.96, 0.38, 0.43, 0.49, 1.11)
CONTRACTION_WEIGHT = 3.0
# Texture differs between makes of monitor, so it never outweighs clear contractions.
_MOST_BY_TEXTURE = 4.0
# Half-way, in ratio, between what contractions of 50 s every 160 s measure on the two papers.
_MIDDLE_WIDTH_MM, _MIDDLE_INTERVAL_MM = 14.5, 46.0
_HALF_LOG_3 = 0.55
_LEAST_MMHG = 12.0
_ENOUGH_CONTRACTIONS = 6
_SHORTEST_MM, _MOST_JUDGED_MM = 120.0, 3000.0
# The log odds that a doubt takes, by the paper's length. A miss is worse than a needless flag.
_NEEDED_ODDS = ((150.0, 500.0), (1.5, -0.5))
# A coarser picture smooths the traces, so that all paper looks fast.
_LEAST_PX_PER_MM = 4.0
_USUAL_TURNS_MM = 2.2


def rhythm_doubts(paper: Paper, speeds: Sequence[Speed]) -> list[Doubt]:
    readings = [laid.leaf.reading for laid in paper.used]
    if len(speeds) != 1 or speeds[0].source not in ("given", "default") or speeds[0].cm_min not in (1, 3):
        return []
    parts = [
        laid.leaf.channels_at(np.arange(laid.left_mm, laid.right_mm, STEP_MM) - laid.offset_mm)
        for laid in paper.used
    ]
    fhr_bpm, uc_mmhg = np.concatenate(parts, axis=1)[:, : round(_MOST_JUDGED_MM / STEP_MM)]
    sharp = all(min(reading.geometry.mesh.px_per_mm) >= _LEAST_PX_PER_MM for reading in readings)
    cm_min = speeds[0].cm_min
    if not is_implausible(fhr_bpm, uc_mmhg, cm_min, sharp=sharp):
        return []
    what = f"its traces change too {'slowly' if cm_min == 1 else 'fast'} to be lifelike"
    widths_mm, _ = _contractions_mm(uc_mmhg)
    if contraction_vote(uc_mmhg) * (2 - cm_min) > 1:
        what = f"its contractions would last {np.median(widths_mm) * 6 / cm_min:.0f} s at half their height"
    return [Doubt.of("speed-implausible", speed=cm_min, what=what, likelier=4 - cm_min)]


def is_implausible(fhr_bpm: Floats, uc_mmhg: Floats, cm_min: float, *, sharp: bool = True) -> bool:
    """The traces have a value for each `STEP_MM`, and `cm_min` is 1 or 3."""
    written_mm = STEP_MM * np.isfinite(uc_mmhg).sum()
    if written_mm < _SHORTEST_MM:
        return False
    for_fast = CONTRACTION_WEIGHT * contraction_vote(uc_mmhg)
    needed = CONTRACTION_WEIGHT
    if sharp and STEP_MM * np.isfinite(fhr_bpm).sum() > _SHORTEST_MM / 2:
        features = texture(fhr_bpm, uc_mmhg)
        if (features >= TEXTURE_LEAST).all() and (features <= TEXTURE_MOST).all():
            by_texture = features @ TEXTURE_WEIGHTS + TEXTURE_OFFSET
            for_fast += float(np.clip(by_texture, -_MOST_BY_TEXTURE, _MOST_BY_TEXTURE))
            needed = float(np.interp(written_mm, *_NEEDED_ODDS))
    return bool((for_fast if cm_min == 1 else -for_fast) > needed)


def contraction_vote(uc_mmhg: Floats) -> float:
    """From -2 for slow paper to 2 for fast; nearer 0 the fewer and the less alike the contractions are."""
    widths_mm, intervals_mm = _contractions_mm(uc_mmhg)
    if len(widths_mm) < 3:
        return 0.0
    scatter = np.median(np.abs(np.log(widths_mm / np.median(widths_mm))))
    trust = min(len(widths_mm) / _ENOUGH_CONTRACTIONS, 1) / (1 + (scatter / 0.15) ** 2)
    ratios = np.median(widths_mm) / _MIDDLE_WIDTH_MM, np.median(intervals_mm) / _MIDDLE_INTERVAL_MM
    return float(trust * np.clip(np.log(ratios) / _HALF_LOG_3, -1, 1).sum())


def texture(fhr_bpm: Floats, uc_mmhg: Floats) -> Floats:
    """Logarithms, most of them of how much more a trace changes or bends over twice a distance."""
    peaks = find_peaks(_bridged(fhr_bpm), prominence=2)[0]
    turns_mm = STEP_MM * np.percentile(np.diff(peaks), 25) if len(peaks) > 3 else _USUAL_TURNS_MM
    return np.array(
        [
            np.log(turns_mm),
            *(_change(fhr_bpm, 2 * lag) - _change(fhr_bpm, lag) for lag in (2, 4)),
            _bend(fhr_bpm, 8) - _bend(fhr_bpm, 4),
            *(_change(uc_mmhg, 2 * lag) - _change(uc_mmhg, lag) for lag in (8, 32, 64)),
            _bend(uc_mmhg, 4) - _bend(uc_mmhg, 2),
        ]
    )


def _contractions_mm(uc_mmhg: Floats) -> tuple[Floats, Floats]:
    """Their widths at half their height, and the distances between them."""
    smooth = gaussian_filter1d(_bridged(uc_mmhg), 1 / STEP_MM)
    least_mmhg = max(_LEAST_MMHG, 0.3 * np.ptp(np.percentile(smooth, [5, 99])))
    peaks = find_peaks(smooth, prominence=least_mmhg)[0]
    return STEP_MM * peak_widths(smooth, peaks)[0], STEP_MM * np.diff(peaks)


def _bridged(values: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(values))
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))


def _change(values: Floats, lag: int) -> float:
    """Roots and a cap keep a few leaps from outweighing the rest; the floor is a reading's noise."""
    return _log_mean(np.minimum(np.abs(values[lag:] - values[:-lag]), 40) ** 0.5, floor=0.15)


def _bend(values: Floats, lag: int) -> float:
    bends = values[2 * lag :] - 2 * values[lag:-lag] + values[: -2 * lag]
    return _log_mean(np.minimum(np.abs(bends), 20), floor=0.5)


def _log_mean(values: Floats, *, floor: float) -> float:
    return float(np.log(np.nansum(values) / max(np.isfinite(values).sum(), 1) + floor))
