"""Join page readings by their tapes if they have them, else by their order and their overlaps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from digitize.reader.common.doubt import Doubt
from digitize.reader.paper.exposures import join_exposures
from digitize.reader.paper.pages import join_pages
from digitize.reader.results import Digitized, PageReading
from digitize.reader.tracks.amplitude import pool_checks


def join_recording(readings: Sequence[PageReading]) -> Digitized:
    taped = any(reading.exposure for reading in readings)
    joined = join_exposures(readings) if taped else join_pages(readings)
    if joined.series is None:
        return joined
    if np.isnan(joined.series.fhr_bpm).all() and np.isnan(joined.series.uc_mmhg).all():
        empty = Doubt(
            f"{readings[0].label}: the chart paper shows no trace; if it has faded, scan it in colour"
        )
        return replace(joined, series=None, doubts=(empty,))
    used = [readings[at.page].segments[at.strip] for at in joined.placements if at.join != "duplicate"]
    return replace(joined, amplitude=pool_checks(segment.amplitude for segment in used))
