"""Calibration from the printed grid: straighten it, count its lines, name them, fit a smooth field."""

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from digitize.reader.common.arrays import Pixels
from digitize.reader.common.doubt import PaperDoubt
from digitize.reader.common.errors import CalibrationError, NoStripError
from digitize.reader.common.options import Options
from digitize.reader.common.resizing import Resized, enlarge, shrink
from digitize.reader.sheet.geometry import Geometry
from digitize.reader.sheet.grid.lines.view import straighten
from digitize.reader.sheet.grid.neighbours import Part, find_parts
from digitize.reader.sheet.grid.ridges import density_of, grey_of, is_negative
from digitize.reader.sheet.grid.scales.legend import Original
from digitize.reader.sheet.grid.strip import find_strip, fit_geometry
from stencils.paper import Paper

# At these heights a strip's lines are thin, yet lie well apart.
_WORKING_HEIGHT_PX = (640, 1300)
_MOST_WORKING_PIXELS = 60e6
_MOST_CUTS = 8
_UNREAD = PaperDoubt.of("strips-unread", cause="the page shows more chart paper than was read")


def calibrate_grid(pixels: Pixels, options: Options) -> list[Geometry]:
    """The geometry of each strip on the page, from top to bottom."""
    return _calibrate(pixels, options.paper, _MOST_CUTS)


def _calibrate(pixels: Pixels, paper: Paper | None, cuts_left: int) -> list[Geometry]:
    """Strips on one page differ in angle, length and time lines, so each is read from a part of its own."""
    best, parts = _best_strip(pixels, paper)
    if not parts:
        return [best]
    strips, unread = [], not cuts_left
    for part in parts if cuts_left else []:
        piece, corner_px = part.cut(pixels)
        try:
            found = _calibrate(piece, paper, min(cuts_left - 1, 1) if part.is_own else cuts_left - 1)
        except (CalibrationError, NoStripError) as error:
            strips += [best] if part.is_own else []
            unread |= isinstance(error, CalibrationError) and not part.is_own
        else:
            strips += [replace(g, mesh=replace(g.mesh, nodes_px=g.mesh.nodes_px + corner_px)) for g in found]
    first, *others = strips or [best]
    return [replace(first, doubts=(*first.doubts, _UNREAD)) if unread else first, *others]


def _best_strip(pixels: Pixels, paper: Paper | None) -> tuple[Geometry, list[Part]]:
    """At the first working size that shows both panels; and the page's parts, if it has more strips."""
    errors: list[CalibrationError | NoStripError] = []
    lone_panels = []
    for working in _working_sizes(pixels):
        try:
            geometry, parts = _at_size(pixels, working, paper)
        except (CalibrationError, NoStripError) as error:
            errors.append(error)
            continue
        if geometry.uc:
            return geometry, parts
        lone_panels.append((geometry, parts))
    if lone_panels:
        return lone_panels[0]
    raise next((error for error in errors if isinstance(error, CalibrationError)), errors[0])


def _at_size(pixels: Pixels, working: Resized, paper: Paper | None) -> tuple[Geometry, list[Part]]:
    grey = grey_of(working.pixels)
    negative = is_negative(grey)
    view = straighten(density_of(cv2.bitwise_not(grey) if negative else grey))
    strip = find_strip(Original(pixels, negative, working), view, paper)
    geometry = fit_geometry(strip, paper, pixel_px=working.zoom)
    parts = find_parts(strip, working.to_original(strip.view.picture_mesh()))
    return replace(geometry, mesh=working.to_original(geometry.mesh), negative=negative), parts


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
