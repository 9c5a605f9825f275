"""Which day the clock's first midnight began, by the vote of all printed dates."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import get_args

from digitize.reader.common.doubt import Doubt
from digitize.reader.print.findings import DateOrder, PrintedDate

# A recorder may well be started again within a week. A lone date further off is likelier misread.
_LIKELY_PAUSE_DAYS = 7


@dataclass(frozen=True)
class DateVote:
    chain: int
    day: int
    """Midnights that the clock has passed by then, taking every pause to be under a day."""
    readings: tuple[PrintedDate, ...]
    confidence: float

    def first_day(self, order: DateOrder) -> int | None:
        """The ordinal of the clock's first day, if the numbers stand in this order."""
        reading = next((each for each in self.readings if each.order in (order, None)), None)
        return date.fromisoformat(reading.iso).toordinal() - self.day if reading else None


@dataclass(frozen=True)
class Calendar:
    first_days: tuple[int, ...] = ()
    """The ordinal of the clock's first day; several where the date is open, none without a date."""
    extra_days: dict[int, int] = field(default_factory=dict)
    """Whole days that passed in the pause before a chain."""
    doubts: tuple[Doubt, ...] = ()

    def with_day(self, chain: int, day: int, *, first: bool) -> "Calendar":
        """As a person has dated one chain. The first such word moves all, and later ones a pause."""
        passed = sum(days for number, days in self.extra_days.items() if number <= chain)
        if first:
            return Calendar((day - passed,), self.extra_days)
        missing = day - self.first_days[0] - passed
        return Calendar(self.first_days, self.extra_days | {chain: self.extra_days.get(chain, 0) + missing})


@dataclass(frozen=True)
class _Count:
    first_day: int
    extra_days: dict[int, int]
    score: int
    rival_day: int | None


def fit_calendar(votes: Sequence[DateVote], given_order: DateOrder | None) -> Calendar:
    counts = {order: count for order in get_args(DateOrder) if (count := _count(votes, order))}
    if not counts:
        return Calendar()
    best_score = max(count.score for count in counts.values())
    best = [order for order, count in counts.items() if count.score == best_score]
    doubts = []
    if given_order in best:
        best = [given_order]
    elif given_order:
        doubts.append(Doubt.of("date-order", given=given_order, printed=best[0]))
    count = counts[best[0]]
    if count.rival_day is not None:
        days = (date.fromordinal(day).isoformat() for day in (count.first_day, count.rival_day))
        doubts.append(Doubt.of("date-unsure", days=" and ".join(days)))
    first_days = tuple(dict.fromkeys(counts[order].first_day for order in best))
    return Calendar(first_days, count.extra_days, tuple(doubts))


def _count(votes: Sequence[DateVote], order: DateOrder) -> _Count | None:
    """The score counts the votes that fit, less one for each pause of days that they need."""
    tallies: defaultdict[int, defaultdict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    overall: defaultdict[int, int] = defaultdict(int)
    for vote in votes:
        if (first_day := vote.first_day(order)) is not None:
            tallies[vote.chain][first_day].append(vote.confidence)
            overall[first_day] += 1
    if not overall:
        return None
    usual = max(overall, key=overall.__getitem__)
    days: dict[int, int] = {}
    score, rival_day = 0, None
    for chain, tally in sorted(tallies.items()):
        day = max(tally, key=lambda day: (len(tally[day]), overall[day], sum(tally[day])))
        if overall[day] == 1 < overall[usual] and not 0 < day - usual <= _LIKELY_PAUSE_DAYS:
            day = usual
        rivals = [other for other in tally if other != day and overall[other] >= overall[day]]
        rival_day = rivals[0] if rivals else rival_day
        days[chain] = day
        score += len(tally.get(day, ()))
    extra_days = {later: days[later] - days[earlier] for earlier, later in pairwise(days)}
    return _Count(days[min(days)], extra_days, score - sum(map(bool, extra_days.values())), rival_day)
