"""EDF+ files. The format has no NaN: a gap is the channel's minimum, and an annotation says so."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path

import numpy as np
from edfio import Edf, EdfAnnotation, EdfSignal, Patient, Recording

from digitize.archive.export.item import CHANNELS, STEPS_PER_UNIT, Item, dip_note
from digitize.reader.common.arrays import Floats

# A lost heart rate is 0, as monitors write it. The other channels can be 0, so theirs lies far below.
_RATE_RANGE_BPM, _OTHER_RANGE = (0, 600), (-100, 500)
_DIGITAL_RANGE = (-300 * STEPS_PER_UNIT, 300 * STEPS_PER_UNIT)
# The header's two digits can say no other year.
_YEARS = range(1985, 2085)


def write(items: Iterable[Item], folder: Path) -> None:
    for item in items:
        start = datetime.fromisoformat(item.start_time) if item.start_time else None
        Edf(
            [_signal(name, values) for name, values in item.columns.items()],
            patient=Patient(code=item.stem),
            recording=Recording(
                startdate=start.date() if start and start.year in _YEARS else None,
                equipment_code="ctg-digitize",
                additional=[f"status={item.status}"],
            ),
            starttime=start.time() if start else None,
            data_record_duration=1,
            annotations=list(_annotations(item)),
        ).write(folder / f"{item.stem}.edf")


def _signal(name: str, values: Floats) -> EdfSignal:
    label, unit = CHANNELS.get(name, (name[:16], ""))
    low, high = _RATE_RANGE_BPM if unit == "bpm" else _OTHER_RANGE
    return EdfSignal(
        np.nan_to_num(values.clip(low + 1, high), nan=low).astype(np.float64),
        sampling_frequency=1,
        label=label,
        physical_dimension=unit,
        physical_range=(low, high),
        digital_range=_DIGITAL_RANGE,
    )


def _annotations(item: Item) -> Iterator[EdfAnnotation]:
    if item.start_time:
        yield EdfAnnotation(0, None, f"start {item.start_time}")
    last_s = item.duration_s - 1
    for dip, *span in zip(item.dips, item.dip_times("start_s"), item.dip_times("end_s"), strict=True):
        start_s, end_s = np.clip(span, 0, last_s).round(2).tolist()
        yield EdfAnnotation(start_s, round(end_s - start_s, 2), dip_note(dip))
    for name, (label, _) in CHANNELS.items():
        edges = np.flatnonzero(np.diff(np.isnan(item.columns[name]), prepend=False, append=False))
        for first, after in edges.reshape(-1, 2).tolist():
            yield EdfAnnotation(first, after - first, f"gap {label}")
