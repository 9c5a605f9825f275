"""Which value each grid line stands for, and how far apart the time lines are.

Every possible ruling is scored on the printed numbers, the heavy lines and the panel's edges. Scores
are rough natural logarithms of odds, so the lead of the best ruling says how sure it is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from digitize.reader.print import Number
from digitize.reader.sheet.grid.lattice import Lattice
from stencils.paper import Scale

FHR_RANGES = ((50.0, 210.0), (30.0, 240.0), (50.0, 220.0), (60.0, 200.0))
UC_RANGE = (0.0, 100.0)
# Units from line to line, with how usual each is.
_FHR_STEPS = {5.0: 0.0, 10.0: 0.0, 2.0: -2.0, 2.5: -2.0, 4.0: -3.0, 15.0: -3.0, 20.0: -1.5, 30.0: -1.5}
_UC_STEPS = {5.0: 0.0, 10.0: 0.0, 12.5: 0.0, 20.0: -0.5, 25.0: -0.5, 2.5: -2.0, 2.0: -2.0, 4.0: -2.0}
_TIME_LINES_MM = {
    5.0: 0.0,
    10.0: 0.0,
    30.0: -3.0,
    20.0: -3.5,
    15.0: -4.0,
    2.5: -4.0,
    10 / 3: -3.5,
    7.5: -5.5,
    2.0: -5.0,
}
_HEAVY_TIME_LINES_MM = {10.0: 0.0, 30.0: 0.0, 20.0: -1.0, 50.0: -2.0, 60.0: -2.0, 15.0: -3.0, 25.0: -3.0}
_NUMBER_SCORE = 3.0
_EDGE_SCORE = 2.0
_HEAVY_SCORE = 2.0
_UC_HEIGHT_MM = 40.0
# Numbers stand on their line, or about this far above it.
_RAISED_MM = 1.7
_NUMBER_TOLERANCE_MM = 0.9
_DIGIT_SHAPE = 0.75
SURE = 2.5


@dataclass(frozen=True)
class Ruling:
    """A panel's lines run down from `first_value` in steps of `step`."""

    first_value: float
    step: float
    low: float
    high: float
    """The printed scale's range, of which a cropped picture shows less."""
    units_per_mm: float
    score: float = 0.0
    numbers: int = 0
    """How many different printed numbers bear it out."""
    lead: float = np.inf
    """Its score less that of the best ruling that gives other values."""


def rule_fhr(lattice: Lattice, numbers: Sequence[Number], known: Scale | None) -> Ruling | None:
    # Paper of 30 bpm to the centimetre is numbered in thirties, so other numbers speak against a crop of it.
    in_twenties = len({number.value for number in numbers if number.value > 100 and number.value % 30}) >= 2

    def rulings() -> Iterator[Ruling]:
        for step, usual in _FHR_STEPS.items():
            for last in np.arange(0, 140, min(step, 10.0)).tolist():
                first = last + step * lattice.intervals
                if not (first <= 260 and first - last >= 60):
                    continue
                if known:
                    units_per_mm = (known.high - known.low) / known.height_mm
                    bonus = _EDGE_SCORE * (step == known.line_every)
                    yield Ruling(first, step, known.low, known.high, units_per_mm, usual + bonus)
                    continue
                for low, high in FHR_RANGES:
                    if low - 3 * step <= last and first <= high + 3 * step:
                        wide = high - low > 200
                        unlikely = 3 * _EDGE_SCORE * (wide and in_twenties)
                        yield Ruling(first, step, low, high, 3.0 if wide else 2.0, usual - unlikely)
                # A scale that we do not know has only its numbers to speak for it.
                yield Ruling(
                    first, step, last, first, 3.0 if first - last > 200 else 2.0, usual - 3 * _EDGE_SCORE
                )

    return _best(rulings(), lattice, numbers, heavy_steps=(10, 20, 30))


def rule_uc(
    lattice: Lattice, numbers: Sequence[Number], known: Scale | None, px_per_mm: float
) -> Ruling | None:
    low, high = (known.low, known.high) if known else UC_RANGE

    def rulings() -> Iterator[Ruling]:
        for step, usual in ({known.line_every: _EDGE_SCORE} | _UC_STEPS if known else _UC_STEPS).items():
            units_per_mm = step * px_per_mm / lattice.pitch_px
            height_mm = (high - low) / units_per_mm
            oddness = np.log(height_mm / (known.height_mm if known else _UC_HEIGHT_MM))
            for last in np.arange(low - 2 * step, high / 2, step).tolist():
                first = last + step * lattice.intervals
                yield Ruling(first, step, low, high, units_per_mm, usual - min((oddness / 0.2) ** 2, 6))

    return _best(rulings(), lattice, numbers, heavy_steps=(10, 20, 25, 50))


