"""Exposures: dotted paper under a stencil with its tape, photographed or filmed."""

from dataclasses import replace
from typing import Literal

import cv2
import numpy as np
from numpy.random import Generator

from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.sheet.calibration import Calibration
from digitize.simulate import ageing, capture
from digitize.simulate.cases import Case
from digitize.simulate.pen import stripes, stroke
from digitize.simulate.picture import Picture, warp
from digitize.simulate.sheet import Sheet, draw_strip
from digitize.simulate.signals import RATE_HZ, Signals, lifelike
from digitize.simulate.style import Colour, Style, pick, random_style
from stencils.paper import Paper, load_paper
from stencils.stencil import EXPOSURE_S, Stencil, load_stencil
from stencils.tape import holes_mm, identity_text

_CARD: Colour = (244, 244, 238)
_PRINT: Colour = (18, 18, 18)
_FELT: Colour = (22, 20, 26)
_TABLE: Colour = (66, 62, 58)
# The paper is drawn this far beyond the dots, which fills the window however it lies.
_BEYOND_MM = 12.0


def simulate_exposures(
    kind: Literal["photo", "film"],
    seed: int,
    *,
    stencil: Stencil | None = None,
    signals: Signals | None = None,
    exposures: int = 2,
    recording: str = "SIM-1",
    paper: Paper | None = None,
    style: Style | None = None,
    px_per_mm: float = 10.0,
    severity: float = 0.5,
) -> Case:
    """A recording as exposures, in order. Whatever is left out is drawn from the seed.

    `signals` take as many exposures as they need; without them, a labour is made up to fill `exposures`.
    `severity` is 0 for a flawless camera and hand, 0.5 for everyday work and 1 at the edge of legibility.
    """
    for_paper, for_style, rng = np.random.default_rng(seed).spawn(3)
    stencil = stencil or load_stencil("dusseldorf")
    paper = paper or load_paper(pick(for_paper, ["50-210", "30-240"]))
    style = style or random_style(for_style)
    signals = signals or lifelike(exposures * EXPOSURE_S, seed, wildness=min(0.7 * severity, 1))
    start_mm, pictures = rng.uniform(0, 100), []
    for number in range(1, int(np.ceil(signals.duration_s / EXPOSURE_S)) + 1):
        sheet = draw_stretch(signals, number, stencil, paper, style, px_per_mm, start_mm=start_mm)
        sheet = ageing.annotate(sheet, int(rng.poisson(severity * stencil.span_mm / 70)), rng)
        sheet = dot_paper(sheet, dot_places_mm(sheet, stencil) + rng.normal(0, 0.08 * severity, (8, 2)), rng)
        card = lay_stencil(sheet, stencil, identity_text(recording, number), rng, severity)
        pictures.append(expose(card, kind, rng, severity))
    drawn = replace(
        signals,
        fhr_bpm=np.clip(signals.fhr_bpm, paper.fhr.low, paper.fhr.high),
        uc_mmhg=np.clip(signals.uc_mmhg, paper.uc.low, paper.uc.high),
    )
    return Case(tuple(pictures), drawn, paper, style, stencil.speed_cm_min)


def draw_stretch(
    signals: Signals,
    number: int,
    stencil: Stencil,
    paper: Paper,
    style: Style,
    px_per_mm: float,
    *,
    start_mm: float = 0.0,
) -> Sheet:
    """The paper of one exposure and a little more. Its calibration counts that exposure's 690 seconds."""
    mm_per_s, first_s = stencil.speed_cm_min / 6, (number - 1) * EXPOSURE_S
    beyond_s = round(_BEYOND_MM / mm_per_s)
    from_s, until_s = max(first_s - beyond_s, 0), first_s + EXPOSURE_S + beyond_s
    blank = np.full(max(until_s * RATE_HZ - len(signals.fhr_bpm), 0), np.nan)
    whole = replace(
        signals,
        fhr_bpm=np.append(signals.fhr_bpm, blank),
        uc_mmhg=np.append(signals.uc_mmhg, blank),
        fhr2_bpm=None if signals.fhr2_bpm is None else np.append(signals.fhr2_bpm, blank),
    )
    sheet = draw_strip(
        whole.between(from_s, until_s),
        paper,
        stencil.speed_cm_min,
        style,
        px_per_mm,
        start_mm=start_mm + from_s * mm_per_s,
        lead_mm=_BEYOND_MM,
    )
    own = replace(
        sheet.calibration, source="stencil", start_mm=start_mm + first_s * mm_per_s, seconds=EXPOSURE_S
    )
    stretch = whole.between(first_s, first_s + EXPOSURE_S)
    return replace(sheet, calibrations=(own,), signals=stretch)


