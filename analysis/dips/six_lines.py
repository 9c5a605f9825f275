"""Six least-squares lines through a dip (Morgenstern et al. 1974).

The lines are fitted together as one unbroken shape. For given corner times the levels of the floor
and of the recovery's knee follow from linear least squares, in constant time from running sums; the
times are searched on a grid and then refined.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from analysis.common.arrays import Floats, Ints
from analysis.series import Span, mean_or_nan

GRID_POINTS = 13
FINEST_STEP_S = 0.25
MAX_ROUNDS = 40
MIN_LINE_S = 1.0
NOISE_FLOOR_BPM = 0.05  # so that an exact fit is not judged by its rounding errors
# Which free time each of A, B, C, D and F takes: a V or a U, with a straight or a kneed recovery.
_SHAPES = np.array([(0, 1, 1, 2, 2), (0, 1, 2, 3, 3), (0, 1, 1, 2, 3), (0, 1, 2, 3, 4)])
# Twice the Bayesian information criterion's charge, as neighbouring seconds are not independent.
_CHARGES = 2.0 * np.array([0, 1, 2, 3])


@dataclass(frozen=True)
class SixLines:
    """Corner times and levels. Without a floor C is B; without a knee in the recovery D and E are F."""

    a_s: float
    b_s: float
    c_s: float
    d_s: float
    f_s: float
    before_bpm: float
    floor_bpm: float
    knee_bpm: float
    after_bpm: float
    residual_bpm: float

    @property
    def e_s(self) -> float:
        """Where the first recovery line, extended, meets the baseline after."""
        rise = self.knee_bpm - self.floor_bpm
        if self.d_s == self.f_s or rise <= 0:
            return self.f_s
        return min(self.f_s, self.c_s + (self.d_s - self.c_s) * (self.after_bpm - self.floor_bpm) / rise)

    @property
    def corners(self) -> tuple[list[float], list[float]]:
        """Times and levels of A, B, C, D and F."""
        return (
            [self.a_s, self.b_s, self.c_s, self.d_s, self.f_s],
            [self.before_bpm, self.floor_bpm, self.floor_bpm, self.knee_bpm, self.after_bpm],
        )

    def at(self, time_s: Floats) -> Floats:
        return np.asarray(np.interp(time_s, *self.corners))


def fit_six_lines(fhr_bpm: Floats, *, before: Span, after: Span) -> SixLines | None:
    """Fit the dip that lies between two stretches of baseline; None if there is none to fit."""
    before, after = Span(*before), Span(*after)
    levels = mean_or_nan(fhr_bpm[before.samples]), mean_or_nan(fhr_bpm[after.samples])
    return fit_between_levels(fhr_bpm, Span(before.end_s, after.start_s), *levels)


def fit_between_levels(fhr_bpm: Floats, within: Span, before_bpm: float, after_bpm: float) -> SixLines | None:
    """Fit a dip whose corners lie `within`, from and to known levels."""
    rate = fhr_bpm[within.samples] - before_bpm
    count = int(np.isfinite(rate).sum())
    if count < 6 or not math.isfinite(after_bpm):
        return None
    problem = _Problem(rate, after_bpm - before_bpm)
    times, errors = _search(problem, len(rate) - 1)
    variances = np.maximum(errors / count, NOISE_FLOOR_BPM**2)
    best = int(np.argmin(count * np.log(variances) + _CHARGES * math.log(count)))
    if not math.isfinite(errors[best]):
        return None
    _, floor, knee = problem.solve(times[[best]])
    a, b, c, d, f = (times[best] + within.samples.start).tolist()
    floor_bpm, knee_bpm = float(floor[0] + before_bpm), float(knee[0] + before_bpm)
    residual = math.sqrt(max(errors[best], 0.0) / count)
    return SixLines(a, b, c, d, f, before_bpm, floor_bpm, knee_bpm, after_bpm, residual)


class _Problem:
    """The squared error of any corner times, for a rate counted from the baseline before."""

    def __init__(self, rate: Floats, after: float) -> None:
        weight, y, t = np.isfinite(rate).astype(float), np.nan_to_num(rate), np.arange(len(rate))
        terms = np.array([weight, weight * t, weight * t * t, y, y * t])
        self.sums = np.pad(terms.cumsum(axis=1), ((0, 0), (1, 0)))
        self.squares = float(y @ y)
        self.after = after

    def solve(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """Error, floor and knee for each row of times; the error is infinite where they make no dip."""
        corner, after = times.T, self.after
        at = self.sums.take(np.ceil(corner).astype(np.intp), axis=1, mode="clip")
        n, st, stt, sy, sty = at[:, 1:] - at[:, :-1]
        # Sums over each line of u, the share of the line's length gone by, and of v = 1 - u.
        start, length = corner[:-1], corner[1:] - corner[:-1]
        scale = 1 / np.maximum(length, 1e-9)
        u = (st - start * n) * scale
        uu = (stt - start * (st + st - start * n)) * scale**2
        uy = (sty - start * sy) * scale
        uv, vy = u - uu, sy - uy
        vv = n - u - uv
        tail_n, tail_y = self.sums[0, -1] - at[0, -1], self.sums[3, -1] - at[3, -1]

        ff, fk, kk = uu[0] + n[1] + vv[2] + 1e-9, uv[2], uu[2] + vv[3] + 1e-9
        fy, ky = uy[0] + sy[1] + vy[2], uy[2] + vy[3] - after * uv[3]
        kneed = length[3] > 0
        knee = np.where(kneed, (ff * ky - fk * fy) / np.maximum(ff * kk - fk * fk, 1e-12), after)
        floor = (fy - fk * knee) / ff
        error = floor * (ff * floor + 2 * (fk * knee - fy)) + knee * (kk * knee - 2 * ky)
        error += self.squares + after * (after * (uu[3] + tail_n) - 2 * (uy[3] + tail_y))

        slows = (knee <= after) & ((knee - floor) * length[3] >= (after - knee) * length[2])
        valid = (length[0] >= MIN_LINE_S) & (length[1] >= 0) & (length[2] >= MIN_LINE_S) & (length[3] >= 0)
        valid &= slows & (floor < min(0.0, after)) & (corner[0] >= 0) & (corner[4] <= self.sums.shape[1] - 2)
        return np.where(valid, error, np.inf), floor, knee


def _search(problem: _Problem, last_s: int) -> tuple[Floats, Floats]:
    """The best times and their error for each of the four shapes."""
    grid, shape_of_point = _patterns(moves=False)
    step = np.full(len(_SHAPES), last_s / (GRID_POINTS - 1))
    times, errors = _best_of_each(problem, grid * step[0], shape_of_point)
    moves, shape_of_move = _patterns(moves=True)
    step /= 2
    for _ in range(MAX_ROUNDS):
        candidates = times[shape_of_move] + moves * step[shape_of_move, None]
        times, lower = _best_of_each(problem, candidates, shape_of_move)
        step[lower >= errors * (1 - 1e-6)] /= 2
        errors = lower
        if step.max() < FINEST_STEP_S:
            break
    return times, errors


def _best_of_each(problem: _Problem, candidates: Floats, shape: Ints) -> tuple[Floats, Floats]:
    errors = problem.solve(candidates)[0]
    edges = np.searchsorted(shape, np.arange(len(_SHAPES) + 1))
    best = [start + errors[start:end].argmin() for start, end in itertools.pairwise(edges)]
    return candidates[best], errors[best]


@cache
def _patterns(*, moves: bool) -> tuple[Floats, Ints]:
    """Every placing of the corners on the grid, or every move of them by one step; and each one's shape."""
    parts = []
    for shape in _SHAPES:
        free = shape[-1] + 1
        if moves:
            choices = list(itertools.product((0, -1, 1), repeat=free))
        else:
            choices = list(itertools.combinations(range(GRID_POINTS), free))
        parts.append(np.array(choices, dtype=float)[:, shape])
    return np.concatenate(parts), np.repeat(np.arange(len(parts)), [len(part) for part in parts])
