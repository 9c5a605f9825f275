"""Where a strip's panels and ends lie, as far as the print's meaning depends on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from digitize.reader.print.findings import Box

Zone = Literal["above", "panel", "gap", "below"]


@dataclass(frozen=True)
class Layout:
    x_mm: tuple[float, float]
    """The grid's extent. The paper may end there, or go on."""
    panels_mm: Sequence[tuple[float, float]]
    picture: Box
    """Where the picture ends, or the search does."""

    def zone(self, box: Box) -> Zone:
        y_mm = (box.top_mm + box.bottom_mm) / 2
        if any(top_mm <= y_mm <= bottom_mm for top_mm, bottom_mm in self.panels_mm):
            return "panel"
        return "above" if y_mm < self.panels_mm[0][0] else "below" if y_mm > self.panels_mm[-1][1] else "gap"

    def distance_mm(self, box: Box) -> float:
        """How far above or below the grid the box lies."""
        return max(self.panels_mm[0][0] - box.bottom_mm, box.top_mm - self.panels_mm[-1][1], 0.0)
