import numpy as np
import pytest

from digitize.simulate.exposure import simulate_exposures
from digitize.simulate.signals import Signals
from digitize.simulate.style import Style
from stencils.paper import load_paper


def test_each_exposure_shows_its_own_stretch_where_its_calibration_says():
    ramp = np.linspace(70, 190, 4000)
    signals = Signals(ramp, ramp / 3)
    case = simulate_exposures("photo", 1, signals=signals, style=Style(nib_mm=0.5), px_per_mm=6, severity=0)
    assert len(case.pictures) == 2
    for first_s, picture in zip((0, 690), case.pictures, strict=True):
        truth, time_s = picture.calibration, np.arange(0, 300, 10)
        y_mm = truth.fhr.to_mm(ramp[4 * (first_s + time_s)])
        x, y = np.round(truth.mesh.to_px(truth.x_mm(time_s), y_mm)).astype(int).T
        assert picture.pixels[y, x].max() < 90


def test_paper_that_does_not_fit_the_window_is_refused():
    tall = load_paper("50-210").model_copy(update={"gap_mm": 20})
    with pytest.raises(ValueError, match="too much for a window of 136 mm"):
        simulate_exposures("film", 1, paper=tall, px_per_mm=3)
