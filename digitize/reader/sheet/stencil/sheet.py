"""From the felt-pen dots to the paper's own place under the stencil, and to its scales."""

from dataclasses import dataclass

import numpy as np

from digitize.reader.common.arrays import Floats
from digitize.reader.common.doubt import Doubt
from digitize.reader.sheet.geometry import Panel
from digitize.reader.sheet.stencil.felt import USUAL_MM, FeltDots, usual_miss_mm
from stencils.stencil import Stencil

# A dot this far from where the others put it is worth 1 bpm, or 1.5 s at 2 cm/min.
_STRAY_MM = 0.5
# Paper feeds and printers keep their length better than this.
_STRETCH = 0.007
# Paper of 30 bpm to the centimetre runs from 30 to 240, beyond the dots; paper of 20 ends at them.
_WIDE_BPM_PER_CM = 25.0
_WIDE_BPM = (240.0, 30.0)
_FULL_MMHG = 100.0
# The window's edge casts a shadow, which is no ink.
_EDGE_MM = 0.5
_GAP_MM = 2.0
# A printed line is measured this many times as closely as a hand sets a dot.
_RULED_WEIGHT = 10.0


@dataclass(frozen=True, eq=False)
class Sheet:
    """The paper under the card. On it the dots of a row share their y, and those of a column their x."""

    axes: Floats
    """Its columns are the paper's x and y on the card."""
    origin_mm: Floats
    heights_mm: Floats
    """Of the four rows of dots."""

    def lattice_mm(self, x_mm: Floats) -> Floats:
        """The paper's points at these x in each row of dots: shape (4, n, 2)."""
        return np.stack(np.meshgrid(x_mm, self.heights_mm), axis=-1)

    def to_card(self, paper_mm: Floats) -> Floats:
        return paper_mm @ self.axes.T + self.origin_mm

    def to_paper(self, card_mm: Floats) -> Floats:
        return (card_mm - self.origin_mm) @ np.linalg.inv(self.axes).T


def columns_mm(stencil: Stencil) -> Floats:
    return stencil.marks.left_mm + np.array([0, stencil.span_mm])


def fit_sheet(dots: FeltDots, stencil: Stencil, ruled_mm: Floats | None = None) -> Sheet:
    """Least squares over all dots, which share one turn: so each errs less than the hand that made it.

    `ruled_mm` holds two points on each printed line that the first two rows of dots stand for.
    """
    row, column = np.nonzero(dots.found)
    x_mm, y_mm = dots.centres_mm[row, column].T
    in_row, in_column = np.eye(4)[row], np.eye(2)[column]
    # Unknown: the turn's tangent, the x of two columns and the y of four rows.
    design = np.block([[-y_mm[:, None], in_column, 0 * in_row], [x_mm[:, None], 0 * in_column, in_row]])
    # A dot whose outline is mostly covered has a less certain centre.
    weights = np.tile(dots.roundness[row, column], 2)
    equations = np.column_stack([design, np.append(x_mm, y_mm)]) * weights[:, None]
    if ruled_mm is not None:
        x_mm, y_mm = ruled_mm.reshape(4, 2).T
        on_lines = np.column_stack([x_mm, np.zeros((4, 2)), np.eye(4)[[0, 0, 1, 1]], y_mm])
        equations = np.vstack([equations, _RULED_WEIGHT * on_lines])
    solution = np.linalg.lstsq(equations[:, :-1], equations[:, -1])[0]
    turn = np.arctan(solution[0])
    cos, sin = np.cos(turn), np.sin(turn)
    (left_mm, right_mm), heights_mm = solution[1:3] * cos, solution[3:] * cos
    if not dots.found[:, 0].any():
        left_mm = right_mm - stencil.span_mm
    if not dots.found[:, 1].any():
        right_mm = left_mm + stencil.span_mm
    stretch = (right_mm - left_mm) / stencil.span_mm
    along = np.array([cos, sin])
    origin_mm = along * (left_mm - stretch * stencil.marks.left_mm)
    return Sheet(np.column_stack([along * stretch, [-sin, cos]]), origin_mm, heights_mm)


