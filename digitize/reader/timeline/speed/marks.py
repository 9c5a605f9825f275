"""What the paper itself says of its speed: in print, or else by the distance between its stamps."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import Literal

from digitize.reader.paper.breaks import Break
from digitize.reader.paper.chain import USUAL_SPEEDS_CM_MIN, Paper
from digitize.reader.timeline.clock.chains import Clock
from digitize.reader.timeline.clock.pace import regular_intervals
from digitize.reader.timeline.clock.ticks import MINUTE_S, NEAR_MM, STAMP_MM, Tick, placed_stamps

_PLACE_MM, _FEED = 1.5, 0.035


@dataclass(frozen=True)
class Mark:
    """From here on the paper ran at this speed."""

    x_mm: float
    cm_min: float
    source: Literal["print", "clock"]


def find_marks(paper: Paper, ticks: Sequence[Tick], breaks: Sequence[Break]) -> list[Mark]:
    """From left to right. Unusual printed speeds are among them, though no timeline will rest on one."""
    clock = Clock(lambda x_mm: x_mm, breaks)
    printed = []
    for x_mm, stamp in placed_stamps(paper):
        if stamp.speed_cm_min:
            own_mm = x_mm if stamp.time_of_day_s is not None else _start_of_stamp_mm(x_mm, ticks)
            printed.append(Mark(own_mm, stamp.speed_cm_min, "print"))
    intervals = [pair for pair in pairwise(ticks) if not clock.may_have_stopped(*pair)]
    printed = _relocated(_outvoted(_without_interludes(printed, ticks), intervals), intervals)
    if any(mark.cm_min in USUAL_SPEEDS_CM_MIN for mark in printed):
        return sorted([*printed, *_unread_changes(printed, intervals)], key=lambda mark: mark.x_mm)
    return _by_the_clock(ticks, clock) or printed


def _start_of_stamp_mm(x_mm: float, ticks: Sequence[Tick]) -> float:
    bare = [tick.x_mm for tick in ticks if tick.stamp and not tick.stamp.speed_cm_min]
    return max((own_mm for own_mm in bare if -NEAR_MM < x_mm - own_mm < STAMP_MM), default=x_mm)


def _fits(earlier: Tick, later: Tick, cm_min: float, *, unsure_s: float = MINUTE_S) -> bool:
    by_paper_s = (later.x_mm - earlier.x_mm) * 6 / cm_min
    slack_s = unsure_s + _PLACE_MM * 6 / cm_min + _FEED * by_paper_s
    return abs(earlier.seconds_until(later) - by_paper_s) <= slack_s


def _without_interludes(marks: Sequence[Mark], ticks: Sequence[Tick]) -> list[Mark]:
    """Without those between two marks of another speed, if the clock kept that speed all the way."""
    ticks_at = [[tick for tick in ticks if abs(tick.x_mm - mark.x_mm) < _PLACE_MM] for mark in marks]
    interludes = set()
    for first, mark in enumerate(marks):
        last = next((k for k in range(first + 1, len(marks)) if marks[k].cm_min == mark.cm_min), first)
        spans = product(ticks_at[first], ticks_at[last]) if last > first + 1 else ()
        momentary = last > first + 1 and marks[last].x_mm - marks[first + 1].x_mm < NEAR_MM
        if momentary or any(_fits(a, b, mark.cm_min, unsure_s=a.unsure_s(b)) for a, b in spans):
            interludes |= set(range(first + 1, last))
    return [mark for number, mark in enumerate(marks) if number not in interludes]


def _outvoted(marks: Sequence[Mark], intervals: Sequence[tuple[Tick, Tick]]) -> list[Mark]:
    """Without those past which the clock goes on at a neighbour's speed: they are misread, or other print."""

    def is_stray(number: int, mark: Mark) -> bool:
        """It stands between two times that the speed before it explains, and no later mark repeats it."""
        around = [pair for pair in intervals if pair[0].x_mm < mark.x_mm < pair[1].x_mm - NEAR_MM]
        if not (around and number) or mark.cm_min in (
            each.cm_min for each in marks[number - 1 : number + 2 : 2]
        ):
            return False
        return _fits(*around[0], marks[number - 1].cm_min)

    def is_misread(number: int, mark: Mark) -> bool:
        following = next((pair for pair in intervals if abs(pair[0].x_mm - mark.x_mm) < NEAR_MM), None)
        if following is None:
            return is_stray(number, mark)
        if _fits(*following, mark.cm_min):
            return False
        return any(_fits(*following, other.cm_min) for other in marks[max(number - 1, 0) : number + 2])

    return [mark for number, mark in enumerate(marks) if not is_misread(number, mark)]


