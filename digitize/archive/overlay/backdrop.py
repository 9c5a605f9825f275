"""A page in grey and the right way up. It is stored, so that an overlay needs no scan to be redrawn."""

import io
import json
import math
from dataclasses import dataclass

import cv2
import numpy as np
from PIL import Image

from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.common.page import Page
from digitize.reader.common.paging import in_memory, let_go
from digitize.reader.common.resizing import luminance, shrink
from digitize.reader.results import PageReading
from digitize.reader.sheet.geometry import Geometry

FORMAT = 1
# Enough to see a series leave a pen's stroke; the scan shrinks or grows by a whole factor towards it.
_TARGET_PX_PER_MM = 6.0
_UNREAD_SIDE_PX = 1600
# Longer strips are folded into rows: viewers choke on them, and JPEG ends at 65,500.
_ROW_PX = 6000
_ROW_GAP_PX = 24
_JPEG_QUALITY = 85
# The scan's black becomes this grey, so that every colour shows on ink.
_INK_GREY = 70


@dataclass(frozen=True, eq=False)
class Backdrop:
    pixels: Pixels
    from_page: Floats
    """Shape (2, 3): the affine map from the page's pixels to these."""

    def place(self, points_px: Floats) -> Floats:
        return np.asarray(points_px @ self.from_page[:, :2].T + self.from_page[:, 2])


def make_backdrop(page: Page, reading: PageReading) -> bytes:
    """A JPEG whose comment says how it lies on the page. A page without a strip is small, and as it came."""
    backdrop = _upright(page, reading.strips[0].geometry) if reading.strips else _small(page)
    facts = {
        "format": FORMAT,
        "from_page": backdrop.from_page.tolist(),
        "size_px": backdrop.pixels.shape[::-1],
    }
    return encode_folded(backdrop.pixels, json.dumps(facts))


def open_backdrop(content: bytes) -> Backdrop | None:
    """None for any other picture, such as the finished overlay that is all that format 1 readings have."""
    try:
        facts = json.loads(comment_of(content))
        folded = cv2.imdecode(np.frombuffer(content, np.uint8), cv2.IMREAD_GRAYSCALE)
        if facts["format"] != FORMAT or folded is None:
            return None
        width, height = facts["size_px"]
        rows = [folded[top : top + height] for top in range(0, len(folded), height + _ROW_GAP_PX)]
        return Backdrop(
            (np.hstack(rows) if len(rows) > 1 else folded)[:, :width], np.array(facts["from_page"])
        )
    except (ValueError, LookupError, TypeError):
        return None


def encode_folded(picture: Pixels, comment: str) -> bytes:
    """As a JPEG with a comment. Colours are in OpenCV's order."""
    content = cv2.imencode(".jpg", _fold(picture), [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])[1].tobytes()
    # The comment follows the start marker and the JFIF segment, which must come first.
    after_jfif = 4 + int.from_bytes(content[4:6])
    segment = b"\xff\xfe" + (len(comment) + 2).to_bytes(2) + comment.encode("ascii")
    return content[:after_jfif] + segment + content[after_jfif:]


def comment_of(content: bytes) -> str:
    try:
        with Image.open(io.BytesIO(content), formats=["JPEG"]) as image:
            return bytes(image.info.get("comment", b"")).decode("ascii", "replace")
    except (OSError, Image.DecompressionBombError):
        return ""


def _small(page: Page) -> Backdrop:
    short, long = sorted(page.pixels.shape[:2])
    factor = max(1, min(short // 400, math.ceil(long / _UNREAD_SIDE_PX)))
    small = Backdrop(_shrink(page, factor), _scaling(1 / factor))
    return _flipped(_transposed(small), axis=1) if len(small.pixels) > _ROW_PX else small


def _upright(page: Page, geometry: Geometry) -> Backdrop:
    px_per_mm = min(geometry.mesh.px_per_mm)
    smaller = max(1, round(px_per_mm / _TARGET_PX_PER_MM))
    larger = min(4, round(_TARGET_PX_PER_MM / px_per_mm))
    backdrop = Backdrop(_shrink(page, smaller), _scaling(1 / smaller))
    if larger > 1:
        enlarged = cv2.resize(backdrop.pixels, None, fx=larger, fy=larger, interpolation=cv2.INTER_CUBIC)
        backdrop = Backdrop(enlarged, _scaling(larger))
    nodes = geometry.mesh.nodes_px
    along, across = (nodes[:, -1] - nodes[:, 0]).mean(axis=0), (nodes[-1] - nodes[0]).mean(axis=0)
    if abs(along[0]) < abs(along[1]):
        backdrop, along, across = _transposed(backdrop), along[::-1], across[::-1]
    if along[0] < 0:
        backdrop = _flipped(backdrop, axis=0)
    if across[1] < 0:
        backdrop = _flipped(backdrop, axis=1)
    tones = np.linspace(_INK_GREY, 255, 256).astype(np.uint8)
    return Backdrop(
        cv2.LUT(backdrop.pixels, tones[::-1].copy() if geometry.negative else tones), backdrop.from_page
    )


def _scaling(scale: float) -> Floats:
    return np.array([[scale, 0, (scale - 1) / 2], [0, scale, (scale - 1) / 2]])


def _transposed(backdrop: Backdrop) -> Backdrop:
    return Backdrop(cv2.transpose(backdrop.pixels), backdrop.from_page[::-1])


def _flipped(backdrop: Backdrop, *, axis: int) -> Backdrop:
    """`axis` is 0 for x and 1 for y."""
    from_page = backdrop.from_page.copy()
    from_page[axis] = np.array([0, 0, backdrop.pixels.shape[1 - axis] - 1]) - from_page[axis]
    return Backdrop(cv2.flip(backdrop.pixels, 1 - axis), from_page)


def _shrink(page: Page, factor: int) -> Pixels:
    """In grey."""
    if page.halved and factor % 2 == 0:
        return shrink(luminance(page.halved.pixels), factor // 2).pixels
    return shrink(page.pixels, factor, luminance).pixels


def _fold(picture: Pixels) -> Pixels:
    height, width = picture.shape[:2]
    if width <= _ROW_PX:
        return picture
    rows = math.ceil(width / _ROW_PX)
    row_px, pitch = math.ceil(width / rows), height + _ROW_GAP_PX
    # Drawing brought a paged canvas into memory, and both need not be there at once.
    let_go(picture)
    folded = np.full((rows * pitch - _ROW_GAP_PX, row_px, *picture.shape[2:]), 255, np.uint8)
    for row in range(rows):
        part = in_memory(picture[:, row * row_px : (row + 1) * row_px])
        folded[row * pitch : row * pitch + height, : part.shape[1]] = part
    return folded
