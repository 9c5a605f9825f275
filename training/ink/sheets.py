"""Sheets far more varied than the simulator's everyday ones, so that real paper falls among them."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from digitize.reader.common.arrays import Floats
from digitize.simulate import (
    Sheet,
    Signals,
    Style,
    ageing,
    lifelike,
    random_levels,
    random_paper,
    random_style,
)
from digitize.simulate.pen import Patch, lettering, stroke
from digitize.simulate.sheet import draw_strip
from digitize.simulate.style import PRINT_FONTS, Colour, hsv, pick
from stencils.paper import Paper

FONT_ROOT = Path("/usr/share/fonts")
HAND_FONTS = (
    "breip", "bwht", "comic-neue", "dancingscript", "ecolier-court", "fifthhorseman", "humor-sans",
    "kaushanscript", "kristi", "leckerli-one", "rufscript", "sjfonts", "tomsontalks",
)  # fmt: skip
LETTERS = list("aaabcddeeefghiiijkllmmnnoooppqrrssttuuvwxyz0123456789/-+   ")
PRINTED = ("FHR", "bpm", "TOCO ext", "mmHg", "kPa", "US1", "ECG", "12:40", "3 cm/min", "MHR 84", "SpO2 98%")


@cache
def font_files(folder: str) -> list[str]:
    files = sorted(str(file) for file in FONT_ROOT.glob(f"*/{folder}/*.[ot]tf"))
    if not files:
        raise SystemExit(f"no font {folder} in {FONT_ROOT}; install those that docs/simulator.md lists")
    return files


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_sheet(rng: Generator, px_per_mm: float, coarse: bool, for_copier: bool) -> tuple[Sheet, float]:
    """A sheet and its nib's width. Sheets meant for a `coarse` picture get bolder print."""
    paper, style = _paper(rng), _style(rng, coarse)
    if for_copier:
        band = (pick(rng, [100, 110, 120]), pick(rng, [150, 160]), hsv(0.25, rng.uniform(0.1, 0.4), 0.9))
        style = replace(random_style(rng), bands=pick(rng, [(), (band,)]))
        style = replace(style, nib_mm=style.nib_mm * (1.5 if coarse else 1))
    speed = pick(rng, [1, 1, 2, 3, 3])
    signals = _signals(rng, log_uniform(rng, 64, 150) * 6 / speed, paper)
    lead_mm = pick(rng, [0, 0, 0, rng.uniform(0, 12)])
    sheet = draw_strip(signals, paper, speed, style, px_per_mm, start_mm=rng.uniform(0, 300), lead_mm=lead_mm)
    if rng.random() < 0.15:
        _darken_slow_strokes(sheet, style, rng)
    _add_print(sheet, paper, style, rng)
    if for_copier and rng.random() < (0.7 if coarse else 0.2):
        _blot(sheet, style, rng)
    if rng.random() < (0.05 if coarse or for_copier or style.nib_mm < 0.2 else 0.27):
        sheet = ageing.fade(sheet, rng.uniform(0.2, 1.05), rng)
        sheet = ageing.stain(sheet, rng.uniform(0, 1.3), rng)
    elif rng.random() < 0.1:
        sheet = ageing.stain(sheet, rng.uniform(0.3, 1.3), rng)
    if rng.random() < 0.35:
        sheet = ageing.fold(sheet, rng.uniform(0.3, 1.6), rng)
    hands = [pick(rng, font_files(folder)) for folder in HAND_FONTS]
    hands.append(pick(rng, ageing.SLANTED_FONTS))
    notes = [*ageing.NOTES, *("".join(rng.choice(LETTERS, rng.integers(2, 10))) + "e" for _ in range(40))]
    sheet = ageing.annotate(sheet, pick(rng, [0, 2, 4, 6, 9]), rng, fonts=hands, notes=notes)
    return _add_dots_and_overlays(sheet, rng), style.nib_mm


