"""Weigh all evidence on a strip's scales, direction and time lines together."""

from dataclasses import dataclass

import numpy as np

from digitize.reader.common.arrays import Floats, Ints, Mask
from digitize.reader.print.scale_numbers import Number
from digitize.reader.sheet.grid.lines.survey import Lines
from digitize.reader.sheet.grid.scales.layout import Layout, Ruling
from digitize.reader.sheet.grid.scales.legend import score_numbers
from digitize.reader.sheet.grid.scales.papers import STATED, PanelKind, fhr_kind, time_lines_mm, uc_kind
from digitize.reader.sheet.grid.scales.rulings import Rulings, propose_rulings
from digitize.reader.sheet.grid.scales.spacing import score_spacings
from stencils.paper import Paper

_UPSIDE_DOWN = -1.0
_MIRRORED = -6.0
_NO_UC_PANEL = -2.0
# Panels that touch share a line, which must not count twice.
_TOUCHING_MM = 1.2
_TOUCHING = -2.5
_USUAL_GAP_MM = 16.0
_WIDEST_GAP_MM = 40.0
_WIDE_GAP_PER_MM = -0.25
# The contraction panel's height differs from the usual one by this logarithm, and at most by thrice that.
_UC_HEIGHT_SPREAD = 0.22
_MOST_RULINGS = 250
# More than the gap, the shape of the picture and its direction can make up for.
_FAR_BEHIND = 22.0
# Answers that differ by less than this many bpm or mmHg are the same answer.
_SAME_UNITS = 2.2
_ALONE = -1


@dataclass(frozen=True, eq=False)
class Candidates:
    """All that a view's lines may stand for."""

    lines: Lines
    is_transposed: bool
    fhr_kind: PanelKind
    uc_kind: PanelKind
    fhr: Rulings
    uc: Rulings
    time_lines_mm: dict[float, float]

    @classmethod
    def of(cls, lines: Lines, is_transposed: bool, paper: Paper | None) -> "Candidates":
        kinds = fhr_kind(paper), uc_kind(paper)
        fhr, uc = (propose_rulings(lines, kind) for kind in kinds)
        return cls(lines, is_transposed, *kinds, fhr, uc, time_lines_mm(paper))


def weigh(candidates: Candidates, numbers: list[Number]) -> Layout:
    """The best pair of rulings, with its direction and its time lines. There must be a heart-rate ruling."""
    lines, fhr, uc = candidates.lines, candidates.fhr, candidates.uc
    fhr_print = score_numbers(fhr, candidates.fhr_kind, lines, numbers)
    uc_print = score_numbers(uc, candidates.uc_kind, lines, numbers)
    likely = _likeliest(fhr, fhr.score + np.maximum(*fhr_print.T), uc, uc.score + np.maximum(*uc_print.T))
    fhr, fhr_print = fhr.only(likely), fhr_print[likely]
    ranges = candidates.fhr_kind.ranges
    px_per_mm = fhr.px_per_unit * np.array([each.units_per_mm for each in ranges])[fhr.range]
    by_spacing = score_spacings(lines.time_lines, candidates.time_lines_mm, px_per_mm, numbers)

    # From here on, a row for each pair. The appended entry stands for a missing contraction panel.
    upper, lower, fit = _pairs(fhr, px_per_mm, uc, candidates.uc_kind)
    printed = fhr_print[upper] + np.vstack([uc_print, [0, 0]])[lower]
    by_direction = printed + _score_directions(fhr.upright, candidates.is_transposed)[upper]
    panels = fhr.score[upper] + np.append(uc.score, _NO_UC_PANEL)[lower] + fit
    timeless = panels + np.maximum(*by_direction.T)
    total = timeless + by_spacing.max(axis=1)[upper]

    best = int(np.argmax(total))
    behind = total[best] - total
    backward = int(np.argmax(by_direction[best]))
    best_with = np.full(len(fhr), -np.inf)
    np.maximum.at(best_with, upper, timeless)
    spacing_scores = (best_with[:, None] + by_spacing).max(axis=0)
    stated = np.array([each.stated for each in ranges])[fhr.range[upper]]
    has_uc = lower[best] != _ALONE
    return Layout(
        fhr=_ruling(fhr, upper, best, behind, candidates.fhr_kind, lines),
        uc=_ruling(uc, lower, best, behind, candidates.uc_kind, lines) if has_uc else None,
        backward=bool(backward),
        time_line_mm=list(candidates.time_lines_mm)[int(np.argmax(spacing_scores))],
        shown=float(fhr.shown[upper[best]] + np.append(uc.shown, 0)[lower[best]]),
        printed=float(printed[best, backward]),
        time_lead=float(np.diff(np.sort(spacing_scores))[-1]),
        mirror_lead=float(min(s[best, backward] - s[best, 1 - backward] for s in (printed, by_direction))),
        against_paper=_least(behind, stated) + STATED - _least(behind, ~stated),
    )


