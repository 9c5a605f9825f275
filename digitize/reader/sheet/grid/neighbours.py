"""Cut a page that shows more chart paper than one strip into parts."""

from dataclasses import dataclass

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Mask, Pixels
from digitize.reader.common.mesh import Mesh
from digitize.reader.sheet.grid.lines.profiles import CELL_PX, Span, cells_between
from digitize.reader.sheet.grid.strip import Strip

# Other chart paper shows its lines at least this clearly, for the strip's own, over a square of this size.
_LEAST_CLARITY = 0.45
_SMALLEST_MM = 30.0
# A strip's own part reaches this far past its lines, across and along it, to keep its numbers.
_OWN_MARGIN_MM = (4.0, 10.0)
_ROOMY = 3
# A grid's clarity spills over its edge by less than this.
_APART_PX = 4 * CELL_PX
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
    other_rows, other_columns = ((cells + 0.5) * CELL_PX for cells in np.nonzero(_other_paper(strip)))
    margin_px = [mm * layout.px_per_mm for mm in _OWN_MARGIN_MM]
    clear_px = _CLEAR_OF_STRIP_MM * layout.px_per_mm
    bands = _spans(other_rows, layout.rows_px, height, margin_px[0], clear_px)
    if len(bands) > 1 or _is_amid_text(strip):
        parts = [Part(_outline(to_picture, (0, width), span), is_own) for span, is_own in bands]
        return parts if layout.upright else parts[::-1]
    beside = _spans(other_columns, (strip.lines.left_px, strip.lines.right_px), width, margin_px[1], clear_px)
    parts = [Part(_outline(to_picture, span, (0, height)), is_own) for span, is_own in beside]
    return [] if len(parts) == 1 else parts[::-1] if layout.backward else parts


def _is_amid_text(strip: Strip) -> bool:
    """Whether other ink outweighs the strip's, and so has had a say in straightening it."""
    top, bottom = (max(round(row_px), 0) for row_px in strip.layout.rows_px)
    ink = strip.view.rows.cells.sum(axis=1)
    return bool(bottom - top < len(ink) / 2 and ink[top:bottom].sum() < ink.sum() / 3)


def _other_paper(strip: Strip) -> Mask:
    """The cells of the view that lie amid a grid, but not the strip's."""
    (top, bottom), left, right = strip.layout.rows_px, strip.lines.left_px, strip.lines.right_px
    own = cells_between(top, bottom), cells_between(left, right)
    clarity = np.minimum(strip.view.clarity / (strip.view.clarity[own].mean() + 1e-9), 1)
    blur_px = 2 * CELL_PX
    clarity[
        cells_between(top - blur_px, bottom + blur_px), cells_between(left - blur_px, right + blur_px)
    ] = 0
    side = max(int(_SMALLEST_MM * strip.layout.px_per_mm / CELL_PX), 5) | 1
    around = cv2.blur(clarity, (side, side), borderType=cv2.BORDER_CONSTANT)
    return np.asarray((around > _LEAST_CLARITY) & (clarity > 0))


def _spans(
    other_px: Floats, own_px: Span, size_px: int, margin_px: float, clear_px: float
) -> list[tuple[Span, bool]]:
    """Along one axis: the strip's own span, and the spans on either side that hold other paper."""
    first, last = own_px
    before = [((0.0, first - clear_px), False)] if (other_px < first - _APART_PX).any() else []
    after = [((last + clear_px, float(size_px)), False)] if (other_px > last + _APART_PX).any() else []
    # With no neighbour close by, there is room for an edge that was missed on the whole page.
    own = first - margin_px * (1 if before else _ROOMY), last + margin_px * (1 if after else _ROOMY)
    return [*before, (own, True), *after]


def _outline(mesh: Mesh, columns: Span, rows: Span) -> Floats:
    along = np.linspace(*columns, 40)
    return np.concatenate([mesh.to_px(along, rows[0]), mesh.to_px(along[::-1], rows[1])])