def _paper(rng: Generator) -> Paper:
    paper = random_paper(rng)
    if rng.random() < 0.25:
        fhr = paper.fhr.model_copy(update={"line_every": pick(rng, [5, 5, 10, paper.fhr.number_every])})
        time_line_mm = pick(rng, [10 / 3, 5, 5, 10, 15, 30])
        changes = {"fhr": fhr, "time_line_mm": time_line_mm, "heavy_time_line_mm": 30}
        paper = paper.model_copy(update=changes)
    return paper


def _style(rng: Generator, coarse: bool) -> Style:
    style = random_style(rng)
    nib_mm = log_uniform(rng, 0.28, 0.95) if coarse else log_uniform(rng, 0.18, 0.65)
    line_mm = log_uniform(rng, 0.07, 0.3 if coarse else 0.2)
    grid, kind = style.grid_colour, rng.random()
    if kind < (0.5 if coarse else 0.15):
        grid = hsv(rng.random(), rng.uniform(0, 0.2), rng.uniform(0.05, 0.6))
        line_mm = min(line_mm, 0.55 * nib_mm)
    elif kind < 0.6:
        grid = hsv(rng.random(), rng.uniform(0.15, 0.95), rng.uniform(0.5, 1))
    elif kind < 0.64:
        grid = (255, 255, 255)
    style = replace(
        style,
        nib_mm=nib_mm,
        grid_colour=grid,
        line_mm=line_mm,
        heavy_line_mm=line_mm * pick(rng, [1, rng.uniform(1.3, 2.4), rng.uniform(1.3, 2.4)]),
        dotted_mm=rng.uniform(0.5, 2) if rng.random() < 0.08 else None,
        font=pick(rng, [pick(rng, PRINT_FONTS), pick(rng, font_files("liberation"))]),
        number_mm=rng.uniform(1.4, 4.2 if coarse else 3.2),
        numbers_every_mm=pick(rng, [30, 50, 60, 60, 90, 100]),
        mark_shape="arrow" if rng.random() < 0.12 else "block",
        mark_top_mm=pick(rng, [rng.uniform(0.5, 4)] * 3 + [rng.uniform(-5, 8)]),
        mark_height_mm=rng.uniform(1.2, 3),
    )
    if rng.random() < 0.15:
        edges = np.sort(rng.choice(np.arange(30, 250, 10), rng.integers(2, 7), replace=False))
        tints = [hsv(rng.random(), rng.uniform(0, 0.55), rng.uniform(0.7, 1)) for _ in edges]
        style = replace(style, bands=tuple(zip(edges, edges[1:], tints, strict=False)))
    kind = rng.random()
    if kind < 0.16:
        fhr, fhr2, uc = (hsv(rng.random(), rng.uniform(0.6, 1), rng.uniform(0.4, 1)) for _ in range(3))
        style = replace(style, fhr_colour=fhr, fhr2_colour=fhr2, uc_colour=pick(rng, [uc, (0, 0, 0)]))
        if not coarse:
            pale = hsv(rng.random(), rng.uniform(0, 0.45), rng.uniform(0.75, 0.92))
            style = replace(style, nib_mm=rng.uniform(0.08, 0.25), grid_colour=pale)
    elif kind < 0.22 and min(grid) < 200:
        red, green, blue = np.array(grid) * rng.uniform(0.3, 0.7)
        style = replace(style, fhr_colour=(red, green, blue), uc_colour=(red, green, blue))
    elif kind < 0.3:
        style = replace(style, fhr2_colour=hsv(0, 0, rng.uniform(0.2, 0.6)))
    return style


