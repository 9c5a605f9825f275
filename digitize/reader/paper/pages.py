"""Lay the strips of a recording's pages end to end."""

from collections.abc import Sequence

from digitize.reader.common.doubt import Doubt
from digitize.reader.paper.chain import Laid, Leaf, Paper
from digitize.reader.paper.seams import comparing_step_mm, find_seam


def lay_pages(leaves: Sequence[Leaf]) -> Paper:
    step_mm = comparing_step_mm(leaves)
    laid = [Laid(leaves[0], 0.0, leaves[0].reading.geometry.right_mm, "first")]
    for leaf in leaves[1:]:
        laid.append(_lay_after(max(laid, key=lambda each: each.right_mm), leaf, step_mm))
    return Paper(tuple(laid), laid[0].left_mm, max(each.right_mm for each in laid))


def _lay_after(before: Laid, leaf: Leaf, step_mm: float) -> Laid:
    seam = find_seam(before.leaf, leaf, step_mm)
    offset_mm, geometry = before.offset_mm + seam.offset_mm, leaf.reading.geometry
    right_mm = geometry.right_mm + offset_mm
    if seam.join == "overlap":
        overlap_mm = min(before.right_mm, right_mm) - (geometry.left_mm + offset_mm)
        return Laid(leaf, offset_mm, right_mm, "overlap", overlap_mm, seam.trouble)
    trouble = seam.trouble
    if leaf.after_unread:
        why = f"nothing could be read on {leaf.after_unread} before it, so time may be missing"
        trouble = Doubt.of("join-unproven", page=leaf.name, why=why)
    return Laid(leaf, offset_mm, right_mm, "abut", trouble=trouble)
