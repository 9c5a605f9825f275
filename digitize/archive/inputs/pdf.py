"""PDF pages, through PDFium: a scan pixel for pixel, a drawing at a fixed resolution."""

import math
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pypdfium2 as pdfium
import pypdfium2.raw as pdfium_c

from analysis.common.errors import InputError
from digitize.archive.inputs.limits import check_pages, check_pixels
from digitize.archive.inputs.raster import DAMAGED
from digitize.reader.common.arrays import Floats, Pixels

VECTOR_DPI = 300
_POINTS_PER_INCH = 72
# Pictures that cover less of the page than this are logos and stamps.
_SCAN_COVER = 0.1
# Frames and rules around a scan have fewer segments than this; a drawn trace has far more.
_DRAWING_SEGMENTS = 100
# Scans are shrunk by this: PDFium rounds their edges outward, and would resample for a rounding error.
_INSET_PX = 0.05
# Some programs pad a file after its end mark.
_TAIL_BYTES = 65536
_PDFIUM_LOCK = threading.Lock()  # PDFium is not thread-safe.


@dataclass(frozen=True)
class _Picture:
    """An embedded picture on the page as shown: in points from the top left corner, x then y."""

    corner: Floats
    extent: Floats
    size_px: Floats


def count_pdf_pages(path: Path) -> int:
    with _opened(path) as document:
        check_pages(len(document))
        if not len(document):
            raise InputError("the PDF has no pages; scan it again")
        return len(document)


def decode_pdf_page(path: Path, index: int) -> Pixels:
    with _opened(path) as document, closing(document[index]) as page:
        scale, shift = _page_to_pixels(page)
        width, height = (max(1, round(side)) for side in np.array(page.get_size()) * scale + shift)
        check_pixels(width, height)
        pixels = np.full((height, width, 3), 255, np.uint8)
        bitmap = pdfium_c.FPDFBitmap_CreateEx(
            width, height, pdfium_c.FPDFBitmap_BGR, pixels.ctypes.data, width * 3
        )
        if not bitmap:
            raise MemoryError
        try:
            matrix = pdfium_c.FS_MATRIX(scale[0], 0, 0, scale[1], shift[0], shift[1])
            clip = pdfium_c.FS_RECTF(0, 0, width, height)
            pdfium_c.FPDF_RenderPageBitmapWithMatrix(
                bitmap, page, matrix, clip, pdfium_c.FPDF_REVERSE_BYTE_ORDER
            )
        finally:
            pdfium_c.FPDFBitmap_Destroy(bitmap)
        if pixels.min() == 255:
            for image in _images(page):
                image.get_bitmap()  # Rendering leaves out what it cannot decode; this raises.
    is_grey = all((row[:, 0] == row[:, 1]).all() and (row[:, 0] == row[:, 2]).all() for row in pixels)
    return pixels[..., 0].copy() if is_grey else pixels


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with _PDFIUM_LOCK, path.open("rb") as file:
        # PDFium opens many a truncated file, and shows the lost pages as blank.
        file.seek(max(0, file.seek(0, 2) - _TAIL_BYTES))
        if b"%%EOF" not in file.read():
            raise InputError(DAMAGED)
        try:
            with closing(pdfium.PdfDocument(file)) as document:
                yield document
        except pdfium.PdfiumError as error:
            if error.err_code in (pdfium_c.FPDF_ERR_PASSWORD, pdfium_c.FPDF_ERR_SECURITY):
                raise InputError("the PDF is password-protected; save a copy without the password") from None
            raise InputError(DAMAGED) from error


def _page_to_pixels(page: Any) -> tuple[Floats, Floats]:
    """Pixels per point and offset, in x and y, which put a scan's pixels on the bitmap's own."""
    pictures, segments = [], 0
    for item in page.get_objects():
        if item.type == pdfium_c.FPDF_PAGEOBJ_IMAGE:
            check_pixels(*item.get_px_size())
            pictures.append(_locate(item, page))
        elif item.type == pdfium_c.FPDF_PAGEOBJ_PATH:
            segments += pdfium_c.FPDFPath_CountSegments(item)
    pictures = [picture for picture in pictures if picture.extent.all() and picture.size_px.all()]
    drawing = np.full(2, VECTOR_DPI / _POINTS_PER_INCH), np.zeros(2)
    if sum(picture.extent.prod() for picture in pictures) <= _SCAN_COVER * math.prod(page.get_size()):
        return drawing
    scan = max(pictures, key=lambda picture: float(picture.size_px.prod()))
    scale = scan.size_px / scan.extent
    if segments > _DRAWING_SEGMENTS and (scale < drawing[0]).any():
        return drawing
    for image in _images(page):
        x, y = _INSET_PX / np.maximum(image.get_px_size(), 1)
        image.set_matrix(pdfium.PdfMatrix(1 - 2 * x, 0, 0, 1 - 2 * y, x, y).multiply(image.get_matrix()))
    return scale, np.round(scan.corner * scale) - scan.corner * scale


def _images(page: Any) -> Iterator[Any]:
    yield from page.get_objects([pdfium_c.FPDF_PAGEOBJ_IMAGE])


def _locate(image: Any, page: Any) -> _Picture:
    matrix, form = image.get_matrix(), image.container
    while form is not None:
        matrix, form = matrix.multiply(form.get_matrix()), form.container
    left, bottom, right, top = page.get_bbox()
    x, y = np.array([matrix.on_point(*corner) for corner in ((0, 0), (1, 0), (0, 1), (1, 1))]).T
    shown = {
        0: (x - left, top - y),
        90: (y - bottom, x - left),
        180: (right - x, y - bottom),
        270: (top - y, right - x),
    }
    corners = np.column_stack(shown[page.get_rotation()])
    sides = abs(corners[1:3] - corners[0])
    size_px = np.array(image.get_px_size(), dtype=float)
    if sides[0, 0] < sides[0, 1]:
        sides, size_px = sides[::-1], size_px[::-1]
    return _Picture(corners.min(axis=0), np.linalg.norm(sides, axis=1), size_px)
