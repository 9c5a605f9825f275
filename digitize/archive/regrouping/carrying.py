"""Carry corrections from recordings to those that are made of their paper."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from digitize.archive.corrections.anchors import StaleError, anchor, panels_of
from digitize.archive.corrections.apply import Conclusion
from digitize.archive.corrections.changes import (
    CaseChange,
    Change,
    DipChange,
    EventChange,
    Order,
    PageChange,
    PageId,
    Place,
    Redraw,
    SpeedChange,
    TimeChange,
    Timed,
    Verdict,
)
from digitize.archive.corrections.file import Corrections, Entry
from digitize.archive.corrections.retiming import Retiming
from digitize.archive.corrections.strips import find_page
from digitize.archive.corrections.timing import place_at, time_of
from digitize.archive.stored.contents import Contents
from digitize.archive.stored.recording import conclude, page_ids

# A restart this close to a cut is the reason for the cut, and is no restart in either part.
_AT_THE_CUT_S = 20


@dataclass(frozen=True)
class Old:
    folder: Path
    contents: Contents
    conclusion: Conclusion

    def holds(self, page: PageId) -> bool:
        return find_page(page, self.conclusion.pages) is not None


@dataclass(frozen=True)
class Carried:
    corrections: list[Corrections]
    """For each new recording."""
    set_aside: list[Entry]
    """What held only for the whole: its verdict, its order of pages, a restart at the cut."""


def carry(olds: Sequence[Old], news: Sequence[Contents]) -> Carried:
    """An entry that finds no place stays with its page as it is, where review shows it as withheld."""
    placed: list[tuple[Old, Entry, int, Entry]] = []
    for number, new in enumerate(news):
        placed += [(old, entry, number, now) for old, entry, now in _carried_to(new, olds, first=not number)]
    lists = [[now for _, _, number, now in placed if number == k] for k in range(len(news))]
    set_aside = []
    for old in olds:
        found = {entry.id for each, entry, _, _ in placed if each is old}
        applied = {entry.id for entry in old.conclusion.applied}
        for entry in (each for each in old.conclusion.corrections.standing if each.id not in found):
            if isinstance(entry.change, Verdict | Order) or (
                entry.change.kind == "time" and entry.id in applied
            ):
                set_aside.append(entry)
            else:
                lists[_home(entry, news)].append(entry)
    # Dips that were written into the file by hand have no anchors, and hold only where second 0 stays.
    by_hand = tuple(dip for dip in olds[0].conclusion.corrections.dips if "entry" not in dip)
    corrections = [numbered(entries) for entries in lists]
    return Carried([corrections[0].model_copy(update={"dips": by_hand}), *corrections[1:]], set_aside)


def numbered(entries: Sequence[Entry]) -> Corrections:
    history = (entry.model_copy(update={"id": k, "instead_of": None}) for k, entry in enumerate(entries, 1))
    return Corrections(history=tuple(history))


def _carried_to(new: Contents, olds: Sequence[Old], *, first: bool) -> Iterator[tuple[Old, Entry, Entry]]:
    """First what decides the timeline, then what lies on it."""
    timing: list[Entry] = []
    for old in olds:
        span = _Span(old, new)
        for entry in old.conclusion.applied:
            if change := span.share_of(entry.change, first=first):
                timing.append(entry.model_copy(update={"change": change}))
                yield old, entry, timing[-1]
    timed = [(old, each) for old in olds for each in old.conclusion.applied if isinstance(each.change, Timed)]
    if timed:
        now = conclude(olds[0].folder, new, numbered(timing)).conclusion
        yield from (
            (old, each, moved) for old, each in timed if (moved := _on_ink(each, old.conclusion, now))
        )


class _Span:
    """The part of an old recording that a new one holds, in the old one's seconds."""

    def __init__(self, old: Old, new: Contents) -> None:
        self._old, self._pages = old.conclusion, page_ids(new)
        held = new.part.cut(self._old.readings, self._old.pages)
        edges_s: list[float] = []
        for strip in self._old.strips:
            geometry = held[strip.page].strips[strip.number].geometry
            own_s = [float(strip.calibration.time_s(x_mm)) for x_mm in (geometry.left_mm, geometry.right_mm)]
            first_s, last_s = max(own_s[0], 0), min(own_s[1], strip.calibration.seconds)
            if self._has(strip.page_id) and last_s - first_s > 1:
                edges_s += [strip.start_s + first_s, strip.start_s + last_s]
        self._start_s, self._end_s = min(edges_s, default=0), max(edges_s, default=-1)
        self._is_first = self._start_s < 1
        self._is_last = self._end_s >= len(self._old.corrected) - 2

    def share_of(self, change: Change, *, first: bool) -> Change | None:
        if isinstance(change, CaseChange):
            return change if first else None
        if isinstance(change, PageChange):
            pages = tuple(page for page in change.pages if self._has(page))
            return change.model_copy(update={"pages": pages}) if pages else None
        if isinstance(change, EventChange):
            return change if self._holds(change.at) else None
        if isinstance(change, TimeChange):
            return self._time(change)
        return self._speed(change) if isinstance(change, SpeedChange) else None

    def _has(self, page: PageId) -> bool:
        return find_page(page, self._pages) is not None

    def _time_s(self, place: Place) -> float:
        try:
            return time_of(place, self._old.strips, self._old.pages)
        except StaleError:
            return 0

    def _holds(self, place: Place) -> bool:
        time_s = self._time_s(place)
        inside = (self._is_first or time_s >= self._start_s - 0.5) and (
            self._is_last or time_s < self._end_s - 0.5
        )
        return inside and self._has(place.page)

    def _time(self, change: TimeChange) -> TimeChange | None:
        time_s = self._time_s(change.at)
        cuts_s = [self._start_s] * (not self._is_first) + [self._end_s] * (not self._is_last)
        at_a_cut = change.restart and any(abs(time_s - cut_s) < _AT_THE_CUT_S for cut_s in cuts_s)
        return change if self._holds(change.at) and not at_a_cut else None

    def _speed(self, change: SpeedChange) -> SpeedChange | None:
        if self._holds(change.first) and self._holds(change.last):
            return change
        first_s, last_s = self._time_s(change.first), self._time_s(change.last)
        if min(last_s, self._end_s) - max(first_s, self._start_s) < 2:
            return None
        strips = [strip for strip in self._old.strips if self._has(strip.page_id)]
        ends = {"first": place_at(strips, self._start_s)} if first_s < self._start_s else {}
        ends |= {"last": place_at(strips, self._end_s - 0.5)} if last_s > self._end_s else {}
        return change.model_copy(update=ends)


