"""Every recording's row of the summary, kept in memory and true to the folder."""

import csv
import os
import threading
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from analysis.common.ordering import natural_key
from analysis.common.tables.write import format_cell, unguard
from digitize.archive.stored import layout
from digitize.archive.stored.disk import HeldError
from digitize.archive.stored.summary import COLUMNS, stored_rows, summary_row

State = Literal["review", "failed", "ok", "accepted", "rejected"]
STATES: tuple[State, ...] = ("review", "failed", "ok", "accepted", "rejected")


@dataclass(frozen=True)
class Row:
    cells: dict[str, str]

    @classmethod
    def of(cls, folder: Path) -> "Row":
        row = summary_row(folder)
        return cls({name: unguard(format_cell(row.get(name))) for name in COLUMNS})

    @property
    def name(self) -> str:
        return self.cells["recording"]

    @cached_property
    def name_key(self) -> tuple[list[str | int], str]:
        return natural_key(self.name)

    @cached_property
    def state(self) -> State:
        """What has come into doubt since it was accepted is due again."""
        status, verdict = self.cells["status"], self.cells["verdict"]
        if verdict == "rejected":
            return "rejected"
        if status == "ok":
            return "accepted" if verdict else "ok"
        return "review" if status == "review" else "failed"

    @cached_property
    def codes(self) -> list[str]:
        """Of its doubts, and of the warnings that outlasted its acceptance."""
        return f"{self.cells['doubt_codes']} {self.cells['warning_codes']}".split()

    def number(self, column: str) -> float:
        return float(self.cells[column] or 0)


class Catalogue:
    """It rests on summary.csv. Only records that are newer than that are opened, as during a run."""

    def __init__(self, out: Path) -> None:
        self._out, self._lock = out, threading.Lock()
        self._known: dict[str, tuple[tuple[int, int], Row]] = {}

    def rows(self) -> list[Row]:
        """In the order of their names."""
        with self._lock:
            stamps = self._stamps()
            changed = [name for name, stamp in stamps.items() if self._known.get(name, (None,))[0] != stamp]
            summary_ns, stored = (0, {}) if self._known else self._summary()
            known = {name: self._known[name] for name in self._known if name in stamps}
            for name in changed:
                if name in stored and stamps[name][0] <= summary_ns:
                    known[name] = stamps[name], stored[name]
                elif layout.is_recording(self._out / name):
                    try:
                        known[name] = stamps[name], Row.of(self._out / name)
                    except HeldError:
                        continue
            self._known = (
                dict(sorted(known.items(), key=lambda item: item[1][1].name_key)) if changed else known
            )
            return [row for _, row in self._known.values()]

    def _stamps(self) -> dict[str, tuple[int, int]]:
        stamps = {}
        for entry in os.scandir(self._out):
            try:
                status = os.stat(f"{entry.path}/{layout.RECORD}")  # noqa: PTH116 (thrice as quick)
            except OSError:
                continue
            if not entry.name.startswith("."):
                stamps[entry.name] = status.st_mtime_ns, status.st_size
        return stamps

    def _summary(self) -> tuple[int, dict[str, Row]]:
        try:
            written_ns = (self._out / layout.SUMMARY).stat().st_mtime_ns
            rows = [Row({name: str(cell) for name, cell in row.items()}) for row in stored_rows(self._out)]
        except (OSError, ValueError, csv.Error):
            return 0, {}  # Missing, or saved by a spreadsheet: the records say the same, more slowly.
        return written_ns, {row.name: row for row in rows}