def _score_directions(upright: Mask, is_transposed: bool) -> Floats:
    """For each ruling, with time running to the view's right and to its left."""
    turned = ~upright[:, None]
    mirrored = (turned != [False, True]) != is_transposed
    return np.asarray(_MIRRORED * mirrored + _UPSIDE_DOWN * (turned & (not is_transposed)))


def _down_the_paper(rulings: Rulings, row_px: Floats) -> Floats:
    return np.where(rulings.upright, row_px, -row_px)


def _likeliest(fhr: Rulings, fhr_score: Floats, uc: Rulings, uc_score: Floats) -> Ints:
    """The heart-rate rulings that could score most, with the best contraction panel anywhere below them."""
    at_most = fhr_score.copy()
    for upright in (True, False):
        below = np.flatnonzero(uc.upright == upright)
        below = below[np.argsort(_down_the_paper(uc, uc.top_px)[below])]
        best_from = np.maximum.accumulate(np.append(uc_score[below], _NO_UC_PANEL)[::-1])[::-1]
        first = np.searchsorted(
            _down_the_paper(uc, uc.top_px)[below], _down_the_paper(fhr, fhr.bottom_px) - 2
        )
        at_most += np.where(fhr.upright == upright, best_from[first], 0)
    close = np.flatnonzero(at_most > at_most.max() - _FAR_BEHIND)
    return close[np.argsort(-at_most[close])[:_MOST_RULINGS]]


def _pairs(fhr: Rulings, px_per_mm: Floats, uc: Rulings, kind: PanelKind) -> tuple[Ints, Ints, Floats]:
    """Each heart-rate ruling alone and with each contraction panel that may follow it, and how well."""
    (scale,) = kind.ranges
    uc_top_px = _down_the_paper(uc, uc.top_px) - (scale.high - uc.top) * uc.px_per_unit
    gaps_mm = (uc_top_px - _down_the_paper(fhr, fhr.bottom_px)[:, None]) / px_per_mm[:, None]
    follows = (
        (fhr.upright[:, None] == uc.upright) & (gaps_mm > -_TOUCHING_MM / 2) & (gaps_mm < _WIDEST_GAP_MM)
    )
    upper, lower = np.nonzero(follows)
    gap_mm = gaps_mm[upper, lower]
    height_mm = (scale.high - scale.low) * uc.px_per_unit[lower] / px_per_mm[upper]
    oddness = np.log(height_mm / scale.height_mm) / _UC_HEIGHT_SPREAD
    fit = _TOUCHING * (gap_mm < _TOUCHING_MM) + _WIDE_GAP_PER_MM * np.maximum(gap_mm - _USUAL_GAP_MM, 0)
    fit -= oddness**2
    possible = np.abs(oddness) < 3
    return (
        np.append(upper[possible], np.arange(len(fhr))),
        np.append(lower[possible], np.full(len(fhr), _ALONE)),
        np.append(fit[possible], np.zeros(len(fhr))),
    )


def _ruling(
    rulings: Rulings, of_pair: Ints, best: int, behind: Floats, kind: PanelKind, lines: Lines
) -> Ruling:
    """The best pair's ruling, with its lead over the pairs whose ruling reads the panel otherwise."""
    k = of_pair[best]
    rows_px = rulings.top_px[k] + np.array([0.25, 0.75]) * (rulings.bottom_px[k] - rulings.top_px[k])
    values = np.array([rulings.value_at(row_px) for row_px in rows_px])
    differs = (np.abs(values - values[:, k, None]) > _SAME_UNITS).any(axis=0)
    ladder = lines.ladders[rulings.ladder[k]]
    line_values = rulings.first_value[k] + rulings.step[k] * ladder.index
    inside = (line_values <= rulings.top[k]) & (line_values >= rulings.bottom[k])
    return Ruling(
        lines=ladder.only(inside),
        first_value=float(line_values[inside][0]),
        step=float(rulings.step[k]),
        range=kind.ranges[rulings.range[k]],
        top=float(rulings.top[k]),
        bottom=float(rulings.bottom[k]),
        lead=_least(behind, np.append(differs, True)[of_pair]),
    )


def _least(behind: Floats, among: Mask) -> float:
    return float(behind[among].min(initial=np.inf))
