"""Read a recording from a table, a WFDB record, an EDF file or a file of FHRMA."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.common.arrays import Floats
from analysis.common.errors import InputError
from analysis.common.tables import Table, read_table
from analysis.formats.channels import NAMES, Signal, assemble, require_heart_rate
from analysis.formats.counter import settle_counter
from analysis.formats.times import DATE_NAMES, TIME_NAMES, row_times
from analysis.recording import Recording

_EXPECTED = (
    *NAMES["fhr"],
    *NAMES["uc"],
    *TIME_NAMES,
    *DATE_NAMES,
    "fhr1",
    "hr1",
    "time_s",
    "fhr_bpm",
    "uc_mmhg",
)
_COMMENT = re.compile(r"(\w[^:=]*?)\s*[:=]\s*(.+)|(\w.*?)\s+(\S+)")
# After a header of 4 bytes, at 4 Hz: heart rates in quarters of a bpm, pressure in halves.
_FHRMA_HEADER_BYTES, _FHRMA_HZ = 4, 4
_FHRMA_RATES = {".fhr": ("FHR1", "FHR2"), ".fhrm": ("FHR1", "FHR2", "MHR")}
FHRMA_SUFFIXES = tuple(_FHRMA_RATES)
_EDF_HEADER_BYTES, _EDF_RECORDS, _EDF_BYTES_BEFORE_COUNTS = 256, slice(236, 244), 216


def read_series_table(
    path: Path, name: str, rate_hz: float | None = None, *, ours: bool = False
) -> Recording:
    """In a series of `ours`, times are seconds and each column is what its name says."""
    table = _with_units_in_header(read_table(path, expect=_EXPECTED))
    require_heart_rate(table.columns, path)
    if not table.rows:
        raise InputError(f"{path}: it has a header but no samples")
    times = row_times(table, rate_hz)

    def at(time_s: Floats) -> Recording:
        def signal(i: int) -> Signal:
            return time_s, np.array(table.numbers(i))[times.rows]

        recording = assemble(path, name, table.columns, signal, {}, sockets=not ours)
        return replace(recording, start_time=times.start)

    return settle_counter(times, rate_hz, at) if times.counter and not ours else at(times.time_s)


def _with_units_in_header(table: Table) -> Table:
    """Many exports, PhysioNet's among them, put the units in a row of their own."""
    if not table.rows or any(character.isdigit() for cell in table.rows[0] for character in cell):
        return table
    units = (unit.strip("()[]'") for unit in table.rows[0])
    columns = tuple(
        f"{name} ({unit})" if unit else name for name, unit in zip(table.columns, units, strict=True)
    )
    return replace(table, columns=columns, rows=table.rows[1:], lines=table.lines[1:])


def wfdb_files(header: Path) -> list[Path]:
    """The header and the files that it names."""
    lines = [line.split() for line in header.read_text(encoding="utf-8", errors="replace").splitlines()]
    names = sorted({Path(words[0]).name for words in [w for w in lines if w and w[0][0] != "#"][1:]})
    beside = [header.parent / f"{name}{suffix}" for name in names for suffix in ("", ".hea", ".dat")]
    return [header, *(path for path in beside if path.is_file())]


def wfdb_segments(header: Path) -> list[Path]:
    """The headers of a record's segments, which are no recordings of their own."""
    try:
        return [path for path in wfdb_files(header)[1:] if path.suffix == ".hea"]
    except OSError:  # told when the record is read
        return []


def wfdb_metadata(header: Path) -> dict[str, str]:
    """The header's comments of the form `#pH 7.14` or `# ward: 3`."""
    lines = header.read_text(encoding="utf-8", errors="replace").splitlines()
    comments = (_COMMENT.fullmatch(line[1:].strip()) for line in lines if line.startswith("#"))
    return {comment[1] or comment[3]: comment[2] or comment[4] for comment in comments if comment}


