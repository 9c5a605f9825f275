"""How often the program is wrong where it says `ok`, from a random sample that a person has checked."""

import hashlib
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from scipy.special import betaincinv

from analysis.common.errors import InputError
from digitize.archive.corrections.changes import CASE_KINDS, TimeChange, Verdict
from digitize.archive.corrections.file import Entry, load_corrections
from digitize.archive.stored import layout
from digitize.workbench.notebook import Sample
from digitize.workbench.overview.catalogue import Row
from digitize.workbench.review.proposals import was_seen

Finding = Literal["right", "wrong", "unchecked"]
_TAIL = 0.025


def population(rows: Sequence[Row]) -> list[str]:
    """What the program passed by itself. Leaving out those that were mended since would flatter it."""
    return [row.name for row in rows if row.cells["automatic_status"] == "ok"]


def draw_sample(names: Sequence[str], size: int, seed: int) -> Sample:
    """Those whose seeded hashes come first: the same on any machine, and a larger sample holds a smaller."""
    if not names:
        raise InputError("no recording has passed without a doubt, so there is nothing to draw from")
    drawn = sorted(names, key=lambda name: hashlib.sha256(f"{seed}:{name}".encode()).digest())[:size]
    time = datetime.now().astimezone().isoformat(timespec="seconds")
    return Sample(seed=seed, population=len(names), time=time, names=tuple(drawn))


def error_interval(wrong: int, checked: int) -> tuple[float, float]:
    """The exact 95% interval of Clopper and Pearson (1934)."""
    low = betaincinv(wrong, checked - wrong + 1, _TAIL) if wrong else 0
    high = betaincinv(wrong + 1, checked - wrong, 1 - _TAIL) if wrong < checked else 1
    return float(low), float(high)


def report(out: Path, rows: Sequence[Row], sample: Sample | None) -> dict[str, Any]:
    facts: dict[str, Any] = {"population": len(population(rows)), "sample": None}
    if sample is None:
        return facts
    by_name = {row.name: row for row in rows}
    findings = {name: _finding(out / name, by_name.get(name)) for name in sample.names}
    wrong, right = (list(findings.values()).count(each) for each in ("wrong", "right"))
    return facts | {
        "sample": sample.model_dump(),
        "findings": [
            {"name": name, "finding": each, "gone": name not in by_name} for name, each in findings.items()
        ],
        "wrong": wrong,
        "checked": wrong + right,
        "interval": error_interval(wrong, wrong + right) if wrong + right else None,
    }


def _finding(folder: Path, row: Row | None) -> Finding:
    """Wrong if a person rejected it, or mended it before accepting it."""
    if row is None or row.state not in ("accepted", "rejected"):
        return "unchecked"
    entries = load_corrections(folder / layout.CORRECTIONS).standing
    verdicts = [entry for entry in entries if isinstance(entry.change, Verdict)]
    if not any(map(was_seen, verdicts[-1:])):
        return "unchecked"
    return "wrong" if row.state == "rejected" or any(map(_mends_series, entries)) else "right"


def _mends_series(entry: Entry) -> bool:
    """Giving the time of day, or moving a dip, says nothing against the reading."""
    if isinstance(entry.change, TimeChange):
        return entry.change.restart or entry.change.time is None
    return entry.change.kind not in (*CASE_KINDS, "verdict", "dip")
