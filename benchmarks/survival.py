"""Which findings survive one sample a second, and which survive paper.

python benchmarks/survival.py CTU_UHB_FOLDER [--strips N]

Half an hour of each recording is drawn, scanned in simulation and read back, at 1 and at 3 cm/min in turn.
"""

import argparse
from dataclasses import asdict
from pathlib import Path

import numpy as np
import wfdb

from analysis import Recording, analyze
from analysis.output.features import recording_features
from analysis.scores.guidelines.decelerations import MINOR
from analysis.scores.variation import measure_variation
from analysis.series import cover
from digitize import Page, join_recording, read_page
from digitize.simulate import Signals, simulate_case

RATE_HZ, PART = 4, slice(7200, 14400)
SPEEDS_CM_MIN, DPI, LEAST_SIGNAL = (1, 3), 200, 0.85
VARIATION = ("stv_ms", "ltv_ms", "acceleration_capacity_ms", "deceleration_capacity_ms")


def at_4_hz(analysis, fhr_bpm):
    """With the false signal, baseline and dips that were found at 1 Hz."""
    in_dip = cover(
        [each.span for each in analysis.decelerations if each.type != MINOR], len(analysis.fhr_bpm)
    )
    kept, baseline_bpm, in_dip = (
        np.repeat(values, RATE_HZ)
        for values in (np.isfinite(analysis.fhr_bpm), analysis.baseline_bpm, in_dip)
    )
    return asdict(
        measure_variation(np.where(kept, fhr_bpm, np.nan), baseline_bpm, in_dip, samples_a_second=RATE_HZ)
    )


def from_paper(signals, speed, seed):
    case = simulate_case("flatbed", seed, speed=speed, dpi=DPI, severity=0.3, signals=signals)
    series = join_recording([read_page(Page(p.pixels, "strip"), case.options) for p in case.pictures]).series
    return series and recording_features(
        analyze(Recording("", series.fhr_bpm, series.uc_mmhg), coupling=False)
    )


def show(title, pairs, numbers, classes=()):
    print(f"{title}, {len(pairs)} recordings")
    for name in numbers:
        both = np.array([[row[name] for row in pair] for pair in pairs], dtype=float)
        true, got = both[np.isfinite(both).all(axis=1)].T
        low, middle, high = np.percentile(got / true, [0, 50, 100])
        print(
            f"  {name:<26}ratio {middle:.2f} ({low:.2f} to {high:.2f}), r {np.corrcoef(true, got)[0, 1]:.3f}"
        )
    for name in classes:
        print(f"  {name:<26}the same in {sum(true[name] == got[name] for true, got in pairs)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--strips", type=int, default=12)
    args = parser.parse_args()
    sampled, drawn = [], {speed: [] for speed in SPEEDS_CM_MIN}
    for header in sorted(args.folder.glob("*.hea")):
        fhr_bpm, uc_mmhg = wfdb.rdsamp(str(header.with_suffix("")))[0][PART].T
        if np.mean(fhr_bpm > 0) < LEAST_SIGNAL:
            continue
        fhr_bpm = np.where(fhr_bpm > 0, fhr_bpm, np.nan)
        analysis = analyze(Recording("", fhr_bpm[::RATE_HZ], uc_mmhg[::RATE_HZ]), coupling=False)
        row, speed = recording_features(analysis), SPEEDS_CM_MIN[len(sampled) % len(SPEEDS_CM_MIN)]
        sampled.append((at_4_hz(analysis, fhr_bpm), row))
        if read := from_paper(Signals(fhr_bpm, uc_mmhg), speed, len(sampled)):
            drawn[speed].append((row, read))
        if len(sampled) == args.strips:
            break
    show("1 Hz against 4 Hz", sampled, VARIATION)
    for speed, pairs in drawn.items():
        show(
            f"paper at {speed} cm/min against 1 Hz", pairs, ("variability_bpm", *VARIATION), ("figo", "nichd")
        )


if __name__ == "__main__":
    main()
