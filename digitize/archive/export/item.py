"""A recording as the writers take it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.common.tables import Cell
from digitize.reader.common.arrays import Floats

# As CTU-UHB calls its channels. Any other column keeps its name and has no unit.
CHANNELS = {
    "fhr_bpm": ("FHR", "bpm"),
    "uc_mmhg": ("UC", "mmHg"),
    "fhr2_bpm": ("FHR2", "bpm"),
    "mhr_bpm": ("MHR", "bpm"),
}
# series.csv has two decimals, so 16 bits hold it exactly.
STEPS_PER_UNIT = 100


@dataclass(frozen=True, eq=False)
class Item:
    """Holds nothing that may not leave: a pseudonymized one has a code for its name, and no start time."""

    name: str
    stem: str
    """The name in ASCII letters, digits, `-` and `_`, for files and headers."""
    status: str
    start_time: str | None
    columns: Mapping[str, Floats]
    dips: Sequence[Mapping[str, Cell]]
    """Rows of dips.csv."""

    @property
    def duration_s(self) -> int:
        return len(self.columns["fhr_bpm"])

    def dip_times(self, column: str) -> list[float]:
        return [float(dip[column] or 0) for dip in self.dips]


def as_second_twin(columns: dict[str, Floats]) -> dict[str, Floats] | None:
    """The columns with the twins exchanged, or None if no second fetus was recorded."""
    twin_bpm = np.where(np.isnan(columns["mhr_bpm"]), columns["fhr2_bpm"], np.nan)
    if np.isnan(twin_bpm).all():
        return None
    unknown = np.full(len(twin_bpm), np.nan)  # Only the first rate's confidence is stored.
    return columns | {"fhr_bpm": twin_bpm, "fhr2_bpm": columns["fhr_bpm"], "confidence": unknown}


def dip_note(dip: Mapping[str, Cell]) -> str:
    """Such as `dip amplitude_bpm=32.5 lag_s=21.0`, leaving out what is unknown."""
    known = {name: dip[name] for name in ("amplitude_bpm", "lag_s", "area_bpm_s") if dip[name] is not None}
    return " ".join(["dip", *(f"{name}={value:.1f}" for name, value in known.items())])
