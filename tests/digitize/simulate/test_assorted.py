import cv2
import numpy as np
import pytest

from digitize.simulate.assorted import Fonts, assorted_sheet


@pytest.mark.parametrize("seed", range(8))
def test_the_truth_of_any_sheet_lies_on_its_ink_and_repeats(seed):
    sheet, again = (
        assorted_sheet(np.random.default_rng(seed), 5, 60, Fonts(), coarse=seed % 2 == 0) for _ in range(2)
    )
    assert np.array_equal(sheet.pixels, again.pixels)
    points_mm = np.vstack(sheet.paths_mm())
    x, y = np.round(sheet.to_px(*points_mm[np.isfinite(points_mm[:, 1])].T)).astype(int).T
    x = np.minimum(x, sheet.size[0] - 1)
    ink = cv2.subtract(sheet.blank, sheet.pixels).max(axis=2)
    assert np.median(ink[y, x]) > np.median(ink[y - 12, x]) + 10
