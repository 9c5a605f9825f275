"""Fit all ticks together: which to believe, and where the clock jumps between them.

The reading with the least cost is found by dynamic programming. Costs are rough natural logarithms of odds.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from digitize.reader.paper.breaks import Break
from digitize.reader.timeline.clock.ticks import (
    BEAT_S,
    DAY_S,
    DUE_S,
    HOUR_S,
    MINUTE_S,
    NEAR_MM,
    Tick,
    as_time_of_day,
)

# A jump: where the paper shows a stop, where it may have had one, and where nothing shows.
_AT_A_STOP, _AT_A_BREAK, _NOWHERE = 1.5, 3.5, 5.5
# At a stamp that marks an event, but under unbroken traces: as likely as that one digit was misread.
_AT_AN_EVENT = 4.0
_SET_BACK, _SET_BACK_AN_HOUR = 4.0, 1.5
# Passing over a tick costs the first and its confidence times the second; one wrong digit is likelier.
_MISREAD, _BY_CONFIDENCE, _ONE_DIGIT = 2.0, 4.0, -2.5
# Scans of like sheets differ in length by up to this share.
_SHEET_SHARE = 0.1
_NEVER = 1000.0
_MOST_PASSED_OVER = 8
# Without dates, a clock that goes back further is taken to have gone on to the next day.
_MOST_SET_BACK_S = 3 * HOUR_S
# A stamp's place is known to the first, and paper runs fast or slow by up to the second.
_PLACE_MM, _FEED = 1.5, 0.03
# Where the paper shows that it may have stopped, less is put down to the feed.
_PLACE_AT_A_STOP_MM, _FEED_AT_A_STOP = 3.0, 0.005
MOST_DOUBLED_S = 120.0
"""Pages may overlap by this much on blank or flat paper without it being seen."""
SURE_CONFIDENCE = 0.6

Elapsed = Callable[[float], float]
"""The seconds that the paper took to reach an x, had it never stopped."""


@dataclass(frozen=True)
class Jump:
    """Between two ticks the clock went `seconds` further than the paper."""

    seconds: float
    left_mm: float
    right_mm: float
    """The blank or missing paper in which it did."""
    at: Break | None
    placed: bool
    """The paper shows this place, and no other."""
    cost: float


@dataclass(frozen=True)
class ClockFit:
    chains: list[list[Tick]]
    """Within a chain, clock and paper agree."""
    jumps: list[Jump]
    """Between the chains."""
    passed_over: list[Tick]


class Clock:
    def __init__(self, elapsed: Elapsed, breaks: Sequence[Break]) -> None:
        self.elapsed, self._breaks = elapsed, breaks

    def fit(self, ticks: Sequence[Tick]) -> ClockFit:
        if not ticks:
            return ClockFit([], [], [])
        costs: list[float] = []
        previous: list[int | None] = []
        for last, tick in enumerate(ticks):
            ways: dict[int | None, float] = {None: self._passing_over(ticks[:last][::-1], tick)}
            for before in range(max(last - _MOST_PASSED_OVER - 1, 0), last):
                jump = self.jump(ticks[before], tick)
                passed = self._passing_over(ticks[before + 1 : last], ticks[before])
                ways[before] = costs[before] + passed + (jump.cost if jump else 0)
            previous.append(min(ways, key=ways.__getitem__))
            costs.append(ways[previous[-1]])
        totals = [cost + self._passing_over(ticks[k + 1 :], ticks[k]) for k, cost in enumerate(costs)]
        believed: list[Tick] = []
        place: int | None = totals.index(min(totals))
        while place is not None:
            believed.insert(0, ticks[place])
            place = previous[place]
        chains, jumps = [[believed[0]]], []
        for earlier, later in pairwise(believed):
            if jump := self.jump(earlier, later):
                chains.append([])
                jumps.append(jump)
            chains[-1].append(later)
        return ClockFit(chains, jumps, [tick for tick in ticks if tick not in believed])

    def lead_s(self, earlier: Tick, later: Tick) -> float:
        """How much further the clock went than the paper."""
        by_paper_s = self.elapsed(later.x_mm) - self.elapsed(earlier.x_mm)
        return (earlier.seconds_until(later) - by_paper_s + _MOST_SET_BACK_S) % DAY_S - _MOST_SET_BACK_S

    def breaks_between(self, earlier: Tick, later: Tick) -> list[Break]:
        return [
            each
            for each in self._breaks
            if each is later.lift
            or (each is not earlier.lift and earlier.x_mm < each.right_mm <= later.x_mm + NEAR_MM)
        ]

    def may_have_stopped(self, earlier: Tick, later: Tick) -> bool:
        return bool(later.lift) or any(each.kind == "loose" for each in self.breaks_between(earlier, later))

    def jump(self, earlier: Tick, later: Tick) -> Jump | None:
        """None if the clock and the paper agree."""
        lead_s = self.lead_s(earlier, later)
        if later.restart:
            left_mm, right_mm = (later.lift.left_mm, later.lift.right_mm) if later.lift else (later.x_mm,) * 2
            return Jump(lead_s, left_mm, right_mm, later.lift, placed=True, cost=0)
        if self._agree(earlier, later, lead_s):
            return None
        jump = self._place(lead_s, earlier, later)
        blank_s = self.elapsed(jump.right_mm) - self.elapsed(jump.left_mm)
        doubled_s = MOST_DOUBLED_S if jump.at and jump.at.kind == "loose" else MINUTE_S
        if lead_s + blank_s >= -doubled_s:
            return jump
        an_hour = abs(lead_s + HOUR_S) < 2 * MINUTE_S
        return replace(jump, cost=jump.cost + (_SET_BACK_AN_HOUR if an_hour else _SET_BACK))

    def one_digit_off(self, tick: Tick, anchor: Tick) -> bool:
        """It stands where a stamp is due, and would agree with the anchor but for one of its digits."""
        after_s = self.elapsed(tick.x_mm) - self.elapsed(anchor.x_mm)
        if after_s < 0 and anchor.off_the_beat and not anchor.at_start:
            return False  # The anchor marks an event, and a restart would explain both.
        expected_s = anchor.time_of_day_s + after_s
        # The beat is counted from a round time, or from the recorder's start.
        off_s = min(abs((time_s + BEAT_S / 2) % BEAT_S - BEAT_S / 2) for time_s in (expected_s, after_s))
        if not tick.at_start and off_s > DUE_S + MINUTE_S * (not anchor.is_exact):
            return False
        # Either may have been printed late in its minute.
        nearby = (as_time_of_day(expected_s + shift_s)[:5] for shift_s in (-10, 10, MINUTE_S))
        return any(sum(a != b for a, b in zip(shown, tick.shown[:5], strict=True)) <= 1 for shown in nearby)

    def _agree(self, earlier: Tick, later: Tick, lead_s: float) -> bool:
        stopped = self.may_have_stopped(earlier, later)
        place_mm, feed = (_PLACE_AT_A_STOP_MM, _FEED_AT_A_STOP) if stopped else (_PLACE_MM, _FEED)
        by_paper_s = self.elapsed(later.x_mm) - self.elapsed(earlier.x_mm)
        slack_s = place_mm * by_paper_s / max(later.x_mm - earlier.x_mm, 1e-6) + feed * by_paper_s

        def unsure_s(tick: Tick) -> int:
            return 0 if tick.has_seconds or (stopped and tick.is_exact) else MINUTE_S

        return -slack_s - unsure_s(later) <= lead_s <= slack_s + unsure_s(earlier)

    def _place(self, lead_s: float, earlier: Tick, later: Tick) -> Jump:
        between = self.breaks_between(earlier, later)
        if later.off_the_beat and not later.lift:
            at = next((each for each in between if abs(each.right_mm - later.x_mm) < NEAR_MM), None)
            span_mm = (at.left_mm, at.right_mm) if at else (later.x_mm, later.x_mm)
            return Jump(lead_s, *span_mm, at, placed=True, cost=_AT_AN_EVENT)
        loose, lifts, seams = ([b for b in between if b.kind == kind] for kind in ("loose", "lift", "seam"))
        lifts = [lift for lift in lifts if self._may_follow(later, lift)]
        sheets_lost = [seam for seam in seams if self._is_whole_sheets(lead_s, seam)]
        likeliest_first = (
            ([later.lift] if later.lift else [], _AT_A_STOP),
            (loose, _AT_A_STOP),
            (sheets_lost, _AT_A_BREAK),
            ([*seams, *lifts], _AT_A_BREAK),
        )
        for places, cost in likeliest_first:
            if places:
                at = max(reversed(places), key=lambda each: round(each.right_mm - each.left_mm))
                return Jump(lead_s, at.left_mm, at.right_mm, at, len(places) == 1, cost)
        return Jump(lead_s, later.x_mm, later.x_mm, None, placed=False, cost=_NOWHERE)

    def _may_follow(self, tick: Tick, lift: Break) -> bool:
        """After a restart at this gap, the next stamp would be at a round time or whole beats on."""
        after_s = self.elapsed(tick.x_mm) - self.elapsed(lift.right_mm)
        return not tick.stamp or tick.is_round or abs((after_s + BEAT_S / 2) % BEAT_S - BEAT_S / 2) < DUE_S

    def _is_whole_sheets(self, lead_s: float, seam: Break) -> bool:
        sheet_s = self.elapsed(seam.laid.right_mm) - self.elapsed(seam.laid.left_mm)
        sheets = round(lead_s / sheet_s)
        return sheets > 0 and abs(lead_s / sheet_s - sheets) < _SHEET_SHARE

    def _passing_over(self, ticks: Sequence[Tick], anchor: Tick) -> float:
        """Only the nearest may have one wrong digit: the same slip twice is a clock that was set."""
        if len(ticks) > _MOST_PASSED_OVER:
            return _NEVER * len(ticks)
        cost = sum(_MISREAD + _BY_CONFIDENCE * tick.confidence if tick.stamp else _NEVER for tick in ticks)
        return cost + (_ONE_DIGIT if ticks and self.one_digit_off(ticks[0], anchor) else 0)
