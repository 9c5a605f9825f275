"""A second look at the paper, now that the dots have told where it lies."""

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats
from digitize.reader.common.errors import CalibrationError
from digitize.reader.sheet.stencil.card import Card
from digitize.reader.sheet.stencil.felt import FeltDots, usual_miss_mm
from digitize.reader.sheet.stencil.outlines import measure_discs
from digitize.reader.sheet.stencil.sheet import Sheet, columns_mm

_STATIONS = 32
_STEP_MM = 0.05
# A printed line is narrower than this; the edge of a tinted band is not.
_LINE_KERNEL = np.ones((1, 17), np.uint8)
# The line that a dot was meant for lies within this of it.
_REACH_MM = 0.5
# The line counts if this share of the stations find it within this of straight.
_STRAIGHT_SHARE = 0.6
_STRAIGHT_MM = 0.07
# Two printed lines keep their distance this well, and a flat trace beside one of them does not.
_RULED_MM = 0.2


def ruled_lines_mm(card: Card, sheet: Sheet) -> Floats | None:
    """On the card, the ends of the two printed lines under the heart-rate dots, if both show clearly.

    A hand misses its line by a tenth of a millimetre or more, and that would be an error in every value.
    """
    ends_mm = columns_mm(card.stencil)
    x_mm = np.linspace(ends_mm[0] + 5, ends_mm[1] - 5, _STATIONS)
    across_mm = np.arange(-24, 25) * _STEP_MM
    comb_mm = np.stack(np.meshgrid(np.linspace(-3, 3, 14), across_mm), axis=-1) @ sheet.axes.T
    lines_mm = sheet.lattice_mm(ends_mm)
    for row, stations_mm in enumerate(sheet.to_card(sheet.lattice_mm(x_mm))[:2]):
        profiles = card.view.around(stations_mm, comb_mm).mean(axis=2)
        ridges = cv2.morphologyEx(profiles, cv2.MORPH_TOPHAT, _LINE_KERNEL)
        core = np.maximum(ridges - ridges.max(axis=1, keepdims=True) / 2, 0) + 1e-6
        offsets_mm = core @ across_mm / core.sum(axis=1)
        half = _STATIONS // 2
        slope = np.median((offsets_mm[half:] - offsets_mm[:half]) / (x_mm[half:] - x_mm[:half]))
        level_mm = offsets_mm - slope * x_mm
        straight = (np.abs(level_mm - np.median(level_mm)) < _STRAIGHT_MM) & (ridges.max(axis=1) > 2)
        if straight.mean() < _STRAIGHT_SHARE:
            return None
        moves_mm = np.polyval(np.polyfit(x_mm[straight], offsets_mm[straight], 1), ends_mm)
        if np.abs(moves_mm).max() > _REACH_MM:
            return None
        lines_mm[row, :, 1] += moves_mm
    if usual_miss_mm(card.stencil.marks, lines_mm[..., 1].T)[:, 0].max() > _RULED_MM:
        return None
    return sheet.to_card(lines_mm[:2])


def refuse_slower_paper(card: Card, sheet: Sheet) -> None:
    """Paper of half or a third the stencil's speed also has dots at both ends, but more between them."""
    stencil, divisions = card.stencil, np.array([2, 3])
    places_mm = sheet.lattice_mm(stencil.marks.left_mm + stencil.span_mm / divisions).reshape(-1, 2)
    discs = measure_discs(card.view, sheet.to_card(places_mm), largest_radius_mm=1.4)
    dotted = ((discs.roundness > 0.5) & (discs.radii_mm > 0.55)).reshape(-1, len(divisions))
    for parts, dots in zip(divisions, dotted.sum(axis=0), strict=True):
        if dots >= 3:
            raise CalibrationError(
                f"the paper is dotted every {stencil.span_mm / parts:.0f} mm, but the stencil is for "
                f"{stencil.speed_cm_min:g} cm/min and {stencil.span_mm:g} mm; use the one for its speed"
            )


def inked_dots_mm(card: Card, sheet: Sheet, dots: FeltDots) -> tuple[tuple[float, float, float], ...]:
    """x, y and radius on the paper of the dots that were found, and of those that a dense trace buries."""
    places_mm = sheet.lattice_mm(columns_mm(card.stencil))
    centres_mm = np.where(dots.found[..., None], sheet.to_paper(dots.centres_mm), places_mm).reshape(-1, 2)
    radii_mm = np.where(dots.found, dots.radii_mm, np.nanmedian(dots.radii_mm)).ravel()
    inner_mm = 0.4 * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])
    ink = card.view.around(sheet.to_card(centres_mm), inner_mm).min(axis=1)
    found = dots.found.ravel()
    inked = found | (ink > np.median(ink[found]) - card.contrast / 4)
    return tuple((x, y, radius) for x, y, radius in np.column_stack([centres_mm, radii_mm])[inked].tolist())
