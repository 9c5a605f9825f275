"""Fit the weights of `digitize.reader.series.confidence`, and print them.

Usage: python -m training.confidence [STRIPS]

Half of the strips are drawn like those of the validation, from seeds that it does not use by default.
The others have handwriting, damage and a ward's pens.
"""

import sys
from itertools import pairwise

import cv2
import numpy as np
from scipy.optimize import nnls
from sklearn.linear_model import LogisticRegression

from digitize.reader.common.arrays import Floats
from digitize.reader.series.confidence import SCORES, signs
from digitize.simulate import Case, simulate_case
from digitize.validate.agreement import compare
from digitize.validate.clock import read_case
from digitize.validate.conditions import full_conditions, simulate
from digitize.validate.confidence import CLOSE_BPM

KINDS = (
    "flatbed",
    "faded",
    "photocopy",
    "phone",
    "film",
    "lowres",
    "thermal",
    "second-stage",
    "dotted",
    "covered",
)
FIRST_SEED = 2_000_000


def draw(number: int) -> Case:
    rng = np.random.default_rng(FIRST_SEED + number)
    if number % 2:
        conditions = full_conditions()
        return simulate(conditions[rng.integers(len(conditions))], FIRST_SEED + number)
    return simulate_case(KINDS[number // 2 % len(KINDS)], FIRST_SEED + number, severity=rng.uniform(0.2, 1))


def seconds(case: Case) -> Floats | None:
    """A row for each second that has a value: its signs, and last whether it is close."""
    result = read_case(case)
    if result.series is None or len(result.pieces) != 1:
        return None
    (piece,) = result.pieces
    tracks, lines = piece.laid.leaf.reading.tracks, piece.segment.calibration
    agreement = compare(case.signals, piece.segment.series, most_shift_s=90)
    # The confidence is about the pen. A wrong scale or time is for the doubts to tell.
    if tracks.fhr.outline is None or not np.median(np.abs(agreement.uc.errors)) < 1:
        return None
    at_seconds = [
        tracks.at(sign, lines.scan_lines_mm) for sign in signs(tracks.fhr, tracks.fhr.outline, lines.mm_per_s)
    ]
    errors = np.abs(agreement.fhr.read - agreement.fhr.true)
    return np.column_stack([*at_seconds, errors <= CLOSE_BPM])[np.isfinite(errors)]


def fit(table: Floats) -> tuple[Floats, Floats]:
    """The weights, and the chance at each of `SCORES`."""
    model = LogisticRegression(C=100, fit_intercept=False, max_iter=1000)
    weights = model.fit(table[:, :-1], table[:, -1]).coef_[0].round(2)
    scores = table[:, :-1] @ weights
    # A line through the knots that never falls: a sum of ramps, none of them negative.
    ramps = [np.interp(scores, pair, (0, 1)) for pair in pairwise(SCORES)]
    rises = nnls(np.column_stack([np.ones(len(scores)), *ramps]), table[:, -1])[0]
    return weights, np.cumsum(rises).clip(max=0.999).round(3)


def main(count: str = "200") -> None:
    cv2.setNumThreads(1)
    table = np.vstack([rows for number in range(int(count)) if (rows := seconds(draw(number))) is not None])
    weights, chances = fit(table)
    print(f"From {len(table)} seconds:")
    print(f"WEIGHTS = {tuple(weights.tolist())}\nCHANCES = {tuple(chances.tolist())}")


if __name__ == "__main__":
    main(*sys.argv[1:])