def _signals(rng: Generator, duration_s: float, paper: Paper) -> Signals:
    seed = int(rng.integers(2**31))
    if rng.random() < 0.05:
        return random_levels(duration_s, seed, hold_s=log_uniform(rng, 0.5, 8))
    signals = lifelike(
        duration_s,
        seed,
        wildness=rng.uniform(0, 1.5),
        pathology=rng.random(),
        second_trace=pick(rng, [None, None, None, None, "mother", "twin"]),
        movements=rng.random() < 0.6,
    )
    fhr, uc = signals.fhr_bpm.copy(), signals.uc_mmhg.copy()
    samples = len(fhr)

    def noise(sigma_samples: float) -> Floats:
        values = gaussian_filter1d(rng.standard_normal(samples), sigma_samples)
        return np.asarray(values / values.std())

    fhr += rng.normal(0, 10)
    if rng.random() < 0.3:
        fhr += rng.uniform(2, 12) * noise(log_uniform(rng, 3, 25)) * np.exp(0.5 * noise(150))
    if rng.random() < 0.13:
        fhr += rng.uniform(1, 6) * noise(log_uniform(rng, 0.3, 2)) * np.exp(0.4 * noise(100))
    if rng.random() < 0.15:
        fhr[np.abs(np.diff(fhr, prepend=fhr[0])) > rng.uniform(2, 12)] = np.nan
    if rng.random() < 0.2:
        lost = noise(log_uniform(rng, 2, 25)) + noise(200) > rng.uniform(-0.5, 1.5)
        fhr += rng.choice([0, 8, 25]) * rng.standard_normal(samples + 1)[np.cumsum(lost)] * (noise(200) > 0)
        fhr[lost] = np.nan
    if rng.random() < 0.15:
        uc += rng.uniform(0.5, 7) * noise(log_uniform(rng, 0.5, 6)) * np.exp(0.5 * noise(150))
    elif rng.random() < 0.2:
        uc = gaussian_filter1d(uc, rng.uniform(2, 12))
    if rng.random() < 0.15:
        level = pick(rng, [0, 0, paper.uc.line_every * rng.integers(1, 5), rng.uniform(0, 30), 100])
        flat = np.ones(samples, bool) if rng.random() < 0.5 else noise(400) > -0.5
        uc[flat] = (level + pick(rng, [0, 0, 0.3]) * noise(20))[flat]
    if signals.fhr2_bpm is not None and rng.random() < 0.4:
        signals.fhr2_bpm[noise(log_uniform(rng, 2, 25)) + noise(200) > 0.5] = np.nan
    for trace in (fhr, uc):
        if rng.random() < 0.05:
            trace[noise(400) > pick(rng, [-9, 0])] = np.nan
    movements = list(signals.movements_s)
    if movements and rng.random() < 0.4:
        starts_s = rng.uniform(0, duration_s) + np.cumsum(rng.exponential(5, rng.integers(5, 40)))
        movements += [(at_s, at_s + log_uniform(rng, 0.7, 8)) for at_s in starts_s if at_s < duration_s]
    return Signals(fhr, uc, signals.fhr2_bpm, tuple(movements))


def _darken_slow_strokes(sheet: Sheet, style: Style, rng: Generator) -> None:
    """A heated stylus leaves less where it moves fast."""
    share, limit_mm = rng.uniform(0.35, 0.7), rng.uniform(0.1, 0.5)
    colours = style.fhr_colour, style.uc_colour, style.fhr2_colour
    for path_mm, colour in zip(sheet.paths_mm(), colours, strict=False):
        points_px, nib_px = sheet.to_px(*path_mm.T), style.nib_mm * sheet.px_per_mm
        whole = stroke(points_px, nib_px + 1)
        (target, cover), (blank, _) = whole.within(sheet.pixels), whole.within(sheet.blank)
        inked = cover > 0
        target[inked] = share * target[inked] + (1 - share) * blank[inked]
        points_px[np.abs(np.gradient(path_mm[:, 1])) > limit_mm] = np.nan
        stroke(points_px, nib_px).paint(sheet.pixels, colour)


def _blot(sheet: Sheet, style: Style, rng: Generator) -> None:
    """An ink pen spreads unevenly, so that its line has ragged edges."""
    colours = style.fhr_colour, style.uc_colour, style.fhr2_colour
    nib_px, spread = style.nib_mm * sheet.px_per_mm, rng.uniform(0.2, 0.5)
    for path_mm, colour in zip(sheet.paths_mm(), colours, strict=False):
        points_px = sheet.to_px(*path_mm.T) + rng.normal(0, spread * nib_px, path_mm.shape)
        points_px[rng.random(len(points_px)) < rng.uniform(0.5, 0.9)] = np.nan
        stroke(points_px, nib_px).paint(sheet.pixels, colour)


