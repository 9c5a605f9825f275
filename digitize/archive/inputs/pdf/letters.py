"""The letters of a page's text that can be seen.

Text is hidden in too many ways to list: by its mode or colour, a clip, a layer, a box or picture on top.
So the page is drawn with and without it, and a letter counts if that changes the pixels in its place.
"""

import ctypes
from collections import defaultdict
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import pypdfium2.raw as pdfium_c

from digitize.archive.inputs.pdf.drawing import draw
from digitize.archive.inputs.pdf.layout import Layout, as_shown
from digitize.reader.common.arrays import Floats, Pixels

# Of 255. Pale grey print passes; what shimmers through an almost opaque box does not.
_VISIBLE_CONTRAST = 24
# Of a letter's width and height. Less than this is seen of one that is partly covered.
_WHOLE_LETTER = 0.7
# Of the smaller box. Neighbours that merely touch share less.
_OVERLAP = 0.25
# Texts that lie on each other are drawn apart, each time at the cost of a drawing. Deeper ones are left out.
_MOST_PASSES = 4
_NO_INK = (pdfium_c.FPDF_TEXTRENDERMODE_INVISIBLE, pdfium_c.FPDF_TEXTRENDERMODE_CLIP)


@dataclass(frozen=True, eq=False)
class Letter:
    """Places are on the page as shown, in its units."""

    character: str
    after_space: bool
    origin: Floats
    ahead: Floats
    """One em in the direction of reading."""
    box: Floats
    """The least and the greatest x and y of its ink."""
    room: Floats
    """The same of all the room that it takes in its line."""
    owner: int
    """The text object's address."""


def visible_letters(page: Any, layout: Layout, drawn: Pixels) -> dict[Letter, Floats]:
    """In the order of writing, each with the places of its inked pixels. The page is of no use afterwards."""
    items = {_address(item.raw): item.raw for item in page.get_objects([pdfium_c.FPDF_PAGEOBJ_TEXT])}
    modes = {owner: pdfium_c.FPDFTextObj_GetTextRenderMode(item) for owner, item in items.items()}
    modes = {owner: mode for owner, mode in modes.items() if mode not in _NO_INK}
    letters = [letter for letter in _letters(page) if letter.owner in modes] if modes else []
    if not letters:
        return {}
    # PDFium sorts a line from left to right, also one that is upside down.
    order = {owner: number for number, owner in enumerate(items)}
    letters.sort(key=lambda letter: order[letter.owner])

    def draw_only(owners: set[int]) -> Pixels:
        for owner, mode in modes.items():
            shown_mode = mode if owner in owners else pdfium_c.FPDF_TEXTRENDERMODE_INVISIBLE
            pdfium_c.FPDFTextObj_SetTextRenderMode(items[owner], shown_mode)
        return draw(page, layout)

    bare, passes = draw_only(set()), _passes(letters)
    inks: dict[Letter, Floats | None] = {}
    for owners in passes[:_MOST_PASSES]:
        lettered = drawn if len(passes) == 1 else draw_only(owners)
        inks |= {letter: _ink(letter, layout, lettered, bare) for letter in letters if letter.owner in owners}
    return {letter: ink for letter in letters if (ink := inks.get(letter)) is not None}


def _letters(page: Any) -> list[Letter]:
    read, places, spaced_owner = [], [], None
    with closing(page.get_textpage()) as text:
        for number in range(text.count_chars()):
            if pdfium_c.FPDFText_IsGenerated(text, number):
                continue
            is_hyphen = pdfium_c.FPDFText_IsHyphen(text, number)
            character = "-" if is_hyphen else chr(min(pdfium_c.FPDFText_GetUnicode(text, number), 0x10FFFF))
            owner = _address(pdfium_c.FPDFText_GetTextObject(text, number))
            if character.isprintable() and not character.isspace():
                read.append((character, owner == spaced_owner, owner))
                places.append(_places(text, number))
            spaced_owner = owner if character.isspace() else None
    shown = as_shown(np.reshape(places, (-1, 6, 2)), page)
    return [
        Letter(
            character, spaced, at[0], at[1] - at[0], np.sort(at[2:4], axis=0), np.sort(at[4:], axis=0), owner
        )
        for (character, spaced, owner), at in zip(read, shown, strict=True)
    ]


def _places(text: Any, number: int) -> list[float]:
    """Six points: the origin, one em ahead of it, two corners of the ink, two of the room."""
    x, y, matrix = ctypes.c_double(), ctypes.c_double(), pdfium_c.FS_MATRIX()
    pdfium_c.FPDFText_GetCharOrigin(text, number, x, y)
    pdfium_c.FPDFText_GetMatrix(text, number, matrix)
    size = pdfium_c.FPDFText_GetFontSize(text, number)
    ahead = x.value + size * matrix.a, y.value + size * matrix.b
    return [x.value, y.value, *ahead, *text.get_charbox(number), *text.get_charbox(number, loose=True)]


def _address(item: Any) -> int:
    return ctypes.cast(item, ctypes.c_void_p).value or 0


def _passes(letters: Iterable[Letter]) -> list[set[int]]:
    """Text objects in sets within which none lies on another, as a new date does on one that was covered."""
    boxes = defaultdict(list)
    for letter in letters:
        boxes[letter.owner].append(letter.box)
    starts = np.array([np.min(each, axis=(0, 1)) for each in boxes.values()])
    ends = np.array([np.max(each, axis=(0, 1)) for each in boxes.values()])
    areas = (ends - starts).prod(axis=1)
    numbers = np.zeros(len(boxes), int)
    for k in range(len(boxes)):
        shared = (np.minimum(ends[:k], ends[k]) - np.maximum(starts[:k], starts[k])).clip(0).prod(axis=1)
        taken = set(numbers[:k][shared > _OVERLAP * np.minimum(areas[:k], areas[k])].tolist())
        numbers[k] = min(set(range(len(taken) + 1)) - taken)
    owners = np.array(list(boxes))
    return [set(owners[numbers == number].tolist()) for number in range(numbers.max() + 1)]


def _ink(letter: Letter, layout: Layout, lettered: Pixels, bare: Pixels) -> Floats | None:
    box_px = letter.box * layout.scale + layout.shift_px
    left, top = np.floor(box_px[0]).clip(0, layout.size_px).astype(int)
    right, bottom = np.ceil(box_px[1]).clip(0, layout.size_px).astype(int)
    change = lettered[top:bottom, left:right].astype(np.int16) - bare[top:bottom, left:right]
    inked_px = np.argwhere(abs(change).max(axis=-1) >= _VISIBLE_CONTRAST)[:, ::-1] + (left + 0.5, top + 0.5)
    if not len(inked_px):
        return None
    # The upright box of a slanting letter has empty corners.
    snugness = abs(letter.ahead).max() / (abs(letter.ahead).sum() or 1)
    if (np.ptp(inked_px, axis=0) + 2 < _WHOLE_LETTER * snugness * (box_px[1] - box_px[0])).any():
        return None
    ink: Floats = (inked_px - layout.shift_px) / layout.scale
    return ink
