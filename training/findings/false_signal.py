"""Fit the trees that tell false signal, and measure them on recordings that they have not seen.

python -m training.findings.false_signal FALSE_SIGNAL_FOLDER DIPS_FOLDER [--write]
"""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from analysis.common.stretches import runs
from analysis.events.false_signal.clues import Bits, clues
from analysis.events.false_signal.find import MODEL, find_false_signal
from analysis.series import cover
from training.findings import fhrma
from training.findings.boosting import fit_trees, save_trees

FALSE, OPEN, TRUE = 1, 0, -1
VARIANTS, VARIANT_WEIGHT = 5, 0.4
PLAIN_KEPT = 0.2  # of the true bits near the level and far from any break: they teach little
OPTIONS = {"depth": 5, "max_iter": 140, "learning_rate": 0.1, "min_samples_leaf": 80, "max_features": 0.2}


@dataclass(frozen=True)
class Trace:
    fhr: np.ndarray
    mhr: np.ndarray
    uc: np.ndarray
    label: np.ndarray

    @classmethod
    def of(cls, labelled, true="true"):
        recording, length = labelled.recording, labelled.recording.duration_s
        label = FALSE * cover(labelled.spans["false"], length) + TRUE * cover(labelled.spans[true], length)
        mhr = np.full(length, np.nan) if recording.mhr_bpm is None else recording.mhr_bpm
        return cls(recording.fhr_bpm, mhr, recording.uc_mmhg, label * np.isfinite(recording.fhr_bpm))

    def __getitem__(self, part):
        return Trace(*(values[part].copy() for values in vars(self).values()))


def varied(trace, mothers, rng):
    """A part of a trace at another level, with more of what the experts saw too seldom."""
    length = min(len(trace.fhr), rng.integers(1200, 3600))
    start = rng.integers(len(trace.fhr) - length + 1)
    trace = trace[start : start + length]
    for _ in range(rng.integers(1, 4)):
        if len(true := np.flatnonzero(trace.label == TRUE)):
            plant = rng.choice([_plant_dip, _plant_octave, _plant_mother], p=[0.45, 0.2, 0.35])
            plant(trace, rng.choice(true), mothers, rng)
    if rng.random() < 0.6:
        lost_from = 0 if rng.random() < 0.5 else rng.integers(length)
        trace.mhr[lost_from : None if lost_from == 0 else lost_from + rng.integers(60, 900)] = np.nan
    if rng.random() < 0.15:
        trace.uc[:] = np.nan
    shift = rng.normal(0, 6)
    return replace(trace, fhr=np.maximum(trace.fhr + shift, 30), mhr=trace.mhr + shift)


