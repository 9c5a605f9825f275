"""Where each scan line crosses a trace, and the chain of crossings that one pen drew."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from digitize.reader.common.arrays import Floats, Ints, Mask, Pixels
from digitize.reader.common.compiled import compiled

# Fainter crossings are kept as candidates: between sure ones they carry a path over a weak spot.
_FAINT = 0.25
EVEN = 0.4
"""The probability at which a crossing is worth as much taken as left."""
# Costs, in units of one sure crossing. A fragment must earn back its lift; a distant one, more.
_LIFT_COST = 0.3
_LEAP_COST = 0.35
_LEAP_PX = 50.0
_LOOK_BACK = 12


@dataclass(frozen=True, eq=False)
class Crossings:
    """Runs of trace ink down the chart's columns, in order of column. `bottom` is the run's last row."""

    column: Ints
    top: Ints
    bottom: Ints
    probability: Floats

    def __len__(self) -> int:
        return len(self.column)

    def __getitem__(self, chosen: Ints | Mask) -> "Crossings":
        return Crossings(self.column[chosen], self.top[chosen], self.bottom[chosen], self.probability[chosen])

    @classmethod
    def joined(cls, pieces: Sequence["Crossings"]) -> "Crossings":
        whole = cls(
            *(np.concatenate([getattr(piece, each.name) for piece in pieces]) for each in fields(cls))
        )
        return whole[np.argsort(whole.column, kind="stable")]

    def sample(self, picture: Pixels, count: int = 5) -> Pixels:
        """A map's values at `count` rows down each crossing, along a new first axis."""
        shares = np.arange(count)[:, None] / (count - 1)
        rows = np.rint(self.top + shares * (self.bottom - self.top)).astype(int)
        if not picture.flags.c_contiguous:
            return np.asarray(picture[rows, self.column])
        # One flat index is several times quicker than a pair.
        return np.take(picture.reshape(-1, *picture.shape[2:]), rows * picture.shape[1] + self.column, axis=0)

    def painted(self, shape: tuple[int, ...]) -> Pixels:
        """A map that is 1 on the crossings."""
        heights = self.bottom - self.top + 1
        rows = np.arange(heights.sum()) + np.repeat(self.top - np.cumsum(heights) + heights, heights)
        painted = np.zeros(shape, np.uint8)
        painted[rows, np.repeat(self.column, heights)] = 1
        return painted

    @property
    def middle(self) -> Floats:
        return (self.top + self.bottom) / 2

    def strokes(self) -> list[Ints]:
        """For a path, the indices of each stretch that was drawn without lifting the pen."""
        apart = np.maximum(self.top[1:] - self.bottom[:-1], self.top[:-1] - self.bottom[1:]) > 2
        lifts = np.flatnonzero(apart | (np.diff(self.column) > 1)) + 1
        return np.split(np.arange(len(self)), lifts) if len(self) else []


def find_crossings(trace: Floats, rows: slice) -> Crossings:
    found = _runs(trace, rows.start, rows.stop)
    found = found[np.argsort(found[:, 0], kind="stable")]
    column, top, bottom = np.ascontiguousarray(found[:, :3].T, np.int64)
    return Crossings(column, top, bottom, found[:, 3])


def best_path(crossings: Crossings) -> Ints:
    """Indices of at most one crossing for each column: as much sure ink as can be had with few leaps."""
    if not len(crossings):
        return np.zeros(0, np.int64)
    gain = crossings.probability - EVEN
    return np.asarray(_viterbi(crossings.column, crossings.top, crossings.bottom, gain))


@compiled
def _runs(trace: Floats, first: int, stop: int) -> Floats:
    """Rows of (column, top, bottom, peak). A run is trimmed to where it is at least half its peak."""
    found = []
    began = np.full(trace.shape[1], -1)
    for row in range(first, stop + 1):
        for column in range(trace.shape[1]):
            if row < stop and trace[row, column] > _FAINT:
                if began[column] < 0:
                    began[column] = row
            elif began[column] >= 0:
                top, bottom, began[column] = began[column], row - 1, -1
                peak = trace[top, column]
                for inked in range(top, row):
                    peak = max(peak, trace[inked, column])
                while trace[top, column] < peak / 2:
                    top += 1
                while trace[bottom, column] < peak / 2:
                    bottom -= 1
                found.append((float(column), float(top), float(bottom), float(peak)))
    table = np.empty((len(found), 4))
    for k in range(len(found)):
        table[k, 0], table[k, 1], table[k, 2], table[k, 3] = found[k]
    return table


@compiled
def _viterbi(column: Ints, top: Ints, bottom: Ints, gain: Floats) -> Ints:
    total, previous = np.empty(len(column)), np.full(len(column), -1)
    recent, best_old = 0, -1
    for here in range(len(column)):
        while column[recent] < column[here] - _LOOK_BACK:
            if best_old < 0 or total[recent] > total[best_old]:
                best_old = recent
            recent += 1
        best = -_LIFT_COST - _LEAP_COST
        if best_old >= 0 and total[best_old] > 0:
            best, previous[here] = best + total[best_old], best_old
        for before in range(recent, here):
            skipped = column[here] - column[before] - 1
            if skipped < 0:
                break
            apart = max(top[here] - bottom[before], top[before] - bottom[here], 1) - 1
            cost = _LEAP_COST * min(apart / _LEAP_PX, 1.0) + (_LIFT_COST if skipped > 0 or apart > 1 else 0.0)
            if total[before] - cost > best:
                best, previous[here] = total[before] - cost, before
        total[here] = best + gain[here]
    path = np.empty(len(column), np.int64)
    count, at = 0, int(np.argmax(total))
    if total[at] <= 0:
        return path[:0]
    while at >= 0:
        path[count], count, at = at, count + 1, previous[at]
    return path[:count][::-1].copy()
