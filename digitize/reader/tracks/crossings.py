"""Where each scan line crosses a trace, and the chain of crossings that one pen drew."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from digitize.reader.common.arrays import Floats, Ints, Mask, Pixels
from digitize.reader.common.compiled import compiled
from digitize.reader.ink.blots import places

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
        flat = picture.reshape(-1, *picture.shape[2:])
        return np.asarray(flat.take(rows * picture.shape[1] + self.column, axis=0))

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
    """A run is trimmed to where it is at least half its peak."""
    row, column = places(trace[rows] > _FAINT)
    down_columns = np.argsort(column.astype(np.min_scalar_type(trace.shape[1])), kind="stable")
    row, column = row[down_columns] + rows.start, column[down_columns]
    values = trace[row, column]
    begins = np.ones(len(row), bool)
    begins[1:] = (row[1:] != row[:-1] + 1) | (column[1:] != column[:-1])
    firsts = np.flatnonzero(begins)
    peak = np.maximum.reduceat(values, firsts)
    strong = values >= np.repeat(peak, np.diff(firsts, append=len(row))) / 2
    top = np.minimum.reduceat(np.where(strong, row, len(trace)), firsts)
    bottom = np.maximum.reduceat(row * strong, firsts)
    return Crossings(column[firsts], top, bottom, peak.astype(float))


def best_path(crossings: Crossings) -> Ints:
    """Indices of at most one crossing for each column: as much sure ink as can be had with few leaps."""
    if not len(crossings):
        return np.zeros(0, np.int64)
    gain = crossings.probability - EVEN
    total, previous = _viterbi(crossings.column, crossings.top, crossings.bottom, gain)
    return trace_back(total, previous)


def trace_back(total: Floats, previous: Ints) -> Ints:
    """The chain with the best total, if that is a gain. `previous` is -1 at a chain's first link."""
    links, chain = previous.tolist(), []
    at = int(np.argmax(total)) if total.max(initial=0) > 0 else -1
    while at >= 0:
        chain.append(at)
        at = links[at]
    return np.array(chain[::-1], np.int64)


@compiled
def _viterbi(column: Ints, top: Ints, bottom: Ints, gain: Floats) -> tuple[Floats, Ints]:
    total, previous = np.zeros(len(column)), np.empty(len(column), np.int64)
    recent, best_old = 0, -1
    for here in range(len(column)):
        while column[recent] < column[here] - _LOOK_BACK:
            if best_old < 0 or total[recent] > total[best_old]:
                best_old = recent
            recent += 1
        best, previous[here] = -_LIFT_COST - _LEAP_COST, -1
        if best_old >= 0 and total[best_old] > 0:
            best, previous[here] = best + total[best_old], best_old
        for before in range(recent, here):
            skipped = column[here] - column[before] - 1
            if skipped < 0:
                break
            apart = max(max(top[here] - bottom[before], top[before] - bottom[here]) - 1, 0)
            cost = _LEAP_COST * min(apart / _LEAP_PX, 1.0) + (_LIFT_COST if skipped > 0 or apart > 1 else 0.0)
            if total[before] - cost > best:
                best, previous[here] = total[before] - cost, before
        total[here] = best + gain[here]
    return total, previous
