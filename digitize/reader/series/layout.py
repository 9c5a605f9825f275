"""Lay the segments of a recording on its timeline, and gather their doubts."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from digitize.reader.common.doubt import Doubt
from digitize.reader.paper.chain import Laid
from digitize.reader.series.segment import Segment, Series

# Like doubts that lie closer than this are one thing to look at.
_SAME_STRETCH_S = 15
_MOST_NAMES = 3


@dataclass(frozen=True)
class Piece:
    """The part of one strip that lies in one run of the recorder."""

    laid: Laid
    start_s: int
    """The recording's second at the segment's second 0."""
    segment: Segment

    @property
    def end_s(self) -> int:
        return self.start_s + len(self.segment.series)


def lay_out(pieces: Sequence[Piece], seconds: int) -> Series:
    """In an overlap, each second comes from the piece in which it lies further from the edge."""
    columns = {field.name: np.full(seconds, np.nan) for field in fields(Series)}
    depths = {name: np.full(seconds, -1) for name in columns}
    for piece in pieces:
        series, span = piece.segment.series, slice(piece.start_s, piece.end_s)
        from_start = np.arange(len(series))
        depth = np.minimum(from_start, from_start[::-1])
        for name, column in columns.items():
            leader = getattr(series, "fhr_bpm" if name == "confidence" else name)
            better = np.isfinite(leader) & (depth > depths[name][span])
            column[span][better] = getattr(series, name)[better]
            depths[name][span][better] = depth[better]
    for name in ("confidence", "movement"):
        columns[name] = np.nan_to_num(columns[name])
    return Series(**columns)


def gather_doubts(pieces: Sequence[Piece], *, named: bool) -> list[Doubt]:
    """In the recording's time. With `named`, a doubt about whole pictures says which they are."""
    timed = []
    names: defaultdict[Doubt, dict[str, None]] = defaultdict(dict)
    for piece in pieces:
        for doubt in piece.segment.doubts:
            if doubt.start_s is not None:
                timed.append(doubt.shifted(piece.start_s))
            elif piece.laid.join == "tape":  # An exposure is known by its time, not by its file.
                timed.append(doubt.during(piece.start_s, piece.end_s))
            else:
                names[doubt][piece.laid.leaf.name] = None
    whole = [doubt.about(_listed(list(pages))) if named else doubt for doubt, pages in names.items()]
    return [*whole, *_merged(timed)]


def _listed(names: Sequence[str]) -> str:
    if len(names) <= _MOST_NAMES:
        return ", ".join(names)
    return f"{', '.join(names[: _MOST_NAMES - 1])} and {len(names) - _MOST_NAMES + 1} more"


def _merged(timed: Iterable[Doubt]) -> list[Doubt]:
    merged: list[Doubt] = []
    for doubt in sorted(timed, key=lambda doubt: (doubt.text, doubt.start_s)):
        last = merged[-1] if merged else None
        if last and last.text == doubt.text and (doubt.start_s or 0) <= (last.end_s or 0) + _SAME_STRETCH_S:
            merged[-1] = last.during(last.start_s or 0, max(last.end_s or 0, doubt.end_s or 0))
        else:
            merged.append(doubt)
    return merged
