"""Turn a picture as its EXIF or TIFF orientation says."""

import cv2

from digitize.reader.common.arrays import Pixels

# For each orientation: whether to mirror left and right, and how to turn after that.
_ORIENTATIONS: dict[object, tuple[bool, int | None]] = {
    2: (True, None),
    3: (False, cv2.ROTATE_180),
    4: (True, cv2.ROTATE_180),
    5: (True, cv2.ROTATE_90_COUNTERCLOCKWISE),
    6: (False, cv2.ROTATE_90_CLOCKWISE),
    7: (True, cv2.ROTATE_90_CLOCKWISE),
    8: (False, cv2.ROTATE_90_COUNTERCLOCKWISE),
}


def upright(pixels: Pixels, orientation: object) -> Pixels:
    mirrored, turn = _ORIENTATIONS.get(orientation, (False, None))
    pixels = cv2.flip(pixels, 1) if mirrored else pixels
    return pixels if turn is None else cv2.rotate(pixels, turn)


def upright_aspect(aspect: float, orientation: object) -> float:
    """A file states the shape of its pixels as they are stored."""
    return 1 / aspect if orientation in (5, 6, 7, 8) else aspect
