"""What stencil marks, a printed grid and clicked points all come down to. It knows nothing of time."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from digitize.reader.common.arrays import Floats
from digitize.reader.common.doubt import PaperDoubt
from digitize.reader.common.mesh import Mesh

Source = Literal["stencil", "grid", "manual"]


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
class Geometry:
    """One strip on one page: where each paper millimetre lies, and what value it stands for."""

    source: Source
    mesh: Mesh
    fhr: Panel
    uc: Panel | None
    left_mm: float
    right_mm: float
    negative: bool = False
    """The ink is lighter than the paper, as on negative film."""
    residual_mm: float = 0.0
    """Root mean square distance of the marks or grid lines from where the mesh puts them."""
    dots_mm: tuple[tuple[float, float, float], ...] = ()
    """x, y and radius of each calibration dot on the paper: ink that is no trace."""
    time_line_mm: float | None = None
    """Distance between the grid's heaviest time lines, which lie at its whole multiples."""
    doubts: tuple[PaperDoubt, ...] = ()

    @property
    def panels(self) -> tuple[Panel, ...]:
        return (self.fhr, self.uc) if self.uc else (self.fhr,)

    def first_line_mm(self, step_mm: float) -> float:
        """The first of scan lines that lie `step_mm` apart.

        On a grid they are counted from a time line, so that overlapping pages sample the same places.
        """
        if self.source != "grid":
            return self.left_mm
        return float(np.ceil(self.left_mm / step_mm - 1e-6)) * step_mm


@dataclass(frozen=True)
class Exposure:
    """What a stencil exposure's tape says."""

    recording: str
    number: int
