import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from digitize.reader.sheet.grid.lines.lattice import Lattice, Peaks, find_ladders, find_lines, fit_lattice


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.floats(8, 60))
def test_lines_are_counted_through_gaps_strays_and_drift(seed, pitch):
    rng = np.random.default_rng(seed)
    index = np.arange(120)
    place = pitch * (index + 0.6 * np.sin(index / 20 + seed))
    seen = rng.random(120) > 0.1
    seen[[0, -1]] = True
    strays = place[rng.integers(0, 119, 5)] + pitch * rng.uniform(0.35, 0.65, 5)
    positions = np.unique(np.append(place[seen], strays))
    lattice = fit_lattice(Peaks(positions, np.ones(len(positions))))
    assert lattice.index.tolist() == index[seen].tolist()


def test_a_line_is_placed_between_pixels():
    places = 20.3 + 11.17 * np.arange(10)
    profile = np.exp(-((np.arange(150)[:, None] - places) ** 2) / 2).sum(axis=1)
    np.testing.assert_allclose(find_lines(profile).position_px, places, atol=0.05)


def test_folds_do_not_pass_for_heavy_lines():
    index = np.arange(56)
    strength = np.where(index % 6 == 2, 0.3, 0.18) * np.random.default_rng(0).uniform(0.9, 1.1, 56)
    strength[[6, 26, 46]] = 1.0
    assert Lattice(index, index * 20.0, strength, np.ones(56)).heavy_lines == (6, 2)


def test_four_heavy_lines_on_a_short_sheet_are_enough():
    index = np.arange(30)
    strength = np.where(index % 6 == 5, 0.55, 0.32)
    strength[-1] = 0.18
    assert Lattice(index, index * 20.0, strength, np.ones(30)).heavy_lines == (6, 5)


def test_a_faint_line_at_the_edge_does_not_hide_the_heavy_ones():
    index = np.arange(20)
    strength = np.where(index % 6 == 1, 0.4, 0.22)
    strength[0] = 0.01
    assert Lattice(index, index * 20.0, strength, np.ones(20)).heavy_lines == (6, 1)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(4.2, 9), st.floats(0, 1))
def test_lines_that_a_screen_rounded_to_pixels_are_one_ladder(pitch, phase):
    positions = 3.0 * np.rint(phase + pitch * np.arange(35))
    best = find_ladders(Peaks(positions, np.ones(35)))[0]
    assert best.index.tolist() == list(range(35))
