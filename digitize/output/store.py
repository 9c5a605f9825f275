"""Hold an output folder while writing into it."""

from digitize.archive.stored.store import changing

__all__ = ["changing"]
