"""The map from the card to the picture: a perspective, then a lens's radial distortion."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.common.compiled import compiled
from digitize.reader.common.resizing import luminance

# How far the lens's terms may stray, as standard deviations: the two radial terms, then its centre in half
# diagonals. They matter only where the marks say little: a lens without distortion has no centre to find.
_LENS_SPREAD = np.array([0.3, 0.03, 0.1, 0.1])
_PRIOR = np.append(np.full(8, 1e-6), _LENS_SPREAD**-2.0)
# Card millimetres are divided by this, so that all parameters are of one order.
_UNIT_MM = 200.0
_NUDGE = 1e-6
_NUDGES = _NUDGE * np.eye(13, 12)
_HALF_STEPS_MM = np.vstack([np.eye(2), -np.eye(2)]) / 2
# A bend is a sum of this many waves along the card, each of which may grow or fade across it.
_WAVES = 9
_BEND_NOISE_MM = 0.03


@dataclass(frozen=True, eq=False)
class Bend:
    """Small smooth moves on the card, for one that does not lie flat."""

    size_mm: tuple[float, float]
    weights_mm: Floats
    """For each of `terms`, its move in x and y."""

    def terms(self, points_mm: Floats) -> Floats:
        """Scaled by how large each is likely to be: the shorter a wave, the smaller."""
        along, across = np.moveaxis(points_mm / self.size_mm, -1, 0)[..., None]
        order = np.arange(_WAVES)
        # The waves' period exceeds the card, which leaves their slope free at its ends.
        waves = np.cos(np.pi * order * (0.15 + 0.7 * along)) / (1 + (order / 3) ** 3)
        return np.concatenate([waves, waves * (across - 0.5)], axis=-1)

    def move(self, points_mm: Floats) -> Floats:
        return np.asarray(points_mm + self.terms(points_mm) @ self.weights_mm)


@dataclass(frozen=True, eq=False)
class Camera:
    middle_px: complex
    half_diagonal_px: float
    parameters: Floats
    """Eight of a homography, two radial terms, and the lens's centre."""
    bend: "Bend | None" = None

    @classmethod
    def from_affine(cls, matrix: Floats, shape: tuple[int, ...]) -> "Camera":
        """From a 2 by 3 matrix that takes millimetres to the pixels of a picture of this shape."""
        middle, half_diagonal = (
            complex(shape[1] - 1, shape[0] - 1) / 2,
            float(np.hypot(shape[0], shape[1])) / 2,
        )
        scaled = matrix * [_UNIT_MM, _UNIT_MM, 1] - [[0, 0, middle.real], [0, 0, middle.imag]]
        return cls(middle, half_diagonal, np.append(scaled / half_diagonal, np.zeros(6)))

    def to_px(self, points_mm: Floats) -> Floats:
        """Both have x and y on their last axis."""
        bent_mm = self.bend.move(points_mm) if self.bend else points_mm
        return self._project(self.parameters[None], bent_mm).reshape(points_mm.shape)

    def slopes(self, points_mm: Floats) -> Floats:
        """For n points, the 2 by 2 matrices that take a small step on the card to one in the picture."""
        around_px = self.to_px(points_mm[:, None] + _HALF_STEPS_MM)
        return np.asarray((around_px[:, :2] - around_px[:, 2:]).swapaxes(1, 2))

    def sensitivity(self, points_mm: Floats) -> Floats:
        """How the pixels of n points move with each parameter: shape (n, 2, 12)."""
        points_px = self._project(self.parameters + _NUDGES, points_mm)
        return np.asarray(((points_px[:12] - points_px[12]) / _NUDGE).transpose(1, 2, 0))

    def _project(self, parameters: Floats, points_mm: Floats) -> Floats:
        flat_mm = np.array(points_mm, float, order="C").reshape(-1, 2)
        return _project(parameters, flat_mm, self.half_diagonal_px, self.middle_px.real, self.middle_px.imag)


@compiled
def _project(parameters: Floats, points_mm: Floats, unit_px: float, left_px: float, top_px: float) -> Floats:
    """For each set of parameters, each point's pixel."""
    points_px = np.empty((len(parameters), len(points_mm), 2))
    for number in range(len(parameters)):
        p = parameters[number]
        for k in range(len(points_mm)):
            x, y = points_mm[k, 0] / _UNIT_MM, points_mm[k, 1] / _UNIT_MM
            depth = p[6] * x + p[7] * y + 1
            u, v = (p[0] * x + p[1] * y + p[2]) / depth - p[10], (p[3] * x + p[4] * y + p[5]) / depth - p[11]
            square = u * u + v * v
            gain = 1 + square * (p[8] + square * p[9])
            points_px[number, k, 0] = (u * gain + p[10]) * unit_px + left_px
            points_px[number, k, 1] = (v * gain + p[11]) * unit_px + top_px
    return points_px