def panels(sheet: Sheet, stencil: Stencil) -> tuple[Panel, Panel]:
    """The bands to scan: each paper's full scale, as far as the window and the other panel allow."""
    heights_mm, marks, window = sheet.heights_mm.tolist(), stencil.marks, stencil.window
    fhr = Panel(heights_mm[0], heights_mm[1], *marks.fhr_bpm)
    uc = Panel(heights_mm[2], heights_mm[3], *marks.uc_mmhg)
    edges = np.array([[[x, y] for x in columns_mm(stencil)] for y in (window.top_mm, window.bottom_mm)])
    top_mm, bottom_mm = sheet.to_paper(edges)[..., 1]
    full_mm = min(max(float(uc.to_mm(_FULL_MMHG)), fhr.bottom_mm + _GAP_MM), uc.top_mm)
    if 10 * fhr.value_per_mm > _WIDE_BPM_PER_CM:
        high_mm, low_mm = fhr.to_mm(np.array(_WIDE_BPM))
        high_mm, low_mm = max(high_mm, top_mm.max() + _EDGE_MM), min(low_mm, full_mm - _GAP_MM)
        fhr = _spanning(fhr, min(high_mm, fhr.top_mm), max(low_mm, fhr.bottom_mm))
    zero_mm = min(float(uc.to_mm(0)), bottom_mm.min() - _EDGE_MM)
    return fhr, _spanning(uc, full_mm, max(zero_mm, uc.bottom_mm))


def _spanning(panel: Panel, top_mm: float, bottom_mm: float) -> Panel:
    top_value, bottom_value = panel.to_value(np.array([top_mm, bottom_mm])).tolist()
    return Panel(float(top_mm), float(bottom_mm), top_value, bottom_value)


def dot_doubts(dots: FeltDots, sheet: Sheet, stencil: Stencil) -> list[Doubt]:
    """Whatever about the dots their own pattern does not bear out."""
    marks, texts = stencil.marks, []
    names = [f"{value:g} bpm" for value in marks.fhr_bpm] + [f"{value:g} mmHg" for value in marks.uc_mmhg]
    usual = usual_miss_mm(marks, sheet.heights_mm) < USUAL_MM
    misses_mm = sheet.to_paper(dots.centres_mm) - sheet.lattice_mm(columns_mm(stencil))
    for column, side in enumerate(("left", "right")):
        if dots.found[:, column].sum() < 2:
            texts.append(f"the {side} column of felt-pen dots is missing, so the paper's speed is unchecked")
            continue
        for row, name in enumerate(names):
            if not dots.found[row, column] and not usual[row // 2]:
                texts.append(f"the {side} dot at {name} is missing, so that scale is unchecked")
            elif (miss_mm := np.hypot(*misses_mm[row, column])) > _STRAY_MM:
                texts.append(f"the {side} dot at {name} lies {miss_mm:.1f} mm out of line with the others")
    if not usual[0]:
        bpm_per_cm = 10 * (marks.fhr_bpm[0] - marks.fhr_bpm[1]) / (sheet.heights_mm[1] - sheet.heights_mm[0])
        texts.append(f"the dots give an unusual {bpm_per_cm:.1f} bpm/cm: check that they lie on their lines")
    stretch = float(np.hypot(*sheet.axes[:, 0]))
    if abs(stretch - 1) > _STRETCH:
        texts.append(
            f"the columns of dots are {stretch * stencil.span_mm:.1f} mm apart, not {stencil.span_mm:g}: "
            "check the dotting, and that the stencil was printed at true size"
        )
    if dots.rivalled:
        texts.append("other blots could be taken for the felt-pen dots: check the scales")
    return [Doubt.of("stencil-dots", cause=text) for text in texts]
