"""The archives that were opened last. Their paths are all that is kept outside an output folder."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from analysis.common.atomic import WriteError, write_text

FORMAT = 1
_KEPT = 8


def recent_file() -> Path:
    state = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state"
    return Path(state, "ctg-digitize", "recent.json")


def load_recent() -> list[Path]:
    with suppress(OSError, ValueError, LookupError, TypeError):
        content = json.loads(recent_file().read_bytes())
        if content["format"] == FORMAT:
            return [Path(path) for path in content["archives"]]
    return []


def remember(out: Path) -> None:
    _save([out, *(path for path in load_recent() if path != out)][:_KEPT])


def forget(out: Path) -> None:
    _save([path for path in load_recent() if path != out])


def _save(archives: Sequence[Path]) -> None:
    with suppress(WriteError):  # A home folder that cannot be written costs only this list.
        content = {"format": FORMAT, "archives": [str(path) for path in archives]}
        write_text(recent_file(), json.dumps(content, indent=1) + "\n")
