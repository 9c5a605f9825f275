"""Any depth and colour mode as 8-bit grey or RGB, with white paper where the picture is transparent."""

from collections.abc import Callable

import numpy as np
from PIL import Image

from analysis.common.errors import InputError
from digitize.archive.inputs.damage import DAMAGED
from digitize.reader.common.arrays import Pixels

_GREY_MODES = ("1", "L", "LA", "La")
# Converting in bands this large spares a long strip two more copies of itself.
_BAND_PIXELS = 250_000


def to_array(image: Image.Image) -> Pixels:
    convert = _converter(image)
    width, height = image.size
    rows = max(1, _BAND_PIXELS // width)
    pixels: Pixels | None = None
    for top in range(0, height, rows):
        band = convert(image.crop((0, top, width, min(top + rows, height))))
        if pixels is None:
            pixels = np.empty((height, *band.shape[1:]), np.uint8)
        pixels[top : top + rows] = band
    if pixels is None:
        raise InputError(DAMAGED)
    return pixels


def _converter(image: Image.Image) -> Callable[[Image.Image], Pixels]:
    """How a band of this picture becomes 8-bit grey or RGB."""
    if image.mode.startswith(("I", "F")):
        gain = np.float32(255 / _white_level(np.asarray(image)))
        return lambda band: np.clip(np.nan_to_num(np.asarray(band)) * gain + 0.5, 0, 255)
    mode = "L" if image.mode in _GREY_MODES or _has_grey_palette(image) else "RGB"
    if image.has_transparency_data:
        return lambda band: np.asarray(_on_white(band).convert(mode))
    return lambda band: np.asarray(band if band.mode == mode else band.convert(mode))


def _white_level(values: Pixels) -> float:
    """Scanners put 10, 12 or 14 bits into 16 without saying so, and floats may end at 1."""
    brightest = float(np.max(values, where=np.isfinite(values), initial=0))
    return next((level for level in (1, 255, 1023, 4095, 16383, 65535) if brightest <= level), brightest)


def _has_grey_palette(image: Image.Image) -> bool:
    palette = image.getpalette() if image.mode == "P" else None
    return palette is not None and palette[0::3] == palette[1::3] == palette[2::3]


def _on_white(band: Image.Image) -> Image.Image:
    return Image.alpha_composite(Image.new("RGBA", band.size, "white"), band.convert("RGBA"))
