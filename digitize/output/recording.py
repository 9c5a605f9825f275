"""A recording's folder: from stored page readings to series.csv and record.json, and back to the pages."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from analysis.errors import InputError
from digitize.doubt import Doubt
from digitize.load.decode import file_sha256, load_page
from digitize.load.page import Page
from digitize.options import Options
from digitize.output import layout, store
from digitize.output.contents import Contents, StoredPage
from digitize.output.disk import link_or_copy, write_bytes, writing_to
from digitize.output.readings import load_reading
from digitize.output.record import contents_of, corrections_digest, describe, encode_record, load_record
from digitize.output.series import encode_series
from digitize.output.summary import update_summary
from digitize.results import Digitized, PageReading


def conclude(folder: Path, contents: Contents, readings: Sequence[PageReading]) -> Digitized:
    """The result that series.csv, record.json and summary.csv show, from the automatic readings.

    Every writer goes through here, so this is the place for the corrections kept in `folder`: those to
    pages before the join, those to seconds after it.
    """
    from digitize.join.recording import join_recording

    joined = join_recording(readings)
    return replace(joined, doubts=(*joined.doubts, *contents.doubts))


def draft_recording(out: Path, contents: Contents, *, failure: str | None = None) -> Path:
    """Write a recording's files to a new folder for `store.publish`; with a `failure`, as failed."""
    folder = out / contents.name
    corrections = corrections_digest(folder)
    readings, options = zip(*map(load_stored_page, contents.pages), strict=True)
    result = Digitized(None, doubts=(Doubt(failure),)) if failure else conclude(folder, contents, readings)
    record = describe(folder, contents, readings, options, result)
    record |= {"corrections_sha256": corrections, "finished": not failure}
    with writing_to(out):
        draft = store.draft_path(out)
        (draft / layout.READINGS).mkdir(parents=True)
        for number, page in enumerate(contents.pages):
            link_or_copy(page.reading_file, draft / layout.reading_name(number))
            if page.overlay_file and page.overlay_file.exists():
                link_or_copy(page.overlay_file, draft / layout.overlay_name(number))
        if result.series is not None:
            write_bytes(draft / layout.SERIES, encode_series(result.series))
        write_bytes(draft / layout.RECORD, encode_record(record))
    return draft


def rewrite_recording(folder: Path) -> None:
    """Conclude a recording anew from its stored readings, and renew its files and its summary row."""
    folder = folder.resolve()
    with store.changing(folder.parent):
        store.publish(draft_recording(folder.parent, load_contents(folder)), folder)
        update_summary(folder)


def load_contents(folder: Path) -> Contents:
    return contents_of(folder, load_record(folder))


def load_stored_page(page: StoredPage) -> tuple[PageReading, Options]:
    """Pages of one content share a stored reading, so the label is the source's."""
    reading, options = load_reading(page.reading_file)
    return replace(reading, label=page.source.label), options


def load_source_page(folder: Path, number: int) -> Page:
    """Decode the picture of a recording's page (from 0), also after scans and output have moved together."""
    record = load_record(folder)
    page = record["pages"][number]
    file = record["sources"][page["source"]]
    places = [Path(file["path"]), folder / (file["relative_path"] or "")]
    there = [path for path in places if path.is_file()]
    try:
        path = next((path for path in there if file_sha256(path) == file["sha256"]), None)
        if path is None:
            raise InputError(f"the file has {'changed' if there else 'gone'}; put it back, or digitize again")
        return load_page(path, page["page_in_file"] - 1, label=page["label"])
    except InputError as error:
        raise InputError(f"{page['label']}: {error}") from error
