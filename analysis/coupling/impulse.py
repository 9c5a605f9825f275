"""The impulse response from pressure to heart rate, by least squares with a truncated SVD."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.common.arrays import Floats, Ints, Mask

# A tenth of the epoch. It starts before zero because an external transducer can trail the uterus.
LAGS_S = np.arange(-20, 100)
SMALLEST_POWER = 1e-10  # of the largest; weaker components are rounding error


@dataclass(frozen=True)
class FactoredInput:
    """The SVD of an epoch's lagged pressure, which serves the heart rate and all its surrogates."""

    seconds: Ints
    """The seconds of the epoch that enter the regression."""
    lagged: Floats
    singular_values: Floats
    components: Floats
    """Right singular vectors as columns, strongest first."""


@dataclass(frozen=True)
class Regressions:
    """A column or an entry for each output."""

    ranks: Ints
    projections: Floats
    """The outputs on the left singular vectors."""
    explained: Floats
    total: Floats
    """Sums of squares."""

    @property
    def vaf_pct(self) -> Floats:
        return 100 * self.explained / self.total


def factor_input(pressure: Floats, usable: Mask) -> FactoredInput:
    """Factor the rows that have all their lags and a `usable` output."""
    seconds = np.arange(LAGS_S[-1], len(pressure) + LAGS_S[0])
    lagged = sliding_window_view(pressure, len(LAGS_S))[usable[seconds], ::-1]
    lagged = lagged - lagged.mean(axis=0)
    powers, components = np.linalg.eigh(lagged.T @ lagged)
    kept = np.flatnonzero(powers > SMALLEST_POWER * powers[-1])[::-1]
    return FactoredInput(seconds[usable[seconds]], lagged, np.sqrt(powers[kept]), components[:, kept])


def regress(factored: FactoredInput, outputs: Floats) -> Regressions:
    """Regress each column of `outputs`, keeping the number of components of minimum description length."""
    observed = outputs[factored.seconds]
    observed = observed - observed.mean(axis=0)
    projections = factored.components.T @ (factored.lagged.T @ observed) / factored.singular_values[:, None]
    total = np.maximum((observed**2).sum(axis=0), 1e-12)
    explained = (projections**2).cumsum(axis=0)
    rows, orders = len(observed), np.arange(1, len(projections) + 1)[:, None]
    description = (1 + orders * np.log(rows) / rows) * np.maximum(total - explained, 1e-9 * total)
    ranks = description.argmin(axis=0) + 1
    return Regressions(ranks, projections, explained[ranks - 1, np.arange(len(ranks))], total)


def impulse_response(factored: FactoredInput, fits: Regressions, output: int = 0) -> Floats:
    """In bpm per mmHg and second, at LAGS_S."""
    rank = fits.ranks[output]
    return factored.components[:, :rank] @ (fits.projections[:rank, output] / factored.singular_values[:rank])
