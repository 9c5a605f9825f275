"""One picture of known signals, read as `ctg digitize` reads it and by the averaging control."""

from dataclasses import dataclass

import numpy as np

from digitize.reader.common.arrays import Floats
from digitize.reader.common.page import Page
from digitize.reader.reading import read_page
from digitize.reader.recording import join_recording
from digitize.reader.results import Digitized, PageReading
from digitize.simulate import Signals
from digitize.validate.agreement import Agreement, Channel, compare
from digitize.validate.conditions import Condition, simulate

# A grid may begin this far from the first second that was drawn on it.
_MOST_SHIFT_S = 90.0


@dataclass(frozen=True)
class Result:
    """What one digitizer made of a picture."""

    fhr: Channel
    uc: Channel
    kept: float
    """What the recording's own amplitude check said, without knowing the truth; NaN if nothing."""
    confidence: Floats | None = None
    """For each second of the heart rate."""


@dataclass(frozen=True)
class Trial:
    condition: Condition
    signals: Signals
    shift_s: float
    """The true time of the series' second 0."""
    status: str
    reasons: tuple[str, ...]
    pen: Result
    averaging: Result
    source: str | None = None
    """The scanned page, where it was no simulation."""

    @property
    def judged(self) -> bool:
        return self.condition.limit is None


def run_trial(condition: Condition, seed: int) -> Trial:
    case = simulate(condition, seed)
    (picture,) = case.pictures
    page = Page(picture.pixels, "the picture")
    return judge_reading(condition, case.signals, read_page(page, case.options))


def judge_reading(condition: Condition, signals: Signals, reading: PageReading) -> Trial:
    """The control shares the calibration and differs only in taking the middle of the ink."""
    digitized, control = join_recording([reading]), join_recording([reading], averaging=True)
    agreement = agreement_of(signals, digitized)
    return Trial(
        condition,
        signals,
        agreement.shift_s,
        digitized.status,
        tuple(map(str, digitized.doubts)),
        _result(agreement, digitized),
        _result(agreement_of(signals, control), control),
    )


def agreement_of(signals: Signals, digitized: Digitized) -> Agreement:
    """A recording that failed has found nothing."""
    if digitized.series is None:
        nothing = Channel(np.full(1, np.nan), np.full(1, np.nan), 0.0)
        return Agreement(0.0, nothing, nothing, 0.0)
    return compare(signals, digitized.series, most_shift_s=_MOST_SHIFT_S)


def _result(agreement: Agreement, digitized: Digitized) -> Result:
    kept = digitized.amplitude.kept if digitized.amplitude else np.nan
    return Result(
        agreement.fhr, agreement.uc, kept, digitized.series.confidence if digitized.series else None
    )
