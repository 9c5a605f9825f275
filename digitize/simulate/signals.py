"""Known signals to draw: random levels, and recordings that look like labour."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from digitize.reader.common.arrays import Floats

RATE_HZ = 4


@dataclass(frozen=True, eq=False)
class Signals:
    """What a monitor writes. Sample k belongs to k / 4 s; NaN lifts the pen."""

    fhr_bpm: Floats
    uc_mmhg: Floats
    fhr2_bpm: Floats | None = None
    movements_s: tuple[tuple[float, float], ...] = ()
    """Start and end of each movement mark."""

    def __post_init__(self) -> None:
        lengths = {len(trace) for trace in (self.fhr_bpm, self.uc_mmhg, self.fhr2_bpm) if trace is not None}
        if len(lengths) > 1 or min(lengths) < RATE_HZ:
            raise ValueError(f"traces must share one length of a second or more, got {sorted(lengths)}")

    @property
    def time_s(self) -> Floats:
        return np.arange(len(self.fhr_bpm)) / RATE_HZ

    @property
    def duration_s(self) -> float:
        return len(self.fhr_bpm) / RATE_HZ

    def between(self, start_s: float, end_s: float) -> "Signals":
        """A stretch of the recording, with its time starting again at 0."""
        part = slice(round(start_s * RATE_HZ), round(end_s * RATE_HZ))
        movements = tuple(
            (max(start, start_s) - start_s, min(end, end_s) - start_s)
            for start, end in self.movements_s
            if end > start_s and start < end_s
        )
        second = None if self.fhr2_bpm is None else self.fhr2_bpm[part]
        return Signals(self.fhr_bpm[part], self.uc_mmhg[part], second, movements)

    def without(self, lost: Floats) -> "Signals":
        """The recording with nothing at the samples where `lost` is true."""
        second = None if self.fhr2_bpm is None else np.where(lost, np.nan, self.fhr2_bpm)
        movements = tuple(span for span in self.movements_s if not lost[int(span[0] * RATE_HZ)])
        fhr, uc = (np.where(lost, np.nan, trace) for trace in (self.fhr_bpm, self.uc_mmhg))
        return Signals(fhr, uc, second, movements)


def random_levels(
    duration_s: float,
    seed: int,
    *,
    hold_s: float = 2.0,
    fhr_bpm: tuple[float, float] = (110.0, 170.0),
    uc_mmhg: tuple[float, float] = (10.0, 70.0),
) -> Signals:
    """Levels from a rectangular distribution, each held for `hold_s` (the contractions' five times that)."""
    rng = np.random.default_rng(seed)
    step = (np.arange(round(duration_s * RATE_HZ)) / (hold_s * RATE_HZ)).astype(int)
    return Signals(rng.uniform(*fhr_bpm, step[-1] + 1)[step], rng.uniform(*uc_mmhg, step[-1] + 1)[step // 5])


def lifelike(
    duration_s: float,
    seed: int,
    *,
    wildness: float = 0.3,
    pathology: float = 0.3,
    second_trace: str | None = None,
    movements: bool = True,
) -> Signals:
    """A made-up labour.

    `wildness`, from 0 to 1, adds what transducers do: loss, false fragments, noise, steps and clipping. At 0
    neither pen lifts. `pathology`, from 0 to 1, makes dips more frequent, deeper, later and longer, and
    lowers the variability. `second_trace` is "mother" or "twin". The model is not a clinical one.
    """
    if second_trace not in (None, "mother", "twin"):
        raise ValueError(f"second_trace must be 'mother', 'twin' or None, got {second_trace!r}")
    rng = np.random.default_rng(seed)
    time_s = np.arange(round(duration_s * RATE_HZ)) / RATE_HZ
    period_s = rng.uniform(130, 260)
    intervals_s = period_s * rng.uniform(0.75, 1.25, int(duration_s / period_s * 1.4) + 3)
    peaks_s = np.cumsum(intervals_s) - period_s * rng.uniform(1, 2)
    mother = _mother(time_s, peaks_s, rng)
    fhr = _doppler_faults(_fetus(time_s, peaks_s, pathology, rng), mother, wildness, rng)
    uc = _toco_faults(_contractions(time_s, peaks_s, wildness, rng), wildness, rng)
    marks = tuple(
        (span.start / RATE_HZ, span.stop / RATE_HZ) for span in _spans(len(time_s), 1.2, (1, 8), rng)
    )
    second = None
    if second_trace:
        second = mother if second_trace == "mother" else _fetus(time_s, peaks_s, pathology, rng)
        for span in _spans(len(time_s), 0.4 * wildness, (2, 40), rng):
            second[span] = np.nan
    return Signals(fhr, uc, second, marks if movements else ())


def second_stage(duration_s: float, seed: int, *, wildness: float = 0.5) -> Signals:
    """The last stretch before birth: pushing, and a deep, jagged dip with every contraction."""
    rng = np.random.default_rng(seed)
    time_s = np.arange(round(duration_s * RATE_HZ)) / RATE_HZ
    samples, period_s = len(time_s), rng.uniform(95, 170)
    peaks_s = np.cumsum(period_s * rng.uniform(0.8, 1.2, int(duration_s / period_s * 1.3) + 3)) - period_s
    effort = sum((_bump(time_s, peak_s, 32, 45, 3) for peak_s in peaks_s), np.zeros(samples))
    depth_bpm = rng.uniform(20, 60) * np.exp(0.3 * _wander(samples, 80, rng))
    jags_bpm = rng.uniform(3, 13) * (0.25 + effort) * _wander(samples, rng.uniform(0.8, 3), rng)
    rate = np.clip(_fetus(time_s, peaks_s, 0.3, rng) - depth_bpm * effort + jags_bpm, 55, 205)
    fhr = _doppler_faults(_beat_to_beat(rate), _mother(time_s, peaks_s, rng) + 20, wildness, rng)
    pushes = np.clip(2 * np.sin(2 * np.pi * time_s / rng.uniform(10, 18) + _wander(samples, 20, rng)), 0, 1)
    pressure = _contractions(time_s, peaks_s, wildness, rng) + rng.uniform(15, 45) * pushes * effort**2
    return Signals(fhr, _toco_faults(pressure, wildness, rng))


def _wander(samples: int, scale_s: float, rng: Generator) -> Floats:
    """Smooth noise of unit variance that changes over about `scale_s`."""
    stride = max(1, int(scale_s * RATE_HZ / 3))
    sigma = scale_s * RATE_HZ / stride
    coarse = gaussian_filter1d(rng.standard_normal(samples // stride + 40), sigma, mode="wrap")
    coarse *= np.sqrt(max(1.0, 2 * np.sqrt(np.pi) * sigma))
    return np.asarray(np.interp(np.arange(samples) / stride, np.arange(len(coarse)), coarse))


def _spans(samples: int, per_min: float, length_s: tuple[float, float], rng: Generator) -> list[slice]:
    """Stretches at random places, the short ones commoner than the long."""
    count = rng.poisson(per_min * samples / RATE_HZ / 60)
    starts = np.sort(rng.integers(0, samples, count))
    lengths = np.ceil(RATE_HZ * np.exp(rng.uniform(np.log(length_s[0]), np.log(length_s[1]), count))).astype(
        int
    )
    return [slice(int(a), int(min(a + n, samples))) for a, n in zip(starts, lengths, strict=True)]


def _bump(time_s: Floats, peak_s: float, rise_s: float, fall_s: float, flatness: float = 2.0) -> Floats:
    distance = np.abs(time_s - peak_s) / np.where(time_s < peak_s, rise_s, fall_s)
    return np.asarray(np.exp(-2 * np.minimum(distance, 3) ** flatness))


def _fetus(time_s: Floats, peaks_s: Floats, pathology: float, rng: Generator) -> Floats:
    samples = len(time_s)
    swing_bpm = np.exp(rng.normal(1.45 - 0.7 * pathology, 0.45) + 0.35 * _wander(samples, 40, rng))
    rate = rng.uniform(120, 152) + 12 * pathology + 3 * _wander(samples, 200, rng)
    for span in _spans(samples, 0.35 * (1 - min(pathology, 1)), (10, 30), rng):
        half_s = max(8.0, (span.stop - span.start) / RATE_HZ)
        rate += rng.uniform(10, 28) * _bump(time_s, time_s[span.start], half_s, half_s, 2.5)
    dips = np.zeros(samples)
    for peak_s in peaks_s[rng.random(len(peaks_s)) < 0.15 + 0.8 * pathology]:
        dips = np.maximum(dips, _dip(time_s, peak_s, pathology, rng))
    swing_bpm = np.minimum(swing_bpm * (1 + np.maximum(dips, 0) / 70), 14)
    for scale_s, share in ((8, 0.7), (2, 0.6), (0.6, rng.uniform(0.15, 0.45)), (0.1, rng.uniform(0.05, 0.2))):
        rate += share * swing_bpm * _wander(samples, scale_s, rng)
    return _beat_to_beat(np.clip(rate - dips, 52, 205))


def _dip(time_s: Floats, contraction_s: float, pathology: float, rng: Generator) -> Floats:
    """An early, late, prolonged or variable dip, as a depth below the baseline."""
    depth, kind = rng.uniform(0.6, 1.3) * (1 + pathology), rng.random()
    if kind < 0.3 * (1 - pathology):
        return 16 * depth * _bump(time_s, contraction_s + rng.uniform(-5, 5), 30, 30)
    if kind < 0.3 + 0.25 * pathology:
        return 18 * depth * _bump(time_s, contraction_s + rng.uniform(20, 50), 32, rng.uniform(35, 60))
    if kind > 1 - 0.1 * pathology:
        return 32 * depth * _bump(time_s, contraction_s + 50, 50, rng.uniform(80, 150), 4)
    rise_s, fall_s = rng.uniform(8, 24), rng.uniform(10, 25 + 25 * pathology)
    nadir_s = contraction_s + rng.uniform(-10, 20)
    shoulders = _bump(time_s, nadir_s - 1.4 * rise_s, 8, 6) + _bump(time_s, nadir_s + 1.4 * fall_s, 8, 12)
    fall = _bump(time_s, nadir_s, rise_s, fall_s, rng.uniform(1.4, 5))
    return 32 * depth * fall - rng.uniform(0, 10) * shoulders


def _mother(time_s: Floats, peaks_s: Floats, rng: Generator) -> Floats:
    rate = rng.uniform(68, 100) + sum(1.6 * _wander(len(time_s), scale_s, rng) for scale_s in (1.5, 6, 60))
    for peak_s in peaks_s:
        rate += rng.uniform(0, 12) * _bump(time_s, peak_s, 30, 30)
    return _beat_to_beat(np.asarray(rate))


def _beat_to_beat(rate_bpm: Floats) -> Floats:
    """Hold each value until the next beat, in the quarters of a bpm that monitors report."""
    beat = np.floor(np.cumsum(rate_bpm) / 60 / RATE_HZ)
    return np.asarray(np.round(rate_bpm[np.searchsorted(beat, beat)] * 4) / 4)


def _doppler_faults(true_bpm: Floats, mother_bpm: Floats, wildness: float, rng: Generator) -> Floats:
    rate, samples = true_bpm.copy(), len(true_bpm)
    for span in _spans(samples, 0.3 * wildness**2, (10, 120), rng):
        rate[span] += rng.uniform(1.5, 6) * _wander(samples, rng.uniform(0.1, 0.8), rng)[span]
    for span in _spans(samples, 0.8 * wildness**2, (0.5, 4), rng):
        rate[span] += rng.choice([-1, -1, 1]) * rng.uniform(8, 40)
    for span in _spans(samples, 0.6 * wildness, (1, 20 + 60 * wildness), rng):
        rate[span] = np.nan
    for span in _spans(samples, 1.0 * wildness**2, (1.5, 25), rng):
        doubled = 2 * np.where(true_bpm[span].max() < 105, true_bpm[span], mother_bpm[span])
        false_bpm = (true_bpm[span] / 2, mother_bpm[span], doubled)[rng.integers(3)]
        if rng.random() < 0.8:
            before, after = rng.integers(2, 40, 2)
            rate[max(0, span.start - before) : span.stop + after] = np.nan
        rate[span] = false_bpm
    return np.round(np.clip(rate, 50, 210) * 4) / 4


def _contractions(time_s: Floats, peaks_s: Floats, wildness: float, rng: Generator) -> Floats:
    samples, height = len(time_s), rng.uniform(25, 65 + 50 * wildness)
    waves = np.zeros(samples)
    for peak_s in peaks_s:
        waves += rng.uniform(0.7, 1.1) * _bump(time_s, peak_s, rng.uniform(22, 38), rng.uniform(28, 50))
    phase = 2 * np.pi * rng.uniform(0.2, 0.4) * time_s + 2 * _wander(samples, 6, rng)
    ripple = rng.uniform(0, 0.8 + 3 * wildness) * np.exp(0.5 * _wander(samples, 30, rng)) * (0.4 + waves)
    pressure = rng.uniform(8, 22) + 2 * _wander(samples, 90, rng) + height * waves + ripple * np.sin(phase)
    pressure += rng.uniform(0.2, 1 + wildness) * _wander(samples, rng.uniform(1, 4), rng)
    if rng.random() < 0.4 * wildness:
        pushes = np.clip(2 * np.sin(2 * np.pi * time_s / rng.uniform(10, 18)), 0, 1)
        pressure += rng.uniform(20, 50) * pushes * np.clip(3 * waves - 1, 0, 1)
    return np.asarray(pressure)


def _toco_faults(pressure: Floats, wildness: float, rng: Generator) -> Floats:
    samples = len(pressure)
    for span in _spans(samples, 0.8 * wildness, (1, 8), rng):
        pressure[span] += rng.uniform(-10, 40) * np.hanning(span.stop - span.start + 2)[1:-1]
    for span in _spans(samples, 0.25 * wildness, (20, 400), rng):
        pressure[span] += rng.uniform(-22, 22)
    for span in _spans(samples, 0.15 * wildness, (15, 400), rng):
        pressure[span] = rng.choice([0, 0, 10, 20, 25, rng.uniform(0, 40)])
    for span in _spans(samples, 0.08 * wildness, (3, 60), rng):
        pressure[span] = np.nan
    return np.round(np.clip(pressure, 0, 100) * 2) / 2
