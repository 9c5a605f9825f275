"""Lay time on the joined paper: first its speeds, then its clock, then its dates."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise

from digitize.reader.common.doubt import Doubt
from digitize.reader.paper.breaks import Break, find_breaks
from digitize.reader.paper.chain import Leaf, Paper
from digitize.reader.timeline.clock import ticks as ticking
from digitize.reader.timeline.clock.chains import Clock, ClockFit
from digitize.reader.timeline.clock.dates import Calendar, DateVote, fit_calendar
from digitize.reader.timeline.clock.pace import Pace, clocked_stretches, fit_pace, wrong_rate
from digitize.reader.timeline.clock.start import weigh_start
from digitize.reader.timeline.clock.ticks import DAY_S, HOUR_S, MINUTE_S, Tick
from digitize.reader.timeline.doubts import Inspection
from digitize.reader.timeline.laying import Feed, lay_runs
from digitize.reader.timeline.runs import Timeline
from digitize.reader.timeline.speed import claims
from digitize.reader.timeline.speed.marks import find_marks
from digitize.reader.timeline.stated import Stated, StatedTime


class NoSpeedError(Exception):
    """Nothing says how fast the paper of some strips ran."""

    def __init__(self, leaves: list[Leaf]) -> None:
        self.leaves = leaves


def fit_timeline(paper: Paper, stated: Stated) -> Timeline:
    breaks = find_breaks(paper)
    times = [(x_mm, time) for time in stated.times if (x_mm := time.at.on(paper)) is not None]
    printed = ticking.printed_ticks(paper, breaks)
    marks = find_marks(paper, _with_stated(printed, times, breaks), breaks)
    speeds = claims.weigh_speeds([*claims.stated_speeds(paper, stated), *claims.marked_speeds(marks)])
    if speedless := claims.without_speed(paper, speeds):
        raise NoSpeedError(speedless)
    doubts = claims.conflicts(speeds, paper, marks)
    pauses_s = {x_mm: time.pause_s for x_mm, time in times if time.pause_s is not None}
    feed = Feed(paper, speeds, pauses_s, rate=1.0)

    # At a speed that the paper contradicts, every further stamp would pass for a pause.
    if doubts:
        printed = printed[:1]
    elif wrong := wrong_rate(printed, Clock(feed.elapsed_s, breaks)):
        rate, intervals = wrong
        # A stated speed is not overruled, but millimetres that were in doubt anyway are.
        miscounted = any(
            each.doubt.code == "time-lines"
            for laid in paper.used
            for each in laid.leaf.reading.geometry.doubts
        )
        follow = intervals > 1 and (
            miscounted or all(speed.source in ("print", "default") for speed in speeds)
        )
        doubts.append(Doubt.of("clock-disagrees", rate=rate, which="the clock" if follow else "the speed"))
        feed, printed = (Feed(paper, speeds, pauses_s, rate), printed) if follow else (feed, printed[:1])

    if not (doubts or marks):
        from digitize.reader.timeline.speed.rhythm import rhythm_doubts  # SciPy's peaks are slow to import.

        doubts += rhythm_doubts(paper, speeds)

    clock = Clock(feed.elapsed_s, breaks)
    printed, half_day_doubts = _past_noon(printed, clock)
    printed, shift_s = _set_by_person(printed, times, clock)
    fit = clock.fit(_with_stated(printed, times, breaks))
    paces = _paces(fit, clock)
    calendar = _calendar(paper, fit, paces, clock, shift_s)
    runs, stops = lay_runs(feed, fit.jumps, paces or [Pace(0)], calendar.extra_days)
    by_reviewer = any(time.time_of_day_s is not None for _, time in times)
    clock_s = paces[0].lag_s if paces else None
    start, start_doubts = weigh_start(
        clock_s, calendar.first_days, stated.start_time, by_reviewer=by_reviewer
    )

    believed = frozenset(tick.stamp for chain in fit.chains for tick in chain if tick.stamp)
    clocked_mm = tuple(clocked_stretches(fit, clock)) if all(run.rate == 1 for run in feed.runs) else ()
    timeline = Timeline(tuple(runs), start, believed, clocked_mm=clocked_mm)
    inspection = Inspection(paper, breaks, timeline, clock, fit, stops)
    doubts += [*inspection.doubts(), *calendar.doubts, *start_doubts]
    doubts += half_day_doubts if start.source == "paper" else []
    return replace(timeline, doubts=tuple(doubts), notes=tuple(inspection.notes()))


def _with_stated(
    ticks: list[Tick], times: Sequence[tuple[float, StatedTime]], breaks: Sequence[Break]
) -> list[Tick]:
    for x_mm, time in times:
        if time.pause_s is None:
            ticks = ticking.with_stated(ticks, time, x_mm, breaks)
    return ticks


def _past_noon(ticks: list[Tick], clock: Clock) -> tuple[list[Tick], list[Doubt]]:
    """A clock of 12 hours that prints no AM or PM shows itself when 1:00 follows 12:50."""
    for number, (earlier, later) in enumerate(pairwise(ticks), 1):
        turns = earlier.time_of_day_s // HOUR_S == 12 and later.time_of_day_s // HOUR_S == 1
        if turns and abs(clock.lead_s(earlier, later) - DAY_S / 2) < 2 * MINUTE_S:
            rest = [_shifted(tick, DAY_S // 2 * (tick.time_of_day_s < DAY_S // 2)) for tick in ticks[number:]]
            why = "its clock shows 12 hours without AM or PM, and the turn from 12 to 1 was taken for noon"
            return [*ticks[:number], *rest], [Doubt.of("stamp-unsure", why=why)]
    return ticks, []


def _set_by_person(
    ticks: list[Tick], times: Sequence[tuple[float, StatedTime]], clock: Clock
) -> tuple[list[Tick], int]:
    """A time given where no stamp stands says how far the recorder's clock was off, so all stamps move."""
    for x_mm, time in times:
        if (
            ticks
            and time.time_of_day_s is not None
            and not (time.restart or ticking.stamp_under(ticks, x_mm))
        ):
            fit = clock.fit(ticks)
            pace = _paces(fit, clock)[sum(jump.right_mm <= x_mm for jump in fit.jumps)]
            ahead_s = time.time_of_day_s - pace.shown_s(clock.elapsed(x_mm))
            shift_s = round((ahead_s + DAY_S / 2) % DAY_S - DAY_S / 2)
            return [_shifted(tick, shift_s) for tick in ticks], shift_s
    return ticks, 0


