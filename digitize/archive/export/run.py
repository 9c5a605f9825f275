"""Export the recordings of an output folder."""

import importlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, get_args

from analysis.common.errors import InputError, UsageError
from analysis.common.tables import Cell, write_csv
from digitize.archive.batch.outcome import Listener
from digitize.archive.export import naming
from digitize.archive.export.dips import find_dips
from digitize.archive.export.folder import exporting_to
from digitize.archive.export.item import Item, as_second_twin
from digitize.archive.export.to_csv import SERIES
from digitize.archive.stored import layout
from digitize.archive.stored.record import Record, load_record
from digitize.archive.stored.series import load_series
from digitize.archive.stored.summary import codes_of

Format = Literal["wfdb", "edf", "parquet", "csv"]
FORMATS = get_args(Format)
INDEX, EVENTS = "recordings.csv", "events.csv"
_INDEX_COLUMNS = ("recording", "file", "status", "duration_s", "dips")
# Reasons quote file names, so they stay behind with the dates.
_IDENTIFYING_COLUMNS = ("start_time", "reasons", "patient", "birth_time")
_EVENT_COLUMNS = ("recording", "time_s", "kind", "text")


@dataclass(frozen=True)
class Exported:
    """Recordings by their real names."""

    written: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    """Those without a series, with `only_ok` those under review, and for twin 2 those without one."""
    unreadable: list[str] = field(default_factory=list)


def export_recordings(
    out: str | Path,
    target: str | Path,
    *,
    format: Format,
    only_ok: bool = False,
    pseudonymize: bool = False,
    key_file: str | Path | None = None,
    twin: int = 1,
    listener: Listener | None = None,
) -> Exported:
    """Write the series in `out`, with their dips, to the folder `target`.

    `pseudonymize` puts keyed codes for names and leaves out dates, file names and cases. The list of codes
    stays in `out`, as does the key unless `key_file` gives one.
    With `twin` 2 the second fetus takes the first's place.
    """
    out, target, listener = Path(out), Path(target), listener or Listener()
    key_file = None if key_file is None else Path(key_file)
    names = [folder.name for folder in layout.recording_folders(out)] if out.is_dir() else []
    _check_call(out, target, format, pseudonymize, key_file, names)
    if twin not in (1, 2):
        raise UsageError(f"the twin is 1 or 2, not {twin!r}")
    if pseudonymize:
        key = naming.load_key(out, key_file)
        stems = {name: naming.pseudonym(name, key) for name in names}
        names = sorted(names, key=stems.__getitem__)  # The order of the real names would give them away.
    else:
        stems = naming.plain_stems(names)
    exported, index, events = Exported(), list[dict[str, Cell]](), list[dict[str, Cell]]()

    def items() -> Iterator[Item]:
        for done, name in enumerate(names):
            listener.progress(done, len(names))
            try:
                record = load_record(out / name)
                wanted = record["status"] in (("ok",) if only_ok else ("ok", "review"))
                columns = load_series(out / name / layout.SERIES) if wanted else None
                if columns and twin == 2:
                    columns = as_second_twin(columns)
                if not columns:
                    exported.left_out.append(name)
                    continue
                dips = find_dips(out / name, columns, twin=twin)
            except InputError as error:
                exported.unreadable.append(name)
                listener.message(str(error))
                continue
            shown, start_time = (stems[name], None) if pseudonymize else (name, record["start_time"])
            item = Item(shown, stems[name], record["status"], start_time, columns, dips)
            exported.written.append(name)
            index.append(_index_row(item, format) | _from_record(record))
            events.extend(event | {"recording": name} for event in record["case"]["events"])
            yield item

    with exporting_to(target, {"kind": format, "pseudonymized": pseudonymize, "twin": twin}) as draft:
        importlib.import_module(f"digitize.archive.export.to_{format}").write(items(), draft)
        if not exported.written:
            what = "a series" if twin == 1 else "a second twin"
            raise InputError(f"{out}: no recording has {what} to export; see {out / layout.SUMMARY}")
        columns = (*_INDEX_COLUMNS, *(() if pseudonymize else _IDENTIFYING_COLUMNS), "warning_codes")
        write_csv(draft / INDEX, columns, index)
        if events and not pseudonymize:
            write_csv(draft / EVENTS, _EVENT_COLUMNS, events)
        if pseudonymize:
            codes = ({"recording": name, "code": code} for name, code in stems.items())
            write_csv(out / naming.CODES, ("recording", "code"), codes)
    return exported


def _from_record(record: Record) -> dict[str, Cell]:
    return {
        "reasons": " | ".join(record["reasons"]),
        "warning_codes": codes_of(record["warnings"]),
        **{name: record["case"][name] for name in ("patient", "birth_time")},
    }


def _index_row(item: Item, format: str) -> dict[str, Cell]:
    files = {
        "wfdb": f"{item.stem}.hea",
        "edf": f"{item.stem}.edf",
        "parquet": "series.parquet",
        "csv": SERIES,
    }
    return {
        "recording": item.name,
        "file": files[format],
        "status": item.status,
        "duration_s": item.duration_s,
        "dips": len(item.dips),
        "start_time": item.start_time,
    }


def _check_call(
    out: Path, target: Path, format: str, pseudonymize: bool, key_file: Path | None, names: list[str]
) -> None:
    if format not in FORMATS:
        raise UsageError(f"the format is one of {', '.join(FORMATS)}, not {format!r}")
    if not names:
        raise UsageError(f"{out}: no recordings here; give the folder that `ctg digitize` wrote to")
    if out.resolve().is_relative_to(target.resolve()):
        raise UsageError(f"{target}: the digitized recordings lie here; export to a folder of its own")
    if key_file and not pseudonymize:
        raise UsageError("--key-file is for --pseudonymize; give both or neither")
    if key_file and key_file.resolve().is_relative_to(target.resolve()):
        raise UsageError(f"{key_file}: the key would leave with the export; keep it elsewhere")
