"""Which lines of a straightened view make up panels, and where the paper begins and ends."""

from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.common.stretches import runs
from digitize.reader.common.arrays import Floats, Mask
from digitize.reader.sheet.grid.lattice import Lattice, Peaks, find_lines, fit_lattice
from digitize.reader.sheet.grid.profiles import extent, median_profile
from digitize.reader.sheet.grid.view import View

_FEWEST_PANEL_LINES = 4
# A heart-rate panel is about twice as high as its contraction panel; cropping takes from either.
_HEIGHT_RATIOS = (1.15, 4.0)


@dataclass(frozen=True)
class Layout:
    """Time runs along the view's rows. Panels are listed from the top of the view."""

    panels: tuple[Lattice, ...]
    time_lines: Lattice
    left_px: float
    right_px: float

    def flipped(self, shape: tuple[int, ...], *, x: bool, y: bool) -> "Layout":
        height, width = shape
        panels = tuple(panel.flipped(height) for panel in self.panels[::-1]) if y else self.panels
        if not x:
            return Layout(panels, self.time_lines, self.left_px, self.right_px)
        return Layout(
            panels, self.time_lines.flipped(width), width - 1 - self.right_px, width - 1 - self.left_px
        )

    @property
    def is_pair(self) -> bool:
        return len(self.panels) == 2


def find_layout(view: View) -> Layout | None:
    """The view's best pair of panels, or else its highest single panel."""
    left, right, rows = view.row_lines
    if len(rows) < _FEWEST_PANEL_LINES:
        return None
    top, bottom = extent(view.column_ridges[:, left:right].T, bridge_px=len(view.row_ridges))
    columns = find_lines(median_profile(view.column_ridges[top:bottom].T))
    time_lines = fit_lattice(columns.between(left - 3, right + 2))
    if time_lines is None:
        return None
    blocks = _blocks(rows, _ruled_share(view.column_ridges, time_lines, rows))
    panels = [panel for block in blocks if (panel := _panel(block))]
    if len(panels) == 1:
        panels = _split(rows.between(*panels[0].position_px[[0, -1]])) or panels
    if not panels:
        return None
    # A broad trace can hide the time lines over a few rows, and so cut a panel in two.
    pieces = [(k, k, panel) for k, panel in enumerate(panels)]
    for first, last in combinations(range(len(panels)), 2):
        if last - first <= 2 and (whole := _rejoined(rows, panels[first], panels[last])):
            pieces.append((first, last, whole))
    pairs = [
        (a, b)
        for _, end, a in pieces
        for start, _, b in pieces
        if start == end + 1 and _belong_together(a, b)
    ]
    choices: list[tuple[Lattice, ...]] = [*pairs] or [(panel,) for *_, panel in pieces]
    return Layout(
        max(choices, key=lambda choice: sum(p.span_px for p in choice)), time_lines, left, right - 1
    )


def strip_boundaries(view: View) -> list[float]:
    """Rows between strips that are mounted one above another, whose time lines need not agree."""
    rows = view.row_lines[2]
    if len(rows) < 4 * _FEWEST_PANEL_LINES:
        return []
    rows = _clear(rows)
    panels = [panel for block in _blocks(rows, ~_is_wide(rows, 1.6) * 1.0) if (panel := _run_of_lines(block))]
    strips: list[tuple[Lattice, ...]] = []
    for pair in sorted(pairwise(panels), key=lambda pair: pair[1].position_px[0] - pair[0].position_px[-1]):
        if _belong_together(*pair) and not any(panel in strip for panel in pair for strip in strips):
            strips.append(pair)
    # Where the gap is no wider than the lines' spacing, both panels come as one run of lines.
    strips += [(p,) for p in panels if p.intervals >= 18 and not any(p in strip for strip in strips)]
    spans = sorted((strip[0].position_px[0], strip[-1].position_px[-1]) for strip in strips)
    return [float(upper[1] + lower[0]) / 2 for upper, lower in pairwise(spans)]


def has_more_panels(view: View, layout: Layout) -> bool:
    """Whether lines like the layout's go on above or below it."""
    rows = view.row_lines[2]
    first, last = layout.panels[0], layout.panels[-1]
    clear = rows.strength > 0.3 * np.median(first.strength)
    rows = Peaks(rows.position_px[clear], rows.strength[clear])
    outside = (rows.between(0, first.position_px[0] - 3), rows.between(last.position_px[-1] + 3, np.inf))
    return any(
        len(panel.index) >= 8 and panel.seen_share > 0.7 for part in outside if (panel := _panel(part))
    )


