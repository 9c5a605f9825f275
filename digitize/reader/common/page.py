"""One decoded page."""

from dataclasses import dataclass

from digitize.reader.common.arrays import Pixels


@dataclass(frozen=True)
class Page:
    """A picture as 8-bit grey (height, width) or RGB (height, width, 3)."""

    pixels: Pixels
    label: str
    """How messages name it: `scan7.tif`, or `strip.pdf page 2`."""
