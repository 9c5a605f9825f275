"""Fit and measure the check for a threefold wrong paper speed: python -m training.rhythm CTU-UHB-FOLDER

Stretches of each recording are laid on paper of 1 and of 3 cm/min, with a reading's blur and noise. Every
third recording is held out. The weights that it prints belong in digitize/reader/timeline/speed/rhythm.py.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import wfdb
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize

from digitize.reader.common.arrays import Floats
from digitize.reader.timeline.speed import rhythm

LENGTHS_MM = (150, 300, 550)
Stretch = tuple[Floats, Floats, int, int]


def stretches(header: Path, rng: np.random.Generator) -> Iterator[Stretch]:
    record = wfdb.rdrecord(str(header.with_suffix("")))
    fhr_bpm, uc_mmhg = record.p_signal.T
    signals = np.where(fhr_bpm > 0, fhr_bpm, np.nan), uc_mmhg.clip(0, 100)
    for cm_min in 1, 3:
        for length_mm in LENGTHS_MM:
            samples = np.arange(0, length_mm, rhythm.STEP_MM) * 6 / cm_min * record.fs
            if (spare := len(fhr_bpm) - 1 - samples[-1]) > 0:
                samples += rng.uniform(0, spare)
                fhr, uc = (as_read(np.interp(samples, np.arange(len(each)), each), rng) for each in signals)
                if np.isfinite(fhr).mean() > 0.4:
                    yield fhr, uc, cm_min, length_mm


def as_read(values: Floats, rng: np.random.Generator) -> Floats:
    known, blur = np.isfinite(values), rng.uniform(0.3, 0.9)
    blurred = gaussian_filter1d(np.nan_to_num(values), blur) / gaussian_filter1d(known * 1.0, blur).clip(1e-3)
    return np.where(known, blurred, np.nan) + rng.normal(0, rng.uniform(0.05, 0.25), len(values))


def fit(training: list[Stretch]) -> tuple[Floats, float]:
    """Logistic regression, on top of the contractions' vote."""
    features = np.array([rhythm.texture(fhr, uc) for fhr, uc, *_ in training])
    votes = np.array([rhythm.CONTRACTION_WEIGHT * rhythm.contraction_vote(uc) for _, uc, *_ in training])
    signs, spread = np.array([each[2] - 2 for each in training]), features.std(axis=0)

    def loss(unknowns: Floats) -> float:
        odds = features / spread @ unknowns[1:] + unknowns[0] + votes
        return float(np.logaddexp(0, -signs * odds).sum() + (unknowns[1:] ** 2).sum() / 2)

    best = minimize(loss, np.zeros(1 + len(spread))).x
    return (best[1:] / spread).round(1), round(float(best[0]), 2)


def main() -> None:
    rng = np.random.default_rng(0)
    recordings = [list(stretches(header, rng)) for header in sorted(Path(sys.argv[1]).glob("*.hea"))]
    training = [each for number, own in enumerate(recordings) if number % 3 for each in own]
    weights, offset = fit(training)
    least, most = np.percentile([rhythm.texture(fhr, uc) for fhr, uc, *_ in training], [0.1, 99.9], axis=0)
    rhythm.TEXTURE_LEAST = tuple((least - 0.15 * (most - least)).round(2).tolist())
    rhythm.TEXTURE_MOST = tuple((most + 0.15 * (most - least)).round(2).tolist())
    print(f"TEXTURE_LEAST = {rhythm.TEXTURE_LEAST}\nTEXTURE_MOST = {rhythm.TEXTURE_MOST}")
    print(f"TEXTURE_WEIGHTS = {tuple(weights.tolist())}\nTEXTURE_OFFSET = {offset}")
    rhythm.TEXTURE_WEIGHTS, rhythm.TEXTURE_OFFSET = tuple(weights), offset
    for length_mm in LENGTHS_MM:
        held_out = [each for own in recordings[::3] for each in own if each[3] == length_mm]
        caught = np.mean([rhythm.is_implausible(fhr, uc, 4 - cm_min) for fhr, uc, cm_min, _ in held_out])
        needless = np.mean([rhythm.is_implausible(fhr, uc, cm_min) for fhr, uc, cm_min, _ in held_out])
        print(f"{length_mm} mm, {len(held_out)} stretches: {caught:.1%} caught, {needless:.1%} needless")


if __name__ == "__main__":
    main()
