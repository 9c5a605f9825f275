"""What a study would see: each dip's parameters and Y, from the true signals and from the digitized."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis import Recording, analyze, load_weights
from analysis.dips.dip import Dip
from analysis.dips.discriminant import SHIPPED_WEIGHTS
from analysis.dips.parameters import PARAMETERS
from digitize.reader.common.arrays import Floats
from digitize.validate.agreement import Limits, limits_of_agreement
from digitize.validate.trials import Trial

Y_NAMES = tuple(f"y_{name}" for name in SHIPPED_WEIGHTS)
_LEAST_OVERLAP = 0.5  # of the longer dip


@dataclass(frozen=True, eq=False)
class Paired:
    """One parameter, for the dips at which both signals gave it."""

    true: Floats
    read: Floats

    @property
    def limits(self) -> Limits:
        return limits_of_agreement(self.read - self.true)

    @property
    def spread(self) -> float:
        """The standard deviation from dip to dip, against which a study would weigh a bias."""
        return float(self.true.std(ddof=1)) if len(self.true) > 1 else np.nan


@dataclass(frozen=True)
class DipAgreement:
    true_dips: int
    read_dips: int
    matched: int
    parameters: dict[str, Paired]

    @property
    def shared(self) -> float:
        """The share of all dips, in either signal, that have their like in the other."""
        return 2 * self.matched / max(self.true_dips + self.read_dips, 1)


@dataclass(frozen=True)
class StudyView:
    pen: DipAgreement
    averaging: DipAgreement
    resampled: DipAgreement
    """The true signals, sampled half a second later: the disagreement that no digitizer could avoid."""


def compare_dips(trials: Sequence[Trial]) -> StudyView:
    true = [_dips(t.pen.fhr.true, t.pen.uc.true) for t in trials]
    return StudyView(
        _agree(true, [_dips(t.pen.fhr.read, t.pen.uc.read) for t in trials]),
        _agree(true, [_dips(t.averaging.fhr.read, t.averaging.uc.read) for t in trials]),
        _agree(true, [_dips(*_half_a_second_later(t)) for t in trials]),
    )


def _dips(fhr_bpm: Floats, uc_mmhg: Floats) -> tuple[Dip, ...]:
    if np.isnan(fhr_bpm).all():
        return ()
    return analyze(Recording("validation", fhr_bpm, uc_mmhg), coupling=False).dips


def _half_a_second_later(trial: Trial) -> list[Floats]:
    signals, time_s = trial.signals, np.arange(len(trial.pen.fhr.true)) + trial.shift_s + 0.5
    return [
        np.interp(time_s, signals.time_s, drawn, left=np.nan, right=np.nan)
        for drawn in (signals.fhr_bpm, signals.uc_mmhg)
    ]


def _agree(true: list[tuple[Dip, ...]], read: list[tuple[Dip, ...]]) -> DipAgreement:
    pairs = [
        (a, b)
        for drawn, found in zip(true, read, strict=True)
        for a in drawn
        for b in found
        if a.span.overlap_s(b.span) > _LEAST_OVERLAP * max(a.span.duration_s, b.span.duration_s)
    ]
    weights = [load_weights(name) for name in SHIPPED_WEIGHTS]
    rows = [
        [*(w.y(dip.parameters) for w in weights), *(dip.parameters[name] for name in PARAMETERS)]
        for pair in pairs
        for dip in pair
    ]
    names = (*Y_NAMES, *PARAMETERS)
    values = np.array(rows, dtype=float).reshape(len(pairs), 2, len(names)).T
    parameters = {
        name: Paired(*both[:, np.isfinite(both).all(axis=0)])
        for name, both in zip(names, values, strict=True)
    }
    return DipAgreement(sum(map(len, true)), sum(map(len, read)), len(pairs), parameters)
