"""A reason for a person to look at a recording."""

from dataclasses import dataclass, replace

import numpy as np

from digitize.arrays import Mask


@dataclass(frozen=True)
class Doubt:
    """A reason in plain words, and the stretch that it concerns unless it concerns all."""

    text: str
    start_s: float | None = None
    end_s: float | None = None

    def shifted(self, offset_s: float) -> "Doubt":
        if self.start_s is None or self.end_s is None:
            return self
        return replace(self, start_s=self.start_s + offset_s, end_s=self.end_s + offset_s)

    def __str__(self) -> str:
        if self.start_s is None or self.end_s is None:
            return self.text
        return f"{clock(self.start_s)}-{clock(self.end_s)} {self.text}"


def clock(time_s: float) -> str:
    """Minutes and seconds from the recording's start, such as `12:40`."""
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes}:{seconds:02d}"


def runs(mask: Mask) -> list[tuple[int, int]]:
    """The start of each unbroken stretch of true values, and the index just past its end."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]
