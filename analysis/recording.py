"""A recording: heart rate and contractions, one sample a second."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from analysis.common.arrays import Floats, Mask


@dataclass(frozen=True, eq=False)
class Recording:
    """Sample `i` was taken `i` seconds after the start. NaN is lost signal."""

    name: str
    fhr_bpm: Floats
    uc_mmhg: Floats
    movement: Mask | None = None
    """True under a fetal movement mark; None where the source has no such marks."""
    fhr2_bpm: Floats | None = None
    """A second heart rate, the mother's or a twin's. It is not analysed."""
    metadata: Mapping[str, str] = field(default_factory=dict)
    """What the source says of the case, such as the outcomes in a WFDB header."""

    def __post_init__(self) -> None:
        for name, kind in ("fhr_bpm", float), ("uc_mmhg", float), ("fhr2_bpm", float), ("movement", bool):
            if (values := getattr(self, name)) is None:
                continue
            series = np.array(values, dtype=kind)
            if series.shape != (len(self.fhr_bpm),):
                raise ValueError(f"{name} has shape {series.shape}; expected ({len(self.fhr_bpm)},)")
            series.flags.writeable = False
            object.__setattr__(self, name, series)

    @property
    def duration_s(self) -> int:
        return len(self.fhr_bpm)
