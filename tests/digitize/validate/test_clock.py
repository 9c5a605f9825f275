"""The checks on the clock must fail on each way of getting the time wrong."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from digitize.reader.results import Digitized
from digitize.reader.series.segment import Series
from digitize.reader.timeline.clock.start import Start
from digitize.reader.timeline.runs import Timeline
from digitize.simulate import Case, lifelike
from digitize.validate.checks import clock_checks
from digitize.validate.clock import History, judge_history

BEGAN = datetime(1997, 4, 3, 23, 59, 40)
WHOLE = lifelike(2400, 1, wildness=0)
SIGNALS = WHOLE.without((WHOLE.time_s >= 600) & (WHOLE.time_s < 1800))
CASE = Case((), SIGNALS, None, None, 1, BEGAN, ((0, 600), (1800, 2400)))


def trial(*, late_s=0, pause_s=1200, dated=True, stamped=True, status="ok"):
    fhr, uc = (
        np.r_[trace[:2400:4], np.full(pause_s, np.nan), trace[7200::4]]
        for trace in (SIGNALS.fhr_bpm, SIGNALS.uc_mmhg)
    )
    shown = BEGAN + timedelta(seconds=late_s)
    start = Start(shown.isoformat() if dated else None, shown.strftime("%H:%M:%S")) if stamped else Start()
    result = Digitized(Series(fhr, uc, fhr * np.nan, fhr * 0, fhr * 0), timeline=Timeline((), start))
    return replace(judge_history(History("restart", 1), CASE, result), status=status)


def failed(*trials):
    return [check.name for check in clock_checks(trials) if not check.passed]


def test_a_minute_that_the_stamps_do_not_show_is_forgiven():
    late = trial(late_s=40, pause_s=1170, dated=False)
    assert (late.start_off_s, late.runs_off_s) == pytest.approx((40, 30), abs=0.1)
    assert failed(trial(), late) == []


@pytest.mark.parametrize("fault", [{"late_s": 600}, {"late_s": 86_400}, {"pause_s": 1100}, {"pause_s": 0}])
def test_wrong_times_fail_unless_they_are_rare_and_told(fault):
    assert failed(trial(), trial(), trial(**fault)) == ["clock_told"]
    assert failed(trial(), trial(), trial(**fault, status="review")) == []
    assert failed(trial(), trial(**fault, status="review")) == ["clock"]


def test_a_reader_that_gives_no_start_fails():
    assert failed(trial(stamped=False)) == ["clock"]
