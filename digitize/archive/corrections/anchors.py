"""What a change was made on, so that it can follow its page, and is withheld once that has changed."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from analysis.common.stretches import runs
from digitize.archive.corrections.changes import Change, Erase, Model, PageId, Redraw, Verdict
from digitize.archive.corrections.strips import Strip, find_page
from digitize.reader.common.arrays import Floats, Ints
from digitize.reader.results import Digitized
from digitize.reader.series.segment import Series
from digitize.reader.sheet.geometry import Panel

PanelName = Literal["fhr", "uc"]
_VALUES: dict[PanelName, tuple[float, float]] = {"fhr": (90, 170), "uc": (0, 60)}
_LANDMARK_EVERY_MM = 60
# Under a second at the slowest speed, and under 0.5 bpm: another version's fit passes, another line does not.
SAME_PLACE_MM = 0.15
# The shortest dip lasts this long, so none can come or go unnoticed between two readings.
_BLOCK_S = 15
_SAME_LEVEL = 2.0
_SAME_COUNT_S = 5
# Likewise, no contraction is shorter than this many blocks.
_CONTRACTION_BLOCKS = 3
# A second that only one of two readings has lies at a stroke's end, up to this far from its block's mean.
_STROKE_END = 50.0
_DIP_BPM, _MOST_CHANGED_SHARE = 15.0, 0.05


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


def panels_of(change: Change) -> list[PanelName]:
    if isinstance(change, Erase | Redraw):
        channels = change.channels if isinstance(change, Erase) else [change.channel]
        return sorted({"uc" if channel == "uc_mmhg" else "fhr" for channel in channels})
    return ["fhr", "uc"] if isinstance(change, Verdict) else ["fhr"]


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


def pieces_of(old: Anchor, strips: Sequence[Strip], pages: Sequence[PageId]) -> list[Strip]:
    """The anchored strip, in as many parts as the timeline has now. Raises StaleError if it is gone."""
    page = find_page(old.page, pages)
    if page is None:
        raise StaleError(f"{old.page.label} has changed or gone")
    pieces = [strip for strip in strips if (strip.page, strip.number) == (page, old.strip)]
    if not pieces:
        raise StaleError(f"{old.page.label} is no longer read")
    return pieces


def check_values(anchors: Sequence[Anchor], strips: Sequence[Strip], pages: Sequence[PageId]) -> None:
    """Raises StaleError unless the anchored pixels still stand for the values that they did."""
    for old in anchors:
        strip = pieces_of(old, strips, pages)[0]
        for name in {mark[1] for mark in old.landmarks}:
            was, now, panel = _values_then_and_now(old, strip, name)
            if np.abs(now - was).max() > SAME_PLACE_MM * panel.value_per_mm:
                raise StaleError(f"the calibration of {old.page.label} has changed")


def follow_values(old: Anchor, strip: Strip, name: PanelName) -> Floats:
    """The straight line from the old values to those that the same pixels have now."""
    was, now, _ = _values_then_and_now(old, strip, name)
    return np.polyfit(was, now, 1)


def _values_then_and_now(old: Anchor, strip: Strip, name: PanelName) -> tuple[Floats, Floats, Panel]:
    marks, panel = [mark for mark in old.landmarks if mark[1] == name], strip.panel(name)
    if not marks or panel is None:
        raise StaleError(f"the calibration of {old.page.label} has changed")
    y_mm = strip.calibration.mesh.to_mm(np.array([mark[3:] for mark in marks]))[:, 1]
    return np.array([mark[2] for mark in marks]), panel.to_value(y_mm), panel


def see(pages: Sequence[PageId], series: Series | None) -> Seen:
    channels = [] if series is None else [series.fhr_bpm, series.uc_mmhg]
    padded = [np.append(values, np.full(-len(values) % _BLOCK_S, np.nan)) for values in channels]
    blocks = np.reshape(padded, (-1, _BLOCK_S))
    counts = np.isfinite(blocks).sum(axis=1)
    levels = (np.nansum(blocks, axis=1) / np.maximum(counts, 1)).round(1)
    return Seen(pages=tuple(pages), levels=tuple(levels.tolist()), counts=tuple(counts.tolist()))


def check_seen(
    seen: Seen, pages: Sequence[PageId], result: Digitized, seconds_now: Callable[[int], Ints]
) -> None:
    """Raises StaleError unless the recording is, to the eye, the one that was seen.

    `seconds_now` says where each of so many seconds that were seen lies now.
    """
    if len(seen.pages) != len(pages) or any(find_page(page, pages) is None for page in seen.pages):
        raise StaleError("its pages have changed")
    series = result.series
    seen_s, now_s = len(seen.levels) // 2 * _BLOCK_S, len(series) if series else 0
    if len(seen.counts) != len(seen.levels) or len(seen.levels) % 2 or abs(seen_s - now_s) > 2 * _BLOCK_S:
        raise StaleError("its length has changed")
    if series is None:
        return
    places = seconds_now(seen_s)
    inside = (places >= 0) & (places < now_s)
    as_seen = {
        name: np.where(inside, values.take(places, mode="clip"), np.nan)
        for name, values in vars(series).items()
    }
    now = see(pages, Series(**as_seen))
    counts = np.array([seen.counts, now.counts])
    in_both = counts.min(axis=0) > _SAME_COUNT_S
    by_stroke_ends = _STROKE_END * np.ptp(counts, axis=0) / np.maximum(counts.max(axis=0), 1)
    apart = np.where(in_both, np.abs(np.subtract(seen.levels, now.levels)) - by_stroke_ends, 0)
    # Where the new reading has no doubt, it needs no acceptance. A few small changes there void none.
    doubted = np.tile(result.doubted_seconds().take(places, mode="clip").reshape(-1, _BLOCK_S).any(axis=1), 2)
    widespread = (apart > _SAME_LEVEL).mean() > _MOST_CHANGED_SHARE
    moved = apart > np.where(doubted | widespread, _SAME_LEVEL, _DIP_BPM)
    fhr_changed, uc_changed = (np.ptp(counts, axis=0) > _SAME_COUNT_S).reshape(2, -1)
    longest_uc_change = max((stop - start for start, stop in runs(uc_changed)), default=0)
    if moved.any() or fhr_changed.any() or longest_uc_change >= _CONTRACTION_BLOCKS:
        raise StaleError("its traces are now read otherwise")


def _pixel(strip: Strip, second: float, name: PanelName, value: float) -> Floats | None:
    panel, calibration = strip.panel(name), strip.calibration
    return None if panel is None else calibration.mesh.to_px(calibration.x_mm(second), panel.to_mm(value))
