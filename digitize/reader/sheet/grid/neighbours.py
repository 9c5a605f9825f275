"""Cut a page that shows more chart paper than one strip into parts."""

from dataclasses import dataclass

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Ints, Mask, Pixels
from digitize.reader.common.mesh import Mesh
from digitize.reader.sheet.grid.lines.profiles import CELL_PX
from digitize.reader.sheet.grid.strip import Strip

# Other chart paper shows its lines at least this clearly, for the strip's own, over a square of this size.
_LEAST_CLARITY = 0.3
_SMALLEST_MM = 22.0
# A strip's own part reaches this far past its lines, across and along it, to keep its numbers.
_OWN_MARGIN_MM = (4.0, 10.0)
_CLEAR_OF_STRIP_MM = 1.5


@dataclass(frozen=True, eq=False)
class Part:
    outline_px: Floats
    is_own: bool
    """It holds the strip that was found on the whole page."""

    def cut(self, pixels: Pixels) -> tuple[Pixels, Floats]:
        """The part on blank paper, and where its corner lies in `pixels`."""
        size = np.array(pixels.shape[1::-1])
        left, top = corner = np.clip(np.floor(self.outline_px.min(axis=0)), 0, size - 1).astype(int)
        right, bottom = np.clip(np.ceil(self.outline_px.max(axis=0)), corner + 1, size).astype(int)
        box = pixels[top:bottom, left:right]
        outline = np.rint(self.outline_px - corner).astype(np.int32)
        inside = cv2.fillPoly(np.zeros(box.shape[:2], np.uint8), [outline], (1,))
        blank = np.full_like(box, np.median(box[::8, ::8], axis=(0, 1)))
        return cv2.copyTo(box, inside, blank), corner.astype(float)


def find_parts(strip: Strip, to_picture: Mesh) -> list[Part]:
    """In the order of reading; none if the strip is alone. `to_picture` maps the strip's view."""
    layout, (height, width) = strip.layout, strip.view.shape
    rows, columns = layout.rows_px, (strip.lines.left_px, strip.lines.right_px)
    other = _other_paper(strip)
    above_or_below = _spans(
        np.flatnonzero(other.any(axis=1)), rows, height, _OWN_MARGIN_MM[0], layout.px_per_mm
    )
    if len(above_or_below) > 1:
        parts = [Part(_outline(to_picture, (0, width), span), own) for span, own in above_or_below]
        return parts if layout.upright else parts[::-1]
    beside = _spans(np.flatnonzero(other.any(axis=0)), columns, width, _OWN_MARGIN_MM[1], layout.px_per_mm)
    parts = [Part(_outline(to_picture, span, (0, height)), own) for span, own in beside]
    return [] if len(parts) == 1 else parts[::-1] if layout.backward else parts


def _other_paper(strip: Strip) -> Mask:
    """The cells of the view that lie amid a grid, but not the strip's."""
    clarity = strip.view.clarity
    top, bottom = (max(round(row_px / CELL_PX), 0) for row_px in strip.layout.rows_px)
    own = np.s_[
        top : bottom + 1, int(strip.lines.left_px // CELL_PX) : int(strip.lines.right_px // CELL_PX) + 1
    ]
    gridded = clarity > _LEAST_CLARITY * np.median(clarity[own])
    gridded[own] = False
    side = int(_SMALLEST_MM * strip.layout.px_per_mm / CELL_PX) | 1
    share = cv2.blur(gridded.astype(np.float32), (side, side), borderType=cv2.BORDER_CONSTANT)
    return np.asarray(share > 0.85)


def _spans(
    other_cells: Ints, own_px: tuple[float, float], size_px: int, margin_mm: float, px_per_mm: float
) -> list[tuple[tuple[float, float], bool]]:
    """Along one axis: the strip's own span, and the spans on either side that hold other paper."""
    (first, last), other_px = own_px, (other_cells + 0.5) * CELL_PX
    margin_px, clear_px = margin_mm * px_per_mm, _CLEAR_OF_STRIP_MM * px_per_mm
    before = [((0.0, first - clear_px), False)] if (other_px < first).any() else []
    after = [((last + clear_px, float(size_px)), False)] if (other_px > last).any() else []
    own = first - margin_px if before else 0.0, last + margin_px if after else float(size_px)
    return [*before, (own, True), *after]


def _outline(mesh: Mesh, columns: tuple[float, float], rows: tuple[float, float]) -> Floats:
    along = np.linspace(*columns, 40)
    return np.concatenate([mesh.to_px(along, rows[0]), mesh.to_px(along[::-1], rows[1])])
