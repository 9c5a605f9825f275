"""The test strip as a PDF at true size. Places are in millimetres from the grid's bottom left corner."""

import io

import numpy as np
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas

from digitize.reader.common.arrays import Floats
from digitize.validate.equipment.signals import LENGTH_MM, NIB_MM, SHEETS, VERSION, sheet_signals
from stencils.paper import Paper, Scale, load_paper
from stencils.printing import choose_sheet

# Dark enough to stay a line, not a row of dots, on a printer that has only black.
_GRID_COLOUR = (0.1, 0.6, 0.35)
_LINE_MM, _HEAVY_LINE_MM = 0.14, 0.25
_NUMBERS_AT_MM = (25, 125, 215)
_NUMBER_MM = 3.2
_BELOW_MM, _ABOVE_MM = 24, 34


def strip_pdf(speed_cm_min: int, *, series: str = "iso") -> bytes:
    """A page for each sheet, on A4 (`series` "iso") or Letter ("us")."""
    paper = load_paper("50-210")
    fhr_bottom_mm = paper.uc.height_mm + paper.gap_mm
    top_mm = fhr_bottom_mm + paper.fhr.height_mm
    height_mm = _BELOW_MM + top_mm + _ABOVE_MM
    _, (page_width_mm, page_height_mm) = choose_sheet(LENGTH_MM, height_mm, series)
    file = io.BytesIO()
    canvas = Canvas(file, pagesize=(page_width_mm * mm, page_height_mm * mm), invariant=True)
    canvas.setTitle(f"CTG test strip, {speed_cm_min} cm/min")
    canvas.setViewerPreference("PrintScaling", "None")
    for sheet in SHEETS:
        canvas.scale(mm, mm)
        canvas.translate((page_width_mm - LENGTH_MM) / 2, (page_height_mm - height_mm) / 2 + _BELOW_MM)
        signals = sheet_signals(speed_cm_min, sheet)
        for scale, bottom_mm, values in (
            (paper.fhr, fhr_bottom_mm, signals.fhr_bpm),
            (paper.uc, 0.0, signals.uc_mmhg),
        ):
            _panel(canvas, paper, scale, bottom_mm)
            _trace(canvas, signals.time_s * speed_cm_min / 6, _height_mm(scale, values) + bottom_mm)
        canvas.setFillGray(0)
        canvas.setFont("Helvetica", 3.2)
        for x_mm in (45, 160):
            canvas.drawString(x_mm, paper.uc.height_mm + paper.gap_mm / 2 - 1.1, f"{speed_cm_min} cm/min")
        _instructions(canvas, sheet, top_mm + _ABOVE_MM - 4)
        _ruler(canvas, -_BELOW_MM + 4)
        canvas.showPage()
    canvas.save()
    return file.getvalue()


def _height_mm(scale: Scale, values: Floats) -> Floats:
    return (values - scale.low) / (scale.high - scale.low) * scale.height_mm


def _panel(canvas: Canvas, paper: Paper, scale: Scale, bottom_mm: float) -> None:
    values = np.arange(scale.low, scale.high + 1e-6, scale.line_every)
    rows = list(zip(values, _height_mm(scale, values) + bottom_mm, strict=True))
    canvas.setStrokeColorRGB(*_GRID_COLOUR)
    for value, y_mm in rows:
        canvas.setLineWidth(_LINE_MM if value % scale.number_every else _HEAVY_LINE_MM)
        canvas.line(0, y_mm, LENGTH_MM, y_mm)
    for x_mm in np.arange(0, LENGTH_MM + 1e-6, paper.time_line_mm):
        canvas.setLineWidth(_LINE_MM if x_mm % paper.heavy_time_line_mm else _HEAVY_LINE_MM)
        canvas.line(x_mm, bottom_mm, x_mm, bottom_mm + scale.height_mm)
    canvas.setFont("Helvetica", _NUMBER_MM)
    for text, y_mm in [(f"{value:g}", y_mm) for value, y_mm in rows if value % scale.number_every == 0]:
        width_mm = canvas.stringWidth(text) + 0.6
        for x_mm in _NUMBERS_AT_MM:
            canvas.setFillGray(1)
            canvas.rect(x_mm - width_mm / 2, y_mm - 1.4, width_mm, 2.8, stroke=0, fill=1)
            canvas.setFillColorRGB(*_GRID_COLOUR)
            canvas.drawCentredString(x_mm, y_mm - 0.35 * _NUMBER_MM, text)


def _trace(canvas: Canvas, x_mm: Floats, y_mm: Floats) -> None:
    canvas.saveState()
    canvas.setStrokeGray(0)
    canvas.setLineWidth(NIB_MM)
    canvas.setLineCap(1)
    canvas.setLineJoin(1)
    # In short pieces, as some printers refuse a path of thousands of points.
    points = np.column_stack([x_mm, y_mm]).tolist()
    for start in range(0, len(points) - 1, 500):
        path = canvas.beginPath()
        path.moveTo(*points[start])
        for point in points[start + 1 : start + 501]:
            path.lineTo(*point)
        canvas.drawPath(path)
    canvas.restoreState()


def _instructions(canvas: Canvas, sheet: int, y_mm: float) -> None:
    canvas.setFont("Helvetica-Bold", 4)
    canvas.drawString(0, y_mm, f"CTG test strip, version {VERSION}: sheet {sheet} of {len(SHEETS)}")
    canvas.setFont("Helvetica", 3.2)
    lines = (
        "Made-up signals, not a patient's. Print at actual size, in colour if you can, and check the ruler.",
        "Scan every sheet as you scan your archive, then run:  ctg validate --scan FILE-OR-FOLDER -o OUT",
    )
    for number, line in enumerate(lines, 1):
        canvas.drawString(0, y_mm - 1 - 4.5 * number, line)


def _ruler(canvas: Canvas, y_mm: float) -> None:
    canvas.setStrokeGray(0)
    canvas.setLineWidth(0.15)
    canvas.lines([(x, y_mm, x, y_mm + (1.5 if x % 5 else 2.5 if x % 10 else 3.5)) for x in range(101)])
    canvas.setFont("Helvetica", 2.8)
    for centimetre in range(11):
        canvas.drawCentredString(10 * centimetre, y_mm - 3, str(centimetre))
    canvas.drawString(106, y_mm, "This ruler is 10 cm long.")
