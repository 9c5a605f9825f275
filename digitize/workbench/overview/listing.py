"""The overview's counts, and its table: searched, filtered, sorted and cut into pages."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Container, Sequence
from typing import Any, Literal

from pydantic import Field

from analysis.common.ordering import natural_key
from digitize.archive.corrections.changes import Model
from digitize.workbench.overview.catalogue import STATES, Row, State
from digitize.workbench.overview.wording import CONTINUES, advice

PAGE_ROWS = 50
_SEARCHED = ("recording", "patient", "start_time", "reasons", "warnings", "source", "reviewer")
_SORT_KEYS: dict[str, Callable[[Row], Any]] = {
    "state": lambda row: STATES.index(row.state),
    "name": lambda row: row.name_key,
    "patient": lambda row: (not row.cells["patient"], natural_key(row.cells["patient"])),
    "start": lambda row: (not _start(row), _start(row)),
    "duration": lambda row: row.number("duration_s"),
    "found": lambda row: row.number("fhr_found"),
}


class Wanted(Model):
    search: str = ""
    state: State | None = None
    code: str | None = None
    sort: Literal["state", "name", "patient", "start", "duration", "found"] = "state"
    descending: bool = False
    page: int = Field(0, ge=0)


def overview(rows: Sequence[Row], wanted: Wanted) -> dict[str, Any]:
    listed = matching(rows, wanted)
    page = min(wanted.page, max(len(listed) - 1, 0) // PAGE_ROWS)
    names = {row.name for row in rows}
    codes = Counter(code for row in rows for code in _codes(row, names) if code != "rejected")
    return {
        "recordings": len(rows),
        "states": dict.fromkeys(STATES, 0) | Counter(row.state for row in rows),
        "codes": [{"code": code, "count": count, **advice(code)} for code, count in codes.most_common()],
        "hours": sum(row.number("duration_s") * row.number("fhr_found") for row in rows) / 3600,
        "matching": len(listed),
        "page": page,
        "page_rows": PAGE_ROWS,
        "rows": [_shown(row, names) for row in listed[page * PAGE_ROWS :][:PAGE_ROWS]],
    }


def matching(rows: Sequence[Row], wanted: Wanted) -> list[Row]:
    words, names = _folded(wanted.search).split(), {row.name for row in rows}

    def has_words(row: Row) -> bool:
        text = _folded(" ".join(row.cells[column] for column in _SEARCHED))
        return all(word in text for word in words)

    listed = [
        row
        for row in rows
        if wanted.state in (None, row.state)
        and (wanted.code is None or wanted.code in _codes(row, names))
        and (not words or has_words(row))
    ]
    return sorted(listed, key=_SORT_KEYS[wanted.sort], reverse=wanted.descending)


def _codes(row: Row, names: Container[str]) -> list[str]:
    return [*row.codes, CONTINUES] if row.cells["continues"] in names else row.codes


def _start(row: Row) -> str:
    return row.cells["start_time"] or row.cells["start_time_of_day"]


def _folded(text: str) -> str:
    """So that `muller` finds Müller."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def _shown(row: Row, names: Container[str]) -> dict[str, Any]:
    return {
        "name": row.name,
        "state": row.state,
        "start": _start(row),
        **{name: row.number(name) for name in ("duration_s", "fhr_found", "pages", "corrections")},
        **{name: row.cells[name] for name in ("patient", "reasons", "warnings")},
        "continues": row.cells["continues"] if row.cells["continues"] in names else None,
    }
