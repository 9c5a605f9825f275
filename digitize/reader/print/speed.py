"""Read a printed paper speed, or none: a wrong one would rescale time unnoticed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from digitize.reader.common.arrays import Pixels
from digitize.reader.print.contrast import even_contrast, resized, to_grey
from digitize.reader.print.finder import PX_PER_MM, Line, find_lines
from digitize.reader.print.text import Spelling, spell

SPEEDS_CM_MIN = (1, 2, 3)

PHRASE = re.compile(
    r"(?<![a-z\d./-])(?<!\d:)(?P<amount>\d+(?:\.\d)?) ?(?P<unit>[cm])m ?/ ?(?:min|分|mi?(?![a-z\d]))"
)
"""In the reader's alphabet. The amount must stand alone: not "1/2/3 cm/min", nor "US1 cm/min"."""

VIEWS = ((1.0, 1.0), (0.9, 1.25), (1.1, 0.85))
"""(zoom, stretch) at which a line that looks like a speed is read."""

SURE = 0.97
"""Two views of a phrase must be this sure of each digit, of cm or mm, and of an m that stands for min."""

OBJECTION = 0.7
"""Any reading of another speed that is this sure, in any view of any line, withholds the result."""

EDGE_CAPITALS = 1.5
"""Closer to the picture's edge, a digit may have lost a part or a neighbour, and "mm/m" its V."""

MIN_SPACE_PITCHES = 1.3
"""In widely set print, "13" or "0.1" may be read with a space in it. A real one parts them further."""

CONTEXT_MM = 1.5
"""Shown to the finder above and below the rows asked for."""


@dataclass(frozen=True)
class PrintedSpeed:
    """``text`` is the phrase as read, in lower case and with a decimal point."""

    cm_min: float
    text: str
    probability: float


@dataclass(frozen=True)
class _Reading:
    cm_min: float
    text: str
    probability: float
    x_px: float


def read_speed(
    straight: Pixels, rows: Sequence[tuple[int, int]], *, px_per_mm: float = PX_PER_MM
) -> PrintedSpeed | None:
    """The speed printed in the row ranges (start, stop) of an upright picture.

    None when there is none, when it is not clearly legible, when it is not 1, 2 or 3 cm/min, and when
    two different speeds are printed. Ranges may reach beyond the picture.
    """
    speeds = read_speeds(straight, rows, px_per_mm=px_per_mm)
    return speeds[0] if len(speeds) == 1 and speeds[0].cm_min in SPEEDS_CM_MIN else None


def read_speeds(
    straight: Pixels, rows: Sequence[tuple[int, int]], *, px_per_mm: float = PX_PER_MM
) -> list[PrintedSpeed]:
    """Every different speed that is clearly printed, the lowest first. More than one is a change of speed."""
    if not 0 < px_per_mm < np.inf:
        raise ValueError(f"px_per_mm must be positive, got {px_per_mm}")
    context = round(CONTEXT_MM * px_per_mm)
    readings: list[_Reading] = []
    confirmed: list[_Reading] = []
    for start, stop in rows:
        top = max(0, start - context)
        band = straight[top : max(0, stop + context)]
        grey = to_grey(band)
        for line in _lines(grey, px_per_mm):
            if start <= top + line.y_px.mean() < stop:
                found = _read_line(band, grey, line)
                readings += found
                confirmed += _confirmed(found, line)
    best = {reading.cm_min: reading for reading in sorted(confirmed, key=lambda reading: reading.probability)}
    if len(best) == 1 and any(r.cm_min not in best and r.probability >= OBJECTION for r in readings):
        return []
    return [PrintedSpeed(cm_min, best[cm_min].text, best[cm_min].probability) for cm_min in sorted(best)]


def locate_speeds(band: Pixels, px_per_mm: float) -> list[tuple[float, float, float]]:
    """Speed, column and probability of each speed that is clearly printed."""
    grey = to_grey(band)
    readings = [r for line in _lines(grey, px_per_mm) for r in _confirmed(_read_line(band, grey, line), line)]
    places = {round(r.x_px / (20 * px_per_mm)): r for r in readings}
    return [(r.cm_min, r.x_px, r.probability) for r in places.values()]


def _lines(grey: Pixels, px_per_mm: float) -> list[Line]:
    scale = PX_PER_MM / px_per_mm
    height, width = round(grey.shape[0] * scale), round(grey.shape[1] * scale)
    if min(height, width) < PX_PER_MM:
        return []
    scale_y, scale_x = height / grey.shape[0], width / grey.shape[1]
    return [
        Line((line.x_px + 0.5) / scale_x - 0.5, (line.y_px + 0.5) / scale_y - 0.5, line.height_px / scale_y)
        for line in find_lines(even_contrast(resized(grey, width, height)))
    ]


def _read_line(band: Pixels, grey: Pixels, line: Line) -> list[_Reading]:
    spellings = [spell(grey, line)]
    if not re.search("[cm]m|m ?/|/ ?[m分]|min", spellings[0].text):
        return []
    spellings += [spell(grey, line, zoom=zoom, stretch=stretch) for zoom, stretch in VIEWS[1:]]
    if band.ndim == 3 and not all(PHRASE.search(spelling.text) for spelling in spellings):
        # A coloured grid line that runs through black print vanishes in the brightest channel.
        brightest = np.maximum(np.maximum(band[..., 0], band[..., 1]), band[..., 2])
        spellings += [spell(brightest, line, zoom=zoom, stretch=stretch) for zoom, stretch in VIEWS]
    edge = EDGE_CAPITALS * line.height_px
    return [reading for s in spellings for reading in _phrases(s, edge, grey.shape[1] - edge)]


def _phrases(spelling: Spelling, left_px: float, right_px: float) -> list[_Reading]:
    readings = []
    for match in PHRASE.finditer(spelling.text):
        x_px = float(spelling.x_px[match.start()])
        may_be_ecg = match[0].endswith("m") and match["unit"] == "m"
        if x_px < left_px or (may_be_ecg and spelling.x_px[match.end() - 1] > right_px):
            continue
        if _continues_a_number(spelling, match):
            continue
        cm_min = float(match["amount"]) / (10 if match["unit"] == "m" else 1)
        deciding = [*range(*match.span("amount")), match.start("unit")]
        if match[0].endswith("m"):
            deciding.append(match.end() - 1)
        readings.append(_Reading(cm_min, match[0], float(spelling.probability[deciding].min()), x_px))
    return readings


def _continues_a_number(spelling: Spelling, match: re.Match[str]) -> bool:
    before = re.search(r"\d\.?(?= +$)", spelling.text[: match.start()])
    if not before:
        return False
    if before[0] == "0.":
        return True
    x_px = spelling.x_px[match.start() : match.end()]
    return bool(x_px[0] - spelling.x_px[before.end() - 1] < MIN_SPACE_PITCHES * np.diff(x_px).mean())


def _confirmed(readings: list[_Reading], line: Line) -> list[_Reading]:
    """The sure readings that another view repeats, and that no view reads otherwise."""
    confirmed = []
    for reading in readings:
        views = [other for other in readings if abs(other.x_px - reading.x_px) < 3 * line.height_px]
        agreed = all(view.cm_min == reading.cm_min for view in views)
        if agreed and reading.probability >= SURE and sum(view.probability >= SURE for view in views) >= 2:
            confirmed.append(reading)
    return confirmed
