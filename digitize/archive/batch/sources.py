"""The files that a run is given, and the places among its inputs that cannot be opened."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from analysis.common.errors import InputError, UsageError
from digitize.archive.earlier.recordings import Earlier
from digitize.archive.inputs.find import Found, absolute, as_text, find_pictures
from digitize.archive.stored import layout


@dataclass(frozen=True)
class Sources:
    inputs: Mapping[Path, Path]
    """Absolute, each with the way in which it was given."""
    files: Sequence[Found]
    closed: Mapping[Path, OSError]
    """Folders that cannot be opened, and inputs or links that lead nowhere."""

    def input_of(self, path: Path) -> Path | None:
        return next((place for place in (path, *path.parents) if place in self.inputs), None)

    def troubles(self, earlier: Sequence[Earlier]) -> dict[Path, str]:
        """What is out of reach, and why. An input that no earlier run has known either is a wrong call."""
        known = {
            place for each in earlier for file in each.files for place in (file.path, *file.path.parents)
        }
        troubles = {}
        for place, error in self.closed.items():
            if not isinstance(error, FileNotFoundError | NotADirectoryError):
                troubles[place] = f"it cannot be opened ({error.strerror}); check its drive and permissions"
            elif place in known:
                troubles[place] = "it is not there; connect its drive, or give its new place"
            elif place in self.inputs:
                raise UsageError(f"{as_text(self.inputs[place])}: no such file or folder")
        # A share that is not mounted leaves an empty folder.
        used = {place for file in self.files for place in (file.path, *file.path.parents)}
        for place in known.intersection(self.inputs) - used - troubles.keys():
            troubles[place] = "its pictures are no longer there; connect its drive, or give their new place"
        lines = {place: f"{as_text(place)}: {cause}" for place, cause in troubles.items()}
        if not self.files and not known.intersection(lines):
            if lines:
                raise InputError(next(iter(lines.values())))
            names = ", ".join(map(as_text, self.inputs.values()))
            raise UsageError(f"{names}: no pictures or PDFs were found there")
        return lines


def find_sources(inputs: Sequence[Path], out: Path) -> Sources:
    closed: dict[Path, OSError] = {}
    files = find_pictures(
        inputs,
        skip=lambda folder: folder.resolve() == out or layout.is_recording(folder),
        on_closed=closed.__setitem__,
    )
    return Sources({absolute(path): path for path in inputs}, files, closed)
