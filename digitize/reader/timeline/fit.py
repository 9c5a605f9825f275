"""Lay time on the joined paper."""

from dataclasses import replace
from itertools import pairwise

from digitize.reader.common.doubt import Doubt
from digitize.reader.paper.chain import Leaf, Paper
from digitize.reader.timeline import speeds as speed_evidence
from digitize.reader.timeline.runs import Run, Timeline

# A doubt about a place is shown with this much time on either side.
_AROUND_S = 15


class NoSpeedError(Exception):
    """Nothing says how fast the paper of some strips ran."""

    def __init__(self, leaves: list[Leaf]) -> None:
        self.leaves = leaves


def fit_timeline(paper: Paper) -> Timeline:
    marks = speed_evidence.printed_marks(paper)
    claims = [*speed_evidence.stated_speeds(paper), *speed_evidence.printed_speeds(marks)]
    speeds = speed_evidence.weigh_speeds(claims)
    middles_mm = {laid.leaf: (laid.left_mm + laid.right_mm) / 2 for laid in paper.used}
    if speedless := [leaf for leaf, x_mm in middles_mm.items() if not speed_evidence.speed_at(speeds, x_mm)]:
        raise NoSpeedError(speedless)
    runs: list[Run] = []
    for speed in speeds:
        right_mm = min(speed.right_mm, paper.right_mm)
        if runs:
            runs.append(Run(speed.left_mm, right_mm, runs[-1].end_s, speed.cm_min, speed.source, "speed"))
        else:
            runs.append(
                Run(paper.first_line_mm(speed.cm_min / 6), right_mm, 0, speed.cm_min, speed.source, "start")
            )
    timeline = Timeline(tuple(runs))

    def around(doubt: Doubt, time_s: float) -> Doubt:
        return doubt.during(max(time_s - _AROUND_S, 0), time_s + _AROUND_S)

    doubts = speed_evidence.conflicts(speeds, paper, marks)
    doubts += [
        each.doubt.during(*map(timeline.time_s, each.span_mm)) for each in paper.doubts if each.span_mm
    ]
    doubts += [around(laid.trouble, timeline.time_s(laid.left_mm)) for laid in paper.used if laid.trouble]
    for before, after in pairwise(runs):
        if after.speed_source == "print":
            change = Doubt.of("speed-unsure", before=before.speed_cm_min, after=after.speed_cm_min)
            doubts.append(around(change, after.start_s))
    return replace(timeline, doubts=tuple(doubts))
