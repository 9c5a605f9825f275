"""One pen's trace, from its crossings to a value and its evidence on each scan line."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from digitize.reader.common.arrays import Floats, Mask, Pixels
from digitize.reader.common.resizing import Resized, factor_for, shrink
from digitize.reader.ink.chart import Chart
from digitize.reader.ink.segment import PX_PER_MM
from digitize.reader.sheet.geometry import Geometry, Panel
from digitize.reader.tracks.crossings import Crossings
from digitize.reader.tracks.parting.colour import colour_of
from digitize.reader.tracks.pen.band import BAND_PX_PER_MM, cut_band
from digitize.reader.tracks.pen.dots import Beats
from digitize.reader.tracks.pen.envelope import Envelope, find_envelope, first_path
from digitize.reader.tracks.pen.fit import PenFit, fit_pen
from digitize.reader.tracks.track import Outline, Pen, between_columns

FHR_ROUNDS, UC_ROUNDS = 14, 7
"""Of the pen fit. Contractions are read for their timing and height, not their fine detail."""
_PLAINLY_SPARE = 0.25
_LOOSE_MISFIT = 0.3
_BETWEEN_DOTS = 0.7


@dataclass(frozen=True, eq=False)
class Trace:
    """Arrays have an entry for each scan line, and are NaN where the pen was up."""

    values: Floats
    middle: Floats
    probability: Floats
    """That the ink followed here is a trace."""
    covered: Floats
    """That handwriting, a dot or a mark lies on it."""
    misfit: Floats
    nib_mm: float | None = None
    noise: float = 0.0
    """As a share of the ink's contrast."""
    outline: Outline | None = None
    pen: Pen | None = None

    @property
    def confidence(self) -> Floats:
        fit = 1 / (1 + (self.misfit / 0.5) ** 2)
        return np.nan_to_num(self.probability * (1 - 0.6 * self.covered) * fit)


@dataclass(frozen=True, eq=False)
class Scan:
    """A strip that is ready to have its pens fitted on the scan lines at `x_mm`."""

    page: Resized
    geometry: Geometry
    chart: Chart
    x_mm: Floats

    @classmethod
    def of(cls, pixels: Pixels, geometry: Geometry, chart: Chart, x_mm: Floats) -> "Scan":
        return cls(shrink(pixels, factor_for(geometry.mesh, 1 / BAND_PX_PER_MM)), geometry, chart, x_mm)

    def on_lines(self, by_chart_column: Mask) -> Mask:
        return np.asarray(np.interp(self.x_mm, self.chart.x_mm, by_chart_column) >= 0.5)


def read_trace(
    scan: Scan, path: Crossings, panel: Panel, *, rounds: int, rival: Floats | None = None
) -> Trace:
    """`rival` is a map of another pen's ink."""
    if len(path) < 3:
        return Trace(*np.full((5, len(scan.x_mm)), np.nan))
    mesh = scan.page.from_original(scan.geometry.mesh)
    band = cut_band(scan.page.pixels, mesh, scan.chart, path, negative=scan.geometry.negative, rival=rival)
    envelope = find_envelope(band)
    source_px = BAND_PX_PER_MM / float(np.sqrt(np.prod(mesh.px_per_mm)))
    pen = fit_pen(band, envelope, source_px, rounds)
    columns = (scan.x_mm - band.left_mm) * BAND_PX_PER_MM

    def value(rows: Floats) -> Floats:
        return panel.to_value(band.top_mm + between_columns(rows, columns) / BAND_PX_PER_MM)

    values = value(pen.path)
    down = np.isfinite(values)
    row, column = scan.chart.nearest(scan.x_mm, panel.to_mm(np.where(down, values, panel.top_value)))
    probability = np.interp(column, path.column, path.probability)
    # What lies on a trace shows beside it too; if the stroke accounts for all the ink, nothing does.
    spare = between_columns(uniform_filter1d(pen.spare, BAND_PX_PER_MM + 1), columns)
    other_ink = np.maximum(scan.chart.foreign[row, column], scan.chart.mark[row, column])
    covered = other_ink * np.clip(spare / _PLAINLY_SPARE, 0, 1)
    misfit = between_columns(uniform_filter1d(maximum_filter1d(pen.misfit, 3), 5), columns)
    outline = None
    if edges := _edge_rows(envelope, pen):
        bpm_per_px = panel.value_per_mm / BAND_PX_PER_MM
        outlined, highest, lowest = (value(rows).astype(np.float32) for rows in edges)
        outline = Outline(outlined, highest, lowest, _detail_px(pen) * source_px * bpm_per_px**2)
    middle, probability, covered, misfit = (
        np.where(down, each, np.nan) for each in (value(envelope.centroid), probability, covered, misfit)
    )
    nib_mm = 2 * pen.radius_px / BAND_PX_PER_MM
    colour = tuple(colour_of(scan.chart, path).tolist()) if scan.chart.ink.shape[2] > 1 else None
    weight_mm = nib_mm * float(np.median(pen.contrast[band.stroke >= 0]))
    looks = Pen(colour, weight_mm, pen.blur_px / BAND_PX_PER_MM)
    return Trace(values, middle, probability, covered, misfit, nib_mm, pen.noise, outline, looks)


def join_beats(scan: Scan, trace: Trace, beats: Beats) -> Trace:
    """A dotted pen's trace: as fitted where the dots run into a stroke, and else straight from dot to dot."""
    rows = between_columns(beats.rows, (scan.x_mm - scan.chart.x_mm[0]) * PX_PER_MM)
    straight = scan.geometry.fhr.to_value(scan.chart.y_mm[0] + rows / PX_PER_MM)
    loose = np.isfinite(straight) & ~(trace.misfit < _LOOSE_MISFIT)
    return replace(
        trace,
        values=np.where(loose, straight, trace.values),
        middle=np.where(loose, straight, trace.middle),
        probability=np.where(loose, _BETWEEN_DOTS, trace.probability),
        covered=np.where(loose, 0, trace.covered),
        misfit=np.where(loose, 0, trace.misfit),
        pen=trace.pen and replace(trace.pen, dotted=True),
    )


def _edge_rows(envelope: Envelope, pen: PenFit) -> list[Floats]:
    """The path that the ink's edges suggest, and the nib's highest and lowest place between them."""
    inked = np.isfinite(pen.path + envelope.upper)
    if inked.sum() < 2:
        return []
    columns, inset = np.arange(len(inked)), pen.half_width_px
    upper = np.interp(columns, columns[inked], envelope.upper[inked])
    lower = np.interp(columns, columns[inked], envelope.lower[inked])
    edges = first_path(upper, lower, inset), upper + inset, lower - inset
    return [np.where(inked, rows, np.nan) for rows in edges]


def _detail_px(pen: PenFit) -> float:
    """The mean height of what the path holds that is as fine as the blur."""
    known = np.isfinite(pen.path)
    total = gaussian_filter1d(np.nan_to_num(pen.path), pen.blur_px)
    count = gaussian_filter1d(known * 1.0, pen.blur_px)
    return float(np.abs(pen.path[known] - total[known] / count[known]).mean())
