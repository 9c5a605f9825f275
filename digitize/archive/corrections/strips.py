"""A recording's strips, where the join has put them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from digitize.archive.corrections.changes import PageId
from digitize.reader.results import PageReading, Placement
from digitize.reader.sheet.calibration import Calibration, Panel
from stencils.stencil import EXPOSURE_S


@dataclass(frozen=True)
class Strip:
    page: int
    page_id: PageId
    number: int
    """On its page, from 0."""
    calibration: Calibration
    start_s: int
    shown_s: tuple[int, int]
    """The recording's seconds that it stands for: an overlap is shared out at its middle."""

    def panel(self, channel: str) -> Panel | None:
        return self.calibration.uc if channel.startswith("uc") else self.calibration.fhr

    def part_of(self, start_s: float, end_s: float) -> tuple[int, int] | None:
        first, stop = max(int(start_s), self.shown_s[0]), min(math.ceil(end_s), self.shown_s[1])
        return (first, stop) if first < stop else None


def lay_strips(
    pages: Sequence[PageId], readings: Sequence[PageReading], placements: Sequence[Placement]
) -> list[Strip]:
    """In order of time. A strip that lies wholly within another stands for no seconds."""
    strips: list[Strip] = []
    for at in sorted(placements, key=lambda at: (at.start_s, at.join == "duplicate")):
        segment = readings[at.page].segments[at.strip]
        seconds = min(len(segment.series), EXPOSURE_S) if at.join == "tape" else len(segment.series)
        shown_s = at.start_s, at.start_s + seconds
        if at.join == "duplicate" or any(strip.shown_s[1] >= shown_s[1] for strip in strips):
            shown_s = at.start_s, at.start_s
        strips.append(Strip(at.page, pages[at.page], at.strip, segment.calibration, at.start_s, shown_s))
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