def _plant_dip(trace, start, _, rng):
    """A true fall of the rate, up to a bradycardia that lasts to the end. Parts of its flanks may be lost."""
    corners = start + np.cumsum([0, rng.integers(6, 50), np.exp(rng.uniform(2.5, 7)), rng.integers(10, 90)])
    depth = np.interp(np.arange(len(trace.fhr)), corners, [0, 1, 1, 0]) * rng.uniform(0.2, 0.55)
    fetal = trace.label != FALSE
    trace.fhr[fetal] -= (depth * np.nanmedian(trace.fhr[trace.label == TRUE]))[fetal]
    for first, last in corners.reshape(2, 2).astype(int):
        if rng.random() < 0.5:
            gap = rng.integers(first, last)
            trace.fhr[gap : gap + rng.integers(1, 2 + (last - first) // 2)] = np.nan


def _plant_octave(trace, start, _, rng):
    part = slice(start, start + int(np.exp(rng.uniform(1, 5))))
    if (trace.label[part] == TRUE).all():
        trace.fhr[part] *= 2 if trace.fhr[start] < 115 else 0.5
        trace.label[part] = FALSE


def _plant_mother(trace, start, mothers, rng):
    """Another patient's false stretch, with her pulse moved to where this mother's is."""
    mother = mothers[rng.integers(len(mothers))][: len(trace.fhr) - start]
    part, own = slice(start, start + len(mother.fhr)), trace.mhr[max(0, start - 300) : start + 300]
    if np.isfinite(mother.fhr).any():
        shift = np.nanmedian(own) - np.nanmedian(mother.fhr) if np.isfinite(own).any() else 0
        if np.nanmedian(mother.fhr) + shift < trace.fhr[start] - 15:
            trace.fhr[part], trace.label[part] = mother.fhr + shift, mother.label
            trace.mhr[part] = mother.mhr + shift if np.isfinite(own).any() else np.nan


def _mothers(trace):
    """Its long false stretches at an adult's rate, across short breaks."""
    spans = runs((trace.label == FALSE) | np.isnan(trace.fhr))
    parts = (trace[start:end] for start, end in spans)
    return [part for part in parts if (part.label == FALSE).sum() > 30 and np.nanmedian(part.fhr) < 130]


def examples(trace, weight, rng):
    if np.isfinite(trace.fhr).sum() < 30:
        return []
    bits = Bits.of(trace.fhr, trace.mhr)
    rows, votes = clues(bits, trace.uc), np.bincount(bits.bit, trace.label[bits.seconds])
    away_bpm, unbroken = rows[:, 2], rows[:, 6]
    chance = np.where((votes < 0) & (np.abs(away_bpm) < 12) & (unbroken > 0.95), PLAIN_KEPT, 1)
    kept = (votes != 0) & (rng.random(len(votes)) < chance)
    return [(rows[kept], votes[kept] > 0, weight * (np.abs(votes) / chance)[kept])]


def fit(traces, with_dips):
    rng = np.random.default_rng(0)
    mothers = [mother for trace in traces for mother in _mothers(trace)]
    parts = [part for trace in traces + with_dips for part in examples(trace, 1, rng)]
    for trace in traces * VARIANTS:
        parts += examples(varied(trace, mothers, rng), VARIANT_WEIGHT, rng)
    rows, labels, weights = map(np.concatenate, zip(*parts, strict=True))
    return fit_trees(rows, labels, weights, l2_regularization=50, max_bins=63, **OPTIONS)


def removed(traces, trees, *, mother=True):
    """Seconds of false signal removed and labelled, and the same of true signal."""
    counts = np.zeros(4)
    for trace in traces:
        mhr = trace.mhr if mother else None
        gone = cover(
            [s.span for s in find_false_signal(trace.fhr, trace.uc, mhr, trees=trees)], len(trace.fhr)
        )
        counts += [f(gone[trace.label == kind]) for kind in (FALSE, TRUE) for f in (np.sum, len)]
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("false_signal", type=Path)
    parser.add_argument("dips", type=Path)
    parser.add_argument("--write", action="store_true", help="fit to all recordings and replace the model")
    args = parser.parse_args()
    traces = [Trace.of(labelled) for labelled in fhrma.with_false_signal(args.false_signal)]
    with_dips = [Trace.of(labelled, true="dip") for labelled in fhrma.with_dips(args.dips)]
    if args.write:
        return save_trees(fit(traces, with_dips), MODEL)
    results = {}
    for fold in range(4):
        seen, unseen = fhrma.split(traces, fold)
        dips_seen, dips_unseen = fhrma.split(with_dips, fold)
        trees = fit(seen, dips_seen)
        results[f"fold {fold}"] = np.array(
            [removed(unseen, trees), removed(unseen, trees, mother=False), removed(dips_unseen, trees)]
        )
    for name, (both, alone, dips) in (results | {"all": sum(results.values())}).items():
        print(
            f"{name}: false {both[0] / both[1]:.3f}, true {both[2] / both[3]:.4f}; without the mother's "
            f"channel {alone[0] / alone[1]:.3f}, {alone[2] / alone[3]:.4f}; of dips {dips[2] / dips[3]:.4f}"
        )


if __name__ == "__main__":
    main()
