"""Which program made a result."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path


@cache
def program_version() -> str:
    try:
        return metadata.version("ctg-digitize")
    except metadata.PackageNotFoundError:
        return "(not installed)"


@cache
def code_digest() -> str:
    """Changes with any code that a recording's analysis rests on, so no stored result outlives it."""
    package, digest = Path(__file__).parents[1], hashlib.sha256(program_version().encode())
    for path in sorted(package.rglob("*")):
        if (
            path.suffix in (".py", ".html", ".npz", ".toml")
            and "study" not in path.relative_to(package).as_posix()
        ):
            digest.update(path.read_bytes())
    return digest.hexdigest()