def _shifted(tick: Tick, shift_s: int) -> Tick:
    return replace(tick, time_of_day_s=(tick.time_of_day_s + shift_s) % DAY_S)


def _paces(fit: ClockFit, clock: Clock) -> list[Pace]:
    paces: list[Pace] = []
    for number, chain in enumerate(fit.chains):
        near_s = float(chain[0].time_of_day_s)
        if paces:
            near_s = paces[-1].shown_s(clock.elapsed(chain[0].x_mm)) + fit.jumps[number - 1].seconds
        paces.append(fit_pace(chain, clock, near_s, restarted=number > 0))
    return paces


def _calendar(paper: Paper, fit: ClockFit, paces: Sequence[Pace], clock: Clock, shift_s: int) -> Calendar:
    """Every printed date votes, also one beside a misread time. A person's date then overrules the result."""
    if not paces:
        return Calendar()
    believed = {tick.stamp: tick for chain in fit.chains for tick in chain}

    def vote(x_mm: float, tick: Tick | None, shift_s: int) -> tuple[int, int]:
        """The chain at a place, and the midnights passed by then."""
        chain = sum(jump.right_mm <= x_mm + ticking.NEAR_MM for jump in fit.jumps)
        shown_s = paces[chain].shown_s(clock.elapsed(x_mm)) - shift_s
        if tick is None:
            return chain, int(shown_s // DAY_S)
        return chain, round((shown_s - (tick.time_of_day_s - shift_s) % DAY_S) / DAY_S)

    given_order = next((order for laid in paper.laid if (order := laid.leaf.options.date_order)), None)
    others = {tick.stamp for tick in fit.passed_over if _is_other_print(tick, fit, clock)}
    votes = [
        DateVote(*vote(x_mm, believed.get(stamp), shift_s), stamp.dates_given(given_order), stamp.confidence)
        for x_mm, stamp in ticking.dating_stamps(paper)
        if stamp not in others
    ]
    calendar = fit_calendar(votes, given_order)
    stated = [tick for chain in fit.chains for tick in chain if tick.dates and not tick.stamp]
    for tick in stated:
        chain, day = vote(tick.x_mm, tick, 0)
        calendar = calendar.with_day(
            chain, date.fromisoformat(tick.dates[0].iso).toordinal() - day, first=tick is stated[0]
        )
    return calendar


def _is_other_print(tick: Tick, fit: ClockFit, clock: Clock) -> bool:
    """A time that fits no other is not the recorder's at all, unless its place or its digits say so."""
    believed = [each for chain in fit.chains for each in chain if each.stamp]
    if tick.at_start or not (tick.stamp and believed):
        return False
    top_mm = tick.stamp.box.top_mm
    on_their_row = any(
        each.stamp and abs(each.stamp.box.top_mm - top_mm) < ticking.NEAR_MM for each in believed
    )
    return not (on_their_row or any(clock.one_digit_off(tick, each) for each in believed))
