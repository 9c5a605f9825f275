"""Keep the analysis tables of an output folder true while its recordings are corrected.

They may have been made with any weights, so a correction does not fill them anew: it strikes the recording's
rows out, and says so in recordings.csv.
"""

import csv
import hashlib
import io
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from analysis import Weights, analyze_paths
from analysis.common.atomic import replacing_together
from analysis.common.errors import InputError
from analysis.common.tables.write import guard
from analysis.formats.digitized import read_dip_edits
from analysis.formats.sources import OWN_TABLES, is_own_table
from analysis.output.task import PAGE, PLOT, STORED
from digitize.archive.stored import layout, store
from digitize.archive.stored.record import Record, load_record

OUTDATED = "corrected after this analysis: run ctg analyze again"
_INDEX = "recordings.csv"


def analysed_digest(folder: Path) -> str:
    """Of all that the analysis's figures rest on."""
    series = folder / layout.SERIES
    digest = hashlib.sha256(series.read_bytes() if series.exists() else b"")
    digest.update(repr(read_dip_edits(folder)).encode())
    return digest.hexdigest()


def amend_tables(folder: Path, old_record: Record, *, outdated: bool) -> None:
    """After a change to the recording in `folder`. A verdict alone leaves its figures standing."""
    _renew_rows(folder, load_record(folder), old_record, outdated=outdated)


def strike_out(folder: Path) -> None:
    """After a split or a merge, which may have left no recording of that name."""
    gone = {"status": "review", "reasons": [], "warnings": []}
    record = load_record(folder) if layout.is_recording(folder) else gone
    _renew_rows(folder, record, record, outdated=True)
    with suppress(OSError):
        folder.rmdir()  # If the analysis's files were all that was left in it.


def _renew_rows(folder: Path, record: Record, old_record: Record, *, outdated: bool) -> None:
    index = folder.parent / _INDEX
    if outdated:
        for name in STORED, PLOT, PAGE:
            (folder / name).unlink(missing_ok=True)
    if not (index.is_file() and is_own_table(index)):
        return
    if not outdated and all(record[key] == old_record[key] for key in ("status", "reasons", "warnings")):
        return
    with replacing_together(folder.parent) as new_tables:
        _amend(folder, record, old_record, new_tables, outdated=outdated)


def _amend(folder: Path, record: Record, old_record: Record, new_tables: Path, *, outdated: bool) -> None:
    index = folder.parent / _INDEX
    if outdated and OUTDATED.encode() not in _cut(index, folder.name)[1]:
        for path in (folder.parent / f"{table}.csv" for table in OWN_TABLES):
            if path != index and path.is_file() and is_own_table(path):
                head, rows, tail = _cut(path, folder.name)
                if rows:
                    (new_tables / path.name).write_bytes(head + tail)
    head, row, tail = _cut(index, folder.name)
    if row:
        columns, cells = (next(csv.reader([line.decode()])) for line in (head[: head.index(b"\n")], row))
        old = dict(zip(columns, cells, strict=False))
        own = old["reasons"].removeprefix(guard("; ".join(old_record["reasons"]))).removeprefix("; ")
        if outdated:
            old = {name: old[name] for name in ("recording", "source")}
            own = "" if record["status"] == "failed" else OUTDATED
        reasons = guard("; ".join(filter(None, [*record["reasons"], own])))
        new = old | {"status": record["status"], "reasons": reasons}
        new["warnings"] = guard("; ".join(warning["text"] for warning in record["warnings"]))
        (new_tables / _INDEX).write_bytes(head + _line([new.get(name, "") for name in columns]) + tail)


def count_outdated(out: Path) -> int:
    try:
        return (out / _INDEX).read_bytes().count(OUTDATED.encode())
    except OSError:
        return 0


def renew_tables(out: Path, weights: Weights, progress: Callable[[int, int], object]) -> None:
    """As `ctg run` does. Recordings that have not changed are not analysed again."""

    def refuse() -> None:
        raise InputError("a run is writing to this output folder; try again when it has ended")

    with store.running(out, refuse):
        folders = list(layout.recording_folders(out))
        analyze_paths(folders, out, weights=weights, progress=lambda _, done, total: progress(done, total))


def _cut(path: Path, name: str) -> tuple[bytes, bytes, bytes]:
    """A table before, within and after a recording's rows. Parsing a large one would take seconds."""
    content, start_of_row = path.read_bytes(), b"\n" + _line([guard(name), ""]).removesuffix(b"\r\n")
    if not content.startswith(b"recording,") or not content.endswith(b"\r\n"):
        raise _edited(path)
    first = content.find(start_of_row) + 1
    if not first:
        return content, b"", b""
    last = content.rfind(start_of_row) + 1
    end = content.find(b"\r\n", last) + 2
    if not all((b"\n" + row).startswith(start_of_row) for row in content[first:end].split(b"\r\n")[:-1]):
        raise _edited(path)
    return content[:first], content[first:end], content[end:]


def _edited(path: Path) -> InputError:
    return InputError(
        f"the change was saved, but {path.name} is out of date: another program has saved or sorted it, "
        "so it cannot be amended; run ctg analyze again"
    )


def _line(cells: list[str]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerow(cells)
    return text.getvalue().encode()
