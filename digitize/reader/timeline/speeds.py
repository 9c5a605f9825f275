"""Weigh everything that says how fast the paper ran."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import get_args

from digitize.reader.common.doubt import Doubt
from digitize.reader.paper.chain import USUAL_SPEEDS_CM_MIN, Laid, Paper
from digitize.reader.timeline.runs import SpeedSource

_STRENGTH = {source: -rank for rank, source in enumerate(get_args(SpeedSource))}


@dataclass(frozen=True)
class Speed:
    """One source's word on a stretch of the joined paper."""

    left_mm: float
    right_mm: float
    cm_min: float
    source: SpeedSource


def stated_speeds(paper: Paper) -> Iterator[Speed]:
    """Each strip's own speed and its options hold from where the paper before it ends."""
    used = paper.used
    ends_mm = [-math.inf, *(_border_mm(before, after) for before, after in pairwise(used)), math.inf]
    for laid, (left_mm, right_mm) in zip(used, pairwise(ends_mm), strict=True):
        stated: dict[SpeedSource, float | None] = {
            "strip": laid.leaf.reading.speed_cm_min,
            "given": laid.leaf.options.speed_cm_min,
        }
        yield from (Speed(left_mm, right_mm, cm_min, source) for source, cm_min in stated.items() if cm_min)


def _border_mm(before: Laid, after: Laid) -> float:
    return min(before.right_mm, after.left_mm)


def printed_marks(paper: Paper) -> list[tuple[float, float]]:
    """The place and the value of each printed speed."""
    return sorted(
        (stamp.x_mm + laid.offset_mm, stamp.speed_cm_min)
        for laid in paper.used
        for stamp in laid.leaf.reading.print.stamps
        if stamp.speed_cm_min
    )


def printed_speeds(marks: Sequence[tuple[float, float]]) -> list[Speed]:
    """A printed speed holds until another is printed, and the first also for the paper before it."""
    usual = [mark for mark in marks if mark[1] in USUAL_SPEEDS_CM_MIN]
    edges_mm = [-math.inf, *(x_mm for x_mm, _ in usual[1:]), math.inf]
    return [
        Speed(*span, cm_min, "print") for span, (_, cm_min) in zip(pairwise(edges_mm), usual, strict=False)
    ]


def weigh_speeds(claims: Sequence[Speed]) -> list[Speed]:
    """The strongest source's speed for each stretch, from left to right. Of equals, the later one wins."""
    edges_mm = sorted({edge for claim in claims for edge in (claim.left_mm, claim.right_mm)})
    speeds: list[Speed] = []
    for left_mm, right_mm in pairwise(edges_mm):
        covering = [claim for claim in claims if claim.left_mm <= left_mm and right_mm <= claim.right_mm]
        if not covering:
            continue
        best = max(reversed(covering), key=lambda claim: _STRENGTH[claim.source])
        last = speeds[-1] if speeds else None
        if last and (last.right_mm, last.cm_min) == (left_mm, best.cm_min):
            source = max(last.source, best.source, key=_STRENGTH.__getitem__)
            speeds[-1] = replace(last, right_mm=right_mm, source=source)
        else:
            speeds.append(replace(best, left_mm=left_mm, right_mm=right_mm))
    return speeds


def speed_at(speeds: Sequence[Speed], x_mm: float) -> Speed | None:
    return next((speed for speed in speeds if speed.left_mm <= x_mm < speed.right_mm), None)


def conflicts(speeds: Sequence[Speed], paper: Paper, marks: Sequence[tuple[float, float]]) -> list[Doubt]:
    """Where a stated speed has overruled an option or the print."""
    doubts = []
    for laid in paper.used:
        own, given = laid.leaf.reading.speed_cm_min, laid.leaf.options.speed_cm_min
        if own and given and own != given and laid.leaf.reading.geometry.source == "stencil":
            taken = f"its stencil's {own:g} cm/min"
            doubts.append(Doubt.of("speed-conflict", taken=taken, other=f"{given:g} was asked for"))
    for x_mm, printed in marks:
        speed = speed_at(speeds, x_mm)
        if speed and speed.cm_min != printed and speed.source != "review":
            taken = f"{speed.cm_min:g} cm/min" + " as asked" * (speed.source == "given")
            doubts.append(
                Doubt.of("speed-conflict", taken=taken, other=f"{printed:g} cm/min is printed on it")
            )
    return doubts
