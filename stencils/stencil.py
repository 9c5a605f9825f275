"""Stencils: the card that frames 11.5 minutes of paper for the camera.

Lengths are millimetres from the card's top left corner, x to the right and y down.
"""

import math
from itertools import combinations
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, PositiveFloat, model_validator

from stencils.definitions import Part, load_definition, shipped_names

EXPOSURE_S = 690
"""Every stencil spans 11.5 minutes, so an exposure's number tells its time."""

Point = tuple[float, float]
Line = tuple[Point, Point]

_FOLDER = Path(__file__).parent / "cards"
# The reader tells the card's dots from the tape's holes by the room around them, in diameters.
_DOT_ROOM = 3
# The reader measures a line in a band that must hold no other.
_LINE_ROOM_MM = 1.0


class Box(Part):
    left_mm: float
    top_mm: float
    right_mm: float
    bottom_mm: float

    def holds(self, point: Point) -> bool:
        return self.left_mm < point[0] < self.right_mm and self.top_mm < point[1] < self.bottom_mm


class DoubleLine(Part):
    left_mm: float
    right_mm: float
    y_mm: tuple[float, float]


class Obliques(Part):
    """`count` parallel lines, each beginning above the end of the last."""

    left_mm: float
    right_mm: float
    top_mm: float
    bottom_mm: float
    count: int = Field(ge=2, le=50)


class DotRow(Part):
    """Evenly spaced dots, the first and the last included."""

    first_mm: Point
    last_mm: Point
    count: int = Field(ge=3, le=50)

    @property
    def points_mm(self) -> list[Point]:
        (x0, y0), (x1, y1), steps = self.first_mm, self.last_mm, self.count - 1
        return [(x0 + (x1 - x0) * k / steps, y0 + (y1 - y0) * k / steps) for k in range(self.count)]


class Marks(Part):
    """The operator's felt-pen dots on the paper. Each pair of values is the upper dot's, then the lower's."""

    left_mm: float
    fhr_bpm: tuple[float, float] = (210, 50)
    uc_mmhg: tuple[float, float] = (60, 0)
    usual_bpm_per_cm: Annotated[tuple[PositiveFloat, ...], Field(min_length=1)] = (20, 30)
    usual_mmhg_per_cm: Annotated[tuple[PositiveFloat, ...], Field(min_length=1)] = (25, 20)

    @model_validator(mode="after")
    def _fall(self) -> Self:
        if self.fhr_bpm[0] <= self.fhr_bpm[1] or self.uc_mmhg[0] <= self.uc_mmhg[1]:
            raise ValueError("give the higher value first in fhr_bpm and uc_mmhg")
        return self


class Tape(Part):
    """Where the identity tape lies: the centre of its top left hole, and how many columns it has."""

    left_mm: float
    top_mm: float
    columns: int = Field(ge=20, le=1000)
    pitch_mm: PositiveFloat = 2.54
    hole_mm: PositiveFloat = 1.83
    feed_hole_mm: PositiveFloat = 1.17

    @model_validator(mode="after")
    def _holes_part(self) -> Self:
        if max(self.hole_mm, self.feed_hole_mm) >= self.pitch_mm:
            raise ValueError("the holes run together; make them smaller than pitch_mm")
        return self

    @property
    def box(self) -> Box:
        """The strip of paper that carries the holes, with room for a label above them."""
        return Box(
            left_mm=self.left_mm - self.pitch_mm,
            top_mm=self.top_mm - self.hole_mm / 2 - 2.9,
            right_mm=self.left_mm + self.columns * self.pitch_mm,
            bottom_mm=self.top_mm + 5 * self.pitch_mm + self.hole_mm / 2 + 1.5,
        )


