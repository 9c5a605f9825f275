"""From the straightened view of one strip to its geometry."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from analysis.common.stretches import runs
from digitize.reader.common.arrays import Pixels
from digitize.reader.common.doubt import PaperDoubt
from digitize.reader.common.errors import CalibrationError, NoStripError
from digitize.reader.common.options import Options
from digitize.reader.print import Number
from digitize.reader.sheet.geometry import Geometry, Panel
from digitize.reader.sheet.grid.field import Field, fit_field
from digitize.reader.sheet.grid.lattice import Lattice
from digitize.reader.sheet.grid.layout import Layout, find_layout, has_more_panels
from digitize.reader.sheet.grid.legend import find_numbers, vote_on_flips
from digitize.reader.sheet.grid.scales import SURE, Ruling, rule_fhr, rule_uc, time_line_spacing
from digitize.reader.sheet.grid.view import View

# Beyond this, the spacing of the time lines is a judgement rather than a measurement.
_MOST_STRETCH = 1.15
_MOST_RESIDUAL_MM = 0.15
_LEAST_SUPPORT = 0.3
# Votes of printed numbers. Mirrored pictures are rare, so it takes more to believe in one.
_SURE_OF_USUAL = 1.2
_SURE_OF_MIRROR = 2.5


def calibrate_strip(pixels: Pixels, view: View, options: Options) -> Geometry:
    """`pixels` is the positive picture that `view` was made from."""
    layouts = []
    for turned, layout in _layouts(view):
        layouts.append(layout)
        turned, layout, numbers, doubts = _turn_upright(pixels, turned, layout)
        known = options.paper.fhr if options.paper else None
        ruling = rule_fhr(layout.panels[0], numbers, known)
        if ruling is None:
            continue
        described = known is not None and ruling.step == known.line_every
        if described or ruling.numbers >= (2 if layout.is_pair else 3) or _is_usual(ruling, layout):
            return _calibrate(pixels, turned, layout, ruling, numbers, options, doubts)
    if all(layout.time_lines.intervals < 8 or layout.panels[0].intervals < 8 for layout in layouts):
        raise NoStripError("no chart grid was found in it")
    raise CalibrationError(
        "its grid shows no heart-rate scale; if it is CTG paper, describe it with --paper "
        "or set its scale in `ctg review`"
    )


def _layouts(view: View) -> Iterator[tuple[View, Layout]]:
    """With time along either axis: pairs of panels first, and of those the one along the longer side."""
    singles = []
    for turned in sorted((view, view.transposed()), key=lambda turned: turned.shape[0]):
        if layout := find_layout(turned):
            if layout.is_pair:
                yield turned, layout
            else:
                singles.append((turned, layout))
    # Lines of value lie closer than lines of time on most papers.
    yield from sorted(
        singles, key=lambda single: single[1].panels[0].pitch_px / single[1].time_lines.pitch_px
    )


def _is_usual(ruling: Ruling, layout: Layout) -> bool:
    """Without numbers, only two whole panels as makers commonly rule them will pass for CTG paper."""
    fhr, uc = layout.panels[0], layout.panels[-1]
    edges = ruling.first_value, ruling.first_value - ruling.step * fhr.intervals
    return (
        edges == (ruling.high, ruling.low)
        and ruling.score > 0
        and ruling.step in (5, 10)
        and 7 <= uc.intervals <= 21
        and 1.25 < fhr.span_px / uc.span_px < 2.4
    )


def _turn_upright(
    pixels: Pixels, view: View, layout: Layout
) -> tuple[View, Layout, list[Number], list[PaperDoubt]]:
    """Put the heart rate on top and let time run to the right, by the panels' heights and then the print."""
    flip_y = layout.panels[0].span_px < layout.panels[-1].span_px
    flip_x = flip_y != view.is_mirrored
    view, layout = view.flipped(x=flip_x, y=flip_y), layout.flipped(view.shape, x=flip_x, y=flip_y)
    numbers = find_numbers(pixels, view, layout)
    mirrored_x, mirrored_y = vote_on_flips(numbers)
    flip_y = mirrored_y > (_SURE_OF_MIRROR if layout.is_pair else 0)
    # Turning a picture over flips it both ways; only one flip is a mirror.
    for_mirror = -mirrored_x if flip_y else mirrored_x
    flip_x = flip_y != (for_mirror > _SURE_OF_MIRROR)
    if flip_y:
        numbers = [replace(number, y_px=view.shape[0] - 1 - number.y_px) for number in numbers]
    doubts = []
    if -_SURE_OF_USUAL < for_mirror <= _SURE_OF_MIRROR:
        doubts.append(PaperDoubt.of("numbers-unclear"))
    return view.flipped(x=flip_x, y=flip_y), layout.flipped(view.shape, x=flip_x, y=flip_y), numbers, doubts


