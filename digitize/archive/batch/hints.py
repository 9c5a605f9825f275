"""Notice files that continue each other, but were not grouped."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from digitize.archive.batch.outcome import Listener, some
from digitize.archive.stored.contents import Contents, Continuation
from digitize.reader.paper.ends import NUMBER_STEPS, Ends

# Recordings are looked up by the times of their ends, in bins of this width.
_BIN_S = 180


@dataclass(frozen=True, eq=False)
class _File:
    name: str
    ends: Ends


class Hints:
    """Compares each file with the one before it, and with those of its folder whose print is close."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._folder: Path | None = None
        self._seen: defaultdict[tuple[str, int], list[_File]] = defaultdict(list)
        self._last: list[_File] = []

    def noted(self, recordings: Sequence[tuple[Contents, Ends | None]]) -> list[Contents]:
        """With a note on each that goes on in, or from, another."""
        notes: defaultdict[str, list[str]] = defaultdict(list)
        pairs = []
        for contents, ends in recordings:
            if ends and contents.origin.by == "file":
                for earlier, later, why in self._add(
                    Path(contents.origin.path).parent, _File(contents.name, ends)
                ):
                    notes[earlier].append(str(Continuation(later, True, why)))
                    notes[later].append(str(Continuation(earlier, False, why)))
                    pairs.append(f"{later} seems to continue {earlier}")
        if pairs:
            self._listener.message(f"{some(pairs)}; {Continuation.MEND}")
        return [replace(contents, notes=tuple(notes[contents.name])) for contents, _ in recordings]

    def _add(self, folder: Path, file: _File) -> Iterator[tuple[str, str, str]]:
        if folder != self._folder:
            self._folder, self._seen, self._last = folder, defaultdict(list), []
        keys = list(_keys(file.ends))
        steps = {"number": NUMBER_STEPS, "clock": (-1, 0, 1)}
        near = [
            each
            for kind, at in keys
            for step in steps[kind]
            for each in self._seen.get((kind, at + step), [])[-3:]
        ]
        for other in dict.fromkeys([*self._last, *near]):
            for earlier, later in (other, file), (file, other):
                if why := earlier.ends.why_goes_on_in(later.ends):
                    yield earlier.name, later.name, why
                    break
        for key in keys:
            self._seen[key].append(file)
        self._last = [file]


def _keys(ends: Ends) -> Iterator[tuple[str, int]]:
    for number in {*ends.numbers[:1], *ends.numbers[-1:]}:
        yield "number", number
    if ends.shown and ends.shown.dated:
        yield "clock", int(ends.shown.start_s // _BIN_S)
        yield "clock", int(ends.shown.end_s // _BIN_S)