def _belong_together(upper: Lattice, lower: Lattice) -> bool:
    short, tall = sorted((upper.span_px, lower.span_px))
    gap = lower.position_px[0] - upper.position_px[-1]
    return bool(_HEIGHT_RATIOS[0] < tall / short < _HEIGHT_RATIOS[1] and gap < 0.4 * tall)


def _rejoined(rows: Peaks, upper: Lattice, lower: Lattice) -> Lattice | None:
    spaces = (lower.position_px[0] - upper.position_px[-1]) / upper.pitch_px
    if abs(lower.pitch_px / upper.pitch_px - 1) > 0.05 or abs(spaces - round(spaces)) > 0.25:
        return None
    whole = _panel(rows.between(upper.position_px[0], lower.position_px[-1]))
    return whole if whole and whole.seen_share > 0.85 else None


def _ruled_share(column_ridges: Floats, time_lines: Lattice, rows: Peaks) -> Floats:
    """For each space between two row lines, how fully the time lines cross it: 1 is usual for a panel."""
    at = np.rint(time_lines.position_px).astype(int)
    aside = max(2, min(6, round(time_lines.pitch_px / 2)))
    beside = (column_ridges[:, np.clip(at + step, 0, column_ridges.shape[1] - 1)] for step in (-aside, aside))
    contrast = column_ridges[:, at] - sum(beside) / 2
    upper, lower = rows.position_px[:-1], rows.position_px[1:]
    inset = np.minimum(3.0, (lower - upper) / 2 - 0.5)
    first, stop = np.rint(upper + inset).astype(int), np.rint(lower - inset).astype(int) + 1
    summed = np.cumsum(np.pad(contrast, ((1, 0), (0, 0))), axis=0)
    seen = (summed[stop] - summed[first]) / np.maximum(stop - first, 1)[:, None] / time_lines.strength
    shares = np.average(np.clip(seen, -0.5, 1), axis=1, weights=np.sqrt(time_lines.strength))
    return np.asarray(shares / max(float(np.percentile(shares, 75)), 0.1))


def _is_wide(rows: Peaks, factor: float) -> Mask:
    """Spaces that are wider than the usual ones both above and below them."""
    spacing = np.diff(rows.position_px)
    if not len(spacing):
        return np.zeros(0, bool)
    usual = np.median(sliding_window_view(np.pad(spacing, 5, mode="reflect"), 5), axis=1)
    return np.asarray(spacing > factor * np.maximum(usual[:-6], usual[6:]))


def _blocks(rows: Peaks, ruled: Floats) -> list[Peaks]:
    """Runs of row lines with time lines between them. On some papers the heavy ones cross the gap too."""
    breaks = (ruled < 0.3) | ((ruled < 0.7) & _is_wide(rows, 1.5))
    # Print in the gap breaks it into several narrow spaces. Even ones are a panel with faint time lines.
    spacing = np.diff(rows.position_px)
    for start, stop in runs(ruled < 0.6):
        spaces = spacing[start:stop]
        uneven = np.abs(spaces / np.median(spaces) - 1).mean() > 0.15
        breaks[start:stop] |= uneven and spaces.sum() > 2.5 * np.median(spacing)
    groups = np.split(np.arange(len(rows)), np.flatnonzero(breaks) + 1)
    return [Peaks(rows.position_px[group], rows.strength[group]) for group in groups]


def _clear(rows: Peaks) -> Peaks:
    clear = rows.strength > 0.15 * np.median(rows.strength)
    return Peaks(rows.position_px[clear], rows.strength[clear])


def _panel(block: Peaks) -> Lattice | None:
    lattice = fit_lattice(block)
    return lattice if lattice and len(lattice.index) >= _FEWEST_PANEL_LINES else None


def _run_of_lines(block: Peaks) -> Lattice | None:
    """Lines that lie close together, evenly spaced or not."""
    enough = len(block) >= _FEWEST_PANEL_LINES
    return Lattice(np.arange(len(block)), block.position_px, block.strength) if enough else None


def _split(rows: Peaks) -> list[Lattice] | None:
    """Part two panels where the time lines run straight through the gap between them."""
    rows = _clear(rows)
    wide = np.flatnonzero(_is_wide(rows, 1.4))
    for space in wide[np.argsort(-np.diff(rows.position_px)[wide])][:3]:
        upper = _panel(rows.between(0, rows.position_px[space]))
        lower = _panel(rows.between(rows.position_px[space + 1], np.inf))
        if upper and lower and _belong_together(upper, lower):
            return [upper, lower]
    return None
