"""Turn a picture of a stencil into a calibration and an identity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from digitize.reader.common.arrays import Pixels
from digitize.reader.common.doubt import Doubt
from digitize.reader.common.mesh import Mesh
from digitize.reader.sheet.calibration import Calibration
from digitize.reader.sheet.geometry import Exposure
from digitize.reader.sheet.stencil.card import find_card
from digitize.reader.sheet.stencil.felt import find_felt_dots
from digitize.reader.sheet.stencil.identity import read_identity
from digitize.reader.sheet.stencil.revisit import inked_dots_mm, refuse_slower_paper, ruled_lines_mm
from digitize.reader.sheet.stencil.sheet import columns_mm, dot_doubts, fit_sheet, panels
from stencils.stencil import EXPOSURE_S, Stencil

_MARGIN_MM = 4.0
# Marks that miss by more, all round the card, leave its middle uncertain by half a beat per minute.
_RESIDUAL_MM = 0.12
# A bend is followed along the card's edges; beyond this, the paper in the window may not share it.
_BENT_MM = 0.4


@dataclass(frozen=True)
class StencilReading:
    calibration: Calibration
    """A stencil is made for one speed, and its window for 690 seconds."""
    exposure: Exposure | None
    """None when the tape gave no identity; a doubt of the calibration then says why."""


def calibrate_stencil(pixels: Pixels, stencils: Sequence[Stencil]) -> StencilReading | None:
    """Read whichever of `stencils` the picture shows, or return None if it shows none of them.

    Raises CalibrationError when a stencil shows but cannot be used.
    """
    card = find_card(pixels, stencils)
    if card is None:
        return None
    stencil, view = card.stencil, card.view
    dots = find_felt_dots(card)
    sheet = fit_sheet(dots, stencil)
    refuse_slower_paper(card, sheet)
    sheet = fit_sheet(dots, stencil, ruled_lines_mm(card, sheet))
    doubts = dot_doubts(dots, sheet, stencil)
    residual_mm = float(np.sqrt(np.mean(card.misses_mm**2)))
    if residual_mm > _RESIDUAL_MM or card.bent_mm > _BENT_MM:
        off_mm = max(residual_mm, card.bent_mm)
        doubts.append(Doubt.of("stencil-bent", off_mm=off_mm))
    exposure, tape_doubts = read_identity(view, stencil.tape)

    fhr, uc = panels(sheet, stencil)
    left_mm, right_mm = columns_mm(stencil).tolist()
    mesh = Mesh.from_function(
        lambda paper_mm: view.camera.to_px(sheet.to_card(paper_mm)),
        (left_mm - _MARGIN_MM, right_mm + _MARGIN_MM),
        (fhr.top_mm - _MARGIN_MM, uc.bottom_mm + _MARGIN_MM),
    )
    calibration = Calibration(
        source="stencil",
        mesh=mesh,
        fhr=fhr,
        uc=uc,
        start_mm=left_mm,
        seconds=EXPOSURE_S,
        speed_cm_min=stencil.speed_cm_min,
        negative=view.negative,
        residual_mm=residual_mm,
        dots_mm=inked_dots_mm(card, sheet, dots),
        doubts=(*doubts, *tape_doubts),
    )
    return StencilReading(calibration, exposure)