def _relocated(marks: Sequence[Mark], intervals: Sequence[tuple[Tick, Tick]]) -> list[Mark]:
    """Where the stamp of a change was not read, the clock tells how far the old speed lasted."""
    moved = list(marks[:1])
    for old, new in pairwise(marks):
        leading = next((pair for pair in intervals if abs(pair[1].x_mm - new.x_mm) < NEAR_MM), None)
        if old.cm_min != new.cm_min and leading and not _fits(*leading, old.cm_min):
            earlier, later = leading
            at_new_speed_s = (later.x_mm - earlier.x_mm) * 6 / new.cm_min
            lasted_mm = (earlier.seconds_until(later) - at_new_speed_s) / (6 / old.cm_min - 6 / new.cm_min)
            if max(earlier.x_mm, old.x_mm) < earlier.x_mm + lasted_mm < later.x_mm:
                moved.append(replace(new, x_mm=earlier.x_mm + lasted_mm))
        moved.append(new)
    return moved


def _unread_changes(marks: Sequence[Mark], intervals: Sequence[tuple[Tick, Tick]]) -> Iterator[Mark]:
    """Where an event's stamp lacks its speed, and the clock goes on from it at another one."""
    for earlier, later in intervals:
        before = [mark.cm_min for mark in marks if mark.x_mm < earlier.x_mm + NEAR_MM]
        unread = earlier.off_the_beat and all(abs(mark.x_mm - earlier.x_mm) >= NEAR_MM for mark in marks)
        fitting = [cm_min for cm_min in USUAL_SPEEDS_CM_MIN if _fits(earlier, later, cm_min)]
        if unread and before and len(fitting) == 1 and fitting[0] != before[-1] and not later.off_the_beat:
            yield Mark(earlier.x_mm, fitting[0], "clock")


def _by_the_clock(ticks: Sequence[Tick], clock: Clock) -> list[Mark]:
    """An interval counts if it is a whole number of beats, or if another gives the same speed."""

    def speeds(pairs: Sequence[tuple[Tick, Tick]], unsure_s: float) -> list[Mark]:
        fitting = [[v for v in USUAL_SPEEDS_CM_MIN if _fits(*pair, v, unsure_s=unsure_s)] for pair in pairs]
        return [
            Mark(pair[0].x_mm, own[0], "clock")
            for pair, own in zip(pairs, fitting, strict=True)
            if len(own) == 1
        ]

    rough = speeds(list(pairwise(ticks)), MINUTE_S)
    counts = Counter(mark.cm_min for mark in rough)
    if repeated := [mark for mark in rough if counts[mark.cm_min] > 1]:
        return repeated
    exact = speeds(regular_intervals(ticks, clock), 0)
    if exact:
        return exact if len({mark.cm_min for mark in exact}) == 1 else []
    # A start stamp and the first one on the beat: only a long way apart do whole minutes tell a speed.
    unbroken = [pair for pair in pairwise(ticks) if not clock.may_have_stopped(*pair)]
    return speeds([pair for pair in unbroken if pair[0].seconds_until(pair[1]) >= 5 * MINUTE_S], MINUTE_S)[:1]
