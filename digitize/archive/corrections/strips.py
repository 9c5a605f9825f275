"""A recording's strips where the timeline has put them, one for each run that a strip lies in."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from digitize.archive.corrections.changes import PageId
from digitize.reader.series.layout import Piece
from digitize.reader.sheet.calibration import Calibration, Panel


@dataclass(frozen=True)
class Strip:
    page: int
    page_id: PageId
    number: int
    """On its page, from 0."""
    piece: int
    """Among the parts of the same strip, from 0."""
    calibration: Calibration
    start_s: int
    shown_s: tuple[int, int]
    """The recording's seconds that it stands for: an overlap is shared out at its middle."""

    def panel(self, channel: str) -> Panel | None:
        return self.calibration.uc if channel.startswith("uc") else self.calibration.fhr

    def part_of(self, start_s: float, end_s: float) -> tuple[int, int] | None:
        first, stop = max(int(start_s), self.shown_s[0]), min(math.ceil(end_s), self.shown_s[1])
        return (first, stop) if first < stop else None


def lay_strips(pages: Sequence[PageId], pieces: Sequence[Piece]) -> list[Strip]:
    """In order of time. A strip that lies wholly within another stands for no seconds."""
    strips: list[Strip] = []
    counts: Counter[tuple[int, int]] = Counter()
    reached_s = 0
    for piece in sorted(pieces, key=lambda piece: (piece.start_s, piece.laid.join == "duplicate")):
        page, number, start_s = piece.laid.leaf.page, piece.laid.leaf.strip, piece.start_s
        hidden = piece.laid.join == "duplicate" or piece.end_s <= reached_s
        shown_s = start_s, start_s if hidden else piece.end_s
        calibration = piece.segment.calibration
        strips.append(Strip(page, pages[page], number, counts[page, number], calibration, start_s, shown_s))
        counts[page, number] += 1
        reached_s = max(reached_s, shown_s[1])
    for before, after in pairwise([k for k, strip in enumerate(strips) if strip.shown_s[1] > strip.start_s]):
        (first, end), (start, last) = strips[before].shown_s, strips[after].shown_s
        if end > start:
            middle = max(first, (start + end) // 2)
            strips[before] = replace(strips[before], shown_s=(first, middle))
            strips[after] = replace(strips[after], shown_s=(middle, last))
    return strips


def find_page(wanted: PageId, pages: Sequence[PageId]) -> int | None:
    """The page of the same content; among copies, the one of the same name."""
    content = wanted.sha256, wanted.page_in_file
    same = [k for k, page in enumerate(pages) if (page.sha256, page.page_in_file) == content]
    return min(same, key=lambda k: pages[k].label != wanted.label, default=None)
