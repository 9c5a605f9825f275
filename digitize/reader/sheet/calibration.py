"""What stencil marks, a printed grid and clicked points all come down to."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from digitize.reader.common.arrays import Floats
from digitize.reader.common.doubt import Doubt
from digitize.reader.common.mesh import Mesh


@dataclass(frozen=True)
class Panel:
    """The band of paper in which one pen writes, and its values (bpm or mmHg) at the band's edges."""

    top_mm: float
    bottom_mm: float
    top_value: float
    bottom_value: float

    @property
    def value_per_mm(self) -> float:
        return (self.top_value - self.bottom_value) / (self.bottom_mm - self.top_mm)

    def to_value(self, y_mm: Floats | float) -> Floats:
        return self.top_value - (np.asarray(y_mm, dtype=float) - self.top_mm) * self.value_per_mm

    def to_mm(self, value: Floats | float) -> Floats:
        return self.top_mm + (self.top_value - np.asarray(value, dtype=float)) / self.value_per_mm


@dataclass(frozen=True)
class Calibration:
    """One strip on one page. Second k lies on the line x = `start_mm` + k * `mm_per_s`."""

    source: Literal["stencil", "grid", "manual"]
    mesh: Mesh
    fhr: Panel
    uc: Panel | None
    start_mm: float
    seconds: int
    speed_cm_min: float
    negative: bool = False
    """The ink is lighter than the paper, as on negative film."""
    residual_mm: float = 0.0
    """Root mean square distance of the marks or grid lines from where the mesh puts them."""
    dots_mm: tuple[tuple[float, float, float], ...] = ()
    """x, y and radius of each calibration dot on the paper: ink that is no trace."""
    time_line_mm: float | None = None
    """Distance between the grid's heaviest time lines, which lie at its whole multiples."""
    doubts: tuple[Doubt, ...] = ()

    @property
    def mm_per_s(self) -> float:
        return self.speed_cm_min / 6

    @property
    def scan_lines_mm(self) -> Floats:
        """The x of each second."""
        return self.x_mm(np.arange(self.seconds, dtype=float))

    def x_mm(self, time_s: Floats | float) -> Floats:
        return self.start_mm + np.asarray(time_s, dtype=float) * self.mm_per_s
