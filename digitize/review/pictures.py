"""The scans as they are shown: thumbnails, and tiles of a page as it came or of a strip laid straight."""

import io
import threading
from collections import OrderedDict
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from digitize.arrays import Pixels
from digitize.calibrate.calibration import Calibration
from digitize.calibrate.resizing import resample_smoothly, shrink
from digitize.output import layout
from digitize.output.contents import SourcePage
from digitize.output.recording import load_picture
from digitize.review.desk import UnknownError

TILE_PX = 1024
MARGIN_MM = 10.0
"""Of paper above and below the panels, where monitors print and midwives write."""
_THUMBNAIL_PX = (144, 96)
_KEPT_BYTES = 400e6
_BEYOND_THE_PICTURE = 240


class Pages:
    """The latest decoded pages. A file is only ever shown if it has the content that was digitized."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept: OrderedDict[tuple[str | None, int], Pixels] = OrderedDict()

    def pixels(self, folder: Path, source: SourcePage) -> Pixels:
        with self._lock:
            key = source.sha256, source.index
            if key not in self._kept:
                self._kept[key] = load_picture(folder, source).pixels
            self._kept.move_to_end(key)
            while len(self._kept) > 1 and sum(page.nbytes for page in self._kept.values()) > _KEPT_BYTES:
                self._kept.popitem(last=False)
            return self._kept[key]


def thumbnail(folder: Path) -> bytes:
    """The start of the first overlay."""
    paths = (folder / layout.overlay_name(page) for page in range(3))
    try:
        with Image.open(
            next(p for p in paths if p.is_file() and not p.is_symlink()), formats=["JPEG"]
        ) as image:
            image.draft("RGB", _THUMBNAIL_PX)
            width = min(image.width, image.height * _THUMBNAIL_PX[0] // _THUMBNAIL_PX[1])
            small = image.crop((0, 0, width, image.height))
    except (OSError, StopIteration):
        small = Image.new("L", _THUMBNAIL_PX, _BEYOND_THE_PICTURE)
    small.thumbnail(_THUMBNAIL_PX)
    content = io.BytesIO()
    small.save(content, "JPEG", quality=80)
    return content.getvalue()


def page_tile(pixels: Pixels, factor: int, column: int, row: int) -> bytes:
    """`factor` pixels of the page make one of the tile."""
    side = TILE_PX * factor
    part = pixels[row * side : (row + 1) * side, column * side : (column + 1) * side]
    if not part.size:
        raise UnknownError("the page ends before that tile")
    whole = cv2.copyMakeBorder(part, 0, -len(part) % factor, 0, -part.shape[1] % factor, cv2.BORDER_REPLICATE)
    return _jpeg(shrink(whole, factor).pixels)


def strip_tile(pixels: Pixels, calibration: Calibration, px_per_mm: int, column: int) -> bytes:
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
    # Resampling repeats the picture's edge outward, which would look like lines on the paper.
    coarse = calibration.mesh.to_px(
        *np.meshgrid(*(np.linspace(axis[0], axis[-1], len(axis) // 16 + 2) for axis in (x_mm, y_mm)))
    )
    at_px = cv2.resize(coarse.astype(np.float32), (len(x_mm), len(y_mm)))
    tile[((at_px < -1) | (at_px > pixels.shape[1::-1])).any(axis=-1)] = _BEYOND_THE_PICTURE
    return _jpeg(tile)


def _jpeg(pixels: Pixels) -> bytes:
    content = io.BytesIO()
    Image.fromarray(pixels).save(content, "JPEG", quality=88, subsampling=0)
    return content.getvalue()
