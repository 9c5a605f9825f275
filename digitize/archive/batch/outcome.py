"""What a batch tells its caller, while it runs and afterwards."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal


@dataclass(frozen=True, slots=True)
class Outcome:
    """One recording of a batch."""

    folder: Path
    status: Literal["ok", "review", "failed"]
    reasons: tuple[str, ...]
    duration_s: int | None
    pages: int
    fhr_found: float | None
    """Share of the seconds that have a heart rate."""
    unchanged: bool
    """An earlier run had finished it."""

    @property
    def name(self) -> str:
        return self.folder.name


class Listener:
    """Hears nothing; override what is of interest."""

    def progress(self, files_done: float, files: int) -> None:
        """A file of several pages counts by the share that is read."""

    def message(self, line: str) -> None:
        """A file that failed, with the cause, or something else that the user should see at once."""
