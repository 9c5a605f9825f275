"""Cut a line of print out of the picture, and spell it."""

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.common.mesh import Mesh
from digitize.reader.common.paging import around
from digitize.reader.print import networks
from digitize.reader.print.contrast import even_contrast, to_grey
from digitize.reader.print.lines.decode import MATTERS, decode
from digitize.reader.print.lines.find import Found
from digitize.reader.print.lines.line import Direction, Line
from digitize.reader.print.wording.alphabet import ALPHABET, UNREAD

STRIP_HEIGHT_PX = 20
CAPITAL_PX = 11.0
"""The network sees a line as a strip with capitals of this height."""

FRAME_PX = 2
"""The network answers for every second column."""

_CUT_HEIGHT_PX = 24
_OTHER_VIEWS = (slice(0, 23), slice(1, 24), slice(3, 21))
"""The strip is cut with rows to spare, and these of them give the views for a second opinion."""

_OVERHANG_CAPITALS = 4.0
"""The finder may miss the first or last characters of a line."""

_SURE = 0.985
"""A line is seen again unless each character that matters is this likely."""

_NEUTRAL_SHARE = 0.55
"""Black ink keeps more of its contrast than this in the brightest channel, and a grid's ink less."""

_SHORTEST_FRAMES = 6.0
"""Half of what the shortest time covers."""

_MOST_COLUMNS = 8000
"""OpenCV's remap takes no side of 32767 or more."""


def spell(
    pixels: Pixels, mesh: Mesh, found: Found, *, negative: bool, picture_px_per_mm: float
) -> Line | None:
    """Read a line in the direction in which it is legible. None if nothing is printed there."""
    capital_mm = found.capital_mm
    step_mm, overhang_mm = capital_mm / CAPITAL_PX, _OVERHANG_CAPITALS * capital_mm
    along_mm = np.arange(found.along_mm.min() - overhang_mm, found.along_mm.max() + overhang_mm, step_mm)
    knots_mm = np.linspace(along_mm[0], along_mm[-1], len(along_mm) // 16 + 2)
    direction = Direction.DOWN if found.turned else Direction.LEVEL
    middle_mm = found.middle_mm(knots_mm) * (-1 if found.turned else 1)
    half_mm = _CUT_HEIGHT_PX / 2 * step_mm
    edges_px = mesh.to_px(*direction.to_paper(knots_mm, middle_mm + np.array([[-half_mm], [half_mm]])))
    cut = _cut_out(pixels, edges_px, len(along_mm), picture_px_per_mm * step_mm)
    below_mm = np.interp(along_mm, knots_mm, middle_mm)

    greys = _greys(255 - cut if negative else cut)
    chances = _chances([greys[0][2:-2]])
    if found.turned and _is_upside_down(chances):
        greys = [grey[::-1, ::-1] for grey in greys]
        direction, chances = Direction.UP, _chances([greys[0][2:-2]])
        along_mm, below_mm = -along_mm[::-1], -below_mm[::-1]
    text, frames, probability = decode(chances)
    if any(probability[slice(*match.span())].min() < _SURE for match in MATTERS.finditer(text)):
        text, frames, probability = decode(_second_opinion(greys, chances))
    if not text.strip(" " + UNREAD):
        return None
    columns = np.arange(len(along_mm))
    along_mm, below_mm = (np.interp(FRAME_PX * frames, columns, mm) for mm in (along_mm, below_mm))
    text = _mark_open_ends(text, FRAME_PX * frames, len(columns))
    return Line(text, direction, along_mm, below_mm, capital_mm, probability)


def _cut_out(pixels: Pixels, edges_px: Floats, width: int, excess: float) -> Pixels:
    """The strip between an upper and a lower edge of evenly spaced knots, averaged down by `excess`."""
    fine = int(np.clip(excess + 0.6, 1, 4))
    down = ((np.arange(_CUT_HEIGHT_PX * fine, dtype=np.float32) + 0.5) / (_CUT_HEIGHT_PX * fine))[:, None]
    knots = np.linspace(0, width - 1, edges_px.shape[1])
    parts = []
    for first in range(0, width, _MOST_COLUMNS // fine):
        count = min(_MOST_COLUMNS // fine, width - first)
        at = first + (np.arange(count * fine) + 0.5) / fine - 0.5
        edges = np.array(
            [[np.interp(at, knots, values) for values in edge.T] for edge in edges_px], np.float32
        )
        near, corner_px = around(pixels, edges[:, :, np.r_[: len(at) : 16, -1]].transpose(0, 2, 1), 8)
        upper, lower = edges - corner_px[:, None].astype(np.float32)
        map_x, map_y = (top + down * (bottom - top) for top, bottom in zip(upper, lower, strict=True))
        kind = cv2.INTER_CUBIC if excess < 0.8 else cv2.INTER_LINEAR
        part = cv2.remap(near, map_x, map_y, kind, borderMode=cv2.BORDER_REPLICATE)
        parts.append(cv2.resize(part, (count, _CUT_HEIGHT_PX), interpolation=cv2.INTER_AREA))
    return np.hstack(parts)


def _greys(cut: Pixels) -> list[Pixels]:
    """The strip in grey, the more promising way first."""
    grey = to_grey(cut)
    if cut.ndim == 2:
        return [grey]
    # A coloured grid that runs through black print vanishes in the brightest channel.
    red, green, blue = cv2.split(cut)
    brightest = cv2.max(cv2.max(red, green), blue)
    coloured = _contrast(brightest) < _NEUTRAL_SHARE * _contrast(grey)
    return [grey, brightest] if coloured else [brightest, grey]


def _contrast(grey: Pixels) -> float:
    levels = np.sort(grey[7:-7], axis=None, kind="stable")
    return float(levels[len(levels) * 3 // 4]) - float(levels[len(levels) // 30])


def _chances(views: list[Pixels]) -> Floats:
    """The mean over views of one line, in the shape (alphabet, frames)."""
    size = (views[0].shape[1], STRIP_HEIGHT_PX)
    scores = networks.run("speller", np.stack([even_contrast(cv2.resize(view, size)) for view in views]))
    chances = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -30))
    return np.asarray((chances / chances.sum(axis=1, keepdims=True)).mean(axis=0))


def _second_opinion(greys: list[Pixels], chances: Floats) -> Floats:
    grey = greys[0]
    if len(greys) > 1 and _legibility(other := _chances([greys[1][2:-2]])) > _legibility(chances):
        grey, chances = greys[1], other
    others = _chances([grey[rows] for rows in _OTHER_VIEWS])
    return np.asarray((chances + len(_OTHER_VIEWS) * others) / (1 + len(_OTHER_VIEWS)))


def _is_upside_down(chances: Floats) -> bool:
    """The speller answers UNREAD for every frame of print that is turned over."""
    return float(chances[ALPHABET.index(UNREAD)].sum()) > max(_legibility(chances), _SHORTEST_FRAMES)


def _legibility(chances: Floats) -> float:
    """About the number of frames that surely show a character."""
    return float((chances[ALPHABET.index("0") :].max(axis=0) ** 4).sum())


def _mark_open_ends(text: str, columns_px: Floats, width_px: int) -> str:
    """Where print reaches an end of the strip, there may be more of it."""
    room_px = np.minimum(columns_px, width_px - columns_px)
    return "".join(
        UNREAD if room < 0.7 * CAPITAL_PX and c != " " else c for c, room in zip(text, room_px, strict=True)
    )
