"""What the stages hand on: a strip's values, a page's strips, and a joined recording."""

from dataclasses import dataclass
from typing import Literal

from digitize.reader.common.arrays import Floats
from digitize.reader.common.doubt import Doubt
from digitize.reader.sheet.calibration import Calibration

BLANK = "the page is blank"


@dataclass(frozen=True, eq=False)
class Series:
    """Values at seconds 0, 1, 2, ...; NaN where the pen lifted or nothing could be read."""

    fhr_bpm: Floats
    uc_mmhg: Floats
    fhr2_bpm: Floats
    """A second heart rate: a twin's or the mother's."""
    confidence: Floats
    """From 0 to 1, for the heart rate."""
    movement: Floats
    """1 under a fetal movement mark, else 0."""

    def __len__(self) -> int:
        return len(self.fhr_bpm)


@dataclass(frozen=True)
class AmplitudeCheck:
    """The heart-rate series against the ink's own envelope."""

    kept: float
    """Share of the pen's swings about their moving average that the series kept."""
    peaks: int
    """How many peaks and troughs that share rests on."""


@dataclass(frozen=True)
class Segment:
    """One strip on one page, read."""

    calibration: Calibration
    series: Series
    nib_mm: float | None = None
    amplitude: AmplitudeCheck | None = None
    doubts: tuple[Doubt, ...] = ()
    """All of them, the calibration's too, in the segment's own seconds."""


@dataclass(frozen=True)
class Exposure:
    """What a stencil exposure's tape says."""

    recording: str
    number: int


@dataclass(frozen=True)
class PageReading:
    """A page's strips from top to bottom, or the reason why it gave none."""

    label: str
    segments: tuple[Segment, ...] = ()
    exposure: Exposure | None = None
    skipped: str | None = None
    """Why the page is taken to hold no strip, such as a cover sheet."""
    failure: str | None = None
    """Why a page that may hold a strip could not be read, and the mend."""


@dataclass(frozen=True)
class Placement:
    """Where a segment lies in its recording."""

    page: int
    """Index among the page readings that were joined."""
    strip: int
    """Index among that page's segments."""
    start_s: int
    """The recording's second at the segment's second 0."""
    join: Literal["first", "overlap", "abut", "tape", "duplicate"]
    overlap_s: int = 0


@dataclass(frozen=True)
class Digitized:
    """A whole recording. Without a series it has failed, and its doubts say why."""

    series: Series | None
    placements: tuple[Placement, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    notes: tuple[str, ...] = ()
    """Worth knowing, but no reason for review."""
    amplitude: AmplitudeCheck | None = None

    @property
    def status(self) -> Literal["ok", "review", "failed"]:
        if self.series is None:
            return "failed"
        return "review" if self.doubts else "ok"
