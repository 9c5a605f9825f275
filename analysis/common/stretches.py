"""Stretches and times, for both packages. Apart from `series`, which is slow to import."""

import numpy as np
from numpy.typing import NDArray


def runs(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start of each unbroken stretch of true values, and the index just past its end."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def clock(seconds: float) -> str:
    """Minutes and seconds from the start, as in 72:05."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes}:{rest:02d}"
