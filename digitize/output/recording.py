"""Work on a recording's folder without the run that made it."""

from digitize.archive.stored.recording import (
    conclude,
    load_contents,
    load_source_page,
    load_stored_page,
    rewrite_recording,
)

__all__ = ["conclude", "load_contents", "load_source_page", "load_stored_page", "rewrite_recording"]
