"""Put ink on pixels: strokes of a round nib, and lettering. (0, 0) is the centre of the top left pixel."""

from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

import cv2
import numpy as np
from numba import njit
from PIL import Image, ImageDraw, ImageFont

from digitize.reader.common.arrays import Floats, Pixels
from digitize.simulate.style import Colour

# Each pixel is sampled at 64 points, no two in a row or column, so an edge is placed to 1/64 pixel.
_SAMPLE_X = (np.arange(64) + 0.5) / 64 - 0.5
# Pixels take turns among shifted patterns: one alone would widen strokes that run along its rows of points.
_SAMPLE_Y = ((np.arange(64) * 27 + np.arange(64)[:, None]) % 64 + 0.5) / 64 - 0.5
_HALF_DIAGONAL = 0.71
_BLOCK_PX = 256
_FONT_PX = 56
# A digit's height as a share of the font's size.
_DIGIT_SHARE = 0.73
_ACROSS_DOT = np.array([0.55, 1, 1, 1, 0.55])
_DOT = np.round(255 * np.outer(_ACROSS_DOT, _ACROSS_DOT)).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Patch:
    """How much of each pixel the ink covers, from 0 to 255, in a box whose corner is (`left`, `top`)."""

    cover: Pixels
    left: int = 0
    top: int = 0

    def within(self, pixels: Pixels) -> tuple[Pixels, Pixels]:
        """Views of `pixels` and of the cover where the two overlap."""
        height, width = self.cover.shape
        rows, columns = max(self.top, 0), max(self.left, 0)
        target = pixels[rows : max(self.top + height, 0), columns : max(self.left + width, 0)]
        cover = self.cover[rows - self.top :, columns - self.left :]
        return target, cover[: target.shape[0], : target.shape[1]]

    def paint(self, pixels: Pixels, colour: Colour, *, opaque: bool = False) -> None:
        """Colour RGB `pixels` in place. Ink filters the light of what lies beneath, unless it is opaque."""
        _paint(*self.within(pixels), np.array(colour, np.float32), opaque)

    def add_to(self, cover: Pixels) -> None:
        target, own = self.within(cover)
        np.maximum(target, own, out=target)


def stroke(points_px: Floats, nib_px: float) -> Patch:
    """The area that a round nib sweeps along a polyline of shape (n, 2). NaN lifts the pen."""
    down = np.isfinite(points_px[:, 0] + points_px[:, 1])
    if not down.any():
        return Patch(np.zeros((1, 1), np.uint8))
    following = np.where(np.append(down[1:], False)[:, None], np.roll(points_px, -1, axis=0), points_px)
    corner = np.floor(points_px[down].min(axis=0) - nib_px / 2 - 1)
    width, height = np.ceil(points_px[down].max(axis=0) + nib_px / 2 + 2 - corner).astype(int)
    cover = np.zeros((height, width), np.uint8)
    _sweep(cover, points_px[down] - corner, following[down] - corner, float(nib_px / 2))
    return Patch(cover, int(corner[0]), int(corner[1]))


def dots(centres_px: Floats, diameter_px: float) -> Patch:
    """A round dot at each of some points of shape (n, 2)."""
    lifted = np.stack([centres_px, np.full_like(centres_px, np.nan)], axis=1)
    return stroke(lifted.reshape(-1, 2), diameter_px)


def boxes(corners_px: Floats, opposite_px: Floats) -> Patch:
    """Upright boxes that do not overlap, from their top left and bottom right corners of shape (n, 2)."""
    if not len(corners_px):
        return Patch(np.zeros((1, 1), np.uint8))
    corner = np.floor(corners_px.min(axis=0))
    width, height = np.ceil(opposite_px.max(axis=0) + 2 - corner).astype(int)
    area = np.zeros((height, width), np.float32)
    _fill(area, corners_px - corner + 0.5, opposite_px - corner + 0.5)
    return Patch(cv2.convertScaleAbs(area, alpha=255), int(corner[0]), int(corner[1]))


def stripes(size: int, centres_px: Floats, widths_px: Floats | float) -> Floats:
    """The share of each of `size` pixels in a row that stripes cover."""
    cover = np.zeros(size, np.float32)
    for centre, width in zip(*np.broadcast_arrays(centres_px, widths_px), strict=True):
        low, high = centre - width / 2 + 0.5, centre + width / 2 + 0.5
        index = np.arange(max(int(np.floor(low)), 0), min(int(np.ceil(high)), size))
        cover[index] += np.minimum(index + 1, high) - np.maximum(index, low)
    return np.minimum(cover, 1)


def lettering(
    text: str,
    font: str,
    centre_px: tuple[float, float],
    digit_px: float,
    *,
    turn_deg: float = 0.0,
    widen: float = 1.0,
    matrix_rows: int | None = None,
) -> Patch:
    """Text whose ink is centred on a point. `font` is "default", a font of Matplotlib's, or a file.

    With `matrix_rows` it is dot-matrix print whose digits are about so many dots high.
    """
    large, large_digit_px = _typeset_dots(text, font, matrix_rows) if matrix_rows else _typeset(text, font)
    scale = digit_px / large_digit_px
    size = max(1, round(large.shape[1] * scale * widen)), max(1, round(large.shape[0] * scale))
    small = cv2.resize(large, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR)
    middle = (np.array(size) - 1) / 2
    matrix = np.asarray(cv2.getRotationMatrix2D(tuple(middle), turn_deg, 1), float)
    reach = np.abs(matrix[:, :2]) @ middle + 2
    corner = np.floor(centre_px - reach)
    matrix[:, 2] += centre_px - corner - middle
    width, height = np.ceil(2 * reach + 1).astype(int)
    return Patch(cv2.warpAffine(small, matrix, (width, height)), int(corner[0]), int(corner[1]))


