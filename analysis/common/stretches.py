"""Stretches and times, for both packages. Apart from `series`, which is slow to import."""

import numpy as np
from numpy.typing import NDArray


def runs(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start of each unbroken stretch of true values, and the index just past its end."""
    padded = np.concatenate([[False], mask, [False]])
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def bridged_runs(mask: NDArray[np.bool_], longest_gap: int) -> list[tuple[int, int]]:
    """Like `runs`, but gaps of up to `longest_gap` do not end a stretch."""
    bridged: list[tuple[int, int]] = []
    for start, stop in runs(mask):
        if bridged and start - bridged[-1][1] <= longest_gap:
            start = bridged.pop()[0]
        bridged.append((start, stop))
    return bridged


def clock(seconds: float) -> str:
    """Minutes and seconds from the start, as in 72:05."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes}:{rest:02d}"