def _add_print(sheet: Sheet, paper: Paper, style: Style, rng: Generator) -> None:
    """What makers and monitors print besides: bolder rules, perforations, legends, ticks."""
    left_mm, bottom_mm = sheet.origin_mm[0], sheet.uc.bottom_mm
    right_mm, fhr = left_mm + sheet.size[0] / sheet.px_per_mm, sheet.calibration.fhr

    def preprint(patch: Patch, colour: Colour) -> None:
        patch.paint(sheet.pixels, colour)
        patch.paint(sheet.blank, colour)

    def rule(x_mm: Floats | float, y_mm: Floats | float, width_mm: float) -> Patch:
        return stroke(sheet.to_px(x_mm, y_mm), width_mm * sheet.px_per_mm)

    panels_mm = np.array([0, fhr.bottom_mm, np.nan, sheet.uc.top_mm, bottom_mm])
    if rng.random() < 0.25:
        step_mm, width_mm = paper.time_line_mm * rng.integers(1, 4), style.line_mm * rng.uniform(1, 3.6)
        for x_mm in np.arange(left_mm // step_mm * step_mm, right_mm, step_mm):
            preprint(rule(x_mm, panels_mm, width_mm * rng.uniform(0.6, 1.3)), style.grid_colour)
    if rng.random() < 0.25:
        for y_mm in pick(rng, [panels_mm, panels_mm, fhr.to_mm(np.array([pick(rng, [110, 120]), 160]))]):
            preprint(rule(np.array([left_mm, right_mm]), y_mm, 1.3 * style.heavy_line_mm), style.grid_colour)
    if rng.random() < 0.25:
        # Presses ink no two lines alike.
        for panel, scale in (fhr, paper.fhr), (sheet.uc, paper.uc):
            for y_mm in panel.to_mm(np.arange(scale.low, scale.high, scale.line_every)):
                width_mm = style.line_mm * rng.uniform(0.1, 1.4)
                preprint(rule(np.array([left_mm, right_mm]), y_mm, width_mm), style.grid_colour)
    if rng.random() < 0.12:
        # The edge of a stencil's window.
        x_mm = np.array([left_mm, right_mm])[[0, 1, 1, 0, 0]] + rng.uniform(-1, 1)
        y_mm = np.array([-rng.uniform(1, 4), bottom_mm + rng.uniform(1, 4)])[[0, 0, 1, 1, 0]]
        edge = rule(x_mm, y_mm + rng.normal(0, 0.4, 5), rng.uniform(0.2, 0.6))
        preprint(edge, hsv(0, 0, rng.uniform(0.4, 0.85)))
    if rng.random() < 0.05:
        # A band printed or copied as a screen of dots.
        top_px, bottom_px = np.sort(sheet.to_px(0, rng.uniform(0, fhr.bottom_mm, 2))[:, 1]).astype(int)
        dots = rng.random((bottom_px - top_px + 1, sheet.size[0])) < rng.uniform(0.03, 0.25)
        preprint(Patch(dots.astype(np.uint8) * 255, 0, top_px), style.grid_colour)
    if rng.random() < 0.2:
        y_mm = np.arange(-5, bottom_mm + 5, rng.uniform(0.3, 1))
        y_mm[:: pick(rng, [3, 4, 5, 999])] = np.nan
        x_mm = rng.uniform(left_mm, right_mm)
        preprint(rule(x_mm, y_mm, rng.uniform(0.1, 0.45)), hsv(0, 0, rng.uniform(0.1, 0.6)))
    for _ in range(pick(rng, [0, 0, 2, 6])):
        text = pick(rng, [pick(rng, PRINTED), str(rng.integers(10 ** rng.integers(2, 7)))])
        x_px, y_px = sheet.to_px(rng.uniform(left_mm, right_mm), rng.uniform(-2, bottom_mm + 2))
        digit_px, turn_deg = log_uniform(rng, 1.4, 4) * sheet.px_per_mm, pick(rng, [0, 0, 90, -90])
        patch = lettering(
            text, style.font, (x_px, y_px), digit_px, turn_deg=turn_deg, widen=rng.uniform(0.7, 1.5)
        )
        patch.paint(sheet.pixels, pick(rng, [style.grid_colour, style.uc_colour]))
    if rng.random() < 0.15:
        y_mm = rng.uniform(fhr.bottom_mm + 1.5, sheet.uc.top_mm - 1.5)
        for x_mm in rng.uniform(left_mm, right_mm, rng.integers(3, 25)):
            tick = rule(x_mm + np.array([0, rng.exponential(1)]), y_mm, rng.uniform(0.2, 0.5))
            tick.paint(sheet.pixels, style.uc_colour)


def _add_dots_and_overlays(sheet: Sheet, rng: Generator) -> Sheet:
    """Felt-pen dots and arrows, dust, and the lines that authors draw over a figure."""
    size, px_per_mm = np.array(sheet.size), sheet.px_per_mm
    patches = []
    for _ in range(pick(rng, [0, 0, 0, 4, 8])):
        path_mm = pick(rng, sheet.paths_mm())
        on_trace = sheet.to_px(*(path_mm[rng.integers(len(path_mm))] + rng.normal(0, 0.7, 2)))
        centre = pick(rng, [on_trace, rng.uniform(0, size)])
        dot = stroke(centre + rng.normal(0, 0.04 * px_per_mm, (2, 2)), rng.uniform(1.3, 2.4) * px_per_mm)
        patches.append((dot, hsv(0.65, rng.uniform(0, 0.5), rng.uniform(0.03, 0.25))))
    for _ in range(pick(rng, [0, 0, 0, 5, 25])):
        speck = rng.uniform(0, size) + rng.normal(0, 0.05 * px_per_mm, (2, 2))
        patches.append(
            (stroke(speck, log_uniform(rng, 0.15, 1) * px_per_mm), hsv(0.1, 0.1, rng.uniform(0, 0.5)))
        )
    if rng.random() < 0.15:
        arrow = np.array([(0, -1), (0, -0.5), (0, 0), (-0.13, -0.22), (0, 0), (0.13, -0.22)])
        tip, length_px = rng.uniform(0, size), rng.choice([-1, 1]) * rng.uniform(6, 15) * px_per_mm
        for aside_mm in np.cumsum(rng.uniform(1.5, 5, rng.integers(1, 4))):
            points = (arrow + rng.normal(0, 0.02, arrow.shape)) * length_px + tip + (aside_mm * px_per_mm, 0)
            patches.append((stroke(points, rng.uniform(0.3, 1.1) * px_per_mm), hsv(0.6, 0.2, 0.15)))
    sheet = ageing.add_foreign(sheet, patches)
    if rng.random() > 0.1:
        return sheet
    ring = np.exp(2j * np.pi * np.linspace(0, 1, 50))
    outlines = [
        np.array([(0, -1), (0, 0), (1, 0)]),
        np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]),
        np.array([(0, -1), (0, 0), (-0.1, -0.2), (0.1, -0.2), (0, 0)]),
        np.array([(0, 0), (1, rng.normal())]),
        np.column_stack([ring.real, ring.imag]) / 2,
    ]
    patches = []
    for _ in range(rng.integers(1, 5)):
        points = pick(rng, outlines) * rng.uniform(6, 25, 2) * px_per_mm + rng.uniform(0, size)
        colour = hsv(rng.random(), pick(rng, [1, 1, 1, 0]), rng.uniform(0.7, 1))
        patches.append((stroke(points, rng.uniform(0.6, 1.6) * px_per_mm), colour))
    return ageing.add_foreign(sheet, patches, opaque=True)
