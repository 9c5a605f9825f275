"""From speeds and the fitted clock to the timeline's runs."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from digitize.reader.paper.chain import Paper
from digitize.reader.timeline.clock.chains import MOST_DOUBLED_S, Jump
from digitize.reader.timeline.clock.pace import Pace
from digitize.reader.timeline.clock.ticks import DAY_S, HOUR_S, MINUTE_S
from digitize.reader.timeline.runs import Beginning, Run
from digitize.reader.timeline.speed.claims import Speed

LONGEST_PAUSE_S = 12 * HOUR_S
"""After a longer pause the paper is more likely another patient's."""
SHORTENED_PAUSE_S = 10 * MINUTE_S
"""The empty rows that stand for such a pause."""
# A stamp's place is known to this, and the grid's far better.
_IN_STEP_MM = 1.5


class Feed:
    """The paper's own time: its runs as the speeds alone give them, with the pauses that a person stated."""

    def __init__(
        self, paper: Paper, speeds: Sequence[Speed], pauses_s: Mapping[float, float], rate: float
    ) -> None:
        speeds = [
            speed for speed in speeds if speed.right_mm > paper.left_mm and speed.left_mm < paper.right_mm
        ]
        self.runs: list[Run] = []
        for speed in speeds:
            left_mm = speed.left_mm if self.runs else paper.first_line_mm(speed.cm_min / 6 / rate)
            right_mm = min(speed.right_mm, paper.right_mm)
            edges_mm = [left_mm, *sorted(x_mm for x_mm in pauses_s if left_mm < x_mm < right_mm), right_mm]
            for left_mm, right_mm in pairwise(edges_mm):
                begins: Beginning = "restart" if left_mm in pauses_s else "speed" if self.runs else "start"
                start_s = self.runs[-1].end_s + pauses_s.get(left_mm, 0) if self.runs else 0
                self.runs.append(Run(left_mm, right_mm, start_s, speed.cm_min, speed.source, begins, rate))
        self._lefts_mm = [run.left_mm for run in self.runs]

    def run_at(self, x_mm: float) -> Run:
        return self.runs[max(bisect_right(self._lefts_mm, x_mm) - 1, 0)]

    def elapsed_s(self, x_mm: float) -> float:
        return self.run_at(x_mm).time_s(x_mm)


@dataclass(frozen=True)
class Stop:
    """What a jump of the clock is taken for."""

    jump: Jump
    kind: Beginning
    by_clock_s: float
    """From the end of one run to the start of the next."""


def lay_runs(
    feed: Feed, jumps: Sequence[Jump], paces: Sequence[Pace], extra_days: Mapping[int, int]
) -> tuple[list[Run], list[Stop]]:
    """There is one pace for each chain of ticks, and a jump between each two."""
    first_mm, last_mm = feed.runs[0].left_mm, feed.runs[-1].right_mm
    runs: list[Run] = []
    stops: list[Stop] = []
    begins: Beginning = "start"
    left_mm, start_s, clock_lead_s = first_mm, 0.0, 0.0
    for number, pace in enumerate(paces):
        if number == len(jumps):
            runs += _runs_between(feed, left_mm, last_mm, start_s, clock_lead_s, pace.rate, begins)
            break
        jump, after = jumps[number], paces[number + 1]
        end_mm, next_mm = max(jump.left_mm, left_mm), max(jump.right_mm, left_mm)
        blank_s = feed.elapsed_s(next_mm) - feed.elapsed_s(end_mm)
        days_s = DAY_S * extra_days.get(number + 1, 0)
        by_clock_s = after.shown_s(feed.elapsed_s(next_mm)) + days_s - pace.shown_s(feed.elapsed_s(end_mm))
        kind, pause_s = _judge(jump, by_clock_s, blank_s, feed)
        stops.append(Stop(jump, kind, by_clock_s))
        next_lead_s = clock_lead_s + (by_clock_s - pause_s if kind in ("clock-set", "long-pause") else 0)
        if pause_s >= blank_s:  # The blank paper keeps its place, half on either side.
            end_mm = next_mm = (end_mm + next_mm) / 2
            pause_s -= blank_s
        runs += _runs_between(feed, left_mm, end_mm, start_s, clock_lead_s, pace.rate, begins)
        lasted_s = pace.rate * (feed.elapsed_s(end_mm) - feed.elapsed_s(left_mm))
        start_s = _on_a_scan_line(start_s + lasted_s + pause_s, next_mm, feed.run_at(next_mm).mm_per_s)
        left_mm, begins, clock_lead_s = next_mm, kind, next_lead_s
    return runs, stops


def _judge(jump: Jump, by_clock_s: float, blank_s: float, feed: Feed) -> tuple[Beginning, float]:
    """What happened at a jump, and the seconds that the series gives to it."""
    at_a_join = jump.at is not None and jump.at.kind != "lift"
    if by_clock_s > LONGEST_PAUSE_S:
        return "long-pause", SHORTENED_PAUSE_S
    if by_clock_s < -(MOST_DOUBLED_S if at_a_join else MINUTE_S):
        return "clock-set", blank_s
    if not (jump.at or jump.placed):
        summer_time = abs(by_clock_s - HOUR_S) < 2 * MINUTE_S
        if summer_time or feed.run_at(jump.left_mm - 1).speed_source == "review":
            return "clock-set", blank_s
    if not at_a_join:
        return "restart", max(by_clock_s, 0)
    return "gap", by_clock_s - _out_of_step_s(jump, by_clock_s - blank_s, feed.run_at(jump.right_mm).mm_per_s)


def _out_of_step_s(jump: Jump, missing_s: float, mm_per_s: float) -> float:
    """If paper is missing at a join, the grid ran on through it."""
    if jump.at is None or jump.at.grid_mm is None:
        return 0.0
    spacing_mm, ahead_mm = jump.at.grid_mm
    off_mm = (ahead_mm + missing_s * mm_per_s + spacing_mm / 2) % spacing_mm - spacing_mm / 2
    return off_mm / mm_per_s if abs(off_mm) < _IN_STEP_MM else 0.0


def _on_a_scan_line(start_s: float, x_mm: float, mm_per_s: float) -> float:
    """Moved by under half a second, so that whole seconds fall on the columns that the pens were read at."""
    to_line_s = math.ceil(x_mm / mm_per_s) - x_mm / mm_per_s
    return round(start_s + to_line_s) - to_line_s


def _runs_between(
    feed: Feed,
    left_mm: float,
    right_mm: float,
    start_s: float,
    clock_lead_s: float,
    rate: float,
    begins: Beginning,
) -> list[Run]:
    runs: list[Run] = []
    for run in feed.runs:
        first_mm, last_mm = max(run.left_mm, left_mm), min(run.right_mm, right_mm)
        if last_mm > first_mm:
            after_s = rate * (run.time_s(first_mm) - feed.elapsed_s(left_mm))
            runs.append(
                replace(
                    run,
                    left_mm=first_mm,
                    right_mm=last_mm,
                    start_s=start_s + after_s,
                    begins=run.begins if runs else begins,
                    rate=run.rate * rate,
                    clock_lead_s=clock_lead_s,
                )
            )
    return runs
