"""A PDF's own text, as lines on the paper."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from digitize.reader.common.mesh import Mesh
from digitize.reader.common.page import TextLine
from digitize.reader.print.findings import Box
from digitize.reader.print.lines.line import Direction, Line
from digitize.reader.print.wording.alphabet import fold

_CAPITAL_SHARE = 0.75
"""Of the height of a run's box."""

_LEAST_COSINE = 0.95
"""Text that is askew by more, such as a watermark, is no recorder's."""

_WIDEST_SPACE_CAPITALS = 2.5
_NARROWEST_SPACE_CAPITALS = 0.25
"""A PDF may set each word, or each character, as a run of its own."""


def place_text(text: Sequence[TextLine], mesh: Mesh, area: Box) -> list[Line]:
    """The text that begins within an area of the paper."""
    runs = [run for run in (_place(run, mesh, area) for run in text if run.text.strip()) if run]
    lines: list[Line] = []
    for run in sorted(runs, key=lambda run: run.along_mm[0]):
        for at, line in enumerate(lines):
            if joined := _joined(line, run):
                lines[at] = joined
                break
        else:
            lines.append(run)
    return lines


def _place(run: TextLine, mesh: Mesh, area: Box) -> Line | None:
    corners_mm = mesh.to_mm(np.array(run.corners_px, dtype=float))
    start_mm, end_mm = (corners_mm[0] + corners_mm[3]) / 2, (corners_mm[1] + corners_mm[2]) / 2
    step_mm = end_mm - start_mm
    direction = max(Direction, key=lambda direction: float(step_mm @ direction.value))
    inside = area.left_mm <= start_mm[0] <= area.right_mm and area.top_mm <= start_mm[1] <= area.bottom_mm
    if not inside or step_mm @ direction.value <= _LEAST_COSINE * np.linalg.norm(step_mm):
        return None
    text = fold(run.text)
    shares = (np.arange(len(text)) + 0.5) / len(text)
    along_mm, below_mm = direction.from_paper(*(start_mm + shares[:, None] * step_mm).T)
    kept = [at for at, character in enumerate(text) if character != " " or text[at - 1 : at].strip()]
    capital_mm = _CAPITAL_SHARE * float(np.linalg.norm(corners_mm[3] - corners_mm[0]))
    text = "".join(text[at] for at in kept)
    return Line(text, direction, along_mm[kept], below_mm[kept], capital_mm, np.ones(len(kept)), exact=True)


def _joined(line: Line, run: Line) -> Line | None:
    gap_mm = run.along_mm[0] - line.along_mm[-1] - (line.pitch_mm + run.pitch_mm) / 2
    capital_mm = max(line.capital_mm, run.capital_mm)
    level = run.direction is line.direction and abs(run.below_mm[0] - line.below_mm[-1]) < 0.6 * capital_mm
    if not level or not -capital_mm < gap_mm < _WIDEST_SPACE_CAPITALS * capital_mm:
        return None
    spaces = int(gap_mm > _NARROWEST_SPACE_CAPITALS * capital_mm and not line.text.endswith(" "))
    text = line.text + " " * spaces + run.text
    return replace(
        line,
        text=text,
        along_mm=np.concatenate([line.along_mm, [line.along_mm[-1] + line.pitch_mm] * spaces, run.along_mm]),
        below_mm=np.concatenate([line.below_mm, [line.below_mm[-1]] * spaces, run.below_mm]),
        capital_mm=capital_mm,
        probability=np.ones(len(text)),
    )
