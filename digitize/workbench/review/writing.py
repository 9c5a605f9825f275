"""Where labels and handwriting lie on a page, to show them enlarged while a person copies them."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Mask, Pixels
from digitize.reader.common.resizing import resample_smoothly
from digitize.reader.paper.chain import StripReading
from digitize.reader.print.findings import Box

_PX_PER_MM = 4
_MARGIN_MM = 16.0
# Ink is this much darker than the paper and the grid around it.
_LEAST_DARKNESS = 0.13
_PEN_MM = 1.25
# Letters and words that lie this close, along and across the paper, are one note, also across a trace.
_JOINED_MM = (6.0, 7.0)
# The scale's numbers and specks are smaller.
_LEAST_LENGTH_MM, _LEAST_BREADTH_MM, _LEAST_INK_MM2 = 9.0, 2.0, 6.0
# Movement marks fill their boxes, as hardly a letter does, even a bold one.
_SOLID_SHARE = 0.86
_WIDEST_MM, _AROUND_MM = 130.0, 2.5
_EDGE_MM = 1.5


@dataclass(frozen=True)
class Writing:
    box: Box
    ink_mm2: float


def find_writing(pixels: Pixels, strip: StripReading) -> Iterator[Writing]:
    """Whatever ink is neither grid, trace nor a stamp that was read."""
    geometry = strip.geometry
    x_mm = np.arange(geometry.left_mm, geometry.right_mm, 1 / _PX_PER_MM)
    y_mm = np.arange(
        geometry.fhr.top_mm - _MARGIN_MM, geometry.panels[-1].bottom_mm + _MARGIN_MM, 1 / _PX_PER_MM
    )
    if len(x_mm) < _LEAST_LENGTH_MM * _PX_PER_MM:
        return
    chart = resample_smoothly(pixels, geometry.mesh, x_mm, y_mm)
    at_px = geometry.mesh.to_px(x_mm, y_mm[:, None])
    beyond = np.asarray(((at_px < 0) | (at_px > pixels.shape[1::-1])).any(axis=-1))
    ink = _ink(255 - chart if geometry.negative else chart) & ~_grown(beyond, _EDGE_MM, _EDGE_MM)
    ink = _strokes(ink) & ~_known(strip, x_mm, y_mm)
    count, labels = cv2.connectedComponents(
        _grown(ink, _JOINED_MM[0] / 2, _JOINED_MM[1] / 2).astype(np.uint8)
    )
    rows, columns = np.nonzero(ink)
    of_ink = labels[rows, columns]
    for label in np.flatnonzero(np.bincount(of_ink, minlength=count) >= _LEAST_INK_MM2 * _PX_PER_MM**2):
        along, across = x_mm[columns[of_ink == label]], y_mm[rows[of_ink == label]]
        breadth_mm, length_mm = sorted((np.ptp(along), np.ptp(across)))
        if length_mm >= _LEAST_LENGTH_MM and breadth_mm >= _LEAST_BREADTH_MM:
            right_mm = min(along.max(), along.min() + _WIDEST_MM)
            corners = np.array([along.min(), across.min(), right_mm, across.max()])
            box = Box(*(corners + _AROUND_MM * np.array([-1, -1, 1, 1])).round(1).tolist())
            yield Writing(box, len(along) / _PX_PER_MM**2)


def _ink(chart: Pixels) -> Mask:
    # In its brightest channel a coloured grid is palest, while black and blue ink stay dark.
    colours = chart.reshape(*chart.shape[:2], -1)
    grey = np.ascontiguousarray(colours[..., np.percentile(colours[::7, ::7], 10, axis=(0, 1)).argmax()])
    paper = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, np.ones((9, 9), np.uint8))
    darkness = 1 - grey / np.maximum(paper, 40, dtype=np.float32)
    rows = np.percentile(darkness, 70, axis=1, keepdims=True)
    columns = np.percentile(darkness, 70, axis=0, keepdims=True)
    # Lines are never quite where the mesh has them, so their neighbours are allowed as much.
    lines = cv2.dilate((rows + columns).astype(np.float32), np.ones((3, 3), np.uint8))
    return np.asarray(darkness - lines > _LEAST_DARKNESS)


def _strokes(ink: Mask) -> Mask:
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(ink.astype(np.uint8))
    filled = boxes[:, cv2.CC_STAT_AREA] / (boxes[:, cv2.CC_STAT_WIDTH] * boxes[:, cv2.CC_STAT_HEIGHT]).clip(1)
    return np.asarray(ink & (filled < _SOLID_SHARE)[labels])


def _known(strip: StripReading, x_mm: Floats, y_mm: Floats) -> Mask:
    tracks, geometry = strip.tracks, strip.geometry
    pens = np.zeros((len(y_mm), len(x_mm)), np.uint8)
    for track, panel in (tracks.fhr, geometry.fhr), (tracks.second, geometry.fhr), (tracks.uc, geometry.uc):
        if track and panel:
            along = tracks.left_mm + tracks.step_mm * np.arange(len(track.values))
            points = np.column_stack([along - x_mm[0], panel.to_mm(track.values) - y_mm[0]]) * _PX_PER_MM
            cv2.polylines(pens, [points[np.isfinite(track.values)].round().astype(np.int32)], False, (1,))
    known = _grown(pens > 0, _PEN_MM, _PEN_MM)
    for box in (stamp.box for stamp in strip.print.stamps):
        across = (y_mm > box.top_mm - 1) & (y_mm < box.bottom_mm + 1)
        known[np.ix_(across, (x_mm > box.left_mm - 1) & (x_mm < box.right_mm + 1))] = True
    return known


def _grown(mask: Mask, along_mm: float, across_mm: float) -> Mask:
    size = [2 * round(reach_mm * _PX_PER_MM) + 1 for reach_mm in (across_mm, along_mm)]
    return np.asarray(cv2.dilate(mask.astype(np.uint8), np.ones(size, np.uint8)) > 0)
