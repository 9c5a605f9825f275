"""The list of recordings, doubtful ones first. It comes from summary.csv, so no record need be opened."""

import csv
import os
from collections.abc import Mapping
from pathlib import Path

from analysis.common.tables import Cell
from digitize.archive.inputs.find import natural_key
from digitize.archive.stored import layout
from digitize.archive.stored.summary import stored_rows, summary_row

Row = dict[str, str | int]


def list_queue(out: Path) -> list[Row]:
    try:
        summary = (out / layout.SUMMARY).stat().st_mtime_ns
        stored = {row["recording"]: queue_row(row) for row in stored_rows(out)}
    except (OSError, ValueError, csv.Error):
        summary, stored = 0, {}  # Missing, or saved by a spreadsheet: the records say the same, more slowly.
    rows = []
    for entry in os.scandir(out):
        try:
            # A run that is still going has yet to write its summary.
            changed = os.stat(f"{entry.path}/{layout.RECORD}").st_mtime_ns  # noqa: PTH116 (thrice as quick)
        except OSError:
            continue
        if entry.name in stored and changed <= summary:
            rows.append(stored[entry.name])
        elif not entry.name.startswith(".") and layout.is_recording(out / entry.name):
            rows.append(queue_row(summary_row(out / entry.name)))
    return sorted(rows, key=lambda row: (_urgency(row), natural_key(str(row["name"]))))


def queue_row(summary: Mapping[str, Cell]) -> Row:
    status, verdict, reasons = (str(summary.get(name) or "") for name in ("status", "verdict", "reasons"))
    return {
        "name": str(summary["recording"]),
        "duration_s": int(summary.get("duration_s") or 0),
        "corrections": int(summary.get("corrections") or 0),
        "status": status,
        # What has come into doubt since it was accepted is due again.
        "verdict": "" if verdict == "accepted" and status != "ok" else verdict,
        "reasons": reasons,
    }


def _urgency(row: Row) -> int:
    return 2 if row["verdict"] else {"review": 0, "failed": 1}.get(str(row["status"]), 3)
