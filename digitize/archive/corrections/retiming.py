"""Carry a change from the times at which it was made to those that the same ink has now."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from digitize.archive.corrections.anchors import SAME_PLACE_MM, Anchor, StaleError, pieces_of
from digitize.archive.corrections.changes import PageId, Redraw, Timed
from digitize.archive.corrections.strips import Strip
from digitize.reader.common.arrays import Ints
from digitize.reader.tracks.track import between_columns

# Joins are found to within this, so a change that spans one may slip by as much.
_JOIN_SLACK_S = 3
_EDGE_S = 6


@dataclass(frozen=True)
class _Stretch:
    """Ink that lay from `start_s` to `end_s`, and is now at `scale` times its old time plus `shift_s`."""

    start_s: float
    end_s: float
    scale: float
    shift_s: float

    def now(self, time_s: float) -> float:
        return self.scale * time_s + self.shift_s


class Retiming:
    """Raises StaleError if the anchored ink is gone, or no longer lies together."""

    def __init__(self, anchors: Sequence[Anchor], strips: Sequence[Strip], pages: Sequence[PageId]) -> None:
        found = [each for old in anchors for each in _stretches(old, pieces_of(old, strips, pages))]
        if anchors and not found:
            raise StaleError("its stretch is no longer read")
        self._stretches = sorted(found, key=lambda each: each.start_s) or [_Stretch(0, 0, 1, 0)]
        for before, after in pairwise(self._stretches):
            end_s, start_s = before.now(before.end_s), after.now(after.start_s)
            between = [part for strip in strips if (part := strip.part_of(end_s, start_s))]
            paper_s = sum(stop - first for first, stop in between)
            if start_s < end_s - _JOIN_SLACK_S or paper_s > after.start_s - before.end_s + _JOIN_SLACK_S:
                raise StaleError("its pages are joined in another way")

    @property
    def is_rigid(self) -> bool:
        """Everything has moved by one whole number of seconds, if at all."""
        return {(each.scale, each.shift_s) for each in self._stretches} == {(1, self._stretches[0].shift_s)}

    @property
    def is_nearly_rigid(self) -> bool:
        """Or but for the few seconds by which another version may find the edges of pages otherwise."""
        shifts_s = [each.shift_s for each in self._stretches]
        return all(each.scale == 1 for each in self._stretches) and max(shifts_s) - min(shifts_s) <= _EDGE_S

    def seconds_now(self, count: int) -> Ints:
        """Where each of the first old seconds lies now, if the retiming is nearly rigid."""
        seconds = np.arange(count)
        stretch = np.searchsorted([each.start_s for each in self._stretches[1:]], seconds, side="right")
        return np.asarray(seconds + np.array([each.shift_s for each in self._stretches], int)[stretch])

    def now(self, time_s: float) -> float:
        nearest = min(self._stretches, key=lambda each: max(each.start_s - time_s, time_s - each.end_s))
        return nearest.now(time_s)

    def carry(self, change: Timed) -> Timed:
        moved = change.retimed(self.now)
        if self.is_rigid or not isinstance(change, Redraw):
            return moved
        values = np.full(max(int(moved.end_s - moved.start_s), 0), np.nan)
        by_eye = np.zeros(len(values), bool)
        seconds = np.arange(len(values)) + moved.start_s
        for each in self._stretches:
            old_s = (seconds - each.shift_s) / each.scale
            inside = (each.start_s - 0.5 <= old_s) & (old_s < each.end_s + 0.5)
            places = old_s[inside] - change.start_s
            values[inside] = between_columns(np.array(change.values, float), places)
            by_eye[inside] = np.isin(np.rint(places).clip(0, len(change.values) - 1), change.by_eye)
        drawn = tuple(None if np.isnan(value) else value for value in values.round(2).tolist())
        return moved.model_copy(update={"values": drawn, "by_eye": tuple(np.flatnonzero(by_eye).tolist())})


def _stretches(old: Anchor, pieces: Sequence[Strip]) -> Iterator[_Stretch]:
    old_s = np.array([mark[0] for mark in old.landmarks]) + old.start_s
    if not len(old_s) or np.ptp(old_s) == 0:
        yield _Stretch(old.start_s, old.start_s, 1, pieces[0].start_s - old.start_s)
        return
    x_mm = pieces[0].calibration.mesh.to_mm(np.array([mark[3:] for mark in old.landmarks]))[:, 0]
    mm_per_old_s, origin_mm = np.polyfit(old_s, x_mm, 1).tolist()
    if mm_per_old_s <= 0:
        raise StaleError(f"{old.page.label} is now read from its other end")
    for piece in pieces:
        lines = piece.calibration
        edges_s = (lines.x_mm(np.array([0, lines.seconds])) - origin_mm) / mm_per_old_s
        start_s, end_s = max(edges_s[0], old_s.min()), min(edges_s[1], old_s.max())
        if end_s - start_s < min(0.5, np.ptp(old_s) / 2):
            continue
        scale = mm_per_old_s / lines.mm_per_s
        stretch = _Stretch(start_s, end_s, scale, piece.start_s + float(lines.time_s(origin_mm)))
        # Another version's grid lies a hair away, which must not resample what a person drew.
        if abs(scale - 1) * (end_s - start_s) * lines.mm_per_s < SAME_PLACE_MM:
            middle_s = (start_s + end_s) / 2
            stretch = _Stretch(start_s, end_s, 1, round(stretch.now(middle_s) - middle_s))
        yield stretch
