"""A stretch of a strip that ran at one known speed."""

from dataclasses import dataclass

import numpy as np

from digitize.reader.common.arrays import Floats
from digitize.reader.common.doubt import Doubt, PaperDoubt
from digitize.reader.common.mesh import Mesh
from digitize.reader.sheet.geometry import Geometry, Panel, Source

__all__ = ["SHORT_MM", "Calibration", "Panel"]

SHORT_MM = 0.02
"""A strip of whole seconds ends this far short of the next second's scan line."""


@dataclass(frozen=True)
class Calibration:
    """A `Geometry` with time laid on it: second k lies on the line x = `start_mm` + k * `mm_per_s`.

    No picture is read with one. The timeline makes them last, and the simulator gives one as its truth.
    """

    source: Source
    mesh: Mesh
    fhr: Panel
    uc: Panel | None
    start_mm: float
    seconds: int
    speed_cm_min: float
    negative: bool = False
    residual_mm: float = 0.0
    dots_mm: tuple[tuple[float, float, float], ...] = ()
    time_line_mm: float | None = None
    doubts: tuple[Doubt, ...] = ()

    @classmethod
    def of(cls, geometry: Geometry, start_mm: float, seconds: int, speed_cm_min: float) -> "Calibration":
        return cls(
            geometry.source,
            geometry.mesh,
            geometry.fhr,
            geometry.uc,
            start_mm,
            seconds,
            speed_cm_min,
            geometry.negative,
            geometry.residual_mm,
            geometry.dots_mm,
            geometry.time_line_mm,
            tuple(each.doubt for each in geometry.doubts),
        )

    @classmethod
    def steady(cls, geometry: Geometry, speed_cm_min: float) -> "Calibration":
        """The whole strip at one speed."""
        mm_per_s = speed_cm_min / 6
        start_mm = geometry.first_line_mm(mm_per_s)
        seconds = int((geometry.right_mm - start_mm) / mm_per_s + 1e-6) + 1
        return cls.of(geometry, start_mm, seconds, speed_cm_min)

    @property
    def geometry(self) -> Geometry:
        return Geometry(
            self.source,
            self.mesh,
            self.fhr,
            self.uc,
            self.start_mm,
            float(self.x_mm(self.seconds)) - SHORT_MM,
            self.negative,
            self.residual_mm,
            self.dots_mm,
            self.time_line_mm,
            tuple(self.on_paper(doubt) for doubt in self.doubts),
        )

    @property
    def mm_per_s(self) -> float:
        return self.speed_cm_min / 6

    @property
    def scan_lines_mm(self) -> Floats:
        """The x of each second."""
        return self.x_mm(np.arange(self.seconds, dtype=float))

    def x_mm(self, time_s: Floats | float) -> Floats:
        return self.start_mm + np.asarray(time_s, dtype=float) * self.mm_per_s

    def time_s(self, x_mm: Floats | float) -> Floats:
        return (np.asarray(x_mm, dtype=float) - self.start_mm) / self.mm_per_s

    def on_paper(self, doubt: Doubt) -> PaperDoubt:
        if doubt.start_s is None or doubt.end_s is None:
            return PaperDoubt(doubt)
        span_mm = float(self.x_mm(doubt.start_s)), float(self.x_mm(doubt.end_s))
        return PaperDoubt(Doubt(doubt.text, code=doubt.code), span_mm)
