"""At which resolution a page is drawn, and where, so that a scan's pixels fall on the bitmap's own."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pypdfium2 as pdfium
import pypdfium2.raw as pdfium_c

from digitize.archive.inputs.limits import check_pixels
from digitize.archive.inputs.pdf.entries import PageEntries, bits_per_pixel
from digitize.reader.common.arrays import Floats

VECTOR_DPI = 300
_POINTS_PER_INCH = 72
# Pictures that cover less of the page than this are logos and stamps,
_SCAN_COVER = 0.1
# unless they have this many pixels: a long strip that was shrunk to fit the page.
_STRIP_PIXELS = 1_000_000
# Frames and rules around a scan have fewer segments than this; a drawn trace has far more.
_DRAWING_SEGMENTS = 100
# No copier keeps its ink finer. A finer mask is a logo's, and would only swell the page.
_FINEST_INK_DPI = 600
# Scans are shrunk by this: PDFium rounds their edges outward, and would resample for a rounding error.
_INSET_PX = 0.05


@dataclass(frozen=True)
class Layout:
    """From the page as shown, in its units from the top left corner, to pixels: x, then y."""

    scale: Floats
    shift_px: Floats
    size_px: tuple[int, int]

    @property
    def pixel_aspect(self) -> float:
        return float(self.scale[0] / self.scale[1])


@dataclass(frozen=True)
class _Picture:
    corner: Floats
    extent: Floats
    size_px: Floats
    """Its mask's, where that is finer."""
    is_ink: bool
    """Of one bit, or painted through a mask, as in the layers of a copier's compact PDF."""

    @property
    def scale(self) -> Floats:
        return self.size_px / self.extent


def lay_out(page: Any, entries: PageEntries) -> Layout:
    """This also nudges the page's pictures onto the pixels."""
    page_size = np.array(page.get_size())
    pixels_per_unit_at_1_dpi = entries.points_per_unit / _POINTS_PER_INCH
    drawing_scale = np.full(2, VECTOR_DPI * pixels_per_unit_at_1_dpi)
    located = (_locate(picture, page, entries) for picture in pictures_on(page))
    pictures = [picture for picture in located if picture.size_px.all() and _area_shown(picture, page_size)]
    if not pictures:
        return _layout(drawing_scale, np.zeros(2), page_size)
    layer = _finest_layer(pictures, _FINEST_INK_DPI * pixels_per_unit_at_1_dpi)
    scan = max(layer, key=lambda picture: float(picture.size_px.prod()))
    paths = page.get_objects([pdfium_c.FPDF_PAGEOBJ_PATH])
    has_drawing = sum(map(pdfium_c.FPDFPath_CountSegments, paths)) > _DRAWING_SEGMENTS
    fills_page = sum(_area_shown(picture, page_size) for picture in pictures) > _SCAN_COVER * page_size.prod()
    if fills_page and not (has_drawing and (scan.scale < drawing_scale).any()):
        _inset_pictures(page, entries)
        return _layout(scan.scale, np.round(scan.corner * scan.scale) - scan.corner * scan.scale, page_size)
    if not has_drawing and _pixels(layer) >= _STRIP_PIXELS and (scan.scale > drawing_scale).any():
        # Only the strip: at its resolution the whole page would be vast.
        _inset_pictures(page, entries)
        start = np.min([picture.corner for picture in layer], axis=0)
        end = np.max([picture.corner + picture.extent for picture in layer], axis=0)
        return _layout(scan.scale, -start * scan.scale, end)
    return _layout(drawing_scale, np.zeros(2), page_size)


def pictures_on(page: Any) -> Iterator[Any]:
    yield from page.get_objects([pdfium_c.FPDF_PAGEOBJ_IMAGE])


def as_shown(points: Floats, page: Any) -> Floats:
    """From the page's own space to the page as it is cropped and turned, with x and y along the last axis."""
    left, bottom, right, top = page.get_bbox()
    x, y = points[..., 0], points[..., 1]
    shown = {
        0: (x - left, top - y),
        90: (y - bottom, x - left),
        180: (right - x, y - bottom),
        270: (top - y, right - x),
    }
    return np.stack(shown[page.get_rotation()], axis=-1)


def _layout(scale: Floats, shift_px: Floats, end: Floats) -> Layout:
    width, height = (max(1, round(side)) for side in end * scale + shift_px)
    check_pixels(width, height)
    return Layout(scale, shift_px, (width, height))


def _finest_layer(pictures: list[_Picture], finest_ink_scale: float) -> list[_Picture]:
    """Of the pictures grouped by resolution, those with the most pixels, or the ink if that is finer."""
    layers = defaultdict(list)
    for picture in pictures:
        # In steps of a tenth, since the bands of one scan differ by rounding.
        layers[round(math.log(picture.scale.prod(), 1.1**2))].append(picture)
    fullest = max(layers, key=lambda step: _pixels(layers[step]))
    inks = [
        step
        for step, layer in layers.items()
        if any(picture.is_ink and picture.scale.max() < 1.05 * finest_ink_scale for picture in layer)
    ]
    return layers[max([fullest, *inks])]


def _pixels(pictures: list[_Picture]) -> float:
    return sum(float(picture.size_px.prod()) for picture in pictures)


def _area_shown(picture: _Picture, page_size: Floats) -> float:
    start, end = np.clip([picture.corner, picture.corner + picture.extent], 0, page_size)
    return float((end - start).prod())


def _inset_pictures(page: Any, entries: PageEntries) -> None:
    for picture in pictures_on(page):
        x, y = _INSET_PX / np.maximum(picture.get_px_size(), entries.mask_size(picture.get_px_size())).clip(1)
        picture.set_matrix(pdfium.PdfMatrix(1 - 2 * x, 0, 0, 1 - 2 * y, x, y).multiply(picture.get_matrix()))


def _locate(picture: Any, page: Any, entries: PageEntries) -> _Picture:
    matrix, form = picture.get_matrix(), picture.container
    while form is not None:
        matrix, form = matrix.multiply(form.get_matrix()), form.container
    corners = as_shown(np.array([matrix.on_point(*at) for at in ((0, 0), (1, 0), (0, 1), (1, 1))]), page)
    sides = abs(corners[1:3] - corners[0])
    alike = entries.pictures.get(picture.get_px_size(), [])
    mask_size_px = entries.mask_size(picture.get_px_size())
    size_px = np.maximum(picture.get_px_size(), mask_size_px).astype(float)
    is_ink = any(mask_size_px) or any(bits_per_pixel(each) == 1 for each in alike)
    if sides[0, 0] < sides[0, 1]:
        sides, size_px = sides[::-1], size_px[::-1]
    return _Picture(corners.min(axis=0), np.linalg.norm(sides, axis=1), size_px, is_ink)
