import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from digitize.reader.common.mesh import Mesh
from digitize.reader.sheet.surface import fit_surface


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(0, 6.3), st.floats(2, 20), st.booleans(), st.floats(0, 1.5))
def test_pixels_lead_back_to_the_paper(angle, zoom, mirrored, curl_mm):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])

    def to_px(points):
        return (points + curl_mm * np.sin(points[:, ::-1] / 30)) * (1 - 2 * mirrored, 1) @ turn * zoom

    mesh = Mesh.from_function(to_px, (-5, 200), (0, 130))
    points = np.random.default_rng(0).uniform((0, 0), (200, 130), (20, 2))
    np.testing.assert_allclose(mesh.to_mm(to_px(points)), points, atol=0.01)


def test_a_strip_longer_than_opencv_takes_is_resampled():
    pixels = np.tile((np.arange(40000) // 200).astype(np.uint8), (20, 1))
    mesh = Mesh.from_function(lambda points: points * 10, (0, 4000), (0, 2))
    x_mm = np.arange(0.05, 4000, 0.2)
    assert mesh.resample(pixels, x_mm, np.array([1.0]))[0, 50::100].tolist() == list(range(200))


def test_a_surface_ignores_wild_points_and_goes_on_straight():
    rng = np.random.default_rng(0)
    points = rng.uniform((0, 0), (300, 130), (1500, 2))

    def truth(at):
        return 5 * at[:, 0] + 3 * np.sin(at[:, 0] / 40) * np.cos(at[:, 1] / 60)

    values = truth(points) + rng.normal(0, 0.05, 1500) + 2 * (rng.random(1500) < 0.1)
    surface, _ = fit_surface(points, values, np.ones(1500), knots=(14, 25), stiffness=0.05, floor=0.1)
    assert np.abs(surface(points) - truth(points)).mean() < 0.03
    beyond = np.array([[-5.0, 60], [305, 60]])
    np.testing.assert_allclose(surface(beyond), truth(beyond), atol=0.3)


@pytest.mark.parametrize("shape", [(40_000, 20), (20, 40_000)])
def test_a_strip_of_ten_metres_is_resampled_whichever_way_it_lies(shape):
    pixels = np.random.default_rng(0).integers(0, 255, shape, np.uint8)
    mesh = Mesh.from_function(lambda points: points, (0, shape[1]), (0, shape[0]), 16)
    x_mm, y_mm = (np.arange(side, dtype=float) for side in shape[::-1])
    np.testing.assert_array_equal(mesh.resample(pixels, x_mm, y_mm), pixels)
    np.testing.assert_array_equal(mesh.resample(pixels, x_mm[::999], y_mm), pixels[:, ::999])


@pytest.mark.parametrize("shape", [(300, 200, 3), (40_000, 20), (20, 40_000)])
def test_scattered_points_are_sampled_on_a_picture_of_any_length(shape):
    rng = np.random.default_rng(0)
    pixels = rng.integers(0, 255, shape, np.uint8)
    mesh = Mesh.from_function(lambda points: points, (0, shape[1]), (0, shape[0]), 16)
    rows, columns = (np.sort(rng.integers(side, size=50_001)) for side in shape[:2])
    np.testing.assert_array_equal(mesh.sample(pixels, columns, rows).squeeze(), pixels[rows, columns])