def _calibrate(
    pixels: Pixels,
    view: View,
    layout: Layout,
    ruling: Ruling,
    numbers: list[Number],
    options: Options,
    doubts: list[PaperDoubt],
) -> Geometry:
    paper, lines = options.paper, layout.panels[0]
    line_mm = ruling.step / ruling.units_per_mm
    px_per_mm = lines.span_px / (lines.intervals * line_mm)
    rows_mm = [lines.index * line_mm]
    fhr, uc = _panel(ruling, lines, 0.0), None
    doubts += _ruling_doubts(
        ruling, "heart-rate", "bpm", [n for n in numbers if n.y_px < lines.position_px[-1] + 2 * px_per_mm]
    )
    if layout.is_pair and (
        uc_ruling := rule_uc(layout.panels[1], numbers, paper.uc if paper else None, px_per_mm)
    ):
        top_mm = float(lines.index_at(layout.panels[1].position_px[0])) * line_mm
        rows_mm.append(top_mm + layout.panels[1].index * uc_ruling.step / uc_ruling.units_per_mm)
        uc = _panel(uc_ruling, layout.panels[1], top_mm)
        doubts += _ruling_doubts(
            uc_ruling,
            "contraction",
            "mmHg",
            [n for n in numbers if n.y_px > layout.panels[1].position_px[0] - 2 * px_per_mm],
        )
    else:
        layout = replace(layout, panels=(lines,))
        doubts.append(PaperDoubt.of("no-uc-panel", how="found"))
    known_mm = paper.time_line_mm if paper else None
    time_line_mm, lead = time_line_spacing(layout.time_lines, px_per_mm, numbers, known_mm)
    # x is 0 at a heavy time line, if some are heavy: pages can then be joined only where those agree.
    heavy_every, first_heavy = layout.time_lines.heavy_lines() or (1, 0)
    layout = replace(
        layout, time_lines=replace(layout.time_lines, index=layout.time_lines.index - first_heavy)
    )
    field = fit_field(view, layout, rows_mm, time_line_mm)
    stretch = np.divide(*field.mesh.px_per_mm)
    stretched = not 1 / _MOST_STRETCH < stretch < _MOST_STRETCH
    if stretched or lead < SURE:
        why = f"so the picture is stretched {stretch:.2f} times" if stretched else "but that is unsure"
        doubts.append(PaperDoubt.of("time-lines", spacing_mm=time_line_mm, why=why))
    if has_more_panels(view, layout):
        doubts.append(PaperDoubt.of("strips-unread", cause="the page shows more chart paper than was read"))
    left_mm, right_mm = layout.time_lines.index_at(np.array([layout.left_px, layout.right_px])) * time_line_mm
    return Geometry(
        "grid",
        field.mesh,
        fhr,
        uc,
        float(left_mm),
        float(right_mm),
        residual_mm=field.residual_mm,
        time_line_mm=heavy_every * time_line_mm,
        doubts=(*doubts, *_field_doubts(field, float(right_mm))),
    )


def _panel(ruling: Ruling, lines: Lattice, first_line_mm: float) -> Panel:
    """The printed scale, or as much of it as is seen and two lines more, in case the trace hides them."""
    top = min(ruling.high, ruling.first_value + 2 * ruling.step)
    bottom = max(ruling.low, ruling.first_value - (lines.intervals + 2) * ruling.step)
    top_mm, bottom_mm = (
        first_line_mm + (ruling.first_value - v) / ruling.units_per_mm for v in (top, bottom)
    )
    return Panel(float(top_mm), float(bottom_mm), float(top), float(bottom))


def _ruling_doubts(ruling: Ruling, name: str, unit: str, numbers: list[Number]) -> list[PaperDoubt]:
    legible = len({number.value for number in numbers if number.probability > 0.8})
    if legible >= 3 and ruling.numbers < legible / 2:
        why = "its printed numbers disagree"
    elif ruling.lead < SURE:
        why = "its lines and numbers allow another reading"
    else:
        return []
    return [PaperDoubt.of("scale-unsure", name=name, scale=f"{ruling.low:g}-{ruling.high:g} {unit}", why=why)]


def _field_doubts(field: Field, right_mm: float) -> list[PaperDoubt]:
    edges_mm = [*field.stretch_starts_mm.tolist(), right_mm]
    doubts = [
        PaperDoubt.of("grid-lost", (edges_mm[first], edges_mm[stop]))
        for first, stop in runs(field.support < _LEAST_SUPPORT)
        if stop - first >= 2 or field.support[first] < _LEAST_SUPPORT / 3
    ]
    if field.residual_mm > _MOST_RESIDUAL_MM:
        doubts.append(PaperDoubt.of("grid-misfit", off_mm=field.residual_mm))
    return doubts
