"""The folders that an archive's scans lie in, and whether anything has changed there."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from digitize.archive.batch.sources import find_sources
from digitize.archive.earlier.recordings import load_earlier
from digitize.archive.inputs.find import Found
from digitize.archive.stored.keys import digest


def list_scans(folder: Path, out: Path) -> Sequence[Found]:
    return find_sources([folder], out).files


def fingerprint(folder: Path, out: Path) -> str:
    facts = []
    for file in list_scans(folder, out):
        with suppress(OSError):
            status = file.path.stat()
            facts.append((file.label, status.st_size, status.st_mtime_ns))
    return digest(facts)


def earlier_inputs(out: Path) -> list[Path]:
    """What the command line was given for this archive."""
    inputs = {file.input for recording in load_earlier(out) for file in recording.files}
    return sorted(path for path in inputs if inputs.isdisjoint(path.parents))
