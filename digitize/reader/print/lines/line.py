"""A line of print that has been read."""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np

from digitize.reader.common.arrays import Floats
from digitize.reader.print.findings import Box

USUAL_PITCH_CAPITALS = 0.8
"""From one character to the next in most types."""


class Direction(Enum):
    """The way in which a line reads, as a step in x and y. Level print reads with time."""

    LEVEL = (1, 0)
    DOWN = (0, 1)
    UP = (0, -1)

    def to_paper(self, along_mm: Floats, below_mm: Floats) -> tuple[Floats, Floats]:
        x, y = self.value
        return x * along_mm - y * below_mm, y * along_mm + x * below_mm

    def from_paper(self, x_mm: Floats, y_mm: Floats) -> tuple[Floats, Floats]:
        x, y = self.value
        return x * x_mm + y * y_mm, x * y_mm - y * x_mm


@dataclass(frozen=True, eq=False)
class Line:
    """Its places are as a reader sees them who has turned the paper to read it."""

    text: str
    """In the folded alphabet."""
    direction: Direction
    along_mm: Floats
    below_mm: Floats
    """Both of each character's middle."""
    capital_mm: float
    probability: Floats
    exact: bool = False
    """It is a PDF's own text, which neither the paper's edge nor the reading can have spoilt."""

    @cached_property
    def pitch_mm(self) -> float:
        """The usual distance from one character to the next."""
        steps = np.sort(np.diff(self.along_mm))
        return float(steps[len(steps) // 2]) if len(steps) > 1 else USUAL_PITCH_CAPITALS * self.capital_mm

    @property
    def widest_pitch_mm(self) -> float:
        """That of digits, which in proportional type are wider than the usual character."""
        return max(self.pitch_mm, USUAL_PITCH_CAPITALS * self.capital_mm)

    def box(self, start: int, stop: int) -> Box:
        """Around the characters from `start` up to `stop`."""
        ends = [start, stop - 1]
        x_mm, y_mm = self.direction.to_paper(
            self.along_mm[ends] + np.array([-0.5, 0.5]) * self.pitch_mm,
            np.sort(self.below_mm[ends]) + np.array([-0.5, 0.5]) * self.capital_mm,
        )
        return Box(float(x_mm.min()), float(y_mm.min()), float(x_mm.max()), float(y_mm.max()))
