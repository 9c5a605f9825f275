"""Lay the strips of a recording's pages end to end."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from digitize.reader.common.doubt import Doubt, PaperDoubt
from digitize.reader.paper.chain import TORN_EDGE_MM, Laid, Leaf, Paper
from digitize.reader.paper.doubles import find_doubles
from digitize.reader.paper.numbering import SLACK_MM, Numbering, find_numberings
from digitize.reader.paper.order import best_order
from digitize.reader.paper.seams import Seams, common_spacing_mm


def lay_pages(leaves: Sequence[Leaf], *, keep_order: bool = False) -> Paper:
    seams = Seams(leaves)
    doubles = find_doubles(leaves, seams)
    given = [leaf for leaf in leaves if leaf not in doubles]
    order, numbering = best_order(given, find_numberings(given), seams, fixed=keep_order)
    numbering = numbering.without(numbering.misread_in(order, seams))
    laid = [Laid(order[0], 0.0, order[0].reading.geometry.right_mm, "first")]
    for leaf in order[1:]:
        laid.append(_lay_after(laid, leaf, seams, numbering))
    notes = ["the pages were put in the order that their print gives"] if order != given else []
    doubts = tuple(_moved_blindly(laid, given, numbering, seams))
    offsets_mm = {each.leaf: each.offset_mm for each in laid}
    right_mm = max(each.right_mm for each in laid)
    for leaf, (first, from_first_mm) in doubles.items():
        offset_mm = offsets_mm[first] + from_first_mm
        laid.append(
            Laid(leaf, offset_mm, leaf.reading.geometry.right_mm + offset_mm, "duplicate", leaf.length_mm)
        )
        notes.append(f"{leaf.name} shows the same paper as {first.name}, and was not used")
    return Paper(tuple(laid), laid[0].left_mm, right_mm, doubts, tuple(notes))


def _moved_blindly(
    laid: Sequence[Laid], given: Sequence[Leaf], numbering: Numbering, seams: Seams
) -> Iterator[PaperDoubt]:
    """The print of others can show that some strip belongs in a place, but only its own traces show which."""
    if [each.leaf for each in laid] == given:
        return
    for before, after in pairwise(laid):
        if after.join == "abut" and not seams.may_meet(before.leaf, after.leaf):
            for each in before, after:
                timed = any(stamp.time_of_day_s is not None for stamp in each.leaf.reading.print.stamps)
                if not timed and each.leaf not in numbering.origins_mm:
                    why = "no number or stamp was read on it, and its traces do not show that it belongs here"
                    yield PaperDoubt.of(
                        "join-unproven", (each.left_mm, each.right_mm), page=each.leaf.name, why=why
                    )


def _lay_after(laid: Sequence[Laid], leaf: Leaf, seams: Seams, numbering: Numbering) -> Laid:
    before = max(laid, key=lambda each: each.right_mm)
    seam, geometry = seams.between(before.leaf, leaf), leaf.reading.geometry
    offset_mm = before.offset_mm + seam.offset_mm
    placed = Laid(leaf, offset_mm, geometry.right_mm + offset_mm, seam.join, trouble=seam.trouble)
    if seam.join == "overlap":
        return replace(placed, overlap_mm=min(before.right_mm, placed.right_mm) - placed.left_mm)
    gap_mm = _gap_by_numbers_mm(laid, placed, numbering)
    follows = gap_mm is not None and numbering.measured and abs(gap_mm) < SLACK_MM
    # A torn edge may be found a little off. Where print can confirm the join, the grid is the better guide.
    stamped = any(each.reading.print.stamps for each in (before.leaf, leaf))
    in_step = placed if seam.in_step else None
    if not in_step and (follows or (stamped and False not in seams.traces_meet(before.leaf, leaf))):
        in_step = _in_step(before, placed)
    placed = in_step or placed
    if follows:
        return replace(placed, trouble=None if in_step else seam.trouble)
    if gap_mm is not None and numbering.measured and gap_mm > 2 * SLACK_MM:
        return _after_a_gap(before, placed, gap_mm, numbering.sheet_mm)
    if gap_mm is not None and gap_mm < -leaf.length_mm:
        return replace(placed, trouble=Doubt.of("page-order", page=leaf.name))
    if leaf.after_unread:
        why = f"nothing could be read on {leaf.after_unread} before it, so time may be missing"
        return replace(placed, trouble=Doubt.of("join-unproven", page=leaf.name, why=why))
    return placed


def _gap_by_numbers_mm(laid: Sequence[Laid], placed: Laid, numbering: Numbering) -> float | None:
    """How much further on a strip belongs, going by the last number before it."""
    numbered = next((each for each in reversed(laid) if each.leaf in numbering.origins_mm), None)
    gap_mm = numbering.gap_mm(numbered.leaf, placed.leaf) if numbered else None
    if numbered is None or gap_mm is None:
        return None
    return gap_mm - (placed.left_mm - numbered.right_mm)


def _moved(laid: Laid, by_mm: float) -> Laid:
    return replace(laid, offset_mm=laid.offset_mm + by_mm, right_mm=laid.right_mm + by_mm)


def _in_step(before: Laid, placed: Laid) -> Laid | None:
    """The nearest place at which its grid continues the other's, if that is near."""
    spacing_mm = common_spacing_mm(before.leaf, placed.leaf)
    if spacing_mm is None:
        return None
    off_mm = (placed.offset_mm - before.offset_mm + spacing_mm / 2) % spacing_mm - spacing_mm / 2
    return _moved(placed, -off_mm) if abs(off_mm) < TORN_EDGE_MM else None


def _after_a_gap(before: Laid, placed: Laid, gap_mm: float, sheet_mm: float) -> Laid:
    """The grid runs on through what is missing, which places the strip far better than its number does."""
    placed = _moved(placed, gap_mm)
    sheets = round(gap_mm / sheet_mm)
    what = f"{gap_mm / 10:.0f} cm of paper are"
    if abs(gap_mm - sheets * sheet_mm) < 2 * SLACK_MM:
        what = "a sheet is" if sheets == 1 else f"{sheets} sheets are"
    trouble = Doubt.of("sheet-missing", what=what, page=placed.leaf.name)
    return replace(_in_step(before, placed) or placed, join="gap", trouble=trouble)
