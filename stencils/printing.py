"""A stencil and its tapes as a PDF at true size."""

import io
from collections.abc import Iterable, Sequence

from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas

from stencils.stencil import Box, Stencil
from stencils.tape import holes_mm, identity_text

SERIES_MM: dict[str, dict[str, tuple[float, float]]] = {
    "iso": {"A4": (297, 210), "A3": (420, 297), "A2": (594, 420), "A1": (841, 594), "A0": (1189, 841)},
    "us": {"Letter": (279.4, 215.9), "Legal": (355.6, 215.9), "Tabloid": (431.8, 279.4)},
}
"""Sheets of printer paper, lying, from the smallest up."""

# Office printers reach no nearer to the sheet's edge.
_UNPRINTABLE_MM = 4.5
_TAPE_MARGIN_MM = 12.0
_TAPE_GAP_MM = 6.0
# Cutting lines are this pale, so that the reader overlooks what the scissors leave of them.
_PALE = 0.7
_SIZE_CHECK = "Print at 100% (actual size), not 'fit to page'. The rulers must match a real one."


class PrintError(ValueError):
    """The stencil fits no sheet. The message gives the cause and the mend."""


def choose_sheet(width_mm: float, height_mm: float, series: str) -> tuple[str, tuple[float, float]]:
    """Name, width and height of the smallest sheet on which something of this size can be printed."""
    for name, (long_mm, short_mm) in SERIES_MM[series].items():
        for size_mm in ((long_mm, short_mm), (short_mm, long_mm)):
            if min(size_mm[0] - width_mm, size_mm[1] - height_mm) >= 2 * _UNPRINTABLE_MM:
                return name, size_mm
    raise PrintError(
        f"{width_mm:g} by {height_mm:g} mm fits none of {', '.join(SERIES_MM[series])}; "
        "choose other sheets or a smaller stencil"
    )


def stencil_pdf(stencil: Stencil, identities: Sequence[tuple[str, int]], *, series: str = "iso") -> bytes:
    """The card, centred on the first page, then a tape for each recording's name and exposure's number."""
    file = io.BytesIO()
    canvas = Canvas(file, invariant=True)
    canvas.setTitle(f"Stencil {stencil.name}")
    canvas.setViewerPreference("PrintScaling", "None")
    _card_page(canvas, stencil, series)
    _tape_pages(canvas, stencil, [identity_text(*identity) for identity in identities], series)
    canvas.save()
    return file.getvalue()


def _card_page(canvas: Canvas, stencil: Stencil, series: str) -> None:
    _, size_mm = choose_sheet(stencil.width_mm, stencil.height_mm, series)
    _begin_page(canvas, size_mm)
    canvas.translate((size_mm[0] - stencil.width_mm) / 2, (size_mm[1] - stencil.height_mm) / 2)
    window, marks = stencil.window, stencil.marks
    card = Box(left_mm=0, top_mm=0, right_mm=stencil.width_mm, bottom_mm=stencil.height_mm)
    for box in (card, window, stencil.tape.box):
        _outline(canvas, box)
    for x_mm in (marks.left_mm, marks.left_mm + stencil.span_mm):
        canvas.line(x_mm, window.top_mm - 1.5, x_mm, window.top_mm)
    canvas.setStrokeGray(0)
    canvas.setLineWidth(stencil.line_width_mm)
    canvas.lines([(*start, *end) for start, end in stencil.lines_mm])
    _discs(canvas, ((x, y, stencil.dot_diameter_mm) for x, y in stencil.dots_mm))

    # Whatever is written stands in the window, and goes when that is cut out.
    left_mm, top_mm = window.left_mm + 12, window.top_mm + 6
    _ruler(canvas, left_mm, top_mm, window.right_mm - left_mm - 12, down=False)
    _ruler(canvas, left_mm, top_mm, window.bottom_mm - top_mm - 4, down=True)
    lines = (
        f"Stencil for paper at {stencil.speed_cm_min:g} cm/min",
        _SIZE_CHECK,
        "Cut out this window. Keep the card flat.",
        f"Dot the paper every {stencil.span_mm:g} mm with a felt pen, 1.5 to 2 mm wide,",
        "at {:g} and {:g} bpm and at {:g} and {:g} mmHg.".format(*marks.fhr_bpm, *marks.uc_mmhg),
        "Lay the dots under the two pale ticks, and a tape in the pale frame below.",
    )
    for k, line in enumerate(lines):
        _write(canvas, left_mm + 13, top_mm + 16 + 4.5 * k, line)
    canvas.showPage()


