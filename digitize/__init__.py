"""Pictures of CTG paper to 1 Hz series."""

import importlib
import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from digitize.archive.batch.run import digitize_paths
    from digitize.archive.inputs.decode import load_page
    from digitize.reader.common.doubt import Doubt
    from digitize.reader.common.options import Options
    from digitize.reader.common.page import Page
    from digitize.reader.reading import read_page
    from digitize.reader.recording import join_recording
    from digitize.reader.results import Digitized
    from digitize.reader.series.segment import Series

# ONNX Runtime reports to its maker unless it finds this when it starts. Every process that reads a page comes
# through here first: the command, its workers, Dask's workers, a user's script.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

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
    "archive.batch.run": ("digitize_paths",),
    "reader.common.doubt": ("Doubt",),
    "reader.recording": ("join_recording",),
    "archive.inputs.decode": ("load_page",),
    "reader.common.page": ("Page",),
    "reader.common.options": ("Options",),
    "reader.reading": ("read_page",),
    "reader.results": ("Digitized",),
    "reader.series.segment": ("Series",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"digitize.{module}"), name)
    raise AttributeError(f"module 'digitize' has no attribute {name!r}")