def read_wfdb(header: Path, name: str) -> Recording:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of its own use of pandas
        import wfdb

    try:
        # Unsmoothed, or channels with several samples to a frame would be averaged.
        record = wfdb.rdrecord(str(header.absolute().with_suffix("")), smooth_frames=False)
        labels = [f"{label} ({unit})" for label, unit in zip(record.sig_name, record.units, strict=True)]
    except FileNotFoundError as error:
        missing = Path(error.filename or str(error)).name
        raise InputError(f"{header}: its file {missing} is missing; put it beside the header") from None
    except Exception as error:  # wfdb has no error type of its own for damaged records
        raise InputError(
            f"{header}: the WFDB record is damaged or cut short ({error}); copy it again"
        ) from error

    def signal(i: int) -> Signal:
        values = np.asarray(record.e_p_signal[i], dtype=float)
        return np.arange(len(values)) / (record.fs * record.samps_per_frame[i]), values

    return assemble(header, name, labels, signal, wfdb_metadata(header))


def read_edf(path: Path, name: str) -> Recording:
    """EDF cannot mark lost signal: a heart rate of 0 is lost, as is a channel's minimum if negative."""
    import edfio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)  # edfio only warns of a file that is cut short
            edf = edfio.read_edf(
                _whole_records(path.read_bytes()), lazy_load_data=False, header_encoding="latin-1"
            )
            channels, continuous = edf.signals, edf.is_continuous
            values = [np.array(channel.data, dtype=float) for channel in channels]
    except Exception as error:  # edfio raises whatever parsing a damaged header does
        raise InputError(f"{path}: the EDF file is damaged or cut short ({error}); copy it again") from error
    if not continuous:
        raise InputError(f"{path}: it is discontinuous EDF+D; export it as continuous EDF")

    def signal(i: int) -> Signal:
        channel = channels[i]
        step = abs(channel.physical_max - channel.physical_min) / (channel.digital_max - channel.digital_min)
        values[i][np.abs(values[i]) < step] = 0.0  # zero seldom lies on a step of the scale
        if channel.physical_min < 0:
            values[i][channel.digital == channel.digital_min] = np.nan
        return np.arange(len(values[i])) / channel.sampling_frequency, values[i]

    return assemble(path, name, [f"{c.label} ({c.physical_dimension})" for c in channels], signal, {})


def _whole_records(data: bytes) -> bytes:
    """An EDF file without what follows its last record, and with their count if it was never closed."""
    channels = int(data[_EDF_HEADER_BYTES - 4 : _EDF_HEADER_BYTES])
    counts = _EDF_HEADER_BYTES + channels * _EDF_BYTES_BEFORE_COUNTS
    record_bytes = 2 * sum(int(data[counts + 8 * i : counts + 8 * i + 8]) for i in range(channels))
    header_bytes, records = _EDF_HEADER_BYTES * (channels + 1), int(data[_EDF_RECORDS])
    held = (len(data) - header_bytes) // record_bytes
    # Padding is one byte over and over; whole records of anything else are signal that was not counted.
    if (
        records <= 0
        or len(set(data[header_bytes + records * record_bytes : header_bytes + held * record_bytes])) > 1
    ):
        records = held
    whole = bytearray(data[: header_bytes + records * record_bytes])
    whole[_EDF_RECORDS] = f"{records:<8}".encode()
    return bytes(whole)


def read_fhrma(path: Path, name: str) -> Recording:
    """The .fhr and .fhrm files of the FHRMA toolbox."""
    rates = _FHRMA_RATES[path.suffix.lower()]
    sample = np.dtype([*((label, "<u2") for label in rates), ("TOCO", "u1"), ("quality", "u1")])
    data = path.read_bytes()[_FHRMA_HEADER_BYTES:]
    samples = np.frombuffer(data, sample, count=len(data) // sample.itemsize)
    labels = (*rates, "TOCO")

    def signal(i: int) -> Signal:
        return np.arange(len(samples)) / _FHRMA_HZ, samples[labels[i]] / (4 if labels[i] in rates else 2)

    return assemble(path, name, labels, signal, {})
