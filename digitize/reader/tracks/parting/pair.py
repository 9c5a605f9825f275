"""Follow two pens at once through the crossings of a panel.

Each pen is in one place at a time and seldom lifts, and together they account for the ink. That carries
them through the stretches in which their looks say nothing.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_opening

from digitize.reader.common.arrays import Floats, Ints, Mask
from digitize.reader.common.compiled import compiled
from digitize.reader.tracks.crossings import EVEN, Crossings

# Costs, in the units of `Looks`. To lift or set down a pen on the other's line is the less likely.
_LIFT_COST = 0.45
_LIFT_ON_THE_OTHER_COST = 1.1
_STEP_COST = 0.15
_TOUCH_PX = 4
_MOST_IN_A_COLUMN = 5
# Another path counts against the best if it runs 10 bpm away for over 3 mm, and scores within this margin.
_FAR_PX = _CONTESTED_PX = 17
_LEAST_MARGIN = 3.0


@dataclass(frozen=True, eq=False)
class Looks:
    """How well the ink suits each of two pens, as a gain beside the 0.6 of explaining a sure crossing."""

    alone: Floats
    shared: Floats
    """By pen and crossing: if the pen drew it alone, and if both did."""
    own: Mask | None = None
    """By pen, row and column: whose the ink is within a crossing that both drew."""


def follow_pair(crossings: Crossings, looks: Looks, columns: int) -> tuple[list[Crossings], Mask]:
    """Both paths, and the columns in which the two could nearly as well be exchanged."""
    order = np.lexsort((-crossings.probability, crossings.column))
    rank = np.arange(len(order)) - np.searchsorted(crossings.column, crossings.column[order])
    kept = rank < _MOST_IN_A_COLUMN
    choices = np.full((columns, _MOST_IN_A_COLUMN + 1), -1)
    choices[crossings.column[order[kept]], rank[kept] + 1] = order[kept]
    alone, shared = (np.ascontiguousarray(each, float) for each in (looks.alone, looks.shared))
    ink = crossings.top, crossings.bottom, crossings.probability - EVEN, alone, shared
    taken, before, here = _viterbi(choices, *ink)
    after = _viterbi(choices[::-1].copy(), *ink)[1][::-1]
    together = (taken[0] == taken[1]) & (taken[0] >= 0)
    paths = [crossings[indices[indices >= 0]] for indices in taken]
    if looks.own is not None:
        paths = [_own_part(path, own, together) for path, own in zip(paths, looks.own, strict=True)]
    return paths, _contested(crossings, choices, taken[0], before + here + after)


def _contested(crossings: Crossings, choices: Ints, first: Ints, totals: Floats) -> Mask:
    """`totals` has, for each column and choice of both pens, the score of the best paths through it."""
    margins = totals.max(axis=(1, 2))[:, None] - totals.max(axis=2)
    middle = crossings.middle
    far = (choices >= 0) & (first[:, None] >= 0) & (np.abs(middle[choices] - middle[first, None]) > _FAR_PX)
    return np.asarray(binary_opening((far & (margins < _LEAST_MARGIN)).any(axis=1), np.ones(_CONTESTED_PX)))


def _own_part(path: Crossings, own: Mask, together: Mask) -> Crossings:
    """Trim the shared crossings to this pen's ink, without breaking its stroke."""
    top, bottom = path.top.copy(), path.bottom.copy()
    shared = np.flatnonzero(together[path.column])
    for k in shared:
        rows = np.flatnonzero(own[top[k] : bottom[k] + 1, path.column[k]]) + top[k]
        if len(rows):
            top[k], bottom[k] = rows[0], rows[-1]
    for k in shared:
        for beside in k - 1, k + 1:
            if 0 <= beside < len(path) and abs(path.column[beside] - path.column[k]) == 1:
                top[k] = max(min(top[k], bottom[beside] + 1), path.top[k])
                bottom[k] = min(max(bottom[k], top[beside] - 1), path.bottom[k])
    return Crossings(path.column, top, bottom, path.probability)


@compiled
def _viterbi(
    choices: Ints, top: Ints, bottom: Ints, gain: Floats, alone: Floats, shared: Floats
) -> tuple[Ints, Floats, Floats]:
    """For each pen and column a crossing, or -1. A row of `choices` is -1 and a column's crossings.

    Then, for each column and pair of choices: the best score on the way there, and what it adds itself.
    """
    columns, size = choices.shape
    came_from = np.zeros((columns, size, size), np.uint8)
    on_the_way, added = np.full((columns, size, size), -np.inf), np.zeros((columns, size, size))
    total, counted = np.zeros((size, size)), 1
    for column in range(columns):
        here, before = choices[column], choices[max(column - 1, 0)]
        count, reached = 1 + (here >= 0).sum(), on_the_way[column]
        for state in range(count * count):
            i, j = state // count, state % count
            for earlier in range(counted * counted):
                k, m = earlier // counted, earlier % counted
                score = total[k, m] - _move_cost(before[k], here[i], k == m, i == j, top, bottom)
                score -= _move_cost(before[m], here[j], k == m, i == j, top, bottom)
                if score > reached[i, j]:
                    reached[i, j], came_from[column, i, j] = score, k * size + m
            if i == j > 0:
                added[column, i, j] += gain[here[i]] + shared[0, here[i]] + shared[1, here[i]]
            if i != j and i > 0:
                added[column, i, j] += gain[here[i]] + alone[0, here[i]]
            if i != j and j > 0:
                added[column, i, j] += gain[here[j]] + alone[1, here[j]]
        total, counted = reached + added[column], count
    taken, state = np.empty((2, columns), np.int64), int(np.argmax(total))
    for column in range(columns - 1, -1, -1):
        i, j = state // size, state % size
        taken[0, column], taken[1, column] = choices[column, i], choices[column, j]
        state = int(came_from[column, i, j])
    return taken, on_the_way, added


@compiled
def _move_cost(
    before: int, here: int, shared_before: bool, shared_here: bool, top: Ints, bottom: Ints
) -> float:
    if before >= 0 and here >= 0:
        apart = max(top[here] - bottom[before], top[before] - bottom[here])
        if apart <= _TOUCH_PX:
            return _STEP_COST * float(max(apart - 1, 0))
    cost = 0.0
    if before >= 0:
        cost += _LIFT_ON_THE_OTHER_COST if shared_before else _LIFT_COST
    if here >= 0:
        cost += _LIFT_ON_THE_OTHER_COST if shared_here else _LIFT_COST
    return cost