def _best(
    rulings: Iterator[Ruling], lattice: Lattice, numbers: Sequence[Number], heavy_steps: tuple[int, ...]
) -> Ruling | None:
    heavy = lattice.heavy_lines()
    index = lattice.index_at(np.array([number.y_px for number in numbers]))
    seen = sorted(
        (max(n.probability, 0.6), n.value, float(at))
        for n, at in zip(numbers, index, strict=True)
        if -1.5 < at < lattice.intervals + 1.5
    )
    intervals, scored = lattice.intervals, []
    for ruling in rulings:
        score = ruling.score + _edge_score(ruling, intervals)
        if heavy:
            every, value = heavy[0] * ruling.step, ruling.first_value - heavy[1] * ruling.step
            score += _HEAVY_SCORE * (1 if every in heavy_steps and value % every == 0 else -1)
        on_line, above = {}, {}
        for belief, printed, at in seen:
            raised_mm = (ruling.first_value - at * ruling.step - printed) / ruling.units_per_mm
            if abs(raised_mm) < _NUMBER_TOLERANCE_MM:
                on_line[printed] = belief
            if abs(raised_mm - _RAISED_MM) < _NUMBER_TOLERANCE_MM:
                above[printed] = belief
        score += _NUMBER_SCORE * max(sum(on_line.values()), 0.85 * sum(above.values()))
        scored.append((score, max(len(on_line), len(above)), ruling))
    if not scored:
        return None
    score, agreeing, best = max(scored, key=lambda entry: entry[0])
    rivals = [s for s, _, r in scored if (r.first_value, r.step) != (best.first_value, best.step)]
    lead = score - max(rivals, default=-np.inf)
    return Ruling(best.first_value, best.step, best.low, best.high, best.units_per_mm, score, agreeing, lead)


def _edge_score(ruling: Ruling, intervals: int) -> float:
    """A panel should end where its scale does. Less is a crop or a hidden line; more needs stray lines."""
    last = ruling.first_value - ruling.step * intervals
    lines_short = ((ruling.high - ruling.first_value) / ruling.step, (last - ruling.low) / ruling.step)
    return sum(
        _EDGE_SCORE if short == 0 else -0.05 * short if short > 0 else max(short - 1, -6)
        for short in lines_short
    )


def time_line_spacing(
    lattice: Lattice, px_per_mm: float, numbers: Sequence[Number], known_mm: float | None
) -> tuple[float, float]:
    """Millimetres between time lines, and that answer's lead. `px_per_mm` is the one across the paper."""
    heavy = lattice.heavy_lines()
    shapes = [number.digit_shape for number in numbers if number.value >= 100]
    scores = {}
    # A paper may be named for its scale alone, so the picture can still overrule its spacing.
    for spacing_mm, usual in (_TIME_LINES_MM | ({known_mm: 5.0} if known_mm else {})).items():
        stretch = np.log(lattice.pitch_px / px_per_mm / spacing_mm)
        # Most pictures are true to shape, or nearly so when taken at a slant; a few were resized one way.
        shape = np.log(
            np.exp(-((stretch / 0.06) ** 2) / 2) + 0.02 * np.exp(-((stretch / 0.35) ** 2) / 2) + 1e-300
        )
        pattern = _HEAVY_TIME_LINES_MM.get(round(heavy[0] * spacing_mm, 6), -3.5) if heavy else 0.0
        # Fonts differ in width, but seldom by the factor of two that lies between the usual spacings.
        font = (
            -(((np.log(np.median(shapes) / _DIGIT_SHAPE) - stretch) / 0.2) ** 2) / 2
            if len(shapes) >= 3
            else 0.0
        )
        scores[spacing_mm] = usual + shape + pattern + max(font, -3.5)
    best, rival = sorted(scores, key=scores.__getitem__, reverse=True)[:2]
    return best, float(scores[best] - scores[rival])