@lru_cache(maxsize=1024)
def _typeset(text: str, font: str) -> tuple[Pixels, float]:
    face = _face(font)
    left, top, right, bottom = (int(edge) for edge in face.getbbox(text))
    image = Image.new("L", (right - left + 8, bottom - top + 8))
    ImageDraw.Draw(image).text((4 - left, 4 - top), text, fill=255, font=face)
    _, digit_top, _, digit_bottom = face.getbbox("8")
    return np.asarray(image.crop(image.getbbox())), max(digit_bottom - digit_top, _FONT_PX / 3)


@lru_cache(maxsize=1024)
def _typeset_dots(text: str, font: str, rows: int) -> tuple[Pixels, float]:
    """Hinted for one bit at a tiny size, an outline font becomes a matrix font, in any script."""
    face = _face(font, round(rows / _DIGIT_SHARE))
    left, top, right, bottom = (int(edge) for edge in face.getbbox(text, mode="1"))
    image = Image.new("1", (right - left + 8, bottom - top + 8))
    ImageDraw.Draw(image).text((4 - left, 4 - top), text, fill=1, font=face)
    _, digit_top, _, digit_bottom = face.getbbox("8", mode="1")
    return np.kron(np.asarray(image.crop(image.getbbox())), _DOT), (digit_bottom - digit_top) * len(_DOT)


@lru_cache(maxsize=256)
def _face(font: str, size_px: int = _FONT_PX) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    if font == "default":
        return ImageFont.load_default(size_px)
    if not Path(font).suffix:
        # Importing Matplotlib only to ask for its folder would cost more than drawing a page.
        matplotlib = find_spec("matplotlib")
        assert matplotlib and matplotlib.origin
        font = str(Path(matplotlib.origin).parent / "mpl-data" / "fonts" / "ttf" / f"{font}.ttf")
    return ImageFont.truetype(font, size_px)


@njit(cache=True)  # type: ignore[untyped-decorator]
def _paint(pixels: Pixels, cover: Pixels, colour: Floats, opaque: bool) -> None:
    for row in range(cover.shape[0]):
        for column in range(cover.shape[1]):
            if cover[row, column]:
                for channel in range(3):
                    old = np.float32(pixels[row, column, channel])
                    new = colour[channel] if opaque else old * colour[channel] / 255
                    pixels[row, column, channel] = old + (new - old) * cover[row, column] / 255 + 0.5


@njit(cache=True)  # type: ignore[untyped-decorator]
def _fill(area: Floats, lows: Floats, highs: Floats) -> None:
    for k in range(len(lows)):
        for row in range(int(lows[k, 1]), int(highs[k, 1]) + 1):
            tall = min(row + 1, highs[k, 1]) - max(row, lows[k, 1])
            for column in range(int(lows[k, 0]), int(highs[k, 0]) + 1):
                area[row, column] += tall * (min(column + 1, highs[k, 0]) - max(column, lows[k, 0]))


@njit(cache=True, fastmath=True)  # type: ignore[untyped-decorator]
def _sweep(cover: Pixels, starts: Floats, ends: Floats, radius: float) -> None:
    """Unite the segments' capsules sample by sample, so that ink laid twice counts once."""
    height, width = cover.shape
    reach = radius + _HALF_DIAGONAL
    hits = np.zeros((height, _BLOCK_PX), np.int64)
    for left in range(0, width, _BLOCK_PX):
        right = min(left + _BLOCK_PX, width)
        for k in range(len(starts)):
            x0, y0, dx, dy = starts[k, 0], starts[k, 1], ends[k, 0] - starts[k, 0], ends[k, 1] - starts[k, 1]
            inverse = 1 / max(dx * dx + dy * dy, 1e-12)
            for column in range(
                max(left, int(x0 + min(dx, 0) - reach)), min(right, int(x0 + max(dx, 0) + reach) + 1)
            ):
                for row in range(
                    max(0, int(y0 + min(dy, 0) - reach)), min(height, int(y0 + max(dy, 0) + reach) + 1)
                ):
                    x, y, bits = column - x0, row - y0, hits[row, column - left]
                    along = min(max((x * dx + y * dy) * inverse, 0.0), 1.0)
                    if bits == -1 or (x - along * dx) ** 2 + (y - along * dy) ** 2 > reach**2:
                        continue
                    down = _SAMPLE_Y[(11 * row + 24 * column + row * column) % 64]
                    for sample in range(64):
                        u, v = x + _SAMPLE_X[sample], y + down[sample]
                        along = min(max((u * dx + v * dy) * inverse, 0.0), 1.0)
                        bits |= np.int64((u - along * dx) ** 2 + (v - along * dy) ** 2 <= radius**2) << sample
                    hits[row, column - left] = bits
        for row in range(height):
            for column in range(left, right):
                bits, count = hits[row, column - left], 0
                while bits:
                    bits, count = bits & (bits - 1), count + 1
                cover[row, column], hits[row, column - left] = (count * 255 + 32) // 64, 0
