from dataclasses import replace

import numpy as np
import pytest

from digitize.reader.series.evidence import trace_doubts
from digitize.reader.tracks.track import Track, Tracks

SECONDS = np.arange(1200.0)


def doubts(stretch, *, value=140.0, confidence=1.0, **masks):
    """Of a sure trace at 140 bpm that is otherwise in one stretch."""
    within = (stretch[0] <= SECONDS) & (stretch[1] > SECONDS)
    clarity = replace(Track.lifted(1200).clarity, covered=0 * SECONDS, **dict.fromkeys(masks, within))
    fhr = Track(np.where(within, value, 140), np.where(within, confidence, 1), clarity=clarity)
    uc = Track(np.full(1200, 20.0), np.ones(1200), clarity=Track.lifted(1200).clarity)
    found = trace_doubts(Tracks(0, 1, fhr, None, uc, within), SECONDS)
    return {(doubt.code, doubt.start_s, doubt.end_s) for doubt in found}


def test_an_unsure_line_is_doubted_at_once_if_it_could_fake_a_dip_and_else_only_if_it_is_long():
    assert doubts((100, 112), value=110, confidence=0.3) == {("faint", 100, 112)}
    assert doubts((100, 140), confidence=0.3) == set()
    assert doubts((100, 170), confidence=0.3) == {("faint", 100, 170)}
    assert doubts((100, 170), value=110) == set()


def test_ink_beside_an_unbroken_trace_matters_only_if_it_could_be_another_pen():
    assert doubts((100, 170), stray=True) == set()
    assert doubts((100, 200), stray=True) == {("stray-ink", 100, 200)}


@pytest.mark.parametrize(("masks", "expected"), [({}, {("fhr-gaps", 100, 800)}), ({"hidden": True}, set())])
def test_a_long_gap_is_named_unless_a_cover_explains_it(masks, expected):
    assert doubts((100, 800), value=np.nan, confidence=0, **masks) == expected
