"""What recorders without a moving nib make of a pen's path. All is in paper millimetres."""

import zlib
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from digitize.reader.common.arrays import Floats
from digitize.simulate.signals import RATE_HZ

# With no heartbeat to hear, an early Doppler monitor fires on noise about this often.
_NOISE_PER_S = (0.6, 3.5)
# The largest share of heard beats that it mistimes altogether.
_MOST_MISTIMED = 0.03


def staircase(
    path_mm: Floats, nib_mm: float, dot_mm: float, dead_dots_mm: Sequence[float] = ()
) -> tuple[Floats, Floats]:
    """Top left and bottom right corners of what a thermal head burns at each step of the paper.

    At a step it heats every dot that the value has passed since the last one, and enough around them to
    make a line as wide as the nib.
    """
    x_mm, y_mm = path_mm.T
    first = np.floor(x_mm[0] / dot_mm)
    edges_mm = dot_mm * np.arange(first, np.floor(x_mm[-1] / dot_mm) + 2)
    at_edges = np.interp(edges_mm, x_mm, y_mm)
    top, bottom = np.fmin(at_edges[:-1], at_edges[1:]), np.fmax(at_edges[:-1], at_edges[1:])
    steps = (np.floor(x_mm / dot_mm) - first).astype(int)
    np.fmin.at(top, steps, y_mm)
    np.fmax.at(bottom, steps, y_mm)
    across = max(1, round(nib_mm / dot_mm))
    # An odd number of steps keeps the line centred on its time.
    along = across - 1 + across % 2
    top = minimum_filter1d(np.nan_to_num(top, nan=np.inf), along)
    bottom = maximum_filter1d(np.nan_to_num(bottom, nan=-np.inf), along)
    top_mm = dot_mm * np.round(top / dot_mm - across / 2)
    bottom_mm = dot_mm * (np.round(bottom / dot_mm - across / 2) + across)
    left_mm = edges_mm[:-1]
    for dead_mm in dot_mm * np.floor(np.array(dead_dots_mm) / dot_mm):
        top_mm = np.concatenate([top_mm, np.maximum(top_mm, dead_mm + dot_mm)])
        bottom_mm = np.concatenate([np.minimum(bottom_mm, dead_mm), bottom_mm])
        left_mm = np.tile(left_mm, 2)
    burnt = bottom_mm > top_mm
    return np.column_stack([left_mm, top_mm])[burnt], np.column_stack([left_mm + dot_mm, bottom_mm])[burnt]


def beats(path_mm: Floats, rate_bpm: Floats, panel_mm: float) -> Floats:
    """A dot for each heartbeat, a few of them astray, and a cloud of dots wherever the rate is lost."""
    rng = np.random.default_rng(zlib.crc32(rate_bpm.tobytes()))
    lost = np.isnan(rate_bpm)
    per_s = np.where(lost, rng.uniform(*_NOISE_PER_S), rate_bpm / 60)
    fires = np.diff(np.floor(np.cumsum(per_s) / RATE_HZ), prepend=0) > 0
    moving = np.diff(path_mm[:, 0], prepend=-np.inf) > 0
    astray = lost | (rng.random(len(lost)) < rng.uniform(0, _MOST_MISTIMED))
    cloud_mm = panel_mm * rng.uniform(rng.uniform(0, 0.25), rng.uniform(0.75, 1), len(lost))
    points_mm = np.column_stack([path_mm[:, 0], np.where(astray, cloud_mm, path_mm[:, 1])])
    return np.asarray(points_mm[fires & moving])