def _tape_pages(canvas: Canvas, stencil: Stencil, texts: list[str], series: str) -> None:
    box = stencil.tape.box
    width_mm, height_mm = box.right_mm - box.left_mm, box.bottom_mm - box.top_mm
    _, size_mm = choose_sheet(width_mm, height_mm, series)
    left_mm, first_mm, step_mm = (size_mm[0] - width_mm) / 2, _TAPE_MARGIN_MM + 14, height_mm + _TAPE_GAP_MM
    per_page = max(1, int((size_mm[1] - first_mm - _UNPRINTABLE_MM) // step_mm))
    for start in range(0, len(texts), per_page):
        _begin_page(canvas, size_mm)
        _write(canvas, left_mm, _TAPE_MARGIN_MM - 2, _SIZE_CHECK)
        _ruler(canvas, left_mm, _TAPE_MARGIN_MM, width_mm, down=False)
        canvas.translate(left_mm - box.left_mm, first_mm - box.top_mm)
        for text in texts[start : start + per_page]:
            _outline(canvas, box)
            _discs(canvas, holes_mm(stencil.tape, text))
            # The label stays on the tape, above its holes, and shows which way is up.
            _write(canvas, box.left_mm + 1, box.top_mm + 1.9, text.split()[0], height_mm=2)
            canvas.translate(0, step_mm)
        canvas.showPage()


def _begin_page(canvas: Canvas, size_mm: tuple[float, float]) -> None:
    """From here on the canvas counts millimetres from the top left corner, as stencils do."""
    canvas.setPageSize((size_mm[0] * mm, size_mm[1] * mm))
    canvas.transform(mm, 0, 0, -mm, 0, size_mm[1] * mm)


def _outline(canvas: Canvas, box: Box) -> None:
    canvas.setStrokeGray(_PALE)
    canvas.setLineWidth(0.1)
    canvas.rect(box.left_mm, box.top_mm, box.right_mm - box.left_mm, box.bottom_mm - box.top_mm)


def _discs(canvas: Canvas, discs_mm: Iterable[tuple[float, float, float]]) -> None:
    for x_mm, y_mm, diameter_mm in discs_mm:
        canvas.circle(x_mm, y_mm, diameter_mm / 2, stroke=0, fill=1)


def _ruler(canvas: Canvas, x_mm: float, y_mm: float, room_mm: float, *, down: bool) -> None:
    canvas.setStrokeGray(0)
    canvas.setLineWidth(0.12)
    for at_mm in range(int(room_mm // 10) * 10 + 1):
        tick_mm = 3.5 if at_mm % 10 == 0 else 2.5 if at_mm % 5 == 0 else 1.5
        if down:
            canvas.line(x_mm - tick_mm, y_mm + at_mm, x_mm, y_mm + at_mm)
        else:
            canvas.line(x_mm + at_mm, y_mm, x_mm + at_mm, y_mm + tick_mm)
        if at_mm and at_mm % 10 == 0:
            place_mm = (x_mm + 0.7, y_mm + at_mm + 0.8) if down else (x_mm + at_mm - 1, y_mm + 6)
            _write(canvas, *place_mm, f"{at_mm // 10}" + " cm" * (at_mm == 10), height_mm=2.2)


def _write(canvas: Canvas, x_mm: float, y_mm: float, text: str, height_mm: float = 2.7) -> None:
    canvas.saveState()
    canvas.transform(1, 0, 0, -1, x_mm, y_mm)
    canvas.setFont("Helvetica", height_mm)
    canvas.drawString(0, 0, text)
    canvas.restoreState()
