"""Carry a correction's pixels over to a page whose oblong pixels have since been made square."""

from collections.abc import Sequence
from dataclasses import replace

from digitize.archive.corrections.anchors import Anchor
from digitize.archive.corrections.changes import Marks, PageChange, PageId
from digitize.archive.corrections.file import Entry
from digitize.archive.corrections.strips import find_page


def on_present_pixels(entry: Entry, pages: Sequence[PageId]) -> Entry:
    change = entry.change
    if isinstance(change, PageChange) and change.settings.strips:
        strips = tuple(_marks(marks, change.pages[0], pages) for marks in change.settings.strips)
        change = change.model_copy(update={"settings": change.settings.model_copy(update={"strips": strips})})
    return entry.model_copy(
        update={"change": change, "anchors": tuple(_anchor(old, pages) for old in entry.anchors)}
    )


def _marks(marks: Marks, page: PageId, pages: Sequence[PageId]) -> Marks:
    moved = [(point, _moved(point.x_px, point.y_px, page, pages)) for point in marks.points]
    return marks.model_copy(update={"points": tuple(replace(p, x_px=x, y_px=y) for p, (x, y) in moved)})


def _anchor(old: Anchor, pages: Sequence[PageId]) -> Anchor:
    landmarks = tuple((*mark[:3], *_moved(*mark[3:], old.page, pages)) for mark in old.landmarks)
    return old.model_copy(update={"landmarks": landmarks})


def _moved(x_px: float, y_px: float, then: PageId, pages: Sequence[PageId]) -> tuple[float, float]:
    number = find_page(then, pages)
    if number is None or pages[number].stretch == then.stretch:
        return x_px, y_px
    x_scale, y_scale = (now / was for now, was in zip(pages[number].stretch, then.stretch, strict=True))
    return (x_px + 0.5) * x_scale - 0.5, (y_px + 0.5) * y_scale - 0.5
