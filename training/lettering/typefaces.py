"""Set text in the fonts of the Debian packages that docs/lettering.md lists."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from digitize.reader.common.arrays import Floats, Pixels

FONT_FOLDER = Path("/usr/share/fonts")
CAPITAL_PX = 32
BASELINE_PX = 48
ROW_PX = 64
"""Capitals stand in the middle of the row, from 16 to 48."""

SANS = (
    *("NimbusSans-Regular.otf", "NimbusSans-Bold.otf", "NimbusSansNarrow-Regular.otf"),
    *("NimbusSansNarrow-Bold.otf", "URWGothic-Book.otf", "URWGothic-Demi.otf", "DejaVuSans.ttf"),
    *("DejaVuSans-Bold.ttf", "DejaVuSans-ExtraLight.ttf", "LiberationSans-Regular.ttf"),
    *("LiberationSans-Bold.ttf", "LiberationSans-Italic.ttf", "Roboto-Light.ttf", "Roboto-Medium.ttf"),
    *("RobotoCondensed-Regular.ttf", "Jura-Medium.otf", "Jura-Bold.otf", "LeagueSpartan-Regular.otf"),
    *("routed-gothic.ttf", "routed-gothic-wide.ttf", "ipagp.ttf", "ComicNeue-Bold.otf"),
)
SERIF = ("NimbusRoman-Regular.otf", "NimbusRoman-Bold.otf", "C059-Roman.otf", "DejaVuSerif.ttf")
MONOSPACE = (
    *("DejaVuSansMono.ttf", "DejaVuSansMono-Bold.ttf", "LiberationMono-Regular.ttf", "OCRB.otf"),
    *("LiberationMono-Bold.ttf", "NimbusMonoPS-Regular.otf", "NimbusMonoPS-Bold.otf", "ipag.ttf"),
)
BITMAP = tuple(
    f"{size}-ISO8859-1.pcf.gz"
    for size in ("5x7", "5x8", "6x9", "6x10", "6x12", "6x13", "7x13B", "7x14", "8x13", "9x15B", "10x20")
)
FOR_NUMBERS = (*SANS, *SANS, *SERIF, *SERIF, *MONOSPACE, *BITMAP[3::3])
FOR_TEXT = (*SANS, *SERIF, *MONOSPACE, *MONOSPACE, *BITMAP, *BITMAP)
HELD_OUT = (
    *("OpenSans-Regular.ttf", "OpenSans-CondBold.ttf", "B612-Regular.otf", "B612Mono-Regular.otf"),
    *("Inconsolata.otf", "P052-Roman.otf"),
)
"""Never trained on: for measuring."""


@dataclass(frozen=True)
class Style:
    font: str
    tracking_px: int
    bolder_px: int
    dotted: bool
    slashed_zero: bool


def random_style(rng: np.random.Generator, fonts: tuple[str, ...]) -> Style:
    font = fonts[rng.integers(len(fonts))]
    return Style(
        font,
        tracking_px=int(rng.choice([-2, 0, 0, 0, 1, 3, 6])),
        bolder_px=int(rng.choice([0, 0, 0, 1, 2, 3])),
        dotted=font in BITMAP and rng.random() < 0.4,
        slashed_zero=font in BITMAP + MONOSPACE and rng.random() < 0.4,
    )


@cache
def _font(name: str) -> ImageFont.FreeTypeFont:
    path = next(FONT_FOLDER.rglob(name), None)
    if path is None:
        raise SystemExit(f"{name} is not under {FONT_FOLDER}; install the fonts listed in docs/lettering.md")
    size = int(name.split("-")[0].split("x")[1].rstrip("B")) if name in BITMAP else 64
    return ImageFont.truetype(path, size)


@cache
def _glyph(name: str, character: str, dotted: bool, slashed: bool) -> tuple[Floats, int]:
    """A character's ink in a row, starting half a capital left of its origin, and its advance."""
    if character == "分":
        name, dotted = "ipag.ttf", False
    font = _font(name)
    scale = CAPITAL_PX / _digit_height(name)
    canvas = Image.new("L", (160, 160))
    ImageDraw.Draw(canvas).text((40, 100), character, fill=255, font=font, anchor="ls")
    ink: Pixels = np.asarray(canvas, np.float32) / 255
    advance = round(font.getlength(character) * scale)
    if name in BITMAP:
        dot = np.ones((5, 5), np.float32)
        if dotted:
            dot[0], dot[:, 0] = 0.2, 0.2
        ink, fine = np.kron(ink, dot), 5
    else:
        ink, fine = cv2.GaussianBlur(ink, (0, 0), 0.5), 1
    move = np.array([[scale / fine, 0, 16 - 40 * scale], [0, scale / fine, BASELINE_PX - 100 * scale]])
    ink = cv2.warpAffine(ink, move, (advance + 32, ROW_PX))
    if slashed:
        cv2.line(ink, (16 + advance // 5, 42), (16 + 3 * advance // 4, 22), 1.0, 3)
    return ink, advance


@cache
def _digit_height(name: str) -> int:
    canvas = Image.new("L", (160, 160))
    ImageDraw.Draw(canvas).text((40, 100), "2", fill=255, font=_font(name), anchor="ls")
    return int((np.asarray(canvas).max(axis=1) > 100).sum())


def set_text(text: str, style: Style) -> tuple[Floats, Floats]:
    """A row of ink from 0 to 1, trimmed left and right, and the column of each character's middle."""
    glyphs = [_glyph(style.font, c, style.dotted, style.slashed_zero and c == "0") for c in text]
    starts = np.cumsum([0] + [advance + style.tracking_px for _, advance in glyphs])
    row = np.zeros((ROW_PX, starts[-1] + 40), np.float32)
    for (ink, _), start in zip(glyphs, starts, strict=False):
        place = row[:, start : start + ink.shape[1]]
        np.maximum(place, ink, out=place)
    if style.bolder_px:
        row = cv2.dilate(row, np.ones((style.bolder_px + 1,) * 2, np.uint8))
    inked = np.flatnonzero(row.max(axis=0) > 0.2)
    return row[:, inked[0] : inked[-1] + 1], 16 + (starts[:-1] + starts[1:]) / 2 - inked[0]
