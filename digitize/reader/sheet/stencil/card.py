"""Establish which stencil a picture shows, and exactly where."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from digitize.reader.common.arrays import Floats, Mask, Pixels
from digitize.reader.common.errors import CalibrationError
from digitize.reader.sheet.stencil.camera import Sightings, View, fit_bend, fit_camera
from digitize.reader.sheet.stencil.outlines import measure_discs, measure_lines
from digitize.reader.sheet.stencil.search import FEWEST_DOTS, Proposal, propose
from stencils.stencil import Stencil

# No card can be read from a picture smaller than this, and OpenCV samples none that is larger.
_SIDE_PX = range(200, 32767)
# A picture this many times as long, for its height, as any card is a scanned strip.
_LONGEST = 2.5
# The share of the obliques that must show. A wrong stencil or a mirror image only crosses them.
_OBLIQUES_SHOWN = 0.5
_DOUBLE_LINE_SHOWN = 0.4
# With fewer of the dots, or fewer than two in a row of them, the lens would be guessed on that side.
_DOTS_SHOWN = 0.6
_NOISE_MM = 0.005
# Marks that miss a flat card's places by less than this show no bend worth following.
_FLAT_MM = 0.025
# Marks that fit only when bent this far, and then only in part, are those of another stencil.
_FORCED_MM = 0.2


@dataclass(frozen=True, eq=False)
class Card:
    stencil: Stencil
    view: View
    misses_mm: Floats
    """How far each sighting of a dot or line lies from where the view puts it."""
    bent_mm: float
    """Nine in ten sightings lie within this of where a flat card would have them."""
    contrast: float
    """Of the card's dots, in grey levels."""


def find_card(pixels: Pixels, stencils: Sequence[Stencil]) -> Card | None:
    short, long = sorted(pixels.shape[:2])
    shapes = [max(each.width_mm / each.height_mm, each.height_mm / each.width_mm) for each in stencils]
    if short not in _SIDE_PX or long not in _SIDE_PX or long / short > _LONGEST * max(shapes, default=0):
        return None
    pixels = np.ascontiguousarray(pixels)
    cards: list[Card] = []
    faults: list[CalibrationError] = []
    settled: set[Stencil] = set()
    for proposal in propose(pixels, stencils, settled):
        try:
            card = _examine(pixels, proposal)
        except CalibrationError as fault:
            faults.append(fault)
            continue
        if card:
            cards.append(card)
            settled.add(card.stencil)
    if len({(card.stencil.speed_cm_min, card.stencil.marks) for card in cards}) > 1:
        names = " and ".join(card.stencil.name for card in cards)
        raise CalibrationError(f"the stencils {names} both fit the picture; name one with --stencil")
    if faults and not cards:
        raise faults[0]
    return cards[0] if cards else None


def _examine(pixels: Pixels, proposal: Proposal) -> Card | None:
    """Check a proposal against the lines, and fit the camera to all the marks at full resolution."""
    stencil, view = proposal.stencil, View(pixels, proposal.negative, proposal.camera)
    obliques, obliques_shown = measure_lines(view, stencil.obliques_mm, stencil.line_width_mm)
    if obliques_shown < _OBLIQUES_SHOWN / 3:
        return None
    dots, shown, contrast = _sight_dots(view, stencil)
    if shown.sum() < FEWEST_DOTS:
        return None
    view = replace(view, camera=fit_camera(view.camera, dots + obliques, noise_mm=_NOISE_MM, rounds=3))
    lines, obliques_shown = _sight_lines(view, stencil)
    seen = dots + lines
    view = replace(view, camera=fit_camera(view.camera, seen, noise_mm=_NOISE_MM, rounds=4))
    flat, size_mm = view.camera, (stencil.width_mm, stencil.height_mm)
    if np.percentile(np.abs(seen.misses_mm(flat)), 90) > _FLAT_MM:
        for _ in range(3):  # Marks that a bend had carried out of sight show in the later rounds.
            view = replace(view, camera=fit_bend(view.camera, seen, size_mm))
            dots, shown, contrast = _sight_dots(view, stencil)
            lines, obliques_shown = _sight_lines(view, stencil)
            if shown.sum() < FEWEST_DOTS or obliques_shown < _OBLIQUES_SHOWN / 3:
                return None
            seen = dots + lines
        view = replace(view, camera=fit_bend(view.camera, seen, size_mm))
    if obliques_shown < _OBLIQUES_SHOWN:
        return None
    rows = np.split(shown, np.cumsum([row.count for row in stencil.dot_rows])[:-1])
    bent_mm = float(np.percentile(np.abs(seen.misses_mm(flat)), 90))
    if shown.mean() < _DOTS_SHOWN or min(row.sum() for row in rows) < 2:
        if bent_mm > _FORCED_MM:
            return None
        raise CalibrationError(
            f"only {shown.sum()} of the {len(shown)} dots around the stencil's window show; "
            "photograph the whole card with nothing lying on it"
        )
    return Card(stencil, view, seen.misses_mm(view.camera), bent_mm, contrast)


def _sight_dots(view: View, stencil: Stencil) -> tuple[Sightings, Mask, float]:
    """Sightings of the card's dots, which of them show, and their contrast."""
    dots_mm, radius_mm = np.array(stencil.dots_mm), stencil.dot_diameter_mm / 2
    discs = measure_discs(view, dots_mm, largest_radius_mm=1.3 * radius_mm)
    shown = (discs.roundness > 0.5) & (discs.radii_mm > 0.7 * radius_mm)
    dots = Sightings.of_points(view.camera, dots_mm[shown], view.camera.to_px(discs.centres_mm[shown]))
    return dots, shown, float(np.median(discs.contrast))


def _sight_lines(view: View, stencil: Stencil) -> tuple[Sightings, float]:
    """Sightings of all the lines, and the share of the obliques that shows."""
    obliques, obliques_shown = measure_lines(view, stencil.obliques_mm, stencil.line_width_mm)
    double_line, double_line_shown = measure_lines(view, stencil.double_line_mm, stencil.line_width_mm)
    return obliques + double_line if double_line_shown >= _DOUBLE_LINE_SHOWN else obliques, obliques_shown
