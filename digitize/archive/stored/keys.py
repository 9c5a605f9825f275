"""Digests that say whether work is already done."""

import hashlib
import json
from functools import cache
from pathlib import Path

import digitize
import stencils

# No reading depends on these folders.
_BYSTANDERS = {"__pycache__", "cli", "export", "workbench", "simulate", "validate"}


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


@cache
def program_digest() -> str:
    """The version and the code itself, since an install from git can change under one version number."""
    files = {}
    for package in digitize, stencils:
        root = Path(package.__file__ or "").parent
        for path in root.rglob("[!.]*"):
            place = path.relative_to(root.parent)
            if path.is_file() and _BYSTANDERS.isdisjoint(place.parts):
                files[place.as_posix()] = hashlib.sha256(
                    path.read_bytes().replace(b"\r\n", b"\n")
                ).hexdigest()
    return digest(digitize.__version__, files)
