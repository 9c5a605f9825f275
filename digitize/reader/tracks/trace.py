"""One pen's trace, from its crossings to a value and its evidence for each second."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from digitize.reader.common.arrays import Floats
from digitize.reader.common.resizing import Resized
from digitize.reader.ink.chart import Chart
from digitize.reader.sheet.calibration import Calibration, Panel
from digitize.reader.tracks.amplitude import Swings, measure_swings
from digitize.reader.tracks.crossings import Crossings
from digitize.reader.tracks.pen.band import BAND_PX_PER_MM, cut_band
from digitize.reader.tracks.pen.envelope import find_envelope
from digitize.reader.tracks.pen.fit import fit_pen

_PLAINLY_SPARE = 0.25


@dataclass(frozen=True, eq=False)
class Trace:
    """Arrays have an entry for each second, and are NaN where the pen was up."""

    values: Floats
    averaged: Floats
    """The middle of the ink instead of the pen's path: the control in validation."""
    probability: Floats
    """That the ink followed here is a trace."""
    covered: Floats
    """That handwriting, a dot or a mark lies on it."""
    misfit: Floats
    nib_mm: float | None = None
    noise: float = 0.0
    """As a share of the ink's contrast."""
    swings: Swings | None = None

    @classmethod
    def blank(cls, seconds: int) -> "Trace":
        return cls(*np.full((5, seconds), np.nan))


def read_trace(
    page: Resized, calibration: Calibration, chart: Chart, path: Crossings, panel: Panel, *, rounds: int
) -> Trace:
    if len(path) < 3:
        return Trace.blank(calibration.seconds)
    mesh = page.from_original(calibration.mesh)
    band = cut_band(page.pixels, mesh, chart, path, negative=calibration.negative)
    envelope = find_envelope(band)
    source_px = BAND_PX_PER_MM / float(np.sqrt(np.prod(mesh.px_per_mm)))
    pen = fit_pen(band, envelope, source_px, rounds)
    x_mm = calibration.scan_lines_mm
    at = (x_mm - band.left_mm) * BAND_PX_PER_MM

    def value(rows: Floats) -> Floats:
        return panel.to_value(band.top_mm + rows / BAND_PX_PER_MM)

    values = value(_sample(pen.path, at))
    down = np.isfinite(values)
    row, column = chart.nearest(x_mm, panel.to_mm(np.where(down, values, panel.top_value)))
    probability = np.interp(column, path.column, path.probability)
    # What lies on a trace shows beside it too; if the stroke accounts for all the ink, nothing does.
    spare = np.clip(_sample(uniform_filter1d(pen.spare, BAND_PX_PER_MM + 1), at) / _PLAINLY_SPARE, 0, 1)
    covered = np.maximum(chart.foreign[row, column], chart.mark[row, column]) * spare
    misfit = _sample(uniform_filter1d(maximum_filter1d(pen.misfit, 3), 5), at)
    per_second = (
        np.where(down, v, np.nan)
        for v in (value(_sample(envelope.centroid, at)), probability, covered, misfit)
    )
    averaged, probability, covered, misfit = per_second
    nib_mm = 2 * pen.radius_px / BAND_PX_PER_MM
    return Trace(
        values,
        averaged,
        probability,
        covered,
        misfit,
        nib_mm,
        pen.noise,
        measure_swings(envelope, pen, at, value, source_px),
    )


def _sample(by_column: Floats, at: Floats) -> Floats:
    """The value at each scan line. At a stroke's very end the nearest column stands in."""
    between = np.interp(at, np.arange(len(by_column)), by_column)
    return np.where(
        np.isnan(between), by_column[np.clip(np.rint(at).astype(int), 0, len(by_column) - 1)], between
    )
