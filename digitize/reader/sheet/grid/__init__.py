"""Calibration from the printed grid: straighten it, count its lines, name them, fit a smooth field."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import cv2
import numpy as np

from digitize.reader.common.arrays import Pixels
from digitize.reader.common.doubt import PaperDoubt
from digitize.reader.common.errors import CalibrationError, NoStripError
from digitize.reader.common.options import Options
from digitize.reader.common.resizing import Resized, enlarge, shrink
from digitize.reader.sheet.geometry import Geometry
from digitize.reader.sheet.grid.layout import strip_boundaries
from digitize.reader.sheet.grid.ridges import density_of, grey_of, is_negative
from digitize.reader.sheet.grid.strip import calibrate_strip
from digitize.reader.sheet.grid.view import View, straighten

# At these heights a strip's lines are thin, yet lie well apart.
_WORKING_HEIGHT_PX = (640, 1300)
_MOST_WORKING_PIXELS = 60e6


def calibrate_grid(pixels: Pixels, options: Options) -> list[Geometry]:
    """The geometry of each strip on the page, from top to bottom."""
    errors: list[CalibrationError | NoStripError] = []
    partial: list[Geometry] = []
    for working in _working_sizes(pixels):
        grey = grey_of(working.pixels)
        negative = is_negative(grey)
        positive, grey = (
            cv2.bitwise_not(picture) if negative else picture for picture in (working.pixels, grey)
        )
        try:
            found = _calibrate_strips(positive, straighten(density_of(grey)), options)
        except (CalibrationError, NoStripError) as error:
            errors.append(error)
        else:
            found = [replace(c, mesh=working.to_original(c.mesh), negative=negative) for c in found]
            if all(strip.uc for strip in found):
                return found
            partial = partial or found
    if partial:
        return partial
    raise next((error for error in errors if isinstance(error, CalibrationError)), errors[0])


def _working_sizes(pixels: Pixels) -> Iterator[Resized]:
    """The likeliest size first, then one twice as fine for strips that fill little of their page."""
    height = min(pixels.shape[:2])
    if height < _WORKING_HEIGHT_PX[0]:
        yield enlarge(pixels, 2)
        yield shrink(pixels, 1)
        return
    factor = int(np.ceil(height / _WORKING_HEIGHT_PX[1]))
    yield shrink(pixels, factor)
    if pixels.shape[0] * pixels.shape[1] / (factor // 2 or 0.5) ** 2 < _MOST_WORKING_PIXELS:
        yield shrink(pixels, factor // 2) if factor > 1 else enlarge(pixels, 2)


def _calibrate_strips(pixels: Pixels, view: View, options: Options) -> list[Geometry]:
    some: list[Geometry] = []
    for turned in (view, view.transposed()):
        if boundaries := strip_boundaries(turned):
            rows = pairwise([0.0, *boundaries, float(turned.shape[0])])
            found = _calibrate_each([_only_rows(pixels, turned, *span) for span in rows], options)
            # A few lost time lines also look like a boundary, but it runs across the strip.
            found = [strip for strip in found if _runs_along(strip, turned)]
            if sum(strip.uc is not None for strip in found) > 1:
                return found
            some = some or found
    try:
        return [calibrate_strip(pixels, view, options)]
    except (CalibrationError, NoStripError):
        if some:
            return some
        raise


def _runs_along(strip: Geometry, view: View) -> bool:
    time, rows = (mesh.nodes_px[0, -1] - mesh.nodes_px[0, 0] for mesh in (strip.mesh, view.picture_mesh()))
    return bool(abs(time @ rows) > 0.7 * np.linalg.norm(time) * np.linalg.norm(rows))


def _only_rows(pixels: Pixels, view: View, top: float, bottom: float) -> Pixels:
    """The picture with all but some rows of the view painted over."""
    columns = np.linspace(-200, view.shape[1] + 200, 40)
    mesh = view.picture_mesh()
    outline = np.concatenate([mesh.to_px(columns, top), mesh.to_px(columns[::-1], bottom)])
    inside = cv2.fillPoly(np.zeros(pixels.shape[:2], np.uint8), [np.rint(outline).astype(np.int32)], (1,))
    blank = np.full_like(pixels, int(np.median(pixels[::8, ::8])))
    return cv2.copyTo(pixels, inside, blank)


def _calibrate_each(pictures: list[Pixels], options: Options) -> list[Geometry]:
    """Mounted strips lie at different angles, so each is straightened afresh."""
    strips = []
    for picture in pictures:
        with suppress(CalibrationError, NoStripError):
            strips.append(calibrate_strip(picture, straighten(density_of(grey_of(picture))), options))
    if not strips:
        return []
    first, last = strips[0].mesh, strips[-1].mesh
    if first.to_mm(last.to_px(0.0, 0.0)[None])[0, 1] < -1:
        strips.reverse()
    if missed := len(pictures) - len(strips):
        cause = f"{missed} of the {len(pictures)} strips on the page could not be read"
        doubt = PaperDoubt.of("strips-unread", cause=cause)
        strips[0] = replace(strips[0], doubts=(*strips[0].doubts, doubt))
    return strips
