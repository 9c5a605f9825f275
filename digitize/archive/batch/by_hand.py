"""Recordings that a person has split or merged keep their pages, whatever the call says of grouping."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from digitize.archive.batch.grouping import Group
from digitize.archive.batch.tasks import PageResult
from digitize.archive.earlier.lineage import Lineage
from digitize.archive.manifest.cases import ListedCase
from digitize.archive.stored.contents import Contents, StoredPage

_Place = tuple[Path, int]


class ByHand:
    def __init__(self, lineage: Lineage) -> None:
        self._recordings = [
            (each.by_hand, [(lineage.moves.now(page.source), page.source.index) for page in each.pages])
            for each in lineage.recordings
            if each.by_hand
        ]
        self._claimed = {place for _, places in self._recordings for place in places}
        self._read: dict[_Place, tuple[Group, StoredPage]] = {}

    def sift(self, group: Group, pages: Sequence[PageResult]) -> list[PageResult]:
        """Take their pages, and return the others."""
        others = []
        for page in pages:
            if (place := (page.stored.source.path, page.stored.source.index)) in self._claimed:
                self._read[place] = group, page.stored
            else:
                others.append(page)
        return others

    def renewed(self) -> Iterator[Contents]:
        """Each with its pages as they have been read now, and with what the manifest says now."""
        for was, places in self._recordings:
            if read := [self._read[place] for place in places if place in self._read]:
                groups, is_listed = [group for group, _ in read], not was.part.later
                yield replace(
                    was,
                    pages=tuple(page for _, page in read),
                    start_time=groups[0].start_time if is_listed else None,
                    case=ListedCase.gathered([group.case for group in groups]) if is_listed else None,
                    doubts=tuple(dict.fromkeys(doubt for group in groups for doubt in group.doubts)),
                )
