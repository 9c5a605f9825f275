"""Calibration from points that a person clicked, each with its time and its value."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from digitize.reader.common.arrays import Floats, Mask
from digitize.reader.common.doubt import Doubt
from digitize.reader.common.errors import CalibrationError
from digitize.reader.common.mesh import Mesh
from digitize.reader.sheet.calibration import Calibration, Panel

_BPM_PER_MM = (2.0, 3.0)
# A slanted photograph stays within this; a wrong speed is out by 1.5 or more.
_MOST_STRETCH = 1.2
# Curl moves a point by less; a point on the wrong line, by more.
_MOST_MISFIT_MM = 1.5
# Just enough to settle a perspective that the points leave open.
_PERSPECTIVE_COST_PX = 0.5
_MARGIN_MM = 16.0
_LEAST_PX_PER_MM = 0.5
_MOST_LENGTH_MM = 30_000.0
_DOT_RADIUS_MM = 1.1


@dataclass(frozen=True)
class Point:
    """A place in the picture, and what the chart says there. Times may count from anywhere."""

    x_px: float
    y_px: float
    time_s: float
    panel: Literal["fhr", "uc"]
    value: float


def calibrate_points(
    points: Sequence[Point],
    speed_cm_min: float,
    *,
    fhr_scale: tuple[float, float] = (50, 210),
    uc_scale: tuple[float, float] = (0, 100),
    negative: bool = False,
    dots: bool = False,
    reach_px: tuple[int, int] | None = None,
) -> Calibration:
    """A perspective view of the paper, bent so that it passes through every point.

    The strip runs from the earliest point to the latest, or to the edges of a picture whose width and
    height are `reach_px`. With `dots`, the points at the ends are felt-pen dots, whose ink is no trace.
    """
    from scipy.interpolate import RBFInterpolator

    _check(points)
    at_px = np.array([(point.x_px, point.y_px) for point in points])
    values, times_s = np.array([(point.value, point.time_s) for point in points]).T
    on_uc = np.array([point.panel == "uc" for point in points])
    mm_per_s = speed_cm_min / 6
    x_mm = (times_s - times_s.min()) * mm_per_s
    low, high = min(fhr_scale[0], values[~on_uc].min()), max(fhr_scale[1], values[~on_uc].max())

    by_mm, by_bpm, _ = _affine(np.column_stack([x_mm, values])[~on_uc], at_px[~on_uc])
    area = abs(by_mm[0] * by_bpm[1] - by_mm[1] * by_bpm[0])
    if area <= 0.5 * np.linalg.norm(by_mm) * np.linalg.norm(by_bpm) or area < 1e-6:
        raise CalibrationError("the heart-rate points span no panel; check their order and their values")
    square_bpm_per_mm = float(np.linalg.norm(by_mm) / np.linalg.norm(by_bpm))
    bpm_per_mm = _BPM_PER_MM[bool(high - low > 200)]
    fhr = Panel(0.0, float(high - low) / bpm_per_mm, float(high), float(low))

    project, y_mm = _fit_view(x_mm, fhr.to_mm(values), values, on_uc, at_px)
    uc = _uc_panel(values[on_uc], y_mm[on_uc], uc_scale, fhr) if on_uc.any() else None
    at_mm = np.column_stack([x_mm, y_mm])
    misfit_px = at_px - project(at_mm)
    bend = RBFInterpolator(at_mm, misfit_px, smoothing=1.0)
    rows_mm = (-_MARGIN_MM, (uc or fhr).bottom_mm + _MARGIN_MM)
    first_mm, last_mm = 0.0, float(x_mm.max())
    if np.linalg.norm(by_mm) < _LEAST_PX_PER_MM or last_mm > _MOST_LENGTH_MM:
        raise CalibrationError("the points lie too close for the time between them; check the minutes")
    if reach_px:
        first_mm, last_mm = _reach(project, last_mm, fhr, reach_px, float(np.linalg.norm(by_mm)))

    def to_px(paper_mm: Floats) -> Floats:
        # Beyond the points nothing is known of the bend, so it is held.
        return np.asarray(project(paper_mm) + bend(paper_mm.clip(at_mm.min(axis=0), at_mm.max(axis=0))))

    mesh = Mesh.from_function(to_px, (first_mm - _MARGIN_MM, last_mm + _MARGIN_MM), rows_mm)
    _check_unfolded(mesh)
    misfit_mm = np.linalg.norm(misfit_px, axis=1) / np.mean(mesh.px_per_mm)
    first_s, last_s = int(np.ceil(first_mm / mm_per_s)), round(last_mm / mm_per_s)
    dots_mm = at_mm[dots & np.isin(x_mm, (0, x_mm.max()))]
    calibration = Calibration(
        "manual",
        mesh,
        fhr,
        uc,
        first_s * mm_per_s,
        last_s - first_s,
        speed_cm_min,
        negative=negative,
        residual_mm=float(np.sqrt(np.mean(misfit_mm**2))),
        dots_mm=tuple((float(x), float(y), _DOT_RADIUS_MM) for x, y in dots_mm),
    )
    return replace(calibration, doubts=_doubts(square_bpm_per_mm / bpm_per_mm, float(misfit_mm.max()), uc))


def _check(points: Sequence[Point]) -> None:
    fhr, uc = ([point for point in points if point.panel == panel] for panel in ("fhr", "uc"))
    if not all(abs(number) < 1e6 for p in points for number in (p.x_px, p.y_px, p.time_s, p.value)):
        raise CalibrationError("a point's place, time or value is out of all range")
    if len(fhr) < 4 or len({p.value for p in fhr}) < 2 or np.ptp([p.time_s for p in fhr]) < 10:
        raise CalibrationError("four heart-rate points are needed, on two values and at two times")
    if uc and len({point.value for point in uc}) < 2:
        raise CalibrationError("the contraction panel needs points on two values, or none")
    if len({(point.time_s, point.panel, point.value) for point in points}) < len(points):
        raise CalibrationError("two points have the same time and value; correct or remove one")


def _affine(source: Floats, target: Floats) -> Floats:
    """Rows: the target's change with each of the source's axes, and its place at the source's origin."""
    return np.asarray(np.linalg.lstsq(np.column_stack([source, np.ones(len(source))]), target)[0])


