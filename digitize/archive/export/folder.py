"""The folder that an export goes to. A new export replaces an earlier one and nothing else."""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from analysis.common.atomic import write_text
from analysis.common.errors import UsageError
from digitize import __version__
from digitize.archive.stored.disk import writing_to

FORMAT = 1
LISTING = "export.json"
_DRAFT = ".draft"


@contextmanager
def exporting_to(target: Path, facts: Mapping[str, object]) -> Iterator[Path]:
    """Yield an empty folder, whose files move to `target` if the block ends without an error."""
    earlier = _listed(target)
    draft = target / _DRAFT
    with writing_to(target):
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        try:
            yield draft
            files = {path.name for path in draft.iterdir()}
            if foreign := sorted(name for name in files - earlier if (target / name).exists()):
                raise UsageError(f"{target / foreign[0]}: this file would be overwritten; choose another -o")
            # Listed before they move, so that a crash leaves no file that the next export cannot claim.
            _list(target, files | earlier, {"complete": False})
            for name in earlier:
                (target / name).unlink(missing_ok=True)
            for name in sorted(files):
                (draft / name).replace(target / name)
            _list(target, files, {"complete": True, **facts})
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def _list(target: Path, files: set[str], facts: Mapping[str, object]) -> None:
    listing = {"format": FORMAT, "program": f"ctg-digitize {__version__}", **facts, "files": sorted(files)}
    write_text(target / LISTING, json.dumps(listing, indent=1) + "\n")


def _listed(target: Path) -> set[str]:
    try:
        listing = json.loads((target / LISTING).read_bytes())
        if listing["format"] != FORMAT:
            raise ValueError("another format")
        return {Path(name).name for name in listing["files"]}
    except FileNotFoundError:
        return set()
    except (OSError, ValueError, LookupError, TypeError):
        raise UsageError(f"{target}: this is no folder that an export can go to; choose another -o") from None