def _on_ink(entry: Entry, old: Conclusion, now: Conclusion) -> Entry | None:
    """The share of a change that lies in the new recording, anchored anew."""
    change = entry.change
    assert isinstance(change, Timed)
    held = {(strip.page_id, strip.number) for strip in now.strips}
    anchors = [
        each
        for each in anchor(old.strips, *change.extent_s, panels_of(change))
        if (each.page, each.strip) in held
    ]
    try:
        moved = _within(Retiming(anchors, now.strips, now.pages).carry(change), len(now.corrected))
    except StaleError:
        return None
    if not anchors or moved is None:
        return None
    return entry.model_copy(
        update={"change": moved, "anchors": anchor(now.strips, *moved.extent_s, panels_of(moved))}
    )


def _within(change: Timed, duration_s: int) -> Timed | None:
    if isinstance(change, DipChange):
        return change if change.extent_s[0] >= 0 and change.extent_s[1] <= duration_s else None
    start_s, end_s = max(change.start_s, 0), min(change.end_s, duration_s)
    if end_s <= start_s:
        return None
    kept: dict[str, object] = {"start_s": start_s, "end_s": end_s}
    if isinstance(change, Redraw):
        first, stop = start_s - change.start_s, end_s - change.start_s
        kept["values"] = change.values[first:stop]
        kept["by_eye"] = tuple(place - first for place in change.by_eye if first <= place < stop)
    return change.model_copy(update=kept)


def _home(entry: Entry, news: Sequence[Contents]) -> int:
    change = entry.change
    pages: list[PageId] = [each.page for each in entry.anchors]
    pages += change.pages if isinstance(change, PageChange) else ()
    pages += [value.page for _, value in change if isinstance(value, Place)]
    homes = (k for page in pages for k, new in enumerate(news) if find_page(page, page_ids(new)) is not None)
    return next(homes, 0)