def _fit_view(
    x_mm: Floats, y_mm: Floats, values: Floats, on_uc: Mask, at_px: Floats
) -> tuple[Callable[[Floats], Floats], Floats]:
    """The homography and each point's y. Where the contraction panel lies is fitted along with it."""
    from scipy.optimize import least_squares

    size_mm = np.array([np.ptp(x_mm), np.ptp(y_mm[~on_uc])])
    affine = _affine(np.column_stack([x_mm, y_mm])[~on_uc] / size_mm, at_px[~on_uc])
    uc_line = np.zeros(2)
    if on_uc.any():
        guess_mm = np.linalg.solve(affine[:2].T, (at_px[on_uc] - affine[2]).T)[1] * size_mm[1]
        uc_line = np.polyfit(values[on_uc], guess_mm, 1)

    def project(paper_mm: Floats, unknowns: Floats) -> Floats:
        unit = paper_mm / size_mm
        depth = np.maximum(1 + unit @ unknowns[6:8], 0.05)
        return np.asarray((unit @ unknowns[:4].reshape(2, 2) + unknowns[4:6]) / depth[:, None])

    def rows_mm(unknowns: Floats) -> Floats:
        return np.where(on_uc, np.polyval(unknowns[8:], values), y_mm)

    def misfit(unknowns: Floats) -> Floats:
        apart = project(np.column_stack([x_mm, rows_mm(unknowns)]), unknowns) - at_px
        return np.append(apart, _PERSPECTIVE_COST_PX * unknowns[6:8])

    best = least_squares(misfit, np.concatenate([affine.ravel(), [0, 0], uc_line]), x_scale="jac").x
    return lambda paper_mm: project(paper_mm, best), rows_mm(best)


def _uc_panel(values: Floats, y_mm: Floats, scale: tuple[float, float], fhr: Panel) -> Panel:
    low, high = min(scale[0], values.min()), max(scale[1], values.max())
    line = np.polyfit(values, y_mm, 1)
    top_mm, bottom_mm = np.polyval(line, [high, low])
    if not (fhr.bottom_mm - 2 < y_mm.min() and top_mm + 5 < bottom_mm < 4 * fhr.bottom_mm):
        raise CalibrationError(
            "the contraction points must lie below the heart-rate panel, the higher value above the lower"
        )
    if top_mm < fhr.bottom_mm:  # The scale is shorter than was said.
        top_mm, high = fhr.bottom_mm, (fhr.bottom_mm - line[1]) / line[0]
    return Panel(float(top_mm), float(bottom_mm), float(high), float(low))


def _reach(
    project: Callable[[Floats], Floats],
    length_mm: float,
    fhr: Panel,
    size_px: tuple[int, int],
    px_per_mm: float,
) -> tuple[float, float]:
    """How far the middle of the heart-rate panel stays in the picture, before the points and after."""
    steps_mm = np.arange(0.0, max(size_px) / px_per_mm, 0.25)
    ends = []
    for x_mm in -steps_mm, length_mm + steps_mm:
        at_px = project(np.column_stack([x_mm, np.full(len(x_mm), fhr.bottom_mm / 2)]))
        inside = ((at_px >= 0) & (at_px <= np.array(size_px) - 1)).all(axis=1)
        ends.append(float(x_mm[max(int(inside.cumprod().sum()) - 1, 0)]))
    return ends[0], ends[1]


def _check_unfolded(mesh: Mesh) -> None:
    along, across = np.diff(mesh.nodes_px, axis=1)[:-1], np.diff(mesh.nodes_px, axis=0)[:, :-1]
    areas = along[..., 0] * across[..., 1] - along[..., 1] * across[..., 0]
    if not ((areas > 0).all() or (areas < 0).all()):
        raise CalibrationError("the points fold the paper over itself; check their times and values")


def _doubts(stretch: float, misfit_mm: float, uc: Panel | None) -> tuple[Doubt, ...]:
    doubts = []
    if not 1 / _MOST_STRETCH < stretch < _MOST_STRETCH:
        doubts.append(
            f"by the clicked points the picture is stretched {stretch:.2f} times along the strip; "
            "check the speed and the minutes"
        )
    if misfit_mm > _MOST_MISFIT_MM:
        doubts.append(f"a clicked point lies {misfit_mm:.1f} mm from where the others put it")
    unmarked = [Doubt.of("no-uc-panel", how="marked")] if uc is None else []
    return (*(Doubt.of("clicked-points", cause=cause) for cause in doubts), *unmarked)
