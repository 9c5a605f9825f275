"""Draw a page with its annotations and form fields."""

from itertools import product
from typing import Any

import pypdfium2.raw as pdfium_c

from digitize.archive.inputs.pdf.layout import Layout
from digitize.archive.inputs.room import new_picture
from digitize.reader.common.arrays import Pixels
from digitize.reader.common.paging import let_go

# PDFium draws no line or letter that lies much further than this from a bitmap's corner.
_TILE_PX = 30_000
_FLAGS = pdfium_c.FPDF_REVERSE_BYTE_ORDER | pdfium_c.FPDF_ANNOT


def draw(page: Any, layout: Layout) -> Pixels:
    width, height = layout.size_px
    pixels = new_picture((height, width, 3))
    for top, left in product(range(0, height, _TILE_PX), range(0, width, _TILE_PX)):
        x, y = layout.shift_px - (left, top)
        matrix = pdfium_c.FS_MATRIX(layout.scale[0], 0, 0, layout.scale[1], x, y)
        _draw_tile(page, matrix, pixels[top : top + _TILE_PX, left : left + _TILE_PX])
        let_go(pixels)
    return pixels


def _draw_tile(page: Any, matrix: Any, tile: Pixels) -> None:
    height, width = tile.shape[:2]
    tile[:] = 255
    bitmap = pdfium_c.FPDFBitmap_CreateEx(
        width, height, pdfium_c.FPDFBitmap_BGR, tile.ctypes.data, tile.strides[0]
    )
    if not bitmap:
        raise MemoryError
    try:
        clip = pdfium_c.FS_RECTF(0, 0, width, height)
        pdfium_c.FPDF_RenderPageBitmapWithMatrix(bitmap, page, matrix, clip, _FLAGS)
    finally:
        pdfium_c.FPDFBitmap_Destroy(bitmap)