def dot_places_mm(sheet: Sheet, stencil: Stencil) -> Floats:
    """Where the eight dots belong on the paper: by rows from the top, left before right."""
    truth, marks = sheet.calibration, stencil.marks
    y_mm = np.append(truth.fhr.to_mm(np.array(marks.fhr_bpm)), sheet.uc.to_mm(np.array(marks.uc_mmhg)))
    return np.stack(np.meshgrid(truth.x_mm(np.array([0.0, EXPOSURE_S])), y_mm), axis=-1).reshape(-1, 2)


def dot_paper(sheet: Sheet, places_mm: Floats, rng: Generator) -> Sheet:
    """The operator's felt pen."""
    dots_mm = tuple((x, y, float(rng.uniform(0.75, 1.05))) for x, y in places_mm.tolist())
    patches = [(stroke(sheet.to_px(x, y)[None], 2 * r * sheet.px_per_mm), _FELT) for x, y, r in dots_mm]
    dotted = ageing.add_foreign(sheet, patches)
    return replace(dotted, calibrations=(replace(sheet.calibration, dots_mm=dots_mm),))


def lay_stencil(sheet: Sheet, stencil: Stencil, tape: str, rng: Generator, severity: float = 0.5) -> Picture:
    """The card from straight above, with the paper in its window and the text `tape` on its tape."""
    px_per_mm, window = sheet.px_per_mm, stencil.window
    size = round(stencil.width_mm * px_per_mm), round(stencil.height_mm * px_per_mm)
    on_paper_mm, room_mm = _middle_and_room(sheet.calibration, stencil)
    hand = min(2 * severity, 1) * rng.uniform(-1, 1, 5)
    on_card_mm = np.array(
        [stencil.marks.left_mm + stencil.span_mm / 2, (window.top_mm + window.bottom_mm) / 2]
    )
    on_card_mm += hand[:2] * (2, room_mm / 2)
    angle = hand[2] * min(room_mm / stencil.span_mm, 0.01)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])

    def source_of(points_px: Floats) -> Floats:
        return sheet.to_px(*(((points_px + 0.5) / px_per_mm - on_card_mm) @ turn + on_paper_mm).T)

    picture = warp(sheet, source_of, size, _CARD)
    _cover(picture.pixels, stencil, px_per_mm)
    for line_mm in stencil.lines_mm:
        stroke(np.array(line_mm) * px_per_mm - 0.5, stencil.line_width_mm * px_per_mm).paint(
            picture.pixels, _PRINT
        )
    dots = np.array([(x, y, stencil.dot_diameter_mm) for x, y in stencil.dots_mm])
    holes = np.array(holes_mm(stencil.tape, tape)) + np.array([2 * hand[3], 0.5 * hand[4], 0])
    for disc_px in np.vstack([dots, holes]) * px_per_mm:
        stroke(disc_px[None, :2] - 0.5, disc_px[2]).paint(picture.pixels, _PRINT)
    return picture


def expose(card: Picture, kind: Literal["photo", "film"], rng: Generator, severity: float = 0.5) -> Picture:
    """A camera over a dark table. Film gives a grey negative."""
    picture = capture.photograph(
        card, rng, tilt=0.06 * severity, lens=0.05 * severity, border=0.04, background=_TABLE
    )
    picture = capture.shade(picture, 0.5 * severity, rng)
    return capture.film(picture, rng, severity) if kind == "film" else capture.sense(picture, rng, severity)


def _middle_and_room(truth: Calibration, stencil: Stencil) -> tuple[Floats, float]:
    """The point of the paper for the window's middle, and how far the paper can then move up or down."""
    assert truth.uc
    top_mm, bottom_mm = (
        min(truth.fhr.top_mm, float(truth.fhr.to_mm(stencil.marks.fhr_bpm[0]))),
        truth.uc.bottom_mm,
    )
    window_mm = stencil.window.bottom_mm - stencil.window.top_mm
    room_mm = (window_mm - (bottom_mm - top_mm)) / 2 - 1.5
    if room_mm < 0:
        raise ValueError(
            f"the paper's scales take {bottom_mm - top_mm:g} mm, too much for a window of {window_mm:g} mm"
        )
    return np.array([truth.x_mm(EXPOSURE_S / 2), (top_mm + bottom_mm) / 2]), room_mm


def _cover(pixels: Pixels, stencil: Stencil, px_per_mm: float) -> None:
    """Lay the bare card over the paper, with the faint shadow of the window's edge."""
    window = stencil.window
    corners_mm = [(window.left_mm, window.top_mm), (window.right_mm, window.bottom_mm)]
    low, high = np.array(corners_mm) * px_per_mm - 0.5
    columns, rows = (
        stripes(pixels.shape[1 - k], (low + high)[k : k + 1] / 2, (high - low)[k]) for k in (0, 1)
    )
    shown = np.outer(rows, columns)
    pixels[:] = cv2.blendLinear(pixels, np.full_like(pixels, _CARD), shown, 1 - shown)
    edge_px = np.array([low, (high[0], low[1]), high, (low[0], high[1]), low])
    stroke(edge_px, 0.35 * px_per_mm).paint(pixels, (200, 200, 200))
