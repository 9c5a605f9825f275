from types import SimpleNamespace

import numpy as np
import pytest

from digitize.archive.corrections.apply import _mend
from digitize.archive.corrections.changes import Erase, Redraw, Swap
from digitize.reader.results import Digitized
from digitize.reader.series.segment import Series


@pytest.mark.parametrize("mother", [True, False])
def test_the_mothers_column_follows_the_second_rate_through_every_change(mother):
    fhr_bpm, second_bpm, nothing = np.full((3, 60), [[140.0], [90], [np.nan]])
    second_bpm[40:] = np.nan
    series = Series(
        fhr_bpm, nothing, second_bpm, np.ones(60), np.zeros(60), second_bpm if mother else nothing
    )
    changes = [
        Erase(start_s=0, end_s=10, channels=("fhr2_bpm",)),
        Swap(start_s=20, end_s=30),
        Redraw(start_s=50, end_s=52, channel="fhr2_bpm", values=(88, 89)),
    ]
    mended = _mend(Digitized(series), [], [SimpleNamespace(change=each) for each in changes])[0].series
    np.testing.assert_array_equal(mended.fhr2_bpm[[5, 15, 25, 51]], [np.nan, 90, 140, 89])
    np.testing.assert_array_equal(mended.mhr_bpm, mended.fhr2_bpm if mother else nothing)
