"""What a plain install takes on disk, and what each dependency alone adds to that.

Run it in an environment that has the project installed: python benchmarks/install_size.py [PYPROJECT]
"""

import sys
import tomllib
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

LEAST_SHOWN_MB = 10


def needed(requirements: Iterable[str]) -> set[str]:
    names: set[str] = set()
    waiting = list(requirements)
    while waiting:
        requirement = Requirement(waiting.pop())
        name = canonicalize_name(requirement.name)
        if name not in names and (not requirement.marker or requirement.marker.evaluate({"extra": ""})):
            names.add(name)
            waiting += metadata.requires(name) or []
    return names


@cache
def size_mb(name: str) -> float:
    return sum(Path(file.locate()).stat().st_size for file in metadata.files(name) or []) / 1e6


def main(pyproject: Path) -> None:
    direct = tomllib.loads(pyproject.read_text())["project"]["dependencies"]
    everything = needed(direct)
    print(f"{sum(map(size_mb, everything)):5.0f} MB in {len(everything)} packages")
    rows = []
    for requirement in direct:
        name = canonicalize_name(Requirement(requirement).name)
        own = {name} | everything - needed(set(direct) - {requirement})
        rows.append((sum(map(size_mb, own)), name))
    for megabytes, name in sorted(rows, reverse=True):
        if megabytes >= LEAST_SHOWN_MB:
            print(f"{megabytes:5.0f} MB  {name}, with what nothing else needs")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "pyproject.toml")
