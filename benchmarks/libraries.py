"""Our own routines beside the nearest that scikit-image or SciPy offer, on one simulated page.

    pip install scikit-image && python benchmarks/libraries.py

The library's side does only the core of each job, so the ratios flatter it.
"""

import time

import cv2
import numpy as np
from scipy import ndimage
from skimage import filters, graph, measure, morphology, registration, transform

from digitize.reader.ink.blots import find_blots
from digitize.reader.ink.chart import draw_chart
from digitize.reader.sheet.grid.lines.profiles import cell_means
from digitize.reader.sheet.grid.lines.tracking import track_lines
from digitize.reader.sheet.grid.ridges import density_of, find_ridges, grey_of
from digitize.reader.sheet.stencil.card import find_card
from digitize.reader.sheet.stencil.outlines import measure_discs
from digitize.reader.tracks.crossings import best_path, find_crossings
from digitize.simulate import simulate_case
from digitize.simulate.exposure import simulate_exposures
from stencils.stencil import load_stencil


def least_ms(job):
    spent = []
    for _ in range(4):
        began = time.process_time()
        job()
        spent.append(time.process_time() - began)
    return 1000 * min(spent)


def jobs():
    """Each job's name, our way, the library's name for its way, and that."""
    picture = simulate_case("flatbed", 0, speed=2, dpi=150).pictures[0]
    geometry = picture.calibration.geometry
    chart, density = draw_chart(picture.pixels, geometry), density_of(grey_of(picture.pixels))
    yield (
        "grid ridges",
        lambda: find_ridges(density),
        "filters.sato",
        lambda: filters.sato(density, [1], False),
    )

    square = np.ones((45, 45), np.uint8)
    separable = morphology.footprint_rectangle(square.shape, decomposition="separable")
    yield (
        "closing, by OpenCV",
        lambda: cv2.morphologyEx(density, cv2.MORPH_CLOSE, square),
        "morphology.closing",
        lambda: morphology.closing(density, separable),
    )

    places = np.moveaxis(geometry.mesh.to_px(chart.x_mm, chart.y_mm[:, None])[..., ::-1], -1, 0)
    yield (
        "straightening, by OpenCV",
        lambda: geometry.mesh.resample(density, chart.x_mm, chart.y_mm),
        "transform.warp",
        lambda: transform.warp(density, places, order=1),
    )

    ridges = find_ridges(density)[0]
    bands = cell_means(ridges, 8).T
    yield (
        "following grid lines",
        lambda: track_lines(ridges),
        "registration.phase_cross_correlation",
        lambda: [
            registration.phase_cross_correlation(bands[0, top:][:160], band[top:][:160], upsample_factor=20)
            for band in bands
            for top in range(0, len(band) - 160, 80)
        ],
    )

    rows = chart.rows(geometry.fhr)
    cost = 1.01 - chart.trace[rows]
    yield (
        "the trace's least-cost path",
        lambda: best_path(find_crossings(chart.trace, rows)),
        "graph.shortest_path",
        lambda: graph.shortest_path(cost, reach=3),
    )

    inked = chart.ink[..., 0] > 60
    yield (
        "blots and their boxes",
        lambda: find_blots(inked),
        "ndimage.label, find_objects",
        lambda: ndimage.find_objects(ndimage.label(inked, np.ones((3, 3)))[0]),
    )

    stencil = load_stencil("dusseldorf")
    card = find_card(simulate_exposures("photo", 1, exposures=1).pictures[0].pixels, [stencil])
    dots_mm, angles = np.array(stencil.dots_mm), np.linspace(0, 2 * np.pi, 48, endpoint=False)
    rim = np.column_stack([np.cos(angles), np.sin(angles)]) * np.where(angles < 1.5, 1.4, 1)[:, None]
    yield (
        "robust circles of a stencil's dots",
        lambda: measure_discs(card.view, dots_mm, largest_radius_mm=1.5),
        "measure.ransac",
        lambda: [
            measure.ransac(rim + dot, measure.CircleModel, 3, 0.07, max_trials=48, rng=0) for dot in dots_mm
        ],
    )


if __name__ == "__main__":
    cv2.setNumThreads(1)
    print("| job | ours, ms | library | its time over ours |\n| --- | --- | --- | --- |")
    for name, ours, library, theirs in jobs():
        ours_ms = least_ms(ours)
        print(f"| {name} | {ours_ms:.1f} | `{library}` | {least_ms(theirs) / ours_ms:.1f} |")
