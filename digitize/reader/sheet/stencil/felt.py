"""Find the operator's felt-pen dots among traces, dust, handwriting and movement marks."""

from dataclasses import dataclass
from itertools import combinations

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Mask
from digitize.reader.common.errors import CalibrationError
from digitize.reader.sheet.stencil.card import Card
from digitize.reader.sheet.stencil.outlines import measure_discs
from stencils.stencil import Marks

# How far from its place the paper may lie.
_SHIFT_MM = 9.0
_STEP_MM = 0.2
# A dot is 1.5 to 2.1 mm wide; a worn or a fresh pen gets some room.
_RADIUS_MM = (0.55, 1.4)
# A dot is solid over this width, and a trace or a scratch is not.
_SOLID = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))
_MOST_CANDIDATES = 14
_LEAST_ROUNDNESS = 0.3
# How far a hand may put a dot off its column or its row and still be taken to mean it.
_STRAY_MM = 1.0
# The paper may be turned by 3 degrees, and its feed be off by 2%.
_TURN = 0.05
_STRETCH = 0.02
# Two dots this close to a usual paper's distance confirm each other.
USUAL_MM = 0.6
# A clean dot scores 1.5 and a usual distance 1; a lead smaller than this is chance.
_CLOSE_SCORE = 0.25


@dataclass(frozen=True, eq=False)
class FeltDots:
    """Rows from the top, then the left and the right column. NaN where a dot was not found."""

    centres_mm: Floats
    """Shape (4, 2, 2), on the card."""
    radii_mm: Floats
    roundness: Floats
    rivalled: bool
    """Other blots would make nearly as good a set, with other scales."""

    @property
    def found(self) -> Mask:
        return np.isfinite(self.radii_mm)


def find_felt_dots(card: Card) -> FeltDots:
    stencil = card.stencil
    left, right = (_candidates(card, stencil.marks.left_mm + k * stencil.span_mm) for k in (0, 1))
    sets: dict[tuple[int, ...], float] = {}
    for rows, heights_mm in _layings(left, right, stencil.span_mm):
        for score, chosen in _choices(rows, heights_mm, left, right, stencil.marks):
            sets[chosen] = score
    if not sets:
        raise CalibrationError(
            "the stencil shows, but not the felt-pen dots at "
            "{:g} and {:g} bpm and {:g} and {:g} mmHg; ".format(
                *stencil.marks.fhr_bpm, *stencil.marks.uc_mmhg
            )
            + f"dot the paper every {stencil.span_mm:g} mm and lay the dots just inside the window's ends"
        )
    best = max(sets, key=lambda chosen: sets[chosen])
    rivals = [score for chosen, score in sets.items() if _has_another_row(chosen, best)]
    # Index -1, a missing dot, picks the row of NaN.
    padded = [np.vstack([side, np.full(4, np.nan)]) for side in (left, right)]
    dots = np.stack([padded[0][list(best[::2])], padded[1][list(best[1::2])]], axis=1)
    return FeltDots(
        dots[..., :2], dots[..., 2], dots[..., 3], max(rivals, default=0) > sets[best] - _CLOSE_SCORE
    )


def _has_another_row(chosen: tuple[int, ...], best: tuple[int, ...]) -> bool:
    shared = np.equal(chosen, best) & (np.array(best) >= 0)
    return not shared.reshape(4, 2).any(axis=1).all()


def usual_miss_mm(marks: Marks, heights_mm: Floats) -> Floats:
    """For four heights on the last axis, how far each panel's pair is from the nearest usual distance."""
    panels = ((marks.fhr_bpm, marks.usual_bpm_per_cm), (marks.uc_mmhg, marks.usual_mmhg_per_cm))
    misses = []
    for k, ((high, low), usual) in enumerate(panels):
        apart_mm = heights_mm[..., 2 * k + 1] - heights_mm[..., 2 * k]
        misses.append(np.abs(apart_mm[..., None] - 10 * (high - low) / np.array(usual)).min(axis=-1))
    return np.stack(misses, axis=-1)


