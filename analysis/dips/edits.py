"""A person's corrections of the dips that were found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from analysis.series import Span


@dataclass(frozen=True)
class DipEdit:
    """One correction. It names dips by their times, so it outlasts a change in their number.

    `set` puts a dip at `span`, and `remove` puts none. Either takes away each dip, found or set
    earlier, that shares over half of the shorter one's length with `span` or with `replaces`.
    """

    action: Literal["set", "remove"]
    span: Span
    replaces: Span | None = None
    """Where a moved dip was."""
    before: Span | None = None
    after: Span | None = None
    """Baseline stretches; found automatically where None."""
    contraction_peak_s: float | None = None
    no_contraction: bool = False

    def __post_init__(self) -> None:
        if self.action not in ("set", "remove"):
            raise ValueError(f"action is {self.action!r}; allowed are 'set' and 'remove'")
        for name in "span", "replaces", "before", "after":
            if (given := getattr(self, name)) is not None:
                span = Span(*given)
                if not 0 <= span.start_s < span.end_s < math.inf:
                    raise ValueError(f"{name} runs from {span.start_s:g} to {span.end_s:g} s")
                object.__setattr__(self, name, span)
        if self.contraction_peak_s is not None and not 0 <= self.contraction_peak_s < math.inf:
            raise ValueError(f"the contraction's peak is at {self.contraction_peak_s:g} s")

    def takes_away(self, dip: Span) -> bool:
        spans = [span for span in (self.span, self.replaces) if span is not None]
        return any(2 * dip.overlap_s(span) > min(dip.duration_s, span.duration_s) for span in spans)


def apply_edits(found: Sequence[Span], edits: Sequence[DipEdit]) -> list[tuple[Span, DipEdit | None]]:
    """The dips that stand after the edits, in order of time, each with the edit that set it."""
    dips: list[tuple[Span, DipEdit | None]] = [(span, None) for span in found]
    for edit in edits:
        dips = [dip for dip in dips if not edit.takes_away(dip[0])]
        if edit.action == "set":
            dips.append((edit.span, edit))
    return sorted(dips, key=lambda dip: dip[0])


def edits_within(edits: Sequence[DipEdit], window: Span) -> tuple[DipEdit, ...]:
    """The edits as they apply to a recording that was cut to `window`."""

    def cut(span: Span | None) -> Span | None:
        if span is None or span.overlap_s(window) <= 0:
            return None
        return Span(max(span.start_s, window.start_s), min(span.end_s, window.end_s)).later(-window.start_s)

    kept = []
    for edit in edits:
        peak_s = None if edit.contraction_peak_s is None else edit.contraction_peak_s - window.start_s
        peak_is_cut = peak_s is not None and peak_s < 0
        if span := cut(edit.span):
            others = cut(edit.replaces), cut(edit.before), cut(edit.after), None if peak_is_cut else peak_s
            kept.append(DipEdit(edit.action, span, *others, edit.no_contraction or peak_is_cut))
        elif moved_from := cut(edit.replaces):
            kept.append(DipEdit("remove", moved_from))
    return tuple(kept)
