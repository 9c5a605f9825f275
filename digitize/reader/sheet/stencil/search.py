"""Look for a stencil's dots on a reduced picture, and propose where the card may lie."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Ints, Pixels
from digitize.reader.common.resizing import luminance
from digitize.reader.sheet.stencil.camera import Camera, Sightings, fit_camera
from stencils.stencil import Stencil

# At this size a dot is 4 to 12 pixels wide, if the card takes from a quarter of the picture to all of it.
_REDUCED_PX = 900_000
_GROUND_PX = 31
# A dot departs from its surroundings by at least this share of the picture's range of greys.
_CONTRAST = 0.14
# A picture with more lone blobs than this is cut down to the largest: dust is smaller than the dots.
_MOST_BLOBS = 120
_MOST_RUNS = 40
# Fewer dots than this do not fix a perspective and a lens with any to spare.
FEWEST_DOTS = 8
# Seeds tried for each stencil and handedness. A steep view makes many score alike, and wrong ones best.
_TRIES = 12
# A seed's score is about the share of the dots that it brings near a blob.
_LEAST_SCORE = 0.45
# Perspective and shadow change a dot's apparent size by up to this much, as a logarithm.
_SIZE_SPREAD = 0.35


@dataclass(frozen=True, eq=False)
class Proposal:
    """A way to lay a stencil on the picture so that many of its dots meet blobs."""

    stencil: Stencil
    negative: bool
    camera: Camera


@dataclass(frozen=True, eq=False)
class _Seed:
    score: float
    stencil: Stencil
    anchor_mm: Floats
    matrix: Floats
    size_px: float


@dataclass(frozen=True, eq=False)
class _Nearness:
    """The distance to the nearest blob, tabulated coarsely, scores thousands of layings at once."""

    origin: np.complex64
    cell_px: float
    table_px: Floats

    @classmethod
    def of(cls, points_px: Floats) -> "_Nearness":
        cell_px = float(np.ptp(points_px, axis=0).max()) / 200
        origin = points_px.min(axis=0) - 25 * cell_px
        column, row = ((points_px - origin) / cell_px).astype(int).T
        table = np.ones((251, 251), np.uint8)
        table[row, column] = 0
        return cls(
            np.complex64(complex(*origin)), cell_px, cv2.distanceTransform(table, cv2.DIST_L2, 3) * cell_px
        )

    def distance_px(self, places: Floats) -> Floats:
        """`places` are complex."""
        cells = (places - self.origin) * (1 / self.cell_px)
        row, column = (np.clip(part, 0, 250).astype(np.int32) for part in (cells.imag, cells.real))
        return np.asarray(self.table_px.take(row * 251 + column))


def propose(pixels: Pixels, stencils: Sequence[Stencil], settled: set[Stencil]) -> Iterator[Proposal]:
    """Proposals, the likeliest first. The caller adds to `settled` each stencil that it accepts."""
    step = max(1.0, float(np.sqrt(pixels.shape[0] * pixels.shape[1] / _REDUCED_PX)))
    small = luminance(cv2.resize(pixels, None, fx=1 / step, fy=1 / step, interpolation=cv2.INTER_LINEAR))
    ground = cv2.blur(small, (_GROUND_PX, _GROUND_PX))
    low, high = np.percentile(small[::7, ::7], [0.5, 99.5])
    for negative in (False, True):
        ink = cv2.subtract(small, ground) if negative else cv2.subtract(ground, small)
        blobs = _lone_blobs(cv2.threshold(ink, max(_CONTRAST * (high - low), 6), 255, cv2.THRESH_BINARY)[1])
        if len(blobs) < FEWEST_DOTS:
            continue
        points_px, sizes_px = (blobs[:, :2] + 0.5) * step - 0.5, blobs[:, 2] * step
        runs = _runs_of_three(points_px, sizes_px)
        if len(runs) < 3:
            continue
        nearness = _Nearness.of(points_px)
        seeds = [seed for each in stencils for seed in _seeds(each, points_px, sizes_px, runs, nearness)]
        seeds.sort(key=lambda seed: -seed.score)
        for seed in seeds:
            # Once one stencil fits, only a rival that is nearly as likely is worth the time.
            if seed.stencil in settled or (settled and seed.score < 0.85 * seeds[0].score):
                continue
            alike = np.abs(np.log(sizes_px / seed.size_px)) < _SIZE_SPREAD
            if camera := _grow(seed, points_px[alike], pixels.shape):
                yield Proposal(seed.stencil, negative, camera)
        if settled:
            return


def _lone_blobs(mask: Pixels) -> Floats:
    """x, y and diameter of each round blob that has no neighbour of its size, as the tape's holes have."""
    # Opening frees the dots from scratches and clears away grid and traces.
    mask = cv2.morphologyEx(mask, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    found = []
    for outline in cv2.findContours(mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]:
        if 9 <= len(outline) <= 70:
            left, top, width, height = cv2.boundingRect(outline)
            # The outline runs through the centres of the edge pixels; that of a hole runs the other way.
            area = len(outline) / 2 + 1 - cv2.contourArea(outline, oriented=True)
            if area > 0.6 * width * height and max(width, height) <= 1.6 * min(width, height):
                found.append((left + (width - 1) / 2, top + (height - 1) / 2, np.sqrt(area * 4 / np.pi)))
    blobs = np.array(found).reshape(-1, 3)
    blobs = blobs[np.argsort(-blobs[:, 2])[: 5 * _MOST_BLOBS]]
    places, sizes = (blobs[:, 0] + 1j * blobs[:, 1]).astype(np.complex64), blobs[:, 2:].astype(np.float32)
    crowding = (np.abs(places[:, None] - places) < 2 * sizes) & (0.75 * sizes < sizes.T)
    return np.asarray(blobs[crowding.sum(axis=1) == 1][:_MOST_BLOBS])


def _runs_of_three(points_px: Floats, sizes_px: Floats) -> Ints:
    """Indices of blobs of one size that lie evenly spaced on a line, the straightest runs first."""
    places = (points_px[:, 0] + 1j * points_px[:, 1]).astype(np.complex64)
    apart = np.abs(places[:, None] - places)
    alike = np.abs(np.log(sizes_px[:, None] / sizes_px)) < 0.25
    near = alike & (apart > 2.5 * sizes_px) & (apart < 35 * sizes_px)
    middle, first = np.nonzero(near)
    keep = np.argsort(apart[middle, first])[: 8 * _MOST_BLOBS]
    middle, first = middle[keep], first[keep]
    stride = places[middle] - places[first]
    miss = (places - (places[middle] + stride)[:, None]) * (1 / stride[:, None])
    # Perspective changes the spacing along a row far more than a lens bends it.
    cost = (miss.real / 0.12) ** 2 + (miss.imag / 0.04) ** 2
    pair, last = np.nonzero((cost < 1) & near[middle])
    once = first[pair] < last
    pair, last = pair[once], last[once]
    order = np.argsort(cost[pair, last] - sizes_px[last] / sizes_px.mean())[:_MOST_RUNS]
    return np.column_stack([first[pair], middle[pair], last])[order]


def _seeds(
    stencil: Stencil, points_px: Floats, sizes_px: Floats, runs: Ints, nearness: _Nearness
) -> list[_Seed]:
    """Lay every run of three dots on every run of three blobs, either way round and mirrored or not."""
    places = (points_px[:, 0] + 1j * points_px[:, 1]).astype(np.complex64)
    dots = np.array([complex(*dot) for dot in stencil.dots_mm], np.complex64)
    rows = [np.array([complex(*dot) for dot in row.points_mm], np.complex64) for row in stencil.dot_rows]
    anchors = np.concatenate([row[1:-1] for row in rows])
    strides = np.concatenate([row[2:] - row[:-2] for row in rows])
    reach = places[runs[:, 2]] - places[runs[:, 0]]
    size_mm = sizes_px[runs[:, 1], None] * np.abs(strides / reach[:, None])
    run, anchor = np.nonzero(np.abs(np.log(size_mm / stencil.dot_diameter_mm)) < 0.4)

    # The best seeds of each handedness: the dots alone cannot tell a mirror image.
    seeds = []
    for flip in (1, -1):
        offsets, stride = dots - anchors[anchor, None], strides[anchor]
        if flip < 0:
            offsets, stride = offsets.conj(), stride.conj()
        scale = reach[run] / stride
        laid, allowed_px = scale[:, None] * offsets, np.abs(scale[:, None]) * (2 + 0.06 * np.abs(offsets))
        middle = places[runs[run, 1], None]
        miss = np.array([nearness.distance_px(middle + sense * laid) for sense in (1, -1)]) / allowed_px
        scores = np.exp(-np.square(np.minimum(miss, 5))).mean(axis=2).ravel()
        for best in np.argsort(-scores)[: min(_TRIES, np.count_nonzero(scores > _LEAST_SCORE))]:
            reversed_, k = divmod(int(best), len(run))
            turned = -scale[k] if reversed_ else scale[k]
            turn = np.array([[turned.real, -turned.imag * flip], [turned.imag, turned.real * flip]], float)
            anchor_mm = np.array([anchors[anchor[k]].real, anchors[anchor[k]].imag], float)
            matrix = np.column_stack([turn, points_px[runs[run[k], 1]] - turn @ anchor_mm])
            seeds.append(_Seed(float(scores[best]), stencil, anchor_mm, matrix, sizes_px[runs[run[k], 1]]))
    return seeds


def _grow(seed: _Seed, points_px: Floats, shape: tuple[int, ...]) -> Camera | None:
    """Match dots outward from the seed, the surest first, as each match narrows where the rest can be."""
    dots_mm = np.array(seed.stencil.dots_mm)
    camera = Camera.from_affine(seed.matrix, shape)
    scale = float(np.sqrt(abs(np.linalg.det(seed.matrix[:, :2]))))
    # A Kalman filter on a bending of the seed: in x and in y, a cubic whose higher terms are ever smaller.
    u, v = ((dots_mm - seed.anchor_mm) / 100).T
    terms = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (2, 1), (1, 2), (0, 3)]
    basis = np.column_stack([u**i * v**j * (1, 14, 6, 2)[i + j] for i, j in terms])
    covariance, noise_mm = basis @ basis.T, 0.35
    expected = (dots_mm @ seed.matrix[:, :2].T + seed.matrix[:, 2]) @ np.array([1, 1j]) / scale
    places = points_px @ np.array([1, 1j]) / scale
    waiting = np.ones(len(dots_mm), bool)
    matches: dict[int, int] = {}
    for _ in dots_mm:
        dot = int(np.argmin(np.where(waiting, covariance.diagonal(), np.inf)))
        waiting[dot] = False
        blob = int(np.argmin(np.abs(places - expected[dot])))
        miss, variance = places[blob] - expected[dot], covariance[dot, dot] + noise_mm**2
        if abs(miss) ** 2 < 9 * variance and blob not in matches.values():
            gain = covariance[dot] / variance
            expected, covariance = expected + gain * miss, covariance - np.outer(gain, covariance[dot])
            matches[dot] = blob
    needed = max(FEWEST_DOTS, len(dots_mm) / 2)
    if len(matches) < needed:
        return None
    matched, blobs = np.array(list(matches.items())).T
    for _ in range(2):  # A true perspective then gathers the dots that the filter missed, and drops strays.
        seen = Sightings.of_points(camera, dots_mm[matched], points_px[blobs])
        camera = fit_camera(camera, seen, noise_mm=noise_mm, rounds=4)
        apart_mm = np.abs((camera.to_px(dots_mm) @ np.array([1, 1j]))[:, None] / scale - places)
        before, matched = matched, np.flatnonzero(apart_mm.min(axis=1) < 6 * noise_mm)
        if len(matched) < needed:
            return None
        blobs = apart_mm[matched].argmin(axis=1)
        if set(before) == set(matched):
            break
    return camera