class Stencil(Part):
    """One definition for the reader, the simulator and the printer."""

    name: str
    speed_cm_min: PositiveFloat
    width_mm: PositiveFloat
    height_mm: PositiveFloat
    line_width_mm: float = Field(default=0.5, ge=0.3, le=1)
    dot_diameter_mm: float = Field(default=2, ge=1.5, le=3)
    window: Box
    double_line: DoubleLine
    obliques: Obliques
    dot_rows: Annotated[tuple[DotRow, ...], Field(min_length=3)]
    marks: Marks
    tape: Tape

    @property
    def span_mm(self) -> float:
        """From the left column of felt-pen dots to the right one."""
        return self.speed_cm_min * EXPOSURE_S / 6

    @property
    def dots_mm(self) -> list[Point]:
        return [point for row in self.dot_rows for point in row.points_mm]

    @property
    def double_line_mm(self) -> list[Line]:
        line = self.double_line
        return [((line.left_mm, y), (line.right_mm, y)) for y in line.y_mm]

    @property
    def obliques_mm(self) -> list[Line]:
        lines = self.obliques
        run = (lines.right_mm - lines.left_mm) / lines.count
        starts = (lines.left_mm + k * run for k in range(lines.count))
        return [((x, lines.top_mm), (x + run, lines.bottom_mm)) for x in starts]

    @property
    def lines_mm(self) -> list[Line]:
        return self.double_line_mm + self.obliques_mm

    @model_validator(mode="after")
    def _parts_lie_on_the_card(self) -> Self:
        card = Box(left_mm=0, top_mm=0, right_mm=self.width_mm, bottom_mm=self.height_mm)
        parts = {
            "window": _corners(self.window),
            "double_line": [end for line in self.double_line_mm for end in line],
            "obliques": [end for line in self.obliques_mm for end in line],
            "dot_rows": self.dots_mm,
            "tape": _corners(self.tape.box),
        }
        for name, points in parts.items():
            if not all(map(card.holds, points)):
                raise ValueError(f"{name} reaches beyond the card; move it, or raise width_mm or height_mm")
            if name != "window" and any(map(self.window.holds, points)):
                raise ValueError(f"{name} reaches into the window, which is cut out; move it")
        if any(map(self.tape.box.holds, self.dots_mm)):
            raise ValueError("the tape covers a dot; move one of them")
        return self

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        window, left_mm = self.window, self.marks.left_mm
        if not (window.left_mm + 2 <= left_mm and left_mm + self.span_mm <= window.right_mm - 2):
            raise ValueError(
                f"11.5 minutes at {self.speed_cm_min:g} cm/min take {self.span_mm:g} mm from marks.left_mm; "
                "make the window at least 2 mm wider than that on each side"
            )
        if window.bottom_mm - window.top_mm < 50:
            raise ValueError("the window is too low for two panels; set bottom_mm 50 or more below top_mm")
        if min(math.dist(*pair) for pair in combinations(self.dots_mm, 2)) < _DOT_ROOM * self.dot_diameter_mm:
            raise ValueError(f"two dots lie too close; keep them {_DOT_ROOM} diameters apart")
        if abs(self.double_line.y_mm[0] - self.double_line.y_mm[1]) < self.line_width_mm + _LINE_ROOM_MM:
            raise ValueError(f"the double line runs together; leave {_LINE_ROOM_MM:g} mm between its lines")
        if min(line.right_mm - line.left_mm for line in (self.double_line, self.obliques)) < self.span_mm / 2:
            raise ValueError("double_line and obliques are too short; run them along most of the window")
        if abs(self.obliques.bottom_mm - self.obliques.top_mm) < 5:
            raise ValueError("the obliques are too flat to tell a mirrored picture; let them fall by 5 mm")
        return self


def _corners(box: Box) -> list[Point]:
    return [(box.left_mm, box.top_mm), (box.right_mm, box.bottom_mm)]


def load_stencil(name_or_file: str | Path) -> Stencil:
    """A shipped stencil by its name, or a TOML file by its path."""
    return load_definition(name_or_file, Stencil, _FOLDER)


def stencil_names() -> list[str]:
    return shipped_names(_FOLDER)
