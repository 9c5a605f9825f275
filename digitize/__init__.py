"""Pictures of CTG paper to 1 Hz series."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from digitize.batch.run import digitize_paths
    from digitize.doubt import Doubt
    from digitize.join.recording import join_recording
    from digitize.load.decode import load_page
    from digitize.load.page import Page
    from digitize.options import Options
    from digitize.reading import read_page
    from digitize.results import Digitized, Series

__version__ = "0.1.0"
__all__ = [
    "Digitized",
    "Doubt",
    "Options",
    "Page",
    "Series",
    "digitize_paths",
    "join_recording",
    "load_page",
    "read_page",
]

# Imported on first use, so that `ctg --help` does not wait for OpenCV.
_HOMES = {
    "batch.run": ("digitize_paths",),
    "doubt": ("Doubt",),
    "join.recording": ("join_recording",),
    "load.decode": ("load_page",),
    "load.page": ("Page",),
    "options": ("Options",),
    "reading": ("read_page",),
    "results": ("Digitized", "Series"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"digitize.{module}"), name)
    raise AttributeError(f"module 'digitize' has no attribute {name!r}")
