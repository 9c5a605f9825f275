"""What a recording is made of, before its pages are joined."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from digitize.reader.common.doubt import Doubt


@dataclass(frozen=True, slots=True)
class SourcePage:
    """One page of an input file."""

    path: Path
    sha256: str | None
    """Of the whole file; None if it could not be read."""
    index: int
    """Among the file's pages, from 0."""
    label: str


@dataclass(frozen=True, slots=True)
class StoredPage:
    """A page that has been read, and where its reading and overlay lie."""

    source: SourcePage
    key: str
    """Digest of the content, options and program that gave the reading."""
    reading_file: Path
    overlay_file: Path | None


@dataclass(frozen=True, slots=True)
class Origin:
    """What holds a recording's pages together, and tells it from another of the same name."""

    by: Literal["tape", "manifest", "file", "folder"]
    name: str
    """The name that it asks for."""
    path: str = ""
    """The file, folder or manifest. A tape is the same wherever its pictures lie."""


@dataclass(frozen=True, slots=True)
class Contents:
    name: str
    origin: Origin
    pages: tuple[StoredPage, ...]
    start_time: str | None = None
    """ISO 8601: a date, with the time where known."""
    doubts: tuple[Doubt, ...] = ()
    """About how the pages came together; those about the pictures are in the readings."""
