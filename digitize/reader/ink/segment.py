"""The learned ink segmenter. docs/simulator.md tells how it was trained."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.common.inference import open_network
from digitize.reader.ink.features import PX_PER_MM, ink_features

__all__ = ["PX_PER_MM", "InkMaps", "segment_ink"]

WEIGHTS = Path(__file__).with_name("segmenter.onnx")
FORMAT = "2"
"""Stored with the weights. It changes whenever the features or the maps do."""

# The network halves the picture four times.
_STRIDE_PX = 16
# Tiles of about a page keep the memory flat, and the grid's medians true to a strip that wanders.
_TILE_PX = 1600
_OVERLAP_PX = 96


@dataclass(frozen=True, eq=False)
class InkMaps:
    """Probabilities for each pixel. They are independent, since inks overlap."""

    trace: Floats
    """Within 0.2 mm of a pen's path, or within its nib if that is wider; also beneath other ink.

    A dotted pen's course is a continuous path. Its noise, show-through and frames are in no map.
    """
    mark: Floats
    """Fetal movement marks."""
    foreign: Floats
    """Print other than the paper's own, handwriting, arrows, stamps, dots, dust, labels and holes."""


def segment_ink(straight: Pixels) -> InkMaps:
    """Find the ink on an upright, positive strip, 8-bit grey or RGB, resampled to `PX_PER_MM`."""
    if straight.dtype != np.uint8 or straight.ndim < 2 or straight.shape[2:] not in ((), (3,)):
        raise ValueError(f"expected 8-bit grey or RGB, got {straight.dtype} of shape {straight.shape}")
    height, width = straight.shape[:2]
    maps = np.empty((3, height, width), np.float32)
    if maps.size:
        step = _STRIDE_PX * int(np.ceil(width / np.ceil(width / _TILE_PX) / _STRIDE_PX))
        for left in range(0, width, step):
            first = max(left - _OVERLAP_PX, 0)
            blocks = _predict(straight[:, first : left + step + _OVERLAP_PX])
            _unpack(blocks[..., (left - first) // 2 :], maps[..., left : left + step])
    return InkMaps(*maps)


def _predict(tile: Pixels) -> Floats:
    """The network answers in blocks of 2 by 2 pixels: shape (map, 2, 2, height / 2, width / 2)."""
    (blocks,) = _session().run(None, {"features": ink_features(tile, _STRIDE_PX)[None]})
    return np.asarray(blocks).reshape(3, 2, 2, *blocks.shape[2:])


def _unpack(blocks: Floats, maps: Floats) -> None:
    """ONNX Runtime could do this too, but takes a tenth of the network's time for it."""
    for which, row in np.ndindex(3, 2):
        woven = cv2.merge(list(blocks[which, row])).reshape(blocks.shape[3], -1)
        part = maps[which, row::2]
        part[:] = woven[: part.shape[0], : part.shape[1]]


@cache
def _session() -> Any:
    session = open_network(WEIGHTS.read_bytes())
    found = session.get_modelmeta().custom_metadata_map.get("format")
    if found != FORMAT:
        raise RuntimeError(f"{WEIGHTS}: format {found} where {FORMAT} is needed; reinstall ctg-digitize")
    return session
