"""The list of recordings, doubtful ones first."""

from collections.abc import Sequence

from digitize.workbench.overview.catalogue import Row

_URGENCY = {"review": 0, "failed": 1, "accepted": 2, "rejected": 2, "ok": 3}


def list_queue(rows: Sequence[Row]) -> list[dict[str, str | int]]:
    return [queue_row(row) for row in sorted(rows, key=lambda row: _URGENCY[row.state])]


def queue_row(row: Row) -> dict[str, str | int]:
    return {
        "name": row.name,
        "duration_s": int(row.number("duration_s")),
        "corrections": int(row.number("corrections")),
        "status": row.cells["status"],
        "verdict": row.state if row.state in ("accepted", "rejected") else "",
        "reasons": row.cells["reasons"],
    }
