"""A reviewer's word on times and speeds: stored by the pixel, and handed on by the millimetre."""

from collections.abc import Sequence
from datetime import time

import numpy as np

from analysis.common.errors import InputError
from digitize.archive.corrections.anchors import StaleError
from digitize.archive.corrections.changes import PageId, Place, SpeedChange, TimeChange
from digitize.archive.corrections.strips import Strip, find_page
from digitize.reader.results import PageReading
from digitize.reader.timeline.stated import Spot, StatedSpeed, StatedTime


def place_at(strips: Sequence[Strip], time_s: float) -> Place:
    """The pixel that a second of the recording lies on; in a pause, beside the nearest strip."""
    shown = [strip for strip in strips if strip.shown_s[1] > strip.shown_s[0]]
    if not shown:
        raise InputError("no strip has been read; first set the speed under Pages & grid")
    strip = min(
        reversed(shown), key=lambda strip: max(strip.shown_s[0] - time_s, time_s - strip.shown_s[1], 0)
    )
    lines = strip.calibration
    x_mm = lines.x_mm(min(max(time_s - strip.start_s, 0), lines.seconds))
    x_px, y_px = lines.mesh.to_px(x_mm, lines.fhr.bottom_mm).round(2).tolist()
    return Place(page=strip.page_id, strip=strip.number, x_px=x_px, y_px=y_px)


def time_of(place: Place, strips: Sequence[Strip], pages: Sequence[PageId]) -> float:
    """The recording's second at a place. Raises StaleError if its strip is not there."""
    page = find_page(place.page, pages)
    pieces = [strip for strip in strips if (strip.page, strip.number) == (page, place.strip)]
    if not pieces:
        raise StaleError(
            f"{place.page.label} {'has changed or gone' if page is None else 'is no longer read'}"
        )
    x_mm = float(pieces[0].calibration.mesh.to_mm(np.array([[place.x_px, place.y_px]]))[0, 0])
    begun = [piece for piece in pieces if piece.calibration.time_s(x_mm) > -0.5] or pieces[:1]
    return begun[-1].start_s + float(
        np.clip(begun[-1].calibration.time_s(x_mm), 0, begun[-1].calibration.seconds)
    )


def stated_time(change: TimeChange, pages: Sequence[PageId], readings: Sequence[PageReading]) -> StatedTime:
    shown = None if change.time is None else time.fromisoformat(change.time)
    time_of_day_s = None if shown is None else 3600 * shown.hour + 60 * shown.minute + shown.second
    return StatedTime(
        _spot(change.at, pages, readings), time_of_day_s, change.date, change.restart, change.pause_s
    )


def stated_speed(
    change: SpeedChange, pages: Sequence[PageId], readings: Sequence[PageReading]
) -> StatedSpeed:
    return StatedSpeed(
        _spot(change.first, pages, readings), _spot(change.last, pages, readings), change.speed_cm_min
    )


def _spot(place: Place, pages: Sequence[PageId], readings: Sequence[PageReading]) -> Spot:
    page = find_page(place.page, pages)
    if page is None:
        raise StaleError(f"{place.page.label} has changed or gone")
    if place.strip >= len(readings[page].strips):
        raise StaleError(f"{place.page.label} is no longer read")
    mesh = readings[page].strips[place.strip].geometry.mesh
    return Spot(page, place.strip, float(mesh.to_mm(np.array([[place.x_px, place.y_px]]))[0, 0]))
