"""A recording on CTG scale, 1 cm a minute and 20 bpm a centimetre, as SVG.

The markup is written directly: it takes milliseconds, where a plotting library would cost several
times the analysis. One unit is a second's width.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from html import escape

import numpy as np

from analysis.common.arrays import Floats
from analysis.common.stretches import clock, runs
from analysis.dips.dip import Dip
from analysis.pipeline import Analysis
from analysis.recording import Recording
from analysis.scores.guidelines.decelerations import TYPES
from analysis.series import Span

ROW_S = 1800
UNITS_PER_CM, UNITS_PER_BPM, UNITS_PER_MMHG = 60, 3.0, 1.8
UC_TOP_MMHG = 100
_LEFT, _RIGHT, _HEAD, _LABELS, _GAP, _FOOT = 56, 30, 76, 26, 24, 52
_STYLE = """
.ctg text{font:15px sans-serif;fill:#555}.ctg path{fill:none;stroke-linejoin:round;stroke-linecap:round}
.ctg .fine{stroke:#f1e4e1}.ctg .bold{stroke:#dfc3bd}.ctg .trace{stroke:#1b1b1b;stroke-width:1.3}
.ctg .false{stroke:#a6a6a6;stroke-width:1.3}.ctg .baseline{stroke:#0072b2;stroke-width:2;stroke-dasharray:9 6}
.ctg .lines{stroke:#d55e00;stroke-width:2.4}.ctg .stretch{stroke:#d55e00;stroke-width:6;opacity:.5}
.ctg .dip{fill:#d55e00;opacity:.13}.ctg .rise{fill:#009e73;opacity:.15}.ctg .uc{fill:#0072b2;opacity:.11}
.ctg .peak{stroke:#0072b2;stroke-width:1.5}.ctg .move{stroke:#8a3fa0;stroke-width:7;stroke-linecap:butt}
.ctg .mother{stroke:#cc79a7;stroke-width:1}
.ctg .mid{text-anchor:middle}.ctg .end{text-anchor:end}.ctg .name{font-size:24px;fill:#111}
"""


@dataclass(frozen=True)
class _Panels:
    low_bpm: int
    top_bpm: int

    @property
    def fhr_bottom(self) -> float:
        return (self.top_bpm - self.low_bpm) * UNITS_PER_BPM

    @property
    def uc_top(self) -> float:
        return self.fhr_bottom + _GAP

    @property
    def uc_bottom(self) -> float:
        return self.uc_top + UC_TOP_MMHG * UNITS_PER_MMHG

    def of_bpm(self, bpm: Floats | list[float]) -> Floats:
        return np.asarray((self.top_bpm - np.clip(bpm, self.low_bpm, self.top_bpm)) * UNITS_PER_BPM)

    def of_mmhg(self, mmhg: Floats) -> Floats:
        return self.uc_bottom - np.clip(mmhg, 0, UC_TOP_MMHG) * UNITS_PER_MMHG


def plot_svg(analysis: Analysis) -> str:
    """Half an hour to a row; prints at true size."""
    rate = analysis.fhr_bpm
    panels = _Panels(30 if np.sum(rate < 50) > 10 else 50, 240 if np.sum(rate > 210) > 10 else 210)
    rows = _rows(analysis.recording)
    pitch = _LABELS + panels.uc_bottom + _FOOT
    width, height = _LEFT + ROW_S + _RIGHT, _HEAD + pitch * len(rows)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" class="ctg" role="img" viewBox="0 0 {width} {height:g}" '
        f'width="{width / UNITS_PER_CM:.2f}cm" height="{height / UNITS_PER_CM:.2f}cm">'
        f"<style>{_STYLE}</style>"
        f'<rect width="100%" height="100%" fill="#fff"/>'
        f'<text class="name" x="{_LEFT}" y="30">{escape(analysis.recording.name)}</text>',
        *_legend(),
    ]
    grid = "".join(_grid(panels))
    for number, row in enumerate(rows):
        top, start = _HEAD + _LABELS + number * pitch, int(row.start_s)
        parts.append(f'<g transform="translate({_LEFT} {top:g})">{grid}')
        for second in range(0, ROW_S + 1, 300):
            for line, label in enumerate(
                time_labels(analysis.recording, start + second, dated=not second), 1
            ):
                anchor = "" if len(label) > 10 else "mid"
                x = second - (0 if anchor else 20)
                parts.append(
                    f'<text class="{anchor}" x="{x}" y="{panels.uc_bottom + 18 * line:g}">{label}</text>'
                )
        if number and start > rows[number - 1].end_s:
            parts.append('<text x="8" y="22">after a pause</text>')
        box = f"{-_LABELS} {ROW_S} {pitch:g}"
        parts.append(f'<svg y="{-_LABELS}" width="{ROW_S}" height="{pitch:g}" viewBox="{start} {box}">')
        parts.extend(_row(analysis, row, panels))
        parts.append("</svg></g>")
    return "\n".join([*parts, "</svg>\n"])


def time_labels(recording: Recording, time_s: int, *, dated: bool = False) -> list[str]:
    """The minutes from the start, and the ward's clock if it is known."""
    labels, moment = [f"{time_s // 60} min"], recording.clock_at(time_s)
    if moment is not None:
        labels.append(
            moment.strftime("%H:%M, %Y-%m-%d" if dated and isinstance(moment, datetime) else "%H:%M")
        )
    return labels


def _rows(recording: Recording) -> list[Span]:
    """Each begins on a whole minute. Pauses get no rows of their own."""
    rows: list[Span] = []
    for part in recording.parts:
        first = max(int(part.start_s) // 60 * 60, int(rows[-1].end_s) if rows else 0)
        rows += [Span(start, start + ROW_S) for start in range(first, int(part.end_s), ROW_S)]
    return rows or [Span(0, ROW_S)]


def _legend() -> Iterator[str]:
    x = _LEFT
    for style, label in (
        *(
            ("trace", "signal"),
            ("false", "not fetal"),
            ("mother", "mother"),
            ("baseline", "baseline"),
            ("lines", "six lines"),
        ),
        *(("stretch", "baseline stretch"), ("move", "movement"), ("dip", "dip"), ("rise", "acceleration")),
        ("uc", "contraction (! ominous)"),
    ):
        if style in ("dip", "rise", "uc"):
            yield f'<rect class="{style}" x="{x}" y="47" width="30" height="18"/>'
        else:
            yield f'<path class="{style}" d="M{x} 56h30"/>'
        yield f'<text x="{x + 38}" y="61">{label}</text>'
        x += 70 + 8 * len(label)


def _grid(panels: _Panels) -> Iterator[str]:
    rates = np.arange(panels.low_bpm, panels.top_bpm + 1, 10, dtype=float)
    pressures = np.arange(0, UC_TOP_MMHG + 1, 10, dtype=float)
    levels = [
        *zip(rates, panels.of_bpm(rates), strict=True),
        *zip(pressures, panels.of_mmhg(pressures), strict=True),
    ]
    for style, every_s, remainder in ("fine", 60, 10), ("bold", 300, 0):
        across = "".join(f"M0 {y:g}h{ROW_S}" for value, y in levels if value % 20 == remainder)
        down = "".join(
            f"M{x} 0V{panels.fhr_bottom:g}m0 {_GAP}V{panels.uc_bottom:g}"
            for x in range(0, ROW_S + 1, every_s)
        )
        yield f'<path class="{style}" d="{across}{down}"/>'
    yield from (f'<text class="end" x="-7" y="{y + 5:g}">{v:g}</text>' for v, y in levels if v % 20 == 0)
    for unit, y in ("bpm", panels.fhr_bottom / 2), ("mmHg", (panels.uc_top + panels.uc_bottom) / 2):
        yield f'<text class="mid" transform="translate(-41 {y:g}) rotate(-90)">{unit}</text>'


def _row(analysis: Analysis, row: Span, panels: _Panels) -> Iterator[str]:
    recording, samples = analysis.recording, slice(int(row.start_s), int(row.end_s) + 1)
    for span in analysis.accelerations:
        if span.overlap_s(row) > 0:
            yield _band("rise", span, 0, panels.fhr_bottom, "acceleration")
    for judged in analysis.contractions:
        contraction = judged.contraction
        if contraction.span.duration_s > 0 and contraction.span.overlap_s(row) > 0:
            yield _band("uc", contraction.span, panels.uc_top, panels.uc_bottom, "contraction")
        if row.start_s <= contraction.peak_s < row.end_s:
            yield f'<path class="peak" d="M{contraction.peak_s:g} {panels.uc_top:g}v14"/>'
            mark = "W !" if judged.ominous else "W"
            yield f'<text class="mid" x="{contraction.peak_s:g}" y="{panels.uc_top - 5:g}">{mark}</text>'
    rate = analysis.fhr_bpm[samples]
    dropped = np.where(np.isnan(rate), recording.fhr_bpm[samples], np.nan)
    if recording.mhr_bpm is not None:
        yield f'<path class="mother" d="{_trace(panels.of_bpm(recording.mhr_bpm[samples]), samples.start)}"/>'
    for style, heights in (
        ("false", panels.of_bpm(dropped)),
        ("trace", panels.of_bpm(rate)),
        ("trace", panels.of_mmhg(recording.uc_mmhg[samples])),
    ):
        yield f'<path class="{style}" d="{_trace(heights, samples.start)}"/>'
    baseline = panels.of_bpm(analysis.baseline_bpm[samples][::10])
    yield f'<path class="baseline" d="{_trace(baseline, samples.start, step_s=10)}"/>'
    if recording.movement is not None:
        marks = "".join(f"M{samples.start + a} 8h{b - a}" for a, b in runs(recording.movement[samples]))
        yield f'<path class="move" d="{marks}"/>'
    for number, dip in enumerate(analysis.dips, 1):
        if dip.span.overlap_s(row) > -120:
            yield from _dip(dip, number, analysis.decelerations[number - 1].type, panels)


def _dip(dip: Dip, number: int, kind: str, panels: _Panels) -> Iterator[str]:
    yield _band("dip", dip.span, 0, panels.fhr_bottom, f"dip {number} ({kind})")
    label = f"{number} {kind}" if kind in TYPES else number
    yield f'<text class="mid" x="{sum(dip.span) / 2:g}" y="-7">{label}</text>'
    if lines := dip.lines:
        times, levels = lines.corners
        heights = panels.of_bpm(levels)
        first = min(lines.a_s, dip.before.start_s) if dip.before else lines.a_s
        last = max(lines.f_s, dip.after.end_s) if dip.after else lines.f_s
        points = list(zip([first, *times, last], [heights[0], *heights, heights[-1]], strict=True))
        seen = points[2 if "fall" in dip.unseen else 0 : 4 if "recovery" in dip.unseen else None]
        yield f'<path class="lines" d="M{"L".join(f"{x:.1f} {y:.1f}" for x, y in seen)}"/>'
        for stretch, y in (dip.before, heights[0]), (dip.after, heights[-1]):
            if stretch:
                yield f'<path class="stretch" d="M{stretch.start_s:g} {y:.1f}H{stretch.end_s:g}"/>'


def _band(style: str, span: Span, top: float, bottom: float, name: str) -> str:
    title = f"{name}, {clock(span.start_s)} to {clock(span.end_s)}"
    return (
        f'<rect class="{style}" x="{span.start_s:g}" y="{top:g}" width="{span.duration_s:g}" '
        f'height="{bottom - top:g}"><title>{title}</title></rect>'
    )


def _trace(heights: Floats, start_s: int, step_s: int = 1) -> str:
    """Path data that lifts the pen at each gap."""
    strokes = []
    for first, end in runs(np.isfinite(heights)):
        y = np.rint(heights[first:end]).astype(int)
        steps = "".join([f" {step_s} {dy}" for dy in np.diff(y).tolist()]) or "0 0"
        strokes.append(f"M{start_s + first * step_s} {y[0]}l{steps}")
    return "".join(strokes)
