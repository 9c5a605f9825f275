"""WFDB records: 16-bit samples, with the format's own mark for an invalid sample in the gaps."""

import json
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

import numpy as np
import wfdb

from digitize.archive.export.item import CHANNELS, STEPS_PER_UNIT, Item, dip_note

ANNOTATOR = "dip"
_INVALID = -32768
_END_OF_ANNOTATIONS = bytes(2)


def write(items: Iterable[Item], folder: Path) -> None:
    with (folder / "RECORDS").open("w", encoding="ascii", newline="\n") as records:
        for item in items:
            _write_signals(item, folder)
            _write_dips(item, folder)
            print(item.stem, file=records)


def _write_signals(item: Item, folder: Path) -> None:
    labels, units = zip(*(CHANNELS.get(name, (name, "NU")) for name in item.columns), strict=True)
    steps = np.round(np.column_stack(list(item.columns.values())) * STEPS_PER_UNIT)
    # Headers are ASCII, so other letters of a name are escaped as in JSON.
    comments = [f"recording: {json.dumps(item.name)[1:-1]}", f"status: {item.status}"]
    start = None
    if item.start_time:
        comments.append(f"start: {item.start_time}")
        start = (
            datetime.fromisoformat(item.start_time).replace(tzinfo=None) if "T" in item.start_time else None
        )
    wfdb.wrsamp(
        item.stem,
        fs=1,
        units=list(units),
        sig_name=list(labels),
        d_signal=np.nan_to_num(steps.clip(_INVALID + 1, -_INVALID - 1), nan=_INVALID).astype(np.int64),
        fmt=["16"] * len(labels),
        adc_gain=[float(STEPS_PER_UNIT)] * len(labels),
        baseline=[0] * len(labels),
        comments=comments,
        base_datetime=start,
        write_dir=str(folder),
    )


def _write_dips(item: Item, folder: Path) -> None:
    """Each dip is a waveform's onset `(`, which carries its measures, and its end `)`."""
    if not item.dips:  # wfdb reads a file without annotations, but will not write one.
        (folder / f"{item.stem}.{ANNOTATOR}").write_bytes(_END_OF_ANNOTATIONS)
        return
    times_s = np.column_stack([item.dip_times("start_s"), item.dip_times("end_s")]).ravel()
    samples = np.round(times_s).clip(0, item.duration_s - 1).astype(np.int64)
    notes = [note for dip in item.dips for note in (dip_note(dip), "dip")]
    order = np.argsort(samples, kind="stable")
    wfdb.wrann(
        item.stem,
        ANNOTATOR,
        samples[order],
        symbol=["()"[i % 2] for i in order],
        aux_note=[notes[i] for i in order],
        fs=1,
        write_dir=str(folder),
    )
