"""How much of its pages a recording holds, once a person has split it off."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from digitize.archive.corrections.changes import Model, PageId, Speed, TimeChange
from digitize.archive.corrections.strips import find_page
from digitize.reader.common.doubt import Doubt
from digitize.reader.paper.chain import TORN_EDGE_MM, StripReading
from digitize.reader.results import PageReading
from digitize.reader.sheet.calibration import SHORT_MM

Pixel = tuple[float, float]


class Clip(Model):
    """A strip from one pixel up to another. Without one, it reaches to that end of the strip."""

    page: PageId
    strip: int
    first_px: Pixel | None = None
    last_px: Pixel | None = None
    hidden: bool = False
    """All of it belongs to another recording."""


class Part(Model):
    clips: tuple[Clip, ...] = ()
    later: bool = False
    """Paper came before it, and the manifest's start and case are that paper's."""
    speed_cm_min: Speed | None = None
    start: TimeChange | None = None
    """What the whole knew of this part's speed and start, from print that now lies in another."""

    def clip_of(self, page: PageId, strip: int) -> Clip:
        """The whole strip, unless it has been cut."""
        clips = (
            clip for clip in self.clips if clip.strip == strip and find_page(clip.page, [page]) is not None
        )
        return next(clips, Clip(page=page, strip=strip))

    def cut(self, readings: Sequence[PageReading], pages: Sequence[PageId]) -> list[PageReading]:
        """Strips keep their numbers, since corrections go by them. A hidden one has no length."""
        cut = list(readings)
        for clip in self.clips:
            page = find_page(clip.page, pages)
            if page is not None and clip.strip < len(cut[page].strips):
                strips = list(cut[page].strips)
                strips[clip.strip] = _clipped(strips[clip.strip], clip)
                cut[page] = replace(cut[page], strips=tuple(strips))
        if self.speed_cm_min:
            cut = [
                replace(each, options=replace(each.options, default_speed_cm_min=self.speed_cm_min))
                for each in cut
            ]
        return cut

    def doubts(self, pages: Sequence[PageId]) -> list[Doubt]:
        lost = dict.fromkeys(clip.page.label for clip in self.clips if find_page(clip.page, pages) is None)
        return [Doubt.of("split-lost", page=label) for label in lost]


def _clipped(strip: StripReading, clip: Clip) -> StripReading:
    geometry = strip.geometry

    def along_mm(pixel: Pixel) -> float:
        return float(geometry.mesh.to_mm(np.array([pixel]))[0, 0])

    left_mm, right_mm = geometry.left_mm, geometry.right_mm
    # A start stamp stands at the very edge of its run, and belongs to what follows.
    stamped_mm = [-np.inf, np.inf]
    if clip.first_px:
        left_mm = max(left_mm, along_mm(clip.first_px) - SHORT_MM)
        stamped_mm[0] = left_mm - TORN_EDGE_MM
    if clip.last_px:
        right_mm = min(right_mm, along_mm(clip.last_px) - SHORT_MM)
        stamped_mm[1] = right_mm - TORN_EDGE_MM
    stamps = tuple(stamp for stamp in strip.print.stamps if stamped_mm[0] <= stamp.x_mm < stamped_mm[1])
    return replace(
        strip,
        geometry=replace(geometry, left_mm=left_mm, right_mm=left_mm if clip.hidden else right_mm),
        print=replace(strip.print, stamps=stamps),
    )
