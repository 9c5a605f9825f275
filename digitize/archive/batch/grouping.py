"""Which files and pages make a recording."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from digitize.archive.batch.tasks import PageResult
from digitize.archive.inputs.find import Found, as_text
from digitize.archive.inputs.kinds import SUFFIXES
from digitize.archive.manifest.table import Manifest, Row, match_rows
from digitize.archive.stored.contents import Origin, StoredPage
from digitize.reader.common.doubt import Doubt
from digitize.reader.common.options import Options

GroupBy = Literal["file", "folder"]


@dataclass(frozen=True, slots=True)
class Group:
    """Files that are one recording, unless tapes turn out to say otherwise."""

    origin: Origin
    files: tuple[tuple[Found, Options], ...]
    start_time: str | None = None
    doubts: tuple[Doubt, ...] = ()


def group_files(
    files: Sequence[Found], by: GroupBy, options: Options, manifest: Manifest | None = None
) -> tuple[list[Group], list[str]]:
    """The groups in natural order, and what the user should know about the manifest."""
    rows, unmatched = match_rows(manifest, files) if manifest else ({}, [])
    members = defaultdict(list)
    for file in files:
        row = rows.get(file.path, Row("", 0))
        members[_origin(file.path, by, row, manifest)].append((file, row))
    absent = defaultdict(list)
    for row in unmatched:
        absent[row.recording].append(
            Doubt.of("manifest", cause=f"{as_text(row.file)}: in the manifest, but not among the inputs")
        )
    groups = [
        _group(origin, listed, options, absent[origin.name] if origin.by == "manifest" else [])
        for origin, listed in members.items()
    ]
    notes = list(manifest.notes) if manifest else []
    if manifest and unmatched:
        notes.append(f"{manifest.path}: no input fits {_some([row.file for row in unmatched])}")
    if manifest and (unlisted := [file.label for file in files if file.path not in rows]):
        notes.append(f"{manifest.path}: no row for {_some(unlisted)}")
    return groups, notes


def split_by_tape(origin: Origin, pages: Sequence[PageResult]) -> dict[Origin, list[StoredPage]]:
    """Exposures go to their tapes and the rest stays, but a name from the manifest holds against a tape.

    Pages without a strip follow a tape that is alone in their file or folder: one may be its lost exposure.
    """
    origins = [Origin("tape", page.exposure.recording) if page.exposure else origin for page in pages]
    with_strips = {
        each for each, page in zip(origins, pages, strict=True) if page.speeds_cm_min or page.exposure
    }
    if origin.by == "manifest":
        origins = [origin] * len(pages)
    elif len(with_strips) == 1:
        origins = [*with_strips] * len(pages)
    recordings = defaultdict(list)
    for each, page in zip(origins, pages, strict=True):
        recordings[each].append(page.stored)
    return recordings


def printed_speed(pages: Sequence[PageResult]) -> float | None:
    """The one speed of a recording's pages. A stencil's says nothing about the files beside it."""
    speeds = {speed for page in pages for speed in page.speeds_cm_min}
    return speeds.pop() if len(speeds) == 1 and not any(page.exposure for page in pages) else None


def mixed_tapes(pages: Sequence[PageResult]) -> tuple[Doubt, ...]:
    """A manifest can put several tapes under one name, but their exposures' numbers cannot be mixed."""
    names = sorted({page.exposure.recording for page in pages if page.exposure})
    return (
        (Doubt.of("manifest", cause=f"the manifest joins different tapes: {', '.join(names)}"),)
        if len(names) > 1
        else ()
    )


def _origin(path: Path, by: GroupBy, row: Row, manifest: Manifest | None) -> Origin:
    if manifest and row.recording:
        return Origin("manifest", row.recording, str(manifest.path))
    if by == "folder":
        return Origin("folder", as_text(path.parent.name), str(path.parent))
    return Origin("file", as_text(path.stem if path.suffix.lower() in SUFFIXES else path.name), str(path))


def _group(origin: Origin, listed: list[tuple[Found, Row]], options: Options, doubts: list[Doubt]) -> Group:
    orders = [row.order for _, row in listed if row.order is not None]
    if len(set(orders)) < len(listed) and orders:
        doubts = [
            *doubts,
            Doubt.of("manifest", cause="the manifest does not give each file an order of its own"),
        ]
    listed = sorted(listed, key=lambda pair: (pair[1].order is None, pair[1].order or 0))
    rows = [row for _, row in listed]
    # People fill in a recording's speed and paper once, not for each of its pages.
    if len(speeds := {row.speed_cm_min for row in rows if row.speed_cm_min}) == 1:
        options = replace(options, speed_cm_min=speeds.pop())
    if len(papers := {row.paper for row in rows if row.paper}) == 1:
        options = replace(options, paper=papers.pop())
    files = tuple(
        (
            file,
            replace(
                options,
                speed_cm_min=row.speed_cm_min or options.speed_cm_min,
                paper=row.paper or options.paper,
            ),
        )
        for file, row in listed
    )
    return Group(origin, files, next((row.start_time for row in rows if row.start_time), None), tuple(doubts))


def _some(names: list[str]) -> str:
    return as_text(names[0]) + (f" and {len(names) - 1} more" if len(names) > 1 else "")
