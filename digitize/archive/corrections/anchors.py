"""What a change was made on, so that it can follow its page, and is withheld once that has changed."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from digitize.archive.corrections.changes import Model, PageId
from digitize.archive.corrections.strips import Strip, find_page
from digitize.reader.common.arrays import Floats
from digitize.reader.results import Series

PanelName = Literal["fhr", "uc"]
_VALUES: dict[PanelName, tuple[float, float]] = {"fhr": (90, 170), "uc": (0, 60)}
_LANDMARK_EVERY_MM = 60
# Under a second at the slowest speed, and under 0.5 bpm: another version's fit passes, another line does not.
_SAME_PLACE_MM = 0.15
# The shortest dip lasts this long, so none can come or go unnoticed between two readings.
_BLOCK_S = 15
_SAME_LEVEL = 2.0
_SAME_COUNT_S = 5


class StaleError(Exception):
    """Says what has changed under a correction."""


class Anchor(Model):
    page: PageId
    strip: int
    start_s: int
    """The recording's second at the strip's second 0."""
    landmarks: tuple[tuple[float, PanelName, float, float, float], ...]
    """A second of the strip, a panel and a value, and the pixel's x and y there."""


class Seen(Model):
    """The recording that a verdict was given on."""

    pages: tuple[PageId, ...]
    levels: tuple[float, ...]
    counts: tuple[int, ...]
    """The mean and the number of values in each 15 s: the heart rate's, then the contractions'."""


def anchor(
    strips: Sequence[Strip], start_s: float, end_s: float, panels: Sequence[PanelName]
) -> tuple[Anchor, ...]:
    anchors = []
    for strip in strips:
        if part := strip.part_of(start_s, end_s):
            count = 2 + int((part[1] - part[0]) * strip.calibration.mm_per_s / _LANDMARK_EVERY_MM)
            landmarks = tuple(
                (second, name, value, round(float(at[0]), 2), round(float(at[1]), 2))
                for second in (np.linspace(*part, count).round() - strip.start_s).tolist()
                for name in panels
                for value in _VALUES[name]
                if (at := _pixel(strip, second, name, value)) is not None
            )
            anchors.append(
                Anchor(page=strip.page_id, strip=strip.number, start_s=strip.start_s, landmarks=landmarks)
            )
    return tuple(anchors)


def shift_s(anchors: Sequence[Anchor], strips: Sequence[Strip], pages: Sequence[PageId]) -> int:
    """How far the anchored strips have moved in the recording. Raises StaleError if they have changed."""
    shifts = set()
    for old in anchors:
        if find_page(old.page, pages) is None:
            raise StaleError(f"{old.page.label} has changed or gone")
        if (strip := strip_of(old, strips, pages)) is None:
            raise StaleError(f"{old.page.label} is no longer read")
        for second, name, value, *was in old.landmarks:
            now = _pixel(strip, second, name, value)
            limit_px = _SAME_PLACE_MM * max(strip.calibration.mesh.px_per_mm)
            if now is None or np.linalg.norm(now - was) > limit_px:
                raise StaleError(f"the calibration of {old.page.label} has changed")
        shifts.add(strip.start_s - old.start_s)
    if len(shifts) > 1:
        raise StaleError("its pages are joined in another way")
    return shifts.pop() if shifts else 0


def strip_of(old: Anchor, strips: Sequence[Strip], pages: Sequence[PageId]) -> Strip | None:
    page = find_page(old.page, pages)
    return next((strip for strip in strips if (strip.page, strip.number) == (page, old.strip)), None)


def follow_ink(old: Anchor, strip: Strip, name: PanelName) -> tuple[Floats, Floats]:
    """Straight lines from the old times and values to those that the same pixels have now."""
    marks = [mark for mark in old.landmarks if mark[1] == name]
    calibration, panel = strip.calibration, strip.panel(name)
    if not marks or panel is None:
        raise StaleError("its panel is no longer read")
    seconds, values = np.array([(mark[0], mark[2]) for mark in marks]).T
    x_mm, y_mm = calibration.mesh.to_mm(np.array([mark[3:] for mark in marks])).T
    now_s = strip.start_s + (x_mm - calibration.start_mm) / calibration.mm_per_s
    return np.polyfit(seconds + old.start_s, now_s, 1), np.polyfit(values, panel.to_value(y_mm), 1)


def see(pages: Sequence[PageId], series: Series | None) -> Seen:
    channels = [] if series is None else [series.fhr_bpm, series.uc_mmhg]
    padded = [np.append(values, np.full(-len(values) % _BLOCK_S, np.nan)) for values in channels]
    blocks = np.reshape(padded, (-1, _BLOCK_S))
    counts = np.isfinite(blocks).sum(axis=1)
    levels = (np.nansum(blocks, axis=1) / np.maximum(counts, 1)).round(1)
    return Seen(pages=tuple(pages), levels=tuple(levels.tolist()), counts=tuple(counts.tolist()))


def check_seen(seen: Seen, now: Seen) -> None:
    """Raises StaleError unless the recording is, to the eye, the one that was seen."""
    if len(seen.pages) != len(now.pages) or any(find_page(page, now.pages) is None for page in seen.pages):
        raise StaleError("its pages have changed")
    if not len(seen.levels) == len(seen.counts) == len(now.levels):
        raise StaleError("its length has changed")
    counts = np.array([seen.counts, now.counts])
    moved = (np.abs(np.subtract(seen.levels, now.levels)) > _SAME_LEVEL) & (
        counts.min(axis=0) > _SAME_COUNT_S
    )
    if moved.any() or (np.ptp(counts, axis=0) > _SAME_COUNT_S).any():
        raise StaleError("its traces are now read otherwise")


def _pixel(strip: Strip, second: float, name: PanelName, value: float) -> Floats | None:
    panel, calibration = strip.panel(name), strip.calibration
    return None if panel is None else calibration.mesh.to_px(calibration.x_mm(second), panel.to_mm(value))
