"""What a person should check about a timeline, and what is only worth knowing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from analysis.common.stretches import clock as as_minutes
from digitize.reader.common.doubt import Doubt
from digitize.reader.paper.breaks import Break
from digitize.reader.paper.chain import Laid, Paper
from digitize.reader.timeline.clock.chains import SURE_CONFIDENCE, Clock, ClockFit
from digitize.reader.timeline.clock.ticks import (
    BEAT_S,
    DUE_S,
    HOUR_S,
    MINUTE_S,
    NEAR_MM,
    STAMP_MM,
    Tick,
    placed_stamps,
)
from digitize.reader.timeline.laying import SHORTENED_PAUSE_S, Stop
from digitize.reader.timeline.runs import Timeline

# A doubt about a place is shown with this much time on either side.
_AROUND_S = 15
# Paper is fed on by a few millimetres when a recorder starts. A longer gap has another cause.
_LONGEST_FEED_MM = 15.0
# Below this, one stamp in ten is misread, and nothing checks a lone one.
_SURE_ALONE = 0.8


@dataclass(frozen=True)
class Inspection:
    paper: Paper
    breaks: Sequence[Break]
    timeline: Timeline
    clock: Clock
    fit: ClockFit
    stops: Sequence[Stop]

    def doubts(self) -> list[Doubt]:
        of_paper = [self._on(each.doubt, *each.span_mm) for each in self.paper.doubts if each.span_mm]
        of_clock = [
            *self._stop_doubts(),
            *self._tick_doubts(),
            *self._lift_doubts(),
            *self._timeless_doubts(),
        ]
        return [*of_paper, *self._join_doubts(), *of_clock, *self._speed_doubts()]

    def notes(self) -> Iterator[str]:
        for before, run in pairwise(self.timeline.runs):
            at, pause = as_minutes(before.end_s), as_length(run.start_s - before.end_s)
            if run.begins == "restart":
                yield f"the recorder stood for {pause} at {at}"
            elif run.begins == "gap" and run.start_s > before.end_s:
                yield f"by the clock, {pause} lie between two pages at {at}"
            if run.speed_cm_min != before.speed_cm_min:
                yield f"the paper speed changes to {run.speed_cm_min:g} cm/min at {as_minutes(run.start_s)}"
        for stop in filter(_is_overruled_by_tape, self.stops):
            at = as_minutes(self.timeline.time_s(stop.jump.right_mm))
            yield f"the clock goes back by {as_length(-stop.by_clock_s)} at {at}; the tape was followed"
        for rate in dict.fromkeys(round(run.rate, 3) for run in self.timeline.runs if run.rate != 1):
            yield f"by its clock the paper ran {abs(1 / rate - 1):.1%} {'slow' if rate > 1 else 'fast'}"
        for tick in self.fit.passed_over:
            if self._is_outvoted(tick):
                at = as_minutes(self.timeline.time_s(tick.x_mm))
                yield f"the stamp at {at}, read as {tick.shown}, was outvoted by the others"
        if dates := self.timeline.start.open_dates:
            yield f"the printed date is open between {' and '.join(dates)}; pass --date-order to settle it"

    def _on(self, doubt: Doubt, left_mm: float, right_mm: float) -> Doubt:
        return doubt.during(self.timeline.time_s(left_mm), self.timeline.time_s(right_mm))

    def _around(self, doubt: Doubt, left_mm: float, right_mm: float | None = None) -> Doubt:
        start_s = self.timeline.time_s(left_mm - 0.1)
        end_s = self.timeline.time_s(left_mm if right_mm is None else right_mm)
        return doubt.during(round(max(start_s - _AROUND_S, 0)), round(end_s + _AROUND_S))

    def _is_bridged(self, x_mm: float) -> bool:
        """The clock runs on across this place."""
        return any(chain[0].x_mm < x_mm <= chain[-1].x_mm + NEAR_MM for chain in self.fit.chains)

    def _join_doubts(self) -> Iterator[Doubt]:
        stops = {
            stop.jump.at.laid: stop for stop in self.stops if stop.jump.at and stop.jump.at.kind != "lift"
        }
        gaps = {each.laid: each for each in self.breaks if each.kind == "loose"}
        for laid in self.paper.used:
            if laid.trouble and laid.join == "gap":
                # The clock may show that a misread number has made the gap.
                if laid not in stops or stops[laid].by_clock_s > MINUTE_S / 2:
                    yield self._on(laid.trouble, gaps[laid].left_mm, laid.left_mm)
            elif laid.trouble and not self._is_confirmed(laid, stops.get(laid)):
                yield self._around(laid.trouble, laid.left_mm, laid.left_mm + 0.5)

    def _is_confirmed(self, laid: Laid, stop: Stop | None) -> bool:
        if stop is not None:
            return stop.jump.placed and stop.kind != "clock-set"
        return self._is_bridged(laid.left_mm)

    def _stop_doubts(self) -> Iterator[Doubt]:
        for stop, (before, after) in zip(self.stops, pairwise(self.fit.chains), strict=True):
            jump, length = stop.jump, as_length(abs(stop.by_clock_s))
            if stop.kind == "long-pause":
                doubt = Doubt.of("long-pause", length=length, shortened=as_length(SHORTENED_PAUSE_S))
                yield self._around(doubt, jump.left_mm, jump.right_mm + NEAR_MM)
            elif _is_overruled_by_tape(stop):
                continue
            elif stop.kind == "clock-set":
                way = "back" if stop.by_clock_s < 0 else "forward"
                yield self._around(Doubt.of("clock-set", way=way, length=length), jump.left_mm, jump.right_mm)
            elif not jump.placed:
                why = f"the clock jumps by {length} within this stretch, but the paper does not show where"
                yield self._around(Doubt.of("restart-unsure", why=why), before[-1].x_mm, after[0].x_mm + 0.5)
            elif self._may_be_misread(before, after):
                why = f"a pause of {length} rests on a single stamp, which may be misread"
                yield self._around(Doubt.of("restart-unsure", why=why), before[-1].x_mm, after[0].x_mm + 0.5)

    def _may_be_misread(self, before: Sequence[Tick], after: Sequence[Tick]) -> bool:
        alone = [chain[0] for chain in (before, after) if len(chain) == 1 and chain[0].stamp]
        if any(tick.confidence < SURE_CONFIDENCE for tick in alone):
            return True
        return (
            bool(alone)
            and not (after[0].lift or after[0].restart)
            and self.clock.one_digit_off(after[0], before[-1])
        )

    def _tick_doubts(self) -> Iterator[Doubt]:
        for tick in self.fit.passed_over:
            if not self._is_outvoted(tick):
                why = f"a stamp was read as {tick.shown}, which does not fit the others, and was not used"
                yield self._around(Doubt.of("stamp-unsure", why=why), tick.x_mm)
        believed = [tick for chain in self.fit.chains for tick in chain]
        if believed and self._may_hide_a_speed(believed):
            why = f"the stamp of {believed[-1].shown} may mark a change of speed, but no speed was read on it"
            yield self._around(Doubt.of("stamp-unsure", why=why), believed[-1].x_mm)
        if changed := self._first_speed_at_an_event(believed):
            why = f"the stamp of {changed.shown} may mark a change of speed, and none was read before it"
            yield self._around(Doubt.of("stamp-unsure", why=why), changed.x_mm)
        if len(believed) == 1 and believed[0].confidence < _SURE_ALONE:
            why = f"the start time rests on one unclear stamp, read as {believed[0].shown}"
            yield self._around(Doubt.of("stamp-unsure", why=why), believed[0].x_mm)

    def _may_hide_a_speed(self, believed: Sequence[Tick]) -> bool:
        """The last stamp is no routine one and lacks the speed that others have, and none follows to tell."""
        last, run = believed[-1], self.timeline.runs[-1]
        beats = [
            tick.seconds_until(last) // BEAT_S
            for tick in believed[:-1]
            if tick.seconds_until(last) % BEAT_S == 0
        ]
        # One event in five falls a single beat after the start by chance.
        routine = bool(beats) and (beats != [1] or last.is_round) and not last.off_the_beat
        if len(believed) < 2 or routine or last.is_exact or not last.stamp or run.speed_source != "print":
            return False
        speeds_mm = [x_mm for x_mm, stamp in placed_stamps(self.paper) if stamp.speed_cm_min]
        return max(speeds_mm) < last.x_mm - NEAR_MM and self.paper.right_mm - last.x_mm > _LONGEST_FEED_MM

    def _first_speed_at_an_event(self, believed: Sequence[Tick]) -> Tick | None:
        """The first printed speed is taken for the paper before it too, which only a routine stamp proves."""
        first_mm = next((x_mm for x_mm, stamp in placed_stamps(self.paper) if stamp.speed_cm_min), None)
        if first_mm is None or self.timeline.runs[0].speed_source != "print":
            return None
        before = [tick for tick in believed if tick.x_mm < first_mm + NEAR_MM]
        if not before or not before[-1].off_the_beat or before[-1].at_start:
            return None
        event = before[-1]
        borne_out = any(left_mm < event.x_mm for left_mm, _ in self.timeline.clocked_mm)
        return None if borne_out or first_mm - event.x_mm > STAMP_MM else event

    def _is_outvoted(self, tick: Tick) -> bool:
        if self._is_bridged(tick.x_mm + NEAR_MM) or not tick.stamp:
            return bool(tick.stamp)
        chain = min(self.fit.chains, key=lambda own: min(abs(each.x_mm - tick.x_mm) for each in own))
        nearest = min(chain, key=lambda each: abs(each.x_mm - tick.x_mm))
        likely_misread = tick.confidence < SURE_CONFIDENCE or self.clock.one_digit_off(tick, nearest)
        return likely_misread and not tick.lift and (len(chain) > 1 or nearest.stamp is None)

    def _lift_doubts(self) -> Iterator[Doubt]:
        """Signs of a restart that no pair of stamps spans."""
        stamps_mm = [x_mm for x_mm, _ in placed_stamps(self.paper)]
        chains = self.fit.chains
        first_mm, last_mm = (chains[0][0].x_mm, chains[-1][-1].x_mm) if chains else (0.0, -1.0)
        stated_mm = [run.left_mm for run in self.timeline.runs if run.begins == "restart"]
        for lift in (each for each in self.breaks if each.kind == "lift"):
            spanned = chains and first_mm + NEAR_MM < lift.right_mm <= last_mm + NEAR_MM
            if spanned or any(abs(x_mm - lift.right_mm) < _LONGEST_FEED_MM for x_mm in stated_mm):
                continue
            stamped = any(abs(x_mm - lift.right_mm) < NEAR_MM for x_mm in stamps_mm)
            like_a_stop = lift.abrupt and lift.right_mm - lift.left_mm < _LONGEST_FEED_MM
            if stamped or (chains and like_a_stop and (lift.at_once or _may_be_stamped(lift))):
                why = "both traces break off as if the recorder had stopped, but no stamps tell for how long"
                yield self._around(Doubt.of("restart-unsure", why=why), lift.left_mm, lift.right_mm)

    def _timeless_doubts(self) -> Iterator[Doubt]:
        """Date and speed with an illegible time, where no stamp was due and none follows to tell."""
        if not self.fit.chains:
            return
        last = self.fit.chains[-1][-1]
        for x_mm, stamp in placed_stamps(self.paper):
            if stamp.time_of_day_s is not None or not (stamp.dates and stamp.speed_cm_min):
                continue
            after_s = self.clock.elapsed(x_mm) - self.clock.elapsed(last.x_mm)
            early_s = DUE_S + MINUTE_S * (not last.is_exact)
            due = any(
                (time_s + early_s) % (2 * BEAT_S) < early_s + DUE_S
                for time_s in (after_s, last.time_of_day_s + after_s)
            )
            if x_mm > last.x_mm + STAMP_MM and not due:
                why = "a stamp whose time is illegible stands where none was due, as at a restart"
                yield self._around(Doubt.of("restart-unsure", why=why), x_mm)

    def _speed_doubts(self) -> Iterator[Doubt]:
        for before, run in pairwise(self.timeline.runs):
            by_paper = {before.speed_source, run.speed_source} <= {"print", "clock"}
            if (
                run.speed_cm_min != before.speed_cm_min
                and by_paper
                and not self._is_stamped_change(run.left_mm)
            ):
                doubt = Doubt.of("speed-unsure", before=before.speed_cm_min, after=run.speed_cm_min)
                yield self._around(doubt, run.left_mm)

    def _is_stamped_change(self, x_mm: float) -> bool:
        """The clock bears the old speed out up to this stamp, and the new one is no routine one misread."""
        for number, chain in enumerate(self.fit.chains):
            for tick in chain:
                if abs(tick.x_mm - x_mm) < NEAR_MM and tick.stamp and tick.stamp.speed_cm_min:
                    reached = number > 0 or tick is not chain[0]
                    an_event = tick.lift is not None or tick.time_of_day_s % (2 * BEAT_S) != 0
                    return reached and (
                        tick is not chain[-1] or (an_event and tick.confidence >= SURE_CONFIDENCE)
                    )
        return False


def _may_be_stamped(lift: Break) -> bool:
    """A recorder that stamps does so at each start. Where no print stands, only the signals were lost."""
    reading, x_mm = lift.laid.leaf.reading, lift.right_mm - lift.laid.offset_mm
    if reading.print.unread is None or x_mm > reading.geometry.right_mm - _LONGEST_FEED_MM:
        return True
    # The margin under the panels has the maker's print, unless stamps were seen there too.
    lowest_mm = max(
        [reading.geometry.panels[-1].bottom_mm, *(each.box.bottom_mm for each in reading.print.stamps)]
    )
    return any(
        box.top_mm < lowest_mm and box.left_mm < x_mm + _LONGEST_FEED_MM and box.right_mm > x_mm - NEAR_MM
        for box in reading.print.unread
    )


def _is_overruled_by_tape(stop: Stop) -> bool:
    """A clock that goes back puts the order of pages in doubt, but not that of numbered exposures."""
    at = stop.jump.at
    return stop.kind == "clock-set" and at is not None and at.kind != "lift" and at.laid.join == "tape"


def as_length(seconds: float) -> str:
    if seconds < 1.5 * MINUTE_S:
        return f"{seconds:.0f} s"
    if seconds < 2 * HOUR_S:
        return f"{seconds / MINUTE_S:.0f} min"
    return f"{seconds / HOUR_S:.1f} hours" if seconds < 48 * HOUR_S else f"{seconds / 24 / HOUR_S:.0f} days"
