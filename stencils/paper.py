"""Chart papers: their scales and their printed grid."""

from pathlib import Path
from typing import Self

from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from stencils.definitions import Part, load_definition, shipped_names

_FOLDER = Path(__file__).parent / "papers"


class Scale(Part):
    """One panel, in its own unit: bpm or mmHg."""

    low: NonNegativeFloat
    high: PositiveFloat
    height_mm: PositiveFloat
    line_every: PositiveFloat
    """Lines lie at `low` and at each such step above it."""
    number_every: PositiveFloat
    """Multiples of this carry a printed number and a heavier line."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.high < self.low + self.line_every:
            raise ValueError("high must lie at least one line above low")
        return self


class Paper(Part):
    """A heart-rate panel above a contraction panel."""

    name: str
    fhr: Scale
    uc: Scale
    gap_mm: NonNegativeFloat
    time_line_mm: PositiveFloat
    heavy_time_line_mm: PositiveFloat


def load_paper(name_or_file: str | Path) -> Paper:
    """A shipped paper by its name, or a TOML file by its path."""
    return load_definition(name_or_file, Paper, _FOLDER)


def paper_names() -> list[str]:
    return shipped_names(_FOLDER)
