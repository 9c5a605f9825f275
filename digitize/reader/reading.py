"""Read one page: calibrate it by its stencil or its grid, then scan each strip on it."""

from dataclasses import replace
from functools import cache

import numpy as np

from digitize.reader.common.doubt import Doubt
from digitize.reader.common.errors import CalibrationError, NoStripError
from digitize.reader.common.options import Options
from digitize.reader.common.page import Page
from digitize.reader.results import BLANK, PageReading
from digitize.reader.sheet.grid import calibrate_grid
from digitize.reader.sheet.stencil import calibrate_stencil
from digitize.reader.tracks.strip import scan_strip
from stencils.stencil import Stencil, load_stencil, stencil_names


def read_page(page: Page, options: Options) -> PageReading:
    """A picture that cannot be read gives a reading that says why, not an error."""
    try:
        stencil = calibrate_stencil(
            page.pixels, [options.stencil] if options.stencil else _shipped_stencils()
        )
        calibrations = [stencil.calibration] if stencil else calibrate_grid(page.pixels, options)
    except NoStripError as error:
        return PageReading(page.label, skipped=BLANK if _is_blank(page) else str(error))
    except CalibrationError as error:
        return PageReading(page.label, failure=str(error))
    if stencil and options.speed_cm_min not in (None, stencil.calibration.speed_cm_min):
        speed_cm_min = stencil.calibration.speed_cm_min
        conflict = f"it was read at its stencil's {speed_cm_min:g} cm/min, not {options.speed_cm_min:g}"
        calibrations = [replace(c, doubts=(*c.doubts, Doubt(conflict))) for c in calibrations]
    segments = tuple(scan_strip(page.pixels, calibration) for calibration in calibrations)
    return PageReading(page.label, segments, stencil.exposure if stencil else None)


@cache
def _shipped_stencils() -> list[Stencil]:
    return [load_stencil(name) for name in stencil_names()]


def _is_blank(page: Page) -> bool:
    """Hardly any sharp step in brightness, which all print and writing has."""
    steps = np.abs(np.diff(page.pixels[::4, ::2].astype(np.int16), axis=1))
    return steps.size == 0 or bool((steps > 30).mean() < 0.001)
