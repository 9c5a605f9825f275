"""The times that stand on the joined paper."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from digitize.reader.paper.breaks import Break
from digitize.reader.paper.chain import Paper
from digitize.reader.print.findings import PrintedDate, Stamp
from digitize.reader.timeline.stated import StatedTime

DAY_S, HOUR_S, MINUTE_S = 86_400, 3600, 60
BEAT_S = 300
"""Recorders stamp every 5, 10 or 15 minutes. A stamp off that beat marks an event."""
NEAR_MM = 5.0
"""A stamp that marks an event stands this close to it."""
STAMP_MM = 70.0
"""A stamp's fields stand this close together, also where a tear or a wide space parts them."""
_LINES_MM = 10.0
DUE_S = 20
"""A routine stamp stands within this of its time."""
# A stamp with seconds may be printed this long after it was due.
_LATE_S = 2
# Paper runs for a moment before the pens write.
_LEAD_MM = 15.0
# A person points at a stamp's text, not at its edge.
_POINTING_MM = 3.0


@dataclass(frozen=True, eq=False)
class Tick:
    x_mm: float
    time_of_day_s: int
    has_seconds: bool
    confidence: float
    dates: tuple[PrintedDate, ...] = ()
    lift: Break | None = None
    """The gap in both traces at which it stands."""
    at_start: bool = False
    """It stands where the paper begins or its speed changes."""
    stamp: Stamp | None = None
    """None for a person's word."""
    restart: bool = False
    """A person says that the recorder was started again here."""
    off_the_beat: bool = False
    """This recorder is seen to stamp at round times, so it printed this one for an event."""

    @property
    def is_exact(self) -> bool:
        """Else it was printed at some moment of its minute."""
        on_the_beat = self.time_of_day_s % BEAT_S == 0 and not (self.lift or self.at_start or self.restart)
        return self.has_seconds or on_the_beat

    def unsure_s(self, other: "Tick") -> float:
        """How far the time between the two may be off, for want of seconds."""
        return 0 if self.is_exact and other.is_exact else MINUTE_S

    @property
    def is_round(self) -> bool:
        return self.time_of_day_s % BEAT_S <= _LATE_S

    @property
    def shown(self) -> str:
        return as_time_of_day(self.time_of_day_s)[: None if self.has_seconds else 5]

    def seconds_until(self, later: "Tick") -> int:
        return (later.time_of_day_s - self.time_of_day_s) % DAY_S


def as_time_of_day(seconds: float) -> str:
    minutes, second = divmod(round(seconds) % DAY_S, MINUTE_S)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{second:02d}"


def stamp_time(stamp: Stamp) -> str | None:
    if stamp.time_of_day_s is None:
        return None
    return as_time_of_day(stamp.time_of_day_s)[: None if stamp.has_seconds else len("06:04")]


def placed_stamps(paper: Paper) -> list[tuple[float, Stamp]]:
    """From left to right, each with its x on the joined paper."""
    placed = [
        (stamp.x_mm + laid.offset_mm, stamp)
        for laid in paper.used
        for stamp in laid.leaf.reading.print.stamps
    ]
    return sorted(placed, key=lambda each: each[0])


def dating_stamps(paper: Paper) -> list[tuple[float, Stamp]]:
    """Those with a date, if a time stands in or beside them. A date alone may be a birthday on a label."""
    placed = placed_stamps(paper)
    timed = [(x_mm, stamp.box.top_mm) for x_mm, stamp in placed if stamp.time_of_day_s is not None]

    def is_beside_a_time(x_mm: float, stamp: Stamp) -> bool:
        return any(abs(x_mm - x) < STAMP_MM and abs(stamp.box.top_mm - y) < _LINES_MM for x, y in timed)

    return [(x_mm, stamp) for x_mm, stamp in placed if stamp.dates and is_beside_a_time(x_mm, stamp)]


def printed_ticks(paper: Paper, breaks: Sequence[Break]) -> list[Tick]:
    """A stamp that two overlapping pages show is one tick."""
    ticks: list[Tick] = []
    speed_cm_min = None
    for x_mm, stamp in placed_stamps(paper):
        speed_changes = None not in (speed_cm_min, stamp.speed_cm_min) and speed_cm_min != stamp.speed_cm_min
        speed_cm_min = stamp.speed_cm_min or speed_cm_min
        if stamp.time_of_day_s is None:
            continue
        at_start = speed_changes or x_mm < paper.left_mm + _LEAD_MM
        time = stamp.time_of_day_s, stamp.has_seconds, stamp.confidence, stamp.dates
        tick = Tick(x_mm, *time, lift_at(breaks, x_mm), at_start, stamp)
        if ticks and x_mm - ticks[-1].x_mm < NEAR_MM and tick.time_of_day_s == ticks[-1].time_of_day_s:
            ticks[-1] = max(ticks[-1], tick, key=lambda each: (bool(each.dates), each.confidence))
        else:
            ticks.append(tick)
    if any(tick.is_exact and tick.is_round for tick in ticks):
        return [replace(tick, off_the_beat=not tick.is_round) for tick in ticks]
    return ticks


def lift_at(breaks: Sequence[Break], x_mm: float) -> Break | None:
    lifts = [b for b in breaks if b.kind == "lift" and b.left_mm - NEAR_MM <= x_mm <= b.right_mm + NEAR_MM]
    return min(lifts, key=lambda lift: abs(lift.right_mm - x_mm), default=None)


def stamp_under(ticks: Sequence[Tick], x_mm: float) -> Tick | None:
    """The printed tick whose text a person has pointed at."""

    def is_under(tick: Tick, stamp: Stamp) -> bool:
        own_mm = x_mm - tick.x_mm + stamp.x_mm
        return min(stamp.x_mm, stamp.box.left_mm) - _POINTING_MM <= own_mm <= stamp.x_mm + _POINTING_MM

    under = [tick for tick in ticks if tick.stamp and is_under(tick, tick.stamp)]
    return min(under, key=lambda tick: abs(tick.x_mm - x_mm), default=None)


def with_stated(ticks: Sequence[Tick], time: StatedTime, x_mm: float, breaks: Sequence[Break]) -> list[Tick]:
    """A person's time in place of whatever stood there."""
    struck = stamp_under(ticks, x_mm)
    x_mm = struck.x_mm if struck else x_mm
    kept = [
        tick for tick in ticks if tick is not struck and (tick.stamp or abs(tick.x_mm - x_mm) > _POINTING_MM)
    ]
    if time.time_of_day_s is None:
        return kept
    own = struck or Tick(x_mm, 0, False, 1.0, lift=lift_at(breaks, x_mm))
    stated = replace(
        own,
        time_of_day_s=time.time_of_day_s,
        has_seconds=own.has_seconds or time.time_of_day_s % MINUTE_S != 0,
        confidence=1.0,
        dates=(PrintedDate(time.date),) if time.date else (),
        stamp=None,
        restart=time.restart,
    )
    return sorted([*kept, stated], key=lambda tick: tick.x_mm)