def _candidates(card: Card, x_mm: float) -> Floats:
    """x, y, radius and roundness of each blot near a column's place that might be a dot."""
    window = card.stencil.window
    xs = np.arange(max(x_mm - _SHIFT_MM, window.left_mm), min(x_mm + _SHIFT_MM, window.right_mm), _STEP_MM)
    ys = np.arange(window.top_mm, window.bottom_mm, _STEP_MM)
    ink = card.view.patch(xs, ys)
    solid = cv2.GaussianBlur(cv2.erode(ink, _SOLID) - cv2.blur(ink, (21, 21)), (5, 5), 0)
    row, column = np.nonzero((solid == cv2.dilate(solid, _SOLID)) & (solid > 0.06 * card.contrast))
    order = np.argsort(-solid[row, column])[:_MOST_CANDIDATES]
    if not len(order):
        return np.empty((0, 4))
    near_mm = np.column_stack([xs[column[order]], ys[row[order]]])
    discs = measure_discs(card.view, near_mm, largest_radius_mm=_RADIUS_MM[1])
    kept: list[Floats] = []
    blots = np.column_stack([discs.centres_mm, discs.radii_mm, discs.roundness])
    for blot in blots[np.argsort(-discs.roundness)]:
        is_new = all(np.hypot(*(blot[:2] - other[:2])) > 1 for other in kept)
        if blot[2] > _RADIUS_MM[0] and blot[3] > _LEAST_ROUNDNESS and is_new:
            kept.append(blot)
    return np.array(kept).reshape(-1, 4)


def _layings(left: Floats, right: Floats, span_mm: float) -> list[tuple[list[tuple[int, int]], Floats]]:
    """For each way the paper may lie, its rows from the top: indices of the left and right blot, or -1."""
    places = [side[:, 0] + 1j * side[:, 1] for side in (left, right)]
    frames = [
        (a, (b - a) / span_mm)
        for a in places[0]
        for b in places[1]
        if abs(np.angle(b - a)) < _TURN and abs(abs(b - a) / span_mm - 1) < _STRETCH
    ]
    for k, side in enumerate(places):
        if len(frames) < 3:  # One column may be all there is: the paper can end before the next.
            for a, b in combinations(sorted(side, key=lambda place: place.imag), 2):
                turn = (b - a) / abs(b - a) / 1j
                if abs(b - a) > 40 and abs(np.angle(turn)) < _TURN:
                    frames.append((a - k * span_mm * turn, turn))
    layings = {}
    for origin, turn in frames:
        on_left, on_right = (
            {i: z.imag for i, z in enumerate((side - origin) / turn) if abs(z.real - k * span_mm) < _STRAY_MM}
            for k, side in enumerate(places)
        )
        rows = {(i, -1): y for i, y in on_left.items()}
        for j, y in on_right.items():
            partner = next((i for i, single in rows if single < 0 and abs(on_left[i] - y) < _STRAY_MM), -1)
            rows[partner, j] = (y + rows.pop((partner, -1), y)) / 2
        order = sorted(rows, key=lambda row: rows[row])
        layings[tuple(order)] = order, np.array([rows[row] for row in order])
    return list(layings.values())


def _choices(
    rows: list[tuple[int, int]], heights_mm: Floats, left: Floats, right: Floats, marks: Marks
) -> list[tuple[float, tuple[int, ...]]]:
    """Each four rows that could be the scales' marks, scored by their dots' roundness and their spacing."""
    if len(rows) < 4:
        return []
    blots = np.array(rows)
    worth = sum(np.append(0.5 + side[:, 3], 0)[blots[:, k]] for k, side in enumerate((left, right)))
    fours = np.array(list(combinations(range(len(rows)), 4)))
    gaps_mm = np.diff(heights_mm[fours], axis=1)
    bpm_per_cm = 10 * (marks.fhr_bpm[0] - marks.fhr_bpm[1]) / gaps_mm[:, 0].clip(1)
    mmhg_per_cm = 10 * (marks.uc_mmhg[0] - marks.uc_mmhg[1]) / gaps_mm[:, 2].clip(1)
    possible = gaps_mm[:, 1] > 3
    for scale, usual in ((bpm_per_cm, marks.usual_bpm_per_cm), (mmhg_per_cm, marks.usual_mmhg_per_cm)):
        possible &= (scale > 0.7 * min(usual)) & (scale < 1.7 * max(usual))
    usual_panels = (usual_miss_mm(marks, heights_mm[fours]) < USUAL_MM).sum(axis=1)
    scores = np.asarray(worth)[fours].sum(axis=1) + usual_panels
    return [(float(scores[k]), tuple(blots[fours[k]].ravel().tolist())) for k in np.flatnonzero(possible)]
