"""Get a page's annotations ready to be drawn. Only the document in memory is changed, never its file."""

import ctypes
from collections.abc import Iterator
from typing import Any

import pypdfium2 as pdfium
import pypdfium2.raw as pdfium_c

from digitize.archive.inputs.pdf.entries import PageEntries

_NORMAL = pdfium_c.FPDF_ANNOT_APPEARANCEMODE_NORMAL
_UNSEEN = pdfium_c.FPDF_ANNOT_FLAG_HIDDEN | pdfium_c.FPDF_ANNOT_FLAG_NOVIEW
_OUTLINES = (pdfium_c.FPDF_ANNOT_LINE, pdfium_c.FPDF_ANNOT_POLYLINE, pdfium_c.FPDF_ANNOT_POLYGON)


def page_as_annotated(document: Any, index: int, entries: PageEntries) -> Any:
    """The page. Pasted pictures and form fields are part of its content, to be found and checked like any."""
    if document.get_formtype() == pdfium_c.FORMTYPE_ACRO_FORM:
        document.init_forms()  # This gives an appearance to fields that have none stored.
    page = document[index]
    must_flatten = False
    for number, annotation in _annotations(page):
        flags = pdfium_c.FPDFAnnot_GetFlags(annotation)
        if flags & _UNSEEN:
            # Flattening heeds only the one flag.
            pdfium_c.FPDFAnnot_SetFlags(annotation, flags | pdfium_c.FPDF_ANNOT_FLAG_HIDDEN)
        elif drawing := _drawing_of_ours(annotation, entries.line_widths.get(number)):
            text = ctypes.create_string_buffer(f"{drawing}\0".encode("utf-16-le"))
            pdfium_c.FPDFAnnot_SetAP(annotation, _NORMAL, ctypes.cast(text, pdfium_c.FPDF_WIDESTRING))
        else:
            must_flatten |= _must_be_flattened(annotation)
    if not must_flatten:
        return page
    _flatten(page)
    page.close()
    return document[index]


def _annotations(page: Any) -> Iterator[tuple[int, Any]]:
    for number in range(pdfium_c.FPDFPage_GetAnnotCount(page)):
        if annotation := pdfium_c.FPDFPage_GetAnnot(page, number):
            try:
                yield number, annotation
            finally:
                pdfium_c.FPDFPage_CloseAnnot(annotation)


def _must_be_flattened(annotation: Any) -> bool:
    """PDFium draws no form field by itself, and does not tell where an annotation's picture lies."""
    if pdfium_c.FPDFAnnot_GetSubtype(annotation) == pdfium_c.FPDF_ANNOT_WIDGET:
        return True
    parts = range(pdfium_c.FPDFAnnot_GetObjectCount(annotation))
    return any(_holds_picture(pdfium_c.FPDFAnnot_GetObject(annotation, k)) for k in parts)


def _holds_picture(item: Any) -> bool:
    kind = pdfium_c.FPDFPageObj_GetType(item)
    if kind != pdfium_c.FPDF_PAGEOBJ_FORM:
        return bool(kind == pdfium_c.FPDF_PAGEOBJ_IMAGE)
    parts = range(pdfium_c.FPDFFormObj_CountObjects(item))
    return any(_holds_picture(pdfium_c.FPDFFormObj_GetObject(item, k)) for k in parts)


def _flatten(page: Any) -> None:
    # Flattening drops an annotation that has no stored appearance. Drawing makes one, and stores it.
    page.render(scale=1 / max(page.get_size()), may_draw_forms=False).close()
    shown_box = page.get_bbox()
    page.set_mediabox(*shown_box)  # Flattening would take a box that is inherited for US Letter.
    page.set_cropbox(*shown_box)
    if pdfium_c.FPDFPage_Flatten(page, pdfium_c.FLAT_NORMALDISPLAY) == pdfium_c.FLATTEN_FAIL:
        raise pdfium.PdfiumError("the annotations cannot be flattened")


def _drawing_of_ours(annotation: Any, styled_width: float | None) -> str | None:
    """Drawing operators for an annotation that PDFium would leave out, or show too little of."""
    kind = pdfium_c.FPDFAnnot_GetSubtype(annotation)
    if kind == pdfium_c.FPDF_ANNOT_REDACT:
        # Marked but never applied. A viewer outlines it, but our overlays must not show what it is to hide.
        return "0 g " + " ".join(f"{_path(corners)} f" for corners in _redacted_areas(annotation))
    if pdfium_c.FPDFAnnot_HasKey(annotation, b"AP"):
        return None
    colour = _colour(annotation, pdfium_c.FPDFANNOT_COLORTYPE_Color)
    if kind == pdfium_c.FPDF_ANNOT_FREETEXT and pdfium_c.FPDFAnnot_HasKey(annotation, b"C"):
        return f"{colour} rg {_path(_box(annotation))} f"
    if kind not in _OUTLINES:
        return None
    width = ctypes.c_float(1)
    pdfium_c.FPDFAnnot_GetBorder(annotation, ctypes.c_float(), ctypes.c_float(), width)
    fill = _colour(annotation, pdfium_c.FPDFANNOT_COLORTYPE_InteriorColor)
    paint = "S"
    if kind == pdfium_c.FPDF_ANNOT_POLYGON:
        paint = "b" if pdfium_c.FPDFAnnot_HasKey(annotation, b"IC") else "s"
    return f"{colour} RG {fill} rg {styled_width or width.value:f} w {_path(_vertices(annotation))} {paint}"


def _redacted_areas(annotation: Any) -> Iterator[list[tuple[float, float]]]:
    count = pdfium_c.FPDFAnnot_CountAttachmentPoints(annotation)
    for number in range(count):
        quad = pdfium_c.FS_QUADPOINTSF()
        pdfium_c.FPDFAnnot_GetAttachmentPoints(annotation, number, quad)
        yield [(quad.x1, quad.y1), (quad.x2, quad.y2), (quad.x4, quad.y4), (quad.x3, quad.y3)]
        # Programs differ in the order of the corners.
        yield [(quad.x1, quad.y1), (quad.x2, quad.y2), (quad.x3, quad.y3), (quad.x4, quad.y4)]
    if not count:
        yield _box(annotation)


def _box(annotation: Any) -> list[tuple[float, float]]:
    box = pdfium_c.FS_RECTF()
    pdfium_c.FPDFAnnot_GetRect(annotation, box)
    return [(box.left, box.top), (box.right, box.top), (box.right, box.bottom), (box.left, box.bottom)]


def _vertices(annotation: Any) -> list[tuple[float, float]]:
    start, end = pdfium_c.FS_POINTF(), pdfium_c.FS_POINTF()
    if pdfium_c.FPDFAnnot_GetLine(annotation, start, end):
        return [(start.x, start.y), (end.x, end.y)]
    points = (pdfium_c.FS_POINTF * pdfium_c.FPDFAnnot_GetVertices(annotation, None, 0))()
    pdfium_c.FPDFAnnot_GetVertices(annotation, points, len(points))
    return [(point.x, point.y) for point in points]


def _colour(annotation: Any, which: int) -> str:
    red, green, blue, alpha = (ctypes.c_uint() for _ in range(4))
    pdfium_c.FPDFAnnot_GetColor(annotation, which, red, green, blue, alpha)
    return " ".join(f"{part.value / 255:f}" for part in (red, green, blue))


def _path(points: list[tuple[float, float]]) -> str:
    return " ".join(f"{x:f} {y:f} {'l' if k else 'm'}" for k, (x, y) in enumerate(points))
