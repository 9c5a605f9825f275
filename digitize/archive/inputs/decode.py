"""Count and decode a file's pages. Errors give cause and mend; the caller adds the file's name."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from analysis.common.errors import InputError
from digitize.archive.inputs.kinds import HEAD_BYTES, kind_of
from digitize.archive.inputs.raster.frames import count_frames, decode_frame
from digitize.reader.common.page import Page


def count_pages(path: Path) -> int:
    with _explaining_os_errors():
        kind = _kind(path)
        if kind != "PDF":
            return count_frames(path, kind)
        from digitize.archive.inputs.pdf.document import count_pdf_pages

        return count_pdf_pages(path)


def load_page(path: Path | str, index: int = 0, *, label: str | None = None) -> Page:
    """The file's page `index`, counted from 0, as a viewer would show it."""
    path = Path(path)
    with _explaining_os_errors():
        kind = _kind(path)
        if kind != "PDF":
            return decode_frame(path, kind, index, label or path.name)
        from digitize.archive.inputs.pdf.document import decode_pdf_page

        return decode_pdf_page(path, index, label or path.name)


def file_sha256(path: Path) -> str:
    with _explaining_os_errors(), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def _explaining_os_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"the file cannot be read ({error.strerror}); check that it is there and open to you"
        ) from error


def _kind(path: Path) -> str | None:
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not head:
        raise InputError("the file is empty; copy or scan it again")
    return kind_of(head)
