"""The dips that go with an exported series."""

import math
from pathlib import Path

from analysis import Recording, analyze
from analysis.common.tables import Cell
from analysis.formats.digitized import read_dip_edits
from analysis.output.rows import COLUMNS, Y_COLUMNS, tabulate
from digitize.reader.common.arrays import Floats

# Y and Z depend on a choice of weights, which is `ctg analyze`'s to make.
DIP_COLUMNS = tuple(name for name in COLUMNS["dips"] if name not in Y_COLUMNS)


def find_dips(folder: Path, columns: dict[str, Floats], *, twin: int = 1) -> list[dict[str, Cell]]:
    """The rows that dips.csv has for this series and its corrections. Found afresh, they cannot be stale.

    Dips are corrected on the first twin alone.
    """
    fhr_bpm, uc_mmhg = (columns[name].astype(float) for name in ("fhr_bpm", "uc_mmhg"))
    mhr_bpm = columns["mhr_bpm"].astype(float) if "mhr_bpm" in columns else None
    recording = Recording(folder.name, fhr_bpm, uc_mmhg, columns["movement"] > 0, mhr_bpm=mhr_bpm)
    analysis = analyze(recording, dip_edits=read_dip_edits(folder) if twin == 1 else (), coupling=False)
    return [{name: _known(row.get(name)) for name in DIP_COLUMNS} for row in tabulate(analysis)["dips"]]


def _known(value: Cell) -> Cell:
    return None if isinstance(value, float) and not math.isfinite(value) else value
