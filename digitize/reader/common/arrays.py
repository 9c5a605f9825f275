"""Names for the array types that pass between stages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]
"""Floating-point values. OpenCV's stubs do not say which type comes back, so neither can this."""
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Pixels = NDArray[Any]
"""A picture, rows first: grey or RGB, and 8 bits deep unless a function says otherwise."""
