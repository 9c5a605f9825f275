import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import kstest

from digitize.simulate import Signals, Style, ageing, draw_strip, lifelike, random_levels
from stencils.paper import load_paper


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(1, 900), st.integers(0, 999), st.floats(0, 1.5), st.floats(0, 1))
def test_any_labour_stays_on_the_paper_and_repeats(seconds, seed, wildness, pathology):
    one, two = (lifelike(seconds, seed, wildness=wildness, pathology=pathology) for _ in range(2))
    assert one.duration_s == seconds
    assert np.array_equal(one.fhr_bpm, two.fhr_bpm, equal_nan=True)
    assert not ((one.fhr_bpm < 50) | (one.fhr_bpm > 210) | (one.uc_mmhg < 0) | (one.uc_mmhg > 100)).any()
    assert all(0 <= start < end <= seconds for start, end in one.movements_s)


def test_only_wild_recordings_lift_the_pen():
    calm, wild = (lifelike(3600, 1, wildness=wildness) for wildness in (0, 1))
    assert np.isfinite(calm.fhr_bpm + calm.uc_mmhg).all()
    assert 0.05 < np.isnan(wild.fhr_bpm).mean() < 0.6


def test_pathology_deepens_the_dips():
    def time_in_dips(pathology):
        rates = [lifelike(3600, seed, wildness=0, pathology=pathology).fhr_bpm for seed in range(6)]
        return np.mean([rate < np.median(rate) - 20 for rate in rates])

    assert time_in_dips(0.9) > 3 * time_in_dips(0.1)


def test_a_second_trace_changes_nothing_else():
    alone, both = lifelike(600, 2), lifelike(600, 2, second_trace="mother")
    assert np.array_equal(alone.fhr_bpm, both.fhr_bpm, equal_nan=True)
    assert 60 < np.nanmedian(both.fhr2_bpm) < 110


def test_random_levels_are_rectangular_and_held():
    held = random_levels(3000, 5, hold_s=3, fhr_bpm=(100, 180)).fhr_bpm.reshape(-1, 12)
    assert (held == held[:, :1]).all()
    assert kstest(held[:, 0], "uniform", (100, 80)).pvalue > 0.05


def test_a_stretch_keeps_its_own_movements():
    signals = Signals(np.arange(400.0), np.zeros(400), movements_s=((5, 8), (18, 24), (70, 71)))
    part = signals.between(20, 60)
    assert (part.fhr_bpm[0], part.duration_s, part.movements_s) == (80, 40, ((0, 4),))


def test_unequal_traces_are_refused():
    with pytest.raises(ValueError, match=r"one length .* got \[8, 9\]"):
        Signals(np.zeros(8), np.zeros(9))


def test_the_truth_is_what_the_paper_could_show():
    sheet = draw_strip(Signals(np.full(80, 207.0), np.full(80, -3.0)), load_paper("60-200"), 3, px_per_mm=4)
    assert set(sheet.signals.fhr_bpm) == {200}
    assert set(sheet.signals.uc_mmhg) == {0}


def test_ageing_pales_the_trace_and_leaves_the_original():
    level = Signals(np.full(800, 142.5), np.full(800, np.nan))
    sheet = draw_strip(level, load_paper("50-210"), 3, Style(nib_mm=0.6), 8)
    before, rng = sheet.pixels.copy(), np.random.default_rng(0)
    faded = ageing.fade(sheet, 1, rng)
    row = round(sheet.to_px(0, 33.75)[1])
    assert 0.08 < np.median(1 - faded.pixels[row] / faded.blank[row]) < 0.2
    written = ageing.annotate(sheet, 5, rng)
    changed = (written.pixels != before).any(axis=2)
    assert changed.sum() > 500
    assert written.foreign[changed].all()
    assert np.array_equal(sheet.pixels, before)
