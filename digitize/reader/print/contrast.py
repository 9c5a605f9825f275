"""Make pale, shaded and black print look alike to the networks."""

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Pixels

WINDOW_PX = 25
"""About two digits high: wide enough to hold paper, narrow enough to follow stains and bands."""

NOISE_LEVELS = 1.5
"""Added to the local contrast, so that the grain of blank paper is not raised to that of print."""

LIMIT = 5.0
"""In local contrasts. Keeps a black trace from drowning the pale number beside it."""


def to_grey(picture: Pixels) -> Pixels:
    """Grey in which pale coloured print stays visible."""
    if picture.dtype != np.uint8 or picture.ndim < 2 or picture.shape[2:] not in ((), (3,)):
        raise ValueError(f"expected an 8-bit grey or RGB picture, got {picture.dtype} {picture.shape}")
    if picture.ndim == 2 or picture.size == 0:
        return picture.reshape(picture.shape[:2])
    red, green, blue = cv2.split(picture)
    # The darkest channel has the most contrast, but JPEG keeps only the luminance sharp.
    darkest = cv2.min(cv2.min(red, green), blue)
    return cv2.addWeighted(darkest, 0.5, cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY), 0.5, 0)


def even_contrast(grey: Pixels) -> Floats:
    """Darkness against the surroundings, in units of their contrast."""
    window = (WINDOW_PX, WINDOW_PX)
    darkness: Floats = np.asarray(cv2.boxFilter(grey, cv2.CV_32F, window) - grey)
    darkness /= cv2.blur(np.abs(darkness), window) + np.float32(NOISE_LEVELS)
    return np.asarray(np.clip(darkness, -LIMIT, LIMIT, out=darkness))


def resized(picture: Pixels, width: int, height: int) -> Pixels:
    """Resize without aliasing where it shrinks, and without blocks where it grows."""
    shrinks = width < picture.shape[1] and height < picture.shape[0]
    return cv2.resize(picture, (width, height), interpolation=cv2.INTER_AREA if shrinks else cv2.INTER_LINEAR)
