"""The FHRMA recordings with their experts' labels (Boudet, Houzé de l'Aulnoit and colleagues)."""

import csv
from collections import defaultdict
from dataclasses import dataclass

from analysis import Recording, Span, read_recording


@dataclass(frozen=True)
class Labelled:
    recording: Recording
    spans: dict[str, list[Span]]
    """By kind of label."""


def _spans(rows):
    spans = defaultdict(list)
    for row in rows:
        spans[row["kind"]].append(Span(float(row["start_s"]), float(row["end_s"])))
    return spans


def _rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def with_false_signal(folder):
    """`folder` has NAME.fhrm, and labels.csv with recording, kind (true or false), start_s and end_s."""
    rows = _rows(folder / "labels.csv")
    labelled = (
        Labelled(read_recording(path), _spans(row for row in rows if row["recording"] == path.stem))
        for path in sorted(folder.glob("*.fhrm"))
    )
    return list(labelled)


def with_dips(folder):
    """`folder` has signals/NAME.fhr, and labels/NAME.csv with kind, start_s and end_s."""
    return [
        Labelled(read_recording(folder / "signals" / f"{path.stem}.fhr"), _spans(_rows(path)))
        for path in sorted((folder / "labels").glob("*.csv"))
    ]


def split(recordings, fold):
    """All but every fourth recording, and those. Fold 3 had no part in any choice of design."""
    return [each for i, each in enumerate(recordings) if i % 4 != fold], recordings[fold::4]
