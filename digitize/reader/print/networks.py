"""Run the small networks that ship in ``models/``; ``training/lettering`` makes them."""

from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from digitize.reader.common.arrays import Floats
from digitize.reader.common.inference import open_network

FORMAT = 1
"""Part of each model's file name. It changes when inputs or outputs change their meaning."""


def file_name(name: str) -> str:
    return f"{name}-v{FORMAT}.onnx"


@cache
def _session(name: str) -> Any:
    return open_network((files("digitize.reader.print") / "models" / file_name(name)).read_bytes())


def run(name: str, pictures: Floats) -> Floats:
    """The network's output for a stack of one-channel pictures."""
    batch = np.ascontiguousarray(pictures[:, None], dtype=np.float32)
    return np.asarray(_session(name).run(None, {"pictures": batch})[0])