@dataclass(frozen=True, eq=False)
class Sightings:
    """Where marks were seen. Each fixes one direction: a line has one row here and a dot has two."""

    card_mm: Floats
    seen_px: Floats
    gauge: Floats
    """Takes a miss in pixels to millimetres on the card in that direction."""

    @classmethod
    def of_points(cls, camera: Camera, card_mm: Floats, seen_px: Floats) -> "Sightings":
        gauge = np.linalg.inv(camera.slopes(card_mm)).reshape(-1, 2)
        return cls(card_mm.repeat(2, axis=0), seen_px.repeat(2, axis=0), gauge)

    def __add__(self, other: "Sightings") -> "Sightings":
        return Sightings(
            np.vstack([self.card_mm, other.card_mm]),
            np.vstack([self.seen_px, other.seen_px]),
            np.vstack([self.gauge, other.gauge]),
        )

    def misses_mm(self, camera: Camera) -> Floats:
        return np.asarray(((self.seen_px - camera.to_px(self.card_mm)) * self.gauge).sum(axis=1))


def fit_camera(camera: Camera, seen: Sightings, *, noise_mm: float, rounds: int) -> Camera:
    """Perspective and lens for a flat card, starting from `camera`."""
    for _ in range(rounds):
        slopes = np.einsum("nk,nkp->np", seen.gauge, camera.sensitivity(seen.card_mm))
        step = _step(slopes, seen.misses_mm(camera), camera.parameters, _PRIOR, noise_mm)
        camera = replace(camera, parameters=camera.parameters + step)
    return camera


def fit_bend(camera: Camera, seen: Sightings, size_mm: tuple[float, float]) -> Camera:
    """Add the bend that explains what a flat card leaves over, and fit perspective and lens again with it."""
    bend = Bend(size_mm, np.zeros((2 * _WAVES, 2)))
    flat, terms = replace(camera, bend=None), bend.terms(seen.card_mm)
    directions = np.einsum("nk,nkj->nj", seen.gauge, flat.slopes(seen.card_mm))
    by_bend = (terms[:, :, None] * directions[:, None]).reshape(len(terms), -1)
    slopes = np.hstack([np.einsum("nk,nkp->np", seen.gauge, flat.sensitivity(seen.card_mm)), by_bend])
    prior = np.concatenate([_PRIOR, np.ones(by_bend.shape[1])])
    for _ in range(3):
        misses = seen.misses_mm(replace(flat, bend=bend))
        state = np.append(flat.parameters, bend.weights_mm)
        state += _step(slopes, misses, state, prior, _BEND_NOISE_MM)
        flat, bend = replace(flat, parameters=state[:12]), replace(bend, weights_mm=state[12:].reshape(-1, 2))
    return replace(flat, bend=bend)


def _step(slopes: Floats, misses_mm: Floats, state: Floats, prior: Floats, noise_mm: float) -> Floats:
    """A Gauss-Newton step, with Cauchy weights against marks that dust has moved."""
    spread_mm = max(noise_mm, 1.5 * float(np.median(np.abs(misses_mm))))
    weights = 1 / (spread_mm**2 + (misses_mm / 3) ** 2)
    normal = slopes.T @ (slopes * weights[:, None]) + np.diag(prior)
    return np.linalg.solve(normal, slopes.T @ (weights * misses_mm) - prior * state)


@dataclass(frozen=True, eq=False)
class View:
    """The picture as seen from the card: ink is high and the ground low, whatever the film."""

    pixels: Pixels
    negative: bool
    camera: Camera

    def around(self, centres_mm: Floats, offsets_mm: Floats) -> Floats:
        """Ink at the same small offsets (..., 2) from each of n centres: shape (n, ...)."""
        slopes = self.camera.slopes(centres_mm).astype(np.float32)
        centres_px = self.camera.to_px(centres_mm).astype(np.float32)
        offsets = offsets_mm.reshape(-1, 2).T.astype(np.float32)
        x_px, y_px = (slopes[:, k] @ offsets + centres_px[:, k, None] for k in (0, 1))
        return self._ink(x_px, y_px).reshape(len(centres_mm), *offsets_mm.shape[:-1])

    def patch(self, x_mm: Floats, y_mm: Floats) -> Floats:
        """Ink at every pair of `y_mm` (rows) and `x_mm` (columns)."""
        points_px = self.camera.to_px(np.stack(np.meshgrid(x_mm, y_mm), axis=-1))
        return self._ink(points_px[..., 0].astype(np.float32), points_px[..., 1].astype(np.float32))

    def _ink(self, x_px: Floats, y_px: Floats) -> Floats:
        values = luminance(
            cv2.remap(self.pixels, x_px, y_px, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        )
        return (values if self.negative else 255 - values).astype(np.float32)
