"""Measure dots and lines to a small part of a pixel, from where their edges lie."""

from dataclasses import dataclass

import numpy as np

from digitize.reader.common.arrays import Floats, Mask
from digitize.reader.sheet.stencil.camera import Sightings, View
from stencils.stencil import Line

_RAYS = 48
_ANGLES = np.arange(_RAYS) * 2 * np.pi / _RAYS
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
# An edge at distance d along a ray lies on a circle if d = (direction . centre) + radius, near enough.
_CIRCLE = np.column_stack([_DIRECTIONS, np.ones(_RAYS)])
# Circles are tried through three rays each, spread widely or within one half, as the rest may be covered.
_TRIPLES = np.array([[k, k + gap, k + 2 * gap] for gap in (6, 10, 16) for k in range(0, _RAYS, 3)]) % _RAYS
_THROUGH_TRIPLES = np.linalg.inv(_CIRCLE[_TRIPLES])
# How far a felt pen's edge may stray from a circle.
_ON_CIRCLE_MM = 0.07
_STEP_MM = 0.07
# In grey levels: below this a mark is not told from grain.
_FAINTEST = 12
_STATION_MM = 4.0
# Focus and light change a line's apparent width by less than this factor.
_WIDENED = 1.25


@dataclass(frozen=True, eq=False)
class Discs:
    centres_mm: Floats
    radii_mm: Floats
    roundness: Floats
    """The share of the outline that lies on the circle; 0 where there is no disc."""
    contrast: Floats


def measure_discs(view: View, near_mm: Floats, *, largest_radius_mm: float) -> Discs:
    """Circles through the outlines of the discs at these places, whatever ink runs into them."""
    along_mm = np.arange(0, largest_radius_mm + 0.7, _STEP_MM)
    centres_mm, each = near_mm, np.arange(len(near_mm))
    for _ in range(2):  # The second round looks from the centre, where the rays meet the edge squarely.
        rays = view.around(centres_mm, _DIRECTIONS[:, None] * along_mm[:, None])
        ink = rays[:, :, :6].mean(axis=(1, 2))
        ground = np.sort(rays[:, :, -3:].mean(axis=2), axis=1)[:, _RAYS // 4]
        edges_mm, ended = _first_fall(rays - ((ink + ground) / 2)[:, None, None])
        circles = np.einsum("tij,ntj->nti", _THROUGH_TRIPLES, edges_mm[:, _TRIPLES])
        misses = (edges_mm[:, None] - circles @ _CIRCLE.T) / _ON_CIRCLE_MM
        # Other ink can only push an edge outward, so an edge inside the circle counts against it.
        support = (np.maximum(1 - misses**2, 0) - (misses < -2)) * ended[:, None]
        circle = circles[each, support.sum(axis=2).argmax(axis=1)]
        for _ in range(3):
            miss = (edges_mm - circle @ _CIRCLE.T) / (1.5 * _ON_CIRCLE_MM)
            weighted = _CIRCLE.T * (np.maximum(1 - miss**2, 0) ** 2 * ended + 1e-6)[:, None]
            circle = np.linalg.solve(weighted @ _CIRCLE, weighted @ edges_mm[..., None])[..., 0]
        centres_mm = centres_mm + np.clip(circle[:, :2], -1, 1)
    on_circle = (np.abs(edges_mm - circle @ _CIRCLE.T) < _ON_CIRCLE_MM) & ended
    is_disc = (ink - ground > _FAINTEST) & (circle[:, 2] < largest_radius_mm)
    return Discs(centres_mm, circle[:, 2], on_circle.mean(axis=1) * is_disc, ink - ground)


def measure_lines(view: View, lines: list[Line], width_mm: float) -> tuple[Sightings, float]:
    """Sightings every few millimetres along parallel lines, and the share of those places that showed one."""
    ends = np.array(lines)
    run = ends[0, 1] - ends[0, 0]
    length_mm = float(np.hypot(*run))
    along = run / length_mm
    across = np.array([-along[1], along[0]])
    stations_mm = np.arange(_STATION_MM / 2, length_mm - _STATION_MM / 2, _STATION_MM)
    card_mm = (ends[:, None, 0] + stations_mm[:, None] * along).reshape(-1, 2)
    steps = round((width_mm / 2 + 0.8) / _STEP_MM)
    offsets_mm = np.arange(-steps, steps + 1) * _STEP_MM
    comb = offsets_mm[:, None, None] * across + np.linspace(-1, 1, 5)[:, None] * along
    profiles = view.around(card_mm, comb).mean(axis=2)
    profiles -= np.sort(profiles, axis=1)[:, steps // 2, None]
    contrast = profiles.max(axis=1)
    core = np.maximum(profiles - contrast[:, None] / 3, 0) + 1e-6
    middle_mm = core @ offsets_mm / core.sum(axis=1)
    spread_mm = np.sqrt(np.maximum(core @ offsets_mm**2 / core.sum(axis=1) - middle_mm**2, 0))
    whole = (core[:, [0, -1]] < 0.01).all(axis=1)
    shown = (contrast > _FAINTEST) & whole & (spread_mm < 0.1 + width_mm / 3)
    # A scratch beside a line widens it and moves its middle; one that stands in for a hidden line is thinner.
    usual_mm = np.percentile(spread_mm[shown], 25) if shown.any() else 0
    clean = shown & (spread_mm < usual_mm * _WIDENED) & (spread_mm > usual_mm / _WIDENED)
    card_mm, seen_mm = card_mm[clean], (card_mm + middle_mm[:, None] * across)[clean]
    gauge = across @ np.linalg.inv(view.camera.slopes(card_mm))
    return Sightings(card_mm, view.camera.to_px(seen_mm), gauge), float(shown.mean())


def _first_fall(rays: Floats) -> tuple[Floats, Mask]:
    """How far along each ray it first falls through zero, and whether it does."""
    after = (rays < 0).argmax(axis=-1)
    ended = after > 0
    flat = after + np.arange(0, rays.size, rays.shape[-1]).reshape(after.shape)
    inside, outside = rays.take(flat - ended), rays.take(flat)
    steps = after - 1 + inside / np.maximum(inside - outside, 1e-3)
    return np.where(ended, steps, rays.shape[-1]) * _STEP_MM, ended
