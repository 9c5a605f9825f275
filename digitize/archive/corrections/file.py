"""corrections.json: every change in the order in which it was made, with who made it and on what."""

import json
import re
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ValidationError

from analysis.common.errors import InputError
from digitize.archive.corrections.anchors import Anchor, Seen
from digitize.archive.corrections.changes import Change, Discard, Model
from digitize.archive.inputs.find import as_text

FORMAT = 1
_NUMBERS = re.compile(r"\[\n(?:\s*(?:null|-?[\d.e+-]+|\"(?:fhr|uc)\"),?\n)+\s*\]")


class Entry(Model):
    id: int
    reviewer: str
    time: str
    change: Change
    instead_of: int | None = None
    """An earlier entry, whose place this one takes."""
    anchors: tuple[Anchor, ...] = ()
    seen: Seen | None = None


class Corrections(Model):
    format: Literal[1] = 1
    history: tuple[Entry, ...] = ()
    undone: tuple[Entry, ...] = ()
    dips: tuple[dict[str, Any], ...] = ()
    """For the analysis. Those with an `entry` follow from the history; others were written by hand."""

    @property
    def standing(self) -> list[Entry]:
        """The history without what was discarded or replaced."""
        entries: list[Entry] = []
        for entry in self.history:
            place = next((k for k, old in enumerate(entries) if old.id == entry.instead_of), len(entries))
            entries[place : place + 1] = [] if isinstance(entry.change, Discard) else [entry]
        return entries

    @property
    def next_id(self) -> int:
        return max((entry.id for entry in self.history), default=0) + 1

    def adding(self, entry: Entry) -> Self:
        return self.model_copy(update={"history": (*self.history, entry), "undone": ()})

    def undo(self) -> Self:
        return self.model_copy(
            update={"history": self.history[:-1], "undone": self.undone + self.history[-1:]}
        )

    def redo(self) -> Self:
        return self.model_copy(
            update={"history": self.history + self.undone[-1:], "undone": self.undone[:-1]}
        )


def load_corrections(path: Path) -> Corrections:
    """No file is no corrections."""
    try:
        content = json.loads(path.read_bytes())
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise ValueError(f"its format is not {FORMAT}")
        return Corrections.model_validate(content)
    except FileNotFoundError:
        return Corrections()
    except (OSError, ValueError) as error:
        cause = first_fault(error) if isinstance(error, ValidationError) else str(error)
        raise InputError(f"{as_text(path.name)} cannot be read ({cause}); restore or remove it") from error


def encode_corrections(corrections: Corrections) -> bytes:
    text = json.dumps(corrections.model_dump(), indent=1, ensure_ascii=False)
    # A row of numbers reads better on one line. No text can match, as JSON escapes its line breaks.
    text = _NUMBERS.sub(lambda row: f"[{' '.join(row[0][1:-1].split())}]", text)
    return f"{text}\n".encode(errors="backslashreplace")


def first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    return f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}"
