"""A coupling model for each 20-minute epoch, with its significance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.common.arrays import Floats
from analysis.coupling.impulse import factor_input, impulse_response, regress
from analysis.coupling.model import Model, fit_model
from analysis.coupling.surrogates import aaft_surrogates
from analysis.events.contractions import usable_pressure
from analysis.series import Span, bridge, detrend, signal_share

EPOCH_S = 1200
SURROGATES = 20
SIGNIFICANT_GAMMA = 0.95
MIN_SIGNAL = 0.7
FLAT_UNDER = 0.5  # standard deviation, in mmHg or bpm


@dataclass(frozen=True, eq=False)
class Epoch:
    start_s: int
    end_s: int
    signal_share: float
    reason: str = ""
    """Why there is no model."""
    rank: float = math.nan
    vaf_pct: float = math.nan
    fhr_sd_bpm: float = math.nan
    output_sd_bpm: float = math.nan
    gamma: float = math.nan
    impulse_response: Floats | None = None
    model: Model | None = None

    @property
    def model_vaf_pct(self) -> float:
        return self.model.vaf_pct if self.model else math.nan

    @property
    def significant(self) -> bool | None:
        return None if self.model is None else self.gamma >= SIGNIFICANT_GAMMA


def model_epochs(
    fhr_bpm: Floats, uc_mmhg: Floats, parts: Sequence[Span] | None = None, *, seed: int = 0
) -> list[Epoch]:
    """Epochs overlap by half and are counted back from each part's end, which is nearest to the birth."""
    pressure = usable_pressure(uc_mmhg)
    limits = [part.samples for part in parts or [Span(0, len(fhr_bpm))]]
    starts = [s for part in limits for s in range(part.stop - EPOCH_S, part.start - 1, -EPOCH_S // 2)[::-1]]
    return [_model(fhr_bpm[s : s + EPOCH_S], pressure[s : s + EPOCH_S], s, seed) for s in starts]


def _model(fhr_bpm: Floats, uc_mmhg: Floats, start_s: int, seed: int) -> Epoch:
    place = (start_s, start_s + EPOCH_S, signal_share(fhr_bpm))
    for name, values in ("heart rate", fhr_bpm), ("pressure", uc_mmhg):
        if (share := signal_share(values)) < MIN_SIGNAL:
            return Epoch(*place, reason=f"{1 - share:.0%} of the {name} is lost")
        if detrend(bridge(values)).std() < FLAT_UNDER:
            return Epoch(*place, reason=f"the {name} is flat")
    rate, pressure = detrend(bridge(fhr_bpm)), detrend(bridge(uc_mmhg))
    factored = factor_input(pressure, np.isfinite(fhr_bpm))
    if not len(factored.singular_values):
        return Epoch(*place, reason="the pressure is flat")
    surrogates = aaft_surrogates(rate, SURROGATES, np.random.default_rng([seed, start_s]))
    fits = regress(factored, np.vstack([rate, surrogates]).T)
    place_among_surrogates = int(np.sum(fits.vaf_pct >= fits.vaf_pct[0]))
    return Epoch(
        *place,
        rank=int(fits.ranks[0]),
        vaf_pct=float(fits.vaf_pct[0]),
        fhr_sd_bpm=math.sqrt(fits.total[0] / len(factored.seconds)),
        output_sd_bpm=math.sqrt(fits.explained[0] / len(factored.seconds)),
        gamma=1 - place_among_surrogates / (SURROGATES + 1),
        impulse_response=impulse_response(factored, fits),
        model=fit_model(rate, pressure, factored, fits),
    )
