"""The scans as they are shown: thumbnails, and tiles of a page as it came or of a strip laid straight."""

import io
import threading
from collections import OrderedDict
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from digitize.archive.stored import layout
from digitize.archive.stored.contents import StoredPage
from digitize.archive.stored.recording import load_picture
from digitize.reader.common.arrays import Pixels
from digitize.reader.common.resizing import resample_smoothly, shrink
from digitize.reader.print.findings import Box
from digitize.reader.sheet.calibration import Calibration
from digitize.reader.sheet.geometry import Geometry
from digitize.workbench.web import UnknownError

TILE_PX = 1024
MARGIN_MM = 10.0
"""Of paper above and below the panels, where monitors print and midwives write."""
_THUMBNAIL_PX = (144, 96)
_CLIP_PX_PER_MM, _UPRIGHT_RATIO = 10, 1.4
_KEPT_BYTES = 400e6
_BEYOND_THE_PICTURE = 240
_EDGE_PX = 4
# Whatever is dark over more than this is a stain or a shadow.
_WIDEST_INK_MM, _WIDEST_INK_PX = 3, 31
# Lines and ink cover at least a few percent of a chart; they are made this dark, if need be.
_INK_PERCENTILE, _INK_DARKNESS, _MOST_GAIN = 98, 0.45, 8.0


class Pages:
    """The latest decoded pages. A file is only ever shown if it has the content that was digitized."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept: OrderedDict[tuple[str | None, str], Pixels] = OrderedDict()

    def pixels(self, folder: Path, stored: StoredPage) -> Pixels:
        with self._lock:
            key = stored.source.sha256, stored.key
            if key not in self._kept:
                self._kept[key] = load_picture(folder, stored).pixels
            self._kept.move_to_end(key)
            while len(self._kept) > 1 and sum(page.nbytes for page in self._kept.values()) > _KEPT_BYTES:
                self._kept.popitem(last=False)
            return self._kept[key]


def thumbnail(folder: Path, size_px: tuple[int, int] = _THUMBNAIL_PX) -> bytes:
    """The start of the first overlay."""
    paths = (folder / layout.overlay_name(page) for page in range(3))
    try:
        with Image.open(
            next(p for p in paths if p.is_file() and not p.is_symlink()), formats=["JPEG"]
        ) as image:
            image.draft("RGB", size_px)
            width = min(image.width, image.height * size_px[0] // size_px[1])
            small = image.crop((0, 0, width, image.height))
    except (OSError, StopIteration):
        small = Image.new("L", _THUMBNAIL_PX, _BEYOND_THE_PICTURE)
    small.thumbnail(size_px)
    content = io.BytesIO()
    small.save(content, "JPEG", quality=80)
    return content.getvalue()


def thumbnail_of(pixels: Pixels) -> bytes:
    """A whole page, just large enough to read."""
    return _jpeg(shrink(pixels, max(1, max(pixels.shape[:2]) // TILE_PX)).pixels)


def page_tile(pixels: Pixels, factor: int, column: int, row: int, *, boost: bool) -> bytes:
    """`factor` pixels of the page make one of the tile."""
    side = TILE_PX * factor
    part = pixels[row * side : (row + 1) * side, column * side : (column + 1) * side]
    if not part.size:
        raise UnknownError("the page ends before that tile")
    whole = cv2.copyMakeBorder(part, 0, -len(part) % factor, 0, -part.shape[1] % factor, cv2.BORDER_REPLICATE)
    tile = shrink(whole, factor).pixels
    return _jpeg(_boosted(tile, _WIDEST_INK_PX) if boost else tile)


def strip_tile(
    pixels: Pixels, calibration: Calibration, px_per_mm: int, column: int, *, boost: bool
) -> bytes:
    """Its corner lies `MARGIN_MM` above the heart-rate panel, and `column` tiles after second 0."""
    if column * TILE_PX / px_per_mm > calibration.seconds * calibration.mm_per_s:
        raise UnknownError("the strip ends before that tile")
    height_mm = (calibration.uc or calibration.fhr).bottom_mm - calibration.fhr.top_mm + 2 * MARGIN_MM
    x_mm = calibration.start_mm + (column * TILE_PX + np.arange(TILE_PX) + 0.5) / px_per_mm
    x_mm = x_mm[: np.searchsorted(x_mm, calibration.x_mm(calibration.seconds)) + 2]
    y_mm = calibration.fhr.top_mm - MARGIN_MM + (np.arange(round(height_mm * px_per_mm)) + 0.5) / px_per_mm
    tile = resample_smoothly(pixels, calibration.mesh, x_mm, y_mm)
    if calibration.negative:
        tile = cv2.bitwise_not(tile)
    if boost:
        tile = _boosted(tile, _WIDEST_INK_MM * px_per_mm)
    # Resampling repeats the picture's edge outward, which would look like lines on the paper.
    at_px = calibration.mesh.to_px(x_mm[::_EDGE_PX], y_mm[::_EDGE_PX, None])
    beyond = ((at_px < -1) | (at_px > pixels.shape[1::-1])).any(axis=-1)
    tile[beyond.repeat(_EDGE_PX, 0).repeat(_EDGE_PX, 1)[: len(y_mm), : len(x_mm)]] = _BEYOND_THE_PICTURE
    return _jpeg(tile)


def clip(pixels: Pixels, geometry: Geometry, box: Box) -> bytes:
    """A piece of paper, laid straight. Writing across the strip mostly runs upward, and is turned level."""
    x_mm = np.arange(box.left_mm, box.right_mm, 1 / _CLIP_PX_PER_MM)
    y_mm = np.arange(box.top_mm, box.bottom_mm, 1 / _CLIP_PX_PER_MM)
    piece = resample_smoothly(pixels, geometry.mesh, x_mm, y_mm)
    if len(y_mm) > _UPRIGHT_RATIO * len(x_mm):
        piece = cv2.rotate(piece, cv2.ROTATE_90_CLOCKWISE)
    return _jpeg(cv2.bitwise_not(piece) if geometry.negative else piece)


def _boosted(tile: Pixels, widest_px: int) -> Pixels:
    """White paper without stains or shadows, and faint ink darkened."""
    size = max(widest_px, 5) | 1
    paper = cv2.morphologyEx(cv2.blur(tile, (3, 3)), cv2.MORPH_CLOSE, np.ones((size, size), np.uint8))
    darkness = 1 - tile / np.maximum(paper, 40, dtype=np.float32)
    bare, ink = np.percentile(darkness[::3, ::3], (40, _INK_PERCENTILE))
    gain = max(_INK_DARKNESS / max(ink - bare, _INK_DARKNESS / _MOST_GAIN), 1.0)
    return np.asarray((255 * (1 - gain * (darkness - bare))).clip(0, 255), np.uint8)


def _jpeg(pixels: Pixels) -> bytes:
    content = io.BytesIO()
    Image.fromarray(pixels).save(content, "JPEG", quality=88, subsampling=0)
    return content.getvalue()
